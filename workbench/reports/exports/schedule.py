"""The flight schedule: a row for each leg of a plan."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlrp.instances.clock import time_of_day
from dlrp.instances.evaluator import Evaluation
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import FORMULA, save_delimited
from dlrp.instances.plan import TimeMeasure
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.orders import Book
from dlrp.reports.content.service import Service
from dlrp.reports.content.trips import Stop, Trip, trips_of
from dlrp.reports.content.view import View

if TYPE_CHECKING:
    import pandas as pd

DURATIONS = ("slack_s", "service_s", "turnaround_s", "wait_s", "ride_s")
"""Every column in seconds that ends otherwise is a moment, which a clock can show."""

NO_LEGS = (
    *("drone", "trip", "hospital", "origin", "destination", "depart_s", "arrive_s"),
    *("service_start_s", "service_end_s", "due_s", "slack_s", "delivery_kg", "pickup_kg"),
    *("load_kg", "distance_m", "energy_kwh", "battery_left_kwh", "drone_type"),
    *("earliest_takeoff_s", "latest_takeoff_s"),
)
"""The columns of a schedule that has no flight."""


def schedule_rows(service: Service, trips: Sequence[Trip]) -> Iterator[dict[str, Any]]:
    """Each leg and what happens where it lands, by the names of the columns."""
    instance = service.book.instance
    for trip in trips:
        battery = trip.craft.battery_kwh
        for stop in trip.stops:
            (_, leg, site, due_s, _), first = stop, stop is trip.stops[0]
            row = {
                "drone": trip.label,
                "trip": trip.number,
                "hospital": trip.hospital,
                "origin": leg.origin,
                "destination": leg.destination,
                "depart_s": leg.depart_s,
                "arrive_s": leg.arrive_s,
                "service_start_s": site and leg.start_s,
                "service_end_s": site and leg.leave_s,
                "due_s": due_s,
                "slack_s": None if due_s is None else stop.slack_s,
                "delivery_kg": site and site.delivery_kg,
                "pickup_kg": site and site.pickup_kg,
                "load_kg": leg.load_kg,
                "distance_m": leg.distance_m,
                "energy_kwh": leg.energy_kwh,
                "battery_left_kwh": None if battery is None else battery - leg.used_kwh,
                "drone_type": trip.craft.id,
                "earliest_takeoff_s": trip.depart_s if first else None,
                "latest_takeoff_s": trip.latest_takeoff_s if first else None,
            }
            order = {} if service.book.noun == "site" else _order(service, stop)
            yield with_clocks(instance, row) | order


def _order(service: Service, stop: Stop) -> dict[str, Any]:
    """The further columns of an order book."""
    site = stop.site
    return {
        "place": site and site.place,
        "class": site and service.book.classes[site.id],
        "priority": site and site.priority,
        "wait_s": site and service.flown.waits_s[site.id],
    }


def with_clocks(instance: Instance, row: Mapping[str, Any]) -> dict[str, Any]:
    """The row and, given a ``start_time``, a ``NAME_clock`` for each moment ``NAME_s``."""
    start = time_of_day(instance.start_time)
    clocks = {
        f"{name[:-2]}_clock": None if value is None else _timetabled(start + value)
        for name, value in row.items()
        if start is not None and name.endswith("_s") and not name.endswith(DURATIONS)
        if not name.startswith("extra.")
    }
    return {**row, **clocks}


def _timetabled(seconds: float) -> str:
    """``24:20:00`` after midnight, as in timetables. GDAL takes ``+1d`` for a time zone."""
    minutes, rest = divmod(abs(round(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def schedule_csv(view: View, entry: Entry) -> str:
    """The schedule as the page saves it: to three decimals, and with no id taken for a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return round(value, 3) + 0
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    rows = _annotated(view.service(entry), entry.trips, entry.faults, view.preface(entry))
    lines: list[Iterable[object]] = [rows[0], *(map(cell, row.values()) for row in rows)]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    return text.getvalue()


def schedule_frame(
    instance: Instance, evaluation: Evaluation, measure: TimeMeasure, notes: Sequence[str]
) -> "pd.DataFrame":
    """The schedule as a table."""
    faults = [str(violation) for violation in evaluation.violations]
    service, trips = Service(Book(instance), evaluation), trips_of(instance, evaluation, measure)
    return _frame(_annotated(service, trips, faults, notes))


def write_schedule(view: View, path: Path) -> None:
    """Save the plan shown as CSV."""
    save_delimited(schedule_cells(view, workbook=False), path)


def schedule_cells(view: View, *, workbook: bool) -> list[Sequence[Any]]:
    """The header and the rows of the plan shown. A workbook has real times, and no notes here."""
    import pandas as pd

    entry, notes = view.shown, () if workbook else view.preface(view.shown)
    if entry:
        frame = _frame(_annotated(view.service(entry), entry.trips, entry.faults, notes))
    else:
        frame = _frame(_annotated(None, (), (), notes))
    for name in frame.filter(regex="_clock$") if workbook else ():
        frame[name] = pd.to_timedelta(frame[name])
    cells = frame.astype(object).where(frame.notna(), None)
    return [list(frame.columns), *cells.itertuples(index=False, name=None)]


def _annotated(
    service: Service | None, trips: Sequence[Trip], faults: Sequence[str], notes: Sequence[str]
) -> list[dict[str, Any]]:
    """The rows, with the missed, the plan's faults and the notes at the end of the first."""
    rows = list(schedule_rows(service, trips) if service else ()) or [dict.fromkeys(NO_LEGS)]
    remarks = {
        "missed": "; ".join(site.id for site in service.missed) if service else "",
        "plan_violations": "; ".join(faults),
        "notes": " ".join(notes),
    }
    for name, text in remarks.items():
        for row in rows if text else ():
            row[name] = text if row is rows[0] else ""
    return rows


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    measures = [name for name in frame if str(name).endswith(("_s", "_kg", "_m", "_kwh"))]
    return frame.astype(dict.fromkeys(measures, float)).round(6)
