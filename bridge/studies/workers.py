"""Work on local processes or on a cluster. A worker that dies takes at most its own job with it."""

import threading
import time
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent import futures
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, suppress
from queue import SimpleQueue
from typing import Any, Protocol

from dlrp.bridge.background import solver_running
from dlrp.bridge.studies.jobs import Job, failure, perform
from dlrp.instances.errors import DlrpError, InputError
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.processes import Process

Results = Generator[tuple[Job, Front], None, None]
Ticket = Any
"""What stands for a call until it has ended."""

CONNECT_SECONDS = 10
ABSENCE_SECONDS = 15.0
"""How long a cluster may be without workers, which is enough for Dask to restart one."""
WORKER_DIED = "its worker process died"

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class StudyError(DlrpError):
    """A study or a design that lost its scheduler or all workers. Its finished runs are kept."""


class Workers(Protocol):
    """``size`` calls can run at once. Workers last until ``close``, and so keep their kernels."""

    size: int

    def submit(self, function: Callable[[Any], Any], job: Any) -> Ticket:
        """Have ``function(job)`` called."""

    def ended(self, tickets: Collection[Ticket]) -> list[Ticket]:
        """Those that have ended, after a wait that is short enough not to miss Ctrl-C."""

    def result(self, ticket: Ticket) -> Any:
        """What the call returned. Raises ``ChildProcessError`` if it was lost."""

    def close(self) -> None:
        """Give up all calls at once."""


class LocalWorkers:
    """Processes of this machine, each started when it is first needed."""

    def __init__(self, size: int, imports: Sequence[str]) -> None:
        self.size, self._imports = size, [__name__, *imports]
        self._idle: SimpleQueue[Process] = SimpleQueue()
        self._started: list[Process] = []
        self._lock, self._closed = threading.Lock(), False
        self._threads = ThreadPoolExecutor(size)

    def submit(self, function: Callable[[Any], Any], job: Any) -> Ticket:
        return self._threads.submit(self._call, function, job)

    def ended(self, tickets: Collection[Ticket]) -> list[Ticket]:
        return list(futures.wait(tickets, 0.05, futures.FIRST_COMPLETED).done)

    def result(self, ticket: Ticket) -> Any:
        return ticket.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _call(self, function: Callable[[Any], Any], job: Any) -> Any:
        with self._lock:
            if self._closed:
                raise ChildProcessError("the study was stopped")
            if self._idle.empty():
                self._started.append(Process(self._imports, _ONE_THREAD))
                self._idle.put(self._started[-1])
            worker = self._idle.get()
        try:
            [(result, unfit)] = worker.stream(_call_there, function, job)
        except ChildProcessError as error:
            worker.close()
            raise ChildProcessError(f"its worker {error}") from None
        if unfit:
            worker.close()
        else:
            self._idle.put(worker)
        return result


def _call_there(function: Callable[[Any], Any], job: Any) -> Iterator[tuple[Any, bool]]:
    """The result, and whether a solver that overran is still there to slow the next run down."""
    result, patience = function(job), time.monotonic() + 0.2
    while solver_running() and time.monotonic() < patience:
        time.sleep(0.002)
    yield result, solver_running()


class ClusterWorkers:
    """Those of a Dask scheduler, which gives a lost worker's jobs to the others."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        self._address, self.size = address, 0
        self._staffed: float | None = None
        if not (threads := self._count()):
            say(f"Waiting for a worker to join {address}")
        elif max(threads) > 1:
            say("Runs that share a process slow each other: start workers with --nthreads 1.")

    def submit(self, function: Callable[[Any], Any], job: Any) -> Ticket:
        return self._client.submit(function, job, pure=False)

    def ended(self, tickets: Collection[Ticket]) -> list[Ticket]:
        for _ in range(10):
            if done := [ticket for ticket in tickets if ticket.done()]:
                return done
            time.sleep(0.01)
        self._count()
        if self._staffed and time.monotonic() > self._staffed + ABSENCE_SECONDS:
            raise StudyError(f"every worker of {self._address} is lost")
        return []

    def result(self, ticket: Ticket) -> Any:
        try:
            return ticket.result()
        except (Exception, CancelledError) as error:
            self._count()  # a lost scheduler is no fault of this run
            raise ChildProcessError(f"{type(error).__name__}: {error}") from error
        finally:
            ticket.release()

    def close(self) -> None:
        with suppress(OSError, CancelledError):  # a lost scheduler cannot be told goodbye
            self._client.close(timeout=2)

    def _count(self) -> list[int]:
        """The threads of each worker. Raises ``StudyError`` if the scheduler does not answer."""
        try:
            threads = list(self._client.nthreads(callback_timeout=3 * CONNECT_SECONDS).values())
        except (Exception, CancelledError) as error:
            self.close()
            raise StudyError(f"the scheduler at {self._address} is lost") from error
        self.size = sum(threads)
        self._staffed = time.monotonic() if threads else self._staffed
        return threads


def run_locally(jobs: Sequence[Job], count: int) -> Results:
    """Each job with its front, as they end. Closing the generator ends the workers at once."""
    imports = dict.fromkeys(module for job in jobs for module in job.imports)
    yield from _run(jobs, LocalWorkers(count, list(imports)))


def run_on_cluster(jobs: Sequence[Job], address: str, say: Callable[[str], None]) -> Results:
    """The same, on the workers of a scheduler."""
    yield from _run(jobs, ClusterWorkers(address, say))


def _run(jobs: Sequence[Job], workers: Workers) -> Results:
    with closing(workers):
        pending = {workers.submit(perform, job): job for job in jobs}
        while pending:
            for ticket in workers.ended(pending):
                job = pending.pop(ticket)
                try:
                    front = workers.result(ticket)
                except ChildProcessError as error:
                    front = failure(job, str(error))
                yield job, front
