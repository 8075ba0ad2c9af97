"""Fronts of (cost, time) pairs, from a table with those headers or of two bare columns."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

from dlrp.instances.draft import faults_in
from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed, shown
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import is_quantity
from dlrp.instances.io.tables.headers import unit_in, words
from dlrp.instances.io.tables.schedules import plan_in
from dlrp.instances.io.tables.sheets import TOP_ROWS, Row, Sheet, delimited_sheet
from dlrp.instances.io.tables.table import shape_faults
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Front, Point

MAX_POINTS = 100_000
_COMMENT = re.compile(
    r"(?m)^[ \t]*(?:#(?![A-Z/0]+[!?]|N/A|[,;])|%|//)[#% \t]*(?:[\w ]+:)?([^\r\n]*)"
)
_OBJECTIVE = re.compile(r"(?:total )?(costs?|time|makespan|value)(?: in)?(?: (\w+))?")
_NUMBERED = re.compile(r"(?:f|v|x|z|obj|objective|col|column)? ?([012])")
_DIMENSIONS = {"cost": "money", "time_s": "time", "value": ""}
_RUN = re.compile(r"(run|seed|rep|replicate|trial|set|algorithm|solver|method)( id| no| name)?")


class _Layout(NamedTuple):
    """The position and the size of the unit of each objective, and what tells a run."""

    columns: dict[str, tuple[int, Fraction]]
    labels: Sequence[int] = ()
    measure: TimeMeasure = "total"


def front_sheet(text: str, source: str) -> Sheet:
    """The table in a text, whose columns may be parted by spaces, as solvers print them.

    Comments are left out, but for the last one at the top that names the columns.
    """
    first = re.search(r"(?m)^[ \t]*[^\s#%/]", text)
    comments = _COMMENT.findall(text[: first.start() if first else 0])
    text = _COMMENT.sub("", text)
    lines = [line for line in text[:20_000].splitlines()[:99] if line.strip()]
    spaced = all(re.fullmatch(r"\s*[\d,.]*\d +[\d,.]+\s*", line) for line in lines)
    if spaced or not re.search("[,;\t|]", "".join(lines)):
        tabbed = "sep=\t\n" + "\n".join("\t".join(_parts(line)) for line in text.splitlines())
        sheet = delimited_sheet(tabbed, source, MAX_POINTS)
        sheet = sheet._replace(rows=[Row(row.number - 1, row.cells) for row in sheet.rows])
    else:
        sheet = delimited_sheet(text, source, MAX_POINTS)
    width = len(sheet.rows[0].cells)
    names = (_parts(re.sub(r"[,;\t|]| (vs\.?|and) ", " ", comment)) for comment in comments)
    fitting = (n for n in names if len(n) == width and not any(map(is_quantity, n)))
    headers = [Row(0, n) for n in fitting if any(map(_objective, n))]
    bare = any(map(is_quantity, sheet.rows[0].cells))
    return sheet._replace(rows=[*headers[-1:], *sheet.rows]) if bare else sheet


def runs_in_tables(sheets: Sequence[Sheet], source: str) -> list[Front]:
    """The runs on each sheet that has both headers, or else a schedule, or pairs of numbers."""
    runs = []
    for sheet in sheets:
        for position, header in enumerate(sheet.rows[:TOP_ROWS]):
            if (plan := plan_in(sheet, position, source)) is not None:
                return [Front("", "heuristic", (Point(math.nan, math.nan, plan),))]
            if layout := _named(header):
                runs += _runs(sheet, header, sheet.rows[position + 1 :], layout, source)
                break
    return runs or [run for sheet in sheets for run in _bare_runs(sheet, source)]


def _parts(line: str) -> list[str]:
    """The words of a line. A unit in brackets stays with its header."""
    return re.findall(r"(?i)(?:total )?\S+(?: +[(\[]\w+[)\]]| in \w+)?", line)


def _objective(cell: object) -> re.Match[str] | None:
    return _OBJECTIVE.fullmatch(words(str(cell)))


def _named(header: Row) -> _Layout | None:
    """The layout under a header that names one cost, and one time or value, in known units."""
    found = []
    names = [words(str(cell)) for cell in header.cells]
    for position, name in enumerate(names):
        if match := _objective(name):
            field = next((field for field in _DIMENSIONS if field in match[1]), "time_s")
            if size := unit_in(match[2], _DIMENSIONS[field]) if match[2] else Fraction(1):
                found.append((field, (position, size)))
    if "cost" not in (columns := dict(found)) or not 1 < len(found) == len(columns):
        return None
    latest = any("makespan" in names[position] for position, _ in columns.values())
    labels = [k for k, name in enumerate(names) if _RUN.fullmatch(name)]
    return _Layout(columns, labels, "latest" if latest else "total")


def _bare_runs(sheet: Sheet, source: str) -> list[Front]:
    """The runs in two columns that have no header, or only numbers for one, as pandas writes."""
    first, *rest = sheet.rows
    filled = [k for k, cell in enumerate(first.cells) if cell is not None]
    numbers = [_NUMBERED.fullmatch(words(cells.label(first.cells[k]))) for k in filled]
    order = [number[1] if number else "" for number in numbers]
    if rest and sorted(order) in (["0", "1"], ["1", "2"]) and not _is_small(rest[0], filled):
        columns = filled if order == sorted(order) else filled[::-1]
        return _runs(sheet, first, rest, _bare(*columns), source)
    if all(len(row.filled) == 2 for row in sheet.rows) and all(map(is_quantity, first.filled)):
        return _runs(sheet, first, sheet.rows, _bare(*filled), source)
    if sheet.holds_places():
        raise InputError(f"{source}: is an instance, but a front is needed here")
    raise InputError(
        f"{source}: a front needs one column 'cost' and one 'time_s', or two bare columns of "
        f"numbers; it has {listed(shown(str(cell)) for cell in sheet.split()[0].filled)}"
    )


def _bare(cost: int, time: int) -> _Layout:
    return _Layout({"cost": (cost, Fraction(1)), "time_s": (time, Fraction(1))})


def _is_small(row: Row, filled: list[int]) -> bool:
    """Whether a row has one-digit numbers, beside which "1 2" above it is a point too."""
    return all(re.fullmatch(r"\d(\.\d*)?", cells.label(c)) for c in row.cells[filled[0] :])


def _runs(sheet: Sheet, header: Row, body: list[Row], layout: _Layout, source: str) -> list[Front]:
    """A column such as "seed" tells runs apart, or else blank lines, comments or a new header."""
    headed = header not in body[:1]
    body = [row for row in body if not (headed and row.cells == header.cells)]
    points = _points(sheet, header, body, layout, source)
    groups: dict[object, list[Point]] = {}
    for count, (row, point) in enumerate(zip(body, points, strict=True)):
        label = [cell for k, cell in enumerate(row.cells) if k in layout.labels]
        groups.setdefault(str(label) if layout.labels else row.number - count, []).append(point)
    # Spacing alone, or a note of the seed that found each point, does not break up one front.
    steps = {(b.cost > a.cost, b.second > a.second) for a, b in pairwise(points)}
    spacing = len(groups) == len(points) or (headed and not layout.labels)
    whole = not points or (spacing and steps in ({(True, False)}, {(False, True)}))
    runs = [points] if whole else groups.values()
    return [Front("", "heuristic", tuple(run), time_measure=layout.measure) for run in runs]


def _points(
    sheet: Sheet, header: Row, body: list[Row], layout: _Layout, source: str
) -> list[Point]:
    given = {name: [row.at(k) for row in body] for name, (k, _) in layout.columns.items()}
    marks = cells.decimal_marks(chain(*given.values()))
    faults = list(shape_faults(sheet, header, body).values())
    points: list[dict[str, Any]] = [{"time_s": math.nan} for _ in body]
    for name, column in given.items():
        style = cells.style_of(column, layout.columns[name][1], marks, sheet.delimiter)
        # Solvers print three decimals, and never group thousands with a point.
        style = style if "," in marks else style._replace(decimal=".")
        for row, cell, point in zip(body, column, points, strict=True):
            try:
                if cells.is_blank(cell):
                    raise InputError("is missing")
                point[name] = cells.number(cell, _DIMENSIONS[name], style)
                if not math.isfinite(point[name]):
                    raise InputError(f"{shown(cell)} is not a finite number")
            except InputError as error:
                faults.append(f"{sheet.where(row)}, {name}: {error}")
    if faults:
        raise faults_in(source, faults)
    return [Point(**point) for point in points]
