"""Run solvers on a thread of their own, so that a limit or Ctrl-C ends the wait whatever they do.

A solver deep in compiled code, or numba compiling it, answers neither signals nor its budget.
The caller's thread only watches. It can always return the front so far, and leave the worker to
notice its spent budget later.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from dlrp.instances.budget import CLOCK, Budget
from dlrp.instances.front import Front

POLL_SECONDS = 0.1
GRACE_SECONDS = 0.8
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


def supervise(
    work: Callable[[Budget], None],
    seconds: float | None,
    listeners: Listeners,
    on_poll: Callable[[], None],
) -> None:
    """Return when the work does, or soon after its time is up. Ctrl-C stops it and is raised."""
    messages: list[str] = []
    failures: list[BaseException] = []
    done = threading.Event()
    budget = Budget(seconds, on_message=messages.append)
    overdue = Budget(None if seconds is None else seconds * (1 + GRACE_SHARE) + GRACE_SECONDS)

    def worker() -> None:
        try:
            work(budget)
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    polls_compiling = 0
    try:
        threading.Thread(target=worker, name=_WORKER, daemon=True).start()
        while not done.wait(POLL_SECONDS) and not overdue.spent:
            if CLOCK.compiling:
                polls_compiling += 1
                if polls_compiling == 3:
                    listeners.notice(_COMPILING)
            while messages:
                listeners.progress(messages.pop(0))
            on_poll()
    except KeyboardInterrupt:
        budget.stop()
        done.wait(GRACE_SECONDS)
        raise
    finally:
        budget.stop()
    if failures:
        raise failures[0]


def solver_running() -> bool:
    """Whether a worker that was left behind has yet to return."""
    return any(thread.name == _WORKER for thread in threading.enumerate())
