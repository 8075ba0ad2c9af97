"""Every format gives back what was written, and survives being damaged."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from brute_force import random_instance
from dlrp import generate, override, read, read_front, write
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site, Zone
from support import OPERATIONS, reference

SAVED = Path(__file__).parent / "version_1"
SUFFIXES = [".json", ".csv", ".tsv", ".xlsx"]
ODD_IDS = [
    "007",
    "1e3",
    "NA",
    "=1+1",
    "'=2",
    "-5",
    "@a",
    "</script>",
    'a "b", c;d',
    "x\ny",
    "Ñu 北",
]

amounts = st.floats(0, 1e9) | st.sampled_from([1.125, 1200.0, 0.1 + 0.2])
limits = st.none() | amounts
texts = st.sampled_from(ODD_IDS) | st.text("aÉ1 ,;.'=-_/<&", min_size=1).map(str.strip).filter(bool)


@st.composite
def instances(draw):
    ids = draw(st.lists(texts, min_size=2, max_size=5, unique=True))
    axes = draw(st.sampled_from([("x", "y"), ("lat", "lon")]))

    def place(kind, name, **fields):
        position = {axis: st.floats(-90, 90) for axis in axes}
        return draw(st.builds(kind, id=st.just(name), **position, **fields))

    fleet = {"max_drones": st.none() | st.integers(0, 9), "capacity_kg": limits}
    loads = {"delivery_kg": amounts, "ready_s": amounts, "return_by_s": limits}
    return Instance(
        name=draw(texts),
        drone=draw(st.builds(Drone, payload_kg=limits, battery_kwh=limits, beta_kw=amounts)),
        costs=draw(st.builds(Costs, per_m=amounts)),
        hospitals=[place(Hospital, ids[0], opening_cost=amounts, **fleet)],
        sites=[place(Site, name, **loads) for name in ids[1:]],
    )


@settings(
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(instance=instances())
def test_any_instance_round_trips_through_every_format(instance, tmp_path):
    for suffix in SUFFIXES:
        write(instance, tmp_path / f"copy{suffix}", force=True)
        assert read(tmp_path / f"copy{suffix}", accept="degrees") == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_matrix_is_kept_or_refused(suffix, tmp_path):
    instance, path = random_instance(0), tmp_path / f"copy{suffix}"
    instance = replace(instance, distances_m=instance.distances / 3)
    if suffix in (".json", ".xlsx"):
        write(instance, path)
        assert read(path) == instance
    else:
        with pytest.raises(InputError, match="cannot hold the distance matrix"):
            write(instance, path)


@pytest.mark.parametrize("name", [name for name in OPERATIONS if "." not in name])
def test_tables_carry_the_rules_of_real_operations(name, tmp_path):
    instance = override(reference(name)[0], {"start_time": "22:30"})
    for suffix in (".xlsx", ".csv")[: 1 + (instance.distances_m is None)]:
        write(instance, tmp_path / f"copy{suffix}")
        assert read(tmp_path / f"copy{suffix}") == instance


def test_a_table_shows_clock_times_and_refuses_zones(tmp_path):
    changes = {"start_time": "08:00", "sites.deliver_by_s": 5400, "drone.cost": 7}
    write(instance := override(generate(2), changes), path := tmp_path / "day.csv")
    assert ",09:30," in path.read_text()
    with pytest.raises(InputError, match="cannot hold the no-fly zones"):
        write(replace(instance, no_fly=[Zone("mast", centre=(0, 0), radius_m=9)]), path, force=True)


def test_a_refused_write_leaves_the_old_file(saved):
    instance, path = generate(2), saved("old")
    padded = replace(instance, sites=[replace(instance.sites[0], id=" S1")])
    with pytest.raises(InputError, match="cannot hold the id of ' S1'"):
        write(padded, path, force=True)
    with pytest.raises(InputError, match=".json, .csv, .tsv or .xlsx"):
        write(instance, path.with_suffix(".txt"))
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_template_has_no_columns_for_default_settings(tmp_path):
    write(override(generate(2), {"name": "template"}), tmp_path / "template.csv")
    assert "." not in (tmp_path / "template.csv").read_text().splitlines()[0]


@pytest.mark.parametrize("name", ["full.json", "least.json", "full.csv", "full.front.json"])
def test_a_damaged_file_is_read_or_refused(name, survives_damage):
    survives_damage((SAVED / name).read_bytes(), read_front if "front" in name else read)


def test_a_damaged_front_table_is_read_or_refused(survives_damage):
    survives_damage(b"cost,time_s\n1.5,20\n3,10\n", read_front)


def test_a_damaged_workbook_is_read_or_refused(survives_damage):
    survives_damage((SAVED / "full.xlsx").read_bytes(), read, rounds=40)


@pytest.mark.parametrize("sheet", [1, 3, 4])
def test_a_workbook_with_a_damaged_sheet_is_read_or_refused(sheet, survives_damage):
    with zipfile.ZipFile(SAVED / "full.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    target = f"xl/worksheets/sheet{sheet}.xml"

    def pack(content):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, part in (parts | {target: content}).items():
                archive.writestr(name, part)
        return packed.getvalue()

    survives_damage(parts[target], read, rounds=30, pack=pack)
