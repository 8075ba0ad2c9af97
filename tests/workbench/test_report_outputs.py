"""Reports as files and figures, checked against the reference fronts and hand-worked plans."""

import csv
import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook
from typer.testing import CliRunner

from dlrp import override, read, read_front, reports
from dlrp.cli.app import app
from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point, Remedy
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.models.paper.witnesses import WITNESSES
from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.charts.front import front_chart
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.positions import Positions, short_names
from dlrp.reports.content.preparing import prepare
from support import EDGE_CASES, REFERENCE

HOSTILE = ("</script><img src=x onerror=alert(1)>", "=1+1", r"$\frac{$", "a & 病院")


def vouched(front):
    """The front with a checksum, as if this program had just found it."""
    return sealed(replace(front, run={"assumed": [], **front.run}))


def solved(name):
    return read(REFERENCE / f"{name}.json"), vouched(read_front(REFERENCE / f"{name}.front.json"))


def view_of(instance, fronts):
    return prepare(instance, fronts, 0.5, None)


def layer(chart, name):
    return [mark for each in chart.layers if each.name == name for mark in each.marks]


def one_plan(instance, *trips):
    plan = Plan([Duty(instance.hospitals[0].id, trips)])
    return Front(instance.name, "heuristic", (Point(math.nan, math.nan, plan),))


@pytest.fixture
def hostile():
    sites = tuple(
        Site(id=name, lat=60 + k / 300, lon=10 + k % 2 / 100, delivery_kg=1)
        for k, name in enumerate(HOSTILE, 1)
    )
    instance = Instance(name="$<b>$", hospitals=(Hospital(id="$_$", lat=60, lon=10),), sites=sites)
    return instance, one_plan(instance, HOSTILE)


@pytest.fixture
def line():
    """A is 100 s from the hospital and ready at 130 s. B is 100 s further."""
    sites = (
        Site(id="A", x=1200, y=0, delivery_kg=2, ready_s=130, service_s=20, return_by_s=500),
        Site(id="B", x=2400, y=0, pickup_kg=1, deliver_by_s=240, return_by_s=900),
    )
    instance = Instance(hospitals=(Hospital(id="H", x=0, y=0),), sites=sites)
    return instance, one_plan(instance, ("A", "B"))


def test_schedule_matches_a_plan_flown_by_hand(line):
    instance, front = line
    table = reports.schedule(instance, front[0].plan)
    assert list(table.destination) == ["A", "B", "H"]
    assert list(table.arrive_s) == [100, 250, 450]
    assert list(table.load_kg) == [2, 0, 1]
    assert table.service_start_s[0] == 130
    assert list(table.slack_s[1:]) == [-10, 50]
    assert table.battery_left_kwh[0] == pytest.approx(0.6 - (0.217 * 7 + 0.185) / 36, abs=1e-6)
    assert "rule 4" in table.plan_violations[0]


def test_timeline_shows_waits_and_missed_deadlines(line):
    view = view_of(*line)
    chart = PLAN_CHARTS["timeline"](view, view.shown)
    assert [mark.x[:2] for mark in layer(chart, "flying")] == [(0, 100), (150, 250), (250, 450)]
    assert [mark.x[:2] for mark in layer(chart, "waiting")] == [(100, 130)]
    assert [mark.x for mark in layer(chart, "late")] == [(240,)]
    assert [mark.x for mark in layer(chart, "return-by")] == [(500,)]
    assert view.shown.verdict == "breaks a rule"


@pytest.mark.parametrize("name", EDGE_CASES)
def test_every_edge_case_makes_a_page_that_agrees_with_its_front(name, tmp_path):
    instance, front = solved(name)
    reports.report(instance, front, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"{point.cost:,.2f}" in page for point in front)
    view = view_of(instance, front)
    assert [entry.verdict for entry in view.entries] == ["proven"] * len(front)
    assert all(view.curve.at(point.time_s) <= point.cost + 1e-6 for point in front)
    assert not view.notes


@pytest.mark.parametrize("weight", [0, 0.3, 0.5, 1])
def test_the_plan_shown_is_the_eq_37_choice(weight):
    instance, front = solved("epn-16-3")
    best = min(front, key=lambda point: point.cost**weight * point.time_s ** (1 - weight))
    assert prepare(instance, front, weight, None).shown.given is best


def test_ids_stay_text_in_pages_tables_and_routes(hostile, tmp_path):
    for suffix in ("html", "csv", "xlsx", "geojson"):
        reports.report(*hostile, tmp_path / f"out.{suffix}")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "<img" not in page and "<b>" not in page and page.count("</script>") == 2
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["destination"] for row in csv.DictReader(file)][:2] == [HOSTILE[0], "'=1+1"]
    cell = load_workbook(tmp_path / "out.xlsx").worksheets[0]["E3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    features = json.loads((tmp_path / "out.geojson").read_text(encoding="utf-8"))["features"]
    assert features[-1]["properties"]["sites"] == list(HOSTILE)
    assert "<script" not in reports.interactive(*hostile)._repr_html_()


@pytest.mark.filterwarnings("error")
def test_ids_stay_text_in_pictures(hostile, tmp_path):
    instance, front = hostile
    reports.report(instance, {"$^$": front, "_<i>\x07": front}, tmp_path / "out.svg")
    root = ElementTree.parse(tmp_path / "out.svg").getroot()
    texts = {node.text for node in root.iter("{http://www.w3.org/2000/svg}text")}
    assert {"=1+1", r"$\frac{$", "$_$", "$^$", "_<i>\\x07"} <= texts
    assert not [node for node in root.iter() if node.tag.endswith(("img", "script"))]


@pytest.mark.parametrize(("suffix", "opening"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_pictures_are_what_their_suffix_says(suffix, opening, tmp_path):
    reports.report(*solved("epn-1-1"), tmp_path / f"front.{suffix}", chart="front")
    assert (tmp_path / f"front.{suffix}").read_bytes().startswith(opening)


def test_labels_on_a_crowded_map_do_not_overlap():
    instance, front = solved("epn-16-3")
    own = Figure((3, 3))
    axes = own.add_subplot()
    assert reports.figure(instance, front, "map", axes=axes) is own
    own.draw_without_rendering()
    boxes = [text.get_window_extent().padded(-1) for text in axes.texts]
    assert len(boxes) > 10 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up)


def test_a_front_with_no_plan_has_a_picture_but_no_timeline():
    instance, front = solved("edge-too-few-drones")
    assert reports.figure(instance, front)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(NoPlanError, match="proven to have no plan"):
        reports.figure(instance, front, "timeline")


@pytest.mark.parametrize("west", [10.0, 179.99])
def test_latitude_and_longitude_keep_true_proportions(west, tmp_path):
    east = (west + 0.02 + 180) % 360 - 180
    sites = (Site(id="E", lat=60, lon=east), Site(id="N", lat=60.01, lon=west))
    instance = Instance(hospitals=(Hospital(id="H", lat=60, lon=west),), sites=sites)
    home, eastern, northern = map(np.array, Positions(instance).spots.values())
    assert eastern - home == pytest.approx((1.116, 0), abs=0.002)
    assert northern - home == pytest.approx((0, 1.114), abs=0.002)
    reports.report(instance, one_plan(instance, ("E", "N")), tmp_path / "out.geojson")
    trip = json.loads((tmp_path / "out.geojson").read_text())["features"][-1]["geometry"]
    if east > 0:
        assert trip["coordinates"] == [[west, 60], [east, 60], [west, 60.01], [west, 60]]
    else:
        assert [part[-1][0] for part in trip["coordinates"]] == [180, -180, west]


def test_a_bare_matrix_is_drawn_as_a_schematic():
    metres = np.array([[0, 300, 400], [300, 0, 500], [400, 500, 0.0]])
    sites = (Site(id="A"), Site(id="B"))
    drone = Drone(battery_kwh=None, payload_kg=None)
    instance = Instance(hospitals=(Hospital(id="H"),), sites=sites, distances_m=metres, drone=drone)
    view = view_of(instance, one_plan(instance, ("A",), ("B",)))
    assert math.dist(view.positions.spots["A"], view.positions.spots["B"]) == pytest.approx(500)
    assert "schematic" in route_map(view, view.shown).title
    titles = [draw(view, view.shown).title for draw in PLAN_CHARTS.values()]
    assert titles == ["Timeline", "Load on board", "Energy used", "Cost breakdown"]


def test_long_ids_lose_the_words_that_they_share():
    ids = [f"Health Centre {name}" for name in ("North", "South", "Old Town")] + ["Site 1"]
    assert list(short_names(ids).values()) == ["North", "South", "Old Town", "Site 1"]


@pytest.mark.parametrize(
    ("name", "chart", "complaint"),
    [
        ("out.docx", None, "must end in"),
        ("out.geojson", None, "latitudes"),
        ("out.png", "pie", "no chart named"),
        ("out.html", "map", "single chart"),
        ("missing/out.html", None, "cannot be written"),
    ],
)
def test_impossible_outputs_are_refused_without_a_front(name, chart, complaint, line, tmp_path):
    with pytest.raises(InputError, match=complaint):
        reports.check_report(line[0], tmp_path / name, chart)


def test_a_front_of_another_instance_is_refused():
    instance, front = solved("epn-6-1")
    hashed = replace(front, run={"instance_hash": instance.fingerprint})
    for other in (solved("epn-6-2")[0], override(instance, {"drone.speed_m_s": 15})):
        for given in (front, hashed):
            with pytest.raises(InputError, match="is not a front of"):
                view_of(other, given)


def test_proofs_do_not_carry_over_to_changed_data():
    instance, front = solved("epn-6-1")
    hashed = replace(front, run={"instance_hash": instance.fingerprint})
    view = view_of(override(instance, {"drone.payload_kg": 50}), hashed)
    assert {entry.verdict for entry in view.entries} == {"claim unchecked"}
    assert not view.curve and "other data" in view.notes[0]


def test_a_page_claims_no_more_than_its_front():
    instance, front = solved("epn-6-1")
    cheapest = vouched(replace(front, points=front.points[:1], objective="cost"))
    assert "1 point: the least cost, proven" in reports.interactive(instance, cheapest).html
    view = view_of(instance, replace(front, points=front.points[1:]))
    assert {entry.verdict for entry in view.entries} == {"claim unchecked"}
    assert "own account" in view.series[0].status and "changed since" in view.notes[0]


def test_a_page_with_no_plan_shows_the_ways_out():
    instance, front = solved("edge-too-few-drones")
    remedy = Remedy({"hospitals.H1.max_drones": 3}, (), Plan([]))
    front = replace(front, remedies=(remedy,), run={"instance_hash": instance.fingerprint})
    assert "Let H1 fly up to 3 drones" in reports.interactive(instance, vouched(front)).html


def test_an_overlay_gives_gaps_and_drops_a_bound_that_a_plan_beats():
    instance, front = solved("epn-7-1")
    pair = Point(2 * front[0].cost, 2 * front[0].time_s)
    liar = Front("", "partial", (), lower_bound_curve=BoundCurve([(math.inf, 1e6)]))
    view = view_of(instance, [Front("", "heuristic", (pair,)), front, vouched(liar)])
    assert view.entries[0].point.gap == pytest.approx(0.5, abs=1e-4)
    assert view.shown.verdict == "proven"
    assert view.curve.at(math.inf) <= front[0].cost and "beats its bound" in view.notes[0]


def test_points_without_sound_plans_are_marked_and_never_chosen():
    instance, front = solved("epn-7-1")
    short = Plan(front[0].plan.duties[:1])
    points = (
        Point(math.nan, math.nan, short),
        Point(9000, 2000, checked=False),
        Point(1, 1, violations=("impossible: too fast",)),
        Point(5, 5, violations=("a cycle",), legs=(("S1", "S2"), ("S2", "S1"))),
    )
    run = {"instance_hash": instance.fingerprint}
    view = view_of(
        instance, vouched(Front("", "verified", points, better=front.points[:1], run=run))
    )
    verdicts = [entry.verdict for entry in view.entries]
    assert verdicts == ["breaks a rule", "unchecked", "impossible", "not a plan", "proven"]
    assert view.shown.number == 5
    assert len(layer(front_chart(view), "points")) == 5
    assert len(layer(route_map(view, view.entries[3]), "legs")) == 2
    unvisited = {site.id for site in instance.sites} - {s for t in short[0].trips for s in t}
    assert len(layer(route_map(view, view.entries[0]), "missed")) == len(unvisited)


def test_skipped_sites_are_on_the_map_and_break_no_rule(line):
    instance, _ = line
    view = view_of(instance, replace(one_plan(instance, ("A",)), skipped=("B",)))
    assert view.shown.verdict == "feasible"
    assert [mark.x for mark in layer(route_map(view, view.shown), "missed")] == [(2400,)]


def test_the_command_picks_a_point_and_refuses_one_that_is_not_there(tmp_path):
    files = [str(REFERENCE / name) for name in ("epn-7-1.json", "epn-7-1.front.json")]
    command = ["report", *files, "--out", str(tmp_path / "out.csv"), "--point"]
    assert CliRunner().invoke(app, [*command, "3"]).exit_code == 0
    with (tmp_path / "out.csv").open() as file:
        stops = [row["destination"] for row in csv.DictReader(file) if row["service_start_s"]]
    plan = solved("epn-7-1")[1][2].plan
    assert stops == [site for duty in plan for trip in duty.trips for site in trip]
    assert CliRunner().invoke(app, [*command, "6"]).exit_code == 2


def test_an_edited_model_that_scores_every_plan_wrongly_can_be_shown():
    instance = WITNESSES[20].instance
    model = build(instance)
    model.c20_drone_count.deactivate()
    front = epsilon_constraint(model, objective="cost")
    (entry,) = view_of(instance, front).series[0].entries
    assert entry.point.cost == front[0].cost and entry.faults
    assert entry.flown.cost == pytest.approx(front[0].cost + instance.costs.drone)
    assert not entry.point.proven
