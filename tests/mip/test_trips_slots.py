"""Branching on the slots that trips fill of an interval, and setting a lone drone apart."""

import numpy as np
import pytest

from brute_force import true_front
from dlrp import generate, override
from dlrp.mip import subsets
from dlrp.mip.trips import prove
from dlrp.mip.trips.core.decisions import Decision, Quantity, rows_of
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import prices_of
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.master.coefficients import coefficients
from dlrp.mip.trips.policy.strong_branching import StrongBranching
from support import assert_exact
from trips_support import LABELLING, every_trip, paths_taken, reduced_costs, root_of, tuned


def slots(problem, parts):
    return Quantity("slots", ANY, ANY, interval=(parts, 100.0, problem.day_end / 2))


@pytest.mark.parametrize("seed", range(6))
def test_a_pool_misses_no_trip_that_the_price_of_its_slots_makes_cheap(seed):
    problem, random = Problem(generate(5, seed=seed)), np.random.default_rng(seed)
    trips, rows = every_trip(problem), root_of(problem)[0].root.rows
    counts = rows_of(problem, [Decision(slots(problem, parts), 1, 1) for parts in (0, 2, 7)])
    filled = coefficients(problem, problem.horizon, counts, trips).values
    assert filled.max() > 1 and not (filled % 1).any()
    duals = np.append(-1.0 * (np.arange(rows.size) == 0), random.uniform(-0.5, 2, 3))
    rows = rows.plus(counts)
    truth = reduced_costs(problem, rows, trips, duals)
    limit, prices = np.median(truth), prices_of(problem, problem.horizon, rows, duals)
    values = Pool.of(trips).reduced_costs(problem, prices, limit)
    assert values[truth <= limit] == pytest.approx(truth[truth <= limit])
    assert (values <= truth + 1e-9).all() and (values[truth > limit] > limit - 1e-9).all()


def test_a_node_that_labels_its_trips_gets_no_row_on_slots():
    tree, context, _ = root_of(generate(5, seed=1))
    for side in tree.root.sides(slots(context.problem, 2), 1):
        side.apply_decisions(context.problem)
        assert side.rows.size == tree.root.rows.size


def branches_on_slots(monkeypatch, sites, rounds, truth_of):
    """Prove cases from no start, taking such a branch wherever there is one. Counts them."""
    merit, taken = StrongBranching._merit, 0

    def slots_first(branching, choice):
        return merit(branching, choice) * (1e6 if choice.candidate.quantity.interval else 1)

    monkeypatch.setattr(StrongBranching, "_merit", slots_first)
    changes = tuned(decisive_share=9, without_cuts=frozenset({"rank-1", "capacity"}))
    for seed, shape in enumerate(["city", "rural", "shifts"] * rounds):
        instance = override(generate(sites, seed=seed, shape=shape), {"drone.payload_kg": 3})
        front = prove(instance, threads=1, parameters=changes)
        assert_exact(instance, front, truth_of(instance))
        taken += front.run["statistics"]["events"].get("branches on slots", 0)
    return taken


def test_branches_on_slots_agree_with_brute_force(monkeypatch):
    assert branches_on_slots(monkeypatch, 6, 14, true_front) > 10


@pytest.mark.slow
def test_branches_on_slots_agree_with_subsets(monkeypatch):
    def truth_of(instance):
        return [(point.cost, point.time_s) for point in subsets.prove(instance)]

    assert branches_on_slots(monkeypatch, 10, 20, truth_of) > 100


def test_setting_a_lone_drone_apart_agrees_with_brute_force():
    with_rule, without = (paths_taken(range(24), **LABELLING, few_drones=most) for most in (9, 0))
    assert with_rule["divisions by drones"] > without["divisions by drones"]
