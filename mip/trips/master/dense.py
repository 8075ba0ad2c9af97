"""Linear programs of a few hundred rows, on a dense inverse of the basis.

A master is solved thousands of times, each after a small change. At this size HiGHS spends longer
on setting out than on pivots, and its sparse factors are no quicker than a dense matrix.
"""

import time
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master import simplex
from dlrp.mip.trips.master.linear import LinearProgram, OutOfTime, Result, Sparse, Unsolved
from dlrp.mip.trips.master.simplex import COST, LOWER, SENSE, UPPER, VALUE, Compressed, State

PIVOTS, MOST_ERROR = 400, 1e-6
"""After so many pivots, or at such an error, the basis is inverted afresh."""


class DenseProgram(LinearProgram):
    def __init__(self, spare: int) -> None:
        super().__init__(spare, simplex.WEIGHT + 1)
        self._matrix: tuple[Compressed, Compressed] | None = None
        self._basic, self._age = np.zeros(0, np.int64), PIVOTS  # pivots since the inversion
        self._set_inverse(np.zeros((0, 0)))

    def _set_inverse(self, inverse: Floats) -> None:
        self._inverse, self._rows = inverse, np.zeros((simplex.SPARE + 1, len(inverse)))
        self._rows[simplex.NORM] = np.einsum("ij,ij->i", inverse, inverse)

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._basic, self._matrix = self._basic + len(costs) * (self._basic >= self._width), None
        super().add_columns(costs, lower, upper, entries)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        height, added = len(self._basic), np.arange(len(lower)) + self._variables.shape[1]
        super().add_rows(lower, upper, entries)
        if self._age < PIVOTS:
            places = np.full(self._variables.shape[1], -1)
            places[self._basic] = np.arange(height)
            basic = np.flatnonzero((places := places[entries.owners]) >= 0)
            cells = height + entries.indices[basic].astype(int), places[basic]
            inverse = -np.eye(height + len(lower))
            inverse[:height, :height] = self._inverse
            simplex.add_products(*cells, entries.values[basic], inverse)
            self._set_inverse(inverse)
        self._basic, self._matrix = np.append(self._basic, added), None

    def delete(self, columns: Flags, rows: Flags) -> None:
        kept = ~np.append(columns, rows)
        basis, staying, self._matrix = self._senses()[kept], kept[self._basic], None
        super().delete(columns, rows)
        lost = self._basic[~staying] - len(columns)
        if self._age >= PIVOTS or not np.array_equal(np.sort(lost), np.flatnonzero(rows)):
            return self.resume(basis)
        self._basic = kept.cumsum()[self._basic[staying]] - 1
        if len(lost):  # each with its own row, which no other depends on
            self._set_inverse(self._inverse[staying].compress(~rows, axis=1))

    def solve(self, seconds: float, enough: float) -> Result:
        deadline, pivots = time.monotonic() + seconds, 0
        shortlist = np.empty(self._variables.shape[1], np.uint32)
        for _ in range(20 + len(self._basic) // 5):
            if self._age >= PIVOTS:
                self._invert()
            objective, miss, gain, error = simplex.evaluate(state := self._state())
            # The objective is a bound only at feasible prices.
            room = enough - objective if gain < 100 * simplex.JITTER else np.inf
            dual, sound = miss > simplex.TOLERANCE, error < MOST_ERROR
            if sound and (room < 0 if dual else gain <= simplex.TOLERANCE):
                values, reduced = self._variables[[VALUE, simplex.REDUCED], : self._width]
                sums, duals = self._variables[VALUE, self._width :], self._rows[simplex.DUAL]
                return Result(objective, pivots, values, reduced, sums.copy(), duals.copy())
            made = simplex.pivot(state, shortlist, dual, room, PIVOTS) if sound else -1
            self._age, pivots = self._age + made if made >= 0 else PIVOTS, pivots + max(made, 0)
            if time.monotonic() > deadline:
                raise OutOfTime
        raise Unsolved("the dense simplex is stuck")

    def probe(self, row: int, lower: float, upper: float, pivots: int, enough: float) -> float:
        state = State._make(map(copy, self._state()))  # which leaves the matrices shared
        state.variables[LOWER : UPPER + 1, self._width + row] = lower, upper
        costs, values = state.variables[COST], state.variables[VALUE]
        shortlist = np.empty(len(costs), np.uint32)
        is_stuck = simplex.pivot(state, shortlist, True, enough - costs @ values, pivots) < 0
        return np.inf if is_stuck else float(costs @ values)

    def _state(self) -> State:
        if self._matrix is None:
            own = np.arange(len(self._basic), dtype=np.uint32)
            columns, rows, values = self._joined(self._width + own, own, -np.ones(len(own)))
            by_column = simplex.compressed(self._variables.shape[1], columns, rows, values)
            self._matrix = by_column, simplex.compressed(len(own), rows, columns, values)
        return State(*self._matrix, self._variables, self._rows, self._basic, self._inverse)

    def _invert(self) -> None:
        """Begin with the rows' own variables, and bring in the columns that are to be basic."""
        height, width = len(self._basic), self._width
        wanted, free = self._senses() == np.inf, self._variables[LOWER, :width] == -np.inf
        self._basic, self._age = width + np.arange(height), 0
        self._set_inverse(-np.eye(height))
        # A free column has no limit to rest at, so it must get in.
        simplex.enter(self._state(), np.flatnonzero(free), np.where(wanted[width:], 1e-3, 1.0))
        ease = 1.0 * (~wanted[width:] & (self._basic >= width))
        simplex.enter(self._state(), np.flatnonzero(wanted[:width] & ~free), ease)
        np.minimum(self._variables[SENSE], 1, out=self._variables[SENSE])

    def basic(self) -> Ints:
        return self._basic

    def basis(self) -> Any:
        return self._senses() if (self._basic < self._width).any() else None

    def _senses(self) -> NDArray[np.float16]:
        """Those of the basic variables are infinite."""
        senses = self._variables[SENSE].astype(np.float16)
        senses[self._basic] = np.inf
        return senses

    def resume(self, basis: Any) -> None:
        if isinstance(basis, np.ndarray):
            self._variables[SENSE], self._age = basis, PIVOTS
            height = len(basis) - self._width
            self._basic = np.resize(np.flatnonzero(basis == np.inf), height)


def precompile() -> None:
    """Have numba compile, or load, the simplex's kernels."""
    program, one, starts = DenseProgram(1), np.ones(1), np.arange(2, dtype=np.int32)
    program.add_rows(one, one, Sparse(starts[:1], starts[:0], one[:0]))
    program.add_columns(one, 0 * one, one, Sparse(starts, starts[:1], one))
    program.solve(np.inf, np.inf)
