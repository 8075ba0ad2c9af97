"""Where a node's improving trips come from: the cheapest search that has enough to gain."""

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import NO_COLUMNS, Columns, stack
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Allowed
from dlrp.mip.trips.core.pricing.team import Priced
from dlrp.mip.trips.core.pricing.workspace import Limits, Overflow
from dlrp.mip.trips.log import Journal
from dlrp.mip.trips.master.program import UNIT, Master
from dlrp.mip.trips.master.trips import distinct, first
from dlrp.mip.trips.pricing.pricer import Advice, Pricer
from dlrp.mip.trips.pricing.tabu import rehomed

GAIN = 1e-6
"""A reduced cost above minus this is put down to rounding."""


class Search(Enum):
    """About in the order of their cost. Three are beams."""

    TABU, NARROW, MIDDLING, LONG_TABU, WIDE, EXACT = range(6)


TABU, NARROW, MIDDLING, LONG_TABU, WIDE, EXACT = Search
QUICK = TABU, NARROW


class Strategy:
    """One master's. An exact search leaves its bound in the ``Lagrangian``."""

    def __init__(self, pricer: Pricer, master: Master, journal: Journal, effort: int) -> None:
        self._pricer, self._master, self._journal, self._effort = pricer, master, journal, effort
        self._problem, self._parameters = pricer.problem, pricer.parameters
        self.steps = pricer.steps  # of the last exact labelling
        self.step_limit = math.inf
        size = self._problem.site_count * len(self._problem.bases)
        self.heavy_steps = pricer.parameters.heavy_steps * max(
            size / pricer.parameters.heavy_size, 1
        )
        self.gain = 0.0  # about what the trips of the last search take off the objective
        self.most = max(self._problem.site_count, self._parameters.columns_a_round)
        self.fruitful = np.zeros(0, np.int64)  # the bases at which labelling last found trips
        self._best: tuple[Pool, Pool] | None = None  # a pool, and its best trips of last time

    def in_turn(self, exact: bool) -> list[Search]:
        """The searches to try. Without ``exact``, that one only if it is quick."""
        problem, tuned = self._problem, self._parameters
        beam_steps = tuned.beam_steps * problem.site_count * len(problem.bases)
        quick = 0 < self._pricer.steps < min(beam_steps, tuned.routine_steps)
        # Duals far from the optimum can make the exact search explode. It is then given up for a
        # wide beam, and goes on to its end only if that finds nothing.
        heuristics = [*QUICK] + [MIDDLING] * (not quick) + [LONG_TABU]
        return heuristics + [EXACT, WIDE, EXACT] * (exact or quick)

    def inspect(
        self, pool: Pool, at: Lagrangian, searches: Sequence[Search], enough: float
    ) -> Columns:
        """Price a large pool's best trips of last time, and then all of it if that is asked for."""
        tuned, enough = self._parameters, enough if NARROW in searches else math.inf
        if self._best and self._best[0] is pool:
            values = self._best[1].reduced_costs(self._problem, at.prices, 0.0)
            if (trips := self._chosen(self._best[1], values, enough)).size or EXACT not in searches:
                return trips
        limit = tuned.shortlist_gap * UNIT * (pool.size > 2 * tuned.shortlist)
        values = at.inspect(limit)
        if limit:
            best = np.flatnonzero(values < limit)
            if len(best):
                best = best[values[best].argpartition(min(tuned.shortlist, len(best) - 1))]
            self._best = pool, Pool.of(pool.table.take(pool.rows[best[: tuned.shortlist]]))
        return self._chosen(pool, values, enough)

    def _chosen(self, pool: Pool, values: Floats, enough: float) -> Columns:
        """The best trips and the best from each first site, if those gain enough together."""
        negative = np.flatnonzero(values < -GAIN)
        negative = negative[values[negative].argsort()]
        leads = negative[np.unique(pool.table.stops[pool.rows[negative], 0], return_index=True)[1]]
        chosen = np.union1d(leads, negative[: int(self._parameters.pool_share * self._master.room)])
        return pool.table.take(pool.rows[chosen]) if -values[leads].sum() > enough else NO_COLUMNS

    def label(
        self, at: Lagrangian, searches: Sequence[Search], enough: float, meagre: float
    ) -> Columns:
        """A search that gains less than ``meagre`` hands over to the next, unless that is slow.

        An exact search that gains no more than ``enough`` is the last. A slow one settles for more.
        """
        pricer, tuned, found = self._pricer, self._parameters, list[Columns]()
        meagre = max(enough, meagre * min(tuned.slow_steps / max(pricer.steps, 1), 1))
        first_try = max(tuned.first_try * pricer.steps, tuned.routine_steps)
        limits, unsuited = pricer.limits(min(first_try, self.step_limit)), [TABU, LONG_TABU]
        if self.has_long_trips():
            # Their labelling takes far longer while there are good trips to find than afterwards.
            limits = limits._replace(ample_steps=limits.steps, ample_gain=meagre)
            unsuited = [MIDDLING]
        for search in (each for each in searches if each not in unsuited):
            self._journal.counts[f"{search.name.lower().replace('_', ' ')} pricings"] += 1
            priced = self._search(at, search, limits, enough)
            found.insert(0, _varied(priced.trips.take(priced.values < -GAIN), 2 * self.most))
            if search == EXACT:
                meagre, limits = min(meagre, enough), limits._replace(steps=self.step_limit)
            slowness = min(max(self.steps / tuned.brisk_steps, 1), tuned.most_slowness)
            if priced.least is not None and -priced.least.sum() <= slowness * enough:
                return NO_COLUMNS
            self.gain = gain = -priced.values[: 2 * max(self._problem.least_trips, 1)].sum()
            if priced.least is not None or (gain > meagre and found[0].size):
                return first(distinct(stack(found)), self.most)
        return NO_COLUMNS

    def is_slow(self) -> bool:
        """Whether a round of pricing costs enough to repay central duals."""
        rows, tuned = self._master.node.rows.size, self._parameters
        steps = max(self._pricer.steps, tuned.routine_steps * self.has_long_trips())
        return steps > tuned.centring_steps * rows**2

    def has_long_trips(self) -> bool:
        """Whether those of the master's solution call for tabu search."""
        if self._problem.max_stops <= (stops := self._parameters.long_trip):
            return False
        trips = self._master.solution.trips
        return int(np.count_nonzero(trips.stops)) > stops * trips.size

    def _search(self, at: Lagrangian, search: Search, limits: Limits, enough: float) -> Priced:
        pricer, tuned, allowed = self._pricer, self._parameters, self._master.node.allowed
        if search == TABU:
            flown = self._master.solution.trips
            return pricer.tabu_search(at.prices, allowed, flown, tuned.tabu_patience)
        if search == LONG_TABU:
            flown = self._master.solution.trips
            starts = rehomed(self._problem, flown, allowed.bases, tuned.tabu_homes)
            earned = pricer.steps // tuned.tabu_steps
            patience = min(max(earned, tuned.tabu_patience), tuned.most_tabu_patience)
            return pricer.tabu_search(at.prices, allowed, starts, patience)
        priced = (
            self._exact(at, limits, enough) if search == EXACT else self._beam(at, search, limits)
        )
        self.fruitful = np.unique(priced.trips.facts["base"][priced.values < -GAIN])
        return priced

    def _beam(self, at: Lagrangian, search: Search, limits: Limits) -> Priced:
        tuned, (serves, legs) = self._parameters, self._master.node.allowed
        if search == NARROW and len(self.fruitful):
            serves = serves & np.isin(np.arange(len(serves)), self.fruitful)[:, None]
        beam, fan = {
            NARROW: (tuned.narrow_beam, tuned.narrow_fan),
            MIDDLING: (tuned.middling_beam, tuned.middling_fan),
            WIDE: (tuned.wide_beam, 0),
        }[search]
        return self._pricer.beam_search(at.prices, Allowed(serves, legs), beam, fan, limits)

    def _exact(self, at: Lagrangian, limits: Limits, enough: float) -> Priced:
        pricer = self._pricer
        priced = at.label(pricer.team, Advice(pricer), limits)
        self.steps = pricer.team.steps
        if priced.least is not None or priced.values.min(initial=0) >= -limits.ample_gain:
            pricer.steps = self.steps  # it was not given up for its finds
        if (priced := pricer.checked(at.prices, priced)).least is not None and pricer.is_relaxed:
            promised = -priced.least.sum()
            if promised > enough and -priced.values.sum() < self._parameters.true_share * promised:
                return self._by_enumeration(at, priced, float(priced.least.min()))
        return priced

    def _by_enumeration(self, at: Lagrangian, priced: Priced, best: float) -> Priced:
        """The labels promise gains that the true trips lack. So all that they promise most for are
        tried, and then more, until some do gain or none is left."""
        pricer, tuned = self._pricer, self._parameters
        limits = pricer.limits(tuned.least_enumeration_steps * self._effort)
        limits = limits._replace(trips=min(tuned.tried_trips * self._effort, limits.trips))
        for share in (*tuned.promise_shares, 0.0):
            self._journal.counts["pricings by enumeration"] += 1
            try:
                priced = pricer.checked(at.prices, self._enumerate(at, limits, share * best))
            except Overflow:
                break
            if priced.trips.size >= tuned.few_columns:
                break
        return priced

    def _enumerate(self, at: Lagrangian, limits: Limits, below: float) -> Priced:
        """Backward labels spare many paths, but know nothing of what a variant forbids. If that is
        much, they only cost time. So the way that overflows is given up for the other."""
        pricer = self._pricer
        advice = Advice(pricer, both_ways=pricer.enumerates_both_ways)
        try:
            return at.enumerate(pricer.team, advice, limits, below)
        except Overflow:
            if not pricer.problem.own.is_monotone:
                raise
        advice = Advice(pricer, both_ways=not advice.both_ways)
        priced = at.enumerate(pricer.team, advice, limits, below)
        pricer.enumerates_both_ways = bool(advice.both_ways)
        self._journal.counts["changes of direction"] += 1
        return priced


def _varied(trips: Columns, most: int) -> Columns:
    """Of trips in the order of their gains, first the best through each site, and then the others.

    The very best all pass the same few sites, whose duals one or two of them would correct.
    """
    if 2 * trips.size <= most:
        return trips
    leads = np.zeros(trips.size, bool)
    leads[np.unique(trips.stops, return_index=True)[1] // trips.stops.shape[1]] = True
    return trips.take(np.argsort(~leads, kind="stable")[:most])
