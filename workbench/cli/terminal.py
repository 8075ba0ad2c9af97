"""Text on its way to a terminal. What a file supplies is shown, and never obeyed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from dlrp.text import printable

NO_RESULT, BAD_INPUT, INTERRUPTED = 1, 2, 130
"""The exit statuses."""


def notify(message: str, stream: TextIO | None = None) -> None:
    """Print a line on standard error."""
    # In one piece, since the solvers' threads write their log to the same stream.
    print(f"{printable(message)}\n", end="", file=stream or sys.stderr, flush=True)


def complain(error: Exception, stream: TextIO | None = None) -> None:
    """Print each cause of an error on standard error."""
    for fault in getattr(error, "faults", [str(error)]):
        notify(f"error: {fault}", stream)


@contextmanager
def private(stream: TextIO, encoding: str | None = None) -> Iterator[TextIO]:
    """A copy of a standard stream that is out of the solvers' reach.

    Pyomo captures both descriptors while it solves, which would swallow progress, and the result
    too if a solver overran.
    """
    if (descriptor := _descriptor(stream)) is None:
        yield stream
        return
    stream.flush()
    encoding = encoding or stream.encoding
    with open(os.dup(descriptor), "w", encoding=encoding, errors="backslashreplace") as copy:
        yield copy


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert what solvers print of their own accord, which would spoil ``--json``."""
    stdout = sys.stdout
    out, err = _descriptor(stdout), _descriptor(sys.stderr)
    if out is None or err is None:
        yield
        return
    original = os.dup(out)
    os.dup2(err, out)
    try:
        yield
    finally:
        stdout.flush()
        os.dup2(original, out)
        os.close(original)


def _descriptor(stream: TextIO) -> int | None:
    try:
        return stream.fileno()
    except (OSError, ValueError):
        return None
