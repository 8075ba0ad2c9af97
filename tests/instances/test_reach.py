from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp import override, read
from dlrp.instances import reach
from dlrp.instances.editing import without_sites
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import unreachable
from support import SHARED, needs_shared

# The drone draws 1 kW whatever it carries: 100 s and 1/36 kWh each way.
ONE = Instance(
    drone=Drone(speed_m_s=10, alpha_kw_per_kg=0, beta_kw=1),
    hospitals=(Hospital(id="H", x=0, y=0),),
    sites=(Site(id="A", x=1000, y=0, delivery_kg=2, service_s=10),),
)
DETOUR = replace(
    ONE,
    sites=(Site(id="A", deliver_by_s=20), Site(id="B")),
    distances_m=[[0, 9000, 100], [100, 0, 9000], [100, 100, 0]],
)


@pytest.mark.parametrize(
    ("key", "enough", "too_little", "words"),
    [
        ("drone.payload_kg", 2, 1.9, "delivery of 2 kg is over the payload of 1.9 kg"),
        ("sites.pickup_kg", 5, 5.001, "pickup of 5.001 kg is over the payload of 5 kg"),
        ("drone.battery_kwh", 1 / 18, 0.05, "needs 0.06 kWh, and the battery has 0.05"),
        ("sites.deliver_by_s", 100, 99, "cannot start before 100 s, and is due by 99"),
        ("sites.return_by_s", 210, 209, "cannot be back before 210 s, and is due by 209"),
        ("hospitals.capacity_kg", 2, 1, "over the capacity of H, 1 kg"),
        ("hospitals.max_drones", 1, 0, "max_drones is 0"),
    ],
)
def test_each_limit_is_met_at_its_edge_and_explained_beyond(key, enough, too_little, words):
    assert unreachable(override(ONE, {key: enough})) == {}
    assert words in unreachable(override(ONE, {key: too_little}))["A"]


def test_waiting_counts_towards_the_return():
    late = override(ONE, {"sites.ready_s": 500, "sites.return_by_s": 600})
    assert "610 s" in unreachable(late)["A"]


@pytest.mark.parametrize("barred", [{"max_drones": 0}, {"capacity_kg": 1}])
def test_only_hospitals_that_can_send_the_load_count(barred):
    both = replace(ONE, hospitals=(Hospital(id="G", x=1000, y=0, **barred), *ONE.hospitals))
    assert unreachable(both) == {}
    assert "from H" in unreachable(override(both, {"sites.deliver_by_s": 50}))["A"]


def test_a_detour_can_save_a_site_unless_its_stepping_stone_is_lost():
    assert evaluate(DETOUR, Plan([Duty("H", [["B", "A"]])])).feasible
    assert unreachable(DETOUR) == {}
    assert list(unreachable(override(DETOUR, {"sites.B.pickup_kg": 9}))) == ["A", "B"]
    assert list(unreachable(override(DETOUR, {"sites.B.return_by_s": 1}))) == ["A", "B"]


@pytest.mark.parametrize("path_work", [reach._PATH_WORK, 0])
def test_it_agrees_with_trying_every_plan(path_work, monkeypatch):
    monkeypatch.setattr(reach, "_PATH_WORK", path_work)
    named = 0
    for seed in range(150):
        slower = {"drone.speed_m_s": (3, 5, 8)[seed % 3]}
        instance = override(random_instance(seed, sites=3), slower)
        found = unreachable(instance)
        named += bool(found)
        assert not (found and true_front(instance))
        if instance.distances_m is None:
            ids = {site.id for site in instance.sites}
            assert set(found) == {
                k for k in ids if not true_front(without_sites(instance, ids - {k}))
            }
    assert named > 20


def test_checking_leaves_the_full_matrix_uncomputed():
    spots = np.random.default_rng(0).uniform(0, 0.2, (600, 2))
    instance = Instance(
        hospitals=[
            Hospital(id=f"H{k}", lat=a / 9, lon=b / 9) for k, (a, b) in enumerate(spots[:60])
        ],
        sites=[Site(id=f"S{k}", lat=a, lon=b) for k, (a, b) in enumerate(spots[60:])],
    )
    found = unreachable(instance)
    assert "distances" not in vars(instance)
    reach_m = 0.6 * 3600 / (0.217 * 5 + 0.185) * 12 / 2
    beyond = np.flatnonzero(instance.distances[:60, 60:].min(axis=0) > reach_m)
    assert list(found) == [f"S{k}" for k in beyond] and 0 < len(found) < 540


@needs_shared
def test_the_outskirts_of_valencia_are_named_with_their_energy():
    found = unreachable(read(SHARED / "valencia" / "valencia-with-outskirts.csv"))
    assert [name.split()[-1] for name in found] == ["Perellonet", "Palmar"]
    assert all("kWh, and the battery has 0.6" in reason for reason in found.values())
