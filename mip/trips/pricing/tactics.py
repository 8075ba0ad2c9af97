"""How each base is best searched, as its geometry suggests and its earlier searches show."""

import math

import numpy as np

from dlrp.mip.trips.core.objectives import step_of
from dlrp.mip.trips.core.pricing.graph import Resources
from dlrp.mip.trips.core.pricing.prices import Tariff
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import HAIR
from dlrp.mip.trips.parameters import Parameters

_, _COST, _, _LENGTH, _RETURN, _WAIT = range(6)  # the columns of a tariff's rates


def per_second(tariff: Tariff, cost_per_second: float = 0.0) -> float:
    """Roughly what a second adds to a reduced cost: on the ground, or at this cost of flight."""
    rates = tariff.rates.max(axis=0)
    return float(rates[_LENGTH] + rates[_RETURN] + rates[_WAIT] + rates[_COST] * cost_per_second)


def time_has_a_price(tariff: Tariff, base: int, least: float) -> bool:
    """Whether a trip as long as the day would pay more than this for when it flies."""
    priced = tariff.intervals[base][tariff.intervals[base]["price"] > 0]
    per_second = tariff.rates[base, _RETURN] + (priced["price"] / priced["end"]).sum()
    return per_second * tariff.horizon > least


def resources_of(
    problem: Problem, parameters: Parameters, base: int, horizon: float, is_fine: bool
) -> Resources:
    """Labels are ordered by what limits a trip's stops most, and bounded by any load that does."""
    network, served = problem.network, problem.serves[base]
    craft = base % problem.network.type_count
    payload, loads = network.payload[craft], (network.delivery[served], network.pickup[served])
    by_pickup = bool(loads[1].sum() > loads[0].sum())
    by_load = payload / max(loads[by_pickup].mean(), 1e-9 * payload)
    by_energy, by_clock = _stops_allowed(problem, parameters, base, horizon)
    most = parameters.finest_units if is_fine else parameters.most_units
    units = most if is_fine else min(parameters.units_a_stop * by_load, most) // 1
    step = step_of(loads[by_pickup], steps=(1, 0.1, 0.01))  # in which no load is rounded down
    is_exact = payload < step * ((most if step == 1 else units) + 1)
    per_kg = (1 + HAIR) / step if is_exact else (units + 0.01) / payload
    if by_load >= parameters.load_relevance * min(by_energy, by_clock, problem.site_count):
        per_kg = 0.0
    if by_clock < min(by_load, by_energy):
        return Resources("clock", by_pickup, per_kg)
    return Resources("energy" if by_energy < by_load else "load", by_pickup, per_kg)


def _stops_allowed(
    problem: Problem, parameters: Parameters, base: int, horizon: float
) -> tuple[float, float]:
    """Roughly how many stops the battery allows a trip, and how many the clock does."""
    network, sites = problem.network, np.flatnonzero(problem.serves[base])
    craft, sample = base % network.type_count, sites[:: len(sites) // 40 + 1]
    seconds = network.seconds[craft][np.ix_(sample, sites)]
    rank = min(parameters.typical_neighbour, len(sites) - 1)
    near = seconds.argpartition(rank, axis=1)[:, rank]
    step_s = float(np.median(seconds[np.arange(len(sample)), near]) + network.service[sites].mean())
    step_kwh = float(np.median(network.energy[craft, sample, sites[near]]))
    by_energy = network.battery[craft] / step_kwh if step_kwh else math.inf
    if not problem.timed and horizon >= problem.horizon:
        return by_energy, math.inf
    # Windows order the sites, which the labels feel as if fewer stops fitted.
    width = float((np.minimum(network.deliver_by, horizon) - network.ready)[sites].mean())
    return by_energy, parameters.window_stops * width / max(step_s, 1e-9)


class Experience:
    """One base's. Each ``level`` has deeper completion bounds, and 0 labels from one end only."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self.level, self._bound_steps = parameters, 1, 0

    @property
    def is_last(self) -> bool:
        return self.level == len(self._parameters.memory_depths) - 1

    def depth(self, beam: int) -> int:
        """A beam of a few labels a site cannot repay costly bounds."""
        tuned = self._parameters
        deepest = (
            0 if beam <= tuned.narrow_beam else 2 if beam <= tuned.middling_beam else self.level
        )
        return tuned.memory_depths[min(self.level, deepest) if beam else self.level]

    @property
    def patience(self) -> float:
        """The steps of labelling after which a search had better start afresh, a level deeper."""
        tuned = self._parameters
        most = max(tuned.runaway * tuned.imbalance * self._bound_steps, tuned.least_patience)
        return math.inf if self.is_last else most

    def learn(self, bound_steps: int, label_steps: float) -> None:
        """Spend on the bounds about what the labels take."""
        self._bound_steps, imbalance = bound_steps, self._parameters.imbalance
        if label_steps > imbalance * bound_steps:
            self.level += not self.is_last
        elif imbalance * label_steps < bound_steps:
            self.level = max(self.level - 1, 0)
