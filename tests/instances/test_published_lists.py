"""Lists of facilities as they are published: as tables or maps, with options to pick and place."""

import inspect
import io
import json

import pandas as pd
import pytest

from dlrp import generate, read, read_front, write, write_front

LIST = """\
District,Facility name,Facility type,Lat,Long
Nyéri,General,District Hospital,-0.42,36.95
Nyéri,Market,Health Post,-0.43,36.96
Nyéri,Market,Health Post,-0.44,36.97
Nyéri,Market (2),Health Post,-0.45,36.98
Nyéri,Valley,Health Post,,36.9
Nyéri,Ridge,Health Post,0,0
Embu,Market,Regional Hospital,-0.53,37.45
"""
LOADS = {"overrides": {"sites.delivery_kg": 1}}
PICKS = {"columns": {"id": "Facility name"}, "where": {"district": "nyeri"}, **LOADS}
KML = """<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Bases</name><Placemark><name>H</name>
  <Point><coordinates> 30.4, -1.9, 0 </coordinates></Point></Placemark></Folder>
<Folder><name>Clinics</name><Placemark><name>007</name>
  <ExtendedData><Data name="delivery (g)"><value>700</value></Data></ExtendedData>
  <Point><coordinates>30.5,-1.9</coordinates></Point></Placemark>
<Placemark><name>Lake</name><Polygon><outerBoundaryIs><LinearRing><coordinates>
  30.44,-1.91 30.46,-1.91 30.45,-1.89 30.44,-1.91</coordinates></LinearRing></outerBoundaryIs>
</Polygon></Placemark></Folder></Document></kml>"""


def collection(*features, **members):
    made = [
        {"type": "Feature", "geometry": kind and {"type": kind, "coordinates": at}, "properties": p}
        for kind, at, p in features
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": made})


POINTS = collection(
    ("Point", [30.4, -1.9, 1500], {"name": "H", "kind": "depot", "x": 5, "y": 6}),
    ("MultiPoint", [[30.5, -1.9]], {"name": "007", "kind": "clinic", "delivery_kg": 0.7}),
)


def test_one_district_with_repeated_names_and_missing_positions(saved, told):
    kinds = ["district hospital", "Regional Hospital"]
    for source in (saved(LIST), pd.read_csv(io.StringIO(LIST))):
        instance, notices = told(source, hospital_kind=kinds, skip_incomplete=True, **PICKS)
        assert [p.id for p in instance.places] == ["General", "Market", "Market (3)", "Market (2)"]
        assert "no position: 'Valley', 'Ridge'" in notices and "'Market (3)' in row" in notices


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--skip-incomplete"),
        ({"columns": {}}, '--column id="Facility name"'),
        ({"where": {"District": ["Embu", "Nyer"]}}, "no row has 'Nyer'; did you mean 'Nyéri'?"),
        ({"where": {"Distrct": "Embu"}}, "did you mean 'District'?"),
        ({"where": {"District": "Embu", "Lat": -0.42}}, "kept 0 of 7"),
        ({"hospital": ["General", "Genral"]}, "--hospital: no row has 'Genral'"),
        ({"hospital_kind": ["District Hospital", "Regonal"]}, "no row has 'Regonal'"),
        ({"crs": "EPSG:3857"}, "no place has them"),
        ({"encoding": "klingon"}, "'klingon' is not known"),
        ({"encoding": "ascii"}, "line 2 is not valid ASCII"),
        ({"rounding": "none"}, "only to benchmark files"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, words, saved, refusal):
    assert words in refusal(saved(LIST), **PICKS | {"hospital": "General"} | options)


def test_places_are_picked_from_a_list_over_the_limit(saved):
    rows = "".join(f"Other,P{k},Health Post,1,{k / 1000}\n" for k in range(6000))
    instance = read(saved(LIST + rows), hospital="General", skip_incomplete=True, **PICKS)
    assert len(instance.places) == 4


def test_projected_coordinates(saved, told, refusal):
    # 500,000 m east in zone 31 is its central meridian, 3° E, and 0 m north is the equator.
    path = saved("kind,id,x,y,lat,lon\nhospital,H,500000,0,1,1\nsite,A,500000,1105.3,1,1\n")
    (site,) = read(path, crs=32631, **LOADS).sites
    assert (site.lon, site.lat, site.x) == (pytest.approx(3), pytest.approx(0.01, abs=1e-6), None)
    assert "look like degrees" in refusal(saved(POINTS, "degrees"), crs=3857)
    assert "is not known" in refusal(path, crs="EPSG:1", **LOADS)
    assert "outside the area" in refusal(path, crs="EPSG:25830", **LOADS)
    assert "--crs" in told(path, columns={"x": "x"}, **LOADS)[1]


def test_geojson_in_its_declared_system_and_without_geometry(saved, refusal):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
    points = [("Point", [500_000, 0], {"id": 1}), ("Point", [500_000, 900], {"id": 2})]
    path = saved(collection(*points, (None, None, {"id": 3}), crs=crs))
    assert "row 3: has no position" in refusal(path, hospital=1, **LOADS)
    (site,) = read(path, hospital=1, skip_incomplete=True, **LOADS).sites
    assert (site.id, site.lon) == ("2", pytest.approx(3))


@pytest.mark.parametrize("text", [POINTS, KML], ids=["geojson", "kml"])
def test_a_damaged_map_is_read_or_refused(text, survives_damage):
    survives_damage(text.encode(), lambda path: read(path, hospital="H"), rounds=150)
    survives_damage(text.encode(), lambda path: read("city-20", no_fly=path), rounds=40)


def test_heavy_orders_are_split_after_the_overrides(saved, told):
    instance, notices = told(saved(POINTS), overrides={"drone.payload_kg": 0.4}, split_heavy=True)
    assert [(s.id, s.delivery_kg) for s in instance.sites] == [("007#1", 0.35), ("007#2", 0.35)]
    assert "several visits: '007'" in notices
    changes = {"sites.007#2.ready_s": 60, "drone.payload_kg": 0.4}
    sites = read(saved(POINTS), overrides=changes, split_heavy=True).sites
    assert [site.ready_s for site in sites] == [0, 60]


@pytest.mark.parametrize("name", list(inspect.signature(read).parameters)[1:])
def test_an_option_of_the_wrong_type_is_our_error(name, saved, refusal):
    for wrong in (object(), [[1]], b"x"):
        assert refusal(saved(POINTS), **{name: wrong})


@pytest.mark.parametrize("wrong", [None, 5, [], b"a.json", {}])
def test_an_argument_of_the_wrong_type_is_our_error(wrong, tmp_path, saved, refusal):
    front = read_front(saved("1 2\n"))
    assert refusal(wrong) and refusal(wrong, read_front)
    for writer, value in ((write, generate(2)), (write_front, front)):
        assert refusal(wrong, writer, path=tmp_path / "a.json")
        assert refusal(value, writer, path=wrong)
