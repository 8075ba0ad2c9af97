"""The parts of an instance: drones, prices, wind, zones and places. ``None`` means no limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dlrp.instances.fields import GROUPS, POSITION, POWER, builtin, is_number, plain_value
from dlrp.instances.zones import Position

DRONE_NUMBER, DRONE_TYPE = "drone_number", "drone_type"
"""The keys of ``extra`` that say which drone of a day a type stands for, and of what type it is."""


@dataclass(frozen=True)
class Drone:
    """A type of drone. A leg draws ``alpha * (battery_kg + load) ** power_exponent + beta`` kW.

    A ``range_km`` replaces those. ``cost`` and ``per_m`` default to the instance's prices.
    """

    payload_kg: float | None = 5.0
    speed_m_s: float = 12.0
    battery_kwh: float | None = 0.6
    battery_kg: float = 5.0
    alpha_kw_per_kg: float = 0.217
    beta_kw: float = 0.185
    max_trips: int | None = None
    range_km: float | None = None
    loaded_range_km: float | None = None
    reserve: float = 0.0
    takeoff_s: float = 0.0
    available: int | None = None
    cost: float | None = None
    per_m: float | None = None
    id: str | None = None
    power_exponent: float = 1.0
    hospitals: tuple[str, ...] | None = None
    from_s: float = 0.0
    until_s: float | None = None
    extra: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def number(self) -> int | None:
        """In the rest of a day each type is one drone, which keeps this number."""
        number = self.extra.get(DRONE_NUMBER)
        is_one = type(number) is int and self.available == 1 and len(self.hospitals or ()) == 1
        return number if is_one else None


@dataclass(frozen=True)
class Costs:
    """The price of a drone, of a metre flown and of a kilowatt-hour."""

    drone: float = 500.0
    per_m: float = 0.5
    per_kwh: float = 360.0


@dataclass(frozen=True)
class Wind:
    """One steady wind, from a compass bearing: 0 is north and 90 is east."""

    speed_m_s: float
    from_deg: float = 0.0


@dataclass(frozen=True)
class Zone:
    """A polygon or a circle that no leg may enter. Its points are (x, y), or else (lon, lat)."""

    id: str
    polygon: tuple[Position, ...] | None = None
    centre: Position | None = None
    radius_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Place:
    """Somewhere a drone lands, at ``x``, ``y`` in metres or at ``lat``, ``lon`` in degrees."""

    id: str
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True, kw_only=True)
class Hospital(Place):
    """A candidate base for drones."""

    opening_cost: float = 500.0
    turnaround_s: float = 150.0
    max_drones: int | None = None
    capacity_kg: float | None = None
    min_drones: int = 0
    extra: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Site(Place):
    """A place that gets one visit, which drops its delivery and takes its pickup.

    Sites with one ``place`` are orders for that place. One with a ``miss_cost`` may be left out.
    """

    delivery_kg: float = 0.0
    pickup_kg: float = 0.0
    ready_s: float = 0.0
    deliver_by_s: float | None = None
    return_by_s: float | None = None
    service_s: float = 0.0
    release_s: float = 0.0
    hospitals: tuple[str, ...] | None = None
    delivery_ride_s: float | None = None
    pickup_ride_s: float | None = None
    place: str | None = None
    miss_cost: float | None = None
    miss_wait_s: float | None = None
    priority: float = 1.0
    group: str | None = None
    extra: Mapping[str, Any] = field(default_factory=dict, hash=False)


KINDS: dict[str, type] = {
    "drone": Drone,
    "drones": Drone,
    "costs": Costs,
    "hospitals": Hospital,
    "sites": Site,
    "wind": Wind,
    "no_fly": Zone,
}
_LATER = {
    KINDS[group]: [name for name, known in GROUPS[group].items() if known.version > 1]
    for group in ("drone", "hospitals", "sites")
}
_LATER[Drone].append("id")


def stated(part: Any) -> dict[str, Any]:
    """The fields of a part as they are written: whole numbers without ``.0``, and the id first."""
    values = part if isinstance(part, Mapping) else used_fields(part)
    return {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in sorted(values.items(), key=lambda item: item[0] != "id")
        if value is not None or name not in POSITION
    }


def flattened(part: Any) -> dict[str, Any]:
    """The same for a table, where each item of ``extra`` has a column of its own."""
    values = stated(part)
    extra = values.pop("extra", {})
    return values | {f"extra.{name}": value for name, value in extra.items()}


def used_fields(part: Any) -> dict[str, Any]:
    """The fields of a part, less those of the later formats that it has no use for."""
    values = {name: builtin(value, name) for name, value in vars(part).items()}
    kind = next((kind for kind in _LATER if isinstance(part, kind)), object)
    for name in _LATER.get(kind, ()):
        default, value = getattr(kind, name, None), values[name]
        empty = name == "extra" and isinstance(value, Mapping) and not value
        if empty or value is default or (is_number(value) and value == default):
            del values[name]
    return {k: v for k, v in values.items() if k not in POWER} if "range_km" in values else values


def plain_zone(zone: Zone) -> Zone:
    """The zone with built-in values, valid or not."""
    return Zone(**{name: _as_tuples(value) for name, value in vars(zone).items()})


def _as_tuples(value: Any, depth: int = 2) -> Any:
    """Points as tuples of floats, whatever sequences and numbers they came in."""
    if depth and (isinstance(value, list | tuple) or getattr(value, "ndim", 0)):
        return tuple(_as_tuples(item, depth - 1) for item in value)
    value = builtin(value)
    return float(value) + 0.0 if is_number(value) and abs(value) < 1e300 else value


def plain_part(part: Any) -> Any:
    """The part with built-in values, whatever NumPy or pandas types it was made from."""
    return type(part)(
        **{name: plain_value(name, value) for name, value in used_fields(part).items()}
    )
