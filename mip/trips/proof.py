"""Run the search, and turn what it has proven into a front."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dlrp.instances.arrays import Floats, to_numbers
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import RESOLUTION, conclude, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.mip.trips.ascent import flight_bounds
from dlrp.mip.trips.columns import from_duties
from dlrp.mip.trips.estimate import first_lines, least_flight
from dlrp.mip.trips.labelling import Labeller
from dlrp.mip.trips.master import Unsolved
from dlrp.mip.trips.node import Node, root
from dlrp.mip.trips.problem import Problem, prepare
from dlrp.mip.trips.region import ALL_TIMES, Region
from dlrp.mip.trips.relaxation import Relaxation
from dlrp.mip.trips.search import Search

MOST_SITES = 500
"""Beyond this the master is too large to converge, and no tree is searched."""

ASCENT_SITES = 220
"""From this size the master is slow to give a bound, so a weaker and quicker one comes first."""

MOST_SEARCHES = 4
NO_BOUNDS = BoundCurve()


def prove(
    instance: Instance,
    *,
    objective: Objective = "both",
    resolution: float = RESOLUTION,
    start: Sequence[Plan] = (),
    known_bounds: BoundCurve = NO_BOUNDS,
    focus: Sequence[float] = (),
    threads: int | None = None,
    budget: Budget | None = None,
) -> Front:
    """The exact front, or the best plans and bounds when the budget ends.

    ``start`` holds plans to beat, ``known_bounds`` what an earlier run proved, and ``focus`` times
    at which the curve should have a step.
    """
    budget = budget or Budget()
    problem, points = prepare(instance), score(instance, start)
    focus = [time_s for time_s in focus if math.isfinite(time_s)]
    region = Region(problem, objective, resolution, known_bounds, points)
    lines = _opening_lines(region, focus, budget)
    if problem.data.site_count > MOST_SITES or budget.spent:
        return _front(region, region.curve([(ALL_TIMES, lines)], focus))
    for _ in range(MOST_SEARCHES):
        search = Search(region, _root(problem, lines, points), budget, threads or usable_cores())
        front = _watch(search, focus, budget)
        if front.status in ("exact", "infeasible") or search.cut_short or search.errors:
            return front
        # A node met numerical trouble, or plans within the resolution of each other displaced one
        # another. A new search has only what was left to do, and gets there by another path.
        points = region.found
        region = Region(problem, objective, resolution, front.lower_bound_curve, points)
    return replace(front, notes=(*front.notes, "Numerical trouble left part of the proof undone."))


def describe(instance: Instance, budget: Budget | None = None) -> tuple[int, int, float]:
    """The rows and generated columns of the root master, and its bound on cost, without cuts."""
    problem = prepare(instance)
    node = _root(problem, first_lines(problem, least_flight(problem)), [])
    relaxation = Relaxation(node, Labeller(problem, np.zeros(1, np.int64)), budget or Budget())
    with suppress(Unsolved):
        relaxation.solve(np.array([problem.cost_ceiling, 100 * problem.time_ceiling]))
    master = relaxation.master
    curve = Region(problem, "cost", RESOLUTION, NO_BOUNDS).curve([(node.window, node.lines)], ())
    return master.layout.fixed + len(master.added), master.columns.size, curve.at(math.inf)


def _opening_lines(region: Region, focus: Sequence[float], budget: Budget) -> Floats:
    """The lines that need no master. Each better set is published."""
    problem, most = region.problem, least_flight(region.problem)
    lines, sites = first_lines(problem, most), problem.data.site_count
    if sites >= ASCENT_SITES:
        turn = budget.part(None if sites > MOST_SITES else budget.remaining / 4)
        budget.publish(_front(region, region.curve([(ALL_TIMES, lines)], focus)))
        for flight in flight_bounds(problem, turn):
            most = max(most, flight)
            lines = first_lines(problem, most)
            budget.publish(_front(region, region.curve([(ALL_TIMES, lines)], focus)))
            budget.say(f"Bounding: every plan flies at least {most:,.0f} s")
    return lines


def _front(region: Region, curve: BoundCurve) -> Front:
    name = region.problem.instance.name
    return conclude(name, region.found, curve, region.objective, region.resolution)


def _root(problem: Problem, lines: Floats, points: Sequence[Point]) -> Node:
    plans = (point.plan for point in points if point.plan)
    duties = (duty for plan in plans for duty in to_numbers(problem.instance, plan))
    return root(problem, lines, from_duties(problem.data, duties))


def _watch(search: Search, focus: Sequence[float], budget: Budget) -> Front:
    """Report on a search until it ends, and return its front."""
    region, curve, due = search.region, NO_BOUNDS, 0.0
    try:
        while True:
            # Asked before the curve is drawn, so that the last curve is of the finished search.
            late = budget.spent
            ended = search.wait(0.3 if late else 0.05)
            if not (ended or late) and budget.elapsed < due:
                continue
            began = budget.elapsed
            curve |= search.curve(focus)
            front = _front(region, curve)
            if search.errors:
                note = f"Part of the search failed and stays unproven: {search.errors[0]!r}"
                front = replace(front, notes=(*front.notes, note))
            if ended or late:
                return replace(front, run={"nodes": search.explored})
            budget.publish(front)
            budget.say(_progress(front, search))
            due = budget.elapsed + max(1.0, 30 * (budget.elapsed - began))
    finally:
        search.cancel()


def _progress(front: Front, search: Search) -> str:
    proven = sum(point.proven for point in front.points)
    gap = max((point.gap or 0.0 for point in front.points), default=1.0)
    nodes = f"{search.explored} nodes done, {len(search.unfinished())} open"
    return f"Proving: {proven} of {len(front.points)} points, largest gap {gap:.2%}, {nodes}"
