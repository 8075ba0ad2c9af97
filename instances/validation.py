"""The checks that every instance passes, whether it comes from a file or from Python."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.fields import (
    GROUPS,
    LARGEST,
    MAX_TYPES,
    POSITION,
    POWER,
    is_number,
    shown,
    suggestion,
    text_fault,
    value_fault,
)

PLACE_GROUPS = ("hospitals", "sites")
LIST_GROUPS = (*PLACE_GROUPS, "drones")
"""The groups with a record for each member. The records of any other group add up to one."""

_SYSTEMS = (("x", "y"), ("lat", "lon"))


class Record(NamedTuple):
    """The values given for one part of an instance, and where they stand in the source."""

    group: str
    where: str
    values: dict[str, Any]


def merged(records: Sequence[Record], group: str) -> dict[str, Any]:
    """The values of all records of a group together."""
    return {name: value for r in records if r.group == group for name, value in r.values.items()}


def nest_extras(records: Sequence[Record]) -> None:
    """Move each value named ``extra.NAME`` into its record's ``extra``. ``None`` removes one."""
    for _, _, values in records:
        for key in [key for key in values if key.startswith("extra.")]:
            if isinstance(extra := values.get("extra") or {}, Mapping):
                name, value = key.removeprefix("extra."), values.pop(key)
                others = {k: v for k, v in extra.items() if k != name}
                values["extra"] = others if value is None else others | {name: value}


def unknown_field(name: str, known: Sequence[str]) -> str:
    """The fault of a field that is none of these."""
    return f"unknown field {shown(name)}; {suggestion(name, known)}"


def record_faults(records: Sequence[Record], has_matrix: bool) -> list[str]:
    """Every fault of the records, each with its place and field."""
    faults = []
    first_use: dict[tuple[bool, str], str] = {}
    places = [record for record in records if record.group in PLACE_GROUPS]
    for group, where, values in records:
        known = GROUPS[group]
        for name, value in values.items():
            if name in known:
                if fault := value_fault(group, name, value):
                    faults.append(f"{where}, {name}: {fault}")
            elif name != "id" or group not in LIST_GROUPS:
                names = ["id", *known] if group in LIST_GROUPS else list(known)
                faults.append(f"{where}: {unknown_field(name, names)}")
        if group in LIST_GROUPS:
            label = values.get("id", "")
            if fault := text_fault(label):
                faults.append(f"{where}, id: {fault}")
            elif (key := (group in PLACE_GROUPS, label)) in first_use:
                faults.append(f"{where}, id: {shown(label)} is repeated from {first_use[key]}")
            else:
                first_use[key] = where
    wind = merged(records, "wind")
    if wind and "speed_m_s" not in wind:
        faults.append("wind, speed_m_s: is missing")
    faults += _position_faults(places, has_matrix and not wind, has_matrix)
    faults += _fleet_faults(records) + _district_faults(records) + _order_faults(places)
    present = {record.group for record in places}
    return faults + [f"there are no {group}" for group in PLACE_GROUPS if group not in present]


def plain_matrix(matrix: np.ndarray) -> np.ndarray:
    """A valid matrix in doubles. A leg longer than any number allowed cannot be flown."""
    if matrix.dtype.kind == "f" and matrix.itemsize < 8:
        matrix = np.array([row.astype(str).astype(float) for row in matrix])
    matrix = np.ascontiguousarray(matrix, dtype=np.float64)
    if any(((row > LARGEST) & (row < np.inf)).any() for row in matrix):
        return np.where(matrix > LARGEST, np.inf, matrix)
    return matrix


def matrix_faults(matrix: Any, ids: Sequence[Any]) -> list[str]:
    """Every fault of a distance matrix over these places."""
    count = len(ids)
    if not isinstance(matrix, np.ndarray) or matrix.dtype.kind not in "fiu":
        return [f"distances_m: must be {count} rows of {count} numbers"]
    if matrix.shape != (count, count):
        shape = " x ".join(map(str, matrix.shape)) or "one number"
        return [f"distances_m: is {shape}, but {count} places need {count} x {count}"]
    if count == 0 or matrix.min() >= 0:
        return []
    wrong = ~(matrix >= 0)
    faults = []
    for row in np.flatnonzero(wrong.any(axis=1)).tolist():
        columns = np.flatnonzero(wrong[row])
        others = f", nor are {len(columns) - 5} more in this row" if len(columns) > 5 else ""
        faults += [
            f"distances_m row {row + 1}, column {k + 1} ({shown(ids[row])} to {shown(ids[k])}): "
            f"{shown(float(matrix[row, k]))} is not a distance"
            for k in columns[:5].tolist()
        ]
        faults[-1] += others
    return faults


def _fleet_faults(records: Sequence[Record]) -> list[str]:
    types = [record for record in records if record.group == "drones"]
    if len(types) > MAX_TYPES:
        return [f"drones: more than {MAX_TYPES} types, which is the limit"]
    lone, faults = merged(records, "drone"), []
    if lone and types:
        faults.append("drones: stands in place of drone; keep one of the two")
    for _, where, values in (*types, Record("drone", "drone", lone)):
        empty, loaded = values.get("range_km"), values.get("loaded_range_km")
        if empty is None:
            faults += [f"{where}, loaded_range_km: needs range_km too"] * (loaded is not None)
            continue
        curved = ["power_exponent"] * (values.get("power_exponent", 1) != 1)
        if both := [name for name in POWER if name in values] + curved:
            faults.append(f"{where}: range_km replaces {', '.join(both)}; keep one kind")
        if _is_void(values.get("battery_kwh", 1)):
            faults.append(f"{where}, range_km: needs a battery_kwh above 0")
        if is_number(empty) and is_number(loaded) and loaded != empty:
            if loaded > empty:
                told = f"{shown(loaded)} is more than range_km, {shown(empty)}"
                faults.append(f"{where}, loaded_range_km: {told}")
            elif _is_void(values.get("payload_kg", 1)):
                faults.append(f"{where}, loaded_range_km: needs a payload_kg above 0")
    return faults


def _is_void(value: Any) -> bool:
    return value is None or (is_number(value) and value == 0)


def _district_faults(records: Sequence[Record]) -> list[str]:
    ids = dict.fromkeys(str(p.values.get("id")) for p in records if p.group == "hospitals")
    unknown = {
        name: where
        for group, where, values in records
        if "hospitals" in GROUPS[group]
        and not value_fault(group, "hospitals", values.get("hospitals"))
        for name in values.get("hospitals") or ()
        if name not in ids
    }
    return [
        f"{where}, hospitals: there is no hospital {shown(name)}; {suggestion(name, ids)}"
        for name, where in list(unknown.items())[:20]
    ]


def _order_faults(places: Sequence[Record]) -> list[str]:
    """Orders for one place that disagree on where it is, or on how long a visit takes."""
    firsts: dict[str, Record] = {}
    faults = []
    for order in (record for record in places if isinstance(record.values.get("place"), str)):
        first = firsts.setdefault(order.values["place"], order)
        for name in (*POSITION, "service_s"):
            own, other = (record.values.get(name, 0) for record in (order, first))
            if is_number(own) and is_number(other) and own != other:
                faults.append(
                    f"{order.where}, {name}: is {shown(own)}, but {first.where} is for the same "
                    f"place, {shown(order.values['place'])}, and has {shown(other)}"
                )
    advice = "orders for one place must agree; to ignore a table's column, use --column place=none"
    return [*faults, advice] if faults else []


def _systems(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(a, b) for a, b in _SYSTEMS if values.get(a) is not None or values.get(b) is not None]


def _position_faults(places: Sequence[Record], needless: bool, has_matrix: bool) -> list[str]:
    used = [_systems(place.values) for place in places]
    usual = max(_SYSTEMS, key=lambda system: sum(system in systems for systems in used))
    faults = []
    for (_, where, values), systems in zip(places, used, strict=True):
        halves = (name for system in systems for name in system if values.get(name) is None)
        faults += [f"{where}, {name}: is missing" for name in halves]
        if needless or systems == [usual]:
            continue
        if not systems:
            wanted = " and ".join(usual) if any(used) else "x and y, or lat and lon"
            why = ", which wind needs" if has_matrix else ""
            faults.append(f"{where}: has no position{why}; give {wanted}")
        elif len(systems) > 1:
            faults.append(f"{where}: has both x/y and lat/lon; keep one pair")
        else:
            faults.append(f"{where}: has {'/'.join(systems[0])}, but others have {'/'.join(usual)}")
    return faults
