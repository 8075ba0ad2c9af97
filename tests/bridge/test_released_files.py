"""What the releases saved must open for ever, so never edit or regenerate ``released``."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import dlrp
from dlrp.bridge.studies import batch
from dlrp.instances.io.checksum import sealed

FOLDER = Path(__file__).parent / "released"
COSTS = pytest.approx([5724.32, 6374.62], abs=0.01)


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["first.front.json", "second/front.json", "second/verified.json"])
def test_a_front_opens_whole_and_may_be_resumed(name):
    front = dlrp.read_front(name)
    assert [point.cost for point in front] == COSTS and all(point.proven for point in front)
    assert not any(point.violations for point in dlrp.verify("day.json", name, check_only=True))
    assert dlrp.solve("day.json", start=name).run["starting_plans"] == 2
    dlrp.write_front(front, name)
    assert dlrp.read_front(name) == front


def test_a_proof_of_the_second_release_is_inherited():
    front = dlrp.solve("day.json", start="second/front.json")
    assert front.status == "exact" and front.run["inherited_proofs"]


def test_but_not_around_polygon_zones():
    zone = dlrp.Zone("field", polygon=[(1, 1), (9, 1), (9, 9)])
    instance, saved = replace(dlrp.read("day.json"), no_fly=[zone]), "second/front.json"
    old = dlrp.read_front(saved)
    old = sealed(replace(old, run={**old.run, "instance_hash": instance.fingerprint}))
    front = dlrp.solve(instance, start=old)
    assert not front.run["inherited_proofs"] and "polygon zones" in front.notes[0]


def test_a_certificate_still_holds():
    verdict = dlrp.check("second/proof.json.gz")
    assert verdict and "2 of 2 points proven" in verdict.text


def test_a_study_of_the_second_release_resumes(monkeypatch):
    monkeypatch.chdir("second")
    monkeypatch.setattr(batch, "run_locally", lambda *_: pytest.fail("a run was made again"))
    monkeypatch.setattr(batch, "save_chart", lambda chart, stem: None)
    monkeypatch.setattr(batch.OwnSolver, "load", lambda self: None)
    runs = dlrp.study.algorithms(
        "../day.json", algorithms="mine.py:alone", seeds=1, references="front.json", out="study"
    )
    assert runs["best_cost"][0] == pytest.approx(9404.2, abs=0.1)
    assert runs["reference"][0] == "exact" and not Path("study/previous").exists()
