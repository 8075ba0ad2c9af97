"""An instance as a CSV or TSV table, or as a workbook."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, POSITION, listed, shown
from dlrp.instances.geometry import look_like_degrees
from dlrp.instances.instance import DEFAULTS, Instance, stated
from dlrp.instances.io.output import save_delimited, save_workbook

_MOST_MATRIX_PLACES = 1_000


def save_tables(instance: Instance, path: Path, temporary: Path, implied_name: str) -> None:
    """Save to ``temporary`` what ``path`` is to hold. A file's own name gives ``implied_name``."""
    workbook = path.suffix.lower() == ".xlsx"
    if instance.distances_m is not None:
        if not workbook:
            raise InputError(f"{path}: cannot hold the distance matrix; write .json or .xlsx")
        if len(instance.places) > _MOST_MATRIX_PLACES:
            size = f"more than {_MOST_MATRIX_PLACES:,} places"
            raise InputError(f"{path}: cannot hold a distance matrix of {size}; write .json")
    if workbook:
        save_workbook(_sheets(instance), temporary)
    else:
        save_delimited(_one_table(instance, implied_name), temporary)


def differences(instance: Instance, copy: Instance) -> str:
    """What a copy has lost, in words."""
    lost = [] if instance.name == copy.name else [f"the name {shown(instance.name)}"]
    for place, other in zip(instance.places, copy.places, strict=False):
        names = (name for name, value in vars(place).items() if vars(other).get(name) != value)
        lost += [f"the {name} of {shown(place.id)}" for name in names]
    return listed(lost, 5) or "this instance"


def _settings(instance: Instance) -> dict[str, Any]:
    return {
        f"{group}.{name}": "none" if value is None else value
        for group in ("drone", "costs")
        for name, value in stated(getattr(instance, group)).items()
    }


def _headers(instance: Instance, *groups: str) -> dict[str, str]:
    """The header of each field that these groups write."""
    places = instance.places
    used = [name for name in POSITION if any(vars(place)[name] is not None for place in places)]
    own = [name for group in groups for name in GROUPS[group] if name not in POSITION]
    own = [name for name in own if any(name in stated(place) for place in places)]
    headers = {name: name for name in ("id", *used, *own)}
    points = [(place.x, place.y) for place in places if place.x is not None]
    if points and look_like_degrees(np.array(points)):
        headers |= {"x": "x_m", "y": "y_m"}
    return headers


def _one_table(instance: Instance, implied_name: str) -> list[list[Any]]:
    """A row a place. Settings other than the defaults get a column, filled on the first row."""
    headers = _headers(instance, "sites", "hospitals")
    settings = {} if instance.name == implied_name else {"instance.name": instance.name}
    for key, value in _settings(instance).items():
        group, _, name = key.partition(".")
        if vars(getattr(instance, group))[name] != DEFAULTS[group][name]:
            settings[key] = value
    rows: list[list[Any]] = [["kind", *headers.values(), *settings]]
    for number, place in enumerate(instance.places):
        kind = "hospital" if number < len(instance.hospitals) else "site"
        extras = [None if number else value for value in settings.values()]
        rows.append([kind, *map(stated(place).get, headers), *extras])
    # A column whose only decimals are like 1.125 would be ambiguous, and 1.1250 is not.
    return [[_unambiguous(cell) for cell in row] for row in rows]


def _unambiguous(cell: Any) -> Any:
    three = isinstance(cell, float) and 1 <= abs(cell) < 1000 and repr(cell)[-4:-3] == "."
    return Decimal(f"{cell!r}0") if three else cell


def _sheets(instance: Instance) -> dict[str, list[list[Any]]]:
    sheets: dict[str, list[list[Any]]] = {}
    for group in ("hospitals", "sites"):
        headers = _headers(instance, group)
        rows = ([*map(stated(place).get, headers)] for place in getattr(instance, group))
        sheets[group] = [list(headers.values()), *rows]
    sheets["settings"] = [["setting", "value", "meaning"], ["name", instance.name]]
    for key, value in _settings(instance).items():
        group, _, name = key.partition(".")
        sheets["settings"].append([key, value, GROUPS[group][name].meaning])
    if instance.distances_m is not None:
        ids = [place.id for place in instance.places]
        lines = zip(ids, instance.distances_m.tolist(), strict=True)
        sheets["distances"] = [["from / to (m)", *ids], *([name, *row] for name, row in lines)]
    return sheets
