"""Which rows of a list are places, what each is called, and which are hospitals."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

from dlrp.instances.draft import Draft
from dlrp.instances.fields import listed, shown, suggestion
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.tables.cells import folded, is_formula, label
from dlrp.instances.io.tables.columns import SYSTEMS, Layout, kind_key, quoted
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.table import Table

_KINDS = {
    "hospitals": ("hospital", "depot", "hub", "base", "ch"),
    "sites": ("site", "clinic", "customer", "client", "epn"),
}
GROUP_OF = {word + end: group for group in _KINDS for word in _KINDS[group] for end in ("", "s")}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z0-9/ ]+[!?])|Err:\d+")


class Places(NamedTuple):
    """One table of places. ``group`` is that of all its rows, if its title says so."""

    table: Table
    layout: Layout
    group: str | None

    def cells(self, name: str) -> list[Any]:
        """The cells of a field, blank if it has no column."""
        column = self.layout.columns.get(name)
        return column.cells if column else [None] * len(self.table.rows)


def pick_rows(parts: Sequence[Places], options: TableOptions, draft: Draft) -> None:
    """Drop the rows that ``--where`` and ``--skip-incomplete`` leave out."""
    # Values are looked for in the whole list, so that only a misspelt one is an error.
    kinds = {label(cell) for part in parts for cell in part.cells("kind")}
    _require("--hospital-kind", options.hospital_kinds, kinds, kind_key, draft)
    filters: dict[str, set[str]] = {}
    for header, values in options.where.items():  # one header may be typed in two ways
        filters.setdefault(words(header) or header, set()).update(map(folded, values))
        found = {label(c) for part in parts for k in part.table.find(header) for c in k.cells}
        if any(map(is_formula, found - set(values))):
            draft.faults.append(f"--where {header}: holds a formula with no saved value")
        _require(f"--where {header}", values, found, folded, draft)
    before = sum(len(part.table.rows) for part in parts)
    draft.left_out = {label(cell) for part in parts for cell in part.cells("id")}
    for (table, _, _), (header, wanted) in product(parts, filters.items()):
        for column in table.find(header)[:1]:
            matching = {text for text in set(map(label, column.cells)) if folded(text) in wanted}
            # The cells of a misshapen row may have moved, so any of them counts.
            table.keep([
                label(cell) in matching
                or (row.number in table.misshapen and not matching.isdisjoint(row.cells))
                for row, cell in zip(table.rows, column.cells, strict=True)
            ])  # fmt: skip
    if filters:
        kept = sum(len(part.table.rows) for part in parts)
        (draft.notices if kept else draft.faults).append(
            f"--where kept {kept:,} of {before:,} rows"
        )
    draft.stop_on_faults()
    for part in parts if options.skip_incomplete else ():
        placed = _placed(part)
        rows = zip(part.table.rows, part.cells("id"), placed, strict=True)
        if left := [shown(name or f"row {row.number}") for row, name, kept in rows if not kept]:
            draft.notices.append(f"left out {len(left):,} with no position: {listed(left, 100)}")
            part.table.keep(placed)
    draft.left_out -= {label(cell) for part in parts for cell in part.cells("id")}


def name_rows(parts: Sequence[Places], draft: Draft) -> None:
    """Turn the cells of ids into text, and number the repeats in a column that the user chose."""
    taken = {label(cell) for part in parts for cell in part.cells("id")}
    seen: Counter[str] = Counter()
    renamed = []
    for part in parts:
        ids = part.cells("id")
        for position, (row, cell) in enumerate(zip(part.table.rows, ids, strict=True)):
            ids[position] = name = label(cell)
            if fault := id_fault(cell):
                ids[position] = part.table.sheet.where(row)
                draft.faults.append(f"{ids[position]}, id: {fault}")
            elif name and seen[name] and "id" in part.layout.chosen:
                while (numbered := f"{name} ({seen[name] + 1})") in taken:
                    seen[name] += 1
                ids[position] = numbered
                renamed.append(f"{shown(numbered)} in row {row.number}")
            elif (
                name
                and seen[name] == 1
                and "name" in (c := part.layout.columns["id"]).header.lower()
            ):
                draft.faults.append(
                    f"to number names that repeat, use --column id={quoted(c.header)}"
                )
            seen[name] += 1
    if renamed:
        draft.notices.append(f"numbered the names that repeat: {listed(renamed, 30)}")


def groups_of(parts: Sequence[Places], options: TableOptions, draft: Draft) -> list[list[str]]:
    """The group of each row of each table."""
    ids = [name for part in parts for name in part.cells("id")]
    _require("--hospital", options.hospitals, set(ids), folded, draft)
    loose = {folded(name) for name in options.hospitals if name not in ids}
    named = {name for name in ids if name in options.hospitals or (loose and folded(name) in loose)}
    return [_groups(part, named, options, draft) for part in parts]


def _groups(part: Places, named: set[str], options: TableOptions, draft: Draft) -> list[str]:
    """A row of unknown kind passes for a site, so that the rest of it is still checked."""
    wanted = dict.fromkeys(map(kind_key, options.hospital_kinds), "hospitals")
    kinds = list(map(label, part.cells("kind")))
    group_of = {kind: (wanted or GROUP_OF).get(kind_key(kind)) for kind in set(kinds)}
    groups: list[str] = []
    strangers: dict[str, list[Any]] = {}
    for row, name, kind in zip(part.table.rows, part.cells("id"), kinds, strict=True):
        group = "hospitals" if name in named else part.group or group_of[kind]
        groups.append(group or "sites")
        if not group and row.number not in part.table.misshapen:
            strangers.setdefault(shown(kind), []).append(row)
    if not (wanted or options.hospitals):
        for kind, (first, *more) in strangers.items():
            also = f" (also in row {listed(str(row.number) for row in more)})" if more else ""
            draft.faults.append(
                f"{part.table.sheet.where(first)}, kind: {kind} is neither 'hospital' nor "
                f"'site'{also}; with --hospital-kind VALUE, rows of every other kind are sites"
            )
    elif strangers and any(kinds):
        counts = listed(f"{kind} ({len(rows)})" for kind, rows in strangers.items())
        draft.notices.append(f"took as sites the kinds {counts}")
    return groups


def _require(option: str, wanted: Sequence[str], found: set[str], key: Any, draft: Draft) -> None:
    keys = set(map(key, found)) if wanted else set()
    for value in (value for value in wanted if key(value) not in keys):
        advice = suggestion(value, sorted(filter(None, found)))
        draft.faults.append(f"{option}: no row has {shown(value)}; {advice}")


def _placed(part: Places) -> list[bool]:
    """Whether each row has a position. Lists mark a lack of one by a word, or by 0° 0°."""
    columns = part.layout.columns
    names = next((system for system in SYSTEMS if system[0] in columns), ())

    def placed(position: int) -> bool:
        texts = [label(columns[name].cells[position]) for name in names]
        origin = names != ("x", "y") and not re.search(r"[^\D0]", "".join(texts))
        return all(re.search(r"\d|^=", text) for text in texts) and not origin

    rows = enumerate(part.table.rows)
    return [not names or row.number in part.table.misshapen or placed(k) for k, row in rows]


def id_fault(cell: Any) -> str | None:
    """What a spreadsheet has made of an id, if it is no longer one."""
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return f"{cell} is a date or a time; format the ids as text, and type it again"
    error = isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell)
    return f"{shown(cell)} is a spreadsheet's error" if error else None
