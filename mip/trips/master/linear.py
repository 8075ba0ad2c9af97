"""What the master asks of a linear programming solver. No proof rests on its answers."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints

COST, LOWER, UPPER, VALUE = range(4)
"""The first quantities of a variable."""


class Unsolved(Exception):
    """A linear program got no usable solution, or a node ran out of ways to go on."""


class OutOfTime(Exception):
    """The run has ended."""


class Sparse(NamedTuple):
    """A matrix, column by column: where each starts, and its entries."""

    starts: NDArray[np.int32]
    indices: NDArray[np.int32]
    values: Floats

    @property
    def owners(self) -> NDArray[np.int32]:
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))


class Result(NamedTuple):
    """``values`` and ``reduced`` are by column, ``sums`` and ``duals`` by row."""

    objective: float
    pivots: int
    values: Floats
    reduced: Floats
    sums: Floats
    duals: Floats


class LinearProgram(ABC):
    """A minimisation that goes on from its last solution after any change.

    Its *variables* are the columns, and then the rows' sums. They are kept here, with the entries,
    for a solver that has no store of its own.
    """

    def __init__(self, spare: int, quantities: int = 0) -> None:
        self.spare = spare  # the idle columns for each row that cost less than finding them again
        self._variables, self._width, none = np.zeros((quantities, 0)), 0, np.zeros(0, np.uint32)
        self._entries: tuple[NDArray[Any], ...] = none, none, np.zeros(0)  # column, row and value

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._insert(self._width, costs, lower, upper)
        self._entries = self._joined(self._width + entries.owners, *entries[1:])
        self._width += len(costs)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        """The ``entries`` are by column too."""
        self._insert(end := self._variables.shape[1], 0.0, lower, upper)
        rows = end - self._width + entries.indices
        self._entries = self._joined(entries.owners, rows, entries.values)

    def _insert(self, at: int, costs: Floats | float, lower: Floats, upper: Floats) -> None:
        added = np.zeros((len(self._variables), len(lower)))
        added[COST], added[LOWER], added[UPPER] = costs, lower, upper
        self._variables = np.hstack((self._variables[:, :at], added, self._variables[:, at:]))

    def _joined(self, *more: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        pairs = zip(self._entries, more, strict=True)
        return tuple(np.append(old, new.astype(old.dtype)) for old, new in pairs)

    def delete(self, columns: Flags, rows: Flags) -> None:
        kept, (owners, indices, values) = ~np.append(columns, rows), self._entries
        left, numbers = kept[owners] & ~rows[indices], kept.cumsum(dtype=np.uint32) - np.uint32(1)
        self._width -= int(columns.sum())
        row_numbers = numbers[len(columns) :] - np.uint32(self._width)
        self._entries = numbers[owners[left]], row_numbers[indices[left]], values[left]
        self._variables = self._variables.compress(kept, axis=1)

    def fix(self, columns: Ints, value: float) -> None:
        self._variables[LOWER : VALUE + 1, columns] = value

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._variables[COST, columns] = costs

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._variables[LOWER : UPPER + 1, self._width + row] = lower, upper

    def probe(self, row: int, lower: float, upper: float, pivots: int, enough: float) -> float:
        """The objective after so many dual pivots, if a free row had these limits."""
        raise NotImplementedError

    @abstractmethod
    def solve(self, seconds: float, enough: float) -> Result:
        """It may stop at prices which show that the optimum is above ``enough``."""

    @abstractmethod
    def basic(self) -> Ints:
        """The basic variables."""

    @abstractmethod
    def basis(self) -> Any:
        """What ``resume`` takes."""

    @abstractmethod
    def resume(self, basis: Any) -> None:
        """That of another kind of solver is ignored."""
