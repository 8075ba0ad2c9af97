"""A front of bare (cost, time) pairs, from a table with the headers ``cost`` and ``time_s``."""

import math
from collections.abc import Sequence
from fractions import Fraction

from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed, shown
from dlrp.instances.io.draft import faults_in
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.cells import column_marks, table_marks
from dlrp.instances.io.tables.headers import recognised, unit_in, words
from dlrp.instances.io.tables.sheets import TOP_ROWS, Row, Sheet, shape_faults
from dlrp.instances.results.front import Front, Point

MAX_POINTS = 100_000


def front_from_tables(sheets: Sequence[Sheet], source: str) -> Front:
    """The front on the first sheet that has both headers."""
    for sheet in sheets:
        for position, header in enumerate(sheet.rows[:TOP_ROWS]):
            if columns := _objective_columns(header):
                points = _points(sheet, header, sheet.rows[position + 1 :], columns, source)
                return Front("", "heuristic", points)
    headers = [str(cell) for cell in sheets[0].split()[0].cells if cell is not None]
    if sum(bool(recognised(header)) for header in headers) > 2:
        raise InputError(f"{source}: is an instance, but a front is needed here")
    found = listed(map(shown, headers))
    raise InputError(f"{source}: a front needs one column 'cost' and one 'time_s'; it has {found}")


def _objective_columns(header: Row) -> list[tuple[int, Fraction]] | None:
    """The position and the size of the unit of the cost and of the time."""
    found: dict[str, list[tuple[int, Fraction]]] = {"cost": [], "time": []}
    for position, cell in enumerate(header.cells):
        name, *rest = words(str(cell)).split() or [""]
        size = unit_in(str(cell), "ready_s" if name == "time" else "opening_cost")
        if name in found and (not rest or (size and len(rest) == 1)):
            found[name].append((position, size or Fraction(1)))
    return found["cost"] + found["time"] if all(len(f) == 1 for f in found.values()) else None


def _points(
    sheet: Sheet, header: Row, body: list[Row], columns: list[tuple[int, Fraction]], source: str
) -> tuple[Point, ...]:
    given = [[row.cells[k] if k < len(row.cells) else None for row in body] for k, _ in columns]
    overall = table_marks(given, sheet.delimiter)
    faults = list(shape_faults(sheet, header, body).values())
    values: list[list[float]] = [[], []]
    for k, (name, dimension) in enumerate((("cost", "money"), ("time_s", "time"))):
        # Solvers print three decimals, and never group thousands with a point.
        marks = column_marks(given[k], overall) | ({"."} & overall)
        for row, cell in zip(body, given[k], strict=True):
            try:
                if cells.is_blank(cell):
                    raise InputError("is missing")
                values[k].append(cells.number(cell, dimension, columns[k][1], marks))
                if not math.isfinite(values[k][-1]):
                    raise InputError(f"{shown(cell)} is not a finite number")
            except InputError as error:
                faults.append(f"{sheet.where(row)}, {name}: {error}")
    if faults:
        raise faults_in(source, faults)
    return tuple(Point(cost, time_s) for cost, time_s in zip(*values, strict=True))
