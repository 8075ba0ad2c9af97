"""``solve`` with the real solvers."""

import json
from dataclasses import replace

import numpy as np
import pytest

import dlrp
from brute_force import random_instance, true_front
from dlrp.instances.io.json.front_json import front_to_json
from support import EDGE_CASES, assert_exact, assert_sound, reference


@pytest.mark.parametrize("name", [*EDGE_CASES, "epn-1-1", "epn-8-1"])
def test_no_options_give_the_exact_front(name):
    instance, truth = reference(name)
    assert_exact(instance, dlrp.solve(instance), truth)


@pytest.mark.parametrize(
    "options",
    [
        {"formulation": "paper"},
        {"formulation": "compact", "warm_start": False},
        {"solver": "scip"},
        {"method": "exact", "warm_start": False},
        {"objective": "cost"},
        {"objective": "time"},
    ],
    ids=str,
)
def test_each_way_to_a_proof(options):
    instance = dlrp.generate(3, hospitals=2, seed=2)
    truth = true_front(instance)
    front = dlrp.solve(instance, **options)
    assert_exact(instance, front, truth)
    assert len(front) == (1 if "objective" in options else len(truth))
    assert ("generations" in front.run) == options.get("warm_start", True)


@pytest.mark.parametrize("algorithm", ["memetic", "paper"])
def test_a_seed_and_generations_fix_the_heuristic_front(algorithm):
    instance, truth = reference("epn-12-2")
    one, two = (
        dlrp.solve(instance, algorithm=algorithm, generations=4, seed=3, threads=threads)
        for threads in (1, 2)
    )
    assert one.status == "heuristic"
    assert one.points == two.points
    assert all(point.cost_bound is None and not point.proven for point in one)
    assert_sound(instance, one, truth)


@pytest.mark.parametrize("limit", [0.001, 0.05, 0.3])
def test_claims_hold_under_a_short_limit(limit):
    instance, truth = reference("epn-16-3")
    front = dlrp.solve(instance, time_limit=limit)
    assert front.status in ("unknown", "partial", "exact")
    assert_sound(instance, front, truth)


def test_the_run_says_how_to_repeat_it(capfd):
    instance, _ = reference("epn-5-1")
    front = dlrp.solve(instance, seed=7, threads=1)
    run = json.loads(front_to_json(front))["run"]
    assert (run["instance_hash"], run["method"], run["seed"]) == (instance.fingerprint, "auto", 7)
    assert run["state"] == "finished"
    assert run["seconds"] > 0
    assert run["versions"]["dlrp"] == dlrp.__version__
    assert dlrp.solve(instance, method=run["method"], seed=run["seed"], **run["options"]).points
    assert capfd.readouterr() == ("", "")


def with_far_sites(instance):
    far = replace(instance.sites[0], id="far", x=1e6)
    heavy = replace(instance.sites[0], id="heavy", delivery_kg=99)
    return replace(instance, sites=(far, *instance.sites, heavy))


@pytest.mark.parametrize("method", ["auto", "heuristic"])
def test_each_unreachable_site_is_named(method):
    front = dlrp.solve(with_far_sites(reference("epn-5-1")[0]), method=method)
    assert (front.status, front.points, front.skipped) == ("infeasible", (), ())
    assert "far" in front.notes[0] and "kWh" in front.notes[0]
    assert "heavy" in front.notes[1] and "99" in front.notes[1]


def test_unreachable_sites_can_be_skipped_and_the_front_verified():
    instance, truth = reference("epn-5-1")
    front = dlrp.solve(with_far_sites(instance), skip_unreachable=True)
    assert front.skipped == ("far", "heavy")
    assert front.run["instance_hash"] == instance.fingerprint
    assert_exact(instance, front, truth)
    checked = dlrp.verify(with_far_sites(instance), front)
    assert checked.skipped == front.skipped
    assert all(point.proven and not point.violations for point in checked)


def test_skipping_every_site_is_no_plan():
    instance = dlrp.override(reference("epn-5-1")[0], {"drone.battery_kwh": 1e-6})
    front = dlrp.solve(instance, skip_unreachable=True)
    assert (front.status, front.skipped) == ("infeasible", ())


def test_a_site_reached_only_by_way_of_a_skipped_one_is_skipped_too():
    metres = np.full((4, 4), 100.0) - 100 * np.eye(4)
    metres[0, 2] = metres[3, 2] = 1e6
    sites = dlrp.Site(id="gate", deliver_by_s=1), dlrp.Site(id="behind"), dlrp.Site(id="near")
    instance = dlrp.Instance(hospitals=(dlrp.Hospital(id="H"),), sites=sites, distances_m=metres)
    front = dlrp.solve(instance, skip_unreachable=True)
    assert (front.status, front.skipped) == ("exact", ("gate", "behind"))


def with_prices_times(instance, factor):
    prices = {f"costs.{name}": factor * value for name, value in vars(instance.costs).items()}
    prices |= {
        f"hospitals.{h.id}.opening_cost": factor * h.opening_cost for h in instance.hospitals
    }
    return dlrp.override(instance, prices)


@pytest.mark.parametrize("seed", range(8))
def test_the_unit_of_money_changes_no_plan_and_no_proof(seed):
    instance = dlrp.generate(5 + seed % 3, seed=seed) if seed % 2 else random_instance(seed, 5)
    truth = true_front(instance)
    for factor in (1e-6, 10 ** np.random.default_rng(seed).uniform(-6, 9), 1e9):
        options = {"formulation": "trips"} if seed >= 6 else {}
        front = dlrp.solve(with_prices_times(instance, factor), accept="short-legs", **options)
        assert front.status == ("exact" if truth else "infeasible")
        assert all(point.proven and point.gap < 1e-4 for point in front)
        found = [(point.cost / factor, point.time_s) for point in front]
        for ours, theirs in ((found, truth), (truth, found)):
            for cost, time_s in theirs:
                assert any(c <= cost * (1 + 1e-4) and t <= time_s + 0.011 for c, t in ours)


@pytest.mark.parametrize(
    ("factor", "usual"), [(1e-3, False), (0.02, True), (1e3, True), (1e4, False)]
)
def test_the_front_records_a_resolution_that_scales_only_with_unusual_costs(factor, usual):
    front = dlrp.solve(with_prices_times(reference("epn-5-1")[0], factor))
    assert (100 <= front[0].cost <= 1e7) == usual == (front.run["resolution"]["cost"] == 0.01)
    assert front.run["resolution"]["time_s"] == 0.01 and not front.notes


def test_a_coarse_resolution_is_said_and_leaves_no_visible_gap():
    instance, truth = reference("epn-8-2")
    front = dlrp.solve(with_prices_times(instance, 1e-6), resolution=0.01)
    assert (front.status, len(front)) == ("exact", len(truth)) and "coarse" in front.notes[0]
    assert all(f"{point.gap:.2%}" == "0.00%" for point in front)


@pytest.mark.parametrize("formulation", [None, "trips", "compact"])
def test_the_latest_return_reaches_each_proof_and_verify(formulation):
    instance = dlrp.generate(3, hospitals=2, seed=2)
    truth = true_front(instance, "latest")
    assert truth != true_front(instance)
    front = dlrp.solve(instance, formulation=formulation, time_measure="latest")
    assert front.time_measure == "latest"
    assert_exact(instance, front, truth)
    assert all(point.proven and not point.violations for point in dlrp.verify(instance, front))
