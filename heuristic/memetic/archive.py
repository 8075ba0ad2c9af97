"""The archive: the best trade-offs met in a run, whatever becomes of the population."""

import time
from collections.abc import Iterable
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from dlrp.heuristic.memetic.genome import Member, plan_of
from dlrp.heuristic.ranking import survivors
from dlrp.instances.arrays import Floats
from dlrp.instances.instance import Instance
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Objective, Point

_SECONDS_A_VISIT = 1e-5
"""A first guess at the evaluator's pace."""
_MOST_VISITS = 50_000
"""A limit on sites times plans, since every plan of a front has to pass the evaluator."""
_FEWEST_PLANS = 16


class Archive:
    """Feasible members that no other matches, by rising cost. One objective keeps one member."""

    def __init__(self, instance: Instance, objective: Objective, resolution: float) -> None:
        self.members: list[Member] = []
        self.tie = max(resolution / 100, 1e-7)
        self._instance = instance
        self._objective = objective
        self._resolution = resolution
        self._room = max(_MOST_VISITS // len(instance.sites), _FEWEST_PLANS)
        self._scored: WeakKeyDictionary[Member, list[Point]] = WeakKeyDictionary()
        self._explored: WeakSet[Member] = WeakSet()
        self._seconds_a_plan = _SECONDS_A_VISIT * len(instance.sites)

    def empty_copy(self) -> "Archive":
        return Archive(self._instance, self._objective, self._resolution)

    @property
    def points(self) -> Floats:
        return objectives_of(self.members)

    def add(self, members: Iterable[Member]) -> bool:
        """Take in what is new and good. True if the front has changed."""
        before = self.members
        kept = list(before)
        for new in members:
            if not new.excess and not any(self._matches(old, new) for old in kept):
                kept = [old for old in kept if not self._matches(new, old)] + [new]
        if len(kept) > self._room:
            chosen = survivors(objectives_of(kept), np.zeros(len(kept)), self._room)[0]
            kept = [kept[index] for index in chosen]
        kept.sort(key=lambda member: member.cost)
        self.members = {"both": kept, "cost": kept[:1], "time": kept[-1:]}[self._objective]
        return self.members != before

    def take_unexplored(self, limit: int) -> list[Member]:
        """Members that no earlier call has returned."""
        fresh = [member for member in self.members if member not in self._explored][:limit]
        self._explored.update(fresh)
        return fresh

    @property
    def seconds_to_score(self) -> float:
        """About how long ``front`` would take now."""
        return self._seconds_a_plan * sum(member not in self._scored for member in self.members)

    def front(self) -> Front:
        """The members that the evaluator accepts, with its scores."""
        for member in self.members:
            if member not in self._scored:
                began = time.perf_counter()
                plan = plan_of(self._instance, member.genes)
                self._scored[member] = claims.score(self._instance, [plan])
                self._seconds_a_plan += 0.2 * (time.perf_counter() - began - self._seconds_a_plan)
        points = [point for member in self.members for point in self._scored[member]]
        return claims.conclude(self._instance.name, points, None, self._objective, self._resolution)

    def _matches(self, first: Member, second: Member) -> bool:
        return first.cost <= second.cost + self.tie and first.time_s <= second.time_s + self.tie


def objectives_of(members: list[Member]) -> Floats:
    """A row of cost and time for each member."""
    return np.array([(member.cost, member.time_s) for member in members]).reshape(-1, 2)
