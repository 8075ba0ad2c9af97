"""The charts of load and battery, with a row for each drone, and the cost breakdown."""

from dlrp.instances.evaluator import TOLERANCE, Evaluation, Leg
from dlrp.reports.flights import trips
from dlrp.reports.marks import (
    BY_DRONE,
    FAULT,
    INK,
    MUTED,
    PALETTE,
    Axis,
    Chart,
    Layer,
    Mark,
    Style,
)
from dlrp.reports.view import View

FLOOR, HEADROOM = 0.94, 0.58
"""Where a profile stands in its row, and the height of its full scale."""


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


def last_return(evaluation: Evaluation) -> float:
    """The time at which the last drone is home."""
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
    end = last_return(evaluation)

    def height(drone: int, value: float) -> float:
        return drone - 1 + FLOOR - HEADROOM * value / (scale or 1.0)

    areas = []
    notes: list[Mark] = []
    faults: list[Mark] = []
    for trip, outline, words, over in profiles:
        drone, span = trip[0].drone, (trip[0].depart_s, trip[-1].arrive_s)
        outline = list(dict.fromkeys([(span[0], 0.0), *outline, (span[1], 0.0)]))
        x, y = tuple(t for t, _ in outline), tuple(height(drone, value) for _, value in outline)
        areas.append(Mark(x, y, f"Drone {drone}, trip {trip[0].trip}: {words}", drone))
        note = Mark((sum(span) / 2,), (drone - 0.81,), f"{words} !" if over else words, drone)
        (faults if over else notes).append(note)
    label = Style("label", INK, size=10, anchor="near")
    layers = [Layer("profiles", Style("area", BY_DRONE, BY_DRONE, opacity=0.4), areas)]
    if limit:
        drones = sorted({leg.drone for leg in evaluation.legs})
        lines = [Mark((0.0, end), (height(drone, limit[0]),) * 2, "", drone) for drone in drones]
        layers.append(Layer("limit", Style("line", MUTED, width=0.8, dashed=True), lines, limit[1]))
    layers.append(Layer("faults", label._replace(colour=FAULT, bold=True), faults))
    layers.append(Layer("values", label, notes))
    return by_drone(view, evaluation, title, layers, end)


def by_drone(
    view: View, evaluation: Evaluation, title: str, layers: list[Layer], end: float
) -> Chart:
    """A chart over time with a row for each drone."""
    homes = {leg.drone: view.positions.names[leg.hospital] for leg in evaluation.legs}
    drones = range(1, max(homes, default=1) + 1)
    rows = tuple(f"Drone {drone}\n{homes.get(drone, '')}" for drone in drones)
    x = Axis(0.0, 1.04 * end or 1.0, "Time (s)")
    height = 46 if len(rows) > 4 else 64
    return Chart(title, x, Axis(0, len(rows)), layers, rows=rows, row_height=height)
