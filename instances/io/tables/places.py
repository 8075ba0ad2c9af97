"""An instance from tables: one row a place, with settings in columns or on sheets of their own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, is_number, listed, require_few_places, shown
from dlrp.instances.geometry import look_like_degrees
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.tables import cells, positions, selection
from dlrp.instances.io.tables.columns import (
    SYSTEMS,
    choice_faults,
    is_unset,
    match_columns,
    quoted,
    refuse_possible_rules,
    style_of,
)
from dlrp.instances.io.tables.distances import find_distances, read_distances
from dlrp.instances.io.tables.headers import dimension_of, recognised, words
from dlrp.instances.io.tables.selection import GROUP_OF, Places
from dlrp.instances.io.tables.settings import Settings
from dlrp.instances.io.tables.sheets import Row, Sheet
from dlrp.instances.io.tables.table import Table
from dlrp.instances.validation import PLACE_GROUPS

_LOADS = ("delivery_kg", "pickup_kg")
_SETTINGS = ("settings", "setting", "parameters", "drone", "costs", "wind")
_DRONES = ("drones", "drone types", "fleet", "vehicles")
_HINTS = {
    "id": "name it with --column id=HEADER",
    "kind": "name it with --column kind=HEADER, and its value for a hospital with "
    "--hospital-kind VALUE; or name the hospitals with --hospital ID",
    "position": "add lat and lon or x and y, or name yours with --column lat=HEADER "
    "--column lon=HEADER, or with --column position=HEADER if one cell holds both",
}


def read_tables(sheets: Sequence[Sheet], options: TableOptions, draft: Draft) -> None:
    """Fill the draft from the one table of a text file, or from the sheets of a workbook."""
    unset = {name for name, header in options.columns.items() if is_unset(header)}
    unwanted = {s.title for s in sheets if s.title in unset and not recognised(s.title)}
    sheets = [sheet for sheet in sheets if sheet.title not in unwanted]
    columns = {name: header for name, header in options.columns.items() if name not in unwanted}
    options = replace(options, columns=columns)
    own = [sheet for sheet in sheets if words(sheet.title) in (*_SETTINGS, *_DRONES)]
    others = [sheet for sheet in sheets if all(sheet is not taken for taken in own)]
    tables = [(Table(sheet), group) for sheet, group in _place_sheets(others, options, draft)]
    fleet = [Table(sheet) for sheet in own if _lists_types(sheet)]
    draft.faults += choice_faults([*(table for table, _ in tables), *fleet], options)
    if any(table.find("cost") and table.find("time_s") for table, _ in tables):
        draft.faults.append("is a front, but an instance is needed here")
    draft.stop_on_faults()
    parts = [Places(table, match_columns(table, options, draft), group) for table, group in tables]
    ids = {cells.folded(cell) for part in parts for cell in part.cells("id")}
    others = [sheet for sheet in others if all(sheet is not part.table.sheet for part in parts)]
    distances = find_distances(others, ids, draft)
    for part in parts:
        refuse_possible_rules(part.layout, part.group, ids)
        _check_header(part, options, distances is None, draft)
    draft.stop_on_faults()

    selection.pick_rows(parts, options, draft)
    require_few_places(sum(len(part.table.rows) for part in parts), draft.source)
    selection.name_rows(parts, draft)
    styles = [_styles(part, parts, draft) for part in parts]
    settings = Settings(draft)
    for part, style in zip(parts, styles, strict=True):
        settings.add_columns(part.layout.columns, style)
    for sheet in (sheet for sheet in own if not _lists_types(sheet)):
        settings.add_sheet(sheet)
    others = [sheet for sheet in others if not distances or sheet is not distances.sheet]
    for sheet in (*others, *(part.table.title for part in parts)):
        settings.add_strays(sheet)
    extra = [header for table in fleet for header in settings.add_types(table, options)]
    shared = settings.finish()
    groups = selection.groups_of(parts, options, draft)
    for part, style, group in zip(parts, styles, groups, strict=True):
        _read_rows(part, group, style, shared, options, draft)
    _link_hospitals(draft)
    if distances:
        read_distances(distances, draft)
    _doubt_positions(parts[0], distances is None, draft)
    _require_loads(draft)

    extra += [column.header for part in parts for column in part.layout.spare if column.filled]
    ignored = [shown(header) if header else "a column with no header" for header in extra]
    ignored += [f"the sheet {sheet.title!r}" for sheet in others]
    if ignored:
        draft.notices.append(f"ignored as extra: {listed(dict.fromkeys(ignored), 30)}")


def _lists_types(sheet: Sheet) -> bool:
    """Whether a sheet has a row for each type of drone, and not one for each setting."""
    first = (next(cell for cell in row.cells if cell is not None) for row in sheet.rows)
    settings = any(recognised(f"drone {cell}") for cell in list(first)[1:])
    return words(sheet.title) in (*_DRONES, "drone") and not settings


def _place_sheets(
    sheets: Sequence[Sheet], options: TableOptions, draft: Draft
) -> list[tuple[Sheet, str | None]]:
    """The sheets that hold places, each with the group that its title gives."""
    named = [(sheet, group) for sheet in sheets if (group := GROUP_OF.get(words(sheet.title)))]
    if {group for _, group in named} == set(PLACE_GROUPS):
        return list(named)
    wanted = set(map(words, options.columns.values()))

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


def _check_header(part: Places, options: TableOptions, needs_position: bool, draft: Draft) -> None:
    """Name what is wrong with the header, which would make every row wrong."""
    table, columns, faults = part.table, part.layout.columns, part.layout.faults
    absent = [] if "id" in columns else ["id"]
    if "kind" not in columns and not (part.group or options.hospitals):
        absent.append("kind")
    if needs_position and not any(name in columns for system in SYSTEMS for name in system):
        absent.append("position")
    headers = listed((shown(cell) for cell in table.header.cells if cell is not None), 20)
    if not table.rows:
        faults[:] = [f"has no rows below its header ({headers}); is the file truncated?"]
    elif absent:
        faults += [f"has no column for the {name}; {_HINTS[name]}" for name in absent]
        faults.append(f"its headers are {headers}")
    draft.faults += [f"{table.sheet.where(table.header)}: {fault}" for fault in faults]


def _styles(part: Places, parts: Sequence[Places], draft: Draft) -> dict[str, cells.Style]:
    """How each column of numbers is written, with a notice on each reading that was chosen."""
    numeric = {n: c for n, c in part.layout.columns.items() if dimension_of(n) not in ("", "ids")}
    marks = cells.decimal_marks(cell for column in numeric.values() for cell in column.cells)
    styles, thousands = {}, []
    for name, column in numeric.items():
        # A coordinate system has its own feet.
        if draft.crs and name in ("x", "y") and (column.size or 1) < 1:
            column = column._replace(size=None)
        peers = [cell for other in parts if other is not part for cell in other.cells(name)]
        styles[name] = style_of(name, column, marks, part.table.sheet.delimiter, peers)
        thousands += (
            cells.grouped(column.cells, styles[name]) if dimension_of(name) != "angle" else []
        )
    worded = (c for n, column in numeric.items() for c in column.cells if c and "." not in n)
    if blanks := listed(dict.fromkeys(map(shown, filter(cells.is_blank, worded)))):
        draft.notices.append(f"read {blanks} as an empty cell")
    if marks == ",":
        draft.notices.append("read commas in numbers as decimal marks")
    if thousands:
        told = listed(map(shown, dict.fromkeys(thousands)), 3)
        draft.notices.append(f"read {told} as thousands: the decimal mark elsewhere is {marks!r}")
    return styles


def _read_rows(
    part: Places,
    groups: Sequence[str],
    styles: Mapping[str, cells.Style],
    shared: Mapping[str, Mapping[str, Any]],
    options: TableOptions,
    draft: Draft,
) -> None:
    """Add a record for each row. ``shared`` fills the empty cells of each group."""
    table, columns = part.table, part.layout.columns
    fields = {name: c.cells for name, c in columns.items() if name != "kind" and "." not in name}
    misplaced: dict[str, list[Row]] = {}
    for k, (row, group) in enumerate(zip(table.rows, groups, strict=True)):
        if row.number in table.misshapen:
            draft.faults.append(table.misshapen[row.number])
            continue
        where, values = table.sheet.where(row), dict(shared[group])
        for name, column in fields.items():
            cell = column[k]
            try:
                if name == "id" or (name == "hospitals" and group == "sites" and cell is not None):
                    values[name] = cell
                elif cells.is_blank(cell):
                    continue
                elif name in positions.PAIRS:
                    values |= {"lat": 0, "lon": 0}
                    values["lat"], values["lon"] = positions.position(cell, name)
                elif name in GROUPS[group]:
                    values[name] = 0  # stays if the cell is faulty, so that it is told once
                    values[name] = cells.field_value(name, cell, styles[name])
                elif cell != values.get("id") and not re.fullmatch(r"0[0.,:]*( ?\D+)?", str(cell)):
                    misplaced.setdefault(f"{group}.{name}", []).append(row)
            except InputError as error:
                draft.faults.append(f"{where}, {name}: {error}")
        draft.add(group, where, values)
    draft.notices += table.notices
    for key, rows in misplaced.items():
        if not is_unset(options.columns.get(key, key)):
            kind, name = key.split(".")
            draft.faults.append(
                f"{table.sheet.where(rows[0])}, {name}: {kind} have no such field, yet it is given "
                f"for {len(rows):,} of them; move it to the others, or leave it out with "
                f"--column {key}=none"
            )


def _link_hospitals(draft: Draft) -> None:
    """Turn each site's cell of hospitals into their ids."""
    ids = [hospital["id"] for hospital in draft.values("hospitals")]
    known = {cells.folded(name): name for name in ids} | {name: name for name in ids}
    for site in (site for site in draft.values("sites") if "hospitals" in site):
        cell = site.pop("hospitals")
        text = ";".join(map(cells.label, cell if isinstance(cell, list | tuple) else [cell]))
        if text in known or not (cells.is_blank(text) or text.lower() in ("all", "any")):
            names = [text] if text in known else filter(None, map(str.strip, text.split(";")))
            site["hospitals"] = [known.get(n) or known.get(cells.folded(n), n) for n in names]


def _doubt_positions(part: Places, needed: bool, draft: Draft) -> None:
    """Advise on rows with no position, and refuse x and y that look like degrees."""
    places = draft.values(*PLACE_GROUPS)
    if needed and not all({"x", "y"} <= p.keys() or {"lat", "lon"} <= p.keys() for p in places):
        draft.faults.append("some rows have no position; --skip-incomplete leaves them out")
    x, y = part.layout.columns.get("x"), part.layout.columns.get("y")
    points = [(p["x"], p["y"]) for p in places if is_number(p.get("x")) and is_number(p.get("y"))]
    if draft.crs or not (x and y and points) or not np.isfinite(points).all():
        return
    if x.size or y.size:
        draft.ruled_out = ("degrees", "projected")
    elif needed and "degrees" not in draft.accepted and look_like_degrees(np.array(points)):
        draft.faults.append(
            f"{x.header!r} and {y.header!r} look like degrees, but x and y are metres; for degrees "
            f"use --column lon={quoted(x.header)} --column lat={quoted(y.header)}, and for metres "
            "head them x_m and y_m, or give --accept degrees"
        )


def _require_loads(draft: Draft) -> None:
    sites = draft.values("sites")
    given = any(name in site for site in sites for name in _LOADS)
    later = any(key.startswith("sites.") and key.endswith(_LOADS) for key in draft.overridden)
    if sites and not given and not later:
        draft.faults.append(
            "no site has a load; add a delivery_kg or pickup_kg column, name yours with "
            "--column delivery_kg=HEADER, or give every site one with --set sites.delivery_kg=1"
        )
