"""The load and the battery through each trip, with a row for each drone."""

from typing import NamedTuple

from dlrp.instances.evaluator import TOLERANCE
from dlrp.reports.charts.marks import BY_DRONE, FAULT, INK, MUTED, Chart, Layer, Mark, Style, spot
from dlrp.reports.charts.timeline import by_drone
from dlrp.reports.content.trips import Trip
from dlrp.reports.content.view import Entry, View

FLOOR, HEADROOM = 0.94, 0.58
"""Where a profile stands in its row, and the height of its full scale."""


class Profile(NamedTuple):
    """A quantity through one trip, as (seconds, value), and whether it passes its limit."""

    trip: Trip
    outline: list[tuple[float, float]]
    words: str
    over: bool = False


def load_chart(view: View, entry: Entry) -> Chart:
    """The load on board through each trip, under the payload."""
    payload, profiles = view.instance.drone.payload_kg, []
    for trip in entry.trips:
        legs = [stop.leg for stop in trip.stops]
        outline = [(time_s, leg.load_kg) for leg in legs for time_s in (leg.depart_s, leg.leave_s)]
        over = payload is not None and trip.peak_kg > payload + TOLERANCE
        profiles.append(Profile(trip, outline, f"{trip.peak_kg:,.1f} kg", over))
    chart = _chart(view, entry, "Load on board", profiles, payload, "payload, {:g} kg")
    return chart._replace(caption="Each trip is marked with its heaviest load.")


def battery_chart(view: View, entry: Entry) -> Chart:
    """The charge left through each trip or, with no battery limit, the energy used."""
    battery, profiles = view.instance.drone.battery_kwh, []
    for trip in entry.trips:
        used, total = [(trip.depart_s, 0.0)], trip.energy_kwh
        for leg in (stop.leg for stop in trip.stops):
            used += [(leg.arrive_s, leg.used_kwh), (leg.leave_s, leg.used_kwh)]
        if battery:
            left = [(time_s, max(battery - kwh, 0.0)) for time_s, kwh in used]
            over = total > battery + TOLERANCE
            profiles.append(Profile(trip, left, f"{1 - total / battery:.0%}", over))
        else:
            profiles.append(Profile(trip, used, f"{total:,.2f} kWh"))
    title = "Battery left" if battery else "Energy used"
    chart = _chart(view, entry, title, profiles, battery, "full battery, {:g} kWh")
    marked = "the charge that it lands with" if battery else "the energy that it uses"
    return chart._replace(caption=f"Each trip is marked with {marked}.")


def _chart(
    view: View, entry: Entry, title: str, profiles: list[Profile], limit: float | None, legend: str
) -> Chart:
    """A filled outline for each trip, with its words, in red if it passes the limit."""
    scale = max([limit or 0, *(value for p in profiles for _, value in p.outline)]) or 1.0

    def height(drone: int, value: float) -> float:
        return drone - 1 + FLOOR - HEADROOM * value / scale

    areas, notes, faults = [], list[Mark](), list[Mark]()
    for trip, outline, words, over in profiles:
        drone, middle = trip.drone, (trip.depart_s + trip.return_s) / 2
        outline = list(dict.fromkeys([(trip.depart_s, 0.0), *outline, (trip.return_s, 0.0)]))
        x, y = tuple(t for t, _ in outline), tuple(height(drone, value) for _, value in outline)
        areas.append(Mark(x, y, f"Drone {drone}, trip {trip.number}: {words}", drone))
        (faults if over else notes).append(spot(middle, drone - 0.81, words + " !" * over, drone))
    end, label = entry.last_return_s, Style("label", INK, size=10, anchor="near")
    drones = {trip.drone for trip in entry.trips}
    lines = [Mark((0.0, end), (height(k, limit),) * 2, "", k) for k in drones if limit]
    layers = [
        Layer("profiles", Style("area", BY_DRONE, BY_DRONE, opacity=0.4), areas),
        Layer(
            "limit", Style("line", MUTED, width=0.8, dashed=True), lines, legend.format(limit or 0)
        ),
        Layer("faults", label._replace(colour=FAULT, bold=True), faults),
        Layer("values", label, notes),
    ]
    return by_drone(view, entry, title, layers, end)
