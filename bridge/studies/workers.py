"""Jobs on local processes or on a cluster. A worker that dies takes at most its own job with it."""

import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from dlrp.bridge.background import solver_running
from dlrp.bridge.studies.jobs import Job, failure, perform
from dlrp.instances.errors import DlrpError, InputError
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.processes import Process
from dlrp.instances.runtime.waiting import as_done

Results = Generator[tuple[Job, Front], None, None]

CONNECT_SECONDS = 10
ABSENCE_SECONDS = 15.0
"""How long a cluster may be without workers, which is enough for Dask to restart one."""
WORKER_DIED = "its worker process died"

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class StudyError(DlrpError):
    """A study that lost its scheduler or all of its workers. Its finished runs are kept."""


def run_locally(jobs: Sequence[Job], count: int) -> Results:
    """Each job with its front, as they end. Closing the generator ends the workers at once."""
    imports = [__name__, *dict.fromkeys(module for job in jobs for module in job.imports)]
    idle: SimpleQueue[Process] = SimpleQueue()
    started: list[Process] = []
    lock, stopped = threading.Lock(), False

    def run(job: Job) -> tuple[Job, Front]:
        with lock:
            if stopped:
                return job, failure(job, "the study was stopped")
            if idle.empty():
                started.append(Process(imports, _ONE_THREAD))
                idle.put(started[-1])
            worker = idle.get()
        try:
            [(front, unfit)] = worker.stream(_perform, job)
        except ChildProcessError as error:
            front, unfit = failure(job, f"its worker {error}"), True
        if unfit:
            worker.close()
        else:
            idle.put(worker)
        return job, front

    pool = ThreadPoolExecutor(count)
    try:
        for future in as_done([pool.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        with lock:
            stopped = True
        for worker in started:
            worker.close()
        pool.shutdown(cancel_futures=True)


def _perform(job: Job) -> Iterator[tuple[Front, bool]]:
    """The front, and whether a solver that overran is still there to slow the next run down."""
    front, patience = perform(job), time.monotonic() + 0.2
    while solver_running() and time.monotonic() < patience:
        time.sleep(0.002)
    yield front, solver_running()


def run_on_cluster(jobs: Sequence[Job], address: str, say: Callable[[str], None]) -> Results:
    """Each job with its front, as they end. Dask gives a lost worker's jobs to the others."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    try:
        threads = _threads(client, address)
        if not threads:
            say(f"Waiting for a worker to join {address}")
        elif max(threads) > 1:
            say("Runs that share a process slow each other: start workers with --nthreads 1.")
        pending = {client.submit(perform, job, pure=False): job for job in jobs}
        staffed = time.monotonic() if threads else None
        while pending:
            for future in [future for future in pending if future.done()]:
                job = pending.pop(future)
                try:
                    front = future.result()
                except (Exception, CancelledError) as error:
                    _threads(client, address)  # a lost scheduler is no fault of this run
                    front = failure(job, f"{type(error).__name__}: {error}")
                future.release()
                yield job, front
            if pending and _threads(client, address):
                staffed = time.monotonic()
            elif pending and staffed and time.monotonic() > staffed + ABSENCE_SECONDS:
                raise StudyError(f"every worker of {address} is lost")
            time.sleep(0.1)
    finally:
        with suppress(OSError, CancelledError):  # a lost scheduler cannot be told goodbye
            client.close(timeout=2)


def _threads(client: Any, address: str) -> list[int]:
    """Those of each worker. Raises ``StudyError`` if the scheduler does not answer."""
    try:
        return list(client.nthreads(callback_timeout=3 * CONNECT_SECONDS).values())
    except (Exception, CancelledError) as error:
        raise StudyError(f"the scheduler at {address} is lost") from error
