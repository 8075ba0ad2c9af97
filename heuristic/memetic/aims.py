"""What one offspring is improved for: a blend of the objectives, and sometimes a limit.

A weighted sum alone finds only the convex hull of a front. Limits on drones or time reach the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from dlrp.heuristic.memetic.genome import Member
from dlrp.heuristic.memetic.scales import Scales
from dlrp.instances.results.front import Objective

OVER_CAP = 10.0
"""The weight of time over the cap."""
_TIE_WEIGHT = 1e-6
"""The weight of an objective that only settles ties."""
_CAP_CHANCE = 0.15
_FLEET_CHANCE = {"both": 0.55, "cost": 0.2, "time": 0.2}
_CHEAPEST_CHANCE = 0.15


@dataclass(frozen=True)
class Aim:
    """``time_weight`` is from 0 to 1. Within a ``fleet`` drones are free, so that all get used."""

    time_weight: float
    fleet: int | None = None
    time_cap: float = math.inf

    def standing(self, member: Member, scales: Scales, drone_cost: float) -> tuple[float, float]:
        """A key that is least for the member that serves this aim best."""
        cost = member.cost - (drone_cost * member.drones if self.fleet else 0.0)
        late = OVER_CAP * max(member.time_s - self.time_cap, 0.0)
        time_s = self.time_weight * member.time_s + late
        return member.excess, (1 - self.time_weight) * cost / scales.cost + time_s / scales.time_s


def draw_aim(objective: Objective, parent: Member | None, random: np.random.Generator) -> Aim:
    """An aim near the parent's place on the front, or at the one end that is wanted."""
    weight, draw = _weight(objective, random), random.random()
    if parent is None or parent.excess:
        return Aim(weight)
    if objective == "both" and draw < _CAP_CHANCE:
        cap = parent.time_s * (1 - 0.01 * random.random() ** 3)
        return Aim(0.1 * weight, time_cap=cap)
    if 1 - draw < _FLEET_CHANCE[objective]:
        return Aim(weight, fleet=max(parent.drones + int(random.integers(-1, 2)), 1))
    return Aim(weight)


def _weight(objective: Objective, random: np.random.Generator) -> float:
    if objective == "time":
        return 1 - _TIE_WEIGHT
    if objective == "cost" or random.random() < _CHEAPEST_CHANCE:
        return _TIE_WEIGHT
    return 1 / (1 + math.exp(random.uniform(-2.5, 3.5)))
