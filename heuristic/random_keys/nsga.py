"""M-NSGA-II: threads breed a generation together, and one of them picks the survivors."""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.random_keys.atomics import CLOSED, FINISHED, OFFERED, add, claim, give_way
from dlrp.heuristic.random_keys.encoding import Decoder, Workspace
from dlrp.heuristic.random_keys.population import Archive, Population, Stretch, add_child, record
from dlrp.heuristic.random_keys.random import Stream, below, restart
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.heuristic.ranking import survivors
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel

BATCH_SIZE = 10
"""Children in one thread's task."""


class Standing(NamedTuple):
    """Each member's non-dominated rank and crowding distance."""

    rank: Ints
    crowding: Floats


def prepare(population: Population, settings: Settings) -> Standing:
    """Rank a scored first population."""
    standing = Standing(np.zeros(settings.size, np.int64), np.zeros(settings.size))
    select(population, standing, settings.size, settings.dynamic_crowding)
    return standing


@kernel(**ENTRY)
def evolve(
    decoder: Decoder,
    population: Population,
    standing: Standing,
    archive: Archive,
    settings: Settings,
    stretch: Stretch,
    workspace: Workspace,
    counters: Ints,
    leading: bool,
) -> None:
    """Run a stretch of generations. Each thread calls this with its own workspace; one leads."""
    size, shared = settings.size, references.by_reference(decoder)
    tasks = (size + BATCH_SIZE - 1) // BATCH_SIZE
    generation = stretch.first
    if leading:
        add(counters, OFFERED, tasks)
    while generation < stretch.last and not add(counters, CLOSED, 0):
        task = claim(counters)
        if task >= 0:
            born, first = stretch.first + task // tasks, task % tasks * BATCH_SIZE
            progress = stretch.base + stretch.step * born
            for child in range(first, min(first + BATCH_SIZE, size)):
                restart(workspace.stream, settings.seed, born * size + child)
                parents = (
                    tournament(standing, workspace.stream),
                    tournament(standing, workspace.stream),
                )
                add_child(shared, population, parents, size + child, settings, progress, workspace)
            add(counters, FINISHED, 1)
        elif leading and add(counters, FINISHED, 0) == add(counters, OFFERED, 0):
            generation += 1
            for child in range(size):
                record(archive, population, size + child, generation)
            select(population, standing, 2 * size, settings.dynamic_crowding)
            if generation < stretch.last:
                add(counters, OFFERED, tasks)
        else:
            give_way()


@kernel(**ENTRY)
def tournament(standing: Standing, stream: Stream) -> int:
    """The better of two random members: the lower rank, and then the larger crowding distance."""
    rank, crowding = standing
    first, second = below(stream, len(rank)), below(stream, len(rank))
    if rank[first] != rank[second]:
        return first if rank[first] < rank[second] else second
    return first if crowding[first] >= crowding[second] else second


@kernel(_nrt=True)
def select(population: Population, standing: Standing, count: int, dynamic: bool) -> None:
    """Make the best of the first ``count`` positions the members."""
    _, rows, objectives, violation = population
    size = len(standing.rank)
    chosen, rank, crowding = survivors(objectives[:count], violation[:count], size, dynamic)
    old_rows, old_scores = np.empty(count, np.int64), np.empty((count, 3))
    for position in range(count):
        old_rows[position], old_scores[position, 2] = rows[position], violation[position]
        for column in range(2):
            old_scores[position, column] = objectives[position, column]
    for member in range(size):
        position = chosen[member]
        rows[member], old_rows[position] = old_rows[position], -1
        violation[member] = old_scores[position, 2]
        for column in range(2):
            objectives[member, column] = old_scores[position, column]
        standing.rank[member], standing.crowding[member] = rank[member], crowding[member]
    free = size
    for position in range(count):
        if old_rows[position] >= 0:
            rows[free] = old_rows[position]
            free += 1
