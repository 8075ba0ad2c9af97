"""The cost of one plan, by what it is spent on."""

from dlrp.reports.charts.marks import INK, MUTED, PALETTE, Axis, Chart, Layer, Style, box, spot
from dlrp.reports.content.entries import Entry, cost_step
from dlrp.reports.content.view import View


def cost_chart(view: View, entry: Entry) -> Chart:
    """The fixed and the variable parts of the cost, and what a variant adds or takes off."""
    evaluation, total = entry.flown, entry.point.cost
    parts = {
        "Hospitals": evaluation.opening_cost,
        "Drones": evaluation.drone_cost,
        "Distance": evaluation.distance_cost,
        "Energy": evaluation.energy_cost,
    }
    if evaluation.miss_cost:
        parts["Not served"] = evaluation.miss_cost
    if abs(own := total - evaluation.cost) > cost_step(evaluation.cost):
        parts["Edits" if entry.edited else "Variant"] = own
    least, most = min(0.0, *parts.values()), max(parts.values())
    bars, values = [], []
    for row, cost in enumerate(parts.values()):
        share = f" ({cost / total:.0%})" if total and not least else ""
        bars.append(box((0.0, cost), (row + 0.2, row + 0.8)))
        values.append(spot(max(cost, 0.0), row + 0.5, f"{view.units.money(cost)}{share}"))
    layers = [
        Layer("fixed", Style("area", fill=MUTED), bars[:2], "fixed"),
        Layer("variable", Style("area", fill=PALETTE[0]), bars[2:4], "variable"),
        Layer("other", Style("area", fill=PALETTE[1]), bars[4:], "other"),
        Layer("values", Style("label", INK, size=12, anchor="right"), values),
    ]
    x, y = Axis(least, most + 0.9 * (most - least) or 1.0), Axis(0, len(parts))
    return Chart("Cost breakdown", x, y, layers, rows=tuple(parts), row_height=36)
