"""An instance: the hospitals, the sites, the drones and the prices, checked together."""

import copy
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from dlrp.instances.airspace import Airspace, outline
from dlrp.instances.display import Displayed, Rows, counted
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import (
    GROUPS,
    builtin,
    is_number,
    plain_value,
    require_few_places,
    shown,
    text_fault,
)
from dlrp.instances.geometry import Floats, bearings, distances
from dlrp.instances.parts import (
    KINDS,
    Costs,
    Drone,
    Hospital,
    Place,
    Site,
    Wind,
    Zone,
    flattened,
    plain_part,
    plain_zone,
    stated,
    used_fields,
)
from dlrp.instances.reading import Reading
from dlrp.instances.validation import (
    PLACE_GROUPS,
    Record,
    matrix_faults,
    merged,
    nest_extras,
    plain_matrix,
    record_faults,
)
from dlrp.instances.zones import Position, zone_faults


@dataclass(frozen=True)
class _SeveralTypes:
    """Stands for ``Instance.drone`` where there is no one drone, so that none passes for all."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"there are several drone types; read {name} from instance.fleet")


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance(Displayed):
    """One planning problem. Places are numbered hospitals first, then sites.

    ``drones`` lists types in place of ``drone``, and wins over it; a list of one becomes ``drone``.
    Infinity or ``None`` in ``distances_m`` is a leg that cannot be flown. Values that make no
    sense raise an ``InputError`` that names each of them. ``reading`` is set by ``read``, and is
    neither compared nor saved.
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
    reading: Reading = field(default=Reading(), repr=False)

    def __post_init__(self) -> None:
        own = vars(self)
        for group in ("hospitals", "sites", "drones", "no_fly"):
            own[group] = _members(own[group], KINDS[group])
        if len(self.drones) == 1:
            own["drone"], own["drones"] = self.drones[0], ()
        for group, parts in self._parts().items():
            _members(parts, KINDS[group])
        ids = [place.id for place in (*self.hospitals, *self.sites)]
        require_few_places(len(ids), str(self.name))
        matrix = None if self.distances_m is None else _as_matrix(self.distances_m, ids)
        zones = [plain_zone(zone) for zone in self.no_fly]
        if faults := faults_of(self.name, self.records(), matrix, zones):
            raise InputError(*faults)
        for group, parts in self._parts().items():
            plain = tuple(plain_part(part) for part in parts)
            own[group] = plain if isinstance(own[group], tuple) else plain[0]
        own.update({name: plain_value(name, own[name]) for name in GROUPS["instance"]})
        own["no_fly"] = tuple(zones)
        if self.drones:
            own["drone"] = _SeveralTypes()
        if matrix is not None:
            own["distances_m"] = plain_matrix(matrix)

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
                values = used_fields(part)
                listed = "drones" if group == "drone" and "id" in values else group
                where = f"{listed[:-1]} {shown(values['id'])}" if "id" in values else listed
                records.append(Record(listed, where, values))
        settings = {name: getattr(self, name) for name in GROUPS["instance"]}
        used = {name: value for name, value in settings.items() if value is not None}
        return [*records, Record("instance", "instance", used)]

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that the instance was read from."""
        return self.reading.sources

    def with_reading(self, **changes: Any) -> "Instance":
        """The same instance with other values in ``reading``. What it has computed is kept."""
        twin = copy.copy(self)
        vars(twin)["reading"] = replace(self.reading, **changes)
        return twin

    @cached_property
    def doubts_found(self) -> dict[str, str | None]:
        """Where ``dlrp.instances.doubts`` keeps what each check found, so that it runs once."""
        return {}

    @property
    def fleet(self) -> tuple[Drone, ...]:
        """The types of drone, whether one or several."""
        return self.drones or (self.drone,)

    def prices(self, drone: Drone) -> Costs:
        """The prices that hold for one type of drone."""
        require_type("drone", drone, Drone)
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
    def orders_by_place(self) -> list[list[int]]:
        """For each ``place`` that has several sites, their numbers."""
        orders: dict[str, list[int]] = {}
        for number, site in enumerate(self.sites, len(self.hospitals)):
            if site.place is not None:
                orders.setdefault(site.place, []).append(number)
        return [numbers for numbers in orders.values() if len(numbers) > 1]

    @cached_property
    def version(self) -> int:
        """The first file format that can hold the instance: 3 if it has a field of orders."""
        barred = self.distances_m is not None and self.distances_m.max() == np.inf
        versions = [
            GROUPS[group][name].version if name != "id" else 1 + (group == "drones")
            for group, _, values in self.records()
            for name in values
        ]
        return max(*versions, 2 if barred or self.no_fly else 1)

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
        points = self.airspace.path(self._number(origin), self._number(destination))
        return [(x, y) for x, y in points.tolist()]

    def segments(self, origin: str, destination: str) -> list[tuple[float, float]]:
        """The metres and the compass bearing of each straight part of a leg."""
        ends, geographic = (
            (self._number(origin), self._number(destination)),
            self.airspace.geographic,
        )
        points = self.airspace.path(*ends)
        parts = points[:-1], points[1:], geographic
        metres = distances(*parts).tolist() if len(points) > 2 else [float(self.distances[ends])]
        return list(zip(metres, bearings(*parts).tolist(), strict=True))

    def _number(self, name: str) -> int:
        if not isinstance(name, str) or name not in self.index:
            raise InputError(f"{self.name} has no place {shown(name)}")
        return self.index[name]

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
        circles = [zone.polygon is None for zone in self.no_fly]
        return Airspace(points, geographic, tuple(np.array(ring) for ring in rings), circles)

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
        tables: list[Rows] = [
            [flattened(r.values) for r in records if r.group == group] for group in groups
        ]
        return f"The instance {self.name}: {', '.join(parts)}\n{', '.join(settings)}", tables

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))


DEFAULTS: dict[str, dict[str, Any]] = {
    group: {name: getattr(KINDS.get(group, Instance), name, None) for name in names}
    for group, names in GROUPS.items()
}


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
    nest_extras(records)
    if faults := faults_of(name, records, matrix, zones):
        raise InputError(*faults)

    def each(group: str) -> tuple[Any, ...]:
        return tuple(KINDS[group](**r.values) for r in records if r.group == group)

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
    values = map(builtin, array.flat)
    if array.dtype == object and array.ndim and all(v is None or is_number(v) for v in values):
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
