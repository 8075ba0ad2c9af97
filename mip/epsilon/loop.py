"""The loop: solve an open subproblem, record its plans and its bound, and go on.

``epsilon_steps`` takes one solve at a time. ``epsilon_constraint`` runs several side by side.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from numbers import Integral
from typing import Any, get_args

from dlrp.instances.errors import InputError
from dlrp.instances.fields import is_number, shown
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.runtime.waiting import as_done
from dlrp.instances.variants.model import PlanModel
from dlrp.mip.epsilon.checking import Result, solve_and_check
from dlrp.mip.epsilon.search import Search
from dlrp.mip.epsilon.step import EpsilonStep
from dlrp.mip.epsilon.subproblems import Subproblem
from dlrp.mip.epsilon.tree import prove_model
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers import require_solver
from dlrp.mip.solvers.interface import Solver, SolverMaker

_MOST_SOLVERS = 4
"""Each solver holds its own copy of the model, and few subproblems are open at a time."""

_NO_BOUNDS = BoundCurve()


def epsilon_steps(
    model: Model,
    *,
    objective: Objective = "both",
    time_limit: float | None = None,
    resolution: float | Resolution | None = None,
    solver: str | SolverMaker = "highs",
    start: Iterable[Plan] = (),
) -> Iterator[EpsilonStep]:
    """The solves of ``epsilon_constraint``, each made only when it is asked for.

    ``time_limit`` is for each solve, so a pause between two of them costs nothing. The last
    step's ``front`` is the result.
    """
    _check(objective=objective, time_limit=time_limit, resolution=resolution)
    search, make_solver = Search(model, objective, resolution), require_solver(solver)
    search.begin(_plans(start), _NO_BOUNDS, Budget())
    if search.compiled.relaxed:
        raise InputError("a relaxed model has no steps; epsilon_constraint gives its corners")
    return _one_by_one(search, make_solver, time_limit)


def _one_by_one(search: Search, make: SolverMaker, seconds: float | None) -> Iterator[EpsilonStep]:
    with closing(make(search.compiled.program)) as solver:
        while subproblem := search.take():
            budget = Budget(seconds)
            result = solve_and_check(search.compiled, solver, subproblem, search.cautious, budget)
            search.record(subproblem, result)
            yield search.step(subproblem, result)


def epsilon_constraint(
    model: Model,
    *,
    objective: Objective = "both",
    time_limit: float | None = None,
    resolution: float | Resolution | None = None,
    solver: str | SolverMaker = "highs",
    start: Iterable[Plan] = (),
    known_bounds: BoundCurve = _NO_BOUNDS,
    threads: int | None = None,
    budget: Budget | None = None,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Front:
    """The front of a model from ``build``, edited or not. The model is left as it was.

    Solutions of an edited model that break a rule come back with ``violations``. A model whose
    integers are relaxed gives the corners of its front, with the status ``relaxed``, by HiGHS.
    The ``trips`` model is solved by branch-cut-and-price.

    Args:
        model: What ``build`` returned.
        objective: ``cost`` or ``time`` asks for that end of the front alone.
        time_limit: Seconds for all solves together.
        resolution: Objective values this close count as equal. The default suits the prices.
        solver: HiGHS, or a MIP solver that Pyomo drives.
        start: Plans, or a front, to use as MIP starts and cut-offs.
        known_bounds: Steps already proven for the instance, which an edited model ignores.
        threads: How many values of epsilon may be solved at once.
        budget: The time limit and the stop signal of a larger run.
        on_notice: Called with each line that the user should read.
        on_progress: Called with a line as each solve begins.
        on_front: Called with the front so far as each solve ends.
    """
    _check(objective=objective, time_limit=time_limit, resolution=resolution, threads=threads)
    _check(known_bounds=known_bounds, budget=budget)
    _check(on_notice=on_notice, on_progress=on_progress, on_front=on_front)
    budget = (budget or Budget()).part(time_limit)
    budget.on_message = _calling(budget.on_message, on_progress)
    budget.on_front = _calling(budget.on_front, on_front)
    notify = _calling(on_notice)
    if isinstance(model, PlanModel):
        if solver != "highs":
            raise InputError("the trips model takes no other solver; build paper or compact")
        front = prove_model(
            model, objective, resolution, _plans(start), known_bounds, threads, budget
        )
        for note in front.notes:
            notify(note)
        return front
    search, make_solver = Search(model, objective, resolution), require_solver(solver)
    compiled = search.begin(_plans(start), known_bounds, budget)
    for note in search.notes:
        notify(note)
    if compiled and search.compiled.relaxed:
        budget.publish(front := search.corners(budget))
        return front
    if compiled:
        count = min(threads or usable_cores(), _MOST_SOLVERS)
        with ExitStack() as stack:
            made = (make_solver(search.compiled.program) for _ in range(count))
            solvers = [stack.enter_context(closing(each)) for each in made]
            pool = stack.enter_context(ThreadPoolExecutor(count))
            stack.callback(budget.stop)
            _side_by_side(search, pool, solvers, budget)
    front = search.front()
    for note in front.notes:
        if note not in search.notes:
            notify(note)
    return front


def _side_by_side(
    search: Search, pool: ThreadPoolExecutor, idle: list[Solver], budget: Budget
) -> None:
    """Keep every solver on an open subproblem until none is left or the time is up."""
    running: dict[Future[Result], tuple[Subproblem, Solver, Budget]] = {}
    while True:
        wanted = {subproblem.key for subproblem in search.open()}
        for subproblem, _, part in running.values():
            if not part.spent and subproblem.key not in wanted:
                part.stop()  # another solve has settled it, or shown that it leads nowhere
                search.tried.discard(subproblem.key)
        while idle and not budget.spent and (taken := search.take()):
            budget.say(
                f"{search.origin.formulation} model: proving {taken.described(search.versus)}"
            )
            solver, part = idle.pop(), budget.part()
            job = pool.submit(
                solve_and_check, search.compiled, solver, taken, search.cautious, part
            )
            running[job] = taken, solver, part
        if not running:
            return
        subproblem, solver, _ = running.pop(job := next(as_done(running)))
        idle.append(solver)
        search.record(subproblem, job.result())
        budget.publish(search.front())


def _calling(*listeners: Callable[[Any], None] | None) -> Callable[[Any], None]:
    def call(value: Any) -> None:
        for listener in filter(None, listeners):
            listener(value)

    return call


def _plans(start: Any) -> list[Plan]:
    """The plans of a plan, of a front, or of a collection of plans and points."""
    items = [] if start is None else [start]
    if isinstance(start, Iterable) and not isinstance(start, Plan | str):
        items = list(start)
    if strangers := [item for item in items if not isinstance(item, Plan | Point)]:
        raise InputError(f"start must hold plans or points, not {type(strangers[0]).__name__}")
    plans = (item.plan if isinstance(item, Point) else item for item in items)
    return [plan for plan in plans if plan is not None]


def _is_resolution(value: Any) -> bool:
    return all(is_number(part) and 0 < part < math.inf for part in Resolution.of(value))


_OPTIONS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "objective": (lambda v: isinstance(v, str) and v in get_args(Objective), "both, cost or time"),
    "time_limit": (lambda v: is_number(v) and v >= 0, "0 or more seconds"),
    "resolution": (_is_resolution, "a number above 0"),
    "threads": (lambda v: isinstance(v, Integral) and int(v) >= 1, "a whole number from 1"),
    "known_bounds": (lambda v: isinstance(v, BoundCurve), "a front's lower_bound_curve"),
    "budget": (lambda v: isinstance(v, Budget), "a Budget; for seconds, use time_limit"),
    **dict.fromkeys(("on_notice", "on_progress", "on_front"), (callable, "a function")),
}


def _check(**options: Any) -> None:
    faults = [
        f"{name} is {shown(value)}; it must be {_OPTIONS[name][1]}"
        for name, value in options.items()
        if value is not None or name in ("objective", "known_bounds")
        if not _OPTIONS[name][0](value)
    ]
    if faults:
        raise InputError(*faults)
