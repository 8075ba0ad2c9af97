"""Rules 14 to 18 and waiting, in the evaluator, the network and the brute force."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp import read
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.network import compile_network, with_moderate_prices
from dlrp.instances.plan import Duty, Plan

REFERENCES = Path(__file__).parents[1] / "reference-3"
FRONTS = [p.name for p in sorted(REFERENCES.glob("*.front.json")) if "variant" not in p.name]


def reference(name):
    front = json.loads((REFERENCES / name).read_text())
    return read(REFERENCES / f"{name.split('.')[0]}.json"), front


def line(*sites, **drone):
    """A hospital at 0, and a drone that flies 10 m/s."""
    return Instance(
        hospitals=[Hospital(id="H", x=0, y=0), Hospital(id="G", x=0, y=50)],
        sites=[Site(**{"id": "AB"[k], "y": 0, **site}) for k, site in enumerate(sites)],
        drone=Drone(speed_m_s=10, **drone),
    )


def flown(instance, *trips, measure="total"):
    return evaluate(instance, Plan([Duty("H", [list(trip) for trip in trips])]), measure)


def rules(evaluation):
    return [violation.rule for violation in evaluation.violations]


@pytest.mark.parametrize("name", FRONTS)
def test_the_evaluator_scores_each_reference_plan(name):
    instance, front = reference(name)
    if front.get("versus"):
        sites = [replace(site, miss_cost=site.miss_cost or 0) for site in instance.sites]
        instance = replace(instance, sites=sites)
    for point in front["points"]:
        plan = Plan([Duty(d["hospital"], d["trips"], d.get("drone")) for d in point["plan"]])
        scored = evaluate(instance, plan, front.get("time_measure", "total"))
        assert scored.feasible
        assert (scored.cost, scored.time_s) == pytest.approx((point["cost"], point["time_s"]))
        assert sorted(scored.missed) == sorted(point.get("missed", []))


@pytest.mark.parametrize("name", FRONTS)
def test_brute_force_finds_each_reference_front(name):
    instance, front = reference(name)
    found = true_front(instance, front.get("time_measure", "total"), front.get("versus"))
    second = "value" if front.get("versus") else "time_s"
    expected = sorted((point["cost"], point[second]) for point in front["points"])
    assert np.ravel(found) == pytest.approx(np.ravel(expected), abs=1e-3)


def test_a_trip_leaves_late_to_keep_its_delivery_fresh():
    legs = flown(line({"x": 1000, "ready_s": 500, "delivery_ride_s": 150}), "A").legs
    assert (legs[0].depart_s, legs[0].start_s) == (350, 500)


def test_a_trip_leaves_late_to_keep_its_pickup_fresh():
    instance = line({"x": 1000, "pickup_ride_s": 350}, {"x": 2000, "ready_s": 900})
    legs = flown(instance, "AB").legs
    assert (legs[0].depart_s, legs[-1].arrive_s - legs[0].start_s) == (650, 350)


@pytest.mark.parametrize("field", ["delivery_ride_s", "pickup_ride_s"])
def test_a_ride_longer_than_its_limit_breaks_rule_15(field):
    assert rules(flown(line({"x": 1000, field: 99}), "A")) == [15]
    assert rules(flown(line({"x": 1000, field: 100}), "A")) == []


def test_orders_in_a_row_share_a_landing_and_a_service():
    order = {"x": 1000, "place": "P", "service_s": 60}
    instance = line(order, order, takeoff_s=5)
    assert flown(instance, "AB").time_s == 105 + 60 + 105
    assert flown(instance, "A", "B").time_s == 2 * 270 + 150
    assert flown(instance, "AB").waits_s == {"A": 105, "B": 105}


@pytest.mark.parametrize("other", [{"x": 999}, {"service_s": 1}])
def test_orders_for_one_place_must_agree(other):
    with pytest.raises(InputError, match="is for the same place, 'P'"):
        line({"x": 1000, "place": "P"}, {"x": 1000, "place": "P", **other})


def test_an_empty_plan_pays_for_each_miss_and_counts_its_wait():
    instance = line({"x": 10, "miss_cost": 7, "miss_wait_s": 100, "priority": 3})
    scored = evaluate(instance, Plan(()), "waiting")
    assert (scored.feasible, scored.cost, scored.time_s, scored.missed) == (True, 7, 300, ("A",))
    assert evaluate(instance, Plan(()), "latest").time_s == 0
    assert rules(evaluate(line({"x": 10}), Plan(()))) == [1]


def test_waiting_needs_the_wait_of_a_site_that_may_be_missed():
    with pytest.raises(InputError, match=r"needs a miss_wait_s.*: A"):
        flown(line({"x": 10, "miss_cost": 7}), "A", measure="waiting")


def test_a_drone_keeps_to_its_shift_and_its_homes():
    assert flown(line({"x": 1000}, from_s=50, until_s=250), "A").returns_s == (250,)
    assert rules(flown(line({"x": 1000}, from_s=51, until_s=250), "A")) == [18]
    assert rules(flown(line({"x": 1000}, hospitals=["G"]), "A")) == [18]


@pytest.mark.parametrize(
    ("drone", "message"),
    [
        ({"power_exponent": 0.9}, "the least is 1"),
        ({"power_exponent": 1.5, "range_km": 9}, "range_km replaces power_exponent"),
        ({"hospitals": ["X"]}, "there is no hospital 'X'"),
        ({"extra": [1]}, "must map names to values"),
        ({"extra": {"a": math.nan}}, "finite numbers"),
    ],
)
def test_a_drone_that_makes_no_sense_is_refused(drone, message):
    with pytest.raises(InputError, match=message):
        line({"x": 1}, **drone)


def test_a_priority_is_above_zero():
    with pytest.raises(InputError, match="priority: 0 is too small"):
        line({"x": 1, "priority": 0})


@pytest.mark.parametrize("seed", range(30))
def test_the_network_agrees_with_the_evaluator(seed):
    instance = random_instance(seed, 4, operations=True, orders=True)
    network, home = compile_network(instance), instance.hospitals[0].id
    for kind, drone in enumerate(instance.fleet):
        duty = Duty(home, [[site.id for site in instance.sites]], drone.id)
        scored = evaluate(instance, Plan([duty]))
        started = None
        for leg in scored.legs if 3 not in rules(scored) else ():
            at = kind, instance.index[leg.origin], instance.index[leg.destination]
            linear = true = network.energy[at] + network.energy_per_kg[at] * leg.load_kg
            if network.energy_curve.size:
                mass, exponent = network.battery_kg[kind], network.exponent[kind]
                more = (mass + leg.load_kg) ** exponent - mass**exponent
                true = network.energy[at] + network.energy_curve[at] * more
            assert linear - 1e-12 <= true == pytest.approx(leg.energy_kwh)
            assert network.cost[at] == pytest.approx(leg.distance_m * instance.prices(drone).per_m)
            started = leg.depart_s if started is None else started + network.service[at[1]]
            assert started + network.seconds[at] == pytest.approx(leg.arrive_s)
            started = leg.start_s


def test_a_huge_miss_cost_shrinks_with_the_other_huge_prices():
    network = compile_network(line({"x": 10, "miss_cost": 1e11}, {"x": 20}))
    *_, shrunk, required = with_moderate_prices(network).miss_cost
    assert 1000 < shrunk < 1e6
    assert required == math.inf
