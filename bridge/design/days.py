"""The days of a design: read, named, weighted, and held to the same hospitals, drones and costs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any

from dlrp.bridge.arguments import as_instance, distinct_names, listed
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed as in_words
from dlrp.instances.instance import Instance

_MOST_FAULTS = 10


def as_days(given: Any, accept: Accept, hidden: str | None) -> dict[str, Instance]:
    """Each day by its name: its key in a mapping, else its own, or its file's where those clash."""
    sources = list(given.values()) if isinstance(given, Mapping) else listed(given)
    if not sources:
        raise InputError("a design needs at least one day")
    days = [as_instance(source, accept, hidden) for source in sources]
    names = [day.name for day in days]
    if isinstance(given, Mapping):
        names = [str(key) or day.name for key, day in zip(given, days, strict=True)]
    elif len(set(names)) < len(names):
        names = [day.sources[0].stem if day.sources else day.name for day in days]
    named = dict(zip(distinct_names(names), days, strict=True))
    if faults := list(_differences(named)):
        advice = "the days must share their hospitals, drones and costs; stocks may differ"
        raise InputError(*faults[:_MOST_FAULTS], advice)
    return named


def shares_of(names: Sequence[str], weights: Any) -> list[float]:
    """Each day's share of the mean. A day counts 1 unless ``weights`` says otherwise."""
    if not isinstance(weights := {} if weights is None else weights, Mapping):
        raise InputError("the weights must map the names of days to numbers")
    faults, counts = [], dict.fromkeys(names, 1.0)
    for key, weight in weights.items():
        if (name := str(key)) not in counts:
            nearest = get_close_matches(name, names, 3) or names
            faults.append(f"--weight {name}: no day has that name; try {in_words(nearest)}")
        elif isinstance(weight, Real) and 0 < float(weight) < 1e100:
            counts[name] = float(weight)
        else:
            faults.append(f"--weight {name} is {weight!r}; it must be a finite number above 0")
    if faults:
        raise InputError(*faults)
    total = math.fsum(counts.values())
    return [count / total for count in counts.values()]


def require_outage(outage: Any, candidates: int) -> None:
    """Refuse a share of days that the hospitals cannot be out on, one at a time."""
    if not (isinstance(outage, Real) and 0 <= float(outage) * candidates <= 1 + 1e-12):
        raise InputError(
            f"--outage is {outage!r}; one hospital is out at a time, so with {candidates} it must "
            f"be a share from 0 to {1 / candidates:.4g}"
        )


def _differences(days: Mapping[str, Instance]) -> Iterator[str]:
    (first, shared), *others = ((name, _shared(day)) for name, day in days.items())
    for name, parts in others:
        for part in dict.fromkeys([*shared, *parts]):
            if part not in parts or part not in shared:
                has, lacks = (name, first) if part in parts else (first, name)
                yield f"{has} has {part}, and {lacks} does not"
                continue
            for field, value in shared[part].items():
                if (other := parts[part][field]) != value:
                    yield f"{part}: {field} is {value} in {first}, but {other} in {name}"


def _shared(day: Instance) -> dict[str, dict[str, Any]]:
    parts = {"costs": vars(day.costs), "the limits": {"max_open_hospitals": day.max_open_hospitals}}
    for hospital in day.hospitals:
        parts[f"the hospital {hospital.id}"] = vars(hospital) | {"capacity_kg": None}
    for drone in day.fleet:
        homes = {"hospitals": drone.hospitals and sorted(drone.hospitals)}
        parts[f"the drone type {drone.id}" if day.drones else "one drone"] = vars(drone) | homes
    return parts
