"""Solving one subproblem, and believing only what survives a check."""

import math
from dataclasses import replace
from typing import NamedTuple

from dlrp.instances.results.claims import is_above
from dlrp.instances.results.curve import Step
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.epsilon.subproblems import Subproblem
from dlrp.mip.solvers.interface import Answer, Request, Solver, Termination

_ATTEMPTS = ((False, True), (True, True), (True, False))
"""Whether each attempt has tight tolerances, and whether it has presolve."""

_BENT = "the solver's solution held only within its tolerances"

_READING_S = 0.5
"""The time allowed for reading a solver's solutions once the budget is spent."""


class Result(NamedTuple):
    """The points met, the step proven if any, and what went wrong if anything did."""

    points: list[Point]
    step: Step | None = None
    trouble: str = ""


def solve_and_check(
    compiled: CompiledModel, solver: Solver, subproblem: Subproblem, cautious: bool, budget: Budget
) -> Result:
    """Solve. If the answer does not hold up, tighten the tolerances, and then drop presolve.

    A ``cautious`` solve goes straight to the last of these.
    """
    points: list[Point] = []
    step, trouble = None, ""
    for tight, presolve in _ATTEMPTS[-1:] if cautious else _ATTEMPTS:
        if tight and presolve and trouble != _BENT:
            continue
        try:
            request = _request(compiled, subproblem, presolve, budget)
            answer = solver.solve(replace(request, tight=tight), budget)
            answer = replace(answer, bound=answer.bound * compiled.unit[subproblem.goal])
            found = _check(subproblem, answer, _read(compiled, answer, budget))
        except Exception as error:  # whatever a solver throws, the finished points must survive
            found = Result([], trouble=f"the solver failed ({type(error).__name__}: {error})")
        points += found.points
        steps = [each for each in (step, found.step) if each]
        step = max(steps, key=lambda each: (each.cost_bound, each.time_s), default=None)
        trouble = found.trouble
        if not trouble or budget.spent:
            break
    return Result(points, step, "" if budget.spent else trouble)


def _request(
    compiled: CompiledModel, subproblem: Subproblem, presolve: bool, budget: Budget
) -> Request:
    """The incumbent is both the start and a cut-off, which serves solvers that take no start."""
    goal, unit = subproblem.goal, compiled.unit
    gap, start = subproblem.gap / unit[goal], None
    limits = {"cost": subproblem.ceiling / unit["cost"], "time": subproblem.epsilon}
    if subproblem.incumbent is not None:
        start = compiled.solution_of(subproblem.incumbent, budget)
        # The margin keeps the incumbent well inside, so "infeasible" can only be a mistake.
        best = subproblem.value(subproblem.incumbent) / unit[goal]
        limits[goal] = best + max(4 * gap, 1e-5 * abs(best), 1e-3)
    cost, time_s = limits["cost"], limits["time"]
    zeros = compiled.idle_drones(cost, time_s, budget) if presolve else ()
    return Request(goal, gap, cost, time_s, start, zeros, presolve=presolve)


def _read(compiled: CompiledModel, answer: Answer, budget: Budget) -> list[Point]:
    """The points of an answer's solutions, the best first in case the time runs out."""
    reading = Budget(budget.remaining + _READING_S)
    points = (compiled.point_of(solution, reading) for solution in reversed(answer.solutions))
    return [point for point in points if point is not None]


def _check(subproblem: Subproblem, answer: Answer, points: list[Point]) -> Result:
    """Hold the solver's claim against the plans that the evaluator has seen."""
    if answer.termination is Termination.FAILED:
        return Result(points, trouble=f"the solver failed ({answer.message})")
    best = subproblem.value(point) if (point := subproblem.best(points)) else math.inf
    if answer.termination is Termination.INFEASIBLE:
        bound = math.inf
    elif math.isfinite(answer.bound):
        bound = answer.bound
    else:
        unproven = answer.termination is Termination.OPTIMAL
        return Result(points, trouble="the solver gave no bound" if unproven else "")
    if is_above(bound, best, subproblem.gap):
        return Result(points, trouble="the solver ruled out a plan that exists")
    step = subproblem.step(min(bound, best, subproblem.ceiling))
    if answer.termination is Termination.OPTIMAL and bound < best - 2 * subproblem.gap:
        # Tolerances only widen the model, so the bound holds though the solution does not.
        return Result(points, step, _BENT)
    return Result(points, step)
