import math
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dlrp.instances.errors import InputError
from dlrp.instances.io.output import check_writable, replacing, write_table

ROWS = [
    {"id": "=1+1", "load": -0.1 - 0.2, "stops": ["a", "b"]},
    {"id": "Peña", "load": math.nan, "trips": np.int64(2)},
]


def test_an_unwritable_path_is_said_beforehand(tmp_path):
    check_writable(tmp_path / "new.json")
    assert not list(tmp_path.iterdir())
    for path, words in ((tmp_path, "is a folder"), (tmp_path / "a" / "b.json", "no folder")):
        with pytest.raises(InputError, match=words):
            check_writable(path)
    with pytest.raises(InputError, match="cannot be written"):
        check_writable(tmp_path / ("n" * 300))


def test_a_failure_leaves_the_old_file_and_no_other(saved):
    path = saved("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as temporary:
        temporary.write_text("half")
        assert path.read_text() == "old"
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_replacing_keeps_links_and_permissions(saved):
    path = saved("old")
    path.chmod(0o640)
    (link := path.with_name("link.csv")).symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o640


def test_text_stays_text_in_csv(tmp_path):
    write_table(ROWS, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text(encoding="utf-8").splitlines() == [
        "\ufeffid,load,stops,trips",
        "'=1+1,-0.30000000000000004,a; b,",
        "Peña,,,2",
    ]


def test_text_stays_text_in_a_workbook(tmp_path):
    write_table(pd.DataFrame(ROWS), tmp_path / "table.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert sheet["A2"].data_type == "s"
    assert list(sheet.values)[1:] == [("=1+1", -0.1 - 0.2, "a; b", None), ("Peña", None, None, 2)]
