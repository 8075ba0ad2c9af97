"""What the studies compute and write."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import ttest_rel
from typer.testing import CliRunner

import dlrp
import dlrp.heuristic
from brute_force import true_front
from dlrp.bridge.studies import batch, heuristics, jobs
from dlrp.bridge.studies.scenarios import variants
from dlrp.bridge.studies.tables import Table, save_tables
from dlrp.cli.app import app
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.io.checksum import sealed
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from support import REFERENCE, reference

QUICK = {"algorithms": ["paper", "idbea"], "seeds": 2, "generations": 3, "proof_time": 0}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Starting workers takes longer than these runs; test_study_workers.py covers them."""
    monkeypatch.setattr(
        batch, "run_locally", lambda todo, count: ((job, jobs.perform(job)) for job in todo)
    )


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(batch, "save_chart", lambda chart, stem: None)


def distance(front, truth):
    return max(min(max(p.cost / c, p.time_s / t) for p in front) for c, t in truth) - 1


def test_the_comparison_measures_each_run_against_the_exact_front(tmp_path):
    instance, truth = reference("epn-8-1")
    runs = dlrp.study.algorithms(instance, **QUICK | {"proof_time": 60}, out=tmp_path)
    assert list(runs["algorithm"]) == ["reference", "paper", "paper", "idbea", "idbea"]
    assert set(runs["reference"]) == {"exact"} and runs["distance"].max() > 0
    for run in runs.itertuples():
        front = dlrp.read_front(tmp_path / run.front)
        assert run.distance == pytest.approx(distance(front, truth), abs=1e-5)
        assert (run.best_cost, run.points) == (front[0].cost, len(front))
        assert 0 < run.hypervolume <= runs["hypervolume"][0] <= 1
    saved = pd.read_csv(tmp_path / "runs.csv")
    pd.testing.assert_frame_equal(saved.drop(columns="error"), runs.drop(columns="error"))
    assert (tmp_path / "algorithms.png").stat().st_size > 10_000
    assert (tmp_path / "gap-over-time.png").stat().st_size > 10_000
    last = (
        pd.read_csv(tmp_path / "gap-over-time.csv").groupby("algorithm")[["gap", "distance"]].last()
    )
    pd.testing.assert_frame_equal(last, runs[1:].groupby("algorithm")[["gap", "distance"]].mean())

    again = dlrp.study.algorithms(
        instance, **QUICK | {"proof_time": 60}, references=tmp_path / "fronts"
    )
    assert list(again["distance"]) == list(runs["distance"][1:])
    assert set(again["reference"]) == {"exact"}


def test_bounds_count_only_with_the_instances_hash():
    instance, truth = reference("epn-8-1")
    plain = dlrp.read_front(REFERENCE / "epn-8-1.front.json")
    curve = BoundCurve([(math.inf, 0.9 * truth[0][0]), (0.9 * truth[-1][1], math.inf)])
    named = replace(plain, lower_bound_curve=curve)
    run = {"instance_hash": instance.fingerprint}
    untrusted = dlrp.study.algorithms(instance, **QUICK, references=named)
    trusted = dlrp.study.algorithms(instance, **QUICK, references=sealed(replace(named, run=run)))
    assert set(untrusted["reference"]) == {"best known"} and untrusted["gap"].isna().all()
    assert set(trusted["reference"]) == {"bounded"} and (trusted["gap"] >= 0.1 - 1e-6).all()
    assert (trusted["distance_bound"] > trusted["distance"] + 0.1).all()
    with pytest.raises(InputError, match="none of this study's instances"):
        dlrp.study.algorithms(sizes=[5], **QUICK, references=named)


def test_the_t_tests_pair_the_instances(tmp_path, no_charts):
    runs = dlrp.study.algorithms(sizes=[12, 15, 18], without=["all"], **QUICK, out=tmp_path)
    costs = runs.pivot_table("best_cost", "instance", "algorithm")
    expected = ttest_rel(costs["paper"], costs["paper without all"])
    assert (
        f"{expected.statistic:.2f} ({expected.pvalue:.2g})" in (tmp_path / "table.md").read_text()
    )


@pytest.mark.usefixtures("surviving")
def test_a_failed_run_is_a_row_and_is_tried_again(tmp_path, monkeypatch, no_charts):
    search, calls = dlrp.heuristic.search, []

    def flaky(instance, **options):
        calls.append(options.get("seed"))
        if options["algorithm"] == "idbea" and options.get("seed") == 1 and len(calls) < 7:
            raise MemoryError("none left")
        return search(instance, **options)

    monkeypatch.setattr(dlrp.heuristic, "search", flaky)
    monkeypatch.setattr("dlrp.bridge.solvers.load_heuristic", lambda *arguments: None)
    runs = dlrp.study.algorithms(sizes=[6], **QUICK, out=tmp_path)
    assert list(runs["status"]) == ["heuristic"] * 3 + ["failed"]
    assert "MemoryError: none left" in runs["error"][3] and math.isnan(runs["hypervolume"][3])
    calls += [None] * 3
    (tmp_path / runs["front"][0]).write_text('{"points": [')
    runs = dlrp.study.algorithms(sizes=[6], **QUICK, out=tmp_path)
    assert set(runs["status"]) == {"heuristic"} and calls[7:] == [0, 1]


def test_a_run_is_identified_by_its_instance_and_options_and_not_by_names():
    instance = dlrp.generate(5)

    def key(instance=instance, **options):
        return jobs.Job("solve", instance, options).key

    assert key() == key(replace(instance, name="other")) == key(time_limit=60)
    changed = key(dlrp.override(instance, {"sites.S1.service_s": 1}))
    assert len({key(), changed, key(seed=1), key(time_limit=5), key(generations=5)}) == 5
    assert key() == key(time_measure="total") != key(time_measure="latest")


def test_a_folder_of_the_first_release_resumes(tmp_path, monkeypatch, no_charts):
    shutil.copytree(Path(__file__).parent / "released_study", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(jobs, "perform", lambda job: pytest.fail(f"{job} ran again"))
    options = {"algorithms": "paper", "without": "greedy-start", "seeds": 1, "generations": 3}
    runs = dlrp.study.algorithms(sizes=[4], proof_time=20, out=tmp_path, **options)
    assert list(runs["status"]) == ["exact", "heuristic", "heuristic"]
    assert set(runs["reference"]) == {"exact"} and runs["gap"].notna().all()


def test_the_gap_over_time_is_the_mean_of_the_fronts_held_then():
    instance = dlrp.generate(3)

    def run(seed, *trace):
        job = jobs.Job("search", instance, {"seed": seed}, {"algorithm": "a"})
        last = dlrp.Point(*trace[-1][1][0])
        return job, dlrp.Front("", "heuristic", (last,), run={"seconds": 4, "trace": trace})

    known = claims.conclude("", [], BoundCurve([(math.inf, 100)]))
    done = [run(0, (0.1, [(400, 9)]), (2, [(100, 9)])), run(1, (1, [(200, 9)]))]
    course = heuristics._over_time({instance: known}, done)
    assert (course["seconds"].min(), course["seconds"].max()) == (1, 4)
    expected = [(0.75 + 0.5) / 2 if seconds < 2 else 0.5 / 2 for seconds in course["seconds"]]
    assert list(course["gap"]) == pytest.approx(expected)


@pytest.mark.parametrize("study", ["algorithms", "modes"])
def test_a_study_takes_the_time_measure(study):
    instance, options = dlrp.generate(4, seed=2), {"time_measure": "latest"}
    truth = true_front(instance, "latest")
    if study == "modes":
        runs = dlrp.study.modes(instance, cost_weight=0, **options)
        assert runs["time_s"][0] == pytest.approx(truth[-1][1], abs=0.01)
    else:
        runs = dlrp.study.algorithms(
            instance, algorithms="memetic", seeds=1, generations=5, **options
        )
        assert list(runs["best_time_s"]) == pytest.approx([truth[-1][1]] * 2, abs=0.01)


def test_each_mode_keeps_only_its_own_loads_and_deadlines():
    changes = {"sites.S1.pickup_kg": 0, "sites.S2.delivery_kg": 0}
    _, delivery, pickup = variants(dlrp.override(dlrp.generate(4), changes)).values()
    assert [site.id for site in delivery.sites] == ["S1", "S3", "S4"]
    assert [site.id for site in pickup.sites] == ["S2", "S3", "S4"]
    assert all(s.deliver_by_s and not (s.pickup_kg or s.return_by_s) for s in delivery.sites)
    assert all(s.return_by_s and not (s.delivery_kg or s.deliver_by_s) for s in pickup.sites)
    with pytest.raises(InputError, match="no pickups"):
        variants(delivery)


def test_modes_reports_the_plans_of_equation_37(tmp_path, no_charts):
    instance = dlrp.generate(4, seed=2)
    runs = dlrp.study.modes(instance, out=tmp_path)
    best = [min(true_front(v), key=math.prod)[0] for v in variants(instance).values()]
    assert list(runs["cost"]) == pytest.approx(best, abs=0.01)
    assert f"{(best[1] + best[2]) / best[0] - 1:+.1%}" in (tmp_path / "table.md").read_text()


def test_a_sweep_from_the_command_line_keeps_an_infeasible_value_as_a_row(tmp_path):
    arguments = "study sweep --sizes 4 --set costs.drone=0 --vary drone.battery_kwh=0.001,0.6,none"
    result = CliRunner().invoke(app, [*arguments.split(), "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert list(runs["status"]) == ["infeasible", "exact", "exact"]
    truth = true_front(dlrp.override(dlrp.generate(4, seed=1), {"costs.drone": 0}))
    assert runs["cost"][1] == pytest.approx(min(truth, key=math.prod)[0], abs=0.01)
    assert "infeasible" in result.stdout and (tmp_path / "sweep-drone-battery_kwh.pdf").exists()


def test_formulations_agree_and_their_root_bounds_hold(tmp_path, no_charts):
    instance = dlrp.generate(3, seed=1)
    runs = dlrp.study.formulations(instance, objective="cost", out=tmp_path)
    least = true_front(instance)[0][0]
    assert len(runs) == 6 and set(runs["status"]) == {"exact"}, list(runs["error"])
    assert list(runs["best_cost"]) == pytest.approx([least] * 6, abs=0.01)
    assert (runs["root_bound"] <= least + 1e-6).all() and (runs["rows"] > 0).all()


def test_a_formulation_that_is_too_large_is_a_row(tmp_path, monkeypatch):
    def refuse(instance, formulation):
        raise TooLargeError("it needs 90 GB")

    monkeypatch.setattr("dlrp.mip.relaxation.describe", refuse)
    runs = dlrp.study.formulations(sizes=[3], formulations=["paper"], out=tmp_path)
    assert set(zip(runs["status"], runs["error"], strict=True)) == {("too large", "it needs 90 GB")}


def test_names_stay_text_in_the_tables(tmp_path):
    save_tables([Table("50%", [["Instance", "Cost"], ["a|<b>_$", "1"]], 1)], tmp_path)
    assert r"| a\|\<b\>\_\$ |    1 |" in (tmp_path / "table.md").read_text()
    latex = (tmp_path / "table.tex").read_text()
    assert r"a\textbar{}\textless{}b\textgreater{}\_\$ & 1 \\" in latex and r"{50\%}" in latex


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("algorithms --sizes ten", "whole numbers"),
        ("algorithms --sizes 5 --algorithms paper,tabu", "no algorithm 'tabu'"),
        ("algorithms --sizes 5 --without luck", "no switch 'luck'"),
        ("algorithms --sizes 5 --seeds 0", "number of seeds"),
        ("algorithms --sizes 5 --time-limit 0", "time limit"),
        ("algorithms --sizes 5 --proof-time -1", "proof time"),
        ("modes --cost-weight 2", "cost weight"),
        ("modes --workers 0", "workers"),
        ("sweep --vary drone.sped_m_s=1,2", "speed_m_s"),
        ("sweep --vary drone.speed_m_s=0,2", "speed_m_s"),
        ("sweep --vary drone.speed_m_s=", "its values"),
        ("formulations --formulations loose", "no formulation"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, arguments, cause):
    result = CliRunner().invoke(app, ["study", *arguments.split(), "--out", str(tmp_path / "out")])
    assert result.exit_code == 2 and cause in result.stderr
    assert not (tmp_path / "out").exists()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_takes_more_runs_but_no_other_study(tmp_path, no_charts):
    options = QUICK | {"sizes": [4], "seeds": 1, "out": tmp_path}
    dlrp.study.algorithms(**options)
    assert len(dlrp.study.algorithms(**options | {"seeds": 2})) == 4
    before = contents(tmp_path)
    for other in ({"sizes": [5], "seeds": 2}, {"generations": 4, "seeds": 2}, {}):
        with pytest.raises(InputError, match="another study.*--force"):
            dlrp.study.algorithms(**options | other)
    with pytest.raises(InputError, match="another study"):
        dlrp.study.modes(sizes=[4], out=tmp_path)
    assert contents(tmp_path) == before
    dlrp.study.modes(sizes=[4], out=tmp_path, force=True)
    assert set(before.values()) <= set(contents(tmp_path).values())
    assert "mode" in pd.read_csv(tmp_path / "runs.csv")


def test_a_study_writes_over_no_file_of_the_users(tmp_path):
    (tmp_path / "table.tex").write_text("my paper's table")
    with pytest.raises(InputError, match="--force"):
        dlrp.study.modes(sizes=[4], out=tmp_path)
    dlrp.write(dlrp.generate(4), tmp_path / "runs.csv")
    with pytest.raises(InputError, match="an input"):
        dlrp.study.modes(tmp_path / "runs.csv", out=tmp_path, force=True)


def test_a_doubt_stops_a_study_and_its_acceptance_reaches_each_run(tmp_path, no_charts):
    far = dlrp.Instance(
        hospitals=[dlrp.Hospital(id="H", x=5e5, y=4e6)],
        sites=[dlrp.Site(id="S", x=5e5 + 900, y=4e6, delivery_kg=1, pickup_kg=1)],
    )
    with pytest.raises(InputError, match="--accept projected"):
        dlrp.study.modes(far)
    runs = dlrp.study.modes(far, accept="projected", out=tmp_path)
    assert set(runs["status"]) == {"exact"}
    assert all(
        dlrp.read_front(tmp_path / f).run["accepted"] == ["projected"] for f in runs["front"]
    )
