"""Without a plan: the reasons, the remedies as printed, and serving the most sites."""

import json
import shlex
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from typer.testing import CliRunner

import dlrp
from brute_force import random_instance, true_front
from dlrp.bridge import serving
from dlrp.cli.app import app
from dlrp.instances.editing import without_sites
from support import assert_exact

SITES = [
    dlrp.Site(id=name, x=x, y=y, delivery_kg=2, pickup_kg=0.5, service_s=30)
    for name, x, y in [("A", 0, 1200), ("St B", 1200, 0), ("C", -1200, 0), ("D", 0, -1300)]
]
HOSPITALS = [dlrp.Hospital(id="North", x=0, y=100), dlrp.Hospital(id="South", x=0, y=-100)]
TOWN = dlrp.Instance(hospitals=HOSPITALS, sites=SITES)
TYPES = [dlrp.Drone(id="light", payload_kg=2), dlrp.Drone(id="heavy", payload_kg=3)]
CAUSES = {
    "max_drones": "hospitals.max_drones=1 sites.deliver_by_s=150",
    "hospitals.North.max_drones": "hospitals.North.max_drones=0 sites.A.hospitals=North",
    "min_drones": "hospitals.min_drones=3",
    "max_open_hospitals": "max_open_hospitals=1 sites.A.hospitals=North sites.D.hospitals=South",
    "available": "drone.available=1 sites.deliver_by_s=150",
    "max_trips": "drone.available=1 drone.max_trips=1 hospitals.max_drones=1 max_open_hospitals=1",
    "capacity_kg": "hospitals.capacity_kg=3",
    "deliver_by_s": "sites.C.deliver_by_s=30",
    "return_by_s": "sites.C.return_by_s=500 sites.C.release_s=400",
    "battery_kwh": "drone.battery_kwh=0.1 drone.reserve=0.2",
    "range_km": "drone.range_km=2.3 drone.loaded_range_km=2",
    "payload_kg": "sites.A.delivery_kg=6.5",
    "drones.heavy.available": "drones.heavy.available=0 sites.A.delivery_kg=3",
}


def run(*words, status):
    result = CliRunner().invoke(app, list(words), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def assert_remedies_hold(instance, front):
    assert front.remedies
    for remedy in front.remedies:
        changed = without_sites(dlrp.override(instance, remedy.overrides), remedy.skipped)
        assert dlrp.evaluate(changed, remedy.plan).feasible


@pytest.mark.parametrize("cause", CAUSES)
def test_each_printed_remedy_gives_a_plan(cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mixed = dlrp.Instance(hospitals=HOSPITALS, sites=SITES, drones=TYPES)
    dlrp.write(mixed if cause.startswith("drones") else TOWN, "my town.json")
    changes = [word for change in CAUSES[cause].split() for word in ("--set", change)]
    printed = run("solve", "my town.json", *changes, "--out", "f.json", status=1).stdout
    front = dlrp.read_front("f.json")
    assert front.status == "infeasible" and front.notes
    assert any(key.endswith(cause) for remedy in front.remedies for key in remedy.overrides)
    given = dict(change.split("=") for change in CAUSES[cause].split())
    assert_remedies_hold(dlrp.read("my town.json", overrides=given), front)
    commands = [shlex.split(line)[1:] for line in printed.splitlines() if "dlrp solve" in line]
    assert len(commands) == len(front.remedies)
    for words in commands:
        assert json.loads(run(*words, "--json", status=0).stdout)["points"]


def test_remedies_ask_for_no_more_than_is_needed():
    front = dlrp.solve(dlrp.override(TOWN, {"hospitals.capacity_kg": 3.5}))
    assert "8" in front.notes[0] and "7" in front.notes[0], "the sums"
    more, fewer = front.remedies
    assert sorted(more.overrides.values()) == [4, 4]
    assert (len(fewer.skipped), fewer.overrides) == (2, {})
    late = dlrp.solve(dlrp.override(TOWN, {"sites.A.deliver_by_s": 1})).remedies[0]
    assert late.overrides == {"sites.A.deliver_by_s": np.ceil(1100 / 12)}


def test_two_causes_at_once_get_one_remedy_for_both():
    instance = dlrp.override(TOWN, {"sites.A.deliver_by_s": 1, "sites.D.delivery_kg": 7})
    both, skipping = dlrp.solve(instance).remedies
    assert set(both.overrides) == {"sites.A.deliver_by_s", "drone.payload_kg"} and not both.skipped
    assert skipping.skipped == ("A", "D")


def test_a_search_that_finds_nothing_leaves_time_for_remedies():
    instance = dlrp.override(TOWN, {"drone.available": 3, "sites.deliver_by_s": 220})
    dlrp.solve(instance)  # loads the search for remedies
    front = dlrp.solve(instance, method="heuristic", time_limit=1.5, threads=1)
    assert (front.status, front.run["state"]) == ("unknown", "timed out")
    assert_remedies_hold(instance, front)


def most_priority(instance):
    ids = [site.id for site in instance.sites]
    fewer = (
        without_sites(instance, gone) for n in range(len(ids)) for gone in combinations(ids, n)
    )
    served = (part for part in sorted(fewer, key=priority_of, reverse=True) if true_front(part))
    return next(map(priority_of, served), 0)


def priority_of(instance):
    return sum(site.priority for site in instance.sites)


@pytest.mark.parametrize("seed", range(12))
def test_serve_most_serves_as_much_priority_as_brute_force(seed):
    instance = random_instance(seed, sites=5, operations=True)
    changes = {"drones.available": 1, "hospitals.capacity_kg": 3}
    changes |= {f"sites.S{k}.priority": (1.0001, 2.5, 400)[k] for k in range(seed % 4)}
    instance = dlrp.override(instance, changes)
    front = dlrp.solve(instance, serve_most=True, warm_start=seed % 3 == 0, accept="short-legs")
    served = without_sites(instance, front.skipped)
    assert (priority_of(served) if front.points else 0) == pytest.approx(most_priority(instance))
    assert_exact(served, front, true_front(served))


def test_serve_most_keeps_an_emergency_and_lets_the_others_go():
    heavy = {"sites.A.delivery_kg": 4, "sites.A.priority": 10}
    stock = {"hospitals.North.capacity_kg": 4, "hospitals.South.capacity_kg": 0}
    for options in ({}, {"method": "heuristic", "generations": 20}):
        front = dlrp.solve(dlrp.override(TOWN, heavy | stock), serve_most=True, **options)
        assert front.skipped == ("St B", "C", "D")
        assert front.run["largest_set_proven"] == (not options) == (front.status == "exact")


@pytest.mark.parametrize(
    ("change", "skipped", "choosing_share", "status"),
    [
        ("sites.A.delivery_kg=9", 1, 0.5, "exact"),
        ("hospitals.capacity_kg=3", 2, 0.5, "exact"),
        ("hospitals.capacity_kg=3", 3, 0.0, "partial"),
    ],
)
def test_serve_most_is_exact_only_if_no_larger_set_can_be_served(
    change, skipped, choosing_share, status, tmp_path, monkeypatch
):
    monkeypatch.setattr(serving, "CHOOSING_SHARE", choosing_share)
    dlrp.write(TOWN, town := tmp_path / "town.json")
    (start := tmp_path / "start.json").write_text(
        '[{"plan": [{"hospital": "North", "trips": [["C"]]}]}]'
    )
    out, proof = tmp_path / "front.json", tmp_path / "proof.json"
    words = ["--set", change, "--start", str(start)]
    words += ["--serve-most", "--out", str(out), "--certificate", str(proof)]
    screen = run("solve", str(town), *words, status=0).stdout
    front = dlrp.read_front(out)
    assert (len(front.skipped), front.status) == (skipped, status)
    assert ("a larger set of sites is not ruled out" in screen) == (status == "partial")
    assert f"Status {status}" in dlrp.check(proof).text


def test_such_a_front_verifies_only_when_asked_and_resumes_with_its_proofs():
    instance = dlrp.override(TOWN, {"hospitals.capacity_kg": 3})
    front = dlrp.solve(instance, serve_most=True)
    assert all(point.violations for point in dlrp.verify(instance, front, check_only=True))
    checked = dlrp.verify(instance, front, serve_most=True)
    assert checked.skipped == front.skipped and "Accepted as skipped" in checked.notes[0]
    assert all(point.proven and not point.violations for point in checked)
    resumed = dlrp.solve(instance, serve_most=True, start=front, seed=5)
    assert resumed.run["inherited_proofs"] and resumed.skipped == front.skipped
    with pytest.raises(dlrp.InputError, match="not a site"):
        dlrp.verify(instance, replace(front, skipped=("Z",)), serve_most=True)
