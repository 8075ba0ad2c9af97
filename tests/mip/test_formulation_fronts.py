"""Both Pyomo formulations against brute force and the reference fronts."""

import math
from dataclasses import replace

import pytest

from brute_force import random_instance, true_front
from dlrp import generate
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.results.claims import Resolution, score
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.relaxation import describe
from support import (
    EDGE_CASES,
    OPERATIONS,
    assert_exact,
    assert_sound,
    measure_of,
    reference,
    reference_plans,
)

BOTH = pytest.mark.parametrize("formulation", ["paper", "compact"])
HOME = Hospital(id="H", x=0, y=0, turnaround_s=0)


@pytest.mark.parametrize(
    ("formulation", "strengthen", "sites", "seed"),
    [
        *(("compact", True, 3 + (seed % 6 == 1), seed) for seed in range(14)),
        *(("compact", False, 3, seed) for seed in range(20, 26)),
        *(("paper", True, 2 + (seed > 34), seed) for seed in range(30, 38)),
        *(("paper", False, 2, seed) for seed in range(40, 52)),
    ],
)
def test_models_agree_with_brute_force(formulation, strengthen, sites, seed):
    instance = random_instance(seed, sites, operations=seed % 5 > 0)
    measure, objective = (
        ("total", "latest")[seed % 3 == 1],
        ("cost", "time", *["both"] * 5)[seed % 7],
    )
    model = build(instance, formulation, strengthen, time_measure=measure)
    front = epsilon_constraint(model, objective=objective, threads=1 + seed % 2)
    assert_exact(instance, front, true_front(instance, measure))
    assert all(point.proven for point in front) and not front.notes
    assert front.time_measure == measure


@pytest.mark.parametrize(
    ("formulation", "name"),
    [
        ("compact", "forbidden-legs"),
        ("compact", "mixed-7-2"),
        ("paper", "edge-too-few-drones"),
    ],
)
def test_a_reference_front_is_proven(formulation, name):
    instance, truth = reference(name)
    front = epsilon_constraint(build(instance, formulation, strengthen=True), threads=1)
    assert_exact(instance, front, truth)
    assert len(front) == len(truth)


@pytest.mark.parametrize(
    ("formulation", "name"),
    [
        *(("compact", name) for name in (*EDGE_CASES, *OPERATIONS, "epn-14-1")),
        *(("paper", name) for name in ("edge-ready-times", "release-times", "two-types")),
    ],
)
def test_each_optimal_plan_is_a_solution_with_its_own_scores(formulation, name):
    (instance, _), measure = reference(name), measure_of(name)
    model = build(instance, formulation, strengthen=True, time_measure=measure)
    compiled = CompiledModel(model, False, Resolution(), Budget())
    for point in score(instance, reference_plans(name), measure):
        solution = compiled.solution_of(point, Budget())
        cost, time_s = compiled.program.score(solution)
        assert (cost * compiled.unit["cost"], time_s) == pytest.approx((point.cost, point.time_s))
        assert compiled.point_of(solution, Budget()).cost == pytest.approx(point.cost)


@pytest.mark.parametrize("exponent", [-6, -3, 3, 6, 9])
def test_any_scale_of_prices_gives_the_same_front(exponent):
    base, scale = random_instance(exponent + 12, sites=3), 10.0**exponent
    instance = replace(
        base,
        costs=Costs(*(scale * price for price in vars(base.costs).values())),
        hospitals=tuple(replace(h, opening_cost=scale * h.opening_cost) for h in base.hospitals),
    )
    front = epsilon_constraint(build(instance, "compact", strengthen=True), threads=1)
    assert front.status == "exact" and not front.notes
    assert [pytest.approx((p.cost / scale, p.time_s)) for p in front] == true_front(base)


@BOTH
@pytest.mark.parametrize("strengthen", [False, True])
def test_links_that_take_no_time_form_no_cycle(formulation, strengthen):
    # The first two could circle between themselves, and the last two reuse each other's drone.
    spots = (900, 900, 0, 0)
    sites = tuple(Site(id=f"S{k}", x=x, y=0) for k, x in enumerate(spots))
    for chosen in (sites[:2], sites[2:]):
        instance = Instance(hospitals=(HOME,), sites=chosen)
        front = epsilon_constraint(build(instance, formulation, strengthen))
        assert_exact(instance, front, true_front(instance))


@BOTH
def test_zero_costs_give_one_point(formulation):
    base = random_instance(3, sites=3)
    hospitals = tuple(replace(hospital, opening_cost=0) for hospital in base.hospitals)
    instance = replace(base, hospitals=hospitals, costs=Costs(0, 0, 0))
    front = epsilon_constraint(build(instance, formulation, strengthen=True))
    assert_exact(instance, front, true_front(instance))
    assert [(point.cost, point.gap) for point in front] == [(0, 0)]


@BOTH
@pytest.mark.parametrize("strengthen", [False, True])
def test_hospitals_without_drones(formulation, strengthen):
    empty, site = replace(HOME, id="empty", x=5, max_drones=0), Site(id="S", x=900, y=0)
    for hospitals in ((empty,), (empty, HOME)):
        instance = Instance(hospitals=hospitals, sites=(site,))
        front = epsilon_constraint(build(instance, formulation, strengthen))
        assert_exact(instance, front, true_front(instance))


@BOTH
def test_a_load_that_fills_the_payload_to_within_rounding_fits(formulation):
    sites = tuple(Site(id=f"S{k}", x=900, y=k, delivery_kg=k / 10) for k in (1, 2))
    instance = Instance(hospitals=(HOME,), sites=sites, drone=Drone(payload_kg=0.3))
    front = epsilon_constraint(build(instance, formulation, strengthen=True))
    assert_exact(instance, front, true_front(instance))
    assert front[0].plan.trip_count == 1


@pytest.mark.parametrize("resolution", [1e-4, 200])
def test_other_resolutions(resolution):
    instance, truth = reference("epn-5-1")
    model = build(instance, "compact", strengthen=True)
    front = epsilon_constraint(model, resolution=resolution)
    assert front.status == "exact"
    for cost, time_s in truth:
        assert any(p.cost <= cost + resolution and p.time_s <= time_s + resolution for p in front)
    assert (len(front) == len(truth)) == (resolution < 1)


@pytest.mark.parametrize("seconds", [0.05, 0.3])
def test_bounds_hold_under_short_time_limits(seconds):
    instance, truth = reference("epn-8-2")
    front = epsilon_constraint(build(instance, "compact", strengthen=True), time_limit=seconds)
    assert front.status != "infeasible"
    assert_sound(instance, front, truth)


@BOTH
def test_strengthening_raises_the_root_bound(formulation):
    instance = generate(sites=5, seed=2)
    weak, strong = (describe(instance, formulation, strengthen) for strengthen in (False, True))
    assert weak.rows < strong.rows
    assert 0 < weak.root_bound < strong.root_bound <= true_front(instance)[0][0] + 1e-6 < math.inf
