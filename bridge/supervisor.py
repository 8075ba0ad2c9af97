"""Run solvers on a thread of their own, so that a limit or Ctrl-C ends the wait whatever they do.

A solver deep in compiled code, or numba compiling it, answers neither signals nor its budget.
The caller's thread only watches. It can always return the front so far, and leave the worker to
notice its spent budget later.
"""

import ctypes
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from dlrp.bridge.arguments import as_listener
from dlrp.bridge.background import in_background
from dlrp.bridge.own_algorithm import IMPORT_SECONDS, OVERRUN_SECONDS, OwnAlgorithm
from dlrp.bridge.solvers import Solvers
from dlrp.instances.io.checksum import sealed
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import CLOCK, Budget

POLL_SECONDS = 0.05
REPORTING_SHARE = 0.05
"""The share of the time that may go into showing and saving the front so far."""
LOADING_SECONDS = 1.25
"""The time for loading the solvers that does not count against the limit."""
GRACE_SECONDS = 0.6
GRACE_SHARE = 0.03
"""A solver has ``GRACE_SECONDS``, plus this share of the limit, to hand in its last result."""

_COMPILING = (
    "Compiling the solvers for this machine. It can take a minute, which the time limit does not "
    "count. Later runs reuse the result, and `dlrp compile` prepares for every kind of input."
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during ``solve`` or ``verify``. ``front`` holds the result so far."""

    def __init__(self, front: Front) -> None:
        super().__init__(front)
        self.front = front

    def __str__(self) -> str:
        return "the result so far is in this exception's `front`"


class Listeners:
    """The caller's callbacks. They are called on the caller's thread alone."""

    def __init__(self, on_notice: Any, on_progress: Any, on_front: Any) -> None:
        self.notice: Callable[[str], None] = as_listener("on_notice", on_notice)
        self.progress: Callable[[str], None] = as_listener("on_progress", on_progress)
        self.front: Callable[[Front], None] = as_listener("on_front", on_front)


class _Activity:
    """Passes on the solvers' messages, and speaks for them while numba holds them up."""

    def __init__(self, listeners: Listeners) -> None:
        self._listeners, self._own, self._told = listeners, "Starting", "Starting"
        self._began: float | None = None
        self._polls = 0

    def tell(self, messages: list[str]) -> None:
        while messages:
            self._own = self._told = messages.pop(0)
            self._listeners.progress(self._own)
        self._polls += (compiling := CLOCK.compiling)
        if compiling and self._polls == 5:
            self._began = time.monotonic()
            self._listeners.notice(_COMPILING)
        line = self._own
        if compiling and self._began:
            line = f"Compiling, {time.monotonic() - self._began:.0f} s so far"
        if line != self._told:
            self._listeners.progress(line)
            self._told = line


def supervise(
    solvers: Solvers,
    work: Callable[[Budget], None],
    listeners: Listeners,
    present: Callable[[Front], Front],
) -> Front:
    """Load the solvers and do the work. Return when it ends, or soon after its time is up.

    ``present`` turns each front of the record into what the caller gets.
    """
    record, limit = solvers.record, solvers.settings.time_limit or math.inf
    own = isinstance(solvers.settings.algorithm, OwnAlgorithm)
    messages: list[str] = []
    # A user's module may take any time to import, and its function is promised the whole limit.
    loading, late = (
        (IMPORT_SECONDS, OVERRUN_SECONDS + 0.3) if own else (LOADING_SECONDS, GRACE_SECONDS)
    )
    whole = budget = Budget(limit + loading - record.clock.elapsed, on_message=messages.append)

    def load_and_work() -> None:
        nonlocal budget
        if not record.complete:
            solvers.load()
        budget = whole.part(limit)
        work(budget)

    def result(state: str) -> Front:
        record.run["seconds"] = 0.0 if budget is whole else budget.elapsed
        return sealed(present(record.front(state)))

    done: Future[None] | None = None
    try:
        for note in list(record.notes):
            listeners.notice(note)
        done = in_background(load_and_work)
        grace, shown, due, activity = None, -1, 0.0, _Activity(listeners)
        while wait([done], POLL_SECONDS).not_done and not (grace and grace.spent):
            if record.fault:
                break
            if not grace and budget.spent:
                grace = Budget(late + GRACE_SHARE * limit)
            if shown != record.revision and record.points and (began := time.monotonic()) >= due:
                shown = record.revision
                listeners.front(result("running"))
                due = began + (time.monotonic() - began) / REPORTING_SHARE
            activity.tell(messages)
        if record.fault:
            raise record.fault
        if done.done():
            done.result()
        timed_out = budget.spent or record.cut_short
        unfinished = "failed" if record.failed else "timed out" if timed_out else "finished"
        return result("finished" if record.complete else unfinished)
    except KeyboardInterrupt:
        whole.stop()
        wait([done] if done else [], GRACE_SECONDS)
        raise Interrupted(result("interrupted")) from None
    finally:
        whole.stop()
        solvers.close()
        _release_memory()


def _release_memory() -> None:
    """glibc keeps what each thread has freed, which over many runs would come to gigabytes."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
