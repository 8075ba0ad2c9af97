"""The evaluator against a plan worked by hand, and against the reference fronts."""

import pytest

from dlrp import override, read, read_front
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from support import REFERENCE

# The drone draws 0.36 x (1 + load) kW, so a leg uses (1 + load) x seconds / 10,000 kWh.
WORKED = Instance(
    drone=Drone(speed_m_s=10, battery_kg=0.5, alpha_kw_per_kg=0.36, beta_kw=0.18),
    costs=Costs(drone=100, per_m=0.5, per_kwh=1000),
    hospitals=(
        Hospital(id="H", x=0, y=0, opening_cost=70, turnaround_s=60),
        Hospital(id="G", x=0, y=100, opening_cost=11),
    ),
    sites=(
        Site(id="A", x=300, y=0, delivery_kg=1, pickup_kg=3, service_s=10),
        Site(id="B", x=300, y=400, delivery_kg=2, service_s=20, ready_s=100),
        Site(id="C", x=0, y=-200, delivery_kg=1, pickup_kg=1),
    ),
)
PLAN = Plan([Duty("H", [["A", "B"], ["C"]])])


def rules(instance, plan):
    return [violation.rule for violation in evaluate(instance, plan).violations]


def test_each_leg():
    legs = evaluate(WORKED, PLAN).legs
    assert [(leg.trip, leg.origin + leg.destination, leg.load_kg) for leg in legs] == [
        (1, "HA", 3),
        (1, "AB", 5),
        (1, "BH", 3),
        (2, "HC", 1),
        (2, "CH", 1),
    ]
    assert [(leg.depart_s, leg.arrive_s, leg.start_s, leg.leave_s) for leg in legs] == [
        (0, 30, 30, 40),
        (40, 80, 100, 120),
        (120, 170, 170, 170),
        (230, 250, 250, 250),
        (250, 270, 270, 270),
    ]
    assert [leg.used_kwh for leg in legs] == pytest.approx([0.012, 0.036, 0.056, 0.004, 0.008])


def test_the_objectives():
    result = evaluate(WORKED, PLAN)
    parts = (result.opening_cost, result.drone_cost, result.distance_cost, result.energy_cost)
    assert parts == pytest.approx((70, 100, 800, 64))
    assert (result.cost, result.time_s, result.feasible) == (pytest.approx(1034), 270, True)


def test_time_adds_over_drones_and_each_hospital_opens_once():
    result = evaluate(WORKED, Plan([Duty("H", [["A"]]), Duty("H", [["B"]]), Duty("G", [["C"]])]))
    assert (result.opening_cost, result.drone_cost, result.time_s) == (81, 300, 70 + 170 + 60)


@pytest.mark.parametrize(
    ("key", "edge", "rule"),
    [
        ("drone.payload_kg", 5, 2),
        ("sites.B.deliver_by_s", 100, 4),
        ("sites.C.deliver_by_s", 250, 4),
        ("sites.A.return_by_s", 170, 4),
        ("drone.battery_kwh", 0.056, 5),
        ("hospitals.capacity_kg", 4, 8),
    ],
)
def test_a_limit_holds_to_the_tolerance_and_no_further(key, edge, rule):
    assert rules(override(WORKED, {key: edge - 0.5e-6}), PLAN) == []
    assert rules(override(WORKED, {key: edge - 2e-6}), PLAN) == [rule]


@pytest.mark.parametrize(
    ("key", "edge", "rule"), [("hospitals.max_drones", 1, 6), ("drone.max_trips", 2, 9)]
)
def test_a_count_holds_at_its_limit_and_no_further(key, edge, rule):
    assert rules(override(WORKED, {key: edge}), PLAN) == []
    assert rules(override(WORKED, {key: edge - 1}), PLAN) == [rule]


@pytest.mark.parametrize(
    ("duty", "words"),
    [
        (Duty("H", [["A", "B"]]), "C is never visited"),
        (Duty("H", [["A", "B"], ["C", "C"]]), "C is visited 2 times"),
        (Duty("H", [["A", "B"], ["C", "G"]]), "G is not a site"),
        (Duty("H", [["A", "B"], ["C", "Z"]]), "Z is not a site"),
        (Duty("H", [["A", "B"], [], ["C"]]), "an empty one"),
        (Duty("A", [["A", "B"], ["C"]]), "A is not a hospital"),
    ],
)
def test_a_malformed_plan_is_named(duty, words):
    (violation,) = evaluate(WORKED, Plan([duty])).violations
    assert words in str(violation)


def test_every_reference_plan_scores_its_recorded_values():
    paths = list(REFERENCE.glob("*.front.json"))
    assert paths
    for path in paths:
        instance = read(path.with_name(path.name.replace(".front", "")))
        for point in read_front(path):
            result = evaluate(instance, point.plan)
            assert result.feasible, path.name
            assert (result.cost, result.time_s) == pytest.approx(
                (point.cost, point.time_s), abs=1e-4
            )
