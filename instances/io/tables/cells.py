"""Numbers as people type them: decimal commas, grouped digits, units and pairs of degrees."""

import datetime
import math
import re
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import FIELDS, LARGEST, is_number, shown
from dlrp.instances.io.tables.units import UNITS, converted

_NO_LIMIT = frozenset({"null", "none", "no limit", "unlimited"})
_NOTHING = _NO_LIMIT | {"", "-", "–", "—", "na", "n/a"}
"""Text that stands for an empty cell where a number belongs."""

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d+)?")
_WITH_UNIT = re.compile(r"(.*[\d.]) ?([a-z][a-z/]*)", re.I)
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dh\d\d|^\d{1,4}[-/]\d\d?[-/]\d", re.I)
_COMPASS = re.compile(r"([NSEW])? ?([\d.,]+) ?[°º]? ?([NSEW])?", re.I)
_SEXAGESIMAL = re.compile(r"(\d+) ?[°º] ?([\d.,]+) ?['′’] ?(?:([\d.,]+) ?(?:[\"″”]|''))?")
_LONGEST = 100


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing, or a word for nothing."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _NOTHING)


def lifts_limit(value: Any) -> bool:
    """Whether the value of a setting says that there is no limit."""
    return isinstance(value, str) and value.strip().lower() in _NO_LIMIT


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The marks, of "." and ",", that these cells use beyond doubt before decimals."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and len(cell) <= _LONGEST:
            text = _tidy(cell)
            if _PLAIN.fullmatch(text) and not _DOUBTFUL.fullmatch(text):
                marks.add("," if "," in text else ".")
    return marks


def number(
    cell: Any, dimension: str, size: Fraction = Fraction(1), marks: Collection[str] = "."
) -> float:
    """The value of a cell, in the instance's units. ``size`` is that of the column's unit.

    ``1,200`` is a decimal if its mark is among ``marks``, and an error otherwise.
    """
    if is_number(cell):
        huge = isinstance(cell, int) and abs(cell) > LARGEST**2
        return converted(math.inf if huge else float(cell), size)
    timed = isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
    if not timed and (not isinstance(cell, str) or len(cell) > _LONGEST):
        raise InputError(f"{shown(cell)} is not a number")
    text = _tidy(str(cell))
    if timed or _CLOCK.search(text):
        wanted = "give the time since the drones leave, as a number"
        advice = wanted if dimension == "time" else "a spreadsheet may have changed the number"
        raise InputError(f"{shown(text)} is a clock time or a date; {advice}")
    if text.startswith("="):
        raise InputError(f"{shown(text)} is a formula with no saved value; recalculate and save")
    if dimension == "money":
        text = text.strip("$€£¥ ")
    if (match := _WITH_UNIT.fullmatch(text)) and not _PLAIN.fullmatch(text):
        unit = match[2].lower().replace("/", "_")
        if unit in UNITS.get(dimension, ()):
            text, size = match[1], UNITS[dimension][unit]
    return converted(_decimal(text, marks), size)


def degrees(cell: Any, axis: str) -> float:
    """A latitude or longitude: a signed decimal, or with minutes, seconds or a compass letter."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return number(cell, "angle")
    text = _SEXAGESIMAL.sub(_as_degrees, _tidy(cell))
    match = _COMPASS.fullmatch(text)
    if not match or bool(match[1]) == bool(match[3]):
        return number(text.rstrip("°º "), "angle", marks=".,")
    letter = (match[1] or match[3]).upper()
    if letter not in ("NS" if axis == "lat" else "EW"):
        raise InputError(f"{shown(cell)} is not a {'latitude' if axis == 'lat' else 'longitude'}")
    return _decimal(match[2], ".,") * (-1 if letter in "SW" else 1)


def pair(cell: Any) -> tuple[str, str]:
    """The two halves of a cell that holds "lat, lon"."""
    if isinstance(cell, tuple | list) and len(cell) == 2:
        return str(cell[0]), str(cell[1])
    text = _tidy(str(cell)[: 2 * _LONGEST])
    if point := re.fullmatch(r"POINT ?\( ?(\S+) (\S+?) ?\)", text, re.I):
        return point[2], point[1]  # well-known text puts the longitude first
    text = text.strip("()[] ")
    # Two bare whole numbers around a comma are likelier to be one number with a decimal comma.
    if not re.fullmatch(r"[+-]?\d+,\d+", text):
        for separator in (";", ", ", " ", ","):
            halves = [half.strip() for half in text.split(separator)]
            if len(halves) == 2 and all(re.search(r"\d", half) for half in halves):
                return halves[0], halves[1]
    raise InputError(f"{shown(cell)} is not a position; write it as 'lat, lon'")


def setting_value(name: str, given: Any) -> Any:
    """The value of one field, given alone. Only text needs reading."""
    if not isinstance(given, str):
        return given
    if not given.strip():
        raise InputError("the value is missing")
    if lifts_limit(given):
        return None
    dimension = FIELDS[name].dimension
    return degrees(given, name) if dimension == "angle" else number(given, dimension)


def _tidy(text: str) -> str:
    """Text with ordinary spaces and minus signs, and without a spreadsheet's marks for text."""
    return " ".join(text.replace("−", "-").replace("–", "-").split()).removeprefix("'")


def _as_degrees(match: re.Match[str]) -> str:
    whole, minutes, seconds = (_decimal(part or "0", ".,") for part in match.groups())
    return match[0] if max(minutes, seconds) >= 60 else repr(whole + minutes / 60 + seconds / 3600)


def _decimal(text: str, marks: Collection[str]) -> float:
    if (doubt := _DOUBTFUL.fullmatch(text)) and doubt[1] not in marks:
        whole, decimal = text.replace(doubt[1], ""), f"{float(text.replace(',', '.')):g}"
        clear = f"{decimal}0" if _DOUBTFUL.fullmatch(decimal) else decimal
        raise InputError(f"{shown(text)} is ambiguous; write {whole} or {clear}, as you mean it")
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    raise InputError(f"{shown(text)} is not a number")


def table_marks(columns: Iterable[Sequence[Any]], delimiter: str) -> set[str]:
    """The decimal marks that a table uses. With no evidence, semicolons leave it open."""
    marks = set().union(*map(decimal_marks, columns))
    return marks or (set() if delimiter == ";" else {"."})


def column_marks(column: Sequence[Any], of_table: set[str]) -> set[str]:
    """The marks that are surely decimal in a cell such as ``1,200`` of this column."""
    if own := decimal_marks(column):
        return own if len(own) == 1 else set()
    # Among whole numbers in the hundreds, such as 960, it is as likely to be 1200.
    hundreds = any(len(text := str(cell)) > 2 and text.isdigit() for cell in column)
    return of_table if len(of_table) == 1 and not hundreds else set()


def number_in(cell: Any, field: str, dimension: str, size: Fraction | None, marks: set[str]) -> Any:
    """The value of a cell that is not blank."""
    if dimension == "angle":
        return degrees(cell, field)
    return number(cell, dimension, size or Fraction(1), marks)
