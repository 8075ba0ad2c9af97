"""Matplotlib figures: one chart at the width of a journal's page or column, or all on one sheet."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from dlrp.instances.errors import InputError, require_type
from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.charts.front import front_chart
from dlrp.reports.charts.marks import FAULT, INK, Chart
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.view import View
from dlrp.reports.figures.painter import LITERAL, POINT, TEXT, add_legend, finish, paint, text_width
from dlrp.text import clipped, printable

WIDTHS = {"front": 4.8, "map": 6.0, "costs": 4.0}
"""Inches; every other chart takes ``PAGE``."""

PAGE, SHEET, TALLEST, MARGINS = 7.0, 11.0, 8.0, 1.0
MOST_PIXELS = 40e6

NOTE = TEXT - 1
"""The points of the notes under a figure."""

UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class NotebookFigure(Figure):
    """A figure that a notebook displays although pyplot knows nothing of it."""

    def __init__(self, size: tuple[float, float]) -> None:
        # Text is laid out finely, since letters fitted to coarse pixels are narrower than in print.
        super().__init__(size, dpi=200, layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06))

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with _quiet():
            self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def compose(view: View, name: str, axes: Axes | None = None) -> Figure:
    """The named chart, on a figure of its own or on the given axes."""
    if axes is not None:
        require_type("axes", axes, Axes)
        if name == "overview":
            raise InputError("the overview is several charts; name the one to draw on these axes")
    with _quiet():
        if name == "overview":
            return _overview(view)
        chart = _chart(view, name, alone=True)
        if axes is None:
            width = WIDTHS.get(name, PAGE)
            # The front's chart is of no one plan, but it must not hide that its choice misses some.
            misses = len(view.series) == 1 and view.shown and view.shown.point.missed
            notes = view.preface(view.shown if name != "front" or misses else None)
            figure = _sheet(width, _height(chart, width), notes)
            return _drawn(figure, [(figure.add_subplot(), chart)])
        root = axes.figure.figure
        assert isinstance(root, Figure)
        return _drawn(root, [(axes, chart)])


def _sheet(width: float, height: float, notes: list[str]) -> Figure:
    """A figure with this many inches for its charts, and the notes beneath them."""
    room = 0.94 * 72 * width
    lines = [line for note in notes for line in _wrapped(printable(note), room)]
    figure = NotebookFigure((width, height + 1.25 * NOTE / 72 * len(lines) + 0.1))
    figure.supxlabel("\n".join(lines), x=0.02, ha="left", fontsize=NOTE, color=INK, **LITERAL)
    return figure


def _wrapped(text: str, room: float) -> list[str]:
    """The text in lines of at most so many points."""
    letters = round(len(text) * room / max(text_width(text, NOTE, False), room))
    while True:
        lines = textwrap.wrap(text, max(letters, 1), break_on_hyphens=False)
        if all(text_width(line, NOTE, False) <= room for line in lines):
            return lines
        letters -= 1


def save(figure: Figure, path: Path, kind: str) -> None:
    """Save with text as text and fonts that publishers accept. Equal input gives equal bytes."""
    width, height = figure.get_size_inches()
    dpi = min(300 if width < SHEET else 200, (MOST_PIXELS / width / height) ** 0.5, 6e4 / height)
    with _quiet(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "dlrp", "pdf.fonttype": 42}):
        figure.savefig(path, format=kind, dpi=dpi, metadata=UNDATED.get(kind), facecolor="white")


@contextmanager
def _quiet() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _front(view: View, alone: bool) -> Chart:
    """The front's chart. A comparison that stands alone is about whole fronts, not one point."""
    chart, unwanted = front_chart(view), []
    if view.shown is view.compromise(view.cost_weight):
        unwanted += ["shown"]
    if alone and len(view.series) > 1:
        unwanted += ["choice", "numbers"]
    return chart._replace(layers=[layer for layer in chart.layers if layer.name not in unwanted])


def _chart(view: View, name: str, *, alone: bool) -> Chart:
    if name == "front":
        return _front(view, alone)
    if name == "map":
        return route_map(view, view.shown)
    return PLAN_CHARTS[name](view, view.require_shown())


def _height(chart: Chart, width: float) -> float:
    if chart.rows:
        # Rows shrink to fit a page, as far as their two lines of words allow.
        row = min(chart.row_height * POINT / 72, max(TALLEST / len(chart.rows), 2.4 * TEXT / 72))
        return len(chart.rows) * row + MARGINS
    if chart.equal:
        shape = chart.y.length / chart.x.length
        return (width - 0.7) * min(max(shape, 0.5), 1.2) + MARGINS
    return 0.7 * width + 0.1 * len(chart.legend())


def _overview(view: View) -> Figure:
    bands = [["front", "map"]]
    if view.shown and view.shown.evaluation:
        bands += [["costs", "map"], ["timeline", "timeline"]]
        bands += [["load", "battery"]] if view.shown.trips else []
    charts = {name: _chart(view, name, alone=False) for band in bands for name in band}
    heights = [_height(charts[band[0]], SHEET / 2) for band in bands]
    figure = _sheet(SHEET, sum(heights) + 0.4, view.particulars(view.shown) + view.preface())
    ratios = [height - MARGINS for height in heights]
    mosaic: Any = bands
    panels = figure.subplot_mosaic(mosaic, height_ratios=ratios)
    title, shown = clipped(view.instance.name, 40), view.shown
    if shown:
        title += f". {printable(view.title(shown))}"
    else:
        title += f": {view.series[0].status}"
    colour = FAULT if shown and shown.point.violations else INK
    size = min(TEXT + 4, 0.96 * SHEET * 72 / text_width(title, 1, bold=True))
    figure.suptitle(title, fontsize=size, weight="bold", color=colour, **LITERAL)
    return _drawn(figure, [(panels[name], chart) for name, chart in charts.items()])


def _drawn(figure: Figure, panels: list[tuple[Axes, Chart]]) -> Figure:
    for axes, chart in panels:
        paint(axes, chart)
    # A legend gets as many columns as its axes have room for, and then takes room from them.
    for step in (add_legend, finish):
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        for axes, chart in panels:
            step(axes, chart)
    if isinstance(figure, NotebookFigure):
        # The labels were placed for this layout, so it must not move again. Even the engine named
        # "none" would make savefig draw twice.
        with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
    return figure
