"""Workbooks are read as they are shown, in each of their formats."""

import datetime
import math
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
import xlwt

from dlrp import read, write

HEADER = ["kind", "id", "x", "y", "delivery_kg", "deliver_by_min"]
ROWS = [HEADER, ["hospital", "H", 0, 0], ["site", "A", 900, 0, 1.5, 20], ["site", 7, 0, 800, 2]]
PLACES = {
    "hospitals": [["id"], ["H"]],
    "sites": [["id", "delivery_kg"], ["A", 1], ["B", 1]],
}
METRES = [[0, 1000, 2000], [1000, 0, 500], [2000, 500, 0]]


def save_xlsx(path, rows, merge=False, hide="", form=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells("F3:F4")
    if form:
        book.active["F3"].number_format = form
    book.active.row_dimensions[4].hidden = hide == "row"
    book.active.column_dimensions["F"].hidden = hide == "column"
    book.save(path)


def save_xls(path, rows, merge=False, hide="", form=None):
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
    if form:
        sheet.write(2, 5, rows[2][5], xlwt.easyxf(num_format_str=form))
    sheet.row(3).hidden, sheet.col(5).hidden = hide == "row", hide == "column"
    book.save(path)


def save_ods(path, rows, merge=False, hide="", last=None):
    """``last`` is the type, the value and the text of the cell that ends the third row."""

    def cell(value, kind=None, text=None):
        if value == "=1+2":
            return '<table:table-cell table:formula="of:=1+2"/>'
        kind = kind or ("string" if isinstance(value, str) else "float")
        told = {"string": "string-value", "time": "time-value"}.get(kind, "value")
        span = ' table:number-rows-spanned="2"' if merge and value == 20 else ""
        return (
            f'<table:table-cell office:value-type="{kind}" office:{told}="{value}"{span}>'
            f"<text:p>{text or value}</text:p></table:table-cell>"
        )

    cells = [list(map(cell, row)) for row in rows]
    cells[2] += [cell(*last)] if last else []
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    lines = [f"<table:table-row>{''.join(row)}{rest}" for row in cells]
    lines[-1] = lines[-1].replace("row>", 'row table:visibility="filter">', int(hide == "row"))
    columns = '<table:table-column table:number-columns-repeated="5"/>'
    columns += '<table:table-column table:visibility="collapse"/>' * (hide == "column")
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="places">{columns}'
            f'{"".join(lines)}<table:table-row table:number-rows-repeated="1048000">{rest}'
            "</table:table></office:document-content>",
        )


def edited(path, part, old, new):
    """The workbook with other text in one of its parts."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(old, new, parts[part])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


@pytest.fixture(params=[save_xlsx, save_xls, save_ods])
def book(request, tmp_path):
    def save(rows=ROWS, merge=False, hide=""):
        request.param(tmp_path / "places", rows, merge, hide)
        return tmp_path / "places"

    return save


def test_each_format_is_read_as_the_text_is(book, saved):
    assert read(book()) == read(saved("\n".join(",".join(map(str, row)) for row in ROWS) + "\n"))


def test_a_merged_cell_counts_for_each_row(book):
    assert [site.deliver_by_s for site in read(book(merge=True)).sites] == [1200, 1200]


@pytest.mark.parametrize(
    ("hide", "words", "deadlines"),
    [("row", "row 4", [1200]), ("column", "column 'deliver_by_min'", [None, None])],
)
def test_hidden_cells_are_read_or_skipped_as_the_user_says(hide, words, deadlines, book, refusal):
    whole, path = read(book()), book(hide=hide)
    assert words in refusal(path) and "--hidden skip" in refusal(path)
    assert read(path, hidden="read") == whole
    assert [site.deliver_by_s for site in read(path, hidden="skip").sites] == deadlines
    assert "choose from read, skip" in refusal(path, hidden="yes")


def test_hidden_cells_that_change_nothing_need_no_word(book):
    assert len(read(book(hide="row"), where={"id": ["H", "A"]}).sites) == 1
    assert len(read(book([[*HEADER[:5], "beds"], *ROWS[1:]], hide="column")).sites) == 2


def test_a_hidden_sheet_matters_only_if_it_would_be_read(workbook, refusal):
    def hiding(**sheets):
        path = workbook(places=ROWS, **sheets)
        return edited(
            path, "xl/workbook.xml", 'sheetId="2" state="visible"', 'sheetId="2" state="hidden"'
        )

    assert len(read(hiding(lists=[["yes"], ["no"]])).sites) == 2
    path = hiding(settings=[["drone.payload_kg", 2]])
    assert "the sheet 'settings'" in refusal(path)
    assert [read(path, hidden=how).drone.payload_kg for how in ("read", "skip")] == [2, 5]


@pytest.mark.parametrize("save", [save_xlsx, save_xls])
@pytest.mark.parametrize(
    ("header", "value", "form", "field", "wanted"),
    [
        ("pickup", 4, '0 "lb"', "pickup_kg", 1.81436948),
        ("pickup", 500, r"#,##0\ \g_);[Red]-0", "pickup_kg", 0.5),
        ("pickup", 2500, '0.0, "kg"', "pickup_kg", 2.5),
        ("service", 2, '0"分"', "service_s", 120),
        ("service", 2 / 1440, "mm:ss", "service_s", 120),
        ("deliver_by", 9.5 / 24, 'h"時"mm"分"', "deliver_by_s", 5400),
        ("deliver_by", 25.5 / 24, "h:mm", "deliver_by_s", 63_000),
        ("deliver_by", 46_083.5, "d/m/yy h:mm", "deliver_by_s", 14_400),
    ],
)
def test_a_number_is_what_its_format_shows(save, header, value, form, field, wanted, tmp_path):
    save(
        path := tmp_path / "places",
        [[*HEADER[:5], header], ROWS[1], [*ROWS[2][:5], value]],
        form=form,
    )
    (site,) = read(path, overrides={"start_time": "08:00"}).sites
    assert getattr(site, field) == pytest.approx(wanted)


@pytest.mark.parametrize("save", [save_xlsx, save_xls])
@pytest.mark.parametrize(("form", "name"), [("000", "007"), ('"S-"00', "S-07"), ("0", "7")])
def test_an_id_is_what_its_format_shows(save, form, name, tmp_path):
    rows = [[*row[:1], "note", *row[2:5], row[1]] for row in (HEADER, [*ROWS[1], None], ROWS[3])]
    save(tmp_path / "places", rows, form=form)
    assert read(tmp_path / "places").sites[0].id == name


@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("pickup", (4, "float", "4 lb"), lambda day: day.sites[0].pickup_kg / 1.81436948),
        ("drone.reserve (%)", (0.2, "percentage", "20 %"), lambda day: day.drone.reserve / 0.2),
        ("ready", ("PT09H30M00S", "time", "09:30"), lambda day: day.sites[0].ready_s / 5400),
        ("ready", ("PT25H30M00S", "time", "25:30"), lambda day: day.sites[0].ready_s / 63_000),
        ("ready", ("PT00H20M00S", "time", "20:00"), lambda day: day.sites[0].ready_s / 1200),
    ],
)
def test_a_cell_of_an_ods_is_what_it_shows(header, cell, value, tmp_path):
    save_ods(tmp_path / "places", [[*HEADER[:5], header], ROWS[1], ROWS[2][:5]], last=cell)
    assert value(read(tmp_path / "places", overrides={"start_time": "8:00"})) == pytest.approx(1)


def test_formulas_saved_as_zero_are_told_from_those_that_give_zero(workbook, refusal):
    def saving(*values):
        rows = [[*row[:4], "=A1"] for row in ROWS[2:]]
        path, given = workbook(places=[*ROWS[:2], *rows]), iter(values)
        edited(
            path, "xl/worksheets/sheet1.xml", "<v ?/>|<v></v>", lambda _: f"<v>{next(given)}</v>"
        )
        return edited(path, "xl/workbook.xml", 'fullCalcOnLoad="1"', "")

    assert "formula with no saved value" in refusal(saving(0, 0))
    assert [site.delivery_kg for site in read(saving(0, 2)).sites] == [0, 2]
    with zipfile.ZipFile(path := saving(0, 0), "a") as archive:
        archive.writestr("xl/calcChain.xml", "<calcChain/>")
    assert [site.delivery_kg for site in read(path).sites] == [0, 0]


def test_line_ends_and_long_cells(workbook, saved):
    rows = [
        [*HEADER[:4], "delivery\n(kg)", "outline"],
        ROWS[1],
        ["site", "A\r\nB\n", 9, 0, 1, "x" * 300_000],
    ]
    text = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    for path in (workbook(places=rows), saved(text)):
        assert [(site.id, site.delivery_kg) for site in read(path).sites] == [("A\nB", 1)]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_held(workbook, refusal):
    far = '<row r="900000"><c r="XFD900000"><v>1</v></c></row></sheetData>'
    path = edited(workbook(places=ROWS), "xl/worksheets/sheet1.xml", "</sheetData>", far)
    assert "too many cells" in refusal(path)


@pytest.mark.parametrize(("other", "load"), [(3200, "0.72"), ("3200", "0.72"), ("4.700", 1)])
def test_text_that_may_be_thousands_is_judged_across_sheets(other, load, workbook, refusal):
    hospitals = [["id", "x", "y"], ["H", "3.996", 0]]
    sites = [HEADER[1:5], ["A", other, 0, load]]
    assert "'3.996' is ambiguous" in refusal(workbook(hospitals=hospitals, sites=sites))


def test_a_setting_counts_wherever_it_stands(workbook, saved):
    config = [["Our drone"], [None, "Payload (kg)", 2.5], ["Author", "Anna"], ["wind from", "NW"]]
    instance = read(workbook(places=ROWS, Config=[*config, ["wind speed", "10 kts"]]))
    assert (instance.drone.payload_kg, instance.wind.from_deg) == (2.5, 315)
    text = "drone.payload_kg,2.5\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
    assert read(saved(text)).drone.payload_kg == 2.5


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["drone.paylod_kg", 2]], "'drone.paylod_kg' may state a rule"),
        ([["Max payload (kg)", 2]], "may state a rule"),
        ([["model", "payload_kg"], ["light", 2]], "'payload_kg' may state a rule"),
        ([["id", "deliver_by_s"], ["A", 600]], "'deliver_by_s' may state a rule"),
        ([["costs.drone", "1.500"]], "ambiguous"),
    ],
)
def test_a_rule_on_another_sheet_is_never_ignored(rows, words, workbook, refusal):
    assert words in refusal(path := workbook(places=ROWS, Other=rows))
    assert read(path, columns={"Other": "none"}) == read(workbook(places=ROWS))


@pytest.mark.parametrize(("cell", "words"), [("=1+2", "formula"), ("#DIV/0!", "not a number")])
def test_a_cell_without_a_value_is_never_blank(cell, words, book, refusal):
    message = refusal(book([*ROWS[:3], [*ROWS[3], cell]]))
    assert "row 4, deliver_by_s" in message and words in message


@pytest.mark.parametrize("save", [save_xls, save_ods])
def test_a_damaged_workbook_is_read_or_refused(save, tmp_path, survives_damage):
    save(tmp_path / "whole", ROWS, True)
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
        ("ready_s", datetime.datetime(2026, 1, 5, 9), "d/m/y h:mm", "08:00", 3600),
        ("ready_s", datetime.date(2026, 1, 5), "d/m/y", "08:00", "a date"),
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
