"""``dlrp replan``: what it prints and writes, and what the other commands make of that."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.cli.app import app

DAY = ("blood-16", "--orders", "blood-march", "--day", "2026-03-02")
QUICK = ("--method", "heuristic", "--time-limit", "0.2", "--threads", "1")


@pytest.fixture(scope="module")
def front():
    day = dlrp.read("blood-16", orders="blood-march", day="2026-03-02")
    return dlrp.solve(day, algorithm="memetic", generations=2, time_measure="waiting", threads=1)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, front):
    monkeypatch.chdir(tmp_path)
    dlrp.write_front(front, "front.json")


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def replan(*arguments, status=0):
    return run("replan", *DAY, "front.json", *arguments, *QUICK, status=status)


def test_drones_keep_their_numbers_in_all_that_is_shown_and_in_a_further_replan(front):
    files = ("--rest", "rest.json", "--out", "later.json", "--report", "legs.csv")
    text = replan("--at", "10:30", "--point", len(front), "--lose", 1, *files).stdout
    assert re.search("Drone 1 at .*, flies no more: it is lost", text)
    shown = {int(number) for number in re.findall(r"Drone (\d+), from", text)}
    assert shown and 1 not in shown and shown == set(pd.read_csv("legs.csv")["drone"])
    run("verify", "rest.json", "later.json", "--time-limit", 0.2)
    run("report", "rest.json", "later.json", "--out", "later.html")

    # Heron has had no order on this day, and only the day's log says what an emergency is.
    Path("new.csv").write_text("place,class,delivery_kg\nHeron,Emergency,1\n")
    events = ("--at", "11:00", "--add", "new.csv", "--lose", 2, "--rest", "last.json")
    told = json.loads(run("replan", "rest.json", "later.json", *events, "--json", *QUICK).stdout)
    changes = told["run"]["replan"]["changes"]
    assert [change["after"] for change in changes[:2]] == [[], []]
    added = dlrp.read("last.json").sites[-1]
    assert (added.id, added.priority, added.deliver_by_s - added.release_s) == ("Heron#1", 10, 3600)


def test_options_for_the_new_orders_do_not_need_a_log_of_the_day():
    run("solve", "town-4", "--out", "town.json")
    Path("new.csv").write_text("clinic,class,delivery_kg\nS1,Rush,1\n")
    options = ("--set", "classes.Rush.priority=4", "--column", "place=clinic", *QUICK)
    run(
        "replan", "town-4", "town.json", "--at", 9, "--add", "new.csv", "--rest", "r.json", *options
    )
    assert dlrp.read("r.json").sites[-1].priority == 4


@pytest.mark.parametrize("option", ["--out", "--rest"])
def test_no_input_and_no_file_of_the_users_is_overwritten(option):
    Path("mine.json").write_text("[]")
    held = Path("front.json").read_text()
    assert "overwrite an input" in replan("--at", 0, option, "front.json", status=2).stderr
    assert "your own work" in replan("--at", 0, option, "mine.json", status=2).stderr
    assert (Path("front.json").read_text(), Path("mine.json").read_text()) == (held, "[]")


def test_a_refusal_writes_nothing():
    assert "no drone 9" in replan("--at", 0, "--lose", 9, "--rest", "r.json", status=2).stderr
    assert not Path("r.json").exists()


def test_an_earlier_rest_does_not_pass_for_that_of_a_finished_day(front):
    replan("--at", "09:00", "--rest", "rest.json")
    result = replan("--at", "19:00", "--point", len(front), "--rest", "rest.json")
    assert "nothing is left to plan" in result.stdout
    assert not Path("rest.json").exists() and Path("rest.previous.json").exists()


@pytest.mark.slow
def test_the_commands_of_the_page_run():
    page = (Path(__file__).parents[2] / "docs" / "replan.md").read_text(encoding="utf-8")
    Path("new.csv").write_text(re.findall(r"```csv\n(.*?)```", page, re.DOTALL)[0])
    for command in re.findall("^dlrp (.*)", page, re.MULTILINE):
        run(*shlex.split(re.sub(r"--time-limit \d+", "--time-limit 1", command)))
    assert dlrp.read_front("latest.json").points
