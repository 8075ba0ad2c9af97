"""The first population: given plans, greedy plans and random keys."""

import math
from collections.abc import Sequence

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.random_keys.encoding import Decoder, Workspace, duties_in, encode, new_workspace
from dlrp.heuristic.random_keys.random import restart, uniform
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.heuristic.scorer import NEXT_TRIP
from dlrp.heuristic.tours import ZERO, Problem, fly
from dlrp.instances.network import Floats, Ints, NumberedDuty
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel

GREEDY_SHARE = 0.3

NOISE = 0.3
"""Greedy choices see each leg stretched by up to this share, so that their plans differ."""

LEAST_TRIP_LIMIT = 10


def first_keys(
    decoder: Decoder, settings: Settings, start: Sequence[Sequence[NumberedDuty]], budget: Budget
) -> Floats:
    """A chromosome in each row. Their length sets R, the most trips that a plan may have."""
    network, workspace = decoder.problem.network, new_workspace(decoder.problem)
    greedy: list[Sequence[NumberedDuty]] = []
    while len(greedy) < GREEDY_SHARE * settings.size and not (greedy and budget.spent):
        restart(workspace.stream, settings.seed, -1 - len(greedy))
        greedy.append(duties_in(decoder, workspace, _build_greedily(decoder, workspace)))
    needed = max(sum(len(duty.trips) for duty in duties) for duties in (*start, *greedy))
    trips = min(max(math.ceil(settings.trip_room * needed), LEAST_TRIP_LIMIT), network.site_count)
    random = np.random.default_rng(settings.seed)
    keys = random.random((settings.size, network.site_count + 2 * (trips - 1)))
    plans = [*start[: settings.size // 2], *(greedy if settings.greedy_start else ())]
    for row, duties in enumerate(plans):
        keys[row] = encode(duties, network.hospital_count, trips, random)
    return keys


@kernel(**ENTRY)
def _build_greedily(whole: Decoder, workspace: Workspace) -> int:
    """Write a nearest-neighbour tour to the workspace, and return its length.

    A trip grows while a site fits, and a drone flies on while a trip fits.
    """
    decoder = references.by_reference(whole)
    problem, network = decoder.problem, decoder.problem.network
    sites, tour, (drones, sent, _) = workspace.order, workspace.tour, workspace.tally
    for position in range(network.site_count):
        sites[position] = network.hospital_count + position
    for home in range(network.hospital_count):
        drones[home], sent[home] = 0, 0.0
    written = served = home = flown = ZERO
    clock = 0.0
    while served < network.site_count:
        first = served
        if flown == 0:
            _swap(sites, first, _first_site(decoder, workspace, first))
            home, clock, served = decoder.nearest[sites[first]], 0.0, first + 1
            drones[home] += 1
        while _extend(problem, workspace, first, served, home, clock):
            served += 1
        if served == first:
            flown = 0
            continue
        for position in range(first - 1, served):
            tour[written] = sites[position] if position >= first else NEXT_TRIP if flown else home
            written += 1
        _, clock, deliveries, _, _ = fly(problem, ZERO, home, sites[first:served], clock)
        clock += network.turnaround[home]
        sent[home] += deliveries
        flown = (flown + 1) % max(network.max_trips[0], 1)
    return written


@kernel(**INNER)
def _first_site(decoder: Decoder, workspace: Workspace, served: int) -> int:
    """The position of a random unserved site, if possible one whose hospital has room for it."""
    network, (drones, sent, _) = decoder.problem.network, workspace.tally
    chosen, least = served, np.inf
    for position in range(served, network.site_count):
        place = workspace.order[position]
        home = decoder.nearest[place]
        full = drones[home] >= network.max_drones[home]
        full |= sent[home] + network.delivery[place] > network.capacity[home]
        draw = uniform(workspace.stream) + full
        if draw < least:
            chosen, least = position, draw
    return chosen


@kernel(**INNER)
def _extend(
    problem: Problem, workspace: Workspace, first: int, last: int, home: int, clock: float
) -> bool:
    """Move the nearest unserved site that fits to the end of the trip, if there is one."""
    network, sites = problem.network, workspace.order
    origin = sites[last - 1] if last > first else home
    chosen, least = -1, np.inf
    for position in range(last, network.site_count):
        stretch = 1 + NOISE * uniform(workspace.stream)
        seconds = network.seconds[0, origin, sites[position]] * stretch
        if seconds < least:
            _swap(sites, last, position)
            _, _, kg, violation, _ = fly(problem, ZERO, home, sites[first : last + 1], clock)
            _swap(sites, last, position)
            if not violation and workspace.tally.sent[home] + kg <= network.capacity[home]:
                chosen, least = position, seconds
    if chosen >= 0:
        _swap(sites, last, chosen)
    return chosen >= 0


@kernel(**SMALL)
def _swap(sites: Ints, first: int, second: int) -> None:
    sites[first], sites[second] = sites[second], sites[first]
