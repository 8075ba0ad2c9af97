"""``compare`` against a direct calculation of each indicator."""

import json
from dataclasses import replace
from statistics import fmean

import openpyxl
import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.cli.app import app
from support import REFERENCE, assert_exact, reference, reference_plans

INSTANCE, TRUTH = reference("epn-8-2")
PLANS = reference_plans("epn-8-2")
BROKEN = dlrp.Plan([dlrp.Duty("H1", [["S1"]])])
PAIRS = [(cost * 1.05, time_s * 1.01) for cost, time_s in TRUTH[::2]]
FRONTS = {"all": PLANS, "ends": [PLANS[0], BROKEN, PLANS[-1]], "pairs": PAIRS, "none": [BROKEN]}
VALUES = {"all": TRUTH, "ends": [TRUTH[0], TRUTH[-1]], "pairs": PAIRS}


def direct(front):
    """Hypervolume, epsilon and mean gap of points in rising cost."""
    costs, times = zip(*TRUTH, *PAIRS, strict=True)
    width, height = 1.1 * (max(costs) - min(costs)), 1.1 * (max(times) - min(times))
    rights = [cost for cost, _ in front[1:]] + [min(costs) + width]
    area = sum((r - c) * (min(times) + height - t) for (c, t), r in zip(front, rights, strict=True))
    epsilon = max(min(max(c / cost, t / time_s) for c, t in front) for cost, time_s in TRUTH) - 1
    gaps = [1 - min(cost for cost, time_s in TRUTH if time_s <= t + 1e-4) / c for c, t in front]
    return area / (width * height), epsilon, fmean(gaps)


@pytest.mark.parametrize("given", ["none", "saved", "without proof"])
def test_the_indicators_agree_with_a_direct_calculation(given, monkeypatch):
    saved = {"none": None, "without proof": REFERENCE / "epn-8-2.front.json"}.get(given)
    if given == "saved":
        saved = dlrp.solve(INSTANCE)
        monkeypatch.setattr("dlrp.bridge.comparison.bound", lambda *_: pytest.fail("it solved"))
    comparison = dlrp.compare(INSTANCE, FRONTS, reference=saved, time_limit=60)
    *rows, empty = comparison.measures
    assert [row["name"] for row in rows] == list(VALUES)
    for row in rows:
        measured = row["hypervolume"], row["epsilon"], row["mean_gap"]
        assert measured == pytest.approx(direct(VALUES[row["name"]]), abs=1e-5)
    assert list(comparison.to_frame()["broken"]) == [0, 1, 0, 1]
    assert (empty["hypervolume"], empty["epsilon"], empty["mean_gap"]) == (0, None, None)


def test_a_reference_of_another_instance_or_measure_is_refused():
    with pytest.raises(dlrp.InputError, match="no point that is valid"):
        dlrp.compare(INSTANCE, [PLANS], reference=REFERENCE / "epn-5-1.front.json")
    saved = dlrp.solve(INSTANCE)
    with pytest.raises(dlrp.InputError, match="time measure"):
        dlrp.compare(INSTANCE, [replace(saved, time_measure="latest")], reference=saved)


def test_the_command_saves_its_reference_and_reuses_it(tmp_path):
    (tmp_path / "pairs.txt").write_text("cost,time_s\n" + "".join(f"{c},{t}\n" for c, t in PAIRS))
    paths = REFERENCE / "epn-8-2.json", tmp_path / "pairs.txt", REFERENCE / "epn-8-2.front.json"
    command, saved = ["compare", *map(str, paths)], tmp_path / "out" / "reference.json"
    first = CliRunner().invoke(app, [*command, "--out", str(saved.parent)], catch_exceptions=False)
    assert first.exit_code == 0 and f"{direct(PAIRS)[1]:.2%}" in first.stdout
    assert_exact(INSTANCE, dlrp.read_front(saved), TRUTH)
    assert (saved.parent / "fronts.pdf").stat().st_size > 5000

    second = CliRunner().invoke(app, [*command, "--reference", str(saved), "--json"])
    document = json.loads(second.stdout)
    assert [front["name"] for front in document["fronts"]] == ["pairs", "epn-8-2"]
    kept = json.loads((saved.parent / "comparison.json").read_text())
    assert "reused" in document["notes"][0] and document | {"notes": []} == kept
    assert document["reference"]["status"] == "exact" and "reused" in second.stderr


def test_a_failed_run_changes_no_other_measure():
    exact = dlrp.solve(INSTANCE)
    alone = dlrp.compare(INSTANCE, [PAIRS], reference=exact)
    both = dlrp.compare(INSTANCE, [PAIRS, [(1e12, 1e12)]], reference=exact)
    assert both.measures[0] == alone.measures[0] and both.measures[1]["hypervolume"] == 0


def test_a_rounded_match_of_a_single_point_scores_one():
    exact = dlrp.solve(instance := dlrp.generate(1, seed=3))
    rounded = [(round(exact[0].cost, 2), round(exact[0].time_s, 2))]
    assert dlrp.compare(instance, [rounded], reference=exact).measures[0]["hypervolume"] == 1
    assert dlrp.verify(instance, rounded, reference=exact).indicators["hypervolume_ratio"] == 1


def test_swapped_columns_are_named_as_the_cause():
    exact = dlrp.solve(INSTANCE)
    bare = [(point.time_s, point.cost) for point in exact]
    planned = [dlrp.Point(point.time_s, point.cost, point.plan) for point in exact]
    for given in (bare, planned):
        assert "swapped" in " ".join(dlrp.verify(INSTANCE, given, reference=exact).notes)
        assert "swapped" in " ".join(dlrp.compare(INSTANCE, [given], reference=exact).notes)
    assert "swapped" not in " ".join(dlrp.verify(INSTANCE, [(1, 1)], reference=exact).notes)


def test_each_run_of_a_file_is_a_front_and_so_is_a_dataframe(tmp_path):
    exact = dlrp.solve(INSTANCE)
    (path := tmp_path / "seeds.dat").write_text("90000 9000\n91000 8000\n\n92000 9000\n")
    rows = dlrp.compare(INSTANCE, [path, exact.to_frame()], reference=exact).measures
    expected = [("seeds run 1", 2), ("seeds run 2", 1), ("front 2", len(exact))]
    assert [(row["name"], row["points"]) for row in rows] == expected


def test_a_hidden_row_of_a_front_is_settled_as_one_of_an_instance_is(tmp_path):
    book = openpyxl.Workbook()
    for row in (("cost", "time_s"), (90000, 9000), (91000, 8000)):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "front.xlsx")
    words = ["verify", str(REFERENCE / "epn-8-2.json"), str(path), "--check-only", "--json"]
    assert "--hidden" in CliRunner().invoke(app, words).stderr
    for choice, points in (("read", 2), ("skip", 1)):
        printed = CliRunner().invoke(app, [*words, "--hidden", choice]).stdout
        assert len(json.loads(printed)["points"]) == points
