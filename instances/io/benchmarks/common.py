"""What the readers of published benchmarks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import LARGEST, shown
from dlrp.instances.geometry import Floats
from dlrp.instances.io.draft import DEFAULTS, Draft


def add_vehicle(draft: Draft, capacity: float | None, route_cost: float = 0.0) -> None:
    """A vehicle as a drone: one trip at speed 1 with no battery, priced by its distance."""
    vehicle = {"payload_kg": capacity, "speed_m_s": 1, "battery_kwh": None, "max_trips": 1}
    draft.add("drone", "the vehicle", DEFAULTS["drone"] | vehicle)
    draft.add("costs", "the vehicle", {"drone": route_cost, "per_m": 1, "per_kwh": 0})


def add_place(draft: Draft, group: str, where: str, **values: Any) -> None:
    """A depot or customer. What a benchmark does not mention costs nothing and takes no time."""
    absent = {name: 0 for name, default in DEFAULTS[group].items() if isinstance(default, float)}
    draft.add(group, where, absent | values)


def numbers(words: Sequence[str], where: str) -> Floats:
    """The words as numbers of a usable size."""
    try:
        values = np.array(words, dtype=np.float64)
        if (np.abs(values) <= LARGEST).all():
            return values
    except ValueError:
        pass
    if len(words) == 1:
        raise InputError(f"{where}: {shown(words[0])} is not a usable number")
    return np.concatenate([numbers([word], where) for word in words])


def count_of(word: str, where: str) -> int:
    """A word as a number of things."""
    (value,) = numbers([word], where)
    if value < 0 or value != int(value):
        raise InputError(f"{where}: {shown(word)} is not a count")
    return int(value)
