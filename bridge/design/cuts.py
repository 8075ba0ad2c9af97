"""Lower bounds on a day's cost in any network, from the solves made so far.

A solve shows that each plan within some limits costs at least a bound, if it pays some prices for
the drones and hospitals that it uses. Take a network within those limits. Its best plan is one of
those plans, and uses no more than the network has. No price is negative, so that plan's own cost is
at least the bound, less the prices of the whole network. With no prices, this says that fewer
drones never cost less. With an infinite bound, it says that they have no plan either.
"""

import math
from typing import NamedTuple

import numpy as np

from dlrp.bridge.design.tasks import Question
from dlrp.bridge.networks.space import Space
from dlrp.instances.network import Floats, Ints

_MOST_CELLS = 2**21


class Table(NamedTuple):
    """A row for each cut, in the order of the days."""

    days: Ints
    limits: Ints
    prices: Floats
    bounds: Floats


class Cuts:
    """``version`` changes whenever a bound may have risen."""

    def __init__(self, space: Space, days: int) -> None:
        self._space, self._days, self.version = space, days, 0
        free = tuple(space.most.tolist()), (0.0,) * len(space.prices)
        # No cost is negative.
        self._bounds = {Question(day, *free): 0.0 for day in range(days)}
        self._table: Table | None = None

    def add(self, question: Question, bound: float) -> None:
        assert min(question.prices) >= 0
        if bound > self._bounds.get(question, 0.0):
            self._bounds[question], self._table = bound, None
            self.version += 1

    @property
    def table(self) -> Table:
        if self._table is None:
            rows = [(*question, bound) for question, bound in sorted(self._bounds.items())]
            self._table = Table(*map(np.array, zip(*rows, strict=True)))
        return self._table

    def by_day(self, networks: Ints) -> Floats:
        """By network and day, a cost that no plan is below."""
        days, limits, prices, bounds = self.table
        starts, found = days.searchsorted(np.arange(self._days)), []
        for part in np.array_split(networks, 1 + len(networks) * limits.size // _MOST_CELLS):
            within = (part[:, None] <= limits).all(axis=2)
            values = np.where(within, bounds - self._space.items(part) @ prices.T, -math.inf)
            found.append(np.maximum.reduceat(values, starts, axis=1))
        return np.concatenate(found)
