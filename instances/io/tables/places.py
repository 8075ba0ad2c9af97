"""An instance from tables: one row a place, with settings in columns or on sheets of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import is_number, listed, require_few_places, shown
from dlrp.instances.geometry import look_like_degrees
from dlrp.instances.io.options import TableOptions, is_unset
from dlrp.instances.io.tables import cells, selection
from dlrp.instances.io.tables.columns import (
    SYSTEMS,
    Layout,
    choice_faults,
    match_columns,
    quoted,
    refuse_possible_rules,
)
from dlrp.instances.io.tables.distances import find_distances, read_distances
from dlrp.instances.io.tables.headers import recognised, words
from dlrp.instances.io.tables.rows import link_hospitals, read_rows, styles_of
from dlrp.instances.io.tables.selection import GROUP_OF, Places
from dlrp.instances.io.tables.settings import Settings
from dlrp.instances.io.tables.sheets import Sheet
from dlrp.instances.io.tables.table import Column, Table
from dlrp.instances.remarks import load_faults
from dlrp.instances.validation import PLACE_GROUPS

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
    every = [*(table for table, _ in tables), *fleet]
    options = options.for_headers(lambda header: any(table.find(header) for table in every))
    draft.faults += choice_faults(every, options)
    if any(table.find("cost") and table.find("time_s") for table, _ in tables):
        draft.faults.append("is a front, but an instance is needed here")
    draft.stop_on_faults()
    parts = [
        Places(table, match_columns(table, Layout(table.columns[:]), options, draft), group)
        for table, group in tables
    ]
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
    styles = [styles_of(part, parts, draft) for part in parts]
    settings = Settings(draft)
    for part, style in zip(parts, styles, strict=True):
        settings.add_columns(part.layout.columns, style)
    for sheet in (sheet for sheet in own if not _lists_types(sheet)):
        settings.add_sheet(sheet)
    others = [sheet for sheet in others if not distances or sheet is not distances.sheet]
    for sheet in (*others, *(part.table.title for part in parts)):
        settings.add_strays(sheet)
    extra = [column for table in fleet for column in settings.add_types(table, options)]
    shared = settings.finish()
    groups = selection.groups_of(parts, options, draft)
    for part, style, group in zip(parts, styles, groups, strict=True):
        read_rows(part, group, style, shared, options, draft)
    link_hospitals(draft, [hospital["id"] for hospital in draft.values("hospitals")])
    if distances:
        read_distances(distances, draft)
    _doubt_positions(parts[0], distances is None, draft)
    draft.faults += load_faults(draft)

    tell_ignored([*extra, *(c for part in parts for c in part.layout.spare)], others, draft)


def tell_ignored(columns: Sequence[Column], sheets: Sequence[Sheet], draft: Draft) -> None:
    """Name what was not read."""
    headers = (column.header for column in columns if column.sample)
    ignored = [shown(header) if header else "a column with no header" for header in headers]
    if ignored := ignored + [f"the sheet {sheet.title!r}" for sheet in sheets]:
        draft.notices.append(f"ignored as extra: {listed(dict.fromkeys(ignored), 30)}")


def _lists_types(sheet: Sheet) -> bool:
    """Whether a sheet has a row for each type of drone, and not one for each setting."""
    settings = any(recognised(f"drone {row.filled[0]}") for row in sheet.rows[1:])
    return words(sheet.title) in (*_DRONES, "drone") and not settings


def _place_sheets(
    sheets: Sequence[Sheet], options: TableOptions, draft: Draft
) -> list[tuple[Sheet, str | None]]:
    """The sheets that hold places, each with the group that its title gives."""
    named = [(sheet, group) for sheet in sheets if (group := GROUP_OF.get(words(sheet.title)))]
    if {group for _, group in named} == set(PLACE_GROUPS):
        return list(named)
    found = [s for s in sheets if s.holds_places(options.columns.values())] or sheets[:1]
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
    headers = listed(map(shown, table.header.filled), 20)
    if not table.rows:
        faults[:] = [f"has no rows below its header ({headers}); is the file truncated?"]
    elif absent:
        faults += [f"has no column for the {name}; {_HINTS[name]}" for name in absent]
        faults.append(f"its headers are {headers}")
    draft.faults += [f"{table.sheet.where(table.header)}: {fault}" for fault in faults]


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
