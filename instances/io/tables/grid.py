"""A sheet as it is shown: its values, and what formats, merging and hiding make of them."""

import datetime
import re
from bisect import bisect_left, bisect_right
from typing import Any

from dlrp.instances.errors import TooLargeError
from dlrp.instances.fields import is_number
from dlrp.instances.io.tables.marks import Marks
from dlrp.instances.io.tables.sheets import MAX_CELLS, Row, Sheet, collect
from dlrp.instances.units import UNITS

_MEASURES = {unit for kind in UNITS.keys() - {"angle", "money"} for unit in UNITS[kind]}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|([^\x00-\x7f])|[_*].|\[[^]]*\]')


def shown_rows(values: list[list[Any]], marks: Marks, source: str, most: int) -> list[Row]:
    """The rows as they are shown, where a merged cell stands in every row and column it spans."""
    height, width = marks.size
    values += [[] for _ in range(height - len(values))]
    for cells in values:
        # An error, such as #N/A, is read as its text.
        cells[:] = [getattr(cell, "value", cell) for cell in cells] + [None] * (width - len(cells))
    for (row, column), form in marks.forms.items():
        values[row][column] = _formatted(values[row][column], form)
    for (row, column), text in marks.texts.items():
        values[row][column] = text
    rows = collect(enumerate(values, 1), source, most)
    numbers, filled = [row.number - 1 for row in rows], 0
    for (top, left), (bottom, right) in marks.merged:
        spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        first = spanned[0].cells if spanned and spanned[0].number == top + 1 else []
        # A title or a note is alone on its row, and says nothing of the columns that it spans.
        if len(first) <= left or first[left] is None or first.count(None) + 1 == len(first):
            continue
        span = [first[left]] * len(first[left : right + 1])
        if (filled := filled + len(spanned) * len(span)) > MAX_CELLS:
            raise TooLargeError(f"{source}: has too many merged cells")
        for _, cells in spanned:
            cells[left : right + 1] = span
    return rows


def visible(sheet: Sheet, marks: Marks) -> Sheet:
    """The sheet without its hidden rows and columns."""
    rows = (
        Row(number, [None if k in marks.hidden_columns else c for k, c in enumerate(cells)])
        for number, cells in sheet.rows
        if number - 1 not in marks.hidden_rows
    )
    return Sheet(sheet.title, [row for row in rows if row.filled])


def _formatted(value: Any, form: str) -> Any:
    """What a format adds to a value: the zeros of an id such as 007, a unit, or a kind of time."""
    form = form.partition(";")[0]
    if isinstance(value, datetime.time) and re.match(r"mm?:?ss", form, re.I):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.date) and "h" in form.lower():
        moment = datetime.datetime.fromisoformat(value.isoformat())
        # A spreadsheet keeps 25:30 as a time on the first day of its calendar.
        return f"{moment:%H:%M:%S} +1d" if moment.year <= 1900 else moment
    if not is_number(value):
        return value
    digits, words = _LITERAL.sub("", form).strip(), "".join(map("".join, _LITERAL.findall(form)))
    unit = "pct" if "%" in form else words.strip()
    if unit.lower().replace("/", "_") in _MEASURES:
        scale = 100 if "%" in digits else 0.001 if digits.endswith(",") else 1
        return f"{value * scale:.14e} {unit}"
    if re.fullmatch("00+", digits) and form.endswith(digits) and value >= 0 and value % 1 == 0:
        return words + str(int(value)).zfill(len(digits))
    return value
