"""No command loses a file, and no result tells of the machine that made it."""

import json
import logging
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.bridge.privacy import without_folders
from dlrp.cli.app import app
from support import REFERENCE

ZONES = '{"type": "Polygon", "coordinates": [[[1, 1], [9, 1], [9, 9], [1, 1]]]}'
ALGORITHM = (
    "import helper\ndef search(instance, seed, time_limit):\n    open(helper.__file__ + 'x')\n"
)
NO_PLAN = "--set", "drone.payload_kg=0.001"


@pytest.fixture(scope="module")
def exact():
    return dlrp.solve(REFERENCE / "epn-5-1.json")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, exact):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dlrp.bridge.remedies.find", lambda *_: None)
    shutil.copy(REFERENCE / "epn-5-1.json", "day.json")
    dlrp.write_front(exact, "front.json")
    dlrp.write_front(exact, "other.json")
    for name, text in (("zones.geojson", ZONES), ("mine.py", ALGORITHM), ("helper.py", "N = 1")):
        Path(name).write_text(text)
    return tmp_path


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "solve day.json --out day.json",
        "solve day.json --out link.json",
        "solve day.json --certificate twin.json",
        "solve day.json --no-fly zones.geojson --certificate zones.geojson",
        "solve day.json --start front.json --certificate front.json",
        "solve day.json --algorithm mine.py:search --out mine.py",
        "solve day.json --algorithm mine.py:search --out helper.py",
        "solve day.json --out new.json --certificate ./new.json",
        "verify day.json front.json --out front.json",
        "verify day.json front.json --reference other.json --out other.json",
        "compare day.json reference.json --out .",
        "report day.json pairs.csv --out pairs.csv",
        "convert day.json --out link.json",
    ],
)
def test_an_input_is_never_an_output(command):
    os.symlink("day.json", "link.json")
    os.link("day.json", "twin.json")
    shutil.copy("front.json", "reference.json")
    Path("pairs.csv").write_text("cost,time_s\n9000,1400\n")
    before = contents()
    assert "would overwrite" in run(*command.split(), "--force", status=2).stderr
    assert contents() == before


def test_nor_in_python():
    instance, before = dlrp.read("day.json"), contents()
    for call in (
        lambda: dlrp.solve(instance, certificate="day.json", force=True),
        lambda: dlrp.solve(instance, start="front.json", certificate="front.json", force=True),
        lambda: dlrp.verify(instance, "front.json", certificate="front.json", force=True),
        lambda: dlrp.write(instance, "day.json", force=True),
    ):
        with pytest.raises(dlrp.InputError, match="an input"):
            call()
    with pytest.raises(dlrp.InputError, match="force=True"):
        dlrp.solve(instance, certificate="front.json")
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "solve day.json --out x.json",
        "solve day.json --certificate x.json.gz",
        "convert day.json --out x.json",
        "export day.json --out x.lp",
        "export day.json --out x.mps",
        *(f"report day.json front.json --out x.{end}" for end in ("html", "csv", "xlsx")),
        *(f"report day.json front.json --chart front --out x.{e}" for e in ("png", "svg", "pdf")),
    ],
)
def test_a_file_of_another_kind_needs_force_and_one_of_the_same_does_not(command):
    words = command.split()
    Path(words[-1]).write_text("my notes")
    assert "--force" in run(*words, status=2).stderr
    assert Path(words[-1]).read_text() == "my notes"
    run(*words, "--force")
    run(*words)


@pytest.mark.parametrize("command", ["generate --sites 3", "convert day.json"])
@pytest.mark.parametrize("table", ["list.csv", "list.xlsx"])
def test_a_table_always_needs_force(command, table):
    run("generate", "--sites", 2, "--out", table)
    run(*command.split(), "--out", table, status=2)
    assert len(dlrp.read(table).sites) == 2
    run(*command.split(), "--out", table, "--force")
    assert len(dlrp.read(table).sites) > 2


@pytest.mark.parametrize(("ending", "status"), [("interrupted", 130), ("failed", 0), ("error", 2)])
def test_a_run_that_goes_wrong_spares_the_earlier_front(monkeypatch, exact, ending, status):
    early = dlrp.Front("day", "heuristic", exact.points[:1], run={**exact.run, "state": ending})

    def solve(instance, on_front, **options):
        on_front(early)
        assert dlrp.read_front("front.previous.json") == exact, "a kill would spare it too"
        if ending == "failed":
            return early
        raise dlrp.Interrupted(early) if ending == "interrupted" else dlrp.SolverError("gone")

    monkeypatch.setattr(dlrp, "solve", solve, raising=False)
    result = run("solve", "day.json", "--out", "front.json", status=status)
    assert "now in front.previous.json" in result.stderr
    assert dlrp.read_front("front.previous.json") == exact
    assert len(dlrp.read_front("front.json")) == 1


def test_runs_without_a_plan_lose_no_earlier_front(exact):
    for _ in range(2):
        run("solve", "day.json", *NO_PLAN, "--out", "front.json", "--seed", 1, status=1)
    assert dlrp.read_front("front.json").status == "infeasible"
    assert dlrp.read_front("front.previous.json") == exact
    before = set(contents())
    run("solve", "day.json", "--out", "front.json")
    assert set(contents()) == before and dlrp.read_front("front.previous.json") == exact


@pytest.mark.parametrize(
    ("options", "lossy"),
    [
        ("", False),
        ("--objective cost", True),
        ("--method heuristic --generations 1", True),
        ("--set costs.drone=1", True),
    ],
)
def test_resuming_in_place_loses_no_plan_or_proof(exact, options, lossy):
    run("solve", "day.json", "--start", "front.json", "--out", "front.json", *options.split())
    assert Path("front.previous.json").exists() == lossy
    kept = dlrp.read_front("front.previous.json" if lossy else "front.json")
    assert (kept.points, kept.lower_bound_curve) == (exact.points, exact.lower_bound_curve)


def test_a_report_of_no_plan_replaces_the_old_page():
    run("solve", "day.json", "--report", "page.html")
    run("solve", "day.json", *NO_PLAN, "--report", "page.html", status=1)
    assert "No plan can serve S1" in Path("page.html").read_text(encoding="utf-8")


def test_results_name_their_assumptions_and_no_folder(folder):
    (folder / "b").mkdir()
    day, heavy = folder / "day.json", ("--set", "sites.S2.delivery_kg=9")
    solving = "solve", day, *heavy, "--no-fly", folder / "zones.geojson", "--skip-unreachable"
    first, second = folder / "b" / "f.json", folder / "f.json"
    texts = [run(*solving, "--out", first, "--certificate", folder / "c.json", "--json").stdout]
    shutil.copy(first, second)
    texts += [(folder / "c.json").read_text()]
    texts += [run("verify", day, first, *heavy, "--reference", second, "--json").stdout]
    texts += [run("compare", day, first, second, *heavy, "--json").stdout]
    for text in texts:
        assert str(folder.parent) not in text
        assert "costs.drone=500" in text and "speed_m_s=12" in text
        assert '"skipped":["S2"]' in "".join(text.split())


@pytest.mark.usefixtures("surviving")
def test_an_algorithm_and_its_error_are_named_without_their_folder(folder):
    result = run("solve", "day.json", "--algorithm", f"{folder}/mine.py:search", "--json", status=1)
    front = json.loads(result.stdout)
    assert front["run"]["options"]["algorithm"] == "mine.py:search"
    assert "'helper.pyx'" in front["notes"][0] and folder.name not in result.stdout


@pytest.mark.parametrize(
    ("text", "shared"),
    [
        ("no file '/home/Ada Byron/a b/x.py'", "no file 'x.py'"),
        (r"no file 'C:\\Users\\ada\\x.py'", "no file 'x.py'"),
        ("see /var/tmp/ada/log (and/or 3 m/s)", "see log (and/or 3 m/s)"),
    ],
)
def test_folders_are_cut_from_an_error(text, shared):
    assert without_folders(text) == shared


@pytest.mark.parametrize("command", ["solve", "verify", "compare"])
def test_a_doubt_stops_a_run_until_it_is_accepted(command):
    day = dlrp.read("day.json")
    moved = {
        group: [replace(place, x=place.x + 5e5, y=place.y + 4e6) for place in getattr(day, group)]
        for group in ("hospitals", "sites")
    }
    dlrp.write(far := dlrp.Instance(**moved), "far.json")
    fronts = {"solve": [], "verify": ["front.json"], "compare": ["front.json"]}[command]
    assert run(command, "far.json", *fronts, status=2).stderr.count("--accept projected") == 1
    result = json.loads(run(command, "far.json", *fronts, "--accept", "projected", "--json").stdout)
    assert result.get("run", result)["accepted"] == ["projected"]
    with pytest.raises(dlrp.InputError, match="accept='projected'"):
        getattr(dlrp, command)(far, *fronts)
    assert getattr(dlrp, command)(far, *fronts, accept="projected")


@pytest.mark.parametrize("command", ["solve", "verify", "compare"])
def test_verbose_prints_the_log_and_the_statistics(monkeypatch, exact, command):
    def prove(instance, **options):
        logging.getLogger("dlrp.mip").info("Branching on %s", "H1\x1b")
        return replace(exact, run={"statistics": {"nodes": 3}})

    monkeypatch.setattr("dlrp.mip.subsets.prove", prove)
    words = [command, "day.json", *["front.json"] * (command != "solve"), "--json"]
    result = run(*words, "--verbose")
    assert {"Branching on H1\\x1b", "Statistics, nodes: 3"} <= set(result.stderr.splitlines())
    assert json.loads(result.stdout)
    assert "Branching" not in run(*words).stderr
