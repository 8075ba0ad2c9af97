"""Where a node's improving trips come from: the cheapest search that has enough to gain."""

import math
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import NO_COLUMNS, Columns, flyable, stack
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.pricing.labeller import Overflow
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.log import Journal
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.trips import distinct, first
from dlrp.mip.trips.pricing.beam import beam_search
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.tabu import tabu_search
from dlrp.mip.trips.pricing.team import Team

GAIN = 1e-6
"""A reduced cost above minus this is put down to rounding."""


class Search(Enum):
    """About in the order of their cost. Three are beams."""

    TABU, NARROW, MIDDLING, LONG_TABU, WIDE, EXACT = range(6)


TABU, NARROW, MIDDLING, LONG_TABU, WIDE, EXACT = Search
QUICK = TABU, NARROW


class Priced(NamedTuple):
    """The trips that gain, best first. ``least`` is there only if the search was complete."""

    trips: Columns
    values: Floats
    least: Floats | None


class Strategy:
    """One master's. An exact search leaves its bound in the ``Lagrangian``."""

    def __init__(self, pricer: Pricer, master: Master, journal: Journal, effort: int) -> None:
        self._pricer, self._master, self._journal, self._effort = pricer, master, journal, effort
        self._problem, self._parameters = pricer.problem, (tuned := pricer.parameters)
        self.steps = pricer.steps  # of the last exact labelling
        self.step_limit = math.inf
        size = self._problem.site_count * len(self._problem.bases)
        self.heavy_steps = tuned.heavy_steps * max(size / tuned.heavy_size, 1)
        self.gain = 0.0  # about what the trips of the last search take off the objective
        self.most = max(self._problem.site_count, self._parameters.columns_a_round)

    def in_turn(self, exact: bool) -> list[Search]:
        """The searches to try. Without ``exact``, that one only if it is quick."""
        problem, tuned = self._problem, self._parameters
        beam_steps = tuned.beam_steps * problem.site_count * len(problem.bases)
        quick = 0 < self._pricer.steps < min(beam_steps, tuned.routine_steps)
        # Duals far from the optimum can make the exact search explode. It is then given up for a
        # wide beam, and goes on to its end only if that finds nothing.
        heuristics = [*QUICK] + [MIDDLING] * (not quick) + [LONG_TABU]
        return heuristics + [EXACT, WIDE, EXACT] * (exact or quick)

    def inspect(self, pool: Pool, at: Lagrangian, enough: float) -> Columns:
        """A pool's best trips, and its best from each first site, if those gain enough together."""
        negative = np.flatnonzero((values := at.inspect()) < -GAIN)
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
        steps = min(max(tuned.first_try * pricer.steps, tuned.routine_steps), self.step_limit)
        unsuited = [MIDDLING] if self.has_long_trips() else [TABU, LONG_TABU]
        for search in (each for each in searches if each not in unsuited):
            self._journal.counts[f"{search.name.lower().replace('_', ' ')} pricings"] += 1
            if search == EXACT:
                priced = self._exact(at, steps, enough)
                meagre, steps = min(meagre, enough), self.step_limit
            else:
                priced = self._checked(at, self._guess(at, search, steps))
            found.insert(0, first(priced.trips, 2 * self.most))
            slowness = min(max(self.steps / tuned.brisk_steps, 1), tuned.most_slowness)
            if priced.least is not None and -priced.least.sum() <= slowness * enough:
                return NO_COLUMNS
            self.gain = gain = -priced.values[: 2 * max(self._problem.least_trips, 1)].sum()
            if priced.least is not None or (gain > meagre and found[0].size):
                return first(distinct(stack(found)), self.most)
        return NO_COLUMNS

    def has_long_trips(self) -> bool:
        """Whether those of the master's solution call for tabu search."""
        if self._problem.max_stops <= (stops := self._parameters.long_trip):
            return False
        trips = self._master.solution.trips
        return int(np.count_nonzero(trips.stops)) > stops * trips.size

    def _checked(self, at: Lagrangian, trips: Columns, least: Floats | None = None) -> Priced:
        """At their true reduced costs, which labels may understate."""
        trips = flyable(self._problem, trips)
        values = Pool.of(trips).reduced_costs(self._problem, at.prices, 0.0)
        order = values.argsort()[: np.count_nonzero(values < -GAIN)]
        return Priced(trips.take(order), values[order], least)

    def _guess(self, at: Lagrangian, search: Search, steps: float) -> Columns:
        pricer, tuned, allowed = self._pricer, self._parameters, self._master.node.allowed
        if search in (TABU, LONG_TABU):
            starts, patience = self._master.solution.trips, tuned.tabu_patience[search != TABU]
            return tabu_search(pricer, at.prices.tariff, allowed, starts, patience)
        beam, fan = {
            NARROW: (tuned.narrow_beam, tuned.narrow_fan),
            MIDDLING: (tuned.middling_beam, tuned.middling_fan),
            WIDE: (tuned.wide_beam, 0),
        }[search]
        return beam_search(pricer, at.prices.tariff, allowed, beam, fan, steps)

    def _exact(self, at: Lagrangian, steps: float, enough: float) -> Priced:
        """The labels may promise gains that the true trips lack. Then all that they promise most
        for are tried, and then more, until some do gain or none is left."""
        pricer, tuned, team = self._pricer, self._parameters, Team(self._pricer, steps)
        least = at.label(team)
        priced, self.steps = self._checked(at, stack(team.found), least), team.steps
        pricer.steps = team.steps
        if least is None or not pricer.is_relaxed or -least.sum() <= enough:
            return priced
        is_false = -priced.values.sum() < tuned.true_share * -least.sum()
        for share in (*tuned.promise_shares, 0.0) if is_false else ():
            self._journal.counts["pricings by enumeration"] += 1
            if (trips := self._enumerate(at, share * least.min())) is None:
                break
            if (priced := self._checked(at, trips, at.least)).trips.size >= tuned.few_columns:
                break
        return priced

    def _enumerate(self, at: Lagrangian, below: float) -> Columns | None:
        """Backward labels spare many paths, but know nothing of what a variant forbids. If that is
        much, they only cost time. So the way that overflows is given up for the other."""
        pricer, tuned, usual = self._pricer, self._parameters, self._pricer.enumerates_both_ways
        steps = tuned.least_enumeration_steps * self._effort
        most = min(tuned.tried_trips * self._effort, tuned.most_trips)
        for both_ways in (usual, not usual)[: 1 + self._problem.own.is_monotone]:
            with suppress(Overflow):
                trips = at.enumerate(Team(pricer, steps, both_ways=both_ways), below, most)
                pricer.enumerates_both_ways = both_ways
                self._journal.counts["changes of direction"] += both_ways != usual
                return trips
        return None
