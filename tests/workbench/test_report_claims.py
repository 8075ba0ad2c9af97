"""What every kind of report claims and discloses, and what it may write over."""

import datetime
import getpass
import json
import re
import zipfile
from dataclasses import replace

import pytest
from openpyxl import load_workbook
from shapely.geometry import shape

import dlrp
from dlrp import read_front, reports, write, write_front
from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.instance import Drone, Hospital, Instance, Site, Zone
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point
from dlrp.mip import build, epsilon_constraint
from dlrp.reports.charts.front import front_chart
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.preparing import prepare

KINDS = ("html", "svg", "csv", "xlsx", "geojson")

NIGHT = Instance(
    name="night",
    start_time="23:58",
    hospitals=(Hospital(id="H", lat=-16.8, lon=179.99),),
    sites=(
        Site(id="East", lat=-16.8, lon=-179.99, delivery_kg=1),
        Site(id="South", lat=-16.81, lon=179.985, delivery_kg=1, ready_s=200),
    ),
    drone=Drone(battery_kwh=2),
    no_fly=(Zone("reef", centre=(179.999, -16.801), radius_m=400),),
)


@pytest.fixture(scope="module")
def front():
    return dlrp.solve(NIGHT, threads=1)


@pytest.fixture(params=KINDS)
def out(request, tmp_path):
    return tmp_path / f"report.{request.param}"


def words_of(path):
    """The words of a report, in which lines may have been broken anywhere."""
    if path.suffix == ".xlsx":
        text = " ".join(str(c) for sheet in load_workbook(path) for r in sheet.values for c in r)
    else:
        text = path.read_text(encoding="utf-8").replace("&#x27;", "'")
    return " ".join(re.sub(r"</text>\s*<text[^>]*>", " ", text).split())


def written(instance, fronts, path, **options):
    reports.report(
        instance, fronts, path, chart="map" if path.suffix == ".svg" else None, **options
    )
    return words_of(path)


def layer(chart, name):
    return [mark for each in chart.layers if each.name == name for mark in each.marks]


def test_a_fresh_or_saved_front_is_proven(front, out):
    write_front(front, saved := out.with_name("front.json"))
    assert "the whole front, proven" in written(NIGHT, read_front(saved), out)
    verified = dlrp.verify(NIGHT, front, reference=front)
    assert {e.verdict for e in prepare(NIGHT, verified, 0.5, None).entries} == {"proven"}


@pytest.mark.parametrize("checksum", [{}, {"checksum": "0" * 64}], ids=["none", "wrong"])
def test_the_claims_of_a_front_without_its_checksum_are_unchecked(checksum, front, out):
    run = {name: value for name, value in front.run.items() if name != "checksum"}
    words = written(NIGHT, replace(front, run=run | checksum), out)
    assert "exact by its own account, unchecked" in words and "claim unchecked" in words
    assert "proven" not in words


def test_a_bare_claim_that_there_is_no_plan_is_unchecked(tmp_path):
    words = written(NIGHT, Front("night", "infeasible"), tmp_path / "report.html")
    assert "infeasible by its own account, unchecked" in words and "proven" not in words


def test_an_untrue_cost_is_at_fault(front, out):
    lie = replace(front, points=(replace(front[0], cost=front[0].cost - 9),))
    verified = dlrp.verify(NIGHT, lie, reference=front)
    words = written(NIGHT, verified, out, point=verified[0])
    assert "At fault (untrue claim): point 1." in words
    assert re.search(rf"Point 1: cost {front[0].cost:,.2f}, [^,]*, untrue claim", words)


def test_an_edited_objective_keeps_its_own_values(front, tmp_path):
    model = build(NIGHT)
    model.cost.expr = model.cost.expr - 50_000
    edited = epsilon_constraint(model, threads=1)
    own = [point.cost - 50_000 for point in front]
    view = prepare(NIGHT, {"edited": edited, "standard": front}, 0.5, None)
    drawn = {mark.key: mark.y[0] for mark in layer(front_chart(view), "points")}
    assert [drawn[k] for k in sorted(drawn)] == pytest.approx(own + [p.cost for p in front])
    assert [{e.verdict for e in each.entries} for each in view.series] == [
        {"proven as edited"},
        {"proven"},
    ]
    for kind in KINDS:
        words = written(NIGHT, edited, tmp_path / f"report.{kind}", point=edited[0])
        assert f"Point 1: cost {own[0]:,.2f}" in words and "edited model" in words
    routes = json.loads((tmp_path / "report.geojson").read_text(encoding="utf-8"))
    assert routes["cost"] == pytest.approx(own[0])


def test_a_relaxed_front_is_a_line_under_the_exact_one_with_its_shares_on_the_map(front, tmp_path):
    legs, shares = (("H", "East"), ("East", "South"), ("South", "H")), (1.0, 0.5, 0.2)
    corners = (
        Point(900, 500, legs=legs, shares=shares),
        Point(1100, 300, legs=legs, shares=shares),
    )
    fronts = {"exact": front, "LP": sealed(Front("", "relaxed", corners, run={"edited": True}))}
    view = prepare(NIGHT, fronts, 0.5, corners[0])
    assert layer(front_chart(view), "staircase")[-1][:2] == ((300, 500), (1100, 900))
    assert (view.shown.verdict, view.entries[0].verdict) == ("relaxed", "proven")
    drawn = [each for each in route_map(view, view.shown).layers if each.name == "legs"]
    widths = {mark.text: each.style.width for each in drawn for mark in each.marks}
    assert sorted(widths, key=widths.get) == [
        "South to H: 20% flown",
        "East to South: 50% flown",
        "H to East: 100% flown",
    ]
    assert "up to ½ flown" in written(NIGHT, fronts, tmp_path / "map.svg", point=corners[0])
    with pytest.raises(NoPlanError):
        reports.report(NIGHT, fronts, tmp_path / "legs.csv", point=corners[0])


def test_points_that_share_one_huge_price_stand_apart():
    instance = dlrp.override(NIGHT, {"hospitals.opening_cost": 1e12})
    plans = Plan([Duty("H", [["East", "South"]])]), Plan([Duty("H", [["East"], ["South"]])])
    view = prepare(instance, dlrp.verify(instance, plans, check_only=True), 0.5, None)
    chart, (cheap, dear) = front_chart(view), sorted(e.point.cost for e in view.entries)
    assert dear - cheap < 1000 and chart.y.length < 2 * (dear - cheap)
    assert [mark.text for mark in layer(chart, "numbers")] == ["1", "2"]


@pytest.fixture(scope="module")
def overloaded():
    return dlrp.override(NIGHT, {"sites.South.delivery_kg": 70})


def test_with_no_plan_the_earlier_report_gives_way_to_the_reason(front, overloaded, out):
    chart = "timeline" if out.suffix == ".svg" else None
    reports.report(NIGHT, front, out, chart=chart)
    empty = dlrp.solve(overloaded, threads=1)
    if out.suffix == ".html":
        reports.report(overloaded, empty, out)
    else:
        with pytest.raises(NoPlanError):
            reports.report(overloaded, empty, out, chart=chart)
    words = words_of(out)
    assert "No plan: proven to have no plan" in words and "A way to a plan" in words
    assert empty.notes[0] in words and "whole front" not in words and "Point 1" not in words
    reports.report(NIGHT, front, out, chart=chart)


def test_what_was_assumed_and_left_out_is_named_and_this_machine_is_not(overloaded, out):
    write(replace(overloaded, drone=Drone()), source := out.with_name("places.json"))
    instance = dlrp.read(source)
    words = written(instance, dlrp.solve(instance, skip_unreachable=True, threads=1), out)
    assert "Left out, and in none of the plans: South." in words
    assert "costs.drone=500" in words and "The drone is the paper's default" in words
    if out.suffix == ".xlsx":
        with zipfile.ZipFile(out) as book:
            words = " ".join(book.read(name).decode() for name in book.namelist())
    assert out.parent.name not in words and f"/{getpass.getuser()}" not in words


def test_a_file_of_the_users_needs_force_and_an_input_is_never_written(front, out):
    out.write_text("my own work")
    with pytest.raises(InputError, match="force"):
        reports.report(NIGHT, front, out)
    assert out.read_text() == "my own work"
    assert "proven" in written(NIGHT, front, out, force=True)
    write(replace(NIGHT, no_fly=()), table := out.with_name("places.xlsx"))
    with pytest.raises(InputError, match="input"):
        reports.report(dlrp.read(table), front, table, force=True)


def test_a_zone_is_cut_at_the_180th_meridian(front, tmp_path):
    reports.report(NIGHT, front, tmp_path / "night.geojson")
    features = json.loads((tmp_path / "night.geojson").read_text(encoding="utf-8"))["features"]
    (zone,) = (shape(f["geometry"]) for f in features if f["properties"]["kind"] == "no_fly")
    east, west = sorted(zone.geoms, key=lambda part: part.bounds[0])
    assert (east.bounds[0], west.bounds[2]) == (-180, 180)
    assert zone.is_valid and east.exterior.is_ccw and west.exterior.is_ccw
    square_metres = zone.area * 110_670 * 106_600  # the metres in a degree at this latitude
    assert square_metres == pytest.approx(3.1416 * 400**2, rel=0.01)


def test_clock_times_after_midnight_are_read_rightly(front, tmp_path):
    gdal = pytest.importorskip("pyogrio.raw")
    seconds = [round(86_280 + s) for s in reports.schedule(NIGHT, front[0].plan).depart_s]
    assert seconds[0] < 86_400 < seconds[-1]
    for kind in ("xlsx", "geojson"):
        reports.report(NIGHT, front, tmp_path / f"night.{kind}", point=front[0])
    header, *rows = load_workbook(tmp_path / "night.xlsx").worksheets[0].values
    cells = [row[header.index("depart_clock")] for row in rows]
    assert cells == [datetime.timedelta(seconds=s) for s in seconds]
    (times,) = gdal.read(tmp_path / "night.xlsx", layer=0, columns=["depart_clock"])[3]
    assert [t.hour * 3600 + t.minute * 60 + t.second for t in times] == [
        s % 86_400 for s in seconds
    ]
    (texts,) = gdal.read(tmp_path / "night.geojson", columns=["return_clock"])[3]
    minutes, rest = divmod(round(front[0].time_s) - 120, 60)
    assert texts[-1] == f"24:{minutes:02}:{rest:02}"
