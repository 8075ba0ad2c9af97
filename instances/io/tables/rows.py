"""The values in the rows of a table, once each column has its field."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, listed, parted, shown, stem
from dlrp.instances.io.options import TableOptions, is_unset
from dlrp.instances.io.tables import cells, positions
from dlrp.instances.io.tables.columns import style_of
from dlrp.instances.io.tables.headers import dimension_of
from dlrp.instances.io.tables.selection import Places
from dlrp.instances.io.tables.sheets import Row

_ZERO = re.compile(r"0[0.,:]*( ?\D+)?$")


def styles_of(part: Places, parts: Sequence[Places], draft: Draft) -> dict[str, cells.Style]:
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


def read_rows(
    part: Places,
    groups: Sequence[str],
    styles: Mapping[str, cells.Style],
    shared: Mapping[str, Mapping[str, Any]],
    options: TableOptions,
    draft: Draft,
) -> None:
    """Add a record for each row. ``shared`` fills the empty cells of each group."""
    table, columns = part.table, part.layout.columns
    fields = {
        name: c.cells for name, c in columns.items() if name != "kind" and not parted(name)[0]
    }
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
                elif stem(name) in GROUPS[group]:
                    values[name] = 1  # stays if the cell is faulty, so that it is told once
                    values[name] = cells.field_value(name, cell, styles.get(name, cells.Style()))
                elif dimension_of(name) and cell != values.get("id") and not _ZERO.match(str(cell)):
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


def link_hospitals(draft: Draft, ids: Sequence[str]) -> None:
    """Turn each cell of hospitals into their ids."""
    find = cells.finder(ids)
    for values in (record.values for record in draft.records if "hospitals" in record.values):
        cell = values.pop("hospitals")
        text = ";".join(map(cells.label, cell if isinstance(cell, list | tuple) else [cell]))
        if text in ids or not (cells.is_blank(text) or text.lower() in ("all", "any")):
            names = [text] if find(text) else filter(None, map(str.strip, text.split(";")))
            values["hospitals"] = [find(name) or name for name in names]
