"""The timeline: what each drone does when, against its deadlines."""

from collections import defaultdict

from dlrp.instances.clock import time_of_day
from dlrp.instances.instance import Site
from dlrp.reports.charts import marks, urgency
from dlrp.reports.charts.marks import BY_DRONE, FAULT, INK, MUTED, WHITE, Axis, Chart, Layer, Style
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.trips import Call
from dlrp.reports.content.view import View
from dlrp.text import clipped, count

TOP, BOTTOM = 0.33, 0.67
"""The part of a row that its bars fill."""

ABOVE, BELOW = 0.17, 0.83
"""Where in a row the delivery deadlines and the return deadlines stand."""

FARTHEST = 1.25
"""The axis ends by this many times the last return, so that far deadlines leave room to read."""

LAYERS = {
    "off-shift": (Style("area", MUTED, marks.FAINT, 0.6, 0.35, marks.DASHED), "off shift"),
    "turnaround": (Style("area", fill=marks.FAINT), "at the hospital"),
    "flying": (Style("area", fill=BY_DRONE, opacity=0.45), "flying"),
    "waiting": (Style("area", MUTED, WHITE, 0.8), "waiting"),
    "service": (Style("area", INK, INK, 0.6), "service"),
    "slack": (Style("line", MUTED, width=0.9), "least slack of a trip"),
    "overdue": (Style("line", FAULT, width=1.5), ""),
    "looser": (Style("dot", fill="#aab2bc", shape="down", size=6), ""),
    "deliver-by": (Style("dot", fill=INK, shape="down", size=8), "deliver by"),
    "return-by": (Style("dot", INK, WHITE, 1.1, shape="up", size=8), "return by"),
    "later": (Style("dot", MUTED, WHITE, 1.1, shape="right", size=7), "due later"),
    "late": (Style("dot", FAULT, width=2, shape="cross", size=9), "missed deadline"),
    "takeoff": (Style("dot", INK, WHITE, 1.1, shape="diamond", size=6), "latest take-off"),
    "stops": (Style("label", INK, size=10, anchor="centre"), ""),
}


def timeline(view: View, entry: Entry) -> Chart:
    """Bars for each drone. Threads join a trip's tightest visit and its return to deadlines."""
    drawn = _activities(view, entry)
    dated = [stop for trip in entry.trips for stop in trip.stops if stop.due_s is not None]
    tightest = {trip.stops[-1].row for trip in entry.trips}
    tightest |= {min(trip.stops[:-1], key=lambda stop: stop.slack_s).row for trip in entry.trips}
    end = max(entry.flown.returns_s, default=0.0)
    dues = [stop.due_s or 0.0 for stop in dated if stop.row in tightest]
    horizon = max([end, *(due_s for due_s in dues if due_s <= FARTHEST * end)])
    missed = view.service(entry).missed
    horizon = max([horizon, *(site.release_s for site in missed)])
    drawn["off-shift"] = _off_shift(entry, 1.04 * horizon)
    for stop in dated:
        drone, due_s = stop.leg.drone, stop.due_s or 0.0
        edge, level = (drone - 1 + y for y in ((TOP, ABOVE) if stop.site else (BOTTOM, BELOW)))
        at = due_s if due_s <= horizon else 1.02 * horizon
        if stop.late or stop.row in tightest:
            x, y = (stop.leg.start_s, stop.leg.start_s, at), (edge, level, level)
            drawn["overdue" if stop.late else "slack"].append(marks.Mark(x, y, "", drone, stop.row))
        if stop.late or due_s > horizon:
            name = "late" if stop.late else "later"
        elif stop.site:
            name = "deliver-by" if stop.row in tightest else "looser"
        else:
            name = "return-by"
        drawn[name].append(marks.spot(at, level, "", drone, stop.row))
    layers = [Layer(name, style, drawn[name], words) for name, (style, words) in LAYERS.items()]
    calls = [call for trip in entry.trips for call in trip.calls]
    served = [(_at_service(call), call.sites) for call in calls]
    layers += urgency.urgent_layers(view.book, served)
    title = "Timeline and deadlines" if dated else "Timeline"
    caption = "A name on a flight is the site that it leads to." if calls else "No drone flies."
    caption += " Pale markers are the deadlines with more slack." if drawn["looser"] else ""
    chart = by_drone(view, entry, title, layers, horizon)._replace(caption=caption)
    return _with_missed(view, chart, missed) if missed else chart


def _at_service(call: Call) -> marks.Mark:
    row, leg, *_ = call.stops[-1]
    return marks.spot((leg.start_s + leg.leave_s) / 2, leg.drone - 0.5, "", leg.drone, row)


def _with_missed(view: View, chart: Chart, missed: list[Site]) -> Chart:
    """The chart with a last row, which has each missed order at the time of its release."""
    rows = (*filter(None, chart.rows), "Not served")
    together = defaultdict(list)
    for site in sorted(missed, key=lambda site: -view.book.priorities[site.id]):
        together[round(60 * site.release_s / chart.x.high)].append(site)  # else marks would merge
    marked, names = [], []
    for sites in together.values():
        at, places = sites[0].release_s, {view.positions.names[site.id] for site in sites}
        tip = "\n".join(f"{view.book.label(site)}: not served" for site in sites)
        marked.append((marks.spot(at, len(rows) - 0.68, tip), sites))
        name = min(places) if len(places) == 1 else count(len(sites), view.book.noun)
        names.append(marks.spot(at, len(rows) - 0.24, name))
    label = urgency.MISSED_NAME._replace(size=10, anchor="near")
    layers = [*urgency.missed_layers(view.book, marked), Layer("missed-names", label, names)]
    return chart._replace(
        x=chart.x._replace(low=-0.02 * chart.x.high),
        y=Axis(0, len(rows)),
        layers=chart.layers + layers,
        caption=f"{chart.caption} What is not served stands at the time when it was ordered.",
        rows=rows,
    )


def _off_shift(entry: Entry, end: float) -> list[marks.Mark]:
    """The times before each drone's shift and after it."""
    spans = [
        (drone, span)
        for drone, craft in {trip.drone: trip.craft for trip in entry.trips}.items()
        for span in ((0.0, craft.from_s), (end if craft.until_s is None else craft.until_s, end))
    ]
    return [marks.box((a, b), (k - 1 + TOP, k - 1 + BOTTOM), k) for k, (a, b) in spans if a < b]


def by_drone(view: View, entry: Entry, title: str, layers: list[Layer], end: float) -> Chart:
    """A chart over time with a row for each drone."""
    rows = [f"Drone {drone}" for drone in range(1, len(entry.point.plan or ()) + 1)] or [""]
    for trip in (trip for trip in entry.trips if trip.number == 1):
        kind = f", {clipped(str(trip.kind), 12)}" if trip.kind else ""
        rows[trip.drone - 1] = f"Drone {trip.label}{kind}\n{view.positions.names[trip.hospital]}"
    clock = time_of_day(view.units.start_time)
    x = Axis(0.0, 1.04 * end or 60.0, view.units.when("Time"), 60, clock)
    height = 46 if len(rows) > 4 else 64
    return Chart(title, x, Axis(0, len(rows)), layers, rows=tuple(rows), row_height=height)


def _activities(view: View, entry: Entry) -> dict[str, list[marks.Mark]]:
    """The bars, and the names written in them, by layer."""
    drawn, landed = defaultdict(list), 0.0
    for trip in entry.trips:
        drone, band = trip.drone, (trip.drone - 1 + TOP, trip.drone - 1 + BOTTOM)
        if trip.number > 1:
            drawn["turnaround"].append(marks.box((landed, trip.depart_s), band, drone))
        if trip.may_leave_later:
            row = trip.stops[0].row
            drawn["takeoff"].append(marks.spot(trip.latest_takeoff_s, drone - 0.5, "", drone, row))
        landed, last_orders = trip.return_s, {call.stops[-1].row for call in trip.calls}
        for row, leg, site, _, stays in trip.stops:
            flight = leg.depart_s, leg.arrive_s
            if not stays:
                drawn["flying"].append(marks.box(flight, band, drone, row))
            if leg.start_s > leg.arrive_s:
                drawn["waiting"].append(marks.box((leg.arrive_s, leg.start_s), band, drone, row))
            if site and row in last_orders:
                drawn["service"].append(marks.box((leg.start_s, leg.leave_s), band, drone, row))
            if site and not stays:
                name = view.positions.names[site.id]
                drawn["stops"].append(marks.Mark(flight, (drone - 0.5,), name, drone))
    return drawn
