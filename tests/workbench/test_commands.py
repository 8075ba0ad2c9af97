"""The commands, run in this process: what they print and write, and their exit status."""

import json
from dataclasses import replace
from typing import get_args

import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.bridge.settings import Algorithm, Formulation, Method
from dlrp.cli.app import app
from support import REFERENCE, assert_exact, reference

SMALL, SMALL_FRONT = REFERENCE / "epn-5-1.json", REFERENCE / "epn-5-1.front.json"
INSTANCE, TRUTH = reference("epn-5-1")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_solve_prints_the_front_and_the_chosen_plan():
    lines = run("solve", SMALL, "--cost-weight", 1, "--out", "front.json").stdout.splitlines()
    [row] = [line.split() for line in lines if line.endswith("proven, chosen")]
    assert row[:3] == ["1", "7604.35", f"{TRUTH[0][1] / 60:.1f}"]
    routes = {line.strip() for line in lines if "->" in line}
    assert routes == {"H2 -> S2 -> S4 -> H2", "H2 -> S1 -> S5 -> S3 -> H2"}
    assert [line for line in lines if "Drone" in line] == ["  Drone 1, from H2"]
    assert_exact(INSTANCE, dlrp.read_front("front.json"), TRUTH)


def test_json_is_all_that_is_printed():
    document = json.loads(run("solve", SMALL, "--json", "--set", "costs.drone=0").stdout)
    assert document["status"] == "exact"
    assert document["points"][0]["cost"] == pytest.approx(TRUTH[0][0] - 500)


def test_the_help_lists_the_librarys_choices():
    text = run("solve", "--help").stdout
    assert all("|".join(get_args(kind)) in text for kind in (Method, Formulation, Algorithm))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--method", "fast"], "auto, exact or heuristic"),
        (["--time-limit", "-1"], "time limit"),
        (["--cost-weight", "nan"], "--cost-weight"),
        (["--set", "speed"], "NAME=VALUE"),
        (["--set", "drone.sped_m_s=3"], "speed_m_s"),
        (["--solver", "nosuch"], "highs"),
        (["--start", "absent.json"], "absent.json"),
        (["--out", "no/such/folder/front.json"], "front.json"),
        (["--out", "."], "folder"),
        (["--out", "front.csv"], "JSON"),
        (["--out", "clinics.json"], "overwrite an input"),
        (["--report", "no/such/folder/report.html"], "report.html"),
        (["--report", "report.docx"], ".html"),
    ],
    ids=str,
)
def test_bad_usage_is_said_before_solving(arguments, named, monkeypatch):
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.load", lambda *_: pytest.fail("solving began"))
    dlrp.write(INSTANCE, "clinics.json")
    result = run("solve", "clinics.json", *arguments, status=2)
    assert named in result.stderr
    assert result.stdout == ""


def test_a_failed_save_still_prints_the_result(monkeypatch):
    def full_disk(front, path, force):
        raise OSError("No space left on device")

    monkeypatch.setattr(dlrp, "write_front", full_disk)
    result = run("solve", SMALL, "--json", "--out", "front.json", status=2)
    assert json.loads(result.stdout)["status"] == "exact"
    assert "No space left" in result.stderr


def test_no_plan_in_time_is_unknown_with_advice():
    result = run("solve", SMALL, "--time-limit", "1e-9", "--json", status=1)
    assert json.loads(result.stdout)["status"] == "unknown"
    assert "--time-limit" in result.stderr


def test_unreachable_sites_are_named_then_skipped_verified_and_reported(tmp_path):
    far = replace(INSTANCE.sites[0], id="Outpost", x=1e6)
    dlrp.write(replace(INSTANCE, sites=(*INSTANCE.sites, far)), "far.json")
    refused = run("solve", "far.json", status=1)
    assert "infeasible" in refused.stdout
    assert "Outpost" in refused.stderr and "kWh" in refused.stderr
    solved = run("solve", "far.json", "--skip-unreachable", "--out", "f.json", "--report", "r.csv")
    assert "Left out: Outpost" in solved.stdout
    assert "S3" in (tmp_path / "r.csv").read_text()
    run("verify", "far.json", "f.json", "--check-only")


def test_ids_stay_text(tmp_path):
    names = ["[bold red]x[/]", "[/oops]", "{0} %s", ":smile:", "Clínica"]
    sites = [replace(site, id=name) for site, name in zip(INSTANCE.sites, names, strict=True)]
    dlrp.write(replace(INSTANCE, sites=tuple(sites)), "odd.json")
    text = run("solve", "odd.json").stdout
    assert all(f"-> {name}" in text for name in names)

    steering = ["a\x1b[2Jb", "two\nlines", "\u202eback"]
    plan = [{"hospital": "H1", "trips": [steering]}]
    (tmp_path / "f.json").write_text(json.dumps({"points": [{"plan": plan}], "skipped": steering}))
    result = run("verify", "odd.json", "f.json", "--check-only", status=1)
    for text in (result.stdout, result.stderr):
        assert all(name not in text and ascii(name)[1:-1] in text for name in steering)


def test_an_interruption_before_any_plan_spares_an_earlier_result(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("dlrp.bridge.supervisor.in_background", interrupted)
    (tmp_path / "front.json").write_text(SMALL_FRONT.read_text())
    run("solve", SMALL, "--out", "front.json", status=130)
    assert len(dlrp.read_front("front.json")) == 2


def test_verify_accepts_a_true_front():
    text = run("verify", SMALL, SMALL_FRONT, "--out", "checked.json").stdout
    assert "2 points, 2 proven; none at fault." in text
    assert "Against the exact front" in text
    assert dlrp.read_front("checked.json").status == "verified"


def test_verify_fails_an_untrue_objective(tmp_path):
    document = json.loads(SMALL_FRONT.read_text())
    document["points"][1]["time_s"] -= 1
    (tmp_path / "untrue.json").write_text(json.dumps(document))
    assert "Point 2: untrue time" in run("verify", SMALL, "untrue.json", status=1).stdout


def test_verify_takes_pairs_from_a_table(tmp_path):
    (tmp_path / "pairs.csv").write_text("cost,time_s\n9000,1400\n")
    text = run("verify", SMALL, "pairs.csv").stdout
    assert "15.51%  unchecked" in text and "Found 2 better plans" in text
    (tmp_path / "pairs.csv").write_text("cost,time_s\n7000,1400\n9000,10\n")
    points = json.loads(run("verify", SMALL, "pairs.csv", "--json", status=1).stdout)["points"]
    assert all(p["checked"] is False and "impossible" in p["violations"][0] for p in points)


def test_generate_prints_or_writes_the_seeded_instance(tmp_path):
    options = ["generate", "--sites", 7, "--hospitals", 3, "--seed", 5]
    (tmp_path / "printed.json").write_text(run(*options).stdout)
    run(*options, "--out", "written.xlsx")
    run("convert", "written.xlsx", "--out", "converted.json")
    hashes = {dlrp.read(name).fingerprint for name in ("printed.json", "converted.json")}
    assert hashes == {dlrp.generate(7, 3, 5).fingerprint}
    run("generate", "--sites", 0, status=2)


def test_export_writes_readable_names(tmp_path):
    run("export", SMALL, "--out", "model.lp")
    assert "c27_battery" in (tmp_path / "model.lp").read_text()
    run("export", SMALL, "--out", "model.txt", status=2)


def test_examples_schema_and_version():
    assert ["town-6", "6"] in [line.split()[:2] for line in run("examples").stdout.splitlines()]
    assert json.loads(run("schema", "front").stdout) == dlrp.schema("front")
    assert run("--version").stdout == f"dlrp {dlrp.__version__}\n"
