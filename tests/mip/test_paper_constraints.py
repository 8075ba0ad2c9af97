"""What each of the paper's constraints is for, and the shape of the model."""

import inspect
import re

import pyomo.environ as pyo
import pytest

from brute_force import random_instance, true_front
from dlrp.instances.evaluator import evaluate
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.models.operations import OPERATIONS
from dlrp.mip.models.orders import ORDERS
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.mip.models.paper.extensions import EXTENSIONS
from dlrp.mip.models.paper.objectives import EQUATIONS
from dlrp.mip.models.paper.variables import DOMAINS
from dlrp.mip.models.paper.witnesses import REDUNDANT, SAMPLE, WITNESSES
from support import assert_exact

COMPACT_ONLY = {rule.__name__ for rule in ORDERS}


def model_for(instance, key):
    measure = "latest" if key == "latest_return" else "total"
    return build(instance, "compact" if key in COMPACT_ONLY else "paper", time_measure=measure)


def name_of(key):
    return CONSTRAINTS[key].__name__ if key in CONSTRAINTS else key


def without(instance, key):
    model = model_for(instance, key)
    model.component(name_of(key)).deactivate()
    return epsilon_constraint(model, threads=1)


def is_wrong(instance, point, time_measure):
    if point.plan is None:
        return True
    result = evaluate(instance, point.plan, time_measure)
    truth = pytest.approx((result.cost, result.time_s))
    return not result.feasible or (point.cost, point.time_s) != truth


def test_each_number_is_one_component():
    names = [part.name for part in build(SAMPLE).component_objects(pyo.Constraint)]
    assert [int(name[1:3]) for name in names if re.match(r"c\d\d_", name)] == list(range(6, 28))
    named = {name for name in names if name[0] != "c"} | COMPACT_ONLY
    assert {*WITNESSES, *REDUNDANT} == {*range(6, 28), *named}


def test_the_textbook_model_has_every_index_and_no_strengthening():
    model = build(SAMPLE)
    assert (len(model.x), len(model.r)) == (4 * 3 * 2, 2 * 1 * 2)
    assert not any(variable.fixed for variable in model.component_data_objects(pyo.Var))
    assert model.component("strengthening") is None


def test_strengthening_leaves_the_numbered_rows_alone():
    plain, strong = build(SAMPLE), build(SAMPLE, strengthen=True)
    for rule in CONSTRAINTS.values():
        rows = ([str(r.expr) for r in m.component(rule.__name__).values()] for m in (plain, strong))
        assert next(rows) == next(rows)


def test_every_rule_states_its_meaning_and_its_equation():
    for rule in (
        *EQUATIONS.values(),
        *CONSTRAINTS.values(),
        *DOMAINS.values(),
        *EXTENSIONS,
        *OPERATIONS,
        *ORDERS,
    ):
        meaning, equation = inspect.getdoc(rule).split(".. math::")
        assert meaning.strip().endswith(".") and equation.strip()


@pytest.mark.parametrize("number", WITNESSES)
def test_dropping_a_binding_constraint_admits_a_wrong_solution(number):
    instance = WITNESSES[number].instance
    whole = epsilon_constraint(model_for(instance, number), threads=1)
    assert whole.status == "exact"
    front = without(instance, number)
    assert front.status == "exact"
    assert any(is_wrong(instance, point, front.time_measure) for point in front)
    assert all(
        bool(point.violations) == is_wrong(instance, point, front.time_measure) for point in front
    )


@pytest.mark.parametrize("number", REDUNDANT)
def test_dropping_a_redundant_constraint_changes_no_plan(number):
    assert len(build(SAMPLE).component(name_of(number))) > 0
    for instance in (SAMPLE, WITNESSES[15].instance, random_instance(number, sites=3)):
        assert_exact(instance, without(instance, number), true_front(instance))
