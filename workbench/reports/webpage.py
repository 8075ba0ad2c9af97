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

from dlrp.instances.evaluator import TOLERANCE, Evaluation
from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.flights import Flight, flights
from dlrp.reports.front_chart import front_chart
from dlrp.reports.marks import AROUND, PALETTE, Axis, Chart
from dlrp.reports.route_map import route_map
from dlrp.reports.view import Entry, Series, View
from dlrp.text import count

STATUS_WORDS = {
    "exact": "proven optimal",
    "partial": "stopped before the proof was complete",
    "heuristic": "no proof was attempted",
    "infeasible": "it is proven that no plan exists",
    "unknown": "no plan was found, though one may exist",
    "verified": "checked by dlrp verify",
}

COLUMNS = {
    "drone": ("Drone", 0),
    "trip": ("Trip", 0),
    "hospital": ("Hospital", 0),
    "origin": ("From", 0),
    "destination": ("To", 0),
    "depart_s": ("Depart (s)", 1),
    "arrive_s": ("Arrive (s)", 1),
    "service_start_s": ("Service from (s)", 1),
    "service_end_s": ("Service until (s)", 1),
    "due_s": ("Due (s)", 1),
    "slack_s": ("Slack (s)", 1),
    "delivery_kg": ("Deliver (kg)", 2),
    "pickup_kg": ("Pick up (kg)", 2),
    "load_kg": ("Load (kg)", 2),
    "distance_m": ("Distance (m)", 0),
    "energy_kwh": ("Energy (kWh)", 3),
    "battery_left_kwh": ("Battery left (kWh)", 3),
}
"""The heading and the decimals of each column of the schedule."""

BASE_COLUMNS = ("Hospital", "Drones", "Trips", "Sites", "Sends (kg)", "Receives (kg)")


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
        "columns": [(name, *COLUMNS[name]) for name in Flight._fields],
        "base_columns": BASE_COLUMNS,
        "front": _plain(front_chart(view), digits=8),
        "points": [_summary(series, entry) for series in view.series for entry in series.entries],
        "overlaid": len(view.series) > 1,
        "weight": view.cost_weight,
        "choice": first.number if first else 0,
        "choices": [entry.number for entry in choices if entry],
        "shown": view.shown.number if view.shown else 0,
        "plans": [_packed(_details(view, entry)) for entry in (None, *view.entries)],
    }
    script = _asset("painter.js") + _asset("page.js")
    sizes = f"{count(len(instance.sites), 'site')}, "
    sizes += count(len(instance.hospitals), "candidate hospital")
    statuses = [_status(series, named=len(view.series) > 1) for series in view.series]
    return Template(_asset("page.html")).substitute(
        name=html.escape(instance.name),
        sizes=sizes,
        notes="".join(f"<li>{html.escape(line)}</li>" for line in (*statuses, *view.notes)),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, no id can close the script element or open a comment.
        data=_json(data).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return files("dlrp.reports").joinpath(name).read_text(encoding="utf-8")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _packed(value: object) -> str:
    """Each plan is compressed apart, so that the browser unpacks only the one that it shows."""
    return base64.b64encode(zlib.compress(_json(value).encode())).decode()


def _status(series: Series, *, named: bool) -> str:
    words = STATUS_WORDS.get(series.status, series.status)
    if series.status == "exact" and not any(entry.point.proven for entry in series.entries):
        words = "exact by its own account"
    label = f"{series.label}: " if named else ""
    return f"{label}{count(len(series.entries), 'point')}; {words}."


def _summary(series: Series, entry: Entry) -> dict[str, Any]:
    point, plan = entry.point, entry.point.plan
    counts = ("–",) * 3 if plan is None else (len(plan.hospitals), len(plan), plan.trip_count)
    return {
        "at": (point.time_s, point.cost),
        "front": series.label,
        "cost": f"{point.cost:,.2f}",
        "time": f"{point.time_s:,.2f}",
        "gap": "–" if point.gap is None or point.violations else f"{point.gap:.2%}",
        "verdict": entry.verdict,
        **dict(zip(("hospitals", "drones", "trips"), map(str, counts), strict=True)),
    }


def _details(view: View, entry: Entry | None) -> dict[str, Any]:
    """All that the page shows of one point; for no point, the bare map."""
    details: dict[str, Any] = {
        "charts": {"map": _plain(route_map(view, entry), digits=4)},
        "faults": entry.faults if entry else (),
        "figures": {},
        "schedule": [],
        "bases": [],
        "late": [],
    }
    if entry and (evaluation := entry.evaluation):
        rows = flights(view.instance, evaluation)
        decimals = [COLUMNS[name][1] for name in Flight._fields]
        details["charts"] |= {
            name: _plain(draw(view, evaluation)) for name, draw in PLAN_CHARTS.items()
        }
        details["figures"] = _figures(evaluation, rows)
        details["bases"] = _bases(rows)
        details["late"] = [k for k, row in enumerate(rows) if (row.slack_s or 0) < -TOLERANCE]
        details["schedule"] = [
            [
                round(v, n) + 0 if isinstance(v, float) else v
                for v, n in zip(row, decimals, strict=True)
            ]
            for row in rows
        ]
    return details


def _figures(evaluation: Evaluation, rows: list[Flight]) -> dict[str, str]:
    slack = min((row.slack_s for row in rows if row.slack_s is not None), default=None)
    return {
        "distance": f"{evaluation.distance_m / 1000:,.2f}",
        "energy": f"{evaluation.energy_kwh:,.2f}",
        "last": f"{max((row.arrive_s for row in rows), default=0) / 60:,.1f}",
        "slack": "–" if slack is None else f"{slack:z,.1f}",
    }


def _bases(rows: list[Flight]) -> list[tuple[str | int, ...]]:
    """The work of each open hospital, under ``BASE_COLUMNS``."""
    bases: list[tuple[str | int, ...]] = []
    for hospital in dict.fromkeys(row.hospital for row in rows):
        own = [row for row in rows if row.hospital == hospital]
        drones, trips = len({r.drone for r in own}), len({(r.drone, r.trip) for r in own})
        sent, received = sum(r.delivery_kg or 0 for r in own), sum(r.pickup_kg or 0 for r in own)
        bases.append(
            (hospital, drones, trips, len(own) - trips, f"{sent:,.1f}", f"{received:,.1f}")
        )
    return bases


def _plain(chart: Chart, digits: int = 3) -> dict[str, Any]:
    """The chart as JSON. Coordinates are whole numbers, with this many digits to an axis."""

    def scale(axis: Axis) -> float:
        return 10.0 ** (digits - math.floor(math.log10(axis.high - axis.low)))

    across, down = scale(chart.x), 100 if chart.rows else scale(chart.y)
    layers = [
        layer._asdict()
        | {
            "style": layer.style._asdict(),
            "marks": [
                ([round(v * across) for v in x], [round(v * down) for v in y], *rest)
                for x, y, *rest in layer.marks
            ],
        }
        for layer in chart.layers
        if layer.marks or layer.name == "shown"
    ]
    axes = {"x": chart.x._asdict(), "y": chart.y._asdict(), "scale": (across, down)}
    return chart._asdict() | axes | {"layers": layers}
