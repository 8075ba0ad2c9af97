"""The least that any network can cost, by branch and bound on the cuts.

Every admitted network is in just one box of the queue, whose key is at most its cost. Cuts only
ever rise, so an old key stays true, and is renewed only when it comes to the front.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dlrp.bridge.design.cuts import Cuts
from dlrp.bridge.design.problem import Problem
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget

SMALL_BOX = 256
"""A box of at most so many networks is taken apart at once."""


class _Box(NamedTuple):
    bound: float
    age: int  # negative, so that among equals the search goes deep
    version: int
    low: Ints
    high: Ints


class Frontier:
    """The networks from ``low`` to ``high``."""

    def __init__(self, problem: Problem, cuts: Cuts, low: Ints, high: Ints) -> None:
        self._problem, self._space, self._cuts = problem, problem.space, cuts
        self._ages, self._given_up = itertools.count(0, -1), math.inf
        self._queue = [_Box(0.0, next(self._ages), -1, low, high)]

    @property
    def bound(self) -> float:
        """No network costs less."""
        return min(self._given_up, self._queue[0].bound if self._queue else math.inf)

    def has_below(self, cutoff: float) -> bool:
        """Whether a network that has not been given up might cost less than this."""
        return bool(self._queue) and self._queue[0].bound < cutoff

    def bounds(self, networks: Ints) -> Floats:
        """The least that each of these can cost."""
        return self._space.fixed(networks) + self._problem.mean(networks, self._cuts.by_day)

    def lowest(self, cutoff: float, budget: Budget) -> Ints | None:
        """The network of the least bound, if that is below the cutoff and is found in time."""
        while self.has_below(cutoff):
            box = self._queue[0]
            is_one, is_fresh = (box.low == box.high).all(), box.version == self._cuts.version
            if is_fresh and is_one:
                return box.low
            if budget.spent:
                break
            # The box leaves only once its parts are known, in case Ctrl-C comes between.
            parts = self._parts(box) if is_fresh else self._bounded(box.bound, box.low, box.high)
            for part in parts:
                heapq.heappush(self._queue, part._replace(bound=max(part.bound, box.bound)))
            self._remove(box)
        return None

    def give_up(self) -> None:
        """Pass over the lowest network from now on. Its bound still counts."""
        self._given_up = self.bound
        heapq.heappop(self._queue)

    def _remove(self, box: _Box) -> None:
        """Younger boxes with the same key may have come before it."""
        before = []
        while self._queue[0] is not box:
            before.append(heapq.heappop(self._queue))
        heapq.heappop(self._queue)
        for each in before:
            heapq.heappush(self._queue, each)

    def _parts(self, box: _Box) -> list[_Box]:
        low, high, widths = box.low, box.high, box.high - box.low
        if math.prod((widths + 1).tolist()) <= SMALL_BOX:
            networks = np.array(list(itertools.product(*map(range, low, high + 1))))
            networks = networks[self._space.admits(networks)]
            pairs = zip(self.bounds(networks).tolist(), networks, strict=True)
            return [self._box(bound, one, one) for bound, one in pairs if bound < math.inf]
        # Whether a base is used at all decides the most, and which cuts hold.
        undecided = np.flatnonzero((low == 0) & (high > 0))
        base = undecided[0] if len(undecided) else widths.argmax()
        below, above = high.copy(), low.copy()
        below[base] = 0 if len(undecided) else (low[base] + high[base]) // 2
        above[base] = below[base] + 1
        return [*self._bounded(box.bound, above, high), *self._bounded(box.bound, low, below)]

    def _box(self, bound: float, low: Ints, high: Ints) -> _Box:
        return _Box(bound, next(self._ages), self._cuts.version, low, high)

    def _bounded(self, known: float, low: Ints, high: Ints) -> list[_Box]:
        """The box with a fresh bound, unless none of its networks is admitted and has plans."""
        if not self._space.may_admit(low, high):
            return []
        # None is cheaper to own than the least of them, or to fly than the largest.
        flying = self._problem.mean(high[None], self._cuts.by_day)[0]
        bound = max(known, float(self._space.fixed(low) + flying))
        if bound < math.inf and (low < high).any():
            bound = max(bound, self._relaxed(low, high))
        return [self._box(bound, low, high)] if bound < math.inf else []

    def _relaxed(self, low: Ints, high: Ints) -> float:
        """A linear program over the items and the days' costs. Outages only add to those.

        The bound is worked out from its duals, so it holds however roughly that was solved.
        """
        space, shares, table = self._space, self._problem.shares, self._cuts.table
        holds = (high <= table.limits).all(axis=1) & np.isfinite(table.bounds)
        days, _, prices, bounds = (column[holds] for column in table)
        own_day = sparse.eye_array(len(shares), format="csr")[days]
        rows = sparse.block_array([[sparse.csr_array(-prices), -own_day], [space.rows, None]])
        limits, costs = np.append(-bounds, space.limits), np.append(space.prices, shares)
        least = np.append(space.items(low), np.zeros(len(shares)))
        most = np.append(space.items(high), np.full(len(shares), bounds.max(initial=0.0)))
        solved = linprog(costs, rows, limits, bounds=np.column_stack((least, most)))
        if not solved.success:
            return 0.0
        duals = np.minimum(solved.ineqlin.marginals, 0.0)
        reduced = costs - rows.T @ duals
        return float(duals @ limits + np.minimum(reduced * least, reduced * most).sum())
