"""A user's own algorithm in ``solve`` and in a study, well behaved or not."""

import threading

import pytest

import dlrp
from dlrp.bridge import own_algorithm
from dlrp.bridge.studies import batch, jobs
from support import assert_exact, reference, reference_plans

INSTANCE, TRUTH = reference("epn-5-1")
PLANS = reference_plans("epn-5-1")
BROKEN = dlrp.Plan([dlrp.Duty("H1", [["S1"]])])
SOURCE = """
import os, re
import dlrp

def alone(instance, seed, time_limit):
    print("chatter")
    return [dlrp.Plan([dlrp.Duty("H2", [[site.id]]) for site in instance.sites])]

def raises(instance, seed, time_limit):
    return 1 / 0

def dies(instance, seed, time_limit):
    os._exit(7)

def hangs(instance, seed, time_limit):
    re.match("(a*)*b", "a" * 99)
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_the_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SOURCE)
    monkeypatch.setattr(batch, "save_chart", lambda chart, stem: None)
    monkeypatch.setattr(
        batch, "run_locally", lambda todo, count: ((job, jobs.perform(job)) for job in todo)
    )


def test_a_plain_function_gets_the_seed_and_the_limit_and_its_plans_are_checked():
    calls = []

    def mine(*arguments):
        calls.append(arguments)
        return [BROKEN, *PLANS]

    front = dlrp.solve(INSTANCE, algorithm=mine, seed=4, time_limit=30)
    assert calls == [(INSTANCE, 4, pytest.approx(30, abs=1))]
    assert (front.status, [point.plan for point in front]) == ("heuristic", PLANS)
    assert (front.run["options"]["algorithm"], front.run["broken_plans"]) == ("mine", 1)
    assert "rule 1" in front.notes[0]
    assert_exact(INSTANCE, dlrp.solve(INSTANCE, algorithm=mine, method="exact"), TRUTH)


@pytest.mark.usefixtures("surviving")
def test_what_a_generator_yields_before_it_fails_is_kept():
    def mine(instance, seed, time_limit):
        yield PLANS[0]
        yield PLANS
        raise RuntimeError("tired")

    front = dlrp.solve(INSTANCE, algorithm=mine)
    assert (len(front), front.run["state"]) == (2, "failed")
    assert "RuntimeError: tired (test_own_algorithm.py, line" in front.notes[0]


@pytest.mark.parametrize(
    ("result", "cause"),
    [(None, "list of dlrp.Plan"), ([[1, 2]], "list of dlrp.Plan"), ([BROKEN], "broken")],
)
@pytest.mark.usefixtures("surviving")
def test_a_useless_result_is_reported(result, cause):
    front = dlrp.solve(INSTANCE, algorithm=lambda *_: result)
    assert (front.status, front.run["state"]) == ("unknown", "failed") and cause in front.notes[0]


@pytest.mark.usefixtures("surviving")
def test_a_function_that_overruns_is_left_behind(monkeypatch):
    monkeypatch.setattr(own_algorithm, "OVERRUN_SECONDS", 0.05)
    release = threading.Event()
    front = dlrp.solve(INSTANCE, algorithm=lambda *_: release.wait(60), time_limit=0.2)
    release.set()
    assert front.status == "unknown" and "overran" in front.notes[0]


def test_a_module_of_a_package_in_the_current_folder(tmp_path, capfd):
    (tmp_path / "package").mkdir()
    (tmp_path / "mine.py").rename(tmp_path / "package" / "mine.py")
    assert len(dlrp.solve(INSTANCE, algorithm="package.mine:alone")[0].plan) == 5
    assert capfd.readouterr() == ("", "chatter\n")


@pytest.mark.parametrize("name", ["absent.py:alone", "absent:alone", "mine.py:absent", "mine:re"])
def test_a_wrong_name_is_refused_before_any_run(tmp_path, name):
    with pytest.raises(dlrp.InputError, match="absent|not a function"):
        dlrp.study.algorithms(INSTANCE, algorithms=[name], out="out")
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("surviving")
def test_in_a_study_a_bad_algorithm_costs_only_its_own_run(tmp_path):
    names = [f"mine.py:{name}" for name in ("raises", "dies", "hangs", "alone")]
    options = {"seeds": 1, "time_limit": 0.2, "references": dlrp.solve(INSTANCE), "out": "out"}
    plans = [BROKEN, *PLANS]
    runs = dlrp.study.algorithms(INSTANCE, algorithms=[*names, lambda *_: plans], **options)
    assert list(runs["algorithm"]) == [*names, "<lambda>"]
    assert list(runs["status"]) == ["failed"] * 3 + ["heuristic"] * 2
    causes = ["ZeroDivisionError", "status 7", "overran", "", "broken"]
    assert all(cause in error for cause, error in zip(causes, runs["error"], strict=True))
    assert runs["gap"][3] > 0.1 and runs["gap"][4] == pytest.approx(0, abs=1e-6)


def test_an_edited_file_is_another_algorithm(tmp_path):
    def key():
        return jobs.Job("search", INSTANCE, {"algorithm": "mine:alone"}).key

    before = key()
    assert key() == before
    (tmp_path / "mine.py").write_text(SOURCE.replace("H2", "H1"))
    assert key() != before


@pytest.mark.parametrize(
    "line",
    [
        "import helper",
        "def later():\n    from helper import deep",
        "import importlib\nimportlib.import_module('helper')",
    ],
)
@pytest.mark.parametrize("name", ["mine:alone", "mine.py:alone"])
def test_an_edit_to_a_module_that_it_imports_makes_another_algorithm(tmp_path, name, line):
    (tmp_path / "mine.py").write_text(f"{SOURCE}\n{line}")
    (tmp_path / "helper.py").write_text("from parts.moves import deep")
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "moves.py").write_text("from . import sizes")
    keys = []
    for changed, text in (("sizes", "N = 1"), ("sizes", "N = 2"), ("unused", "N = 3")):
        (tmp_path / "parts" / f"{changed}.py").write_text(text)
        keys.append(jobs.Job("search", INSTANCE, {"algorithm": name}).key)
    assert keys[0] != keys[1] == keys[2]


def test_so_does_one_to_a_module_that_a_plain_function_uses(tmp_path):
    def mine(instance, seed, time_limit):
        import helper

        return helper.PLANS

    keys = set()
    for text in ("PLANS = []", "PLANS = ()"):
        (tmp_path / "helper.py").write_text(text)
        keys.add(jobs.Job("search", INSTANCE, {"algorithm": mine}).key)
    assert len(keys) == 2


def test_a_study_runs_an_edited_algorithm_again_and_keeps_the_earlier_tables(tmp_path):
    options = {"seeds": 1, "references": dlrp.solve(INSTANCE), "out": "out"}

    def study(plan):
        return dlrp.study.algorithms(INSTANCE, algorithms={"m": lambda *_: [plan]}, **options)

    first = study(PLANS[0])
    table = (tmp_path / "out" / "runs.csv").read_bytes()
    assert study(PLANS[1])["best_cost"][0] == pytest.approx(TRUTH[1][0])
    assert (tmp_path / "out" / "previous" / "runs.csv").read_bytes() == table
    assert (tmp_path / "out" / first["front"][0]).exists()
