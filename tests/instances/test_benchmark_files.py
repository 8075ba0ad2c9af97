"""The readers of published benchmarks, on invented files and against published solutions."""

import csv
import re
from pathlib import Path

import pytest

from dlrp import read, read_front
from dlrp.instances.doubts import open_doubts
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Site
from dlrp.instances.numbering import fitted
from dlrp.instances.plan import Duty
from dlrp.instances.reach import unreachable
from support import SHARED, needs_shared

INPUTS = Path(__file__).parent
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
SOLOMON = """\
two

VEHICLE
NUMBER     CAPACITY
  3         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0      0      0    900     0
    1     20     20     10    100    200    90
    2     30     40     15      0    300    90
"""
DEPOTS = "2 3 2 2\n90 80\n90 80\n1 1 1 5 7 1 1 1\n2 3 4 0 9 1 1 1\n3 0 0 0 0 0 0\n4 9 9 0 0 0 0\n"
FLEET = "2\n 0 0 0 0\n 1 1 1 18\n 2 3 4 26\n2\n20 25 1.0 0 4\n30 35 1.1 0 1\n"
TRIPS = """\
NAME: again
TYPE: MTVRPTWR
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 3
VEHICLES: 1
CAPACITY: 10
SERVICE_TIME: 9
NODE_COORD_SECTION
1 0 0
2 20 20
3 30 40
DEMAND_SECTION
1 0
2 7
3 7
TIME_WINDOW_SECTION
1 0 900
2 10 200
3 0 300
RELEASE_TIME_SECTION
1 0
2 0
3 80
VEHICLES_RELOAD_DEPOT_SECTION
1 1
DEPOT_SECTION :
1
EOF
"""


def test_solomon(saved):
    instance = read(saved(SOLOMON))
    times = {"ready_s": 100, "deliver_by_s": 200, "return_by_s": 900, "service_s": 90}
    assert instance.sites[0] == Site(id="1", x=20, y=20, delivery_kg=10, **times)
    assert instance.distances[0].tolist() == [0, 28.2, 50]
    assert (instance.hospitals[0].max_drones, instance.drone.payload_kg) == (3, 20)


def test_multi_depot(saved):
    instance = read(saved(DEPOTS))
    assert [(h.id, h.x, h.max_drones) for h in instance.hospitals] == [("3", 0, 3), ("4", 9, 3)]
    assert instance.sites[0] == Site(id="1", x=1, y=1, delivery_kg=7, service_s=5, return_by_s=90)
    assert instance.distances[0, 2] == 2**0.5
    assert read(saved(DEPOTS.replace("90", "0"))).sites[0].return_by_s is None


def test_mixed_fleet(saved):
    instance = read(saved(FLEET))
    types = [(d.payload_kg, d.cost, d.per_m, d.available, d.max_trips) for d in instance.fleet]
    assert types == [(20, 25, 1.0, 4, 1), (30, 35, 1.1, 1, 1)]
    assert [site.delivery_kg for site in instance.sites] == [18, 26]


def test_multi_trip_and_its_solution_in_tenths(saved):
    instance = read(saved(TRIPS))
    times = {"deliver_by_s": 300, "return_by_s": 900, "service_s": 9, "release_s": 80}
    assert instance.sites[1] == Site(id="3", x=30, y=40, delivery_kg=7, **times)
    assert (instance.drone.max_trips, instance.hospitals[0].turnaround_s) == (None, 0)
    (point,) = read_front(saved("Route #1: 1 0 2\nRoute #2:\nCost: 1564\n"), instance)
    assert point.plan.duties == (Duty("1", [["2"], ["3"]]),) and point.cost == pytest.approx(156.4)
    assert read_front(saved("Route #1: 1 0 2\nCost 150\n"), instance)[0].cost == 150


def test_a_solution_takes_the_ids_of_its_instance(saved, refusal):
    instance, front = read(saved(SOLOMON)), read_front(saved("Route #1: 2\nRoute #2: 1 7\n"))
    assert front[0].plan[0] == Duty("1", [["3"]])
    duties = Duty("0", [["2"]]), Duty("0", [["1", "customer 7 of 2"]])
    assert fitted(front, instance)[0].plan.duties == duties
    assert "'x' is not the number" in refusal(saved("Route #1: 2 x"), read_front)
    several = read(saved(DEPOTS))
    assert "names no depot" in refusal(saved("Route #1: 2"), read_front, instance=several)


def test_a_route_limit_is_a_return_deadline(saved):
    text = CVRP.replace("DEPOT", "DISTANCE : 200\nSERVICE_TIME : 10\nSCALE : 100\nDEPOT")
    instance = read(saved(text.replace("EUC_2D", "EXACT_2D")))
    assert (instance.sites[0].return_by_s, instance.sites[0].service_s) == (200, 10)
    assert instance.distances[0, 1] == 2.5


@pytest.mark.parametrize(
    ("rounding", "length"), [(None, 1), ("nearest", 1), ("tenth", 1.4), ("none", 2**0.5)]
)
def test_rounding_is_chosen_or_said_to_matter(rounding, length, saved):
    notices = []
    assert read(saved(CVRP), rounding=rounding, on_notice=notices.append).distances[0, 2] == length
    assert any("--rounding none" in notice for notice in notices) == (rounding is None)


def test_a_rounding_that_wipes_out_the_distances_must_be_chosen(saved, refusal):
    path = saved(CVRP.replace("0 2.5", "0 0.25").replace("3 1 1", "3 0.6 0.8"))
    assert "--rounding none" in refusal(path)
    assert read(path, rounding="none").distances[0, 1] == 0.25
    assert read(path, rounding="nearest").distances[0, 1] == 0


def test_several_depots_each_have_their_vehicles(saved, refusal):
    text = (INPUTS / "inputs-2" / "two-bases.vrp").read_text().replace("VEHICLES: 2", "VEHICLES: 3")
    assert "each of the VEHICLES" in refusal(saved(text))
    instance = read(saved(text.replace("2 2\nDEPOT", "2 2\n3 2\nDEPOT")))
    assert [(h.id, h.max_drones) for h in instance.hospitals] == [("1", 1), ("2", 2)]
    assert "needs a VEHICLES_DEPOT" in refusal(
        saved(text.replace("VEHICLES_DEPOT", "DISPLAY_DATA"))
    )


def test_a_depots_service_time_is_refused(saved, refusal):
    assert "depot with its own service_s" in refusal(INPUTS / "inputs-3" / "loading.vrp")
    text = re.sub(r"(?m)^(\s*0(?: +\d+){5}) +0 *$", r"\1 20", SOLOMON)
    assert text != SOLOMON and "SERVICE TIME is not modelled" in refusal(saved(text))


def test_a_benchmark_raises_no_doubt(saved):
    assert not open_doubts(read(saved(CVRP), rounding="none"))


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
        (TRIPS.replace("CAPACITY", "DISTANCE : 200\nCAPACITY"), "DISTANCE"),
        (TRIPS.replace("VEHICLES: 1", "VEHICLES: 2"), "only some vehicles reload"),
        (CVRP.replace("CAPACITY", "RISK : 100\nCAPACITY"), "'RISK' is not modelled"),
        (SOLOMON[:-9], "truncated"),
        ("6" + DEPOTS[1:], "several depots with time windows"),
        (DEPOTS.replace("90 80", "90 70", 1), "depots of different"),
        (DEPOTS[:-14], "truncated"),
        (FLEET.replace("0 4\n", "1 4\n"), "least number of vehicles"),
        (FLEET[:-6], "truncated"),
        (CVRP.replace("DEPOT", "BACKHAUL_SECTION\n1 -1\nDEPOT"), "'BACKHAUL_SECTION' is not"),
        (CVRP.replace("2\n-1", "2\n3\n-1"), "a depot with its own delivery_kg"),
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
        *(SOLOMON, DEPOTS, FLEET, TRIPS),
    ],
    ids=["cheng", "cvrp", "vrpspd", "location", "solomon", "depots", "fleet", "trips"],
)
def test_a_damaged_benchmark_is_an_instance_or_an_input_error(text, survives_damage):
    survives_damage(text.encode(), read, rounds=120)


@needs_shared
def test_published_solutions_score_their_published_cost():
    solutions = sorted(SHARED.glob("publi*/*/*.sol"))
    assert solutions
    for path in solutions:
        instance = read(next(p for p in path.parent.glob(f"{path.stem}.???") if p != path))
        claimed = float(path.read_text().split("Cost")[1].strip(": ").split()[0])
        result = evaluate(instance, read_front(path, instance)[0].plan)
        scale = 10 if path.parent.name == "multi-trip" else 1
        assert result.feasible and result.cost * scale == pytest.approx(claimed), path.name


@needs_shared
@pytest.mark.parametrize("folder", ["public", "published"])
def test_every_published_instance_is_read_in_silence_and_within_reach(folder):
    with (SHARED / folder / "values.csv").open() as file:
        for row in csv.DictReader(file):
            instance = read(SHARED / folder / row["file"], on_notice=pytest.fail)
            assert unreachable(instance) == {}, row["file"]
