"""What one offspring is improved for: a weighted sum of the objectives, and sometimes a limit.

A weighted sum alone finds only the convex hull of a front. Limits on drones or time reach the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import Routes
from dlrp.heuristic.memetic.genome import Member
from dlrp.instances.results.front import Objective

_TIE_WEIGHT = 1e-6
"""The weight of an objective that only settles ties."""
_CAP_PROBABILITY = 0.15
_FLEET_PROBABILITY = {"both": 0.55, "cost": 0.2, "time": 0.2}
_CHEAPEST_PROBABILITY = 0.15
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
    per_kg = 4 / (kilograms or 1.0)
    cost = float(cost or hospitals["opening_cost"].max()) or 1.0
    return Units(cost, time_s, (per_kg, 2 / (kwh or 1.0), 2 / time_s, per_kg, 20.0))


def for_total_time(
    objective: Objective, parent: Member | None, random: np.random.Generator
) -> Scalarisation:
    """A scalarisation near the parent's place on the front, or at the one end that is wanted."""
    weight = 1 / (1 + math.exp(random.uniform(-2.5, 3.5)))
    if objective != "both" or random.random() < _CHEAPEST_PROBABILITY:
        weight = 1 - _TIE_WEIGHT if objective == "time" else _TIE_WEIGHT
    draw = random.random()
    if parent is None or parent.excess:
        return Scalarisation(1 - weight, weight)
    if objective == "both" and draw < _CAP_PROBABILITY:
        cap = parent.time_s * (1 - 0.01 * random.random() ** 3)
        return Scalarisation(1 - 0.1 * weight, 0.1 * weight, time_cap=cap)
    fleet = _fleet(parent, random) if 1 - draw < _FLEET_PROBABILITY[objective] else None
    return Scalarisation(1 - weight, weight, fleet)


def for_latest_return(
    objective: Objective, parent: Member | None, time_s: float, random: np.random.Generator
) -> Scalarisation:
    """A horizon near ``time_s``.

    The latest return itself would guide nothing, since most moves leave it as it is.
    """
    fleet = _fleet(parent, random) if parent and random.random() < 0.4 else None
    if objective == "cost" or (objective == "both" and random.random() < _CHEAPEST_PROBABILITY):
        return Scalarisation(1.0, _TIE_WEIGHT, fleet, horizon=0.9 * time_s)
    shift = random.random() ** 3 * (0.1 if objective == "both" and random.random() < 0.25 else -0.3)
    ratio = math.exp(random.uniform(-1, 4) + 2 * (objective == "time"))
    cost_weight = min(1.0, 8 / ratio)
    return Scalarisation(cost_weight, ratio * cost_weight, fleet, horizon=time_s * (1 + shift))


def _fleet(parent: Member, random: np.random.Generator) -> int:
    return max(parent.drones + int(random.integers(-1, 2)), 1)
