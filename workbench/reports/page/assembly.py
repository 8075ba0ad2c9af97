"""The report as one HTML file that needs no network."""

import base64
import hashlib
import html
import json
import math
import zlib
from dataclasses import dataclass, field
from importlib.resources import files
from string import Template
from typing import Any

from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.charts.front import front_chart
from dlrp.reports.charts.marks import AROUND, CLEARLY, CLOCK_STEPS, PALETTE, SHAPES, Chart, Mark
from dlrp.reports.charts.routes import route_map
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.summary import plain_words
from dlrp.reports.content.view import View
from dlrp.reports.exports.schedule import schedule_csv
from dlrp.reports.page import tables
from dlrp.text import count

SCRIPTS = ("painter.js", "panel.js", "search.js", "paper.js", "page.js")


@dataclass(frozen=True)
class Page:
    """A whole HTML report. A notebook shows it in a frame, apart from its own styles."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts allow-downloads" '
            'title="dlrp report" style="width:100%;height:900px;border:0"></iframe>'
        )


def render_page(view: View) -> str:
    """The page, with its script, its styles and every plan inside it."""
    instance = view.instance
    choices = (view.compromise(percent / 100) for percent in range(101))
    first = view.compromise(view.cost_weight)
    data = {
        "palette": PALETTE,
        "around": AROUND,
        "clearly": CLEARLY,
        "clock_steps": CLOCK_STEPS,
        "shapes": SHAPES,
        "front": _plain(front_chart(view), digits=8),
        "points": tables.table(
            [tables.point_row(view, each, entry) for each in view.series for entry in each.entries]
        ),
        "purchases": tables.table(
            [row for each in view.series for row in tables.purchase_rows(view, each)]
        ),
        "name": instance.name,
        "titles": [view.title(entry) for entry in view.entries],
        "faulty": [entry.number for entry in view.entries if entry.faults],
        "places": [
            [place.id, *view.positions.spots[place.id], getattr(place, "place", None) or place.id]
            for place in instance.places
        ],
        "weight": view.cost_weight,
        "choice": first.number if first else 0,
        "choices": [entry.number for entry in choices if entry],
        "shown": view.shown.number if view.shown else 0,
        "plans": [_packed(_details(view, entry)) for entry in (None, *view.entries)],
    }
    script = "".join(map(_asset, SCRIPTS))
    sizes = f"{count(len(instance.sites), view.book.noun)}, "
    sizes += count(len(instance.hospitals), "candidate hospital")
    notes = [
        ('<li class="alarm">' if line in view.alarms else "<li>") + f"{html.escape(line)}</li>"
        for line in view.preface()
    ]
    return Template(_asset("page.html")).substitute(
        name=html.escape(instance.name),
        sizes=sizes,
        notes="".join(notes),
        words="".join(f"<p>{html.escape(text)}</p>" for text in plain_words(view, view.shown)),
        particulars="".join(f"<p>{html.escape(text)}</p>" for text in view.particulars(view.shown)),
        against=view.second.words.short,
        better=view.second.words.better,
        second=view.second.words.name,
        meaning=view.second.words.meaning,
        clock="" if instance.start_time else "Times count from the start. ",
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, no id can close the script element or open a comment.
        data=_json(data).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return files("dlrp.reports.page").joinpath(name).read_text(encoding="utf-8")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _packed(value: object) -> str:
    """Each plan is compressed apart, so that the browser unpacks only the one that it shows."""
    return base64.b64encode(zlib.compress(_json(value).encode())).decode()


def _details(view: View, entry: Entry | None) -> dict[str, Any]:
    """All that the page shows of one point; for no point, the bare map."""
    charts = {"map": _plain(route_map(view, entry), digits=4)}
    words = plain_words(view, entry)
    if entry is None or entry.evaluation is None:
        return {"charts": charts, "words": words, "faults": entry.faults if entry else ()}
    charts |= {name: _plain(draw(view, entry)) for name, draw in PLAN_CHARTS.items()}
    variables = [{"Variable": k, "Value": f"{x:g}"} for k, x in entry.point.variables.items()]
    opened = dict.fromkeys(trip.hospital for trip in entry.trips)
    stops = [(trip, stop) for trip in entry.trips for stop in trip.stops]
    return {
        "charts": charts,
        "words": words,
        "faults": entry.faults,
        "waits": tables.table(tables.wait_rows(view, entry)),
        "missed": tables.table(tables.missed_rows(view, entry)),
        "variables": tables.table(variables),
        "launches": tables.launch_tables(view, entry),
        "figures": tables.figures(view.units, entry),
        "bases": tables.table([tables.hospital_row(entry, hospital) for hospital in opened]),
        "schedule": tables.table([tables.leg_row(view, *leg) for leg in stops]),
        "legs": [(s.leg.drone, s.leg.origin == s.leg.hospital, s.late) for _, s in stops],
        "csv": schedule_csv(view, entry),
    }


def _plain(chart: Chart, digits: int = 3) -> dict[str, Any]:
    """The chart as JSON, with its coordinates rounded to this many digits of an axis."""
    across = digits - math.floor(math.log10(chart.x.length))
    down = 2 if chart.rows else digits - math.floor(math.log10(chart.y.length))

    def rounded(mark: Mark) -> tuple[object, ...]:
        return [round(x, across) for x in mark.x], [round(y, down) for y in mark.y], *mark[2:]

    layers = [
        layer._asdict() | {"style": layer.style._asdict(), "marks": [*map(rounded, layer.marks)]}
        for layer in chart.layers
        if layer.marks
    ]
    return chart._asdict() | {"x": chart.x._asdict(), "y": chart.y._asdict(), "layers": layers}
