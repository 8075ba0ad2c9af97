"""Variants and the other second objectives, through solve, verify, compare and the studies."""

import importlib.util
import json
import math
from dataclasses import dataclass, replace
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.bridge.indicators import epsilon_distance
from dlrp.cli.app import app
from dlrp.instances.variants import compile_variant
from support import (
    REFERENCE_3,
    VARIANTS,
    assert_exact,
    measure_of,
    reference,
    reference_plans,
    variant_of,
    versus_of,
)

TOWN, PLANS = reference("variant-pilots")[0], reference_plans("variant-pilots")


@dataclass
class Stops:
    most: int

    def trip_cost(self, trip):
        return 0 if len(trip.sites) <= self.most else math.inf


def checked(variant, front=PLANS, instance=TOWN):
    return dlrp.verify(instance, front, variant=variant, check_only=True)


def run(*words, status=0):
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == status, done.output
    return done.stdout


@pytest.mark.parametrize("name", VARIANTS)
def test_each_sample_is_exact_by_default(name):
    instance, truth = reference(name)
    front = dlrp.solve(instance, variant=variant_of(name))
    assert_exact(instance, front, truth, variant_of(name))
    assert [each.name for each in front.variants] == [variant_of(name).stem]


@pytest.mark.parametrize(
    "name",
    [
        *("power-curve", "ride-limits", "shared-places", "may-miss", "drone-shifts"),
        *("mixed-6-1.waiting", "mixed-6-1.unmet", "mixed-6-2.worst-unmet"),
    ],
)
def test_the_default_ignores_no_rule_and_no_objective(name):
    instance, truth = reference(name)
    front = dlrp.solve(instance, time_measure=measure_of(name), versus=versus_of(name))
    assert_exact(instance, front, truth)
    assert front.run["instance_hash"] == instance.fingerprint


def test_a_variant_that_nothing_satisfies_is_infeasible():
    front = dlrp.solve(TOWN, variant=Stops(0))
    assert (front.status, front.remedies) == ("infeasible", ())
    assert "Stops" in front.notes[-1]


def test_a_file_a_module_and_its_name_are_one_variant(monkeypatch):
    path = variant_of("pilots")
    spec = importlib.util.spec_from_file_location("pilots", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    first, *others = (compile_variant(TOWN, each) for each in (path, str(path), module, "pilots"))
    assert {(v.signatures, v.fingerprint) for v in others} == {
        (first.signatures, first.fingerprint)
    }


def test_variants_add_up_even_if_they_use_the_same_names():
    fee = SimpleNamespace(trip_cost=lambda trip: 7)
    plain, once = checked(None)[0], checked(variant_of("pilots"))[0]
    both = checked([variant_of("pilots"), fee, variant_of("pilots"), fee])[0]
    assert both.cost - once.cost == pytest.approx(once.cost - plain.cost + 14 * PLANS[0].trip_count)
    assert len(both.variables) == 2 * len(once.variables) == 4


def test_fixing_a_quantity_is_a_row():
    home = PLANS[0][0].hospital
    point = checked(SimpleNamespace(edit=lambda model: model.o[home].fix(0)))[0]
    assert point.violations == (f"variant: o[{home}] comes to 1, over 0",)


def test_verify_holds_a_point_to_its_own_variables_or_finds_the_best():
    best = checked(variant_of("pilots"))[0]
    assert best.cost == pytest.approx(reference("variant-pilots")[1][0][0])
    more = replace(best, cost=best.cost + 400 * 9, variables={**best.variables, "pilots[H2]": 9})
    none = replace(best, variables=dict.fromkeys(best.variables, 0))
    half = replace(best, variables={**best.variables, "pilots[H2]": 0.5})
    found = checked(variant_of("pilots"), [more, none, half])
    assert (found[0].cost, found[0].violations) == (pytest.approx(more.cost), ())
    assert found[1].violations[0] == "variant: the stated variables break watched[H1]"
    assert "must be whole" in found[2].violations[0]


def test_verify_names_a_forbidden_trip_and_an_untrue_value():
    assert "trip_cost forbids H" in checked(Stops(1))[0].violations[0]
    instance = reference("variant-busiest")[0]
    front = dlrp.read_front(REFERENCE_3 / "variant-busiest.front.json")
    found = checked(variant_of("busiest"), [replace(front[0], value=5), front[1]], instance)
    assert [p.violations for p in found] == [("untrue value: stated as 5, the plan gives 6",), ()]


@pytest.mark.parametrize("name", ["may-miss", "mixed-6-1.unmet", "mixed-6-1.waiting"])
def test_verify_takes_the_fronts_own_second_objective(name):
    path = REFERENCE_3 / f"{name}.front.json"
    found = dlrp.verify(reference(name)[0], path, check_only=True)
    assert [(p.violations, p.missed) for p in found] == [
        ((), p.missed) for p in dlrp.read_front(path)
    ]
    assert (found.versus, found.time_measure) == (versus_of(name), measure_of(name))


def test_a_value_counts_only_where_it_is_the_second_objective(tmp_path):
    (table := tmp_path / "front.csv").write_text("cost,time_s,value\n9000,2000,4\n")
    assert checked(None, table)[0].second == 2000
    assert checked(variant_of("busiest"), table)[0].second == 4
    table.write_text("cost,value\n9000,4\n")
    with pytest.raises(dlrp.InputError, match="--versus or --variant"):
        checked(None, table)


def test_proofs_carry_over_only_to_the_same_variant_with_the_same_data():
    front = dlrp.solve(TOWN, variant=Stops(2))
    assert dlrp.solve(TOWN, variant=Stops(2), start=front).run["inherited_proofs"]
    assert dlrp.verify(TOWN, front, variant=Stops(2), reference=front).run["inherited_proofs"]
    for other in (Stops(3), None):
        resumed = dlrp.solve(TOWN, variant=other, start=front)
        assert not resumed.run["inherited_proofs"]
        assert resumed.run["starting_plans"] == len(front)
        assert resumed[0].cost < front[0].cost


def test_negative_objectives_are_bounded_and_measured():
    def edit(model):
        model.cost.expr -= 20_000 + 900 * model.o["H2"]
        model.versus = pyo.Expression(expr=-sum(model.drones_at.values()))

    front = dlrp.solve(TOWN, variant=edit)
    assert front.status == "exact" and len(front) > 2
    assert all(point.cost < 0 and point.value < 0 and point.proven for point in front)
    pairs = [(front[0].cost + 100, front[0].value), (front[0].cost - 100, front[0].value)]
    found = dlrp.verify(TOWN, pairs, variant=edit, reference=front)
    assert found[0].gap == pytest.approx(100 / -front[0].cost, abs=1e-5)
    assert "impossible" in found[1].violations[0]
    whole, part = dlrp.compare(
        TOWN, [front, front.points[:1]], variant=edit, reference=front
    ).measures
    assert whole["epsilon"] == 0 < part["epsilon"]
    assert whole["hypervolume"] > part["hypervolume"] > 0


def test_distance_from_a_negative_reference_is_a_share_of_its_size():
    assert epsilon_distance([(-90, 0)], [(-100, 0)]) == pytest.approx(0.1)
    assert epsilon_distance([(-110, -2)], [(-100, -1)]) == pytest.approx(-0.1)


def test_a_variant_keeps_its_meaning_when_sites_are_left_out():
    def edit(model):
        model.apart = pyo.Constraint(expr=model.X["S1", "S3"] + model.served_from["S3", "H1"] <= 0)

    heavy = dlrp.override(TOWN, {"sites.S1.delivery_kg": 99})
    front = dlrp.solve(heavy, variant=[edit, Stops(2)], skip_unreachable=True)
    assert (front.status, front.skipped) == ("exact", ("S1",))
    trips = [(duty.hospital, trip) for point in front for duty in point.plan for trip in duty.trips]
    assert all(len(trip) <= 2 and (home == "H2" or "S3" not in trip) for home, trip in trips)


def test_the_terminal_shows_the_second_objective_the_waits_and_the_missed():
    instance, front = REFERENCE_3 / "mixed-6-1.json", REFERENCE_3 / "mixed-6-1.unmet.front.json"
    assert "unmet" in run("verify", instance, front, "--check-only")
    screen = run("solve", instance, "--versus", "unmet")
    assert "Waits: mean" in screen and "Missed" in screen
    words = "solve", REFERENCE_3 / "variant-pilots.json", "--variant", variant_of("pilots")
    screen = run(*words)
    assert "+ variant " in screen and "pilots[H" in screen
    assert json.loads(run(*words, "--json"))["points"][0]["variables"]


def test_a_row_on_a_time_is_for_the_fixed_models():
    def edit(model):
        model.soon = pyo.Constraint(model.sites, rule=lambda model, i: model.t[i] <= 120)

    sites = [dlrp.Site(id=f"S{k}", x=300 * k, y=1000, delivery_kg=1) for k in range(3)]
    tiny = dlrp.Instance(hospitals=[dlrp.Hospital(id="H", x=0, y=0)], sites=sites)
    front = dlrp.solve(tiny, variant=edit, formulation="compact", objective="cost")
    truth = dlrp.solve(dlrp.override(tiny, {"sites.deliver_by_s": 120}), objective="cost")
    assert (front.status, front.variants[0].name) == ("exact", "edit")
    assert front[0].cost == pytest.approx(truth[0].cost)
    assert front[0].cost > dlrp.solve(tiny)[0].cost


def test_an_edit_is_exported(tmp_path):
    words = "--variant", variant_of("pilots"), "--out", tmp_path / "model.lp"
    run("export", REFERENCE_3 / "variant-pilots.json", "--formulation", "compact", *words)
    assert "pilots" in (tmp_path / "model.lp").read_text()


@pytest.mark.slow
def test_a_study_runs_again_once_its_variant_is_edited(tmp_path):
    path, said = tmp_path / "fee.py", []

    def cost(fee):
        path.write_text(f"def trip_cost(trip):\n    return {fee} * len(trip.sites)\n")
        options = {"variant": path, "cost_weight": 1, "workers": 1, "on_progress": said.append}
        runs = dlrp.study.sweep(TOWN, vary={"costs.drone": [500]}, out=tmp_path / "out", **options)
        return runs["cost"][0]

    assert cost(10) == cost(10) == pytest.approx(cost(20) - 60)
    assert [line[-18:] for line in said if "done" in line] == [
        f"{n} are already done" for n in (0, 1, 0)
    ]


@pytest.mark.slow
def test_every_study_takes_another_second_objective():
    options = {"variant": variant_of("busiest"), "workers": 1}
    runs = dlrp.study.algorithms(TOWN, algorithms=["memetic"], seeds=1, generations=20, **options)
    assert set(runs["reference"]) == {"exact"} and runs["best_value"].min() == 3
    runs = dlrp.study.formulations(TOWN, formulations=["compact", "trips"], **options)
    assert set(runs["status"]) == {"exact"} and runs["root_gap"].between(0, 1).all()
    runs = dlrp.study.modes(TOWN, versus="unmet", cost_weight=1, workers=1)
    assert set(runs["objective_value"]) == {100} and set(runs["trips"]) == {0}
