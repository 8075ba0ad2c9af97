"""The problem as the solver sees it: its objectives and rules, and what a proof may assume."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dlrp.instances.instance import Instance
from dlrp.instances.network import compile_network
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import score
from dlrp.instances.results.front import Point
from dlrp.instances.variants.compiled import Variant
from dlrp.mip.trips.core.extensions.flights import OwnCosts
from dlrp.mip.trips.core.extensions.linear import Linear
from dlrp.mip.trips.core.objectives import cost_of, time_of
from dlrp.mip.trips.core.presolve import Presolved


class Reductions(NamedTuple):
    """The arguments that a proof may use. A certificate, or a variant, rules some out."""

    best_order_only: bool = True  # of the trips over the same sites, only undominated ones count
    sorted_orders: bool = True  # a call at a place serves its orders in one order
    objective_steps: bool = True  # a limit is rounded down to a value that a plan can have
    trip_limits: bool = True  # the deadlines limit the trips of a drone
    direct_bounds: bool = True  # they need every site to be served
    inherited_fixing: bool = True  # an ancestor's duals rule out trips
    slot_counts: bool = True  # a branch may count the slots that trips fill of an interval
    cuts: frozenset[str] | None = None  # the families, if not all


class Problem(Presolved):
    """``timing`` says how the drones' last returns make the ``second`` objective, if they do.

    The bases that ``retires`` marks count their time by when each drone retires, a turnaround after
    its last return. If it ``fixes_departures``, a column is a trip with a fixed time of departure.
    With ``has_flights``, a trip has facts that its segments lack.
    """

    def __init__(
        self,
        instance: Instance,
        measure: TimeMeasure = "total",
        variant: Variant | None = None,
        allowed: Reductions | None = None,
        fixes_departures: bool = False,
    ) -> None:
        allowed = allowed or Reductions()
        super().__init__(compile_network(instance, shared=True), allowed.trip_limits)
        self.instance, self.measure, self.variant = instance, measure, variant
        network, self.own = self.network, (own := variant or Variant())
        self.counts_waiting = measure == "waiting" and not own.second
        self.timing = None if own.second or self.counts_waiting else measure
        self.fixes_departures = self.counts_waiting or fixes_departures
        self.retires = (self.bases["max_trips"] > 1) & (self.waits and self.timing == "total")
        rides = np.isfinite([network.delivery_ride, network.pickup_ride]).any()
        self.is_nonlinear = bool(rides or network.energy_curve.size)
        self.has_flights = self.is_nonlinear or self.counts_waiting
        self.own_costs = OwnCosts(own, network.type_count) if own.trip_cost else None
        self.linear = linear = Linear(self, own)
        self.variables, cost = linear.variables, linear.cost(cost_of(self))
        timed = time_of(self, self.timing) if self.timing else None
        second = timed or (linear.own_second() if own.second else linear.waiting())
        self.cost = cost._replace(step=cost.step * allowed.objective_steps)
        self.second = second._replace(step=second.step * allowed.objective_steps)
        on_order = {key[0] for key in own.columns} & {"leg", "energy"}
        any_order = self.has_flights or fixes_departures or own.trip_cost or on_order
        self.reductions = allowed._replace(
            best_order_only=allowed.best_order_only and not any_order,
            sorted_orders=allowed.sorted_orders and not (own.trip_cost or on_order),
            direct_bounds=allowed.direct_bounds and bool(self.required[self.first_site :].all()),
        )
        self.calls = [*self._calls()] if self.reductions.sorted_orders else []
        for orders in self.calls:
            self.legs[np.ix_(orders, orders)] &= ~np.tri(len(orders), dtype=bool)

    def _calls(self) -> Iterator[list[int]]:
        """Orders that have the same legs and are ready together, in the order that loses nothing.

        One straight after the other, they are served at the same moment. Only the load on board
        depends on their order, and it is least if those that lighten the drone most come first.
        """
        network, net = self.network, self.network.pickup - self.network.delivery
        tables = [network.seconds, network.cost, network.energy, network.energy_per_kg]
        tables += [network.energy_curve] * bool(network.energy_curve.size)
        for orders in self.instance.orders_by_place:
            legs = [way[:, orders] for table in tables for way in (table, table.mT)]
            alike = all(
                (each == each[:, :1]).all() and not each[..., orders].any() for each in legs
            )
            if alike and not (np.ptp(network.ready[orders]) or network.service[orders].any()):
                yield sorted(orders, key=net.__getitem__)

    def accept(self, plans: Iterable[Plan]) -> list[Point]:
        """The points of those plans that keep every rule. Nothing else judges a plan."""
        return score(self.instance, plans, self.measure, self.variant)
