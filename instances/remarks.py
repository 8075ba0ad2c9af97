"""What is said of an instance as it is read, whichever file it came from."""

import re
from collections.abc import Iterator

from dlrp.instances.draft import Draft
from dlrp.instances.fields import CLOCKED, GROUPS, POSITION, is_number, shown
from dlrp.instances.instance import DEFAULTS, Instance
from dlrp.instances.validation import LIST_GROUPS, merged


def unix_time_faults(draft: Draft) -> Iterator[str]:
    """Moments since 1970, which are 35 years or more. Round numbers that mean "never" are not."""
    for name in CLOCKED:
        for _, where, values in draft.records:
            seconds = values.get(name, 0)
            late = is_number(seconds) and 1.1e9 < seconds < 1e20
            if late and not re.fullmatch(r"\d0+|9+|2147483647|4294967295", f"{seconds:.0f}"):
                yield (
                    f"{where}, {name}: {shown(seconds)} looks like a Unix time; give the seconds "
                    "since the start, or clock times with start_time"
                )
                break


def load_faults(draft: Draft) -> Iterator[str]:
    """Sites of which none has a load, and none is given one later."""
    sites, loads = draft.values("sites"), ("delivery_kg", "pickup_kg")
    given = any(name in site for site in sites for name in loads)
    later = any(key.startswith("sites.") and key.endswith(loads) for key in draft.overridden)
    if sites and not given and not later:
        yield (
            "no site has a load; add a delivery_kg or pickup_kg column, name yours with "
            "--column delivery_kg=HEADER, or give every site one with --set sites.delivery_kg=1"
        )


def zone_notices(instance: Instance) -> Iterator[str]:
    """A hospital inside a zone bases no drone. Sites inside one are named as unreachable."""
    for hospital in instance.hospitals if instance.no_fly else ():
        if zone := instance.enclosed.get(hospital.id):
            yield f"no drone can fly from {hospital.id!r}, which is inside the zone {zone!r}"


def defaults_notice(draft: Draft, instance: Instance) -> str | None:
    """One line on the values that the source left out. An absent limit is not worth a word."""
    final, phrases = instance.records(), []
    for group, known in GROUPS.items():
        rows = draft.values(group) if group in LIST_GROUPS else [merged(draft.records, group)]
        results = [record.values for record in final if record.group == group]
        # Beside a range, the battery limits nothing.
        results = [v | {"battery_kwh": None} if "range_km" in v else v for v in results]
        applied = []
        for name, field in known.items():
            default, count = DEFAULTS[group][name], sum(name not in row for row in rows)
            quiet = default is None or name in (*POSITION, "ready_s")
            quiet |= (
                field.version > 1 and group != "wind"
            ) or f"{group}.{name}" in draft.overridden
            if group == "costs" and name != "per_kwh":
                own = (vars(drone)["cost" if name == "drone" else name] for drone in instance.fleet)
                quiet |= None not in own
            if count and not quiet and any(values.get(name) == default for values in results):
                some = f" (for {count} of {len(rows)})" if count < len(rows) else ""
                applied.append(f"{name}={shown(default)}{some}")
        if applied:
            phrases.append(f"{group}: {', '.join(applied)}")
    return f"the paper's defaults applied for {'; '.join(phrases)}" if phrases else None
