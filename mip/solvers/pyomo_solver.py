"""Any MIP solver that Pyomo drives. ``hold`` and ``answer`` run in its own process."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.core.expr import LinearExpression
from pyomo.opt.solver import SystemCallSolver

from dlrp.instances.errors import SolverError
from dlrp.mip.solvers.interface import COST, TIME, Answer, Program, Request, Termination

_INTERFACES = {
    "scip": ("scip_direct", "scip"),
    "gurobi": ("gurobi_direct", "gurobi"),
    "xpress": ("xpress_direct", "xpress"),
    "cplex": ("cplex_direct", "cplex"),
    "mosek": ("mosek_direct",),
    "cbc": ("cbc",),
    "glpk": ("glpk",),
}
"""Pyomo's names for each solver, the best first. Any other name goes to Pyomo as it is."""

_NOT_FOR_MIPS = ("ipopt", "cyipopt", "conopt", "path", "scipy", "trustregion", "py", "asl", "_")

_OLDER_OPTIONS = {
    "cbc": ("ratioGap", "allowableGap", "seconds"),
    "glpk": ("mipgap", None, "tmlim"),
    "cplex": ("mip_tolerances_mipgap", "mip_tolerances_absmipgap", "timelimit"),
    "gurobi": ("MIPGap", "MIPGapAbs", "TimeLimit"),
    "scip": ("limits/gap", "limits/absgap", "limits/time"),
    "xpress": ("miprelstop", "mipabsstop", "maxtime"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.mio_tol_abs_gap", "dparam.mio_max_time"),
    "highs": ("mip_rel_gap", "mip_abs_gap", "time_limit"),
}
"""The relative gap, absolute gap and time limit, for which Pyomo's older interface has no names."""

_TIGHT: dict[str, dict[str, Any]] = {
    "scip": {"numerics/feastol": 1e-9},
    "gurobi": {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9},
    "cplex": {"mip_tolerances_integrality": 1e-9},
    "xpress": {"miptol": 1e-9},
    "cbc": {"integerTolerance": 1e-9},
}

_NO_PRESOLVE: dict[str, dict[str, Any]] = {
    "scip": {"presolving/maxrounds": 0},
    "gurobi": {"Presolve": 0},
    "cplex": {"preprocessing_presolve": 0},
    "xpress": {"presolve": 0},
    "cbc": {"preprocess": "off"},
}

_TERMINATIONS = {
    "convergenceCriteriaSatisfied": Termination.OPTIMAL,
    "optimal": Termination.OPTIMAL,
    "globallyOptimal": Termination.OPTIMAL,
    "provenInfeasible": Termination.INFEASIBLE,
    "infeasible": Termination.INFEASIBLE,
    "maxTimeLimit": Termination.STOPPED,
    "interrupted": Termination.STOPPED,
    "userInterrupt": Termination.STOPPED,
    "intermediateNonInteger": Termination.STOPPED,
    "feasible": Termination.STOPPED,
}


def find_interface(name: str) -> str:
    """Pyomo's name for an installed solver."""
    if name.lower().split(".")[0] in _NOT_FOR_MIPS or name.startswith("_"):
        problem = "is not a MIP solver"
    else:
        for interface in _INTERFACES.get(name.lower(), (name,)):
            if _available(interface):
                return interface
        problem = "is not installed"
    found = [solver for solver, names in _INTERFACES.items() if any(map(_available, names))]
    raise SolverError(f"the solver {name!r} {problem}; installed: {', '.join(['highs', *found])}")


def is_program(interface: str) -> bool:
    """Whether the solver is a separate program, to which Pyomo hands the model in files."""
    older = interface not in SolverFactory
    return older and isinstance(pyo.SolverFactory(interface), SystemCallSolver)


def _available(interface: str) -> bool:
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            if interface in SolverFactory:
                return bool(SolverFactory(interface).available())
            known = interface in pyo.SolverFactory
            return known and bool(pyo.SolverFactory(interface).available(exception_flag=False))
        except Exception:  # each interface has its own way to fail without its library or licence
            return False


class PyomoSolver:
    """A program, written out again as a flat Pyomo model for the named interface."""

    def __init__(self, interface: str, program: Program) -> None:
        self._interface, self._program = interface, program
        self._family = next((name for name in _OLDER_OPTIONS if name in interface), "")
        model = self._model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(program.lower)))
        for variable, integer in zip(model.x.values(), program.integer, strict=True):
            variable.domain = pyo.Integers if integer else pyo.Reals
        model.rows = pyo.ConstraintList()
        for row in range(TIME + 1, program.matrix.shape[0]):
            lower, upper = float(program.row_lower[row]), float(program.row_upper[row])
            model.rows.add(self._sum(row) == lower if lower == upper else self._row(row))
        model.limits = pyo.ConstraintList()
        model.goal = pyo.Objective(expr=self._sum(COST))

    def solve(self, request: Request, seconds: float) -> Answer:
        """Answer a request within so many seconds."""
        model, program = self._model, self._program
        model.goal.expr = self._sum(COST if request.goal == "cost" else TIME)
        model.limits.clear()
        for row, most in ((COST, request.most_cost), (TIME, request.most_time)):
            if most < math.inf:
                model.limits.add(self._sum(row) <= most)
        for column, variable in model.x.items():
            variable.bounds = float(program.lower[column]), float(program.upper[column])
            start = None if request.start is None else float(request.start[column])
            variable.set_value(start, skip_validation=True)
        for column in request.zeros:
            model.x[column].setub(0)
        options = dict(_TIGHT.get(self._family, {})) if request.tight else {}
        options |= {} if request.presolve else _NO_PRESOLVE.get(self._family, {})
        drive = self._solve_newer if self._interface in SolverFactory else self._solve_older
        condition, solved, bound = drive(request, seconds, options)
        values = [variable.value or 0.0 for variable in model.x.values()]
        solutions = (np.array(values),) if solved else ()
        termination = _TERMINATIONS.get(condition, Termination.FAILED)
        return Answer(termination, solutions, -math.inf if bound is None else bound, condition)

    def _solve_newer(
        self, request: Request, seconds: float, options: dict[str, Any]
    ) -> tuple[str, bool, float | None]:
        solver = SolverFactory(self._interface)
        settings = {
            "rel_gap": 0.0,
            "abs_gap": request.gap,
            "threads": 1,
            "time_limit": seconds if seconds < math.inf else None,
            "warmstart_discrete_vars": request.start is not None,
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
            "solver_options": options,
        }
        known = {name: value for name, value in settings.items() if name in solver.config}
        results = solver.solve(self._model, **known)
        solved = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
        if solved:
            results.solution_loader.load_vars()
        return results.termination_condition.name, solved, results.objective_bound

    def _solve_older(
        self, request: Request, seconds: float, options: dict[str, Any]
    ) -> tuple[str, bool, float | None]:
        solver = pyo.SolverFactory(self._interface)
        values = (0.0, request.gap, max(int(min(seconds, 1e6)), 1))
        for name, value in zip(_OLDER_OPTIONS.get(self._family, ()), values, strict=False):
            if name:
                options[name] = value
        warm = request.start is not None and getattr(solver, "warm_start_capable", bool)()
        if self._interface.endswith("_persistent"):
            solver.set_instance(self._model)
        extra = {"warmstart": True} if warm else {}
        results = solver.solve(self._model, load_solutions=False, options=options, **extra)
        condition = results.solver.termination_condition.name
        if "gap limit reached" in str(results.solver.message):
            condition = "optimal"  # SCIP's program met the gap asked for, which Pyomo calls "other"
        solved = (
            len(results.solution) > 0 and _TERMINATIONS.get(condition) is not Termination.INFEASIBLE
        )
        if solved:
            self._model.solutions.load_from(results)
        bound = results.problem.lower_bound
        # With its relative gap set to 0, a known solver's "optimal" is a bound in itself.
        if solved and self._family and _TERMINATIONS.get(condition) is Termination.OPTIMAL:
            bound = pyo.value(self._model.goal) - request.gap
        return condition, solved, bound if isinstance(bound, int | float) else None

    def _sum(self, row: int) -> Any:
        matrix = self._program.matrix
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        # Pyomo takes no row without a variable, and column 0 is always there.
        columns, factors = matrix.indices[span].tolist() or [0], matrix.data[span].tolist() or [0]
        variables = [self._model.x[column] for column in columns]
        return LinearExpression(constant=0, linear_coefs=factors, linear_vars=variables)

    def _row(self, row: int) -> Any:
        limits = self._program.row_lower[row], self._program.row_upper[row]
        lower, upper = (float(limit) if math.isfinite(limit) else None for limit in limits)
        return lower, self._sum(row), upper


_held: list[PyomoSolver] = []
"""In a solver's own process, the program that its requests are about."""


def hold(interface: str, program: Program) -> Iterator[None]:
    """Take the program for the requests to come."""
    _held[:] = [PyomoSolver(interface, program)]
    yield None


def answer(request: Request, seconds: float) -> Iterator[Answer]:
    """Answer a request about the program held."""
    try:
        yield _held[0].solve(request, seconds)
    except Exception as error:  # reported to the loop, which keeps its finished points
        yield Answer(Termination.FAILED, message=f"{type(error).__name__}: {error}")
