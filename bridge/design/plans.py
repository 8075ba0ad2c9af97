"""The plans found so far, and what each network costs with the best of them.

A plan serves in every network that holds its drones. In a smaller one it serves without the drones
that are lacking, if their orders may be missed.
"""

import math
from typing import NamedTuple

import numpy as np

from dlrp.bridge.design.cuts import Table
from dlrp.bridge.design.tasks import Found, Question
from dlrp.bridge.networks.space import Space
from dlrp.instances.network import Floats, Ints
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import is_above


class Stock(NamedTuple):
    """A day's plans. ``extra`` is by plan, base and number of drones there."""

    found: list[Found]
    used: Ints
    costs: Floats
    extra: Floats


class Plans:
    """For each day, the cheapest plan that uses just so many drones at each base."""

    def __init__(self, space: Space, days: int) -> None:
        self._space = space
        self._kept: list[dict[bytes, tuple[Found, Ints, Floats]]] = [{} for _ in range(days)]
        self._stocks: dict[int, Stock] = {}

    def add(self, day: int, found: Found) -> None:
        used, kept = self._space.used_by(found.plan), self._kept[day]
        if (key := used.tobytes()) in kept and kept[key][0].cost <= found.cost:
            return
        bases, extra = self._space.bases_of(found.plan), np.zeros((len(used), used.max() + 1))
        for base in np.flatnonzero(used):
            losses = np.sort(np.array(found.losses)[bases == base])
            extra[base, : used[base]] = losses.cumsum()[::-1]
        kept[key] = found, used, extra
        self._stocks.pop(day, None)

    def stock(self, day: int) -> Stock:
        if day not in self._stocks:
            kept, bases = list(self._kept[day].values()), len(self._space.bases)
            used = np.array([used for _, used, _ in kept], int).reshape(-1, bases)
            extra = np.zeros((len(kept), bases, used.max(initial=0) + 1))
            for row, (*_, own) in zip(extra, kept, strict=True):
                row[:, : own.shape[1]] = own
            found = [found for found, *_ in kept]
            self._stocks[day] = Stock(found, used, np.array([f.cost for f in found]), extra)
        return self._stocks[day]

    def by_day(self, networks: Ints) -> Floats:
        """By network and day, the least cost of a plan, or infinity."""
        days = range(len(self._kept))
        return np.array([self._costs(d, networks).min(axis=0, initial=math.inf) for d in days]).T

    def best(self, question: Question, count: int = 1) -> list[Plan]:
        """The cheapest plans within its limits and at its prices."""
        day, limits, stock = question.day, np.array(question.limits), self.stock(question.day)
        fees = self._space.items(np.minimum(stock.used, limits)) @ np.array(question.prices)
        costs = self._costs(day, limits[None])[:, 0] + fees
        order = [k for k in costs.argsort(kind="stable")[:count] if costs[k] < math.inf]
        return [self._trimmed(stock.found[k], limits) for k in order]

    def contradict(self, cuts: Table, gap: float) -> bool:
        """Whether a plan in hand lies below a cut, which shows a solver to be wrong."""
        for day, limits, prices, bound in zip(*cuts, strict=True):
            _, used, costs, _ = self.stock(day)
            paid = (costs + self._space.items(used) @ prices)[(used <= limits).all(axis=1)]
            if len(paid) and is_above(bound, paid.min(), gap):
                return True
        return False

    def _costs(self, day: int, networks: Ints) -> Floats:
        *_, costs, extra = self.stock(day)
        counts = np.minimum(networks, extra.shape[2] - 1)
        return costs[:, None] + extra[:, np.arange(extra.shape[1]), counts].sum(axis=2)

    def _trimmed(self, found: Found, limits: Ints) -> Plan:
        """Each base keeps the drones that it would cost the most to do without."""
        room, bases, kept = limits.copy(), self._space.bases_of(found.plan), []
        for drone in np.argsort(found.losses)[::-1].tolist():
            room[bases[drone]] -= 1
            kept += [drone] if room[bases[drone]] >= 0 else []
        return Plan(tuple(found.plan[drone] for drone in sorted(kept)))
