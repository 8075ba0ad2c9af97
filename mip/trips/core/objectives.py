"""The two objectives: their terms, their ranges and their steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.plan import TimeMeasure
from dlrp.mip.trips.core.presolve import Presolved, most_of
from dlrp.mip.trips.core.terms import COST, DRONE, LAST_RETURN, LENGTH, RETURN, VARIABLE, Term
from dlrp.mip.trips.core.tolerances import HAIR, ROUNDING


class Objective(NamedTuple):
    """A sum of terms. Every plan's value is in its range, and a multiple of any ``step``."""

    terms: Sequence[Term]
    floor: float
    ceiling: float
    step: float

    def reachable(self, limits: Floats) -> Floats:
        """Lower limits that admit the same plans."""
        limits = np.minimum(limits, self.ceiling)
        if not self.step:
            return limits
        return np.minimum(limits, (np.floor(limits / self.step + HAIR) + 1e-3) * self.step)


def cost_of(limits: Presolved) -> Objective:
    network, terms = limits.network, [Term(COST)]
    terms += [Term(DRONE, cost, drone_type=k) for k, cost in enumerate(network.drone_cost)]
    terms += [Term(VARIABLE, cost, home) for home, cost in enumerate(network.opening_cost)]
    energy = network.per_kwh * limits.most_energy
    fixed = network.opening_cost.sum() + limits.site_count * network.drone_cost.max()
    step = 0.0 if energy else step_of(network.cost, network.opening_cost, network.drone_cost)
    dearest = fixed + most_of(network.cost, network) + energy
    return Objective(terms, 0.0, 1.02 * dearest or 1.0, step)


def time_of(limits: Presolved, measure: TimeMeasure) -> Objective:
    """The latest return has no terms: it is a deadline on every trip."""
    network, terms = limits.network, []
    if measure == "total" and limits.waits:
        for home, craft, max_trips, *_ in limits.bases.tolist():
            quantity = LAST_RETURN if max_trips > 1 else RETURN
            terms.append(Term(quantity, hospital=home, drone_type=craft))
    elif measure == "total":  # each drone is busy from 0, and spares its last turnaround
        terms += [Term(DRONE, -rest, hospital=home) for home, rest in enumerate(network.turnaround)]
        terms += [Term(LENGTH)]
    most = limits.horizon * (limits.site_count if measure == "total" else 1)
    times = network.seconds, network.service, network.ready, limits.release, network.turnaround
    return Objective(terms, 0.0, 1.01 * most + 2, step_of(*times))


def step_of(*arrays: Floats, steps: Sequence[float] = (1.0, 0.1)) -> float:
    """The first of these steps that divides all the values, or 0."""
    parts = [p for each in arrays for p in np.array_split(each.ravel(), each.size // 2**16 + 1)]
    for step in steps:
        if all(np.allclose(each / step, np.rint(each / step), 0, ROUNDING) for each in parts):
            return step
    return 0.0
