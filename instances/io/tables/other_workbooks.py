"""The sheets of .xls and .ods workbooks."""

import datetime
import io
import re
import struct
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from dlrp.instances.io.tables.grid import Grid

_WIDEST = 16_384
_WORKSHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
_FORMULA, _END, _BOOLEAN_OR_ERROR, _ROW = 0x0006, 0x000A, 0x0205, 0x0208
"""Records of an .xls, as [MS-XLS] numbers them."""


def xls_grids(data: bytes) -> Iterator[Grid]:
    """Each worksheet of an Excel 97 workbook."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        sheets = [book.get_sheet_by_name(title) for title in titles]
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how Rust reports some damaged files
            raise
        raise ValueError(error) from None
    stream = _workbook_stream(data)
    for sheet, start in zip(sheets, _WORKSHEET.finditer(stream), strict=True):
        grid = Grid(sheet.name, enumerate(sheet.to_python(skip_empty_area=False), 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            grid.merged.append((top + 1, left + 1, bottom + 1, right + 1))
        _mark(grid, stream, start.start())
        yield grid


def _mark(grid: Grid, stream: bytes, at: int) -> None:
    """Add the hidden rows, and the errors and bare formulas that calamine reads as blank."""
    results = {}
    while (kind := struct.unpack_from("<H", stream, at)[0]) != _END:
        length, row, column = struct.unpack_from("<HHH", stream, at + 2)
        body, at = stream[at + 4 : at + 4 + length], at + 4 + length
        if kind == _ROW and body[12] & 0x20:
            grid.hidden.add(row + 1)
        elif kind == _FORMULA:
            results[row + 1, column + 1] = body[6] if body[12:14] == b"\xff\xff" else None
        if (kind == _BOOLEAN_OR_ERROR and body[7]) or results.get((row + 1, column + 1)) == 2:
            grid.texts[row + 1, column + 1] = "#ERROR!"
    # A program that cannot calculate saves the empty text, result 3, for every formula.
    if set(results.values()) == {3}:
        grid.texts |= dict.fromkeys(results, "=")


def _workbook_stream(data: bytes) -> bytes:
    """The records of an .xls, gathered from the sectors of its compound file ([MS-CFB])."""
    size = 1 << data[30]

    def sector(number: int) -> bytes:
        return data[(number + 1) * size : (number + 2) * size]

    def numbers(block: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", block)]

    def chain(number: int) -> bytes:
        sectors: list[bytes] = []
        while number >= 0 and len(sectors) * size < len(data):
            sectors.append(sector(number))
            number = following[number]
        return b"".join(sectors)

    header = numbers(data[:512])
    tables, more = header[19:], header[17]
    while more >= 0 and len(tables) * size < len(data):
        *block, more = numbers(sector(more))
        tables += block
    following = numbers(b"".join(sector(number) for number in tables if number >= 0))
    directory = chain(header[12])
    entry = directory.lower().index("workbook\0".encode("utf-16-le"))
    first, length = numbers(directory[entry + 116 : entry + 124])
    return chain(first if length >= 4096 else numbers(directory[116:120])[0])  # short: in the root


def ods_grids(content: IO[bytes]) -> Iterator[Grid]:
    """Each sheet of an OpenDocument spreadsheet, to be read before the next is asked for.

    calamine tells nothing of its merged cells, hidden rows and errors, so the XML is read here.
    """
    events = ElementTree.iterparse(content, ("start", "end"))
    for event, element in events:
        if event == "start" and element.tag.endswith("}table"):
            grid = Grid(_attributes(element).get("name", ""), ())
            grid.rows = _ods_rows(events, grid)
            yield grid


def _ods_rows(events: Iterator[Any], grid: Grid) -> Iterator[tuple[int, list[Any]]]:
    number = 1
    for element in (element for event, element in events if event == "end"):
        if element.tag.endswith("}table"):
            return
        if not element.tag.endswith("}table-row"):
            continue
        cells: list[Any] = []
        column = 0
        for cell in element:
            given = _attributes(cell)
            count = min(int(given.get("number-columns-repeated", 1)), _WIDEST)
            if column < _WIDEST and (value := _ods_value(cell, given)) is not None:
                cells += [None] * (column - len(cells)) + [value] * count
                down, across = (
                    int(given.get(f"number-{k}-spanned", 1)) for k in ("rows", "columns")
                )
                if down * across > 1:
                    grid.merged.append((number, column + 1, number + down - 1, column + across))
            column += count
        given = _attributes(element)
        numbers = range(number, number + int(given.get("number-rows-repeated", 1)))
        for each in numbers if cells else ():
            if given.get("visibility", "visible") != "visible":
                grid.hidden.add(each)
            yield each, list(cells)
        number = numbers.stop
        element.clear()


def _ods_value(cell: ElementTree.Element, given: dict[str, str]) -> Any:
    for space in cell.iterfind(".//{*}s"):
        space.text = " " * min(int(_attributes(space).get("c", 1)), 100)
    lines = ["".join(line.itertext()) for line in cell.iterfind("{*}p")]
    text = "\n".join(lines)
    if "formula" in given and not lines and given.get("value", "0") in ("0", "0.0"):
        return "=" + given["formula"].partition("=")[2]
    if re.fullmatch(r"0\d+|#\S+|Err:\d+", text):
        return text
    if time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", given.get("time-value", "")):
        span = datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3]))
        return span if span.days else (datetime.datetime.min + span).time()
    if "date-value" in given:
        return datetime.datetime.fromisoformat(given["date-value"])
    if "value" in given and given.get("value-type") != "string":
        return (
            f"{float(given['value']) * 100:.14e} pct"
            if text.endswith("%")
            else float(given["value"])
        )
    return text or given.get("string-value") or given.get("time-value")


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}
