"""What the epsilon-constraint loop asks of a MIP solver, and which solvers there are."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import TYPE_CHECKING, Protocol

from dlrp.instances.arrays import Floats
from dlrp.instances.runtime.budget import Budget

if TYPE_CHECKING:
    from dlrp.mip.program import Goal, Program


class Ending(Enum):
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

    goal: "Goal"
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

    ending: Ending
    solutions: tuple[Floats, ...] = ()
    bound: float = -math.inf
    message: str = ""


class Solver(Protocol):
    """A solver that holds one program. One thread uses it at a time."""

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""

    def close(self) -> None:
        """Free whatever the solver holds."""


SolverMaker = Callable[["Program"], Solver]


def require_solver(name: str) -> SolverMaker:
    """What makes the solver of this name. If it is not installed, say which ones are."""
    if name.lower() == "highs":
        from dlrp.mip.highs import HighsSolver

        return HighsSolver
    from dlrp.mip.external import ExternalSolver
    from dlrp.mip.pyomo_solver import find_interface

    return partial(ExternalSolver, find_interface(name))
