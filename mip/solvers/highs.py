"""HiGHS, driven directly: so that it shows its solutions and can be stopped at any moment."""

import math
import threading
from typing import Any

import highspy
import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.solvers.interface import Answer, Program, Request, Termination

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
_TERMINATIONS = {
    _STATUS.kOptimal: Termination.OPTIMAL,
    _STATUS.kInfeasible: Termination.INFEASIBLE,
    _STATUS.kTimeLimit: Termination.STOPPED,
    _STATUS.kInterrupt: Termination.STOPPED,
}


def load(program: Program, objective: Floats, relaxed: bool = False) -> Any:
    """A silent HiGHS that minimises over the program, or over its linear relaxation."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    matrix, count = program.matrix, len(program.lower)
    highs.addVars(count, program.lower, program.upper)
    highs.changeColsCost(count, np.arange(count), objective)
    limits = (program.row_lower, program.row_upper)
    status = highs.addRows(
        matrix.shape[0], *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model: a coefficient is too large or not a number")
    if not relaxed:
        highs.changeColsIntegrality(count, np.arange(count), program.integer.astype(np.uint8))
    return highs


def run(highs: Any, budget: Budget) -> Termination | None:
    """Solve a freshly loaded model. ``None`` means that HiGHS overran the budget, and is busy.

    Each solve has a thread of its own, because HiGHS fixes its number of threads once for each
    calling thread, and so that one that does not stop can be left behind.
    """

    def interrupt(event: Any) -> None:
        event.interrupt(budget.spent)

    if budget.spent:
        return Termination.STOPPED
    highs.cbMipInterrupt.subscribe(interrupt)
    highs.cbSimplexInterrupt.subscribe(interrupt)
    highs.setOptionValue("time_limit", budget.remaining)
    # Not a daemon: Python aborts if it exits while HiGHS is calling back.
    worker = threading.Thread(target=highs.run, name="highs", daemon=False)
    worker.start()
    try:
        while worker.is_alive() and not budget.spent:
            worker.join(0.05)
    except KeyboardInterrupt:
        budget.stop()
        raise
    if worker.is_alive():
        highs.setOptionValue("time_limit", 0.0)  # presolve watches the clock, not the callbacks
    worker.join(_GRACE_S)
    if worker.is_alive():
        return None
    return _TERMINATIONS.get(highs.getModelStatus(), Termination.FAILED)


def minimise(program: Program, objective: Floats, budget: Budget) -> Answer:
    """One solve, for its best solution alone."""
    highs = load(program, objective)
    termination = run(highs, budget) or Termination.STOPPED
    if termination is not Termination.OPTIMAL:
        return Answer(termination)
    return Answer(termination, (np.array(highs.getSolution().col_value),))


def complete(program: Program, columns: Ints, values: Floats, budget: Budget) -> Floats | None:
    """The cheapest and fastest solution with these columns at these values, if there is one."""
    if np.any(values < program.lower[columns]) or np.any(values > program.upper[columns]):
        return None
    both = program.objective("cost") + program.objective("time")
    return next(iter(minimise(program.with_fixed(columns, values), both, budget).solutions), None)


def lowest(program: Program, solution: Floats, fixed: Ints, budget: Budget) -> Floats:
    """A solution as good, with the same values in the ``fixed`` columns, and all else at its least.

    Times, loads and energies are passed on by inequalities, so a solver may overstate them.
    """
    values = np.where(program.integer, solution.round(), solution)[fixed]
    held = program.with_fixed(fixed, values).no_worse_than(*program.score(solution))
    answer = minimise(held, np.isfinite(program.lower).astype(float), budget)
    return next(iter(answer.solutions), solution)


def relaxed_minimum(program: Program, objective: Floats, budget: Budget) -> float:
    """The minimum over the linear relaxation: infinite if it is empty, NaN if it is unsolved."""
    highs = load(program, objective, relaxed=True)
    termination = run(highs, budget)
    if termination is Termination.OPTIMAL:
        return float(highs.getObjectiveValue())
    if termination is Termination.FAILED and highs.getModelStatus() == _STATUS.kUnbounded:
        return -math.inf
    return math.inf if termination is Termination.INFEASIBLE else math.nan


class HighsSolver:
    """Loads the program afresh for each request, so that no solve depends on an earlier one."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""
        highs = self._load(request)
        solutions: list[Floats] = []
        bound = -math.inf

        def keep_solution(event: Any) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        def keep_bound(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound

        highs.cbMipImprovingSolution.subscribe(keep_solution)
        highs.cbMipInterrupt.subscribe(keep_bound)
        if (termination := run(highs, budget)) is None:
            return Answer(Termination.STOPPED, tuple(solutions), bound)
        info = highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            solutions.append(np.array(highs.getSolution().col_value))
        if info.valid and info.mip_node_count >= 0:
            bound = info.mip_dual_bound
        elif termination is Termination.OPTIMAL:  # presolve left no integer
            bound = info.objective_function_value
        message = highs.modelStatusToString(highs.getModelStatus())
        return Answer(termination, tuple(solutions), bound, message)

    def close(self) -> None:
        """Nothing is held between solves."""

    def _load(self, request: Request) -> Any:
        program = self._program.within(request.most_cost, request.most_time, request.zeros)
        highs = load(program, program.objective(request.goal))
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
        return highs
