"""The cost of one plan, by what it is spent on."""

from dlrp.reports.charts.marks import INK, MUTED, PALETTE, Axis, Chart, Layer, Style, box, spot
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.view import View


def cost_chart(view: View, entry: Entry) -> Chart:
    """The two fixed and the two variable parts of the cost."""
    evaluation = entry.flown
    parts = {
        "Hospitals": evaluation.opening_cost,
        "Drones": evaluation.drone_cost,
        "Distance": evaluation.distance_cost,
        "Energy": evaluation.energy_cost,
    }
    bars, values = [], []
    for row, cost in enumerate(parts.values()):
        share = f" ({cost / evaluation.cost:.0%})" if evaluation.cost else ""
        bars.append(box((0.0, cost), (row + 0.2, row + 0.8)))
        values.append(spot(cost, row + 0.5, f"{view.units.money(cost)}{share}"))
    layers = [
        Layer("fixed", Style("area", fill=MUTED), bars[:2], "fixed"),
        Layer("variable", Style("area", fill=PALETTE[0]), bars[2:], "variable"),
        Layer("values", Style("label", INK, size=12, anchor="right"), values),
    ]
    x = Axis(0.0, 1.9 * max(parts.values()) or 1.0)
    return Chart("Cost breakdown", x, Axis(0, 4), layers, rows=tuple(parts), row_height=36)
