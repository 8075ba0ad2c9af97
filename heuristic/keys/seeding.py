"""The first population: given plans, greedy plans and random keys."""

import math
from collections.abc import Sequence

import numpy as np

from dlrp.heuristic.keys.chance import restart, uniform
from dlrp.heuristic.keys.decoder import SAME_DRONE, Desk, Problem, duties_on, excess, fly, new_desk
from dlrp.heuristic.keys.settings import Settings
from dlrp.instances.arrays import Floats, Ints, NumberedDuty
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import kernel

GREEDY_SHARE = 0.3

NOISE = 0.3
"""Greedy choices see each distance stretched by up to this share, so that their plans differ."""

LEAST_TRIP_LIMIT = 10


def first_keys(
    problem: Problem, settings: Settings, start: Sequence[Sequence[NumberedDuty]], budget: Budget
) -> Floats:
    """A chromosome in each row. Their length sets R, the most trips that a plan may have."""
    sites, desk = problem.arrays.site_count, new_desk(problem.arrays)
    greedy: list[Sequence[NumberedDuty]] = []
    while len(greedy) < GREEDY_SHARE * settings.size and not (greedy and budget.spent):
        restart(desk.stream, settings.seed, -1 - len(greedy))
        greedy.append(duties_on(desk, _build_greedily(problem, desk)))
    needed = max(sum(len(trips) for _, trips in duties) for duties in (*start, *greedy))
    trip_limit = min(max(math.ceil(settings.trip_room * needed), LEAST_TRIP_LIMIT), sites)
    generator = np.random.default_rng(settings.seed)
    keys = generator.random((settings.size, sites + 2 * (trip_limit - 1)))
    plans = [*start[: settings.size // 2], *(greedy if settings.greedy_start else ())]
    for row, duties in enumerate(plans):
        keys[row] = encode(duties, problem.arrays.hospital_count, trip_limit, generator)
    return keys


def encode(
    duties: Sequence[NumberedDuty],
    hospital_count: int,
    trip_limit: int,
    generator: np.random.Generator,
) -> Floats:
    """Keys for the same trips on the same drones, each based nearest to its first site."""
    trips = [(trip, number > 0) for _, flown in duties for number, trip in enumerate(flown)]
    sites = sum(len(trip) for trip, _ in trips)
    # Spare splits fall between the trips, where they make empty ones.
    splits = generator.multinomial(trip_limit - len(trips), np.full(len(trips), 1 / len(trips)))
    splits[1:] += 1
    sequence: list[int] = []
    joins: list[bool] = []
    for (trip, joined), count in zip(trips, splits, strict=True):
        sequence += range(sites + len(joins), sites + len(joins) + count)
        sequence += [place - hospital_count for place in trip]
        joins += [joined] * count
    first_layer = np.empty(len(sequence))
    first_layer[sequence] = (np.arange(len(sequence)) + 0.5) / len(sequence)
    second_layer = 0.5 * np.array(joins) + generator.uniform(0.01, 0.49, len(joins))
    return np.concatenate([first_layer, second_layer])


@kernel(_nrt=False)
def _build_greedily(problem: Problem, desk: Desk) -> int:
    """Lay a nearest-neighbour plan out on the desk, and return its number of trips.

    A trip grows while a site fits, and a drone flies on while a trip fits.
    """
    arrays, tour = problem.arrays, desk.tour
    for position in range(arrays.site_count):
        tour[position] = arrays.hospital_count + position
    for home in range(arrays.hospital_count):
        desk.drones[home], desk.sent[home] = 0, 0.0
    trips = visited = home = flown = 0
    clock = 0.0
    while visited < arrays.site_count:
        first = visited
        if flown == 0:
            _swap(tour, first, _first_site(problem, desk, first))
            home, clock, visited = problem.nearest[tour[first]], 0.0, first + 1
            desk.drones[home] += 1
        while _extend(problem, desk, first, visited, home, clock):
            visited += 1
        if visited == first:
            flown = 0
            continue
        desk.starts[trips], desk.homes[trips] = first, SAME_DRONE if flown else home
        _, clock, deliveries, _ = fly(problem, tour, first, visited, home, clock)
        clock += arrays.turnaround[home]
        desk.sent[home] += deliveries
        trips, flown = trips + 1, (flown + 1) % arrays.max_trips
    desk.starts[trips] = visited
    return trips


@kernel(_nrt=False, no_cpython_wrapper=True)
def _first_site(problem: Problem, desk: Desk, visited: int) -> int:
    """The position of a random unserved site, if possible one whose hospital has room for it."""
    arrays = problem.arrays
    chosen, least = visited, np.inf
    for position in range(visited, arrays.site_count):
        place = desk.tour[position]
        home = problem.nearest[place]
        full = desk.drones[home] >= arrays.max_drones[home]
        full |= excess(desk.sent[home] + arrays.delivery[place], arrays.capacity[home]) > 0
        draw = uniform(desk.stream) + full
        if draw < least:
            chosen, least = position, draw
    return chosen


@kernel(_nrt=False, no_cpython_wrapper=True)
def _extend(problem: Problem, desk: Desk, first: int, last: int, home: int, clock: float) -> bool:
    """Move the nearest unserved site that fits to the end of the trip, if there is one."""
    arrays, tour = problem.arrays, desk.tour
    origin = tour[last - 1] if last > first else home
    chosen, least = -1, np.inf
    for position in range(last, arrays.site_count):
        metres = arrays.metres[origin, tour[position]] * (1 + NOISE * uniform(desk.stream))
        if metres < least:
            _swap(tour, last, position)
            _, _, deliveries, violation = fly(problem, tour, first, last + 1, home, clock)
            _swap(tour, last, position)
            if violation + excess(desk.sent[home] + deliveries, arrays.capacity[home]) == 0:
                chosen, least = position, metres
    if chosen >= 0:
        _swap(tour, last, chosen)
    return chosen >= 0


@kernel(_nrt=False, no_cpython_wrapper=True)
def _swap(tour: Ints, first: int, second: int) -> None:
    tour[first], tour[second] = tour[second], tour[first]
