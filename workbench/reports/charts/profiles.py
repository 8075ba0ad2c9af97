"""The load and the battery through each trip, with a row for each drone."""

from collections.abc import Callable
from typing import NamedTuple

from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.instance import Drone
from dlrp.reports.charts import marks
from dlrp.reports.charts.marks import BY_DRONE, FAULT, INK, MUTED, Chart, Layer, Mark, Style
from dlrp.reports.charts.timeline import by_drone
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.trips import Trip
from dlrp.reports.content.view import View

FLOOR, HEADROOM = 0.94, 0.58
"""Where a profile stands in its row, and the height of its full scale."""

Limits = dict[str, Callable[[Drone], float]]
"""The lines across each row: their words, and their share of the full scale for a type of drone."""


class Profile(NamedTuple):
    """A quantity through one trip, as (seconds, value), under the most that its drone holds."""

    trip: Trip
    outline: list[tuple[float, float]]
    words: str
    full: float | None
    broken: bool = False


def load_chart(view: View, entry: Entry) -> Chart:
    """The load on board through each trip, under the payload."""
    profiles = []
    for trip in entry.trips:
        legs, payload = [stop.leg for stop in trip.stops], trip.craft.payload_kg
        outline = [(time_s, leg.load_kg) for leg in legs for time_s in (leg.depart_s, leg.leave_s)]
        over = payload is not None and trip.peak_kg > payload + TOLERANCE
        profiles.append(Profile(trip, outline, f"{trip.peak_kg:,.1f} kg", payload, over))
    payloads = " or ".join(f"{kg:g}" for kg in sorted({p.full for p in profiles if p.full}))
    limits: Limits = {f"payload, {payloads} kg": lambda _: 1.0}
    return _chart(view, entry, "Load on board", profiles, limits, "its heaviest load")


def battery_chart(view: View, entry: Entry) -> Chart:
    """The charge left through each trip or, with no battery limit, the energy used."""
    profiles = []
    for trip in entry.trips:
        used, total, battery = [(trip.depart_s, 0.0)], trip.energy_kwh, trip.craft.battery_kwh
        for leg in (stop.leg for stop in trip.stops):
            used += [(leg.arrive_s, leg.used_kwh), (leg.leave_s, leg.used_kwh)]
        if battery:
            left = [(time_s, max(battery - kwh, 0.0)) for time_s, kwh in used]
            low = battery - total < trip.craft.reserve * battery - TOLERANCE
            profiles.append(Profile(trip, left, f"{1 - total / battery:z.0%}", battery, low))
        else:
            profiles.append(Profile(trip, used, f"{total:,.2f} kWh used", None))
    if not any(profile.full for profile in profiles):
        return _chart(view, entry, "Energy used", profiles, {}, "the energy that it uses")
    limits: Limits = {"full battery": lambda _: 1.0, "reserve": lambda craft: craft.reserve}
    return _chart(view, entry, "Battery left", profiles, limits, "the charge that it lands with")


def _chart(
    view: View, entry: Entry, title: str, profiles: list[Profile], limits: Limits, marked: str
) -> Chart:
    """A filled outline for each trip, with its words, in red if it breaks its limit."""
    peaks = [max(value for _, value in profile.outline) for profile in profiles]
    fulls = [profile.full or max(peaks) or 1.0 for profile in profiles]
    tallest = max([1.0, *(peak / full for peak, full in zip(peaks, fulls, strict=True))])

    def height(drone: int, share: float) -> float:
        return drone - 1 + FLOOR - HEADROOM * share / tallest

    areas, notes, faults = [], list[Mark](), list[Mark]()
    for (trip, outline, words, _, broken), full in zip(profiles, fulls, strict=True):
        drone, ends = trip.drone, ((trip.depart_s, 0.0), (trip.return_s, 0.0))
        corners = dict.fromkeys([ends[0], *outline, ends[1]])
        tip = f"Drone {trip.label}, trip {trip.number}: {words}"
        areas.append(marks.line(((t, height(drone, v / full)) for t, v in corners), tip, drone))
        note = marks.spot((trip.depart_s + trip.return_s) / 2, drone - 0.81, words, drone)
        (faults if broken else notes).append(note._replace(text=words + " !" * broken))
    end = max(entry.flown.returns_s, default=0.0)
    label = Style("label", INK, size=10, anchor="near")
    crafts = {profile.trip.drone: profile.trip.craft for profile in profiles if profile.full}
    layers = [Layer("profiles", Style("area", BY_DRONE, BY_DRONE, opacity=0.4), areas)]
    for (legend, share), dashes in zip(limits.items(), (marks.DASHED, (1.5, 2)), strict=False):
        levels = {k: height(k, share(craft)) for k, craft in crafts.items() if share(craft)}
        lines = [Mark((0.0, end), (level, level), "", drone) for drone, level in levels.items()]
        layers.append(Layer("limit", Style("line", MUTED, width=0.8, dashes=dashes), lines, legend))
    layers.append(Layer("faults", label._replace(colour=FAULT, bold=True), faults))
    layers.append(Layer("values", label, notes))
    chart = by_drone(view, entry, title, layers, end)
    caption = f"Each trip is marked with {marked}." if profiles else "No drone flies."
    return chart._replace(caption=caption)
