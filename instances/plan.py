"""A plan: which drone flies which trips from which hospital."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, NamedTuple, get_args

from dlrp.instances.display import Displayed, Rows, counted
from dlrp.instances.errors import InputError, require_type

TimeMeasure = Literal["total", "latest", "waiting"]
"""The time of a plan: the sum of its drones' last returns, the latest of them, or the sum of its
sites' waits, each times its priority."""


def require_time_measure(given: object) -> None:
    """Refuse anything but a ``TimeMeasure``."""
    if not isinstance(given, str) or given not in get_args(TimeMeasure):
        known = ", ".join(get_args(TimeMeasure))
        raise InputError(f"the time measure is {str(given)[:40]!r}; choose from {known}")


def sequence_of(kind: type, given: Any, name: str) -> tuple[Any, ...]:
    """The items as a tuple, if they all are of this kind. Text is no sequence here."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a sequence, not {type(given).__name__}")
    items = tuple(given)
    for item in items:
        require_type(f"each item of {name}", item, kind)
    return items


@dataclass(frozen=True)
class Duty:
    """One drone: its hospital and its trips in flying order, each a sequence of site ids."""

    hospital: str
    trips: tuple[tuple[str, ...], ...]
    drone: str | None = None  # the id of its type, where there are several

    def __post_init__(self) -> None:
        require_type("a duty's hospital", self.hospital, str)
        require_type("a duty's drone", "" if self.drone is None else self.drone, str)
        trips = sequence_of(object, self.trips, "trips")
        object.__setattr__(self, "trips", tuple(sequence_of(str, t, "a trip") for t in trips))


@dataclass(frozen=True)
class Plan(Displayed):
    """A sequence of duties, one for each drone."""

    duties: tuple[Duty, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "duties", sequence_of(Duty, self.duties, "a plan"))

    def __iter__(self) -> Iterator[Duty]:
        return iter(self.duties)

    def __len__(self) -> int:
        return len(self.duties)

    def __getitem__(self, drone: int) -> Duty:
        return self.duties[drone]

    @property
    def hospitals(self) -> tuple[str, ...]:
        """The ids of the open hospitals."""
        return tuple(dict.fromkeys(duty.hospital for duty in self.duties))

    @property
    def trip_count(self) -> int:
        """The number of trips of all drones together."""
        return sum(len(duty.trips) for duty in self.duties)

    def _display(self) -> tuple[str, list[Rows]]:
        rows = [
            {"drone": n, "type": d.drone, "hospital": d.hospital, "trip": k, "sites": " → ".join(t)}
            for n, d in enumerate(self.duties, 1)
            for k, t in enumerate(d.trips, 1)
        ]
        flown = f"{counted(len(self), 'drone')} and {counted(self.trip_count, 'trip')}"
        return f"A plan with {counted(len(self.hospitals), 'hospital')}, {flown}", [rows]


class Flight(NamedTuple):
    """One row of a schedule. A row that was typed in may leave its hospital and origin blank."""

    drone: str
    trip: int
    hospital: str
    origin: str
    destination: str
    drone_type: str | None


def trips_between(stops: Iterable[str], home: str) -> tuple[tuple[str, ...], ...]:
    """The runs of stops between the calls at home."""
    return tuple(tuple(run) for at_home, run in groupby(stops, home.__eq__) if not at_home)


def plan_of(flights: Sequence[Flight]) -> Plan:
    """The plan of a schedule: each drone's trips by their numbers, and their destinations."""
    if not flights:
        raise InputError("the schedule holds no flights")
    by_trip: dict[str, dict[int, list[Flight]]] = {}
    for flight in flights:
        by_trip.setdefault(flight.drone, {}).setdefault(flight.trip, []).append(flight)
    duties = []
    for drone in sorted(by_trip, key=lambda name: (len(name), name)):
        trips = [legs for _, legs in sorted(by_trip[drone].items())]
        homes = {leg.hospital for legs in trips for leg in legs if leg.hospital}
        types = {leg.drone_type for legs in trips for leg in legs if leg.drone_type}
        if len(homes) != 1 or len(types) > 1:
            raise InputError(f"drone {drone} needs the same hospital and type in all its rows")
        home = homes.pop()
        stops = [stop for legs in trips for stop in (home, *_stops(legs, home))]
        duties.append(Duty(home, trips_between(stops, home), next(iter(types), None)))
    return Plan(tuple(duties))


def _stops(legs: list[Flight], home: str) -> list[str]:
    """The destinations of a trip in the order of its rows, unless those were merely sorted."""
    in_rows = [leg.destination for leg in legs]
    after, joined = {leg.origin: leg.destination for leg in legs}, [home]
    while joined[-1] in after:
        joined.append(after.pop(joined[-1]))
    if joined[1:] == in_rows or len(joined) <= len(legs) or joined[-1] != home:
        return in_rows
    if in_rows[-1] != home:  # nobody moves the flight home into the middle of a trip
        return joined[1:]
    raise InputError(
        f"the rows of drone {legs[0].drone}, trip {legs[0].trip} stand in another order than their "
        "origins say; sort them by departure, or clear the origins if the new order is meant"
    )
