"""The searches for improving trips that prove nothing, and advice to the one that does."""

import math
import threading
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import Columns, measured
from dlrp.mip.trips.core.pricing.labeller import Effort, Labeller, Priced, Tactic
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices, Tariff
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
        self.is_relaxed = problem.has_flights or bool(problem.own.trip_cost)
        self.enumerates_both_ways = not problem.counts_waiting  # which backward labels cannot price
        self.experience = [Experience(parameters) for _ in problem.bases]
        resources = partial(resources_of, problem, parameters)
        self.resources = lru_cache(2 * len(problem.bases))(resources)
        self._cost_per_second, self._stop = gaps.cost_per_second, stop
        self._local = threading.local()

    @property
    def labeller(self) -> Labeller:
        if not hasattr(self._local, "labeller"):
            self._local.labeller = Labeller(self.problem, self._stop)
        return self._local.labeller

    @property
    def has_completion_bounds(self) -> bool:
        base = int(self.problem.serves.sum(axis=1).argmax())
        return self.resources(base, self.problem.horizon).units_per_kg > 0

    def limits(self, steps: float, beam: int = 0) -> Limits:
        tuned = self.parameters
        levels = tuned.beam_levels if beam else tuned.exact_levels
        return Limits(steps, tuned.most_labels, levels, tuned.first_rivals, tuned.most_trips)

    def flight_price(self, tariff: Tariff) -> float:
        """Roughly what a second of flight adds to a reduced cost."""
        return max(per_second(tariff, self._cost_per_second), 1e-30)

    def leg_guesses(self, tariff: Tariff) -> Floats:
        """Roughly what each leg adds to a reduced cost, whatever the base and the load."""
        seconds = np.minimum(self.problem.network.seconds[0], 1e30)
        return self.flight_price(tariff) * seconds + np.minimum(tariff.per_leg[0], 1e30)

    def beam_search(
        self, prices: Prices, allowed: Allowed, beam: int, fan: int, limits: Limits
    ) -> Priced:
        """With so many labels and arcs a site. Without a ``fan`` it has every arc."""
        narrowed = self._narrowed(prices.tariff, allowed, fan) if fan else allowed
        limits = limits._replace(levels=self.parameters.beam_levels)
        priced = self.labeller.search(prices, narrowed, Advice(self, beam, not fan), limits, beam)
        return self.checked(prices, priced)

    def _narrowed(self, tariff: Tariff, allowed: Allowed, fan: int) -> Allowed:
        """The most promising legs from each site and into each, and each site's cheapest bases."""
        problem, start, (serves, legs) = self.problem, self.problem.first_site, allowed
        tuned = self.parameters
        count = max(tuned.near_bases, int(tuned.near_base_share * len(allowed.bases)))
        if len(allowed.bases) >= 2 * count:
            bases = problem.bases
            seconds = problem.network.seconds[bases["drone_type"], bases["hospital"]]
            alone = 2 * self.flight_price(tariff) * np.minimum(seconds, 1e30) + tariff.per_visit
            alone = np.where(serves, alone + tariff.rates[:, :1], np.inf)
            serves = serves & (alone <= np.partition(alone, count - 1, axis=0)[count - 1])
        rewards, rank = tariff.per_visit.min(axis=0) / 2, min(fan, problem.site_count) - 1
        value = self.leg_guesses(tariff) + rewards + rewards[:, None]
        value = np.where(legs, value, np.inf)[start:, start:]
        outgoing, incoming = (np.partition(value, rank, k).take([rank], k) for k in (1, 0))
        legs = legs.copy()
        legs[start:, start:] &= (value <= outgoing) | (value <= incoming)
        return Allowed(serves, legs)

    def checked(self, prices: Prices, priced: Priced) -> Priced:
        """The trips found, at their true reduced costs where the labels know too little."""
        if not self.is_relaxed:
            return priced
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


class Advice(NamedTuple):
    """An ``Advisor`` to a search with this beam, or with none to an exact one."""

    pricer: Pricer
    beam: int = 0
    may_screen: bool = True
    both_ways: bool | None = None  # if not as experience suggests

    def tactic(self, base: int, tariff: Tariff, allowed: Allowed) -> Tactic:
        pricer, tuned, own = self.pricer, self.pricer.parameters, self.pricer.experience[base]
        resources, near = pricer.resources(base, tariff.horizon), pricer.neighbourhoods
        depth, tolls = own.depth(self.beam) if resources.units_per_kg else 0, tuple[float, ...]()
        if depth and tuned.leaders:
            legs = pricer.leg_guesses(tariff)
            visits = np.where(allowed.serves[base], tariff.per_visit[base], 1e30)
            loss = visits + tuned.leader_detour * (legs + legs.T)
            near = memories.led_by(near, pricer.problem.first_site, loss, tuned.leaders)
        if depth and tuned.tolls and time_has_a_price(tariff, base, tuned.slight_time_price * UNIT):
            tolls = tuned.tolls[(depth > 4) + (depth > 6)]
        pays = own.level > 0 and not (self.beam or pricer.problem.counts_waiting)
        both_ways = pays if self.both_ways is None else self.both_ways
        patience = own.patience() if resources.units_per_kg and not self.beam else (0.0, math.inf)
        return Tactic(resources, near, depth, tolls, own.middle, both_ways, patience)

    def learn(self, base: int, effort: Effort) -> None:
        if not self.beam:
            self.pricer.experience[base].learn(effort)

    def screen_units(self, allowed: Allowed) -> float:
        """One screen of the legs costs less than the cheap completion bounds of many bases."""
        pricer, problem, tuned = self.pricer, self.pricer.problem, self.pricer.parameters
        cheap = sum(pricer.experience[base].level <= 1 for base in allowed.bases.tolist())
        if not (self.may_screen and cheap >= tuned.screened_bases and pricer.has_completion_bounds):
            return 0.0
        stops = problem.site_count / max(problem.least_trips, 1)
        return min(tuned.units_a_stop * stops, tuned.walk_units) // 1 + 0.01
