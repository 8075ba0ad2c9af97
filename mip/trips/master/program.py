"""The master linear program.

It asks how far a node's relaxation stays from a target (cost, time): it minimises a shortfall
``d`` subject to ``cost <= target cost + d`` and ``time <= target time + d / steepness``, each in
its unit. So it is feasible for every target, and its duals weigh the two objectives in a bounding
line that holds for all targets.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master.columns import DRONE, NO_COLUMNS, OPENING, TRIP, Columns, stack
from dlrp.mip.trips.master.dense import DenseProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.master.linear import LinearProgram, Sparse
from dlrp.mip.trips.master.rows import (
    COST_ROW,
    FIRST_SITE_ROW,
    FLEET_ROW,
    TIME_ROW,
    Rows,
    coefficients,
)
from dlrp.mip.trips.problem import Problem

UNIT = 1000.0
"""The objective's value for one unit of cost, which makes the simplex's tolerances negligible."""

PENALTY = 32 * UNIT
"""The first price of an artificial variable."""

DENSE_SITES = 150
"""Up to so many sites, a dense inverse of the basis is the quicker for listed trips. Labelling
brings more primal pivots, which are slower on it, so there it is up to a third as many."""


class Vertex(NamedTuple):
    """A basic solution. Its variables are the columns, from the ``first``, and the rows' sums."""

    values: Floats
    reduced: Floats
    bounds: Floats
    basic: Ints
    inverse: Floats
    first: int


class Anchor(NamedTuple):
    """Row prices at which no trip gains much, and the line that they proved."""

    duals: Floats
    line: Floats
    target: tuple[float, ...]


class Start(NamedTuple):
    """What a master is built from. A barred column is held at 0 until it leaves the basis."""

    rows: Rows
    columns: Columns
    barred: Flags
    basis: Any = None
    anchors: tuple[Anchor, ...] = ()


class Master:
    """One node's linear program. The shortfall and the artificial variables precede the columns."""

    def __init__(
        self, problem: Problem, horizon: float, start: Start, program: LinearProgram
    ) -> None:
        """The ``program`` is empty."""
        self.problem, self.horizon, self.rows = problem, horizon, start.rows
        self.columns, self.barred = NO_COLUMNS, np.zeros(0, bool)
        self.shortfall, self.pivots = 0.0, 0
        self.fleet = 0.0  # the number of drones in the solution
        self.weights = self.duals = self._reduced = np.zeros(0)
        self.artificial, self.anchors = False, start.anchors
        self._aims = np.zeros((2, FIRST_SITE_ROW))  # the limits of the first rows
        self._penalty, self._program = PENALTY, program
        program.add_rows(*_limits(start.rows), self.entries(start.rows, NO_COLUMNS))
        self._first = self._add_artificials()
        self.add_columns(start.columns)
        program.resume(start.basis)
        self.bar(start.barred)

    def _add_artificials(self) -> int:
        """The shortfall, one that meets most lower limits, and one for the fleet and each site."""
        lower = self.rows.heads["lower"]
        own = np.arange(FLEET_ROW, FIRST_SITE_ROW + self.problem.site_count)
        others = own[-1] + 1 + np.flatnonzero(lower[own[-1] + 1 :] > 0)
        entries = Sparse(
            np.cumsum([0, 2, len(others), *[1] * len(own)], dtype=np.int32),
            np.concatenate(([COST_ROW, TIME_ROW], others, own), dtype=np.int32),
            np.concatenate(([-1, -1 / self.problem.steepness], lower[others], np.ones(len(own)))),
        )
        costs = np.append([UNIT, 10 * self._penalty], np.full(len(own), self._penalty))
        least = np.append(-np.inf, np.zeros(len(own) + 1))
        self._program.add_columns(costs, least, np.full(len(costs), np.inf), entries)
        return len(costs)

    def add_columns(self, columns: Columns) -> None:
        entries, zeros = self.entries(self.rows, columns), np.zeros(columns.size)
        self._program.add_columns(zeros, zeros, _most(columns), entries)
        self.columns = stack((self.columns, columns))
        self.barred = np.append(self.barred, np.zeros(columns.size, bool))

    def add_rows(self, rows: Rows) -> None:
        self.rows = self.rows.plus(rows)
        self.anchors = tuple(
            a._replace(duals=np.pad(a.duals, (0, rows.size))) for a in self.anchors
        )
        (starts, indices, values), (lower, upper) = self.entries(rows, self.columns), _limits(rows)
        needy = np.flatnonzero(lower > 0)  # the first artificial variable meets these
        starts = np.concatenate(([0, 0], np.full(self._first - 2, len(needy)), len(needy) + starts))
        indices, values = np.append(needy, indices), np.append(lower[needy], values)
        self._program.add_rows(lower, upper, Sparse(starts, indices.astype(np.int32), values))

    def entries(self, rows: Rows, columns: Columns) -> Sparse:
        return coefficients(self.problem, self.horizon, rows, columns)

    def bar(self, columns: Flags) -> None:
        if len(which := np.flatnonzero(columns & ~self.barred)):
            self._program.fix_at_zero(self._first + which)
            self.barred = self.barred | columns

    def aim(self, cost: float, time_s: float, fewest: float, most: float) -> None:
        """Set the target, and the range of the number of drones."""
        units = self.problem.cost_unit, self.problem.time_unit
        self._aims = np.array(
            [[-np.inf, -np.inf, fewest], [cost / units[0], time_s / units[1], most]]
        )
        for row in (COST_ROW, TIME_ROW, FLEET_ROW):
            self._program.set_limits(row, *self._aims[:, row])

    def solve(self, seconds: float, enough: float = np.inf) -> None:
        """If the shortfall is above ``enough``, only the prices that show it are of any use."""
        self._solution = solution = self._program.solve(seconds, UNIT * enough)
        self.shortfall, self.pivots = solution.objective / UNIT, solution.pivots
        self.weights, self._reduced = (
            solution.values[self._first :],
            solution.reduced[self._first :],
        )
        self.artificial = solution.values[1 : self._first].sum() > 1e-7
        self.fleet = solution.sums[FLEET_ROW]
        # Signs are forced, so that the bound holds whatever the simplex returns.
        duals, heads = solution.duals, self.rows.heads
        free = np.isinf(np.where(duals > 0, heads["lower"], heads["upper"]))
        free[:FIRST_SITE_ROW] = duals[COST_ROW] > 0, duals[TIME_ROW] > 0, False
        self.duals = np.where(free | (np.abs(duals) < 1e-9), 0.0, duals)

    def support(self, kind: int = TRIP) -> tuple[Columns, Floats]:
        """The columns of a kind that the solution uses, and their weights."""
        used = (self.weights > 1e-7) & (self.columns.facts["kind"] == kind)
        return self.columns.take(used), self.weights[used]

    @property
    def objectives(self) -> tuple[float, float]:
        """The solution's cost and time, each less its part of the shortfall variable."""
        sums, problem = self._solution.sums, self.problem
        return sums[COST_ROW] * problem.cost_unit, sums[TIME_ROW] * problem.time_unit

    @property
    def is_lenient(self) -> bool:
        return self._penalty < PENALTY

    def scale_penalty(self, factor: float) -> bool:
        """Change the price of the artificial variables, as far as the arithmetic can bear."""
        if not UNIT <= self._penalty * factor <= 1e9 * UNIT:
            return False
        self._penalty *= factor
        costs = np.append(10 * self._penalty, np.full(self._first - 2, self._penalty))
        self._program.set_costs(np.arange(1, self._first), costs)
        return True

    def _basic(self) -> tuple[Flags, Flags]:
        """Which columns and which rows are in the basis."""
        basic = np.zeros(self._first + self.columns.size + self.rows.size, bool)
        basic[self._program.basic()] = True
        return basic[self._first : -self.rows.size], basic[-self.rows.size :]

    @property
    def room(self) -> int:
        """The columns that are worth keeping."""
        return self._program.spare * self.rows.size

    def shed_columns(self) -> None:
        """Drop those beyond the room, keeping the basis and the least reduced costs."""
        most = self.room
        reduced = np.where(self.barred, np.inf, self._reduced)
        limit = np.partition(reduced, most)[most] if len(reduced) > most else np.inf
        kept = (reduced < limit) | self._basic()[0] | (self.columns.facts["kind"] == OPENING)
        kept |= (self.columns.facts["kind"] == DRONE) & (
            self.columns.facts["earliest"] >= self.horizon
        )
        self._program.delete_columns(np.append(np.zeros(self._first, bool), ~kept))
        self.columns, self.barred = self.columns.take(kept), self.barred[kept]
        self.weights, self._reduced = self.weights[kept], self._reduced[kept]

    def shed_rows(self, cuts: Flags | None = None) -> None:
        """Drop the given cuts, or those that neither the solution nor an anchor rests on."""
        if cuts is None:
            cuts = (self.rows.heads["is_cut"] > 0) & self._basic()[1]
            for anchor in self.anchors:
                cuts &= anchor.duals == 0
        if cuts.any():
            self._program.delete_rows(cuts)
            self.rows, self.duals = self.rows.take(~cuts), self.duals[~cuts]
            self.anchors = tuple(a._replace(duals=a.duals[~cuts]) for a in self.anchors)

    def snapshot(self) -> Start:
        """What another master needs to go on from here."""
        return Start(self.rows, self.columns, self.barred, self._program.basis(), self.anchors)

    def vertex(self) -> Vertex:
        """The solution in hand, in which no further artificial variable may rise."""
        first, solution, basic = self._first, self._solution, self._program.basic()
        count = first + self.columns.size
        bounds = np.zeros((2, count + self.rows.size))
        bounds[1, basic[basic < first]], bounds[0, 0] = np.inf, -np.inf
        bounds[1, first:count] = np.where(self.barred, 0.0, _most(self.columns))
        bounds[:, count:] = _limits(self.rows)
        bounds[:, count : count + FIRST_SITE_ROW] = self._aims
        values = np.append(solution.values, solution.sums)
        reduced = np.append(solution.reduced, solution.duals)
        return Vertex(values, reduced, bounds, basic, self._program.inverse(), first)


def new_program(problem: Problem, purpose: str, listed: bool, plain: bool) -> LinearProgram:
    """The quicker solver for a problem's masters, or with ``plain`` the more robust one."""
    large = problem.site_count > DENSE_SITES // (1 if listed else 3)
    return HighsProgram(purpose) if plain or large else DenseProgram()


def _limits(rows: Rows) -> tuple[Floats, Floats]:
    return rows.heads["lower"].copy(), rows.heads["upper"].copy()


def _most(columns: Columns) -> Floats:
    return np.where(columns.facts["kind"] == OPENING, 1.0, np.inf)
