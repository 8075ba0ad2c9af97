"""From any duals to a bounding line, by weak duality.

With duals of the right signs, a plan's weighted objectives are at least the duals times the rows'
limits, plus the reduced costs of its columns. So neither the simplex nor column generation need
have converged: the least that those reduced costs can add up to is taken off the line.
"""

from functools import cached_property

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.records import Records
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import DRONES, Columns, blank, stack
from dlrp.mip.trips.core.node import Bound, Node
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing.complete import Team, least_by_site, trips_below
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Prices, prices_of
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import FIRST_SITE_ROW, FLEET_ROW, Rows, add_terms
from dlrp.mip.trips.core.tolerances import NOISE, TIE


def with_right_signs(rows: Rows, duals: Floats) -> Floats:
    """A dual may be positive only on a row with a lower limit, and negative with an upper one."""
    limits = np.where(duals > 0, rows.heads["lower"], rows.heads["upper"])
    return np.where(np.isfinite(limits) & np.isfinite(duals), duals, 0.0)


class Lagrangian:
    """A node's rows, relaxed at some duals. A complete pricing of its trips gives a ``bound``.

    ``drones`` has the best drone of each base, and ``drone_values`` their reduced costs.
    """

    def __init__(self, problem: Problem, node: Node, duals: Floats) -> None:
        self._problem, self._node, self.rows = problem, node, node.rows
        self.duals = with_right_signs(node.rows, duals)
        self.bound: Bound | None = None
        self.least: Floats | None = None  # by site, of the reduced costs of the trips charged to it
        terms = self.rows.terms.compress(self.rows.terms["quantity"] >= of.DRONE)
        terms["value"] *= -self.duals[terms["row"]]
        own = terms.compress(is_variable := terms["quantity"] == of.VARIABLE)
        self._variable_values = np.bincount(own["site"], own["value"], problem.variables.shape[1])
        candidates = self._drones(terms := terms.compress(~is_variable & (terms["value"] != 0)))
        facts, values = candidates.facts, np.zeros(candidates.size)
        add_terms(terms, problem.bases, candidates, node.horizon, values)
        order = np.lexsort((facts["earliest"], values, facts["base"]))
        best = order[facts["base"][order].searchsorted(np.arange(len(problem.bases)))]
        self.drones, self.drone_values = candidates.take(best), values[best]

    @cached_property
    def prices(self) -> Prices:
        return prices_of(self._problem, self._node.horizon, self.rows, self.duals)

    def label(self, team: Team) -> Floats | None:
        """If the team completes its search, there is a bound."""
        least = least_by_site(self._problem, self.prices.tariff, self._node.allowed, team)
        if least is not None:
            self._prove(least)
        return least

    def enumerate(self, team: Team, below: float, most: int) -> Columns:
        """The trips whose labels' value is below a limit, whose true reduced costs give a bound.

        A label never overstates one, so this serves where labels know too little.
        """
        problem, margins = self._problem, np.full(len(self._problem.bases), min(below, 0.0))
        trips = trips_below(problem, self.prices.tariff, self._node.allowed, margins, team, most)
        self._inspect(Pool.of(trips), margins[0])
        return trips

    def inspect(self) -> Floats:
        """The reduced costs of the pool's trips. Positive ones may be understated."""
        assert self._node.pool is not None
        return self._inspect(self._node.pool, 0.0)

    def _inspect(self, pool: Pool, others: float) -> Floats:
        values = pool.reduced_costs(self._problem, self.prices, 0.0)
        least, negative = np.full(self._problem.place_count, others), np.flatnonzero(values < 0)
        np.minimum.at(least, pool.table.stops[pool.rows[negative], 0], values[negative])
        self._prove(least)
        return values

    def commit(self) -> None:
        """Give the node the bound."""
        assert self.bound
        self._node.lines = np.vstack((self._node.lines, self.bound.line))
        self._node.bounds = (*self._node.bounds, self.bound)

    def _prove(self, least: Floats) -> None:
        """Each trip is charged to one of its own sites, and a plan's trips share none."""
        problem, heads, duals = self._problem, self.rows.heads, self.duals
        limits = np.where(duals > 0, heads["lower"], np.where(duals < 0, heads["upper"], 0.0))
        variables = (self._variable_values * problem.variables).min(axis=0)
        drones = np.minimum(self.drone_values, 0) * self._node.fleet[1]
        parts = np.concatenate(((duals * limits)[FIRST_SITE_ROW:], least, variables, drones))
        rounding = NOISE * (np.abs(parts).sum() + np.abs(duals).sum())
        rounding += 100 * TIE * problem.site_count  # what the labels' ties can add up to
        weights = -duals[:FLEET_ROW] / heads["unit"][:FLEET_ROW]
        line = np.array([*(weights + 0.0), duals[FLEET_ROW], parts.sum() - rounding])
        opening = np.maximum(self._variable_values, 0)[problem.bases["hospital"]]
        if np.isfinite(line).all() and not (self.bound and self.bound.line[3] > line[3]):
            self.least = least
            self.bound = Bound(line, self.prices, opening + np.maximum(self.drone_values, 0))

    def _drones(self, terms: Records) -> Columns:
        """Those among which each base's best is.

        A drone's reduced cost is linear in its retirement, but for a step where a ``DRONE`` term
        begins, and a fall until a ``SUPPLY`` is full. It is not free before its first trip ends.
        """
        problem = self._problem
        all_day = blank(DRONES, np.arange(len(problem.bases)), earliest=problem.day_end)
        if not len(bases := np.flatnonzero(problem.retires * self._node.fleet[1])):
            return all_day
        terms = terms.compress(terms["begin"] >= 0)
        begin, end, parts = terms["begin"], terms["end"], terms["parts"]
        full = begin + np.where(parts, parts / (parts + 1), 1.0) * (end - begin)
        step = terms["quantity"] == of.DRONE
        just_after = np.nextafter(begin[step], np.inf)
        bends = np.concatenate(([0.0], np.where(step, begin, full), just_after))
        homes = np.concatenate(([ANY], terms["hospital"], terms["hospital"][step]))
        base, bend = np.nonzero((homes == ANY) | (homes == problem.bases["hospital"][bases, None]))
        times = np.maximum(bends[bend], problem.first_free[bases[base]])
        return stack((all_day, blank(DRONES, bases[base], earliest=times)))
