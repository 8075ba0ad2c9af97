"""Designs for many days: their claims against brute force, resuming, and what is refused."""

import itertools
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from design_truth import InProcess, as_key, day_cost, faults, networks, random_design, true_costs

import dlrp
from dlrp.bridge.design import designing, desk, frontier, search, tasks
from dlrp.bridge.design.cuts import Cuts
from dlrp.bridge.design.problem import Problem
from dlrp.bridge.networks.space import Space
from dlrp.instances.results.design import Station
from dlrp.instances.runtime.budget import Budget

REFERENCE = Path(__file__).parents[1] / "reference-3"
FILES = sorted((REFERENCE / "days").glob("*.json"))
BEST = json.loads((REFERENCE / "days.designs.json").read_text())["best"]


@pytest.fixture(autouse=True)
def solved(monkeypatch):
    """The tasks that are performed, all in this process."""
    made = []
    monkeypatch.setattr(designing, "LocalWorkers", InProcess)
    monkeypatch.setattr(desk, "perform", lambda task: made.append(task) or tasks.perform(task))
    return made


def small_days(**overrides):
    """Two days of three orders, for two hospitals of one drone."""
    days = [dlrp.read(path, overrides={"hospitals.max_drones": 1}) for path in FILES[:2]]
    days = [replace(day, hospitals=day.hospitals[1:], sites=day.sites[:3]) for day in days]
    return {day.name: dlrp.override(day, overrides) if overrides else day for day in days}


def two_types():
    """Each order needs a drone of its own from H2, and the fast type is the cheaper to fly."""
    slow = dlrp.Drone(id="slow", cost=100, payload_kg=1, max_trips=1)
    fleet = [slow, replace(slow, id="fast", cost=None, speed_m_s=25, per_m=0.1)]
    loads = {"sites.delivery_kg": 1, "sites.pickup_kg": 0, "sites.hospitals": "H2"}
    days = small_days(**{"hospitals.max_drones": 3}, **loads)
    return {name: replace(day, drones=fleet) for name, day in days.items()}


@pytest.mark.parametrize("best", BEST, ids=lambda best: str(best["outage"]))
def test_the_reference_is_reproduced_and_saved(best, tmp_path):
    out = tmp_path / "network.json"
    design = dlrp.design(FILES, outage=best["outage"], out=out)
    document = json.loads(out.read_text())
    assert (document["format"], document["status"]) == ("dlrp-design/1", "exact")
    assert document["cost"] == pytest.approx(best["cost"], abs=1e-5)
    assert document["network"] == best["network"]
    assert len(design.days) == (12 if best["outage"] else 4) == len(design.to_frame())
    assert sum(day.weight for day in design.days) == pytest.approx(1)
    assert design.cost == pytest.approx(2000 + sum(day.weight * day.cost for day in design.days))
    assert all(day.out not in day.plan.hospitals for day in design.days)
    jsonschema.validate(document, dlrp.schema("design"))
    assert dlrp.read_design(out) == design


@pytest.mark.parametrize(
    "seed", [1, 2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))]
)
def test_claims_hold_against_every_network(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(search, "FEW_NETWORKS", 1)
    days, weights, outage = random_design(seed)
    design = dlrp.design(days, weights=weights, outage=outage)
    assert design.status in ("exact", "infeasible")
    assert not list(faults(design, days, weights, outage))


@pytest.mark.parametrize("seed", range(5))
def test_cuts_at_any_prices_and_the_bounds_of_boxes_are_true(seed, monkeypatch):
    monkeypatch.setattr(frontier, "SMALL_BOX", 2)
    days, weights, outage = (two_types(), {}, 0.1) if seed == 0 else random_design(seed + 40)
    weights, rng, first = dict.fromkeys(days, 1), random.Random(seed), next(iter(days.values()))
    space = Space(first, 3)
    problem = Problem(days, space, [1 / len(days)] * len(days), outage)
    costs = true_costs(days, weights, outage)
    every = np.array(list(itertools.product(*(range(most + 1) for most in space.most))))
    admitted = {as_key(space.stations(n)): n for n in every[space.admits(every)]}
    assert admitted.keys() == costs.keys()
    cuts = Cuts(space, len(days))
    boxes = frontier.Frontier(problem, cuts, space.none, space.most)
    for turn, (number, day) in itertools.product(range(3), enumerate(days.values())):
        limits = [rng.choice([most, most, rng.randint(0, most)]) for most in space.most.tolist()]
        prices = [rng.choice([0, 1, 1]) * turn * rng.uniform(0, 700) for _ in space.prices]
        question = tasks.Question(number, tuple(limits), tuple(prices))
        answer = tasks.perform(tasks.Task(question, day, space, (), 0.01, (), 0.05, 60))
        assert answer.final and not answer.failure
        cuts.add(question, answer.bound)
        lowest = boxes.lowest(math.inf, Budget())
        for key, network in admitted.items():
            assert cuts.by_day(network[None])[0, number] <= day_cost(day, key) + 1e-6
            assert boxes.bound - 1e-6 <= boxes.bounds(network[None])[0] <= costs[key] + 1e-6
        assert lowest is None or boxes.bounds(lowest[None])[0] == pytest.approx(boxes.bound)


def test_what_people_choose_by_is_true():
    days = small_days()
    design, costs = dlrp.design(days), true_costs(days, dict.fromkeys(days, 1), 0)
    for each in design.sizes:
        same = [cost for key, cost in costs.items() if sum(n for _, n in key) == each.drones]
        assert each.cost == pytest.approx(min(same))
    assert [each.drones for each in design.sizes] == [0, 1, 2]
    assert design.sizes[0].served == design.sizes[0].worst_served == 0
    for each in design.single_days:
        for name in each.days:
            alone = true_costs({name: days[name]}, {name: 1}, 0)
            assert alone[as_key(each.network)] == pytest.approx(min(alone.values()))
        assert each.cost == pytest.approx(costs[as_key(each.network)])
    assert sorted(name for each in design.single_days for name in each.days) == list(days)
    for loss in design.losses:
        left = tuple(row for row in as_key(design.network) if row[0][0] != loss.hospital)
        flying = sum(day_cost(day, left) for day in days.values()) / 2
        assert loss.extra_cost == pytest.approx(flying - design.cost + design.fixed_cost)


def test_a_given_network_limits_each_type_at_each_hospital():
    days = two_types()
    network = [Station(h, 1, drone) for h in ("H2", "H3") for drone in ("slow", "fast")]
    design, key = dlrp.design(days, network=network), as_key(network)
    assert design.given and design.status == "exact" and list(design.network) == network
    assert design.fixed_cost == dict(networks(days["day-1"]))[key]
    for row in design.days:
        assert row.cost == pytest.approx(day_cost(days[row.name], key))
        front = dlrp.solve(days[row.name], network=design, objective="cost", threads=1)
        assert front.status == "exact" and front[0].cost == pytest.approx(row.cost)
    wider = (Station("H2", 2, "fast"), Station("H3", 2, "fast"))
    assert any(day_cost(days[row.name], as_key(wider)) < row.cost - 1 for row in design.days)


def test_the_order_of_a_days_hospitals_does_not_matter():
    days = small_days()
    turned = days | {"day-2": replace(days["day-2"], hospitals=days["day-2"].hospitals[::-1])}
    assert dlrp.design(turned).cost == pytest.approx(dlrp.design(days).cost)


def test_a_trip_cost_counts_and_sees_the_days_own_records():
    def trip_cost(trip):
        return math.inf if trip.hospital.id == "H2" else trip.hospital.opening_cost / 500

    days = small_days()
    design = dlrp.design(days, variant=trip_cost)
    assert design.status == "exact" and design.network == (Station("H3", 1),)
    for row in design.days:
        flown = dlrp.evaluate(days[row.name], row.plan).cost - 1000
        assert row.cost == pytest.approx(flown + row.plan.trip_count)


def test_a_stopped_run_resumes_and_repeats_no_solve(solved, tmp_path):
    def stop(_):
        if len(solved) == 7:
            raise KeyboardInterrupt

    days, out = small_days(), tmp_path / "network.json"
    with pytest.raises(KeyboardInterrupt) as stopped:
        dlrp.design(days, outage=0.1, out=out, on_progress=stop)
    assert dlrp.read_design(out) == stopped.value.design
    assert not list(faults(stopped.value.design, days, dict.fromkeys(days, 1), 0.1))
    with (tmp_path / "network.solves").open("ab") as file:
        file.write(b'\n0123 ["half a line')
    resumed = dlrp.design(days, outage=0.1, out=out)
    assert resumed.run["resumed_solves"] == 7 and resumed.status == "exact"
    assert len({(task.question, task.proof_s > 0) for task in solved}) == len(solved)
    assert dlrp.design(days, outage=0.1, out=out).run["solves"] == 0
    assert resumed.cost == pytest.approx(dlrp.design(days, outage=0.1).cost)


def test_no_solve_of_another_problem_is_used(tmp_path):
    out, other = tmp_path / "network.json", small_days(**{"costs.per_m": 0.1})
    dlrp.design(small_days(), out=out)
    assert not dlrp.design(small_days(), out=out, variant=_toll).run["resumed_solves"]
    design = dlrp.design(other, out=out)
    assert not design.run["resumed_solves"] and design.status == "exact"
    assert not list(faults(design, other, dict.fromkeys(other, 1), 0))


class _toll:
    @staticmethod
    def trip_cost(trip):
        return 100


def test_a_false_bound_withdraws_every_claim(monkeypatch):
    def boastful(task):
        answer = tasks.perform(task)
        return answer._replace(bound=answer.bound + 50)

    monkeypatch.setattr(desk, "perform", boastful)
    design = dlrp.design(small_days())
    assert (design.status, design.cost_bound) == ("partial", None)
    assert "contradicted" in design.notes[0]


@pytest.mark.usefixtures("surviving")
def test_a_failing_proof_leaves_the_design_partial(monkeypatch):
    monkeypatch.setattr("dlrp.mip.trips.prove", lambda *_, **__: 1 / 0)
    days = small_days()
    design = dlrp.design(days)
    assert design.status == "partial" and "ZeroDivisionError" in design.notes[0]
    assert not list(faults(design, days, dict.fromkeys(days, 1), 0))


def test_a_day_that_no_network_serves_is_named_with_remedies(tmp_path):
    days, out = small_days(), tmp_path / "network.json"
    earlier = dlrp.design(days, out=out)
    heavy = replace(days["day-2"].sites[0], delivery_kg=9, miss_cost=None)
    days["day-2"] = replace(days["day-2"], sites=[heavy, *days["day-2"].sites[1:]])
    design = dlrp.design(days, out=out)
    assert (design.status, design.cost, design.network) == ("infeasible", None, ())
    assert design.notes[0] == "No network can serve day-2."
    assert any("day-2: Remedy" in note and "lift 9 kg" in note for note in design.notes)
    assert dlrp.read_design(out) == earlier
    with pytest.raises(dlrp.InputError, match="has no network"):
        dlrp.solve(days["day-1"], network=design)


def test_days_that_need_different_hospitals_conflict():
    days = {}
    for (name, day), home in zip(small_days().items(), ("H2", "H3"), strict=True):
        site = replace(day.sites[1], hospitals=(home,), miss_cost=None)
        days[name] = replace(day, sites=[site], max_open_hospitals=1)
    design = dlrp.design(days)
    assert design.status == "infeasible" and "No one network" in design.notes[0]
    tried = dlrp.design(days, network=[{"hospital": "H2", "drones": 1}])
    assert tried.status == "infeasible" and tried.notes[0] == "This network cannot serve day-2."
    assert [day.cost is None for day in tried.days] == [False, True]
    assert "day-1 while H2 is out" in dlrp.design(days, outage=0.1).notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hospitals.H2.opening_cost": 1}, "hospital H2: opening_cost is 500.0 in day-1, but 1.0"),
        ({"drone.speed_m_s": 20}, "speed_m_s is 12.0 in day-1"),
        ({"costs.per_m": 2}, "costs: per_m"),
        ({"max_open_hospitals": 1}, "max_open_hospitals is None"),
    ],
)
def test_days_that_disagree_are_refused(change, message):
    first, second = small_days().values()
    with pytest.raises(dlrp.InputError, match=message):
        dlrp.design([first, dlrp.override(second, change)])
    with pytest.raises(dlrp.InputError, match="day-1 has the hospital H3, and day-2 does not"):
        dlrp.design([first, replace(second, hospitals=second.hospitals[:1])])


def edit(model):
    """A variant that a design refuses."""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outage": 0.6}, "from 0 to 0.5"),
        ({"outage": -0.1}, "from 0 to 0.5"),
        ({"outage": math.nan}, "from 0 to 0.5"),
        ({"weights": {"day-9": 2}}, "no day has that name"),
        ({"weights": {"day-1": 0}}, "above 0"),
        ({"weights": [1, 2]}, "must map"),
        ({"time_limit": 0}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"scheduler": 8786}, "must be an address"),
        ({"variant": edit}, "no edit"),
        ({"network": 3}, "a network is a design"),
        ({"network": [{"hospital": "H9", "drones": 1}]}, "H9 is not a hospital"),
        ({"network": [{"hospital": "H2", "drones": 2}]}, "allow 1"),
        ({"network": [{"hospital": "H2", "drones": 0.5}]}, "whole number"),
        ({"network": [{"hospital": "H2", "drones": 1, "drone": "big"}]}, "unknown drone type big"),
        ({"network": [{"hospital": "H2", "drones": 1}] * 2}, "two rows"),
        ({"network": FILES[0]}, "not 'dlrp-design/1'"),
        ({"out": FILES[0].with_suffix(".csv")}, "as JSON"),
    ],
)
def test_bad_options_are_refused_before_any_solve(options, message, solved):
    with pytest.raises(dlrp.InputError, match=message):
        dlrp.design(small_days(), **options)
    assert not solved
