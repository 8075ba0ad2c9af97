"""Run solvers on a thread of their own, so that a limit or Ctrl-C ends the wait whatever they do.

A solver deep in compiled code, or numba compiling it, answers neither signals nor its budget.
The caller's thread only watches. It can always return the front so far, and leave the worker to
notice its spent budget later.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from dlrp.bridge import schedule
from dlrp.bridge.solvers import Solvers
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


class Listeners(NamedTuple):
    """The caller's callbacks. They are called on the caller's thread alone."""

    notice: Callable[[str], None]
    progress: Callable[[str], None]
    front: Callable[[Front], None]

    @classmethod
    def of(cls, *given: Callable[[Any], None] | None) -> "Listeners":
        """Listeners of which any may be absent."""
        return cls(*(listener or (lambda _: None) for listener in given))


def supervise(solvers: Solvers, listeners: Listeners, present: Callable[[Front], Front]) -> Front:
    """Run the schedule, and return when it ends or soon after its time is up.

    ``present`` turns each front of the record into what the caller gets.
    """
    record, limit = solvers.record, solvers.record.settings.time_limit or math.inf
    if record.complete:
        return present(record.front("finished"))
    messages: list[str] = []
    whole = budget = Budget(limit + LOADING_SECONDS, on_message=messages.append)
    done: Future[None] = Future()

    def work() -> None:
        nonlocal budget
        try:
            solvers.load()
            budget = whole.part(limit)
            done.set_result(schedule.run(solvers, budget))
        except BaseException as failure:
            done.set_exception(failure)

    def result(state: str) -> Front:
        record.run["seconds"] = 0.0 if budget is whole else budget.elapsed
        return present(record.front(state))

    try:
        solvers.check()
        for note in record.front().notes:
            listeners.notice(note)
        threading.Thread(target=work, name=_WORKER, daemon=True).start()
        grace, shown, polls_compiling = None, -1, 0
        while wait([done], POLL_SECONDS).not_done and not (grace and grace.spent):
            if not grace and budget.spent:
                grace = Budget(GRACE_SECONDS + GRACE_SHARE * limit)
            polls_compiling += CLOCK.compiling
            if CLOCK.compiling and polls_compiling == 5:
                listeners.notice(_COMPILING)
            if shown != record.revision and record.points:
                shown = record.revision
                listeners.front(result("running"))
            while messages:
                listeners.progress(messages.pop(0))
        if done.done():
            done.result()
        unfinished = "failed" if record.failed else "timed out" if budget.spent else "finished"
        return result("finished" if record.complete else unfinished)
    except KeyboardInterrupt:
        whole.stop()
        wait([done], GRACE_SECONDS)
        raise Interrupted(result("interrupted")) from None
    finally:
        whole.stop()


def solver_running() -> bool:
    """Whether a worker that was left behind has yet to return."""
    return any(thread.name == _WORKER for thread in threading.enumerate())
