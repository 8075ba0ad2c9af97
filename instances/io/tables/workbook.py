"""The sheets of a workbook as it shows them. Its size is checked before any cell is parsed."""

import datetime
import html
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES, is_number
from dlrp.instances.io.tables.grid import Grid, row_limit
from dlrp.instances.io.tables.other_workbooks import ods_grids, xls_grids
from dlrp.instances.io.tables.sheets import MAX_CELLS, MAX_LINES, TOP_ROWS, Sheet, require_few_rows
from dlrp.instances.io.tables.units import UNITS

_ZIP, _XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 20
_MOST_TEXTS = 2_000_000
_MOST_OTHER_BYTES = 20_000_000
"""Parts other than sheets and texts, such as the styles, are parsed whole."""
_FORMULA = re.compile(
    r"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>([^<]*)(?:</(?:\w+:)?f>)?\s*"
    r"(?:<(?:\w+:)?(v|is)\b[^<>]*>([^<]*))?"
)


def is_workbook(data: bytes) -> bool:
    """Whether this is a zip archive, as .xlsx and .ods are, or the container of an .xls."""
    return data.startswith((*_ZIP, _XLS))


def workbook_sheets(data: bytes, source: str, most: int) -> list[Sheet]:
    """Each sheet that is not blank. ``most`` limits the rows of any but a sheet of distances."""
    try:
        grids = xls_grids(data) if data.startswith(_XLS) else _zipped_grids(data, source, most)
        sheets = [grid.sheet(source, most) for grid in grids]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise most built-in types on damaged files
        other = ", an .xls older than 1997, or has a password" * data.startswith(_XLS)
        raise InputError(
            f"{source}: is a truncated or damaged workbook{other} ({error})"
        ) from error
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{source}: is empty: every sheet is blank")
    return sheets


def _zipped_grids(data: bytes, source: str, most: int) -> Iterator[Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names, filled = archive.namelist(), _measure(archive, source)
        if "content.xml" in names:
            yield from ods_grids(archive.open("content.xml"))
            return
        if "xl/workbook.xml" not in names:
            raise InputError(f"{source}: is an archive, but no .xlsx or .ods workbook; unpack it")
        parts = _sheet_parts(archive)
        titles = {part: title for title, part in parts.items()}
        for part, count in filled.items():
            require_few_rows(count - 2 * TOP_ROWS, row_limit(titles.get(part, ""), most), source)
        # Programs that cannot calculate save 0 for each formula, and ask for a calculation.
        stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        from openpyxl import load_workbook

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which bear on no value
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                grid = Grid(sheet.title, _rows(sheet))
                _mark(grid, archive.read(parts[sheet.title]).decode(errors="replace"), stale)
                yield grid


def _measure(archive: zipfile.ZipFile, source: str) -> dict[str, int]:
    """Refuse what is too large, and count the filled rows of each part."""
    parts = archive.infolist()
    # zipfile stops at the size that a part declares, so a part cannot unpack to more.
    if sum(part.file_size for part in parts) > MAX_BYTES:
        limit = f"{MAX_BYTES // 10**6} MB"
        raise TooLargeError(f"{source}: unpacks to over {limit}, which is the limit")
    filled = {}
    for part in (part for part in parts if part.filename.endswith((".xml", ".rels"))):
        name = part.filename
        streamed = re.search(r"worksheets/[^/]*$|sharedStrings|pivotCache|^content.xml", name)
        if not streamed and part.file_size > _MOST_OTHER_BYTES:
            raise TooLargeError(f"{source}: its part {name!r} unpacks hugely")
        filled[name] = rows = texts = tags = 0
        with archive.open(part) as stream:
            while chunk := stream.read(_CHUNK):
                if b"<!ENTITY" in chunk:
                    raise InputError(f"{source}: declares XML entities, which no workbook does")
                pieces = chunk.split(b"row>")[:-1] if "worksheets/" in name else ()
                filled[name] += sum(b"v>" in piece or b"is>" in piece for piece in pieces)
                rows, texts = rows + chunk.count(b"<row"), texts + chunk.count(b"<si")
                tags += chunk.count(b"<")
                if rows > MAX_LINES or texts > _MOST_TEXTS or tags > MAX_CELLS:
                    raise TooLargeError(f"{source}: has too many cells; delete those not in use")
    return filled


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part of the archive that holds each sheet, by title."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        sheet.get("name", ""): posixpath.normpath(targets[link]).lstrip("/")
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id") and link in targets
    }


def _mark(grid: Grid, xml: str, stale: bool) -> None:
    """Add what openpyxl does not stream: merged cells, hidden rows and formulas with no value."""
    from openpyxl.utils.cell import coordinate_to_tuple as cell_at

    for first, last in re.findall(r'mergeCell\s+ref="([A-Z]+\d+):([A-Z]+\d+)"', xml):
        grid.merged.append((*cell_at(first), *cell_at(last)))
    hidden = r'<(?:\w+:)?row\b[^<>]*\bhidden="(?:1|true)"[^<>]*'
    for tag in re.findall(hidden, xml) if re.search('hidden="[1t]', xml) else ():
        grid.hidden.update(map(int, re.findall(r'\br="(\d+)"', tag)))
    formulas = _FORMULA.findall(xml) if re.search("f>", xml) else []
    for attributes, formula, tag, value in formulas:
        empty_text = tag == "is" or (tag and 't="str"' in attributes and not stale)
        if (not value and not empty_text) or (stale and value in ("0", "0.0")):
            (reference,) = re.findall(r'\br="([A-Z]+\d+)"', attributes)
            grid.texts[cell_at(reference)] = f"={html.unescape(formula)}"
    if formulas and not grid.texts and all(value == "0" for *_, value in formulas):
        grid.notices.append("every formula has the saved value 0; was the file ever calculated?")


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs record a range smaller than the one they fill
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_shown(c.value, c.number_format) if _styled(c) else c.value for c in cells]


def _styled(cell: Any) -> bool:
    return cell.value is not None and cell.has_style


def _shown(value: Any, form: str) -> Any:
    """What a format adds to a value: the zeros of an id such as 007, a unit, or a duration."""
    if isinstance(value, datetime.time) and "h" not in form.lower():
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if form == "General" or not is_number(value):
        return value
    if type(value) is int and value >= 0 and re.fullmatch("00+", form):
        return str(value).zfill(len(form))
    value, form = (100 * value, '"pct"') if form.endswith("%") else (value, form)
    unit = re.sub(r'^[^"\\]*|["\\ ]', "", form).replace("/", "_")
    measured = any(unit.lower() in UNITS[kind] for kind in UNITS.keys() - {"angle", "money"})
    return f"{value:.14e} {unit.replace('_', '/')}" if measured else value
