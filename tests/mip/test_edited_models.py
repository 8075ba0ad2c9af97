"""Models that the user has changed."""

import io
import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from brute_force import true_front
from dlrp.instances.errors import InputError
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.curve import BoundCurve
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.models.paper.witnesses import WITNESSES
from support import assert_exact

BOTH = pytest.mark.parametrize("formulation", ["paper", "compact"])
SMALL_BATTERY = WITNESSES[27].instance
ROOMY = WITNESSES[6].instance
ONE_TRIP = Plan((Duty("H1", (("S1", "S2"),)),))


def pairs(front):
    return [pytest.approx((point.cost, point.time_s)) for point in front]


def lifted(instance, limit):
    if hasattr(instance.drone, limit):
        return replace(instance, drone=replace(instance.drone, **{limit: None}))
    return replace(instance, sites=tuple(replace(s, **{limit: None}) for s in instance.sites))


def text_of(model):
    text = io.StringIO()
    model.pprint(text)
    return text.getvalue()


@BOTH
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("c23_delivery_deadline", "deliver_by_s"),
        ("c24_return_deadline", "return_by_s"),
        ("c27_battery", "battery_kwh"),
    ],
)
def test_dropping_a_limit_gives_the_front_without_it(formulation, name, limit):
    instance = WITNESSES[int(name[1:3])].instance
    model = build(instance, formulation)
    model.component(name).deactivate()
    front = epsilon_constraint(model, known_bounds=BoundCurve([(math.inf, 1e6)]))
    assert front.status == "exact" and front.run["edited"]
    assert pairs(front) == true_front(lifted(instance, limit))
    assert front[0].plan and front[0].violations[0].startswith("rule")


def test_a_solution_that_is_no_plan_keeps_its_legs():
    model = build(WITNESSES[11].instance)
    model.c11_own_hospital.deactivate()
    point = epsilon_constraint(model)[0]
    assert point.plan is None and point.violations and point.cost > 0
    assert {destination for _, destination in point.legs} >= {"S1", "S2"}


@BOTH
def test_a_model_is_left_as_found_and_solves_alike_again(formulation):
    model = build(SMALL_BATTERY, formulation)
    before, first = text_of(model), epsilon_constraint(model, threads=1)
    assert text_of(model) == before and not first.run["edited"]
    model.c27_battery.deactivate()
    assert epsilon_constraint(model)[0].violations
    model.c27_battery.activate()
    assert epsilon_constraint(model, threads=1) == first
    assert epsilon_constraint(model.clone(), threads=1) == first


def drop(model):
    model.c27_battery.deactivate()


def delete(model):
    model.del_component("c27_battery")


def drop_one_row(model):
    model.c27_battery["S1"].deactivate()


def rewrite(model):
    model.c27_battery["S1"].set_value(model.f["S1"] <= 9)


def relax_a_domain(model):
    model.o.domain = pyo.UnitInterval


@BOTH
def test_a_repriced_strengthened_model_keeps_its_proof(formulation):
    model = build(SMALL_BATTERY, formulation, strengthen=True)
    model.cost.expr = 2 * model.total_cost
    front = epsilon_constraint(model)
    assert front.status == "exact"
    assert pairs(front) == [(2 * cost, time_s) for cost, time_s in true_front(SMALL_BATTERY)]


@BOTH
@pytest.mark.parametrize("edit", [drop, delete, drop_one_row, rewrite, relax_a_domain])
def test_an_altered_strengthened_model_proves_nothing(formulation, edit):
    model = build(SMALL_BATTERY, formulation, strengthen=True)
    edit(model)
    front = epsilon_constraint(model)
    assert front.status == "partial" and not front.lower_bound_curve
    assert not any(point.proven for point in front)
    assert "strengthen=False" in front.notes[0]


@BOTH
def test_switching_the_strengthening_off_restores_the_proof(formulation):
    model = build(SMALL_BATTERY, formulation, strengthen=True)
    model.strengthening.deactivate()
    assert not epsilon_constraint(model).run["edited"]
    model.c27_battery.deactivate()
    front = epsilon_constraint(model)
    assert front.status == "exact" and pairs(front) == true_front(ROOMY)


@BOTH
@pytest.mark.parametrize("strengthen", [False, True])
def test_an_added_row_binds_and_refuses_the_starts_that_break_it(formulation, strengthen):
    model = build(ROOMY, formulation, strengthen)
    model.apart = pyo.Constraint(expr=model.X["S1", "S2"] + model.X["S2", "S1"] == 0)
    front = epsilon_constraint(model, start=[ONE_TRIP])
    assert front.run["edited"]
    assert_exact(ROOMY, front, true_front(SMALL_BATTERY))


def test_a_row_that_tells_drones_apart_overrides_symmetry_breaking():
    model = build(ROOMY, "paper", strengthen=True)
    model.u["H1", 1].fix(0)
    assert_exact(ROOMY, epsilon_constraint(model), true_front(ROOMY))


@BOTH
def test_new_variables_and_objective_terms_count(formulation):
    model = build(ROOMY, formulation)
    model.late = pyo.Var(domain=pyo.NonNegativeReals)
    model.lateness = pyo.Constraint(expr=model.late >= model.t["S2"] - 90)
    model.cost.expr += model.late + 7
    point = epsilon_constraint(model, start=[ONE_TRIP])[0]
    assert point.plan[0].trips == (("S2", "S1"),)
    assert point.cost == pytest.approx(true_front(ROOMY)[0][0] + 10 + 7)


def test_contradictory_rows_are_infeasible():
    model = build(ROOMY)
    model.closed = pyo.Constraint(expr=model.o["H1"] == 0)
    assert epsilon_constraint(model, start=[ONE_TRIP]).status == "infeasible"


def test_models_that_cannot_be_solved_are_refused():
    with pytest.raises(InputError, match="dlrp.mip.build"):
        epsilon_constraint(pyo.ConcreteModel())
    model = build(ROOMY)
    model.curved = pyo.Constraint(expr=model.t["S1"] * model.t["S2"] <= 1)
    with pytest.raises(InputError, match="curved is not linear"):
        epsilon_constraint(model)
    model.del_component("cost")
    with pytest.raises(InputError, match="model.cost"):
        epsilon_constraint(model)
