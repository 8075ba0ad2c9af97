"""Input over a limit is refused before much memory is taken."""

import json
import os
import tracemalloc
import zipfile

import pandas as pd
import pytest

from dlrp import read, read_front
from dlrp.instances.errors import TooLargeError


def table(places):
    sites = (f"site,S{k},{k},0,1\n" for k in range(1, places))
    return "kind,id,x,y,delivery_kg\nhospital,H,0,0,\n" + "".join(sites)


@pytest.fixture
def too_large(refusal):
    def message(source, reader=read):
        tracemalloc.start()
        try:
            text = refusal(source, reader, TooLargeError)
            assert tracemalloc.get_traced_memory()[1] < 40e6
        finally:
            tracemalloc.stop()
        return text

    return message


def test_the_largest_table_is_read(saved):
    assert len(read(saved(table(5000))).places) == 5000


@pytest.mark.parametrize(
    "make",
    [
        lambda: table(5001),
        lambda: table(200_000),
        lambda: json.dumps({"sites": [{"id": "S"}] * 5001}),
        lambda: json.dumps({"distances_m": [[0] * 5001]}),
        lambda: "NAME : a\nDIMENSION : 900000000\n",
        lambda: "CustNum 900000000\nDroneNum 2\n#Node\n",
        lambda: "900000000\n5\n1 2\n",
    ],
)
def test_too_many_places(make, saved, too_large):
    assert "5,000 places" in too_large(saved(make()))


def test_too_many_rows_in_a_dataframe(too_large):
    assert "5,000 places" in too_large(pd.DataFrame({"id": range(5001)}))


def test_too_many_bytes(saved, too_large):
    os.truncate(path := saved("{"), 200_000_001)
    assert "200 MB" in too_large(path) and "200 MB" in too_large(path, read_front)


@pytest.mark.parametrize("reader", [read, read_front])
@pytest.mark.parametrize(
    "text",
    ["[" * 10**5, '{"a": 1, "b": ' * 10**5, '{"a": 1, "run": ' + "[" * 50 + "]" * 50 + "}"],
    ids=["lists", "objects", "complete"],
)
def test_deep_nesting(text, reader, saved, too_large):
    assert "nested" in too_large(saved(text), reader)


def test_floods_of_values_lines_and_cells(saved, too_large):
    assert "values" in too_large(saved('{"sites": [' + "{}," * 2_000_000 + "{}]}"))
    assert "rows" in too_large(saved(table(2) + "\n" * 2_000_000))
    assert "line" in too_large(saved(table(2) + "," * 2_000_000))


@pytest.mark.parametrize(
    ("piece", "count", "words"),
    [(b" " * 10**6, 201, "unpacks"), (b"<row><c><v>1</v></c></row>" * 1000, 6, "5,000 places")],
    ids=["bytes", "rows"],
)
def test_a_workbook_that_unpacks_hugely(piece, count, words, workbook, too_large):
    path = workbook(places=[["id"]])
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as part,
    ):
        part.writelines([piece] * count)
    assert words in too_large(path)
