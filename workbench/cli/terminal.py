"""Text on its way to a terminal. What a file supplies is shown, and never obeyed."""

import os
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """The text on one line, with escapes for characters that would steer a terminal."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _REORDERING
        else character
        for character in text
    )


def notify(message: str, stream: TextIO | None = None) -> None:
    """Print a line on standard error."""
    print(printable(message), file=stream or sys.stderr, flush=True)


def complain(error: Exception, stream: TextIO | None = None) -> None:
    """Print each cause of an error on standard error."""
    for fault in getattr(error, "faults", [str(error)]):
        notify(f"error: {fault}", stream)


def count(number: int, noun: str) -> str:
    """A number and its noun: ``1 drone``, ``2 drones``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """The rows as lines of a table. Columns are flush right, but for those numbered in ``left``."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if number in left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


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
