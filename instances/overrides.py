"""Changes to an instance by key and value, as ``--set`` gives them."""

from collections.abc import Mapping
from typing import Any

from dlrp.instances.clock import moment_of
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import GROUPS, KEYS, POWER, parted, shown, stem, suggestion
from dlrp.instances.instance import Instance, assemble
from dlrp.instances.io.tables.cells import lifts_limit, setting_value
from dlrp.instances.timing import checked, count_times, move_start
from dlrp.instances.validation import LIST_GROUPS, Record


def override(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """A copy with new values, such as ``{"drone.speed_m_s": 15}``. Later keys win.

    ``sites.pickup_kg`` sets every site, and ``sites.S3.pickup_kg`` one; so too ``hospitals`` and
    ``drones``. A ``place`` stands for its orders, and ``sites.extra.cargo`` is an item of
    ``extra``. A value may be text, as on the command line. ``None`` or ``"none"`` lifts a limit.
    """
    require_type("instance", instance, Instance)
    if not isinstance(changes, Mapping):
        raise InputError("overrides must be a mapping, such as {'drone.speed_m_s': 15}")
    records = [Record("wind", "wind", {}), *instance.records()]
    keyed = [(str(key).strip(), given) for key, given in changes.items()]
    name, start_time = (dict(keyed).get(k, getattr(instance, k)) for k in ("name", "start_time"))
    if "start_time" in dict(keyed) and (start := moment_of(start_time)):
        move_start(records, start)
    faults = []
    # A range comes first, because it replaces the power that the drone had but not one set here.
    for key, given in sorted(keyed, key=lambda change: not change[0].endswith(".range_km")):
        if key == "name":
            continue
        try:
            group, field, targets = _targets(key, records)
            value = typed_value(group, field, given)
        except InputError as error:
            faults.append(f"cannot set {key}: {error}")
            continue
        for values in targets:
            if field == "range_km":
                for replaced in ("loaded_range_km",) if value is None else POWER:
                    values.pop(replaced, None)
            values[field] = value
    if faults := faults or count_times(records):
        raise InputError(*faults)
    changed = assemble(name, records, instance.distances_m, instance.no_fly)
    return changed.with_reading(**vars(instance.reading))


def _targets(key: str, records: list[Record]) -> tuple[str, str, list[dict[str, Any]]]:
    """The group and the field of a key, and the values of each record that it changes."""
    owner, field = parted(key)
    group, _, member = (owner or "instance").partition(".")
    groups = ("drone", "drones") if group in ("drone", "drones") else (group,)
    if stem(field) not in GROUPS.get(group, ()) or (member and groups[-1] not in LIST_GROUPS):
        owners = [known for known in KEYS if known.rpartition(".")[2].startswith(field)]
        near = f"{groups[0]}.{field}" if owner else next(iter(owners), key)
        raise InputError(f"there is no such field; {suggestion(near, KEYS)}")
    targets = [record.values for record in records if record.group in groups]
    ids = [values["id"] for values in targets if "id" in values]
    if member and member not in ids:
        if orders := [values for values in targets if values.get("place") == member]:
            return group, field, orders
        advice = suggestion(member, ids) if ids else f"write drone.{field}"
        raise InputError(f"there is no {groups[-1][:-1]} {shown(member)}; {advice}")
    return group, field, [values for values in targets if not member or values["id"] == member]


def typed_value(group: str, field: str, given: Any) -> Any:
    """The value of a field, from text as it is typed or from Python."""
    dimension = GROUPS[group][stem(field)].dimension
    if dimension == "ids" and isinstance(given, str) and not lifts_limit(given):
        given = [name.strip() for name in given.split(";")]
    elif dimension != "clock" or lifts_limit(given):
        given = setting_value(field, given)
    return checked(group, field, given)
