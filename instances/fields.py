"""What each field of an instance may hold, and the size limits on input."""

import difflib
import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from dlrp.instances.errors import TooLargeError

MAX_PLACES = 5_000
MAX_BYTES = 200_000_000
LARGEST = 1e12
"""No number may be larger, so that sums and products of them stay finite."""


class Field(NamedTuple):
    """A numeric field. An ``optional`` one may be ``None``."""

    meaning: str
    dimension: str
    optional: bool = False
    least: float = 0.0
    most: float = LARGEST


POSITION = {
    "x": Field("position east, in metres", "length", True, -LARGEST),
    "y": Field("position north, in metres", "length", True, -LARGEST),
    "lat": Field("WGS84 latitude, in degrees", "angle", True, -90, 90),
    "lon": Field("WGS84 longitude, in degrees", "angle", True, -180, 180),
}
GROUPS = {
    "drone": {
        "payload_kg": Field("the most that a drone carries on a leg", "mass", True),
        "speed_m_s": Field("flying speed", "speed", least=1e-6),
        "battery_kwh": Field("the most energy that a trip may use", "energy", True),
        "battery_kg": Field("the mass that is flown besides the load", "mass"),
        "alpha_kw_per_kg": Field("power for each kilogram flown", "rate"),
        "beta_kw": Field("power at no mass", "rate"),
        "max_trips": Field("the most trips that one drone flies", "count", True, 1),
    },
    "costs": {
        "drone": Field("the price of each drone used", "money"),
        "per_m": Field("the price of a metre flown", "money"),
        "per_kwh": Field("the price of a kilowatt-hour", "money"),
    },
    "hospitals": {
        **POSITION,
        "opening_cost": Field("the price of basing drones here", "money"),
        "turnaround_s": Field("the time between two trips of one drone", "time"),
        "max_drones": Field("the most drones based here", "count", True),
        "capacity_kg": Field("the most that all deliveries from here weigh", "mass", True),
    },
    "sites": {
        **POSITION,
        "delivery_kg": Field("the load dropped here", "mass"),
        "pickup_kg": Field("the load taken from here", "mass"),
        "ready_s": Field("the earliest start of service", "time"),
        "deliver_by_s": Field("the latest start of service", "time", True),
        "return_by_s": Field("the latest return of the trip that visits", "time", True),
        "service_s": Field("the length of the visit", "time"),
    },
}
FIELDS = {name: field for group in GROUPS.values() for name, field in group.items()}

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number_fault(name: str, value: Any) -> str | None:
    """Why this field cannot hold this value, or ``None`` if it can."""
    field = FIELDS[name]
    if value is None:
        return None if field.optional else "needs a number"
    if not is_number(value):
        return f"{shown(value)} is {'text, ' if isinstance(value, str) else ''}not a number"
    if value != value or abs(value) == math.inf:
        advice = "; write null for no limit" if field.optional and name not in POSITION else ""
        return f"{value} is not a finite number{advice}"
    if not field.least <= value <= field.most:
        if field.dimension == "angle":
            return f"{shown(value)} is not from {field.least} to {field.most} degrees"
        if abs(value) > LARGEST:
            return f"{shown(value)} is too large: the most is {LARGEST:g}"
        problem = "is negative" if value < 0 else f"is too small: the least is {field.least:g}"
        return f"{shown(value)} {problem}"
    if field.dimension == "count" and value != int(value):
        return f"{shown(value)} is not a whole number"
    return None


def plain_number(name: str, value: Any) -> float | None:
    """A valid value as the built-in type of its field."""
    if value is None:
        return None
    return int(value) if FIELDS[name].dimension == "count" else float(value) + 0.0  # no -0.0


def text_fault(value: Any) -> str | None:
    """Why this is no id or name, or ``None`` if it is one."""
    if value is None or (isinstance(value, str) and not value.strip()):
        return "is missing"
    if not isinstance(value, str):
        return f"{shown(value)} must be text, in quotes"
    return f"{shown(value)} holds a control character" if _UNPRINTABLE.search(value) else None


def is_number(value: Any) -> bool:
    """Whether this is a real number. ``True`` is not."""
    return type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))


def shown(value: Any) -> str:
    """A value for a message: short, with text quoted and its control characters escaped."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = repr(value[:80]) if isinstance(value, str) else str(value).removesuffix(".0")
    return text if len(text) <= 70 else f"{text[:67]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    known, word = list(known), word[:80].lower()
    lowered = {name.lower(): name for name in known}
    longer = [name for name in lowered if len(word) > 2 and name.startswith(word)]
    near = difflib.get_close_matches(word, longer or lowered, 1, 0.0 if longer else 0.6)
    return f"did you mean {lowered[near[0]]!r}?" if near else f"choose from {listed(known, 20)}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names with commas between, cut short if there are many."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def require_few_places(count: int, source: str) -> None:
    """Refuse a source that has shown more places than the limit."""
    if count > MAX_PLACES:
        raise TooLargeError(f"{source}: more than {MAX_PLACES:,} places, which is the limit")
