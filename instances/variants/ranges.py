"""How small and how large a sum of terms can be, over every plan of an instance."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dlrp.instances.evaluator import kilowatts
from dlrp.instances.instance import Instance
from dlrp.instances.network import leg_seconds
from dlrp.instances.variants.compiled import ANY, Term, Variable


class Ranges:
    """Limits that no plan passes. They need not be reached."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def of(self, terms: Sequence[Term], variables: Sequence[Variable] = ()) -> tuple[float, float]:
        """The least and the most. Own variables count only if they are given."""
        negated = (term._replace(value=-term.value) for term in terms)
        return -self._most(negated, variables), self._most(terms, variables)

    def _most(self, terms: Iterable[Term], variables: Sequence[Variable]) -> float:
        first, total = len(self._instance.hospitals), 0.0
        # A plan has at most one choice from each group: one leg into a site, one leg home from
        # it, and one hospital that serves it. Likewise, each of its drones has one hospital.
        groups: dict[Any, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for quantity, value, index, other, hospital, _ in terms:
            if quantity == "variable":
                if variables:
                    total += value * (
                        variables[index].upper if value > 0 else variables[index].lower
                    )
            elif value <= 0:
                continue
            elif quantity == "leg" and other >= first:
                groups["into", other][index] += value
            elif quantity == "leg":
                groups["home", index][other] += value
            elif quantity == "visit":
                groups[quantity, index][hospital] += value
            elif quantity in ("trips", "drones"):
                groups[quantity][hospital] += value * len(self._instance.sites)
            else:
                total += value * (self.most_kwh if quantity == "energy" else 1)
        for choices in groups.values():
            total += choices.pop(ANY, 0.0) + max(choices.values(), default=0.0)
        return total

    @cached_property
    def most_kwh(self) -> float:
        """The energy of two longest legs for each site, at full load."""
        instance, most = self._instance, 0.0
        cargo = sum(site.delivery_kg + site.pickup_kg for site in instance.sites)
        for drone in instance.fleet:
            seconds = _largest(leg_seconds(instance, drone))
            heaviest = min(cargo, math.inf if drone.payload_kg is None else drone.payload_kg + 1)
            trip = 2 * seconds * max(kilowatts(drone, 0.0), kilowatts(drone, heaviest)) / 3600
            most = max(
                most, trip if drone.battery_kwh is None else min(trip, drone.battery_kwh + 1)
            )
        return most * len(instance.sites)

    @property
    def dearest_plan(self) -> float:
        """The standard cost with every hospital open, and a long trip for each site."""
        instance = self._instance
        metres = 2 * _largest(instance.distances)
        prices = map(instance.prices, instance.fleet)
        return (
            sum(hospital.opening_cost for hospital in instance.hospitals)
            + sum(site.miss_cost or 0.0 for site in instance.sites)
            + len(instance.sites) * max(price.drone + price.per_m * metres for price in prices)
            + instance.costs.per_kwh * self.most_kwh
        )


def _largest(table: Any) -> float:
    return float(np.max(table, where=np.isfinite(table), initial=0.0))
