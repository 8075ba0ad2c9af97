"""Each family of cuts against every plan, whatever a separation routine asks for."""

import itertools

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp import generate, override
from dlrp.instances.evaluator import evaluate
from dlrp.instances.results.front import Point
from dlrp.mip import subsets
from dlrp.mip.trips import prove
from dlrp.mip.trips.core import cuts
from dlrp.mip.trips.core.columns import DRONES, VARIABLES, blank, stack
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.master.coefficients import coefficients
from dlrp.mip.trips.master.trips import trips_of_points
from dlrp.mip.trips.parameters import DEFAULTS
from dlrp.mip.trips.separation.covers import covers
from dlrp.mip.trips.separation.round import Round
from support import assert_exact
from trips_support import LABELLING, root_of, tuned
from variant_truth import every_plan


def drawn_cuts(problem, random):
    sites = random.permutation(np.arange(problem.first_site, problem.place_count)).tolist()
    base, home = int(random.integers(len(problem.bases))), int(random.integers(problem.first_site))
    begin, end = np.sort(random.uniform(0, min(problem.horizon, 2000), 2)).tolist()
    yield from (cuts.OpenLink(home, sites[0]), cuts.DroneLink(base, sites[0]))
    yield cuts.Capacity(frozenset(sites[: random.integers(1, 4)]))
    yield from (cuts.Energetic(where, begin, end, int(random.integers(4))) for where in (base, ANY))
    yield cuts.Overlap(base, end)
    yield from (cuts.Ending(base, begin, site) for site in (sites[0], ANY))
    parts = int(random.integers(2, 4))
    numerators = frozenset((site, int(random.integers(1, parts))) for site in sites)
    yield from (cuts.Rank1(parts, numerators, memory) for memory in (None, frozenset()))
    points = random.integers(0, 4, problem.place_count)
    yield cuts.Cover(home, points * (np.arange(len(points)) >= problem.first_site))


def columns_of(problem, plan, result):
    """A plan's trips, its drones as they retire, and its open hospitals."""
    homes = np.array([problem.instance.index[duty.hospital] for duty in plan], int)
    types = [drone.id for drone in problem.instance.fleet]
    crafts = [types.index(duty.drone) if len(types) > 1 else 0 for duty in plan]
    bases = homes * len(types) + np.array(crafts, int)
    retirements = result.returns_s + problem.bases["turnaround"][bases]
    drones = blank(
        DRONES, bases, earliest=np.where(problem.retires[bases], retirements, problem.day_end)
    )
    variables = blank(VARIABLES, np.unique([*homes, problem.first_site]))
    return stack((trips_of_points(problem, [Point(0, 0, plan)]), drones, variables))


@pytest.mark.parametrize("seed", range(24))
def test_every_plan_obeys_every_cut_and_has_its_objectives(seed):
    instance, random = (
        random_instance(seed, 3, seed % 2 == 1, seed % 4 == 3),
        np.random.default_rng(seed),
    )
    tree, context, _ = root_of(instance)
    problem, node = context.problem, tree.root
    cuts.add_cuts(problem, node, [cut for _ in range(12) for cut in drawn_cuts(problem, random)])
    results = ((plan, evaluate(instance, plan)) for plan in every_plan(instance))
    feasible = [(plan, result) for plan, result in results if result.feasible]
    assert bool(feasible) == bool(true_front(instance))
    for plan, result in feasible[:: len(feasible) // 150 + 1]:
        columns = columns_of(problem, plan, result)
        entries = coefficients(problem, problem.horizon, node.rows, columns)
        sums, heads = np.bincount(entries.indices, entries.values, node.rows.size), node.rows.heads
        assert (sums * heads["unit"])[:2] == pytest.approx((result.cost, result.time_s), abs=1e-5)
        assert ((heads["lower"] - 1e-7 <= sums) & (sums <= heads["upper"] + 1e-7))[3:].all()


@pytest.mark.parametrize(
    "cut",
    [
        cuts.Energetic(0, 50.0, 10.0),
        cuts.Rank1(5, frozenset({(2, 4)})),
        cuts.Conflict(((0, 2, 0.0, 500.0, 100.0), (0, 3, 0.0, 500.0, 100.0)), 10**6),
    ],
    ids=lambda cut: cut.family,
)
def test_a_cut_that_is_not_valid_is_refused(cut):
    tree, context, _ = root_of(generate(4, seed=1))
    with pytest.raises(ValueError, match="no valid cut"):
        cuts.add_cuts(context.problem, tree.root, [cut])


def covers_of(parts, loads, stock):
    given = np.array(parts, float), np.array(loads, float), float(stock), np.arange(len(parts))
    return covers(*given, Round(DEFAULTS, 0, False, 0.02, 1.0))


@pytest.mark.parametrize("seed", range(30))
def test_a_covers_limit_is_the_best_score_of_any_set_that_fits(seed):
    random = np.random.default_rng(seed)
    loads = random.integers(0, 9, 10)  # whole, so that many sets fit exactly
    parts = np.clip(random.uniform(-0.5, 1.8, 10), 0, 1)
    stock = max(round(parts @ loads), 1)
    sets = np.array(list(itertools.product((0, 1), repeat=10)))
    points, limits = covers_of(parts, loads, stock)
    assert points.min() >= 0 < points.max()
    assert ((sets[sets @ loads <= stock] @ points.T).max(axis=0) == limits).all()


def test_half_of_a_site_too_many_is_cut_off_and_a_heavier_site_counts_double():
    points, limits = covers_of([1, 1, 0.5, 0, 0], [4, 4, 4, 7, 1], 10)
    assert ([1, 1, 1, 2, 0], 2) in zip(points.tolist(), limits.tolist(), strict=True)


def test_a_limit_too_large_to_be_known_gives_no_cut():
    points, _ = covers_of(np.full(300, 0.5), np.ones(300), 150.5)
    assert not points.any()


@pytest.mark.parametrize("changes", [{}, LABELLING], ids=["in pools", "by labelling"])
def test_tight_stocks_agree_with_brute_force(changes):
    found = 0
    for seed in (1, 2, 5, 10, 14, 16, 19, 21):  # on which the stocks bind
        instance = random_instance(seed, 5, operations=seed % 2 == 1)
        share = sum(site.delivery_kg for site in instance.sites) / len(instance.hospitals)
        instance = override(instance, {"hospitals.capacity_kg": round(1.25 * share, 1)})
        front = prove(instance, threads=1, parameters=tuned(**changes))
        assert_exact(instance, front, true_front(instance))
        found += front.run["statistics"]["cuts"].get("cover", 0)
    assert found > 20


@pytest.mark.parametrize("seed", range(3))
def test_a_day_of_tight_stocks_agrees_with_subsets(seed):
    instance = generate(12, seed=seed, shape="stocks")
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance)]
    assert_exact(instance, front := prove(instance, threads=1), truth)
    assert front.run["statistics"]["cuts"]["cover"]


def test_a_limit_on_trips_keeps_late_drones_out_and_agrees_with_brute_force():
    found = 0
    for seed in range(6):
        instance = override(generate(6, seed=seed, shape="shifts"), {"drone.max_trips": 2})
        instance = override(instance, {"drone.payload_kg": 2})
        assert_exact(instance, front := prove(instance, threads=1), true_front(instance))
        found += front.run["statistics"]["cuts"].get("ending", 0)
    assert found
