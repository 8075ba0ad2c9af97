"""The command as a process: its signals, its exit status and how it leaves."""

import gc
import io
import math
import os
import signal
import sys
import time
from contextlib import suppress
from typing import NoReturn

from dlrp.cli.terminal import INTERRUPTED

SAVING_SECONDS = 3.0
"""For this long after a signal, further ones are ignored, so that they cannot cut a save short."""


class _Interrupter:
    """Turns SIGINT, SIGTERM and SIGHUP alike into ``KeyboardInterrupt``."""

    def __init__(self) -> None:
        self.last = -math.inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() > self.last + SAVING_SECONDS:
            self.last = time.monotonic()
            raise KeyboardInterrupt


def main() -> NoReturn:
    """Run the command in ``sys.argv``."""
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    interrupter = _Interrupter()
    signal.signal(signal.SIGINT, interrupter)
    signal.signal(signal.SIGTERM, interrupter)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, interrupter)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_WRONLY), "w"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = 0
    try:
        from dlrp.cli.commands import app_for

        app_for(sys.argv[1:])(prog_name="dlrp")
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    except BaseException:
        # An extension module that is interrupted while it loads raises an error of its own.
        if interrupter.last == -math.inf:
            raise
        status = INTERRUPTED
    _leave(status)


def _leave(status: int) -> NoReturn:
    background = sys.modules.get("dlrp.bridge.background")
    if background and background.solver_running():
        # Shutting the interpreter down under a thread that is in compiled code can hang or abort.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)
    gc.freeze()  # a last sweep of numba's objects would take a tenth of a short run
    sys.exit(status)
