"""``dlrp design`` and ``solve --network``: what they print, write and refuse to overwrite."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from design_truth import InProcess
from typer.testing import CliRunner

import dlrp
from dlrp.bridge.design import designing
from dlrp.cli.app import app

DAYS = Path(__file__).parents[1] / "reference-3" / "days"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(designing, "LocalWorkers", InProcess)
    monkeypatch.chdir(tmp_path)
    for source, name in (("day-1", "mon"), ("day-2", "tue")):
        day = dlrp.read(DAYS / f"{source}.json", overrides={"hospitals.max_drones": 1})
        hospitals = day.hospitals[1], replace(day.hospitals[2], id="<b>H3")
        dlrp.write(
            replace(day, name=name, hospitals=hospitals, sites=day.sites[:3]), f"{name}.json"
        )


def run(command):
    return CliRunner().invoke(app, command.split())


def test_a_design_is_shown_saved_and_used():
    done = run("design mon.json tue.json --weight mon=3 --out n.json --report n.html")
    assert done.exit_code == 0, done.output
    saved, page = dlrp.read_design("n.json"), Path("n.html").read_text(encoding="utf-8")
    assert [day.weight for day in saved.days] == [0.75, 0.25]
    for words in (f"{saved.cost:,.2f}", "each size of fleet", "for one day", "loss of a hospital"):
        assert words in done.stdout and words in page
    assert "<svg" in page and "<b>" not in page and "&lt;b&gt;H3" in page

    again = run("design mon.json tue.json --weight mon=3 --out n.json --report n.html --json")
    assert "Resuming" in again.stderr and json.loads(again.stdout)["cost"] == saved.cost
    tried = json.loads(run("design tue.json --network n.json --json").stdout)
    assert tried["cost"] == pytest.approx(saved.fixed_cost + saved.days[1].cost)
    front = json.loads(
        run("solve tue.json --network n.json --threads 1 --out f.json --json").stdout
    )
    assert front["points"][0]["cost"] == pytest.approx(saved.days[1].cost)
    assert run("verify tue.json f.json --network n.json --check-only").exit_code == 0
    assert run("report tue.json f.json --network n.json --out f.csv").exit_code == 0


def test_an_order_log_gives_a_day_for_each_date():
    rows = ["place,ordered_at,miss_cost", "S5,2026-03-02 08:00,9000", "S11,2026-03-03 08:00,9000"]
    Path("log.csv").write_text("\n".join(rows))
    done = run("design mon.json --orders log.csv --from 08:00 --weight 2026-03-03=4 --json")
    days = [(day["name"], day["weight"]) for day in json.loads(done.stdout)["days"]]
    assert days == [("2026-03-02", 0.2), ("2026-03-03", 0.8)]


def test_a_day_without_a_plan_is_exit_1():
    done = run("design mon.json --set sites.miss_cost=null --set drone.payload_kg=1 --json")
    assert done.exit_code == 1 and json.loads(done.stdout)["status"] == "infeasible"
    assert "No network can serve mon" in done.stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design mon.json tue.json --out tue.json --force", "overwrite an input"),
        ("design mon.json --out tue.json", "your own work"),
        ("design mon.json --out mine.json", "mine.solves"),
        ("design mon.json --report mine.html", "your own work"),
        ("design mon.json --network n.json --out n.json", "overwrite an input"),
        ("solve mon.json --network n.json --out n.json --force", "overwrite an input"),
        ("solve mon.json --out n.json", "your own work"),
        ("design mon.json --report r.pdf", "is an .html file"),
        ("design mon.json --out nowhere/n.json", "no folder"),
        ("design mon.json --weight mon=much", "not a number"),
        ("design mon.json tue.json --orders log.csv", "one instance of places"),
        ("design mon.json --network mine.html", "JSON"),
    ],
)
def test_what_is_refused_changes_no_file(command, message):
    Path("n.json").write_text('{"format": "dlrp-design/1", "network": []}')
    for name in ("mine.solves", "mine.html"):
        Path(name).write_text("my own notes")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(command)
    assert done.exit_code == 2 and message in done.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
