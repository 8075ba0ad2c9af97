"""``--certificate`` and ``dlrp check``, as a user meets them."""

import gzip
import json
import time
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.cli.app import app
from dlrp.mip import trips
from dlrp.mip.certificate.writer import Certificate
from support import REFERENCE, assert_exact, reference, reference_plans

SMALL = REFERENCE / "epn-6-1.json"
INSTANCE, TRUTH = reference("epn-6-1")
QUICK = {"formulation": "trips", "warm_start": False, "threads": 1, "certificate": "proof.json"}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def saved(part):
    """A document of the certificate, as a file of its own."""
    (path := Path(f"{part}.json")).write_text(
        json.dumps(json.loads(Path("proof.json").read_text())[part])
    )
    return path


def test_solve_writes_a_certificate_of_the_front_that_it_saves():
    run("solve", SMALL, "--certificate", "proof.json.gz", "--out", "out.json")
    document = json.loads(gzip.decompress(Path("proof.json.gz").read_bytes()))
    assert document["front"] == json.loads(Path("out.json").read_text())
    assert document["front"]["run"]["options"]["formulation"] == "trips"
    assert_exact(INSTANCE, dlrp.read_front("out.json"), TRUTH)
    assert "2 of 2 points proven" in run("check", "proof.json.gz").stdout
    document["front"]["points"][1]["cost_bound"] += 1
    Path("false.json").write_text(json.dumps(document))
    assert "point 2: its cost_bound" in run("check", "false.json", status=1).stdout
    assert "dlrp-front/1" in run("check", "out.json", status=2).stderr


def test_check_prints_its_source_or_asks_for_a_file():
    assert run("check", "--source").stdout.startswith('"""Check a dlrp certificate')
    run("check", status=2)
    assert "No such file" in run("check", "absent.json", status=2).stderr


def test_verify_certifies_the_feasible_plans_among_others():
    best = reference_plans("epn-6-1")[0]
    alone = dlrp.Plan(tuple(dlrp.Duty("H1", ((site.id,),)) for site in INSTANCE.sites))
    given = [dlrp.Point(*TRUTH[0], best), dlrp.Point(1, 1, alone), dlrp.Point(1, 1, dlrp.Plan(()))]
    given += [dlrp.Point(1e5, 1e4), dlrp.Point(1, 1e4)]
    front = dlrp.Front("theirs", "heuristic", tuple(given))
    result = dlrp.verify(INSTANCE, front, certificate="proof.json")
    assert [point.proven for point in result] == [True, False, False, False, False]
    assert result.better and result[3].cost_bound == pytest.approx(TRUTH[0][0], abs=0.01)
    assert "Status verified" in dlrp.check("proof.json").text


def test_inherited_proofs_are_made_again():
    earlier = dlrp.solve(INSTANCE, **QUICK)
    front = dlrp.verify(INSTANCE, earlier, reference=earlier, certificate="again.json")
    assert all(point.proven for point in front) and not front.run["inherited_proofs"]
    assert not front.notes and dlrp.check("again.json")


def test_the_front_claims_no_more_than_the_certificate_shows(monkeypatch):
    prove = trips.prove

    def with_no_time_for_a_transcript(instance, budget, transcript=None, **options):
        budget = budget.part(0) if transcript else budget
        return prove(instance, budget=budget, transcript=transcript, **options)

    monkeypatch.setattr(trips, "prove", with_no_time_for_a_transcript)
    front = dlrp.solve(INSTANCE, **QUICK)
    assert front.status == "partial" and len(front) == 2 and not any(p.proven for p in front)
    assert "certificate was not finished" in front.notes[0] and dlrp.check("proof.json")


@pytest.mark.parametrize(
    "changes",
    [
        {"sites.S2.delivery_kg": 9},
        {"drone.battery_kwh": 0.05},
        {"hospitals.capacity_kg": 2.5},
        {"max_open_hospitals": 0},
        {"hospitals.min_drones": 4},
    ],
    ids=str,
)
def test_having_no_plan_is_certified(changes, monkeypatch):
    monkeypatch.setattr("dlrp.bridge.remedies.find", lambda *_: None)
    assert dlrp.solve(dlrp.override(INSTANCE, changes), **QUICK).status == "infeasible"
    assert "Status infeasible" in dlrp.check("proof.json").text
    document = json.loads(Path("proof.json").read_text())
    Path("proof.json").write_text(
        json.dumps(document | {"instance": json.loads(SMALL.read_text())})
    )
    assert not dlrp.check("proof.json")


def test_skipped_sites_are_named():
    heavy = dlrp.override(INSTANCE, {"sites.S2.delivery_kg": 9})
    assert dlrp.solve(heavy, serve_most=True, **QUICK).status == "exact"
    assert "only the served sites. Skipped: ['S2']" in dlrp.check("proof.json").text


def on_the_globe(place):
    return replace(place, x=None, y=None, lat=39 + place.y / 1e5, lon=place.x / 1e5)


@pytest.mark.parametrize("geometry", ["zones", "degrees"])
@pytest.mark.parametrize("wind", [None, dlrp.Wind(3, 250)])
def test_geometry_is_carried_and_said_to_be_given(geometry, wind):
    changes = {"no_fly": [dlrp.Zone("mast", centre=(2500, 2500), radius_m=350)]}
    if geometry == "degrees":
        changes = {k: [*map(on_the_globe, getattr(INSTANCE, k))] for k in ("hospitals", "sites")}
    instance = replace(INSTANCE, wind=wind, **changes)
    assert dlrp.solve(instance, **QUICK).status == "exact"
    assert "geometry is taken as given" in dlrp.check("proof.json").text
    assert (dlrp.read(saved("instance")).distances == instance.distances).all()
    assert dlrp.read_front(saved("front")).status == "exact"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["solve", SMALL, "--formulation", "compact"], "only the trips formulation"),
        (["solve", SMALL, "--method", "heuristic"], "proves nothing"),
        (["solve", SMALL, "--out", "proof.json"], "overwrite"),
        (["verify", SMALL, REFERENCE / "epn-6-1.front.json", "--check-only"], "no certificate"),
    ],
)
def test_a_run_that_cannot_have_a_certificate_is_refused_at_once(words, complaint):
    assert complaint in run(*words, "--certificate", "proof.json", status=2).stderr
    assert not Path("proof.json").exists()


@pytest.mark.parametrize("moment", ["proof", "file"])
@pytest.mark.parametrize("earlier", [False, True])
def test_ctrl_c_keeps_the_bounds_and_an_earlier_certificate(monkeypatch, moment, earlier):
    if earlier:
        dlrp.solve(INSTANCE, **QUICK)

    def interrupt(*_):
        raise KeyboardInterrupt

    def prove_until_stopped(certificate, budget, **options):
        while not budget.spent:
            time.sleep(0.01)

    def on_progress(line):
        if moment == "proof" and "certificate" in line:
            interrupt()

    if moment == "proof":
        monkeypatch.setattr(Certificate, "prove", prove_until_stopped)
    else:
        monkeypatch.setattr(Certificate, "write", interrupt)
    with pytest.raises(dlrp.Interrupted) as stop:
        dlrp.solve(INSTANCE, on_progress=on_progress, **QUICK)
    assert_exact(INSTANCE, stop.value.front, TRUTH)
    assert "certificate" in stop.value.front.notes[-1]
    if earlier or moment == "proof":
        verdict = dlrp.check("proof.json")
        assert verdict and ("Status exact" in verdict.text) == earlier
