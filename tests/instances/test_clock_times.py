"""Clock times, dates and zones become seconds since the start, alike in tables, JSON and --set."""

import json

import pandas as pd
import pytest

from dlrp import override, read, write
from dlrp.instances.errors import InputError

HOME, SITE = {"id": "H", "x": 0, "y": 0}, {"id": "A", "x": 900, "y": 0, "delivery_kg": 1}
HOUR = 3600


@pytest.fixture(params=["table", "json", "set"])
def day(request, saved):
    """Reads one site with a start, an opening and a deadline, and any start that replaces it."""

    def instance(start, ready, deadline, **changes):
        times = {"ready_s": ready, "deliver_by_s": deadline}
        document = {"hospitals": [HOME], "sites": [SITE | times], "start_time": start}
        if request.param == "table":
            rows = [
                HOME | {"kind": "hospital", "start_time": start},
                SITE | times | {"kind": "site"},
            ]
            return read(saved(pd.DataFrame(rows).to_csv(index=False)), overrides=changes)
        if request.param == "json":
            return read(saved(json.dumps(document)), overrides=changes)
        bare = read(saved(json.dumps({"hospitals": [HOME], "sites": [SITE]})))
        given = {f"sites.{name}": value for name, value in times.items() if value}
        return override(bare, given | {"start_time": start} | changes)

    return instance


def hours(instance):
    (site,) = instance.sites
    return site.ready_s / HOUR, site.deliver_by_s and site.deliver_by_s / HOUR


@pytest.mark.parametrize(
    ("start", "ready", "deadline", "wanted"),
    [
        ("08:00", "07:00", "10:00", (0, 2)),
        ("08:00", "00:00", None, (0, None)),
        ("08:00", "07:00", 86_400, (0, 24)),
        ("22:00", None, "01:30", (0, 3.5)),
        ("22:00", "21:00", "01:30", (0, 3.5)),
        ("22:00", "07:00", "01:30", (0, 3.5)),
        ("22:00", "01:00", "03:00", (3, 5)),
        ("08:00", "25:00", "07:00 +1d", (17, 23)),
        ("08:00", None, "2026-03-02 09:30", (0, 1.5)),
        ("08:00", "2026-03-01 09:00", "2026-03-02T09:30:00+02:00", (0, 1.5)),
        ("22:00", "2026-03-02 23:00", "2026-03-03 01:30", (1, 3.5)),
        ("22:00", "02/03/2026 23:00", "03/03/2026 01:30", (1, 3.5)),
        ("22:00", "3/2/2026 11:00 PM", "3/3/2026 1:30 AM", (1, 3.5)),
        ("2026-03-02 08:00", "09:00", "2026-03-04 07:00", (1, 47)),
        ("2026-03-02T08:00:00+02:00", None, "2026-03-02T07:30:00Z", (0, 1.5)),
        ("2026-03-29T00:00:00+01:00", None, "2026-03-29T04:00:00+02:00", (0, 3)),
        ("08:00:00-05:00", None, "15:00Z", (0, 2)),
    ],
)
def test_times_that_have_one_reading(start, ready, deadline, wanted, day):
    assert hours(day(start, ready, deadline)) == wanted


@pytest.mark.parametrize(
    ("start", "ready", "deadline", "words"),
    [
        ("08:00", None, "07:00", r"two days fit; for the next day write 07:00 \+1d"),
        ("22:00", "07:00", None, "two days fit"),
        ("18:00", "07:00", "33:00", "two days fit"),
        ("2026-03-02 22:00", None, "2026-03-02 01:30", "before the start_time"),
        ("08:00", None, "2026-03-02T07:30:00Z", "have a zone"),
        ("08:00", None, "08:00-10:00", "clock time or a date|not a number"),
        (None, None, "09:30", "--set start_time"),
    ],
)
def test_times_that_have_two_readings_or_none(start, ready, deadline, words, day):
    with pytest.raises(InputError, match=words):
        day(start, ready, deadline)


@pytest.mark.parametrize(
    ("start", "ready", "deadline", "new", "wanted"),
    [
        ("08:00", "08:30", "10:00", "09:00", (0, 1)),
        ("08:00", "07:30", "10:00", "07:00", (0.5, 3)),
        ("08:00", None, "10:00", "07:00", (0, 3)),
        ("23:00", "01:00", "02:00", "00:30", (0.5, 1.5)),
        ("00:30", "01:00", "02:00", "23:00", (2, 3)),
    ],
)
def test_a_new_start_keeps_each_clock_time(start, ready, deadline, new, wanted, day):
    instance = day(start, ready, deadline, start_time=new)
    assert (instance.start_time, hours(instance)) == (new, wanted)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_new_start_keeps_the_clock_times_of_a_saved_instance(suffix, saved, tmp_path, refusal):
    sites = [SITE | {"ready_s": 1800, "deliver_by_s": 7200}, SITE | {"id": "B"}]
    instance = read(saved(json.dumps({"hospitals": [HOME], "sites": sites, "start_time": "8:00"})))
    write(instance, path := tmp_path / f"day.{suffix}")
    for start, wanted in (("07:00", [5400, 0, 10_800]), ("09:00", [0, 0, 3600])):
        changes = {"start_time": start}
        for moved in (read(path, overrides=changes), override(instance, changes)):
            assert [*(site.ready_s for site in moved.sites), moved.sites[0].deliver_by_s] == wanted
    assert "before the start_time" in refusal(path, overrides={"start_time": "11:00"})
    later = {"start_time": "11:00", "sites.A.deliver_by_s": "12:00"}
    assert read(path, overrides=later).sites[0].deliver_by_s == HOUR


def test_timestamps_in_a_dataframe():
    frame = pd.DataFrame([HOME | {"kind": "hospital"}, SITE | {"kind": "site"}])
    frame["deliver_by"] = pd.to_datetime([None, "2026-03-02 09:30"]).tz_localize("Africa/Kigali")
    assert hours(read(frame, overrides={"start_time": "08:00"})) == (0, 1.5)
