"""Work in a process that can die, and that never outlives this one.

A process is a fresh interpreter on pipes. ``multiprocessing`` would import the caller's script in
it, and its pools give up every job when one worker dies.
"""

import atexit
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


class Process:
    """A Python process that ends with this one, however this one ends, and takes its children.

    With ``scratch`` its temporary files end with it too. It must then remove them itself, so that
    is only for work that frees the GIL, such as waiting for another program.
    """

    def __init__(
        self,
        imports: Sequence[str] = (),
        variables: Mapping[str, str] = {},
        quiet: bool = True,
        scratch: bool = False,
    ) -> None:
        self._scratch = tempfile.mkdtemp(prefix="dlrp-") if scratch else None
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        given = list(imports), lifeline, self._scratch
        program = f"from {__name__} import serve; serve{given!a}"
        search_path = os.pathsep.join(map(str, sys.path))
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**os.environ, **variables, "PYTHONPATH": search_path},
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
        if not self._lifeline.closed:
            _kill_family(self._child.pid)
        self._child.kill()
        self._lifeline.close()
        with suppress(OSError, ValueError), self._child:
            pass  # leaving the block closes the pipes and collects the process
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def _kill_family(leader: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        else:
            os.killpg(leader, signal.SIGKILL)


def serve(imports: Sequence[str], lifeline: int, scratch: str | None) -> None:
    """Be the process: answer each request, and end when the parent's pipes close."""
    tempfile.tempdir = scratch
    if sys.platform == "linux":
        import fcntl

        if scratch:
            signal.signal(signal.SIGIO, lambda *_: None)  # leaves the end to `listen`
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

    def tidy() -> None:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(pipe))
        finally:
            tidy()
            _kill_family(os.getpid())
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    atexit.register(tidy)  # an answer that nobody reads ends this thread first
    while True:
        generator, given = pickle.loads(requests.get())
        for item in generator(*given):
            sys.stdout.flush()
            pickle.dump((item,), answers)
            answers.flush()
        pickle.dump((), answers)
        answers.flush()
