"""The trips solver against brute force, reference fronts and published optima."""

import csv
import math
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp.instances import generate, override, read
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.results.claims import Resolution
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import subsets
from dlrp.mip.trips import describe, proof, prove
from dlrp.mip.trips.cuts import separator
from dlrp.mip.trips.direct import ascent
from dlrp.mip.trips.master import program
from dlrp.mip.trips.master.rows import SLOTS
from dlrp.mip.trips.pricing import completion, neighbourhoods, pricer, sources, tactics, workspace
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.workspace import Limits
from dlrp.mip.trips.problem import prepare
from dlrp.mip.trips.tree import plans, search, visit
from support import (
    EDGE_CASES,
    OPERATIONS,
    REFERENCE,
    SHARED,
    assert_exact,
    assert_sound,
    measure_of,
    needs_shared,
    reference,
    reference_plans,
)

SMALL_FRONTS = sorted(path.name.split(".")[0] for path in REFERENCE.glob("epn-*.front.json"))
MEASURES = ("total", "total", "latest")
OBJECTIVES = ("both", "both", "cost", "time")


@cache
def tiny(seed, sites=5):
    """Odd seeds mix all thirteen rules, and a third of the seeds go by the latest return."""
    instance, measure = random_instance(seed, sites, operations=seed % 2 == 1), MEASURES[seed % 3]
    return instance, true_front(instance, measure), measure


def check(seed, **options):
    instance, truth, measure = tiny(seed)
    front = prove(instance, time_measure=measure, **{"threads": 1, **options})
    assert_exact(instance, front, truth)
    return front


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_brute_force(seed):
    front = check(seed, objective=OBJECTIVES[seed // 2 % 4], threads=1 + seed % 5 // 4)
    assert all(point.proven for point in front) and not front.notes


@pytest.mark.parametrize("seed", range(24))
def test_labelling_below_the_root_agrees_with_brute_force(seed, monkeypatch):
    """Tiny instances are soon listed, and their labels remember every site and need no bounds."""
    reduce = visit.Visit._reduce
    monkeypatch.setattr(visit.Visit, "_reduce", lambda self, insist: insist and reduce(self, True))
    monkeypatch.setattr(visit, "QUICK_STEPS", seed // 6 % 2 * 10**9)
    monkeypatch.setattr(Pricer, "has_bounds", False)  # so that legs are removed
    monkeypatch.setattr(neighbourhoods, "AT_FIRST", 2)
    check(seed)


@pytest.mark.parametrize("seed", range(24))
def test_bounds_with_memory_and_tolls_agree_with_brute_force(seed, monkeypatch):
    """Tiny instances never earn these bounds by themselves."""
    monkeypatch.setattr(tactics, "DEPTHS", ((1, 2, 3, 5, 7)[seed % 5],) * 5)
    monkeypatch.setattr(completion, "SLIGHT", 0)
    check(seed)


@pytest.mark.parametrize("seed", range(16))
def test_the_methods_for_long_trips_agree_with_brute_force(seed, monkeypatch):
    """Tabu search, and labelling that is given up for its finds or for deeper bounds."""
    monkeypatch.setattr(sources, "LONG_TRIP", 0)
    monkeypatch.setattr(sources, "Limits", lambda steps, *ample: Limits(steps, 0, *ample[1:]))
    monkeypatch.setattr(tactics, "RUNAWAY", 3)
    monkeypatch.setattr(tactics, "LEAST_PATIENCE", 0)
    check(seed)


@pytest.mark.parametrize("seed", range(16))
def test_screened_legs_and_near_bases_agree_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(pricer, "SCREENED_BASES", 0)
    monkeypatch.setattr(pricer, "NEAR_BASES", 1)
    monkeypatch.setattr(Pricer, "has_bounds", True)
    check(24 + seed)


@pytest.mark.parametrize("seed", range(24))
def test_conflicts_among_some_of_the_trips_agree_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(visit, "FUTILE", 2)
    monkeypatch.setattr(separator, "work_cuts", lambda *given: [])
    check(seed)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 14, 17])
def test_branching_without_conflict_cuts_agrees_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(plans, "conflict", lambda *given: None)
    monkeypatch.setattr(separator, "work_cuts", lambda *given: [])
    check(seed)


@pytest.mark.parametrize("seed", range(12))
def test_masters_on_highs_agree_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(program, "DENSE_SITES", 0)
    check(seed)


def test_a_proof_needs_no_second_try_on_highs(monkeypatch):
    """That would hide a fault of the dense simplex."""
    monkeypatch.setattr(program, "HighsProgram", None)
    instance, truth = reference("epn-16-3")
    assert_exact(instance, prove(instance, threads=1), truth)


@pytest.fixture
def splits_on_slots(monkeypatch):
    """Those made, when they come before the costly cuts and all other splits."""
    made, choose = [], visit.StrongBranching.choose

    def prefer_slots(branching, relaxation, splits, *others):
        slots = [split for split in splits if split.quantity.quantity == SLOTS]
        made.extend(slots[:1])
        return choose(branching, relaxation, slots or splits, *others)

    monkeypatch.setattr(visit.StrongBranching, "choose", prefer_slots)
    monkeypatch.setattr(separator.Separator, "add_costly", lambda *given: False)
    return made


def test_splits_on_slots_agree_with_brute_force(splits_on_slots, monkeypatch):
    monkeypatch.setattr(visit, "DECISIVE", 2)
    for seed in range(2, 60, 3):
        check(seed)
    assert len(splits_on_slots) > 3


@pytest.mark.parametrize(("sites", "seed", "shape"), [(12, 43, "shifts"), (10, 29, "city")])
def test_splits_on_slots_agree_with_subsets(sites, seed, shape, splits_on_slots):
    instance = generate(sites, seed=seed, shape=shape)
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance, time_measure="latest")]
    assert_exact(instance, prove(instance, time_measure="latest", threads=1), truth)
    assert splits_on_slots


def test_by_the_latest_return_the_curve_holds_after_every_node(monkeypatch):
    """Nodes are shelved, and the curve leaves them out, as better plans move the nadir points."""
    instance = generate(8, seed=29)
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance, time_measure="latest")]
    take, shelved = search.Search._take, []

    def look_and_take(tree):
        curve = tree.curve(())
        assert all(curve.at(time_s + 1e-5) <= cost + 1e-4 for cost, time_s in truth)
        shelved.append(len(tree._shelved))
        return take(tree)

    monkeypatch.setattr(search.Search, "_take", look_and_take)
    assert_exact(instance, prove(instance, time_measure="latest", threads=1), truth)
    assert max(shelved) > 0


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 9, 10])
def test_pricing_that_runs_out_of_room_proves_nothing_false(seed, monkeypatch):
    monkeypatch.setattr(workspace, "MOST_LABELS", 12)
    instance, truth, measure = tiny(seed)
    front = prove(instance, time_measure=measure, threads=1, budget=Budget(0.2))
    assert front.lower_bound_curve.at(math.inf) > 0 or not truth[0][0]
    assert_sound(instance, front, truth)


@pytest.mark.parametrize("name", EDGE_CASES + SMALL_FRONTS + OPERATIONS)
def test_proves_a_reference_front_from_nothing(name):
    instance, truth = reference(name)
    front = prove(instance, time_measure=measure_of(name), threads=1)
    assert_exact(instance, front, truth)
    assert len(front) == len(truth)


@pytest.mark.parametrize("name", ["edge-urgent-sample", "epn-7-1", "epn-12-2", "epn-16-3"])
@pytest.mark.parametrize("missing", [0, 1, 2, -1])
def test_finds_the_point_that_the_start_lacks(name, missing):
    instance, truth = reference(name)
    start = reference_plans(name)
    del start[missing]
    assert_exact(instance, prove(instance, start=start, threads=2), truth)


def test_known_bounds_spare_the_search():
    instance, truth = reference("epn-8-2")
    first = prove(instance)
    start = [point.plan for point in first]
    again = prove(instance, start=start, known_bounds=first.lower_bound_curve)
    assert_exact(instance, again, truth)
    assert again.run["nodes"] == 0


@pytest.mark.parametrize("resolution", [1e-4, 5, 10])
def test_other_resolutions(resolution):
    instance, truth = reference("epn-14-1")
    front = prove(instance, resolution=resolution)
    assert front.status == "exact"
    for cost, time_s in truth:
        assert any(p.cost <= cost + resolution and p.time_s <= time_s + resolution for p in front)
        assert front.lower_bound_curve.at(time_s + 1e-5) <= cost + 1e-4


def test_zero_costs_and_distances_give_one_point():
    sites = tuple(Site(id=f"S{k}", x=0, y=0) for k in range(4))
    home = Hospital(id="H", x=0, y=0, opening_cost=0, turnaround_s=0)
    front = prove(Instance(hospitals=(home,), sites=sites, costs=Costs(0, 0, 0)))
    assert front.status == "exact"
    assert [(point.cost, point.time_s, point.gap) for point in front] == [(0, 0, 0)]


def hurried_chain(seed, forbidden_m):
    """One order of the sites just meets the deadlines, and some other legs are very long."""
    random = np.random.default_rng(seed)
    spots = random.uniform(0, 3000, (8, 2))
    metres = np.rint(np.hypot(*(spots[:, None] - spots).T))
    barred = (
        (random.random(metres.shape) < 0.25) & ~np.eye(8, dtype=bool) & ~np.eye(8, k=1, dtype=bool)
    )
    barred[0] = barred[:, 0] = False
    clock, sites = -30.0, []
    for k in range(1, 8):
        clock = clock + 30 + metres[k - 1, k] / 12
        sites.append(
            Site(id=f"S{k}", delivery_kg=0.5, service_s=30, deliver_by_s=clock if k < 7 else None)
        )
    home, distances = (
        Hospital(id="H", max_drones=1 + seed % 2),
        np.where(barred, forbidden_m, metres),
    )
    return Instance(
        hospitals=(home,), sites=sites, drone=Drone(battery_kwh=5), distances_m=distances
    )


@pytest.mark.parametrize("seed", [14, 46, 85])
def test_a_huge_distance_does_not_blur_tight_deadlines(seed):
    instance = hurried_chain(seed, 1e12)
    assert_sound(instance, prove(instance, threads=1, budget=Budget(1)), true_front(instance))


def test_a_plan_as_dear_as_any_can_be_is_proven():
    metres = np.array([[0, 1, 1], [20000, 0, math.inf], [20000, math.inf, 0]])
    sites, home = (Site(id="A"), Site(id="B")), Hospital(id="H", opening_cost=0)
    instance = Instance(
        hospitals=(home,),
        sites=sites,
        drone=Drone(battery_kwh=None),
        costs=Costs(0, 1, 0),
        distances_m=metres,
    )
    assert_exact(instance, prove(instance, budget=Budget(20)), true_front(instance))


def test_no_drones_is_infeasible():
    assert prove(override(generate(4), {"hospitals.max_drones": 0})).status == "infeasible"


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(scale):
    instance, truth = reference("epn-8-2")
    costs = Costs(*(scale * price for price in vars(instance.costs).values()))
    homes = [replace(h, opening_cost=scale * h.opening_cost) for h in instance.hospitals]
    front = prove(
        replace(instance, costs=costs, hospitals=homes), resolution=Resolution(scale / 100, 0.01)
    )
    assert front.status == "exact"
    assert [point.cost / scale for point in front] == pytest.approx([cost for cost, _ in truth])


@pytest.mark.parametrize("seed", range(60))
def test_the_direct_bounds_hold(seed, monkeypatch):
    """That they are not empty is tested beside the Lagrangian bound."""
    monkeypatch.setattr(proof, "MOST_SITES", 0)
    instance, truth, measure = tiny(seed)
    front = prove(instance, time_measure=measure)
    assert_sound(instance, front, truth)


@pytest.mark.parametrize("seed", range(40))
def test_the_lagrangian_bound_on_flight_holds(seed, monkeypatch):
    """With only the metres to pay for, the least cost is a measure of the least flight."""
    monkeypatch.setattr(ascent, "NEIGHBOURS", 1 + seed % 4)
    instance = random_instance(seed, 1 + seed % 5)
    free = {"costs.drone": 0, "costs.per_kwh": 0, "hospitals.opening_cost": 0, "costs.per_m": 1}
    truth = true_front(instance := override(instance, free))
    if not truth:
        pytest.skip("no plan to compare with")
    bounds = islice(ascent.flight_bounds(prepare(instance), Budget()), 3)
    assert max(bounds) * instance.drone.speed_m_s <= truth[0][0] + 1e-6


def test_the_lagrangian_bound_beats_the_direct_ones(monkeypatch):
    monkeypatch.setattr(proof, "MOST_SITES", 0)
    instance, truth = reference("epn-16-3")
    direct = prove(instance).lower_bound_curve.at(math.inf)
    monkeypatch.setattr(proof, "ASCENT_SITES", 0)
    front = prove(instance)
    assert front.lower_bound_curve.at(math.inf) > 1.1 * direct > 0.5 * truth[0][0]
    assert_sound(instance, front, truth)


def test_the_root_bound_is_valid_and_tight():
    instance, truth = reference("epn-14-1")
    assert 0.85 * truth[0][0] < describe(instance)[2] <= truth[0][0]


@needs_shared
@pytest.mark.parametrize("name", ["A1_Cust_10_1", "A2_Cust_15_2", "E-n13-k4", "P-n16-k8"])
def test_proves_a_published_optimum(name):
    with open(SHARED / "public/values.csv", newline="") as table:
        row = next(row for row in csv.DictReader(table) if name in row["file"])
    fleet = {"hospitals.max_drones": row["max_drones"]} if row["max_drones"] else None
    front = prove(read(SHARED / "public" / row["file"], overrides=fleet), objective="cost")
    assert front.status == "exact"
    assert front[0].cost == pytest.approx(float(row["cost"]), rel=2e-4)
