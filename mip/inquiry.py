"""Putting one question to a solver, and believing only what survives a check."""

import math
from dataclasses import replace
from typing import NamedTuple

from dlrp.instances.results.curve import ROUNDING, Step
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.questions import Question
from dlrp.mip.solvers import Answer, Ending, Request, Solver
from dlrp.mip.subject import Subject

_ATTEMPTS = ((False, True), (True, True), (True, False))
"""Whether each attempt has tight tolerances, and whether it has presolve."""

_BENT = "the solver's solution held only within its tolerances"

_READING_S = 0.5
"""The time allowed for reading a solver's solutions once the budget is spent."""


class Finding(NamedTuple):
    """The points met, the step proven if any, and what went wrong if anything did."""

    points: list[Point]
    step: Step | None = None
    trouble: str = ""


def inquire(
    subject: Subject, solver: Solver, question: Question, wary: bool, budget: Budget
) -> Finding:
    """Solve. If the answer does not hold up, tighten the tolerances, and then drop presolve.

    A ``wary`` inquiry goes straight to the last of these.
    """
    points: list[Point] = []
    step, trouble = None, ""
    for tight, presolve in _ATTEMPTS[-1:] if wary else _ATTEMPTS:
        if tight and presolve and trouble != _BENT:
            continue
        try:
            request = _request(subject, question, presolve, budget)
            answer = solver.solve(replace(request, tight=tight), budget)
            found = _check(question, answer, _read(subject, answer, budget))
        except Exception as error:  # whatever a solver throws, the finished points must survive
            found = Finding([], trouble=f"the solver failed ({type(error).__name__}: {error})")
        points += found.points
        steps = [each for each in (step, found.step) if each]
        step = max(steps, key=lambda each: (each.cost_bound, each.time_s), default=None)
        trouble = found.trouble
        if not trouble or budget.spent:
            break
    return Finding(points, step, trouble)


def _request(subject: Subject, question: Question, presolve: bool, budget: Budget) -> Request:
    """The incumbent is both the start and a cut-off, which serves solvers that take no start."""
    limits = {"cost": question.ceiling, "time": question.epsilon}
    start = None
    if question.incumbent is not None:
        start = subject.solution_of(question.incumbent, budget)
        # The margin keeps the incumbent well inside, so "infeasible" can only be a mistake.
        best = question.value(question.incumbent)
        limits[question.goal] = best + max(4 * question.gap, 1e-5 * abs(best), 1e-3)
    cost, time_s = limits["cost"], limits["time"]
    zeros = subject.idle_drones(cost, time_s, budget) if presolve else ()
    return Request(question.goal, question.gap, cost, time_s, start, zeros, presolve=presolve)


def _read(subject: Subject, answer: Answer, budget: Budget) -> list[Point]:
    """The points of an answer's solutions, the best first in case the time runs out."""
    reading = Budget(budget.remaining + _READING_S)
    points = (subject.point_of(solution, reading) for solution in reversed(answer.solutions))
    return [point for point in points if point is not None]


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
    step = question.step(min(bound, best, question.ceiling))
    if answer.ending is Ending.OPTIMAL and bound < best - 2 * question.gap:
        # Tolerances only widen the model, so the bound holds though the solution does not.
        return Finding(points, step, _BENT)
    return Finding(points, step)
