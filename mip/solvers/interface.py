"""What the epsilon-constraint loop asks of a MIP solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Literal, Protocol

import numpy as np
from scipy.sparse import csr_array, vstack

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.budget import Budget

Goal = Literal["cost", "time"]
COST, TIME = 0, 1
"""The rows that hold the two objectives, free until a request limits them."""

CLOCK = 2
"""Where something else takes the place of time, the free row that still holds the time."""


@dataclass(frozen=True)
class Program:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    Column 0 is fixed at 1, and carries the constant terms of the objectives.
    """

    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    def objective(self, goal: Goal) -> Floats:
        """The coefficients of one objective."""
        return self.matrix[[COST if goal == "cost" else TIME]].toarray()[0]

    def within(self, most_cost: float, most_time: float, zeros: tuple[int, ...] = ()) -> "Program":
        """The program with limits on its objectives, and with some columns held at 0."""
        row_upper, upper = self.row_upper.copy(), self.upper.copy()
        row_upper[[COST, TIME]], upper[list(zeros)] = (most_cost, most_time), 0.0
        return replace(self, row_upper=row_upper, upper=upper)

    def with_cost_in(self, unit: float) -> "Program":
        """The program with its costs counted in another unit."""
        matrix = self.matrix.copy()
        matrix.data[matrix.indptr[COST] : matrix.indptr[COST + 1]] /= unit
        return replace(self, matrix=matrix)

    def with_rows(self, rows: csr_array, lower: Floats, upper: Floats) -> "Program":
        """The program with more rows."""
        return replace(
            self,
            matrix=vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_fixed(self, columns: Ints, values: Floats) -> "Program":
        """The program with these columns held at these values, if their bounds allow it."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def no_worse_than(self, cost: float, time_s: float) -> "Program":
        """The program within these values, and a solver's rounding of them."""
        cost, time_s = (value + 1e-7 + 1e-12 * abs(value) for value in (cost, time_s))
        return self.within(cost, time_s)

    def score(self, values: Floats) -> tuple[float, float]:
        """The cost and the time of a solution, as the model counts them."""
        cost, time_s = self.matrix[[COST, TIME]] @ values
        return float(cost), float(time_s)


class Termination(Enum):
    """How a solve ended, whatever the solver's own words for it."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Request:
    """Minimise one objective, to an absolute gap, within limits on both.

    ``start`` is a complete solution. ``zeros`` are columns known to be 0 within the limits.
    ``tight`` asks for the smallest tolerances that the solver can bear.
    """

    goal: Goal
    gap: float
    most_cost: float = math.inf
    most_time: float = math.inf
    start: Floats | None = None
    zeros: tuple[int, ...] = ()
    tight: bool = False
    presolve: bool = True


@dataclass(frozen=True)
class Answer:
    """The solutions met, best last, and a bound on the goal within the request's limits."""

    termination: Termination
    solutions: tuple[Floats, ...] = ()
    bound: float = -math.inf
    message: str = ""


class Solver(Protocol):
    """A solver that holds one program. One thread uses it at a time."""

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""

    def close(self) -> None:
        """Free whatever the solver holds."""


SolverMaker = Callable[[Program], Solver]
