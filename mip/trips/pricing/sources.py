"""Where a node's improving trips come from: the cheapest search that has enough to gain."""

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.master.columns import NO_COLUMNS, Columns, stack
from dlrp.mip.trips.master.program import UNIT, Master
from dlrp.mip.trips.pricing.pool import Pool
from dlrp.mip.trips.pricing.pricer import Allowed, Priced, Pricer
from dlrp.mip.trips.pricing.prices import Prices
from dlrp.mip.trips.pricing.tabu import rehomed
from dlrp.mip.trips.pricing.workspace import EXACT, Limits

GAIN = 1e-6
"""A reduced cost above minus this is put down to rounding."""

NEAR, NEAR_COST = 6000, 0.3 * UNIT
"""The most trips of a pool that are priced in every iteration, and their highest reduced cost."""

QUICK_STEPS = 100_000
"""The steps of an exact search that takes some milliseconds."""

BEAM_STEPS = 1500
"""With fewer for each site and base, it is hardly slower than a middling beam."""


LONG_TRIP = 7
"""With more stops than this on average, tabu search takes the place of the middling beam."""

BRIEF, MOST_PATIENCE, STEPS_A_PATIENCE = 3, 60, 150_000
"""Tabu search is brief at first. Before an exact search, it gets about a fifth of its time."""


class Source(Enum):
    """The searches for trips, about in the order of their cost."""

    RECALL, TABU, NARROW, MIDDLING, LONG_TABU, WIDE, ALL = range(7)


RECALL, TABU, NARROW, MIDDLING, LONG_TABU, WIDE, ALL = Source
QUICK_SOURCES = RECALL, TABU, NARROW
BEAMS = {NARROW: (2, 8), MIDDLING: (12, 24), WIDE: (150, EXACT), ALL: (EXACT, EXACT)}
"""The labels and the arcs that a search keeps for each site."""


class Sources:
    """Each method returns trips and, if none was left out, the least reduced cost for each site."""

    def __init__(self, pricer: Pricer, master: Master) -> None:
        self._pricer, self._master, self._problem = pricer, master, pricer.problem
        self.steps = 0  # of the last exact labelling
        self.step_limit = math.inf
        self.most = max(self._problem.site_count, 60)  # trips that a round of labelling returns
        self._near: tuple[Pool, Pool] | None = None  # a pool, and its best trips of last time
        self.fruitful = np.zeros(0, np.int64)  # the bases at which labelling last found trips

    def scan(
        self, pool: Pool, prices: Prices, sources: Sequence[Source], enough: float
    ) -> tuple[Columns, Floats | None]:
        """Price a large pool's best trips of last time, and then all of it if that is asked for."""
        problem, parts = self._problem, [pool]
        if self._near and self._near[0] is pool:
            parts = [self._near[1]] + parts * (ALL in sources)
        enough = enough if RECALL in sources else np.inf
        for part in parts:
            large = part is pool and pool.size > 2 * NEAR
            values = part.reduced_costs(problem, prices, NEAR_COST * large)
            if large:
                near = np.flatnonzero(values < NEAR_COST)
                near = near[values[near].argpartition(NEAR)[:NEAR]] if len(near) > NEAR else near
                self._near = pool, Pool.of(pool.table.take(pool.rows[near]))
            negative = np.flatnonzero(values < 0)
            negative = negative[values[negative].argsort()]
            # The trips of a plan have different first sites.
            firsts, best = np.unique(part.table.stops[part.rows[negative], 0], return_index=True)
            least = np.zeros(problem.place_count)
            least[firsts] = values[negative[best]]
            chosen = np.union1d(negative[best], negative[: self._master.room // 5])
            trips = part.table.take(part.rows[chosen[values[chosen] < -GAIN]])
            if -least.sum() > enough and trips.size:
                return trips, least if part is pool else None
        return NO_COLUMNS, least if part is pool else None

    def in_turn(self, exact: bool) -> list[Source]:
        """The searches to try. Without ``exact``, that one only if it is quick."""
        problem, steps = self._problem, self._pricer.steps
        beam_steps = BEAM_STEPS * problem.site_count * len(problem.bases)
        quick = 0 < steps < min(beam_steps, 30 * QUICK_STEPS)
        # Prices far from the optimum can make the exact search explode. It is then given up for a
        # wide beam, and goes on to its end only if that finds nothing.
        thorough = [ALL, WIDE, ALL] * (exact or quick)
        return [*QUICK_SOURCES] + [MIDDLING] * (not quick) + [LONG_TABU] + thorough

    def label(
        self,
        allowed: Allowed,
        prices: Prices,
        sources: Sequence[Source],
        enough: float,
        meagre: float,
    ) -> tuple[Columns, Floats | None]:
        """A search that gains less than ``meagre`` hands over to the next, unless that is slow.

        An exact search that gains no more than ``enough`` is the last. A slow one settles for more.
        """
        pricer, most = self._pricer, self.most
        meagre = max(enough, meagre * min(8 * QUICK_STEPS / max(pricer.steps, 1), 1))
        limits = Limits(min(max(4 * pricer.steps, 40 * QUICK_STEPS), self.step_limit))
        found, unsuited = list[Columns](), [TABU, LONG_TABU]
        if self.has_long_trips():
            # Their labelling takes far longer while there are good trips to find than afterwards.
            limits, unsuited = Limits(limits.steps, limits.steps, meagre), [MIDDLING]
        for source in sources:
            if source in unsuited:
                continue
            priced = self._search(allowed, prices, source, limits)
            found.insert(0, _varied(priced.trips.take(priced.values < -GAIN), 2 * most))
            if source == ALL:
                self.steps, meagre = priced.steps, min(meagre, enough)
                limits = limits._replace(steps=self.step_limit)
            slowness = min(max(priced.steps / (3 * QUICK_STEPS), 1), 10)
            if priced.least is not None and -priced.least.sum() <= slowness * enough:
                return NO_COLUMNS, priced.least
            gain = -priced.values[: 2 * self._problem.least_trips].sum()
            ample = gain > meagre and found[0].size > 4 * (source == RECALL)
            if priced.least is not None or ample:
                return stack(found).distinct().first(most), priced.least
        return NO_COLUMNS, None

    def has_long_trips(self) -> bool:
        """Whether those of the master's solution call for tabu search."""
        if self._problem.max_stops <= LONG_TRIP:
            return False
        trips = self._master.support()[0]
        return int(np.count_nonzero(trips.stops)) > LONG_TRIP * trips.size

    def _search(self, allowed: Allowed, prices: Prices, source: Source, limits: Limits) -> Priced:
        pricer = self._pricer
        if source == RECALL:
            return pricer.recall(prices, allowed)
        if source == TABU:
            return pricer.vary(prices, allowed, self._master.support()[0], BRIEF)
        if source == LONG_TABU:
            starts = rehomed(self._problem, self._master.support()[0], allowed.bases)
            patience = min(max(pricer.steps // STEPS_A_PATIENCE, BRIEF), MOST_PATIENCE)
            return pricer.vary(prices, allowed, starts, patience)
        bases = self.fruitful if source == NARROW and len(self.fruitful) else allowed.bases
        priced = pricer.price(prices, allowed, bases, *BEAMS[source], limits)
        self.fruitful = np.unique(priced.trips.facts["base"][priced.values < -GAIN])
        return priced


def _varied(trips: Columns, most: int) -> Columns:
    """Of trips in the order of their gains, first the best through each site, and then the others.

    The very best all pass the same few sites, whose prices one or two of them would correct.
    """
    if 2 * trips.size <= most:
        return trips.first(most)
    leads = np.zeros(trips.size, bool)
    leads[np.unique(trips.stops, return_index=True)[1] // trips.stops.shape[1]] = True
    return trips.take(np.argsort(~leads, kind="stable")[:most])
