"""What people are handed for an order book: waits, the missed, the launch list and plain words."""

import csv
import json
import math
import random
from dataclasses import replace
from datetime import timedelta

import pytest
from openpyxl import load_workbook

from brute_force import random_instance
from dlrp import override, read_front, reports
from dlrp.instances.editing import split_parcels
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site, Zone
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point
from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.orders import Book
from dlrp.reports.content.preparing import prepare
from dlrp.reports.content.summary import plain_words
from dlrp.reports.content.trips import trips_of


def order(name, place, x, kind="Routine", **fields):
    usual = {"delivery_kg": 1, "service_s": 60, "miss_cost": 100, "miss_wait_s": 3600}
    priority = 10 if kind == "Emergency" else 1
    own = {"place": place, "priority": priority, "extra": {"class": kind}}
    return Site(id=name, x=x, y=0, **own, **usual | fields)


DAY = Instance(
    name="day",
    start_time="08:00",
    hospitals=(Hospital(id="West", x=0, y=0), Hospital(id="East", x=9000, y=0)),
    sites=(
        order("o1", "Alba", 1200, "Emergency", group="North", deliver_by_s=900),
        order("o2", "Alba", 1200, group="North", pickup_kg=0.5),
        order("o3", "Brae", 2400, group="North", ready_s=1200, delivery_ride_s=600),
        order("o4", "Brae", 2400, group="North"),
        order("o5", "Cove", 8400, "Emergency", group="South", release_s=300),
        order("=o6", "Dell", 7800, group="South"),
    ),
    drone=Drone(speed_m_s=10, battery_kwh=9, power_exponent=1.5, from_s=60, until_s=1500),
    costs=Costs(10, 0.01, 0),
)
PLAN = Plan([Duty("West", [["o1", "o2"], ["o3"]]), Duty("East", [["=o6"]])])
"""o1 and o2 are served at 180 s, o3 at 1,200 s and =o6 at 180 s. o4 and o5 are missed."""


def on_the_equator(places):
    return [replace(p, x=None, y=None, lat=0, lon=p.x / 111_319.5) for p in places]


GLOBE = replace(DAY, hospitals=on_the_equator(DAY.hospitals), sites=on_the_equator(DAY.sites))


def front_of(plan, measure="total"):
    return Front("day", "heuristic", (Point(math.nan, math.nan, plan),), time_measure=measure)


def view_of(plan, instance=DAY):
    return prepare(instance, front_of(plan), 0.5, None)


def layer(chart, name):
    return [mark for each in chart.layers if each.name == name for mark in each.marks]


def at(minutes):
    return timedelta(hours=8, minutes=minutes)


def test_a_plan_shows_its_waits_by_class_and_its_missed_by_group():
    view = view_of(PLAN)
    assert view.particulars(view.shown) == [
        "Waits: mean 7.2 min, longest 20.0 min; Emergency: mean 3.0 min, longest 3.0 min; "
        "Routine: mean 8.7 min, longest 20.0 min.",
        "Missed in South, 1 of 2 orders: o5 (Emergency).",
        "Missed in North, 1 of 4 orders: o4.",
    ]
    assert [each.unmet for each in view.service(view.shown).by_group] == [10 / 11, 1 / 13]


def test_the_summary_says_in_plain_words_what_flies_and_who_goes_without():
    view = view_of(PLAN)
    flights, waits, missed, certainty = plain_words(view, view.shown)
    assert flights == (
        "This plan serves 4 of the 6 orders, at a cost of 1,316.00. It takes 2 drones and 3 trips, "
        "from West and East. Flights run from 08:01 to 08:25."
    )
    assert "20.0 at the longest, for o3" in waits and "a better plan may exist" in certainty
    assert missed.startswith("2 orders are not served: o5 and o4. Urgent among them: 1.")
    page = reports.interactive(DAY, front_of(PLAN)).html
    assert page.index(flights) < page.index('id="front"')
    late = view_of(PLAN, override(DAY, {"drone.until_s": 1400}))
    assert plain_words(late, late.shown)[0].startswith("Do not fly")


@pytest.mark.parametrize("name", ["a.html", "a.csv", "a.xlsx", "a.geojson", "front.svg", "map.svg"])
def test_no_export_drops_the_missed(name, tmp_path):
    path = tmp_path / name
    reports.report(GLOBE, front_of(PLAN), path, chart=path.stem if path.suffix == ".svg" else None)
    if path.suffix == ".xlsx":
        rows = list(load_workbook(path)["missed"].values)
        assert [row[:4] for row in rows[1:]] == [
            ("South", "o5", "Cove", "Emergency"),
            ("North", "o4", "Brae", "Routine"),
        ]
    else:
        text = path.read_text(encoding="utf-8")
        assert "o5 (Emergency)" in text and "Missed in North, 1 of 4 orders: o4." in text


def test_the_schedule_and_the_routes_carry_the_missed_as_data(tmp_path):
    table = reports.schedule(DAY, PLAN)
    assert table.missed[0] == "o4; o5" and list(table.wait_s.dropna()) == [180, 180, 1200, 180]
    assert "wait_clock" not in table and "plan_violations" not in table
    reports.report(GLOBE, front_of(PLAN), tmp_path / "out.geojson")
    routes = json.loads((tmp_path / "out.geojson").read_text())
    sites = {f["properties"].get("id"): f["properties"] for f in routes["features"]}
    assert routes["missed"] == ["o4", "o5"]
    assert [sites["o5"][key] for key in ("served", "urgent", "extra.class")] == [0, 1, "Emergency"]
    assert not {"miss_wait_clock", "delivery_ride_clock", "wait_clock"} & sites["o3"].keys()
    first = routes["features"][-3]
    assert first["properties"]["stops"] == ["Alba"] and len(first["geometry"]["coordinates"]) == 3


def test_the_workbook_opens_on_the_launch_list_and_keeps_its_legs_first(tmp_path):
    reports.report(DAY, front_of(PLAN), path := tmp_path / "out.xlsx")
    book = load_workbook(path)
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == [book.active.title]
    header, alarm, west, first, second, east, third, *missed = book.active.values
    assert header[:7] == ("Take off", "At the latest", "Back", "Drone", "Trip", "Load (kg)", "Pack")
    assert alarm[0].startswith("Not served: 2 orders, 1 of them urgent")
    assert (west[0], east[0]) == ("From West: 2 trips", "From East: 1 trip")
    pack = "★ 1 kg for o1, Emergency\n1 kg for o2"
    assert first == (at(1), None, at(6), "1", "1", 2, pack, "1. Alba", at(3), at(15), None, 0.5)
    # The delivery may ride 600 s and cannot be taken before 1,200 s; the flight takes 240 s.
    assert second[:3] == (at(10), at(16), at(25)) and second[header.index("May ride (min)")] == 10
    assert missed[0][0] == "Missed in South, 1 of 2 orders: o5 (Emergency)."
    assert third[6] == "1 kg for =o6"
    assert [page.id for page in book.active.row_breaks.brk] == [5]
    assert next(book.worksheets[0].values)[:3] == ("drone", "trip", "hospital")
    assert read_front(path)[0].plan == PLAN
    reports.report(DAY, front_of(PLAN), path)  # it is known as a report, and so is replaced


def test_orders_at_one_place_are_one_stop_and_the_urgent_and_missed_stand_out():
    zoned = replace(DAY, no_fly=(Zone("mast", centre=(5000, 4000), radius_m=100),))
    view = view_of(PLAN, zoned)
    chart = route_map(view, view.shown)
    assert layer(chart, "routes")[0].x == (0, 1200, 0)
    assert [mark.x[0] for mark in layer(chart, "sites")] == [1200, 2400, 7800]
    assert [mark.x[0] for mark in layer(chart, "urgent")] == [1200]
    assert [mark.x[0] for mark in layer(chart, "missed")] == [2400, 8400]
    assert [mark.text for mark in layer(chart, "missed-names")] == ["Brae: 1 of 2 missed", "Cove"]
    assert {"urgent", "not served", "urgent, not served"} <= chart.legend().keys()
    chart = PLAN_CHARTS["timeline"](view, view.shown)
    assert [mark.text for mark in layer(chart, "stops")] == ["Alba", "Brae", "Dell"]
    assert [mark.x[:2] for mark in layer(chart, "service")][:2] == [(180, 240), (1200, 1260)]
    assert [mark.x for mark in layer(chart, "urgent")] == [(210,)]
    assert chart.rows[-1] == "Not served"
    assert [mark.x for mark in layer(chart, "missed")] == [(0,), (300,)]
    assert [mark.x[:2] for mark in layer(chart, "off-shift")][:2] == [(0, 60), (1500, 1560)]
    costs = PLAN_CHARTS["costs"](view, view.shown)
    assert costs.rows[-1] == "Not served" and layer(costs, "other")[0].x[1] == 200


def test_energy_follows_the_power_curve():
    kwh = [(0.217 * (5 + load) ** 1.5 + 0.185) * 120 / 3600 for load in (2, 0.5)]
    table = reports.schedule(DAY, PLAN)
    assert list(table.energy_kwh[:3]) == pytest.approx([kwh[0], 0, kwh[1]], abs=1e-6)
    view = view_of(PLAN)
    words = layer(PLAN_CHARTS["battery"](view, view.shown), "values")[0].text
    assert words == f"{1 - sum(kwh) / 9:.0%}"


@pytest.mark.parametrize("measure", ["total", "waiting"])
def test_any_takeoff_up_to_the_latest_keeps_every_rule_and_the_objective(measure):
    delayed = 0
    for seed in range(60):
        instance, draw = random_instance(seed, 4, False, orders=True), random.Random(seed)
        sites = [
            replace(s, ready_s=draw.uniform(0, 900), deliver_by_s=None, miss_wait_s=0)
            for s in instance.sites
        ]
        instance = replace(instance, sites=sites)
        names = [site.id for site in draw.sample(sites, 3)]
        plan = Plan([Duty(instance.hospitals[0].id, [names], instance.fleet[0].id)])
        flown = evaluate(instance, plan, measure)
        (trip,) = trips_of(instance, flown, measure)
        shifted = []
        for takeoff in (trip.latest_takeoff_s, trip.latest_takeoff_s + 1):
            crafts = [replace(c, from_s=takeoff, until_s=None) for c in instance.fleet]
            fleet = {"drones": crafts} if instance.drones else {"drone": crafts[0]}
            shifted.append(evaluate(replace(instance, **fleet), plan, measure))
        assert shifted[0].time_s == pytest.approx(flown.time_s) and shifted[1].time_s > flown.time_s
        assert {v.rule for v in shifted[0].violations} <= {v.rule for v in flown.violations}
        delayed += trip.may_leave_later
    assert delayed > 5


@pytest.mark.parametrize("kind", ["html", "svg", "csv", "xlsx", "geojson"])
def test_an_empty_plan_is_a_plan(kind, tmp_path):
    reports.report(GLOBE, front_of(Plan([])), path := tmp_path / f"out.{kind}")
    if kind in ("csv", "xlsx"):
        assert read_front(path)[0].plan == Plan([])
    if kind == "xlsx":
        assert load_workbook(path).active["A1"].value == "No drone flies in this plan."
    else:
        assert "Missed in South, 2 of 2 orders: o5 (Emergency), =o6." in path.read_text("utf-8")
    if kind == "csv":
        (row,) = csv.DictReader(path.read_text("utf-8").splitlines())
        assert list(row)[:20] == list(reports.schedule(DAY, PLAN))[:20]
        assert row["missed"] == "o1; o2; o3; o4; o5; =o6"


def test_parcels_are_as_urgent_as_the_order_that_they_were_cut_from():
    sites = [replace(site, extra={}) for site in DAY.sites]
    sites[0], sites[1] = replace(sites[0], delivery_kg=20), replace(sites[1], delivery_kg=3)
    book = Book(split_parcels(replace(DAY, sites=sites), 1))
    assert book.urgent == {"o5", *(f"o1#{k}" for k in range(1, 21))}
    assert set(book.classes.values()) == {"priority 10", "priority 1"}


def test_a_schedule_takes_its_fronts_second_objective():
    strict = replace(DAY, sites=[replace(site, miss_cost=None) for site in DAY.sites])
    assert "o4 is never visited" in reports.schedule(strict, PLAN).plan_violations[0]
    assert "plan_violations" not in reports.schedule(strict, PLAN, versus="unmet")
    for wrong in ({"versus": "cost"}, {"time_measure": "soon"}):
        with pytest.raises(InputError):
            reports.schedule(DAY, PLAN, **wrong)
