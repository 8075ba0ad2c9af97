"""Tours: a plan as one row of place numbers, and the kernels that score it.

A hospital starts a drone's duty, sites follow, and ``NEXT_TRIP`` sends the drone home for another
trip. Idle drones and empty trips count for nothing, so rows can be padded.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.request import is_extended
from dlrp.heuristic.rides import follow_trip
from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, Ints, Network, with_tolerance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.segments import (
    advance,
    exchange,
    flight,
    join_cargo,
    least,
    most,
    positive,
    window,
)

ZERO: Any = np.int64(0)
"""A NumPy scalar, since numba compiles a kernel anew for each literal that it is called with."""


class Problem(NamedTuple):
    """A network, and the ``typical`` amounts that put violations of its rules on one scale.

    ``waiting`` is ``None`` unless waiting is measured or rules 14 to 18 apply. Kernels that get
    ``None`` as an argument are compiled without what only those need.
    """

    network: Network
    latest: bool
    waiting: bool | None
    typical_kg: float
    typical_s: float
    typical_kwh: float


class Tally(NamedTuple):
    """One thread's counts: drones and kilograms by hospital, and drones by type."""

    drones: Ints
    sent: Floats
    used: Ints


def to_problem(
    instance: Instance, network: Network, time_measure: TimeMeasure = "total"
) -> Problem:
    """The problem of an instance and its network, whose limits are as stated."""
    kg = float(np.maximum(network.delivery, network.pickup).sum()) / network.site_count or 1.0
    seconds = float(network.seconds.mean(where=np.isfinite(network.seconds))) or 1.0
    kwh = float(network.energy.mean() + network.energy_per_kg.mean() * kg) or 1.0
    waiting = time_measure == "waiting" if is_extended(instance, time_measure) else None
    return Problem(with_tolerance(network), time_measure == "latest", waiting, kg, seconds, kwh)


def new_tally(network: Network) -> Tally:
    """The padding keeps two threads' tallies off each other's cache lines."""
    size = network.hospital_count + network.type_count + 16
    return Tally(np.zeros(size, np.int64), np.zeros(size), np.zeros(size, np.int64))


@kernel(**SMALL)
def _further_rules(
    waiting: bool | None, problem: Problem, drone_type: int, home: int, trip: Ints, clock: float
) -> tuple[float, float, float, float, float]:
    """Rules 14, 15 and 18, for a trip that may leave at ``clock``.

    Returns its take-off, its due time, its energy beyond the linear, a violation, and its waiting.
    """
    if waiting is None:
        return clock, np.inf, 0.0, 0.0, 0.0
    network = problem.network
    take_off, energy, too_long, waited = follow_trip(network, drone_type, home, trip, clock)
    violation = too_long / problem.typical_s + (not network.may_base[home, drone_type])
    return take_off, network.until_s[drone_type], energy, violation, waited


@kernel(**SMALL)
def fly(
    problem: Problem, drone_type: int, home: int, trip: Ints, clock: float
) -> tuple[float, float, float, float, float]:
    """The cost, return, deliveries, violation and waiting of a trip that may leave at ``clock``.

    A forbidden leg counts as a violation of 1, and adds no cost or time.
    """
    network = problem.network
    for position in range(len(trip)):
        clock = most(clock, network.release[np.uintp(trip[position])])
    further = _further_rules(problem.waiting, problem, drone_type, home, trip, clock)
    clock, due, energy, faults, waited = further
    # Unsigned numbers spare numba's test for a negative index.
    kind, hospital = np.uintp(drone_type), np.uintp(home)
    cargo, origin = flight(0.0, 0.0), hospital
    cost = late = 0.0
    for position in range(len(trip) + 1):
        place = np.uintp(trip[position]) if position < len(trip) else hospital
        leg = kind, origin, place
        if network.seconds[leg] < np.inf:
            cost, clock = cost + network.cost[leg], clock + network.seconds[leg]
        else:
            faults += 1
        faults += not network.serves[hospital, place]
        cargo = join_cargo(cargo, flight(network.energy[leg], network.energy_per_kg[leg]))
        cargo = join_cargo(cargo, exchange(network.delivery[place], network.pickup[place]))
        visit = window(network.ready[place], network.deliver_by[place], network.service[place])
        late = advance(visit, clock, late)[1]
        clock = most(clock, visit[0]) + visit[2]  # a late drone stays late
        due, origin = least(due, network.return_by[place]), place
    energy += cargo[3]
    violation = (
        faults
        + (late + positive(clock - due)) / problem.typical_s
        + positive(cargo[2] - network.payload[drone_type]) / problem.typical_kg
        + positive(energy - network.battery[drone_type]) / problem.typical_kwh
    )
    return cost + network.per_kwh * energy, clock, cargo[0], violation, waited


@kernel(**INNER)
def score_tour(
    problem: Problem, tour: Ints, drone_types: Ints, tally: Tally
) -> tuple[float, float, float]:
    """The cost, time and violation of a tour that starts at a hospital. Rule 1 is not checked."""
    network, (drones, sent, used) = problem.network, tally
    for count in range(len(drones)):
        drones[count], sent[count], used[count] = 0, 0.0, 0
    cost = total = latest = waiting = violation = clock = 0.0
    home = drone_type = flown = first = ZERO
    for position in range(len(tour) + 1):
        if position < len(tour) and tour[position] >= network.hospital_count:
            continue
        if position > first:
            if flown:
                clock += network.turnaround[home]
            else:
                drones[home] += 1
                used[drone_type] += 1
                cost += network.drone_cost[drone_type]
            trip = tour[first:position]
            price, clock, kg, broken, waited = fly(problem, drone_type, home, trip, clock)
            cost, waiting, flown = cost + price, waiting + waited, flown + 1
            violation += broken + (flown > network.max_trips[drone_type])
            sent[home] += kg
        first = position + 1
        if position < len(tour) and tour[position] >= 0:
            total, latest = total + clock, max(latest, clock)
            home, drone_type, clock, flown = tour[position], drone_types[position], 0.0, 0
    opened = 0
    for home in range(network.hospital_count):
        cost += network.opening_cost[home] if drones[home] else 0.0
        opened += drones[home] > 0
        surplus = drones[home] - network.max_drones[home]
        violation += max(surplus, network.min_drones[home] - drones[home], 0)
        violation += positive(sent[home] - network.capacity[home]) / problem.typical_kg
    for drone_type in range(network.type_count):
        violation += max(used[drone_type] - network.available[drone_type], 0)
    violation += max(opened - network.max_open, 0)
    time_s = max(latest, clock) if problem.latest else total + clock
    return cost, waiting if problem.waiting else time_s, violation


@kernel(**ENTRY)
def score_tours(
    problem: Problem, tours: Ints, drone_types: Ints, tally: Tally, visits: Ints, scores: Floats
) -> None:
    """Fill a column of ``scores`` for each tour.

    A repeated site adds a violation, and so does a missed one that has no price.
    """
    shared, network = references.by_reference(problem), problem.network
    for row in range(len(tours)):
        cost, time_s, violation = score_tour(shared, tours[row], drone_types[row], tally)
        for position in range(tours.shape[1]):
            visits[tours[row, position]] += 1  # the spare last entry takes the ends of trips
        for place in range(network.hospital_count, len(visits) - 1):
            if not visits[place] and network.miss_cost[place] < np.inf:
                cost, visits[place] = cost + network.miss_cost[place], 1
                if problem.waiting:
                    time_s += network.priority[place] * network.miss_wait[place]
            violation, visits[place] = violation + abs(visits[place] - 1), 0
        scores[0, row], scores[1, row], scores[2, row] = cost, time_s, violation
