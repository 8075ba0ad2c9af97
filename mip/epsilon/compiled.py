"""A model as the epsilon-constraint loop sees it: a program whose solutions become points."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dlrp.instances.evaluator import evaluate
from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.models.links import Link, NotAPlanError, decode, encode, link_variables
from dlrp.mip.models.matrix import compile_model
from dlrp.mip.models.origin import origin_of
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.highs import complete, relaxed_minimum
from dlrp.mip.solvers.interface import Program


class CompiledModel:
    """The program of a model, and the translation between its solutions and plans.

    An unedited model is the problem itself: the evaluator scores its solutions, and one that it
    rejects is a numerical slip. An edited model is its own judge: its solutions keep the model's
    scores, and carry as violations whatever the evaluator finds wrong.
    """

    def __init__(self, model: Model, edited: bool, resolution: Resolution, budget: Budget) -> None:
        self._origin, self._edited = origin_of(model), edited
        # A new row may tell drones apart, and then they cannot be renumbered at will.
        order = model.find_component("strengthening.drone_order")
        program, columns = compile_model(model, [order] if edited else [], budget)
        self.unit = {"cost": _cost_unit(program, resolution), "time": 1.0}
        self.program = program.with_cost_in(self.unit["cost"])
        self._fleets: list[list[int]] = []
        if order is not None and not edited and _is_whole(order):
            data = self._origin.data
            used = ((model.u[m, k] for k in data.drones(m, v)) for m, v in data.fleets)
            self._fleets = [[columns[id(u)] for u in fleet] for fleet in used]
        links = dict(link_variables(model))
        self._links = list(links)
        self._columns = np.array([columns[id(v)] for v in links.values()], dtype=np.int64)
        self._solutions: dict[Point, Floats | None] = {}

    def rescored(self, points: Iterable[Point], budget: Budget) -> list[Point]:
        """Those of the points that an edited model allows, with its own scores."""
        solutions = (self.solution_of(point, budget) for point in points if not budget.spent)
        return [self._own_point(solution) for solution in solutions if solution is not None]

    def point_of(self, solution: Floats, budget: Budget) -> Point | None:
        """The point of a solution, or ``None`` if only the solver's tolerances allowed it."""
        if self._edited:
            # Fixing the integers takes the slack out of loads and times, and unbends big-M rows.
            integers = np.flatnonzero(self.program.integer)
            exact = complete(self.program, integers, solution[integers].round(), budget)
            return None if exact is None else self._own_point(exact if len(integers) else solution)
        try:
            plan = decode(self._origin, self._chosen(solution))
        except NotAPlanError:
            return None
        return next(
            iter(claims.score(self._origin.instance, [plan], self._origin.data.time_measure)), None
        )

    def solution_of(self, point: Point, budget: Budget) -> Floats | None:
        """A value for every column that gives this point, if the model has one."""
        if point not in self._solutions and point.plan is not None:
            chosen = encode(self._origin, point.plan)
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
                most = -relaxed_minimum(program, -in_use.astype(float), budget)
                idle += fleet[int(most + 0.01) :] if math.isfinite(most) else []
        return tuple(idle)

    def _chosen(self, solution: Floats) -> list[Link]:
        return [self._links[k] for k in np.flatnonzero(solution[self._columns] > 0.5)]

    def _own_point(self, solution: Floats) -> Point:
        cost, time_s = self.program.score(solution)
        point, links = Point(cost * self.unit["cost"], time_s), self._chosen(solution)
        try:
            point = self._judged(point, decode(self._origin, links))
        except NotAPlanError as error:
            legs = tuple((link.origin, link.destination) for link in links if not link.reuse)
            point = replace(point, legs=legs, violations=error.args)
        self._solutions[point] = solution
        return point

    def _judged(self, point: Point, plan: Plan) -> Point:
        result = evaluate(self._origin.instance, plan, self._origin.data.time_measure)
        faults = [str(violation) for violation in result.violations]
        scores = {"cost": (point.cost, result.cost), "time": (point.time_s, result.time_s)}
        kept = []
        for name, (own, true) in scores.items():
            agree = math.isclose(own, true, rel_tol=1e-8, abs_tol=1e-5 * self.unit[name])
            kept.append(true if agree else own)
            if not agree:
                faults.append(
                    f"the model puts the {name} at {own:.7g}; by the rules it is {true:.7g}"
                )
        return Point(kept[0], kept[1], plan, violations=tuple(faults))


def _cost_unit(program: Program, resolution: Resolution) -> float:
    """The sum of money that the solver counts as 1: a power of two, so that nothing is rounded.

    A solver's tolerances are absolute. In this unit they stand to the resolution as they do at
    the usual prices, and a coarse resolution leaves the coefficients well above them.
    """
    largest = np.abs(program.objective("cost")).max()
    return 2.0 ** round(math.log2(min(resolution.cost / RESOLUTION, largest / 100 or 1.0)))


def _is_whole(constraint: Model) -> bool:
    """Whether every row of a constraint is switched on."""
    return constraint.parent_block().active and all(row.active for row in constraint.values())
