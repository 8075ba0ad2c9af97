"""An instance: the hospitals, the sites, the drone and the prices. ``None`` means no limit."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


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
    """One planning problem. Places are numbered hospitals first, then sites."""

    hospitals: tuple[Hospital, ...]
    sites: tuple[Site, ...]
    name: str = "instance"
    drone: Drone = Drone()
    costs: Costs = Costs()
    distances_m: NDArray[np.float64] | None = field(default=None, repr=False)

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
            return np.ascontiguousarray(self.distances_m, dtype=np.float64)
        if self.places[0].x is not None:
            x, y = np.array([(place.x, place.y) for place in self.places], dtype=np.float64).T
            return np.hypot(x[:, None] - x, y[:, None] - y)
        from pyproj import Geod

        lat, lon = np.array([(place.lat, place.lon) for place in self.places], dtype=np.float64).T
        tail, head = np.triu_indices(len(lat), 1)
        metres = np.zeros((len(lat), len(lat)))
        metres[tail, head] = Geod(ellps="WGS84").inv(lon[tail], lat[tail], lon[head], lat[head])[2]
        return metres + metres.T

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of everything but the name: proofs carry over only where it matches."""
        records = [
            {key: float(v) if isinstance(v, int | float) else v for key, v in asdict(part).items()}
            for part in (self.drone, self.costs, *self.places)
        ]
        digest = hashlib.sha256(json.dumps(records, sort_keys=True).encode())
        if self.distances_m is not None:
            digest.update(self.distances.astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))
