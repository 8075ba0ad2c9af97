"""The first-order master, and the survey of a root that rests on it."""

import math

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp.instances import generate
from dlrp.instances.results.claims import Resolution, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips import describe, proof, prove
from dlrp.mip.trips.master import first_order
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.master.linear import Sparse
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.problem import prepare
from dlrp.mip.trips.tree import survey, visit
from dlrp.mip.trips.tree.region import Region
from support import assert_exact, reference, reference_plans


@pytest.mark.parametrize("seed", range(4))
def test_the_first_order_method_comes_near_highs_through_changes(seed):
    random, ones = np.random.default_rng(seed), np.ones(12)
    ours, highs = FirstOrderProgram(5.0), HighsProgram("test")
    matrix = np.hstack((np.eye(12), random.random((12, 40)) < 0.25))
    costs = np.append(9 * ones, random.integers(1, 6, 40))
    cuts = random.choice([0, 0, 1, 0.37], (5, 52)) * (np.arange(52) >= 12)
    for change in (
        lambda lp: (
            lp.add_rows(ones, ones, Sparse.of(matrix[:, :0])),
            lp.add_columns(costs, 0 * costs, np.inf * costs, Sparse.of(matrix)),
        ),
        lambda lp: lp.add_rows(-np.inf * ones[:5], 0.7 * ones[:5], Sparse.of(cuts)),
        lambda lp: lp.fix_at_zero(np.arange(12, 20)),
        lambda lp: lp.delete_rows(np.arange(17) == 13),
        lambda lp: lp.delete_columns(np.arange(52) > 45),
    ):
        change(ours), change(highs)
        found, truth = [ours.solve(60, np.inf) for _ in range(40)][-1], highs.solve(60, np.inf)
        assert found.objective == pytest.approx(truth.objective, rel=1e-3)
        assert found.sums[:12] == pytest.approx(ones, abs=0.01)


def surveyed(instance, objective, points=()):
    """The curve that a survey alone proves."""
    problem = prepare(instance)
    region = Region(problem, objective, Resolution(), BoundCurve(), points)
    node = proof._root(problem, *proof._direct_bounds(region, (), Budget()), points)
    survey.Survey(node, region, Pricer(problem, np.zeros(1, np.int64)), lambda: 60.0).run()
    return region.curve([(node.cell, node.lines)], ())


def test_a_survey_bounds_the_whole_front_closely():
    instance, truth = reference("epn-16-3")
    curve = surveyed(instance, "both", score(instance, reference_plans("epn-16-3")))
    assert all(0.9 * cost < curve.at(time_s + 1e-5) <= cost + 1e-4 for cost, time_s in truth)


def test_a_survey_from_no_plan_reaches_the_bound_of_the_simplex():
    instance = generate(40, seed=2, shape="city")
    assert surveyed(instance, "cost").at(math.inf) > 0.995 * describe(instance)[2]


@pytest.mark.parametrize("seed", range(16))
def test_a_surveyed_root_agrees_with_brute_force(seed, monkeypatch):
    """With a few iterations the prices are far off, and their lines must still hold."""
    monkeypatch.setattr(survey, "SURVEYED_SITES", 0)
    monkeypatch.setattr(first_order, "ITERATIONS", (600, 15)[seed // 10])
    surveys = []
    monkeypatch.setattr(visit, "Survey", lambda *a: surveys.append(1) or survey.Survey(*a))
    instance = random_instance(seed, 5, operations=seed % 2 == 1)
    measure, objective = ("total", "total", "latest")[seed % 3], ("both", "time")[seed % 5 // 4]
    truth = true_front(instance, measure)
    front = prove(instance, objective=objective, time_measure=measure, threads=1)
    assert_exact(instance, front, truth)
    assert (surveys or not truth) and not front.notes
