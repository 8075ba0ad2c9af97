"""Large linear programs, solved roughly by the primal-dual hybrid gradient method.

A vertex of a large master has extreme duals, which each round of columns corrects in only a few
places. This method moves all duals from where they were, and only as far as the columns call for.
It is the reflected Halpern variant, restarted at each solve.
"""

from typing import Any

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.trips.master.linear import COST, LOWER, UPPER, VALUE, LinearProgram, Result
from dlrp.mip.trips.master.simplex import Compressed, Unsigned, compressed

FOUND, STEP, NOW, ORIGIN = range(VALUE, VALUE + 4)
"""Of a column's value, or a row's dual. A row's ``COST`` is room for its sum."""

REVIEW = 16


class FirstOrderProgram(LinearProgram):
    """It has no basis, and comes nearer to the optimum with each solve."""

    def __init__(self, iterations: int, balance: float, spare: int) -> None:
        """A dual moves by ``balance`` for each unit that a value does."""
        super().__init__(spare, ORIGIN + 1)
        self._iterations, self._balance, self._held = iterations, balance, 0

    def hold_duals(self, duals: Floats) -> None:
        """Fix those of the first rows, which makes them terms of the objective."""
        self._held = len(duals)
        self._variables[FOUND, self._width :][: self._held] = duals

    def solve(self, seconds: float, enough: float) -> Result:
        """The objective is the Lagrangian's value, whose error is of the second order."""
        (owners, indices, entries), width = self._entries, self._width
        columns, rows = (part.copy() for part in np.hsplit(self._variables, [width]))
        is_held, height = indices < self._held, rows.shape[1]
        columns[COST] -= np.bincount(owners, rows[FOUND][indices] * entries * is_held, width)
        # Pock and Chambolle's steps, for rows whose largest entry is 1.
        np.maximum.at(largest := np.zeros(height), indices, sizes := np.abs(entries) * ~is_held)
        scale, step = _inverted(largest), 0.99 * self._balance
        columns[STEP] = 0.99 / self._balance
        columns[STEP] *= _inverted(np.bincount(owners, scale[indices] * sizes, width))
        rows[STEP] = step * scale * _inverted(np.bincount(indices, sizes, height))
        columns[NOW:], rows[NOW:] = columns[FOUND], rows[FOUND]
        moving = compressed(width, owners[~is_held], indices[~is_held], entries[~is_held])
        awake = np.empty(width, np.uint32)
        _iterate(moving, columns, rows, awake, self._iterations, self._balance / 100)
        values, duals = columns[FOUND], rows[FOUND]
        self._variables[FOUND] = np.append(values, duals)
        reduced = columns[COST] - np.bincount(owners, duals[indices] * entries * ~is_held, width)
        sums = np.bincount(indices, values[owners] * entries, height).astype(float)
        limits = np.where(duals > 0, rows[LOWER], np.where(duals < 0, rows[UPPER], 0.0))
        return Result(duals @ limits + reduced @ values, 1, values, reduced, sums, duals)

    def basic(self) -> Ints:
        """The columns that have a value, and the rows that have no dual."""
        is_column = np.arange(self._variables.shape[1]) < self._width
        return np.flatnonzero((self._variables[FOUND] != 0) == is_column)

    def basis(self) -> Any:
        return (self._variables[FOUND].copy(),)

    def resume(self, basis: Any) -> None:
        if isinstance(basis, tuple):
            [self._variables[FOUND]] = basis


def _inverted(sizes: Floats | Ints) -> Floats:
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
