"""The two JSON formats, their schemas, and the fronts of other solvers."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from brute_force import random_instance
from dlrp import read, read_front, schema, write, write_front
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import conclude, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from support import REFERENCE, SHARED, needs_shared

SAVED = Path(__file__).parent / "version_1"
LEAST = {
    "hospitals": [{"id": "H", "x": 0, "y": 0}],
    "sites": [{"id": "S", "x": 300, "y": 400}],
}
TEXT = json.dumps(LEAST)


def strictly(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_every_fault_is_told_at_once_with_file_row_and_field(saved, refusal):
    document = {
        "dron": {},
        "drone": {"speed_m_s": 0},
        "hospitals": [{"id": "H", "lat": 91, "lon": 0}],
        "sites": [
            {"id": "H", "lat": 0, "lon": 0, "pickup": 1},
            {"id": "B", "lat": 0, "lon": 0, "delivery_kg": math.nan, "service_s": -1},
        ],
        "distances_m": [[0, 1, 1], [1, 0], [1, "x", 0]],
    }
    path = saved(json.dumps(document), "bad.json")
    faults = refusal(path).splitlines()
    expected = [
        "unknown field 'dron'; did you mean 'drone'?",
        "drone, speed_m_s: 0 is too small",
        "hospitals row 1 ('H'), lat: 91 is not from -90 to 90",
        "sites row 1 ('H'): unknown field 'pickup'; did you mean 'pickup_kg'?",
        "sites row 1 ('H'), id: 'H' is repeated from hospitals row 1",
        "sites row 2 ('B'), delivery_kg: nan",
        "sites row 2 ('B'), service_s: -1 is negative",
        "distances_m row 2: has 2 numbers",
        "distances_m row 3, column 2: 'x'",
    ]
    assert len(faults) == len(expected)
    assert all(any(f.startswith(f"{path}: {words}") for f in faults) for words in expected)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("\ufeff \r\n", "is empty"),
        (TEXT[:-9], "is truncated"),
        (TEXT[:22], "is truncated"),
        (TEXT.replace('"x"', "x"), "not valid JSON"),
        (bytes(range(256)), "binary"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "binary"),
        (b"\x1f\x8b\x08", "compressed"),
        (TEXT.encode("utf-16")[:-1], "truncated"),
        ("[1, 2]", "not an instance"),
        ('{"format": "dlrp-instance/4", "zones": []}', "newer"),
        ('{"format": "geojson"}', "'geojson'"),
        ('{"format": "dlrp-front/1", "points": []}', "is a front"),
        ('{"points": []}', "is a front"),
        ("cost,time_s\n1,2\n", "is a front"),
        (TEXT.replace('"y": 400', '"y": 400, "y": 5'), "'y' of 'S' is given twice"),
        (TEXT.replace("400", "9" * 400), "too large"),
        (TEXT.replace("400", "9" * 5000), "digits"),
        (TEXT[:-1] + ', "distances_m": [[0, 1]]}', "is 1 x 2, but 2 places need 2 x 2"),
        (TEXT[:-1] + ', "distances_m": [[0, -1], [1, 0]]}', "row 1, column 2 ('H' to 'S')"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_no_instance_is_told_for_what_it_is(content, words, saved, refusal):
    assert words in refusal(saved(content, "bad.json"))


def test_missing_files_and_folders(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "absent.json")
    assert "folder" in refusal(tmp_path)
    assert "path" in refusal(None)


def test_a_matrix_makes_positions_optional(saved):
    text = '{"hospitals": [{"id": "H"}], "distances_m": [[0, 1.5], [2e3, 0]], "sites": [{"id": 7}]}'
    instance = read(saved(text, "any.name"))
    assert instance.distances.tolist() == [[0, 1.5], [2000, 0]] and instance.sites[0].id == "7"


def test_metres_that_look_like_degrees_get_a_notice(saved):
    notices = []
    read(saved(TEXT.replace("300", "0.03").replace("400", "0.04")), on_notice=notices.append)
    assert "look like degrees" in notices[-1]


def test_a_front_round_trips_at_full_precision_in_strict_json(tmp_path):
    front = read_front(SAVED / "full.front.json")
    front = replace(front, points=(*front.points, Point(0.1 + 0.2, 1 / 3, cost_bound=1e-17)))
    write_front(front, tmp_path / "front.json")
    assert read_front(tmp_path / "front.json") == front
    jsonschema.validate(strictly(front_to_json(front)), schema("front"))


def test_numpy_and_non_finite_values_are_written_as_json():
    run = {"seed": np.int64(3), "limit": math.inf, "path": Path("a"), "ok": np.bool_(True)}
    front = Front("a", "verified", (Point(math.nan, np.float64(2)),), run=run)
    document = strictly(front_to_json(front))
    assert document["run"] == {"seed": 3, "limit": None, "path": "a", "ok": True}
    assert document["points"][0]["cost"] is None and document["better"] == []


@pytest.mark.parametrize(
    "content",
    [
        '{"status": "optimal", "solver": "mine", "points": [{"cost": 1234.5, "time_s": 120}]}',
        '[{"cost": 1234.5, "time": 120}]',
        '{"format": "mine", "run": 3, "points": [{"cost": 1234.5, "time_s": 120, "legs": 7}]}',
        "[[1234.5, 120]]",
        "cost,time_s\n1234.5,120\n",
        "My front\r\nn;Time (min);Cost\r\n1;2;1234,5\r\n".encode("utf-16"),
    ],
)
def test_bare_pairs_are_a_front_that_claims_nothing(content, saved):
    front = read_front(saved(content))
    assert (front.status, front.points) == ("heuristic", (Point(1234.5, 120),))


def test_a_workbook_of_pairs_is_a_front(workbook):
    assert read_front(workbook(front=[["cost", "time_s"], [3, 4.5]])).points == (Point(3, 4.5),)


def test_a_point_may_have_only_its_plan(saved):
    (point,) = read_front(saved('{"points": [{"plan": [{"hospital": 1, "trips": [[2, "a"]]}]}]}'))
    assert point.plan == Plan([Duty("1", [["2", "a"]])])
    assert math.isnan(point.cost) and math.isnan(point.time_s)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT, "is an instance"),
        ("kind,id,x,y\nsite,a,1,2\n", "is an instance"),
        ('{"format": "dlrp-front/4", "points": []}', "newer"),
        ('{"points": [{"cost": 1}]}', "points row 1: needs a 'plan'"),
        ('{"points": [{"cost": NaN, "time_s": 1}]}', "cost: nan"),
        ('[{"plan": [{"hospital": "H", "trips": ["AB"]}]}]', "each trip must be a list"),
        (
            '{"format": "dlrp-front/1", "points": [], "lower_bound_curve": [{"time_s": 5}]}',
            "lower_bound_curve row 1",
        ),
        ("cost,time_s\n1,\n", "row 2, time_s: is missing"),
        ("price,duration\n1,2\n", "'cost' and one 'time_s'"),
    ],
)
def test_a_bad_front_is_refused(content, words, saved, refusal):
    assert words in refusal(saved(content), read_front)


def test_the_schemas_accept_valid_files():
    checkers = {
        kind: jsonschema.Draft202012Validator(schema(kind)) for kind in ("instance", "front")
    }
    for checker in checkers.values():
        checker.check_schema(checker.schema)
    for path in (*REFERENCE.glob("edge-*.json"), *SAVED.glob("*.json")):
        kind = "front" if ".front" in path.name else "instance"
        checkers[kind].validate(json.loads(path.read_text(encoding="utf-8")))
    for seed in range(5):
        checkers["instance"].validate(strictly(instance_to_json(random_instance(seed))))


@pytest.mark.parametrize(
    "change",
    [
        {"sites": []},
        {"sites": [{"id": "S"}]},
        {"drone": {"speed_m_s": 0}},
        {"drone": {"max_trips": 1.5}},
        {"costs": {"per_km": 1}},
    ],
)
def test_the_schema_and_the_reader_refuse_the_same(change, saved, refusal):
    assert refusal(saved(json.dumps(LEAST | change)))
    assert not jsonschema.Draft202012Validator(schema("instance")).is_valid(LEAST | change)


@needs_shared
def test_the_independent_checker_accepts_written_files(tmp_path):
    instance = read(REFERENCE / "edge-one-way-detours.json")
    truth = REFERENCE / "edge-one-way-detours.front.json"
    points = score(instance, [point.plan for point in read_front(truth)])
    write(instance, tmp_path / "instance.json")
    curve = BoundCurve([(1.0, math.inf), (math.inf, points[0].cost)])
    write_front(conclude(instance.name, points, curve), tmp_path / "front.json")
    files = [SHARED / "check_front.py", tmp_path / "instance.json", tmp_path / "front.json", truth]
    assert subprocess.run([sys.executable, *files], capture_output=True).returncode == 0
