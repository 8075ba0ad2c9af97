"""What the master asks of a linear programming solver. No proof rests on its answers."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints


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


class LinearProgram(Protocol):
    """A minimisation that goes on from its last basis after any change."""

    spare: int  # the idle columns for each row that cost it less than finding them again

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None: ...

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        """The ``entries`` are by column too."""

    def delete_columns(self, dropped: Flags) -> None: ...

    def delete_rows(self, dropped: Flags) -> None: ...

    def fix(self, columns: Ints, value: float) -> None: ...

    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    def set_limits(self, row: int, lower: float, upper: float) -> None: ...

    def solve(self, seconds: float, enough: float) -> Result:
        """It may stop at prices which show that the optimum is above ``enough``."""

    def probe(self, row: int, lower: float, upper: float, pivots: int, enough: float) -> float:
        """The objective after so many dual pivots, if a free row had these limits."""

    def basic(self) -> Ints:
        """The basic variables. Those of the rows are numbered after the columns."""

    def basis(self) -> Any:
        """What ``resume`` takes. Another kind of solver ignores it."""

    def resume(self, basis: Any) -> None: ...
