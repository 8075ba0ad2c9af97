"""The master linear program.

It asks how far a node's relaxation stays from a target, a pair of objective values: it minimises
an *excess* ``d`` subject to ``cost <= target + d`` and ``second <= target + d / steepness``, each
in its unit. So it is feasible for every target, and its duals weigh the two objectives in a
bounding line that holds for all targets. The excess is minus the target's gap.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.core.columns import DRONES, NO_COLUMNS, TRIPS, VARIABLES, Columns, blank, stack
from dlrp.mip.trips.core.cuts import Cut, add_cuts
from dlrp.mip.trips.core.dual_bound import with_right_signs
from dlrp.mip.trips.core.node import Node, obeys
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import COST_ROW, FIRST_SITE_ROW, FLEET_ROW, SECOND_ROW, Rows
from dlrp.mip.trips.gaps import Gaps
from dlrp.mip.trips.master.coefficients import coefficients
from dlrp.mip.trips.master.linear import LinearProgram, Sparse
from dlrp.mip.trips.master.solution import ZERO, Solution
from dlrp.mip.trips.master.trips import are_allowed, at_first_departure
from dlrp.mip.trips.parameters import Parameters

UNIT = 1000.0
"""The objective's value for a gap of 1, which makes the simplex's tolerances negligible."""

MOST_PENALTY = 1e9
"""The dearest that an artificial variable can be, in gaps, before the arithmetic fails."""


class Start(NamedTuple):
    """What a master is built from. A barred column is held at 0 until it leaves the basis."""

    columns: Columns
    barred: Flags
    basis: Any = None

    @classmethod
    def of(cls, problem: Problem, trips: Columns) -> "Start":
        """With the variables, and drones that are out all day."""
        drones = blank(DRONES, np.arange(len(problem.bases)), earliest=problem.day_end)
        columns = stack((blank(VARIABLES, np.arange(problem.variables.shape[1])), drones, trips))
        return cls(columns, np.zeros(columns.size, bool))


class Master:
    """One node's. The excess and the artificial variables precede the columns."""

    def __init__(
        self, gaps: Gaps, parameters: Parameters, node: Node, start: Start, program: LinearProgram
    ) -> None:
        """The ``program`` is empty. The node's pending decisions are applied here."""
        self.problem, self.node, self._gaps = gaps.region.problem, node, gaps
        self.columns, self.barred = NO_COLUMNS, np.zeros(0, bool)
        self.gap, self.pivots, self.fleet = 0.0, 0, 0.0
        self.values = self.duals = self._reduced = np.zeros(0)
        self.is_artificial, self.penalty, self._program = False, parameters.penalty, program
        self._solution: Solution | None = None
        inherited, decisions = node.rows, node.pending
        node.apply_decisions(self.problem)
        program.add_rows(*_limits(inherited), self.entries(inherited, NO_COLUMNS))
        self._first = self.problem.site_count + 3
        program.add_columns(*self._artificials(inherited))
        self._add_columns(inherited, start.columns)
        program.resume(start.basis)
        if node.rows.size > inherited.size:
            self._add_rows(node.rows.take(np.arange(node.rows.size) >= inherited.size))
        kept = ~start.barred & node.admits(self.columns)
        if node.pool is None:
            kept &= are_allowed(self.problem, node.allowed, self.columns)
        for decision in decisions:
            kept &= obeys(self.problem, decision, self.columns) if decision.quantity.sites else True
        self.bar(~kept)

    def _artificials(self, rows: Rows) -> tuple[Floats, Floats, Floats, Sparse]:
        """The excess, one that meets most rows alone, and one for the fleet and each site."""
        own = np.arange(FLEET_ROW, FIRST_SITE_ROW + self.problem.site_count)
        needs = self._needs(rows) * (np.arange(rows.size) > own[-1])
        others = np.flatnonzero(needs)
        entries = Sparse(
            np.cumsum([0, 2, len(others), *[1] * len(own)], dtype=np.int32),
            np.concatenate(([COST_ROW, SECOND_ROW], others, own), dtype=np.int32),
            np.concatenate(([-1, -1 / self._gaps.steepness], needs[others], np.ones(len(own)))),
        )
        least = np.append(-np.inf, np.zeros(self._first - 1))
        return self._costs(), least, np.full(self._first, np.inf), entries

    def _needs(self, rows: Rows) -> Floats:
        """By how much each row misses its limits when nothing flies."""
        rest, sums = np.clip(0.0, *self.problem.variables), np.zeros(rows.size)
        if self.problem.own.variables:
            entries = self.entries(rows, blank(VARIABLES, np.arange(len(rest))))
            np.add.at(sums, entries.indices, entries.values * rest[entries.owners])
        return np.clip(sums, *_limits(rows)) - sums

    def _costs(self) -> Floats:
        """The first artificial variable stands in for many rows, and so is the dearest."""
        return UNIT * np.append((1, 10 * self.penalty), np.full(self._first - 2, self.penalty))

    def add_columns(self, columns: Columns) -> None:
        self._add_columns(self.node.rows, columns)

    def _add_columns(self, rows: Rows, columns: Columns) -> None:
        columns = at_first_departure(columns) if self.problem.fixes_departures else columns
        ranges = np.full((2, columns.size), [[0.0], [np.inf]])
        own, entries = columns.facts["kind"] == VARIABLES, self.entries(rows, columns)
        ranges[:, own] = self.problem.variables[:, columns.facts["base"][own]]
        self._program.add_columns(np.zeros(columns.size), ranges[0], ranges[1], entries)
        self.columns = stack((self.columns, columns))
        self.barred = np.append(self.barred, unused := np.zeros(columns.size, bool))
        self.values = np.append(self.values, unused)
        self._reduced = np.append(self._reduced, unused)

    def add_cuts(self, cuts: Iterable[Cut]) -> None:
        self._add_rows(add_cuts(self.problem, self.node, cuts))

    def _add_rows(self, rows: Rows) -> None:
        self._program.add_rows(*self._as_added(rows))
        self.duals = np.append(self.duals, np.zeros(rows.size))  # until the next solve

    def _as_added(self, rows: Rows) -> tuple[Floats, Floats, Sparse]:
        (starts, indices, values), needs = self.entries(rows, self.columns), self._needs(rows)
        needy = np.flatnonzero(needs)  # the first artificial variable meets these
        starts = np.concatenate(([0, 0], np.full(self._first - 2, len(needy)), len(needy) + starts))
        indices = np.append(needy, indices).astype(np.int32)
        values = np.append(needs[needy], values)
        return *_limits(rows), Sparse(starts, indices, values)

    def entries(self, rows: Rows, columns: Columns) -> Sparse:
        return coefficients(self.problem, self.node.horizon, rows, columns)

    def bar(self, columns: Flags) -> None:
        if len(which := np.flatnonzero(columns & ~self.barred)):
            self._program.fix(self._first + which, 0.0)
            self.barred = self.barred | columns

    def fix(self, columns: Ints, value: float) -> None:
        """Hold these columns at a value. The master then no longer speaks for its node."""
        self._program.fix(self._first + columns, value)

    def bar_unless_used(self, needed: Flags) -> None:
        """The trips of the solution stay, so that it need not be solved again."""
        self.bar(~needed & (self.columns.facts["kind"] == TRIPS) & (self.values < ZERO))

    def aim(self, cost: float, second: float, fewest: float, most: float) -> None:
        """Set the target, and the range of the number of drones."""
        limits = np.array([cost, second, most]) / self.node.rows.heads["unit"][:FIRST_SITE_ROW]
        for row, lower in enumerate((-np.inf, -np.inf, fewest)):
            self._program.set_limits(row, lower, limits[row])

    def solve(self, seconds: float, enough: float = np.inf) -> None:
        """If the excess is above ``enough``, only the duals that show it are of any use."""
        self._result = result = self._program.solve(seconds, UNIT * enough)
        self.gap, self.pivots = -result.objective / UNIT, result.pivots
        self.fleet = result.sums[FLEET_ROW]
        self.values, self._reduced = result.values[self._first :], result.reduced[self._first :]
        self.is_artificial, self._solution = result.values[1 : self._first].sum() > ZERO, None
        duals = result.duals * (np.abs(result.duals) > ZERO / 100)
        self.duals = with_right_signs(self.node.rows, duals)

    @property
    def solution(self) -> Solution:
        if self._solution is None:
            self._solution = Solution(self.problem, self.node.horizon, self.columns, self.values)
        return self._solution

    @property
    def objectives(self) -> Floats:
        """The solution's two, each less its part of the excess."""
        return self._result.sums[:FLEET_ROW] * self.node.rows.heads["unit"][:FLEET_ROW]

    def scale_penalty(self, factor: float) -> bool:
        """Change the price of the artificial variables, as far as the arithmetic can bear."""
        if not 1 <= self.penalty * factor <= MOST_PENALTY:
            return False
        self.penalty *= factor
        self._program.set_costs(np.arange(self._first), self._costs())
        return True

    def _basic(self) -> tuple[Flags, Flags]:
        """Which columns and which rows are in the basis."""
        last = self._first + self.columns.size
        basic = np.zeros(last + self.node.rows.size, bool)
        basic[self._program.basic()] = True
        return basic[self._first : last], basic[last:]

    @property
    def room(self) -> int:
        """The columns that are worth keeping."""
        return self._program.spare * self.node.rows.size

    def shed_columns(self) -> None:
        """Drop those beyond the room, keeping the basis and the least reduced costs."""
        most, facts = self.room, self.columns.facts
        reduced = np.where(self.barred, np.inf, self._reduced)
        limit = np.partition(reduced, most)[most] if len(reduced) > most else np.inf
        kept = (reduced < limit) | self._basic()[0] | (facts["kind"] == VARIABLES)
        kept |= (facts["kind"] == DRONES) & (facts["earliest"] >= self.node.horizon)
        dropped = np.append(np.zeros(self._first, bool), ~kept)
        self._program.delete(dropped, np.zeros(self.node.rows.size, bool))
        self.columns, self.barred = self.columns.take(kept), self.barred[kept]
        self.values, self._reduced = self.values[kept], self._reduced[kept]

    def shed_cuts(self, cuts: Flags | None = None) -> None:
        """Drop the given ones, or those that the solution does not rest on."""
        if cuts is None:
            cuts = (self.node.rows.heads["is_cut"] > 0) & self._basic()[1]
        if cuts.any():
            self._delete_rows(cuts)
            self.node.drop_rows(cuts)
            self.duals = self.duals[~cuts]

    def _delete_rows(self, rows: Flags) -> None:
        self._program.delete(np.zeros(self._first + self.columns.size, bool), rows)

    def snapshot(self) -> Start:
        """What another master needs to go on from here."""
        return Start(self.columns, self.barred, self._program.basis())

    @contextmanager
    def probing(self, sums: Rows, seconds: float) -> Iterator[Callable[..., float]]:
        """Guess the share of the gap that a few pivots close when one of these sums gets limits."""
        program, first, objective = self._program, self.node.rows.size, -UNIT * self.gap
        program.add_rows(*self._as_added(sums))
        program.solve(seconds, np.inf)

        def share(number: int, lower: float, upper: float, pivots: int) -> float:
            rise = program.probe(first + number, lower, upper, pivots, 0.0) - objective
            return min(max(rise / max(-objective, ZERO), 0.0), 1.0)

        yield share
        self._delete_rows(np.arange(first + sums.size) >= first)


def _limits(rows: Rows) -> tuple[Floats, Floats]:
    return rows.heads["lower"].copy(), rows.heads["upper"].copy()
