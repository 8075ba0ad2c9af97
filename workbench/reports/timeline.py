"""The timeline: what each drone does when, against its deadlines."""

from collections import defaultdict
from itertools import groupby

from dlrp.instances.evaluator import TOLERANCE, Evaluation
from dlrp.reports.flights import flights
from dlrp.reports.marks import BY_DRONE, FAINT, FAULT, INK, MUTED, WHITE, Chart, Layer, Mark, Style
from dlrp.reports.plan_charts import by_drone, last_return
from dlrp.reports.view import View

TOP, BOTTOM = 0.33, 0.67
"""The part of a row that its bars fill."""

ABOVE, BELOW = 0.17, 0.83
"""Where in a row the delivery deadlines and the return deadlines stand."""

FARTHEST = 3.0
"""The axis ends by this many times the last return, so that far deadlines leave room to read."""

LAYERS = {
    "turnaround": (Style("box", fill=FAINT), "turnaround"),
    "flying": (Style("box", fill=BY_DRONE, opacity=0.45), "flying"),
    "waiting": (Style("box", MUTED, WHITE, 0.8), "waiting"),
    "service": (Style("box", fill=INK), "service"),
    "slack": (Style("line", MUTED, width=0.9), "least slack of a trip"),
    "overdue": (Style("line", FAULT, width=1.5), ""),
    "looser": (Style("dot", fill="#aab2bc", shape="down", size=6), ""),
    "deliver-by": (Style("dot", fill=INK, shape="down", size=8), "deliver by"),
    "return-by": (Style("dot", INK, WHITE, 1.1, shape="up", size=8), "return by"),
    "later": (Style("dot", MUTED, WHITE, 1.1, shape="right", size=7), "due later"),
    "late": (Style("dot", FAULT, width=2, shape="cross", size=9), "missed deadline"),
    "stops": (Style("label", INK, size=10, anchor="centre"), ""),
}


def timeline(view: View, evaluation: Evaluation) -> Chart:
    """Bars for each drone. Threads join a trip's tightest visit and its return to deadlines."""
    marks = _activities(view, evaluation)
    rows = flights(view.instance, evaluation)
    dated = [(key, row) for key, row in enumerate(rows, 1) if row.due_s is not None]
    tightest = {
        min(group, key=lambda item: item[1].slack_s or 0.0)[0]
        for _, group in groupby(
            dated, lambda item: (item[1].drone, item[1].trip, item[1].service_start_s is None)
        )
    }
    end = last_return(evaluation)
    dues = sorted(rows[key - 1].due_s or 0.0 for key in tightest) or [0.0]
    wanted = max(due_s for due_s in dues if due_s <= 1.3 * max(end, dues[len(dues) // 2]))
    horizon = max(end, min(wanted, FARTHEST * end))
    for key, row in dated:
        due_s, slack_s, home = row.due_s or 0.0, row.slack_s or 0.0, row.service_start_s is None
        edge, level = (row.drone - 1 + y for y in ((BOTTOM, BELOW) if home else (TOP, ABOVE)))
        at, late = due_s if due_s <= horizon else 1.02 * horizon, slack_s < -TOLERANCE
        if late or key in tightest:
            thread = Mark((due_s - slack_s,) * 2 + (at,), (edge, level, level), "", row.drone, key)
            marks["overdue" if late else "slack"].append(thread)
        if late or due_s > horizon:
            name = "late" if late else "later"
        else:
            name = "return-by" if home else "deliver-by" if key in tightest else "looser"
        marks[name].append(Mark((at,), (level,), "", row.drone, key))
    layers = [Layer(name, style, marks[name], words) for name, (style, words) in LAYERS.items()]
    title = "Timeline and deadlines" if dated else "Timeline"
    caption = "A name on a flight is the site that it leads to."
    caption += " Pale markers are the deadlines with more slack." if marks["looser"] else ""
    return by_drone(view, evaluation, title, layers, horizon)._replace(caption=caption)


def _activities(view: View, evaluation: Evaluation) -> dict[str, list[Mark]]:
    """The bars, and the names written in them, by layer."""
    marks: dict[str, list[Mark]] = defaultdict(list)
    landed = 0.0
    for key, leg in enumerate(evaluation.legs, 1):
        row, home = leg.drone - 1, leg.destination == leg.hospital
        spans = {
            "turnaround": (landed if leg.trip > 1 else leg.depart_s, leg.depart_s),
            "flying": (leg.depart_s, leg.arrive_s),
            "waiting": (leg.arrive_s, leg.start_s),
            "service": (leg.start_s, leg.leave_s),
        }
        landed = leg.leave_s
        for name, span in spans.items():
            if span[1] > span[0] or (name == "service" and not home):
                bar = Mark(span, (row + TOP, row + BOTTOM), "", leg.drone, key)
                marks[name].append(bar._replace(key=0) if name == "turnaround" else bar)
        if not home:
            words = view.positions.names[leg.destination]
            marks["stops"].append(Mark(spans["flying"], (row + 0.5,), words, leg.drone))
    return marks
