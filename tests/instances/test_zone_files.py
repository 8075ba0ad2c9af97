"""Maps as they are published, read as no-fly zones or as places."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from dlrp import read, write
from dlrp.instances.doubts import open_doubts
from dlrp.instances.instance import Zone

PLACES = "kind,id,lat,lon,delivery_kg\nhospital,Base,46.9,7.4,\nsite,Clinic,46.9,7.5,1\n"
LOADS = {"overrides": {"sites.delivery_kg": 1}}


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


AIRFIELD, PARK = ring(7.44, 46.88, 7.46, 46.93), ring(7.4, 46.95, 7.41, 46.96)
STRAIGHT_M, AROUND_M = 7619.8, 9070.8


def feature(kind, coordinates, geometry=(), **properties):
    shape = {"type": kind, "coordinates": coordinates, **dict(geometry)}
    return {"type": "Feature", "properties": properties, "geometry": shape}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


def kml(*parts):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'
    )


def line(points):
    return f"<coordinates>{' '.join(f'{x},{y},0' for x, y in points)}</coordinates>"


def polygon(points, side="outer"):
    return f"<{side}BoundaryIs><LinearRing>{line(points)}</LinearRing></{side}BoundaryIs>"


def placemark(name, shape):
    return f"<Placemark><name>{name}</name>{shape}</Placemark>"


def area(name, points):
    return placemark(name, f"<Polygon>{polygon(points)}</Polygon>")


def link(address):
    return f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"


def kmz(layers):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in layers.items():
            archive.writestr(name, text)
    return packed.getvalue()


def ed_269(projection, unit="M"):
    volume = {"uomDimensions": unit, "horizontalProjection": projection}
    return json.dumps({"title": "Zones", "features": [{"identifier": "A1", "geometry": [volume]}]})


def projected(points, crs):
    convert = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    return [convert(*point) for point in points]


@pytest.fixture
def zoned(saved):
    return lambda content, **more: read(saved(PLACES), no_fly=saved(content, "zones"), **more)


def barred(instance):
    return shapely.union_all([shapely.Polygon(outline) for outline in instance.outlines])


LABEL = f"<Point>{line([(7.45, 46.9)])}</Point>"
SWISS = projected(AIRFIELD, "EPSG:2056")
FORMS = {
    "geojson": collection(feature("Polygon", [AIRFIELD])),
    "bare": json.dumps({"type": "MultiPolygon", "coordinates": [[PARK], [AIRFIELD]]}),
    "unclosed": collection(feature("Polygon", [[[*point, 500] for point in AIRFIELD[:-1]]])),
    "closed-line": collection(feature("LineString", AIRFIELD)),
    "layers": f'{{"a": {collection(feature("Polygon", [PARK]))}, '
    f'"b": {collection(feature("Polygon", [AIRFIELD]))}}}',
    "crs": collection(feature("Polygon", [SWISS]), crs=named("urn:ogc:def:crs:EPSG::2056")),
    "own-crs": collection(feature("Polygon", [SWISS], {"crs": named("EPSG:2056")})),
    "label": collection(feature("Polygon", [AIRFIELD]), feature("Point", [7.45, 46.9])),
    "kml": kml("<Folder>", area("Airfield", AIRFIELD), "</Folder>"),
    "kml-label": kml(
        placemark(
            "Airfield",
            f"<MultiGeometry>{LABEL}<Polygon>{polygon(AIRFIELD)}</Polygon></MultiGeometry>",
        )
    ),
    "kmz": kmz({"doc.kml": kml(area("Park", PARK)), "B.KML": kml(area("Airfield", AIRFIELD))}),
    "kmz-link": kmz({"doc.kml": kml(link("a/b%20c.kml")), "a/b c.kml": kml(area("A", AIRFIELD))}),
    "ed-269": ed_269({"type": "Polygon", "coordinates": [AIRFIELD]}, "FT"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_airfield_is_flown_around(form, zoned):
    instance = zoned(FORMS[form])
    assert instance.distances[0, 1] == pytest.approx(AROUND_M, abs=0.1)
    assert not open_doubts(instance)


def test_linked_files_are_read_once_each_and_count_as_sources(saved):
    more = saved(kml(area("Airfield", AIRFIELD), link("index.kml")), "more.kml")
    index = saved(kml(area("Park", PARK), link("more.kml"), link("./more.kml")), "index.kml")
    instance = read(places := saved(PLACES), no_fly=index)
    assert [zone.id for zone in instance.no_fly] == ["Park", "Airfield"]
    assert set(instance.sources) == {path.resolve() for path in (places, index, more)}


CENTRE = [7.45, 46.9]


@pytest.mark.parametrize(
    ("content", "metres"),
    [
        (collection(feature("Point", CENTRE, radius=300)), 300),
        (collection(feature("Point", CENTRE, radius_km=1.5, units="ft")), 1500),
        (collection(feature("Point", CENTRE, radius=1.5, units="kilometers")), 1500),
        (collection(feature("Point", CENTRE, radius=2, radiusUnit="NM")), 3704),
        (collection(feature("Point", CENTRE, radius=2, alt_unit="ft", distanceUnit="km")), 2000),
        (ed_269({"type": "Circle", "center": CENTRE, "radius": "1000 ft"}, "FT"), 304.8),
        (collection(feature("Point", CENTRE, RADIUS_NM=1)), 1852),
        (collection(feature("Point", CENTRE, radius="1 nautical mile")), 1852),
        (collection(feature("Point", CENTRE, radius="1000ft")), 304.8),
        (collection(feature("Point", CENTRE, {"extent": {"radius": 700}})), 700),
        (ed_269({"type": "Circle", "center": CENTRE, "radius": 800}), 800),
    ],
)
def test_a_radius_keeps_its_unit(content, metres, zoned):
    (zone,) = zoned(content).no_fly
    assert (zone.centre, zone.radius_m) == (tuple(CENTRE), pytest.approx(metres))


def test_holes_are_open_and_stay_so_when_saved(zoned, tmp_path):
    outer, hole = ring(7.3, 46.8, 7.6, 47.0), ring(7.38, 46.88, 7.52, 46.92)
    holes = [hole, ring(7.32, 46.82, 7.34, 46.84), ring(7.44, 46.95, 7.58, 46.97)]
    inner = "".join(polygon(points, "inner") for points in holes)
    in_kml = kml(placemark("Ring", f"<Polygon>{inner}{polygon(outer)}</Polygon>"))
    for content in (collection(feature("Polygon", [outer, *holes])), in_kml):
        write(zoned(content), tmp_path / "saved.json")
        instance = read(tmp_path / "saved.json")
        assert barred(instance).equals(shapely.Polygon(outer, holes))
        assert instance.distances[0, 1] == pytest.approx(STRAIGHT_M, abs=0.1)


def test_no_leg_leaves_a_hole_along_the_cuts_through_its_zone(zoned):
    rings = [ring(7.35, 46.8, 7.45, 47.0), ring(7.39, 46.89, 7.41, 46.91)]
    instance = zoned(collection(feature("Polygon", rings)))
    assert not instance.enclosed and instance.distances[0, 1] == np.inf


def test_a_mask_of_the_whole_world_leaves_its_window_open(zoned):
    rings = [ring(-180, -90, 180, 90), ring(7.38, 46.88, 7.48, 46.92)]
    assert zoned(collection(feature("Polygon", rings, name="Out"))).enclosed == {"Clinic": "Out"}


@pytest.mark.parametrize("seed", range(12))
def test_a_broken_polygon_bars_no_less_than_either_rule_of_filling(seed, zoned):
    rng = np.random.default_rng(seed)
    shell, hole = (rng.random((count, 2)) / 10 + (7.4, 46.95) for count in (9, 3))
    rings = [shell, hole][: 1 + seed % 2]
    instance = zoned(collection(feature("Polygon", [points.tolist() for points in rings])))
    probes = rng.random((400, 2)) / 10 + (7.4, 46.95)

    def windings(points):
        rays = (points @ (1, 1j))[None] - (probes @ (1, 1j))[:, None]
        return np.round(np.angle(np.roll(rays, 1, axis=1) / rays).sum(axis=1) / (2 * np.pi))

    in_hole = sum(map(windings, rings[1:]), np.zeros(len(probes))) != 0
    wanted = ((windings(shell) != 0) & ~in_hole) | ((windings(shell) + in_hole) % 2 == 1)
    assert wanted.any() and shapely.intersects_xy(barred(instance), *probes[wanted].T).all()


@pytest.mark.parametrize(
    "rings",
    [
        [[ring(179.9, -16.85, 180.1, -16.7)]],
        [[ring(-180.1, -16.85, -179.9, -16.7)]],
        [[ring(179.9, -16.85, -179.9, -16.7)]],
        [[ring(179.9, -16.85, 180, -16.7)], [ring(-180, -16.85, -179.9, -16.7)]],
    ],
)
def test_a_zone_on_the_180th_meridian(rings, saved):
    islands = PLACES.replace("46.9,7.4", "-16.8,179.8").replace("46.9,7.5", "-16.8,-179.8")
    instance = read(saved(islands), no_fly=saved(collection(feature("MultiPolygon", rings)), "z"))
    assert instance.distances[0, 1] == pytest.approx(45332.35, abs=0.1)
    assert not open_doubts(instance)


def test_an_edge_in_another_system_is_straight_in_that_system(zoned):
    # The straight line between these corners bows some 2 km to the north of their parallel.
    corners = projected(ring(5.5, 46.0, 9.5, 46.89), "EPSG:2056")
    instance = zoned(collection(feature("Polygon", [corners], name="Z"), crs=named("EPSG:2056")))
    assert instance.enclosed == {"Base": "Z", "Clinic": "Z"}


OVERLAY = "<GroundOverlay><Icon><href>zones.png</href></Icon></GroundOverlay>"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (collection(), "holds no zones"),
        (kml("<Folder/>"), "holds no zones"),
        (kml(area("Park", PARK), link("absent.kml")), "to no local file"),
        (kmz({"doc.kml": kml(area("Park", PARK), link("absent.kml"))}), "to no local file"),
        (kml(area("Park", PARK), link("file:zones")), "nothing is fetched"),
        (kml(area("Park", PARK), OVERLAY), "a GroundOverlay is no zone"),
        (collection(feature("Polygon", [PARK]), feature("Point", CENTRE)), "the property radius"),
        (collection(feature("Point", CENTRE, radius=2, unit="rods")), "unknown unit 'rods'"),
        (ed_269({"type": "Circle", "center": CENTRE, "radius": 800}, "FT"), "feet or metres"),
        (collection(feature("Point", CENTRE, radius=900, upper=400, uom="ft")), "feet or metres"),
        (collection(feature("LineString", AIRFIELD[:3])), "a LineString is no zone"),
        (collection(feature("Polygon", AIRFIELD)), "not pairs of numbers"),
        (collection(feature("Polygon", [[[7, 46], [8, 47], [9, 48]]])), "has no area"),
        (collection(feature("Polygon", [SWISS])), "is a crs missing"),
        (collection(feature("Polygon", [ring(35, 139, 36, 140)])), "swapped"),
        (collection(feature("Polygon", [SWISS]), crs=named("EPSG:0")), "is not known"),
        (collection(feature("Polygon", [SWISS]), crs=named("EPSG:21781")), "outside the area"),
        (PLACES, "must be GeoJSON"),
    ],
)
def test_what_cannot_be_read_in_full_is_refused(content, words, saved, refusal):
    assert words in refusal(saved(PLACES), no_fly=saved(content, "zones"))


@pytest.mark.parametrize("content", [FORMS["geojson"], kml(area("Wide", ring(5, 40, 25, 50)))])
def test_zones_in_degrees_are_refused_beside_places_in_metres(content, saved, refusal):
    assert "look like degrees" in refusal("town-6", no_fly=saved(content))


def test_a_zone_keeps_its_name_and_corners_and_names_the_hospital_in_it(saved, told):
    name = [{"text": "Airfield", "lang": "en-GB"}]
    mast = feature("Point", [7.4, 46.9], radius=50)
    zones = saved(collection(feature("Polygon", [AIRFIELD], name=name), mast), "zones")
    instance, notices = told(saved(PLACES), no_fly=zones)
    assert instance.no_fly[0] == Zone("Airfield", tuple(map(tuple, AIRFIELD[:-1])))
    assert "'Base', which is inside the zone 'feature 2'" in notices


@pytest.mark.parametrize("form", ["bare", "own-crs", "kml-label", "ed-269"])
def test_damaged_zones_are_read_or_refused(form, saved, survives_damage):
    places = saved(PLACES)
    survives_damage(FORMS[form].encode(), lambda path: read(places, no_fly=path).distances, 40)


BASE = feature("Point", [7.4, 46.9], name="Base", type="hospital")


def test_the_places_of_every_layer_are_read(saved):
    base = placemark("Base", f"<Point>{line([(7.4, 46.9)])}</Point>")
    clinic = area("Clinic", ring(7.4997, 46.8998, 7.5003, 46.9002))
    for content in (kml(base, clinic), kmz({"doc.kml": kml(base), "more.kml": kml(clinic)})):
        (site,) = read(saved(content), hospital="Base", **LOADS).sites
        assert (site.id, site.lon, site.lat) == ("Clinic", pytest.approx(7.5), pytest.approx(46.9))


def test_a_building_around_a_yard_is_placed_inside_its_walls(saved):
    rings = [ring(7.499, 46.899, 7.501, 46.901), ring(7.4992, 46.8992, 7.5008, 46.9008)]
    clinic = feature("Polygon", rings, name="Clinic", type="clinic")
    (site,) = read(saved(collection(BASE, clinic)), **LOADS).sites
    assert shapely.intersects_xy(shapely.Polygon(rings[0], rings[1:]), site.lon, site.lat)


@pytest.mark.parametrize(
    ("kind", "coordinates", "words"),
    [
        ("LineString", AIRFIELD[:2], "a LineString"),
        ("MultiPoint", AIRFIELD[:2], "a Point and a Point"),
        ("Polygon", [AIRFIELD], "a large area"),
    ],
)
def test_a_feature_that_is_no_place_is_refused_or_skipped(kind, coordinates, words, saved, refusal):
    clinic = feature("Point", [7.5, 46.9], name="Clinic", type="clinic")
    path = saved(collection(BASE, clinic, feature(kind, coordinates, name="Odd", type="clinic")))
    assert words in refusal(path, **LOADS)
    assert [site.id for site in read(path, skip_incomplete=True, **LOADS).sites] == ["Clinic"]
