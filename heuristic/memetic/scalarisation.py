"""What one offspring is improved for: a weighted sum of the objectives, and sometimes a limit.

A weighted sum alone finds only the convex hull of a front. Limits on drones or time reach the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import Routes
from dlrp.heuristic.memetic.genome import Member, objectives_of
from dlrp.instances.results.front import Objective

_TIE_WEIGHT = 1e-6
"""The weight of an objective that only settles ties."""
_CHEAPEST_SHARE = 0.17
_STEP_PROBABILITY = 0.5
_OWN_SLOPE_PROBABILITY = 0.6
_NEAR = 8
_FIXED_SHARE = 0.02
"""Lets fixed costs and turnarounds set the units where flying is free or instant."""


class Units(NamedTuple):
    """The cost and the time of a leg to a near site, and the usual price of each kind of excess.

    In these units, one set of weights, temperatures and penalties fits every instance.
    """

    cost: float
    time_s: float
    penalties: tuple[float, ...]
    kwh: float


class Scalarisation(NamedTuple):
    """Time is what each drone takes beyond the ``horizon``, summed over the drones.

    Time beyond ``time_cap`` is dear. Within a ``fleet`` drones are free, so that all get used.
    """

    cost_weight: float
    time_weight: float
    fleet: int | None = None
    time_cap: float = math.inf
    horizon: float = 0.0


def units_of(routes: Routes) -> Units:
    """Measure an instance."""
    hospitals, sites = routes.hospitals, np.arange(len(routes.hospitals), len(routes.outward))
    near = np.column_stack([routes.neighbours[sites, 1 : _NEAR + 1], routes.homes[sites, 0]])
    stops, legs = routes.stops[sites], routes.legs[:, sites[:, None], near]

    def typical(name: str) -> float:
        return float(np.median(legs[name], axis=2).mean() or routes.legs[name].mean())

    kilograms = float(np.maximum(stops["delivery"], stops["pickup"]).mean())
    kwh = typical("energy") + typical("energy_per_kg") * kilograms
    fixed_cost = routes.drone_types["drone_cost"].mean() or hospitals["opening_cost"].min()
    cost = max(typical("cost") + routes.rules["per_kwh"] * kwh, _FIXED_SHARE * fixed_cost)
    pause_s = hospitals["turnaround"].mean() + stops["service"].mean()
    time_s = float(max(typical("seconds"), _FIXED_SHARE * pause_s)) or 1.0
    per_kg, kwh = 4 / (kilograms or 1.0), kwh or 1.0
    cost = float(cost or hospitals["opening_cost"].max()) or 1.0
    return Units(cost, time_s, (per_kg, 2 / kwh, 2 / time_s, per_kg, 20.0, 4.0), kwh)


class Scalariser:
    """Draws scalarisations for one run. Their weights lie around the slope of the front so far."""

    def __init__(self, routes: Routes, units: Units, seed: int, is_time: bool = True) -> None:
        self._units = units[:2]
        self.random = np.random.default_rng(seed)
        self._latest = routes.rules["latest"]
        # Time slots make a staircase of the front, and only a cap holds a plan on its step.
        self._cap_probability = 0.5 if routes.rules["waits"] else 0.15
        self._is_time = is_time
        self._slope, self._span = 0.5, 20.0
        self.first_time_s = 0.0  # of the first plan, which the horizons of newcomers go by

    def survey(self, front: list[Member]) -> None:
        if len(front) > 2:
            cost_span, time_span = np.ptp(objectives_of(front), axis=0) / self._units
            self._slope, self._span = cost_span / time_span, time_span

    def near(self, parent: Member | None, objective: Objective) -> Scalarisation:
        """One near the parent's place on the front, or at the one end that is wanted."""
        random = self.random
        if self._latest:
            return self._with_horizon(parent, objective)
        goal, draw = self._weighted_sum(objective, random.random()), random.random()
        if parent is None or parent.excess:
            return goal
        if not self._is_time and objective != "cost" and draw < _STEP_PROBABILITY:
            return self._a_step_from(parent, objective)
        if objective == "both" and draw < self._cap_probability:
            shift = 0.01 * random.random() ** 3 * (-1 if draw < 0.15 else 1)
            weight = 0.1 * min(goal.time_weight, self._slope)
            return Scalarisation(1 - weight, weight, time_cap=parent.time_s * (1 + shift))
        if random.random() < (0.65 if objective == "both" else 0.2):
            return goal._replace(fleet=self._fleet(parent))
        return goal

    def with_leader(
        self, front: list[Member], objective: Objective, share: float
    ) -> tuple[Scalarisation, Member]:
        """A weighted sum for the place this ``share`` along a front, and the best plan for it.

        Long stretches of a front are the same trips on more and more drones. Their own slope finds
        better trips for all those points at once.
        """
        goal = self._weighted_sum(objective, share)
        if len(front) > 2 and self.random.random() < _OWN_SLOPE_PROBABILITY:
            slopes = np.diff(objectives_of(front), axis=0)[int(share * (len(front) - 1))]
            goal = self.with_slope(-slopes[0] / slopes[1])
        return goal, front[(objectives_of(front) / self._units @ goal[:2]).argmin()]

    def with_slope(self, slope: float) -> Scalarisation:
        """Nearly this much cost for a unit of time. Of plans that tie, it takes the cheapest."""
        ratio = max(0.97 * slope * self._units[1] / self._units[0], _TIE_WEIGHT)
        return Scalarisation(1 / (1 + ratio), ratio / (1 + ratio))

    def _weighted_sum(self, objective: Objective, share: float) -> Scalarisation:
        ratio = self._slope * math.exp(6.5 * share - 3.6)
        if objective != "both" or share < _CHEAPEST_SHARE:
            ratio = 1 / _TIE_WEIGHT if objective == "time" else _TIE_WEIGHT
        return Scalarisation(1 / (1 + ratio), ratio / (1 + ratio))

    def _a_step_from(self, parent: Member, objective: Objective) -> Scalarisation:
        """A cap for a variant's objective, which may be a count, negative, or mostly flat."""
        random = self.random
        step = self._units[1] * math.exp(random.uniform(-1, math.log(1 + self._span / 4)))
        sign = random.choice([-1, -1, 0, 1]) if objective == "both" else -1
        return Scalarisation(1.0, _TIE_WEIGHT, time_cap=parent.time_s + sign * step)

    def _with_horizon(self, parent: Member | None, objective: Objective) -> Scalarisation:
        """The latest return itself would guide nothing, since most moves leave it as it is."""
        random, both = self.random, objective == "both"
        time_s = parent.time_s if parent else self.first_time_s * random.uniform(0.2, 1)
        fleet = self._fleet(parent) if parent and random.random() < 0.4 else None
        if objective == "cost" or (both and random.random() < _CHEAPEST_SHARE):
            return Scalarisation(1.0, _TIE_WEIGHT, fleet, horizon=0.9 * time_s)
        shift = random.random() ** 3 * (0.1 if both and random.random() < 0.25 else -0.3)
        ratio = math.exp(random.uniform(-1, 4) if both else random.uniform(1, 9))
        cost_weight = min(1.0, 8 / ratio)
        return Scalarisation(cost_weight, ratio * cost_weight, fleet, horizon=time_s * (1 + shift))

    def _fleet(self, parent: Member) -> int:
        return max(parent.drones + int(self.random.integers(-1, 2)), 1)
