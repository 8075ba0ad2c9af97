"""Run the search, and turn what it has proven into a front."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dlrp.instances.generator import generate
from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution, conclude, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.mip.trips.direct.ascent import flight_bounds
from dlrp.mip.trips.direct.estimate import first_lines, least_drones, least_flight
from dlrp.mip.trips.master.columns import trips_of_points
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.problem import Problem, prepare
from dlrp.mip.trips.tree import survey
from dlrp.mip.trips.tree.node import Node, root
from dlrp.mip.trips.tree.region import Cell, Region
from dlrp.mip.trips.tree.relaxation import Relaxation
from dlrp.mip.trips.tree.search import Search
from dlrp.mip.trips.tree.targets import Target
from dlrp.mip.trips.tree.transcript import Transcript

MOST_SITES = 1500
"""Beyond this the master is too large to converge, and no tree is searched."""

ASCENT_SITES = 600
"""From this size the master is slow to give a bound, so a weaker and quicker one comes first."""

Incoming = Callable[[], Sequence[Plan | Point]]
"""New plans, or points that ``claims.score`` has made of them. To score a large plan again would
hold up every thread."""

NO_BOUNDS = BoundCurve()
NO_LINES = np.eye(2, 4)
"""Neither objective is negative."""


def prove(
    instance: Instance,
    *,
    objective: Objective = "both",
    time_measure: TimeMeasure = "total",
    resolution: float | Resolution = RESOLUTION,
    start: Sequence[Plan] = (),
    known_bounds: BoundCurve = NO_BOUNDS,
    focus: Sequence[float] = (),
    threads: int | Callable[[], int] | None = None,
    budget: Budget | None = None,
    incoming: Incoming = tuple,
    transcript: Transcript | None = None,
) -> Front:
    """The exact front, or the best plans and bounds when the budget ends.

    ``start`` holds plans to beat, and ``incoming`` is asked for more as the search goes on.
    ``known_bounds`` is what an earlier run proved, and ``focus`` holds times at which the curve
    should have a step. ``threads`` may be a function that says how many may work at the moment.
    """
    budget, resolution = budget or Budget(), Resolution.of(resolution)
    workers = usable_cores() if threads is None or callable(threads) else threads
    cores = threads if callable(threads) else lambda: workers
    problem, points = prepare(instance, time_measure), score(instance, start, time_measure)
    if transcript:
        problem, known_bounds = transcript.begin(problem), NO_BOUNDS
    focus = [time_s for time_s in focus if math.isfinite(time_s)]
    region = Region(problem, objective, resolution, known_bounds, points)
    if not problem.serves[:, problem.first_site :].any(axis=0).all():
        return _front(region, region.curve([], focus))
    cell, lines = (
        (Cell(1, problem.site_count), NO_LINES)
        if transcript
        else _direct_bounds(region, focus, budget)
    )
    if problem.site_count > MOST_SITES or budget.spent:
        return _front(region, region.curve([(cell, lines)], focus))
    while True:
        region.offer(incoming())
        node = _root(problem, cell, lines, [*points, *region.found])
        node.needs_survey = problem.site_count >= survey.SURVEYED_SITES
        if transcript:
            node.entry = transcript.root(cell, region)
        search = Search(region, node, budget, workers, cores)
        front = _watch(search, focus, budget, incoming)
        if front.status in ("exact", "infeasible") or search.was_cut_short() or search.failed:
            return front
        if region.found == points:
            return replace(front, notes=(*front.notes, "Near ties left part of the proof undone."))
        # Plans within the resolution of each other displaced one another, and so moved the edge of
        # the region. A new search has only that strip left to do.
        points = region.found
        region = Region(problem, objective, resolution, front.lower_bound_curve, points)


def describe(instance: Instance, budget: Budget | None = None) -> tuple[int, int, float]:
    """The rows and generated columns of the root master, and its bound on cost, without cuts."""
    problem, budget = prepare(instance), budget or Budget()
    region = Region(problem, "cost", Resolution(), NO_BOUNDS)
    node = _root(problem, *_direct_bounds(region, (), budget.part(0)), [])
    node.effort = 2  # as for a second try, since there will be no other

    def solve() -> tuple[int, int, float]:
        pricer = Pricer(problem, np.zeros(1, np.int64))
        relaxation = Relaxation(node, region, pricer, problem.horizon, lambda: budget.remaining)
        with suppress(Unsolved):
            cost = 0.0
            for _ in range(2):  # pricing is only as thorough as the target is near
                relaxation.aim(
                    Target(cost or problem.cost_ceiling, 100 * problem.time_ceiling, *node.cell[:2])
                )
                relaxation.generate(exact=True)
                cost = (
                    relaxation.target.cost
                    + relaxation.master.shortfall * problem.cost_unit * 0.9999
                )
        bound = region.curve([(node.cell, node.lines)], ()).at(math.inf)
        return relaxation.master.rows.size, relaxation.master.columns.size, bound

    with ThreadPoolExecutor(1) as thread:  # HiGHS fixes its number of threads for each of ours
        return thread.submit(solve).result()


def precompile() -> None:
    """Have numba compile, or load, the kernels that most proofs call.

    Those of the dense simplex come late, so that another process has time to supply them.
    """
    instance = generate(16, seed=1)  # large enough to need cuts and a pool
    describe(instance, Budget(3))
    prove(instance, threads=1, budget=Budget(3))


def _direct_bounds(region: Region, focus: Sequence[float], budget: Budget) -> tuple[Cell, Floats]:
    """The cell and the lines that need no master. Each better pair is published."""
    problem, flight = region.problem, least_flight(region.problem)
    sites, network = problem.site_count, problem.network

    def bounds() -> tuple[Cell, Floats]:
        most = min(sites, int(network.max_drones.sum()), int(network.available.sum()))
        return Cell(least_drones(problem, flight), most), first_lines(problem, flight)

    if sites >= ASCENT_SITES and not budget.spent:
        turn = budget.part(None if sites > MOST_SITES else min(budget.remaining / 4, sites / 200))
        budget.publish(_front(region, region.curve([bounds()], focus)))
        for seconds in flight_bounds(problem, turn):
            flight = max(flight, seconds)
            budget.publish(_front(region, region.curve([bounds()], focus)))
            budget.say(f"Bounding: every plan flies at least {flight:,.0f} s")
    return bounds()


def _front(region: Region, curve: BoundCurve) -> Front:
    problem = region.problem
    return conclude(
        problem.instance.name,
        region.found,
        curve,
        region.objective,
        region.resolution,
        problem.time_measure,
    )


def _root(problem: Problem, cell: Cell, lines: Floats, points: Sequence[Point]) -> Node:
    return root(problem, cell, lines, trips_of_points(problem, points))


def _watch(search: Search, focus: Sequence[float], budget: Budget, incoming: Incoming) -> Front:
    """Report on a search until it ends, and return its front."""
    region, curve, due = search.region, NO_BOUNDS, 0.0
    try:
        while True:
            # Asked before the curve is drawn, so that the last curve is of the finished search.
            late = budget.spent
            ended = search.wait(0.3 if late else 0.05)
            region.offer(() if ended else incoming())
            if not (ended or late) and budget.elapsed < due:
                continue
            began = budget.elapsed
            curve |= search.curve(focus)
            front = _front(region, curve)
            if search.failed and front.status not in ("exact", "infeasible"):
                cause = repr(search.errors[0]) if search.errors else "numerical trouble"
                front = replace(
                    front,
                    notes=(*front.notes, f"Part of the search failed and stays unproven: {cause}"),
                )
            if ended or late:
                return replace(front, run={"nodes": search.explored})
            budget.publish(front)
            budget.say(f"Proving: {search.explored} nodes done, {len(search.unfinished())} open")
            due = budget.elapsed + max(1.0, 30 * (budget.elapsed - began))
    finally:
        search.cancel()
