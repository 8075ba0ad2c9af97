"""A variant's rows and terms, and the prices of missed sites, as the master has them."""

from collections.abc import Iterable, Iterator

import numpy as np

from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.network import Floats
from dlrp.instances.variants import compiled
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.objectives import Objective, step_of
from dlrp.mip.trips.core.presolve import Presolved
from dlrp.mip.trips.core.terms import Row, Term

_QUANTITIES = {"leg": of.LEG, "visit": of.VISIT, "trips": of.TRIP, "drones": of.DRONE}


class Linear:
    """``variables`` has the least and the most of each: the openings, a 1, and the variant's."""

    def __init__(self, limits: Presolved, variant: compiled.Variant) -> None:
        self._limits, self._variant, self._one = limits, variant, limits.first_site
        ranges = [(0, 1, True)] * self._one + [(1, 1, True)] + [v[1:4] for v in variant.variables]
        self.variables, self.is_integer = np.array(ranges, float).T[:2], [r[2] for r in ranges]

    def rows(self) -> Iterator[Row]:
        """With the evaluator's tolerance, unless a row can only add up to a whole number."""
        for number, (_, own, lower, upper) in enumerate(self._variant.rows):
            terms, lower, upper = self._terms(own), lower - TOLERANCE, upper + TOLERANCE
            if self._are_whole(terms) and not any(term.value % 1 for term in terms):
                lower, upper = np.ceil(lower), np.floor(upper)
            unit = max((abs(term.value) for term in terms), default=0.0) or 1.0
            yield Row(("variant", number), terms, lower, upper, unit)

    def whole_part(self, row: int) -> list[Term]:
        """A row's terms that count something, in a unit in which they add up to a whole number."""
        terms = [t for t in self._terms(self._variant.rows[row].terms) if self._are_whole([t])]
        step = _step(np.array([term.value for term in terms]))
        return [term._replace(value=round(term.value / step)) for term in terms if step]

    def cost(self, standard: Objective) -> Objective:
        if self._variant.trip_cost:
            most = self._limits.site_count * self._variant.most_trip_cost
            standard = standard._replace(ceiling=standard.ceiling + most, step=0.0)
        standard = self._with_misses(standard, self._limits.network.miss_cost)
        return self._plus(standard, self._variant.cost)

    def waiting(self) -> Objective:
        network = self._limits.network
        longest = self._limits.horizon * network.priority.sum() + 1
        served = Objective([Term(of.WAIT)], 0.0, longest, 0.0)
        return self._with_misses(served, network.priority * network.miss_wait)

    def own_second(self) -> Objective:
        assert self._variant.second
        return self._plus(Objective([], 0.0, 1.0, np.inf), self._variant.second)

    def _with_misses(self, objective: Objective, prices: Floats) -> Objective:
        """All these prices are paid, and a visit to a site that may be missed saves its own."""
        sites = np.flatnonzero(self._limits.network.miss_cost < np.inf).tolist()
        saved = tuple(compiled.Term("visit", -prices[site], site) for site in sites)
        return self._plus(objective, compiled.Sum(saved, prices[sites].sum()))._replace(floor=0.0)

    def _plus(self, objective: Objective, more: compiled.Sum) -> Objective:
        """An infinite step is that of an objective with no terms so far."""
        terms = [*self._terms(more.terms), Term(of.VARIABLE, more.constant, self._one)]
        values, count = np.array([term.value for term in terms]), self._limits.site_count
        most = {of.TRIP: count, of.DRONE: count, of.ENERGY: self._limits.most_energy}
        ends = [(0, most.get(term.quantity, 1)) for term in terms]
        for k, term in enumerate(terms):
            if term.quantity == of.VARIABLE:
                ends[k] = tuple(self.variables[:, term.site])
        floor, ceiling = np.sort(np.array(ends) * values[:, None]).sum(axis=0)
        step = _step(values) if objective.step == np.inf else objective.step
        step = step and step_of(values, steps=[step]) * self._are_whole(terms)
        ceiling += objective.ceiling + 0.02 * (ceiling - floor)
        return Objective([*objective.terms, *terms], objective.floor + floor, ceiling, step)

    def _terms(self, terms: Iterable[compiled.Term]) -> list[Term]:
        first = {"open": 0, "variable": self._one + 1}
        return [
            Term(of.VARIABLE, term.value, first[term.quantity] + term.index)
            if term.quantity in first
            else Term(_QUANTITIES.get(term.quantity, of.ENERGY), *term[1:])
            for term in terms
        ]

    def _are_whole(self, terms: list[Term]) -> bool:
        """Whether each of their quantities is, in every plan."""
        whole = (self.is_integer[term.site] for term in terms if term.quantity == of.VARIABLE)
        return all(whole) and all(term.quantity != of.ENERGY for term in terms)


def _step(values: Floats) -> float:
    least = np.abs(values[values != 0]).min(initial=1e9)
    return step_of(values, steps=sorted({1.0, 0.1, least, least / 2, least / 3}, reverse=True))
