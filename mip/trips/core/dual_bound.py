"""From any duals to a bounding line, by weak duality.

With duals of the right signs, a plan's weighted objectives are at least the duals times the rows'
limits, plus the reduced costs of its columns. So neither the simplex nor column generation need
have converged: the least that those reduced costs can add up to is taken off the line.
"""

from functools import cached_property

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import DRONES, VARIABLES, Columns, blank, stack
from dlrp.mip.trips.core.node import Bound, Node
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing.labeller import Advisor
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Prices, prices_of
from dlrp.mip.trips.core.pricing.team import Priced, Team
from dlrp.mip.trips.core.pricing.workspace import Limits
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import FIRST_SITE_ROW, FLEET_ROW, Rows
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
        candidates, variables = self._drones(), np.arange(problem.variables.shape[1])
        columns = stack((candidates, blank(VARIABLES, variables)))
        values = -self.rows.sums(problem, node.horizon, columns, self.duals)
        facts, self._variable_values = candidates.facts, values[candidates.size :]
        order = np.lexsort((facts["earliest"], values[: candidates.size], facts["base"]))
        best = order[facts["base"][order].searchsorted(np.arange(len(problem.bases)))]
        self.drones, self.drone_values = candidates.take(best), values[best]

    @cached_property
    def prices(self) -> Prices:
        return prices_of(self._problem, self._node.horizon, self.rows, self.duals)

    def label(self, team: Team, advisor: Advisor, limits: Limits) -> Priced:
        """The best trips. If the search ends within its limits, there is a bound."""
        priced = team.search(self.prices, self._node.allowed, advisor, limits)
        if priced.least is not None:
            self._prove(priced.least)
        return priced

    def enumerate(self, team: Team, advisor: Advisor, limits: Limits, below: float) -> Priced:
        """The trips whose labels' value is below a limit, at their true reduced costs.

        A label never overstates one, so this gives a bound where labels know too little.
        """
        margins = np.full(len(self._problem.bases), below := min(below, 0.0))
        trips = team.trips_below(self.prices, self._node.allowed, margins, advisor, limits)
        return Priced(trips, self._inspect(Pool.of(trips), 0.0, below), self.least)

    def inspect(self, exact_below: float) -> Floats:
        """The reduced costs of the pool's trips; those above a limit may be understated."""
        assert self._node.pool is not None
        return self._inspect(self._node.pool, max(exact_below, 0.0), 0.0)

    def _inspect(self, pool: Pool, limit: float, others: float) -> Floats:
        values = pool.reduced_costs(self._problem, self.prices, limit)
        least, negative = np.full(self._problem.place_count, others), np.flatnonzero(values < 0)
        np.minimum.at(least, pool.table.stops[pool.rows[negative], 0], values[negative])
        self._prove(least)
        return values

    def commit(self) -> None:
        """Give the node the bound."""
        assert self.bound
        node = self._node
        node.lines = np.vstack((node.lines, self.bound.line))
        node.bounds = (*node.bounds, self.bound)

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

    def _drones(self) -> Columns:
        """Those among which each base's best is.

        A drone's reduced cost is linear in its retirement, but for a step where a ``DRONE`` term
        begins, and a fall until a ``SUPPLY`` is full. It is not free before its first trip ends.
        """
        problem, terms, bases = self._problem, self.rows.terms, np.arange(len(self._problem.bases))
        all_day = blank(DRONES, bases, earliest=problem.day_end)
        if not len(bases := np.flatnonzero(problem.retires * self._node.fleet[1])):
            return all_day
        terms = terms.compress((terms["quantity"] >= of.DRONE) & (terms["begin"] >= 0))
        terms = terms.compress(self.duals[terms["row"]] != 0)
        begin, end, parts = terms["begin"], terms["end"], terms["parts"]
        full = begin + np.where(parts, parts / (parts + 1), 1.0) * (end - begin)
        step = terms["quantity"] == of.DRONE
        just_after = np.nextafter(begin[step], np.inf)
        bends = np.concatenate(([0.0], np.where(step, begin, full), just_after))
        homes = np.concatenate(([ANY], terms["hospital"], terms["hospital"][step]))
        base, bend = np.nonzero((homes == ANY) | (homes == problem.bases["hospital"][bases, None]))
        times = np.maximum(bends[bend], problem.first_free[bases[base]])
        return stack((all_day, blank(DRONES, bases[base], earliest=times)))
