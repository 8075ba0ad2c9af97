"""Values as people type them: decimal commas, grouped digits, units, times and degrees."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from dlrp.instances.clock import moment_of
from dlrp.instances.errors import InputError
from dlrp.instances.fields import CLOCKED, FIELDS, LARGEST, builtin, is_number, shown, stem
from dlrp.instances.units import UNITS, converted

_NO_LIMIT = frozenset({"null", "none", "no limit", "unlimited"})
_NOTHING = _NO_LIMIT | {"", "-", "–", "—", "na", "n/a"}
"""Text that stands for an empty cell where a number belongs."""

_SIMPLE = re.compile(r"-?\d{1,15}(\.\d\d?|\.\d{4,20})?")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d+)?")
_WITH_UNIT = re.compile(r"(.*[\d.]) ?([a-z][a-z/]*|%|(?-i:[\u4e00-\u9fff]+))", re.I)
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dh\d\d|^\d{1,4}[-/]\d\d?[-/]\d", re.I)
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ANGLE = re.compile(
    r"([NSEW]?) ?([+-]?) ?([\d.,]+)(?:(?: ?[°º˚d:] ?| )([\d.,]+)"
    r"(?:(?: ?['′’m:] ?| )([\d.,]+) ?(?:[\"″”]|''|′′|’’|(?<=\d)(?-i:s)(?= ?[NSEW]))?| ?['′’m])?"
    r"| ?[°º˚])? ?([NSEW]?)",
    re.I,
)
WINDS = re.findall(r"\w+", "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW")
_UNSEEN = dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")
_UNSEEN |= dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"), "")
_LOOKALIKES = {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
_LOOKALIKES |= {ord("−"): "-", ord("–"): "-", ord("٫"): ".", ord("∞"): "inf"}
_LONGEST = 100


class Style(NamedTuple):
    """How a column writes numbers: its unit's size, and what the mark in ``1,200`` surely is."""

    size: Fraction | None = None
    decimal: str = "."
    grouping: str = ""


_BARE, _EITHER_MARK = Style(), Style(decimal=".,")


def trimmed(text: str) -> str:
    """Text without the differences that cannot be seen, such as no-break spaces."""
    text = text if text.isascii() else unicodedata.normalize("NFC", text.translate(_UNSEEN))
    return text.strip() if text.isprintable() else re.sub("\r+\n?|\v", "\n", text.strip())


def label(cell: Any) -> str:
    """A cell as a name. A spreadsheet keeps the id 7 as 7.0."""
    return "" if cell is None else str(cell).removesuffix(".0" if is_number(cell) else "")


def folded(cell: Any) -> str:
    """A name without its case, accents and extra spaces, to compare with what a user typed."""
    text = unicodedata.normalize("NFKD", trimmed(label(cell))).casefold()
    return " ".join("".join(char for char in text if not "\u0300" <= char <= "\u036f").split())


def finder(ids: Sequence[str]) -> Callable[[Any], str | None]:
    """A function from a cell to the id that it names: as typed, or else but for case or accents."""
    exact, loose = set(ids), {folded(name): name for name in ids}
    return lambda cell: label(cell) if label(cell) in exact else loose.get(folded(cell))


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing, or a word for nothing."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _NOTHING)


def is_formula(cell: Any) -> bool:
    """Whether a cell holds a formula in place of its value."""
    return isinstance(cell, str) and cell.startswith("=")


def lifts_limit(value: Any) -> bool:
    """Whether the value of a setting says that there is no limit."""
    return isinstance(value, str) and value.strip().lower() in _NO_LIMIT


def is_given(cell: Any) -> bool:
    """Whether a cell holds a value, or says that there is no limit."""
    return lifts_limit(cell) or not is_blank(cell)


def is_timed(cell: Any) -> bool:
    """Whether a cell is a clock time or a duration."""
    return _duration(cell) is not None or bool(moment_of(tidy(cell)))


def unit_of(cell: Any) -> str:
    """The word that follows the number in a cell."""
    match = isinstance(cell, str) and _WITH_UNIT.fullmatch(tidy(cell[:_LONGEST]))
    return match[2].lower().replace("/", "_").replace("%", "pct") if match else ""


def field_value(name: str, cell: Any, style: Style = _BARE) -> Any:
    """The value of a field in a cell that is not blank. Clock times and ids stay as they are."""
    dimension = FIELDS[stem(name)].dimension
    if dimension in ("text", "ids", "mapping"):
        return _datum(cell, style) if dimension == "mapping" else label(cell)
    if dimension != "clock" and type(cell) is str and _SIMPLE.fullmatch(cell):
        cell = float(cell)
    if type(cell) is float:  # most cells, so they are spared the rest
        return converted(cell, style.size) if style.size else cell
    cell = tidy(cell)
    if dimension == "angle":
        return degrees(cell, name)
    if dimension == "clock":
        return str(cell) if isinstance(cell, datetime.timedelta) else cell
    if dimension == "time" and not is_number(cell) and is_timed(cell):
        return _time(name, cell)
    if dimension == "bearing" and isinstance(cell, str):
        point = re.sub(r"(ORTH|OUTH|AST|EST)(ERLY)?|[ -]", "", cell.upper())
        cell = 22.5 * WINDS.index(point) if point in WINDS else cell.rstrip("°º")
    return number(cell, dimension, style)


def setting_value(name: str, given: Any) -> Any:
    """The value of one field, given alone. Only text needs reading."""
    if not isinstance(given, str):
        return builtin(given, name)
    if not given.strip():
        raise InputError("the value is missing")
    return None if lifts_limit(given) else field_value(name, given)


def number(cell: Any, dimension: str, style: Style = _BARE) -> float:
    """A number, with any unit of this dimension, in the instance's units."""
    size = style.size or Fraction(1)
    if is_number(cell):
        huge = isinstance(cell, int) and abs(cell) > LARGEST**2
        return converted(math.inf if huge else float(cell), size)
    dated = isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
    if not dated and (not isinstance(cell, str) or len(cell) > _LONGEST):
        raise InputError(f"{shown(cell)} is not a number")
    text = tidy(str(cell))
    if dated or _CLOCK.search(text):
        wanted = "give the time since the start, or a clock time with start_time"
        advice = wanted if dimension == "time" else "a spreadsheet may have changed the number"
        raise InputError(f"{shown(text)} is a clock time or a date; {advice}")
    if is_formula(text):
        raise InputError("is a formula with no saved value; open the file, recalculate and save")
    if dimension == "money":
        text = text.strip("$€£¥ ")
    if (unit := unit_of(text)) in UNITS.get(dimension, ()):
        text, size = _WITH_UNIT.sub(r"\1", text), UNITS[dimension][unit]
    return converted(_decimal(text, style), size)


def degrees(cell: Any, axis: str) -> float:
    """A latitude or longitude: a signed decimal, or with minutes, seconds or a compass letter."""
    match = isinstance(cell, str) and _ANGLE.fullmatch(tidy(cell[:_LONGEST]))
    if not match:
        return number(cell, "angle", _EITHER_MARK)
    before, sign, *given, after = match.groups()
    parts = [_decimal(part, _EITHER_MARK) for part in given if part]
    letter, (plus, minus) = (before + after).upper(), "NS" if axis == "lat" else "EW"
    sound = all(part < 60 for part in parts[1:]) and not any(part % 1 for part in parts[:-1])
    if not sound or letter not in ("", plus, minus) or sign + letter in ("-" + plus, "+" + minus):
        raise InputError(f"{shown(cell)} is not a {'latitude' if axis == 'lat' else 'longitude'}")
    value = sum(part / 60**k for k, part in enumerate(parts))
    return -value if sign == "-" or letter == minus else value


def decimal_marks(cells: Iterable[Any]) -> str:
    """The marks, of "." and ",", that these cells use beyond doubt before decimals."""
    marks = set()
    for text in _numerals(cells):
        if grouped := _GROUPED.fullmatch(text):
            marks |= set() if _DOUBTFUL.fullmatch(text) else {*text} - {grouped[1]}
        elif _PLAIN.fullmatch(text):
            marks |= {*text}
    return "".join(mark for mark in ".," if mark in marks)


def style_of(
    column: Sequence[Any],
    size: Fraction | None,
    marks: str,
    delimiter: str,
    small: bool = False,
    peers: Sequence[Any] = (),
) -> Style:
    """What ``1,200`` means in this column, if the other numbers leave one reading.

    ``marks`` are the decimal marks of the whole table. Without any, semicolons leave it open, and
    so does text in a workbook, unless such values are ``small``: seldom in the thousands.
    ``peers`` are the same field's cells on other sheets.
    """
    texts = [text.lstrip("+-") for text in _numerals(column)]
    if not any(map(_DOUBTFUL.fullmatch, texts)):
        return Style(size)
    own = decimal_marks(column)
    mark = own or marks or ("" if delimiter == ";" or not (delimiter or small) else ".")
    if len(mark) != 1:
        return Style(size, "")
    texts += [text.lstrip("+-") for text in _numerals(peers)]
    texts += [label(abs(cell)) for cell in (*column, *peers) if is_number(cell)]
    others = [t for t in texts if _PLAIN.fullmatch(t) and not _DOUBTFUL.fullmatch(t)]
    digits = max((len(re.split("[.,]", text)[0].lstrip("0")) for text in others), default=0)
    # Beside 960, 1.200 may well be 1200. Beside 1500 or 2, 1,200 may well be 1.2.
    decimal = mark if own or digits < 3 else ""
    groups = marks == mark and (digits in (2, 3) or not (own or digits or small))
    return Style(size, decimal, ".,".replace(mark, "") if groups else "")


def grouped(column: Iterable[Any], style: Style) -> list[str]:
    """The numbers of a column that might have been decimals, but are read as thousands."""
    doubts = map(_DOUBTFUL.fullmatch, _numerals(column) if style.grouping else ())
    return [doubt[0] for doubt in doubts if doubt and doubt[1] == style.grouping]


def _numerals(cells: Iterable[Any]) -> list[str]:
    """The different texts among the cells, without their units."""
    distinct = dict.fromkeys(c for c in cells if isinstance(c, str) and len(c) <= _LONGEST)
    texts = map(tidy, distinct)
    return [_WITH_UNIT.sub(r"\1", t) if t[-1:].isalpha() else t.strip("$€£¥ ") for t in texts]


def tidy(cell: Any) -> Any:
    """Text with ordinary digits, spaces and signs, and without a spreadsheet's mark for text."""
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else cell.translate(_LOOKALIKES)
    return " ".join(text.split()).removeprefix("'")


def _decimal(text: str, style: Style) -> float:
    if (doubt := _DOUBTFUL.fullmatch(text)) and doubt[1] not in style.decimal:
        whole, decimal = text.replace(doubt[1], ""), f"{float(text.replace(',', '.')):g}"
        if doubt[1] == style.grouping:
            return float(whole)
        clear = f"{decimal}0" if _DOUBTFUL.fullmatch(decimal) else decimal
        raise InputError(f"{shown(text)} is ambiguous; write {whole} or {clear}, as you mean it")
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if digits := _GROUPED.fullmatch(text):
        return float(text.replace(digits[1], "").replace(",", "."))
    raise InputError(f"{shown(text)} is not a number")


def _datum(cell: Any, style: Style) -> Any:
    """A variant's value: a number or a truth value if it is written as one, but 007 is text."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float | list) else str(cell)
    numeral = _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell)
    if is_formula(cell) or (numeral and not re.match(r"0\d|\d{16}|\D+$", cell)):
        return number(cell, "", style)
    return {"true": True, "false": False}.get(cell.lower(), cell)


def _duration(cell: Any) -> float | None:
    """The seconds of a duration, or of hours, minutes and seconds such as ``0:02:00``."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    match = isinstance(cell, str | datetime.time) and _DURATION.fullmatch(str(cell)[:_LONGEST])
    sizes = (86_400, 3600, 60, 1)
    return (
        sum(k * float(n) for k, n in zip(sizes, match.groups("0"), strict=True)) if match else None
    )


def _time(name: str, cell: Any) -> Any:
    """A length of time in seconds. For a moment, what it means depends on the start."""
    if name in CLOCKED and moment_of(cell):
        return cell
    if (seconds := _duration(cell)) is None:
        raise InputError(f"{shown(cell)} is a clock time; write a duration as 2 min or 0:02:00")
    return datetime.timedelta(seconds=seconds) if name in CLOCKED else seconds
