"""The population, and the archive of the best chromosomes that it has held."""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic.random_keys.encoding import Decoder, Workspace, score
from dlrp.heuristic.random_keys.variation import Settings, breed
from dlrp.heuristic.ranking import SAME
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel

ARCHIVE_ROOM = 500


class Population(NamedTuple):
    """Members fill the first half of the positions, and children the second.

    The chromosome at a position is ``keys[rows[position]]``, so survivors move without a copy.
    """

    keys: Floats
    rows: Ints
    objectives: Floats
    violation: Floats


class Archive(NamedTuple):
    """Every undominated feasible chromosome met so far. The search never reads it.

    The last three hold one number each; ``improved`` is the generation of the latest gain.
    """

    keys: Floats
    objectives: Floats
    least_violation: Floats
    held: Ints
    improved: Ints


class Stretch(NamedTuple):
    """Generations ``first`` to ``last - 1``, whose progress is ``base + step * generation``."""

    first: int
    last: int
    base: float
    step: float


def new_population(keys: Floats) -> Population:
    """A population of these chromosomes, not yet scored."""
    room = 2 * len(keys)
    rows = np.arange(room, dtype=np.int64)
    return Population(np.vstack([keys, keys]), rows, np.zeros((room, 2)), np.zeros(room))


def new_archive(length: int) -> Archive:
    """An empty archive for chromosomes of this length."""
    keys, objectives = np.zeros((ARCHIVE_ROOM, length)), np.zeros((ARCHIVE_ROOM, 2))
    return Archive(
        keys, objectives, np.full(1, np.inf), np.zeros(1, np.int64), np.zeros(1, np.int64)
    )


@kernel(**INNER)
def add_child(
    decoder: Decoder,
    population: Population,
    parents: tuple[int, int],
    position: int,
    settings: Settings,
    progress: float,
    workspace: Workspace,
) -> None:
    """Breed and score a child at this position."""
    keys, rows, objectives, violation = population
    child = keys[rows[position]]
    breed(
        keys[rows[parents[0]]], keys[rows[parents[1]]], child, settings, progress, workspace.stream
    )
    scored = score(decoder, child, workspace)
    objectives[position, 0], objectives[position, 1], violation[position] = scored


@kernel(**INNER)
def replace(population: Population, member: int, child: int) -> None:
    """Put a child in a member's position."""
    _, rows, objectives, violation = population
    rows[member], rows[child] = rows[child], rows[member]
    objectives[member, 0], objectives[member, 1] = objectives[child, 0], objectives[child, 1]
    violation[member] = violation[child]


@kernel(**ENTRY)
def record(archive: Archive, population: Population, position: int, generation: int) -> None:
    """Archive the chromosome at this position, unless one there matches or beats it."""
    violation, kept, count = population.violation[position], archive.objectives, archive.held[0]
    if violation < archive.least_violation[0]:
        archive.least_violation[0], archive.improved[0] = violation, generation
    if violation > 0:
        return
    cost, time_s = population.objectives[position, 0], population.objectives[position, 1]
    for entry in range(count):
        if kept[entry, 0] <= cost * (1 + SAME) and kept[entry, 1] <= time_s * (1 + SAME):
            return
    for entry in range(count - 1, -1, -1):
        if cost <= kept[entry, 0] and time_s <= kept[entry, 1]:
            count -= 1
            _store(archive, entry, archive.keys[count], kept[count, 0], kept[count, 1])
    entry = count
    if count < len(kept):
        archive.held[0], archive.improved[0] = count + 1, generation
    else:  # full: it takes the place of the entry nearest in cost, which counts as no gain
        entry = 0
        for other in range(count):
            if abs(kept[other, 0] - cost) < abs(kept[entry, 0] - cost):
                entry = other
    _store(archive, entry, population.keys[population.rows[position]], cost, time_s)


@kernel(**INNER)
def _store(archive: Archive, entry: int, keys: Floats, cost: float, time_s: float) -> None:
    for k in range(len(keys)):
        archive.keys[entry, k] = keys[k]
    archive.objectives[entry, 0], archive.objectives[entry, 1] = cost, time_s
