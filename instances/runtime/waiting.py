"""Waiting for other threads without missing Ctrl-C."""

from collections.abc import Collection, Iterator
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

Result = TypeVar("Result")


def as_done(futures: Collection[Future[Result]]) -> Iterator[Future[Result]]:
    """The futures as they end.

    The system may hand a signal to any thread, and Python acts on it only when the main one next
    runs. So no wait here is without a limit, as those of ``concurrent.futures`` are.
    """
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield ended.get(timeout=0.05)
            left -= 1
