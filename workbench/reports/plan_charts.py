"""The charts with a row for each drone (timeline, load, battery), and the cost breakdown."""

from collections import defaultdict

from dlrp.instances.evaluator import TOLERANCE, Evaluation, Leg
from dlrp.reports.flights import flights, trips
from dlrp.reports.marks import (
    BY_DRONE,
    FAINT,
    FAULT,
    INK,
    MUTED,
    PALETTE,
    WHITE,
    Axis,
    Chart,
    Layer,
    Mark,
    Style,
)
from dlrp.reports.positions import clipped
from dlrp.reports.view import View

BAR = (0.32, 0.68)
"""The part of a timeline's row that its bars fill; deadlines stand above and below."""

FLOOR, HEADROOM = 0.94, 0.58
"""Where a profile stands in its row, and the height of its full scale."""

FAR_DEADLINE = 2.0
"""Deadlines past this many times the last return would squeeze the flights, and are left out."""

TIMELINE_LAYERS = {
    "turnaround": (Style("box", fill=FAINT), "turnaround"),
    "flying": (Style("box", fill=BY_DRONE, opacity=0.45), "flying"),
    "waiting": (Style("box", MUTED, WHITE, 0.8), "waiting"),
    "service": (Style("box", fill=INK), "service"),
    "slack": (Style("line", MUTED, width=0.7, opacity=0.55), ""),
    "overdue": (Style("line", FAULT, width=1.5), ""),
    "deliver-by": (Style("dot", INK, INK, 0.5, shape="down", size=7), "deliver by"),
    "return-by": (Style("dot", INK, WHITE, 1.1, shape="up", size=8), "return by"),
    "late": (Style("dot", FAULT, width=2, shape="cross", size=9), "missed deadline"),
    "stops": (Style("label", INK, size=10, anchor="centre"), ""),
}


def timeline(view: View, evaluation: Evaluation) -> Chart:
    """What each drone does when, with a thread from each arrival to its deadline."""
    marks: dict[str, list[Mark]] = defaultdict(list)
    end = horizon = _last_return(evaluation)
    rows, hidden, landed = flights(view.instance, evaluation), 0, 0.0
    for key, (leg, flight) in enumerate(zip(evaluation.legs, rows, strict=True), 1):
        row, home = leg.drone - 1, leg.destination == leg.hospital
        band = (row + BAR[0], row + BAR[1])
        spans = {
            "turnaround": (landed if leg.trip > 1 else leg.depart_s, leg.depart_s),
            "flying": (leg.depart_s, leg.arrive_s),
            "waiting": (leg.arrive_s, leg.start_s),
            "service": (leg.start_s, leg.leave_s),
        }
        landed = leg.leave_s
        for name, span in spans.items():
            if span[1] > span[0] or (name == "service" and not home):
                marks[name].append(Mark(span, band, "", leg.drone, key * (name != "turnaround")))
        if not home:
            words = view.positions.names[leg.destination]
            marks["stops"].append(Mark(spans["flying"], (row + 0.5,), words, leg.drone))
        if flight.due_s is None:
            continue
        if flight.due_s > FAR_DEADLINE * end:
            hidden += 1
            continue
        horizon, late = max(horizon, flight.due_s), leg.start_s > flight.due_s + TOLERANCE
        edge, level = (band[1], row + 0.86) if home else (band[0], row + 0.14)
        thread = Mark((leg.start_s, leg.start_s, flight.due_s), (edge, level, level), "", leg.drone)
        if not home:
            thread = thread._replace(x=thread.x[1:], y=(edge, level))
        marks["overdue" if late else "slack"].append(thread)
        deadline = "late" if late else "return-by" if home else "deliver-by"
        marks[deadline].append(Mark((flight.due_s,), (level,), "", leg.drone, key))
    layers = [
        Layer(name, style, marks[name], words) for name, (style, words) in TIMELINE_LAYERS.items()
    ]
    caption = "A thread joins each service and each return to its deadline."
    caption = caption if marks["slack"] or marks["overdue"] else ""
    if hidden:
        caption += f" Deadlines far beyond the last return are not drawn ({hidden})."
    title = "Timeline and deadlines" if caption else "Timeline"
    return _by_drone(view, evaluation, title, layers, horizon, 46)._replace(caption=caption.strip())


def load_chart(view: View, evaluation: Evaluation) -> Chart:
    """The load on board through each trip, under the payload."""
    payload = view.instance.drone.payload_kg
    scale = max([payload or 0, *(leg.load_kg for leg in evaluation.legs)])
    profiles = []
    for trip in trips(evaluation.legs):
        peak = max(leg.load_kg for leg in trip)
        outline = [(time_s, leg.load_kg) for leg in trip for time_s in (leg.depart_s, leg.leave_s)]
        over = payload is not None and peak > payload + TOLERANCE
        profiles.append((trip, outline, f"{peak:,.1f} kg", over))
    limit = None if payload is None else (payload, f"payload, {payload:g} kg")
    chart = _profiles(view, evaluation, "Load on board", profiles, scale, limit)
    return chart._replace(caption="Each trip is marked with its heaviest load.")


def battery_chart(view: View, evaluation: Evaluation) -> Chart:
    """The charge left through each trip or, with no battery limit, the energy used."""
    battery = view.instance.drone.battery_kwh
    profiles = []
    for trip in trips(evaluation.legs):
        used = [(trip[0].depart_s, 0.0)]
        used += [(time_s, leg.used_kwh) for leg in trip for time_s in (leg.arrive_s, leg.leave_s)]
        total = trip[-1].used_kwh
        if battery:
            left = [(time_s, max(battery - kwh, 0.0)) for time_s, kwh in used]
            profiles.append((trip, left, f"{1 - total / battery:.0%}", total > battery + TOLERANCE))
        else:
            profiles.append((trip, used, f"{total:,.2f} kWh", False))
    if battery:
        limit = (battery, f"full battery, {battery:g} kWh")
        chart = _profiles(view, evaluation, "Battery left", profiles, battery, limit)
        return chart._replace(caption="Each trip is marked with the charge that it lands with.")
    scale = max((leg.used_kwh for leg in evaluation.legs), default=0.0)
    chart = _profiles(view, evaluation, "Energy used", profiles, scale, None)
    return chart._replace(caption="Each trip is marked with the energy that it uses.")


def cost_chart(view: View, evaluation: Evaluation) -> Chart:
    """The two fixed and the two variable parts of the cost."""
    parts = {
        "Hospitals": evaluation.opening_cost,
        "Drones": evaluation.drone_cost,
        "Distance": evaluation.distance_cost,
        "Energy": evaluation.energy_cost,
    }
    bars, values = [], []
    for row, cost in enumerate(parts.values()):
        share = f" ({cost / evaluation.cost:.0%})" if evaluation.cost else ""
        bars.append(Mark((0.0, cost), (row + 0.2, row + 0.8)))
        values.append(Mark((cost,), (row + 0.5,), f"{cost:,.2f}{share}"))
    layers = [
        Layer("fixed", Style("box", fill=MUTED), bars[:2], "fixed"),
        Layer("variable", Style("box", fill=PALETTE[0]), bars[2:], "variable"),
        Layer("values", Style("label", INK, size=12, anchor="right"), values),
    ]
    x = Axis(0.0, 1.9 * max(parts.values()) or 1.0)
    return Chart("Cost breakdown", x, Axis(0, 4), layers, rows=tuple(parts), row_height=36)


def _last_return(evaluation: Evaluation) -> float:
    return max((leg.arrive_s for leg in evaluation.legs), default=0.0)


def _profiles(
    view: View,
    evaluation: Evaluation,
    title: str,
    profiles: list[tuple[list[Leg], list[tuple[float, float]], str, bool]],
    scale: float,
    limit: tuple[float, str] | None,
) -> Chart:
    """A filled outline for each trip, with its words, in red if it passes the limit."""
    end = _last_return(evaluation)

    def height(drone: int, value: float) -> float:
        return drone - 1 + FLOOR - HEADROOM * value / (scale or 1.0)

    areas, notes, faults = [], [], []
    for trip, outline, words, over in profiles:
        drone, span = trip[0].drone, (trip[0].depart_s, trip[-1].arrive_s)
        outline = list(dict.fromkeys([(span[0], 0.0), *outline, (span[1], 0.0)]))
        x, y = tuple(t for t, _ in outline), tuple(height(drone, value) for _, value in outline)
        areas.append(Mark(x, y, f"Drone {drone}, trip {trip[0].trip}: {words}", drone))
        note = Mark((sum(span) / 2,), (drone - 0.81,), f"{words} !" if over else words, drone)
        (faults if over else notes).append(note)
    label = Style("label", INK, size=10, anchor="centre")
    layers = [Layer("profiles", Style("area", BY_DRONE, BY_DRONE, opacity=0.4), areas)]
    if limit:
        drones = sorted({leg.drone for leg in evaluation.legs})
        lines = [Mark((0.0, end), (height(drone, limit[0]),) * 2, "", drone) for drone in drones]
        layers.append(Layer("limit", Style("line", MUTED, width=0.8, dashed=True), lines, limit[1]))
    layers.append(Layer("faults", label._replace(colour=FAULT, bold=True), faults))
    layers.append(Layer("values", label, notes))
    return _by_drone(view, evaluation, title, layers, end, 46)


def _by_drone(
    view: View, evaluation: Evaluation, title: str, layers: list[Layer], end: float, height: int
) -> Chart:
    homes = {leg.drone: view.positions.names[leg.hospital] for leg in evaluation.legs}
    drones = range(1, max(homes, default=1) + 1)
    rows = tuple(f"Drone {drone}\n{clipped(homes.get(drone, ''), 14)}" for drone in drones)
    x = Axis(0.0, 1.02 * end or 1.0, "Time (s)")
    return Chart(title, x, Axis(0, len(rows)), layers, rows=rows, row_height=height)
