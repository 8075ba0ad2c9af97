"""The readers of published benchmarks, on invented files and against published solutions."""

import csv

import pytest
import vrplib

from dlrp.instances import read, unreachable
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Site
from dlrp.instances.plan import Duty, Plan
from support import SHARED, needs_shared

CHENG = """\
CustNum\t2
DroneNum\t3
#Node\tX_coor\tY_coor\tDemand\tReadyTime\tDueTime
0\t0\t0\t0.0\t0\t\t900
1\t30\t40\t0.7\t100\t\t200
2\t1\t1\t0.4\t0\t\t300
3\t0\t0\t0.0\t0\t\t900
"""
CVRP = """\
NAME : three
COMMENT : by GEOFF
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 2.5
3 1 1
2 0 0
DEMAND_SECTION
1 4
2 0
3 6
DEPOT_SECTION
2
-1
EOF
"""
VRPSPD = """\
NAME : paired
TYPE : VRPSPD
DIMENSION : 4
VEHICLES : 2
CAPACITY : 10
DISTANCE : 0
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : {layout}
EDGE_WEIGHT_SECTION
{weights}
PICKUP_AND_DELIVERY_SECTION
1 0 0 {latest} 0 0 0
2 0 0 {latest} 5 1 2
3 0 0 {latest} 0 3 4
4 0 0 {latest} 0 5 6
DEPOT_SECTION
1
-1
"""
LOCATION = "2\n1\n\n0 0\n\n1 1\n3 4\n\n70\n\n140\n\n11\n12\n\n900\n\n1000\n\n{flag}\n"


def test_cheng(saved):
    instance = read(saved(CHENG))
    assert instance.drone == Drone(1.5, 1, 0.27, 1.5) and instance.costs == Costs(0, 1, 360)
    (home,) = instance.hospitals
    assert (home.max_drones, home.opening_cost, home.turnaround_s) == (3, 0, 0)
    times = {"ready_s": 100, "deliver_by_s": 200, "return_by_s": 900}
    assert instance.sites[0] == Site(id="1", x=30, y=40, delivery_kg=0.7, **times)
    assert instance.distances[0, 2] == pytest.approx(2**0.5)


def test_cvrp_follows_node_numbers_and_rounds_halves_up(saved):
    instance = read(saved(CVRP))
    assert [place.id for place in instance.places] == ["2", "1", "3"]
    assert instance.distances.tolist() == [[0, 3, 1], [3, 0, 2], [1, 2, 0]]
    assert [site.delivery_kg for site in instance.sites] == [4, 6]
    drone = instance.drone
    assert (drone.payload_kg, drone.battery_kwh, drone.max_trips) == (10, None, 1)
    assert instance.hospitals[0].max_drones is None and instance.costs == Costs(0, 1, 0)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 4 1 0\n3 5 2 3 0 6 4\n5 6 0"),
        ("LOWER_ROW", "1 2 3 4\n5 6"),
        ("UPPER_ROW", "1 2 4\n3 5\n6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0 4 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 4 0 3 5 0 6 0"),
    ],
)
def test_vrpspd_in_each_matrix_layout(layout, weights, saved):
    instance = read(saved(VRPSPD.format(layout=layout, weights=weights, latest=10_000_000)))
    assert instance.distances.tolist() == [[0, 1, 2, 4], [1, 0, 3, 5], [2, 3, 0, 6], [4, 5, 6, 0]]
    assert instance.sites[0] == Site(id="2", pickup_kg=1, delivery_kg=2, service_s=5)
    assert instance.hospitals[0].max_drones == 2


def test_vrpspd_keeps_real_deadlines(saved):
    site = read(saved(VRPSPD.format(layout="LOWER_ROW", weights="1 " * 6, latest=80))).sites[0]
    assert (site.deliver_by_s, site.return_by_s) == (80, 80)


@pytest.mark.parametrize(("flag", "lengths"), [(0, [0, 142, 500]), (1, [0, 2**0.5, 5])])
def test_location_routing(flag, lengths, saved):
    instance = read(saved(LOCATION.format(flag=flag)))
    assert instance.distances[0].tolist() == pytest.approx(lengths)
    assert (instance.hospitals[0].capacity_kg, instance.hospitals[0].opening_cost) == (140, 900)
    assert (instance.drone.payload_kg, instance.costs.drone) == (70, 1000)
    assert [site.delivery_kg for site in instance.sites] == [11, 12]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CVRP.replace(": CVRP", ": PDPTW"), "TYPE 'PDPTW'"),
        (CVRP.replace("EUC_2D", "GEO"), "EDGE_WEIGHT_TYPE 'GEO'"),
        (CVRP.replace("CAPACITY", "DISTANCE : 200\nCAPACITY"), "DISTANCE"),
        (CVRP.replace("CAPACITY", "SCALE : 100\nCAPACITY"), "'SCALE' is not modelled"),
        (CVRP.replace("DEPOT", "BACKHAUL_SECTION\n1 -1\nDEPOT"), "'BACKHAUL_SECTION' is not"),
        (CVRP.replace("2\n-1", "2\n3\n-1"), "more than one depot"),
        (CVRP.replace("2 0\n3 6", "2 1\n3 6"), "a depot with its own delivery_kg"),
        (CVRP.replace("3 6", "1 6"), "each of the nodes"),
        (CVRP.replace("3 6", "3 six"), "'six'"),
        (CVRP[: CVRP.index("3 6")], "truncated"),
        (CHENG[:-30], "truncated"),
        (CHENG.replace("DueTime", "DueTime\tService"), "Service"),
        (LOCATION.format(flag=2), "flag"),
        (LOCATION.format(flag=""), "truncated"),
        (LOCATION.format(flag="0 5"), "not modelled"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_not_modelled_or_not_whole_is_refused(text, words, saved, refusal):
    assert words in refusal(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        CHENG,
        CVRP,
        VRPSPD.format(layout="LOWER_ROW", weights="1 " * 6, latest=80),
        LOCATION.format(flag=0),
    ],
    ids=["cheng", "cvrp", "vrpspd", "location"],
)
def test_a_damaged_benchmark_is_an_instance_or_an_input_error(text, survives_damage):
    survives_damage(text.encode(), read)


@needs_shared
def test_published_solutions_score_their_published_cost():
    solutions = sorted((SHARED / "public").glob("cvrp/*.sol"))
    assert solutions
    for path in solutions:
        solution = vrplib.read_solution(path)
        plan = Plan(Duty("1", [[str(k + 1) for k in route]]) for route in solution["routes"])
        result = evaluate(read(path.with_suffix(".vrp")), plan)
        assert result.feasible and result.cost == solution["cost"], path.name


@needs_shared
def test_every_published_instance_is_read_and_within_reach():
    with (SHARED / "public" / "values.csv").open() as file:
        for row in csv.DictReader(file):
            assert unreachable(read(SHARED / "public" / row["file"])) == {}, row["file"]
