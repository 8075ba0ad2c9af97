"""The trip that ``trip_cost`` sees, and the checks on what it answers."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Real
from reprlib import repr as brief
from typing import Any, NamedTuple

from dlrp.instances.evaluator import flight, kilowatts
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.variants.compiled import VariantError
from dlrp.instances.variants.sources import Source

Stops = tuple[int, ...]

_MOST_KEPT = 2_000_000
"""So many answers take about 400 MB. Beyond that they are forgotten."""


class TripLeg(NamedTuple):
    """One flight of a trip, between the places with these ids."""

    origin: str
    destination: str
    distance_m: float
    seconds: float
    load_kg: float
    energy_kwh: float


class _Flights(dict[tuple[int, int], tuple[str, str, float, float]]):
    """For one type of drone, the ends, metres and seconds of each leg that was asked for."""

    def __init__(self, instance: Instance, drone: Drone) -> None:
        self.instance, self.drone, self.places = instance, drone, instance.places

    def __missing__(self, ends: tuple[int, int]) -> tuple[str, str, float, float]:
        origin, destination = self.places[ends[0]].id, self.places[ends[1]].id
        self[ends] = origin, destination, *flight(self.instance, self.drone, origin, destination)
        return self[ends]


class Trip:
    """One drone's round from its ``hospital`` through ``sites``, in the order flown."""

    __slots__ = ("_flights", "_legs", "_way", "drone", "hospital", "sites")

    def __init__(self, flights: _Flights, hospital: int, stops: Stops) -> None:
        places: Any = flights.places
        self.hospital: Hospital = places[hospital]
        self.drone: Drone = flights.drone
        self.sites: tuple[Site, ...] = tuple([places[stop] for stop in stops])
        self._flights, self._way = flights, (hospital, *stops, hospital)
        self._legs: tuple[TripLeg, ...] = ()

    @property
    def legs(self) -> tuple[TripLeg, ...]:
        """The flights. The way home is the last."""
        if not self._legs:
            legs, drone, flights = [], self.drone, self._flights
            load = sum([site.delivery_kg for site in self.sites])
            for ends, site in zip(pairwise(self._way), (*self.sites, None), strict=True):
                origin, destination, metres, seconds = flights[ends]
                kwh = kilowatts(drone, load) * seconds / 3600
                legs.append(TripLeg(origin, destination, metres, seconds, load, kwh))
                if site:
                    load = max(load + (site.pickup_kg - site.delivery_kg), 0.0)
            self._legs = tuple(legs)
        return self._legs

    @property
    def distance_m(self) -> float:
        """The length of all legs."""
        return sum(leg.distance_m for leg in self.legs)

    @property
    def energy_kwh(self) -> float:
        """The energy of all legs."""
        return sum(leg.energy_kwh for leg in self.legs)

    def __repr__(self) -> str:
        way = " → ".join(place.id for place in (self.hospital, *self.sites, self.hospital))
        return f"{way} by {self.drone.id}" if self.drone.id else way


class TripRule:
    """One variant's ``trip_cost`` on numbered places, which asks about each trip once."""

    def __init__(self, instance: Instance, source: Source, most: float) -> None:
        assert source.trip_cost
        self.source, self._instance, self.most = source, instance, most
        self._function: Callable[[Trip], Any] = source.trip_cost
        self._flights = [_Flights(instance, drone) for drone in instance.fleet]
        self._known: dict[tuple[int, int, Stops], float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return TripRule, (self._instance, self.source, self.most)

    def __call__(self, hospital: int, drone_type: int, stops: Stops) -> float:
        """Zero or more, or infinity."""
        cost = self._known.get(key := (hospital, drone_type, stops))
        if cost is None:
            if len(self._known) >= _MOST_KEPT:
                self._known = {}
            cost = self._ask(Trip(self._flights[drone_type], hospital, stops))
            if self.source.is_monotone and cost < math.inf:
                for fewer in _one_fewer(stops):
                    if self._known.get((hospital, drone_type, fewer), 0.0) > cost:
                        self._require_no_dearer(hospital, drone_type, fewer, stops, cost)
            self._known[key] = cost
        return cost

    def test_promise(self, hospital: int, drone_type: int, stops: Stops) -> None:
        """Hold ``MONOTONE`` against a trip of a plan: each stop is left out, and flown alone."""
        if self.source.is_monotone and len(stops) > 1:
            cost, flights = self(hospital, drone_type, stops), self._flights[drone_type]
            for fewer in (*_one_fewer(stops), *((stop,) for stop in stops)):
                if all(flights[e][3] < math.inf for e in pairwise((hospital, *fewer, hospital))):
                    self._require_no_dearer(hospital, drone_type, fewer, stops, cost)

    def _require_no_dearer(
        self, hospital: int, drone_type: int, fewer: Stops, stops: Stops, cost: float
    ) -> None:
        if (more := self(hospital, drone_type, fewer)) > cost + 1e-9 * (1 + cost):
            long, short = (Trip(self._flights[drone_type], hospital, s) for s in (stops, fewer))
            raise VariantError(
                f"{self.source.where(self._function)}: MONOTONE promises that leaving a stop out "
                f"never raises trip_cost, but {long} costs {cost:g} and {short} costs {more:g}. "
                "Remove MONOTONE"
            )

    def _ask(self, trip: Trip) -> float:
        try:
            cost = self._function(trip)
        except (Exception, SystemExit) as error:
            raise self.source.blame(error, self._function, f" (for the trip {trip})") from error
        # True and False could each mean "allowed".
        is_number = type(cost) in (int, float) or (
            isinstance(cost, Real) and type(cost) is not bool
        )
        if is_number and (0 <= cost <= self.most or cost == math.inf):
            return float(cost)
        advice = "it must return a number that is zero or more, or math.inf to forbid the trip"
        if is_number and cost > 0:
            advice = f"costs above {self.most:g} drown the others. Return math.inf to forbid a trip"
        where = self.source.where_it_returns(self._function, trip)
        raise VariantError(f"{where}: trip_cost gives {brief(cost)} for the trip {trip}; {advice}")


class TripRules:
    """The sum of several variants' trip costs."""

    def __init__(self, rules: Sequence[TripRule]) -> None:
        self.rules = rules

    def on(self, instance: Instance) -> "TripRules":
        """The same rules, with the places numbered as in another instance."""
        return TripRules([TripRule(instance, rule.source, rule.most) for rule in self.rules])

    def __call__(self, hospital: int, drone_type: int, stops: Stops) -> float:
        """Zero or more, or infinity."""
        total = 0.0
        for rule in self.rules:
            if (total := total + rule(hospital, drone_type, stops)) == math.inf:
                break
        return total


def _one_fewer(stops: Stops) -> list[Stops]:
    return [stops[:k] + stops[k + 1 :] for k in range(len(stops))]
