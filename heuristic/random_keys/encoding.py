"""From two layers of random keys to a plan and its scores, and back.

With n sites and at most R trips, a chromosome is F1 (n + R - 1 keys) and then F2 (R - 1 keys).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.random_keys.random import Stream
from dlrp.heuristic.scorer import NEXT_TRIP, duties_of
from dlrp.heuristic.tours import Problem, Tally, new_tally, score_tour
from dlrp.instances.network import Floats, Ints, NumberedDuty
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel

TIE_WEIGHT = 1e-7
"""What the other objective counts for when only one is asked for."""


class Decoder(NamedTuple):
    """A problem, each site's hospital, and the ``blend`` of cost and time that selection sees.

    Its two values are equal if one objective is asked for.
    """

    problem: Problem
    nearest: Ints
    blend: tuple[float, float, float, float]


class Workspace(NamedTuple):
    """One thread's working memory."""

    stream: Stream
    buckets: Ints
    order: Ints
    tour: Ints
    drone_types: Ints  # all 0, since the keys cannot choose
    tally: Tally


def new_decoder(problem: Problem, objective: Objective = "both") -> Decoder:
    """A site's nearest hospital is one that may serve it and may have a drone."""
    network = problem.network
    outward = np.nan_to_num(network.seconds[0, : network.hospital_count], posinf=1e300)
    allowed = network.serves & (network.max_drones[:, None] > 0) & network.may_base[:, :1]
    nearest = np.where(allowed, outward, np.inf).argmin(axis=0)
    leg_cost = network.cost.mean(where=np.isfinite(network.cost))
    leg_cost += network.per_kwh * problem.typical_kwh
    price = float(leg_cost or network.drone_cost[0] or network.opening_cost.max() or 1.0)
    price /= problem.typical_s  # of a second, so that ties are settled alike at any prices
    blend = {
        "both": (1.0, 0.0, 0.0, 1.0),
        "cost": (1.0, TIE_WEIGHT * price) * 2,
        "time": (TIE_WEIGHT / price, 1.0) * 2,
    }[objective]
    return Decoder(problem, nearest.astype(np.int64), blend)


def new_workspace(problem: Problem) -> Workspace:
    """Working memory for chromosomes of up to one trip a site."""
    # The padding keeps two threads' arrays off each other's cache lines.
    buckets, order, tour, types = np.zeros((4, 2 * problem.network.site_count + 16), np.int64)
    tally = new_tally(problem.network)
    return Workspace(np.zeros(16, np.uint64), buckets, order, tour, types, tally)


def duties_in(decoder: Decoder, workspace: Workspace, length: int) -> list[NumberedDuty]:
    """The plan whose tour was last written to the workspace."""
    hospitals = decoder.problem.network.hospital_count
    return duties_of(workspace.tour[:length], hospitals, workspace.drone_types)


def encode(
    duties: Sequence[NumberedDuty],
    hospital_count: int,
    trip_limit: int,
    random: np.random.Generator,
) -> Floats:
    """Keys for the same trips on the same drones, each based nearest to its first site."""
    trips = [(trip, number > 0) for duty in duties for number, trip in enumerate(duty.trips)]
    sites = sum(len(trip) for trip, _ in trips)
    # Spare splits fall between the trips, where they make empty ones.
    splits = random.multinomial(trip_limit - len(trips), np.full(len(trips), 1 / len(trips)))
    splits[1:] += 1
    sequence: list[int] = []
    joins: list[bool] = []
    for (trip, joined), count in zip(trips, splits, strict=True):
        sequence += range(sites + len(joins), sites + len(joins) + count)
        sequence += [place - hospital_count for place in trip]
        joins += [joined] * count
    first_layer = np.empty(len(sequence))
    first_layer[sequence] = (np.arange(len(sequence)) + 0.5) / len(sequence)
    second_layer = 0.5 * np.array(joins) + random.uniform(0.01, 0.49, len(joins))
    return np.concatenate([first_layer, second_layer])


@kernel(**ENTRY)
def decode(keys: Floats, site_count: int, nearest: Ints, workspace: Workspace) -> int:
    """Write the tour of these keys to the workspace, and return its length."""
    length, order, tour = (len(keys) + site_count) // 2, workspace.order, workspace.tour
    _rank_keys(keys, length, workspace.buckets, order)
    written = splits = 0
    fresh, joined = True, False
    for position in range(length):
        # Ranks above the number of sites split trips.
        if order[position] >= site_count:
            joined = joined and keys[length + splits] > 0.5
            fresh, splits = True, splits + 1
            continue
        place = len(nearest) - site_count + order[position]
        if fresh:
            tour[written] = NEXT_TRIP if joined else nearest[place]
            fresh, joined, written = False, True, written + 1
        tour[written] = place
        written += 1
    return written


@kernel(**INNER)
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


@kernel(**INNER)
def score(decoder: Decoder, keys: Floats, workspace: Workspace) -> tuple[float, float, float]:
    """The two objectives and the violation of a chromosome. A feasible one has violation 0."""
    problem, nearest, blend = decoder.problem, decoder.nearest, decoder.blend
    tour = workspace.tour[: decode(keys, problem.network.site_count, nearest, workspace)]
    cost, time_s, violation = score_tour(problem, tour, workspace.drone_types, workspace.tally)
    return blend[0] * cost + blend[1] * time_s, blend[2] * cost + blend[3] * time_s, violation


@kernel(**ENTRY)
def score_rows(
    decoder: Decoder, keys: Floats, objectives: Floats, violation: Floats, workspace: Workspace
) -> None:
    """Score each row of ``keys`` into the same row of ``objectives`` and ``violation``."""
    shared = references.by_reference(decoder)
    for row in range(len(keys)):
        objectives[row, 0], objectives[row, 1], violation[row] = score(shared, keys[row], workspace)
