"""The searches for improving trips that prove nothing, and advice to the one that does."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.cores import usable_cores
from dlrp.mip.trips.core.columns import Columns, measured
from dlrp.mip.trips.core.pricing.labeller import Effort, Tactic
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices, Tariff
from dlrp.mip.trips.core.pricing.screen import screened
from dlrp.mip.trips.core.pricing.team import Priced, Team
from dlrp.mip.trips.core.pricing.workspace import Limits
from dlrp.mip.trips.gaps import Gaps
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.pricing import memories
from dlrp.mip.trips.pricing.tabu import tabu_search
from dlrp.mip.trips.pricing.tactics import Experience, per_second, resources_of, time_has_a_price


class Pricer:
    """What a search learns about pricing. Any thread may call any method."""

    def __init__(self, gaps: Gaps, parameters: Parameters, stop: Ints) -> None:
        self.problem, self.parameters = (problem := gaps.region.problem), parameters
        self.neighbourhoods = memories.nearest(problem, parameters)
        self.steps = 0  # of the last exact search
        self.is_relaxed = problem.is_nonlinear or bool(problem.own.trip_cost)
        self.enumerates_both_ways = not problem.counts_waiting  # which backward labels cannot price
        self.experience = [Experience(parameters) for _ in problem.bases]
        resources = partial(resources_of, problem, parameters)
        self.resources = lru_cache(3 * len(problem.bases))(resources)
        self._cost_per_second = gaps.cost_per_second
        self.team = Team(problem, stop, ThreadPoolExecutor(usable_cores()))
        self.idle_cores: Callable[[], int] = int

    def limits(self, steps: float, is_long: bool = False) -> Limits:
        """Only a long search repays handing some bases to other threads."""
        tuned = self.parameters
        helpers = self.idle_cores() if is_long or self.steps >= tuned.shared_steps else 0
        labels = int(tuned.most_labels * min(tuned.most_sites / self.problem.site_count, 1))
        own_sites = tuned.reach_of_base * self.problem.site_count / self.problem.first_site
        arcs = max(tuned.most_arcs, own_sites**2)
        return Limits(steps, labels, tuned.exact_levels, tuned.most_trips, helpers, arcs)

    def flight_price(self, tariff: Tariff) -> float:
        """Roughly what a second of flight adds to a reduced cost."""
        return max(per_second(tariff, self._cost_per_second), 1e-30)

    def leg_guesses(self, tariff: Tariff, block: Any = ...) -> Floats:
        """Roughly what each leg adds to a reduced cost, whatever the base and the load."""
        seconds = np.minimum(self.problem.network.seconds[0][block], 1e30)
        return self.flight_price(tariff) * seconds + np.minimum(tariff.per_leg[0][block], 1e30)

    def beam_search(
        self, prices: Prices, allowed: Allowed, beam: int, fan: int, limits: Limits
    ) -> Priced:
        """With so many labels and arcs a site. Without a ``fan`` it has all that may gain."""
        if fan:
            allowed = self._narrowed(prices.tariff, allowed, fan)
        else:
            allowed = screened(self.problem, prices.tariff, allowed, np.zeros(len(allowed.serves)))
        helpers = limits.helpers * (beam > self.parameters.narrow_beam)  # narrow is all Python
        limits = limits._replace(levels=self.parameters.beam_levels, helpers=helpers)
        priced = self.team.search(prices, allowed, Advice(self, beam), limits, beam)
        return self.checked(prices, priced)

    def _narrowed(self, tariff: Tariff, allowed: Allowed, fan: int) -> Allowed:
        """The most promising legs from each site and into each, and each site's cheapest bases."""
        problem, start, (serves, legs) = self.problem, self.problem.first_site, allowed
        tuned = self.parameters
        if len(allowed.bases) >= 2 * (count := tuned.near_bases):
            bases = problem.bases
            seconds = problem.network.seconds[bases["drone_type"], bases["hospital"]]
            alone = 2 * self.flight_price(tariff) * np.minimum(seconds, 1e30) + tariff.per_visit
            alone = np.where(serves, alone + tariff.rates[:, :1], np.inf)
            serves = serves & (alone <= np.partition(alone, count - 1, axis=0)[count - 1])
        rewards = np.where(serves.any(axis=0), tariff.per_visit.min(axis=0) / 2, np.inf)
        prices = problem.network.seconds[0], self.flight_price(tariff), tariff.per_leg[0], rewards
        best = np.zeros((2, len(legs), fan), np.int64)
        _rank_legs(legs, start, *prices, np.full(best.shape, np.inf), best)
        kept, places = np.zeros_like(legs), np.arange(len(legs))[:, None]
        kept[:start] = kept[:, :start] = kept[places, best[0]] = kept[best[1], places] = True
        return Allowed(serves, kept & legs)

    def checked(self, prices: Prices, priced: Priced) -> Priced:
        """The trips found that do gain, at their true reduced costs: labels may understate them."""
        trips = priced.trips.take(priced.trips.facts["cost"] < np.inf)
        values = Pool.of(trips).reduced_costs(self.problem, prices, 0.0)
        order = values.argsort()[: np.count_nonzero(values < 0)]
        return Priced(trips.take(order), values[order], priced.least)

    def tabu_search(
        self, prices: Prices, allowed: Allowed, starts: Columns, patience: int
    ) -> Priced:
        """The best trips that it meets from these."""
        per_visit = np.where(allowed.serves, prices.tariff.per_visit, np.inf)
        per_leg = np.where(allowed.legs, prices.tariff.per_leg, np.inf)
        tariff = prices.tariff._replace(per_visit=per_visit, per_leg=per_leg)
        given = tariff, self.leg_guesses(tariff), self.neighbourhoods, starts, patience
        trips, values = tabu_search(self.problem, self.parameters, *given)
        order = values.argsort()
        priced = Priced(measured(self.problem, trips.take(order)), values[order])
        return self.checked(prices, priced)


@kernel(**ENTRY)
def _rank_legs(
    legs: Flags,
    first: int,
    seconds: Floats,
    price: float,
    per_leg: Floats,
    rewards: Floats,
    values: Floats,
    best: Ints,
) -> None:
    """For each site, the other ends of the best legs from it and of the best into it."""
    last = best.shape[2] - 1
    for tail in range(first, len(legs)):
        for head in range(first, len(legs) if rewards[tail] < np.inf else 0):
            value = (
                price * seconds[tail, head] + per_leg[tail, head] + rewards[tail] + rewards[head]
            )
            for way in range(2):
                site, other, rank = (head, tail, last) if way else (tail, head, last)
                if value < values[way, site, last] and legs[tail, head]:
                    ranked, ends = values[way, site], best[way, site]
                    while rank and ranked[rank - 1] > value:
                        ranked[rank], ends[rank], rank = ranked[rank - 1], ends[rank - 1], rank - 1
                    ranked[rank], ends[rank] = value, other


class Advice(NamedTuple):
    """An ``Advisor`` to a search with this beam, or with none to an exact one."""

    pricer: Pricer
    beam: int = 0
    both_ways: bool | None = None  # if not as experience suggests

    def tactic(self, base: int, tariff: Tariff, allowed: Allowed) -> Tactic:
        pricer, tuned, own = self.pricer, self.pricer.parameters, self.pricer.experience[base]
        is_fine = own.is_last and (not self.beam or self.beam >= tuned.wide_beam)
        resources, near = pricer.resources(base, tariff.horizon, is_fine), pricer.neighbourhoods
        payload = pricer.problem.network.payload[base % pricer.problem.network.type_count]
        cells = (payload * resources.units_per_kg + 1) * len(near.sites)  # of a table, a memory
        deepest = max(int(tuned.most_bounds / cells).bit_length() - 1, 0)
        depth = min(own.depth(self.beam), deepest) if resources.units_per_kg else 0
        if depth and tuned.leaders:
            network, sites = pricer.problem.network, np.flatnonzero(allowed.serves[base])
            legs = pricer.leg_guesses(tariff, np.ix_(sites, sites))
            # A site's dual pays for its share of the trip's own price, and only the rest tempts.
            loads = network.pickup if resources.by_pickup else network.delivery
            duals = tariff.per_visit[base] + max(tariff.rates[base, 0], 0) * loads / payload
            loss = duals[sites] + tuned.leader_detour * (legs + legs.T)
            near = memories.led_by(near, sites, loss, tuned.leaders)
        is_tolled = depth and time_has_a_price(tariff, base, tuned.slight_time_price * UNIT)
        tolls = tuned.tolls if is_tolled else ()
        pays = own.level > 0 and not (self.beam or pricer.problem.counts_waiting)
        both_ways = pays if self.both_ways is None else self.both_ways
        patience = own.patience() if resources.units_per_kg and not self.beam else (0.0, math.inf)
        return Tactic(resources, near, depth, tolls, own.middle, both_ways, patience)

    def learn(self, base: int, effort: Effort) -> None:
        if not self.beam:
            self.pricer.experience[base].learn(effort)
