"""The memetic search as a caller sees it."""

import random
from dataclasses import astuple, replace

import pytest

from brute_force import random_instance, true_front
from dlrp import generate
from dlrp.heuristic import search
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import Resolution
from dlrp.instances.runtime.budget import Budget
from support import EDGE_CASES, OPERATIONS, assert_sound, measure_of, reference


def pairs(front):
    return [(point.cost, point.time_s) for point in front.points]


def covers(front, truth):
    return all(any(c <= x + 0.01 and t <= y + 0.01 for c, t in pairs(front)) for x, y in truth)


def search_until(instance, enough, generations, **options):
    budget = Budget(on_front=lambda front: enough(front) and budget.stop())
    return search(instance, generations=generations, threads=1, budget=budget, **options).front


def assert_finds(instance, truth, time_measure):
    generations = 200 if truth else 1
    front = search_until(
        instance, lambda f: covers(f, truth), generations, time_measure=time_measure
    )
    assert_sound(instance, front, truth)
    assert covers(front, truth)
    assert front.status == ("heuristic" if truth else "unknown")


def planted(sites, seed, slack_s=60):
    """An instance whose windows, fleets and capacities barely admit one known plan."""
    rng = random.Random(seed)
    loose = generate(sites, seed=seed)
    loose = replace(
        loose,
        drone=replace(loose.drone, battery_kwh=None),
        sites=tuple(replace(site, deliver_by_s=None, return_by_s=None) for site in loose.sites),
    )
    names = [site.id for site in sorted(loose.sites, key=lambda site: (site.x // 1700, site.y))]
    trips = [tuple(names[k : k + 2]) for k in range(0, sites, 2)]
    duties = [trips[k : k + 4] for k in range(0, len(trips), 4)]
    plan = Plan(tuple(Duty(rng.choice(loose.hospitals).id, tuple(duty)) for duty in duties))
    legs = {leg.destination: leg for leg in evaluate(loose, plan).legs}
    instance = replace(
        loose,
        sites=tuple(
            replace(
                site,
                ready_s=max(legs[site.id].start_s - slack_s * rng.random(), 0),
                deliver_by_s=legs[site.id].start_s + slack_s * rng.random(),
            )
            for site in loose.sites
        ),
        hospitals=tuple(
            replace(
                home,
                max_drones=sum(duty.hospital == home.id for duty in plan),
                capacity_kg=1.05
                * sum(s.delivery_kg for s in loose.sites if legs[s.id].hospital == home.id),
            )
            for home in loose.hospitals
        ),
    )
    assert evaluate(instance, plan).feasible
    return instance, plan


@pytest.mark.parametrize(
    "name", [*EDGE_CASES, *OPERATIONS, "epn-1-1", "epn-8-1", "epn-12-2", "epn-16-3"]
)
def test_finds_the_reference_front(name):
    assert_finds(*reference(name), measure_of(name))


@pytest.mark.parametrize("time_measure", ["total", "latest"])
@pytest.mark.parametrize("seed", range(40))
def test_finds_the_brute_force_front(seed, time_measure):
    instance = random_instance(seed, 5, operations=seed > 8)
    assert_finds(instance, true_front(instance, time_measure), time_measure)


@pytest.mark.parametrize(("objective", "end"), [("cost", 0), ("time", -1)])
@pytest.mark.parametrize("name", [name for name in OPERATIONS if measure_of(name) == "latest"])
def test_one_objective_gives_that_end_by_the_latest_return(name, objective, end):
    instance, truth = reference(name)
    options = {"objective": objective, "time_measure": "latest"}
    front = search_until(instance, lambda front: covers(front, [truth[end]]), 60, **options)
    assert pairs(front) == [pytest.approx(truth[end], abs=0.01)]


@pytest.mark.parametrize("algorithm", ["memetic", "paper"])
@pytest.mark.parametrize("objective", ["both", "cost", "time"])
def test_the_scale_of_prices_changes_no_plan(algorithm, objective):
    instance, found = generate(14, seed=2), []
    for factor in (2.0**-20, 1.0, 2.0**30):  # powers of two round no differently
        costs = Costs(*(factor * price for price in astuple(instance.costs)))
        hospitals = [replace(h, opening_cost=factor * h.opening_cost) for h in instance.hospitals]
        outcome = search(
            replace(instance, costs=costs, hospitals=hospitals),
            algorithm=algorithm,
            objective=objective,
            resolution=Resolution(0.01 * factor, 0.01),
            generations=2,
            threads=1,
            budget=Budget(),
        )
        found.append(outcome.plans)
    assert found[0] == found[1] == found[2] != ()


@pytest.mark.parametrize(("objective", "end"), [("cost", 0), ("time", -1)])
def test_one_objective_gives_that_end(objective, end):
    instance, truth = reference("epn-14-1")
    front = search(instance, objective=objective, generations=20, budget=Budget()).front
    assert front.objective == objective
    assert pairs(front) == [pytest.approx(truth[end], abs=0.01)]


@pytest.mark.parametrize("seed", range(2))
def test_finds_a_plan_where_fleets_and_windows_are_tight(seed):
    instance, _ = planted(40, seed)
    front = search_until(instance, len, 100)
    assert front.points
    assert evaluate(instance, front[0].plan).feasible


@pytest.mark.parametrize(("sites", "generations"), [(25, 6), (270, 1)])
def test_threads_do_not_change_the_result(sites, generations):
    instance = generate(sites, seed=3)
    one, three = (
        search(instance, generations=generations, seed=5, threads=threads, budget=Budget())
        for threads in (1, 3)
    )
    assert one.front.points
    assert one == three
    assert one.generations == generations


def test_seeds_change_the_search():
    instance = generate(30, seed=3)
    plans = [search(instance, generations=0, seed=seed, budget=Budget()).plans for seed in (0, 1)]
    assert plans[0] != plans[1]


def test_a_start_survives_a_spent_budget_and_broken_starts_are_ignored():
    instance, plan = planted(40, 0)
    stranger = Plan((Duty("nowhere", (("nothing",),)),))
    outcome = search(instance, start=[stranger, Plan(plan.duties[1:]), plan], budget=Budget(0))
    result = evaluate(instance, plan)
    assert covers(outcome.front, [(result.cost, result.time_s)])
    assert outcome.generations == 0


def test_a_start_is_bred_from():
    instance, plan = planted(96, 1, slack_s=400)
    front = search(instance, objective="cost", start=[plan], generations=2, budget=Budget()).front
    assert front[0].cost < evaluate(instance, plan).cost - 1


def test_patience_ends_a_run_with_or_without_a_plan():
    for name in ("epn-6-1", "edge-too-few-drones"):
        instance, truth = reference(name)
        outcome = search(instance, patience=5, budget=Budget())
        assert 5 <= outcome.generations < 30
        assert bool(outcome.front.points) == bool(truth)


def test_published_fronts_only_get_better_and_all_plans_are_feasible():
    instance, published = generate(30, seed=2), []
    outcome = search(instance, generations=6, budget=Budget(on_front=published.append))
    assert published
    for earlier, later in zip(published, [*published[1:], outcome.front], strict=True):
        assert covers(later, [(cost + 0.01, time_s + 0.01) for cost, time_s in pairs(earlier)])
    assert outcome.plans[: len(outcome.front)] == tuple(point.plan for point in outcome.front)
    assert len(outcome.plans) > len(outcome.front)
    assert all(evaluate(instance, plan).feasible for plan in outcome.plans)


def test_an_error_in_a_listener_reaches_the_caller_and_spares_its_budget():
    def fail(front):
        raise KeyboardInterrupt

    budget = Budget(on_front=fail)
    with pytest.raises(KeyboardInterrupt):
        search(generate(6), generations=5, threads=2, budget=budget)
    assert not budget.spent


def test_no_drone_anywhere_gives_no_plan():
    instance = generate(5)
    grounded = tuple(replace(home, max_drones=0) for home in instance.hospitals)
    outcome = search(replace(instance, hospitals=grounded), generations=1, budget=Budget())
    assert outcome.front.status == "unknown"


def test_an_instance_with_no_scale_at_all():
    instance = Instance(
        hospitals=(Hospital(id="H", x=0, y=0, opening_cost=0, turnaround_s=0),),
        sites=tuple(Site(id=f"S{k}", x=0, y=0) for k in range(3)),
        drone=Drone(payload_kg=None, battery_kwh=None),
        costs=Costs(0, 0, 0),
    )
    assert pairs(search(instance, generations=2, budget=Budget()).front) == [(0, 0)]
