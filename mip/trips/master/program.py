"""The master linear program on HiGHS.

It asks how far a node's relaxation stays from a target (cost, time): it minimises a shortfall
``d`` subject to ``cost <= target cost + d`` and ``time <= target time + d / STEEPNESS``, each in
its unit. So it is feasible for every target, and its duals weigh the two objectives in a bounding
line that holds for all targets.
"""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from dlrp.instances.network import Flags, Floats
from dlrp.mip.trips.master.columns import DRONE, NO_COLUMNS, OPENING, TRIP, Columns, stack
from dlrp.mip.trips.master.rows import (
    COST_ROW,
    FIRST_SITE_ROW,
    FLEET_ROW,
    TIME_ROW,
    Rows,
    coefficients,
)
from dlrp.mip.trips.master.tableau import Prober
from dlrp.mip.trips.problem import Problem

STEEPNESS = 8.0
"""How much more a unit of time weighs than a unit of cost: enough to act as an ε-constraint."""

UNIT = 1000.0
"""The objective's value for one unit of cost, which makes the simplex's tolerances negligible."""

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_strategy": 0,
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}
_local = threading.local()


class Unsolved(Exception):
    """HiGHS gave no usable solution, or time ran out."""


def _empty_solver(purpose: str) -> Any:
    """This thread's HiGHS for a purpose. To make one takes longer than many a solve."""
    if not hasattr(_local, purpose):
        setattr(_local, purpose, highs := highspy.Highs())
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
    getattr(_local, purpose).clearModel()
    return getattr(_local, purpose)


def maximise(gains: Floats, matrix: Floats) -> tuple[float, Floats]:
    """The best x from 0 to 1 with ``matrix @ x <= 0``, and its gain."""
    highs, (rows, columns), none = (
        _empty_solver("separation"),
        np.nonzero(matrix),
        np.zeros(0, np.int32),
    )
    highs.addCols(len(gains), -gains, 0 * gains, np.ones(len(gains)), 0, none, none, np.zeros(0))
    starts, zeros = (
        rows.searchsorted(np.arange(len(matrix))).astype(np.int32),
        np.zeros(len(matrix)),
    )
    highs.addRows(
        len(matrix),
        zeros - np.inf,
        zeros,
        len(rows),
        starts,
        columns.astype(np.int32),
        matrix[rows, columns],
    )
    highs.run()
    return -highs.getObjectiveValue(), np.array(highs.getSolution().col_value)


def _basis(columns: bytes, rows: bytes) -> Any:
    basis, statuses = highspy.HighsBasis(), [*map(highspy.HighsBasisStatus, range(5))]
    basis.col_status, basis.row_status = ([statuses[k] for k in part] for part in (columns, rows))
    basis.valid, basis.alien = True, False
    return basis


def _reduce_basis(basis: Any) -> tuple[Any, ...]:
    return _basis, (bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status)))


BASIS_PICKLING = {highspy.HighsBasis: _reduce_basis}
"""A pickler's dispatch table, with which a ``Start`` can go to another process."""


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

    def __init__(self, problem: Problem, horizon: float, start: Start, purpose: str) -> None:
        self.problem, self.horizon, self.rows = problem, horizon, start.rows
        self.columns, self.barred = NO_COLUMNS, np.zeros(0, bool)
        self.shortfall, self.pivots = 0.0, 0
        self.fleet = 0.0  # the number of drones in the solution
        self.weights = self.duals = self._reduced = np.zeros(0)
        self.artificial, self.anchors = False, start.anchors
        self._aims = np.zeros((2, FIRST_SITE_ROW))  # the limits of the first rows
        self._penalty = 4 * STEEPNESS * UNIT
        self._highs = highs = _empty_solver(purpose)
        heads, none = start.rows.heads, np.zeros(0, np.int32)
        highs.addRows(
            len(heads), heads["lower"].copy(), heads["upper"].copy(), 0, none, none, np.zeros(0)
        )
        self._first = self._add_artificials()
        self.add_columns(start.columns)
        if start.basis is not None:
            highs.setBasis(start.basis)
        self.bar(start.barred)

    def _add_artificials(self) -> int:
        """One for the fleet and for each site, and one that meets all other lower limits."""
        lower, highs = self.rows.heads["lower"], self._highs
        own = np.arange(FLEET_ROW, FIRST_SITE_ROW + self.problem.site_count)
        others = own[-1] + 1 + np.flatnonzero(lower[own[-1] + 1 :] > 0)
        objectives = np.array([COST_ROW, TIME_ROW], np.int32)
        highs.addCol(UNIT, -np.inf, np.inf, 2, objectives, np.array([-1, -1 / STEEPNESS]))
        highs.addCol(
            10 * self._penalty, 0, np.inf, len(others), others.astype(np.int32), lower[others]
        )
        ones, count = np.ones(len(own)), len(own)
        starts = np.arange(count, dtype=np.int32)
        highs.addCols(
            count,
            self._penalty * ones,
            0 * ones,
            np.inf * ones,
            count,
            starts,
            own.astype(np.int32),
            ones,
        )
        return 2 + count

    def add_columns(self, columns: Columns) -> None:
        starts, indices, values = coefficients(self.problem, self.horizon, self.rows, columns)
        zeros, upper = np.zeros(columns.size), _most(columns)
        self._highs.addCols(
            columns.size, zeros, zeros, upper, len(values), starts[:-1], indices, values
        )
        self.columns = stack((self.columns, columns))
        self.barred = np.append(self.barred, np.zeros(columns.size, bool))

    def add_rows(self, rows: Rows) -> None:
        self.rows = self.rows.plus(rows)
        self.anchors = tuple(
            a._replace(duals=np.pad(a.duals, (0, rows.size))) for a in self.anchors
        )
        starts, indices, values = coefficients(self.problem, self.horizon, rows, self.columns)
        owners = self._first + np.repeat(np.arange(self.columns.size), np.diff(starts))
        lower, upper = rows.heads["lower"].copy(), rows.heads["upper"].copy()
        needy = np.flatnonzero(lower > 0)
        indices, values = np.append(indices, needy), np.append(values, lower[needy])
        owners = np.append(owners, np.ones(len(needy), int)).astype(np.int32)
        order = np.argsort(indices, kind="stable")
        starts = np.searchsorted(indices[order], np.arange(rows.size)).astype(np.int32)
        self._highs.addRows(
            rows.size, lower, upper, len(order), starts, owners[order], values[order]
        )

    def bar(self, columns: Flags) -> None:
        which = (np.flatnonzero(columns & ~self.barred) + self._first).astype(np.int32)
        if len(which):
            zeros = np.zeros(len(which))
            self._highs.changeColsBounds(len(which), which, zeros, zeros)
            self.barred = self.barred | columns

    def aim(self, cost: float, time_s: float, fewest: float, most: float) -> None:
        """Set the target, and the range of the number of drones."""
        units = self.problem.cost_unit, self.problem.time_unit
        self._aims = np.array(
            [[-np.inf, -np.inf, fewest], [cost / units[0], time_s / units[1], most]]
        )
        for row in (COST_ROW, TIME_ROW, FLEET_ROW):
            self._highs.changeRowBounds(row, *self._aims[:, row])

    def solve(self, seconds: float) -> None:
        """Solve, from the last basis if that works and afresh if not."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        for _ in range(2):
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            status = highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kTimeLimit):
                break
            highs.clearSolver()
        solution = highs.getSolution()
        if status == statuses.kTimeLimit or not solution.dual_valid:
            raise Unsolved
        self.shortfall = highs.getObjectiveValue() / UNIT
        self.pivots = int(highs.getInfoValue("simplex_iteration_count")[1])
        values = np.array(solution.col_value)
        self.weights, self.artificial = values[self._first :], values[1 : self._first].sum() > 1e-7
        self._reduced = np.array(solution.col_dual)[self._first :]
        self.fleet = solution.row_value[FLEET_ROW]
        # Signs are forced, so that the bound holds whatever the simplex returns.
        duals, heads = np.array(solution.row_dual), self.rows.heads
        free = np.isinf(np.where(duals > 0, heads["lower"], heads["upper"]))
        free[:FIRST_SITE_ROW] = duals[COST_ROW] > 0, duals[TIME_ROW] > 0, False
        self.duals = np.where(free | (np.abs(duals) < 1e-9), 0.0, duals)

    def support(self, kind: int = TRIP) -> tuple[Columns, Floats]:
        """The columns of a kind that the solution uses, and their weights."""
        used = (self.weights > 1e-7) & (self.columns.facts["kind"] == kind)
        return self.columns.take(used), self.weights[used]

    def scale_penalty(self, factor: float) -> bool:
        """Change the price of the artificial variables, as far as the arithmetic can bear."""
        if not UNIT <= self._penalty * factor <= 1e9 * UNIT:
            return False
        self._penalty *= factor
        costs = np.append(10 * self._penalty, np.full(self._first - 2, self._penalty))
        self._highs.changeColsCost(len(costs), np.arange(1, self._first, dtype=np.int32), costs)
        return True

    def _basic(self) -> tuple[Flags, Flags]:
        """Which columns and which rows are in the basis."""
        variables = self._highs.getBasicVariables()[1]
        columns, rows = np.zeros(self.columns.size, bool), np.zeros(self.rows.size, bool)
        columns[variables[variables >= self._first] - self._first] = True
        rows[-1 - variables[variables < 0]] = True
        return columns, rows

    def shed_columns(self, most: int) -> None:
        """Drop all but about ``most`` trips, keeping the basis and the least reduced costs."""
        reduced = np.where(self.barred, np.inf, self._reduced)
        limit = np.partition(reduced, most)[most] if len(reduced) > most else np.inf
        kept = (reduced < limit) | self._basic()[0] | (self.columns.facts["kind"] == OPENING)
        kept |= (self.columns.facts["kind"] == DRONE) & (
            self.columns.facts["earliest"] >= self.horizon
        )
        dropped = (np.flatnonzero(~kept) + self._first).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self.columns, self.barred = self.columns.take(kept), self.barred[kept]
        self.weights, self._reduced = self.weights[kept], self._reduced[kept]

    def shed_rows(self, cuts: Flags | None = None) -> None:
        """Drop the given cuts, or those that neither the solution nor an anchor rests on."""
        if cuts is None:
            cuts = (self.rows.heads["is_cut"] > 0) & self._basic()[1]
            for anchor in self.anchors:
                cuts &= anchor.duals == 0
        dropped = np.flatnonzero(cuts).astype(np.int32)
        if len(dropped):
            self._highs.deleteRows(len(dropped), dropped)
            self.rows, self.duals = self.rows.take(~cuts), self.duals[~cuts]
            self.anchors = tuple(a._replace(duals=a.duals[~cuts]) for a in self.anchors)

    def snapshot(self) -> Start:
        """What another master needs to go on from here."""
        basis = self._highs.getBasis()
        return Start(
            self.rows, self.columns, self.barred, basis if basis.valid else None, self.anchors
        )

    def prober(self) -> Prober:
        """For the solution in hand. A probe's share is that of the slack which it closes."""
        highs, heads, first = self._highs, self.rows.heads, self._first
        solution, basic = highs.getSolution(), highs.getBasicVariables()[1].astype(np.int64)
        count = first + self.columns.size
        inverse = np.array(
            [highs.getBasisInverseCol(row)[1] for row in range(len(basic))], np.float32
        )
        starts, indices, values = coefficients(self.problem, self.horizon, self.rows, self.columns)
        matrix = csr_array(
            (values.astype(np.float32), indices, starts), (len(starts) - 1, len(basic))
        )
        # The artificial variables may leave the basis, but not enter it.
        images = np.concatenate(
            (np.zeros((first, len(basic)), np.float32), matrix @ inverse, inverse)
        )
        # HiGHS's variable for a row is minus the row's sum.
        bounds = np.zeros((2, len(images)))
        bounds[0, 0], bounds[1, :first] = -np.inf, np.inf
        bounds[1, first:count] = np.where(self.barred, 0.0, _most(self.columns))
        bounds[:, count:] = -heads["upper"], -heads["lower"]
        bounds[:, count : count + FIRST_SITE_ROW] = -self._aims[::-1]
        return Prober(
            images,
            np.where(basic < 0, count - 1 - basic, basic),
            np.append(solution.col_value, np.negative(solution.row_value)),
            bounds,
            np.append(solution.col_dual, np.negative(solution.row_dual)),
            UNIT * max(-self.shortfall, 1e-9),
        )

    def terms(self, rows: Rows) -> Floats:
        """Rows that are not the master's, as the factors of a prober's variables."""
        starts, indices, values = coefficients(self.problem, self.horizon, rows, self.columns)
        terms = np.zeros((rows.size, self._first + self.columns.size + self.rows.size))
        terms[indices, self._first + np.arange(self.columns.size).repeat(np.diff(starts))] = values
        return terms


def _most(columns: Columns) -> Floats:
    return np.where(columns.facts["kind"] == OPENING, 1.0, np.inf)
