"""Reports in a planner's terms: clocks, drone types, zones, take-off windows and default prices."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from shapely.geometry import shape

from dlrp import override, read, read_front, reports
from dlrp.cli import tables
from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site, Zone
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import conclude, score
from dlrp.instances.results.front import Front, Point
from dlrp.reports.charts import CHARTS
from dlrp.reports.charts.marks import Axis
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.preparing import prepare
from support import REFERENCE

REFERENCE_2 = REFERENCE.with_name("reference-2")


def vouched(front):
    """The front with a checksum, as if this program had just found it."""
    return sealed(replace(front, run={"assumed": [], **front.run}))


def front_of(instance, plan, measure="total"):
    front = conclude(instance.name, score(instance, [plan], measure), None, time_measure=measure)
    return replace(front, run={"seconds": 0, "versions": {}})


@pytest.fixture
def day():
    """A light drone is 100 s from A, which is ready at 08:20. A heavy one is 300 s from B."""
    sites = (
        Site(id="A", x=2000, y=0, delivery_kg=1, release_s=600, ready_s=1200, deliver_by_s=5400),
        Site(id="B", x=0, y=3000, delivery_kg=4),
    )
    drones = (
        Drone(id="light", payload_kg=2, speed_m_s=20, range_km=10),
        Drone(id="heavy", speed_m_s=10, range_km=30),
    )
    home = (Hospital(id="H", x=0, y=0),)
    instance = Instance(hospitals=home, sites=sites, drones=drones, start_time="08:00")
    return instance, Plan([Duty("H", [["A"]], "light"), Duty("H", [["B"]], "heavy")])


def test_the_schedule_adds_types_and_clocks_to_its_released_columns(day):
    table = reports.schedule(*day)
    assert " ".join(table.columns[:17]) == (
        "drone trip hospital origin destination depart_s arrive_s service_start_s service_end_s "
        "due_s slack_s delivery_kg pickup_kg load_kg distance_m energy_kwh battery_left_kwh"
    )
    assert list(table.drone_type) == ["light", "light", "heavy", "heavy"]
    assert list(table.arrive_s) == [700, 1300, 300, 600]
    assert list(table.arrive_clock) == ["08:11:40", "08:21:40", "08:05:00", "08:10:00"]
    first = table.iloc[0]
    assert (first.earliest_takeoff_clock, first.latest_takeoff_clock) == ("08:10:00", "08:18:20")
    assert first.due_clock == "09:30:00" and "slack_clock" not in table


@pytest.mark.parametrize("seed", range(30))
def test_the_latest_takeoff_is_the_last_that_changes_nothing(seed):
    draw = random.Random(seed).uniform
    readies = sorted(draw(0, 2500) for _ in range(4))
    sites = [
        Site(id=f"S{k}", x=draw(0, 900), y=draw(0, 900), ready_s=ready, deliver_by_s=ready + 700)
        for k, ready in enumerate(readies)
    ]
    instance = Instance(hospitals=(Hospital(id="H", x=0, y=0),), sites=sites)
    plan = Plan([Duty("H", [["S0"], ["S1", "S2", "S3"]])])
    latest = reports.schedule(instance, plan).latest_takeoff_s[2]

    def unchanged(takeoff):
        flown = evaluate(override(instance, {"sites.S1.release_s": takeoff}), plan)
        return flown.feasible and flown.time_s < evaluate(instance, plan).time_s + 1e-4

    assert unchanged(latest - 1e-5) and not unchanged(latest + 0.01)


def test_the_terminal_speaks_in_kilometres_minutes_and_clock_times(day):
    lines = [" ".join(line.split()) for line in tables.solution(day[0], front_of(*day), 0.5)]
    assert "point cost total time (min) last return hospitals drones trips" in lines
    assert any(line.endswith("31.7 08:21:40 1 1 heavy + 1 light 2") for line in lines)
    trip = lines[lines.index("Drone 1 (light), from H") + 1]
    assert "off 08:10:00 to 08:18:20, back 08:21:40, 4.00 km, 40% of the battery" in trip
    latest = " ".join(" ".join(tables.solution(day[0], front_of(*day, "latest"), 0.5)).split())
    assert "cost last return total time (min)" in latest and "08:21:40 31.7" in latest


def test_a_notice_names_the_defaults_that_are_left():
    instance = read("town-6")
    prices, drone = assumptions(instance)
    assert prices.startswith("The prices") and drone.startswith("The drone")
    (some,) = assumptions(override(instance, {"costs.drone": 9, "drone.range_km": 40}))
    assert "costs.per_m" in some and "costs.drone" not in some
    own = override(instance, {"hospitals.opening_cost": 0, "drone.range_km": 40})
    assert not assumptions(replace(own, costs=Costs(1, 1, 1)))


@pytest.mark.parametrize("path", sorted(REFERENCE_2.glob("*.front.json")), ids=lambda p: p.name)
def test_every_rule_and_both_time_measures_keep_their_proofs_on_a_page(path):
    instance, front = read(path.with_name(path.name.split(".")[0] + ".json")), read_front(path)
    view = prepare(instance, vouched(front), 0.5, None)
    assert [entry.verdict for entry in view.entries] == ["proven"] * len(front)
    assert [e.point.time_s for e in view.entries] == pytest.approx([p.time_s for p in front])
    assert f"{front[0].cost:,.2f}" in reports.interactive(instance, front).html


def test_fronts_of_two_time_measures_are_not_overlaid(day):
    latest, pairs = front_of(*day, "latest"), Front("", "heuristic", (Point(9000, 1400),))
    with pytest.raises(InputError, match="time measure"):
        prepare(day[0], [front_of(*day), latest], 0.5, None)
    assert prepare(day[0], [pairs, latest], 0.5, None).time_measure == "latest"


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_prices_of_any_size_keep_their_digits_and_proofs(factor):
    instance, front = read(REFERENCE / "epn-7-1.json"), read_front(REFERENCE / "epn-7-1.front.json")
    prices = {f"costs.{name}": price * factor for name, price in vars(instance.costs).items()}
    scaled = override(instance, prices | {"hospitals.opening_cost": 500 * factor})
    points = tuple(replace(point, cost=point.cost * factor, cost_bound=None) for point in front)
    view = prepare(scaled, vouched(replace(front, points=points)), 0.5, None)
    for entry, point in zip(view.entries, points, strict=True):
        figures = view.summary(entry)
        assert float(figures["cost"].replace(",", "")) == pytest.approx(point.cost, rel=1e-4)
        assert entry.verdict == "proven" and entry.point.gap <= 1.001e-4


def test_maps_and_routes_go_around_a_zone(tmp_path):
    ring = ((10.01, -0.01), (10.01, 0.004), (10.02, 0.004), (10.02, -0.01))
    instance = Instance(
        hospitals=(Hospital(id="H", lat=0, lon=10),),
        sites=(Site(id="A", lat=0, lon=10.03),),
        no_fly=(Zone("airfield", ring), Zone("mast", centre=(10, 0.02), radius_m=200)),
        start_time="23:58",
    )
    front = front_of(instance, Plan([Duty("H", [["A"]])]))
    reports.report(instance, front, tmp_path / "out.geojson")
    *_, airfield, mast, trip = json.loads((tmp_path / "out.geojson").read_text())["features"]
    out = [(10, 0), ring[1], ring[2], (10.03, 0)]
    assert np.allclose(trip["geometry"]["coordinates"], out + out[-2::-1], atol=1e-6)
    assert trip["properties"]["return_clock"].startswith("24:")
    assert all(shape(zone["geometry"]).exterior.is_ccw for zone in (airfield, mast))
    view = prepare(instance, front, 0.5, None)
    drawn = {layer.name: layer.marks for layer in route_map(view, view.shown).layers}
    corners = np.array(drawn["routes"][0][:2])
    length_m = 1000 * np.hypot(*np.diff(corners)).sum()
    assert length_m == pytest.approx(trip["properties"]["distance_m"], abs=0.1)
    assert [mark.text for mark in drawn["zones"]] == ["airfield", "mast"]


def test_ticks_are_round_minutes_or_round_clock_times():
    assert Axis(0, 700, "", 60).ticks(4) == {0: "0", 300: "5", 600: "10"}
    assert Axis(0, 9000, "", 60, 8.25 * 3600).ticks(3) == {2700: "09:00", 6300: "10:00"}


@pytest.mark.parametrize("chart", CHARTS)
def test_no_label_is_cut_off_a_figure(chart, day, tmp_path):
    instance, plan = day
    far = [replace(p, x=p.x - 7e6, y=p.y - 123456) for p in instance.places]
    instance = replace(
        override(instance, {"costs.drone": 1e12, "wind.speed_m_s": 2.125, "wind.from_deg": 247.5}),
        name="W" * 80,
        hospitals=far[:1],
        sites=far[1:],
    )
    fronts = {letter * 50: front_of(instance, plan) for letter in "WM"}
    reports.report(instance, fronts, tmp_path / "out.png", chart=chart)
    pixels = imread(tmp_path / "out.png")
    assert min(edge.min() for edge in (pixels[:3], pixels[-3:], pixels[:, :3], pixels[:, -3:])) == 1


def test_fronts_and_their_bound_differ_without_colour():
    instance, front = read(REFERENCE / "epn-7-1.json"), read_front(REFERENCE / "epn-7-1.front.json")
    fronts = {"exact": vouched(front)}
    for k in range(1, 5):
        pairs = tuple(Point(point.cost + 100 * k, point.time_s) for point in front)
        fronts[f"rival {k}"] = Front("", "heuristic", pairs)
    (axes,) = reports.figure(instance, fronts, "front").axes
    assert len(axes.get_legend().get_texts()) == 6
    lines = [each for each in axes.collections if each.get_gid() in ("staircase", "bound")]
    assert len({str((line.get_linestyle(), line.get_linewidth())) for line in lines}) == 6
    assert len({str(dots.get_marker()) for dots in axes.lines}) == 5


def test_wrong_types_get_our_own_error(day, tmp_path):
    instance, front, out = day[0], front_of(*day), tmp_path / "out.html"
    calls = [
        (reports.report, {"instance": instance, "fronts": front, "path": out, "cost_weight": 0}),
        (reports.figure, {"instance": instance, "fronts": front, "chart": "map", "axes": None}),
        (reports.interactive, {"instance": instance, "fronts": front, "point": None}),
        (reports.check_report, {"instance": instance, "path": out, "chart": None}),
        (reports.schedule, {"instance": instance, "plan": day[1]}),
    ]
    for function, given in calls:
        for name in given:
            for wrong in ([1.5], object()):
                with pytest.raises(InputError):
                    function(**given | {name: wrong})
