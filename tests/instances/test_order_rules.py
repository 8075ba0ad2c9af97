"""Rules 14 to 18 and waiting, in the evaluator, the network and the brute force."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp import generate, read
from dlrp.instances.editing import split_heavy, split_parcels
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.network import compile_network, with_moderate_prices
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import out_of_reach, shortfalls, unreachable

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


def test_nothing_that_has_a_plan_is_ruled_out():
    named = 0
    for seed in range(300):
        instance = random_instance(seed, 3, operations=seed % 2, orders=True)
        if unreachable(instance) or shortfalls(instance):
            assert not true_front(instance), seed
        for name in out_of_reach(instance):
            sites = [replace(s, miss_cost=None if s.id == name else 0) for s in instance.sites]
            assert not true_front(replace(instance, sites=sites)), seed
            named += 1
    assert named > 15


@pytest.mark.parametrize(
    ("site", "drone", "words"),
    [
        ({"delivery_ride_s": 99}, {}, "delivery from H rides at least 100 s, and may ride 99 s"),
        ({"pickup_ride_s": 100, "service_s": 5}, {}, "pickup to H rides at least 105 s"),
        ({"deliver_by_s": 150}, {"from_s": 60}, "cannot start before 160 s"),
        ({}, {"until_s": 199}, "cannot be back before 200 s"),
        ({"hospitals": ["H"]}, {"hospitals": ["G"]}, "no type may be based"),
        ({"delivery_kg": 5}, {"power_exponent": 2}, "needs 0.76 kWh"),
    ],
)
def test_a_site_out_of_reach_stops_a_plan_only_if_it_must_be_served(site, drone, words):
    assert words in unreachable(line({"x": 1000, **site}, **drone))["A"]
    optional = line({"x": 1000, "miss_cost": 1, **site}, **drone)
    assert not unreachable(optional) and not shortfalls(optional) and out_of_reach(optional)


def test_parcels_share_a_place_a_priority_and_a_price():
    instance = line({"x": 9, "delivery_kg": 1.2, "priority": 6, "miss_cost": 90}, {"x": 5})
    *parcels, whole = split_parcels(instance, 0.4).sites
    assert [parcel.id for parcel in parcels] == ["A#1", "A#2", "A#3"]
    assert {(p.place, p.priority, p.miss_cost) for p in parcels} == {("A", 2, 30)}
    assert [parcel.extra for parcel in parcels] == [{"order": "A"}] * 3
    assert whole == instance.sites[1]
    for wrong in (0, -1, "heavy", math.nan):
        with pytest.raises(InputError, match="--parcel-kg"):
            split_parcels(instance, wrong)


def test_a_heavy_order_shares_its_price_and_a_plain_site_gains_no_new_field():
    halves = split_heavy(line({"x": 9, "delivery_kg": 8, "miss_cost": 90})).sites
    assert [(site.miss_cost, site.priority) for site in halves] == [(45, 0.5)] * 2
    assert split_heavy(line({"x": 9, "delivery_kg": 8})).version == 1


def test_the_shapes_of_orders():
    cold, orders, scarce = (generate(30, shape=name) for name in ("cold", "orders", "scarce"))
    assert {s.delivery_ride_s or s.pickup_ride_s for s in cold.sites} == {600, 900, 1500}
    assert (len({site.place for site in orders.sites}), orders.drone.available) == (10, 5)
    assert {(s.priority, s.miss_cost) for s in orders.sites} == {(1, 90), (10, 400)}
    stock = sum(hospital.capacity_kg for hospital in scarce.hospitals)
    assert stock == pytest.approx(sum(s.delivery_kg for s in scarce.sites) * 2 / 3, abs=0.2)
    assert {site.group for site in scarce.sites} == {"NE", "NW", "SE", "SW"}
    assert shortfalls(scarce) and not unreachable(scarce)
