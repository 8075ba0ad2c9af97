"""Writing files safely: checked beforehand, replaced atomically, and with text kept as text."""

import csv
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import is_number
from dlrp.instances.runtime.folders import try_writing
from dlrp.instances.signatures import Kind, is_of_kind

if TYPE_CHECKING:
    import pandas as pd
    from openpyxl import Workbook

PathLike = str | os.PathLike[str]
Rows = Iterable[Sequence[Any]]

FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run. In CSV it gets a leading apostrophe, which reading removes."""


def as_path(given: Any) -> Path:
    """The path that an argument names, with ``~`` for the home folder."""
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    if not isinstance(text, str) or "\x00" in text:
        raise InputError(f"expected the path of a file, not this {type(given).__name__}")
    return Path(os.path.expanduser(text))


def check_output(
    path: PathLike, kind: Kind, inputs: Iterable[PathLike] = (), force: bool = False
) -> None:
    """Refuse to write over one of the ``inputs`` or, without ``force``, a file of another kind."""
    check_writable(path)
    if not (target := as_path(path)).is_file():
        return
    if any(source.exists() and target.samefile(source) for source in map(as_path, inputs)):
        raise InputError(f"{path}: writing it would overwrite an input; choose another name")
    if not force and target.stat().st_size and not is_of_kind(target, kind):
        raise InputError(
            f"{path}: writing it would overwrite a file that may be your own work; choose "
            "another name, or add --force (force=True in Python)"
        )


def check_writable(path: PathLike) -> None:
    """Raise an ``InputError`` now if ``replacing(path)`` would fail later. Creates nothing."""
    with _writing(path):
        target = as_path(path)
        with suppress(FileNotFoundError, NotADirectoryError):
            target.stat()  # from Python 3.14, exists() hides faults such as a name too long
        if target.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        if not _is_stream(target):
            folder = target.resolve().parent
            if not folder.is_dir():
                raise InputError(f"{path}: cannot be written: there is no folder {target.parent}")
            try_writing(folder)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces ``path`` if the block succeeds."""
    check_writable(path := as_path(path))
    if _is_stream(path):
        with _writing(path):
            yield path
        return
    target = path.resolve()
    temporary = target.with_name(f".dlrp-{secrets.token_hex(6)}{path.suffix}")
    try:
        with _writing(path):
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_table(table: "pd.DataFrame | Iterable[Mapping[str, Any]]", path: PathLike) -> None:
    """Write a DataFrame, or a mapping for each row, as .csv, .tsv or .xlsx."""
    suffix = as_path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: a table is written as .csv, .tsv or .xlsx")
    frame: Any = table
    if hasattr(frame, "itertuples"):
        cells = frame.astype(object).where(frame.notna(), None)
        rows = [list(frame.columns), *cells.itertuples(index=False, name=None)]
    else:
        records = list(frame)
        header = list(dict.fromkeys(key for record in records for key in record))
        rows = [header, *([record.get(key) for key in header] for record in records)]
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            save_workbook({"table": rows}, temporary)
        else:
            save_delimited(rows, temporary)


def save_delimited(rows: Rows, path: Path) -> None:
    """Save rows as UTF-8 CSV or TSV. Excel needs a byte-order mark to show accents."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    cells = [[guarded(_cell(value)) for value in row] for row in rows]
    plain = all(cell.isascii() for row in cells for cell in row if isinstance(cell, str))
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(cells)


def save_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    """Save a sheet for each name."""
    workbook_of(sheets).save(path)


def workbook_of(sheets: Mapping[str, Rows]) -> "Workbook":
    """A workbook with a sheet for each name. The first row of each is its header."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(map(_cell, row), 1):
                cell = sheet.cell(number, column)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
                    cell.data_type, cell.number_format = "s", "@"
                    size = sheet.column_dimensions[cell.column_letter]
                    size.width = max(size.width, min(len(value) + 2, 50))
                elif isinstance(value, float):
                    # openpyxl would round a float to 16 digits, one too few to read it back.
                    cell.value, cell.data_type = repr(value), "n"
                else:
                    cell.value = value
                if number == 1:
                    cell.font = Font(bold=True)
    return book


def _cell(value: Any) -> Any:
    """A value as text, a finite number, a duration, a truth value or ``None``."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if value is None or isinstance(value, str | int | Decimal | timedelta):
        return value
    if is_number(value):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _is_stream(path: Path) -> bool:
    """Whether this is a device or pipe, which must be written to and never replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
