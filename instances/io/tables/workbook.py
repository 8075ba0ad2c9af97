"""The sheets of an xlsx workbook. Its unpacked size is checked before any cell is parsed."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES, MAX_PLACES
from dlrp.instances.io.tables.sheets import MAX_CELLS, MAX_LINES, Sheet, collect

_CHUNK = 1 << 20
_MOST_TEXTS = 500_000
_MOST_OTHER_BYTES = 20_000_000
"""Parts other than sheets and texts, such as the styles, are parsed whole."""
_NEVER_COMPUTED = re.compile(rb"<c(?![^>]* t=\"str\")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>")


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """Each sheet that is not blank."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            uncomputed = _inspect(archive, source)
        sheets = _load(data, source, formulas=False)
        if uncomputed:
            sheets = _with_formulas(sheets, _load(data, source, formulas=True))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl raise most built-in types on damaged files
        raise InputError(f"{source}: is a truncated or damaged workbook ({error})") from error
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{source}: is empty: every sheet is blank")
    return sheets


def _inspect(archive: zipfile.ZipFile, source: str) -> bool:
    """Refuse what is too large. Says whether a formula was saved without its value."""
    parts = archive.infolist()
    # zipfile stops at the size that a part declares, so a part cannot unpack to more.
    if sum(part.file_size for part in parts) > MAX_BYTES:
        raise TooLargeError(
            f"{source}: unpacks to over {MAX_BYTES // 10**6} MB, which is the limit"
        )
    if not any(part.filename.startswith("xl/workbook.xml") for part in parts):
        raise InputError(f"{source}: is not an .xlsx workbook; save the table as .xlsx or CSV")
    uncomputed = False
    for part in (part for part in parts if part.filename.endswith((".xml", ".rels"))):
        streamed = re.search(r"worksheets/[^/]*$|sharedStrings|pivotCache", part.filename)
        if not streamed and part.file_size > _MOST_OTHER_BYTES:
            raise TooLargeError(f"{source}: its part {part.filename!r} unpacks hugely")
        rows = filled = texts = tags = 0
        with archive.open(part) as stream:
            while chunk := stream.read(_CHUNK):
                if b"<!DOCTYPE" in chunk:
                    raise InputError(f"{source}: declares XML entities, which no workbook does")
                pieces = chunk.split(b"row>")[:-1]
                filled += sum(b"v>" in piece or b"is>" in piece for piece in pieces)
                rows, texts = rows + chunk.count(b"<row"), texts + chunk.count(b"<si")
                tags += chunk.count(b"<")
                if filled > MAX_PLACES + 100:
                    limit = f"{MAX_PLACES:,} places"
                    raise TooLargeError(f"{source}: a sheet has more rows than the limit, {limit}")
                if rows > MAX_LINES or texts > _MOST_TEXTS or tags > MAX_CELLS:
                    raise TooLargeError(f"{source}: has too many cells; delete those not in use")
                uncomputed |= b"</f>" in chunk and bool(_NEVER_COMPUTED.search(chunk))
    return uncomputed


def _load(data: bytes, source: str, formulas: bool) -> list[Sheet]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not bear on values
        book = load_workbook(
            io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
        )
        try:
            return [Sheet(sheet.title, collect(_rows(sheet), source)) for sheet in book.worksheets]
        finally:
            book.close()


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs record a range smaller than the one they fill
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_value(cell) for cell in cells]


def _value(cell: Any) -> Any:
    """What the cell shows. A number formatted as ``000`` is an id such as 007."""
    value = cell.value
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _with_formulas(computed: list[Sheet], written: list[Sheet]) -> list[Sheet]:
    """Sheets in which a formula with no saved value stands as its text, not as a blank cell."""
    for values, sheet in zip(computed, written, strict=True):
        saved = {row.number: row.cells for row in values.rows}
        for number, cells in sheet.rows:
            known = saved.get(number, [None] * len(cells))
            cells[:] = [
                cell if value is None else value for cell, value in zip(cells, known, strict=True)
            ]
    return written
