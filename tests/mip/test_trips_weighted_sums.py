"""The first-order master, and the weighted-sum root bounds that rest on it."""

import math

import numpy as np
import pytest

from dlrp import generate
from dlrp.mip import subsets
from dlrp.mip.trips import describe, prove
from dlrp.mip.trips.core.cuts import Energetic
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.policy.cutting import Cutter
from dlrp.mip.trips.policy.summed import SummedMaster
from dlrp.mip.trips.policy.weighted_sums import WeightedSums
from dlrp.mip.trips.pricing.team import Team
from support import assert_exact, assert_sound, reference, reference_plans
from trips_support import paths_taken, root_of, sparse, tiny, tuned


@pytest.mark.parametrize("seed", range(4))
def test_the_first_order_method_comes_near_highs_through_changes(seed):
    random, ones = np.random.default_rng(seed), np.ones(12)
    ours, highs = FirstOrderProgram(600, 2.5, 4), HighsProgram(2)
    matrix = np.hstack((np.eye(12), random.random((12, 40)) < 0.25))
    costs = np.append(9 * ones, random.integers(1, 6, 40))
    cuts = random.choice([0, 0, 1, 0.37], (5, 52)) * (np.arange(52) >= 12)
    for change in (
        lambda lp: (
            lp.add_rows(ones, ones, sparse(matrix[:, :0])),
            lp.add_columns(costs, 0 * costs, np.inf * costs, sparse(matrix)),
        ),
        lambda lp: lp.add_rows(-np.inf * ones[:5], 0.7 * ones[:5], sparse(cuts)),
        lambda lp: lp.fix(np.arange(12, 20), 0.0),
        lambda lp: lp.fix(np.arange(20, 21), 0.5),
        lambda lp: lp.delete(np.zeros(52, bool), np.arange(17) == 13),
        lambda lp: lp.delete(np.arange(52) > 45, np.zeros(16, bool)),
    ):
        change(ours), change(highs)
        found, truth = [ours.solve(60, np.inf) for _ in range(40)][-1], highs.solve(60, np.inf)
        assert found.objective == pytest.approx(truth.objective, rel=1e-3)
        assert found.sums[:12] == pytest.approx(ones, abs=0.01)


def curve_of_sums(instance, objective, plans=(), marks=()):
    tree, context, task = root_of(instance, objective, plans)
    WeightedSums(context, task).run(is_large=True)
    return tree.curve(marks)


def test_a_few_sums_bound_the_whole_front_closely():
    instance, truth = reference("epn-16-3")
    curve = curve_of_sums(
        instance, "both", reference_plans("epn-16-3"), [t + 1e-5 for _, t in truth]
    )
    assert all(0.9 * cost < curve.at(time_s + 1e-5) <= cost + 1e-4 for cost, time_s in truth)


def test_a_sum_from_no_plan_reaches_the_bound_of_the_simplex():
    instance = generate(40, seed=2, shape="city")
    assert curve_of_sums(instance, "cost").at(math.inf) > 0.995 * describe(instance)[2]


def test_a_sum_keeps_a_close_line_when_rank1_cuts_swamp_the_labelling(monkeypatch):
    instance, search = generate(40, seed=2, shape="city"), Team.__call__
    without_cuts = describe(instance)[2]

    def swamped(team, job, tariff, allowed):
        if not len(tariff.penalties):
            search(team, job, tariff, allowed)

    monkeypatch.setattr(Team, "__call__", swamped)
    tree, context, task = root_of(instance)
    WeightedSums(context, task).run(is_large=True)
    assert task.journal.counts["retreats from cuts"] == 1
    assert tree.curve(()).at(math.inf) > 0.995 * without_cuts


@pytest.mark.parametrize(("steps", "seeds"), [(600, range(10)), (15, range(10, 16))])
def test_a_root_bounded_by_sums_agrees_with_brute_force(steps, seeds):
    """With a few steps the duals are far off, and their lines must still hold."""
    assert (
        paths_taken(seeds, summed_sites=0, gradient_steps=steps)["weighted sums"] >= len(seeds) / 2
    )


@pytest.mark.parametrize("seed", range(30))
def test_sums_with_no_tree_prove_nothing_false(seed):
    instance, truth, measure = tiny(seed)
    front = prove(instance, time_measure=measure, parameters=tuned(summed_sites=0, most_sites=0))
    assert_sound(instance, front, truth)
    assert front.run["nodes"] <= 1 and not front.notes


@pytest.mark.parametrize("name", ["epn-12-2", "epn-16-3"])
def test_a_dive_sketches_most_of_a_plan_and_leaves_the_proof_alone(name):
    (instance, truth), sketches = reference(name), []
    front = prove(instance, threads=1, on_sketch=sketches.append, parameters=tuned(summed_sites=0))
    assert_exact(instance, front, truth)
    assert sketches
    for sketch in sketches:
        sites = [site for duty in sketch.duties for trip in duty.trips for site in trip]
        assert len(sites) == len(set(sites)) > len(instance.sites) / 2


def test_a_small_case_with_long_trips_gets_one_sum_and_its_root_gap():
    instance = generate(11, seed=3, shape="samples")
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance)]
    front = prove(instance, threads=1, parameters=tuned(long_trip=4))
    assert_exact(instance, front, truth)
    statistics = front.run["statistics"]
    assert statistics["events"]["weighted sums"] == 1 and statistics["root_gap"] is not None


def test_sums_bound_a_day_of_time_slots_closely():
    """Its drones retire at times that must be priced like trips."""
    instance = generate(9, seed=1, shape="shifts")
    front = prove(instance, threads=1)
    plans, marks = [point.plan for point in front], [point.time_s + 1e-5 for point in front]
    curve = curve_of_sums(instance, "both", plans, marks)
    assert all(0.8 * p.cost < curve.at(p.time_s + 1e-5) <= p.cost + 1e-4 for p in front)


def test_a_retreat_adds_no_whole_days_where_departures_are_fixed():
    problem = Problem(generate(6, seed=1, shape="shifts"), fixes_departures=True)
    _, context, task = root_of(problem, "both")
    summed = SummedMaster(context, task)
    summed.solve(1.0, 1.0)
    assert (cutter := Cutter(summed.generation)).keep_to_whole_days()
    cutter.add_cheap()
    assert not any(isinstance(name, Energetic) for name in task.node.rows.names)


def test_a_retreat_to_whole_days_agrees_with_brute_force():
    seeds = [seed for seed in range(1, 60, 2) if Problem(tiny(seed)[0]).retires.any()][:10]
    counts = paths_taken(seeds, summed_sites=0, heavy_steps=1, heavy_size=1e9, unbearable=1e9)
    assert counts["retreats to whole days"] > 2
