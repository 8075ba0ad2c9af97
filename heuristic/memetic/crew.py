"""Threads that share a generation's work. The kernels release the GIL."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

from dlrp.heuristic.memetic.nursery import Nursery

Job = TypeVar("Job")
Result = TypeVar("Result")


class Crew:
    """A thread for each nursery. ``first`` is for the caller's own use between two ``each``."""

    def __init__(self, nurseries: Sequence[Nursery]) -> None:
        self.first = nurseries[0]
        self._pool = ThreadPoolExecutor(len(nurseries), "memetic") if len(nurseries) > 1 else None
        self._idle: SimpleQueue[Nursery] = SimpleQueue()
        for nursery in nurseries:
            self._idle.put(nursery)

    def each(self, work: Callable[[Nursery, Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """The results, in the order of the jobs."""

        def in_a_nursery(job: Job) -> Result:
            nursery = self._idle.get()
            try:
                return work(nursery, job)
            finally:
                self._idle.put(nursery)

        return list((self._pool.map if self._pool else map)(in_a_nursery, jobs))

    def dismiss(self) -> None:
        """Wait for the jobs under way, and end the threads."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
