"""One supervised run of the solvers: the engine of both ``solve`` and ``verify``."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dlrp.bridge.provenance import describe_run
from dlrp.bridge.reach import Reach
from dlrp.bridge.record import Record
from dlrp.bridge.settings import Settings
from dlrp.bridge.stages import Stages
from dlrp.bridge.supervision import Interrupted, Listeners, supervise
from dlrp.instances.budget import Budget
from dlrp.instances.curve import BoundCurve
from dlrp.instances.front import Front

_FREE_SECONDS = 0.6
"""The time for loading the solvers that does not count against the limit."""


class Run:
    """Fill ``record`` with what is known beforehand, then call ``finish``."""

    def __init__(
        self, reach: Reach, settings: Settings, focus: Sequence[float] = (), **options: Any
    ) -> None:
        self.record = Record(reach.instance.name, settings)
        self.record.note(*reach.notes)
        if reach.blocking:
            self.record.add((), BoundCurve([(math.inf, math.inf)]))
        self._reach = reach
        self._limit = settings.time_limit
        self._stages = Stages(reach.instance, settings, self.record, focus)
        self._description = describe_run(reach.instance, settings, **options)
        self._clock = Budget()

    def finish(
        self, listeners: Listeners, present: Callable[[Front], Front] = lambda front: front
    ) -> Front:
        """Solve. ``present`` turns each front into what the caller gets."""
        shown = self.record.revision if not self.record.points else -1

        def show_news() -> None:
            nonlocal shown
            if shown != self.record.revision:
                shown = self.record.revision
                if (front := self.front("running")).points:
                    listeners.front(present(front))

        try:
            if not self._stages.settled:
                self._stages.prepare()
                for note in self.record.front().notes:
                    listeners.notice(note)
                limit = self._limit_after_loading()
                self._clock = Budget(limit)
                supervise(self._stages.run, limit, listeners, show_news)
            return present(self.front(self._ending()))
        except KeyboardInterrupt:
            raise Interrupted(present(self.front("interrupted"))) from None

    def front(self, state: str) -> Front:
        """The result so far, with the facts of the run."""
        run = {
            **self._description,
            **self._stages.counts,
            "state": state,
            "seconds": self._clock.elapsed,
        }
        return replace(self.record.front(), skipped=tuple(self._reach.skipped), run=run)

    def _limit_after_loading(self) -> float | None:
        """Slow loading comes out of the limit, up to half of it, so that the run ends on time."""
        if self._limit is None:
            return None
        return max(self._limit - max(self._clock.elapsed - _FREE_SECONDS, 0.0), self._limit / 2)

    def _ending(self) -> str:
        if self._stages.settled:
            return "finished"
        return "failed" if self._stages.failed else "timed out" if self._clock.spent else "finished"
