"""An instance as a CSV or TSV table, or as a workbook."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from dlrp.instances.clock import DAY_S, time_of_day
from dlrp.instances.doubts import DOUBTS, open_doubts
from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, MOMENTS, OPENINGS, listed, parted, shown, stem
from dlrp.instances.instance import DEFAULTS, Instance
from dlrp.instances.io.output import save_delimited, save_workbook
from dlrp.instances.parts import flattened
from dlrp.instances.validation import PLACE_GROUPS

_MOST_MATRIX_PLACES = 1_000
_OF_METRES = {"degrees", "projected"}


def save_tables(instance: Instance, path: Path, temporary: Path, implied_name: str) -> None:
    """Save to ``temporary`` what ``path`` is to hold. A file's own name gives ``implied_name``."""
    workbook = path.suffix.lower() == ".xlsx"
    if instance.no_fly:
        raise InputError(f"{path}: cannot hold the no-fly zones; write .json")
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
    """Everything but the places, under the keys of ``--set``."""
    settings = {}
    for group, _, values in (r for r in instance.records() if r.group not in PLACE_GROUPS):
        owner = f"drones.{values['id']}" if group == "drones" else group
        for name, value in flattened(values).items():
            if name != "id":
                settings[f"{owner}.{name}"] = "none" if value is None else value
    return settings


def _field(key: str) -> tuple[str, str]:
    return key.partition(".")[0], stem(parted(key)[1])


def _place_rows(instance: Instance, *groups: str) -> list[list[Any]]:
    """A header, and a row for each place of these groups."""
    places = [flattened(record.values) for record in instance.records() if record.group in groups]
    used = dict.fromkeys(name for place in instance.places for name in flattened(place))
    fields = dict.fromkeys(["id", *(name for group in groups for name in GROUPS[group])])
    names = [name for field in fields for name in used if stem(name) == field]
    columns = {name: [place.get(name) for place in places] for name in names}
    headers = {name: name for name in names}
    # The unit in a header settles a doubt, so an open doubt must not gain it.
    bare = instance.with_reading(accepted=frozenset(), ruled_out=frozenset(DOUBTS) - _OF_METRES)
    if (raised := open_doubts(bare)) and not raised.keys() & open_doubts(instance):
        headers |= {"x": "x_m", "y": "y_m"}
    for name in MOMENTS:
        # An opening at 0 is no rule, and as a clock time it would become one for an earlier start.
        column = [s or None if name in OPENINGS else s for s in columns.get(name, [])]
        if instance.start_time and (clocks := _clocks(instance.start_time, column)):
            columns[name], headers[name] = clocks, name.removesuffix("_s")
    return [list(headers.values()), *map(list, zip(*columns.values(), strict=True))]


def _clocks(start_time: str, column: list[Any]) -> list[str | None] | None:
    """A column of seconds as clock times, if it has any and they lose nothing by it."""
    moments = [None if s is None else (time_of_day(start_time) or 0) + s for s in column]
    if not any(column) or not all(m is None or (m % 1 == 0 and m < 2 * DAY_S) for m in moments):
        return None
    return [
        None
        if m is None
        else f"{m // 3600:02.0f}:{m // 60 % 60:02.0f}:{m % 60:02.0f}".removesuffix(":00")
        for m in moments
    ]


def _one_table(instance: Instance, implied_name: str) -> list[list[Any]]:
    """A row a place. Settings other than the defaults get a column, filled on the first row."""
    settings = {} if instance.name == implied_name else {"instance.name": instance.name}
    for key, value in _settings(instance).items():
        group, name = _field(key)
        default = "none" if DEFAULTS[group][name] is None else DEFAULTS[group][name]
        if value != default or (group, name) in (("drones", "payload_kg"), ("wind", "from_deg")):
            settings[key.removeprefix("instance.")] = value
    header, first, *others = _place_rows(instance, "sites", "hospitals")
    rows = [["kind", *header, *settings], ["hospital", *first, *settings.values()]]
    for number, row in enumerate(others, 1):
        kind = "hospital" if number < len(instance.hospitals) else "site"
        rows.append([kind, *row, *[None] * len(settings)])
    # A column whose only decimals are like 1.125 would be ambiguous, and 1.1250 is not.
    return [[_unambiguous(cell) for cell in row] for row in rows]


def _unambiguous(cell: Any) -> Any:
    three = isinstance(cell, float) and 1 <= abs(cell) < 1000 and repr(cell)[-4:-3] == "."
    return Decimal(f"{cell!r}0") if three else cell


def _sheets(instance: Instance) -> dict[str, list[list[Any]]]:
    sheets = {group: _place_rows(instance, group) for group in PLACE_GROUPS}
    settings = _settings(instance)
    if ids := [drone.id for drone in instance.fleet if drone.id]:
        used = dict.fromkeys(name for drone in instance.fleet for name in flattened(drone))
        names = [name for field in GROUPS["drones"] for name in used if stem(name) == field]
        rows = ([k, *(settings.pop(f"drones.{k}.{n}", None) for n in names)] for k in ids)
        sheets["drones"] = [["id", *names], *rows]
    sheets["settings"] = [["setting", "value", "meaning"], ["name", instance.name]]
    for key, value in settings.items():
        group, name = _field(key)
        meaning = GROUPS[group][name].meaning
        sheets["settings"].append([key.removeprefix("instance."), value, meaning])
    if instance.distances_m is not None:
        ids = [place.id for place in instance.places]
        lines = zip(ids, instance.distances_m.tolist(), strict=True)
        sheets["distances"] = [["from / to (m)", *ids], *([name, *row] for name, row in lines)]
    return sheets
