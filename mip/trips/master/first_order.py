"""Large linear programs, solved roughly by the primal-dual hybrid gradient method.

A vertex of a large master has extreme duals, which each round of columns corrects in only a few
places. This method moves all duals from where they were, and only as far as the columns call for.
It is the reflected Halpern variant, restarted at each solve.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.trips.master.linear import Result, Sparse
from dlrp.mip.trips.master.simplex import Compressed, Unsigned

COST, LOWER, UPPER, FOUND, STEP, NOW, ORIGIN = range(7)
"""The quantities of a column, and of a row. A row's ``COST`` is room for its sum."""

REVIEW = 16


class FirstOrderProgram:
    """A ``LinearProgram`` without a basis, which comes nearer to the optimum with each solve."""

    def __init__(self, iterations: int, balance: float, spare: int) -> None:
        """A dual moves by ``balance`` for each unit that a value does."""
        self._matrix, self._iterations, self._balance = csc_array((0, 0)), iterations, balance
        self.spare = spare
        self._columns, self._rows = np.zeros((2, ORIGIN + 1, 0))
        self._held = 0

    def hold_duals(self, duals: Floats) -> None:
        """Fix those of the first rows, which makes them terms of the objective."""
        self._held = len(duals)
        self._rows[FOUND, : self._held] = duals

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        added = csc_array(entries[::-1], (self._matrix.shape[0], len(costs)))
        self._matrix = hstack((self._matrix, added), format="csc")
        self._columns = _appended(self._columns, costs, lower, upper)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        added = csc_array(entries[::-1], (len(lower), self._matrix.shape[1]))
        self._matrix = vstack((self._matrix, added), format="csc")
        self._rows = _appended(self._rows, np.zeros(len(lower)), lower, upper)

    def delete_columns(self, dropped: Flags) -> None:
        self._matrix, self._columns = self._matrix[:, ~dropped], self._columns.compress(~dropped, 1)

    def delete_rows(self, dropped: Flags) -> None:
        self._matrix, self._rows = self._matrix[~dropped], self._rows.compress(~dropped, 1)

    def fix(self, columns: Ints, value: float) -> None:
        self._columns[LOWER : FOUND + 1, columns] = value

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._columns[COST, columns] = costs

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._rows[LOWER : UPPER + 1, row] = lower, upper

    def solve(self, seconds: float, enough: float) -> Result:
        """The objective is the Lagrangian's value, whose error is of the second order."""
        matrix, columns, rows, held = self._matrix, self._columns.copy(), self._rows, self._held
        columns[COST] -= rows[FOUND, :held] @ matrix[:held]
        moving, free = matrix[held:], rows[:, held:].copy()
        # Pock and Chambolle's steps, for rows whose largest entry is 1.
        sizes = abs(moving)
        scale = _inverted(sizes.max(axis=1).toarray().ravel())
        columns[STEP] = 0.99 / self._balance * _inverted(scale @ sizes)
        free[STEP] = 0.99 * self._balance * scale * _inverted(sizes.sum(axis=1))
        by_column = moving.indptr.astype(np.uint32), moving.indices.astype(np.uint32), moving.data
        columns[NOW:], free[NOW:] = columns[FOUND], free[FOUND]
        awake = np.empty(columns.shape[1], np.uint32)
        _iterate(by_column, columns, free, awake, self._iterations, self._balance / 100)
        values, duals = columns[FOUND], np.append(rows[FOUND, :held], free[FOUND])
        self._columns[FOUND], rows[FOUND] = values, duals
        reduced = self._columns[COST] - duals @ matrix
        limits = np.where(duals > 0, rows[LOWER], np.where(duals < 0, rows[UPPER], 0.0))
        return Result(duals @ limits + reduced @ values, 1, values, reduced, matrix @ values, duals)

    def basic(self) -> Ints:
        """The columns that have a value, and the rows that have no dual."""
        return np.flatnonzero(np.append(self._columns[FOUND] != 0, self._rows[FOUND] == 0))

    def basis(self) -> Any:
        return self._columns[FOUND].copy(), self._rows[FOUND].copy()

    def resume(self, basis: Any) -> None:
        if isinstance(basis, tuple):
            self._columns[FOUND], self._rows[FOUND] = basis


def _appended(table: Floats, costs: Floats, lower: Floats, upper: Floats) -> Floats:
    state = np.zeros((ORIGIN - UPPER, len(costs)))
    return np.hstack((table, np.vstack((costs, lower, upper, state))))


def _inverted(sizes: Floats) -> Floats:
    return np.divide(1.0, sizes, out=np.zeros(len(sizes)), where=sizes > 0)


@kernel(**ENTRY, fastmath={"reassoc", "contract"})
def _iterate(
    matrix: Compressed, columns: Floats, rows: Floats, awake: Unsigned, steps: int, margin: float
) -> None:
    """Each iterate is reflected in the point that a step finds, and drawn back to the origin.

    Most columns rest at 0, and are looked at only now and then.
    """
    (starts, indices, entries), prices, sums = matrix, rows[NOW], rows[COST]
    count = 0
    for iteration in range(steps):
        pull, is_review = 1 / (iteration + 2), iteration % REVIEW == 0
        looked_at, count = len(awake) if is_review else count, 0
        for slot in range(looked_at):
            k = np.uint32(slot) if is_review else awake[slot]
            reduced, now = columns[COST, k], columns[NOW, k]
            for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
                reduced -= entries[entry] * prices[indices[entry]]
            moved = now - columns[STEP, k] * reduced
            found = least(most(moved, columns[LOWER, k]), columns[UPPER, k])
            reflected, columns[FOUND, k] = 2 * found - now, found
            columns[NOW, k] = reflected + pull * (columns[ORIGIN, k] - reflected)
            awake[count], count = k, count + (reduced < margin or columns[NOW, k] != 0)
            if reflected:
                for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
                    sums[indices[entry]] += entries[entry] * reflected
        for k in range(len(prices)):
            step = most(rows[STEP, k], 1e-300)
            at_lower = prices[k] + step * (rows[LOWER, k] - sums[k])
            at_upper = prices[k] + step * (rows[UPPER, k] - sums[k])
            rows[FOUND, k] = found = least(most(at_lower, 0.0), at_upper)
            reflected, sums[k] = 2 * found - prices[k], 0.0
            prices[k] = reflected + pull * (rows[ORIGIN, k] - reflected)
