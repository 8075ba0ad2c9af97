"""Drone types, flight, clocks and limits on hospitals: in the model, the network and the files."""

import datetime
import json
import math
import random
from dataclasses import replace

import jsonschema
import numpy as np
import pandas as pd
import pytest
from IPython.lib.pretty import pretty

from brute_force import random_instance, true_front
from dlrp import generate, override, read, read_front, schema
from dlrp.instances.clock import clock_text, time_of_day
from dlrp.instances.editing import split_heavy, without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.generator import SHAPES
from dlrp.instances.instance import Instance
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.network import NumberedDuty, compile_network, to_numbers, to_plan
from dlrp.instances.parts import Costs, Drone, Hospital, Site, Wind
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import shortfalls, unreachable
from dlrp.instances.results.claims import conclude
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point, Remedy
from support import OPERATIONS, REFERENCE, measure_of, reference, reference_plans

# Each site is 100 s from H, A to the north and B to the east.
DAY = Instance(
    drone=Drone(speed_m_s=10),
    hospitals=[Hospital(id="H", x=0, y=0), Hospital(id="G", x=0, y=-500)],
    sites=[Site(id="A", x=0, y=1000, delivery_kg=2), Site(id="B", x=1000, y=0, delivery_kg=3)],
)
TYPES = replace(DAY, drones=[Drone(id="light", cost=100), Drone(id="heavy", per_m=2, available=1)])
ONE_DRONE, TWO_DRONES = (
    Plan([Duty("H", [["A"], ["B"]])]),
    Plan([Duty("H", [["A"]]), Duty("G", [["B"]])]),
)


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_references_score_their_values_and_survive_a_file(name, saved):
    instance, truth = reference(name)
    for plan, pair in zip(reference_plans(name), truth, strict=True):
        result = evaluate(instance, plan, measure_of(name))
        assert result.feasible and (result.cost, result.time_s) == pytest.approx(pair, abs=1e-4)
    text = instance_to_json(instance)
    assert json.loads(text)["format"] == "dlrp-instance/2"
    assert read(saved(text, "copy.json")) == read(saved(text.replace("/2", "/1"), "old.json"))
    assert read(saved(text, "copy.json")) == instance
    jsonschema.Draft202012Validator(schema("instance")).validate(json.loads(text))


@pytest.mark.parametrize("name", ["mixed-7-1.latest", "owned-fleet", "wind", "must-open"])
def test_the_brute_force_gives_the_reference_fronts(name):
    instance, truth = reference(name)
    assert np.array(true_front(instance, measure_of(name))) == pytest.approx(np.array(truth))


@pytest.mark.parametrize(
    ("changes", "plan", "rule"),
    [
        ({"drone.available": 1}, TWO_DRONES, 11),
        ({"hospitals.G.min_drones": 1}, ONE_DRONE, 12),
        ({"max_open_hospitals": 1}, TWO_DRONES, 12),
        ({"sites.B.hospitals": "G"}, ONE_DRONE, 13),
        ({"sites.A.release_s": 50, "sites.A.deliver_by_s": 149}, ONE_DRONE, 4),
        ({"drone.range_km": 3, "drone.reserve": 0.34}, Plan([Duty("H", [["A", "B"]])]), 5),
        ({"wind.speed_m_s": 10, "wind.from_deg": 0}, ONE_DRONE, 3),
    ],
)
def test_each_rule_is_named_when_it_is_broken(changes, plan, rule):
    assert evaluate(DAY, plan).feasible
    assert {fault.rule for fault in evaluate(override(DAY, changes), plan).violations} == {rule}


def test_flights_worked_out_by_hand():
    def flown(changes, measure="total", plan=ONE_DRONE):
        return evaluate(override(DAY, changes), plan, measure)

    assert flown({}).time_s == 200 + 150 + 200
    assert flown({"sites.B.release_s": 1000}).time_s == 1200
    assert flown({"drone.takeoff_s": 30}).time_s == 550 + 4 * 30
    assert flown({"wind.speed_m_s": 6}).time_s == pytest.approx(250 + 62.5 + 150 + 2 * 125)
    assert flown({}, "latest", TWO_DRONES).time_s == pytest.approx(math.hypot(1000, 500) / 5)
    ranged = flown({"drone.range_km": 20, "drone.loaded_range_km": 10, "drone.payload_kg": 4})
    assert ranged.energy_kwh == pytest.approx(0.6 * (1.5 + 1 + 1.75 + 1) / 20)


def test_each_type_has_its_own_prices_and_must_be_named():
    result = evaluate(TYPES, Plan([Duty("H", [["A"]], "light"), Duty("H", [["B"]], "heavy")]))
    assert (result.drone_cost, result.distance_cost) == (100 + 500, 2000 * 0.5 + 2000 * 2)
    assert [str(fault) for fault in evaluate(TYPES, ONE_DRONE).violations] == [
        "rule 11: drone 1: its type is not named"
    ]


def test_one_type_is_the_drone_and_several_are_not():
    lone = replace(DAY, drones=[Drone(id="only", speed_m_s=20)])
    assert lone.drone.speed_m_s == 20 and lone.fleet == (lone.drone,)
    assert replace(lone, drone=Drone()).fleet == (Drone(),)
    assert replace(TYPES, name="copy").fleet == TYPES.fleet
    with pytest.raises(AttributeError, match="instance.fleet"):
        _ = TYPES.drone.speed_m_s


@pytest.mark.parametrize("seed", range(40))
def test_the_network_has_the_evaluators_legs(seed):
    instance, rng = random_instance(seed, 5, operations=True), random.Random(seed)
    net = compile_network(instance)
    kind, stops = rng.randrange(net.type_count), rng.sample(range(5), 5)
    duty = NumberedDuty(0, [[net.hospital_count + k for k in stops]], kind)
    plan = to_plan(instance, [duty])
    assert to_numbers(instance, plan) == [duty]
    for leg in evaluate(instance, plan).legs:
        where = kind, instance.index[leg.origin], instance.index[leg.destination]
        if net.seconds[where] < math.inf:
            assert net.seconds[where] == pytest.approx(leg.arrive_s - leg.depart_s)
            energy = net.energy[where] + net.energy_per_kg[where] * leg.load_kg
            assert energy == pytest.approx(leg.energy_kwh)
            per_m = instance.prices(instance.fleet[kind]).per_m
            assert net.cost[where] == pytest.approx(per_m * leg.distance_m)
        else:
            assert (leg.distance_m, net.cost[where], net.energy[where]) == (0, math.inf, 0)


def test_an_instance_without_operations_keeps_its_released_hash_and_file():
    assert generate(30, seed=1).fingerprint.startswith("4d1ed16a")
    instance = read(REFERENCE / "edge-one-way-detours.json")
    assert instance.fingerprint.startswith("421251d7a3a9a94c")
    undone = override(override(instance, {"drone.reserve": 0.1}), {"drone.reserve": 0})
    document = json.loads(instance_to_json(undone))
    assert undone == instance and document["format"] == "dlrp-instance/1"
    assert (len(document), len(document["drone"]), len(document["sites"][0])) == (7, 7, 9)


def test_overrides_reach_types_wind_and_the_clock():
    changes = {"drones.light.available": "2", "drone.reserve": 0.2, "wind.speed_m_s": "6"}
    changes |= {
        "sites.A.deliver_by_s": "9:30 AM",
        "start_time": "8:00",
        "sites.B.hospitals": "G; H",
    }
    changed = override(TYPES, changes)
    assert [(drone.available, drone.reserve) for drone in changed.fleet] == [(2, 0.2), (1, 0.2)]
    assert (changed.wind, changed.start_time) == (Wind(6, 0), "08:00")
    assert (changed.sites[0].deliver_by_s, changed.sites[1].hospitals) == (5400, ("G", "H"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drones.lite.cost": 1}, "did you mean 'light'"),
        ({"drone.range_km": 9, "drone.beta_kw": 1}, "range_km replaces beta_kw"),
        ({"drone.loaded_range_km": 9}, "needs range_km"),
        ({"drone.range_km": 9, "drone.loaded_range_km": 10}, "more than range_km"),
        ({"drone.range_km": 9, "drone.battery_kwh": None}, "needs a battery_kwh"),
        ({"drone.reserve": 20}, "write 0.2"),
        ({"wind.from_deg": 90}, "speed_m_s: is missing"),
        ({"sites.A.hospitals": "A"}, "no hospital 'A'"),
        ({"start_time": 8}, "not a time of day"),
        ({"sites.ready_s": "09:00"}, "start_time"),
        ({"start_time": "10:00", "sites.deliver_by_s": "09:00"}, "before the start_time"),
        ({"max_open": 1}, "max_open_hospitals"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        override(TYPES, changes)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"drone": {"range_km": 9, "battery_kg": 5}}, "range_km replaces battery_kg"),
        ({"drone": {"speed_m_s": 9}, "drones": [{"id": "a"}]}, "in place of drone"),
        ({"drones": [{"id": "a"}, {"id": "a"}]}, "repeated"),
        ({"drones": [{"speed_m_s": 9}]}, "id: is missing"),
        ({"no_fly": [{"center": [0, 0], "radius_m": 5}]}, "did you mean 'centre'"),
        ({"distances_m": [[0, "far"], [1, 0]]}, "is no distance"),
        ({"wind": {"speed_m_s": 1}, "distances_m": [[0, 1], [1, 0]]}, "which wind needs"),
    ],
)
def test_a_file_that_makes_no_sense_is_refused(fields, words, saved, refusal):
    places = {"hospitals": [{"id": "H"}], "sites": [{"id": "S"}]}
    assert words in refusal(saved(json.dumps(places | fields), "bad.json"))


def test_json_takes_clock_times_and_numbers_in_quotes(saved):
    site = {"id": "S", "x": "5", "y": 0, "deliver_by_s": "09:30", "service_s": "30"}
    path = saved(
        json.dumps({"hospitals": [{"id": "H", "x": 0, "y": 0}], "sites": [site]}), "a.json"
    )
    (site,) = read(path, overrides={"start_time": "08:00"}).sites
    assert (site.x, site.deliver_by_s, site.service_s) == (5, 5400, 30)


def test_a_labelled_matrix_is_matched_by_its_labels():
    ids, values = ["H", "G", "A", "B"], np.arange(16.0).reshape(4, 4)
    shuffled = pd.DataFrame(values, ids, ids).loc[ids[::-1], ["A", "H", "B", "G"]]
    for matrix in (shuffled, pd.DataFrame(values)):
        assert (replace(DAY, distances_m=matrix).distances == values).all()
    with pytest.raises(InputError, match="lack 'G'"):
        replace(DAY, distances_m=shuffled.rename(index={"G": "F"}))


def test_a_front_is_of_the_second_version_only_if_it_must_be(saved):
    remedy = Remedy({"hospitals.H.max_drones": 3}, ("B",), ONE_DRONE)
    typed = Point(1.0, 2.0, Plan([Duty("H", [["A", "B"]], "light")]))
    for front, version in [
        (Front("day", "infeasible", remedies=(remedy,)), "1"),
        (Front("day", "exact", (Point(1.0, 2.0, ONE_DRONE),), time_measure="latest"), "2"),
        (Front("day", "exact", (typed,)), "2"),
    ]:
        text = front_to_json(front)
        assert json.loads(text)["format"] == f"dlrp-front/{version}"
        assert ("time_measure" in text) == (version == "2")
        assert read_front(saved(text, "front.json")) == front
        jsonschema.validate(json.loads(text), schema("front"))


def test_clock_times():
    same = ["21:05", "9:05 PM", "9:05p.m.", "21h05", " 21:05:00 ", datetime.time(21, 5)]
    assert {time_of_day(value) for value in same} == {21 * 3600 + 300}
    assert [time_of_day(value) for value in ("12 am", "12:00 PM")] == [0, 12 * 3600]
    assert {time_of_day(value) for value in ("930", "9:60", "13:00 pm", "2h", 930, "")} == {None}
    assert time_of_day("25:30") == time_of_day("01:30 +1d") == 25.5 * 3600
    assert clock_text("22:00", 3.5 * 3600) == "01:30 +1d"
    assert clock_text("08:00", 59.6, with_seconds=True) == "08:01:00"


def test_heavy_orders_become_the_fewest_equal_visits():
    matrix = np.arange(16.0).reshape(4, 4)
    heavy = override(
        replace(TYPES, distances_m=matrix), {"sites.A.pickup_kg": 15, "drones.light.payload_kg": 1}
    )
    split = split_heavy(heavy)
    assert [(s.id, s.pickup_kg) for s in split.sites] == [
        ("A#1", 5),
        ("A#2", 5),
        ("A#3", 5),
        ("B", 0),
    ]
    assert sum(site.delivery_kg for site in split.sites) == pytest.approx(5)
    assert split.distances[3, [0, 1, 2, 4, 5]].tolist() == [8, 9, 0, 0, 11]
    assert split_heavy(TYPES) == TYPES


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"hospitals.capacity_kg": 3, "max_open_hospitals": 1},
            "add up to 5 kg, and the hospitals can send 3",
        ),
        (
            {"sites.hospitals": "G", "hospitals.G.capacity_kg": 4},
            "only G may serve, the deliveries add",
        ),
        (
            {"drone.available": 1, "drone.max_trips": 1, "drone.payload_kg": 4},
            "1 trip that carry 4 kg",
        ),
        (
            {"drone.available": 1, "sites.deliver_by_s": 150},
            "2 visits to be over by 150 s take at least 200",
        ),
        ({"hospitals.min_drones": 1, "drone.available": 1}, "2 drones, and 1 are available"),
        ({"hospitals.min_drones": 1, "max_open_hospitals": 1}, "keeps 2 hospitals open"),
        ({"hospitals.H.min_drones": 3}, "one of the 2 sites"),
    ],
)
def test_sums_show_that_there_is_no_plan(changes, words):
    instance = override(DAY, changes)
    assert not unreachable(instance) and not true_front(instance)
    assert words in shortfalls(instance)[0]


def test_nothing_that_has_a_plan_is_ruled_out():
    named = summed = 0
    for seed in range(200):
        tighter = [{"drone.speed_m_s": 5}, {"drone.available": 1, "drone.max_trips": 1}, {}][
            seed % 3
        ]
        instance = override(random_instance(seed, 4, operations=True), tighter)
        sites, sums = unreachable(instance), shortfalls(instance)
        named, summed = named + bool(sites), summed + bool(sums)
        assert not ((sites or sums) and true_front(instance))
    assert named > 20 and summed > 10


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "scarce"])
def test_every_shape_is_feasible_and_repeatable(shape):
    for seed in range(3):
        assert true_front(generate(5, hospitals=seed + 1, seed=seed, shape=shape))
    instance = generate(60, seed=1, shape=shape)
    assert instance == generate(60, seed=1, shape=shape) != generate(60, seed=2, shape=shape)
    assert not unreachable(instance) and not shortfalls(instance)
    assert (instance == generate(60, seed=1)) == (shape == "city")


def test_results_show_themselves_in_a_notebook_with_ids_as_text():
    plan = Plan([Duty("<b>", [["A", "B"]], "light")])
    front = Front("<b>", "partial", (Point(200.0, 30.0, plan, cost_bound=190.0),))
    for value, words in [(plan, "A → B"), (front, "5.00%"), (replace(TYPES, name="<b>"), "heavy")]:
        assert words in value._repr_html_() and "<b>" not in value._repr_html_()
        assert words in pretty(value) and "None" not in pretty(value)
    assert generate(500)._repr_html_().count("<tr>") < 50


def test_a_coarse_resolution_proves_nothing_beside_a_wide_gap():
    point, curve = (
        Point(0.02, 100.0, ONE_DRONE),
        BoundCurve([(99.995, math.inf), (math.inf, 0.014)]),
    )
    for objective in ("both", "cost"):
        front = conclude("day", [point], curve, objective, resolution=0.01)
        assert (front.status, front[0].proven) == ("partial", False)


@pytest.mark.parametrize(
    "call",
    [
        lambda: evaluate("town-6", ONE_DRONE),
        lambda: evaluate(DAY, [["A", "B"]]),
        lambda: evaluate(DAY, ONE_DRONE, "makespan"),
        lambda: override(None, {}),
        lambda: without_sites(DAY, 3),
        lambda: unreachable(3),
        lambda: split_heavy([]),
        lambda: generate(5, shape=[]),
        lambda: schema([]),
        lambda: instance_to_json({}),
        lambda: front_to_json([]),
        lambda: Duty("H", ["A", "B"]),
        lambda: Duty("H", None),
        lambda: Plan([("H", [["A"]])]),
        lambda: Point("1", 2),
        lambda: Front("day", "optimal"),
        lambda: Front("day", "exact", [(1, 2)]),
        lambda: Front("day", "exact").compromise("half"),
        lambda: replace(DAY, wind=6),
        lambda: replace(DAY, drones=Drone()),
        lambda: replace(DAY, costs=Costs(per_m=[1])),
        lambda: replace(DAY, no_fly=[[(0, 0), (1, 0), (0, 1)]]),
        lambda: DAY.path("H", 2),
    ],
)
def test_a_wrong_type_gets_our_own_error(call):
    with pytest.raises(InputError):
        call()
