"""The memetic algorithm's operators, each against the evaluator or its own promise."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance
from dlrp import generate
from dlrp.heuristic.memetic.annealing.routes import EXCESSES, GENE, new_routes
from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.evolution import survive
from dlrp.heuristic.memetic.genome import Member, genes_of, plan_of
from dlrp.heuristic.memetic.scalarisation import Scalarisation, units_of
from dlrp.heuristic.memetic.variation import Breeder, Recipe, split_duties
from dlrp.heuristic.memetic.worker import Pairing, Worker
from dlrp.heuristic.request import Request
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone
from dlrp.instances.network import compile_network, with_tolerance
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import Resolution
from dlrp.instances.runtime.budget import Budget
from random_plans import random_plan

NOTHING_KNOWN = np.empty((0, 2))
MEASURES = ("total", "latest")


def workshop(instance, time_measure="total"):
    routes = new_routes(with_tolerance(compile_network(instance)))
    routes.rules["latest"] = time_measure == "latest"
    return routes, Worker(routes, units_of(routes))


def newcomer(worker, seed, seconds=None):
    return worker.breed(Pairing(seed, Scalarisation(0.7, 0.3)), NOTHING_KNOWN, Budget(seconds))


def assert_scored_truly(instance, member, time_measure):
    result = evaluate(instance, plan_of(instance, member.genes), time_measure)
    assert 1 not in {violation.rule for violation in result.violations}
    assert result.feasible == (member.excess == 0)
    if result.feasible:
        assert (member.cost, member.time_s) == pytest.approx((result.cost, result.time_s))
    return {violation.rule for violation in result.violations}


def test_any_plan_has_genes_and_the_evaluators_scores():
    random, sole_causes = np.random.default_rng(0), set()
    for seed in range(120):
        instance, measure = random_instance(seed, 5, operations=True), MEASURES[seed % 2]
        _, worker = workshop(instance, measure)
        for _ in range(8):
            plan = random_plan(instance, random)
            member = worker.adopt(genes_of(instance, plan))
            assert Counter(plan_of(instance, member.genes)) == Counter(plan)
            broken = assert_scored_truly(instance, member, measure)
            sole_causes |= (broken or {0}) if len(broken) < 2 else set()
    assert sole_causes >= {0, 2, 4, 5, 6, 8, 9, 11, 12, 13}


def test_forced_waits_leave_no_warp_by_rounding():
    random, base = np.random.default_rng(0), generate(6, hospitals=1, seed=1)
    plan = Plan((Duty("H1", [[site.id for site in base.sites[k : k + 3]] for k in (0, 3)]),))
    for _ in range(40):
        opens = 3000 * np.arange(6) + random.uniform(0, 500, 6)
        slots = [{"ready_s": t, "deliver_by_s": t + 1000.1, "return_by_s": None} for t in opens]
        sites = [replace(site, **slot) for site, slot in zip(base.sites, slots, strict=True)]
        instance = replace(base, sites=sites, drone=Drone(payload_kg=None, battery_kwh=None))
        assert workshop(instance)[1].adopt(genes_of(instance, plan)).excess == 0


@pytest.mark.parametrize("size", [1, 3])
def test_the_price_of_an_insertion_is_what_it_adds(size):
    random, checked = np.random.default_rng(1), 0
    for seed in range(200):
        instance = random_instance(seed, 9, operations=True)
        routes, worker = workshop(instance)
        weights, totals = routes.weights, routes.totals
        worker._weigh(Scalarisation(0.6, 0.4, horizon=seed % 2 * 900.0))
        genes = genes_of(instance, random_plan(instance, random))
        moved = genes[:size].copy()
        moved["trip"], routes.hospitals["price"] = 0, routes.hospitals["opening_cost"]
        worker.adopt(genes[size:])
        before = totals.copy()
        worker._develop(Recipe(len(instance.hospitals), genes[size:], moved), (2.0,) * 6, 0, random)
        added = {name: totals[name] - before[name] for name in totals.dtype.names}
        added["cost"] += added["price"]
        value = sum(weights[name] * added[name] for name in ("cost", "time", *EXCESSES))
        trips = routes.stops["trip"][moved["site"]]
        whole = size == 1 or (routes.trips["size"][trips[0]] == size and len(set(trips)) == 1)
        if math.isfinite(routes.choice["price"]) and whole and added["trips"] <= 1:
            assert value == pytest.approx(routes.choice["price"], abs=1e-6), seed
            checked += 1
    assert checked > 130


@pytest.mark.parametrize("seed", range(25))
def test_offspring_and_finds_have_the_evaluators_scores(seed):
    instance, measure = random_instance(seed, 11, operations=True), MEASURES[seed % 2]
    _, worker = workshop(instance, measure)
    parent, mate = (newcomer(worker, k).child for k in (0, 1))
    for k, fleet in enumerate([None, 1, parent.drones, parent.drones + 1]):
        goal = Scalarisation(0.5, 0.5, fleet, horizon=seed % 2 * 0.9 * parent.time_s)
        child, finds, _ = worker.breed(Pairing(k, goal, parent, mate, 0.5), NOTHING_KNOWN, Budget())
        assert child.excess or child.drones <= (fleet or 11)
        for member in (child, *finds, *worker.variants(child, NOTHING_KNOWN)):
            assert_scored_truly(instance, member, measure)


def test_crossover_visits_no_site_twice_and_takes_from_both_parents():
    instance = generate(40, seed=1)
    routes, worker = workshop(instance)
    parent, mate = (newcomer(worker, seed, 0).child.genes for seed in (0, 1))

    def trips_of(genes):
        return {trip for duty in plan_of(instance, genes) for trip in duty.trips}

    ours, theirs = trips_of(parent), trips_of(mate)
    breeder, mixed = Breeder(routes, np.random.default_rng(0)), 0
    for _ in range(30):
        recipe = breeder.child(parent, mate, 0.0, None)
        sites = [*recipe.kept["site"], *recipe.moved["site"]]
        trips = trips_of(recipe.kept) | trips_of(recipe.moved)
        assert len(set(sites)) == len(sites)
        assert trips & theirs
        mixed += bool(trips & (ours - theirs))
    assert mixed > 15


def test_variants_include_a_trip_on_a_drone_of_its_own():
    _, worker = workshop(generate(20, seed=1))
    cheap = worker.breed(Pairing(0, Scalarisation(1.0, 0.0)), NOTHING_KNOWN, Budget()).child
    variants = worker.variants(cheap, np.array([[cheap.cost, cheap.time_s]]))
    assert any(v.drones == cheap.drones + 1 and v.time_s < cheap.time_s - 149 for v in variants)


def test_splitting_duties_keeps_the_trips_and_ends_with_a_drone_for_each():
    instance = generate(60, seed=1)
    _, worker = workshop(instance)
    cheap = worker.breed(Pairing(0, Scalarisation(1.0, 0.0)), NOTHING_KNOWN, Budget()).child
    trips = sorted(trip for duty in plan_of(instance, cheap.genes) for trip in duty.trips)
    plans = [plan_of(instance, g) for g in split_duties(cheap.genes, np.random.default_rng(0))]
    assert [len(plan) for plan in plans] == list(range(len(trips), cheap.drones + 1, -1))
    for plan in plans:
        assert sorted(trip for duty in plan for trip in duty.trips) == trips
        assert evaluate(instance, plan).feasible


def test_a_near_copy_yields_to_a_worse_plan_that_differs():
    def member(order, cost):
        return Member(np.array([(site, 0, 0, 0, 0) for site in order], GENE), cost, cost)

    best, mirrored = member([1, 2, 3, 4, 5], 1.0), member([5, 4, 3, 2, 1], 2.0)
    other = member([3, 1, 5, 2, 4], 3.0)
    assert survive([other, mirrored, best], 2, "both", 1) == [best, other]


def test_a_full_archive_keeps_its_ends_and_nothing_dominated_or_broken():
    request = Request(generate(500, seed=0), "both", "total", Resolution(), 1, None, 0, 1)
    archive, genes = Archive(request, Resolution(1e-4, 1e-4)), np.empty(0, GENE)
    line = [Member(genes, float(k), 300.0 - k) for k in range(300)]
    assert archive.add([*line, Member(genes, 5.5, 296.0), Member(genes, 0.0, 0.0, excess=1.5)])
    assert len(archive.members) == 200
    assert set(archive.members) <= set(line)
    assert (archive.members[0], archive.members[-1]) == (line[0], line[-1])
    assert not archive.add([Member(genes, 0.0, 300.0)])
