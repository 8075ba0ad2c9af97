"""The epsilon-constraint method: the front of a Pyomo model, by one MIP solve for each point."""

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
from dlrp.mip.inquiry import Finding, inquire
from dlrp.mip.origin import Edit, edit_of, origin_of
from dlrp.mip.questions import Question, open_questions
from dlrp.mip.rules import Model
from dlrp.mip.solvers import Solver, SolverMaker, require_solver
from dlrp.mip.subject import Subject

_MOST_SOLVERS = 4
"""Each solver holds its own copy of the model, and few questions are open at a time."""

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
        loop = _Loop(Subject(model, budget), objective, resolution, budget)
    except TimeoutError:
        return _unstarted(model, start, objective, resolution)
    loop.begin(start, known_bounds)
    count = min(threads or usable_cores(), _MOST_SOLVERS)
    solvers = [make_solver(loop.subject.program) for _ in range(count)]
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
        self, subject: Subject, objective: Objective, resolution: float, budget: Budget
    ) -> None:
        self.subject, self.budget = subject, budget
        self.objective, self.resolution = objective, resolution
        self.points: list[Point] = []
        self.curve = _NO_BOUNDS
        self.notes = [] if subject.provable else [_NO_PROOF]
        self.solves = 0
        self.wary = False
        self.asked: set[tuple[str, float]] = set()

    def begin(self, plans: Sequence[Plan], known_bounds: BoundCurve) -> None:
        self.points = self.subject.points_of_plans(plans, self.budget)
        if self.subject.edited:
            return
        if claims.contradicts(self.points, known_bounds, self.resolution):
            self.notes.append("The bounds given contradicted a plan, and were not used.")
        else:
            self.curve = known_bounds

    def run(self, pool: ThreadPoolExecutor, idle: list[Solver]) -> None:
        """Keep every solver on an open question until none is left or the time is up."""
        running: dict[Future[Finding], tuple[Question, Solver, Budget]] = {}
        while True:
            wanted = open_questions(self.points, self.curve, self.objective, self.resolution)
            for question, _, part in running.values():
                if not part.spent and _key(question) not in map(_key, wanted):
                    part.stop()  # another solve has answered it, or shown that it leads nowhere
                    self.asked.discard(_key(question))
            for question in wanted:
                # No question is asked twice, so a failing solver cannot hold up the loop.
                if idle and not self.budget.spent and _key(question) not in self.asked:
                    self.asked.add(_key(question))
                    self.budget.say(f"{self.subject.formulation} model: proving {question}")
                    solver, part = idle.pop(), self.budget.part()
                    job = pool.submit(inquire, self.subject, solver, question, self.wary, part)
                    running[job] = question, solver, part
            if not running:
                return
            for job in wait(running, return_when=FIRST_COMPLETED).done:
                question, solver, part = running.pop(job)
                idle.append(solver)
                self._learn(question, job.result(), stopped=part.spent)
                self.budget.publish(self.front())

    def front(self) -> Front:
        subject = self.subject
        curve = self.curve if subject.provable else _NO_BOUNDS
        name = subject.instance.name
        front = claims.conclude(name, self.points, curve, self.objective, self.resolution)
        run = {
            "instance_hash": subject.instance.fingerprint,
            "formulation": subject.formulation,
            "strengthened": subject.strengthened,
            "edited": subject.edited,
            "solves": self.solves,
        }
        return replace(front, notes=(*front.notes, *self.notes), run=run)

    def _learn(self, question: Question, finding: Finding, stopped: bool) -> None:
        self.solves += 1
        self.points += finding.points
        if finding.step:
            self.curve |= BoundCurve([finding.step])
        if finding.trouble and not stopped:
            self.notes.append(f"While proving {question}, {finding.trouble}.")
        if claims.contradicts(self.points, self.curve, self.resolution):
            # A solver erred earlier, so no step is trusted. Start again once, without presolve.
            self.curve = _NO_BOUNDS
            self.notes.append("A bound contradicted a plan, so the bounds until then were dropped.")
            if not self.wary:
                self.asked.clear()
            self.wary = True


def _unstarted(
    model: Model, start: Sequence[Plan], objective: Objective, resolution: float
) -> Front:
    """The result when the time runs out before a solver has seen the model."""
    instance, edited = origin_of(model).instance, edit_of(model) is not Edit.NONE
    points = [] if edited else claims.score(instance, start)
    front = claims.conclude(instance.name, points, _NO_BOUNDS, objective, resolution)
    return replace(front, run={"edited": edited, "solves": 0})


def _key(question: Question) -> tuple[str, float]:
    return question.goal, question.epsilon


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
