"""The page's figures and tables, as the text of their cells."""

from typing import Any

from dlrp.reports.content.summary import UNKNOWN, summary
from dlrp.reports.content.view import Entry, Series, View

Row = dict[str, str]

SCHEDULE = {
    "drone": ("Drone", "d"),
    "trip": ("Trip", "d"),
    "origin": ("From", "s"),
    "destination": ("To", "s"),
    "depart_s": ("Depart (s)", ",.1f"),
    "arrive_s": ("Arrive (s)", ",.1f"),
    "service_start_s": ("Service from (s)", ",.1f"),
    "service_end_s": ("Service until (s)", ",.1f"),
    "due_s": ("Due (s)", ",.1f"),
    "slack_s": ("Slack (s)", "z,.1f"),
    "delivery_kg": ("Deliver (kg)", ",.2f"),
    "pickup_kg": ("Pick up (kg)", ",.2f"),
    "load_kg": ("Load (kg)", ",.2f"),
    "distance_m": ("Distance (m)", ",.0f"),
    "energy_kwh": ("Energy (kWh)", ",.3f"),
    "battery_left_kwh": ("Battery left (kWh)", "z,.3f"),
}
"""The heading and the format of each column of the schedule that is shown."""

WORDS = ("Status", "Front", "Hospital", "From", "To")
"""The columns that are flush left."""


def table(rows: list[Row]) -> dict[str, Any]:
    """The rows under their headings, without the columns that are empty."""
    used = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    cells = [[row[name] for name in used] for row in rows]
    return {"columns": [(name, name in WORDS) for name in used], "rows": cells}


def point_row(view: View, series: Series, entry: Entry) -> Row:
    """A point in the list of all."""
    cells = {name.capitalize(): text for name, text in summary(entry.point).items()}
    front = series.label if len(view.series) > 1 else ""
    return {"No.": str(entry.number), **cells, "Bound": "", "Status": entry.verdict, "Front": front}


def figures(entry: Entry) -> Row:
    """What the page says of a point beyond its row."""
    if entry.evaluation is None:
        return {}
    stops = [stop for trip in entry.trips for stop in trip.stops if stop.due_s is not None]
    return {
        "Flown (km)": f"{entry.flown.distance_m / 1000:,.2f}",
        "Energy (kWh)": f"{entry.flown.energy_kwh:,.2f}",
        "Last return (min)": f"{entry.last_return_s / 60:,.1f}",
        "Least slack (s)": f"{min(stop.slack_s for stop in stops):z,.1f}" if stops else UNKNOWN,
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


def leg_row(row: dict[str, Any]) -> Row:
    """A row of the schedule."""
    return {
        heading: "" if row[name] is None else format(row[name], form)
        for name, (heading, form) in SCHEDULE.items()
    }
