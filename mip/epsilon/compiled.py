"""A model as the epsilon-constraint loop sees it: a program whose solutions become points."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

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
from dlrp.mip.models.origin import origin_of, own_objectives, versus_of
from dlrp.mip.models.rules import Model
from dlrp.mip.models.variant import own_variables, require_less_energy_is_better
from dlrp.mip.solvers.highs import complete, lowest, minimise, relaxed_minimum
from dlrp.mip.solvers.interface import CLOCK, Goal, Program

_NOISE = 1e-7
"""What a solver may leave of a variable that is 0."""

_SLIP = 1e-5
"""What a solver's tolerances may take off an objective."""

_LEAST_WAIT_S = 1e-3


class CompiledModel:
    """The program of a model, and the translation between its solutions and plans.

    An unedited model is the problem itself: the evaluator scores its solutions, and one that it
    rejects is a numerical slip. An edited model is its own judge: its solutions keep the model's
    scores, and carry as violations whatever the evaluator finds wrong.

    No solution is below the ``floor`` in either objective. ``decisions`` are the columns that
    settle a solution, but for its times, loads and energies.
    """

    def __init__(self, model: Model, edited: bool, resolution: Resolution, budget: Budget) -> None:
        self._origin, self._edited, self.resolution = origin_of(model), edited, resolution
        links = dict(link_variables(model))
        self.relaxed = any(map(_may_be_fractional, links.values()))
        order = model.find_component("strengthening.drone_order")
        program, self.columns = self._compile(model, order, budget)
        self.own_objectives = own_objectives(model) if edited else []
        if edited and self._origin.formulation == "paper":
            require_less_energy_is_better(model)
        self._versus = versus_of(model) is not None
        self.floor = (
            self._floor_of(program, "cost", budget),
            self._floor_of(program, "time", budget),
        )
        self.unit = {"cost": _cost_unit(program, self.resolution), "time": 1.0}
        self.program = program.with_cost_in(self.unit["cost"])
        self._fleets: list[list[int]] = []
        if order is not None and not edited and _is_whole(order):
            data = self._origin.data
            used = ((model.u[m, k] for k in data.drones(m, v)) for m, v in data.fleets)
            self._fleets = [[self.columns[id(u)] for u in fleet] for fleet in used]
        self.links = list(links)
        self.link_columns = np.array([self.columns[id(v)] for v in links.values()], dtype=np.int64)
        waits = [self.columns[id(v)] for v in getattr(model, "waits_at", {}).values()]
        integers = np.setdiff1d(np.flatnonzero(program.integer), np.array(waits, dtype=np.int64))
        self.decisions = np.union1d(integers, self.link_columns)
        self._variables = self._own_variables(model)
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

    def _floor_of(self, program: Program, goal: Goal, budget: Budget) -> float:
        """A value below every solution's. A small cost of the user's refines the resolution."""
        name, variant = "versus" if goal == "time" and self._versus else goal, self._origin.variant
        if name not in self.own_objectives and not (variant and self._edited):
            return variant.floor[goal == "time"] if variant else 0.0
        least = relaxed_minimum(program, program.objective(goal), budget)
        if least == -math.inf:
            raise InputError(f"model.{name} has no least value; bound the variables that it uses")
        if math.isnan(least):
            if budget.spent:
                raise TimeoutError
            raise InputError(f"HiGHS found no least value of model.{name}; it may be unbounded")
        if goal == "cost" and _NOISE < abs(least) < math.inf:
            fitting = default_for(abs(least), abs(least))
            if fitting < min(self.resolution.cost, RESOLUTION):
                self.resolution = self.resolution._replace(cost=fitting)
        return float(math.floor(least * (1 + 1e-6))) if least < -_NOISE else 0.0

    def _own_variables(self, model: Model) -> dict[str, int]:
        """The column of each variable of the user's that is in a row or an objective."""
        built = {id(variable) for variable, _ in self._origin.ranges}
        given, used = own_variables(model, self._origin.variant), set(self.program.matrix.indices)
        named = (
            (given.get(v.name, "" if id(v) in built else v.name), self.columns[id(v)])
            for v in (model.component_data_objects(pyo.Var) if self._edited else ())
            if id(v) not in built or v.parent_block() is not model
        )
        return {name: column for name, column in named if name and column in used}

    def rescored(self, points: Iterable[Point], budget: Budget) -> list[Point]:
        """Those of the points that an edited model allows, with its own scores."""
        solutions = (self.solution_of(point, budget) for point in points if not budget.spent)
        return [self._own_point(solution) for solution in solutions if solution is not None]

    def point_of(self, solution: Floats, budget: Budget) -> Point | None:
        """The point of a solution, or ``None`` if only the solver's tolerances allowed it."""
        if self._edited:
            # Fixing the integers takes the slack out of loads and times, and unbends big-M rows.
            held = self.decisions[self.program.integer[self.decisions]]
            exact = complete(self.program, held, solution[held].round(), budget)
            cost, second = self.program.score(solution)
            if exact is not None and self._variables:
                # The user's own may trade one objective for the other, so keep to these values.
                scores = self.program.score(exact)
                if scores[0] > cost + _SLIP or scores[1] > second + _SLIP:
                    near = self.program.within(math.inf, second).with_fixed(held, exact[held])
                    exact = next(
                        iter(minimise(near, near.objective("cost"), budget).solutions), exact
                    )
            return None if exact is None else self._own_point(exact)
        try:
            plans = [decode(self._origin, self._chosen(solution))]
        except NotAPlanError:
            return None
        origin = self._origin
        score = partial(claims.score, origin.instance, plans, origin.data.time_measure)
        within = score(origin.variant, self.program.score(solution)[1])
        # Rounding may put the solver's value just below the least that the plan allows.
        return next(reversed(within or score(origin.variant)), None)

    def fractional_point(self, solution: Floats) -> Point:
        """The point of a relaxed model's solution: no plan, and the share of each leg."""
        shares: dict[tuple[str, str], float] = defaultdict(float)
        for link, value in zip(self.links, solution[self.link_columns].tolist(), strict=True):
            if not link.reuse and value > _NOISE:
                shares[link.origin, link.destination] += value
        return replace(self._scored(solution), legs=tuple(shares), shares=tuple(shares.values()))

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
        point, links = self._scored(solution), self._chosen(solution)
        try:
            point = self._judged(point, decode(self._origin, links), solution)
        except NotAPlanError as error:
            legs = tuple((link.origin, link.destination) for link in links if not link.reuse)
            point = replace(point, legs=legs, violations=error.args)
        self._solutions[point] = solution
        return point

    def _scored(self, solution: Floats) -> Point:
        """The objectives and the user's variables, as the model has them."""
        cost, second = self.program.score(solution)
        variables = {
            name: round(solution[k]) if self.program.integer[k] else float(solution[k]) + 0.0
            for name, k in self._variables.items()
        }
        point = Point(cost * self.unit["cost"], second, variables=variables)
        if not self._versus:
            return point
        time_s = float((self.program.matrix[[CLOCK]] @ solution)[0])
        return replace(point, time_s=time_s, value=round(second, 9) + 0.0)

    def _judged(self, point: Point, plan: Plan, solution: Floats) -> Point:
        instance, measure = self._origin.instance, self._origin.data.time_measure
        true = claims.examine(instance, plan, measure, self._origin.variant, point.variables)
        # With its decisions fixed this is a small solve. It finds faults, so it is not cut short.
        earliest = lowest(self.program, solution, self.decisions, Budget())
        faults = [*true.violations, *self._waits(evaluate(instance, plan, measure).legs, earliest)]
        scores = {
            "cost": (point.cost, true.cost, self.unit["cost"]),
            "versus" if self._versus else "time": (
                point.second,
                true.second if self._versus else true.time_s,
                1.0,
            ),
        }
        kept = []
        for name, (own, by_rules, unit) in scores.items():
            rounding = 1e-5 * unit + 1e-14 * abs(by_rules)
            agree = abs(own - by_rules) <= max(rounding, min(1e-8 * by_rules, self.resolution.cost))
            kept.append(by_rules if agree else own)
            if not agree and name not in self.own_objectives:
                faults.append(
                    f"the model puts the {name} at {own:.7g}; by the rules it is {by_rules:.7g}"
                )
        return replace(
            point,
            cost=kept[0],
            time_s=true.time_s if self._versus else kept[1],
            value=kept[1] if self._versus else None,
            plan=plan,
            violations=tuple(faults),
            missed=true.missed,
        )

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
