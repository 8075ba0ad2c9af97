"""Run the search, and turn what it has proven into a front."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.network import Sketch
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution, conclude
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.variants.compiled import Variant
from dlrp.mip.trips.core.direct import bound_directly
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.log import HEADER, LOG, Journal
from dlrp.mip.trips.master.linear import OutOfTime
from dlrp.mip.trips.parameters import DEFAULTS, Parameters
from dlrp.mip.trips.policy import root
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context
from dlrp.mip.trips.search import Search
from dlrp.mip.trips.transcript import CHECKABLE, Transcript

Incoming = Callable[[], Sequence[Plan | Point]]
"""New plans, or points that ``claims.score`` has made of them. To score a large plan again would
hold up every thread."""

NO_BOUNDS = BoundCurve()


def prove(
    instance: Instance,
    *,
    objective: Objective = "both",
    time_measure: TimeMeasure = "total",
    variant: Variant | None = None,
    resolution: float | Resolution = RESOLUTION,
    start: Sequence[Plan] = (),
    known_bounds: BoundCurve = NO_BOUNDS,
    focus: Sequence[float] = (),
    threads: int | Callable[[], int] | None = None,
    budget: Budget | None = None,
    incoming: Incoming = tuple,
    on_sketch: Callable[[Sketch], None] | None = None,
    transcript: Transcript | None = None,
    parameters: Parameters = DEFAULTS,
) -> Front:
    """The exact front, or the best plans and bounds when the budget ends.

    ``start`` holds plans to beat, and ``incoming`` is asked for more as the search goes on.
    ``known_bounds`` is what an earlier run proved, and ``focus`` holds values of the second
    objective at which the curve should have a step. ``threads`` may be a function that says how
    many may work at the moment. ``on_sketch`` gets what dives find, for a heuristic to complete.
    """
    require_measurable(instance, time_measure)
    budget, journal = budget or Budget(), Journal()
    workers = usable_cores() if threads is None or callable(threads) else threads
    cores = threads if callable(threads) else lambda: workers
    with journal.timing("presolve"):
        allowed = CHECKABLE if transcript else None
        is_fixed = parameters.fixes_departures and not transcript
        problem = Problem(instance, time_measure, variant, allowed, is_fixed)
    legs = f"{problem.legs.sum():,}"
    LOG.info("Presolve leaves %s legs, and %s stops a trip", legs, problem.max_stops)
    run = _Run(parameters, budget, [value for value in focus if math.isfinite(value)], journal)
    known, finds = NO_BOUNDS if transcript else known_bounds, list[Plan | Point](start)
    while True:
        region = Region(problem, objective, Resolution.of(resolution), known)
        region.offer([*finds, *incoming()])
        tree, before = Tree(region), region.found
        if not run.bound_root(tree):
            return run.front(tree)
        search = Search(tree, parameters, budget, cores, transcript)
        search.context.on_sketch = on_sketch
        front = run.watch(search, workers, incoming)
        if front.status in ("exact", "infeasible") or (tree.open and not search.is_stuck):
            return front
        if search.is_stuck:
            LOG.info("Too many trips to schedule: the search begins again, with fixed departures")
            journal.counts["restarts with fixed departures"] += 1
            problem = Problem(instance, time_measure, variant, allowed, fixes_departures=True)
        elif region.found == before:
            return replace(front, notes=(*front.notes, "Near ties left part of the proof undone."))
        # Or plans within the resolution of each other displaced one another, and so moved the edge
        # of the region. A new search has only that strip left to do.
        known, finds = front.lower_bound_curve, list(region.found)


class _Run:
    """What one call of ``prove`` reports as it goes."""

    def __init__(
        self, parameters: Parameters, budget: Budget, focus: list[float], journal: Journal
    ) -> None:
        self._parameters, self._budget, self._focus = parameters, budget, focus
        self._journal = journal
        self._curve = NO_BOUNDS

    def bound_root(self, tree: Tree) -> bool:
        """Give the root the lines that need no master. True if a search is to follow."""
        if not tree.open:
            return False
        if tree.region.problem.reductions.direct_bounds:
            bound_directly(tree.region.problem, tree.root)
            self._budget.publish(self.front(tree))
        return not self._budget.spent

    def watch(self, search: Search, workers: int, incoming: Incoming) -> Front:
        """Report on a search until it ends, and return its front."""
        budget, tree, tuned, due = self._budget, search.tree, self._parameters, 0.0
        LOG.info(HEADER)
        search.start(workers)
        try:
            while True:
                late = budget.spent  # asked first, so that the last curve is of the finished search
                ended = search.wait(0.3 if late else 0.05)
                tree.region.offer(() if ended else incoming())
                if ended or late:
                    break
                if (began := budget.elapsed) >= due:
                    budget.publish(front := self.front(tree, search))
                    progress = f"Proving: {search.visits} nodes done, {len(tree.open)} open"
                    budget.say(progress)
                    proven = sum(point.proven for point in front)
                    LOG.info("%6.1fs %s; %s plans, %s proven", began, progress, len(front), proven)
                    took = budget.elapsed - began
                    due = budget.elapsed + max(1.0, tuned.reporting_pause * took)
        finally:
            search.cancel()
        if isinstance(search.failure, InputError):
            raise search.failure
        if search.failure:
            search.note("The search stopped on an error", search.failure)
        front = self.front(tree, search)
        self._journal.add(search.journal())
        return front

    def front(self, tree: Tree, search: Search | None = None) -> Front:
        region, problem = tree.region, tree.region.problem
        journal = search.journal() if search else Journal()
        self._curve |= tree.curve(self._marks(tree))
        given = region.objective, region.resolution, problem.measure, problem.variant
        front = conclude(problem.instance.name, region.found, self._curve, *given)
        journal.add(self._journal)
        statistics = journal.statistics(region.found[0].cost if region.found else None)
        notes = (*front.notes, *(search.notes if search else ()))
        run = {"nodes": statistics["nodes"], "statistics": statistics}
        return replace(front, notes=notes, run=run)

    def _marks(self, tree: Tree) -> list[float]:
        """While nodes are open, the curve has steps from their floor to the last point."""
        marks = [*self._focus, *(point.second for point in tree.region.points)]
        ceiling = tree.region.problem.cost.ceiling
        starts = []
        for node in tree.open.copy():
            lines, cell = node.lines, node.cell
            a, b, r, z = lines[lines[:, 1] > 0].T[:, :, None]
            seconds = (z + r * cell.fleets - a * ceiling) / b
            soonest = seconds.max(axis=0, initial=-np.inf).min(initial=np.inf)
            if np.isfinite(soonest):
                starts.append(max(soonest - 1e-9 * abs(soonest), cell.after))
        if starts:
            ends = min(starts), max([min(starts), *marks])
            marks += np.linspace(*ends, self._parameters.curve_steps).tolist()
        return marks


def describe(
    instance: Instance, budget: Budget | None = None, variant: Variant | None = None
) -> tuple[int, int, float]:
    """The rows and generated columns of the root master, and its bound on cost, without cuts."""
    turn = budget or Budget()
    tree = Tree(Region(Problem(instance, variant=variant), "cost", Resolution(), NO_BOUNDS))
    context = Context(tree.region, DEFAULTS, np.zeros(1, np.int64), lambda: turn.remaining)

    def solve() -> tuple[int, int, float]:
        generation = ColumnGeneration(context, root.first_task(context, tree.root))
        with suppress(OutOfTime):
            root.solve_without_cuts(generation, exact=True)
        return tree.root.rows.size, generation.master.columns.size, tree.curve(()).at(math.inf)

    with ThreadPoolExecutor(1) as thread:  # HiGHS fixes its number of threads for each of ours
        return thread.submit(solve).result()
