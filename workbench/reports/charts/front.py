"""The chart of cost against the second objective: each front, the bound and the eq. 37 choice."""

import math

from dlrp.instances.clock import time_of_day
from dlrp.instances.results.curve import BoundCurve
from dlrp.reports.charts import marks
from dlrp.reports.charts.marks import FAULT, INK, MUTED, WHITE, Axis, Chart, Layer, Mark, Style
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.view import Series, View
from dlrp.text import clipped

SHAPES = ("circle", "diamond", "square", "up", "down", "right", "plus")
DASHES = ((), (6, 3), (1.5, 2.5), (7, 2.5, 1.5, 2.5), (3, 3), (12, 3), (6, 2, 1.5, 2, 1.5, 2))
"""Each front has a shape and a line of its own, so that it needs no colour."""


def front_chart(view: View) -> Chart:
    """Filled points are proven, hollow ones are not, and no plan lies in the shaded part."""
    points = [entry.point for entry in view.entries]
    seconds, costs = [point.second for point in points], [point.cost for point in points]
    curve, second = view.curve, view.second
    if points:
        costs += [bound for bound in map(curve.at, seconds) if curve.floor[0] < bound < math.inf]
        if curve and min(seconds) - abs(min(seconds)) / 2 < curve.time_bound < math.inf:
            seconds.append(curve.time_bound)
    else:
        corners = [xy for xy in curve.corners() if math.isfinite(sum(xy))] if curve else []
        costs, seconds = [cost for cost, _ in corners], [value for _, value in corners]
    x = marks.spanning(seconds, view.units.heading(second).capitalize(), 0.08, second.scale)
    y = marks.spanning(costs, "Cost", 0.13)
    if second.is_moment:
        x = x._replace(clock=time_of_day(view.units.start_time))
    size = 10 if len(points) <= 20 and len(view.series) == 1 else 8 if len(points) <= 60 else 6
    # Later fronts have larger dots and lie lower, so that a point which several share shows each.
    growth = min(6, 14 / max(len(view.series) - 1, 1))
    sizes = [size + growth * position for position in range(len(view.series))]
    drawn, largest = [_series_layers(view, *each) for each in enumerate(sizes)], sizes[-1]
    layers = _bound_layers(view.curve, x, y) + [staircase for staircase, *_ in drawn]
    layers += [layer for _, *dots in reversed(drawn) for layer in dots]
    choice = view.compromise(view.cost_weight)
    ring = Style("dot", INK, width=1.6, size=largest + 10)
    frame = Style("dot", INK, shape="square", size=largest + 16)
    layers += [
        Layer("choice", ring, _marks([choice]), f"eq. 37 choice, w = {view.cost_weight:.2f}"),
        Layer("shown", frame, _marks([view.shown]), "shown"),
    ]
    layers.append(
        Layer("numbers", Style("label", MUTED, anchor="aslant", room=1200), _numbers(view))
    )
    caption = "No plan lies in the shaded part." if curve else "No lower bound is drawn."
    if not costs:
        caption, x, y = "", Axis(-1, 1), Axis(-1, 1)
        words = marks.spot(0, 0, "There is no plan to show.")
        layers = [Layer("empty", Style("label", MUTED, size=14, anchor="centre"), [words])]
    return Chart(f"Cost against {second.words.short}", x, y, layers, caption)


def _marks(entries: list[Entry | None]) -> list[Mark]:
    return [marks.spot(e.point.second, e.point.cost, key=e.number) for e in entries if e]


def _numbers(view: View) -> list[Mark]:
    """The points' numbers. Those at one spot share a label."""
    spots: dict[str, list[Entry]] = {}
    for entry in view.entries:
        spots.setdefault(
            f"{entry.point.second:z.2f} {view.units.money(entry.point.cost)}", []
        ).append(entry)
    return [
        _marks([same[0]])[0]._replace(text=", ".join(str(entry.number) for entry in same), key=0)
        for same in spots.values()
    ]


def _series_layers(view: View, position: int, size: float) -> list[Layer]:
    """A front's staircase, then its dots. Among several fronts, these share one key."""
    series, turn = view.series[position], position % len(SHAPES)
    colour, name = marks.PALETTE[turn], _name(series) if len(view.series) > 1 else ""
    hollow = Style("dot", colour, None if name else WHITE, 1.4, shape=SHAPES[turn], size=size)
    filled = hollow._replace(colour=WHITE if name else colour, fill=colour, width=1)
    styles = {
        "proven": (filled, name),
        "proven as edited": (filled, name),
        "feasible": (hollow, name),
        "claim unchecked": (hollow, name),
        "relaxed": (hollow, name),
        "unchecked": (hollow, name) if name else (hollow._replace(shape="plus"), ""),
        **dict.fromkeys(
            ("breaks a rule", "untrue claim", "not a plan", "impossible"),
            (Style("dot", FAULT, width=2, shape="cross", size=size), ""),
        ),
    }
    line = Style("line", colour, width=1.2, dashes=DASHES[turn])
    layers = [Layer("staircase", line, _staircase(series), name)]
    for verdict, (style, words) in styles.items():
        dots = _marks([entry for entry in series.entries if entry.verdict == verdict])
        layers.append(Layer("points", style, dots, words or verdict))
    return layers


def _name(series: Series) -> str:
    """A front's label, with what its dots alone would not say."""
    label, verdicts = clipped(series.label, 30, ending=8), {e.verdict for e in series.entries}
    for proven in verdicts & {"proven", "proven as edited"}:
        return f"{label} ({proven})" if len(verdicts) == 1 else f"{label} (filled: {proven})"
    return f"{label} (unchecked)" if verdicts & {"unchecked", "claim unchecked"} else label


def _staircase(series: Series) -> list[Mark]:
    """The least cost that the series reaches within each time. A relaxation has all between."""
    relaxed = any(entry.relaxed for entry in series.entries)
    corners: list[tuple[float, float]] = []
    points = (entry.point for entry in series.entries if not entry.point.violations)
    for time_s, cost in sorted((point.second, point.cost) for point in points):
        if not corners:
            corners = [(time_s, cost)]
        elif cost < corners[-1][1]:
            corners += [(time_s, cost)] if relaxed else [(time_s, corners[-1][1]), (time_s, cost)]
    return [marks.line(corners)] if len(corners) > 1 else []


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
        Layer("ruled-out", Style("area", fill=MUTED, opacity=0.12), shade, "lower bound"),
        Layer("bound", Style("line", MUTED, width=3.5, opacity=0.4), edge, "lower bound"),
    ]
