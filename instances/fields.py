"""What each field of an instance may hold, and the size limits on input."""

import datetime
import difflib
import json
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.clock import DAY_S, clock_text, time_of_day
from dlrp.instances.errors import TooLargeError

MAX_PLACES = 5_000
MAX_TYPES = 100
MAX_CORNERS = 200_000
MAX_BYTES = 200_000_000
LARGEST = 1e12
"""No number may be larger, so that sums and products of them stay finite."""


class Field(NamedTuple):
    """An ``optional`` field may be ``None``. ``version`` is the first file format that has it."""

    meaning: str
    dimension: str
    optional: bool = False
    least: float = 0.0
    most: float = LARGEST
    version: int = 1


POSITION = {
    "x": Field("position east, in metres", "length", True, -LARGEST),
    "y": Field("position north, in metres", "length", True, -LARGEST),
    "lat": Field("WGS84 latitude, in degrees", "angle", True, -90, 90),
    "lon": Field("WGS84 longitude, in degrees", "angle", True, -180, 180),
}
_EXTRA = Field("the data of a variant, by name", "mapping", True, version=3)
_DRONE = {
    "payload_kg": Field("the most that a drone carries on a leg", "mass", True),
    "speed_m_s": Field("flying speed", "speed", least=1e-6),
    "battery_kwh": Field("the most energy that a trip may use", "energy", True),
    "battery_kg": Field("the mass that is flown besides the load", "mass"),
    "alpha_kw_per_kg": Field("power for each kilogram flown", "rate"),
    "beta_kw": Field("power at no mass", "rate"),
    "max_trips": Field("the most trips that one drone flies", "count", True, 1),
    "range_km": Field("the range with no load", "range", True, 1e-6, version=2),
    "loaded_range_km": Field("the range at full payload", "range", True, 1e-6, version=2),
    "reserve": Field("the share of the battery left unused", "share", most=1, version=2),
    "takeoff_s": Field("take-off and landing, added to each leg", "time", version=2),
    "available": Field("the most drones of this type", "count", True, version=2),
    "cost": Field("the price of each drone of this type used", "money", True, version=2),
    "per_m": Field("the price of a metre flown by this type", "money", True, version=2),
    "power_exponent": Field("how power grows with mass", "rate", least=1, most=10, version=3),
    "hospitals": Field("the hospitals where it may be based", "ids", True, version=3),
    "from_s": Field("the earliest take-off", "time", version=3),
    "until_s": Field("the latest return", "time", True, version=3),
    "extra": _EXTRA,
}
GROUPS = {
    "drone": _DRONE,
    "drones": _DRONE,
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
        "min_drones": Field("the fewest drones based here", "count", version=2),
        "extra": _EXTRA,
    },
    "sites": {
        **POSITION,
        "delivery_kg": Field("the load dropped here", "mass"),
        "pickup_kg": Field("the load taken from here", "mass"),
        "ready_s": Field("the earliest start of service", "time"),
        "deliver_by_s": Field("the latest start of service", "time", True),
        "return_by_s": Field("the latest return of the trip that visits", "time", True),
        "service_s": Field("the length of the visit", "time"),
        "release_s": Field("when the delivery is packed", "time", version=2),
        "hospitals": Field("the hospitals that may serve it", "ids", True, version=2),
        "delivery_ride_s": Field("the longest from take-off to service", "time", True, version=3),
        "pickup_ride_s": Field("the longest from service to the return", "time", True, version=3),
        "place": Field("the place that it is one of the orders for", "text", True, version=3),
        "miss_cost": Field("the price of leaving it out", "money", True, version=3),
        "miss_wait_s": Field("the wait that it counts if left out", "time", True, version=3),
        "priority": Field("the weight of its wait and of its need", "rate", least=1e-9, version=3),
        "group": Field("whom it counts with for fairness", "text", True, version=3),
        "extra": _EXTRA,
    },
    "wind": {
        "speed_m_s": Field("the speed of the wind", "speed", version=2),
        "from_deg": Field("the compass bearing that it blows from", "bearing", most=360, version=2),
    },
    "instance": {
        "start_time": Field("what the clock shows at time 0", "clock", True, version=2),
        "max_open_hospitals": Field("the most hospitals open", "count", True, version=2),
    },
}
FIELDS = {name: field for group in reversed(GROUPS.values()) for name, field in group.items()}
"""Each field by its name alone. ``speed_m_s`` is the drone's."""
FIELDS["within_s"] = Field("in an order log, the time until it is due", "time", True, version=3)

KEYS = tuple(
    f"{group}.{name}".removeprefix("instance.")
    for group in GROUPS
    for name in GROUPS[group]
    if group != "drones"
)
"""The keys of ``--set`` and of a sheet of settings."""

MOMENTS = ("release_s", "ready_s", "deliver_by_s", "return_by_s")
"""The moments of a site."""
OPENINGS, DEADLINES = (*MOMENTS[:2], "from_s"), (*MOMENTS[2:], "until_s")
CLOCKED = (*OPENINGS, *DEADLINES)
"""The fields that may be given as clock times."""

POWER = ("battery_kg", "alpha_kw_per_kg", "beta_kw")
"""The fields that a range replaces."""

_KEY = re.compile(r"\A(?:(.*?)\.)??(extra\..+|[^.]*)\Z", re.DOTALL)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def parted(key: str) -> tuple[str, str]:
    """Whom a key is for, such as ``sites.S3``, and its field, which may be ``extra.NAME``."""
    owner, name = _KEY.findall(key)[0]
    return owner, name


def stem(name: str) -> str:
    """The field that holds a value: ``extra`` for ``extra.cargo``, and any other for itself."""
    return name.partition(".")[0]


def value_fault(group: str, name: str, value: Any) -> str | None:
    """Why this field cannot hold this value, or ``None`` if it can."""
    if name != stem(name):
        return _mapping_fault({name: value})
    field = GROUPS[group][name]
    if value is not None and field.dimension == "clock":
        moment = time_of_day(value)
        valid = moment is not None and moment < DAY_S
        return None if valid else f'{shown(value)} is not a time of day, such as "08:00"'
    if value is not None and field.dimension == "ids":
        if not isinstance(value, list | tuple):
            return f"must be a list of ids, not {shown(value)}"
        return next((f"an id {fault}" for fault in map(text_fault, value) if fault), None)
    if value is not None and field.dimension == "text":
        return text_fault(value)
    if value is not None and field.dimension == "mapping":
        return _mapping_fault(value)
    return number_fault(name, value, field)


def _mapping_fault(value: Any) -> str | None:
    if not isinstance(value, Mapping):
        return f"must map names to values, not be {shown(value)}"
    if fault := next(filter(None, map(text_fault, value)), None):
        return f"a name {fault}"
    try:
        json.dumps(_plain_data(value), allow_nan=False, ensure_ascii=False, sort_keys=True).encode()
    except (TypeError, ValueError, RecursionError):
        return "may hold only text, finite numbers, true, false, null, and lists or objects of them"
    return None


def _plain_data(value: Any) -> Any:
    """A variant's data in the one form that every file format gives back."""
    if isinstance(value, Mapping):
        return {str(name): _plain_data(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_data(item) for item in value]
    value = builtin(value)
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def number_fault(name: str, value: Any, field: Field | None = None) -> str | None:
    """Why this numeric field cannot hold this value, or ``None`` if it can."""
    field = field or FIELDS[name]
    value = builtin(value, name)
    if value is None:
        return None if field.optional else "needs a number"
    if not is_number(value):
        return f"{shown(value)} is {'text, ' if isinstance(value, str) else ''}not a number"
    if value != value or abs(value) == math.inf:
        advice = "; write null for no limit" if field.optional and name not in POSITION else ""
        return f"{value} is not a finite number{advice}"
    if not field.least <= value <= field.most:
        if field.dimension in ("angle", "bearing"):
            return f"{shown(value)} is not from {field.least:g} to {field.most:g} degrees"
        if field.dimension == "share":
            return f"{shown(value)} is not a share from 0 to 1; write 0.2 for 20%"
        if abs(value) > field.most:
            return f"{shown(value)} is too large: the most is {field.most:g}"
        problem = "is negative" if value < 0 else f"is too small: the least is {field.least:g}"
        return f"{shown(value)} {problem}"
    if field.dimension == "count" and value != int(value):
        return f"{shown(value)} is not a whole number"
    return None


def plain_value(name: str, value: Any) -> Any:
    """A valid value as the built-in type of its field, in the one form that it is kept in."""
    if value is None:
        return None
    match FIELDS[name].dimension if name != "id" else "text":
        case "text":
            return str(value)
        case "mapping":
            return _plain_data(value)
        case "count":
            return int(value)
        case "ids":
            return tuple(dict.fromkeys(map(str, value))) or None
        case "clock":
            return clock_text(value, 0, with_seconds=True)[:8].removesuffix(":00")
    return float(builtin(value, name)) + 0.0  # no -0.0


def builtin(value: Any, name: str = "") -> Any:
    """A Decimal or a value of NumPy as the plain one that it prints as.

    A duration becomes seconds if ``name`` is a field of time.
    """
    if type(value) in (float, int, str) or value is None:
        return value
    if isinstance(value, Decimal | np.floating):
        return float(str(value).replace("sNaN", "nan"))  # so a float32 of 33.4 stays 33.4
    if isinstance(value, np.timedelta64 | np.datetime64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if isinstance(value, datetime.timedelta) and name in FIELDS:
        return value.total_seconds() if FIELDS[name].dimension == "time" else value
    return value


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
    near = difflib.get_close_matches(word, longer or lowered, 5, 0.0 if longer else 0.6)
    near = [name for name in near if _means_alike(word, name)]
    return f"did you mean {lowered[near[0]]!r}?" if near else f"choose from {listed(known, 20)}"


def _means_alike(given: str, known: str) -> bool:
    """Whether each word given, but a short last one such as a unit, spells a word of the other."""
    *words, last = re.split(r"[\W_]+", given)
    parts = [*re.split(r"[\W_]+", known), re.sub(r"[\W_]", "", known)]
    return all(
        word in parts[-1] or difflib.get_close_matches(word, parts, 1, 0.65)
        for word in (words if len(last) <= 3 else [*words, last])
    )


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names with commas between, cut short if there are many."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def require_few_places(count: int, source: str) -> None:
    """Refuse a source that has shown more places than the limit."""
    if count > MAX_PLACES:
        raise TooLargeError(f"{source}: more than {MAX_PLACES:,} places, which is the limit")
