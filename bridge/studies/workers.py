"""Jobs on local processes or on a cluster. A worker that dies takes at most its own job with it.

Local workers are fresh interpreters on pipes. ``multiprocessing`` would import the caller's script
in each of them, and its pools give up every job when one worker dies.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue

from dlrp.bridge.studies.jobs import Job, failure, perform
from dlrp.bridge.supervisor import solver_running
from dlrp.instances.errors import InputError
from dlrp.instances.results.front import Front

CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(jobs: Sequence[Job], count: int) -> Generator[tuple[Job, Front], None, None]:
    """Each job with its front, as they end. Closing the generator ends the workers at once."""
    workers = [_Worker() for _ in range(count)]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(job: Job) -> tuple[Job, Front]:
        worker = idle.get()
        try:
            return job, worker.perform(job)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(count)
    try:
        for future in as_completed([pool.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.dismiss()
        pool.shutdown()
        for worker in workers:
            worker.end_process()


def run_on_cluster(
    jobs: Sequence[Job], address: str, say: Callable[[str], None]
) -> Generator[tuple[Job, Front], None, None]:
    """Each job with its front, as they end. Closing the generator withdraws the rest."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    try:
        threads = client.nthreads().values()
        if not threads:
            say(f"Waiting for a worker to join {address}")
        elif max(threads) > 1:
            say("Runs that share a process slow each other: start workers with --nthreads 1.")
        pending = {client.submit(perform, job, pure=False): job for job in jobs}
        for future in as_completed(list(pending), loop=client.loop):
            job = pending.pop(future)
            try:
                front = future.result()
            except (Exception, CancelledError) as error:
                front = failure(job, f"{type(error).__name__}: {error}")
            future.release()
            yield job, front
    finally:
        client.close()


class _Worker:
    """A process that is started when it is first needed, and again after it has ended."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def perform(self, job: Job) -> Front:
        with self._lock:
            if self._dismissed:
                return failure(job, "the study was stopped")
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            front, still_busy = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.end_process()
            return failure(job, f"its worker process died, with status {process.returncode}")
        if still_busy:  # a solver that overran its limit would slow the next run down
            self.end_process()
        return front

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def end_process(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
            process.wait()


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )


def serve() -> None:
    """Be a worker: answer each job on standard input, and end when that closes, even mid-job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    jobs: SimpleQueue[Job] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # some solvers print
        while True:
            pickle.dump((perform(jobs.get()), solver_running()), answers)
            answers.flush()
