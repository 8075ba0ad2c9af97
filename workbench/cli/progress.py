"""What a run shows on standard error: a live bar on a terminal, an occasional line elsewhere."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from dlrp.cli.tables import headline
from dlrp.cli.terminal import notify
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget
from dlrp.text import printable

if TYPE_CHECKING:
    from rich.table import Table


class Progress:
    """Plain lines, further apart as the run goes on. Each notice is shown once."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._clock = Budget()
        self._began, self._next_line = time.monotonic(), 2.0
        self._notices: set[str] = set()
        self._activity = "Starting"
        self._found = ""

    def notice(self, message: str) -> None:
        """Show a line that stays."""
        if message not in self._notices:
            self._notices.add(message)
            self._write(message)

    def activity(self, message: str) -> None:
        """Show what the solvers are doing."""
        self._activity = message
        self._changed()

    def found(self, front: Front) -> None:
        """Show what they have so far."""
        self._found = headline(front)
        self._changed()

    def _status(self) -> str:
        parts = (f"{self._clock.elapsed:.0f} s", self._found, self._activity)
        return printable(" | ".join(part for part in parts if part))

    def _write(self, message: str) -> None:
        with suppress(OSError):  # a terminal that has hung up must not stop the result being saved
            notify(message, self._stream)

    def _changed(self) -> None:
        if (elapsed := time.monotonic() - self._began) >= self._next_line:
            self._next_line = elapsed + min(max(elapsed / 4, 2.0), 60.0)
            self._write(self._status())


class _LiveProgress(Progress):
    """One line that is redrawn in place and cleared at the end."""

    def __init__(self, stream: TextIO, limit: float | None) -> None:
        from rich.console import Console
        from rich.live import Live

        super().__init__(stream)
        self._limit = limit
        self.live = Live(
            console=Console(file=stream),
            get_renderable=self._bar,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def _bar(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        row = Table.grid(padding=(0, 1))
        row.add_column(min_width=16)
        row.add_row(
            ProgressBar(self._limit, self._clock.elapsed, width=16),
            Text(self._status(), no_wrap=True, overflow="ellipsis"),
        )
        return row

    def _write(self, message: str) -> None:
        self.live.console.out(printable(message), highlight=False)

    def _changed(self) -> None:
        """The bar redraws itself."""


class _LogLines(logging.Handler):
    """Each entry of the solvers' log as one line."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            notify(record.getMessage(), self._stream)


@contextmanager
def showing_progress(stream: TextIO, limit: float | None, verbose: bool) -> Iterator[Progress]:
    """The display that suits the stream. ``verbose`` adds the log, and then there is no bar."""
    if verbose:
        log, lines = logging.getLogger("dlrp"), _LogLines(stream)
        level = log.level
        log.setLevel(logging.INFO)
        log.addHandler(lines)
        try:
            yield Progress(stream)
        finally:
            log.removeHandler(lines)
            log.setLevel(level)
    elif stream.isatty():
        progress = _LiveProgress(stream, limit)
        with progress.live:
            yield progress
    else:
        yield Progress(stream)
