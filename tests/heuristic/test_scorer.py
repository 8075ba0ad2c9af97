"""The public scorer, against the evaluator."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from brute_force import random_instance
from dlrp import generate
from dlrp.heuristic import Scorer
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results import claims
from dlrp.instances.variants import compile_variant
from random_plans import random_plan
from variant_truth import random_variant

TOWN = generate(4, hospitals=2, seed=1)


@pytest.mark.parametrize("time_measure", ["total", "latest"])
def test_scores_are_the_evaluators(time_measure):
    random, sole_causes = np.random.default_rng(0), set()
    for seed in range(120):
        instance = random_instance(seed, 5, operations=True)
        scorer = Scorer(instance, time_measure, accept="short-legs")
        plans = [random_plan(instance, random) for _ in range(8)]
        for plan, *scores, feasible, violation in zip(plans, *scorer.score(plans), strict=True):
            result = evaluate(instance, plan, time_measure)
            rules = {fault.rule for fault in result.violations}
            assert feasible == result.feasible == (violation == 0)
            assert Counter(scorer.plan(*scorer.tour(plan))) == Counter(plan)
            if np.isfinite(scorer.seconds).all() or feasible:
                assert scores == pytest.approx([result.cost, result.time_s], rel=1e-12)
            sole_causes |= (rules or {0}) if len(rules) < 2 else set()
    assert sole_causes >= {0, 2, 4, 5, 6, 8, 9, 11, 12, 13}


def plan_with_misses(instance, random):
    kept = [site for site in instance.sites if site.miss_cost is None or random.random() < 0.7]
    part = SimpleNamespace(hospitals=instance.hospitals, drones=instance.drones, sites=kept)
    return random_plan(part, random)


@pytest.mark.parametrize("time_measure", ["total", "latest", "waiting"])
def test_scores_under_the_further_rules_are_the_evaluators(time_measure):
    random, sole_causes = np.random.default_rng(0), set()
    for seed in range(120):
        instance = random_instance(seed, 3, operations=seed % 2, orders=True)
        scorer = Scorer(instance, time_measure, accept="short-legs")
        plans = [plan_with_misses(instance, random) for _ in range(8)]
        for plan, *scores, feasible, _ in zip(plans, *scorer.score(plans), strict=True):
            result = evaluate(instance, plan, time_measure)
            rules = {fault.rule for fault in result.violations}
            assert feasible == result.feasible
            if feasible:
                assert scores == pytest.approx([result.cost, result.time_s], abs=1e-3)
            sole_causes |= (rules or {0}) if len(rules) < 2 else set()
    assert sole_causes >= {0, 15, 18}


def test_scores_under_a_variant_are_those_of_its_points():
    random, seen = np.random.default_rng(0), set()
    for seed in range(25):
        instance = random_instance(seed, 3, operations=False, orders=seed % 2)
        drawn = random_variant(seed, instance)
        plans = [plan_with_misses(instance, random) for _ in range(6)]
        scores = Scorer(instance, variant=drawn, accept="short-legs").score(plans)
        variant = compile_variant(instance, drawn)
        assert (scores.value is None) == (drawn.versus is None)
        for k, plan in enumerate(plans):
            points = claims.score(instance, [plan], "total", variant)
            assert scores.feasible[k] == bool(points)
            if points:
                true = pytest.approx((points[0].cost, points[0].second), abs=1e-3)
                assert (scores.cost[k], scores.second[k]) == true
            seen.add((bool(points), evaluate(instance, plan).feasible))
    assert len(seen) == 3


def test_a_tour_reads_alike_as_a_list_a_padded_row_and_a_plan():
    scorer, tour = Scorer(TOWN), [0, 2, 3, -1, 4, 1, 5]
    plan = Plan((Duty("H1", (("S1", "S2"), ("S3",))), Duty("H2", (("S4",),))))
    idle = np.array([[1, 0, -1, 2, 3, -1, -1, 4, 1, 5, -1, 0]], np.int16)
    assert scorer.plan(tour) == scorer.plan(idle[0]) == plan
    costs = [*scorer.score([tour, plan]).cost, *scorer.score(idle).cost]
    assert costs == pytest.approx([evaluate(TOWN, plan).cost] * 3)
    assert (scorer.hospitals, scorer.sites) == (range(2), range(2, 6))
    assert scorer.seconds[0, 0, 2] == pytest.approx(scorer.distances_m[0, 2] / 12)


def test_a_missed_or_repeated_site_is_a_violation():
    alone = [0, 2, 0, 3, 0, 4, 0, 5]
    scores = Scorer(TOWN).score([alone[:-2], alone, [*alone, 5], [], alone])
    assert list(scores.violation) == [1, 0, 1, 4, 0]
    assert len(Scorer(TOWN).score([]).cost) == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ([[2, 0, 3]],),
        ([[-1, 2]],),
        ([[0, 6]],),
        ([[0, -2]],),
        ([[0, 2.5]],),
        ([["H1", "S1"]],),
        ([0, 2, 3],),
        (7,),
        ([[0, 2]], [[1, 0]]),
        ([[0, 2]], [[0]]),
        ([Plan((Duty("H1", (("nowhere",),)),))],),
        ([Plan((Duty("H1", (("H2",),)),))],),
    ],
)
def test_what_is_no_tour_is_refused(arguments):
    with pytest.raises(InputError):
        Scorer(TOWN).score(*arguments)
