"""The page's figures and tables, as the text of their cells."""

from itertools import pairwise
from typing import Any

from dlrp.instances.clock import clock_text
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.launches import MOMENTS, launch_lists
from dlrp.reports.content.tradeoffs import gain, ladder
from dlrp.reports.content.trips import Stop, Trip
from dlrp.reports.content.units import UNKNOWN, Units
from dlrp.reports.content.view import Series, View

Row = dict[str, str]

WORDS = {"Status", "Front", "Hospital", "Type", "From", "To", "Place", "Class", "Group"}
WORDS |= {"Not served", "Buys", "Variable", "Pack", "Stop"}
"""The columns that are flush left."""


def table(rows: list[Row]) -> dict[str, Any]:
    """The rows under their headings, without the columns that are empty."""
    used = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    cells = [[row[name] for name in used] for row in rows]
    return {"columns": [(name, name in WORDS) for name in used], "rows": cells}


def point_row(view: View, series: Series, entry: Entry) -> Row:
    """A point in the list of all."""
    cells = {name.capitalize(): text for name, text in view.summary(entry).items()}
    front = series.label if len(view.series) > 1 else ""
    return {"No.": str(entry.number), **cells, "Bound": "", "Status": entry.verdict, "Front": front}


def purchase_rows(view: View, series: Series) -> list[Row]:
    """What each step to the next dearer point buys."""
    units, second, rows = view.units, view.second, []
    for held, other in pairwise(ladder(series.entries)):
        extra, won = other.point.cost - held.point.cost, held.point.second - other.point.second
        served = len(held.point.missed) - len(other.point.missed)
        rows.append(
            {
                "Step": f"{held.number} → {other.number}",
                "Extra cost": units.money(extra),
                "Buys": gain(units, second, held.point, other.point),
                f"Cost per {second.unit or 'unit'}": _price(extra * second.scale / won),
                "More served": str(served) if units.misses else "",
            }
        )
    return rows


def _price(value: float) -> str:
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"


def wait_rows(view: View, entry: Entry) -> list[Row]:
    """The waits by class."""

    def text(value: str | float | None) -> str:
        return f"{value:,.1f}" if isinstance(value, float) else str(value)

    return [
        {name: UNKNOWN if value is None else text(value) for name, value in row.items()}
        for row in view.service(entry).wait_rows()
    ]


def missed_rows(view: View, entry: Entry) -> list[Row]:
    """Who is missed, by group."""
    return [
        {
            "Group": group,
            "Missed": f"{len(missed)} of {orders}",
            "Unmet need": f"{unmet:.1%}",
            "Not served": ", ".join(map(view.book.label, missed)),
        }
        for group, orders, missed, unmet in view.service(entry).by_group
    ]


def launch_tables(view: View, entry: Entry) -> list[dict[str, Any]]:
    """Each hospital's launch list, and how each of its rows is marked."""

    def text(name: str, value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if name in MOMENTS:
            return clock_text(view.units.start_time, value, with_seconds=True)
        return f"{round(value, 2):g}"

    return [
        table([{name: text(name, x) for name, x in line.cells.items()} for line in lines])
        | {"hospital": hospital, "lines": [line[1:] for line in lines]}
        for hospital, lines in launch_lists(view, entry).items()
    ]


def figures(units: Units, entry: Entry) -> Row:
    """What the page says of a point beyond its row."""
    slacks = [stop.slack_s for trip in entry.trips for stop in trip.stops if stop.due_s is not None]
    return {
        "Flown (km)": units.distance(entry.flown.distance_m),
        "Energy (kWh)": f"{entry.flown.energy_kwh:,.2f}",
        "Least slack (min)": units.duration(min(slacks)) if slacks else UNKNOWN,
    }


def hospital_row(entry: Entry, hospital: str) -> Row:
    """The work of an open hospital."""
    trips = [trip for trip in entry.trips if trip.hospital == hospital]
    sites = [site for trip in trips for site in trip.sites]
    return {
        "Hospital": hospital,
        "Drones": str(len({trip.drone for trip in trips})),
        "Trips": str(len(trips)),
        "Stops": str(sum(len(trip.calls) for trip in trips)),
        "Sends (kg)": f"{sum(site.delivery_kg for site in sites):,.1f}",
        "Receives (kg)": f"{sum(site.pickup_kg for site in sites):,.1f}",
    }


def leg_row(view: View, trip: Trip, stop: Stop) -> Row:
    """A row of the schedule. A further order for the same place has no flight."""
    (_, leg, site, due_s, stays), units, book = stop, view.units, view.book
    battery, when, flies = trip.craft.battery_kwh, units.when, not stays

    def ride(seconds: float, limit: float | None) -> str:
        return "" if limit is None else f"{units.wait(seconds)} of {units.wait(limit)}"

    out, back = leg.start_s - trip.depart_s, trip.return_s - leg.start_s
    is_order = book.noun != "site"
    return {
        "Drone": str(trip.label),
        "Type": str(trip.kind or ""),
        "Trip": str(trip.number),
        "From": leg.origin,
        "To": leg.destination,
        "Place": site.place if site and site.place and site.place not in site.id else "",
        "Class": book.classes[site.id] if site else "",
        when("Depart"): units.moment(leg.depart_s) * flies,
        when("Latest take-off"): units.moment(trip.latest_takeoff_s) * (stop is trip.stops[0]),
        when("Arrive"): units.moment(leg.arrive_s) * flies,
        when("Service from"): units.moment(leg.start_s) if site else "",
        when("Due"): "" if due_s is None else units.moment(due_s),
        "Slack (min)": "" if due_s is None else units.duration(stop.slack_s),
        "Wait (min)": units.wait(leg.start_s - site.release_s) if site and is_order else "",
        "Ride out (min)": ride(out, site.delivery_ride_s) if site else "",
        "Ride back (min)": ride(back, site.pickup_ride_s) if site else "",
        "Deliver (kg)": f"{site.delivery_kg:,.2f}" if site else "",
        "Pick up (kg)": f"{site.pickup_kg:,.2f}" if site else "",
        "Load (kg)": f"{leg.load_kg:,.2f}" * flies,
        "Distance (km)": units.distance(leg.distance_m) * flies,
        "Energy (kWh)": f"{leg.energy_kwh:,.3f}" * flies,
        "Battery left": f"{1 - leg.used_kwh / battery:z.0%}" * flies if battery else "",
    }
