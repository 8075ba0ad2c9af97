"""The page's figures and tables, as the text of their cells."""

from typing import Any

from dlrp.reports.content.entries import Entry
from dlrp.reports.content.trips import Stop, Trip
from dlrp.reports.content.units import UNKNOWN, Units
from dlrp.reports.content.view import Series, View

Row = dict[str, str]

WORDS = ("Status", "Front", "Hospital", "Type", "From", "To")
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


def figures(units: Units, entry: Entry) -> Row:
    """What the page says of a point beyond its row."""
    if entry.evaluation is None:
        return {}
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
        "Sites": str(len(sites)),
        "Sends (kg)": f"{sum(site.delivery_kg for site in sites):,.1f}",
        "Receives (kg)": f"{sum(site.pickup_kg for site in sites):,.1f}",
    }


def leg_row(units: Units, trip: Trip, stop: Stop) -> Row:
    """A row of the schedule."""
    (_, leg, site, due_s), battery, when = stop, trip.craft.battery_kwh, units.when
    return {
        "Drone": str(trip.drone),
        "Type": trip.craft.id or "",
        "Trip": str(trip.number),
        "From": leg.origin,
        "To": leg.destination,
        when("Depart"): units.moment(leg.depart_s),
        when("Latest take-off"): units.moment(trip.latest_takeoff_s) * (stop is trip.stops[0]),
        when("Arrive"): units.moment(leg.arrive_s),
        when("Service from"): units.moment(leg.start_s) if site else "",
        when("Due"): "" if due_s is None else units.moment(due_s),
        "Slack (min)": "" if due_s is None else units.duration(stop.slack_s),
        "Deliver (kg)": f"{site.delivery_kg:,.2f}" if site else "",
        "Pick up (kg)": f"{site.pickup_kg:,.2f}" if site else "",
        "Load (kg)": f"{leg.load_kg:,.2f}",
        "Distance (km)": units.distance(leg.distance_m),
        "Energy (kWh)": f"{leg.energy_kwh:,.3f}",
        "Battery left": f"{1 - leg.used_kwh / battery:z.0%}" if battery else "",
    }
