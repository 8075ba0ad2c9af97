"""The checks that every instance passes, whether it comes from a file or from Python."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.fields import GROUPS, LARGEST, number_fault, shown, suggestion, text_fault

PLACE_GROUPS = ("hospitals", "sites")
_SYSTEMS = (("x", "y"), ("lat", "lon"))


class Record(NamedTuple):
    """The values given for the drone, the costs or a place, and where they stand in the source."""

    group: str
    where: str
    values: dict[str, Any]


def record_faults(records: Sequence[Record], has_matrix: bool) -> list[str]:
    """Every fault of the records, each with its place and field."""
    faults = []
    first_use: dict[str, str] = {}
    places = [record for record in records if record.group in PLACE_GROUPS]
    for group, where, values in records:
        known = GROUPS[group]
        for name, value in values.items():
            if name in known:
                if fault := number_fault(name, value):
                    faults.append(f"{where}, {name}: {fault}")
            elif name != "id" or group not in PLACE_GROUPS:
                names = ["id", *known] if group in PLACE_GROUPS else list(known)
                faults.append(f"{where}: unknown field {shown(name)}; {suggestion(name, names)}")
        if group in PLACE_GROUPS:
            label = values.get("id", "")
            if fault := text_fault(label):
                faults.append(f"{where}, id: {fault}")
            elif label in first_use:
                faults.append(f"{where}, id: {shown(label)} is repeated from {first_use[label]}")
            else:
                first_use[label] = where
    faults += _position_faults(places, has_matrix)
    present = {record.group for record in places}
    return faults + [f"there are no {group}" for group in PLACE_GROUPS if group not in present]


def matrix_faults(matrix: Any, ids: Sequence[Any]) -> list[str]:
    """Every fault of a distance matrix over these places."""
    count = len(ids)
    if not isinstance(matrix, np.ndarray) or matrix.dtype.kind not in "fiu":
        return [f"distances_m: must be {count} rows of {count} numbers"]
    if matrix.shape != (count, count):
        shape = " x ".join(map(str, matrix.shape)) or "one number"
        return [f"distances_m: is {shape}, but {count} places need {count} x {count}"]
    if count == 0 or (matrix.min() >= 0 and matrix.max() <= LARGEST):
        return []
    wrong = ~((matrix >= 0) & (matrix <= LARGEST))
    faults = []
    for row in np.flatnonzero(wrong.any(axis=1)).tolist():
        columns = np.flatnonzero(wrong[row])
        others = f", nor are {len(columns) - 5} more in this row" if len(columns) > 5 else ""
        faults += [
            f"distances_m row {row + 1}, column {k + 1} ({shown(ids[row])} to {shown(ids[k])}): "
            f"{shown(float(matrix[row, k]))} is not a distance from 0 to {LARGEST:g}"
            for k in columns[:5].tolist()
        ]
        faults[-1] += others
    return faults


def _systems(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(a, b) for a, b in _SYSTEMS if values.get(a) is not None or values.get(b) is not None]


def _position_faults(places: Sequence[Record], has_matrix: bool) -> list[str]:
    used = [_systems(place.values) for place in places]
    usual = max(_SYSTEMS, key=lambda system: sum(system in systems for systems in used))
    faults = []
    for (_, where, values), systems in zip(places, used, strict=True):
        halves = (name for system in systems for name in system if values.get(name) is None)
        faults += [f"{where}, {name}: is missing" for name in halves]
        if has_matrix or systems == [usual]:
            continue
        if not systems:
            wanted = " and ".join(usual) if any(used) else "x and y, or lat and lon"
            faults.append(f"{where}: has no position; give {wanted}")
        elif len(systems) > 1:
            faults.append(f"{where}: has both x/y and lat/lon; keep one pair")
        else:
            faults.append(f"{where}: has {'/'.join(systems[0])}, but others have {'/'.join(usual)}")
    return faults
