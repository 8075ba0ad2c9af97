"""HiGHS, driven directly: it keeps its model between solves and can be stopped at any moment."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.program import COST, TIME, Program
from dlrp.mip.solvers import Answer, Ending, Request

_GRACE_S = 0.7
"""How long a solve may run past its budget before it is left behind."""

_TUNING = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""These models yield to many cheap nodes. An older HiGHS ignores the options that it lacks."""

_STATUS = highspy.HighsModelStatus
_ENDINGS = {
    _STATUS.kOptimal: Ending.OPTIMAL,
    _STATUS.kInfeasible: Ending.INFEASIBLE,
    _STATUS.kTimeLimit: Ending.STOPPED,
    _STATUS.kInterrupt: Ending.STOPPED,
}


def load(program: Program, relaxed: bool = False) -> Any:
    """A silent HiGHS that holds the program, or its linear relaxation, with no objective yet."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    matrix, count = program.matrix, len(program.lower)
    highs.addVars(count, program.lower, program.upper)
    limits = (program.row_lower, program.row_upper)
    status = highs.addRows(
        matrix.shape[0], *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model: a coefficient is too large or not a number")
    if not relaxed:
        highs.changeColsIntegrality(count, np.arange(count), program.integer.astype(np.uint8))
    return highs


def aim(highs: Any, objective: Floats, most_cost: float, most_time: float) -> None:
    """Set what HiGHS minimises, and the limits on cost and time."""
    highs.changeColsCost(len(objective), np.arange(len(objective)), objective)
    highs.changeRowBounds(COST, -math.inf, most_cost)
    highs.changeRowBounds(TIME, -math.inf, most_time)


def run(highs: Any, budget: Budget) -> Ending | None:
    """Solve within the budget. ``None`` means that HiGHS overran it, and is still busy.

    Each solve has a thread of its own, because HiGHS fixes its number of threads once for each
    calling thread, and so that one that does not stop can be left behind.
    """

    def interrupt(event: Any) -> None:
        event.interrupt(budget.spent)

    if budget.spent:
        return Ending.STOPPED
    events = (highs.cbMipInterrupt, highs.cbSimplexInterrupt)
    for event in events:
        event.subscribe(interrupt)
    highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining)
    # Not a daemon: Python aborts if it exits while HiGHS is calling back.
    worker = threading.Thread(target=highs.run, name="highs", daemon=False)
    worker.start()
    while worker.is_alive() and not budget.spent:
        worker.join(0.05)
    if worker.is_alive():
        highs.setOptionValue("time_limit", 0.0)  # presolve watches the clock, not the callbacks
    worker.join(_GRACE_S)
    if worker.is_alive():
        return None
    for event in events:
        event.unsubscribe(interrupt)
    return _ENDINGS.get(highs.getModelStatus(), Ending.FAILED)


def complete(program: Program, columns: Ints, values: Floats, budget: Budget) -> Floats | None:
    """The cheapest and fastest solution with these columns at these values, if there is one."""
    if np.any(values < program.lower[columns]) or np.any(values > program.upper[columns]):
        return None
    highs = load(program)
    aim(highs, program.objective("cost") + program.objective("time"), math.inf, math.inf)
    highs.changeColsBounds(len(columns), columns, values, values)
    if run(highs, budget) is not Ending.OPTIMAL:
        return None
    return np.array(highs.getSolution().col_value)


def largest_sum(
    program: Program, columns: Sequence[int], most_cost: float, most_time: float, budget: Budget
) -> float:
    """A bound on the sum of these columns within the limits, from the linear relaxation."""
    highs = load(program, relaxed=True)
    objective = np.zeros(len(program.lower))
    objective[list(columns)] = -1.0
    aim(highs, objective, most_cost, most_time)
    return -highs.getObjectiveValue() if run(highs, budget) is Ending.OPTIMAL else math.inf


class HighsSolver:
    """One HiGHS model, of which each request changes only the objective and some bounds."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._highs: Any = None

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""
        highs = self._highs = self._highs or load(self._program)
        self._prepare(request)
        solutions: list[Floats] = []
        bound = -math.inf

        def keep_solution(event: Any) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        def keep_bound(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound

        highs.cbMipImprovingSolution.subscribe(keep_solution)
        highs.cbMipInterrupt.subscribe(keep_bound)
        if (ending := run(highs, budget)) is None:
            self.close()
            return Answer(Ending.STOPPED, tuple(solutions), bound)
        highs.cbMipImprovingSolution.unsubscribe(keep_solution)
        highs.cbMipInterrupt.unsubscribe(keep_bound)
        info = highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            solutions.append(np.array(highs.getSolution().col_value))
        if info.valid and info.mip_node_count >= 0:
            bound = info.mip_dual_bound
        elif ending is Ending.OPTIMAL:  # a model whose integers were all relaxed
            bound = info.objective_function_value
        message = highs.modelStatusToString(highs.getModelStatus())
        return Answer(ending, tuple(solutions), bound, message)

    def close(self) -> None:
        """Free the model."""
        self._highs = None

    def _prepare(self, request: Request) -> None:
        highs, program = self._highs, self._program
        highs.clearSolver()
        aim(highs, program.objective(request.goal), request.most_cost, request.most_time)
        upper = program.upper.copy()
        upper[list(request.zeros)] = 0.0
        highs.changeColsBounds(len(upper), np.arange(len(upper)), program.lower, upper)
        options = {
            **_TUNING,
            "mip_abs_gap": request.gap,
            "presolve": "on" if request.presolve else "off",
            "mip_feasibility_tolerance": 1e-9 if request.tight else 1e-6,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if request.start is not None:
            start = highspy.HighsSolution()
            start.col_value = request.start.tolist()
            highs.setSolution(start)
