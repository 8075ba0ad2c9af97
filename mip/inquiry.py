"""Putting one question to a solver, and believing only what survives a check."""

import math
from typing import NamedTuple

from dlrp.instances.budget import Budget
from dlrp.instances.curve import ROUNDING, Step
from dlrp.instances.front import Point
from dlrp.mip.questions import Question
from dlrp.mip.solvers import Answer, Ending, Request, Solver
from dlrp.mip.subject import Subject

_READING_S = 1.0
"""The time allowed for reading a solver's solutions once the budget is spent."""


class Finding(NamedTuple):
    """The points met, the step proven if any, and what went wrong if anything did."""

    points: list[Point]
    step: Step | None = None
    trouble: str = ""


def inquire(subject: Subject, solver: Solver, question: Question, budget: Budget) -> Finding:
    """Solve once, and once more with care if the answer does not hold up."""
    first = _attempt(subject, solver, question, budget, careful=False)
    if not first.trouble or budget.spent:
        return first
    second = _attempt(subject, solver, question, budget, careful=True)
    return Finding(first.points + second.points, second.step or first.step, second.trouble)


def _attempt(
    subject: Subject, solver: Solver, question: Question, budget: Budget, careful: bool
) -> Finding:
    try:
        request = _request(subject, question, budget, careful)
        answer = solver.solve(request, budget)
        reading = Budget(budget.remaining + _READING_S)
        read = [subject.point_of(solution, reading) for solution in reversed(answer.solutions)]
    except Exception as error:  # whatever a solver throws, the finished points must survive
        return Finding([], trouble=f"the solver failed ({error or type(error).__name__})")
    return _check(question, answer, [point for point in read if point is not None])


def _request(subject: Subject, question: Question, budget: Budget, careful: bool) -> Request:
    """The incumbent is both the start and, for solvers that take no start, a cut-off."""
    limits = {"cost": math.inf, "time": question.epsilon}
    start = None
    if question.incumbent is not None:
        start = subject.solution_of(question.incumbent, budget)
        # The margin keeps the incumbent well inside, so "infeasible" can only be a mistake.
        best = question.value(question.incumbent)
        limits[question.goal] = best + max(4 * question.gap, 1e-5 * abs(best), 1e-3)
    most_cost, most_time = limits["cost"], limits["time"]
    zeros = () if careful else subject.idle_drones(most_cost, most_time, budget)
    return Request(question.goal, question.gap, most_cost, most_time, start, zeros, careful)


def _check(question: Question, answer: Answer, points: list[Point]) -> Finding:
    """Hold the solver's claim against the plans that the evaluator has seen."""
    if answer.ending is Ending.FAILED:
        return Finding(points, trouble=f"the solver failed ({answer.message})")
    held = [*points, *([question.incumbent] if question.incumbent else [])]
    within = (point for point in held if point.time_s <= question.epsilon + ROUNDING)
    best = min(map(question.value, within), default=math.inf)
    if answer.ending is Ending.INFEASIBLE:
        bound = math.inf
    elif math.isfinite(answer.bound):
        bound = answer.bound
    else:
        unproven = answer.ending is Ending.OPTIMAL
        return Finding(points, trouble="the solver gave no bound" if unproven else "")
    if bound > best + question.gap + 1e-9 * abs(best):
        return Finding(points, trouble="the solver ruled out a plan that exists")
    step = question.step(min(bound, best))
    if answer.ending is Ending.OPTIMAL and bound < best - 2 * question.gap:
        # Tolerances only widen the model, so the bound holds though the solution does not.
        return Finding(points, step, "the solver's solution holds only within its tolerances")
    return Finding(points, step)
