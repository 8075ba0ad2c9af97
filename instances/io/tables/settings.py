"""What a table holds besides places: the drone, the costs, the name and the distance matrix."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import FIELDS, GROUPS, listed, number_fault, shown, suggestion
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.cells import number_in
from dlrp.instances.io.tables.columns import Column
from dlrp.instances.io.tables.headers import SETTINGS, dimension_of, recognised, words
from dlrp.instances.io.tables.sheets import Sheet
from dlrp.instances.validation import PLACE_GROUPS

_PLACE_SETTINGS = {
    f"{group}.{name}": (group, name) for group in PLACE_GROUPS for name in GROUPS[group]
}


def read_setting_columns(
    columns: Mapping[str, Column], marks: Mapping[str, set[str]], draft: Draft
) -> None:
    """Settings in a table of places: each is a column with one value, on any of its rows."""
    for key, column in columns.items():
        given = list(dict.fromkeys(str(cell) for cell in column.cells if cell is not None))
        where = f"the column {column.header!r}"
        if "." not in key or not given:
            continue
        if len(given) > 1:
            draft.faults.append(f"{where}: must hold one value, not {listed(map(shown, given), 4)}")
        else:
            cell = next(cell for cell in column.cells if cell is not None)
            _set(draft, key, cell, column.size, marks.get(key, set()), where)


def read_settings(sheet: Sheet, draft: Draft) -> None:
    """A sheet of names and values, such as ``drone.speed_m_s`` and 15."""
    filled = [(row, [cell for cell in row.cells if cell is not None]) for row in sheet.rows]
    for position, (row, (name, *values)) in enumerate(filled):
        where, label = sheet.where(row), "instance name" if name == "name" else str(name)
        meaning = recognised(label)
        if label in _PLACE_SETTINGS:
            if values:
                _set(draft, label, values[0], None, {"."}, where)
        elif meaning and "." in meaning.field:
            unit_matters = dimension_of(meaning.field) in ("speed", "energy")
            if values and unit_matters and meaning.size is None and not _has_unit(values[0]):
                draft.faults.append(f"{where}: {shown(label)} has no unit; write {meaning.field}")
            elif values:
                _set(draft, meaning.field, values[0], meaning.size, {"."}, where)
        elif (values and words(str(values[0])) != "value") or (not values and position):
            advice = suggestion(label, [*SETTINGS, "name", *_PLACE_SETTINGS])
            draft.faults.append(f"{where}: unknown setting {shown(label)}; {advice}")


def read_distances(sheet: Sheet, draft: Draft) -> None:
    """A matrix of metres, with ids along its first row (to) and first column (from)."""
    ids = [str(place.get("id")) for place in draft.values(*PLACE_GROUPS)]
    header, *body = sheet.rows
    labels = {
        "column": {_label(cell): k for k, cell in enumerate(header.cells) if k},
        "row": {_label(row.cells[0]): k for k, row in enumerate(body)},
    }
    draft.matrix = np.zeros((len(ids), len(ids)))
    faults = [
        f"sheet {sheet.title!r}: has no {axis} for {listed(map(shown, absent))}"
        for axis, found in labels.items()
        if (absent := [name for name in ids if name not in found])
    ]
    heads = [cell for cell in header.cells[1:] if cell is not None]
    if len(labels["row"]) < len(body) or len(set(map(_label, heads))) < len(heads):
        faults.append(f"sheet {sheet.title!r}: an id is repeated")
    draft.faults += faults
    for origin, name in enumerate([] if faults else ids):
        row = body[labels["row"][name]]
        given = row.cells + [None] * (len(header.cells) - len(row.cells))
        for destination, other in enumerate(ids):
            cell = given[labels["column"][other]]
            try:
                if cell is None and origin != destination:
                    raise InputError("is missing")
                draft.matrix[origin, destination] = cells.number(cell or 0, "length")
            except InputError as error:
                draft.faults.append(f"{sheet.where(row)}, to {shown(other)}: {error}")


def _label(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _has_unit(cell: Any) -> bool:
    return isinstance(cell, str) and cell[-1].isalpha()


def _set(
    draft: Draft, key: str, cell: Any, size: Fraction | None, marks: set[str], where: str
) -> None:
    if key == "instance.name":
        draft.name = _label(cell)
        return
    group, _, name = key.partition(".")
    try:
        lifted = cells.lifts_limit(cell)
        value = None if lifted else number_in(cell, name, FIELDS[name].dimension, size, marks)
        if fault := number_fault(name, value):
            raise InputError(fault)
        if group not in PLACE_GROUPS and any(
            v.get(name, value) != value for v in draft.values(group)
        ):
            raise InputError("is given twice, with different values")
    except InputError as error:
        draft.faults.append(f"{where}, {key}: {error}")
        return
    if size not in (None, 1) and where.startswith("sheet"):
        draft.notices.append(f"{where}: converted {shown(cell)} to {key}={shown(value)}")
    if group in PLACE_GROUPS:
        for values in draft.values(group):
            values.setdefault(name, value)
    else:
        draft.add(group, where, {name: value})
