"""The memetic search under rules 14 to 18, the further objectives and variants."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from brute_force import random_instance, true_front
from dlrp import generate
from dlrp.heuristic import search
from dlrp.heuristic.least_broken import least_broken
from dlrp.heuristic.memetic.genome import plan_of
from dlrp.heuristic.memetic.scalarisation import Scalarisation
from dlrp.heuristic.memetic.staffing import staff
from dlrp.heuristic.memetic.worker import Pairing
from dlrp.heuristic.request import Request
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.network import compile_network, with_tolerance
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants import Variant, compile_variant, with_misses_allowed
from support import ORDERS, VARIANTS, assert_sound, measure_of, reference, variant_of, versus_of
from variant_truth import random_variant, true_variant_front

SECONDS = ("total", "latest", "waiting", "unmet", "worst-unmet")


def covers(front, truth):
    return all(
        any(p.cost <= cost + 0.011 and p.second <= second + 0.011 for p in front.points)
        for cost, second in truth
    )


def assert_finds(instance, truth, time_measure="total", versus=None, source=None, **options):
    instance = with_misses_allowed(instance, versus)
    budget = Budget(on_front=lambda front: covers(front, truth) and budget.stop())
    front = search(
        instance,
        time_measure=time_measure,
        variant=compile_variant(instance, source, versus),
        generations=200 if truth else 1,
        threads=1,
        budget=budget,
        **options,
    ).front
    assert_sound(instance, front, truth, source)
    assert covers(front, truth)
    assert front.status == ("heuristic" if truth else "unknown")


def second_of(seed):
    """A time measure, and a built-in objective in its place or none."""
    second = SECONDS[seed % len(SECONDS)]
    return ("total", second) if "unmet" in second else (second, None)


def seeds(quick, count):
    return [*range(quick), *(pytest.param(k, marks=pytest.mark.slow) for k in range(quick, count))]


@pytest.mark.parametrize("name", ORDERS)
def test_finds_the_reference_front_of_orders(name):
    assert_finds(*reference(name), measure_of(name), versus_of(name))


@pytest.mark.parametrize("name", VARIANTS)
def test_finds_the_reference_front_of_a_variant(name):
    assert_finds(*reference(name), source=variant_of(name))


@pytest.mark.parametrize("seed", seeds(10, 150))
def test_finds_the_brute_force_front_of_all_rules(seed):
    instance = random_instance(seed, 5, operations=True, orders=True)
    assert_finds(instance, true_front(instance, *second_of(seed)), *second_of(seed))


@pytest.mark.parametrize("seed", seeds(15, 200))
def test_finds_the_brute_force_front_of_a_variant(seed):
    instance = random_instance(seed, 4, operations=seed % 3 > 0, orders=seed % 2 == 0)
    drawn = random_variant(seed, instance, versus=seed % len(SECONDS) == 0)
    truth = true_variant_front(instance, drawn, *second_of(seed))
    assert_finds(instance, truth, *second_of(seed), drawn)


@pytest.mark.parametrize("seed", seeds(15, 100))
def test_offspring_and_finds_have_the_true_scores(seed):
    (measure, versus), nothing = second_of(seed), np.empty((0, 2))
    instance = with_misses_allowed(random_instance(seed, 9, True, orders=True), versus)
    drawn = random_variant(seed, instance, versus=seed % len(SECONDS) == 0) if seed % 3 else None
    variant = compile_variant(instance, drawn, versus)
    request = Request(instance, "both", measure, claims.Resolution(), 1, None, 0, 1, variant)
    [worker], child = staff(request, 1)[3], None
    for k in range(3):
        child, finds, _ = worker.breed(
            Pairing(k, Scalarisation(0.5, 0.5), child), nothing, Budget()
        )
        for member in (child, *finds, *worker.variants(child, nothing)):
            plan = plan_of(instance, member.genes)
            scores = [(p.cost, p.second) for p in request.score([plan])]
            assert bool(scores) == (member.excess == 0)
            assert not scores or pytest.approx((member.cost, member.time_s), abs=1e-3) in scores


def test_long_trips_without_deadlines_reach_the_least_waiting():
    town = generate(6, hospitals=2, seed=4)
    instance = replace(
        town,
        drone=replace(town.drone, payload_kg=None, battery_kwh=None, max_trips=1, available=1),
        sites=[replace(site, deliver_by_s=None, return_by_s=None) for site in town.sites],
    )
    options = {"time_measure": "waiting", "objective": "time", "threads": 1}
    front = search(instance, generations=0, budget=Budget(), **options).front
    assert front[0].time_s == pytest.approx(true_front(instance, "waiting")[-1][1])


def test_the_empty_plan_is_a_point_and_may_be_a_start():
    town = generate(5)
    instance = replace(town, sites=[replace(site, miss_cost=1.0) for site in town.sites])
    outcome = search(instance, start=[Plan(())], generations=2, budget=Budget())
    assert [(p.cost, p.time_s, len(p.missed)) for p in outcome.front.points] == [(5.0, 0.0, 5)]
    assert outcome.plans[0] == Plan(())


@pytest.mark.parametrize("name", ["two_stops", "busiest"])
def test_threads_do_not_change_the_result_under_a_variant(name):
    instance = generate(12, seed=3, shape="cold")
    variant = compile_variant(instance, variant_of(name))
    one, three = (
        search(instance, variant=variant, generations=3, threads=threads, budget=Budget())
        for threads in (1, 3)
    )
    assert one.front.points
    assert one == three


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("failure", [ZeroDivisionError("mine"), KeyboardInterrupt()])
def test_an_exception_of_the_variant_comes_out_unchanged(failure, threads):
    asked = []

    def trip_cost(*trip):
        asked.append(trip)
        if len(asked) > 300:
            raise failure
        return 0.0

    variant = Variant(trip_cost=trip_cost)
    with pytest.raises(type(failure)) as raised:
        search(generate(20), variant=variant, generations=5, threads=threads, budget=Budget())
    assert raised.value is failure


def test_a_spent_budget_stops_the_questions_to_a_slow_variant():
    budget, asked = Budget(), []

    def trip_cost(*trip):
        asked.append(trip)
        if len(asked) == 500:
            budget.stop()
        return 0.0

    search(
        generate(60), variant=Variant(trip_cost=trip_cost), generations=9, threads=1, budget=budget
    )
    assert 500 <= len(asked) < 1000


def test_the_variant_is_asked_only_about_trips_that_can_be_flown():
    def trip_cost(trip):
        assert max(leg.load_kg for leg in trip.legs) <= trip.drone.payload_kg + 1e-6
        assert trip.energy_kwh <= trip.drone.battery_kwh + 1e-6
        return math.inf if len(trip.sites) == 1 else 0

    instance = generate(14, seed=1)
    variant = compile_variant(instance, SimpleNamespace(trip_cost=trip_cost))
    front = search(instance, variant=variant, generations=1, budget=Budget()).front
    assert {len(trip) > 1 for p in front.points for duty in p.plan for trip in duty.trips} == {True}


def test_variables_that_propagation_cannot_settle_still_give_plans():
    def edit(model):
        model.crates = pyo.Var(range(4), domain=pyo.Binary)
        sizes = zip((6, 5, 4, 3), model.crates.values(), strict=True)
        model.full = pyo.Constraint(expr=sum(size * crate for size, crate in sizes) == 11)

    instance = generate(6)
    variant = compile_variant(instance, SimpleNamespace(edit=edit))
    front = search(instance, variant=variant, generations=1, budget=Budget()).front
    assert list(front[0].variables.values()) == [1, 1, 0, 0]


@pytest.mark.parametrize(("algorithm", "lower"), [("memetic", 1e6), ("paper", 1e9)])
def test_a_huge_price_hides_no_other_cost(algorithm, lower):
    instance, fronts = reference("epn-8-1")[0], []
    for price in (lower, 1e12):
        dear = replace(instance, costs=replace(instance.costs, drone=price))
        front = search(dear, algorithm=algorithm, generations=30, budget=Budget()).front
        fronts.append([round(point.time_s, 2) for point in front.points])
    assert fronts[0] == fronts[1] != []


@pytest.mark.parametrize("name", ["power-curve", "ride-limits", "shared-places"])
@pytest.mark.parametrize("time_measure", ["total", "waiting"])
def test_random_keys_obey_the_further_rules(name, time_measure):
    instance = reference(name)[0]
    options = {"time_measure": time_measure, "generations": 40, "budget": Budget()}
    front, truth = (
        search(instance, algorithm="paper", **options).front,
        true_front(instance, time_measure),
    )
    assert_sound(instance, front, truth)
    assert covers(front, truth[-1:])


@pytest.mark.parametrize("algorithm", ["paper", "moeadd", "idbea"])
def test_random_keys_refuse_by_name_what_they_cannot_express(algorithm):
    town, options = generate(4), {"algorithm": algorithm, "generations": 1, "budget": Budget()}
    with pytest.raises(InputError, match="miss_cost"):
        search(with_misses_allowed(town, "unmet"), **options)
    with pytest.raises(InputError, match="--versus unmet"):
        search(town, variant=compile_variant(town, None, "unmet"), **options)
    with pytest.raises(InputError, match="a variant"):
        search(town, variant=compile_variant(town, variant_of("two_stops")), **options)


def test_waiting_needs_the_wait_of_a_missed_site():
    instance = with_misses_allowed(generate(4), "unmet")
    with pytest.raises(InputError, match="miss_wait_s"):
        search(instance, time_measure="waiting", generations=1, budget=Budget())


@pytest.mark.parametrize("seed", seeds(12, 60))
def test_the_least_broken_plan_obeys_the_further_rules(seed):
    instance = random_instance(seed, 5, operations=True, orders=True)
    instance = replace(instance, hospitals=[replace(h, min_drones=0) for h in instance.hospitals])
    plan = least_broken(instance, with_tolerance(compile_network(instance)), budget=Budget())
    rules = {violation.rule for violation in evaluate(instance, plan).violations}
    assert rules == (set() if true_front(instance) else {1})
