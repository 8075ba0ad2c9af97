"""An instance: the hospitals, the sites, the drone and the prices. ``None`` means no limit."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.errors import InputError
from dlrp.instances.fields import plain_number, require_few_places, shown, text_fault
from dlrp.instances.geometry import distances_between
from dlrp.instances.validation import Record, matrix_faults, record_faults

Part = TypeVar("Part")


@dataclass(frozen=True)
class Drone:
    """The one type of drone. A leg draws ``alpha * (battery_kg + load) + beta`` kilowatts."""

    payload_kg: float | None = 5.0
    speed_m_s: float = 12.0
    battery_kwh: float | None = 0.6
    battery_kg: float = 5.0
    alpha_kw_per_kg: float = 0.217
    beta_kw: float = 0.185
    max_trips: int | None = None


@dataclass(frozen=True)
class Costs:
    """The price of a drone, of a metre flown and of a kilowatt-hour."""

    drone: float = 500.0
    per_m: float = 0.5
    per_kwh: float = 360.0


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


@dataclass(frozen=True, kw_only=True)
class Site(Place):
    """A place that gets one visit, which drops its delivery and takes its pickup."""

    delivery_kg: float = 0.0
    pickup_kg: float = 0.0
    ready_s: float = 0.0
    deliver_by_s: float | None = None
    return_by_s: float | None = None
    service_s: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """One planning problem. Places are numbered hospitals first, then sites.

    Values that make no sense raise an ``InputError`` that names each of them.
    """

    hospitals: tuple[Hospital, ...]
    sites: tuple[Site, ...]
    name: str = "instance"
    drone: Drone = Drone()
    costs: Costs = Costs()
    distances_m: NDArray[np.float64] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        parts = {
            "drone": _parts([self.drone], Drone),
            "costs": _parts([self.costs], Costs),
            "hospitals": _parts(self.hospitals, Hospital),
            "sites": _parts(self.sites, Site),
        }
        places = parts["hospitals"] + parts["sites"]
        require_few_places(len(places), str(self.name))
        matrix = None if self.distances_m is None else _as_array(self.distances_m)
        records = [
            Record(group, _label(group, part), vars(part))
            for group in parts
            for part in parts[group]
        ]
        faults = record_faults(records, matrix is not None)
        if matrix is not None:
            faults += matrix_faults(matrix, [place.id for place in places])
        if fault := text_fault(self.name):
            faults.append(f"name: {fault}")
        if faults:
            raise InputError(*faults)
        for group, members in parts.items():
            plain = tuple(_plain(part) for part in members)
            object.__setattr__(self, group, plain[0] if group in ("drone", "costs") else plain)
        if matrix is not None:
            object.__setattr__(self, "distances_m", np.ascontiguousarray(matrix, dtype=np.float64))

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The hospitals, then the sites."""
        return (*self.hospitals, *self.sites)

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each place, by id."""
        return {place.id: number for number, place in enumerate(self.places)}

    @cached_property
    def distances(self) -> NDArray[np.float64]:
        """Metres from each place to each other: the given matrix, or else from the positions."""
        if self.distances_m is not None:
            return self.distances_m
        return self.distances_between(slice(None), slice(None))

    def distances_between(self, origins: slice, destinations: slice) -> NDArray[np.float64]:
        """A block of ``distances``, without computing the rest."""
        if self.distances_m is not None:
            return self.distances_m[origins, destinations]
        points, geographic = self._positions, self.places[0].x is None
        return distances_between(points[origins], points[destinations], geographic)

    @cached_property
    def _positions(self) -> NDArray[np.float64]:
        pairs = [(p.lat, p.lon) if p.x is None else (p.x, p.y) for p in self.places]
        return np.array(pairs, dtype=np.float64)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of everything but the name: proofs carry over only where it matches."""
        records = [
            {key: float(v) if isinstance(v, int | float) else v for key, v in vars(part).items()}
            for part in (self.drone, self.costs, *self.places)
        ]
        digest = hashlib.sha256(json.dumps(records, sort_keys=True).encode())
        if self.distances_m is not None:
            for row in self.distances_m:
                digest.update((row + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))


def _parts(given: Any, kind: type) -> list[Any]:
    try:
        parts = list(given)
    except TypeError:
        raise InputError(f"expected a sequence of {kind.__name__}, not {shown(given)}") from None
    if strangers := [part for part in parts if not isinstance(part, kind)]:
        raise InputError(f"expected a {kind.__name__}, not {type(strangers[0]).__name__}")
    return parts


def _label(group: str, part: Any) -> str:
    return f"{group[:-1]} {shown(part.id)}" if isinstance(part, Place) else group


def _as_array(matrix: Any) -> NDArray[Any]:
    try:
        return np.asarray(matrix)
    except ValueError:
        return np.array(None)  # ragged rows, which the matrix check then names


def _plain(part: Part) -> Part:
    """The part with built-in values, whatever NumPy or pandas types it was made from."""
    values = {k: str(v) if k == "id" else plain_number(k, v) for k, v in vars(part).items()}
    return type(part)(**values)
