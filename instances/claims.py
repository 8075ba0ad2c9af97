"""The one place where plans and bounds become the claims ``proven``, ``exact`` and ``infeasible``.

A solver hands over its plans and the steps that it proved. It never sets a status itself, so a
loop that stops early cannot call its result exact.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from dlrp.instances.curve import ROUNDING, BoundCurve
from dlrp.instances.evaluator import evaluate
from dlrp.instances.front import Front, Objective, Point, Status
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan

RESOLUTION = 0.01
"""Objective values closer than this count as equal, unless the user sets another."""

GAP_SHARE = 0.25
"""The share of the resolution that a solver may leave between a cost and its bound."""

TIE_SHARE = 0.5
"""The share of the resolution within which two costs tie, so that only the faster plan is kept."""


def score(instance: Instance, plans: Iterable[Plan]) -> list[Point]:
    """A point for each distinct plan that the evaluator accepts."""
    results = ((plan, evaluate(instance, plan)) for plan in dict.fromkeys(plans))
    return [Point(result.cost, result.time_s, plan) for plan, result in results if result.feasible]


def efficient(points: Iterable[Point], resolution: float = RESOLUTION) -> list[Point]:
    """The points that no other matches or beats at this resolution, sorted by cost."""
    kept: list[Point] = []
    cheapest_of_tie = -math.inf
    for point in sorted(points, key=lambda point: (point.cost, point.time_s)):
        if kept and point.time_s > kept[-1].time_s - resolution + ROUNDING:
            continue
        if point.cost <= cheapest_of_tie + TIE_SHARE * resolution:
            kept[-1] = point
        else:
            kept.append(point)
            cheapest_of_tie = point.cost
    return kept


def certify(point: Point, curve: BoundCurve, resolution: float = RESOLUTION) -> Point:
    """The point of a feasible plan, with the bound and the proof that the curve gives it."""
    if not curve:
        return replace(point, proven=False, cost_bound=None)
    bound = curve.at(point.time_s)
    none_cheaper = bound >= point.cost - resolution
    none_faster = point.time_s < resolution or curve.at(point.time_s - resolution) > point.cost
    return replace(point, proven=none_cheaper and none_faster, cost_bound=min(bound, point.cost))


def contradicts(points: Iterable[Point], curve: BoundCurve, resolution: float = RESOLUTION) -> bool:
    """Whether a plan in hand lies below the curve, which shows the curve to be wrong."""
    return any(
        curve.at(point.time_s + 2 * ROUNDING) > point.cost * (1 + 1e-9) + GAP_SHARE * resolution
        for point in points
    )


def conclude(
    name: str,
    points: Iterable[Point],
    curve: BoundCurve | None,
    objective: Objective = "both",
    resolution: float = RESOLUTION,
) -> Front:
    """The front that these feasible points and proven steps justify.

    ``curve`` is ``None`` when no proof was attempted.
    """
    points = list(points)
    notes: tuple[str, ...] = ()
    attempted, curve = curve is not None, curve or BoundCurve()
    if contradicts(points, curve, resolution):
        curve, notes = BoundCurve(), ("A solver's bound contradicted a plan; nothing is claimed.",)
    kept = efficient(points, resolution)
    kept = {"both": kept, "cost": kept[:1], "time": kept[-1:]}[objective]
    kept = [certify(point, curve, resolution) for point in kept]
    status: Status
    if not kept:
        status = "infeasible" if curve.time_bound == math.inf else "unknown"
    elif not attempted:
        status = "heuristic"
    else:
        status = "exact" if curve and _complete(kept, curve, objective, resolution) else "partial"
    return Front(name, status, tuple(kept), objective, curve, notes=notes)


def _complete(
    points: list[Point], curve: BoundCurve, objective: Objective, resolution: float
) -> bool:
    """Whether the curve leaves no room for a plan that the points do not cover."""
    slack = resolution + 2 * ROUNDING
    if objective == "cost":
        return points[0].cost <= curve.at(math.inf) + slack
    if objective == "time":
        return points[0].time_s <= curve.time_bound + slack
    return all(point.proven for point in points) and all(
        any(point.cost <= cost + slack and point.time_s <= time_s + slack for point in points)
        for cost, time_s in curve.corners()
    )
