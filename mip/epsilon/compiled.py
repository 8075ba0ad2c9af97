"""A model as the epsilon-constraint loop sees it: a program whose solutions become points."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dlrp.instances.evaluator import evaluate
from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.models.links import Link, NotAPlanError, decode, encode, link_variables
from dlrp.mip.models.matrix import compile_model
from dlrp.mip.models.origin import Edit, edit_of, is_strengthened, origin_of
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.highs import complete, relaxed_minimum


class CompiledModel:
    """The program of a model, and the translation between its solutions and plans.

    An unedited model is the problem itself: the evaluator scores its solutions, and one that it
    rejects is a numerical slip. An edited model is its own judge: its solutions keep the model's
    scores, and carry as violations whatever the evaluator finds wrong.
    """

    def __init__(self, model: Model, budget: Budget) -> None:
        origin = origin_of(model)
        self.instance, self.formulation = origin.instance, origin.formulation
        self.strengthened = is_strengthened(model)
        edit = edit_of(model)
        self.edited = edit is not Edit.NONE
        # Strengthening rows follow from all the others, and may outlive one that is dropped.
        self.provable = not (self.strengthened and edit is Edit.ALTERED)
        # A new row may tell drones apart, and then they cannot be renumbered at will.
        order = model.find_component("strengthening.drone_order")
        self.program, columns = compile_model(model, [order] if self.edited else [], budget)
        self._fleets: list[list[int]] = []
        if order is not None and not self.edited and _is_whole(order):
            self._fleets = [[columns[id(u)] for u in model.u[m, :]] for m in model.hospitals]
        links = dict(link_variables(model))
        self._links = list(links)
        self._columns = np.array([columns[id(v)] for v in links.values()], dtype=np.int64)
        self._solutions: dict[Point, Floats | None] = {}

    def points_of_plans(self, plans: Iterable[Plan], budget: Budget) -> list[Point]:
        """The points of those plans that the rules and the model allow."""
        points = claims.score(self.instance, plans)
        if not self.edited:
            return points
        solutions = (self.solution_of(point, budget) for point in points if not budget.spent)
        return [self._own_point(solution) for solution in solutions if solution is not None]

    def point_of(self, solution: Floats, budget: Budget) -> Point | None:
        """The point of a solution, or ``None`` if only the solver's tolerances allowed it."""
        if self.edited:
            # Fixing the integers takes the slack out of loads and times, and unbends big-M rows.
            integers = np.flatnonzero(self.program.integer)
            exact = complete(self.program, integers, solution[integers].round(), budget)
            return None if exact is None else self._own_point(exact if len(integers) else solution)
        try:
            plan = decode(self.instance, self._chosen(solution))
        except NotAPlanError:
            return None
        return next(iter(claims.score(self.instance, [plan])), None)

    def solution_of(self, point: Point, budget: Budget) -> Floats | None:
        """A value for every column that gives this point, if the model has one."""
        if point not in self._solutions and point.plan is not None:
            chosen = encode(self.instance, point.plan, numbered=self.formulation == "paper")
            values = np.array([link in chosen for link in self._links], dtype=float)
            if values.sum() == len(chosen):
                self._solutions[point] = complete(self.program, self._columns, values, budget)
        return self._solutions.get(point)

    def idle_drones(self, most_cost: float, most_time: float, budget: Budget) -> tuple[int, ...]:
        """The columns ``u[m, k]`` of the drones that no solution within these limits can use.

        Drones are used in order, so the relaxation's largest fleet rules out all beyond it.
        """
        idle: list[int] = []
        program = self.program.within(most_cost, most_time)
        for fleet in self._fleets:
            if len(fleet) > 1 and min(most_cost, most_time) < math.inf:
                in_use = np.bincount(fleet, minlength=len(program.lower))
                most = -relaxed_minimum(program, -1.0 * in_use, budget)
                idle += [column for k, column in enumerate(fleet, 1) if k > most + 0.01 > 0]
        return tuple(idle)

    def _chosen(self, solution: Floats) -> list[Link]:
        return [self._links[k] for k in np.flatnonzero(solution[self._columns] > 0.5)]

    def _own_point(self, solution: Floats) -> Point:
        point, links = Point(*self.program.score(solution)), self._chosen(solution)
        try:
            point = self._judged(point, decode(self.instance, links))
        except NotAPlanError as error:
            legs = tuple((link.origin, link.destination) for link in links if not link.reuse)
            point = replace(point, legs=legs, violations=error.args)
        self._solutions[point] = solution
        return point

    def _judged(self, point: Point, plan: Plan) -> Point:
        result = evaluate(self.instance, plan)
        faults = [str(violation) for violation in result.violations]
        scores = {"cost": (point.cost, result.cost), "time": (point.time_s, result.time_s)}
        kept = []
        for name, (own, true) in scores.items():
            agree = math.isclose(own, true, rel_tol=1e-8, abs_tol=1e-5)
            kept.append(true if agree else own)
            if not agree:
                faults.append(
                    f"the model puts the {name} at {own:.2f}; by the rules it is {true:.2f}"
                )
        return Point(kept[0], kept[1], plan, violations=tuple(faults))


def _is_whole(constraint: Model) -> bool:
    """Whether every row of a constraint is switched on."""
    return constraint.parent_block().active and all(row.active for row in constraint.values())
