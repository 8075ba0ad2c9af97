"""Run solvers on a thread of their own, so that a limit or Ctrl-C ends the wait whatever they do.

A solver deep in compiled code, or numba compiling it, answers neither signals nor its budget.
The caller's thread only watches. It can always return the front so far, and leave the worker to
notice its spent budget later.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import CLOCK, Budget

POLL_SECONDS = 0.05
LOADING_SECONDS = 1.25
"""The time for loading the solvers that does not count against the limit."""
GRACE_SECONDS = 0.6
GRACE_SHARE = 0.03
"""A solver has ``GRACE_SECONDS``, plus this share of the limit, to hand in its last result."""

_WORKER = "dlrp-solver"
_COMPILING = (
    "Compiling the solvers for this machine. It can take a minute, which the time limit does not "
    "count. Later runs reuse the result if the cache folder is writable."
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during ``solve`` or ``verify``. ``front`` holds the result so far."""

    def __init__(self, front: Front) -> None:
        super().__init__(front)
        self.front = front

    def __str__(self) -> str:
        return "the result so far is in this exception's `front`"


def _ignore(_: object) -> None:
    """Stand in for a listener that was not given."""


@dataclass(frozen=True)
class Listeners:
    """The caller's callbacks. They are called on the caller's thread alone."""

    notice: Callable[[str], None]
    progress: Callable[[str], None]
    front: Callable[[Front], None]

    @classmethod
    def of(
        cls,
        notice: Callable[[str], None] | None = None,
        progress: Callable[[str], None] | None = None,
        front: Callable[[Front], None] | None = None,
    ) -> "Listeners":
        """Listeners of which any may be absent."""
        return cls(notice or _ignore, progress or _ignore, front or _ignore)


class Supervisor:
    """The clock of one run, and the watch over its worker. Loading begins when it is made."""

    def __init__(self, limit: float | None) -> None:
        self._limit = math.inf if limit is None else limit
        self._messages: list[str] = []
        self._whole = Budget(self._limit + LOADING_SECONDS, on_message=self._messages.append)
        self._solving: Budget | None = None
        self._done = threading.Event()
        self._failure: BaseException | None = None
        self.timed_out = False

    @property
    def elapsed(self) -> float:
        """Seconds of solving, with loading and compilation aside."""
        return self._solving.elapsed if self._solving else 0.0

    def run(
        self,
        load: Callable[[], None],
        work: Callable[[Budget], None],
        listeners: Listeners,
        on_poll: Callable[[], None],
    ) -> None:
        """Return when the work does, or soon after its time is up. Ctrl-C ends the wait too."""
        worker = threading.Thread(target=self._work, args=(load, work), name=_WORKER, daemon=True)
        try:
            worker.start()
            self._watch(listeners, on_poll)
        except KeyboardInterrupt:
            self._whole.stop()
            self._done.wait(GRACE_SECONDS)
            raise
        finally:
            self._whole.stop()
        if self._failure:
            raise self._failure

    def _work(self, load: Callable[[], None], work: Callable[[Budget], None]) -> None:
        try:
            load()
            self._solving = self._whole.part(self._limit)
            work(self._solving)
        except BaseException as failure:
            self._failure = failure
        finally:
            self._done.set()

    def _watch(self, listeners: Listeners, on_poll: Callable[[], None]) -> None:
        grace: Budget | None = None
        polls_compiling = 0
        while not self._done.wait(POLL_SECONDS) and not (grace and grace.spent):
            if not grace and (self._solving or self._whole).spent:
                grace = Budget(GRACE_SECONDS + GRACE_SHARE * self._limit)
            if CLOCK.compiling:
                polls_compiling += 1
                if polls_compiling == 5:
                    listeners.notice(_COMPILING)
            on_poll()
            while self._messages:
                listeners.progress(self._messages.pop(0))
        self.timed_out = (self._solving or self._whole).spent


def solver_running() -> bool:
    """Whether a worker that was left behind has yet to return."""
    return any(thread.name == _WORKER for thread in threading.enumerate())
