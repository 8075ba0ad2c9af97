"""The sheets of a workbook. Its size is checked before any cell is parsed."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any
from xml.etree import ElementTree

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES, listed
from dlrp.instances.instance import Instance
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.source import XLS
from dlrp.instances.io.tables.distances import DISTANCE_TITLE
from dlrp.instances.io.tables.grid import shown_rows, visible
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.marks import Marks, ods_marks, xls_marks, xlsx_forms, xlsx_marks
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import MAX_CELLS, MAX_LINES, TOP_ROWS, Sheet, require_few_rows

_CHUNK = 1 << 20
_MOST_TEXTS = 2_000_000
_MOST_OTHER_BYTES = 20_000_000
"""Parts other than sheets and texts, such as the styles, are parsed whole."""

Meaning = Callable[[list[Sheet]], Any]


def read_workbook(data: bytes, options: TableOptions, draft: Draft, hidden: str | None) -> None:
    """Fill the draft from a workbook's sheets."""

    def meaning(sheets: list[Sheet]) -> Instance:
        read_tables(sheets, options, trial := deepcopy(draft))
        return trial.finish()

    sheets = workbook_sheets(data, draft.source, options.most_rows, hidden, meaning)
    read_tables(sheets, options, draft)


def workbook_sheets(
    data: bytes, source: str, most: int, hidden: str | None = None, meaning: Meaning = list
) -> list[Sheet]:
    """Each sheet that is not blank. ``most`` limits the rows of any but a sheet of distances.

    Until ``hidden`` is "read" or "skip", hidden cells are refused if they change the ``meaning``.
    """
    try:
        found = [entry for entry in _sheets(data, source, most) if entry[0].rows]
    except (InputError, MemoryError, ImportError):
        raise
    except BaseException as error:  # the libraries raise most types on damaged files; Rust panics
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        other = ", an .xls older than 1997, or has a password" * data.startswith(XLS)
        raise InputError(
            f"{source}: is a truncated or damaged workbook{other} ({error})"
        ) from error
    every = [sheet for sheet, _, _ in found]
    seen = [visible(sheet, marks) for sheet, marks, unseen in found if not unseen]
    seen = [sheet for sheet in seen if sheet.rows]
    parts = [part for entry in found for part in _hidden_parts(*entry)]
    if parts and not hidden and _outcome(meaning, every) != _outcome(meaning, seen):
        raise InputError(
            f"{source}: has hidden cells that change what is read: {'; '.join(parts)}. "
            "Choose with --hidden read or --hidden skip"
        )
    if not (sheets := seen if hidden == "skip" else every):
        raise InputError(f"{source}: is empty: every sheet is blank")
    return sheets


def _outcome(meaning: Meaning, sheets: list[Sheet]) -> Any:
    try:
        return meaning(sheets) if sheets else None
    except InputError:
        return None


def _hidden_parts(sheet: Sheet, marks: Marks, unseen: bool) -> Iterator[str]:
    rows = [str(row.number) for row in sheet.rows if row.number - 1 in marks.hidden_rows]
    columns = (k for k in sorted(marks.hidden_columns) if k < marks.size[1])
    headers = [repr(sheet.split()[0].cells[k] or k + 1) for k in columns]
    if unseen:
        yield f"the sheet {sheet.title!r}"
    for what, names in (("row", rows), ("column", headers)):
        yield from [f"sheet {sheet.title!r}, {what} {listed(names)}"] if names else ()


def _sheets(data: bytes, source: str, most: int) -> Iterator[tuple[Sheet, Marks, bool]]:
    """Each worksheet, its marks, and whether it is hidden."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if data.startswith(XLS):
        made = CalamineWorkbook.from_filelike(io.BytesIO(data)).workbook_properties.created
        marked, ods = dict(xls_marks(data, calculated=made is not None)), False
    else:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            ods = "content.xml" in archive.namelist()
            marked = dict(_zipped_marks(archive, source, most))
    # calamine holds the whole rectangle around the values of a sheet.
    if any(marks.size[0] * marks.size[1] > MAX_CELLS for marks in marked.values()):
        raise TooLargeError(f"{source}: has too many cells; delete unused rows and columns")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in (about for about in book.sheets_metadata if about.name in marked):
        marks = marked[about.name]
        sheet = book.get_sheet_by_name(about.name, load_merged_cells=not ods)
        marks.merged += [] if ods else sheet.merged_cell_ranges
        values = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        rows = shown_rows(values, marks, source, _row_limit(about.name, most))
        yield Sheet(about.name, rows), marks, about.visible != SheetVisibleEnum.Visible


def _zipped_marks(archive: zipfile.ZipFile, source: str, most: int) -> Iterator[tuple[str, Marks]]:
    names, filled = archive.namelist(), _measure(archive, source)
    if "content.xml" in names:
        yield from ods_marks(archive.open("content.xml"))
        return
    if "xl/workbook.xml" not in names:
        raise InputError(f"{source}: is an archive, but no .xlsx or .ods workbook; unpack it")
    titles = _sheet_titles(archive)
    for part, count in filled.items():
        require_few_rows(count - 2 * TOP_ROWS, _row_limit(titles.get(part, ""), most), source)
    forms = xlsx_forms(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else {}
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    for part, title in titles.items():
        if "worksheets/" in part:
            yield title, xlsx_marks(archive.open(part), forms, stale, "xl/calcChain.xml" in names)


def _row_limit(title: str, most: int) -> int:
    """The most rows on a sheet of this title. Distances may take a row for each leg."""
    return MAX_LINES if DISTANCE_TITLE.search(words(title)) else most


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


def _sheet_titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The title of each sheet, by its part of the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        posixpath.normpath(targets[link]).lstrip("/"): sheet.get("name", "")
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id") and link in targets
    }
