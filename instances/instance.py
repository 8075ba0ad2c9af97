"""An instance: the hospitals, the sites, the drones and the prices. ``None`` means no limit."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from dlrp.instances.airspace import Airspace, Position, outline
from dlrp.instances.display import Displayed, Rows, counted
from dlrp.instances.errors import InputError
from dlrp.instances.fields import (
    GROUPS,
    POSITION,
    POWER,
    is_number,
    plain_value,
    require_few_places,
    shown,
    text_fault,
)
from dlrp.instances.geometry import Floats, bearings, distances
from dlrp.instances.validation import (
    PLACE_GROUPS,
    Record,
    matrix_faults,
    merged,
    record_faults,
    zone_faults,
)


@dataclass(frozen=True)
class Drone:
    """A type of drone. A leg draws ``alpha * (battery_kg + load) + beta`` kilowatts.

    A ``range_km`` replaces those three. ``cost`` and ``per_m`` default to the instance's prices.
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


@dataclass(frozen=True)
class _SeveralTypes:
    """Stands for ``Instance.drone`` where there is no one drone, so that none passes for all."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"there are several drone types; read {name} from instance.fleet")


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


@dataclass(frozen=True, kw_only=True)
class Site(Place):
    """A place that gets one visit, which drops its delivery and takes its pickup."""

    delivery_kg: float = 0.0
    pickup_kg: float = 0.0
    ready_s: float = 0.0
    deliver_by_s: float | None = None
    return_by_s: float | None = None
    service_s: float = 0.0
    release_s: float = 0.0
    hospitals: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance(Displayed):
    """One planning problem. Places are numbered hospitals first, then sites.

    ``drones`` lists several types in place of ``drone``; a list of one becomes ``drone``.
    Infinity or ``None`` in ``distances_m`` is a leg that cannot be flown. Values that make no
    sense raise an ``InputError`` that names each of them.
    """

    hospitals: tuple[Hospital, ...]
    sites: tuple[Site, ...]
    name: str = "instance"
    drone: Drone = Drone()
    costs: Costs = Costs()
    distances_m: Floats | None = field(default=None, repr=False)
    drones: tuple[Drone, ...] = ()
    wind: Wind | None = None
    no_fly: tuple[Zone, ...] = ()
    start_time: str | None = None
    max_open_hospitals: int | None = None

    def __post_init__(self) -> None:
        own = vars(self)
        for group in ("hospitals", "sites", "drones", "no_fly"):
            own[group] = _members(own[group], _KINDS[group])
        if len(self.drones) == 1:
            own["drone"], own["drones"] = self.drones[0], ()
        for group, parts in self._parts().items():
            _members(parts, _KINDS[group])
        ids = [place.id for place in (*self.hospitals, *self.sites)]
        require_few_places(len(ids), str(self.name))
        matrix = None if self.distances_m is None else _as_matrix(self.distances_m, ids)
        zones = [Zone(**{k: _as_tuples(v) for k, v in vars(z).items()}) for z in self.no_fly]
        if faults := faults_of(self.name, self.records(), matrix, zones):
            raise InputError(*faults)
        for group, parts in self._parts().items():
            plain = tuple(_plain(part) for part in parts)
            own[group] = plain if isinstance(own[group], tuple) else plain[0]
        own.update({name: plain_value(name, own[name]) for name in GROUPS["instance"]})
        own["no_fly"] = tuple(zones)
        if self.drones:
            own["drone"] = _SeveralTypes()
        if matrix is not None:
            own["distances_m"] = np.ascontiguousarray(matrix, dtype=np.float64)

    def _parts(self) -> dict[str, Sequence[Any]]:
        parts: dict[str, Sequence[Any]] = {
            **({"drones": self.drones} if self.drones else {"drone": [self.drone]}),
            "costs": [self.costs],
            "hospitals": self.hospitals,
            "sites": self.sites,
        }
        return parts if self.wind is None else parts | {"wind": [self.wind]}

    def records(self) -> list[Record]:
        """The values of each part, as a file would state them. ``assemble`` is the inverse."""
        records = []
        for group, parts in self._parts().items():
            for part in parts:
                values = _used(part)
                listed = "drones" if group == "drone" and "id" in values else group
                where = f"{listed[:-1]} {shown(values['id'])}" if "id" in values else listed
                records.append(Record(listed, where, values))
        settings = {name: getattr(self, name) for name in GROUPS["instance"]}
        used = {name: value for name, value in settings.items() if value is not None}
        return [*records, Record("instance", "instance", used)]

    @property
    def fleet(self) -> tuple[Drone, ...]:
        """The types of drone, whether one or several."""
        return self.drones or (self.drone,)

    def prices(self, drone: Drone) -> Costs:
        """The prices that hold for one type of drone."""
        cost = self.costs.drone if drone.cost is None else drone.cost
        per_m = self.costs.per_m if drone.per_m is None else drone.per_m
        return Costs(cost, per_m, self.costs.per_kwh)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The hospitals, then the sites."""
        return (*self.hospitals, *self.sites)

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each place, by id."""
        return {place.id: number for number, place in enumerate(self.places)}

    @cached_property
    def distances(self) -> Floats:
        """Metres from each place to each other: the given matrix, or else around any zones."""
        return self.distances_between(slice(None), slice(None))

    def distances_between(self, origins: slice, destinations: slice) -> Floats:
        """A block of ``distances``, without computing the rest."""
        if self.distances_m is not None:
            return self.distances_m[origins, destinations]
        return self.airspace.total(None, origins, destinations)

    def path(self, origin: str, destination: str) -> list[Position]:
        """The points that a leg between two ids passes, its ends included: (x, y) or (lon, lat)."""
        points = self.airspace.path(self.index[origin], self.index[destination])
        return [(x, y) for x, y in points.tolist()]

    def segments(self, origin: str, destination: str) -> list[tuple[float, float]]:
        """The metres and the compass bearing of each straight part of a leg."""
        ends, geographic = (self.index[origin], self.index[destination]), self.airspace.geographic
        points = self.airspace.path(*ends)
        parts = points[:-1], points[1:], geographic
        metres = distances(*parts).tolist() if len(points) > 2 else [float(self.distances[ends])]
        return list(zip(metres, bearings(*parts).tolist(), strict=True))

    @cached_property
    def airspace(self) -> Airspace:
        """The positions and the zones, and the shortest ways around them."""
        geographic = self.places[0].x is None
        points = np.array(
            [(p.lon, p.lat) if geographic else (p.x, p.y) for p in self.places], float
        )
        rings = (
            z.polygon or outline(z.centre, z.radius_m, points, geographic) for z in self.no_fly
        )
        return Airspace(points, geographic, tuple(np.array(ring) for ring in rings))

    @property
    def outlines(self) -> Sequence[Floats]:
        """The corners of each zone. A circle has those of the polygon that is flown around."""
        return self.airspace.outlines

    @cached_property
    def enclosed(self) -> dict[str, str]:
        """The id of each place that is inside a no-fly zone, and that zone's."""
        return {self.places[k].id: self.no_fly[z].id for k, z in self.airspace.enclosed().items()}

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of everything but the name: proofs carry over only where it matches."""
        records = [
            {key: float(v) if isinstance(v, int) else v for key, v in values.items()}
            for values in (*(r.values for r in self.records()), *map(vars, self.no_fly))
            if values
        ]
        digest = hashlib.sha256(json.dumps(records, sort_keys=True).encode())
        if self.distances_m is not None:
            for row in self.distances_m:
                digest.update((row + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def _display(self) -> tuple[str, list[Rows]]:
        records, groups = self.records(), ("drone", "drones", *PLACE_GROUPS)
        parts = [counted(len(self.hospitals), "hospital"), counted(len(self.sites), "site")]
        parts += [counted(len(self.no_fly), "no-fly zone")] if self.no_fly else []
        settings = [
            f"{group}.{name} = {value}".removeprefix("instance.")
            for group, _, values in records
            if group not in groups
            for name, value in stated(values).items()
        ]
        tables: list[Rows] = [[stated(r.values) for r in records if r.group == g] for g in groups]
        return f"The instance {self.name}: {', '.join(parts)}\n{', '.join(settings)}", tables

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))


_KINDS: dict[str, type] = {
    "drone": Drone,
    "drones": Drone,
    "costs": Costs,
    "hospitals": Hospital,
    "sites": Site,
    "wind": Wind,
    "no_fly": Zone,
}
DEFAULTS: dict[str, dict[str, Any]] = {
    group: {name: getattr(_KINDS.get(group, Instance), name, None) for name in names}
    for group, names in GROUPS.items()
}
_LATER = {
    _KINDS[group]: {name: DEFAULTS[group][name] for name, f in names.items() if f.version > 1}
    for group, names in GROUPS.items()
    if group in ("drone", *PLACE_GROUPS)
}
_LATER[Drone]["id"] = None


def faults_of(
    name: Any, records: Sequence[Record], matrix: Any, zones: Sequence[Zone]
) -> list[str]:
    """Every reason why these make no instance."""
    places = [r.values for group in PLACE_GROUPS for r in records if r.group == group]
    faults = record_faults(records, matrix is not None)
    if matrix is not None:
        faults += matrix_faults(matrix, [place.get("id") for place in places])
    geographic = all(place.get("x") is None for place in places)
    faults += zone_faults([vars(zone) for zone in zones], geographic, matrix is not None)
    return faults + [f"name: {fault}" for fault in [text_fault(name)] if fault]


def assemble(name: Any, records: Sequence[Record], matrix: Any, zones: Sequence[Zone]) -> Instance:
    """The instance of these records."""
    if faults := faults_of(name, records, matrix, zones):
        raise InputError(*faults)

    def each(group: str) -> tuple[Any, ...]:
        return tuple(_KINDS[group](**r.values) for r in records if r.group == group)

    wind = merged(records, "wind")
    return Instance(
        name=name,
        drone=Drone(**merged(records, "drone")),
        drones=each("drones"),
        costs=Costs(**merged(records, "costs")),
        hospitals=each("hospitals"),
        sites=each("sites"),
        distances_m=matrix,
        wind=Wind(**wind) if wind else None,
        no_fly=tuple(zones),
        **merged(records, "instance"),
    )


def stated(part: Any) -> dict[str, Any]:
    """The fields of a part as they are written: whole numbers without ``.0``, and the id first."""
    values = part if isinstance(part, Mapping) else _used(part)
    return {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in sorted(values.items(), key=lambda item: item[0] != "id")
        if value is not None or name not in POSITION
    }


def _used(part: Any) -> dict[str, Any]:
    """The fields of a part, less those of the second format that it has no use for."""
    values = dict(vars(part))
    later = next((names for kind, names in _LATER.items() if isinstance(part, kind)), {})
    for name, default in later.items():
        if values[name] is default or (is_number(values[name]) and values[name] == default):
            del values[name]
    return {k: v for k, v in values.items() if k not in POWER} if "range_km" in values else values


def _members(given: Any, kind: type) -> tuple[Any, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"expected a sequence of {kind.__name__}, not {shown(given)}")
    parts = tuple(given)
    if strangers := [part for part in parts if not isinstance(part, kind)]:
        raise InputError(f"expected a {kind.__name__}, not {type(strangers[0]).__name__}")
    return parts


def _as_matrix(matrix: Any, ids: list[str]) -> np.ndarray:
    """The matrix as an array. A DataFrame that has labels of its own is matched by them."""
    if hasattr(matrix, "iloc") and matrix.ndim == 2:
        matrix = matrix.iloc[_positions(matrix.index, ids), _positions(matrix.columns, ids)]
    try:
        array = np.asarray(matrix)
    except ValueError:
        return np.array(None)  # ragged rows, which the matrix check then names
    if array.dtype == object and array.ndim and all(v is None or is_number(v) for v in array.flat):
        return np.where(array == np.array(None), np.inf, array).astype(float)
    return array


def _positions(labels: Any, ids: list[str]) -> list[int]:
    """Where each id stands along one axis of a DataFrame."""
    found = {str(label).strip(): number for number, label in enumerate(labels)}
    absent = [name for name in ids if str(name) not in found]
    if absent and list(labels) == list(range(len(labels))):
        return list(labels)
    if absent or len(found) < len(labels):
        problem = f"lack {shown(absent[0])}" if absent else "repeat an id"
        raise InputError(f"distances_m: its labels {problem}; label it with the ids, or not at all")
    return [found[str(name)] for name in ids]


def _as_tuples(value: Any, depth: int = 2) -> Any:
    """Points as tuples of floats, whatever sequences and numbers they came in."""
    if depth and (isinstance(value, list | tuple) or getattr(value, "ndim", 0)):
        return tuple(_as_tuples(item, depth - 1) for item in value)
    return float(value) + 0.0 if is_number(value) and abs(value) < 1e300 else value


def _plain(part: Any) -> Any:
    """The part with built-in values, whatever NumPy or pandas types it was made from."""
    return type(part)(**{name: plain_value(name, value) for name, value in _used(part).items()})
