"""A study's charts: a panel for each measure, and in it a line or bars for each series."""

import math
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from dlrp.bridge.studies.tables import Column
from dlrp.instances.io.output import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
# Each series also has a marker, a dash and a hatching of its own, for print in greyscale.
MARKERS = "os^Dv<>P*"
DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----", "||||", "oo", "++")


class Chart(NamedTuple):
    """The mean of each measure against the column ``x``: lines if it is numeric, else bars."""

    runs: pd.DataFrame
    x: str
    series: str
    measures: Mapping[str, Column]
    logarithmic: bool = False
    over_time: bool = False


def save_chart(chart: Chart, stem: Path) -> None:
    """Write the chart as PNG and PDF, if it has anything to show."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    runs = chart.runs.replace([math.inf, -math.inf], math.nan)
    measures = {name: column for name, column in chart.measures.items() if runs[name].notna().any()}
    if not measures:
        return
    across = min(len(measures), 2)
    down = math.ceil(len(measures) / across)
    # Names come from users' files: a dollar sign in one is not mathematics.
    with rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(max(4.6 * across, 7), 3 * down + 0.6), layout="constrained")
        for number, (name, column) in enumerate(measures.items(), 1):
            axes = figure.add_subplot(down, across, number)
            _draw(axes, chart._replace(runs=runs), name)
            _label(axes, chart, column)
        names = [str(name) for name in runs[chart.series].unique()]
        handles: Any = figure.axes[0].containers or figure.axes[0].lines
        figure.legend(
            handles, names, loc="outside upper center", ncols=3, frameon=False, handlelength=3.5
        )
        for suffix in (".png", ".pdf"):
            with replacing(f"{stem}{suffix}") as path:
                figure.savefig(path, dpi=150)


def _draw(axes: "Axes", chart: Chart, measure: str) -> None:
    places, groups = chart.runs[chart.x].unique(), chart.runs.groupby(chart.series, sort=False)
    numeric = pd.api.types.is_numeric_dtype(chart.runs[chart.x])
    width = 0.8 / len(groups)
    styles = zip(*map(cycle, (COLOURS, MARKERS, DASHES, HATCHES)), strict=False)
    for number, (_, runs) in enumerate(groups):
        colour, marker, dash, hatch = next(styles)
        means = runs.groupby(chart.x)[measure].mean().astype(float)
        if numeric:
            steps: Any = {"drawstyle": "steps-post", "markevery": 4} if chart.over_time else {}
            axes.plot(
                means.index,
                means,
                color=colour,
                marker=marker,
                linestyle=dash,
                clip_on=False,
                **steps,
            )
        else:
            centres = np.arange(len(places)) - 0.4 + width * (number + 0.5)
            axes.bar(centres, means.reindex(places), width, color=colour, hatch=hatch, ec="0.1")
    if not numeric:
        labels = [str(place) for place in places]
        slanted = sum(map(len, labels)) > 40
        axes.set_xticks(range(len(places)), labels, rotation=30 * slanted)
        for label in axes.get_xticklabels():
            label.set_horizontalalignment("right" if slanted else "center")


def _label(axes: "Axes", chart: Chart, column: Column) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

    if chart.over_time:
        axes.set_xscale("log")
        decades = math.log10(chart.runs[chart.x].max() / chart.runs[chart.x].min())
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    if chart.logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif axes.dataLim.ymin >= 0:
        axes.set_ylim(bottom=0)
    percent = column.form.endswith("%")
    axes.yaxis.set_major_formatter(PercentFormatter(1) if percent else StrMethodFormatter("{x:,g}"))
    axes.set(xlabel=chart.x, ylabel=column.heading, axisbelow=True)
    axes.grid(axis="y", color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
