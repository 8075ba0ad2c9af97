"""The small vocabulary that each chart is written in, once.

A chart is layers of marks in data coordinates. ``figures/painter.py`` draws it with Matplotlib and
``page/painter.js`` as SVG in the browser; neither knows anything of drones or fronts.
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from dlrp.instances.clock import clock_text

PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288")
"""Okabe and Ito's colours for colour-blind readers, with Tol's indigo in place of the yellow."""

INK, MUTED, FAINT, WHITE, FAULT = "#1c2430", "#5b6673", "#d5dae0", "#ffffff", "#b2182b"

URGENT = "#ffd21f"

BY_DRONE = "drone"
"""In place of a colour: that of the mark's drone."""

DASHED = (5, 3)
"""Pixels of line and of gap, in turn."""

CLOCK_STEPS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
"""The seconds that may lie between two ticks of a clock."""

_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1))
_CORNERS = ((1, -1), (-1, 1), (-1, -1), (1, 1))


def _rings(*gaps: float) -> list[tuple[int, int, float]]:
    return [
        (across, down, gap)
        for far in gaps
        for ways, gap in ((_SIDES, far), (_CORNERS, far - 2))
        for across, down in ways
    ]


AROUND: dict[str, list[tuple[int, int, float]]] = {
    "centre": [(0, 0, 0)],
    "near": [(0, 0, 0), *((across, down, 1) for across, down in _SIDES)],
    "aslant": [(*way, gap) for gap in (3, 7, 14) for way in _CORNERS],
    "right": [(1, 0, 4)],
    "beside": _rings(5.5, 8),
    "around": _rings(8, 11.5, 15),
}
"""For each anchor, where a label is tried: a step across, a step down, and the gap in pixels."""

CLEARLY = 1.3
"""How many times farther than its own spot every other must be from an ``aslant`` label."""

SHAPES: dict[str, list[tuple[float, float]]] = {
    "square": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "diamond": [(0, 1.2), (1.2, 0), (0, -1.2), (-1.2, 0)],
    "up": [(0, 1), (1, -1), (-1, -1)],
    "down": [(0, -1), (1, 1), (-1, 1)],
    "right": [(1, 0), (-1, 1), (-1, -1)],
    "cross": [(0, 0), (-0.9, -0.9), (0.9, 0.9), (0, 0), (-0.9, 0.9), (0.9, -0.9)],
    "star": [
        (round(r * math.sin(k * math.pi / 5), 3), round(r * math.cos(k * math.pi / 5), 3))
        for k, r in enumerate((1.0, 0.45) * 5)
    ],
    "plus": [(0, 0), (-1, 0), (1, 0), (0, 0), (0, -1), (0, 1)],
}
"""The corners of each dot that is not a ``circle``, in radii."""


class Style(NamedTuple):
    """How a layer looks. Sizes are in CSS pixels.

    A ``route`` is a line with an arrowhead on each leg. A ``target`` is a line that is not drawn,
    but can be pointed at. A ``label`` is left out where it cannot fit; with a ``fill`` it is a
    badge edged in ``colour``, and ``aslant`` it must be nearer to its own spot than to any other of
    its layer. The whole layer is left out unless each label in view has ``room`` square pixels,
    since in a crowd no one can tell what it belongs to.
    """

    kind: Literal["line", "route", "target", "area", "dot", "label"]
    colour: str | None = None
    fill: str | None = None
    width: float = 1.0
    opacity: float = 1.0
    dashes: tuple[float, ...] = ()
    shape: str = "circle"
    size: float = 11.0
    anchor: Literal["around", "beside", "centre", "near", "aslant", "right"] = "around"
    bold: bool = False
    room: float = 0.0


class Mark(NamedTuple):
    """One thing drawn, through the points (``x``, ``y``).

    ``text`` is a label's words, or any other mark's tooltip. A label with two ``x`` must fit
    between them. ``drone`` counts from 1, as does ``key``: the row of the schedule that the mark
    stands for or, on the front, the number of the point. ``lean`` is the side that a label
    prefers, in degrees anticlockwise from the right.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    text: str = ""
    drone: int = 0
    key: int = 0
    lean: int = 0


class Layer(NamedTuple):
    """Marks of one style. Layers with the same ``legend`` share a key; earlier labels win room."""

    name: str
    style: Style
    marks: list[Mark]
    legend: str = ""


class Axis(NamedTuple):
    """A range and its title. An axis with no title has no ticks.

    Ticks count in ``unit``s of the data, such as 60 seconds. With ``clock``, the seconds from
    midnight to 0, they are clock times.
    """

    low: float
    high: float
    title: str = ""
    unit: float = 1.0
    clock: float | None = None

    @property
    def length(self) -> float:
        """The distance between its ends."""
        return self.high - self.low

    def about_middle(self, length: float) -> tuple[float, float]:
        """The ends of a range of this length with the same middle."""
        return (self.low + self.high - length) / 2, (self.low + self.high + length) / 2

    def ticks(self, most: float) -> dict[float, str]:
        """Up to about so many round values, with their words."""
        rough, origin = self.length / max(most, 2), self.clock or 0
        if self.clock is None:
            power = 10 ** math.floor(math.log10(rough / self.unit))
            step = next(s for k in (1, 2, 5, 10, 20) if (s := k * power * self.unit) >= rough)
        else:
            step = next((s for s in CLOCK_STEPS if s >= rough), 86400 * math.ceil(rough / 86400))
        digits = max(0, -math.floor(math.log10(step / self.unit) + 1e-6))
        first, last = math.ceil((self.low + origin) / step), math.floor((self.high + origin) / step)
        return {
            value - origin: f"{value / self.unit:z,.{digits}f}"
            if self.clock is None
            else clock_text(None, value, with_seconds=step < 60)
            for value in (k * step for k in range(first, last + 1))
        }


class Chart(NamedTuple):
    """A whole chart. With ``rows``, row k spans y from k to k + 1, downwards.

    ``equal`` keeps a unit the same length on both axes.
    """

    title: str
    x: Axis
    y: Axis
    layers: list[Layer]
    caption: str = ""
    rows: tuple[str, ...] = ()
    row_height: int = 0
    equal: bool = False

    def legend(self) -> dict[str, list[Style]]:
        """The words of each key, and the styles that make it up."""
        keys: dict[str, list[Style]] = {}
        for layer in self.layers:
            if layer.legend and layer.marks:
                keys.setdefault(layer.legend, []).append(layer.style)
        return keys


def spot(x: float, y: float, text: str = "", drone: int = 0, key: int = 0) -> Mark:
    """A mark at one point."""
    return Mark((x,), (y,), text, drone, key)


def line(
    points: Iterable[tuple[float, float]], text: str = "", drone: int = 0, key: int = 0
) -> Mark:
    """A mark through these points."""
    x, y = zip(*points, strict=True)
    return Mark(x, y, text, drone, key)


def box(x: tuple[float, float], y: tuple[float, float], drone: int = 0, key: int = 0) -> Mark:
    """The corners of a rectangle with these two spans."""
    return Mark((*x, *x[::-1]), (y[0], y[0], y[1], y[1]), "", drone, key)


def spanning(values: Iterable[float], title: str, margin: float, unit: float = 1.0) -> Axis:
    """An axis that holds the values, with this share of their range to spare at each end."""
    values = list(values) or [0.0]
    low, high = min(values), max(values)
    spare = margin * (high - low) if high - low > 1e-13 * abs(high) else abs(high) / 100 or unit
    return Axis(low - spare, high + spare, title, unit)
