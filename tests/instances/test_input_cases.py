"""Small files like those that other tools misread, run as commands against the right values."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dlrp import generate
from dlrp.cli.app import app
from dlrp.instances.io.json.instance_json import instance_to_json
from support import SHARED, needs_shared

HERE = Path(__file__).parent
CASES = [
    pytest.param(folder, case, id=f"{folder} {' '.join(case['run'][:3])}")
    for folder in ("inputs", "inputs-2", "inputs-3")
    for case in json.loads((HERE / folder / "cases.json").read_text(encoding="utf-8"))
]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs dlrp among the files, and gives its exit status, its words and what it wrote."""

    def run(*words, folder="inputs"):
        monkeypatch.chdir(HERE / folder)
        out = tmp_path / "out.json"
        done = CliRunner().invoke(app, [*words, "--out", str(out)], catch_exceptions=False)
        written = json.loads(out.read_text(encoding="utf-8")) if out.is_file() else None
        return done.exit_code, " ".join(done.output.lower().split()), written

    return run


def at(node, path):
    """The value at a path, where a place is named by its id and ``#`` counts."""
    for key in path.split("/"):
        if isinstance(node, list) and not key.isdigit():
            node = len(node) if key == "#" else next(row for row in node if row["id"] == key)
        else:
            node = node[int(key) if isinstance(node, list) else key]
    return node


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_each_case(folder, case, command):
    """``or_says`` holds the words of a refusal that is as good as the values."""
    status, said, written = command(*case["run"], folder=folder)
    if status == 2 and "or_says" in case:
        assert written is None and all(word in said for word in case["or_says"]), said
        return
    assert status == case.get("exit", 0), said
    assert all(word in said for word in case.get("says", ()))
    for path, value in case.get("values", {}).items():
        assert at(written, path) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("solve town-6 --seed 1 --seed=2", "--seed is given 2 times"),
        ("study modes --seeds 1 --seeds 2", "--seeds is given 2 times"),
        ("convert gbk.csv --encoding gbk --encoding big5", "--encoding is given 2 times"),
        ("convert town-6 --set costs.drone=1 --set costs.drone=2", "costs.drone is given twice"),
        ("convert list.csv --column id=Region --column id=Lat", "id is given twice"),
        ("convert list.csv --column id=Region --column name=Lat", "id is given twice"),
    ],
)
def test_the_last_of_two_options_never_wins(words, complaint, command):
    status, said, written = command(*words.split())
    assert (status, written) == (2, None) and complaint in said


def test_repeated_filters_all_count(command):
    words = "convert list.csv --set sites.delivery_kg=1 --where Region=East --where region=West"
    kinds = ["--where", "Facility type=health centre", "--where", "Facility type=District Hospital"]
    _, _, written = command(*words.split(), *kinds, "--hospital", "Lakeside District Hospital")
    assert [site["id"].split()[0] for site in written["sites"]] == ["Bridge", "Forest"]


def test_generate_takes_a_shape(command):
    _, _, written = command("generate", "--sites", "4", "--shape", "shifts")
    assert written == json.loads(instance_to_json(generate(4, shape="shifts")))


@needs_shared
def test_one_province_of_a_national_list(command):
    words = ["--where", "Admin1=Kigali City", "--set", "sites.delivery_kg=1"]
    words += [
        "--hospital-kind",
        "District Hospital",
        "--hospital-kind",
        "National Referral Hospital",
    ]
    _, _, written = command("convert", str(SHARED / "rwanda" / "facilities.csv"), *words)
    assert (len(written["hospitals"]), len(written["sites"])) == (7, 33)
