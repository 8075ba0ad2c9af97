"""The ``dlrp-instance`` format."""

import json
import math
import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import GROUPS, MAX_PLACES, is_number, require_few_places, shown
from dlrp.instances.geometry import Floats
from dlrp.instances.instance import DEFAULTS, Instance, Zone, stated
from dlrp.instances.io.json import json_text
from dlrp.instances.io.tables.cells import setting_value
from dlrp.instances.parts import KINDS
from dlrp.instances.validation import LIST_GROUPS, PLACE_GROUPS, unknown_field

_KEYS = ("format", "name", *KINDS, "distances_m", *GROUPS["instance"], "$schema")
_NAMES = ("id", "place", "group")
_NO_NUMBERS = (*_NAMES, "hospitals", "extra")
_ZONE_KEYS = ("id", "polygon", "centre", "radius_m")
_MATRIX = re.compile(r'"distances_m"\s*:\s*(\[)')
_ROW = re.compile(r"\s*(\[[\d\s.,eE+nul-]{1,200000}\])\s*([,\]])")


def read_json(text: str, draft: Draft) -> None:
    """Fill the draft from an instance file."""
    ids = islice(re.finditer(r'"id"\s*:', text), 2 * MAX_PLACES + 1)
    require_few_places(math.ceil(sum(1 for _ in ids) / 2), draft.source)  # zones have ids too
    text, matrix = _lift_matrix(text, draft.source)
    document = json_text.parse(text, draft.source, most_values=2_000_000)
    if not isinstance(document, dict):
        draft.faults.append("is not an instance, which is an object with hospitals and sites")
        draft.stop_on_faults()
    json_text.require_format(document, json_text.INSTANCE_FORMAT, draft.source)
    draft.faults += [unknown_field(key, _KEYS[:-1]) for key in document if key not in _KEYS]
    draft.name = document.get("name", draft.name)
    draft.add("instance", "instance", {k: document[k] for k in GROUPS["instance"] if k in document})
    for group in ("drone", "costs"):
        _add(draft, group, group, document.get(group, {}))
    if document.get("wind") is not None:
        _add(draft, "wind", "wind", document["wind"])
    for group in (*LIST_GROUPS, "no_fly"):
        rows = document.get(group, [])
        if rows is None and group not in PLACE_GROUPS:
            continue
        if not isinstance(rows, list):
            draft.faults.append(f"{group}: must be a list, not {shown(rows)}")
            continue
        require_few_places(len(rows), draft.source)
        for number, row in enumerate(rows, 1):
            label = f" ({shown(row['id'])})" if isinstance(row, dict) and "id" in row else ""
            _add(draft, group, f"{group} row {number}{label}", row)
    if (rows := document.get("distances_m")) is not None:
        draft.matrix = _checked_matrix(rows, draft) if matrix is None else matrix


def instance_to_json(instance: Instance) -> str:
    """The instance as a ``dlrp-instance`` document, of the first version that can hold it."""
    require_type("instance", instance, Instance)
    label = json_text.LABELS[json_text.INSTANCE_FORMAT][instance.version - 1]
    document: dict[str, Any] = {"format": label, "name": instance.name}
    for group, _, values in instance.records():
        if group in LIST_GROUPS:
            document.setdefault(group, []).append(stated(values))
        else:
            document |= values if group == "instance" else {group: stated(values)}
    if instance.no_fly:
        zones = map(stated, instance.no_fly)
        document["no_fly"] = [{k: v for k, v in zone.items() if v is not None} for zone in zones]
    if (matrix := instance.distances_m) is not None:
        whole = all((row == row.round()).all() for row in matrix)
        document["distances_m"] = [_matrix_row(row, whole) for row in matrix]
    return json_text.dump(document)


def _matrix_row(row: Floats, whole: bool) -> np.ndarray:
    """A row as it is written: without ``.0`` if ``whole``, and with null for infinity."""
    barred = np.isinf(row)
    numbers = np.where(barred, 0, row).astype(np.int64) if whole else row
    return np.ma.masked_array(numbers, barred) if barred.any() else numbers


def _add(draft: Draft, group: str, where: str, values: Any) -> None:
    if not isinstance(values, dict):
        draft.faults.append(f"{where}: must be an object, not {shown(values)}")
        return
    values |= {key: str(values[key]) for key in _NAMES if type(values.get(key)) is int}
    if group == "no_fly":
        for key in values.keys() - _ZONE_KEYS:
            draft.faults.append(f"{where}: {unknown_field(key, _ZONE_KEYS)}")
        shape = {key: values.get(key) for key in _ZONE_KEYS[1:]}
        draft.zones.append(Zone(values.get("id", f"zone {len(draft.zones) + 1}"), **shape))
        return
    for name, value in list(values.items()):
        if value is None and DEFAULTS[group].get(name) == 0 and group != "wind":
            del values[name]  # a null quantity is a missing one, which is 0
        elif isinstance(value, str) and name in GROUPS[group] and name not in _NO_NUMBERS:
            with suppress(InputError):  # what is no number stays text, and is named as a fault
                values[name] = setting_value(name, value)
        elif name == "hospitals" and isinstance(value, list):
            values[name] = [str(item) if type(item) is int else item for item in value]
    draft.add(group, where, values)


def _lift_matrix(text: str, source: str) -> tuple[str, Floats | None]:
    """The text with an empty matrix, and the matrix, which as Python lists might not fit in memory.

    One that is not a rectangle of plain numbers stays in the text, for its faults to be named.
    """
    start = _MATRIX.search(text)
    if not start:
        return text, None
    matrix, count, position = np.empty((0, 0)), 0, start.end()
    while row := _ROW.match(text, position):
        require_few_places(max(count, row[1].count(",")) + 1, source)
        try:
            values = np.array(json.loads(row[1]), dtype=np.float64)
        except (ValueError, OverflowError):
            break
        values[np.isnan(values)] = math.inf  # null
        if not count:
            matrix = np.empty((len(values), len(values)))
        if count == len(matrix) or len(values) != len(matrix):
            break
        matrix[count], count, position = values, count + 1, row.end()
        if row[2] == "]":
            lines = "\n" * text.count("\n", start.end(), position)  # later faults keep their line
            return f"{text[: start.end()]}{lines}]{text[position:]}", matrix[:count]
    return text, None


def _checked_matrix(rows: Any, draft: Draft) -> Floats:
    """The matrix of parsed rows, with zeros in place of whatever is named as a fault."""
    count = len(draft.values(*PLACE_GROUPS))
    require_few_places(count, draft.source)
    matrix = np.zeros((count, count))
    if not isinstance(rows, list) or len(rows) != count:
        found = f"has {len(rows)} rows" if isinstance(rows, list) else f"is {shown(rows)}"
        draft.faults.append(f"distances_m: {found}, but {count} places need {count} x {count}")
        return matrix
    for number, row in enumerate(rows):
        where = f"distances_m row {number + 1}"
        if not isinstance(row, list) or len(row) != count:
            found = f"has {len(row)} numbers" if isinstance(row, list) else f"is {shown(row)}"
            draft.faults.append(f"{where}: {found}, but there are {count} places")
            continue
        for column, value in enumerate(row):
            if value is None or (is_number(value) and not value < -1e300):
                matrix[number, column] = math.inf if value is None or value > 1e300 else value
            else:
                draft.faults.append(f"{where}, column {column + 1}: {shown(value)} is no distance")
    return matrix
