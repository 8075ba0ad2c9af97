"""Survival and the choice of parents: M-NSGA-II's, with near copies sent to the back."""

import numpy as np

from dlrp.heuristic.memetic.archive import objectives_of
from dlrp.heuristic.memetic.genome import Member, broken_links
from dlrp.heuristic.ranking import survivors
from dlrp.instances.results.front import Objective

_COLUMNS = {"both": [0, 1], "cost": [0, 0], "time": [1, 1]}
_CROWDED = 0.5
"""The violation given to a near copy: behind feasible plans, ahead of any with an excess."""


def survive(members: list[Member], keep: int, objective: Objective, radius: float) -> list[Member]:
    """The best members, best first. No two are within ``radius`` legs, if there are enough."""
    if not members:
        return []
    objectives = np.ascontiguousarray(objectives_of(members)[:, _COLUMNS[objective]])
    violation = np.array([member.excess for member in members])
    links = np.empty((len(members), *members[0].links.shape), np.int64)
    distinct = 0
    for index in _best_first(*survivors(objectives, violation, len(members))):
        if distinct and broken_links(members[index], links[:distinct]).min() <= radius:
            violation[index] = 2 * violation[index] + _CROWDED
        else:
            links[distinct] = members[index].links
            distinct += 1
    return [members[index] for index in _best_first(*survivors(objectives, violation, keep))]


def tournament(population: list[Member], random: np.random.Generator) -> Member:
    """The better of two, from a population that is sorted best first."""
    return population[int(min(random.random(), random.random()) * len(population))]


def _best_first(indices: np.ndarray, rank: np.ndarray, crowding: np.ndarray) -> list[int]:
    return list(indices[np.lexsort((-crowding, rank))])
