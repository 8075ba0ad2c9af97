"""What tables say besides places: the drones, the costs, the wind, the clock and the name."""

import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, KEYS, listed, parted, shown, suggestion
from dlrp.instances.io.options import TableOptions, is_unset
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import is_quantity, quoted, style_of, with_unit
from dlrp.instances.io.tables.headers import Meaning, dimension_of, recognised, resembled, words
from dlrp.instances.io.tables.sheets import Row, Sheet
from dlrp.instances.io.tables.table import Column, Table
from dlrp.instances.timing import checked
from dlrp.instances.units import UNITS
from dlrp.instances.validation import PLACE_GROUPS

_OF_PLACES = tuple(f"{group}.{name}" for group in PLACE_GROUPS for name in GROUPS[group])
_OF_EXTRA = re.compile(r"(hospitals|sites)\.extra\..")
_TYPE_IDS = ("id", "name", "type", "drone", "drone type", "model")
_SEARCHED = 200
_OWN_PRICES = {"costs.drone": "drone.cost", "costs.per_m": "drone.per_m"}


class _Setting(NamedTuple):
    key: str
    cell: Any
    style: cells.Style
    where: str


class Settings:
    """Collects settings, under the keys of ``--set``, and then adds them to a draft."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.found: list[_Setting] = []
        self.types: dict[str, str] = {}

    def add_columns(self, columns: Mapping[str, Column], styles: Mapping[str, cells.Style]) -> None:
        """In a table of places, a setting is a column with one value, on any of its rows."""
        for key, column in ((key, column) for key, column in columns.items() if parted(key)[0]):
            given = {str(cell): cell for cell in column.cells if cell is not None}
            where, style = f"the column {column.header!r}", styles.get(key, cells.Style())
            if len(given) > 1:
                told = listed(map(shown, given), 4)
                self.draft.faults.append(f"{where}: must hold one value, not {told}")
            else:
                self.found += [_Setting(key, cell, style, where) for cell in given.values()]
            if given and key.startswith("drone.") and "drone" not in words(column.header):
                self.draft.notices.append(f"took {where} as {key}")

    def add_sheet(self, sheet: Sheet) -> None:
        """A sheet of names and values, such as ``drone.speed_m_s`` and 15, and perhaps units."""
        under = slice(None)
        for position, row in enumerate(sheet.rows):
            name, *rest = row.filled
            where, label = sheet.where(row), "instance name" if name == "name" else str(name)
            said = [words(cells.label(cell)).replace(" ", "_") for cell in row.cells]
            given = [cell for cell in row.cells[under] if cell is not None and cell is not name]
            if "value" in said and not any(map(is_quantity, rest)):
                under = slice(said.index("value"), said.index("value") + 1)
            elif meaning := _meaning(label, sheet.title):
                units = UNITS.get(dimension_of(meaning.field), ())
                unit = next((word for word in said if word in units), "")
                doubts: list[str] = []
                column = Column(label, given[:1], unit, meaning.size)
                style = style_of(meaning.field, with_unit(meaning.field, column, False, doubts))
                self.found += [_Setting(meaning.field, cell, style, where) for cell in given[:1]]
                if doubts:
                    fault = f"{shown(label)} has no unit, or two; write {meaning.field}"
                    self.draft.faults.append(f"{where}: {fault}")
            elif rest or position:
                advice = suggestion(label, ["name", *KEYS])
                self.draft.faults.append(f"{where}: unknown setting {shown(label)}; {advice}")

    def add_strays(self, sheet: Sheet) -> None:
        """Rows that are otherwise ignored: their settings count, and any other rule is refused."""
        for row, below in pairwise([*sheet.rows[:_SEARCHED], Row(0, [])]):
            given = [(k, cell) for k, cell in enumerate(row.cells[:_SEARCHED]) if cell is not None]
            for (k, name), (_, beside) in pairwise([*given, (0, None)]):
                if not (isinstance(name, str) and _names_rule(name)):
                    continue
                if k == given[0][0] and _is_value(beside) and _meaning(name, ""):
                    self.add_sheet(sheet._replace(rows=[row]))
                elif any(map(_is_value, [beside, *below.cells[k : k + 1]])):
                    self.draft.faults.append(
                        f"{sheet.where(row)}: {shown(name)} may state a rule, but is not read "
                        "here; move it to the places or to a sheet 'settings' or 'drones'"
                        + f", or use --column {quoted(sheet.title)}=none"
                        * bool(sheet.title)
                    )

    def add_types(self, table: Table, options: TableOptions) -> list[Column]:
        """A sheet with a row for each type of drone. Returns the columns that it ignores."""
        sheet, extra = table.sheet, []
        faults: list[str] = []
        unwanted = {words(name) for name, header in options.columns.items() if is_unset(header)}
        named = (column for name in _TYPE_IDS for column in table.find(name))
        ids = next(named, Column("", [f"type {k + 1}" for k in range(len(table.rows))]))
        rows = list(zip(map(cells.label, ids.cells), table.rows, strict=True))
        for name, row in rows:
            if not name or name in self.types:
                problem = f"{shown(name)} is repeated" if name else "is missing"
                self.draft.faults.append(f"{sheet.where(row)}, id: {problem}")
            self.types[name] = sheet.where(row)
        for column in table.columns:
            if column is ids or words(column.header) in unwanted or set(column.cells) <= {None}:
                continue
            meaning = _meaning(column.header, "drone")
            key = _OWN_PRICES.get(meaning.field, meaning.field) if meaning else ""
            if meaning and key.startswith("drone."):
                style = style_of(
                    key, with_unit(key, column._replace(size=meaning.size), False, faults)
                )
                for (name, row), cell in zip(rows, column.cells, strict=True):
                    if cells.is_given(cell):
                        own = key.replace("drone.", f"drones.{name}.")
                        self.found.append(_Setting(own, cell, style, sheet.where(row)))
            elif any(map(is_quantity, column.filled)):
                advice = suggestion(column.header, GROUPS["drones"])
                faults.append(
                    f"the column {shown(column.header)} is not known; {advice} "
                    f"To leave it out, use --column {quoted(column.header)}=none"
                )
            else:
                extra.append(column)
        self.draft.faults += [f"{sheet.where(table.header)}: {fault}" for fault in faults]
        self.draft.notices += table.notices
        return extra

    def finish(self) -> dict[str, dict[str, Any]]:
        """Add the records. Returns what is set for all hospitals, and for all sites."""
        draft = self.draft
        values: dict[str, dict[str, Any]] = {f"drones.{name}": {} for name in self.types}
        for key, cell, style, where in self.found:
            owner, name = parted(key)
            try:
                value = _value(owner.partition(".")[0], name, cell, style)
                if values.setdefault(owner, {}).setdefault(name, value) != value:
                    raise InputError("is given twice, with different values")
            except InputError as error:
                draft.faults.append(f"{where}, {key.removeprefix('instance.')}: {error}")
                continue
            if style.size not in (None, 1) and where.startswith("sheet"):
                draft.notices.append(f"{where}: converted {shown(cell)} to {key}={shown(value)}")
        draft.name = values.get("instance", {}).pop("name", draft.name)
        shared = {group: values.pop(group, {}) for group in PLACE_GROUPS}
        for owner, given in values.items():
            group, _, name = owner.partition(".")
            draft.add(group, self.types.get(name, owner), {"id": name, **given} if name else given)
        return shared


def _value(group: str, name: str, cell: Any, style: cells.Style) -> Any:
    if name in ("name", "hospitals"):
        return cells.label(cell)
    value = None if cells.lifts_limit(cell) else cells.field_value(name, cell, style)
    return checked(group, name, value)


def _meaning(label: str, title: str) -> Meaning | None:
    """The setting that a label names, on a sheet of this title."""
    if label in _OF_PLACES or _OF_EXTRA.match(label):
        return Meaning(label, Fraction(1))
    if label.startswith("extra."):
        return recognised(f"{title}.{label}")
    prefixes = ("", title, "" if words(label) == "cost" else "drone")
    readings = (recognised(f"{prefix} {label}".strip()) for prefix in prefixes)
    return next((meaning for meaning in readings if meaning and "." in meaning.field), None)


def _names_rule(label: str) -> bool:
    """Whether a label is that of a setting, or of a number that a place may have."""
    if meaning := recognised(label):
        return bool(dimension_of(meaning.field))
    dotted = re.fullmatch(r"(drones?|costs|wind|sites|hospitals)\.\S+", label)
    return bool(dotted or (len(label) < 30 and any("." in name for name in resembled(label))))


def _is_value(cell: Any) -> bool:
    return is_quantity(cell) or cells.lifts_limit(cell) or cell in cells.WINDS
