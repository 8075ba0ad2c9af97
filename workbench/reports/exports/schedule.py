"""The flight schedule: a row for each leg of a plan."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dlrp.instances.clock import clock_text
from dlrp.instances.evaluator import Evaluation
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import FORMULA
from dlrp.reports.content.trips import Trip, trips_of

if TYPE_CHECKING:
    import pandas as pd

DURATIONS = ("slack_s", "service_s", "turnaround_s")
"""Every other column in seconds is a moment, which a clock can show."""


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
    clocks = {
        f"{name[:-2]}_clock": None
        if value is None
        else clock_text(instance.start_time, value, True)
        for name, value in row.items()
        if instance.start_time and name.endswith("_s") and name not in DURATIONS
    }
    return {**row, **clocks}


def schedule_csv(rows: list[dict[str, Any]]) -> str:
    """The rows as the page saves them: to three decimals, and with no id taken for a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return round(value, 3) + 0
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    lines: list[Iterable[object]] = [*rows[:1], *(map(cell, row.values()) for row in rows)]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    return text.getvalue()


def schedule_frame(instance: Instance, evaluation: Evaluation) -> "pd.DataFrame":
    """The schedule as a table. That of a broken plan says so in a last column."""
    import pandas as pd

    frame = pd.DataFrame(schedule_rows(instance, trips_of(instance, evaluation)))
    measures = [name for name in frame if str(name).endswith(("_s", "_kg", "_m", "_kwh"))]
    frame = frame.astype(dict.fromkeys(measures, float)).round(6)
    if evaluation.violations:
        frame.loc[0, "plan_violations"] = "; ".join(map(str, evaluation.violations))
    return frame.fillna({"plan_violations": ""})
