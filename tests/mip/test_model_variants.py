"""Variants and rules 15 to 18 in the Pyomo models, against references and brute force."""

import runpy
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from brute_force import random_instance, true_front
from dlrp.instances.doubts import DOUBTS
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.variants import compile_variant
from dlrp.mip import build, epsilon_constraint, epsilon_steps, export, load, subsets
from dlrp.mip.abilities import lacks, require_able
from dlrp.mip.models.paper.witnesses import WITNESSES
from support import assert_exact, measure_of, reference, variant_of, versus_of
from variant_truth import ENERGY, Drawn, random_variant, true_variant_front

BOTH = pytest.mark.parametrize("formulation", ["paper", "compact"])
ALL = pytest.mark.parametrize("formulation", ["paper", "compact", "trips"])
EDITS = ["busiest", "ground-risk", "one-supplier", "pilots", "railway", "rivals"]
SECONDS = ["total", "latest", "waiting", "unmet", "worst-unmet"]
RULES = ["ride-limits", "shared-places", "may-miss", "drone-shifts"]
ROOMY = WITNESSES[6].instance
TWO_HOMES = Instance(
    name="two homes",
    hospitals=(Hospital(id="H1", x=0, y=0), Hospital(id="H2", x=2000, y=0)),
    sites=(Site(id="S1", x=300, y=400), Site(id="S2", x=600, y=0), Site(id="S3", x=900, y=300)),
)


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(k, marks=pytest.mark.slow) for k in range(quick, slow))]


def linear(instance):
    """The instance without rule 14."""
    if instance.drones:
        return replace(instance, drones=[replace(d, power_exponent=1) for d in instance.drones])
    return replace(instance, drone=replace(instance.drone, power_exponent=1))


def with_sites(instance, **fields):
    return replace(instance, sites=tuple(replace(site, **fields) for site in instance.sites))


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_compact_gives_the_reference_front_of_each_edit(name):
    instance, truth = reference(f"variant-{name}")
    front = epsilon_constraint(build(instance, "compact", True, variant=variant_of(name)))
    assert_exact(instance, front, truth, variant_of(name))
    assert not front.run["edited"] and len(front.variants) == 1


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["compact", "trips"])
@pytest.mark.parametrize("name", EDITS)
def test_the_same_edit_by_hand_gives_it_too(name, formulation):
    instance, truth = reference(f"variant-{name}")
    model = build(instance, formulation, True)
    runpy.run_path(variant_of(name))["edit"](model)
    front = epsilon_constraint(model)
    assert_exact(instance, front, truth, variant_of(name))
    assert front.run["edited"] and not any(point.violations for point in front)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*RULES, *(f"mixed-6-3.{second}" for second in SECONDS[2:])])
def test_compact_gives_the_reference_front_of_each_rule(name):
    instance, truth = reference(name)
    model = build(instance, "compact", True, time_measure=measure_of(name), versus=versus_of(name))
    assert_exact(instance, epsilon_constraint(model), truth)


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_compact_agrees_with_brute_force_on_orders(seed):
    instance = linear(random_instance(seed, 3 + seed // 80, seed % 3 == 0, orders=True))
    second = SECONDS[seed % 5]
    asked = {"versus" if "unmet" in second else "time_measure": second}
    model = build(instance, "compact", seed % 4 > 0, accept=DOUBTS, **asked)
    if seed % 7 == 0:  # an edited model is scored another way
        model.harmless = pyo.Constraint(expr=sum(model.o.values()) >= 0)
    front = epsilon_constraint(model, threads=1)
    assert_exact(instance, front, true_front(instance, second))
    assert not any(point.violations for point in front)


@pytest.mark.parametrize("seed", seeds(8, 80))
def test_the_models_agree_with_brute_force_on_variants(seed):
    formulation, by_hand = ("paper" if seed % 4 == 0 else "compact"), seed % 3 == 0
    instance = linear(random_instance(seed, 3, seed % 5 < 2, orders=seed % 2 == 1))
    drawn, measure = random_variant(seed, instance, trip_costs=False), SECONDS[seed % 7 == 0]
    by_hand &= "y" not in drawn.own  # the models have a y of their own
    options = {"time_measure": measure, "variant": None if by_hand else drawn}
    model = build(instance, formulation, seed % 11 > 0, accept=DOUBTS, **options)
    if by_hand:
        drawn.edit(model)
    front = epsilon_constraint(model, threads=1)
    assert_exact(instance, front, true_variant_front(instance, drawn, measure), drawn)
    assert not any(point.violations for point in front)


@ALL
@pytest.mark.parametrize(
    "form",
    [{("o", "H2"): 3}, {("trips_from", "H1"): 1}, {("drones_at", "H2"): 1}, {("X", "S1", "S3"): 3}],
)
def test_a_row_may_demand_what_is_wasteful(formulation, form):
    drawn, model = Drawn(rows=[(3, form, None)]), build(TWO_HOMES, formulation, True)
    drawn.edit(model)
    assert_exact(TWO_HOMES, epsilon_constraint(model), true_variant_front(TWO_HOMES, drawn), drawn)


@ALL
@pytest.mark.parametrize("built_in", [False, True])
def test_versus_may_be_negative_and_bought_with_a_variable(formulation, built_in):
    drawn = Drawn(
        own={"spare": (True, (0, 2), range(3))},
        cost={("spare",): 100, ("one",): -9000},
        versus={("spare",): -1, ("trips_from", "H1"): -5},
    )
    model = build(ROOMY, formulation, True, variant=drawn if built_in else None)
    if not built_in:
        drawn.edit(model)
    front = epsilon_constraint(model)
    assert_exact(ROOMY, front, true_variant_front(ROOMY, drawn), drawn)
    assert front.versus == "variant" and front[0].cost < 0 < front[0].time_s
    assert [(p.value, p.variables["spare"]) for p in front[:3]] == [(-5, 0), (-6, 1), (-7, 2)]


@pytest.mark.parametrize("built_in", [False, True])
def test_a_continuous_variable_trades_cost_for_value(built_in):
    drawn = Drawn(own={"w": (False, (0, 0.05), ())}, cost={("w",): 100}, versus={("w",): -1})
    model = build(ROOMY, "compact", variant=drawn if built_in else None)
    if not built_in:
        drawn.edit(model)
    front = epsilon_constraint(model, threads=1)
    assert front.status == "exact"
    assert [point.value for point in front] == pytest.approx([-k / 100 for k in range(6)], abs=1e-5)


@ALL
def test_a_model_built_with_a_variant_can_be_edited_further(formulation):
    model = build(ROOMY, formulation, variant=variant_of("pilots"))
    model.two = pyo.Constraint(expr=model.drones_at["H1"] == 2)
    front = epsilon_constraint(model)
    (point,) = front
    assert front.status == "exact" and len(point.plan) == 2 and not point.violations
    assert point.variables == {"pilots[H1]": 1}
    assert point.cost == pytest.approx(evaluate(ROOMY, point.plan).cost + 400)


def test_a_drone_may_not_idle_to_shorten_a_pickups_ride():
    sites = (
        Site(id="A", x=120, y=0, deliver_by_s=20),
        Site(id="B", x=240, y=0, pickup_ride_s=100, deliver_by_s=1000),
        Site(id="C", x=360, y=0, ready_s=600, pickup_ride_s=30),
    )
    instance = replace(TWO_HOMES, hospitals=TWO_HOMES.hospitals[:1], sites=sites)
    model = build(instance, "compact")
    model.one_trip = pyo.Constraint(expr=model.X["A", "B"] + model.X["B", "C"] == 2)
    assert epsilon_constraint(model).status == "infeasible"
    model.rule15_no_idling.deactivate()
    assert epsilon_constraint(model)[0].violations


@BOTH
def test_orders_for_one_place_need_no_row(formulation):
    sites = (*TWO_HOMES.sites[:2], replace(TWO_HOMES.sites[1], id="again"))
    instance = replace(TWO_HOMES, sites=[replace(s, place=str(s.x), service_s=90) for s in sites])
    front = epsilon_constraint(build(instance, formulation, True))
    assert_exact(instance, front, true_front(instance))


def test_steps_points_and_files_go_by_versus(tmp_path):
    model = build(TWO_HOMES, "compact", variant=variant_of("busiest"))
    *_, last = epsilon_steps(model)
    assert "value" in repr(last) and [point.value for point in last.front] == [3, 2]
    load(model, last.front[1])
    assert pyo.value(model.versus) == 2 and pyo.value(model.visited["S1"]) == 1
    export(model, tmp_path / "most.lp", objective="time")
    goal = (tmp_path / "most.lp").read_text().partition("min")[2].partition("s.t.")[0]
    assert goal.split() == ["time:", "+1", "variant.own(most)"]


@pytest.mark.parametrize(
    ("instance", "measure", "name", "able"),
    [
        (replace(ROOMY, drone=Drone(power_exponent=1.5)), "total", "rule 14", ["certificate"]),
        (with_sites(ROOMY, pickup_ride_s=900), "total", "rule 15", ["compact"]),
        (with_sites(ROOMY, miss_cost=0), "total", "rule 17", ["compact"]),
        (replace(ROOMY, drone=Drone(until_s=900)), "total", "rule 18", ["compact"]),
        (ROOMY, "waiting", "waiting", ["compact"]),
    ],
)
def test_what_a_method_does_not_know_is_refused_by_name(instance, measure, name, able):
    attempts = {
        "paper": lambda: build(instance, "paper", time_measure=measure),
        "compact": lambda: build(instance, "compact", time_measure=measure),
        "subsets": lambda: subsets.prove(instance, time_measure=measure),
        "certificate": lambda: require_able("certificate", instance, measure),
    }
    assert [method for method in attempts if not lacks(method, instance, measure)] == able
    for method in attempts.keys() - able:
        with pytest.raises(InputError, match=name):
            attempts[method]()


def test_variants_are_refused_where_they_would_be_ignored(tmp_path):
    for formulation in ("paper", "compact"):
        with pytest.raises(InputError, match="trip_cost"):
            export(ROOMY, tmp_path / "m.lp", formulation, variant=variant_of("two-stops"))
    with pytest.raises(InputError, match="--versus unmet.*compact or trips"):
        build(ROOMY, "paper", versus="unmet")
    with pytest.raises(InputError, match="subsets formulation does not know a variant"):
        subsets.prove(ROOMY, variant=compile_variant(ROOMY, variant_of("pilots")))


@BOTH
def test_a_second_objective_must_be_one_and_bounded(formulation):
    model = build(ROOMY, formulation)
    model.free = pyo.Var()
    model.versus = pyo.Expression(expr=model.free)
    with pytest.raises(InputError, match="model.versus has no least value"):
        epsilon_constraint(model)
    model.time.expr = model.t["S1"]
    with pytest.raises(InputError, match="only one second objective"):
        epsilon_constraint(model)


@pytest.mark.parametrize(
    "drawn",
    [Drawn(cost={ENERGY: -1}), Drawn(versus={ENERGY: -1}), Drawn(rows=[(0.1, {ENERGY: 1}, None)])],
)
def test_the_paper_model_refuses_a_reward_for_energy(drawn):
    drawn.edit(model := build(ROOMY))
    with pytest.raises(InputError, match="only where less is better"):
        epsilon_constraint(model)


def test_the_paper_model_takes_a_limit_and_a_price_on_energy():
    drawn = Drawn(rows=[(None, {ENERGY: 1}, 0.14)], versus={ENERGY: 100})
    drawn.edit(model := build(ROOMY))
    assert_exact(ROOMY, epsilon_constraint(model), true_variant_front(ROOMY, drawn), drawn)


def test_a_variant_on_the_clock_is_for_paper_and_compact_alone():
    def edit(model):
        model.soon = pyo.Constraint(expr=model.t["S2"] <= 100)

    front = epsilon_constraint(build(ROOMY, "compact", variant=edit))
    assert front.run["edited"] and front[0].plan[0].trips == (("S2", "S1"),)
    with pytest.raises(InputError, match="paper or compact"):
        build(ROOMY, "trips", variant=edit)


def test_the_trips_model_refuses_what_only_the_others_have(tmp_path):
    model = build(ROOMY, "trips")
    with pytest.raises(AttributeError, match="paper or compact"):
        model.t["S1"]
    for attempt in (epsilon_steps, lambda m: export(m, tmp_path / "m.lp")):
        with pytest.raises(InputError, match="paper or compact"):
            attempt(model)
    model.quick = pyo.Constraint(expr=model.time.expr <= 900)
    with pytest.raises(InputError, match=r"test_model_variants.py, line \d+.*paper"):
        epsilon_constraint(model)
