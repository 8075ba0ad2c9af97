"""From keys to a plan, and from there to its cost, its time and how far it breaks the rules.

With n sites and at most R trips, a chromosome is F1 (n + R - 1 keys) and then F2 (R - 1 keys).
"""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic.keys.chance import Stream
from dlrp.instances.arrays import Arrays, Floats, Ints, NumberedDuty
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.compiler import kernel

SLACK = 0.99 * TOLERANCE
"""Just inside the evaluator's tolerance, so that rounding never makes it reject our plan."""

TIE_WEIGHT = 1e-7
"""What the other objective counts for when only one is asked for."""

SAME_DRONE = -1
"""In place of a trip's hospital: the drone of the trip before flies this one too."""


class Problem(NamedTuple):
    """An instance, with what the decoder adds to it.

    The ``typical`` amounts put violations of different rules on one scale. ``blend`` turns (cost,
    time) into the two values that selection sees, which are equal if one objective is asked for.
    """

    arrays: Arrays
    nearest: Ints
    typical_kg: float
    typical_s: float
    typical_kwh: float
    blend: tuple[float, float, float, float]


class Desk(NamedTuple):
    """One thread's working memory. Trip t is ``tour[starts[t]:starts[t + 1]]``."""

    stream: Stream
    buckets: Ints
    order: Ints
    tour: Ints
    starts: Ints
    homes: Ints
    drones: Ints
    sent: Floats


def to_problem(arrays: Arrays, objective: Objective = "both") -> Problem:
    """The problem of these arrays. A hospital that may have no drone is nobody's nearest."""
    outward = arrays.metres[: arrays.hospital_count]
    nearest = np.where(arrays.max_drones[:, None] > 0, outward, np.inf).argmin(axis=0)
    kg = float(np.maximum(arrays.delivery, arrays.pickup).sum()) / arrays.site_count or 1.0
    seconds = float(arrays.seconds.mean()) or 1.0
    kwh = seconds * (arrays.empty_kwh_s + arrays.load_kwh_s * kg) or 1.0
    blend = {
        "both": (1.0, 0.0, 0.0, 1.0),
        "cost": (1.0, TIE_WEIGHT, 1.0, TIE_WEIGHT),
        "time": (TIE_WEIGHT, 1.0, TIE_WEIGHT, 1.0),
    }[objective]
    return Problem(arrays, nearest.astype(np.int64), kg, seconds, kwh, blend)


def new_desk(arrays: Arrays) -> Desk:
    """Working memory for chromosomes of up to one trip a site."""
    # The padding keeps two threads' desks off each other's cache lines.
    size = 2 * arrays.site_count + arrays.hospital_count + 16
    buckets, order, tour, starts, homes, drones = np.zeros((6, size), np.int64)
    return Desk(
        np.zeros(16, np.uint64), buckets, order, tour, starts, homes, drones, np.zeros(size)
    )


def duties_on(desk: Desk, trip_count: int) -> list[NumberedDuty]:
    """The plan that was last laid out on the desk."""
    duties: list[tuple[int, list[list[int]]]] = []
    for trip in range(trip_count):
        if desk.homes[trip] != SAME_DRONE:
            duties.append((int(desk.homes[trip]), []))
        duties[-1][1].append(desk.tour[desk.starts[trip] : desk.starts[trip + 1]].tolist())
    return list(duties)


@kernel(_nrt=False)
def decode(keys: Floats, hospital_count: int, site_count: int, nearest: Ints, desk: Desk) -> int:
    """Lay the plan of these keys out on the desk, and return its number of trips."""
    length = (len(keys) + site_count) // 2
    _rank_keys(keys, length, desk.buckets, desk.order)
    trips = visited = splits = 0
    fresh, joined = True, False
    for position in range(length):
        # Ranks above the number of sites split trips.
        if desk.order[position] >= site_count:
            joined = joined and keys[length + splits] > 0.5
            fresh, splits = True, splits + 1
            continue
        place = hospital_count + desk.order[position]
        if fresh:
            desk.starts[trips] = visited
            desk.homes[trips] = SAME_DRONE if joined else nearest[place]
            fresh, joined, trips = False, True, trips + 1
        desk.tour[visited] = place
        visited += 1
    desk.starts[trips] = visited
    return trips


@kernel(_nrt=False, no_cpython_wrapper=True)
def _rank_keys(keys: Floats, length: int, buckets: Ints, order: Ints) -> None:
    """The positions of the first keys from least to greatest, in linear time for spread keys."""
    for bucket in range(length + 2):
        buckets[bucket] = 0
    for k in range(length):
        buckets[int(keys[k] * length) + 1] += 1
    for bucket in range(length):
        buckets[bucket + 1] += buckets[bucket]
    for k in range(length):
        bucket = int(keys[k] * length)
        order[buckets[bucket]] = k
        buckets[bucket] += 1
    for position in range(1, length):
        k, slot = order[position], position
        while slot > 0 and keys[order[slot - 1]] > keys[k]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = k


@kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True)
def excess(value: float, limit: float) -> float:
    """How far a value passes its limit, or 0 if it does not."""
    return value - limit if value > limit + SLACK else 0.0


@kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True)
def fly(
    problem: Problem, tour: Ints, first: int, last: int, home: int, clock: float
) -> tuple[float, float, float, float]:
    """The cost, return time, deliveries and violation of the trip ``tour[first:last]``."""
    arrays = problem.arrays
    deliveries = 0.0
    for position in range(first, last):
        deliveries += arrays.delivery[tour[position]]
    load = heaviest = deliveries
    metres = kwh = late = 0.0
    due, origin = np.inf, home
    for position in range(first, last + 1):
        place = tour[position] if position < last else home
        seconds = arrays.seconds[origin, place]
        metres += arrays.metres[origin, place]
        kwh += seconds * (arrays.empty_kwh_s + arrays.load_kwh_s * load)
        clock = max(clock + seconds, arrays.ready[place])
        late += excess(clock, arrays.deliver_by[place])
        clock += arrays.service[place]
        load += arrays.pickup[place] - arrays.delivery[place]
        heaviest, due, origin = max(heaviest, load), min(due, arrays.return_by[place]), place
    violation = (
        (late + excess(clock, due)) / problem.typical_s
        + excess(heaviest, arrays.payload) / problem.typical_kg
        + excess(kwh, arrays.battery) / problem.typical_kwh
    )
    return arrays.per_m * metres + arrays.per_kwh * kwh, clock, deliveries, violation


@kernel(_nrt=False, no_cpython_wrapper=True)
def score(problem: Problem, keys: Floats, desk: Desk) -> tuple[float, float, float]:
    """The two objectives and the violation of a chromosome. A feasible one has violation 0."""
    arrays = problem.arrays
    trips = decode(keys, arrays.hospital_count, arrays.site_count, problem.nearest, desk)
    for home in range(arrays.hospital_count):
        desk.drones[home], desk.sent[home] = 0, 0.0
    cost = time_s = violation = clock = 0.0
    home = flown = 0
    for trip in range(trips):
        if desk.homes[trip] == SAME_DRONE:
            clock += arrays.turnaround[home]
        else:
            time_s += clock
            home, clock, flown = desk.homes[trip], 0.0, 0
            desk.drones[home] += 1
        first, last = desk.starts[trip], desk.starts[trip + 1]
        price, clock, deliveries, broken = fly(problem, desk.tour, first, last, home, clock)
        flown += 1
        cost += price
        violation += broken + (flown > arrays.max_trips)
        desk.sent[home] += deliveries
    time_s += clock
    for home in range(arrays.hospital_count):
        if desk.drones[home]:
            cost += arrays.opening_cost[home] + arrays.drone_cost * desk.drones[home]
            violation += max(desk.drones[home] - arrays.max_drones[home], 0)
            violation += excess(desk.sent[home], arrays.capacity[home]) / problem.typical_kg
    blend = problem.blend
    return blend[0] * cost + blend[1] * time_s, blend[2] * cost + blend[3] * time_s, violation


@kernel(_nrt=False)
def score_rows(
    problem: Problem, keys: Floats, objectives: Floats, violation: Floats, desk: Desk
) -> None:
    """Score each row of ``keys`` into the same row of ``objectives`` and ``violation``."""
    for row in range(len(keys)):
        objectives[row, 0], objectives[row, 1], violation[row] = score(problem, keys[row], desk)
