"""Workbooks are read as they are shown, in each of their formats."""

import datetime
import math
import zipfile
from dataclasses import replace

import openpyxl
import pytest
import xlwt

from dlrp.instances import read, write

HEADER = ["kind", "id", "x", "y", "delivery_kg", "deliver_by_min"]
ROWS = [HEADER, ["hospital", "H", 0, 0], ["site", "A", 900, 0, 1.5, 20], ["site", 7, 0, 800, 2]]
PLACES = {
    "hospitals": [["id"], ["H"]],
    "sites": [["id", "delivery_kg"], ["A", 1], ["B", 1]],
}
METRES = [[0, 1000, 2000], [1000, 0, 500], [2000, 500, 0]]


def save_xlsx(path, rows, merge, hide):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells("F3:F4")
    book.active.row_dimensions[4].hidden = hide
    book.save(path)


def save_xls(path, rows, merge, hide):
    book = xlwt.Workbook()
    sheet = book.add_sheet("places", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(number).set_cell_error(column, cell)
            else:
                sheet.write(number, column, xlwt.Formula(cell[1:]) if cell == "=1+2" else cell)
    if merge:
        sheet.merge(2, 3, 5, 5)
    sheet.row(3).hidden = hide
    book.save(path)


def save_ods(path, rows, merge, hide):
    def cell(value):
        span = ' t:number-rows-spanned="2"' if merge and value == 20 else ""
        if value == "=1+2":
            return '<t:table-cell t:formula="of:=1+2"/>'
        kind = "string" if isinstance(value, str) else f'float" o:value="{value}'
        return f'<t:table-cell o:value-type="{kind}"{span}><x:p>{value}</x:p></t:table-cell>'

    rest = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    lines = [f"<t:table-row>{''.join(map(cell, row))}{rest}" for row in rows]
    lines[3] = lines[3].replace("row>", 'row t:visibility="filter">', int(hide))
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = (
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in names.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<o:document-content {" ".join(spaces)}><t:table t:name="places">{"".join(lines)}'
            f'<t:table-row t:number-rows-repeated="1048000">{rest}</t:table></o:document-content>',
        )


@pytest.fixture(params=[save_xlsx, save_xls, save_ods])
def book(request, tmp_path):
    def save(rows=ROWS, merge=False, hide=False):
        request.param(tmp_path / "places", rows, merge, hide)
        return tmp_path / "places"

    return save


def test_each_format_is_read_as_the_text_is(book, saved):
    assert read(book()) == read(saved("\n".join(",".join(map(str, row)) for row in ROWS) + "\n"))


def test_a_merged_cell_counts_for_each_row_and_a_hidden_row_is_named(book, told):
    instance, notices = told(book(merge=True, hide=True))
    assert [site.deliver_by_s for site in instance.sites] == [1200, 1200]
    assert "hidden rows 4 (7)" in notices and "rows 3 to 4" in notices
    assert "hidden" not in told(book())[1]


@pytest.mark.parametrize(("cell", "words"), [("=1+2", "formula"), ("#DIV/0!", "not a number")])
def test_a_cell_without_a_value_is_never_blank(cell, words, book, refusal):
    message = refusal(book([*ROWS[:3], [*ROWS[3], cell]]))
    assert "row 4, deliver_by_s" in message and words in message


@pytest.mark.parametrize("save", [save_xls, save_ods])
def test_a_damaged_workbook_is_read_or_refused(save, tmp_path, survives_damage):
    save(tmp_path / "whole", ROWS, True, True)
    survives_damage((tmp_path / "whole").read_bytes(), read, rounds=40)


def test_a_merged_title_and_a_header_of_two_rows(workbook):
    rows = [
        ["Clinics"],
        [*HEADER[:4], "delivery", "deliver by"],
        [*[None] * 4, "g", "h"],
        *ROWS[1:],
    ]
    book = openpyxl.load_workbook(path := workbook(places=rows))
    for cells in ("A1:F1", "A2:A3", "B2:B3", "C2:C3"):
        book.active.merge_cells(cells)
    book.save(path)
    site = read(path).sites[0]
    assert (site.delivery_kg, site.deliver_by_s) == (0.0015, 72_000)


@pytest.mark.parametrize(
    ("field", "value", "form", "start", "seconds"),
    [
        ("service_s", datetime.time(0, 2), "h:mm:ss", None, 120),
        ("service_min", datetime.timedelta(minutes=2), "[h]:mm", "08:00", 120),
        ("service", 2, '0 "min"', None, 120),
        ("ready_s", datetime.time(0, 20), "mm:ss", None, 1200),
        ("ready", datetime.timedelta(minutes=20), "[h]:mm", "08:00", 1200),
        ("ready", datetime.time(9, 30), "h:mm AM/PM", "08:00", 5400),
        ("ready", datetime.time(9, 30), "h:mm", None, "start_time"),
        ("ready", datetime.timedelta(hours=9), "[h]:mm", "08:00", "may be a clock time"),
        ("ready_s", datetime.datetime(2026, 1, 5, 9), "d/m/y h:mm", "08:00", "a date"),
    ],
)
def test_times_are_read_by_their_format(field, value, form, start, seconds, workbook, refusal):
    path = workbook(places=[[*HEADER[:5], field], ROWS[1], [*ROWS[2][:5], value]])
    book = openpyxl.load_workbook(path)
    book.active["F3"].number_format = form
    book.save(path)
    if isinstance(seconds, str):
        assert seconds in refusal(path, overrides={"start_time": start})
    else:
        (site,) = read(path, overrides={"start_time": start}).sites
        assert site.service_s + site.ready_s == seconds


def matrix(corner, scale=1):
    """The distances in another order than that of the places."""
    order = [(2, "B"), (0, "H"), (1, "A")]
    rows = ([name, *(METRES[i][j] / scale for j, _ in order)] for i, name in order)
    return [[corner, "B", "H", "A"], *rows]


@pytest.mark.parametrize(
    "sheets",
    [
        {"distances": matrix(None)},
        {"distances": matrix("from \\ to (km)", 1000)},
        {"Distances (km)": matrix("id", 1000)},
        {"Sheet3": [["Road distance in miles"], [], *matrix(None, 1609.344)]},
        {"matrix": [*([None, *row] for row in matrix(None, 1000)), ["All values in kilometres"]]},
        {"distances": [matrix("")[0], [None, "km", "km", "km"], *matrix("", 1000)[1:]]},
        {
            "distances": [
                ["from", "to", "distance", "unit"],
                *([*leg, km, "km"] for leg, km in (("HA", 1), ("HB", 2), ("AB", 0.5))),
            ]
        },
        {"distances": matrix("m"), "durations": matrix("s", 12)},
        {"distances": [[None, "H", "A", "B"], ["H", "-"], ["A", "1 km"], ["B", 2000, "500"]]},
        {
            "legs": [
                ["To", "From", "time_s", "km"],
                ["A", "H", 9, 1],
                ["B", "H", 9, 2],
                ["B", "A", 9, 0.5],
            ]
        },
    ],
)
def test_distances_in_each_layout_and_unit(sheets, workbook):
    distances = read(workbook(**PLACES, **sheets)).distances
    assert distances.ravel().tolist() == pytest.approx(sum(METRES, []))


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"distances": matrix("minutes")}, "holds durations"),
        ({"distances": [["Travel time"], *matrix(None)]}, "holds durations"),
        ({"Travel times": matrix(None)}, "holds durations"),
        ({"distances": [["from", "to", "duration"], ["H", "A", 5]]}, "holds durations"),
        ({"distances": matrix("cost")}, "holds costs"),
        ({"distances": [*matrix("m")[:3], ["A", 500, "1.000", 0]]}, "ambiguous"),
        ({"Sheet3": matrix(None)}, "may hold distances"),
        ({"distances_km": matrix("miles")}, "more than one unit"),
        ({"distances": matrix("m"), "distances 2": matrix("m")}, "'distances', 'distances 2'"),
        ({"distances": [*matrix("m")[:3], ["A", 500, None, 0]]}, "lacks 'A' to 'H'"),
        ({"distances": [*matrix("m"), ["A", 1, 2, 0]]}, "given twice"),
        ({"distances": [*matrix("to \\ from")[:3], ["A", 1, 2, 0]]}, "rows must be from"),
    ],
)
def test_a_doubt_about_distances_is_named(sheets, words, workbook, refusal):
    assert words in refusal(workbook(**PLACES, **sheets))


def test_a_hospitals_closing_time_is_not_dropped(workbook, refusal):
    sheets = PLACES | {"hospitals": [["id", "closes"], ["H", 3600]], "distances": matrix("m")}
    assert "'closes' is not known" in refusal(workbook(**sheets))


def test_forbidden_legs_and_a_routers_zeros(workbook, told):
    rows = [*matrix("m")[:2], ["H", "inf", 0, 0], ["A", "none", 1000, 0]]
    instance, notices = told(workbook(**PLACES, distances=rows))
    assert instance.distances[:, 2].tolist() == [math.inf, math.inf, 0]
    assert "shorter" in notices and "'H' to 'A' (0 m)" in notices


def test_a_leg_shorter_than_the_straight_line_is_named(workbook, told):
    hospitals = [["id", "x", "y"], ["H", 0, 0]]
    sites = [["id", "x", "y", "pickup_kg"], ["A", 1000.4, 0, 1], ["B", 1900, 0, 1]]
    _, notices = told(workbook(hospitals=hospitals, sites=sites, distances=matrix("m")))
    assert "'A' to 'B' (500 m), 'B' to 'A' (500 m)" in notices and "'H'" not in notices


def test_true_distances_between_degrees_raise_no_doubt(tmp_path, told):
    instance = read("city-20")
    write(replace(instance, distances_m=instance.distances.round()), tmp_path / "city.xlsx")
    assert "shorter" not in told(tmp_path / "city.xlsx")[1]


def test_distances_as_rows_may_outnumber_the_places(workbook):
    ids = [f"P{k}" for k in range(105)]
    legs = [[a, b, len(a + b)] for k, a in enumerate(ids) for b in ids[:k]]
    sheets = {
        "hospitals": [["id"], ["P0"]],
        "sites": [["id", "pickup_kg"], *([k, 1] for k in ids[1:])],
    }
    instance = read(workbook(**sheets, distances=[["origin", "destination", "metres"], *legs]))
    assert instance.distances[3, 104] == 6


def test_a_sheet_of_drone_types_as_a_planner_types_it(workbook, refusal):
    drones = [
        ["Model", "Payload", "Speed (km/h)", "Range", "Reserve", "Available", "Cost", "Maker"],
        [None, "kg", None, "km", "%"],
        ["light", 2, 72, 20, 20, 3, 100, "Acme"],
        ["heavy", "none", 54, "10 mi", None, None, 900],
    ]
    settings = [["Setting", "Unit", "Value"], ["wind speed", "km/h", 18], ["wind from", None, "NW"]]
    settings += [["start_time", None, datetime.time(8)], ["sites.return_by_s", None, "12:00"]]
    instance = read(workbook(places=ROWS, drones=drones, settings=settings))
    fields = [
        (d.id, d.payload_kg, d.speed_m_s, d.range_km, d.reserve, d.cost) for d in instance.fleet
    ]
    assert fields == [("light", 2, 20, 20, 0.2, 100), ("heavy", None, 15, 16.09344, 0, 900)]
    assert (instance.wind.speed_m_s, instance.wind.from_deg) == (5, 315)
    assert (instance.start_time, instance.sites[0].return_by_s) == ("08:00", 14_400)
    drones[0][5] = "Avalable"
    assert "did you mean 'available'?" in refusal(workbook(places=ROWS, drones=drones))
