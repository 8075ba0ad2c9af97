"""Files as the releases saved them. They must open for ever, so never edit or regenerate them."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from dlrp import read, read_front
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site, Wind, Zone
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point

FOLDER = Path(__file__).parent / "version_1"
HOME = {"opening_cost": 50, "turnaround_s": 60, "max_drones": 3, "capacity_kg": 9.5}
TIMES = {"ready_s": 70, "deliver_by_s": 900, "return_by_s": 1500, "service_s": 30}
FULL = Instance(
    name="every field",
    drone=Drone(4, 10, None, 2, 0.2, 0.5, 2),
    costs=Costs(100, 0.25, 720),
    hospitals=(Hospital(id="Hôpital", x=0, y=0, **HOME),),
    sites=(Site(id="007", x=300, y=400, delivery_kg=2, pickup_kg=1, **TIMES),),
    distances_m=[[0, 500], [600, 0]],
)


@pytest.mark.parametrize("name", ["full.json", "full.xlsx"])
def test_an_instance_with_every_field_opens(name):
    assert read(FOLDER / name) == FULL


def test_a_table_with_every_field_opens():
    assert read(FOLDER / "full.csv") == replace(FULL, distances_m=None)


def test_the_fingerprint_that_saved_proofs_carry_is_stable():
    assert FULL.fingerprint == "44621414e7646f0e428c335ae308fbfafb20afb2a5eb17ab1986e427c22de9bb"


def test_the_defaults_of_the_format_are_stable():
    instance = read(FOLDER / "least.json")
    assert instance.name == "least"
    assert instance.drone == Drone(5, 12, 0.6, 5, 0.217, 0.185, None)
    assert instance.costs == Costs(500, 0.5, 360)
    assert list(vars(instance.hospitals[0]).values())[5:9] == [500, 150, None, None]
    assert list(vars(instance.sites[0]).values())[5:11] == [0, 0, 0, None, None, 0]
    assert instance.distances[0, 1] == pytest.approx(6_378_137 * math.radians(0.01), abs=1e-6)


def test_a_front_with_every_field_opens():
    plan = Plan((Duty("Hôpital", (("007",),)),))
    assert read_front(FOLDER / "full.front.json") == Front(
        instance="every field",
        status="verified",
        objective="cost",
        points=(
            Point(451.2, 160, plan, True, 451.2, True),
            Point(1, 2, None, False, math.inf, False, ("impossible",), (("007", "007"),)),
        ),
        lower_bound_curve=BoundCurve([(159.99, math.inf), (math.inf, 451.2)]),
        better=(Point(451.2, 160, plan),),
        skipped=("far",),
        notes=("A note.",),
        indicators={"hypervolume": 0.5},
        run={"seed": 1, "options": {"resolution": 0.01}},
    )


SECOND = FOLDER.with_name("version_2")
OPERATION = Instance(
    name="every later field",
    drones=(
        Drone(2, 20, range_km=40, loaded_range_km=30, reserve=0.2, available=3, id="light"),
        Drone(None, takeoff_s=45, cost=900, per_m=0.125, id="heavy"),
    ),
    hospitals=(
        Hospital(id="Hôpital", lat=47.125, lon=-1.5, min_drones=1, **HOME),
        Hospital(id="=B", lat=47.2, lon=-1.625),
    ),
    sites=(
        Site(id="007", lat=47.15, lon=-1.55, delivery_kg=1.125, release_s=60, **TIMES),
        Site(id="NA", lat=47.16, lon=-1.6, pickup_kg=1, deliver_by_s=12_600, hospitals=("=B",)),
    ),
    wind=Wind(5, 315),
    start_time="22:00",
    max_open_hospitals=2,
)
LEGS = [[0 if i == j else 20_000.5 for j in range(4)] for i in range(4)]
LEGS[0][2:] = math.inf, 1e12
SAVED = {
    "full.csv": OPERATION,
    "full.xlsx": replace(OPERATION, distances_m=LEGS),
    "matrix.json": replace(OPERATION, distances_m=LEGS),
    "zones.json": replace(
        OPERATION,
        no_fly=(
            Zone("mast", centre=(-1.52, 47.14), radius_m=300),
            Zone("field", polygon=((-1.58, 47.15), (-1.57, 47.15), (-1.57, 47.17))),
        ),
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_an_instance_of_the_second_version_opens_whole(name):
    fingerprints = json.loads((SECOND / "fingerprints.json").read_text())
    assert read(SECOND / name) == SAVED[name]
    assert read(SECOND / name).fingerprint == fingerprints[name]
