"""One table, saved in the many ways that programs and people save it, is one instance."""

import csv
import io
import re
from decimal import Decimal

import pandas as pd
import pytest

from dlrp import read
from dlrp.instances.instance import Hospital, Instance, Site
from dlrp.instances.reach import unreachable
from support import SHARED, needs_shared

CLEAN = """\
kind,id,lat,lon,delivery_kg,pickup_kg,deliver_by_s,return_by_s,service_s,opening_cost,turnaround_s
hospital,Hôpital Général,47.125,-1.55031,,,,,,450.5,120
site,"Peña, l'Alcúdia",47.21,-1.5,0.7,1.125,960,1740,30,,
site,007,47.2304,-1.61,2,0.3,1440,2220,45,,
site,1e3,47.19,-1.58,1.3,0,,,30,,
site,NA,47.2,-1.52,0.9,0.1,1200,1800,60,,
"""


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def renamed(rows, **names):
    return [[names.get(header, header) for header in rows[0]], *rows[1:]]


def changed(rows, columns, change):
    body = [[change(c) if c and k in columns else c for k, c in enumerate(r)] for r in rows[1:]]
    return [rows[0], *body]


def with_commas(rows):
    return changed(rows, range(2, 11), lambda cell: cell.replace(".", ","))


def in_other_units(rows):
    rows = changed(rows, (4, 5), lambda cell: f"{Decimal(cell) * 1000:.0f}")
    rows = changed(rows, (6,), lambda cell: str(Decimal(cell) / 60))
    return renamed(
        rows, delivery_kg="delivery (g)", pickup_kg="Pickup [grams]", deliver_by_s="deliver_by_min"
    )


LAYOUTS = {
    "clean": lambda rows: rows,
    "decimal commas": with_commas,
    "blank rows": lambda rows: [[], rows[0], [""] * 11, *rows[1:3], [], *rows[3:], [" "], []],
    "title": lambda rows: [["Clinics; north, 2024"], ["Name", "Anna"], [], *rows],
    "margin": lambda rows: [["", *row] for row in rows],
    "header case": lambda rows: [[f" {h.upper().replace('_', ' ')} " for h in rows[0]], *rows[1:]],
    "long names": lambda rows: renamed(rows, id="Name", lat="Latitude", lon="longitude"),
    "lng": lambda rows: renamed(rows, lon="lng", kind="Type", deliver_by_s="deliverByS"),
    "depot": lambda rows: changed(rows, (0,), {"hospital": "Depot", "site": "clinic"}.get),
    "customer": lambda rows: changed(rows, (0,), {"hospital": "HOSPITAL", "site": "customer"}.get),
    "units in headers": in_other_units,
    "units in cells": lambda rows: changed(rows, (4,), lambda cell: f"{cell} kg"),
    "loads without units": lambda rows: renamed(rows, delivery_kg="delivery", pickup_kg="pick-up"),
    "one cell for the position": lambda rows: [[*r[:2], f"{r[2]}, {r[3]}", *r[4:]] for r in rows],
    "compass": lambda rows: changed(rows, (3,), lambda cell: f"{cell.lstrip('-')}° W"),
    "other order": lambda rows: [row[::-1] for row in rows],
    "extra column": lambda rows: [[*row, "x" if k else "notes"] for k, row in enumerate(rows)],
    "row of units": lambda rows: [
        renamed(rows, delivery_kg="delivery", service_s="service")[0],
        ["", "text", "°", "deg", "[kg]", "kg", "s", "-", "(seconds)", "EUR", "s"],
        *rows[1:],
    ],
    "HXL tags": lambda rows: [rows[0], ["#loc+type", "#loc +name", "#geo+lat"], *rows[1:]],
    "no-break spaces": lambda rows: [[c.replace(" ", "\xa0") + "\xa0" for c in r] for r in rows],
    "full-width digits": lambda rows: changed(
        rows, range(2, 11), lambda cell: "".join(chr(ord(char) + 0xFEE0) for char in cell)
    ),
    "footnote": lambda rows: [*rows, [], ["Source: Ministry of Health"]],
    "fenced": lambda rows: [["```csv"], *rows, ["```"]],
    "repeated header": lambda rows: [*rows[:3], rows[0], *rows[3:]],
}
SAVINGS = {
    **{
        encoding: lambda rows, encoding=encoding: as_text(rows).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "CRLF": lambda rows: as_text(rows, lineterminator="\r\n"),
    "CR": lambda rows: as_text(rows, lineterminator="\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "tabs": lambda rows: as_text(rows, delimiter="\t"),
    "semicolons": lambda rows: as_text(rows, delimiter=";"),
    "tildes": lambda rows: as_text(rows, delimiter="~"),
    "declared": lambda rows: "sep=;\n" + as_text(rows, delimiter=";"),
    "quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "short rows": lambda rows: re.sub(",+\n", "\n", as_text(rows)),
    "continental Excel": lambda rows: as_text(
        LAYOUTS["title"](with_commas(rows)), delimiter=";", lineterminator="\r\n"
    ).encode("cp1252"),
}


@pytest.fixture(params=["invented", pytest.param("valencia", marks=needs_shared)])
def table(request, saved):
    """The rows of a clean table, and its instance."""
    valencia = SHARED / "valencia" / "valencia.csv"
    text = CLEAN if request.param == "invented" else valencia.read_text(encoding="utf-8")
    return list(csv.reader(io.StringIO(text))), read(saved(text))


def test_the_clean_table_is_read_as_typed(saved):
    instance = read(saved(CLEAN))
    home = Hospital(
        id="Hôpital Général", lat=47.125, lon=-1.55031, opening_cost=450.5, turnaround_s=120
    )
    times = {"deliver_by_s": 960, "return_by_s": 1740, "service_s": 30}
    first = Site(
        id="Peña, l'Alcúdia", lat=47.21, lon=-1.5, delivery_kg=0.7, pickup_kg=1.125, **times
    )
    assert instance == Instance(
        name="places", hospitals=(home,), sites=(first, *instance.sites[1:])
    )
    assert [site.id for site in instance.sites[1:]] == ["007", "1e3", "NA"]
    assert instance.sites[2].deliver_by_s is None


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_as_text_and_as_a_workbook(layout, table, saved, workbook):
    rows, clean = table
    ids, rows = {row[1] for row in rows}, LAYOUTS[layout](rows)
    assert read(saved(as_text(rows))) == clean

    def typed(cell):
        return float(cell) if cell not in ids and re.fullmatch(r"-?[0-9.]+", cell) else cell or None

    assert read(workbook(Sheet1=[list(map(typed, row)) for row in rows])) == clean


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_way_of_saving_text(saving, table, saved):
    rows, clean = table
    assert read(saved(SAVINGS[saving](rows))) == clean


def test_a_dataframe_is_read_alike(table):
    rows, clean = table
    frame = pd.read_csv(io.StringIO(as_text(rows)), keep_default_na=False, na_values="")
    for form in (frame, frame.set_index("id"), frame.convert_dtypes()):
        assert read(form).fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Szpital Miejski w Białymstoku", "cp1250"),
        ("Городская больница имени Пирогова", "cp1251"),
        ("Çağlayan Sağlık Ocağı", "cp1254"),
        ("Šiaulių ligoninė", "cp1257"),
        ("Hôpital", "cp1252"),
        ("OTTO Klinik Köln", "cp1252"),
        ("Müller’s Straße – Süd", "cp1252"),
        ("東京中央病院さくらクリニック", "cp932"),
    ],
)
def test_a_code_page_is_detected_and_said(name, encoding, saved):
    text, notices = f"kind,id,x,y,delivery_kg\nhospital,{name},0,0,\nsite,a,900,0,1\n", []
    assert read(saved(text.encode(encoding)), on_notice=notices.append).hospitals[0].id == name
    assert "was read as cp" in notices[0] and "--encoding" in notices[0]


@needs_shared
def test_a_published_facility_list_needs_only_options(refusal):
    path = SHARED / "valencia" / "hospitales.csv"
    options = {"hospital_kind": "Hospital", "overrides": {"sites.delivery_kg": "1"}}
    assert '--column position="Geo Point"' in refusal(path, **options)
    columns = {"id": "Nombre", "position": "Geo Point", "kind": "Tipo"}
    instance = read(path, columns=columns, **options)
    assert (len(instance.hospitals), len(instance.sites)) == (14, 48)
    assert instance.hospitals[0].lat == 39.46356791568655
    assert len(unreachable(instance)) == 2
