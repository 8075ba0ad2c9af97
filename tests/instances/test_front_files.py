"""Fronts as other programs and people leave them: tables, DataFrames, solutions and schedules."""

import json

import pandas as pd
import pytest

import dlrp
from dlrp.instances.io.front_files import read_front, read_runs
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point
from dlrp.reports import schedule

PAIRS = [(3200, 420.0), (3300, 390.0)]


def pairs(front):
    return [(point.cost, point.time_s) for point in front]


@pytest.mark.parametrize(
    "text",
    [
        "3200 420\n3300 390\n",
        "# seed 1, run 2\n  3.2e+03   4.2e+02\n\n  3.3e+03   3.9e+02",
        "# time 12.5\n# time limit 60 s, best cost 3200\n3200,420.0\n3300,390\n",
        "3200 420,0\n3300 390\n",
        "3200;420,0\n3300;390\n",
        "0,1\n3200,420\n3300,390\n",
        "1 2\n3200 420\n3300 390\n",
        ",0,1\n0,3200,420\n1,3300,390\n",
        "f2,f1\n420,3200\n390,3300\n",
        "# f1 f2\n3200 420\n3300 390\n",
        "# time_s cost\n420 3200\n390 3300\n",
        "# time,cost\n420 3200\n390 3300\n",
        "# My solver\n# columns: time (min), cost\n7,3200\n6.5,3300\n",
        "% total time [min] vs total cost\n7 3200\n6.5 3300\n",
        "#time_min;drones;cost\n7;1;3200\n6,5;2;3300\n",
        "#,time,cost\n1,420,3200\n2,390,3300\n",
        "time (min)   cost (EUR)\n7 3200\n6.5 3300\n",
        "Total time in minutes,Total cost\n7,3200\n\n6.5,3300\n",
        "seed,cost,time_s\n4,3200,420\n9,3300,390\n",
        '[{"time_min": 7, "Cost": 3200}, {"time_min": 6.5, "Cost": 3300}]',
        '{"time": [420, 390], "cost": [3200, 3300]}',
    ],
)
def test_a_header_is_no_point_and_its_order_and_units_count(text, saved):
    assert pairs(read_front(saved(text))) == PAIRS


def test_small_numbers_are_points(saved):
    assert pairs(read_front(saved("1 2\n2 1\n"))) == [(1, 2), (2, 1)]


def test_a_makespan_is_the_latest_return(saved):
    front = read_front(saved("# makespan,cost\n420,3200\n390,3300\n"))
    assert (pairs(front), front.time_measure) == (PAIRS, "latest")


@pytest.mark.parametrize("header", ["# energy,cost", "# time_fortnights,cost", "cost (k),time"])
def test_a_header_that_is_half_understood_is_refused(header, saved, refusal):
    assert "one column 'cost' and one" in refusal(saved(f"{header}\n1,2\n"), read_front)


@pytest.mark.parametrize(
    "text",
    [
        "3200 420\n3300 390\n\n3250 400\n",
        "# run 1\r\n3200 420\r\n3300 390\r\n# run 2\r\n3250 400\r\n",
        "cost,time_s\n3200,420\n3300,390\ncost,time_s\n3250,400\n",
        "seed,cost,time_s\n1,3200,420\n2,3250,400\n1,3300,390\n",
        "[[[3200, 420], [3300, 390]], [[3250, 400]]]",
        '[{"points": [[3200, 420], [3300, 390]]}, {"points": [[3250, 400]]}]',
        json.dumps({"run": [1, 1, 2], "cost": [3200, 3300, 3250], "time_s": [420, 390, 400]}),
    ],
)
def test_runs_are_told_apart(text, saved, refusal):
    assert [pairs(run) for run in read_runs(saved(text))] == [PAIRS, [(3250, 400)]]
    assert "holds 2 runs" in refusal(saved(text), read_front)


def test_each_sheet_of_a_workbook_is_a_run(workbook):
    path = workbook(a=[["cost", "time_s"], *PAIRS], notes=[["by me"]], b=[["time", "cost"], [4, 3]])
    assert [pairs(run) for run in read_runs(path)] == [PAIRS, [(3, 4)]]


@pytest.mark.parametrize("orient", ["columns", "records", "index", "split", "table"])
def test_a_data_frame_and_its_json_are_fronts(orient, saved):
    ours = Front("a", "heuristic", tuple(Point(*pair) for pair in PAIRS)).to_frame()
    turned = pd.DataFrame({"time (min)": [7, 6.5], "cost": [3200, 3300]})
    numbered = [] if orient in ("index", "table") else [pd.DataFrame(PAIRS)]
    for frame in (ours, turned, *numbered):
        assert pairs(read_front(frame)) == PAIRS
        assert pairs(read_front(saved(frame.to_json(orient=orient)))) == PAIRS


def test_the_shares_of_a_relaxed_front_are_saved(tmp_path):
    front = Front("a", "relaxed", (Point(1, 2, legs=(("H", "S"),), shares=(0.5,)),))
    dlrp.write_front(front, path := tmp_path / "front.json")
    assert read_front(path) == front and json.loads(path.read_text())["format"] == "dlrp-front/3"


VRP = """NAME: small
EDGE_WEIGHT_TYPE: EUC_2D
TYPE: {}
DIMENSION: 4
VEHICLES: 3
CAPACITY: 5
NODE_COORD_SECTION
1 0 0
2 200 0
3 30 40
4 200 30
DEMAND_SECTION
1 0
2 0
3 3
4 3
{}
EOF
"""
ONE_DEPOT = VRP.format("CVRP", "DEPOT_SECTION\n1")
TWO_DEPOTS = VRP.format("MDVRP", "VEHICLES_DEPOT_SECTION\n1 1\n2 2\n3 1\nDEPOT_SECTION\n1\n2")


@pytest.mark.parametrize("route", ["2 | 3 1", "2 0 3 1", "0 2 0 3 1 0", "C1 | C2 C0"])
def test_a_reload_starts_another_trip(route, saved):
    (point,) = read_front(saved(f"Route #1: {route}\n", "a.sol"), dlrp.read(saved(ONE_DEPOT)))
    assert point.plan == Plan([Duty("1", [["3"], ["4", "2"]])])


def test_the_number_of_a_route_tells_its_depot(saved, refusal):
    instance = dlrp.read(saved(TWO_DEPOTS))
    (point,) = read_front(saved("Route #1:\nRoute #2: 3\nRoute #3: 2\nCost: 160000\n"), instance)
    assert (point.plan, point.cost) == (Plan([Duty("2", [["4"]]), Duty("1", [["3"]])]), 160)
    assert read_front(saved("Route #2: 3 1 2\n"), instance)[0].plan[0].trips == (("4",), ("3",))
    assert "names no depot" in refusal(saved("Route #4: 2 3\n"), read_front, instance=instance)


def test_several_solutions_are_several_runs(saved):
    runs = read_runs(saved("Route #1: 1\nRoute #2: 2\nCost 7\nRoute #1: 2 1\nCost 9\n"))
    assert [(len(run[0].plan), run[0].cost) for run in runs] == [(2, 7), (1, 9)]


PLAN = Plan([Duty("H1", [["S1", "S2", "S3"], ["S4"]]), Duty("H2", [["S5", "S6"]])])


@pytest.fixture
def rows():
    return schedule(dlrp.generate(6), PLAN)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_our_schedule_is_its_plan(suffix, tmp_path):
    names = {"H1": "007", "H2": "=1+1", "S1": "1e3", "S2": "NA"}
    document = json.loads(instance_to_json(dlrp.generate(6)))
    for place in (*document["hospitals"], *document["sites"]):
        place["id"] = names.get(place["id"], place["id"])
    (tmp_path / "day.json").write_text(json.dumps(document | {"start_time": "23:58"}))
    plan = Plan([Duty("007", [["1e3", "NA", "S3"], ["S4"]]), Duty("=1+1", [["S5", "S6"]])])
    flown = dlrp.evaluate(day := dlrp.read(tmp_path / "day.json"), plan)
    front = Front(day.name, "heuristic", (Point(flown.cost, flown.time_s, plan),))
    dlrp.report(day, front, tmp_path / f"flights.{suffix}")
    assert read_front(tmp_path / f"flights.{suffix}")[0].plan == plan


def test_a_sorted_schedule_is_the_same_plan(rows):
    for table in (rows, rows[::-1], rows.sort_values("depart_s"), rows.sort_values("destination")):
        assert read_front(table)[0].plan == PLAN


def test_an_edited_schedule_is_read_by_its_destinations(rows):
    assert read_front(rows.drop(index=1))[0].plan[0].trips == (("S1", "S3"), ("S4",))
    rows.loc[[0, 4], "destination"] = ["S4", "S1"]
    assert read_front(rows)[0].plan[0].trips == (("S4", "S2", "S3"), ("S1",))
    rows.loc[[4, 5], "drone"] = 10
    assert read_front(rows)[0].plan[2] == Duty("H1", [["S1"]])


def test_a_schedule_that_may_mean_two_plans_is_refused(rows, refusal):
    moved = rows.iloc[[1, 0, *range(2, len(rows))]]
    assert "clear the origins" in refusal(moved, read_front)
    assert read_front(moved.assign(origin=None))[0].plan[0].trips[0] == ("S2", "S1", "S3")
    assert "the same hospital" in refusal(rows.assign(drone=1), read_front)
    assert "row 1: a flight needs" in refusal(rows.assign(trip=None), read_front)
    assert "holds no flights" in refusal(rows[:0], read_front)


@pytest.mark.parametrize(
    "text",
    [
        "# time (min), cost\n7,3200\n6.5,3300\n\n7,3250\n",
        pd.DataFrame(PAIRS, columns=["cost", "time_s"]).to_json(orient="split"),
        "drone,trip,hospital,origin,destination\n1,1,H,H,S\n1,1,H,S,H\n",
    ],
    ids=["runs", "frame", "schedule"],
)
def test_a_damaged_front_is_read_or_refused(text, survives_damage):
    survives_damage(text.encode(), read_front, rounds=100)
