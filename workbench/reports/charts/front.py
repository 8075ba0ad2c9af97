"""The chart of cost against time: each front, the lower bound and the eq. 37 choice."""

import math

from dlrp.instances.results.curve import BoundCurve
from dlrp.reports.charts.marks import (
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
    spanning,
    spot,
)
from dlrp.reports.content.view import Entry, Series, View
from dlrp.text import clipped

SHAPES = ("circle", "diamond", "square", "up", "down")


def front_chart(view: View) -> Chart:
    """Filled points are proven, hollow ones are not, and no plan lies in the shaded part."""
    points = [entry.point for entry in view.entries]
    times, costs = [point.time_s for point in points], [point.cost for point in points]
    if points:
        costs += [bound for bound in map(view.curve.at, times) if 0 < bound < math.inf]
        times += (
            [view.curve.time_bound] if min(times) / 2 < view.curve.time_bound < math.inf else []
        )
    else:
        corners = view.curve.corners() if view.curve else []
        costs, times = [cost for cost, _ in corners], [time_s for _, time_s in corners]
    x, y = spanning(times, "Total drone time (s)", 0.08), spanning(costs, "Cost", 0.13)
    layers = _bound_layers(view.curve, x, y)
    size = 10 if len(points) <= 20 else 8 if len(points) <= 60 else 6
    for position, series in enumerate(view.series):
        layers.insert(2, _staircase(series, PALETTE[position % len(PALETTE)]))
        layers += _series_layers(series, position, size, named=len(view.series) > 1)
    choice = view.compromise(view.cost_weight)
    ring = Style("dot", INK, width=1.6, size=size + 10)
    frame = Style("dot", INK, shape="square", size=size + 18)
    layers += [
        Layer("choice", ring, _marks([choice]), f"eq. 37 choice, w = {view.cost_weight:g}"),
        Layer("shown", frame, _marks([view.shown]), "shown"),
    ]
    numbers = [spot(e.point.time_s, e.point.cost, str(e.number)) for e in view.entries]
    layers.append(Layer("numbers", Style("label", MUTED, anchor="aslant", room=6000), numbers))
    caption = "No plan lies in the shaded part." if view.curve else "No lower bound is known."
    if not costs:
        caption, x, y = "", Axis(-1, 1), Axis(-1, 1)
        words = spot(0, 0, "There is no plan to show.")
        layers = [Layer("empty", Style("label", MUTED, size=14, anchor="centre"), [words])]
    return Chart("Cost against time", x, y, layers, caption)


def _marks(entries: list[Entry | None]) -> list[Mark]:
    return [spot(e.point.time_s, e.point.cost, key=e.number) for e in entries if e]


def _series_layers(series: Series, position: int, size: float, *, named: bool) -> list[Layer]:
    colour, shape = PALETTE[position % len(PALETTE)], SHAPES[position % len(SHAPES)]
    # Later fronts have no fill, so that a point which two fronts share shows both.
    hollow = Style("dot", colour, None if position else WHITE, 1.6, shape=shape, size=size)
    faulty = Style("dot", FAULT, width=2, shape="cross", size=size)
    styles = {
        "proven": hollow._replace(fill=colour),
        "feasible": hollow._replace(size=size + 2) if position else hollow,
        "unchecked": hollow._replace(shape="plus", size=size + 2),
        **dict.fromkeys(("breaks a rule", "not a plan", "impossible"), faulty),
    }
    prefix = f"{clipped(series.label, 30, ending=8)}: " if named else ""
    return [
        Layer(
            "points",
            style,
            _marks([entry for entry in series.entries if entry.verdict == verdict]),
            prefix + verdict,
        )
        for verdict, style in styles.items()
    ]


def _staircase(series: Series, colour: str) -> Layer:
    """The least cost that the series reaches within each time."""
    x: list[float] = []
    y: list[float] = []
    points = (entry.point for entry in series.entries if not entry.point.violations)
    for time_s, cost in sorted((point.time_s, point.cost) for point in points):
        if not y or cost < y[-1]:
            x += [time_s, time_s] if y else [time_s]
            y += [y[-1], cost] if y else [cost]
    marks = [Mark(tuple(x), tuple(y))] if len(x) > 1 else []
    return Layer("staircase", Style("line", colour, width=1.2, opacity=0.7), marks)


def _bound_layers(curve: BoundCurve, x: Axis, y: Axis) -> list[Layer]:
    """The curve's staircase, run past the edges of the chart, and the shade beneath it."""
    (left, right), (floor, ceiling) = x.about_middle(3 * x.length), y.about_middle(3 * y.length)
    times: list[float] = []
    costs: list[float] = []
    for step in curve.steps:
        times += [times[-1] if times else left, min(max(step.time_s, left), right)]
        costs += [min(max(step.cost_bound, floor), ceiling)] * 2
    edge = [Mark((*times, times[-1]), (*costs, floor))] if curve else []
    shade = [Mark((*mark.x, left), (*mark.y, floor)) for mark in edge]
    return [
        Layer("ruled-out", Style("area", fill=MUTED, opacity=0.12), shade),
        Layer("bound", Style("line", MUTED, width=1.3, dashed=True), edge, "lower bound"),
    ]
