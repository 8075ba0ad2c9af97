"""Work in a process that can die, and that never outlives this one.

A process is a fresh interpreter on pipes. ``multiprocessing`` would import the caller's script in
it, and its pools give up every job when one worker dies.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


class Process:
    """A Python process that ends with this one, however this one ends, and takes its children."""

    def __init__(
        self, imports: Sequence[str] = (), variables: Mapping[str, str] = {}, quiet: bool = True
    ) -> None:
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        program = f"from {__name__} import serve; serve({list(imports)}, {lifeline})"
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**os.environ, **variables, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
            pass_fds=[lifeline] if sys.platform == "linux" else [],
        )
        os.close(lifeline)

    def stream(self, generator: Callable[..., Iterable[Result]], *given: Any) -> Iterator[Result]:
        """What a generator yields there. Raises ``ChildProcessError`` if the process dies."""
        assert self._child.stdin and self._child.stdout
        request = pickle.dumps((generator, given))
        try:
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
            while answer := pickle.load(self._child.stdout):
                yield answer[0]
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1.0)
            raise ChildProcessError(f"process died, with status {self._child.poll()}") from None

    def close(self) -> None:
        """End the process and all that it started. Any thread may call this, more than once."""
        if not self._lifeline.closed and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._lifeline.close()
        with suppress(OSError, ValueError), self._child:
            pass  # leaving the block closes the pipes and collects the process


def serve(imports: Sequence[str], lifeline: int) -> None:
    """Be the process: answer each request, and end when the parent's pipes close."""
    if sys.platform == "linux":
        import fcntl

        # The kernel then signals the whole group, which also ends code that never frees the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    # On Windows a native library can hang as it loads while a thread reads standard input. So
    # the pipe gets another descriptor, and the solvers are imported before anything waits on it.
    pipe, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # some solvers print
    for module in imports:
        with suppress(ImportError):  # the work that needs it will say so
            import_module(module)
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(pipe))
        finally:
            if hasattr(os, "killpg"):
                os.killpg(os.getpid(), signal.SIGKILL)
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        generator, given = pickle.loads(requests.get())
        for item in generator(*given):
            sys.stdout.flush()
            pickle.dump((item,), answers)
            answers.flush()
        pickle.dump((), answers)
        answers.flush()
