"""MOEA/DD (Li, Deb, Zhang and Kwong, 2015), with its rules for constraints.

Each direction owns a region of the objective space. A child joins the population, and one of the
N + 1 leaves: a poor one by dominance, unless it is alone in its region.
"""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.random_keys.directions import Frame, distances, fit, new_frame, normalised
from dlrp.heuristic.random_keys.encoding import Decoder, Workspace
from dlrp.heuristic.random_keys.population import (
    Archive,
    Population,
    Stretch,
    add_child,
    record,
    replace,
)
from dlrp.heuristic.random_keys.random import Stream, below, restart, uniform
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.heuristic.ranking import sort_into_ranks
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel

NEIGHBOURS = 20
LOCAL_PROBABILITY = 0.9
PENALTY = 5.0


class Regions(NamedTuple):
    """The region and penalty-based boundary intersection (PBI) of each position."""

    frame: Frame
    region: Ints
    pbi: Floats
    crowd: Ints  # by region
    total_pbi: Floats  # by region
    pool: Ints


def prepare(population: Population, settings: Settings) -> Regions:
    """The regions of a scored first population."""
    region, crowd, pool = np.zeros((3, settings.size + 1), np.int64)
    pbi, total_pbi = np.zeros((2, settings.size + 1))
    return Regions(new_frame(settings.size), region, pbi, crowd, total_pbi, pool)


@kernel(**ENTRY)
def evolve(
    decoder: Decoder,
    population: Population,
    regions: Regions,
    archive: Archive,
    settings: Settings,
    stretch: Stretch,
    workspace: Workspace,
) -> None:
    """Run a stretch of generations, each of one child for every direction."""
    size, shared = settings.size, references.by_reference(decoder)
    for generation in range(stretch.first, stretch.last):
        restart(workspace.stream, settings.seed, generation)
        progress = stretch.base + stretch.step * generation
        survey(population, regions)
        for direction in range(size):
            parents = choose_parents(population, regions, direction, workspace.stream)
            add_child(shared, population, parents, size, settings, progress, workspace)
            record(archive, population, size, generation + 1)
            admit(population, regions)


@kernel(**ENTRY)
def survey(population: Population, regions: Regions) -> None:
    """Fit the frame to the members, and put each in its region."""
    size = len(regions.frame.directions)
    fit(regions.frame, population, size)
    for member in range(size):
        _associate(population.objectives, regions, member)


@kernel(**ENTRY)
def choose_parents(
    population: Population, regions: Regions, direction: int, stream: Stream
) -> tuple[int, int]:
    """Two winners of tournaments on violation, mostly from the regions around a direction."""
    size, pool = len(regions.frame.directions), regions.pool
    lowest = max(min(direction - NEIGHBOURS // 2, size - NEIGHBOURS), 0)
    count = 0
    if uniform(stream) < LOCAL_PROBABILITY:
        for member in range(size):
            pool[count] = member
            count += lowest <= regions.region[member] < lowest + NEIGHBOURS
    if count < 2:
        count = size
        for member in range(size):
            pool[member] = member
    mother = _less_broken(population.violation, pool, count, stream)
    return mother, _less_broken(population.violation, pool, count, stream)


@kernel(**ENTRY)
def admit(population: Population, regions: Regions) -> None:
    """Take in the child that follows the members, and drop one of them all."""
    child, objectives = len(regions.frame.directions), population.objectives
    ideal = regions.frame.ideal
    if population.violation[child] == 0 and (
        objectives[child, 0] < ideal[0] or objectives[child, 1] < ideal[1]
    ):
        fit(regions.frame, population, child + 1)
        for member in range(child):
            _associate(objectives, regions, member)
    _associate(objectives, regions, child)
    dropped = loser(objectives, population.violation, regions)
    replace(population, dropped, child)
    regions.region[dropped], regions.pbi[dropped] = regions.region[child], regions.pbi[child]


@kernel(_nrt=True)
def loser(objectives: Floats, violation: Floats, regions: Regions) -> int:
    """The position to drop, of the members and the child."""
    _, region, pbi, crowd, total_pbi, _ = regions
    count = len(region)
    for k in range(count):
        crowd[k], total_pbi[k] = 0, 0.0
    for k in range(count):
        crowd[region[k]] += 1
        total_pbi[region[k]] += pbi[k]
    # Of the infeasible: the most broken that shares its region, or else the most broken.
    worst, worst_key = -1, (False, 0.0)
    for k in range(count):
        if violation[k] > 0 and (crowd[region[k]] > 1, violation[k]) > worst_key:
            worst, worst_key = k, (crowd[region[k]] > 1, violation[k])
    if worst >= 0:
        return worst
    order, rank = sort_into_ranks(objectives[:count], violation[:count])
    crowded = _most_crowded(regions, rank, rank[order[count - 1]])
    if crowd[crowded] == 1:  # the last rank's members are each alone, so they stay
        crowded = _most_crowded(regions, rank, rank[order[0]])
    for k in range(count):
        if region[k] == crowded and (worst < 0 or (rank[k], pbi[k]) > (rank[worst], pbi[worst])):
            worst = k
    return worst


@kernel(**INNER)
def _most_crowded(regions: Regions, rank: Ints, least_rank: int) -> int:
    """The fullest region with a member of at least this rank; the larger total PBI breaks a tie."""
    chosen, fullest = -1, (0, 0.0)
    for k in range(len(rank)):
        region = regions.region[k]
        if rank[k] >= least_rank and (regions.crowd[region], regions.total_pbi[region]) > fullest:
            chosen, fullest = region, (regions.crowd[region], regions.total_pbi[region])
    return chosen


@kernel(**INNER)
def _associate(objectives: Floats, regions: Regions, position: int) -> None:
    """The direction at the least angle is one of the two whose weights enclose the point's."""
    frame, last = regions.frame, len(regions.frame.directions) - 1
    point = normalised(frame, objectives, position)
    cost, time_s = max(point[0], 0.0), max(point[1], 0.0)
    region = min(int(last * (cost / (cost + time_s) if cost + time_s > 0 else 0.5)), last - 1)
    region += distances(frame, point, region + 1)[0] > distances(frame, point, region)[0]
    along, across = distances(frame, point, region)
    regions.region[position], regions.pbi[position] = region, along + PENALTY * across


@kernel(**INNER)
def _less_broken(violation: Floats, pool: Ints, count: int, stream: Stream) -> int:
    first, second = pool[below(stream, count)], pool[below(stream, count)]
    return first if violation[first] <= violation[second] else second
