"""Where a node's improving trips come from: the cheapest search that has enough to gain."""

import math
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.master.columns import NO_COLUMNS, Columns, stack
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.pricing.pool import Pool
from dlrp.mip.trips.pricing.pricer import Allowed, Priced, Pricer
from dlrp.mip.trips.pricing.prices import Prices
from dlrp.mip.trips.pricing.workspace import EXACT

GAIN = 1e-6
"""A reduced cost above minus this is put down to rounding."""

NEAR = 2500
"""The trips of a pool that are priced in every iteration."""

QUICK_STEPS = 100_000
"""The steps of an exact search that takes some milliseconds."""

BEAM_STEPS = 1500
"""With fewer for each site and base, it is hardly slower than a middling beam."""


class Beam(NamedTuple):
    """The labels and the arcs that a search keeps for each site."""

    labels: int
    arcs: int


RECALL, NARROW, MIDDLING, WIDE, ALL = (
    Beam(0, 0),
    Beam(2, 8),
    Beam(12, 24),
    Beam(150, EXACT),
    Beam(EXACT, EXACT),
)


class Sources:
    """Each method returns trips and, if none was left out, the least reduced cost for each site."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._problem = pricer, pricer.problem
        self.steps = 0  # of the last exact labelling
        self.step_limit = math.inf
        self._near: tuple[Pool, Pool] | None = None  # a pool, and its best trips of last time
        self.fruitful = np.zeros(0, np.int64)  # the bases at which labelling last found trips

    def scan(self, pool: Pool, prices: Prices, enough: float) -> tuple[Columns, Floats | None]:
        """Price the pool's best trips of last time, and then all of it."""
        problem = self._problem
        for part in [self._near[1], pool] if self._near and self._near[0] is pool else [pool]:
            large = part is pool and pool.size > 2 * NEAR
            values = part.reduced_costs(problem, prices, UNIT if large else 0.0)
            if large:
                self._near = (
                    pool,
                    Pool.of(pool.table.take(pool.rows[values.argpartition(NEAR)[:NEAR]])),
                )
            negative = np.flatnonzero(values < 0)
            negative = negative[values[negative].argsort()]
            # The trips of a plan have different first sites.
            firsts, best = np.unique(part.table.stops[part.rows[negative], 0], return_index=True)
            least = np.zeros(problem.place_count)
            least[firsts] = values[negative[best]]
            chosen = np.union1d(negative[best], negative[: problem.site_count // 2])
            trips = part.table.take(part.rows[chosen[values[chosen] < -GAIN]])
            if -least.sum() > enough and trips.size:
                return trips, least if part is pool else None
        return NO_COLUMNS, least

    def beams(self, exact: bool) -> list[Beam]:
        """The searches to try in turn. Without ``exact``, that one only if it is quick."""
        problem = self._problem
        beam_steps = BEAM_STEPS * problem.site_count * len(problem.bases)
        quick = 0 < self._pricer.steps < min(beam_steps, 30 * QUICK_STEPS)
        # Prices far from the optimum can make the exact search explode. It is then given up for a
        # wide beam, and goes on to its end only if that finds nothing.
        return [RECALL, NARROW] + [MIDDLING] * (not quick) + [ALL, WIDE, ALL] * (exact or quick)

    def label(
        self, allowed: Allowed, prices: Prices, beams: list[Beam], enough: float, meagre: float
    ) -> tuple[Columns, Floats | None]:
        """A beam that gains less than ``meagre`` hands over to the next, unless that is slow.

        An exact search that gains no more than ``enough`` is the last. A slow one settles for more.
        """
        pricer, most = self._pricer, max(self._problem.site_count, 60)
        meagre = max(enough, meagre * min(8 * QUICK_STEPS / max(pricer.steps, 1), 1))
        steps = min(max(4 * pricer.steps, 40 * QUICK_STEPS), self.step_limit)
        found = list[Columns]()
        for beam in beams:
            priced = self._search(allowed, prices, beam, steps)
            found.insert(0, priced.trips.take(priced.values < -GAIN).first(2 * most))
            if beam == ALL:
                self.steps, steps, meagre = priced.steps, self.step_limit, min(meagre, enough)
            slowness = min(max(priced.steps / (3 * QUICK_STEPS), 1), 10)
            if priced.least is not None and -priced.least.sum() <= slowness * enough:
                return NO_COLUMNS, priced.least
            gain = -priced.values[: 2 * self._problem.least_trips].sum()
            if priced.least is not None or (gain > meagre and found[0].size > 4 * (beam == RECALL)):
                return stack(found).distinct().first(most), priced.least
        return NO_COLUMNS, None

    def _search(self, allowed: Allowed, prices: Prices, beam: Beam, steps: float) -> Priced:
        if beam == RECALL:
            return self._pricer.recall(prices, allowed)
        bases = self.fruitful if beam == NARROW and len(self.fruitful) else allowed.bases
        priced = self._pricer.price(prices, allowed, bases, *beam, steps)
        self.fruitful = np.unique(priced.trips.facts["base"][priced.values < -GAIN])
        return priced
