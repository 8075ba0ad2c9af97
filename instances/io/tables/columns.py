"""Which column of a table holds which field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import FIELDS, GROUPS, POSITION, is_number, listed, shown, suggestion
from dlrp.instances.geometry import look_like_degrees
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.tables import cells, headers
from dlrp.instances.io.tables.headers import dimension_of, recognised, words
from dlrp.instances.io.tables.units import UNITS

_SYSTEMS = (("x", "y"), ("lat", "lon"), ("position",), ("lon_lat",))
_LABELS = ("id", "kind", "position", "lon_lat")
"""Fields for which a table may well have a second column, such as a name beside an id."""


class TableOptions(NamedTuple):
    """What the user said about a table, and the keys that overrides will set afterwards."""

    columns: Mapping[str, str]
    hospital_kind: str | None
    overridden: frozenset[str]


class Column(NamedTuple):
    """A header, the cells below it, and the size of its unit if it states one."""

    header: str
    cells: list[Any]
    size: Fraction | None = None

    @property
    def filled(self) -> list[Any]:
        """The cells that hold something."""
        return [cell for cell in self.cells if not cells.is_blank(cell)]


@dataclass
class Layout:
    """The column of each field, and those left over."""

    columns: dict[str, Column] = field(default_factory=dict)
    spare: list[Column] = field(default_factory=list)
    chosen: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)


def match_columns(
    given: Sequence[Column], group: str | None, options: TableOptions, draft: Draft
) -> Layout:
    """Assign columns to fields: the user's choices first, then the headers that are known.

    ``group`` is "hospitals" or "sites" if the table holds only those.
    """
    layout = Layout(spare=list(given))
    _take_chosen(layout, options.columns)
    _take_recognised(layout)
    if options.hospital_kind is not None and "kind" not in layout.chosen:
        _find_kind(layout, options.hospital_kind, draft)
    _settle_position(layout)
    _refuse_near_misses(layout, group)
    _check_units(layout, draft)
    return layout


def is_unset(header: str) -> bool:
    """Whether ``--column FIELD=`` says that no column holds the field."""
    return header.strip().lower() in ("", "none")


def _take_chosen(layout: Layout, choices: Mapping[str, str]) -> None:
    given = list(layout.spare)
    for name, header in ((str(name), str(header)) for name, header in choices.items()):
        meaning = recognised(name)
        if meaning is None:
            advice = suggestion(name, headers.TABLE_FIELDS)
            layout.faults.append(f"--column: there is no field {shown(name)}; {advice}")
            continue
        found = [c for c in given if c.header == header.strip()]
        found = found or [c for c in given if words(c.header) == words(header) != ""]
        if found or is_unset(header):
            layout.chosen.add(meaning.field)
        if not found:
            continue
        stated = headers.unit_in(found[0].header, meaning.field)
        if len(found) > 1:
            layout.faults.append(f"--column: {len(found)} columns are headed {shown(header)}")
        elif stated and meaning.size not in (None, 1, stated):
            layout.faults.append(f"--column: {name} and {shown(header)} are in different units")
        layout.columns[meaning.field] = found[0]._replace(size=stated or meaning.size)
        layout.spare = [column for column in layout.spare if column is not found[0]]
    lat, lon = layout.columns.get("lat"), layout.columns.get("lon")
    if lat and lon and lat.header == lon.header:
        del layout.columns["lat"], layout.columns["lon"]
        layout.columns["position"] = lat
        layout.chosen.add("position")


def _take_recognised(layout: Layout) -> None:
    known = [(meaning, c) for c in layout.spare if (meaning := recognised(c.header))]
    ranks: dict[str, int] = {}
    for (name, size, rank), column in sorted(known, key=lambda item: item[0].rank):
        if name in layout.chosen or (name == "position" and not _holds_pairs(column)):
            continue
        if name not in layout.columns:
            layout.columns[name], ranks[name] = column._replace(size=size), rank
        elif (name in _LABELS and rank > ranks[name]) or not column.filled:
            continue
        else:
            first = layout.columns[name].header
            layout.faults.append(
                f"the columns {first!r} and {column.header!r} both give {name}; "
                f"remove one, or choose with --column {name}=HEADER"
            )
        layout.spare = [other for other in layout.spare if other is not column]


def _holds_pairs(column: Column) -> bool:
    """Whether a column such as "location" holds degrees and not addresses."""
    for cell in column.filled[:20]:
        try:
            cells.degrees(cells.pair(cell)[0], "lat")
        except InputError:
            continue
        return True
    return False


def _find_kind(layout: Layout, hospital_kind: str, draft: Draft) -> None:
    """Use the one column that holds the hospitals' kind, unless the known one does."""

    def holds(column: Column) -> bool:
        return any(same_kind(cell, hospital_kind) for cell in column.cells)

    usual = layout.columns.get("kind")
    found = [] if usual and holds(usual) else [column for column in layout.spare if holds(column)]
    if len(found) == 1:
        layout.columns["kind"] = found[0]
        layout.spare = [c for c in (*layout.spare, usual) if c and c is not found[0]]
        draft.notices.append(f"the kinds were taken from {found[0].header!r}")


def same_kind(cell: Any, kind: str) -> bool:
    """Whether a cell names this kind, whatever its case, accents and spaces."""
    text, wanted = shown(cell) if is_number(cell) else str(cell), str(kind)
    return cell is not None and (words(text) or text) == (words(wanted) or wanted)


def _settle_position(layout: Layout) -> None:
    """Keep one way to place the rows. The user's choice wins, and x/y with degrees is a doubt."""
    columns = layout.columns
    present = [s for s in _SYSTEMS if any(name in columns and columns[name].filled for name in s)]
    present = [s for s in present if layout.chosen & set(s) & columns.keys()] or present
    present = [s for s in present if set(s) <= columns.keys()] or present
    if len(present) > 1 and present[0] == ("x", "y"):
        ways = (" ".join(f"--column {n}={_quoted(columns, n)}" for n in s) for s in present[:2])
        layout.faults.append(f"has both x/y and lat/lon; choose with {', or with '.join(ways)}")
    for system in _SYSTEMS:
        if system not in present[:1]:
            layout.spare += [columns.pop(name) for name in system if name in columns]
        elif absent := [name for name in system if name not in columns]:
            layout.faults.append(
                f"has no column for {absent[0]}; name it with --column {absent[0]}=HEADER"
            )


def _quoted(columns: Mapping[str, Column], name: str) -> str:
    header = columns[name].header if name in columns else "HEADER"
    return header if re.fullmatch(r"\w+", header) else f'"{header}"'


def _refuse_near_misses(layout: Layout, group: str | None) -> None:
    """A column of numbers that may be a field must not be dropped as an extra."""
    taken = layout.columns.keys() | layout.chosen
    if any(set(system) <= layout.columns.keys() for system in _SYSTEMS):
        taken |= POSITION.keys()
    if group:
        taken |= FIELDS.keys() - GROUPS[group].keys()
    for column in layout.spare[:200]:
        if recognised(column.header) or not any(map(_is_numeric, column.filled)):
            continue
        spelled, hinted = headers.near_misses(column.header)
        missing = [name for name in (spelled, *hinted) if name and name not in taken]
        if missing and dimension_of(name := missing[0]):
            layout.faults.append(
                f"the column {shown(column.header)} is not known; did you mean {name}? Rename it, "
                f"or use --column {name}={_quoted({name: column}, name)}; "
                f"to leave it out, use --column {name}=none"
            )


def _is_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(re.fullmatch(r"\W?[\d\s.,:]+ ?[\w/]{0,9}", cell[:99]))


def _check_units(layout: Layout, draft: Draft) -> None:
    """Say what was converted or assumed, and refuse what would be a guess."""
    changed, assumed = [], []
    for name, column in layout.columns.items():
        dimension = dimension_of(name)
        if dimension not in UNITS or dimension in ("angle", "money") or not column.filled:
            continue
        unit = next(iter(UNITS[dimension])).replace("_", "/")
        bare = [cell for cell in column.filled if not re.search(r"\d ?[a-zA-Z/]+$", str(cell)[:99])]
        if column.size not in (None, 1) or len(bare) < len(column.filled):
            changed.append(f"{column.header!r} to {unit}")
        if column.size or not bare or name in layout.chosen or dimension == "length":
            continue
        # A bare "capacity" may count beds, and a bare time is as often in minutes as in seconds.
        if name in ("delivery_kg", "pickup_kg", "drone.payload_kg"):
            assumed.append(repr(column.header))
        else:
            other = f" or {name.removesuffix('_s')}_min" if dimension == "time" else ""
            layout.faults.append(
                f"the column {column.header!r} has no unit; rename it {name}{other}, "
                f"or use --column {name}={_quoted(layout.columns, name)}; "
                f"to leave it out, use --column {name}=none"
            )
    if changed:
        draft.notices.append(f"converted {listed(changed)}")
    if assumed:
        draft.notices.append(f"with no unit given, read {listed(assumed)} as kilograms")


def degrees_doubt(layout: Layout, places: Sequence[Mapping[str, Any]]) -> str | None:
    """The fault of x and y that state no unit and look like degrees."""
    x, y = layout.columns.get("x"), layout.columns.get("y")
    points = [(p["x"], p["y"]) for p in places if is_number(p.get("x")) and is_number(p.get("y"))]
    if not x or not y or x.size or y.size or not points or not np.isfinite(points).all():
        return None
    if not look_like_degrees(np.array(points)):
        return None
    across, up = _quoted(layout.columns, "x"), _quoted(layout.columns, "y")
    return (
        f"{x.header!r} and {y.header!r} look like degrees, but x and y are metres; for degrees use "
        f"--column lon={across} --column lat={up}, and for metres head them x_m and y_m"
    )
