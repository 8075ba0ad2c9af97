"""The doubts about an instance: what raises each, what it stops, and what settles it."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import dlrp
from dlrp import Duty, Hospital, InputError, Instance, Plan, Site, Zone
from dlrp.heuristic import Scorer
from dlrp.instances.doubts import DOUBTS, open_doubts, require_settled, settle
from dlrp.instances.editing import without_sites
from dlrp.instances.generator import SHAPES
from dlrp.instances.io.json.instance_json import instance_to_json

NANTES = [(-1.56, 47.2), (-1.56, 47.22), (-1.54, 47.2)]
TOWN = [(0, 0), (3000, 0), (0, 4000)]
ROADS = np.array([[0, 3300, 4400], [3300, 0, 5500], [4400, 5500, 0]])
PLAN = Plan([Duty("H", [["A"], ["B"]])])
TABLE = "kind,id,{},delivery_kg\nhospital,H,{},\nsite,A,{},1\nsite,B,{},1\n"


def day(points, axes=("x", "y"), ids="AB", site=(), **fields):
    home, *rest = (dict(zip(axes, point, strict=True)) for point in points)
    sites = [Site(id=name, **at, **dict(site)) for name, at in zip(ids, rest, strict=True)]
    return Instance(hospitals=[Hospital(id="H", **home)], sites=sites, **fields)


def on_globe(points=NANTES, **fields):
    return day(points, ("lon", "lat"), **fields)


def nowhere(matrix):
    return day([()] * 3, (), distances_m=matrix)


def mast(*centre):
    return Zone("mast", centre=centre, radius_m=100)


def square(x, y):
    ring = [[x, y], [x + 0.01, y], [x + 0.01, y + 0.01], [x, y + 0.01], [x, y]]
    return json.dumps({"type": "Polygon", "coordinates": [ring]})


DOUBTFUL = [
    ("degrees", day(NANTES)),
    ("degrees", day([(179.9, -16.8), (-179.9, -16.8), (179.8, -16.7)])),
    ("projected", day(np.add(TOWN, (-173_658, 5_974_780)))),
    ("short-legs", day(TOWN, distances_m=ROADS / 1000)),
    ("short-legs", on_globe(distances_m=ROADS * [1, 0, 1])),
    ("short-legs", nowhere(ROADS * [[1, 1, 1], [1, 1, 0], [1, 1, 1]])),
    ("short-legs", nowhere(ROADS * 0)),
    ("far-zones", on_globe(no_fly=[mast(47.21, -1.55)])),
    ("far-zones", on_globe(no_fly=[mast(-1.55, 47.21), mast(47.21, -1.55)])),
    (
        "far-zones",
        on_globe([(30.0, 30.2), (30.02, 30.2), (30, 30.22)], no_fly=[mast(30.205, 30.005)]),
    ),
    ("far-zones", day(TOWN, no_fly=[mast(500_000, 4_000_000)])),
    ("zero-position", on_globe([*NANTES[:2], (0, 0)])),
    ("short-times", day(TOWN, site={"deliver_by_s": 0.4})),
    ("twin-ids", day(TOWN, ids=("A", "A\u200b"))),
]
PLAIN = [
    day([(0, 0), (3, 4), (6, 0)]),
    day(NANTES, distances_m=ROADS),
    day(TOWN, distances_m=ROADS * 0.88),
    day(TOWN, distances_m=np.where(ROADS == 5500, np.inf, ROADS)),
    nowhere([[0, 900, 900], [900, 0, 0], [900, 0, 0]]),
    on_globe(no_fly=[mast(-1.3, 47.3)]),
    on_globe(no_fly=[mast(-1.55, 47.21), mast(2.3, 48.9)]),
    on_globe([(0, 47), (4, 47), (4, 47.1)], no_fly=[mast(2, 47)]),
    on_globe([(0, 0), (0.01, 0), (0, 0.01)]),
]


@pytest.mark.parametrize(("name", "instance"), DOUBTFUL, ids=[name for name, _ in DOUBTFUL])
def test_a_doubt_stops_scoring_until_it_is_accepted(name, instance, tmp_path):
    assert list(open_doubts(instance)) == [name]
    others = set(DOUBTS) - {name}
    for stopped in (lambda: dlrp.evaluate(instance, PLAN, accept=others), lambda: Scorer(instance)):
        with pytest.raises(InputError, match=f"--accept {name}"):
            stopped()
    assert require_settled(instance, DOUBTS) == (name,)
    assert dlrp.evaluate(instance, PLAN, accept=name).opening_cost == 500
    dlrp.write(settle(instance, name), path := tmp_path / "day.json")
    assert dlrp.read(path) == instance and list(open_doubts(dlrp.read(path))) == [name]
    assert require_settled(dlrp.read(path, accept=name)) == (name,)


@pytest.mark.parametrize("instance", PLAIN)
def test_an_instance_whose_meaning_is_plain_raises_none(instance):
    assert require_settled(instance) == ()


def test_our_own_instances_raise_none():
    generated = [dlrp.generate(sites, shape=shape) for shape in SHAPES for sites in (1, 7)]
    assert not any(map(open_doubts, [*generated, *map(dlrp.read, dlrp.example_names())]))


def test_a_scorer_takes_an_accepted_doubt():
    instance = day(TOWN, distances_m=ROADS / 1000)
    scores = Scorer(instance, accept="short-legs").score([PLAN])
    assert scores.cost[0] == pytest.approx(dlrp.evaluate(instance, PLAN, accept="short-legs").cost)


def test_short_legs_are_named():
    cause = open_doubts(day(TOWN, distances_m=ROADS * [[1, 1, 1], [1, 1, 0], [1, 1, 1]]))
    assert "metres: 'A' to 'B' (0 m)." in cause["short-legs"]


@pytest.mark.parametrize("wrong", ["degree", 5, [["degrees"]]])
def test_an_unknown_name_is_refused(wrong):
    with pytest.raises(InputError, match="choose from degrees, projected"):
        require_settled(day(TOWN), wrong)


def test_what_was_settled_follows_the_instance_and_is_no_part_of_it(saved):
    path = saved(instance_to_json(day(NANTES)))
    instance = dlrp.read(path, accept="degrees")
    assert instance == day(NANTES) and hash(instance) == hash(day(NANTES))
    copies = [
        pickle.loads(pickle.dumps(instance)),
        dlrp.override(instance, {"sites.delivery_kg": 1}),
        without_sites(instance, "A"),
        replace(instance, name="other"),
    ]
    for copy in copies:
        assert (require_settled(copy), copy.sources) == (("degrees",), (path.resolve(),))


@pytest.mark.parametrize("origin", [(1.5, 2.5), (500_000, 4_000_000)])
def test_headers_in_metres_raise_none_and_converting_settles_nothing(origin, saved, tmp_path):
    points = np.add([(0, 0), (3, 0), (0, 4)], origin)
    instance = dlrp.read(saved(TABLE.format("x_m,y_m", *(f"{x},{y}" for x, y in points))))
    dlrp.write(instance, tmp_path / "plain.csv")
    assert require_settled(instance) == require_settled(dlrp.read(tmp_path / "plain.csv")) == ()
    dlrp.write(day(points), tmp_path / "doubtful.csv")
    assert require_settled(dlrp.read(tmp_path / "doubtful.csv", accept=DOUBTS)) != ()


def test_each_file_of_zones_must_come_near(saved):
    places = saved(TABLE.format("lon,lat", *(f"{x},{y}" for x, y in NANTES)))
    near, far = saved(square(-1.555, 47.205), "near"), saved(square(1.555, 47.205), "east.json")
    assert not open_doubts(dlrp.read(places, no_fly=near))
    assert "of east.json is far" in open_doubts(dlrp.read(places, no_fly=[near, far]))["far-zones"]
