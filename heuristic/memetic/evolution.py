"""One generation after another: choose parents, make offspring, and keep the best."""

import math
from collections.abc import Sequence

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import NEIGHBOURS, Records
from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.genome import (
    Member,
    broken_links,
    links_of,
    numbered_genes,
    objectives_of,
)
from dlrp.heuristic.memetic.scalarisation import Scalariser
from dlrp.heuristic.memetic.variation import split_duties
from dlrp.heuristic.memetic.worker import Offspring, Pairing, ThreadPool, Worker
from dlrp.heuristic.ranking import survivors
from dlrp.heuristic.request import Request
from dlrp.instances.network import Sketch
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget

_RESTART_AFTER = 50
"""Generations without a gain."""
_TOO_ALIKE = 0.1
"""The share of a region's legs within which two plans are near copies."""
_CROWDED = 0.5
"""The violation given to a near copy: behind feasible plans, ahead of any with an excess."""
_LARGE = 2 * NEIGHBOURS
"""The sites beyond which a run has no time for a broad search."""
_YOUTH = 1500
"""Annealing steps for each site, up to which a large instance breeds only from its best plans."""
_FOCUSED_HEAT = 0.5
"""Of the usual. A region of a large plan has too few steps to cool from more."""
_MENDINGS = 6
"""The offspring in a row that a sketch gets."""
_MUTATION_RATE = 0.2
_CHEAP_PARENT_PROBABILITY = 0.2
_ELITE_PARENT_PROBABILITY = 0.3
_FAST_PARENT_PROBABILITY = 0.05


def population_size(sites: int) -> int:
    """Also the most offspring a generation. Large instances gain more from depth than width."""
    return 16 if sites <= _LARGE else 8


class Evolution:
    """A population, restarted whenever it stalls. The archive outlives the restarts.

    Each population has an archive of its own, its *elite*, so that the older ones do not draw it
    into their valley. Only when it has half stalled does it get their plans to breed with.
    """

    def __init__(
        self, request: Request, pool: ThreadPool, archive: Archive, scalariser: Scalariser
    ) -> None:
        sites = len(request.instance.sites)
        self.population: list[Member] = []
        self.steps = 0
        self._pool = pool
        self._scalariser = scalariser
        self._sites = sites
        self._focus = 0.0  # the share of offspring that are bred from the best plans
        self._depth = 1.0
        self._archive = archive
        self._objective = request.objective
        self._latest = request.time_measure == "latest"
        self._size = population_size(sites)
        self._radius = _TOO_ALIKE * min(sites, NEIGHBOURS)
        self._random = scalariser.random
        self._elite = archive.empty_copy()
        self._arrivals: list[Member] = []
        self._stalled = 0
        self._reunited = True
        self._least_excess = math.inf

    def begin(self, genomes: Sequence[Records]) -> None:
        """Take in the starting plans, and build one plan greedily.

        This runs in the caller's thread, which is thus the one that compiles, and it leaves a
        result even if the budget is already spent.
        """
        worker = self._pool.first
        greedy = worker.breed(self._pairing(), self._elite.points, Budget(0))
        self.steps, self._scalariser.first_time_s = greedy.steps, greedy.child.time_s
        self._arrivals = self._archive.reconsidered([*map(worker.adopt, genomes), greedy.child])
        self._archive.add(self._arrivals)

    def complete(self, sketch: Sketch, budget: Budget) -> None:
        """Make a plan of another solver's trips, and mend it before it has to compete."""
        goal, worker = self._scalariser.with_slope(sketch.slope), self._pool.first
        member = worker.complete(numbered_genes(sketch.duties), goal, self._random)
        for _ in range(_MENDINGS):
            if not budget.spent:
                pairing = Pairing(self._seed(), goal, member, depth=2.0, heat=_FOCUSED_HEAT)
                member, _, steps = worker.breed(pairing, self._elite.points, budget)
                self.steps += steps
        self._arrivals += self._archive.reconsidered([member])

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def advance(self, budget: Budget) -> bool:
        """Make one generation. True if it bettered the front, or came nearer to a first plan."""
        self._renew()
        self._scalariser.survey(self._archive.members)
        known = self._elite.points

        def breed(worker: Worker, pairing: Pairing) -> Offspring | None:
            return None if budget.spent else worker.breed(pairing, known, budget)

        count = self._pace()
        pairings = [self._pairing((k + self._random.random()) / count) for k in range(count)]
        offspring = [one for one in self._pool.map(breed, pairings) if one]
        self.steps += sum(one.steps for one in offspring)
        children = self._archive.reconsidered([one.child for one in offspring]) + self._arrivals
        self._arrivals = []
        gained = self._elite.add(children + [find for one in offspring for find in one.finds])
        if self._objective == "both" and not budget.spent:
            gained |= self._add_variants(children)
        members = self.population + children
        self.population = survive(members, self._size, self._objective, self._radius)
        excess = min((child.excess for child in children), default=math.inf)
        nearer = excess < 0.99 * self._least_excess
        self._least_excess = excess if nearer else self._least_excess
        self._stalled = 0 if gained or nearer else self._stalled + 1
        bettered = gained and self._archive.add(self._elite.members)
        return bettered or nearer

    def _pace(self) -> int:
        """The number of offspring, and how the search of a large instance is spread over them.

        At first a few offspring of the best plans gain most. Variety and depth pay later.
        """
        if self._sites <= _LARGE:
            return self._size
        age = max(self.steps / (_YOUTH * self._sites), 1.0)
        self._focus = 0.0 if self._latest else max(1 / age, 0.25)
        self._depth = min(math.sqrt(age), 3.0)
        return min(int(4 * age), self._size)

    def _renew(self) -> None:
        if self._stalled >= _RESTART_AFTER:
            self.population, self._elite = [], self._archive.empty_copy()
            self._stalled, self._reunited = 0, False
        elif 2 * self._stalled >= _RESTART_AFTER and not self._reunited and self._archive.members:
            self._arrivals, self._reunited = self._arrivals + self._archive.members, True

    def _pairing(self, share: float = 0.0) -> Pairing:
        random, objective, elite = self._random, self._objective, self._elite.members
        seed = self._seed()
        if not self.population:
            return Pairing(seed, self._scalariser.near(None, objective))
        if elite and random.random() < self._focus:
            goal, parent = self._scalariser.with_leader(elite, objective, share)
            mate = self._tournament() if random.random() < 0.4 else None
            return Pairing(seed, goal, parent, mate, _MUTATION_RATE, self._depth, _FOCUSED_HEAT)
        parent, mate = self._tournament(), self._tournament()
        draw = random.random() if objective == "both" else 1.0
        if draw < _CHEAP_PARENT_PROBABILITY:
            # The cheap end is the hardest: its few drones have the least slack.
            rivals = (self._tournament() for _ in range(4))
            parent = min(parent, *rivals, key=lambda member: (member.excess, member.cost))
            objective = "cost" if random.random() < 0.5 else objective
        elif elite and draw < _CHEAP_PARENT_PROBABILITY + _ELITE_PARENT_PROBABILITY:
            parent = elite[random.integers(len(elite))]
        elif elite and 0 < 1 - draw < _FAST_PARENT_PROBABILITY:
            # The last few seconds of a front can be dearer than any weighted sum would pay.
            parent, objective = elite[-1], "time"
        # Eq. 33's rate, which doubles over a run; here it doubles on the way to a restart.
        rate = _MUTATION_RATE * (1 + self._stalled / _RESTART_AFTER)
        goal = self._scalariser.near(parent, objective)
        return Pairing(seed, goal, parent, None if mate is parent else mate, rate, self._depth)

    def _tournament(self) -> Member:
        """The better of two, since the population is sorted best first."""
        return self.population[int(self._random.random(2).min() * len(self.population))]

    def _add_variants(self, children: list[Member]) -> bool:
        """Fill in the front. Over several regions, it is too long to walk a drone at a time."""
        best = [child for child in children if child in self._elite.members]
        best = sorted(best, key=lambda child: child.cost)[:2] if self._sites > NEIGHBOURS else []
        genomes = [genes for child in best for genes in split_duties(child.genes, self._random)]
        gained = self._elite.add(map(self._pool.first.adopt, genomes))
        known, fresh = self._elite.points, self._elite.take_unexplored(self._size)
        found = self._pool.map(lambda worker, member: worker.variants(member, known), fresh)
        return self._elite.add(variant for variants in found for variant in variants) or gained


def survive(members: list[Member], keep: int, objective: Objective, radius: float) -> list[Member]:
    """M-NSGA-II's survivors, best first. No two are within ``radius`` legs, if there are enough."""
    if not members:
        return []
    columns = {"both": [0, 1], "cost": [0, 0], "time": [1, 1]}[objective]
    objectives = np.ascontiguousarray(objectives_of(members)[:, columns])
    violation = np.array([member.excess for member in members])

    def best_first(count: int) -> list[int]:
        indices, rank, crowding = survivors(objectives, violation, count)
        return list(indices[np.lexsort((-crowding, rank))])

    links = links_of(members)
    distinct: list[int] = []
    for index in best_first(len(members)):
        if distinct and broken_links(links[index], links[distinct]).min() <= radius:
            violation[index] = 2 * violation[index] + _CROWDED
        else:
            distinct.append(index)
    return [members[index] for index in best_first(keep)]
