"""Draws a chart on Matplotlib axes. One CSS pixel of a style is ``POINT`` points on paper."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Locator
from matplotlib.transforms import Affine2D, IdentityTransform

from dlrp.reports.charts import marks
from dlrp.reports.charts.marks import FAINT, INK, MUTED, PALETTE, Axis, Chart, Layer, Mark, Style

POINT = 0.68
TEXT = 8.0
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keeps an id with ``$`` or ``\\`` from being read as a formula."""

LEGEND: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "frameon": False,
    "borderaxespad": 0.1,
    "handlelength": 2.4,
    "handletextpad": 0.4,
    "columnspacing": 1.1,
    "labelspacing": 0.35,
}

Box = tuple[float, float, float, float]


class _Ticks(Locator):
    """The ticks of a chart's axis, for whatever part of it is in view."""

    def __init__(self, scale: Axis, spacing: float) -> None:
        self.scale, self.spacing, self.words = scale, spacing, dict[float, str]()

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        pixels = axis.axes.bbox.width if axis.axis_name == "x" else axis.axes.bbox.height
        most = pixels * 72 / axis.figure.dpi / self.spacing
        self.words = self.scale._replace(low=low, high=high).ticks(min(most, 10))
        return list(self.words)

    def label(self, value: float, _: float) -> str:
        return self.words.get(value, f"{value / self.scale.unit:,g}")


def paint(axes: Axes, chart: Chart) -> None:
    """Draw all that does not depend on the size of the axes."""
    for depth, layer in enumerate(chart.layers, 2):
        if layer.marks and layer.style.kind not in ("label", "target"):
            _draw(axes, layer, depth)
    _frame(axes, chart)


def add_legend(axes: Axes, chart: Chart) -> None:
    """Add the title and the legend, no wider than the axes."""
    _fill_to_scale(axes, chart)
    keys, room = chart.legend(), axes.bbox.width * 72 / axes.figure.dpi
    widths = [text_width(words, TEXT, False) + 3.9 * TEXT for words in keys]
    columns = max(len(keys), 1)
    while columns > 1 and sum(map(max, np.array_split(widths, columns))) > room:
        columns -= 1
    if keys:
        handles = [tuple(map(_key, styles)) for styles in keys.values()]
        size = TEXT * min(1, room / max(widths))
        legend = axes.legend(handles, list(keys), ncols=columns, fontsize=size, **LEGEND)
        for text in legend.get_texts():
            text.set(**LITERAL)
    pad = 8 + 1.4 * TEXT * math.ceil(len(keys) / columns)
    size = min(TEXT + 2, room / text_width(chart.title, 1, True))
    axes.set_title(chart.title, loc="left", fontsize=size, weight="bold", pad=pad, color=INK)


def finish(axes: Axes, chart: Chart) -> None:
    """Add the arrowheads and labels, whose places depend on the size of the axes."""
    to_points = Affine2D().scale(72 / axes.figure.dpi)
    (x0, y0), (x1, y1) = to_points.transform(axes.bbox.get_points())
    _fill_to_scale(axes, chart)
    if chart.equal:
        axes.set_aspect("equal", adjustable="box")
    (a, _, c), (_, e, f), _ = (axes.transData + to_points).get_matrix().tolist()

    def spots(mark: Mark) -> list[tuple[float, float]]:
        return [(a * x + c, e * y + f) for x in mark.x for y in mark.y[:1]]

    taken = [
        _box(*spots(mark)[0], layer.style.size * POINT, layer.style.size * POINT)
        for layer in chart.layers
        for mark in layer.marks
        if layer.style.kind == "dot" and not chart.rows
    ]
    arrows: list[Box] = []
    for depth, layer in enumerate(chart.layers, 2):
        if layer.style.kind == "route":
            side = layer.style.size * POINT
            heads = _arrowheads(axes, layer, a, depth)
            arrows += [_box(a * x + c, e * y + f, side, side) for x, y in heads]
        style, crowd = layer.style, len(layer.marks) * layer.style.room * POINT**2
        if style.kind != "label" or crowd > (x1 - x0) * (y1 - y0):
            continue
        rivals = [spots(mark)[0] for mark in layer.marks] if style.anchor == "aslant" else []
        for mark in layer.marks:
            ends = spots(mark)
            x, y = (ends[0][0] + ends[-1][0]) / 2, ends[0][1]
            obstacles = taken if style.anchor == "around" else taken + arrows
            for box in _berths(mark, style, x, y):
                inside = x0 <= box[0] and box[2] <= x1 and y0 <= box[1] and box[3] <= y1
                fits = len(ends) == 1 or box[2] - box[0] <= ends[1][0] - ends[0][0]
                fits &= _belongs(box, (x, y), rivals)
                if inside and fits and not any(_overlap(box, other) for other in obstacles):
                    taken.append(box)
                    shift = ((box[0] + box[2]) / 2 - x, (box[1] + box[3]) / 2 - y)
                    _label(axes, mark, style, shift)
                    break


def _fill_to_scale(axes: Axes, chart: Chart) -> None:
    """Widen a map's range to fill its axes. That changes its ticks, and so the room they need."""
    if chart.equal:
        unit = max(chart.x.length / axes.bbox.width, chart.y.length / axes.bbox.height)
        axes.set_xlim(chart.x.about_middle(unit * axes.bbox.width))
        axes.set_ylim(chart.y.about_middle(unit * axes.bbox.height))


def _colour(colour: str | None, drone: int = 1, opacity: float = 1) -> tuple[str, float]:
    own = PALETTE[(drone - 1) % len(PALETTE)]
    return (own if colour == marks.BY_DRONE else colour or "none"), opacity


def _draw(axes: Axes, layer: Layer, depth: int) -> None:
    style, drones = layer.style, [mark.drone for mark in layer.marks]
    outlines = [list(zip(mark.x, mark.y, strict=True)) for mark in layer.marks]
    if style.kind == "dot":
        axes.plot(*np.concatenate(outlines).T, zorder=depth, **_marker(style))
        return
    filled = style.kind == "area"
    shapes = PolyCollection(outlines, closed=filled, zorder=depth, gid=layer.name)
    shapes.set(
        edgecolor=[_colour(style.colour, k, 1 if filled else style.opacity) for k in drones],
        facecolor=[_colour(style.fill, drone, style.opacity) for drone in drones],
        linewidth=style.width * POINT,
        linestyle=_dashes(style),
        joinstyle="round",
    )
    axes.add_collection(shapes)


def _dashes(style: Style) -> Any:
    """Matplotlib measures dashes in widths of their line."""
    return (0, [length / style.width for length in style.dashes]) if style.dashes else "-"


def _marker(style: Style) -> dict[str, Any]:
    corners = marks.SHAPES.get(style.shape)
    return {
        "linestyle": "none",
        "marker": Path([*corners, corners[0]], closed=True) if corners else "o",
        "markersize": style.size * POINT * (np.abs(corners).max() if corners else 1),
        "markeredgecolor": _colour(style.colour),
        "markerfacecolor": _colour(style.fill),
        "markeredgewidth": style.width * POINT,
    }


def _key(style: Style) -> Artist:
    colour, width = _colour(style.colour, 1, style.opacity), style.width * POINT
    if style.kind == "dot":
        return Line2D([], [], **_marker(style._replace(size=min(style.size, 12))))
    if style.kind == "area":
        return Patch(
            facecolor=_colour(style.fill, 1, style.opacity), ec=_colour(style.colour), lw=width
        )
    arrow = ">" if style.kind == "route" else ""
    return Line2D([], [], c=colour, lw=width, ls=_dashes(style), marker=arrow, ms=3)


def _frame(axes: Axes, chart: Chart) -> None:
    axes.set_xlim(chart.x.low, chart.x.high)
    axes.set_ylim((chart.y.high, chart.y.low) if chart.rows else (chart.y.low, chart.y.high))
    longest = max(map(len, chart.x.ticks(10).values()), default=0)
    across = max(36, 0.75 * TEXT * longest)
    for axis, scale, spacing in ((axes.xaxis, chart.x, across), (axes.yaxis, chart.y, 24)):
        if scale.title:
            axis.set_major_locator(ticks := _Ticks(scale, spacing))
            axis.set_major_formatter(ticks.label)
            axis.set_label_text(scale.title, fontsize=TEXT, color=INK)
            axis.grid(color=FAINT, linewidth=0.4)
        else:
            axis.set_ticks([])
    if chart.rows:
        axes.set_yticks([row + 0.5 for row in range(len(chart.rows))], chart.rows, **LITERAL)
        axes.tick_params(axis="y", length=0)
    if chart.rows and chart.x.title:
        axes.hlines(range(1, len(chart.rows)), chart.x.low, chart.x.high, FAINT, linewidth=0.4)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=TEXT - 0.5, color=MUTED, labelcolor=INK, width=0.6)
    for side, spine in axes.spines.items():
        drawn = chart.equal or side == "left" or (side == "bottom" and chart.x.title)
        spine.set(visible=bool(drawn), color=MUTED, linewidth=0.6)


def _arrowheads(
    axes: Axes, layer: Layer, points_a_unit: float, depth: int
) -> list[tuple[float, float]]:
    """Where heads were drawn: past each middle, so that those of a there-and-back stay apart."""
    size = layer.style.size * POINT
    head = Path([(0.5, 0), (-0.5, 0.42), (-0.5, -0.42), (0.5, 0)], closed=True)
    heads, offsets, colours = [], [], []
    for mark in layer.marks:
        for (x, y), (to_x, to_y) in pairwise(zip(mark.x, mark.y, strict=True)):
            if math.hypot(to_x - x, to_y - y) * points_a_unit > 2 * size:
                heads.append(head.transformed(Affine2D().rotate(math.atan2(to_y - y, to_x - x))))
                offsets.append((x + 0.6 * (to_x - x), y + 0.6 * (to_y - y)))
                colours.append(_colour(layer.style.colour, mark.drone))
    if heads:
        arrows = PathCollection(heads, [size**2], offsets=offsets, offset_transform=axes.transData)
        arrows.set(transform=IdentityTransform(), facecolor=colours, linewidth=0, zorder=depth)
        axes.add_collection(arrows, autolim=False)
    return offsets


@cache
def _letter_width(letter: str, bold: bool) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    padded, bare = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return (padded - bare) / 100


def text_width(text: str, size: float, bold: bool) -> float:
    """The points that a text takes."""
    return size * sum(_letter_width(letter, bold) for letter in text)


def _box(x: float, y: float, width: float, height: float) -> Box:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _belongs(box: Box, own: tuple[float, float], spots: list[tuple[float, float]]) -> bool:
    """Whether a label in this box is clearly nearer to its own spot than to the others."""
    middle = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    reach = marks.CLEARLY * math.dist(middle, own)
    return all(spot == own or math.dist(middle, spot) > reach for spot in spots)


def _berths(mark: Mark, style: Style, x: float, y: float) -> Iterator[Box]:
    """The boxes that a label may take, best first."""
    size, padding = style.size * POINT, 5 if style.fill else 2
    width, height = text_width(mark.text, size, style.bold) + padding, size + padding - 1
    berths = marks.AROUND[style.anchor]
    if mark.lean:
        lean = math.radians(mark.lean)
        berths = sorted(berths, key=lambda b: b[2] / 20 - math.cos(math.atan2(-b[1], b[0]) - lean))
    for across, down, gap in berths:
        right, up = across * (width / 2 + gap * POINT), -down * (height / 2 + gap * POINT)
        yield _box(x + right, y + up, width, height)


def _label(axes: Axes, mark: Mark, style: Style, shift: tuple[float, float]) -> None:
    colour = _colour(style.colour, mark.drone)
    ground: dict[str, Any] | None = None
    if style.fill:
        ground = {"boxstyle": "round,pad=0.2", "fc": style.fill, "ec": colour, "lw": 0.9}
    elif style.anchor in ("around", "beside"):
        ground = {"boxstyle": "square,pad=0.03", "fc": "white", "ec": "none", "alpha": 0.7}
    axes.annotate(
        mark.text,
        (sum(mark.x) / len(mark.x), mark.y[0]),
        shift,
        textcoords="offset points",
        ha="center",
        va="center_baseline",
        fontsize=style.size * POINT,
        weight="bold" if style.bold else "normal",
        color=INK if style.fill else colour,
        bbox=ground,
        zorder=100,
        in_layout=False,
        **LITERAL,
    )
