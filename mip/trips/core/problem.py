"""The problem as the solver sees it: two objectives, its variables, and what may be assumed."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, compile_network
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import score
from dlrp.instances.results.front import Point
from dlrp.mip.trips.core.presolve import Presolved, most_of
from dlrp.mip.trips.core.terms import COST, DRONE, LAST_RETURN, LENGTH, RETURN, VARIABLE, Term
from dlrp.mip.trips.core.tolerances import HAIR, ROUNDING


class Reductions(NamedTuple):
    """The arguments that a proof may use. A certificate's checker knows only some."""

    best_order_only: bool = True  # of the trips over the same sites, only undominated ones count
    objective_steps: bool = True  # a limit is rounded down to a value that a plan can have
    trip_limits: bool = True  # the deadlines limit the trips of a drone
    direct_bounds: bool = True
    inherited_fixing: bool = True  # an ancestor's duals rule out trips
    cuts: frozenset[str] | None = None  # the families, if not all

    def allows(self, family: str) -> bool:
        return self.cuts is None or family in self.cuts


class Objective(NamedTuple):
    """A sum of terms. Every plan's value is in its range, and a multiple of any ``step``."""

    terms: Sequence[Term]
    floor: float
    ceiling: float
    step: float = 0.0

    def reachable(self, limits: Floats) -> Floats:
        """Lower limits that admit the same plans."""
        limits = np.minimum(limits, self.ceiling)
        if not self.step:
            return limits
        return np.minimum(limits, (np.floor(limits / self.step + HAIR) + 1e-3) * self.step)


class Problem(Presolved):
    """``timing`` says how the drones' last returns make the ``second`` objective.

    By the latest, that has no terms: it is a deadline on every trip. The bases that ``retires``
    marks count their time by when each drone retires, a turnaround after its last return.
    """

    def __init__(
        self,
        instance: Instance,
        timing: TimeMeasure = "total",
        reductions: Reductions | None = None,
    ) -> None:
        self.instance, self.timing, self.reductions = instance, timing, reductions or Reductions()
        super().__init__(compile_network(instance), self.reductions.trip_limits)
        network = self.network
        self.variables = np.tile([[0.0], [1.0]], network.hospital_count)  # the least and the most
        self.waits = bool(network.ready.any() or network.release.any())
        self.retires = (self.bases["max_trips"] > 1) & (self.waits and timing == "total")
        returns = np.where(self.serves, self.earliest_return, self.horizon).min(axis=1)
        self.first_free = returns + self.bases["turnaround"]  # no drone of a base retires sooner
        self.cost, self.second = self._cost(), self._time()

    def accept(self, plans: Iterable[Plan]) -> list[Point]:
        """The points of those plans that keep every rule. Nothing else judges a plan."""
        return score(self.instance, plans, self.timing)

    def _cost(self) -> Objective:
        network = self.network
        terms = [Term(COST)]
        terms += [Term(DRONE, cost, drone_type=k) for k, cost in enumerate(network.drone_cost)]
        terms += [Term(VARIABLE, cost, home) for home, cost in enumerate(network.opening_cost)]
        energy = network.energy + network.payload[:, None, None] * network.energy_per_kg
        fixed = float(network.opening_cost.sum() + self.site_count * network.drone_cost.max())
        dearest = fixed + most_of(network.cost + network.per_kwh * energy, network)
        step = self._step(network.cost, network.opening_cost, network.drone_cost)
        return Objective(
            terms, 0.0, 1.02 * dearest or 1.0, step * (not network.per_kwh * energy.any())
        )

    def _time(self) -> Objective:
        network, terms = self.network, []
        if self.timing == "total" and self.waits:
            for (home, craft, *_), retires in zip(self.bases.tolist(), self.retires, strict=True):
                terms += [Term(LAST_RETURN if retires else RETURN, hospital=home, drone_type=craft)]
        elif self.timing == "total":  # each drone is busy from 0, and spares its last turnaround
            terms += [Term(DRONE, -rest, hospital=h) for h, rest in enumerate(network.turnaround)]
            terms += [Term(LENGTH)]
        drones = self.site_count if self.timing == "total" else 1
        times = network.seconds, network.service, network.ready, network.release, network.turnaround
        return Objective(terms, 0.0, 1.01 * self.horizon * drones + 2, self._step(*times))

    def _step(self, *arrays: Floats) -> float:
        """The coarsest of a few round steps that divides all these values, or 0."""
        for step in (1.0, 0.1) if self.reductions.objective_steps else ():
            if all(np.allclose(each / step, np.rint(each / step), 0, ROUNDING) for each in arrays):
                return step
        return 0.0
