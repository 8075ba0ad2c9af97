"""The trips solver against brute force, reference fronts and published optima."""

import csv
import logging
import math
import threading
import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp import generate, override, read, read_front, solve
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.network import compile_network
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import subsets
from dlrp.mip.trips import describe, prove
from dlrp.mip.trips.core import presolve
from dlrp.mip.trips.core.fixing import Fixing
from dlrp.mip.trips.core.pricing.labeller import Labeller
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.targets import Target
from dlrp.mip.trips.policy.visiting import visit
from dlrp.mip.trips.pricing.team import Team
from dlrp.mip.trips.search import Search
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
from trips_support import LABELLING, paths_taken, root_of, tiny, tuned

SMALL_FRONTS = sorted(path.name.split(".")[0] for path in REFERENCE.glob("epn-*.front.json"))
OBJECTIVES = ("both", "both", "cost", "time")


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_brute_force(seed):
    instance, truth, measure = tiny(seed)
    options = {"objective": OBJECTIVES[seed // 2 % 4], "threads": 1 + seed % 5 // 4}
    front = prove(instance, time_measure=measure, **options)
    assert_exact(instance, front, truth)
    assert all(point.proven for point in front) and not front.notes


def test_labelling_below_the_root_agrees_with_brute_force():
    counts = paths_taken(range(24), **LABELLING, neighbours=1, load_relevance=0)
    assert counts["exact pricings"] > 5 * counts["enumerations"] and counts["branches on edge"]


@pytest.mark.parametrize("depth", [1, 3, 7])
def test_completion_bounds_with_memory_and_tolls_agree_with_brute_force(depth):
    """Tiny instances never earn these bounds by themselves."""
    deep = {"memory_depths": (depth,) * 3, "slight_time_price": 0, "load_relevance": 100}
    assert paths_taken(range(depth, 30, 4), **LABELLING, **deep)["exact pricings"] > 50


def test_the_methods_for_long_trips_agree_with_brute_force():
    """Tabu search, and labelling that is given up for a beam or for deeper bounds."""
    hasty = {"routine_steps": 50, "first_try": 0, "runaway": 1, "least_patience": 0}
    counts = paths_taken(range(16), **LABELLING, **hasty, long_trip=0)
    assert counts["tabu pricings"] and counts["long tabu pricings"] and counts["wide pricings"]


def test_bases_that_are_shared_with_idle_cores_agree_with_brute_force(monkeypatch):
    threads, price = set(), Labeller.price

    def noted(*given):
        threads.add(threading.current_thread().name.partition("-")[0])
        time.sleep(1e-4)  # so that a helper gets its turn
        return price(*given)

    monkeypatch.setattr(Labeller, "price", noted)
    for seed in range(12):
        instance, truth, measure = tiny(seed)
        options = {"threads": 3, "parameters": tuned(**LABELLING, shared_steps=0)}
        assert_exact(instance, prove(instance, time_measure=measure, **options), truth)
    assert "ThreadPoolExecutor" in threads


@pytest.mark.parametrize("changes", [{}, LABELLING], ids=["pools", "labels"])
def test_fixed_departures_and_overlap_cuts_agree_with_brute_force(changes):
    counts = Counter()
    for seed in range(24):
        instance = random_instance(seed, 5, operations=True, orders=True)
        front = prove(instance, time_measure="waiting", threads=1, parameters=tuned(**changes))
        assert_exact(instance, front, true_front(instance, "waiting"))
        counts.update(front.run["statistics"]["events"] | front.run["statistics"]["cuts"])
    assert counts["overlap"] > 10 and counts["branches on leaves"]


@pytest.mark.parametrize("seed", [1, 10, 11])
def test_a_plan_that_a_near_tie_hides_leaves_no_node_that_cannot_close(seed):
    """Waiting adds up to so much that a line's rounding is more than a trip's."""
    front = prove(generate(9, seed=seed, shape="orders"), time_measure="waiting", threads=1)
    assert front.status == "exact" and not front.notes


@pytest.mark.parametrize("measure", ["total", "waiting"])
@pytest.mark.parametrize("seed", range(6))
def test_one_order_of_a_places_orders_agrees_with_brute_force(seed, measure):
    """With pickups, only some orders of a call fit the payload."""
    instance, random = generate(5, seed=seed, shape="orders"), np.random.default_rng(seed)
    sites = [replace(site, pickup_kg=round(random.uniform(0, 2), 1)) for site in instance.sites]
    instance = override(replace(instance, sites=sites), {"drone.payload_kg": 3})
    assert Problem(instance).calls
    front = prove(instance, time_measure=measure, threads=1)
    assert_exact(instance, front, true_front(instance, measure))


def test_fixed_departures_agree_with_brute_force_where_no_waiting_counts():
    assert paths_taken(range(30), fixes_departures=True)["overlap"] > 10


def test_a_search_that_is_stuck_begins_again_with_fixed_departures(monkeypatch):
    def stuck_at_once(search):
        search.is_stuck = not search.tree.region.problem.fixes_departures
        return search.is_stuck

    monkeypatch.setattr(Search, "_notice_if_stuck", stuck_at_once)
    instance, truth = reference("epn-16-3")
    assert_exact(instance, front := prove(instance, objective="cost", threads=1), truth)
    assert front.run["statistics"]["events"]["restarts with fixed departures"] == 1


def test_a_node_beyond_the_front_gets_its_turn_once_the_front_reaches_it():
    instance = generate(30, seed=1, shape="rural")
    plans = [point.plan for point in solve(instance, method="heuristic", generations=8)]
    tree = Tree(Region(Problem(instance), "both", Resolution(), BoundCurve()))
    tree.region.offer(plans[:1])
    search = Search(tree, tuned(), Budget(), lambda: 1, None)
    search._finish(root := search._take(), visit(search.context, root))

    def urgency_beyond():
        search._has_work()
        return max(e.urgency for e in search._waiting if e.task.node.cell.cheapest > -math.inf)

    assert urgency_beyond() <= tuned().most_beyond_urgency
    tree.region.offer(plans)
    assert urgency_beyond() > tuned().most_beyond_urgency


def test_near_bases_agree_with_brute_force():
    counts = paths_taken(range(24, 40), **LABELLING, near_bases=1, load_relevance=100)
    assert counts["exact pricings"] > 50


def test_a_pool_from_an_ancestors_prices_keeps_the_nodes_own_deadline():
    problem = Problem(generate(5, seed=1), "latest")
    tree, context, task = root_of(problem, "both")
    generation, node = ColumnGeneration(context, task), tree.root
    generation.aim(Target(problem.cost.ceiling, problem.second.ceiling, 1, 5))
    generation.generate(exact=True)
    node.horizon = 1.05 * problem.earliest_return.min(axis=0).max()
    fixing = Fixing(node, tree.region, np.ones(len(node.bounds)))
    fixing.enumerate(Team(context.pricer, 1e7, both_ways=True), 10**5)
    facts = node.pool.trips().facts
    assert len(facts) and (facts["earliest"] + facts["span"] <= node.horizon + 1e-6).all()


@pytest.mark.parametrize("seed", range(20))
def test_shortest_paths_that_are_cut_short_agree_with_brute_force(seed, monkeypatch):
    instance, truth, measure = tiny(seed)
    whole = presolve.Presolved(compile_network(instance), True)
    monkeypatch.setattr(presolve, "PATH_STEPS", 0)
    short = presolve.Presolved(compile_network(instance), True)
    assert (short.outward <= whole.outward).all() and (short.outward < whole.outward).any()
    assert_exact(instance, prove(instance, time_measure=measure, threads=1), truth)


def test_conflicts_agree_with_brute_force():
    counts = paths_taken(range(24), tailing_off=2, without_cuts=frozenset({"energetic"}))
    assert counts["conflict"] > 10


def test_branching_on_whole_values_to_the_last_plan_agrees_with_brute_force():
    seeds, without = (
        (0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 14, 17),
        frozenset({"energetic", "conflict"}),
    )
    counts = paths_taken(seeds, without_cuts=without)
    assert counts["branches on whole values"] and counts["nodes exhausted"]


def test_masters_on_highs_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr("dlrp.mip.trips.policy.column_generation.DenseProgram", None)
    assert paths_taken(range(12), dense_sites=0, dense_pool_sites=0)["nodes"] > 12


@pytest.mark.parametrize("steepness", [0.02, 30])
def test_any_weight_of_time_agrees_with_brute_force(steepness):
    assert paths_taken(range(6), least_steepness=steepness, most_steepness=steepness)["nodes"]


def test_a_proof_needs_no_second_try():
    """That would hide a fault of the dense simplex."""
    instance, truth = reference("epn-16-3")
    assert_exact(instance, front := prove(instance, threads=1), truth)
    assert "nodes tried again" not in front.run["statistics"]["events"]


def test_dividing_the_front_at_every_chance_loses_no_point():
    eager = tuned(stretch_points=1, stretch_gap=0, same_gap=1, large_pool=0, **LABELLING)
    divisions = 0
    for name in ("epn-10-2", "epn-12-2", "epn-14-1", "epn-16-3"):
        instance, truth = reference(name)
        assert_exact(instance, front := prove(instance, threads=1, parameters=eager), truth)
        divisions += front.run["statistics"]["events"].get("divisions by second", 0)
    assert divisions > 2


@pytest.mark.parametrize("measure", ["total", "latest"])
def test_the_curve_holds_after_every_node(measure, monkeypatch):
    instance = generate(8, seed=29)
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance, time_measure=measure)]
    take = Search._take

    def look_and_take(search):
        curve = search.tree.curve([time_s for _, time_s in truth])
        assert all(curve.at(time_s + 1e-5) <= cost + 1e-4 for cost, time_s in truth)
        return take(search)

    monkeypatch.setattr(Search, "_take", look_and_take)
    front = prove(instance, time_measure=measure, threads=1)
    assert_exact(instance, front, truth)
    assert front.run["nodes"] > 2


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 9, 10])
def test_pricing_that_runs_out_of_room_proves_nothing_false(seed):
    instance, truth, measure = tiny(seed)
    options = {"threads": 1, "budget": Budget(0.2), "parameters": tuned(most_labels=12)}
    front = prove(instance, time_measure=measure, **options)
    assert front.lower_bound_curve.at(math.inf) > 0 or not truth[0][0]
    assert_sound(instance, front, truth)


def test_the_log_and_the_statistics_tell_what_was_done(caplog):
    with caplog.at_level(logging.INFO, "dlrp"):
        front = prove(reference("epn-16-3")[0], threads=1)
    for words in ("gap to target", "cutting round 1: ", "enumerated", "closed (", " of the gap"):
        assert words in caplog.text
    statistics = front.run["statistics"]
    assert statistics["nodes"] > 1 and statistics["columns"] > 16 and statistics["cuts"]["link"]
    assert 0 <= statistics["root_gap_after_cuts"] < statistics["root_gap"] < 0.2
    assert {"master", "pricing", "separation", "branching"} <= set(statistics["seconds"])


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_stubborn_cases_are_proven(number):
    path = SHARED / f"shapes/stubborn-{number}.json"
    truth = [(p.cost, p.time_s) for p in read_front(path.with_suffix(".front.json"))]
    instance = read(path)
    front = prove(instance, threads=1) if number < 3 else solve(instance)
    assert_exact(instance, front, truth)
    assert number == 3 or front.run["nodes"] < 500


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
def test_the_direct_bounds_hold(seed):
    instance, truth, measure = tiny(seed)
    assert_sound(instance, prove(instance, time_measure=measure, budget=Budget(0)), truth)


def test_the_direct_bounds_are_of_use():
    instance, truth = reference("epn-16-3")
    assert prove(instance, budget=Budget(0)).lower_bound_curve.at(math.inf) > 0.5 * truth[0][0]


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
