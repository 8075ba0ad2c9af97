"""A front of (cost, time) pairs, from a table with those headers or of two bare columns."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed, shown
from dlrp.instances.io.draft import faults_in
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import is_quantity
from dlrp.instances.io.tables.headers import recognised, unit_in, words
from dlrp.instances.io.tables.sheets import TOP_ROWS, Row, Sheet, delimited_sheet
from dlrp.instances.io.tables.table import shape_faults
from dlrp.instances.results.front import Front, Point

MAX_POINTS = 100_000


def front_sheet(text: str, source: str) -> Sheet:
    """The table in a text, whose columns may be parted by spaces, as solvers print them."""
    lines = [line for line in text[:20_000].splitlines()[:99] if line.strip()[:1] not in "#"]
    spaced = all(re.fullmatch(r"\s*[\d,]*\d\s+[\d,]+\s*", line) for line in lines)
    if spaced or not re.search("[,;\t|]", "".join(lines)):
        text = "sep=\t\n" + re.sub(r"[ \t]+", "\t", re.sub(r"(?m)^(#?)[ \t]+", r"\1", text))
        sheet = delimited_sheet(text, source, MAX_POINTS)
        return sheet._replace(rows=[Row(row.number - 1, row.cells) for row in sheet.rows])
    return delimited_sheet(text, source, MAX_POINTS)


def front_from_tables(sheets: Sequence[Sheet], source: str) -> Front:
    """The front on the first sheet that has both headers, or else only pairs of numbers."""
    for sheet in sheets:
        for position, header in enumerate(sheet.rows[:TOP_ROWS]):
            if columns := _objective_columns(header):
                body = _without_comments(sheet.rows[position + 1 :])
                return _front(sheet, header, body, columns, source)
    body = _without_comments(sheets[0].rows)
    given = [[cell for cell in row.cells if cell is not None] for row in body]
    if given and all(len(pair) == 2 for pair in given) and all(map(is_quantity, given[0])):
        columns = [(k, Fraction(1)) for k, cell in enumerate(body[0].cells) if cell is not None]
        return _front(sheets[0], body[0], body, columns, source)
    headers = [str(cell) for cell in sheets[0].split()[0].cells if cell is not None]
    if sum(bool(recognised(header)) for header in headers) > 2:
        raise InputError(f"{source}: is an instance, but a front is needed here")
    raise InputError(
        f"{source}: a front needs one column 'cost' and one 'time_s', or two bare columns of "
        f"numbers; it has {listed(map(shown, headers))}"
    )


def _without_comments(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not re.match(r"#(?![A-Z/0]+[!?]?$)", str(row.cells[0]))]


def _objective_columns(header: Row) -> list[tuple[int, Fraction]] | None:
    """The position and the size of the unit of the cost and of the time."""
    found: dict[str, list[tuple[int, Fraction]]] = {"cost": [], "time": []}
    for position, cell in enumerate(header.cells):
        name, *rest = words(str(cell)).split() or [""]
        size = unit_in(str(cell), "time" if name == "time" else "money")
        if name in found and (not rest or (size and len(rest) == 1)):
            found[name].append((position, size or Fraction(1)))
    return found["cost"] + found["time"] if all(len(f) == 1 for f in found.values()) else None


def _front(
    sheet: Sheet, header: Row, body: list[Row], columns: list[tuple[int, Fraction]], source: str
) -> Front:
    given = [[row.cells[k] if k < len(row.cells) else None for row in body] for k, _ in columns]
    marks = cells.decimal_marks(given[0] + given[1])
    faults = list(shape_faults(sheet, header, body).values())
    values: list[list[float]] = [[], []]
    for k, (name, dimension) in enumerate((("cost", "money"), ("time_s", "time"))):
        style = cells.style_of(given[k], columns[k][1], marks, sheet.delimiter)
        # Solvers print three decimals, and never group thousands with a point.
        style = style if "," in marks else style._replace(decimal=".")
        for row, cell in zip(body, given[k], strict=True):
            try:
                if cells.is_blank(cell):
                    raise InputError("is missing")
                values[k].append(cells.number(cell, dimension, style))
                if not math.isfinite(values[k][-1]):
                    raise InputError(f"{shown(cell)} is not a finite number")
            except InputError as error:
                faults.append(f"{sheet.where(row)}, {name}: {error}")
    if faults:
        raise faults_in(source, faults)
    return Front("", "heuristic", tuple(map(Point, *values)))
