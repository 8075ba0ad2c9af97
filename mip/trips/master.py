"""The master linear program on HiGHS.

It asks how far the node's relaxation stays from a *target* (cost, time): it minimises a shortfall
``d`` subject to ``cost <= target cost + d`` and ``time <= target time + d / steepness``. So it is
feasible for every target, and its duals weigh the objectives in a line that holds for all targets.
"""

from typing import NamedTuple

import highspy
import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.mip.trips.columns import Columns
from dlrp.mip.trips.pieces import HOME, Flags
from dlrp.mip.trips.prices import WORD, Prices
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.rows import ALL_DRONES, ALL_OPEN, ALL_TRIPS, coefficients, lay_out

STEEPNESS = 8.0
"""How much more a unit of time weighs than a unit of cost: enough to act as an ε-constraint."""


class Unsolved(Exception):
    """HiGHS gave no usable solution, or time ran out."""


class Duals(NamedTuple):
    """Prices with their guarantee, which holds whether or not they are optimal.

    For a plan in the node, its weighted cost and time is at least ``constant``, plus its duties'
    reduced costs, plus ``surcharge`` for each hospital that it opens.
    """

    prices: Prices
    constant: float
    surcharge: Floats


class Master:
    """One node's linear program. Its variables: shortfall, hospitals, artificials, then duties."""

    def __init__(
        self, problem: Problem, lower: Floats, upper: Floats, added: Ints, columns: Columns
    ) -> None:
        data = problem.data
        self.problem, self.layout = problem, lay_out(problem)
        layout, hospitals = self.layout, np.arange(data.hospital_count)
        self.columns, self.added = columns.take(np.zeros(columns.size, bool)), added[:0]
        self._open_range = lower[layout.used :], upper[layout.used :]
        self._lower, self._upper = np.full(layout.fixed, -np.inf), np.full(layout.fixed, np.inf)
        self._lower[: layout.used], self._upper[: layout.used] = (
            lower[: layout.used],
            upper[: layout.used],
        )
        self._lower[layout.used : layout.fleet] = self._upper[layout.fleet : layout.cost] = 0
        self._lower[layout.sites :] = self._upper[layout.sites :] = 1

        self._opening = np.zeros((len(hospitals), layout.fixed))
        self._opening[:, ALL_OPEN] = 1
        self._opening[hospitals, layout.used + hospitals] = -1
        self._opening[hospitals, layout.fleet + hospitals] = -upper[
            layout.drones_at : layout.trips_at
        ]
        capacity = np.where(np.isfinite(data.capacity), data.capacity, 0.0)
        self._opening[hospitals, layout.capacity + hospitals] = (
            -np.minimum(capacity, data.delivery.sum() + 1) / layout.load_unit
        )
        self._opening[:, layout.cost] = data.opening_cost / layout.cost_unit
        shortfall = np.zeros((1, layout.fixed))
        shortfall[0, [layout.cost, layout.time]] = -1, -1 / STEEPNESS
        unit = np.eye(layout.fixed)
        artificial = np.concatenate((unit[self._lower >= 0], -unit[[ALL_OPEN]]))
        self._artificial = np.arange(len(artificial), dtype=np.int32) + 1 + len(hospitals)
        self._first = int(self._artificial[-1]) + 1
        self._penalty = 12 * STEEPNESS * layout.cost_unit

        self._highs = highs = highspy.Highs()
        options: dict[str, bool | str | int] = {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "simplex_strategy": 0,
            "simplex_scale_strategy": 0,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        none = np.zeros(0, np.int32)
        highs.addRows(layout.fixed, self._lower, self._upper, 0, none, none, np.zeros(0))
        self._add_variables(shortfall, layout.cost_unit, -np.inf, np.inf)
        self._add_variables(self._opening, 0.0, *self._open_range)
        self._add_variables(artificial, self._penalty, 0.0, np.inf)
        self.add_rows(added)
        self.add_columns(columns)
        self.shortfall, self.pivots = 0.0, 0
        self._values = self._row_duals = self._reduced = self._activity = np.zeros(0)

    def _add_variables(
        self, block: Floats, cost: float, lower: float | Floats, upper: float | Floats
    ) -> None:
        count = len(block)
        costs, lows, highs = (np.full(count, value, float) for value in (cost, lower, upper))
        self._highs.addCols(count, costs, lows, highs, *_sparse(block))

    def add_columns(self, columns: Columns) -> None:
        self._add_variables(
            coefficients(self.problem, self.layout, columns, self.added), 0.0, 0.0, np.inf
        )
        self.columns = self.columns.plus(columns)

    def add_rows(self, rows: Ints) -> None:
        hospitals, fixed = len(self._opening), self.layout.fixed
        block = np.zeros((len(rows), self._first + self.columns.size))
        block[:, self._first :] = coefficients(self.problem, self.layout, self.columns, rows)[
            :, fixed:
        ].T
        links = np.flatnonzero(rows[:, 0] < hospitals)
        block[links, 1 + rows[links, 0]] = -1
        upper = ((rows >= 0).sum(axis=1) // 2).astype(float)
        upper[links] = 0
        lower = np.full(len(rows), -np.inf)
        self._highs.addRows(len(rows), lower, upper, *_sparse(block))
        self.added = np.concatenate((self.added, rows))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        self._opening = np.hstack((self._opening, block[:, 1 : 1 + hospitals].T))

    def aim(self, cost: float, time_s: float) -> None:
        """Set the target."""
        layout = self.layout
        self._highs.changeRowBounds(layout.cost, -np.inf, cost / layout.cost_unit)
        self._highs.changeRowBounds(layout.time, -np.inf, time_s / layout.time_unit)

    def solve(self, seconds: float) -> None:
        """Solve, from the last basis if that works and afresh if not."""
        highs = self._highs
        for _ in range(2):
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            status = highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
                break
            highs.clearSolver()
        solution = highs.getSolution()
        if status == highspy.HighsModelStatus.kTimeLimit or not solution.dual_valid:
            raise Unsolved
        self.shortfall = highs.getObjectiveValue()
        self.pivots = int(highs.getInfoValue("simplex_iteration_count")[1])
        self._values, self._reduced = np.array(solution.col_value), np.array(solution.col_dual)
        self._row_duals, self._activity = np.array(solution.row_dual), np.array(solution.row_value)

    @property
    def weights(self) -> Floats:
        """The value of each duty."""
        return self._values[self._first :]

    @property
    def counts(self) -> Floats:
        """The value of each count that a node may bound."""
        return np.append(
            self._activity[: self.layout.used], self._values[1 : 1 + len(self._opening)]
        )

    @property
    def artificial(self) -> bool:
        """Whether the solution leans on an artificial variable."""
        return bool(self._values[self._artificial].sum() > 1e-6)

    def raise_penalty(self) -> bool:
        """Make the artificial variables dearer, unless they are at what the arithmetic can bear."""
        if self._penalty > 1e8 * self.layout.cost_unit:
            return False
        self._penalty *= 10
        costs = np.full(len(self._artificial), self._penalty)
        self._highs.changeColsCost(len(costs), self._artificial, costs)
        return True

    def usage(self) -> tuple[Columns, Floats, Ints]:
        """The duties in use, and for each of their pieces its value and its visits by place."""
        used = self.weights > 1e-7
        columns = self.columns.take(used)
        stops = columns.pieces.stops
        counts = np.zeros((len(stops), len(self.problem.data.service) + 1), np.int64)
        np.add.at(counts, (np.arange(len(stops))[:, None], stops), 1)
        counts[:, : len(self._opening)] = 0
        return columns, np.repeat(self.weights[used], columns.lengths), counts[:, :-1]

    def served(self) -> Floats:
        """By hospital and place, the share of the place that the hospital serves."""
        columns, weights, counts = self.usage()
        shares = np.zeros((len(self._opening), counts.shape[1]))
        np.add.at(shares, columns.pieces.facts[:, HOME].astype(int), counts * weights[:, None])
        return shares

    def duals(self) -> Duals:
        """The prices of the last solution. Signs are forced, so that the guarantee always holds."""
        layout, data, first = self.layout, self.problem.data, len(self._opening)
        dual = self._row_duals.copy()
        cost_weight = max(-dual[layout.cost], 0.0) / layout.cost_unit
        time_weight = max(-dual[layout.time], 0.0) / layout.time_unit
        side = np.where(dual > 0, self._lower, self._upper)
        dual[np.isinf(side)] = side[np.isinf(side)] = 0
        opening = cost_weight * data.opening_cost - (self._opening * dual).sum(axis=1)
        least_open = np.where(opening > 0, *self._open_range)
        terms = np.append(dual * side, opening * least_open)

        reward = np.zeros((first, first + data.site_count))
        reward[:, first:] = dual[layout.sites : layout.fixed]
        per_kg = np.where(np.isfinite(data.capacity), dual[layout.capacity : layout.cost], 0.0)
        reward += per_kg[:, None] / layout.load_unit * data.delivery
        added = dual[layout.fixed :]
        links = self.added[:, 0] < first
        np.add.at(reward, (self.added[links, 0], self.added[links, 1]), added[links])
        priced = ~links & (added < 0)
        cuts, numbers = self.added[priced], np.arange(priced.sum())[:, None]
        cuts_of = np.zeros((reward.shape[1] + 1, -(-len(cuts) // WORD)), np.int64)
        np.add.at(cuts_of, (cuts, numbers // WORD), 1 << numbers % WORD)

        by_trip = 0.0 if self.problem.waits else time_weight
        turnaround = by_trip * data.turnaround
        drone = dual[layout.drones_at : layout.trips_at] + dual[ALL_DRONES]
        drone += dual[layout.used : layout.fleet] + dual[layout.fleet : layout.capacity]
        prices = Prices(
            cost_weight=cost_weight,
            time_weight=by_trip,
            end_weight=time_weight - by_trip,
            reward=reward,
            trip=-dual[ALL_TRIPS] - dual[layout.trips_at : layout.used],
            piece=turnaround,
            duty=cost_weight * data.drone_cost - drone - turnaround,
            cuts_of=cuts_of[:-1],
            penalty=-added[priced],
        )
        rounding = 1e-13 * float(np.abs(terms).sum() + np.abs(reward).max(axis=0).sum())
        return Duals(
            prices, float(terms.sum()) - rounding, np.maximum(opening, 0) * (1 - least_open)
        )

    def promising(self, most: int) -> Flags:
        """The duties of least reduced cost, and at least all those of the basis."""
        reduced = self._reduced[self._first :]
        return reduced <= (
            max(np.partition(reduced, most)[most], 1e-7) if len(reduced) > most else np.inf
        )

    def binding(self) -> Flags:
        """Which added rows are tight."""
        return (self._upper - self._activity)[self.layout.fixed :] < 1e-6

    def shed_columns(self, most: int) -> None:
        """Drop all but the most promising duties. The solution stays optimal."""
        kept = self.promising(most)
        dropped = np.flatnonzero(~kept) + self._first
        self._highs.deleteCols(len(dropped), dropped.astype(np.int32))
        self.columns = self.columns.take(kept)
        self._values, self._reduced = (
            np.delete(self._values, dropped),
            np.delete(self._reduced, dropped),
        )

    def shed_rows(self, kept: Flags) -> None:
        """Drop added rows, which must be slack."""
        dropped = np.flatnonzero(~kept) + self.layout.fixed
        self._highs.deleteRows(len(dropped), dropped.astype(np.int32))
        self.added, self._opening = self.added[kept], np.delete(self._opening, dropped, axis=1)
        self._lower, self._upper = np.delete(self._lower, dropped), np.delete(self._upper, dropped)
        self._row_duals, self._activity = (
            np.delete(self._row_duals, dropped),
            np.delete(self._activity, dropped),
        )

    def probe(
        self, barred: Flags, count: int = -1, lower: float = 0.0, upper: float = 0.0
    ) -> float:
        """A guess at the rise in shortfall without some duties, or with a count bounded."""
        highs, rows = self._highs, self.layout.used
        basis = highs.getBasis()
        columns = (np.flatnonzero(barred) + self._first).astype(np.int32)
        zeros = np.zeros(len(columns))
        highs.changeColsBounds(len(columns), columns, zeros, zeros)
        if count >= rows:
            highs.changeColBounds(1 + count - rows, lower, upper)
        elif count >= 0:
            highs.changeRowBounds(count, lower, upper)
        highs.setOptionValue("simplex_iteration_limit", 60)
        highs.run()
        rise = highs.getObjectiveValue() - self.shortfall
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        highs.changeColsBounds(len(columns), columns, zeros, zeros + np.inf)
        if count >= rows:
            highs.changeColBounds(
                1 + count - rows, *(side[count - rows] for side in self._open_range)
            )
        elif count >= 0:
            highs.changeRowBounds(count, self._lower[count], self._upper[count])
        highs.setBasis(basis)
        return max(rise, 0.0)


def _sparse(block: Floats) -> tuple[int, Ints, Ints, Floats]:
    """A dense block's lines in the compressed form that HiGHS takes."""
    flat = np.flatnonzero(block != 0)
    starts = np.searchsorted(flat, np.arange(len(block)) * block.shape[1])
    return (
        len(flat),
        starts.astype(np.int32),
        (flat % block.shape[1]).astype(np.int32),
        block.ravel()[flat],
    )
