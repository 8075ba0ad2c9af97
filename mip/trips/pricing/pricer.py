"""What a search learns about pricing, and the tactic that it makes of that for each base."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.cores import usable_cores
from dlrp.mip.trips.core.pricing.labeller import Labeller, Tactic
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.gaps import Gaps
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.pricing import memories
from dlrp.mip.trips.pricing.tactics import Experience, per_second, resources_of, time_has_a_price


class Pricer:
    """Any thread may call any method."""

    def __init__(self, gaps: Gaps, parameters: Parameters, stop: Ints) -> None:
        self.problem, self.parameters = (problem := gaps.region.problem), parameters
        self.neighbourhoods = memories.nearest(problem, parameters)
        self.steps = 0  # of the last exact search
        self.is_relaxed = problem.is_nonlinear or bool(problem.own.trip_cost)
        self.enumerates_both_ways = not problem.counts_waiting  # which backward labels cannot price
        self.counts_stops = False
        self.experience = [Experience(parameters) for _ in problem.bases]
        self.helpers = ThreadPoolExecutor(usable_cores())
        self.idle_cores: Callable[[], int] = int
        resources = partial(resources_of, problem, parameters)
        self._resources = lru_cache(3 * len(problem.bases))(resources)
        self._cost_per_second, self._stop, self._own = gaps.cost_per_second, stop, threading.local()

    def labeller(self, in_full: bool = False) -> Labeller:
        """This thread's. It has a fifth of its room until it is asked for in full."""
        tuned, own = self.parameters, getattr(self._own, "labeller", None)
        most = int(tuned.most_labels * min(tuned.most_sites / self.problem.site_count, 1))
        if own is None or (in_full and own.size < most):
            size = max(most if in_full else most // 5, 2)
            self._own.labeller = own = Labeller(self.problem, size, self._stop)
        return own

    def has_too_many_arcs(self, allowed: Allowed, sites: Ints) -> bool:
        tuned, problem = self.parameters, self.problem
        own_sites = tuned.reach_of_base * problem.site_count / problem.first_site
        most = max(tuned.most_arcs, own_sites**2)
        return len(sites) ** 2 > most and int(allowed.legs[sites][:, sites].sum()) > most

    def flight_price(self, tariff: Tariff) -> float:
        """Roughly what a second of flight adds to a reduced cost."""
        return max(per_second(tariff, self._cost_per_second), 1e-30)

    def leg_guesses(self, tariff: Tariff, block: Any = ...) -> Floats:
        """Roughly what each leg adds to a reduced cost, whatever the base and the load."""
        seconds = np.minimum(self.problem.network.seconds[0][block], 1e30)
        return self.flight_price(tariff) * seconds + np.minimum(tariff.per_leg[0][block], 1e30)

    def tactic(self, base: int, tariff: Tariff, sites: Ints, beam: int, steps: float) -> Tactic:
        """For a search with this beam, or with 0 for an exact one."""
        network, tuned, own = self.problem.network, self.parameters, self.experience[base]
        is_fine = own.is_last and (not beam or beam >= tuned.wide_beam)
        resources, near = self._resources(base, tariff.horizon, is_fine), self.neighbourhoods
        payload = network.payload[base % network.type_count]
        cells = (payload * resources.units_per_kg + 1) * len(near.sites)  # of a table, a memory
        deepest = max(int(tuned.most_bounds / cells).bit_length() - 1, 0)
        depth = min(own.depth(beam), deepest) if resources.units_per_kg else 0
        if depth and tuned.leaders:
            # A site's dual pays for its share of the trip's own price, and only the rest tempts.
            loads = network.pickup if resources.by_pickup else network.delivery
            duals = tariff.per_visit[base] + max(tariff.rates[base, 0], 0) * loads / payload
            legs = self.leg_guesses(tariff, np.ix_(sites, sites))
            loss = duals[sites] + tuned.leader_detour * (legs + legs.T)
            near = memories.led_by(near, sites, loss, tuned.leaders)
        is_tolled = depth and time_has_a_price(tariff, base, tuned.slight_time_price * UNIT)
        bounds = resources, near, depth, tuned.tolls if is_tolled else ()
        both_ways = own.level > 0 and not (beam or self.problem.counts_waiting)
        levels = tuned.beam_levels if beam else tuned.exact_levels
        return Tactic(*bounds, tuned.middle, both_ways, self.counts_stops, levels, steps)
