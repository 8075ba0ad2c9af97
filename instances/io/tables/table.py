"""The table on a sheet: its columns, without the titles, units, totals and notes around them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import compress, filterfalse, islice, zip_longest
from typing import Any, NamedTuple

from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.headers import dimension_of, recognised, unit_in, words
from dlrp.instances.io.tables.sheets import Row, Sheet

_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*|:?-{3,}:?")
_NOTE_WORDS = "source|note|generated|exported|printed|updated|page"
_NOTE = re.compile(rf"[#*©] |```|({_NOTE_WORDS})s?\b.*[:\d]", re.I)


class Column(NamedTuple):
    """A header, the cells below it, its cell in a row of units, and the size of its unit."""

    header: str
    cells: list[Any]
    unit: str = ""
    size: Fraction | None = None

    @property
    def filled(self) -> list[Any]:
        """The cells that hold something."""
        return list(filterfalse(cells.is_blank, self.cells))

    @property
    def sample(self) -> list[Any]:
        """The first of those, which tell what a long column holds."""
        return list(islice(filterfalse(cells.is_blank, self.cells), 200))


class Table:
    """The header, the rows of data and the columns of a sheet, with notices on what was left."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.notices: list[str] = []
        self.header, below = sheet.split()
        self.title = sheet._replace(rows=sheet.rows[: -len(below) - 1])
        names = [cells.label(cell) for cell in self.header.cells]
        # The header comes again where two tables were joined.
        self.rows = [r for r in below if r.cells != self.header.cells and not _holds_tags(r)]
        units = self.rows.pop(0).cells if self.rows and _holds_units(self.rows[0], names) else []
        if units:
            self.notices.append(f"{sheet.where(self.header)}: read the row below as units")
        if notes := [str(row.number) for row in self.rows if _is_note(row)]:
            self.notices.append(f"ignored the notes in row {listed(notes)}")
            self.rows = list(filterfalse(_is_note, self.rows))
        if _ends_in_total(self.rows):
            self.notices.append(f"ignored {sheet.where(self.rows.pop())}, which holds totals")
        self.misshapen = shape_faults(sheet, self.header, self.rows)
        self.columns = [
            Column(name or "", list(below), "" if cells.is_blank(unit) or unit == name else unit)
            for name, unit, *below in zip_longest(names, units, *(row.cells for row in self.rows))
        ]

    def find(self, header: str) -> list[Column]:
        """The columns with this header, or failing that with its words."""
        exact = [column for column in self.columns if column.header == header.strip()]
        return exact or [
            column for column in self.columns if words(column.header) == words(header) != ""
        ]

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the other rows, from every column too."""
        for values in (self.rows, *(column.cells for column in self.columns)):
            values[:] = compress(values, wanted)


def shape_faults(sheet: Sheet, header: Row, body: Sequence[Row]) -> dict[int, str]:
    """By row number, the rows of text whose cells cannot be trusted to lie under their headers."""
    if not sheet.delimiter or not body:
        return {}
    width = len(header.cells)
    named = max(k + 1 for k, cell in enumerate(header.cells) if cell is not None)
    lengths = Counter(len(row.cells) for row in body)
    allowed = max(width, min(lengths)) if len(body) > 1 else width
    faults = {}
    for row in body:
        spills = any(cell is not None for cell in row.cells[width:])
        shifted = len(row.cells) > allowed or (len(lengths) > 1 and any(row.cells[named:]))
        if spills or shifted:
            faults[row.number] = (
                f"{sheet.where(row)}: has {len(row.cells)} cells, but the header has {named}; "
                f"if a name or a number holds {sheet.delimiter!r}, put it in quotes"
            )
    last = body[-1]
    if sheet.cut and len(last.cells) < named and sum(lengths[k] for k in range(named)) == 1:
        faults[last.number] = (
            f"{sheet.where(last)}: stops after {len(last.cells)} of {named} cells; "
            "the file looks truncated"
        )
    return faults


def _holds_tags(row: Row) -> bool:
    """Whether this is a row of HXL tags, such as ``#geo+lat``, or a ruled line."""
    return len(given := row.filled) > 1 and all(_TAG.fullmatch(str(cell)) for cell in given)


def _holds_units(row: Row, names: Sequence[str]) -> bool:
    """Whether the row has no number, and a unit under a header that may take one."""

    def is_unit(name: str, cell: str) -> bool:
        if meaning := recognised(name):
            return bool(unit_in(cell.replace("°", "deg"), dimension_of(meaning.field)))
        short = len(cell) < 12 and " " not in cell and (len(cell) > 1 or cell.islower())
        return short and any(unit_in(cell, k) for k in ("mass", "time", "angle", "speed", "length"))

    given = [(name, cell) for name, cell in zip_longest(names, row.cells) if cell is not None]
    if not all(isinstance(cell, str) and not re.match(r"\W*\d", cell) for _, cell in given):
        return False
    return any(is_unit(name or "", cell) or "hh:mm" in cell.lower() for name, cell in given)


def _is_note(row: Row) -> bool:
    first, *rest = row.filled
    return not rest and isinstance(first, str) and bool(_NOTE.match(first[:200]))


def _ends_in_total(body: Sequence[Row]) -> bool:
    """Whether the last row is labelled as a total and holds the sum of a column."""
    if not (body and re.fullmatch(r"(grand |sub)?(totals?|sum)", words(str(body[-1].filled[0])))):
        return False
    for *above, last in zip_longest(*(row.cells for row in body)):
        if cells.is_formula(last):
            return True
        with suppress(InputError):
            filled = [cell for cell in above if cell is not None]
            *parts, total = (
                cells.number(c, "", cells.Style(decimal=".,")) for c in (*filled, last)
            )
            if parts and math.isclose(sum(parts), total, rel_tol=1e-6):
                return True
    return False
