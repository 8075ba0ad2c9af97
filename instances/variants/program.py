"""The small integer program over a variant's own variables that is left once a plan is fixed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dlrp.instances.errors import SolverError
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.network import Floats
from dlrp.instances.variants.compiled import Variant

STEP = 0.01
"""The resolution of a second objective."""

_MOST_CHOICES = 500
"""A continuous variable can trade one objective for the other without end. After so many choices,
as many more are spread over the rest."""

_SLACK = 1e-9


class Program:
    """``prices`` has each variable's part in the cost, and in the second objective.

    The methods take ``fixed``: what the plan itself contributes to each row.
    """

    def __init__(self, variant: Variant) -> None:
        variables, count = variant.variables, len(variant.rows)
        self.prices = np.zeros((2, len(variables)))
        entries = []
        for k in range(len(variables)):
            for line, value in variant.columns.get(("variable", k, -1, -1, -1), ()):
                if line < count:
                    entries.append((line, k, value))
                else:
                    self.prices[line - count, k] += value
        table = np.array(sorted(entries), dtype=float).reshape(-1, 3)
        self._row, self._column = table[:, :2].T.astype(np.int32)
        self._value = table[:, 2]
        self.lower, self.upper = np.array([r[2:] for r in variant.rows], float).reshape(-1, 2).T
        self._box = np.array([(v.lower, v.upper) for v in variables], float).reshape(-1, 2).T
        self._whole = np.array([v.is_integer for v in variables], dtype=bool)
        self._used = np.unique(self._row)
        self.plain = np.setdiff1d(np.arange(count), self._used)
        """The rows with no own variable."""
        self._separate = len(self._used) == len(self._row)
        self._may_trade = not self._separate or (self.prices[0] * self.prices[1] < 0).any()

    def activity(self, fixed: Floats, values: Floats) -> Floats:
        """What each row comes to."""
        return fixed + np.bincount(self._row, self._value * values[self._column], len(fixed))

    def cheapest(self, fixed: Floats, second_at_most: float = math.inf) -> Floats | None:
        """The values of least cost, and then of least second. ``None`` if the rows allow none."""
        if self._separate:
            values = self._one_by_one(fixed, self.prices)
            if values is None or self.prices[1] @ values <= second_at_most + _SLACK:
                return values
            if not self._may_trade:
                return None
        return self._in_turn(self._solver(fixed), (0, 1), second_at_most)

    def efficient(self, fixed: Floats) -> Iterator[Floats]:
        """Each choice that no other beats in both objectives, from the cheapest on."""
        values = self.cheapest(fixed)
        if values is None:
            return
        yield values
        if not (self._may_trade and self.prices[0].any() and self.prices[1].any()):
            return
        solver, second = self._solver(fixed), self.prices[1]
        best = self._in_turn(solver, (1, 0))
        step, count = STEP, 0
        while best is not None and (left := second @ (values - best)) > _SLACK:
            count += 1
            step = max(STEP, left / _MOST_CHOICES) if count == _MOST_CHOICES else step
            found = self._in_turn(solver, (0, 1), second @ values - step) if left > step else None
            yield (values := best if found is None else found)

    def rays(self) -> Iterator[int | None]:
        """For each objective, a variable that can lower it without end, if there is one."""
        for prices in self.prices:
            falling = None
            if (np.isinf(np.where(prices > 0, *self._box)) & (prices != 0)).any():
                rows = (np.where(np.isinf(limit), limit, 0.0) for limit in (self.lower, self.upper))
                box = np.where(np.isinf(self._box), np.sign(self._box), 0.0)
                ray = _minimise(self._highs(*rows, box=box, whole=self._whole & False), prices)
                if ray is not None and prices @ ray < -1e-9 * np.abs(prices[prices != 0]).min():
                    falling = int((prices * ray).argmin())
            yield falling

    def _one_by_one(self, fixed: Floats, prices: Floats) -> Floats | None:
        """Where no row has two variables, each has an interval to itself."""
        ends = (np.array([self.lower, self.upper])[:, self._row] - fixed[self._row]) / self._value
        low, high = np.where(self._value > 0, ends, ends[::-1])
        slack, whole = TOLERANCE / np.abs(self._value), self._whole[self._column]
        lower, upper = self._box.copy()
        np.maximum.at(lower, self._column, np.where(whole, np.ceil(low - slack), low))
        np.minimum.at(upper, self._column, np.where(whole, np.floor(high + slack), high))
        price = np.where(prices[0] != 0, prices[0], prices[1])
        wanted = np.where(price > 0, lower, np.where(price < 0, upper, 0.0))
        values = np.clip(np.clip(wanted, lower, upper), *self._box) + 0.0
        fits = (self._box[0] <= self._box[1]).all()
        return values if fits and not len(self.broken(fixed, values, self._used)) else None

    def broken(self, fixed: Floats, values: Floats, rows: Any) -> Any:
        """Those of these rows that do not hold."""
        reached = self.activity(fixed, values)[rows]
        holds = (self.lower[rows] - TOLERANCE <= reached) & (
            reached <= self.upper[rows] + TOLERANCE
        )
        return rows[~holds]

    def at_fault(self, fixed: Floats) -> Sequence[int]:
        """Rows that no values satisfy together, and of which none can be spared."""
        solver, needed = self._solver(fixed), []
        for position, row in enumerate(self._used.tolist()):
            solver.changeRowBounds(position, -math.inf, math.inf)
            if _minimise(solver, 0 * self.prices[0]) is not None:
                limits = self.lower[row] - fixed[row], self.upper[row] - fixed[row]
                solver.changeRowBounds(position, *limits)
                needed.append(row)
        return needed

    def _solver(self, fixed: Floats) -> Any:
        return self._highs(self.lower - fixed, self.upper - fixed, box=self._box, whole=self._whole)

    def _highs(self, lower: Floats, upper: Floats, *, box: Floats, whole: Any) -> Any:
        """The program, with the two objectives as its last rows."""
        import highspy

        solver, columns = highspy.Highs(), np.arange(len(whole), dtype=np.int32)
        for option, value in (
            ("output_flag", False),
            ("threads", 1),  # HiGHS fails if one thread asks for two different numbers
            ("mip_rel_gap", 0.0),
            ("mip_abs_gap", 1e-7),
            ("mip_feasibility_tolerance", 1e-8),
            ("mip_heuristic_run_feasibility_jump", False),  # it takes longer than all the rest
        ):
            solver.setOptionValue(option, value)
        solver.addVars(len(columns), *box)
        solver.changeColsIntegrality(len(columns), columns, whole.astype(np.uint8))
        used, starts = self._used, np.searchsorted(self._row, self._used).astype(np.int32)
        entries = len(self._row), starts, self._column, self._value
        solver.addRows(len(used), lower[used], upper[used], *entries)
        for prices in self.prices:
            priced = columns[prices != 0]
            solver.addRow(-math.inf, math.inf, len(priced), priced, prices[priced])
        return solver

    def _in_turn(
        self, solver: Any, order: tuple[int, int], second_at_most: float = math.inf
    ) -> Floats | None:
        """Minimise one objective, and then the other while that stays."""
        first, then = order
        cost_row = len(self._used)
        solver.changeRowBounds(cost_row, -math.inf, math.inf)
        solver.changeRowBounds(cost_row + 1, -math.inf, second_at_most)
        values = _minimise(solver, self.prices[first])
        if values is not None and self.prices[then].any():
            solver.changeRowBounds(cost_row + first, -math.inf, self.prices[first] @ values)
            tied = _minimise(solver, self.prices[then])
            values = values if tied is None else tied
        return None if values is None else np.where(self._whole, values.round(), values) + 0.0


def _minimise(solver: Any, prices: Floats) -> Floats | None:
    import highspy

    solver.changeColsCost(len(prices), np.arange(len(prices), dtype=np.int32), prices)
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return np.array(solver.getSolution().col_value)
    if status.name not in ("kInfeasible", "kUnboundedOrInfeasible"):
        raise SolverError(f"HiGHS could not set the variant's variables: {status.name}")
    return None
