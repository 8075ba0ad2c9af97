"""A model as the epsilon-constraint loop sees it: a program whose solutions become points."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import Leg, evaluate
from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Point
from dlrp.instances.results.resolution import default_for
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.models.horizon import room_to_wait
from dlrp.mip.models.links import Link, NotAPlanError, decode, encode, link_variables
from dlrp.mip.models.matrix import compile_model
from dlrp.mip.models.origin import origin_of, own_objectives
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.highs import complete, lowest, relaxed_minimum
from dlrp.mip.solvers.interface import Goal, Program

_NOISE = 1e-7
"""What a solver may leave of a variable that is 0."""

_LEAST_WAIT_S = 1e-3


class CompiledModel:
    """The program of a model, and the translation between its solutions and plans.

    An unedited model is the problem itself: the evaluator scores its solutions, and one that it
    rejects is a numerical slip. An edited model is its own judge: its solutions keep the model's
    scores, and carry as violations whatever the evaluator finds wrong.

    Bounds begin at 0, so an objective of the user's that can be negative is raised by its ``lift``,
    in the program and in every point but those of ``as_stated``.
    """

    def __init__(self, model: Model, edited: bool, resolution: Resolution, budget: Budget) -> None:
        self._origin, self._edited, self.resolution = origin_of(model), edited, resolution
        links = dict(link_variables(model))
        self.relaxed = any(map(_may_be_fractional, links.values()))
        order = model.find_component("strengthening.drone_order")
        program, self.columns = self._compile(model, order, budget)
        self.own_objectives = own_objectives(model) if edited else []
        self.lift = {"cost": 0.0, "time": 0.0}
        for goal in ("cost", "time"):
            if goal in self.own_objectives:
                self._fit_to_own(program, goal, budget)
        if any(self.lift.values()):
            program = program.with_constants(*self.lift.values())
        self.unit = {"cost": _cost_unit(program, self.resolution), "time": 1.0}
        self.program = program.with_cost_in(self.unit["cost"])
        self._fleets: list[list[int]] = []
        if order is not None and not edited and _is_whole(order):
            data = self._origin.data
            used = ((model.u[m, k] for k in data.drones(m, v)) for m, v in data.fleets)
            self._fleets = [[self.columns[id(u)] for u in fleet] for fleet in used]
        self.links = list(links)
        self.link_columns = np.array([self.columns[id(v)] for v in links.values()], dtype=np.int64)
        self._starts, self._returns = (
            {site: self.columns[id(clock)] for site, clock in clocks.items()}
            for clocks in (model.t, model.T)
        )
        self._solutions: dict[Point, Floats | None] = {}

    def _compile(
        self, model: Model, order: Model, budget: Budget
    ) -> tuple[Program, dict[int, int]]:
        if not self._edited:
            return compile_model(model, budget=budget)
        with room_to_wait(model) as widened:
            # A new row may tell drones apart, and then they cannot be renumbered at will.
            without = [] if self.relaxed else [order]
            if widened and (block := model.component("strengthening")) is not None:
                without = list(block.component_objects(pyo.Constraint))  # they hold the old horizon
            return compile_model(model, without, budget)

    def _fit_to_own(self, program: Program, goal: Goal, budget: Budget) -> None:
        """Set the lift of a changed objective, and refine the resolution if it is a small cost."""
        least = relaxed_minimum(program, program.objective(goal), budget)
        if least == -math.inf:
            raise InputError(f"model.{goal} has no least value; bound the variables that it uses")
        if math.isnan(least):
            if budget.spent:
                raise TimeoutError
            raise InputError(f"HiGHS found no least value of model.{goal}; it may be unbounded")
        if least < -_NOISE:
            self.lift[goal] = float(math.ceil(-2 * least))
        if goal == "cost" and _NOISE < abs(least) < math.inf:
            fitting = default_for(abs(least), abs(least))
            if fitting < min(self.resolution.cost, RESOLUTION):
                self.resolution = self.resolution._replace(cost=fitting)

    def as_stated(self, point: Point) -> Point:
        """The point in the objectives as the user stated them."""
        cost, time_s = self.lift.values()
        bound = None if point.cost_bound is None else point.cost_bound - cost
        return replace(
            point, cost=point.cost - cost, time_s=point.time_s - time_s, cost_bound=bound
        )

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
            return None if exact is None else self._own_point(exact)
        try:
            plan = decode(self._origin, self._chosen(solution))
        except NotAPlanError:
            return None
        return next(
            iter(claims.score(self._origin.instance, [plan], self._origin.data.time_measure)), None
        )

    def fractional_point(self, solution: Floats) -> Point:
        """The point of a relaxed model's solution: no plan, and the share of each leg."""
        shares: dict[tuple[str, str], float] = defaultdict(float)
        for link, value in zip(self.links, solution[self.link_columns].tolist(), strict=True):
            if not link.reuse and value > _NOISE:
                shares[link.origin, link.destination] += value
        cost, time_s = self.program.score(solution)
        cost *= self.unit["cost"]
        return Point(cost, time_s, legs=tuple(shares), shares=tuple(shares.values()))

    def solution_of(self, point: Point, budget: Budget) -> Floats | None:
        """A value for every column that gives this point, if the model has one."""
        if point not in self._solutions and point.plan is not None:
            chosen = encode(self._origin, point.plan)
            values = np.array([link in chosen for link in self.links], dtype=float)
            if values.sum() == len(chosen):
                self._solutions[point] = complete(self.program, self.link_columns, values, budget)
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
        return [self.links[k] for k in np.flatnonzero(solution[self.link_columns] > 0.5)]

    def _own_point(self, solution: Floats) -> Point:
        cost, time_s = self.program.score(solution)
        point, links = Point(cost * self.unit["cost"], time_s), self._chosen(solution)
        try:
            point = self._judged(point, decode(self._origin, links), solution)
        except NotAPlanError as error:
            legs = tuple((link.origin, link.destination) for link in links if not link.reuse)
            point = replace(point, legs=legs, violations=error.args)
        self._solutions[point] = solution
        return point

    def _judged(self, point: Point, plan: Plan, solution: Floats) -> Point:
        result = evaluate(self._origin.instance, plan, self._origin.data.time_measure)
        faults = [str(violation) for violation in result.violations]
        # With its integers fixed this is a small LP, and must not be cut short: it finds faults.
        earliest = lowest(self.program, solution, self.link_columns, Budget())
        faults += self._waits(result.legs, earliest)
        scores = {"cost": (point.cost, result.cost), "time": (point.time_s, result.time_s)}
        kept = []
        for name, (own, true) in scores.items():
            rounding = 1e-5 * self.unit[name] + 1e-14 * abs(true)
            agree = abs(own - true) <= max(rounding, min(1e-8 * true, self.resolution.cost))
            kept.append(true if agree else own)
            if not agree and name not in self.own_objectives:
                faults.append(
                    f"the model puts the {name} at {own:.7g}; by the rules it is {true:.7g}"
                )
        return Point(kept[0], kept[1], plan, violations=tuple(faults))

    def _waits(self, legs: Iterable[Leg], earliest: Floats) -> Iterator[str]:
        """Where the model's earliest clocks fall further behind those of the rules."""
        behind: dict[int, float] = defaultdict(float)
        for leg in legs:
            if leg.destination in self._starts:
                event, by_rules = f"serves {leg.destination}", leg.start_s
                own = earliest[self._starts[leg.destination]]
            else:
                event, by_rules = f"is back from {leg.origin}", leg.arrive_s
                own = earliest[self._returns[leg.origin]]
            if own - by_rules > behind[leg.drone] + _LEAST_WAIT_S:
                yield (
                    f"rule 3: drone {leg.drone} waits, and {event} at {own:.7g} s; "
                    f"by the rules it is {by_rules:.7g} s"
                )
                behind[leg.drone] = own - by_rules


def _may_be_fractional(variable: Model) -> bool:
    return not (float(variable.value).is_integer() if variable.fixed else variable.is_integer())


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
