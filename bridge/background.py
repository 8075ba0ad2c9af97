"""Work that can be left behind, on a thread that holds nothing up."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")

_THREAD = "dlrp-solver"


def in_background(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Call a function on a thread that does not keep the interpreter alive."""
    future: Future[Result] = Future()

    def call() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as failure:
            future.set_exception(failure)

    threading.Thread(target=call, name=_THREAD, daemon=True).start()
    return future


def solver_running() -> bool:
    """Whether a thread that was left behind has yet to return."""
    return any(thread.name == _THREAD for thread in threading.enumerate())
