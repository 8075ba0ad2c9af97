import itertools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy.sparse.csgraph import floyd_warshall

from dlrp import read, write
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Hospital, Instance, Site, Wind, Zone
from dlrp.instances.network import compile_network
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import unreachable

THERE_AND_BACK = Plan([Duty("H", [["S"]])])
WGS84 = Geod(ellps="WGS84")


def box(left, bottom, right, top, name="box"):
    return Zone(name, [(left, bottom), (right, bottom), (right, top), (left, top)])


def between(start, end, *zones, axes=("x", "y")):
    return Instance(
        hospitals=[Hospital(id="H", **dict(zip(axes, start, strict=True)))],
        sites=[Site(id="S", **dict(zip(axes, end, strict=True)))],
        drone=Drone(speed_m_s=10, battery_kwh=None),
        no_fly=zones,
    )


CUP = Zone(
    "cup",
    [
        (300, -400),
        (900, -400),
        (900, 400),
        (300, 400),
        (300, 300),
        (800, 300),
        (800, -300),
        (300, -300),
    ],
)


@pytest.mark.parametrize(
    ("start", "end", "zones", "metres"),
    [
        ((0, 0), (1400, 0), [box(300, -400, 1100, 400)], 500 + 800 + 500),
        ((700, 0), (1200, 0), [CUP], 500 + 100 + 600 + 500),
        ((0, 0), (1200, 0), [CUP], 500 + 600 + 500),
        ((0, 0), (1600, 0), [box(300, -900, 900, 400), box(700, -50, 1300, 400)], 500 + 1000 + 500),
        ((0, 0), (1400, 0), [box(300, -400, 1100, 0), box(300, 0, 1100, 400)], 1800),
        ((0, 0), (1400, 0), [box(300, 0, 1100, 400)], 1400),
        ((300, 0), (1100, 0), [box(300, -400, 1100, 400)], 400 + 800 + 400),
        ((300, 400), (1100, -400), [box(300, -400, 1100, 400)], 1600),
        ((0, 0), (1400, 0), [box(5000, 5000, 6000, 6000)], 1400),
    ],
    ids=[
        "square",
        "concave",
        "over-concave",
        "overlap",
        "seam",
        "edge",
        "on-edges",
        "on-corners",
        "far",
    ],
)
def test_paths_have_the_lengths_worked_out_by_hand(start, end, zones, metres):
    instance = between(start, end, *zones)
    assert instance.distances == pytest.approx(np.array([[0, metres], [metres, 0]]))
    assert shapely.LineString(instance.path("H", "S")).length == pytest.approx(metres)
    assert evaluate(instance, THERE_AND_BACK).distance_m == pytest.approx(2 * metres)


@pytest.mark.parametrize("away", [2000, 1000.3, 1000])
@pytest.mark.parametrize("turn", [0, 0.04, 1])
def test_a_circle_is_flown_around_closely_on_the_outside(away, turn):
    x, y = away * math.cos(turn), away * math.sin(turn)
    instance = between((x, y), (-x, -y), Zone("mast", centre=(0, 0), radius_m=1000))
    by_hand = 2 * math.sqrt(away**2 - 1000**2) + 1000 * (math.pi - 2 * math.acos(1000 / away))
    assert by_hand <= instance.distances[0, 1] <= by_hand * 1.001
    path = instance.path("H", "S")
    assert shapely.LineString(path).distance(shapely.Point(0, 0)) > 1000 - 1e-3
    assert max(math.hypot(*corner) for corner in path[1:-1]) <= 1001


@pytest.mark.parametrize("centre", [(30.0, -2.0), (18.9, 69.6), (180.0, -17.0)])
def test_zones_work_on_the_globe(centre):
    ends = [WGS84.fwd(*centre, bearing, 8000)[:2] for bearing in (70, 250)]
    instance = between(*ends, Zone("mast", centre=centre, radius_m=4000), axes=("lon", "lat"))
    by_hand = 2 * math.sqrt(8000**2 - 4000**2) + 4000 * math.pi / 3
    assert by_hand * (1 - 1e-6) <= instance.distances[0, 1] <= by_hand * 1.001
    path = instance.path("H", "S")
    for (metres, bearing), (a, b) in zip(
        instance.segments("H", "S"), itertools.pairwise(path), strict=True
    ):
        azimuth, _, length = WGS84.inv(*a, *b)
        assert (bearing, metres) == pytest.approx((azimuth % 360, length), abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_paths_match_a_search_over_every_corner(seed):
    rng = random.Random(seed)
    rings = []
    for _ in range(6):  # stars on a grid, so that they are concave, overlap and line up
        x, y = rng.randrange(20), rng.randrange(20)
        rays = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
        rings.append([(x + a * (r := rng.randint(1, 4)), y + b * r) for a, b in rays])
    points = [(rng.randrange(20), rng.randrange(20)) for _ in range(10)]
    union = shapely.union_all([shapely.Polygon(ring) for ring in rings])
    borders = shapely.get_rings(shapely.get_parts(union))
    corners = Counter(corner for border in borders for corner in border.coords[1:])
    # A speck shuts each point where two zones touch. No place is put just there.
    pinches = [corner for corner, count in corners.items() if count > 1]
    specks = [shapely.Point(pinch).buffer(1e-6, quad_segs=1) for pinch in pinches]
    points = [point for point in points if point not in pinches]
    instance = among(points, [Zone("star", ring) for ring in rings])
    barred = shapely.union_all([union, *specks]).buffer(-1e-7)
    nodes = [*points, *itertools.chain(*rings), *shapely.get_coordinates(specks)]
    lines = shapely.linestrings(list(itertools.product(nodes, nodes))).reshape(len(nodes), -1)
    truth = floyd_warshall(
        np.where(shapely.intersects(barred, lines), 0, shapely.length(lines) + 1e-7)
    )
    assert instance.distances == pytest.approx(truth[: len(points), : len(points)], abs=1e-5)


def among(points, zones, axes=("x", "y")):
    first, *rest = (dict(zip(axes, point, strict=True)) for point in points)
    sites = [Site(id=f"S{k}", **position) for k, position in enumerate(rest)]
    return Instance(hospitals=[Hospital(id="H", **first)], sites=sites, no_fly=zones)


def paths_of(instance):
    pairs = itertools.combinations(range(len(instance.places)), 2)
    ids = [place.id for place in instance.places]
    return [instance.path(ids[a], ids[b]) for a, b in pairs if instance.distances[a, b] < math.inf]


@pytest.mark.parametrize("seed", range(8))
def test_no_path_slips_between_squares_that_meet_at_a_corner(seed):
    rng = random.Random(seed)
    cells = rng.sample(list(itertools.product(range(6), repeat=2)), 20)
    turn = np.exp(1j * rng.random()) * 400

    def at(x, y):
        return (complex(x, y) * turn).real, (complex(x, y) * turn).imag

    rings = [[at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)] for x, y in cells[:14]]
    points = [at(x + 0.5, y + 0.5) for x, y in cells[14:]]
    instance = among(points, [Zone("cell", ring) for ring in rings])
    # Squares that are a millimetre larger overlap, so they leave no doubt about their corners.
    grown = shapely.union_all([shapely.Polygon(r).buffer(1e-3, join_style="mitre") for r in rings])
    nodes = [*points, *shapely.get_coordinates(grown)]
    lines = shapely.linestrings(list(itertools.product(nodes, nodes))).reshape(len(nodes), -1)
    barred = shapely.intersects(grown.buffer(-1e-5), lines)
    truth = floyd_warshall(np.where(barred, 0, shapely.length(lines) + 1e-7))
    assert instance.distances == pytest.approx(truth[:6, :6], abs=0.02)


@pytest.mark.parametrize(
    ("zones", "metres"),
    [
        ([[(0, 0), (-40, 400), (40, 400)], [(0, 0), (-40, -400), (40, -400)]], 1080),
        ([[(0, 0), (-40, 400), (40, 400)], [(-40, 0), (40, 0), (40, -900), (-40, -900)]], 1080),
        ([[(0, 5), (-40, 400), (40, 400)], [(0, -5), (-40, -400), (40, -400)]], 680),
    ],
    ids=["tip-to-tip", "tip-to-side", "apart"],
)
def test_zones_that_touch_in_one_point_leave_no_way_between(zones, metres):
    instance = between((-340, 1), (340, 1), *(Zone("z", ring) for ring in zones))
    assert instance.distances[0, 1] == pytest.approx(metres, abs=2)


def test_a_place_where_two_zones_meet_is_served_and_opens_no_gate():
    zones = [box(0, 0, 400, 400), box(-400, -400, 0, 0)]
    instance = among([(-100, 100), (100, -100), (0, 0)], zones)
    assert instance.distances[0, 2] == instance.distances[1, 2] == pytest.approx(100 * 2**0.5)
    assert instance.distances[0, 1] == pytest.approx(800 + 2 * math.hypot(100, 300))


def test_the_slit_that_rounding_leaves_along_a_border_is_shut():
    north = Zone("north", [(8.0, 50.0), (8.03, 50.01), (8.03, 50.03), (8.0, 50.03)])
    south = Zone("south", [(8.01, 50.003332), (8.02, 50.006665), (8.02, 49.97), (8.01, 49.97)])
    instance = between((7.997, 49.999), (8.033, 50.011), north, south, axes=("lon", "lat"))
    assert instance.distances[0, 1] > 2 * WGS84.inv(7.997, 49.999, 8.033, 50.011)[2]


def ground_track(start, end, count):
    """A geodesic in degrees, with longitudes from 0 to 360."""
    track = np.array([start, *WGS84.npts(*start, *end, count), end])
    return shapely.LineString(np.column_stack([track[:, 0] % 360, track[:, 1]]))


@pytest.mark.parametrize(("lon", "lat"), [(20, 65), (179.7, -40), (100, -0.3)])
@pytest.mark.parametrize("seed", range(2))
def test_long_edges_are_straight_in_degrees_and_flown_around_by_the_shortest_way(lon, lat, seed):
    rng = np.random.default_rng(seed)
    rings = rng.random((2, 3, 2)) * (1, 0.6) + (lon, lat)
    area = shapely.union_all(shapely.polygons(rings))
    points = rng.random((30, 2)) * (1, 0.6) + (lon, lat)
    points = points[~shapely.intersects_xy(area, *points.T)][:6]
    wrapped = [np.column_stack([(p[:, 0] + 180) % 360 - 180, p[:, 1]]) for p in (points, *rings)]
    instance = among(wrapped[0], [Zone("z", ring) for ring in wrapped[1:]], ("lon", "lat"))
    paths = paths_of(instance)
    tracks = [ground_track(*leg, 200) for path in paths for leg in itertools.pairwise(path)]
    assert not shapely.intersects(area.buffer(-2e-7), tracks).any()
    assert any(len(path) > 2 for path in paths)
    # A coarser search, which keeps a few metres off, finds ways that are hardly longer.
    nodes = [*points, *shapely.get_coordinates(area.buffer(1e-4, quad_segs=1).segmentize(0.12))]
    metres = np.zeros((len(nodes), len(nodes)))
    for a, b in itertools.combinations(range(len(nodes)), 2):
        if not area.intersects(ground_track(nodes[a], nodes[b], 20)):
            metres[a, b] = WGS84.inv(*nodes[a], *nodes[b])[2]
    truth = floyd_warshall(metres, directed=False)[:6, :6]
    assert (instance.distances <= truth + 1e-3).all()
    assert instance.distances == pytest.approx(truth, abs=60)


@pytest.mark.parametrize("lat", [46.89, 48.0])
def test_a_place_on_a_long_edge_is_outside_and_the_way_along_it_follows_the_parallel(lat):
    instance = between((6.123, lat), (8.456, lat), box(5, 46.89, 10, 48), axes=("lon", "lat"))
    parallel = WGS84.line_length(np.linspace(6.123, 8.456, 2000), np.full(2000, lat))
    # A geodesic bows to the north: into the zone from its southern edge, and away from the other.
    by_hand = parallel if lat < 47 else WGS84.inv(6.123, lat, 8.456, lat)[2]
    assert not instance.enclosed and instance.distances[0, 1] == pytest.approx(by_hand, abs=0.01)


def test_a_polygon_that_crosses_itself_bars_both_its_halves():
    bow_tie = Zone("z", [(300, -400), (1100, 400), (1100, -400), (300, 400)])
    assert between((0, 0), (1400, 0), bow_tie).distances[0, 1] == pytest.approx(1800)


def test_wind_acts_on_each_straight_part():
    instance = replace(between((0, 0), (1400, 0), box(300, -900, 1100, 400)), wind=Wind(6, 0))
    # From the north, 6 m/s is 4.8 against or behind on the slopes, and 3.6 across them.
    slopes = 500 / (math.sqrt(100 - 3.6**2) - 4.8) + 500 / (math.sqrt(100 - 3.6**2) + 4.8)
    assert evaluate(instance, THERE_AND_BACK).time_s == pytest.approx(2 * (slopes + 800 / 8))
    assert compile_network(instance).seconds[0, 0, 1] == pytest.approx(slopes + 800 / 8)


def test_places_that_are_shut_in_are_named():
    inside = between((0, 0), (500, 0), box(2000, 0, 2100, 9), box(300, -400, 1100, 400, "airfield"))
    assert unreachable(inside) == {"S": "it is inside the no-fly zone airfield"}
    assert [fault.rule for fault in evaluate(inside, THERE_AND_BACK).violations] == [3, 3]
    grounded = between((500, 0), (0, 0), box(300, -400, 1100, 400, "airfield"))
    assert "H is inside the no-fly zone airfield" in unreachable(grounded)["S"]
    together = between((500, 0), (500, 0), box(300, -400, 1100, 400))
    assert together.distances[0, 1] == math.inf
    courtyard = between((0, 0), (700, 0), CUP, box(250, -400, 350, 400))
    assert "no way to fly there" in unreachable(courtyard)["S"]


def test_zones_are_saved_and_hashed(tmp_path):
    instance = between((0, 0), (1400, 0), CUP, Zone("mast", centre=[9, 900], radius_m=30))
    write(instance, tmp_path / "zoned.json")
    assert read(tmp_path / "zoned.json") == instance != replace(instance, no_fly=[CUP])


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (Zone("z", [(0, 0), (1, 1), (2, 2)]), "has no area"),
        (Zone("z", [(0, 0), (1, 1), (0, 0)]), "three different corners"),
        (Zone("z", [(0, 0), (1, 1), (1, math.nan)]), "not a finite number"),
        (Zone("z", [1, 2, 3]), "two numbers"),
        (Zone("z", "square"), "list of points"),
        (Zone("z", centre=(0, 0)), "a centre and a radius_m"),
        (Zone("z", centre=(0, 0), radius_m=-1), "radius_m"),
    ],
)
def test_a_zone_that_is_no_shape_is_refused(zone, words):
    with pytest.raises(InputError, match=words):
        between((0, 0), (1400, 0), zone)


def test_zones_are_refused_beside_a_matrix():
    with pytest.raises(InputError, match="beside distances_m"):
        replace(between((0, 0), (1400, 0), CUP), distances_m=[[0, 1], [1, 0]])
