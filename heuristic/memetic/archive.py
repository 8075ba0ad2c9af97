"""The archive: the best trade-offs met in a run, whatever becomes of the population."""

import math
import time
from collections.abc import Iterable
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from dlrp.heuristic.memetic.genome import Member, objectives_of, plan_of
from dlrp.heuristic.ranking import survivors
from dlrp.heuristic.request import Request
from dlrp.instances.network import Floats
from dlrp.instances.results import claims
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.front import Front, Point

_SECONDS_A_VISIT = 1e-5
"""A first guess at the evaluator's pace."""
_MOST_VISITS = 100_000
"""A limit on sites times plans, since every plan of a front has to pass the evaluator."""
_FEWEST_PLANS = 16


class Archive:
    """Feasible members that no other matches, by rising cost. One objective keeps one member.

    Values within ``tie`` of each other count as equal.
    """

    def __init__(self, request: Request, tie: Resolution) -> None:
        self.members: list[Member] = []
        self._request = request
        self._tie = tie
        self._room = max(_MOST_VISITS // len(request.instance.sites), _FEWEST_PLANS)
        self._scored: WeakKeyDictionary[Member, list[Point]] = WeakKeyDictionary()
        self._explored: WeakSet[Member] = WeakSet()
        self._seconds_a_plan = _SECONDS_A_VISIT * len(request.instance.sites)

    def empty_copy(self) -> "Archive":
        return Archive(self._request, self._tie)

    @property
    def points(self) -> Floats:
        """Costs and times that together match every plan that the archive would refuse."""
        points = objectives_of(self.members)
        if not self.members or self._request.objective == "both":
            return points
        dearer, slower = points[0] + 2 * np.array(self._tie)
        if self._request.objective == "cost":
            return np.vstack([points, (dearer, -math.inf)])
        return np.vstack([(-math.inf, slower), points])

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
        self.members = {"both": kept, "cost": kept[:1], "time": kept[-1:]}[self._request.objective]
        return self.members != before

    def reconsidered(self, members: list[Member]) -> list[Member]:
        """The members, where those that only lacked the right own variables are feasible after all.

        The annealing guesses a variant's linked variables. Scoring solves for them.
        """
        instance, variant = self._request.instance, self._request.variant
        if not (variant and variant.variables):
            return members

        def anew(member: Member) -> Member:
            plans, measure = [plan_of(instance, member.genes)], self._request.time_measure
            for point in claims.score(instance, plans, measure, variant, math.inf):
                return Member(member.genes, point.cost, point.second)
            return member

        return [anew(member) if member.excess else member for member in members]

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
        request = self._request
        for member in self.members:
            if member not in self._scored:
                began = time.perf_counter()
                self._scored[member] = request.score([plan_of(request.instance, member.genes)])
                self._seconds_a_plan += 0.2 * (time.perf_counter() - began - self._seconds_a_plan)
        return request.front([point for member in self.members for point in self._scored[member]])

    def _matches(self, first: Member, second: Member) -> bool:
        tie = self._tie
        return first.cost <= second.cost + tie.cost and first.time_s <= second.time_s + tie.time_s
