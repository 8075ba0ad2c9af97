"""The first-order master, and the weighted-sum root bounds that rest on it."""

import math

import numpy as np
import pytest

from dlrp import generate
from dlrp.mip.trips import describe
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.policy.weighted_sums import WeightedSums
from support import reference, reference_plans
from trips_support import paths_taken, root_of, sparse


@pytest.mark.parametrize("seed", range(4))
def test_the_first_order_method_comes_near_highs_through_changes(seed):
    random, ones = np.random.default_rng(seed), np.ones(12)
    ours, highs = FirstOrderProgram(600, 2.5, 4), HighsProgram("test", 2)
    matrix = np.hstack((np.eye(12), random.random((12, 40)) < 0.25))
    costs = np.append(9 * ones, random.integers(1, 6, 40))
    cuts = random.choice([0, 0, 1, 0.37], (5, 52)) * (np.arange(52) >= 12)
    for change in (
        lambda lp: (
            lp.add_rows(ones, ones, sparse(matrix[:, :0])),
            lp.add_columns(costs, 0 * costs, np.inf * costs, sparse(matrix)),
        ),
        lambda lp: lp.add_rows(-np.inf * ones[:5], 0.7 * ones[:5], sparse(cuts)),
        lambda lp: lp.fix_at_zero(np.arange(12, 20)),
        lambda lp: lp.delete_rows(np.arange(17) == 13),
        lambda lp: lp.delete_columns(np.arange(52) > 45),
    ):
        change(ours), change(highs)
        found, truth = [ours.solve(60, np.inf) for _ in range(40)][-1], highs.solve(60, np.inf)
        assert found.objective == pytest.approx(truth.objective, rel=1e-3)
        assert found.sums[:12] == pytest.approx(ones, abs=0.01)


def curve_of_sums(instance, objective, plans=(), marks=()):
    tree, context, task = root_of(instance, objective, plans)
    WeightedSums(context, task).run()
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


@pytest.mark.parametrize(("steps", "seeds"), [(600, range(10)), (15, range(10, 16))])
def test_a_root_bounded_by_sums_agrees_with_brute_force(steps, seeds):
    """With a few steps the duals are far off, and their lines must still hold."""
    assert (
        paths_taken(seeds, summed_sites=0, gradient_steps=steps)["weighted sums"] >= len(seeds) / 2
    )
