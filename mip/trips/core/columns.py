"""The master's columns: trips, drones and variables, in one kind of table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints, Network
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, joined, record_type
from dlrp.instances.segments import exchange, flight, join_cargo, join_timing, lasting, window
from dlrp.mip.trips.core.extensions.flights import Stops, fly
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import NOISE, TRIP_LATE

TRIPS, DRONES, VARIABLES = range(3)
FACTS = record_type("kind base", "cost energy wait opens earliest latest span")
"""A trip that leaves from ``earliest`` to ``latest`` is back ``span`` later; to leave before that
only adds a wait, and it ``opens`` no sooner. A drone retires at ``earliest``.
A variable's number is its ``base``."""

SITE_KEYS = np.append(np.uint64(0), np.random.default_rng(0).integers(0, 2**64, 2**13, np.uint64))
"""Their sum is a hash of a set of sites."""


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

    def sites(self, row: int) -> tuple[int, ...]:
        stops = self.stops[row].tolist()
        return tuple(stops[: stops.index(0)])


def blank(kind: int, bases: Ints, stops: int = 0, earliest: Floats | float = 0.0) -> Columns:
    """A column of this kind for each of the bases, with room for so many stops."""
    facts = np.zeros(len(bases), FACTS)
    facts["kind"], facts["base"], facts["earliest"] = kind, bases, earliest
    facts["latest"] = np.inf
    return Columns(np.zeros((len(bases), stops + 1), np.int16), facts)


NO_COLUMNS = blank(TRIPS, np.arange(0))


def stack(tables: Sequence[Columns]) -> Columns:
    """One table after the other."""
    tables = [table for table in tables if table.size] or [NO_COLUMNS]
    if len(tables) == 1:
        return tables[0]
    facts, row = joined([table.facts for table in tables]), 0
    stops = np.zeros((len(facts), max(table.stops.shape[1] for table in tables)), np.int16)
    for table in tables:
        stops[row : row + table.size, : table.stops.shape[1]] = table.stops
        row += table.size
    return Columns(stops, facts)


def flyable(problem: Problem, trips: Columns) -> Columns:
    """Those of these trips that break no rule, with the facts of their stops."""
    width = np.count_nonzero(trips.stops.any(axis=0)) + 1
    trips = Columns(trips.stops[:, :width].copy(), trips.facts.copy())
    _measure(problem.network, *trips)
    if problem.has_flights:
        fly(problem.network, *trips)
    if problem.own_costs:
        trips = trips.take(trips.facts["cost"] < np.inf)
        trips.facts["cost"] += problem.own_costs(*trips)
    return trips.take(trips.facts["cost"] < np.inf)


def are_forbidden(problem: Problem, trips: Columns) -> Flags:
    """By a variant, which is not asked about a trip that breaks a standard rule."""
    assert problem.own_costs
    _measure(problem.network, *trips)
    asked = trips.facts["cost"] < np.inf
    asked[asked] = problem.own_costs(*trips.take(asked)) == np.inf
    return asked


@kernel(**ENTRY)
def _measure(network: Network, stops: Stops, facts: Records) -> None:
    for row in range(len(facts)):
        measure_trip(network, stops[row], facts[row])


@kernel(**SMALL)
def measure_trip(network: Network, sites: Stops, trip: Record) -> None:
    """Fill in the facts of a trip that has its base, and when it may leave."""
    home, craft = divmod(trip.base, network.type_count)
    timing, cargo = lasting(0.0), flight(0.0, 0.0)
    cost, release, return_by, place = 0.0, trip.opens, network.until_s[craft], home
    for position in range(len(sites)):
        site = np.int64(sites[position])
        leg = (craft, place, site if site else home)
        cost += network.cost[leg]
        timing = join_timing(timing, lasting(min(network.seconds[leg], 1e30)))
        cargo = join_cargo(cargo, flight(network.energy[leg], network.energy_per_kg[leg]))
        if not site:
            break
        service = window(network.ready[site], network.deliver_by[site], network.service[site])
        timing = join_timing(timing, service)
        cargo = join_cargo(cargo, exchange(network.delivery[site], network.pickup[site]))
        release = max(release, network.release[site])
        return_by, place = min(return_by, network.return_by[site]), site
    trip.opens = max(release, network.from_s[craft])
    timing = join_timing(window(trip.opens, trip.latest, 0.0), timing)
    trip.earliest, trip.latest, trip.span, warp = join_timing(timing, window(0.0, return_by, 0.0))
    trip.cost, trip.energy = cost + network.per_kwh * cargo[3], cargo[3]
    overloaded = cargo[2] > network.payload[craft] * (1 + NOISE)
    if warp > TRIP_LATE or overloaded or trip.energy > network.battery[craft] * (1 + NOISE):
        trip.cost = np.inf
