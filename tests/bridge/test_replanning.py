"""``replan``: what it keeps, what it moves or leaves out, and what it refuses."""

import datetime
from dataclasses import replace

import pandas as pd
import pytest
from replan_truth import check_day

import dlrp
from dlrp import Costs, Drone, Duty, Hospital, Plan, Site
from dlrp.instances.variants.compiled import Signature

QUICK = {"method": "heuristic", "time_limit": 0.15, "threads": 1}

# Each site is 100 s from H. Drone 1 serves A at 100 s and B at 300 s, is back at 400 s, and
# leaves for C at 500 s. Drone 2 serves D, and is back at 200 s.
PLAN = Plan((Duty("H", (("A", "B"), ("C",))), Duty("H", (("D",),))))


def day(stock=None, **changes):
    positions = {"A": (1000, 0), "B": (-1000, 0), "C": (0, 1000), "D": (0, -1000)}
    sites = [
        Site(id=name, x=x, y=y, delivery_kg=1, **{"pickup_kg": 0.5} | changes.get(name, {}))
        for name, (x, y) in positions.items()
    ]
    hospitals = [
        Hospital(id="H", x=0, y=0, turnaround_s=100, capacity_kg=stock),
        Hospital(id="G", x=0, y=1500, opening_cost=70),
    ]
    return dlrp.Instance(
        name="cross",
        hospitals=hospitals,
        sites=sites,
        drone=Drone(speed_m_s=10, battery_kwh=None, max_trips=3),
        costs=Costs(drone=40, per_m=0.001, per_kwh=0),
        start_time="08:00",
    )


def again(instance, front=PLAN, **events):
    return dlrp.replan(instance, front, **events, **QUICK)


def ids(result):
    return [site.id for site in result.rest.sites]


def test_drones_are_paid_for_and_free_after_their_turnarounds():
    rest = again(day(stock=10), at=250).rest
    assert [site.id for site in rest.sites] == ["C"]
    assert [(c.number, c.hospitals, c.from_s, c.max_trips, c.cost) for c in rest.fleet] == [
        (1, ("H",), 500, 2, 0),
        (2, ("H",), 300, 2, 0),
    ]
    assert [(h.opening_cost, h.capacity_kg) for h in rest.hospitals] == [(0, 7), (70, None)]


@pytest.mark.parametrize(
    "at", [120, "120", "08:02", datetime.time(8, 2), datetime.timedelta(minutes=2)]
)
def test_the_moment_is_seconds_or_a_clock_time(at):
    assert again(day(), at=at).day.at_s == 120


def test_a_night_shift_passes_midnight():
    assert again(replace(day(), start_time="23:58"), at="00:01").day.at_s == 180


def test_a_lost_trip_gives_back_what_it_had_not_reached_and_loses_its_samples():
    result = again(day(stock=10), at=150, lose=1)
    assert (ids(result), result.lost_samples) == (["B", "C"], ("A",))
    assert result.rest.hospitals[0].capacity_kg == 7
    assert {duty.drone for point in result for duty in point.plan} == {"drone-2"}
    assert "Lost with a drone: the samples of A." in result.notes


def test_a_pending_trip_has_not_left_nor_has_the_next():
    result = again(day(), at=600, pending="B")
    assert ids(result) == ["A", "B", "C"]
    assert result.changes()[0][:4] == (1, "H", (), (("A", "B"), ("C",)))


def test_the_most_urgent_order_is_the_least_late():
    for first, second in ("BC", "CB"):
        urgent = {first: {"deliver_by_s": 600, "priority": 2}, second: {"deliver_by_s": 600}}
        slow = dlrp.override(day(**urgent), {"drone.payload_kg": 2})
        result = again(slow, at=550, lose=1, pending="B")
        late = {late.site: late.late_s for late in result.late}
        assert late[first] == 50 and late[second] == pytest.approx(50 + 141.43, abs=1e-6)


def test_late_orders_can_be_dropped_instead():
    result = again(day(C={"deliver_by_s": 600}), at=550, pending="C", drop_late=True)
    assert (result.late, result.left_out, result[0].missed) == ((), ("C",), ("C",))
    assert "Left out: C, since service from H" in result.notes[0]


def test_an_order_with_a_price_is_flown_late_too():
    result = again(day(C={"deliver_by_s": 600, "miss_cost": 99}), at=550, pending="C")
    assert (result.late, result[0].missed) == ((("C", "deliver_by_s", 600, 650),), ())


def test_the_least_priority_is_left_out_of_a_short_stock():
    assert again(day(stock=4, B={"priority": 3}), at=150, lose=1).left_out == ("C",)
    assert again(day(stock=4, C={"priority": 3}), at=150, lose=1).left_out == ("B",)


def test_with_no_drone_left_every_order_is_named():
    result = again(day(), at=150, close="H")
    assert (result.left_out, result[0].missed) == (("C",), ("C",))
    assert "Left out: C, since no drone can still fly." in result.notes


def test_a_spare_and_its_hospital_are_paid_for_once():
    result = again(day(), at=150, close="H", spare="G")
    assert result[0].plan == Plan((Duty("G", (("C",),), "drone-3"),))
    assert result[0].cost == pytest.approx(40 + 70 + 1)
    assert again(result.rest, result, at=150)[0].cost == pytest.approx(1)


def test_a_drone_can_be_lost_on_a_trip_from_before_the_last_replan():
    first = again(day(), at=50)
    for instance in (first.rest, day()):
        second = again(instance, first, at=150, lose=1)
        assert (ids(second), second.lost_samples) == (["B", "C"], ("A",))


def test_a_rest_that_was_solved_anew_keeps_its_numbers_and_refuses_what_it_cannot_know():
    rest = again(day(), at=50, lose=1).rest
    front = dlrp.solve(rest, **QUICK)
    assert [change.drone for change in again(rest, front, at=60).changes()] == [2]
    for event in ({"lose": 2}, {"spare": "H"}):
        with pytest.raises(dlrp.InputError, match="only a front that replan wrote"):
            again(rest, front, at=60, **event)


def test_a_day_goes_on_after_everything_has_taken_off():
    done = again(day(), at=900)
    assert (done.rest, done.status, done[0].plan) == (None, "exact", Plan(()))
    orders = pd.DataFrame({"place": ["A"], "delivery_kg": [3]})
    result = again(day(), done, at=950, add=orders, add_options={"parcel_kg": 0.75})
    assert ids(result) == ["A#1#1", "A#1#2", "A#1#3", "A#1#4"]
    assert {site.release_s for site in result.rest.sites} == {950}


def test_the_second_objective_carries_over():
    for keywords in ({"time_measure": "waiting"}, {"versus": "unmet"}):
        front = dlrp.solve(day(), **keywords, **QUICK)
        result = again(day(), front, at=0, point=len(front))
        assert (result.time_measure, result.versus) == (front.time_measure, front.versus)


def test_a_spare_of_several_types_must_be_named():
    types = [replace(day().drone, id=name, cost=cost) for name, cost in (("big", 9), ("small", 5))]
    mixed = replace(day(), drones=types)
    plan = Plan(tuple(replace(duty, drone="big") for duty in PLAN))
    with pytest.raises(dlrp.InputError, match="--spare G:big"):
        again(mixed, plan, at=9, spare="G")
    assert [c.cost for c in again(mixed, plan, at=9, spare=["H", "G:small"]).rest.fleet[2:]] == [
        9,
        5,
    ]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"lose": 3}, "no drone 3; the drones are 1, 2"),
        ({"lose": 0}, "no drone 0"),
        ({"pending": "E"}, "--pending: there is no site 'E'"),
        ({"close": "A"}, "--close: there is no hospital 'A'"),
        ({"spare": "K"}, "--spare: there is no hospital 'K'"),
        ({"spare": "H", "close": "H"}, "H is closed"),
        ({"spare": "H:big"}, "one type of drone"),
        ({"at": "07:30"}, "before the start, 08:00"),
        ({"at": -1}, "before the start"),
        ({"at": "soon"}, "give a clock time"),
        ({"at": "nan"}, "give a clock time"),
        ({"at": "2026-03-02 09:00"}, "no date or zone"),
        ({"point": 2}, "the front has 1 point"),
        ({"add": pd.DataFrame({"place": ["E"], "delivery_kg": [1]})}, "there is no site 'E'"),
    ],
)
def test_what_cannot_be_meant_is_refused(events, message):
    with pytest.raises(dlrp.InputError, match=message):
        again(day(), **{"at": 100} | events)


def test_a_clock_time_needs_a_clock_and_time_does_not_run_back():
    with pytest.raises(dlrp.InputError, match="has no start_time"):
        again(replace(day(), start_time=None), at="08:10")
    first = again(day(), at=300)
    with pytest.raises(dlrp.InputError, match="which was made for 08:05"):
        again(first.rest, first, at=200)


def test_a_front_that_is_not_of_this_problem_is_refused():
    front, other = dlrp.solve(day(), **QUICK), day(stock=99)
    for given, message in (
        (front, "of another instance"),
        (again(day(), at=1), "give the file that --rest wrote"),
        (Plan(PLAN.duties[:1]), "D is never visited"),
        (replace(front, variants=(Signature("pilots", "0"),)), "the variant pilots"),
        (replace(front, points=()), "no plan to fly"),
        ([(1, 2)], "point has no plan"),
    ):
        with pytest.raises(dlrp.InputError, match=message):
            again(other, given, at=5)


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(k, marks=pytest.mark.slow) for k in (4, 6))])
def test_seeded_days_agree_with_an_independent_ledger(seed):
    assert check_day(seed)["re-plans"]
