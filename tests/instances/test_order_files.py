"""The fields of orders in JSON, in tables and in ``--set``."""

import json
from dataclasses import replace

import jsonschema
import pytest

from brute_force import random_instance
from dlrp import override, read, read_front, schema, write
from dlrp.instances.errors import InputError
from dlrp.instances.io.json.instance_json import instance_to_json

TABLE = "kind,{},x,y,delivery_kg\nhospital,{},0,0,\nsite,{},5000,0,1\nsite,{},5000,0,2\n"
DATA = {"cargo": "blood", "risk": 1.125, "bags": 3, "cold": True, "code": "007"}


def with_extras(instance):
    sites = [replace(instance.sites[0], extra=DATA), *instance.sites[1:]]
    hospitals = [replace(hospital, extra={"pilots": 2}) for hospital in instance.hospitals]
    types = [replace(drone, extra={"noise": 61.5}) for drone in instance.fleet]
    fleet = {"drones": types} if instance.drones else {"drone": types[0]}
    return replace(instance, sites=sites, hospitals=hospitals, distances_m=None, **fleet)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("seed", range(8))
def test_every_format_holds_the_fields_of_orders(seed, suffix, tmp_path):
    instance = with_extras(random_instance(seed, 4, operations=seed % 2, orders=True))
    write(instance, path := tmp_path / f"day{suffix}")
    assert read(path) == instance
    assert read(path).sites[0].extra == DATA


def test_only_an_instance_with_such_a_field_is_version_3():
    town = read("town-4")
    document = json.loads(instance_to_json(with_extras(random_instance(3, 4, True, True))))
    assert document["format"] == "dlrp-instance/3"
    jsonschema.validate(document, schema("instance"))
    defaults = {"sites.priority": 1, "drone.power_exponent": 1, "sites.extra": {}}
    assert instance_to_json(override(town, defaults)) == instance_to_json(town)
    assert override(town, {"hospitals.extra.a": 1}).version == 3


def test_place_is_the_id_only_where_there_is_no_other(saved):
    alone = read(saved(TABLE.format("place", "H", "A", "B")))
    assert ([site.id for site in alone.sites], alone.version) == (["A", "B"], 1)
    both = read(saved(TABLE.format("id,place", "H,Town", "A,P", "B,P")))
    assert [(site.id, site.place) for site in both.sites] == [("A", "P"), ("B", "P")]


def test_a_column_goes_to_extra_by_its_header_or_by_choice(saved):
    path = saved(TABLE.format("id,extra.risk,Cargo", "H,,", "A,0.5,blood", "B,2,samples"))
    sites = read(path, columns={"extra.cargo": "Cargo"}).sites
    assert [site.extra for site in sites] == [
        {"risk": 0.5, "cargo": "blood"},
        {"risk": 2, "cargo": "samples"},
    ]


def test_set_reaches_extra_and_the_orders_of_a_place(saved):
    instance = read(saved(TABLE.format("id,place,extra.a", "H,,", "A,P,1", "B,P,1")))
    changes = {"sites.P.service_s": "2min", "sites.A.extra.b": "x", "sites.B.extra.a": "none"}
    changed = override(instance, changes | {"drone.hospitals": "H", "sites.group": "7"})
    assert [(site.service_s, site.group, site.extra) for site in changed.sites] == [
        (120, "7", {"a": 1, "b": "x"}),
        (120, "7", {}),
    ]
    assert changed.drone.hospitals == ("H",)
    assert instance.sites[0].extra == {"a": 1}
    with pytest.raises(InputError, match="is for the same place"):
        override(instance, {"sites.A.service_s": 5})


def test_a_shift_keeps_its_clock_times():
    shift = {"start_time": "08:00", "drone.from_s": "09:00", "drone.until_s": "17:00"}
    instance = override(read("town-4"), shift)
    assert (instance.drone.from_s, instance.drone.until_s) == (3600, 32400)
    earlier = override(instance, {"start_time": "07:00"}).drone
    assert (earlier.from_s, earlier.until_s) == (7200, 36000)


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [("priority", "high", "not a number"), ("delivery_ride", "20", "has no unit"),
     ("max ride", "20", "may hold a rule"), ("penalty", "20", "may hold a rule")],
)  # fmt: skip
def test_a_column_that_may_be_a_rule_of_orders_is_refused(header, cell, words, saved, refusal):
    assert words in refusal(saved(TABLE.format(f"id,{header}", "H,", f"A,{cell}", "B,")))


def test_a_table_of_a_front_may_have_a_value(saved):
    assert [p.second for p in read_front(saved("cost,value\n10,50\n20,0\n"))] == [50, 0]
    (point,) = read_front(saved("time_min,value,cost\n2,-5,10\n"))
    assert (point.cost, point.time_s, point.value) == (10, 120, -5)


def test_a_row_of_empty_texts_is_blank(saved):
    assert len(read(saved(TABLE.format("id", "H", "A", "B") + '="",="",,,\n')).sites) == 2


def test_a_schedule_that_only_misses_is_the_empty_plan(saved, refusal):
    header = "drone,trip,hospital,destination"
    assert len(read_front(saved(f"{header},missed\n,,,,A\n"))[0].plan) == 0
    assert "holds no flights" in refusal(saved(f"{header}\n"), read_front)
