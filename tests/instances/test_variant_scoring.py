"""The one test of a plan under a variant, against reference fronts and brute force."""

import pickle
import random
from dataclasses import replace
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

from brute_force import random_instance, true_front
from dlrp import read_front
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.instances.variants import VariantError, compile_variant, with_misses_allowed
from support import ORDERS, VARIANTS, reference, reference_plans, variant_of, versus_of
from variant_truth import Drawn, every_plan, random_variant, true_variant_front


def flat(pairs):
    return [value for pair in pairs for value in pair]


def pairs(points):
    return flat((point.cost, point.second) for point in points)


def scored(edit, name="variant-pilots"):
    """The points of a reference plan under an edit, with its standard cost taken off."""
    instance, plan = reference(name)[0], reference_plans(name)[:1]
    variant = compile_variant(instance, SimpleNamespace(edit=edit))
    standard = claims.score(instance, plan)[0].cost
    points = claims.score(instance, plan, variant=variant)
    return [(round(p.cost - standard, 6), p.value, p.variables) for p in points]


@pytest.mark.parametrize("name", VARIANTS + [name for name in ORDERS if versus_of(name)])
def test_reference_plans_score_as_stated(name):
    (instance, truth), versus = reference(name), versus_of(name)
    instance = with_misses_allowed(instance, versus)
    variant = compile_variant(instance, None if versus else variant_of(name), versus)
    sent = pickle.loads(pickle.dumps(variant))
    points = claims.score(instance, reference_plans(name), variant=sent)
    assert pairs(points) == pytest.approx(flat(truth), abs=1e-5)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 150))]
)
def test_scoring_every_plan_gives_the_true_front(seed):
    instance = random_instance(seed, 3, operations=seed % 2, orders=seed % 3 == 0)
    drawn = random_variant(seed, instance)
    variant = compile_variant(instance, drawn)
    points = claims.score(instance, every_plan(instance), variant=variant)
    truth = true_variant_front(instance, drawn)
    assert pairs(claims.efficient(points, 1e-6)) == pytest.approx(flat(truth), abs=1e-5)
    assert all(p.cost >= variant.floor[0] and p.second >= variant.floor[1] for p in points)


@pytest.mark.parametrize("seed", range(5))
def test_the_two_brute_forces_agree_without_a_variant(seed):
    instance = random_instance(seed, 4, operations=True, orders=True)
    measure, versus = [("total", None), ("latest", None), ("total", "worst-unmet")][seed % 3]
    found = true_variant_front(instance, Drawn(), measure, versus)
    assert flat(found) == pytest.approx(flat(true_front(instance, measure, versus)))


def test_variables_that_trade_one_objective_for_the_other_give_each_point():
    def edit(model):
        model.guards = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.risk = pyo.Var(domain=pyo.NonNegativeReals)
        model.left = pyo.Constraint(expr=model.risk >= 5 - 2 * model.guards)
        model.cost.expr += 100 * model.guards
        model.versus = pyo.Expression(expr=model.risk)

    assert [point[:2] for point in scored(edit)] == [(0, 5), (100, 3), (200, 1), (300, 0)]


def test_variables_that_push_each_other_get_limits():
    def edit(model):
        model.over, model.under = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
        visits = sum(model.visited.values())
        model.target = pyo.Constraint(expr=visits + model.under - model.over == 40)
        model.cost.expr += 3 * model.under + model.over

    assert scored(edit) == [(102, None, {"under": 34, "over": 0})]


@pytest.mark.parametrize(
    "seed", [*range(15), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(15, 400))]
)
def test_derived_limits_cut_off_no_best_choice(seed):
    rng, names = random.Random(seed), "abc"
    instance, plans = reference("variant-pilots")[0], reference_plans("variant-pilots")

    def form(*values):
        return {(name,): rng.choice(values) for name in names}

    own = {name: (True, (rng.choice([0, 0, -2, None]), None), ()) for name in names}
    rows = [
        (0, form(-3, -1, 0, 0, 1, 2) | {("trips_from", "H1"): rng.choice([-7, -2, 3])}, upper)
        for upper in (rng.choice([None, None, 0, 2]) for _ in range(rng.randint(1, 3)))
    ]
    drawn = Drawn(own, rows, form(-1, 0, 2, 5, 9), form(0, 0, 1, 3))

    def front(variant):
        return pairs(claims.score(instance, plans, variant=compile_variant(instance, variant)))

    def within(size):
        wide = {
            n: (True, (-size if b[0] is None else b[0], size), ()) for n, (_, b, _) in own.items()
        }
        return replace(drawn, own=wide)

    try:
        found = front(drawn)
    except VariantError as error:
        assert "unbounded" in str(error)
        assert front(within(20)) != front(within(60)) or not front(within(60))
    else:
        assert found == pytest.approx(front(within(3000)))


def test_pyomos_other_ways_of_stating_things_are_read():
    def edit(model):
        model.lines = pyo.Block()
        model.lines.crew = pyo.Var(domain=pyo.Integers)

        @model.Constraint(model.sites)
        def staffed(model, site):
            return sum(model.X[:, site]) <= 0.4 * model.lines.crew

        model.dropped = pyo.Constraint(expr=model.lines.crew >= 9)
        model.dropped.deactivate()
        model.cost += 5 * model.lines.crew

    assert scored(edit) == [(15, None, {"lines.crew": 3})]


def test_negative_objectives_are_not_clamped():
    variant = compile_variant(
        reference("variant-pilots")[0],
        Drawn(cost={("one",): -1e5}, versus={("o", "H1"): -3}),
    )
    point = Point(-900.0, 50.0, value=-2.0)

    def concluded(*steps):
        return claims.conclude("", [point], BoundCurve(steps), variant=variant)

    open_front = concluded((float("inf"), -1000.0))
    assert (open_front.status, open_front[0].gap) == ("partial", pytest.approx(0.1))
    assert concluded((float("inf"), -900.0)).status == "partial"
    assert concluded((-2.005, float("inf")), (float("inf"), -900.0)).status == "exact"


def test_a_variants_front_survives_its_file(tmp_path):
    instance = reference("variant-busiest")[0]
    variant = compile_variant(instance, [variant_of("busiest"), Drawn(cost={("one",): -1e5})])
    points = claims.score(instance, reference_plans("variant-busiest"), variant=variant)
    front = claims.conclude("x", points, BoundCurve([(4, -95000.0)]), variant=variant)
    (path := tmp_path / "front.json").write_text(front_to_json(front))
    assert '"dlrp-front/3"' in path.read_text()
    assert read_front(path) == front
    assert [point.variables for point in front] == [{"most": 6}, {"most": 4}, {"most": 3}]


def test_the_choice_of_one_plan_goes_by_ranges_at_zero():
    points = [Point(cost, 1.0, value=value) for cost, value in ((0, 100), (30, 20), (100, 0))]
    assert Front("", "exact", points, versus="unmet").compromise() == points[1]
    assert Front("", "exact", points[::2], versus="unmet").compromise() == points[2]
