"""One generation after another: choose parents, raise offspring, and keep the best."""

import math
from collections.abc import Sequence

import numpy as np

from dlrp.heuristic.memetic.aims import draw_aim
from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.crew import Crew
from dlrp.heuristic.memetic.draft import NEIGHBOURS, Records
from dlrp.heuristic.memetic.genome import Member
from dlrp.heuristic.memetic.nursery import Birth, Nursery, Pairing
from dlrp.heuristic.memetic.selection import survive, tournament
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget

_RESTART_AFTER = 50
"""Generations without a gain."""
_TOO_ALIKE = 0.1
"""The share of a region's legs within which two plans are near copies."""
_MUTATION_RATE = 0.2
_CHEAP_PARENT_CHANCE = 0.2
_ELITE_PARENT_CHANCE = 0.3


def population_size(sites: int) -> int:
    """Also the offspring of a generation. Large instances gain more from depth than from width."""
    return 16 if sites <= 2 * NEIGHBOURS else 8


class Evolution:
    """A population, restarted whenever it stalls. The archive outlives the restarts.

    Each population has an archive of its own, its *elite*, so that the older ones do not draw it
    into their valley. Only when it has half stalled does it get their plans to breed with.
    """

    def __init__(
        self, crew: Crew, archive: Archive, objective: Objective, sites: int, seed: int
    ) -> None:
        self.population: list[Member] = []
        self.steps = 0
        self._crew = crew
        self._archive = archive
        self._objective = objective
        self._size = population_size(sites)
        self._radius = _TOO_ALIKE * min(sites, NEIGHBOURS)
        self._random = np.random.default_rng(seed)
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
        nursery = self._crew.first
        greedy = nursery.raise_child(self._pairing(), self._elite.points, Budget(0))
        self.steps += greedy.steps
        self._arrivals = [*map(nursery.adopt, genomes), greedy.child]
        self._archive.add(self._arrivals)

    def advance(self, budget: Budget) -> bool:
        """Make one generation. True if it bettered the front, or came nearer to a first plan."""
        self._renew()
        known = self._elite.points

        def raise_child(nursery: Nursery, pairing: Pairing) -> Birth | None:
            return None if budget.spent else nursery.raise_child(pairing, known, budget)

        pairings = [self._pairing() for _ in range(self._size)]
        births = [birth for birth in self._crew.each(raise_child, pairings) if birth]
        self.steps += sum(birth.steps for birth in births)
        children, self._arrivals = [birth.child for birth in births] + self._arrivals, []
        gained = self._elite.add(children + [find for birth in births for find in birth.finds])
        if self._objective == "both" and not budget.spent:
            gained |= self._add_twins()
        members = self.population + children
        self.population = survive(members, self._size, self._objective, self._radius)
        excess = min((child.excess for child in children), default=math.inf)
        nearer = excess < 0.99 * self._least_excess
        self._least_excess = excess if nearer else self._least_excess
        self._stalled = 0 if gained or nearer else self._stalled + 1
        bettered = gained and self._archive.add(self._elite.members)
        return bettered or nearer

    def _renew(self) -> None:
        if self._stalled >= _RESTART_AFTER:
            self.population, self._elite = [], self._archive.empty_copy()
            self._stalled, self._reunited = 0, False
        elif 2 * self._stalled >= _RESTART_AFTER and not self._reunited and self._archive.members:
            self._arrivals, self._reunited = self._archive.members, True

    def _pairing(self) -> Pairing:
        random, objective, elite = self._random, self._objective, self._elite.members
        seed = int(random.integers(2**62))
        if not self.population:
            return Pairing(seed, draw_aim(objective, None, random))
        parent, mate = tournament(self.population, random), tournament(self.population, random)
        draw = random.random() if objective == "both" else 1.0
        if draw < _CHEAP_PARENT_CHANCE:
            # The cheap end is the hardest: its few drones have the least slack.
            rivals = (tournament(self.population, random) for _ in range(4))
            parent = min(parent, *rivals, key=lambda member: (member.excess, member.cost))
            objective = "cost" if random.random() < 0.5 else objective
        elif elite and draw < _CHEAP_PARENT_CHANCE + _ELITE_PARENT_CHANCE:
            parent = elite[random.integers(len(elite))]
        # Eq. 33's rate, which doubles over a run; here it doubles on the way to a restart.
        rate = _MUTATION_RATE * (1 + self._stalled / _RESTART_AFTER)
        aim = draw_aim(objective, parent, random)
        return Pairing(seed, aim, parent, None if mate is parent else mate, rate)

    def _add_twins(self) -> bool:
        known, fresh = self._elite.points, self._elite.take_unexplored(self._size)
        found = self._crew.each(lambda nursery, member: nursery.twins(member, known), fresh)
        return self._elite.add(twin for twins in found for twin in twins)
