"""What calamine does not tell of a sheet: formats, hidden cells, and formulas with no value."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import IO
from xml.etree import ElementTree

from dlrp.instances.io.tables.sheets import MAX_CELLS, MAX_LINES

_WIDEST = 16_384
_TRUE = ("1", "true")


@dataclass
class Marks:
    """The marks of one sheet. Rows and columns count from 0, and ``size`` is that of its values.

    ``forms`` are number formats as Excel writes them, and ``texts`` stand in for values.
    """

    size: tuple[int, int] = (0, 0)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    forms: dict[tuple[int, int], str] = field(default_factory=dict)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)


def xls_marks(data: bytes, calculated: bool) -> Iterator[tuple[str, Marks]]:
    """Each sheet of an .xls. A program that cannot calculate saves formulas as empty texts."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for sheet in book.sheets():
        marks = Marks()
        marks.hidden_rows = {k for k, row in sheet.rowinfo_map.items() if row.hidden}
        marks.hidden_columns = {k for k, column in sheet.colinfo_map.items() if column.hidden}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_TEXT and not (cell.value or calculated):
                    marks.texts[row, column] = "="
                if cell.value != "" or (row, column) in marks.texts:
                    marks.size = row + 1, max(marks.size[1], column + 1)
                    form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    marks.forms[row, column] = (form and form.format_str) or ""
        yield sheet.name, marks


def xlsx_forms(styles: bytes) -> dict[str, str]:
    """The format of each style of cell. openpyxl fails on odd styles and on Strict workbooks."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    root = ElementTree.fromstring(styles)
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    for own in root.iterfind("{*}numFmts/*"):
        codes[own.get("numFmtId", "")] = own.get("formatCode", "")
    used = (style.get("numFmtId", "") for style in root.iterfind("{*}cellXfs/*"))
    return {str(k): codes[code] for k, code in enumerate(used) if code in codes and code != "0"}


def xlsx_marks(part: IO[bytes], forms: dict[str, str], stale: bool, calculated: bool) -> Marks:
    """One sheet of an .xlsx. A program that cannot calculate saves 0 for each formula."""
    from openpyxl.utils.cell import coordinate_to_tuple

    marks, zeros, row = Marks(), {}, -1
    for _, element in ElementTree.iterparse(part):
        space, _, tag = element.tag.rpartition("}")
        if tag == "col" and (element.get("hidden") in _TRUE or element.get("width") == "0"):
            first, last = (min(int(element.get(end, 1)), _WIDEST) for end in ("min", "max"))
            marks.hidden_columns.update(range(first - 1, last))
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        if element.get("hidden") in _TRUE or element.get("ht") == "0":
            marks.hidden_rows.add(row)
        for cell in element:
            column = (coordinate_to_tuple(r)[1] if (r := cell.get("r")) else column + 2) - 1
            if not len(cell):
                continue
            marks.size = max(marks.size[0], row + 1), max(marks.size[1], column + 1)
            if form := forms.get(cell.get("s", "0")):
                marks.forms[row, column] = form
            if cell[0].tag.endswith("}f") and cell.get("t") != "inlineStr":
                value, formula = cell.findtext(f"{space}}}v"), f"={cell[0].text or ''}"
                if value in ("0", "0.0"):
                    zeros[row, column] = formula
                elif value or (value == "" and cell.get("t") == "str" and not stale):
                    calculated = True
                else:
                    marks.texts[row, column] = formula
        element.clear()
    marks.texts |= zeros if stale or not calculated else {}
    return marks


def ods_marks(content: IO[bytes]) -> Iterator[tuple[str, Marks]]:
    """Each sheet of an .ods."""
    marks, row, column = Marks(), 0, 0
    for _, element in ElementTree.iterparse(content):
        tag, given = element.tag.rpartition("}")[2], _attributes(element)
        hidden = given.get("visibility", "visible") != "visible"
        if tag == "table-column":
            first, column = column, column + int(given.get("number-columns-repeated", 1))
            marks.hidden_columns.update(range(first, min(column, _WIDEST)) if hidden else ())
        elif tag == "table-row":
            first, row = row, row + int(given.get("number-rows-repeated", 1))
            marks.hidden_rows.update(range(first, min(row, MAX_LINES)) if hidden else ())
            _mark_ods_row(marks, element, range(first, row))
            element.clear()
        elif tag == "table":
            yield given.get("name", ""), marks
            marks, row, column = Marks(), 0, 0


def _mark_ods_row(marks: Marks, cells: ElementTree.Element, rows: range) -> None:
    """An .ods saves what each cell shows, from which its format follows."""
    end = 0
    for cell in cells:
        given = _attributes(cell)
        first, end = end, end + int(given.get("number-columns-repeated", 1))
        if not given.keys() & {"value-type", "formula"}:
            continue
        marks.size = rows.stop, max(marks.size[1], end)
        if rows.stop * end > MAX_CELLS:
            return
        down, across = (int(given.get(f"number-{k}-spanned", 1)) for k in ("rows", "columns"))
        if down * across > 1:
            marks.merged.append(((rows[0], first), (rows[0] + down - 1, first + across - 1)))
        text = "".join("".join(line.itertext()) for line in cell.iterfind("{*}p"))
        spots = list(product(rows, range(first, end)))
        if "formula" in given and not text and given.get("value", "0") in ("0", "0.0"):
            marks.texts |= dict.fromkeys(spots, "=" + given["formula"].partition("=")[2])
        elif re.fullmatch(r"0\d+|#\S+|Err:\d+", text):
            marks.texts |= dict.fromkeys(spots, text)
        elif time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", given.get("time-value", "")):
            if int(time[1]) >= 24:
                marks.texts |= dict.fromkeys(spots, ":".join(time.groups()))
            marks.forms |= dict.fromkeys(spots, "mm:ss" if text == f"{time[2]}:{time[3]}" else "h")
        elif unit := "value" in given and re.sub(r".*\d", "", text):
            share = given["value-type"] == "percentage"
            marks.forms |= dict.fromkeys(spots, "0%" if share else f'0"{unit}"')


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}
