"""The loop: solve an open subproblem, record its plans and its bound, and go on."""

import math
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from numbers import Integral, Real

from dlrp.instances.errors import InputError
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.mip.epsilon.checking import Result, solve_and_check
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.epsilon.subproblems import Subproblem, open_subproblems
from dlrp.mip.models.origin import Edit, edit_of, origin_of
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers import require_solver
from dlrp.mip.solvers.interface import Solver, SolverMaker

_MOST_SOLVERS = 4
"""Each solver holds its own copy of the model, and few subproblems are open at a time."""

_NO_BOUNDS = BoundCurve()
_NO_PROOF = (
    "The model was changed after it was strengthened, so its strengthening rows may cut off "
    "solutions and nothing is proven. Build it with strengthen=False."
)


def epsilon_constraint(
    model: Model,
    *,
    objective: Objective = "both",
    time_limit: float | None = None,
    resolution: float = claims.RESOLUTION,
    solver: str | SolverMaker = "highs",
    start: Sequence[Plan] = (),
    known_bounds: BoundCurve = _NO_BOUNDS,
    threads: int | None = None,
    budget: Budget | None = None,
) -> Front:
    """The front of a model from ``build``, edited or not. The model is left as it was.

    ``start`` plans serve as MIP starts and cut-offs. ``known_bounds`` are steps already proven
    for the instance, which an edited model ignores. Up to ``threads`` values of epsilon are
    solved at once. Solutions of an edited model that break a rule come back with ``violations``.
    """
    _check_options(objective, time_limit, resolution, threads)
    make_solver = require_solver(solver) if isinstance(solver, str) else solver
    budget = (budget or Budget()).part(time_limit)
    try:
        loop = _Loop(CompiledModel(model, budget), objective, resolution, budget)
    except TimeoutError:
        return _unstarted(model, start, objective, resolution)
    loop.begin(start, known_bounds)
    count = min(threads or usable_cores(), _MOST_SOLVERS)
    solvers = [make_solver(loop.compiled.program) for _ in range(count)]
    with ThreadPoolExecutor(count) as pool:
        try:
            loop.run(pool, list(solvers))
        finally:
            budget.stop()
            pool.shutdown()
            for each in solvers:
                each.close()
    return loop.front()


class _Loop:
    """The points and steps gathered so far, and the solves that add to them."""

    def __init__(
        self, compiled: CompiledModel, objective: Objective, resolution: float, budget: Budget
    ) -> None:
        self.compiled, self.budget = compiled, budget
        self.objective, self.resolution = objective, resolution
        self.points: list[Point] = []
        self.curve = _NO_BOUNDS
        self.notes = [] if compiled.provable else [_NO_PROOF]
        self.solves = 0
        self.cautious = False
        self.asked: set[tuple[str, float]] = set()

    def begin(self, plans: Sequence[Plan], known_bounds: BoundCurve) -> None:
        self.points = self.compiled.points_of_plans(plans, self.budget)
        if self.compiled.edited:
            return
        if claims.contradicts(self.points, known_bounds, self.resolution):
            self.notes.append("The bounds given contradicted a plan, and were not used.")
        else:
            self.curve = known_bounds

    def run(self, pool: ThreadPoolExecutor, idle: list[Solver]) -> None:
        """Keep every solver on an open subproblem until none is left or the time is up."""
        running: dict[Future[Result], tuple[Subproblem, Solver, Budget]] = {}
        while True:
            wanted = open_subproblems(self.points, self.curve, self.objective, self.resolution)
            for subproblem, _, part in running.values():
                if not part.spent and _key(subproblem) not in map(_key, wanted):
                    part.stop()  # another solve has answered it, or shown that it leads nowhere
                    self.asked.discard(_key(subproblem))
            for subproblem in wanted:
                # No subproblem is asked twice, so a failing solver cannot hold up the loop.
                if idle and not self.budget.spent and _key(subproblem) not in self.asked:
                    self.asked.add(_key(subproblem))
                    self.budget.say(f"{self.compiled.formulation} model: proving {subproblem}")
                    solver, part = idle.pop(), self.budget.part()
                    job = pool.submit(
                        solve_and_check, self.compiled, solver, subproblem, self.cautious, part
                    )
                    running[job] = subproblem, solver, part
            if not running:
                return
            for job in wait(running, return_when=FIRST_COMPLETED).done:
                subproblem, solver, part = running.pop(job)
                idle.append(solver)
                self._learn(subproblem, job.result(), stopped=part.spent)
                self.budget.publish(self.front())

    def front(self) -> Front:
        compiled = self.compiled
        curve = self.curve if compiled.provable else _NO_BOUNDS
        name = compiled.instance.name
        front = claims.conclude(name, self.points, curve, self.objective, self.resolution)
        run = {
            "instance_hash": compiled.instance.fingerprint,
            "formulation": compiled.formulation,
            "strengthened": compiled.strengthened,
            "edited": compiled.edited,
            "solves": self.solves,
        }
        return replace(front, notes=(*front.notes, *self.notes), run=run)

    def _learn(self, subproblem: Subproblem, finding: Result, stopped: bool) -> None:
        self.solves += 1
        self.points += finding.points
        if finding.step:
            self.curve |= BoundCurve([finding.step])
        if finding.trouble and not stopped:
            self.notes.append(f"While proving {subproblem}, {finding.trouble}.")
        if claims.contradicts(self.points, self.curve, self.resolution):
            # A solver erred earlier, so no step is trusted. Start again once, without presolve.
            self.curve = _NO_BOUNDS
            self.notes.append("A bound contradicted a plan, so the bounds until then were dropped.")
            if not self.cautious:
                self.asked.clear()
            self.cautious = True


def _unstarted(
    model: Model, start: Sequence[Plan], objective: Objective, resolution: float
) -> Front:
    """The result when the time runs out before a solver has seen the model."""
    instance, edited = origin_of(model).instance, edit_of(model) is not Edit.NONE
    points = [] if edited else claims.score(instance, start)
    front = claims.conclude(instance.name, points, _NO_BOUNDS, objective, resolution)
    return replace(front, run={"edited": edited, "solves": 0})


def _key(subproblem: Subproblem) -> tuple[str, float]:
    return subproblem.goal, subproblem.epsilon


def _check_options(
    objective: str, time_limit: float | None, resolution: float, threads: int | None
) -> None:
    faults = []
    if objective not in ("both", "cost", "time"):
        faults.append(f"the objective is {objective!r}; it must be both, cost or time")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        faults.append(f"the time limit is {time_limit!r}; it must be 0 or more seconds")
    if not (isinstance(resolution, Real) and 0 < resolution < math.inf):
        faults.append(f"the resolution is {resolution!r}; it must be a number above 0")
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        faults.append(f"threads is {threads!r}; it must be a whole number from 1")
    if faults:
        raise InputError(*faults)
