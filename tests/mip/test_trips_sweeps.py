"""The tree on every kind of problem, under any policy, and on instances alike but in form."""

import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dlrp import generate, read
from dlrp.instances.instance import Costs, Hospital
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.variants import compile_variant, with_misses_allowed
from dlrp.mip.trips import prove
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.parameters import DEFAULTS
from support import assert_exact
from sweeps import KINDS, random_parameters, run_case

REFERENCE_3 = Path(__file__).parents[1] / "reference-3"
FRONTS = sorted(path.name.removesuffix(".front.json") for path in REFERENCE_3.glob("*.front.json"))
SAMPLES = [pytest.param(range(16)), pytest.param(range(16, 200), marks=pytest.mark.slow)]


@pytest.mark.parametrize("name", FRONTS)
def test_proves_a_front_of_orders_or_of_a_variant_from_nothing(name):
    stem, _, second = name.partition(".")
    instance, versus = read(REFERENCE_3 / f"{stem}.json"), second if "unmet" in second else None
    own = REFERENCE_3 / "variants" / f"{stem.removeprefix('variant-').replace('-', '_')}.py"
    source, solved = (
        own if stem.startswith("variant-") else None,
        with_misses_allowed(instance, versus),
    )
    measure, variant = (
        second if second and not versus else "total",
        compile_variant(solved, source, versus),
    )
    points = json.loads((REFERENCE_3 / f"{name}.front.json").read_text())["points"]
    truth = [(point["cost"], point.get("value", point["time_s"])) for point in points]
    front = prove(solved, time_measure=measure, variant=variant, threads=1)
    assert_exact(instance, front, truth, source)
    assert len(front) == len(truth)


@pytest.mark.parametrize("seeds", SAMPLES, ids=["few", "many"])
@pytest.mark.parametrize("kind", KINDS[2:])
def test_orders_and_variants_agree_with_brute_force(kind, seeds):
    fronts = [run_case(kind, seed, most_sites=5, seconds=120) for seed in seeds]
    assert all(front.status in ("exact", "infeasible") and not front.notes for front in fronts)


@pytest.mark.parametrize("seeds", SAMPLES, ids=["few", "many"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_no_policy_makes_a_false_claim(kind, seeds):
    fronts = [run_case(kind, seed, 4, 2, random_parameters(seed)) for seed in seeds]
    assert sum(front.status == "exact" for front in fronts) > len(seeds) / 3


@pytest.mark.parametrize("seed", [170, 466, 2512])
def test_a_sliver_of_an_earlier_departure_leaves_nothing_open(seed):
    front = run_case("orders", seed, seconds=120)
    assert front.status == "exact" and not front.notes


def test_a_plan_that_costs_next_to_nothing_is_proven_too():
    front = run_case("orders", 668, seconds=120)
    assert front.status == "exact" and 0 < front[0].cost < 1


def test_the_open_region_never_grows_by_a_rounding_error():
    assert run_case("orders", 1039, seconds=120).status == "exact"
    instance = generate(4, seed=1)
    region = Region(Problem(instance), "both", Resolution(), BoundCurve())
    point = prove(instance, threads=1)[0]
    region.offer([point])
    before, later = region.nadirs, math.nextafter(point.time_s, math.inf)
    region.offer([replace(point, cost=point.cost - 1, time_s=later)])
    assert region.nadirs[-1, 0] < before[-1, 0]
    assert all((nadir <= before).all(axis=1).any() for nadir in region.nadirs)


def test_a_variant_whose_costs_are_all_negative_is_not_called_infeasible():
    front = run_case("variants", 1022, 5, seconds=120)
    assert front.status == "exact" and front[0].cost == pytest.approx(-1940)


def test_a_step_just_short_of_a_value_that_plans_can_have_claims_nothing_of_it():
    region = Region(Problem(generate(4, seed=1)), "both", Resolution(), BoundCurve())
    tree = Tree(region)
    tree.root.lines = np.vstack((tree.root.lines, (0, 1, 0, 100)))
    curve = tree.curve([99.9, 100 - 1e-10])
    assert curve.at(99.9) == math.inf and curve.at(100) == 0


def permuted(instance):
    shuffled = (
        random.Random(1).sample(each, len(each)) for each in (instance.hospitals, instance.sites)
    )
    return replace(instance, hospitals=next(shuffled), sites=next(shuffled)), 1


def mirrored(instance):
    hospitals, sites = (
        [replace(p, x=-p.x) for p in each] for each in (instance.hospitals, instance.sites)
    )
    return replace(instance, hospitals=hospitals, sites=sites), 1


def rescaled(instance):
    """Twice the distances at twice the speed, with money that is worth a thousandth."""
    costs = Costs(
        1000 * instance.costs.drone, 500 * instance.costs.per_m, 1000 * instance.costs.per_kwh
    )
    homes = [replace(h, opening_cost=1000 * h.opening_cost) for h in instance.hospitals]
    homes, sites = (
        [replace(p, x=2 * p.x, y=2 * p.y) for p in each] for each in (homes, instance.sites)
    )
    drone = replace(instance.drone, speed_m_s=2 * instance.drone.speed_m_s)
    return replace(instance, hospitals=homes, sites=sites, costs=costs, drone=drone), 1000


def with_a_useless_hospital(instance):
    return replace(instance, hospitals=[Hospital(id="far", x=1e6, y=-1e6), *instance.hospitals]), 1


def with_a_useless_drone(instance):
    """One that differs only in being dearer."""
    dear = replace(instance.drone, id="dear", cost=instance.costs.drone + 50)
    return replace(instance, drones=[dear, replace(instance.drone, id="usual")]), 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "sites"),
    [("city", 30), ("rural", 25), ("stocks", 20), ("shifts", 18), ("samples", 15), ("parcels", 22)],
)
def test_an_instance_in_another_form_has_the_same_front(shape, sites):
    instance = generate(sites, seed=7, shape=shape)
    front = prove(instance)
    for change in (permuted, mirrored, rescaled, with_a_useless_hospital, with_a_useless_drone):
        changed, money = change(instance)
        other = prove(changed, resolution=Resolution(money / 100, 0.01))
        assert front.status == other.status == "exact"
        values = [value for point in other for value in (point.cost / money, point.time_s)]
        assert values == pytest.approx([v for p in front for v in (p.cost, p.time_s)], abs=0.011)


@pytest.mark.slow
def test_an_enumeration_that_overflows_is_tried_from_the_other_direction():
    instance = generate(12, seed=1, shape="samples")
    variant = compile_variant(instance, REFERENCE_3 / "variants/two_stops.py")
    truth, changes = prove(instance, variant=variant, threads=1), 0
    for steps in (1e4, 1e5):
        tuned = replace(DEFAULTS, least_enumeration_steps=steps, few_paths=0)
        front = prove(instance, variant=variant, threads=1, parameters=tuned)
        assert front.status == "exact"
        assert [p.cost for p in front] == pytest.approx([p.cost for p in truth], abs=0.01)
        changes += front.run["statistics"]["events"].get("changes of direction", 0)
    assert changes
