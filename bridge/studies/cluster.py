"""Jobs on a dask.distributed cluster, which gives a lost worker's jobs to the others."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError

from dlrp.bridge.studies.jobs import Job, failure, perform
from dlrp.instances.errors import InputError
from dlrp.instances.results.front import Front

CONNECT_SECONDS = 10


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
