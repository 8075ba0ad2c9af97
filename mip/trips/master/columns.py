"""The master's columns: trips, drones and open hospitals, in one kind of table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints, Network, to_numbers
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import (
    exchange,
    flight,
    join_cargo,
    join_timing,
    lasting,
    least,
    most,
    window,
)
from dlrp.mip.trips.problem import Problem, Record, Records

Stops = NDArray[np.int16]

TRIP, DRONE, OPENING = range(3)
FACTS = record_type("kind base", "cost delivery earliest latest span")
"""A trip that leaves from ``earliest`` to ``latest`` is back ``span`` later. To leave before that
only adds a wait. A drone retires at ``earliest``, a turnaround after its last return."""

LATE = 1e-9
"""Seconds of warp that are put down to rounding."""


class Columns(NamedTuple):
    """Each row of ``stops`` ends with at least one 0, which is no site."""

    stops: Stops
    facts: Records

    @property
    def size(self) -> int:
        return len(self.facts)

    def take(self, which: Flags | Ints) -> "Columns":
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return Columns(self.stops.take(rows, axis=0), self.facts.take(rows))

    def first(self, count: int) -> "Columns":
        return Columns(self.stops[:count], self.facts[:count])

    def repeat_a_site(self) -> Flags:
        ordered = np.sort(self.stops, axis=1)
        return ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1)

    def sites(self, row: int) -> tuple[int, ...]:
        stops = self.stops[row].tolist()
        return tuple(stops[: stops.index(0)])

    def visits(self, places: int) -> NDArray[np.int8]:
        """By column and place, the number of visits."""
        cells = np.arange(self.size)[:, None] * places + self.stops
        counts = np.bincount(cells.ravel(), minlength=self.size * places).reshape(-1, places)
        counts[:, 0] = 0
        return counts.astype(np.int8)

    def together(self, weights: Floats, places: int) -> Floats:
        """For each two places, the weight of the columns that visit both."""
        stops = self.stops.astype(np.int64)
        cells = (stops[:, :, None] * places + stops[:, None]).reshape(-1, stops.shape[1] ** 2)
        shared = tally(cells, weights, (places, places))
        shared[0], shared[:, 0] = 0, 0
        return shared

    def set_keys(self) -> NDArray[np.uint64]:
        """A hash of each column's base and sites, whatever their order."""
        return SITE_KEYS[self.stops].sum(axis=1) + self.facts["base"].astype(np.uint64)

    def distinct(self) -> "Columns":
        """Without repeats: one trip of each base, set of sites and cost."""
        return self.take(np.sort(np.unique(self._keys(), return_index=True)[1]))

    def new_to(self, others: "Columns") -> "Columns":
        """Those that repeat none of the others, nor each other."""
        return self.take(~np.isin(self._keys(), others._keys())).distinct()

    def _keys(self) -> NDArray[np.uint64]:
        retires = self.facts["earliest"] * (self.facts["kind"] == DRONE)
        value = (self.facts["cost"] + retires).astype(np.float32).view(np.uint32)
        return self.set_keys() + value * SITE_KEYS[1]


SITE_KEYS = np.random.default_rng(0).integers(0, 2**64, 2**13, np.uint64)
SITE_KEYS[0] = 0
NO_COLUMNS = Columns(np.zeros((0, 1), np.int16), np.zeros(0, FACTS))


def stack(tables: Sequence[Columns]) -> Columns:
    """One table after the other."""
    tables = [table for table in tables if table.size] or [NO_COLUMNS]
    if len(tables) == 1:
        return tables[0]
    size, width = sum(t.size for t in tables), max(t.stops.shape[1] for t in tables)
    joined, row = Columns(np.zeros((size, width), np.int16), np.empty(size, FACTS)), 0
    for table in tables:
        joined.stops[row : row + table.size, : table.stops.shape[1]] = table.stops
        joined.facts[row : row + table.size] = table.facts
        row += table.size
    return joined


def tally(cells: Ints, weights: Floats, shape: tuple[int, int]) -> Floats:
    """A table to which each column adds its weight, at each of its flat ``cells``."""
    sums = np.bincount(cells.ravel(), weights.repeat(cells.shape[1]), shape[0] * shape[1])
    return np.asarray(sums, float).reshape(shape)


def drones(problem: Problem, bases: Ints, retirements: Floats) -> Columns:
    """A column for drones of each base that retire at each time."""
    columns = _stopless(DRONE, bases, problem.bases["drone_cost"][bases])
    columns.facts["earliest"] = retirements
    return columns


def openings(problem: Problem) -> Columns:
    """A column for each hospital, filed under its first base."""
    network = problem.network
    bases = np.arange(network.hospital_count) * network.type_count
    return _stopless(OPENING, bases, network.opening_cost)


def _stopless(kind: int, bases: Ints, cost: Floats) -> Columns:
    facts = np.zeros(len(bases), FACTS)
    facts["kind"], facts["base"], facts["cost"] = kind, bases, cost
    return Columns(np.zeros((len(bases), 1), np.int16), facts)


def trips_of(problem: Problem, trips: Sequence[tuple[int, Sequence[int]]]) -> Columns:
    """The columns of these (base, sites), less those that break a rule."""
    stops = np.zeros((len(trips), max((len(sites) for _, sites in trips), default=0) + 1), np.int16)
    for row, (_, sites) in enumerate(trips):
        stops[row, : len(sites)] = sites
    facts = np.zeros(len(trips), FACTS)
    facts["base"] = [base for base, _ in trips]
    columns = measured(problem, Columns(stops, facts))
    return columns.take(np.isfinite(columns.facts["cost"]))


def trips_of_points(problem: Problem, points: Sequence[Point]) -> Columns:
    """The columns of the trips that these points' plans fly."""
    types = problem.network.type_count
    duties = (
        duty for point in points if point.plan for duty in to_numbers(problem.instance, point.plan)
    )
    trips = {
        (duty.hospital * types + duty.drone_type, tuple(trip)): None
        for duty in duties
        for trip in duty.trips
    }
    return trips_of(problem, list(trips))


def measured(problem: Problem, trips: Columns) -> Columns:
    """These trips with the facts of their stops. One that breaks a rule has an infinite cost."""
    width = np.count_nonzero(trips.stops.any(axis=0)) + 1
    columns = Columns(trips.stops[:, :width].copy(), trips.facts.copy())
    _measure(problem.network, columns.stops, columns.facts)
    return columns


@kernel(**ENTRY)
def _measure(network: Network, stops: Stops, facts: Records) -> None:
    for row in range(len(facts)):
        measure_trip(network, stops[row], facts[row])


@kernel(**SMALL)
def measure_trip(network: Network, sites: Stops, trip: Record) -> None:
    """Fill in the facts of a trip that has only its base."""
    home, craft = divmod(trip.base, network.type_count)
    timing, cargo = lasting(0.0), flight(0.0, 0.0)
    cost, release, return_by, place = 0.0, 0.0, np.inf, home
    for position in range(len(sites)):
        site = np.int64(sites[position])
        leg = (craft, place, site if site else home)
        cost += network.cost[leg]
        timing = join_timing(timing, lasting(least(network.seconds[leg], 1e30)))
        cargo = join_cargo(cargo, flight(network.energy[leg], network.energy_per_kg[leg]))
        if not site:
            break
        service = window(network.ready[site], network.deliver_by[site], network.service[site])
        timing = join_timing(timing, service)
        cargo = join_cargo(cargo, exchange(network.delivery[site], network.pickup[site]))
        release = most(release, network.release[site])
        return_by, place = least(return_by, network.return_by[site]), site
    timing = join_timing(window(release, np.inf, 0.0), timing)
    trip.earliest, trip.latest, trip.span, warp = join_timing(timing, window(0.0, return_by, 0.0))
    trip.cost, trip.delivery = cost + network.per_kwh * cargo[3], cargo[0]
    overloaded = cargo[2] > network.payload[craft] * (1 + 1e-12)
    if warp > 100 * LATE or overloaded or cargo[3] > network.battery[craft] * (1 + 1e-12):
        trip.cost = np.inf
