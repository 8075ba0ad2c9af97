"""The flight schedule: a row for each leg of a plan."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlrp.instances.clock import time_of_day
from dlrp.instances.evaluator import Evaluation
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import FORMULA, save_delimited, save_workbook
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.trips import Trip, trips_of
from dlrp.reports.content.view import View

if TYPE_CHECKING:
    import pandas as pd

DURATIONS = ("slack_s", "service_s", "turnaround_s")
"""Every other column in seconds is a moment, which a clock can show."""

NO_LEGS = ("drone", "trip", "hospital", "origin", "destination", "depart_s", "arrive_s")
"""The columns of a schedule that has no plan."""


def schedule_rows(instance: Instance, trips: Sequence[Trip]) -> Iterator[dict[str, Any]]:
    """Each leg and what happens where it lands, by the names of the columns."""
    for trip in trips:
        battery = trip.craft.battery_kwh
        for stop in trip.stops:
            (_, leg, site, due_s), first = stop, stop is trip.stops[0]
            row = {
                "drone": trip.drone,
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
            yield with_clocks(instance, row)


def with_clocks(instance: Instance, row: Mapping[str, Any]) -> dict[str, Any]:
    """The row and, given a ``start_time``, a ``NAME_clock`` for each moment ``NAME_s``."""
    start = time_of_day(instance.start_time)
    clocks = {
        f"{name[:-2]}_clock": None if value is None else _timetabled(start + value)
        for name, value in row.items()
        if start is not None and name.endswith("_s") and name not in DURATIONS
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

    rows = _annotated(view.instance, entry.trips, entry.faults, view.preface(entry))
    lines: list[Iterable[object]] = [rows[0], *(map(cell, row.values()) for row in rows)]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    return text.getvalue()


def schedule_frame(
    instance: Instance, evaluation: Evaluation, notes: Sequence[str]
) -> "pd.DataFrame":
    """The schedule as a table."""
    faults = [str(violation) for violation in evaluation.violations]
    return _frame(_annotated(instance, trips_of(instance, evaluation), faults, notes))


def write_schedule(view: View, path: Path) -> None:
    """Save the plan shown. A workbook has real times, and its notes on a second sheet."""
    import pandas as pd

    entry, workbook = view.shown, path.suffix.lower() == ".xlsx"
    trips = trips_of(view.instance, entry.flown) if entry else ()
    faults, notes = entry.faults if entry else (), view.preface(entry)
    frame = _frame(_annotated(view.instance, trips, faults, () if workbook else notes))
    for name in frame.filter(regex="_clock$") if workbook else ():
        frame[name] = pd.to_timedelta(frame[name])
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [list(frame.columns), *cells.itertuples(index=False, name=None)]
    if workbook:
        save_workbook({"table": rows, "notes": [["notes"], *([note] for note in notes)]}, path)
    else:
        save_delimited(rows, path)


def _annotated(
    instance: Instance, trips: Sequence[Trip], faults: Sequence[str], notes: Sequence[str]
) -> list[dict[str, Any]]:
    """The rows, with the plan's faults and the notes in the last columns of the first."""
    rows = list(schedule_rows(instance, trips)) or [dict.fromkeys(NO_LEGS)]
    for name, text in (("plan_violations", "; ".join(faults)), ("notes", " ".join(notes))):
        for row in rows if text else ():
            row[name] = text if row is rows[0] else ""
    return rows


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    measures = [name for name in frame if str(name).endswith(("_s", "_kg", "_m", "_kwh"))]
    return frame.astype(dict.fromkeys(measures, float)).round(6)
