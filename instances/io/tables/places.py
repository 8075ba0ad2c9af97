"""An instance from tables: one row a place, with settings in columns or on a sheet of their own."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, is_number, listed, require_few_places, shown, suggestion
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.cells import column_marks, number_in, table_marks
from dlrp.instances.io.tables.columns import (
    Column,
    Layout,
    TableOptions,
    degrees_doubt,
    is_unset,
    match_columns,
    same_kind,
)
from dlrp.instances.io.tables.headers import dimension_of, recognised, words
from dlrp.instances.io.tables.settings import read_distances, read_setting_columns, read_settings
from dlrp.instances.io.tables.sheets import Row, Sheet, shape_faults

_KINDS = {
    "hospitals": ("hospital", "depot", "hub", "base", "ch"),
    "sites": ("site", "clinic", "customer", "client", "epn"),
}
_GROUP_OF = {word + end: group for group in _KINDS for word in _KINDS[group] for end in ("", "s")}
_LOADS = ("delivery_kg", "pickup_kg")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z0-9/ ]+[!?])")


def read_tables(sheets: Sequence[Sheet], options: TableOptions, draft: Draft) -> None:
    """Fill the draft from the one table of a text file, or from the sheets of a workbook."""
    titled = {words(sheet.title): sheet for sheet in sheets}
    settings, distances = titled.get("settings"), titled.get("distances")
    others = [sheet for sheet in sheets if sheet is not settings and sheet is not distances]
    tables = _place_tables(others, options, draft)
    _check_choices([sheet for sheet, _ in tables], options, draft)
    ignored = [f"the sheet {s.title!r}" for s in others if all(s is not t for t, _ in tables)]
    parts = [_Table(sheet, group, options, draft) for sheet, group in tables]
    require_few_places(sum(len(part.body) for part in parts), draft.source)
    for part in parts:
        part.check_columns(needs_position=distances is None)
    draft.stop_on_faults()
    for part in parts:
        part.read_rows()
    if settings:
        read_settings(settings, draft)
    if distances:
        read_distances(distances, draft)
    elif doubt := degrees_doubt(parts[0].layout, draft.values("hospitals", "sites")):
        draft.faults.append(doubt)
    _require_loads(options, draft)
    spare = [c.header for part in parts for c in part.layout.spare if c.filled]
    if ignored := [shown(h) if h else "a column with no header" for h in spare] + ignored:
        draft.notices.append(f"ignored as extra: {listed(dict.fromkeys(ignored), 30)}")


def _place_tables(
    sheets: Sequence[Sheet], options: TableOptions, draft: Draft
) -> list[tuple[Sheet, str | None]]:
    """The sheets that hold places, each with the group that its title gives."""
    named = [(sheet, group) for sheet in sheets if (group := _GROUP_OF.get(words(sheet.title)))]
    if {group for _, group in named} == _KINDS.keys():
        return list(named)
    wanted = {words(str(header)) for header in options.columns.values()}

    def holds_places(sheet: Sheet) -> bool:
        headers = [str(cell) for cell in sheet.split()[0].cells if cell is not None]
        return sum(bool(recognised(text)) or words(text) in wanted for text in headers) > 2

    found = [sheet for sheet in sheets if holds_places(sheet)] or sheets[:1]
    if len(found) != 1:
        raise InputError(
            f"{draft.source}: needs one sheet of places, or the sheets 'hospitals' and 'sites'; "
            f"it has {listed(repr(sheet.title) for sheet in found) or 'none'}"
        )
    return [(found[0], None)]


def _check_choices(sheets: Sequence[Sheet], options: TableOptions, draft: Draft) -> None:
    headers = [str(cell) for sheet in sheets for cell in sheet.split()[0].cells if cell is not None]
    known = {words(header) for header in headers}
    for header in map(str, options.columns.values()):
        if words(header) not in known and not is_unset(header):
            advice = suggestion(header, headers)
            draft.faults.append(f"--column: there is no column {shown(header)}; {advice}")
    if {"cost", "time s"} <= known:
        draft.faults.append("is a front, but an instance is needed here")
    draft.stop_on_faults()


def _require_loads(options: TableOptions, draft: Draft) -> None:
    sites = draft.values("sites")
    given = any(name in site for site in sites for name in _LOADS)
    later = any(key.startswith("sites.") and key.endswith(_LOADS) for key in options.overridden)
    if sites and not given and not later:
        draft.faults.append(
            "no site has a load; add a delivery_kg or pickup_kg column, name yours with "
            "--column delivery_kg=HEADER, or give every site one with --set sites.delivery_kg=1"
        )


class _Table:
    """One sheet of places. ``group`` is that of all its rows, if its title says so."""

    def __init__(self, sheet: Sheet, group: str | None, options: TableOptions, draft: Draft):
        self.sheet, self.group, self.draft = sheet, group, draft
        self.hospital_kind = options.hospital_kind
        self.header, body = sheet.split()
        self.body = [row for row in body if not self._is_aside(row)]
        if _ends_in_total(self.body):
            draft.notices.append(f"ignored {sheet.where(self.body.pop())}, which holds totals")
        self.misshapen = shape_faults(sheet, self.header, self.body)
        padded = zip_longest(self.header.cells, *(row.cells for row in self.body))
        columns = [Column("" if top is None else str(top), list(below)) for top, *below in padded]
        self.layout: Layout = match_columns(columns, group, options, draft)

    def check_columns(self, needs_position: bool) -> None:
        """Name what is wrong with the header, which would make every row wrong."""
        columns, faults = self.layout.columns, self.layout.faults
        absent = [] if "id" in columns else ["id"]
        absent += [] if self.group or "kind" in columns else ["kind"]
        if needs_position and not columns.keys() & {"x", "y", "lat", "lon", "position", "lon_lat"}:
            absent.append("position")
        hints = {
            "id": "name it with --column id=HEADER",
            "kind": "name it with --column kind=HEADER, and its value for a hospital with "
            "--hospital-kind VALUE",
            "position": "add lat and lon or x and y, or name yours with --column lat=HEADER "
            "--column lon=HEADER, or with --column position=HEADER if one cell holds both",
        }
        headers = listed((shown(cell) for cell in self.header.cells if cell is not None), 20)
        if not self.body:
            faults[:] = [f"has no rows below its header ({headers}); is the file truncated?"]
        elif absent:
            faults += [f"has no column for the {name}; {hints[name]}" for name in absent]
            faults.append(f"its headers are {headers}")
        self.draft.faults += [f"{self.sheet.where(self.header)}: {fault}" for fault in faults]

    def read_rows(self) -> None:
        """Add a record for each row, and the settings that stand in columns."""
        columns, draft = self.layout.columns, self.draft
        numeric = {name: column for name, column in columns.items() if dimension_of(name)}
        overall = table_marks((column.cells for column in numeric.values()), self.sheet.delimiter)
        self.marks = {name: column_marks(column.cells, overall) for name, column in numeric.items()}
        self.misplaced: Counter[str] = Counter()
        groups = self._groups()
        for position, (row, group) in enumerate(zip(self.body, groups, strict=True)):
            if row.number in self.misshapen:
                draft.faults.append(self.misshapen[row.number])
            else:
                draft.add(group, self.sheet.where(row), self._values(position, group))
        read_setting_columns(columns, self.marks, draft)
        worded = (c for column in numeric.values() for c in column.cells if c and cells.is_blank(c))
        if blanks := listed(dict.fromkeys(map(shown, worded))):
            draft.notices.append(f"read {blanks} as an empty cell")
        if overall == {","}:
            draft.notices.append("read commas in numbers as decimal marks")
        if both := columns.get("position") or columns.get("lon_lat"):
            order = "latitude, longitude" if "position" in columns else "longitude, latitude"
            draft.notices.append(f"read {both.header!r} as {order}")
        if self.misplaced:
            counts = (f"{what} ({count})" for what, count in self.misplaced.items())
            draft.notices.append(f"ignored values that do not apply: {listed(counts)}")

    def _is_aside(self, row: Row) -> bool:
        """Whether the row is a comment, or the header again where two tables were joined."""
        first, *rest = row.cells
        comment = isinstance(first, str) and first.startswith("# ") and not any(rest)
        return comment or row.cells == self.header.cells

    def _groups(self) -> list[str]:
        """The group of each row. One of unknown kind passes for a site, to be checked further."""
        column = self.layout.columns.get("kind")
        if self.group or column is None:
            return [self.group or "sites"] * len(self.body)
        if (wanted := self.hospital_kind) is not None:
            groups = ["hospitals" if same_kind(cell, wanted) else "sites" for cell in column.cells]
            if "hospitals" not in groups:
                kinds = dict.fromkeys(str(cell) for cell in column.filled)
                self.draft.faults.append(
                    f"--hospital-kind: no row has {shown(wanted)} under {column.header!r}; "
                    f"{suggestion(str(wanted), kinds)}"
                )
            rest = Counter(shown(c or "") for c in column.cells if not same_kind(c, wanted))
            counts = listed(f"{kind} ({count})" for kind, count in rest.items())
            self.draft.notices.append(f"took as sites the kinds {counts}")
            return groups
        known = [_GROUP_OF.get(words(str(cell))) for cell in column.cells]
        strangers: dict[str, list[Row]] = {}
        for row, cell, group in zip(self.body, column.cells, known, strict=True):
            if group is None and row.number not in self.misshapen:
                strangers.setdefault(shown(cell or ""), []).append(row)
        for kind, (first, *more) in strangers.items():
            also = f" (also in row {listed(str(row.number) for row in more)})" if more else ""
            self.draft.faults.append(
                f"{self.sheet.where(first)}, kind: {kind} is neither 'hospital' nor 'site'{also}; "
                "with --hospital-kind VALUE, rows of every other kind are sites"
            )
        return [group or "sites" for group in known]

    def _values(self, position: int, group: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, column in self.layout.columns.items():
            cell = column.cells[position]
            if name == "kind" or "." in name or (name != "id" and cells.is_blank(cell)):
                continue
            try:
                if name == "id":
                    values["id"] = _id(cell)
                elif name in ("position", "lon_lat"):
                    lat, lon = cells.pair(cell)[:: 1 if name == "position" else -1]
                    values |= {"lat": cells.degrees(lat, "lat"), "lon": cells.degrees(lon, "lon")}
                elif name in GROUPS[group]:
                    marks = self.marks[name]
                    values[name] = number_in(cell, name, dimension_of(name), column.size, marks)
                elif cell not in (0, "0"):
                    self.misplaced[f"{name} for {group}"] += 1
            except InputError as error:
                where = self.sheet.where(self.body[position])
                self.draft.faults.append(f"{where}, {name}: {error}")
                values |= _stand_in(name, where)
        return values


def _ends_in_total(body: Sequence[Row]) -> bool:
    """Whether the last row is labelled as a total and holds the sum of a column."""
    label = next((cell for cell in body[-1].cells if cell is not None), "") if body else ""
    if not re.fullmatch(r"(grand |sub)?(totals?|sum)", words(str(label))):
        return False
    for *above, last in zip_longest(*(row.cells for row in body)):
        with suppress(InputError):
            parts = [cells.number(cell, "", marks=".,") for cell in above if cell is not None]
            if parts and math.isclose(sum(parts), cells.number(last, "", marks=".,"), rel_tol=1e-6):
                return True
    return False


def _stand_in(name: str, where: str) -> dict[str, Any]:
    """A valid value in place of a faulty cell, so that its fault is told once."""
    if name in ("position", "lon_lat"):
        return {"lat": 0, "lon": 0}
    return {name: where if name == "id" else 0}


def _id(cell: Any) -> Any:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(f"{cell} is a date or a time; format the ids as text, and type it again")
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        raise InputError(f"{shown(cell)} is a spreadsheet's error")
    if cell is None:
        return None
    return str(cell).removesuffix(".0") if is_number(cell) else str(cell)
