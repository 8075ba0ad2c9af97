"""Instances made in Python: validation, distances, changed copies, the generator and examples."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from brute_force import true_front
from dlrp import example_names, generate, override, read
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan

HOME, NEAR = Hospital(id="H", x=0, y=0), Site(id="A", x=300, y=400, delivery_kg=1)
TINY = Instance(hospitals=(HOME,), sites=(NEAR, Site(id="B.1", x=0, y=900)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sites": ()}, "no sites"),
        ({"hospitals": ()}, "no hospitals"),
        ({"sites": (NEAR, NEAR)}, "'A' is repeated"),
        ({"sites": (replace(NEAR, id="H"),)}, "'H' is repeated"),
        ({"sites": (replace(NEAR, id=7),)}, "must be text"),
        ({"sites": (replace(NEAR, id="\x1b[2J"),)}, "control character"),
        ({"sites": (replace(NEAR, pickup_kg=-1),)}, "site 'A', pickup_kg: -1 is negative"),
        ({"sites": (replace(NEAR, x=math.nan),)}, "x: nan is not a finite"),
        ({"sites": (replace(NEAR, x=1e200),)}, "too large"),
        ({"sites": (replace(NEAR, deliver_by_s=math.inf),)}, "no limit"),
        ({"sites": (replace(NEAR, y=None),)}, "y: is missing"),
        ({"sites": (Site(id="A"),)}, "no position"),
        ({"sites": (Site(id="A", lat=1, lon=1),)}, "has lat/lon, but others have x/y"),
        ({"sites": (replace(NEAR, lat=1, lon=1),)}, "both"),
        ({"sites": (HOME,)}, "expected a Site"),
        ({"hospitals": (replace(HOME, max_drones=1.5),)}, "whole number"),
        ({"drone": Drone(speed_m_s=0)}, "speed_m_s"),
        ({"drone": Drone(battery_kg=True)}, "not a number"),
        ({"distances_m": np.zeros((2, 3))}, "is 2 x 3, but 3 places need 3 x 3"),
        ({"distances_m": [[0, 1, 1], [0]]}, "3 rows of 3 numbers"),
        ({"distances_m": -np.eye(3)}, "row 2, column 2"),
    ],
)
def test_a_bad_value_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        replace(TINY, **change)


def test_numpy_values_and_lists_give_the_same_instance():
    site = Site(id=np.str_("A"), x=np.int64(300), y=np.float32(400), delivery_kg=1)
    made = replace(TINY, hospitals=[replace(HOME, x=-0.0)], sites=[site, TINY.sites[1]])
    assert made == TINY and hash(made) == hash(TINY)
    assert type(replace(TINY, drone=Drone(max_trips=2.0)).drone.max_trips) is int


@pytest.mark.parametrize(
    ("lat", "lon", "spread"),
    [(0, 0, 0.5), (39, -0.4, 0.1), (-60, 179.5, 1), (88, 0, 1), (0, 0, 80)],
)
def test_distances_are_geodesics_to_a_micrometre(lat, lon, spread):
    spots = np.random.default_rng(1).uniform(-spread, spread, (40, 2)) + (lat, lon)
    spots[:, 1] = (spots[:, 1] + 180) % 360 - 180
    sites = [Site(id=str(k), lat=a, lon=b) for k, (a, b) in enumerate(spots)]
    instance = Instance(hospitals=(Hospital(id="H", lat=lat, lon=lon),), sites=sites)
    tail, head = spots[np.indices((40, 40)).reshape(2, -1)]
    truth = Geod(ellps="WGS84").inv(tail[:, 1], tail[:, 0], head[:, 1], head[:, 0])[2]
    assert instance.distances[1:, 1:].ravel() == pytest.approx(truth, rel=0, abs=1e-6)
    assert not instance.distances.diagonal().any()
    block = instance.distances_between(slice(3, 4), slice(7, 8))
    assert block[0, 0] == pytest.approx(instance.distances[3, 7], rel=0, abs=1e-9)


def test_overrides_reach_the_drone_every_place_or_one():
    changes = {
        "drone.speed_m_s": "54 km/h",
        "drone.battery_kwh": "none",
        "costs.per_m": 2,
        "hospitals.max_drones": "4",
        "sites.pickup_kg": "0,5",
        "sites.B.1.pickup_kg": "2",
    }
    changed = override(TINY, changes)
    assert (changed.drone.speed_m_s, changed.drone.battery_kwh) == (15, None)
    assert (changed.costs.per_m, changed.hospitals[0].max_drones) == (2, 4)
    assert [site.pickup_kg for site in changed.sites] == [0.5, 2]
    assert TINY.drone.speed_m_s == 12 and changed.fingerprint != TINY.fingerprint


def test_every_bad_override_is_named():
    changes = {
        "drone.speed": 1,
        "battery_kwh": 1,
        "sites.Z.pickup_kg": 1,
        "drone.speed_m_s": "0",
        "sites.ready_s": "1,200",
        "costs.drone": "none",
    }
    with pytest.raises(InputError) as caught:
        override(TINY, changes)
    words = ["'drone.speed_m_s'?", "'drone.battery_kwh'?", "no site 'Z'", "small", "ambig", "needs"]
    assert all(word in fault for word, fault in zip(words, caught.value.faults, strict=True))


def test_dropping_a_site_drops_its_row_and_column():
    instance = replace(TINY, distances_m=np.arange(9).reshape(3, 3))
    assert without_sites(instance, ["A"]).distances.tolist() == [[0, 2], [6, 8]]
    for ids, words in ((["H"], "not a site"), (["A", "B.1"], "no site would be left")):
        with pytest.raises(InputError, match=words):
            without_sites(instance, ids)


def test_the_generator_is_seeded_and_follows_the_papers_sizes():
    assert generate(10, seed=1) == generate(10, seed=1)
    assert generate(10, seed=1).sites != generate(10, seed=2).sites
    assert generate(10, seed=1).sites == read("town-10").sites
    assert [len(generate(n).hospitals) for n in (1, 10, 20, 80)] == [2, 2, 3, 9]
    sites = generate(1000).sites
    assert np.mean([site.delivery_kg for site in sites]) == pytest.approx(1.11, abs=0.04)
    assert np.mean([site.pickup_kg for site in sites]) == pytest.approx(0.56, abs=0.04)
    assert all(300 <= site.return_by_s - site.deliver_by_s <= 900 for site in sites)


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_instance_is_feasible_even_from_one_hospital(seed):
    instance = generate(60, hospitals=1, seed=seed)
    assert evaluate(instance, Plan(Duty("H1", [[site.id]]) for site in instance.sites)).feasible


@pytest.mark.parametrize("arguments", [(0,), (2.5,), ("5",), (5, 0), (5, 2, -1)])
def test_the_generator_refuses_bad_counts(arguments):
    with pytest.raises(InputError, match="whole number"):
        generate(*arguments)


def test_the_generator_keeps_to_the_limit():
    with pytest.raises(TooLargeError):
        generate(10**9)


def test_the_examples_open_by_name(refusal):
    assert [len(read(name).sites) for name in example_names()] == [4, 6, 10, 16, 20, 24, 30, 50, 80]
    assert read("city-20").sites[0].lat is not None
    assert len(true_front(read("town-6"))) > 1
    assert "did you mean 'town-6'" in refusal("town6")
