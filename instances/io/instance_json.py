"""The ``dlrp-instance/1`` format."""

import json
import re
from itertools import islice
from typing import Any

import numpy as np

from dlrp.instances.fields import (
    MAX_PLACES,
    POSITION,
    is_number,
    require_few_places,
    shown,
    suggestion,
)
from dlrp.instances.geometry import Floats, look_like_degrees
from dlrp.instances.instance import Instance
from dlrp.instances.io import json_text
from dlrp.instances.io.draft import DEFAULTS, Draft
from dlrp.instances.validation import PLACE_GROUPS

_KEYS = ("format", "name", "drone", "costs", "hospitals", "sites", "distances_m", "$schema")
_MATRIX = re.compile(r'"distances_m"\s*:\s*(\[)')
_ROW = re.compile(r"\s*(\[[\d\s.,eE+-]{1,200000}\])\s*([,\]])")


def read_json(text: str, draft: Draft) -> None:
    """Fill the draft from an instance file."""
    ids = islice(re.finditer(r'"id"\s*:', text), MAX_PLACES + 1)
    require_few_places(sum(1 for _ in ids), draft.source)
    text, matrix = _lift_matrix(text, draft.source)
    document = json_text.parse(text, draft.source, most_values=2_000_000)
    if not isinstance(document, dict):
        draft.faults.append("is not an instance, which is an object with hospitals and sites")
        draft.stop_on_faults()
    json_text.require_format(document, json_text.INSTANCE_FORMAT, draft.source)
    for key in (key for key in document if key not in _KEYS):
        draft.faults.append(f"unknown field {shown(key)}; {suggestion(key, _KEYS[:-1])}")
    draft.name = document.get("name", draft.name)
    for group in ("drone", "costs"):
        _add(draft, group, group, document.get(group, {}))
    for group in PLACE_GROUPS:
        rows = document.get(group, [])
        if not isinstance(rows, list):
            draft.faults.append(f"{group}: must be a list, not {shown(rows)}")
            continue
        require_few_places(len(rows), draft.source)
        for number, row in enumerate(rows, 1):
            label = f" ({shown(row['id'])})" if isinstance(row, dict) and "id" in row else ""
            _add(draft, group, f"{group} row {number}{label}", row)
    if (rows := document.get("distances_m")) is not None:
        draft.matrix = _checked_matrix(rows, draft) if matrix is None else matrix
    else:
        _doubt_metres(draft)


def instance_to_json(instance: Instance) -> str:
    """The instance as a ``dlrp-instance/1`` document."""
    document: dict[str, Any] = {
        "format": json_text.INSTANCE_FORMAT,
        "name": instance.name,
        "drone": stated(instance.drone),
        "costs": stated(instance.costs),
        "hospitals": [stated(hospital) for hospital in instance.hospitals],
        "sites": [stated(site) for site in instance.sites],
    }
    if (matrix := instance.distances_m) is not None:
        whole = all((row == row.round()).all() for row in matrix)
        document["distances_m"] = list(matrix.astype(np.int64) if whole else matrix)
    return json_text.dump(document)


def stated(part: Any) -> dict[str, Any]:
    """The fields of a drone, costs or place as they are written: whole numbers without ``.0``."""
    return {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in vars(part).items()
        if value is not None or name not in POSITION
    }


def _add(draft: Draft, group: str, where: str, values: Any) -> None:
    if not isinstance(values, dict):
        draft.faults.append(f"{where}: must be an object, not {shown(values)}")
        return
    if group == "sites":  # a null quantity is a missing one, which is 0
        values = {k: v for k, v in values.items() if v is not None or DEFAULTS[group].get(k) != 0}
    if type(values.get("id")) is int:
        values["id"] = str(values["id"])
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
            if is_number(value) and (isinstance(value, float) or abs(value) < 1e300):
                matrix[number, column] = value
            else:
                draft.faults.append(f"{where}, column {column + 1}: {shown(value)} is no distance")
    return matrix


def _doubt_metres(draft: Draft) -> None:
    points: list[Any] = [(place.get("x"), place.get("y")) for place in draft.values(*PLACE_GROUPS)]
    small = all(is_number(value) and abs(value) <= 180 for point in points for value in point)
    if points and small and look_like_degrees(np.array(points, dtype=np.float64)):
        draft.notices.append(
            "x and y look like degrees but were read as metres; for degrees, name them lon and lat"
        )
