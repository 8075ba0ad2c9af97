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
from dlrp.bridge.supervision import Interrupted, Listeners, Supervisor
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front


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
        self._stages = Stages(reach.instance, settings, self.record, focus)
        self.description = describe_run(reach.instance, settings, **options)
        self._supervisor = Supervisor(settings.time_limit)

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
                self._stages.check()
                for note in self.record.front().notes:
                    listeners.notice(note)
                self._supervisor.run(self._stages.load, self._stages.run, listeners, show_news)
            return present(self.front(self._ending()))
        except KeyboardInterrupt:
            raise Interrupted(present(self.front("interrupted"))) from None

    def front(self, state: str) -> Front:
        """The result so far, with the facts of the run."""
        run = {
            **self.description,
            **self._stages.counts,
            "state": state,
            "seconds": self._supervisor.elapsed,
        }
        return replace(self.record.front(), skipped=tuple(self._reach.skipped), run=run)

    def _ending(self) -> str:
        if self._stages.settled:
            return "finished"
        if self._stages.failed:
            return "failed"
        return "timed out" if self._supervisor.timed_out else "finished"
