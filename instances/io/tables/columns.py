"""Which column holds which field. A column is understood, refused, or plainly irrelevant."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dlrp.instances.draft import Draft
from dlrp.instances.fields import FIELDS, GROUPS, MOMENTS, POSITION, listed, shown, suggestion
from dlrp.instances.io.options import TableOptions, is_unset
from dlrp.instances.io.tables import cells, headers
from dlrp.instances.io.tables.headers import dimension_of, recognised, unit_in, words
from dlrp.instances.io.tables.positions import PAIRS, fits, order_of
from dlrp.instances.io.tables.table import Column, Table
from dlrp.instances.units import UNITS

SYSTEMS = (("x", "y"), ("lat", "lon"), *((name,) for name in PAIRS))
_LABELS = ("id", "kind", *PAIRS)
"""Fields for which a table may well have a second column, such as a name beside an id."""
_STRAYS = {f"{group}.{name}" for group in ("hospitals", "sites") for name in FIELDS}
"""With these keys ``--column`` leaves a field out for one kind of place."""
_QUANTITY = re.compile(r"\W{0,2}\d[\d\W_T]*(?:[a-z]{1,9}\b[\d\W]*|h\d\d[\d\W]*){0,3}", re.I)
_DEADLINE = re.compile(r"dead ?line|\bdue\b|window|\btw\b|(deliver|return|ready) by")
"""Headers that state a rule even above words, such as "before noon"."""
_RECORD_KEEPING = re.compile(r"updat|creat|modif|\bedit|record|survey|submi|^time ?stamp$")


@dataclass
class Layout:
    """The columns left over, that of each field, and the fields that the user spoke for."""

    spare: list[Column]
    columns: dict[str, Column] = field(default_factory=dict)
    chosen: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)

    def take(self, name: str, column: Column, size: Any = None) -> None:
        """Give a field this column."""
        self.columns[name] = column._replace(size=size)
        self.leave([column])

    def leave(self, columns: Collection[Column]) -> None:
        """Ask no more about these columns."""
        self.spare = [c for c in self.spare if all(c.cells is not o.cells for o in columns)]


def match_columns(table: Table, layout: Layout, options: TableOptions, draft: Draft) -> Layout:
    """Assign the spare columns to fields: the user's choices first, then the known headers."""
    _take_chosen(layout, table, options.columns)
    _take_recognised(layout)
    ids = layout.columns.get("id")
    # Beside a place, "hospital" says who serves it, and a map's own numbers name nothing.
    unnamed = not (ids and ids.sample) or words(ids.header) in ("hospital", "feature id")
    if "place" in layout.columns and unnamed and "id" not in layout.chosen:
        layout.spare += [ids] if ids else []
        layout.columns["id"] = layout.columns.pop("place")
    if options.hospital_kinds and "kind" not in layout.chosen:
        _find_kind(layout, options.hospital_kinds, draft)
    layout.leave([column for header in options.where for column in table.find(header)])
    _settle_position(layout, ("x", "y") if draft.crs else ())
    for name, column in layout.columns.items():
        layout.columns[name] = with_unit(name, column, name in layout.chosen, layout.faults)
    _tell_units(layout.columns, draft)
    return layout


def kind_key(cell: Any) -> str:
    """A kind, whatever its case, accents and spaces."""
    return words(cells.label(cell)) or cells.label(cell)


def quoted(header: str) -> str:
    """A header as it is typed in a command."""
    return header if re.fullmatch(r"\w+", header) else f'"{header}"'


def is_quantity(cell: Any) -> bool:
    """Whether a cell is a number, a time or a range of them, and not prose."""
    if isinstance(cell, str):
        return cells.is_formula(cell) or bool(_QUANTITY.fullmatch(cell[:60]))
    return cell is not None and not isinstance(cell, bool)


def with_unit(name: str, column: Column, chosen: bool, faults: list[str]) -> Column:
    """The column with its unit, from its header or the row of units. A guess is a fault."""
    dimension, header = dimension_of(name), column.header
    if dimension not in UNITS or dimension in ("angle", "money", "bearing"):
        return column
    size, bare = column.size, name.rpartition(".")[2]
    if column.unit and not (dimension == "time" and ":" in column.unit):
        size = unit_in(column.unit, dimension)
        if not size or unit_in(header, dimension) not in (None, size):
            faults.append(
                f"the column {header!r} cannot be in {shown(column.unit)}, the unit below"
            )
    # A bare "capacity" may count beds, "deliveries" births, and a bare time is often in minutes.
    weighs = bare in ("delivery_kg", "pickup_kg", "payload_kg") and not words(header).endswith("s")
    if not (size or chosen or weighs or dimension in ("length", "share")) and _bare(column):
        other = f" or {bare.removesuffix('_s')}_min" if dimension == "time" else ""
        faults.append(
            f"the column {header!r} has no unit; rename it {bare}{other}, or use "
            f"--column {name}={quoted(header)}; to leave it out, use --column {quoted(header)}=none"
        )
    return column._replace(size=size)


def style_of(
    name: str, column: Column, marks: str = "", delimiter: str = "", peers: Sequence[Any] = ()
) -> cells.Style:
    """How the column of a field writes its numbers."""
    small = dimension_of(name) not in ("length", "money", "time") and (column.size or 1) > 0.1
    small |= (column.size or 1) > 1 or name.endswith("per_m")
    return cells.style_of(column.cells, column.size, marks, delimiter, small, peers)


def _bare(column: Column) -> bool:
    """Whether any cell relies on the column for its unit."""
    return not all(cells.unit_of(cell) or cells.is_timed(cell) for cell in column.filled)


def _take_chosen(layout: Layout, table: Table, choices: Mapping[str, str]) -> None:
    for name, header in choices.items():
        meaning, found = recognised(name), table.find(header)
        if not found and is_unset(header):
            layout.leave(table.find(name))
            if meaning and (meaning.field == name or not table.find(name)):
                layout.chosen.add(meaning.field)
        elif meaning and found:
            stated = unit_in(found[0].header, dimension_of(meaning.field))
            if len(found) > 1:
                layout.faults.append(f"--column: {len(found)} columns are headed {shown(header)}")
            elif stated and meaning.size not in (None, 1, stated):
                layout.faults.append(f"--column: {name} and {shown(header)} are in different units")
            elif meaning.field in layout.columns:
                layout.faults.append(f"--column: {meaning.field} is given twice")
            layout.take(meaning.field, found[0], stated or meaning.size)
            layout.chosen.add(meaning.field)
    lat, lon = layout.columns.get("lat"), layout.columns.get("lon")
    if lat and lon and lat.header == lon.header:
        del layout.columns["lat"], layout.columns["lon"]
        layout.columns["lat_lon"] = lat
        layout.chosen.add("lat_lon")


def choice_faults(tables: Collection[Table], options: TableOptions) -> list[str]:
    """The fields and headers that the options name, and that do not exist."""
    names = [column.header for table in tables for column in table.columns]

    def absent(header: str) -> bool:
        return not any(table.find(header) for table in tables)

    faults = [
        f"--column: there is no field {shown(name)}; {suggestion(name, headers.TABLE_FIELDS)}"
        for name, header in options.columns.items()
        if not recognised(name) and not (is_unset(header) and (name in _STRAYS or not absent(name)))
    ]
    wanted = [("--column", header) for header in options.columns.values() if not is_unset(header)]
    return faults + [
        f"{option}: there is no column {shown(header)}; {suggestion(header, names)}"
        for option, header in (*wanted, *(("--where", header) for header in options.where))
        if absent(header)
    ]


def _take_recognised(layout: Layout) -> None:
    known = [(meaning, c) for c in layout.spare if (meaning := recognised(c.header))]
    ranks: dict[str, int] = {}
    for (name, size, rank), column in sorted(known, key=lambda item: item[0].rank):
        # A column such as "location" may hold addresses.
        if name in layout.chosen or (name == "position" and not _holds_pairs(column)):
            continue
        if name not in layout.columns or not layout.columns[name].sample:
            layout.take(name, column, size)
            ranks[name] = rank
        elif column.sample and not (name in _LABELS and rank > ranks[name]):
            layout.faults.append(
                f"the columns {layout.columns[name].header!r} and {column.header!r} both give "
                f"{name}; remove one, or choose with --column {name}=HEADER"
            )


def _holds_pairs(column: Column) -> bool:
    return any(fits(cell, order) for cell in column.sample[:20] for order in PAIRS[1:])


def _find_kind(layout: Layout, kinds: Collection[str], draft: Draft) -> None:
    """Use the one column that holds the hospitals' kinds, unless the known one does."""
    wanted = set(map(kind_key, kinds))

    def holds(column: Column) -> bool:
        return any(kind_key(text) in wanted for text in set(map(cells.label, column.cells)))

    usual = layout.columns.get("kind")
    found = [] if usual and holds(usual) else [column for column in layout.spare if holds(column)]
    if len(found) == 1:
        layout.take("kind", found[0])
        layout.spare += [usual] if usual else []
        draft.notices.append(f"the kinds were taken from {found[0].header!r}")


def _settle_position(layout: Layout, preferred: tuple[str, ...]) -> None:
    """Keep one way to place the rows. The user's choice wins, and x/y with degrees is a doubt."""
    columns = layout.columns
    present = [s for s in SYSTEMS if any(name in columns and columns[name].sample for name in s)]
    present = [s for s in present if layout.chosen & set(s) & columns.keys()] or present
    present = [s for s in present if set(s) <= columns.keys()] or present
    present = [s for s in present if s == preferred] or present
    if len(present) > 1 and present[0] == ("x", "y"):
        named = {name: quoted(column.header) for name, column in columns.items()}
        ways = (" ".join(f"--column {n}={named.get(n, 'HEADER')}" for n in s) for s in present[:2])
        layout.faults.append(f"has both x/y and lat/lon; choose with {', or with '.join(ways)}")
    for system in SYSTEMS:
        if system not in present[:1]:
            layout.spare += [columns.pop(name) for name in system if name in columns]
        elif absent := [name for name in system if name not in columns]:
            layout.faults.append(
                f"has no column for {absent[0]}; name it with --column {absent[0]}=HEADER"
            )
    if both := columns.pop("position", None):
        columns[(order := order_of(both.filled)) or "lat_lon"] = both
        if not order:
            layout.faults.append(
                f"the column {both.header!r} may be [lon, lat] or [lat, lon]; choose with "
                f"--column lon_lat={quoted(both.header)} or --column lat_lon={quoted(both.header)}"
            )


def refuse_possible_rules(layout: Layout, group: str | None, ids: set[str]) -> None:
    """A column is no extra if its header or its cells suggest a field that it could still give.

    A second column of moments may be a second rule, so there only the user's word settles it.
    ``group`` is that of all rows, if they have one, and ``ids`` are the folded ids of all places.
    """
    settled = set(layout.columns) | (FIELDS.keys() - GROUPS[group].keys() if group else set())
    settled = (settled - set(MOMENTS)) | layout.chosen
    if any(set(system) <= layout.columns.keys() for system in SYSTEMS):
        settled |= POSITION.keys()
    for column in layout.spare[:500]:
        names = [name for name in _suggested(column, ids) if name not in settled]
        if advice := _qualifies_another(column):
            layout.faults.append(f"the column {shown(column.header)} {advice}")
        elif names:
            header, name = quoted(column.header), headers.meant(column.header)
            name = "hospitals" if names == ["hospitals"] else name
            layout.faults.append(
                f"the column {shown(column.header)} is not known, but may hold a rule; "
                f"{f'did you mean {name}? Rename' if name else 'rename'} it, or use --column "
                f"{name or 'FIELD'}={header}; to leave it out, use --column {header}=none"
            )


def _qualifies_another(column: Column) -> str | None:
    """What to do about a column that changes the meaning of another."""
    header, held = words(column.header), set(map(cells.folded, column.sample))
    if "unit" in header and (held - {"kg", "s"}) & {*UNITS["mass"], *UNITS["time"]}:
        return "holds units; put each beside its number, as in 700 g"
    angular = re.search(r"\b(lat|lon|lng|hemi)|^(n ?s|e ?w)$", header)
    if angular and (held & {"s", "w", "south", "west"} or (held and unit_in(header, "time"))):
        return "holds part of a position; put all of it in one cell, as in 1 16 30 S"
    return None


def _suggested(column: Column, ids: set[str]) -> list[str]:
    """The fields that a column left over may be meant for, the likeliest first."""
    sample, header = column.sample, words(column.header)
    fields = headers.resembled(column.header) if sample else []
    if "hospitals" in fields:
        named = {cells.folded(part) for cell in sample for part in re.split("[;,|]", str(cell))}
        if named <= ids and len(named) < len(column.cells):  # and so not each row's own name
            return ["hospitals"]
    counts = any(map(is_quantity, sample)) or (sample and _DEADLINE.search(header))
    if recognised(column.header) or not counts:
        return []
    stated = f"{column.header} ({column.unit or cells.unit_of(sample[0])})".removesuffix(" ()")
    lasts = unit_in(stated, "time") and not re.search(r"\b(days?|per)\b", words(stated))
    timed = all(cells.is_timed(cell) and not re.search(r"\d{4}", str(cell)) for cell in sample)
    if lasts or timed or re.search(r"\btime\b(?! zone)", header):
        fields += ["deliver_by_s", "return_by_s"]
    if unit_in(stated, "mass"):
        fields += ["delivery_kg", "pickup_kg"]
    dropped = MOMENTS if _RECORD_KEEPING.search(header) else ()
    return [
        name for name in fields if dimension_of(name) not in ("", "ids") and name not in dropped
    ]


def _tell_units(columns: Mapping[str, Column], draft: Draft) -> None:
    """Say what was converted or assumed."""
    changed, assumed = [], []
    for name, column in columns.items():
        dimension = dimension_of(name)
        if dimension not in UNITS or dimension in ("angle", "money") or not column.sample:
            continue
        timed = name not in MOMENTS and any(map(cells.is_timed, column.sample))
        worded = timed or any(cells.unit_of(c) and not cells.is_timed(c) for c in column.sample)
        if column.size not in (None, 1) or worded:
            unit = next(iter(UNITS[dimension])).replace("_", "/")
            changed.append(f"{column.header!r} to {unit}")
        if dimension == "mass" and not column.size and _bare(column):
            assumed.append(repr(column.header))
    if changed:
        draft.notices.append(f"converted {listed(changed)}")
    if assumed:
        draft.notices.append(f"with no unit given, read {listed(assumed)} as kilograms")
