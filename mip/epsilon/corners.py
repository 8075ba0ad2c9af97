"""The front of a relaxed model. It is convex, so weighted sums find each of its corners.

Between two corners in hand, the weights that tie them find a corner below their line, or show
that the line is part of the front.
"""

import math
from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo

from dlrp.instances.errors import InputError, SolverError
from dlrp.instances.network import Floats
from dlrp.instances.results.claims import GAP_SHARE, Resolution, efficient
from dlrp.instances.results.front import Objective, Point, Status
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.highs import minimise
from dlrp.mip.solvers.interface import Goal, Program, Termination


class _NoSolutionError(Exception):
    """Even the relaxation has none."""


def require_convex(model: Model, compiled: CompiledModel) -> None:
    """Refuse a model that is relaxed only in part, whose front has no corners to go by."""
    program = compiled.program
    in_use = np.bincount(program.matrix.indices, minlength=len(program.lower)) > 0
    free = program.integer & in_use & (program.lower < program.upper)
    variables = model.component_data_objects(pyo.Var)
    names = {v.parent_component().name: None for v in variables if free[compiled.columns[id(v)]]}
    if names:
        raise InputError(
            "legs or reuses may be fractional, but there are still integers in "
            f"{', '.join(names)}, so the front is neither plans nor corners. Ask for one end with "
            'objective="cost" or objective="time", or relax them all:\n'
            '    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)'
        )


def relaxed_front(
    compiled: CompiledModel, objective: Objective, budget: Budget
) -> tuple[Status, list[Point]]:
    """The corners by rising cost. They are ``partial`` if the time ran out before the last."""
    found: list[Point] = []
    status: Status = "relaxed"
    try:
        for corner in _corners(compiled, objective, budget):
            found.append(corner)
    except _NoSolutionError:
        status = "infeasible"
    except TimeoutError:
        status = "partial" if found else "unknown"
    kept: list[Point] = []
    for point in efficient(found, compiled.resolution):
        # A sum that ties along a whole edge may have stopped in the middle of it.
        while len(kept) > 1 and not _is_below(kept[-1], kept[-2], point, compiled.resolution):
            kept.pop()
        kept.append(point)
    return status, kept


def _corners(compiled: CompiledModel, objective: Objective, budget: Budget) -> Iterator[Point]:
    program, ends = compiled.program, []
    for goal in ("cost", "time"):
        if objective in (goal, "both"):
            ends.append(compiled.fractional_point(_end(program, goal, budget)))
            yield ends[-1]
    stretches = [(ends[0], ends[-1])]
    while stretches:
        cheap, fast = stretches.pop()
        dearer, sooner = fast.cost - cheap.cost, cheap.second - fast.second
        if dearer < compiled.resolution.cost or sooner < compiled.resolution.time_s:
            continue
        slope = dearer / compiled.unit["cost"] / sooner
        weighted = program.objective("cost") + slope * program.objective("time")
        point = compiled.fractional_point(_least(program, weighted, budget))
        if _is_below(point, cheap, fast, compiled.resolution):
            yield point
            stretches += [(cheap, point), (point, fast)]


def _end(program: Program, goal: Goal, budget: Budget) -> Floats:
    """The least in one objective, and of those the least in the other."""
    cost, time_s = program.score(_least(program, program.objective(goal), budget))
    if goal == "cost":
        tied, other = program.no_worse_than(cost, math.inf), program.objective("time")
    else:
        tied, other = program.no_worse_than(math.inf, time_s), program.objective("cost")
    try:
        return _least(tied, other, budget)
    except _NoSolutionError:
        raise SolverError("HiGHS lost a solution of the relaxed model to rounding") from None


def _least(program: Program, objective: Floats, budget: Budget) -> Floats:
    answer = minimise(program, objective, budget)
    if answer.termination is Termination.INFEASIBLE:
        raise _NoSolutionError
    if answer.termination is Termination.STOPPED:
        raise TimeoutError
    if not answer.solutions:
        raise SolverError("HiGHS could not solve the relaxed model")
    return answer.solutions[0]


def _is_below(point: Point, cheap: Point, fast: Point, resolution: Resolution) -> bool:
    """Whether a point lies below the line between two others, by more than rounding."""
    slope = (fast.cost - cheap.cost) / (cheap.second - fast.second)
    on_line = cheap.cost + slope * (cheap.second - point.second)
    return on_line - point.cost > GAP_SHARE * resolution.cost + 1e-6 * slope
