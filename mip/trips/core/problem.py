"""The problem as the solver sees it: two objectives, its variables, and what may be assumed."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, compile_network
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import score
from dlrp.instances.results.front import Point
from dlrp.instances.variants.compiled import Sum, Variant
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.presolve import Presolved, most_of
from dlrp.mip.trips.core.terms import Term
from dlrp.mip.trips.core.tolerances import HAIR, ROUNDING

_QUANTITIES = {"leg": of.LEG, "visit": of.VISIT, "trips": of.TRIP, "drones": of.DRONE}


class Reductions(NamedTuple):
    """The arguments that a proof may use. A certificate, or a variant, rules some out."""

    best_order_only: bool = True  # of the trips over the same sites, only undominated ones count
    objective_steps: bool = True  # a limit is rounded down to a value that a plan can have
    trip_limits: bool = True  # the deadlines limit the trips of a drone
    direct_bounds: bool = True  # they need every site to be served
    inherited_fixing: bool = True  # an ancestor's duals rule out trips
    cuts: frozenset[str] | None = None  # the families, if not all


class Objective(NamedTuple):
    """A sum of terms. Every plan's value is in its range, and a multiple of any ``step``."""

    terms: Sequence[Term]
    floor: float
    ceiling: float
    step: float

    def reachable(self, limits: Floats) -> Floats:
        """Lower limits that admit the same plans."""
        limits, step = np.minimum(limits, self.ceiling), self.step
        return (
            np.minimum(limits, (np.floor(limits / step + HAIR) + 1e-3) * step) if step else limits
        )


class Problem(Presolved):
    """``variables`` has the least and the most of each: the openings, a 1, and the variant's own.

    ``timing`` says how the drones' last returns make the ``second`` objective, if they do. By the
    latest, that has no terms: it is a deadline on every trip. The bases that ``retires`` marks
    count their time by when each drone retires, a turnaround after its last return.
    """

    def __init__(
        self,
        instance: Instance,
        measure: TimeMeasure = "total",
        variant: Variant | None = None,
        allowed: Reductions = Reductions(),  # noqa: B008
    ) -> None:
        super().__init__(compile_network(instance), allowed.trip_limits)
        self.instance, self.measure, self.variant, network = (
            instance,
            measure,
            variant,
            self.network,
        )
        self.own = own = variant or Variant()
        self.known_costs: dict[bytes, float] = {}  # the variant's own, by trip
        ranges = [(0, 1)] * self.first_site + [(1, 1)] + [each[1:3] for each in own.variables]
        self.variables = np.array(ranges, float).T
        self.counts_waiting = measure == "waiting" and not own.second
        self.timing = None if own.second or self.counts_waiting else measure
        self.waits = bool(network.ready.any() or self.release.any())
        self.retires = (self.bases["max_trips"] > 1) & (self.waits and self.timing == "total")
        returns = np.where(self.serves, self.earliest_return, self.horizon).min(axis=1)
        self.first_free = returns + self.bases["turnaround"]  # no drone of a base retires sooner
        rides = np.isfinite([network.delivery_ride, network.pickup_ride]).any()
        self.flies_twice = bool(rides or network.energy_curve.size or self.counts_waiting)
        """Whether ``measured`` has more to work out than the labels know."""
        used = {
            term.quantity
            for each in (*own.rows, own.cost, own.second or Sum())
            for term in each.terms
        }
        any_order = self.flies_twice or own.trip_cost or used & {"leg", "energy"}
        self.reductions = allowed._replace(
            best_order_only=allowed.best_order_only and not any_order,
            direct_bounds=allowed.direct_bounds and self.required[self.first_site :].all(),
        )
        self.cost, self.second = self._cost(), self._second()

    def accept(self, plans: Iterable[Plan]) -> list[Point]:
        """The points of those plans that keep every rule. Nothing else judges a plan."""
        return score(self.instance, plans, self.measure, self.variant)

    def terms_of(self, terms: Iterable[tuple]) -> list[Term]:
        """Those of a variant, as the master has them."""
        numbered = {"open": 0, "variable": self.first_site + 1}
        return [
            Term(of.VARIABLE, value, numbered[kind] + index)
            if kind in numbered
            else Term(_QUANTITIES.get(kind, of.ENERGY), value, index, *rest)
            for kind, value, index, *rest in terms
        ]

    def is_whole(self, terms: Iterable[Term]) -> bool:
        """Whether each of their quantities is in every plan."""
        real = {
            self.first_site + 1 + k
            for k, own in enumerate(self.own.variables)
            if not own.is_integer
        }
        return not any(
            t.quantity == of.ENERGY or (t.quantity == of.VARIABLE and t.site in real) for t in terms
        )

    def _cost(self) -> Objective:
        network, own, terms = self.network, self.own, [Term(of.COST)]
        terms += [Term(of.DRONE, cost, drone_type=k) for k, cost in enumerate(network.drone_cost)]
        terms += [Term(of.VARIABLE, cost, home) for home, cost in enumerate(network.opening_cost)]
        terms += self._if_missed(network.miss_cost)
        flight = most_of(network.cost, network) + network.per_kwh * self.most_energy
        whole = not (network.per_kwh * self.most_energy or own.trip_cost)
        most = flight + self.site_count * own.most_trip_cost * bool(own.trip_cost)
        return self._objective(terms, most, [network.cost] if whole else None, own.cost)

    def _second(self) -> Objective:
        network, terms, most = self.network, [], self.horizon * self.site_count
        times = [network.seconds, network.service, network.ready, self.release, network.turnaround]
        if self.own.second:
            return self._objective([], 0.0, [], self.own.second)
        if self.counts_waiting:
            terms = [Term(of.WAIT), *self._if_missed(network.priority * network.miss_wait)]
            return self._objective(terms, self.horizon * network.priority.sum(), None)
        if self.timing == "latest":
            most = self.horizon
        elif self.waits:
            for (home, craft, *_), retires in zip(self.bases.tolist(), self.retires, strict=True):
                terms += [
                    Term(of.LAST_RETURN if retires else of.RETURN, 1, of.ANY, of.ANY, home, craft)
                ]
        else:  # each drone is busy from 0, and spares its last turnaround
            terms += [
                Term(of.DRONE, -rest, hospital=h) for h, rest in enumerate(network.turnaround)
            ]
            terms += [Term(of.LENGTH)]
        return Objective(terms, 0.0, 1.01 * most + 2, self._step(times))

    def _if_missed(self, prices: Floats) -> list[Term]:
        """All these prices are paid, and a visit to a site that may be missed saves its own."""
        sites = np.flatnonzero(self.network.miss_cost < np.inf)
        saved = [Term(of.VISIT, -prices[site], site) for site in sites.tolist()]
        return [*saved, Term(of.VARIABLE, prices[sites].sum(), self.first_site)]

    def _objective(
        self,
        terms: list[Term],
        most: float,
        units: list[Floats] | None,
        own: Sum = Sum(),  # noqa: B008
    ) -> Objective:
        """The standard ``terms`` add up to at least 0. Their trips' part is at most ``most``, and is
        made of the ``units``, if those are known."""
        added = [*self.terms_of(own.terms), Term(of.VARIABLE, own.constant, self.first_site)]
        linear = [term for term in terms + added if term.quantity not in (of.COST, of.WAIT)]
        floor, most = self._range(added)[0], most + self._range(linear)[1]
        step = (
            0.0
            if units is None or not self.is_whole(linear)
            else self._step([*units, np.array([t.value for t in linear])])
        )
        return Objective(terms + added, floor, most + (0.02 * (most - floor) or 1), step)

    def _range(self, terms: list[Term]) -> Floats:
        """The least and the most that they can add up to."""
        most = {of.TRIP: self.site_count, of.DRONE: self.site_count, of.ENERGY: self.most_energy}
        ends = [
            self.variables[:, t.site] if t.quantity == of.VARIABLE else (0, most.get(t.quantity, 1))
            for t in terms
        ]
        return np.sort(np.array(ends) * [[term.value] for term in terms]).sum(axis=0)

    def _step(self, arrays: list[Floats]) -> float:
        """The coarsest of a few steps that divides all these values, or 0."""
        least = np.abs(arrays[-1][arrays[-1] != 0]).min(initial=np.inf)
        for step in (
            sorted({1.0, 0.1, least} - {np.inf}, reverse=True) * self.reductions.objective_steps
        ):
            if all(np.allclose(each / step, np.rint(each / step), 0, ROUNDING) for each in arrays):
                return float(step)
        return 0.0
