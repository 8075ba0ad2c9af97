"""Tables that need an option, a notice or a refusal."""

import datetime
import json
from dataclasses import replace
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dlrp import override, read, write, write_front
from dlrp.instances.doubts import open_doubts
from dlrp.instances.errors import InputError
from dlrp.instances.results.front import Front

TABLE = """\
kind,id,x,y,delivery_kg,deliver_by_s,service_s
hospital,H,0,0,,,
site,A,900,400,1.5,960,
site,B,-200,700,2,1500,
"""
HOSPITALS = [["id", "x", "y"], ["H", 0, 0], ["G", 50, 50]]
SITES = [["id", "x", "y", "delivery_kg"], ["A", 900, 400, 1]]
FACILITIES = """\
Punto;Centro;Clase;Camas;X;Y
40.41, -3.70;Hospital Norte;Hospital;300;440290.5;4474257.1
40.42, -3.71;Centro Olmo;Centro de Salud;0;439767.2;4474701.9
40.40, -3.69;Centro Río;Consultorio;0;441456.0;4472359.3
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("960", '"1,200"', "row 3, deliver_by_s: '1,200' is ambiguous; write 1200 or 1.2"),
        ("1500", "1.200", "'1.200' is ambiguous"),
        (",2,", ',"1,200",', "row 4, delivery_kg: '1,200' is ambiguous"),
        ("1500", "1,200", "row 4: has 8 cells, but the header has 7"),
        ("1500", "08:30", "'08:30' is a clock time"),
        ("1500", "9 am", "clock time"),
        ("1500", "inf", "not a finite number"),
        ("1500", "#N/A", "not a number"),
        ("1500", "1_500", "not a number"),
        ("1500", "3 kg", "not a number"),
        ("1500", "-5", "row 4, deliver_by_s: -5 is negative"),
        (",B,", ",A,", "row 4, id: 'A' is repeated from row 3"),
        (",B,", ",,", "row 4, id: is missing"),
        (",B,", ',"B,', "row 4: a quote"),
        ("site,B", "pharmacy,B", "'pharmacy' is neither"),
        ("hospital,H", "site,H", "no hospitals"),
        (",2,1500,\n", ",2,15", "truncated"),
        ("deliver_by_s", "deliver_by", "has no unit; rename it deliver_by_s or deliver_by_min"),
        ("deliver_by_s", "delivr_by_s", "did you mean deliver_by_s?"),
        ("deliver_by_s", "Deadline", "did you mean deliver_by_s?"),
        ("deliver_by_s", "pikup_kg", "did you mean pickup_kg?"),
        ("deliver_by_s", "capacity", "has no unit"),
        ("deliver_by_s", "delivery (g)", "both give delivery_kg"),
        ("deliver_by_s", "speed_m_s", "must hold one value"),
        ("delivery_kg", "delivery (stone)", "did you mean delivery_kg?"),
        ("delivery_kg", "beds", "--set sites.delivery_kg=1"),
        ("x,y", "latitute,lon", "did you mean lat?"),
        ("x,y", "lat,lon", "row 3, lat: 900 is not from -90 to 90"),
        ("x,y", "a,b", "--column position=HEADER"),
        ("kind", "sort", "--hospital-kind"),
    ],
)
def test_a_doubt_is_named(old, new, words, saved, refusal):
    assert words in refusal(saved(TABLE.replace(old, new)))


def test_every_faulty_cell_is_told_once(saved, refusal):
    text = TABLE.replace("900", "east").replace("1.5", "-1").replace("1500", "12:00")
    faults = refusal(saved(text)).splitlines()
    places = ["row 3, delivery_kg", "row 3, x", "row 4, deliver_by_s"]
    assert sorted(fault.split(": ")[1] for fault in faults) == places


@pytest.mark.parametrize("cell", ["1 200", "1'200", '"1,200.0"', '"1.200,0"', "20 min", "1.2E3"])
def test_a_number_that_has_one_reading_is_read(cell, saved):
    assert read(saved(TABLE.replace("1500", cell))).sites[1].deliver_by_s == 1200


def test_the_column_settles_three_decimals(saved, refusal):
    semicolons = TABLE.replace(",", ";").replace(";2;", ";1,200;")
    assert read(saved(semicolons.replace("1.5", "1,5"))).sites[1].delivery_kg == 1.2
    assert "ambiguous" in refusal(saved(semicolons.replace("1.5", "1")))


def test_a_stray_byte_is_shown_or_refused(saved, refusal, told):
    path = saved(TABLE.replace("A", "Clínica Peña").encode().replace(b"H", b"H\xe9"))
    assert "is not what you typed, give --encoding" in told(path)[1]
    assert "line 2 is not valid UTF-8" in refusal(path, encoding="utf-8")


def test_degrees_under_x_and_y_need_a_word_from_the_user(saved, refusal, told):
    text = "kind,id,x,y,delivery_kg\nhospital,H,-0.37,39.47,\nsite,A,-0.35,39.48,1\n"
    assert "look like degrees" in refusal(saved(text))
    assert read(saved(text), columns={"lon": "x", "lat": "y"}).sites[0].lat == 39.48
    instance, notices = told(saved(text.replace("x,y", "x_km,y_km")))
    assert instance.sites[0].y == 39480 and "converted 'x_km' to m, 'y_km' to m" in notices


@pytest.mark.parametrize(
    "cell", ["(40.5, -3.75)", "40,5; -3,75", "40.5 -3.75", "POINT (-3.75 40.5)", "40°30'N 3°45'W"]
)
def test_forms_of_a_position(cell):
    frame = pd.DataFrame({"kind": ["hospital", "site"], "id": [1, 2], "position": cell})
    (site,) = read(frame.assign(pickup_kg=[None, 1])).sites
    assert (site.id, site.lat, site.lon) == ("2", 40.5, -3.75)


def test_a_facility_list_is_read_through_options(saved, refusal, told):
    path, columns = saved(FACILITIES), {"id": "centro", "kind": "Clase", "position": "Punto"}
    options = {"hospital_kind": "hospital", "overrides": {"sites.delivery_kg": 1}}
    instance, notices = told(path, columns=columns, **options)
    assert [(s.id, s.lat, s.x, s.delivery_kg) for s in instance.sites] == [
        ("Centro Olmo", 40.42, None, 1),
        ("Centro Río", 40.40, None, 1),
    ]
    assert "ignored as extra: 'Camas', 'X', 'Y'" in notices and "delivery_kg" not in notices
    assert (
        read(path, columns={"id": "Centro", "lat": "Punto", "lon": "Punto"}, **options) == instance
    )
    assert "did you mean 'Centro'?" in refusal(path, columns={"id": "Centre"}, **options)
    assert "did you mean 'position'?" in refusal(path, columns={"positon": "Punto"}, **options)
    assert "did you mean 'Hospital'?" in refusal(path, columns=columns, hospital_kind="Hospitl")


def test_both_kinds_of_position_need_a_choice(saved, refusal):
    path = saved("kind,id,x,y,lat,lon,pickup_kg\nhospital,H,0,0,1,2,\nsite,A,900,0,1.01,2,1\n")
    assert "--column x=x --column y=y, or with --column lat=lat --column lon=lon" in refusal(path)
    assert read(path, columns={"x": "x"}).sites[0].lat is None
    assert read(path, columns={"lat": "lat", "lon": "lon"}).sites[0].x is None


def test_a_chosen_column_wins_and_keeps_its_unit(saved):
    path = saved(TABLE.replace("deliver_by_s", "Peso (g)"))
    assert read(path, columns={"delivery_kg": "Peso (g)"}).sites[0].delivery_kg == 0.96
    path = saved(TABLE.replace("deliver_by_s", "Deadline"))
    assert read(path, columns={"deliver_by_min": "Deadline"}).sites[0].deliver_by_s == 57_600
    assert read(path, columns={"deliver_by_s": "none"}).sites[0].deliver_by_s is None


def test_table_options_are_refused_for_other_files(refusal):
    assert "only to tables" in refusal("town-6", hospital_kind="Hospital")


def test_one_notice_lists_the_defaults(saved, capsys, told):
    _, notices = told(saved(TABLE), overrides={"drone.speed_m_s": 15})
    assert notices.count("\n") == 0 and "speed_m_s" not in notices
    assert all(words in notices for words in ("battery_kwh=0.6", "opening_cost=500", "pickup_kg=0"))
    assert told("town-6")[1] == "" and capsys.readouterr() == ("", "")


def test_what_is_passed_over_is_said(saved, told):
    _, notices = told(saved(TABLE.replace("1500", "n/a")))
    assert "'n/a' as an empty cell" in notices


def test_a_workbook_of_several_sheets(workbook, told):
    settings = [
        ["Setting", "Value"],
        ["name", "north"],
        ["Speed (km/h)", 54],
        ["drone.battery_kwh", "none"],
        ["hospitals.max_drones", 2],
    ]
    distances = [[None, "A", "G", "H"], ["H", 1, 2, None], ["A", 0, 3, 4], ["G", 5, 0, 6]]
    sheets = {"Sites": SITES, "Hospitals": [*HOSPITALS, ["Total", 50, 50]], "Notes": [["Draft"]]}
    instance, notices = told(workbook(**sheets, settings=settings, distances=distances))
    assert (instance.name, instance.drone.speed_m_s) == ("north", 15)
    assert instance.drone.battery_kwh is None
    assert [(h.id, h.max_drones) for h in instance.hospitals] == [("H", 2), ("G", 2)]
    assert instance.distances.tolist() == [[0, 2, 1], [6, 0, 5], [4, 3, 0]]
    assert "the sheet 'Notes'" in notices and "row 4, which holds totals" in notices


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"settings": [["drone.sped_m_s", 9]]}, "did you mean 'drone.speed_m_s'?"),
        ({"settings": [["speed", 50]]}, "has no unit"),
        ({"settings": [["speed_m_s", 9], ["speed_m_s", 8]]}, "twice"),
        ({"distances": [[None, "H"], ["H", 0]]}, "has no row for 'G', 'A'"),
        ({"sites": [SITES[0], ["A", 9, 4, "=1+2"]]}, "formula with no saved value"),
        ({"sites": [SITES[0], ["A", 9, 4, "#DIV/0!"]]}, "sheet 'sites', row 2, delivery_kg"),
        ({"sites": [SITES[0], [datetime.date(2024, 3, 1), 9, 4, 1]]}, "format the ids as text"),
        ({"sites": [[*SITES[0], "ready_s"], [*SITES[1], datetime.time(8)]]}, "clock time"),
    ],
)
def test_a_doubt_in_a_workbook_is_named(sheets, words, workbook, refusal):
    assert words in refusal(workbook(**{"hospitals": HOSPITALS, "sites": SITES, **sheets}))


def test_two_candidate_sheets_are_not_chosen_between(workbook, refusal):
    assert "'May', 'June'" in refusal(workbook(May=SITES, June=SITES))


def test_ids_in_a_workbook_are_as_shown(workbook):
    path = workbook(
        hospitals=HOSPITALS, sites=[SITES[0], *([k, 9, 4, 1] for k in (7, 8.0, "=1+1"))]
    )
    book = openpyxl.load_workbook(path)
    book["sites"]["A2"].number_format = "000"
    book.save(path)
    assert [site.id for site in read(path).sites] == ["007", "8", "=1+1"]


def test_a_broken_workbook_is_told_from_other_files(workbook, saved, refusal):
    assert "truncated or damaged" in refusal(saved(workbook(a=SITES).read_bytes()[:900]))
    assert "is empty" in refusal(workbook(a=[]))
    assert ".xls" in refusal(saved(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


def with_column(header, *cells):
    lines = zip(TABLE.splitlines(), (header, "", *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((header, "900") for header in ("tw_late", "TW early", "due", "closes", "releaseTime")),
        *((header, "12") for header in ("pickups", "samples_kg", "wait (min)", "max_ride_time")),
        ("time window", "08:00-10:00"),
        ("Heure limite", "9h30"),
        ("due date", "2026-01-05 09:30"),
        ("muestras", "2 kg"),
        ("depot", "H"),
        ("weight unit", "lb"),
        ("pickup time", "500"),
        ("deadline", "before noon"),
        ("lat hemisphere", "S"),
    ],
)
def test_a_column_that_may_hold_a_rule_is_refused_until_the_user_speaks(
    header, cell, saved, refusal
):
    path = saved(with_column(header, cell, cell))
    assert repr(header) in refusal(path)
    assert read(path, columns={header: "none"}) == read(saved(TABLE))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (header, "1998")
            for header in ("beds", "population", "year opened", "postcode", "OBJECTID")
        ),
        ("start_date", "2021-06-30"),
        ("last updated", "10:15"),
        ("services", "maternity and x-ray"),
        ("delivery notes", "ring twice"),
        ("phone", "+250 788 123 456"),
        ("opening hours", "Mo-Fr 08:00-17:00"),
        ("elevation_m", "1500"),
        *((header, "12") for header in ("departement", "km from town", "No. of GP's")),
        ("latest update", "2024-05-01"),
    ],
)
def test_a_plainly_irrelevant_column_is_named_and_left(header, cell, saved, told):
    instance, notices = told(saved(with_column(header, cell, cell)))
    assert instance == read(saved(TABLE)) and f"ignored as extra: {header!r}" in notices


def test_unix_times_are_refused_but_not_numbers_that_mean_never(saved, refusal):
    assert "Unix time" in refusal(saved(TABLE.replace("1500", "1767258000")))
    assert "Unix time" in refusal(saved(TABLE.replace("1500", "1767258000000")))
    site = '{"id": "A", "x": 900, "y": 0, "ready_s": 1767258000}'
    assert "Unix time" in refusal(saved(f'{{"sites": [{site}]}}'))
    assert read(saved(TABLE.replace("1500", "9999999999"))).sites[1].deliver_by_s == 9999999999


def test_thousands_are_read_where_the_table_shows_its_decimal_mark(saved, told):
    continental = TABLE.replace(",", ";").replace("1.5", "1,5").replace("1500", "1.500")
    for text in (TABLE.replace("1500", '"1,500"'), continental):
        instance, notices = told(saved(text))
        assert instance == read(saved(TABLE)) and "as thousands" in notices


@pytest.mark.parametrize(("units", "words"), [("g,s", "cannot be in 'g'"), ("boxes,s", "'boxes'")])
def test_a_row_of_units_must_agree_with_the_header(units, words, saved, refusal):
    assert words in refusal(saved(TABLE.replace("hospital", f",,m,m,{units},\nhospital")))


@pytest.mark.parametrize(
    "cell",
    [
        "S 1 16 30",
        "1°16'30\"S",
        "1° 16.5′ S",
        "-1 16 30",
        "-1:16:30",
        "1d16m30s S",
        "－１．２７５",
        "1,275 s",
    ],
)
def test_forms_of_a_latitude(cell):
    frame = pd.DataFrame({"kind": ["hospital", "site"], "id": [1, 2], "lat": cell, "lon": 0})
    assert read(frame.assign(pickup_kg=[None, 1])).sites[0].lat == pytest.approx(-1.275)


@pytest.mark.parametrize("cell", ["1 61", "1.5 30", "-1 16 N", "1 16 E", "N 1 S"])
def test_a_latitude_that_contradicts_itself(cell, saved, refusal):
    text = f"kind,id,lat,lon,pickup_kg\nhospital,H,1,1,\nsite,A,{cell},1,1\n"
    assert "is not a latitude" in refusal(saved(text))


def test_clock_times_count_from_the_start_that_holds(saved, refusal):
    text = "kind,id,x,y,pickup_kg,release,deliver_by,hospitals,start_time\n"
    text += "hospital,H,0,0,,,,,08:00\nhospital,G,9,0,,,,,\nsite,A,900,0,1,8:10,1:30 PM,g; H,\n"
    (site,) = read(saved(text)).sites
    assert (site.release_s, site.deliver_by_s, site.hospitals) == (600, 19_800, ("G", "H"))
    assert read(saved(text), overrides={"start_time": "7:00"}).sites[0].release_s == 4200
    assert "before the start_time" in refusal(saved(text.replace("1:30 PM", "7:10")))
    assert "--set start_time" in refusal(saved(text.replace("08:00", "")))


def test_a_value_for_one_site_and_one_for_all_both_count(saved):
    instance = read(saved(TABLE), overrides={"sites.A.pickup_kg": 2, "sites.pickup_kg": 1})
    assert [site.pickup_kg for site in instance.sites] == [2, 1]


def test_the_papers_defaults_are_said_to_be_so(saved, told):
    assert "the paper's defaults applied for drone: payload_kg=5" in told(saved(TABLE))[1]
    prices = {f"costs.{name}": 1 for name in ("drone", "per_m", "per_kwh")}
    _, notices = told(saved(TABLE), overrides=prices | {"drone.range_km": 20})
    assert not any(name in notices for name in ("costs", "beta_kw", "battery_kwh"))


def placed(header, *cells):
    columns = {"kind": ["hospital", "site"], "id": [1, 2], "pickup_kg": [None, 1]}
    return pd.DataFrame(columns | {header: pd.Series([cells[0], cells[-1]], dtype=object)})


@pytest.mark.parametrize(
    ("header", "cell", "lon"),
    [
        ("gps", "40.5 -3.75 650.2 4.8", -3.75),
        ("gps", "40.5, -3.75, 650", -3.75),
        ("gps", (40.5, -3.75, 650), -3.75),
        ("lon_lat", "[-3.75, 40.5]", -3.75),
        ("lon_lat", "-3.75,40.5,0", -3.75),
        ("lon_lat", "POINT (-3.75 40.5)", -3.75),
        ("lat_lon", [40.5, -3.75], -3.75),
        ("geometry", '{"type": "Point", "coordinates": [-3.75, 40.5]}', -3.75),
        ("coordinates", "[116.4,40.5]", 116.4),
        ("coordinates", [40.5, 116.4], 116.4),
    ],
)
def test_a_position_in_either_order_and_with_a_height(header, cell, lon):
    (site,) = read(placed(header, cell)).sites
    assert (site.lat, site.lon) == (40.5, lon)


@pytest.mark.parametrize("cell", ["[-3.75, 40.5]", [-3.75, 40.5], "-3.75,40.5,0"])
def test_a_position_that_fits_both_orders_needs_a_choice(cell, refusal):
    frame = placed("coordinates", cell)
    assert "--column lon_lat=coordinates" in refusal(frame)
    assert "--column lon_lat=coordinates" in refusal(frame, columns={"position": "coordinates"})
    assert read(frame, columns={"lon_lat": "coordinates"}).sites[0].lat == 40.5


def test_a_field_on_a_row_of_the_wrong_kind(saved, refusal):
    for cells, key in (("4,,", "delivery_kg"), (",,60", "service_s"), (",900,", "deliver_by_s")):
        path = saved(TABLE.replace("H,0,0,,,", f"H,0,0,{cells}"))
        assert f"row 2, {key}: hospitals have no such field" in refusal(path)
        assert read(path, columns={f"hospitals.{key}": "none"}) == read(saved(TABLE))
    assert "sites.max_drones=none" in refusal(saved(with_column("max_drones", 2, "")))
    assert read(saved(TABLE.replace("H,0,0,,,", "H,0,0,0.0 kg,0,-"))) == read(saved(TABLE))


@pytest.mark.parametrize(
    "name", ["order_time", "max_ride_min", "road_cost", "pickup_time", "cruise speed", "min_trips"]
)
def test_only_a_field_of_the_same_meaning_is_suggested(name, saved, refusal):
    if name != "min_trips":
        message = refusal(saved(with_column(name, 12, 12)))
        assert "may hold a rule" in message and "did you mean" not in message
    for group in ("sites", "hospitals", "drone"):
        assert "did you mean" not in refusal("town-6", overrides={f"{group}.{name}": 1})
        part = {name: 1} if group == "drone" else [{name: 1}]
        assert "did you mean" not in refusal(saved(json.dumps({group: part})))


@pytest.mark.parametrize(("cell", "bearing"), [("NW", 315), ("north-west", 315), ("ssw", 202.5)])
def test_knots_and_compass_points(cell, bearing):
    wind = read("town-6", overrides={"wind.speed_m_s": "9 kt", "wind.from_deg": cell}).wind
    assert (wind.speed_m_s, wind.from_deg) == (4.63, bearing)


@pytest.mark.parametrize(
    ("load", "service"),
    [
        (np.float32(33.4), np.timedelta64(2, "m")),
        (Decimal("33.4"), np.timedelta64(120 * 10**9, "ns")),
        (33.4, pd.Timedelta(minutes=2)),
    ],
)
def test_values_of_other_types_are_the_plain_ones(load, service, saved):
    frame = pd.read_csv(saved(TABLE)).iloc[:2]
    frame = frame.assign(delivery_kg=np.array([0 * load, load]), service_s=[None, service])
    plain = read(saved(TABLE))
    built = replace(plain, sites=[replace(plain.sites[0], delivery_kg=load, service_s=service)])
    changed = override(plain, {"sites.delivery_kg": load, "sites.service_s": service})
    for instance in (read(frame), read(frame.convert_dtypes()), built, changed):
        assert (instance.sites[0].delivery_kg, instance.sites[0].service_s) == (33.4, 120)


@pytest.mark.parametrize("huge", [2**44, 2**63 - 1, 1e308])
def test_a_huge_distance_is_a_leg_that_cannot_be_flown(huge, saved, workbook):
    rows = [[0, huge], [1e9, 0]]
    places = {"hospitals": [{"id": "H"}], "sites": [{"id": "A", "pickup_kg": 1}]}
    from_json = read(saved(json.dumps(places | {"distances_m": rows})))
    sheets = {"hospitals": [["id"], ["H"]], "sites": [["id", "pickup_kg"], ["A", 1]]}
    from_sheet = read(
        workbook(**sheets, distances=[["", "H", "A"], ["H", *rows[0]], ["A", *rows[1]]])
    )
    for instance in (from_json, from_sheet, replace(from_json, distances_m=rows)):
        assert instance.distances.tolist() == [[0, np.inf], [1e9, 0]]


def test_converting_neither_settles_nor_reopens_a_doubt(saved, tmp_path):
    text = "kind,id,x,y,delivery_kg\nhospital,H,-173658,5974780,\nsite,A,-173658,5978057,1\n"
    for headers, doubts in (("x,y", ["projected"]), ("x_m,y_m", [])):
        write(read(saved(text.replace("x,y", headers))), tmp_path / "copy.csv", force=True)
        assert list(open_doubts(read(tmp_path / "copy.csv"))) == doubts


def test_writing_spares_the_source_and_other_files(saved, tmp_path):
    instance, other = read(source := saved(TABLE)), saved(TABLE, "other.csv")
    with pytest.raises(InputError, match="an input"):
        write(override(instance, {"costs.drone": 1}), source, force=True)
    with pytest.raises(InputError, match="--force"):
        write(instance, other)
    with pytest.raises(InputError, match="--force"):
        write_front(Front("places", "unknown"), other)
    assert source.read_text() == other.read_text() == TABLE
    write(instance, other, force=True)
    assert read(other) == instance
