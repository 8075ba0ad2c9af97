"""Changed copies of an instance: other values, or fewer sites."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, number_fault, shown, suggestion
from dlrp.instances.instance import Instance
from dlrp.instances.io.cells import setting_value
from dlrp.instances.validation import PLACE_GROUPS

KEYS = tuple(f"{group}.{name}" for group in GROUPS for name in GROUPS[group])


def override(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """A copy with new values, such as ``{"drone.speed_m_s": 15}``. Later keys win.

    ``sites.pickup_kg`` sets every site, and ``sites.S3.pickup_kg`` one. A value may be text, as
    typed on the command line; ``None`` or ``"none"`` lifts a limit.
    """
    if not isinstance(changes, Mapping):
        raise InputError("overrides must be a mapping, such as {'drone.speed_m_s': 15}")
    parts: dict[str, list[Any]] = {
        "drone": [instance.drone],
        "costs": [instance.costs],
        "hospitals": list(instance.hospitals),
        "sites": list(instance.sites),
    }
    name, faults = instance.name, []
    for key, given in changes.items():
        if key == "name":
            name = given
            continue
        try:
            group, place, field = _target(str(key).strip(), parts)
            value = setting_value(field, given)
            if fault := number_fault(field, value):
                raise InputError(fault)
        except InputError as error:
            faults.append(f"cannot set {key}: {error}")
            continue
        parts[group] = [
            replace(part, **{field: value}) if place is None or part.id == place else part
            for part in parts[group]
        ]
    if faults:
        raise InputError(*faults)
    (drone,), (costs,), hospitals, sites = map(tuple, parts.values())
    return replace(instance, name=name, drone=drone, costs=costs, hospitals=hospitals, sites=sites)


def without_sites(instance: Instance, ids: Iterable[str]) -> Instance:
    """A copy that lacks these sites."""
    dropped = {ids} if isinstance(ids, str) else set(ids)
    if unknown := dropped - {site.id for site in instance.sites}:
        raise InputError(*(f"{name} is not a site" for name in sorted(map(shown, unknown))))
    sites = tuple(site for site in instance.sites if site.id not in dropped)
    if not sites:
        raise InputError(f"{instance.name}: no site would be left")
    matrix = instance.distances_m
    if matrix is not None:
        kept = [k for k, place in enumerate(instance.places) if place.id not in dropped]
        matrix = matrix[np.ix_(kept, kept)]
    return replace(instance, sites=sites, distances_m=matrix)


def _target(key: str, parts: Mapping[str, list[Any]]) -> tuple[str, str | None, str]:
    """The group, the id if one is named, and the field of a key."""
    match = re.fullmatch(r"([^.]*)\.(?:(.+)\.)?([^.]*)", key, re.DOTALL)
    group, place, field = match.groups() if match else ("", None, key)
    if field not in GROUPS.get(group, ()) or (place and group not in PLACE_GROUPS):
        owners = [known for known in KEYS if known.partition(".")[2].startswith(field)]
        near = f"{group}.{field}" if group or not owners else owners[0]
        raise InputError(f"there is no such field; {suggestion(near, KEYS)}")
    if place and place not in (ids := [part.id for part in parts[group]]):
        raise InputError(f"there is no {group[:-1]} {shown(place)}; {suggestion(place, ids)}")
    return group, place, field
