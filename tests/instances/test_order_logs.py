"""Order logs: their columns, days, classes and faults."""

import datetime

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from dlrp import Hospital, Instance, Site, evaluate, read, write
from dlrp.cli.app import app
from dlrp.instances.errors import InputError
from dlrp.instances.loading import read_days
from dlrp.instances.orders.book import add_orders
from dlrp.instances.plan import Plan

PLACES = """kind,id,x,y,service_s,group,district
hospital,H,0,0,,,a
site,Lakeside,900,0,60,West,a
site,Hilltop,0,800,90,East,a
site,Mill,500,500,30,East,b
"""
LOG = """place,ordered_at,within_min,delivery_kg
Lakeside,2026-03-02 08:30,60,1.5
Hilltop,2026-03-02 09:00,120,0.5
Lakeside,2026-03-02 10:00,30,1
Hilltop,2026-03-03 08:15,60,2
"""
CLASSES = "place,priority,delivery_kg\nLakeside,Emergency,1\nHilltop,routine,2\n"
SETTINGS = {"classes.Emergency.priority": "10", "classes.Routine.priority": 1}
DAY = {"day": "2026-03-02", "from_": "08:00"}


@pytest.fixture
def booked(saved):
    """The instance of a log."""

    def instance(log=LOG, places=PLACES, **options):
        return read(saved(places), orders=saved(log, "log.csv"), **options)

    return instance


def each(instance, *names):
    return [tuple(getattr(site, name) for name in names) for site in instance.sites]


def times(instance):
    return each(instance, "release_s", "deliver_by_s")


def test_orders_inherit_from_their_places_and_count_from_the_window(booked):
    instance = booked(**DAY, to="10:00")
    assert each(instance, "id", "place", "x", "service_s", "group", "delivery_kg") == [
        ("Lakeside#1", "Lakeside", 900, 60, "West", 1.5),
        ("Hilltop#1", "Hilltop", 0, 90, "East", 0.5),
    ]
    assert times(instance) == [(1800, 5400), (3600, 10800)]
    assert (instance.start_time, instance.name) == ("08:00", "places-2026-03-02")
    assert [path.name for path in instance.sources] == ["places.csv", "log.csv"]


def test_time_0_is_the_start_or_else_the_window_or_else_midnight(booked):
    assert times(booked(**DAY, overrides={"start_time": "07:00"}))[0] == (5400, 9000)
    assert times(booked(day=datetime.date(2026, 3, 2)))[0] == (30600, 34200)
    assert times(booked(**DAY, overrides={"start_time": "09:00"}))[0] == (0, 1800)


@pytest.mark.parametrize(
    "log",
    [
        "Facility;Order time;Within (h);Delivery (g)\nlakeside;02.03.2026 08:30;1,5;1500\n",
        "Orders\n\nsite,date,time,within,delivery_kg\nLakeside,2 Mar 2026,8:30 AM,90 min,1.5\n",
        'name,order date,within_s,demand\nLakeside,"March 2, 2026 08:30",5400,1.5\n',
        "place,ordered_at,deliver_by,delivery_kg\nLakeside,08:30,10:00,1.5\n",
        "place,ordered_at,within,delivery_kg\n,hh:mm,min,kg\nLakeside,08:30,90,1.5\n",
        "place,ordered_at,within_min,delivery_kg\nLakeside,03/02/2026 08:30,90,1.5\n",
        "place,ordered_at,within_min,delivery_kg,lat\nLakeside,2026-03-02T08:30+02:00,90,1.5,?\n",
    ],
)
def test_a_log_is_read_as_people_write_it(booked, log):
    found = each(booked(log, **DAY), "id", "release_s", "deliver_by_s", "delivery_kg")
    assert found == [("Lakeside#1", 1800, 7200, 1.5)]


def test_a_frame_and_a_workbook_are_logs_too(booked, saved, workbook):
    frame = pd.read_csv(saved(LOG, "log.csv"), parse_dates=["ordered_at"])
    rows = [list(frame), *frame.itertuples(index=False, name=None)]
    book = workbook(places=[line.split(",") for line in PLACES.splitlines()], orders=rows)
    assert read(saved(PLACES), orders=frame, **DAY) == booked(**DAY)
    assert read(book, orders=book, **DAY) == booked(**DAY)


def test_options_go_to_the_table_that_has_their_column(booked):
    log = "Nr,Wo,Wann,Frist,kg,status\n7,Lakeside,08:30,60,1,ok\n8,Hilltop,08:30,60,1,cancelled\n"
    log += "9,Mill,08:40,60,1,ok\n"
    columns = {"order": "Nr", "place": "Wo", "ordered_at": "Wann", "within_min": "Frist"}
    columns |= {"delivery_kg": "kg"}
    instance = booked(log, columns=columns, where={"status": "ok", "district": "a"}, from_="08:00")
    assert each(instance, "id", "deliver_by_s") == [("7", 5400)]
    with pytest.raises(InputError, match="calls some orders cancelled; keep the others"):
        booked(log, columns=columns)


def test_a_night_runs_past_midnight(booked):
    log = "place,ordered_at,deliver_by,delivery_kg\nMill,{}23:30,00:30,1\nMill,{}01:00,02:00,1\n"
    for dates in (("", ""), ("2026-03-02 ", "2026-03-03 ")):
        night = booked(log.format(*dates), from_="22:00", to="02:00")
        assert times(night) == [(5400, 9000), (10800, 14400)]
    with pytest.raises(InputError, match="may be before the start or in the night after it"):
        booked(log.format("", ""), from_="22:00")
    assert times(booked(log.format("", "")))[0] == (84600, 88200)


def test_utc_needs_the_zone_of_the_day(booked):
    log = "place,ordered_at,delivery_kg\nMill,2026-03-01T23:30Z,1\n"
    assert times(booked(log, day="2026-03-02", from_="01:00:00+02:00")) == [(1800, None)]
    with pytest.raises(InputError, match="say which zone"):
        booked(log)


def test_a_day_that_fits_two_dates_is_written_as_in_the_log(booked):
    log = "place,date,delivery_kg\nMill,02/03/2026,1\nHilltop,03/02/2026,1\n"
    assert booked(log, day="02/03/2026").sites[0].place == "Mill"
    with pytest.raises(InputError, match="fits two of its dates"):
        booked(log, day="2026-03-02")
    assert booked(log + "Mill,02/13/2026,1\n", day="2026-03-02").sites[0].place == "Hilltop"


def test_classes_give_their_orders_fields(booked):
    more = {"classes.Emergency.within_min": "45", "classes.Emergency.miss_cost": 400}
    instance = booked(CLASSES, overrides=SETTINGS | more | {"sites.miss_cost": 50})
    assert each(instance, "priority", "deliver_by_s", "miss_cost", "extra") == [
        (10, 2700, 400, {"class": "Emergency"}),
        (1, None, 50, {"class": "routine"}),
    ]


def test_a_class_may_have_no_order_in_this_log(booked):
    more = {"classes.Urgent.priority": 3}
    assert booked(CLASSES, overrides=SETTINGS | more) == booked(CLASSES, overrides=SETTINGS)


def test_one_header_may_name_the_places_in_both_tables(booked):
    places, log = PLACES.replace("id", "Kliniek", 1), LOG.replace("place", "Kliniek")
    assert booked(log, places, columns={"id": "Kliniek"}, **DAY) == booked(**DAY)


def test_a_log_may_state_its_classes_and_an_order_its_own_values(booked):
    log = "classes.A.priority,5\nclasses.A.delivery_kg,2\nplace,class,priority\nMill,A,\nMill,A,7\n"
    assert each(booked(log), "priority", "delivery_kg") == [(5, 2), (7, 2)]
    assert each(booked(log, overrides={"classes.A.priority": 6}), "priority") == [(6,), (7,)]


def test_set_reaches_all_orders_or_a_place_or_an_order_or_a_parcel(booked):
    changes = {"sites.delivery_kg": 1, "sites.Hilltop.deliver_by_s": "12:00"}
    changes |= {"sites.Lakeside#2.delivery_kg": 2, "sites.Lakeside#2#1.priority": 9}
    instance = booked(**DAY, overrides=changes, parcel_kg=1)
    assert each(instance, "id", "delivery_kg", "priority", "deliver_by_s") == [
        ("Lakeside#1", 1, 1, 5400),
        ("Hilltop#1", 1, 1, 14400),
        ("Lakeside#2#1", 1, 9, 9000),
        ("Lakeside#2#2", 1, 0.5, 9000),
    ]


def test_unknown_places_are_named_at_once_with_the_nearest(booked):
    log = "place,delivery_kg\nLakside,1\nHiltop,1\nLakside,1\nH,1\n,1\n"
    with pytest.raises(InputError) as caught:
        booked(log)
    assert [fault.partition("log.csv: ")[2] for fault in caught.value.faults] == [
        "row 2 and 1 more, place: there is no site 'Lakside'; did you mean 'Lakeside'?",
        "row 3, place: there is no site 'Hiltop'; did you mean 'Hilltop'?",
        "row 5, place: 'H' is a hospital, and an order is for a site",
        "row 6, place: is missing",
    ]


@pytest.mark.parametrize(
    ("log", "options", "words"),
    [
        (LOG, {}, "2026-03-02, 2026-03-03; choose one with --day"),
        (LOG, {"day": "2026-04-01"}, "has no order on 2026-04-01"),
        (LOG, {"day": "Monday"}, "--day: 'Monday' is not a date"),
        (LOG, {"day": "2026-03-02", "from_": "11:00"}, "no order between"),
        (LOG, DAY | {"to": "07:00"}, "must be after --from"),
        (LOG, {"from_": "8"}, "--from: '8' is not a time of day"),
        (LOG, DAY | {"overrides": {"start_time": "09:45"}}, "row 2: was due at 09:30, before"),
        (LOG, DAY | {"overrides": {"sites.Mill#1.priority": 2}}, "there is no site 'Mill#1'"),
        (LOG, DAY | {"columns": {"ordered_at": "When"}}, "there is no column 'When'"),
        (LOG, DAY | {"columns": {"pickup_kg": "Back"}}, "there is no column 'Back'"),
        (LOG.replace("within_min", "within"), DAY, "'within' has no unit"),
        (LOG.replace("within_min", "due"), DAY, "may hold a rule"),
        (LOG.replace("ordered_at", "logged"), DAY, "--column ordered_at=logged"),
        (LOG.replace("within_min", "payload_kg"), DAY, "a log cannot hold"),
        (LOG.replace("place", "who"), DAY, "has no column for the place"),
        (LOG.replace(",120,", ",-5,"), DAY, "row 3, within_s: -300 is negative"),
        (LOG.replace("0.5", "half"), DAY, "row 3, delivery_kg: 'half' is not a number"),
        (LOG.replace("0.5", "0,5"), DAY, "row 3: has 5 cells"),
        (LOG.replace(" 09:00", ""), DAY, "row 3, ordered_at: '2026-03-02' is not a clock time"),
        (LOG.replace("2026-03-02 09:00", ""), DAY, "row 3, ordered_at: is missing"),
        (LOG.replace("2026-03-02 09", "09"), DAY, "row 3: has no date"),
        ("place,date,demand\nMill,13/03/2026,1\nMill,03/13/2026,1\n", {}, "some dates have"),
        ("place,date,demand\nMill,2026-03-02,1\n", {"to": "10:00"}, "--to needs the time"),
        ("id,place,demand\n1,Mill,1\n1,Mill,1\n", {}, "--column order=none"),
        ("place,demand,service_s\nMill,1,5\nMill,1,\n", {}, "is for the same place"),
        ("place,note\nMill,x\n", {}, "no site has a load"),
        ("place,demand\n", {}, "has no rows"),
        ('{"orders": []}', {}, "is JSON"),
        (LOG, DAY | {"overrides": SETTINGS}, "use --column class=HEADER"),
        (CLASSES, {}, "'Emergency' has no settings; give it some, as in --set classes.Emergency."),
        (CLASSES, {"overrides": {"classes.Emergency.priority": 9}}, "'routine' has no settings"),
        (CLASSES, {"overrides": SETTINGS | {"classes.Emergancy.priority": 2}}, "mean 'Emergency'"),
        (CLASSES, {"overrides": SETTINGS | {"classes.Routine.prio": 2}}, "mean 'priority'"),
        (CLASSES, {"overrides": SETTINGS | {"classes.Routine.within": 2}}, "has no unit"),
        (CLASSES, {"overrides": SETTINGS | {"classes.Routine.delivery_kg": 2}}, "has its own"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_log_that_may_mean_something_else_is_refused(booked, log, options, words):
    with pytest.raises(InputError) as caught:
        booked(log, **options)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "options", [{"day": "2026-03-02"}, {"to": "9:00"}, {"overrides": SETTINGS}]
)
def test_the_options_of_a_log_need_one(options, refusal):
    assert "give one with --orders" in refusal("town-4", **options)


def test_what_was_left_and_what_has_no_load_is_told(saved, told):
    _, notices = told(saved(PLACES), orders=saved(LOG.replace("0.5", ""), "log.csv"), **DAY)
    assert "log.csv: took 3 of its 4 orders" in notices
    assert "log.csv: has an order with no load in row 3" in notices


def test_the_command_reads_a_log(saved, tmp_path):
    words = ["--orders", saved(LOG, "log.csv"), "--day", "2026-03-02", "--from", "08:00"]
    words += ["--to", "09:00", "--parcel-kg", "1", "--out", tmp_path / "day.json"]
    assert CliRunner().invoke(app, ["convert", *map(str, [saved(PLACES), *words])]).exit_code == 0
    assert each(read(tmp_path / "day.json"), "id") == [("Lakeside#1#1",), ("Lakeside#1#2",)]


def test_a_fault_on_another_day_stops_nothing(booked):
    assert booked(LOG + "Nowhere,2026-03-04 08:00,x,y\n", **DAY) == booked(**DAY)


def test_a_damaged_log_raises_only_our_error(saved, survives_damage):
    places = saved(PLACES.replace("service_s", "demand"))
    survives_damage(LOG.encode(), lambda log: read(places, orders=log, **DAY), rounds=80)


def test_one_reading_gives_every_day(booked, saved):
    days = read_days(saved(PLACES), saved(LOG, "log.csv"), from_="08:00", parcel_kg=1)
    assert days == {
        date: booked(day=date, from_="08:00", parcel_kg=1) for date in ("2026-03-02", "2026-03-03")
    }


def test_orders_take_their_places_rows_of_a_matrix(tmp_path, saved):
    matrix = np.array([[0, 10, 20], [11, 0, 30], [21, 31, 0]])
    sites = [Site(id="Hilltop"), Site(id="Lakeside")]
    write(
        Instance(hospitals=[Hospital(id="H")], sites=sites, distances_m=matrix), tmp_path / "p.json"
    )
    day = read(tmp_path / "p.json", orders=saved(LOG, "log.csv"), **DAY, to="08:45")
    assert day.distances_m.tolist() == [[0, 20], [21, 0]]
    more = add_orders(day, saved("place,demand\nHilltop,1\nLakeside,1\n"))
    assert more.distances_m.tolist() == [
        [0, 20, 10, 20],
        [21, 0, 31, 0],
        [11, 30, 0, 30],
        [21, 0, 31, 0],
    ]


def test_new_orders_join_a_day(booked, saved):
    day = booked(**DAY, to="10:00")
    new = saved("place,class,delivery_kg\nLakeside,Emergency,1\nMill,Emergency,2\n", "new.csv")
    more = add_orders(day, new, at_s=7200, classes={"classes.Emergency.within_min": 30})
    assert more.sites[:2] == day.sites
    assert each(more, "id", "service_s", "release_s", "deliver_by_s")[2:] == [
        ("Lakeside#2", 60, 7200, 9000),
        ("Mill#1", 30, 7200, 9000),
    ]


def test_new_orders_join_plain_sites_or_bring_a_position(saved):
    town = read("town-4")
    first = town.sites[0]
    more = add_orders(town, saved(f"place,x,y,demand\n{first.id},,,1\nNew,5,6,2\n"))
    assert each(more, "id", "place", "x", "pickup_kg", "deliver_by_s")[4:] == [
        (f"{first.id}#1", first.id, first.x, 0, None),
        ("New#1", "New", 5, 0, None),
    ]
    assert more.sites[0].place == first.id
    assert add_orders(town, saved("kind,id,x,y,demand\nsite,N,5,6,2\n")).sites[-1].id == "N"
    with pytest.raises(InputError, match="say what time 0 is"):
        add_orders(town, saved("place,ordered_at,x,y,demand\nNew,09:00,5,6,2\n"))


def test_the_bundled_log_opens_by_name(refusal):
    days = read_days("blood-16", "blood-march")
    assert len(days) == 31
    assert all(evaluate(day, Plan(()), "waiting").feasible for day in days.values())
    assert "did you mean 'blood-march'" in refusal("blood-16", orders="blood-marc")
