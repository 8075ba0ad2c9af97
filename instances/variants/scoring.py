"""What a variant makes of a plan: its trip costs, its rows, and its own variables at their best."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dlrp.instances.evaluator import TOLERANCE, Evaluation
from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan
from dlrp.instances.variants.compiled import ANY, Key, Variant
from dlrp.instances.variants.program import Program
from dlrp.instances.variants.trips import TripRules, flight

_programs: WeakKeyDictionary[Variant, Program] = WeakKeyDictionary()


class Outcome(NamedTuple):
    """The cost on top of the standard one, the second objective, and how they come about."""

    cost: float
    second: float | None
    variables: dict[str, float]
    faults: tuple[str, ...] = ()


class Judged:
    """A plan under a variant. Of a broken plan, the trips that can be flown count."""

    def __init__(self, variant: Variant, instance: Instance, plan: Plan, flown: Evaluation) -> None:
        self._variant, self._instance = variant, instance
        if (program := _programs.get(variant)) is None:
            program = _programs[variant] = Program(variant)
        self._program = program
        self._forbidden: list[str] = []
        self._trip_costs = 0.0
        self._counts: dict[Key, float] = defaultdict(float)
        self._count(plan, flown)
        totals = np.zeros(len(variant.rows) + 2)
        for key, count in self._counts.items():
            for line, value in variant.columns.get(key, ()):
                totals[line] += count * value
        self._fixed, self._objectives = totals[:-2], totals[-2:]
        self._objectives += variant.cost.constant, variant.second.constant if variant.second else 0

    def best(self, second_at_most: float | None = None) -> list[Outcome]:
        """The efficient outcomes, or the cheapest within a limit. A rejected plan has none."""
        program, zeros = self._program, np.zeros(len(self._variant.variables))
        if self._forbidden or len(program.broken(self._fixed, zeros, program.plain)):
            return []
        if second_at_most is None or self._variant.second is None:
            return [self._outcome(values) for values in program.efficient(self._fixed)]
        values = program.cheapest(self._fixed, second_at_most - self._objectives[1])
        return [] if values is None else [self._outcome(values)]

    def at(self, given: Mapping[str, float] | None = None) -> Outcome:
        """The outcome with these values of the own variables, and the cheapest for the others."""
        variant, program = self._variant, self._program
        chosen = {v.name: given[v.name] for v in variant.variables if given and v.name in given}
        faults = [*self._forbidden, *self._faults_of(chosen)]
        if chosen:
            held = (
                v._replace(lower=chosen[v.name], upper=chosen[v.name], is_integer=False)
                if v.name in chosen
                else v
                for v in variant.variables
            )
            variant = replace(variant, variables=tuple(held))
            program = Program(variant)
        values = program.cheapest(self._fixed)
        if values is None:
            values = np.array([min(max(0.0, v.lower), v.upper) for v in variant.variables])
            names = ", ".join(variant.rows[row].name for row in program.at_fault(self._fixed))
            which = "the stated variables break" if chosen else "no values of its variables meet"
            faults.append(f"variant: {which} {names or 'their bounds'}")
        for row in program.broken(self._fixed, values, program.plain):
            name, _, lower, upper = variant.rows[row]
            reached = self._fixed[row]
            limit = f"over {upper:g}" if reached > upper else f"under {lower:g}"
            faults.append(f"variant: {name} comes to {reached:g}, {limit}")
        return self._outcome(values)._replace(faults=tuple(faults))

    def _faults_of(self, chosen: Mapping[str, float]) -> Iterator[str]:
        for variable in self._variant.variables:
            if (value := chosen.get(variable.name)) is not None:
                lower, upper = variable.stated or (variable.lower, variable.upper)
                if not lower - TOLERANCE <= value <= upper + TOLERANCE:
                    yield f"variant: {variable.name} is {value:g}, outside its bounds"
                elif variable.is_integer and abs(value - round(value)) > TOLERANCE:
                    yield f"variant: {variable.name} is {value:g}, and must be whole"

    def _outcome(self, values: Floats) -> Outcome:
        variant = self._variant
        cost, second = (self._objectives + self._program.prices @ values).tolist()
        named = {
            v.name: int(value) if v.is_integer and value.is_integer() else value
            for v, value in zip(variant.variables, values.tolist(), strict=True)
            if v.name
        }
        # Shares that add up to a whole should leave nothing, not a speck of either sign.
        second = round(second, 11) + 0.0
        return Outcome(cost + self._trip_costs, second if variant.second else None, named)

    def _count(self, plan: Plan, flown: Evaluation) -> None:
        instance, counts = self._instance, self._counts
        index, first = instance.index, len(instance.hospitals)
        types = {drone.id: k for k, drone in enumerate(instance.drones)}
        energy: dict[int, float] = defaultdict(float)
        for leg in flown.legs:
            energy[leg.drone] += leg.energy_kwh
        for number, duty in enumerate(plan, 1):
            if number not in energy:  # its hospital or its type is unknown
                continue
            home, kind = index[duty.hospital], types.get(duty.drone, 0)
            trips = [tuple(k for n in t if (k := index.get(n, -1)) >= first) for t in duty.trips]
            trips = [stops for stops in trips if stops]
            counts["open", home, ANY, ANY, ANY] = 1
            for whose in product((home, ANY), (kind, ANY)):
                counts["drones", ANY, ANY, *whose] += 1
                counts["trips", ANY, ANY, *whose] += len(trips)
                counts["energy", ANY, ANY, *whose] += energy[number]
                for stops in trips if self._variant.columns else ():
                    for stop in stops:
                        counts["visit", stop, ANY, *whose] += 1
                    for ends in pairwise((home, *stops, home)):
                        counts["leg", *ends, *whose] += 1
            for stops in trips if self._variant.trip_cost else ():
                self._price(home, kind, stops, flown.feasible)

    def _price(self, home: int, kind: int, stops: tuple[int, ...], is_feasible: bool) -> None:
        instance, trip_cost = self._instance, self._variant.trip_cost
        assert trip_cost
        way = [instance.places[k].id for k in (home, *stops, home)]
        if not is_feasible and any(
            flight(instance, instance.fleet[kind], *ends)[1] == math.inf for ends in pairwise(way)
        ):
            return
        if (cost := trip_cost(home, kind, stops)) == math.inf:
            self._forbidden.append(f"variant: trip_cost forbids {' → '.join(way)}")
            return
        self._trip_costs += cost
        for rule in trip_cost.rules if isinstance(trip_cost, TripRules) else ():
            rule.test_promise(home, kind, stops)
