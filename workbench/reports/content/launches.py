"""The launch list: for each hospital's crew, when to launch which drone, with what, and where."""

from typing import NamedTuple

from dlrp.instances.instance import Site
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.orders import Book
from dlrp.reports.content.trips import Call, Trip
from dlrp.reports.content.view import View

MOMENTS = ("Take off", "At the latest", "Back", "Arrive", "Due")
"""The columns that hold seconds from the start."""


class Line(NamedTuple):
    """One stop of a trip. The first ``opens`` it, and alone has its times and its drone.

    It is ``urgent`` if it has an order of the highest priority.
    """

    cells: dict[str, str | float | None]
    drone: int
    opens: bool
    urgent: bool


def launch_lists(view: View, entry: Entry) -> dict[str, list[Line]]:
    """The lines of each open hospital, by the time of take-off, without the empty columns."""
    lists: dict[str, list[Line]] = {hospital.id: [] for hospital in view.instance.hospitals}
    for trip in sorted(entry.trips, key=lambda trip: trip.depart_s):
        for number, call in enumerate(trip.calls, 1):
            launch = _launch(trip) if number == 1 else dict.fromkeys(_launch(trip))
            cells = launch | _call(view.book, call, number)
            urgent = any(site.id in view.book.most_urgent for site in call.sites)
            lists[trip.hospital].append(Line(cells, trip.drone, number == 1, urgent))
    rows = [line.cells for lines in lists.values() for line in lines]
    for name in {name for row in rows[:1] for name in row if all(r[name] is None for r in rows)}:
        for row in rows:
            del row[name]
    return {hospital: lines for hospital, lines in lists.items() if lines}


def _launch(trip: Trip) -> dict[str, str | float | None]:
    kind = f" ({trip.kind})" if trip.kind else ""
    return {
        "Take off": trip.depart_s,
        "At the latest": trip.latest_takeoff_s if trip.may_leave_later else None,
        "Back": trip.return_s,
        "Drone": f"{trip.label}{kind}",
        "Trip": str(trip.number),
        "Load (kg)": trip.stops[0].leg.load_kg,
    }


def _call(book: Book, call: Call, number: int) -> dict[str, str | float | None]:
    rides = [site.delivery_ride_s / 60 for site in call.sites if site.delivery_ride_s is not None]
    return {
        "Pack": "\n".join(_parcel(book, site) for site in call.sites),
        "Stop": f"{number}. {call.place}",
        "Arrive": call.stops[0].leg.arrive_s,
        "Due": min((stop.due_s for stop in call.stops if stop.due_s is not None), default=None),
        "May ride (min)": min(rides, default=None),
        "Collect (kg)": sum(site.pickup_kg for site in call.sites) or None,
    }


def _parcel(book: Book, site: Site) -> str:
    """What goes on board for one order. The stars are those of the map."""
    words = f"{round(site.delivery_kg, 3):g} kg" if site.delivery_kg else "nothing"
    words += f" for {site.id}" if site.place else ""
    if site.id not in book.urgent:
        return words
    return f"{'★' if site.id in book.most_urgent else '☆'} {words}, {book.classes[site.id]}"
