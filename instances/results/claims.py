"""The one place where plans and bounds become the claims ``proven``, ``exact`` and ``infeasible``.

A solver hands over its plans and the steps that it proved. It never sets a status itself, so a
loop that stops early cannot call its result exact.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Front, Objective, Point, Status

RESOLUTION = 0.01
"""Objective values closer than this count as equal, unless the user sets another."""

GAP_SHARE = 0.25
"""The share of the resolution that a solver may leave between a cost and its bound."""

TIE_SHARE = 0.5
"""The share of the resolution within which two costs tie, so that only the faster plan is kept."""

WIDEST_GAP = 1e-3
"""No cost counts as proven with a wider gap, however coarse the resolution is for the prices."""


class Resolution(NamedTuple):
    """The differences in cost and in time below which two values count as equal."""

    cost: float = RESOLUTION
    time_s: float = RESOLUTION

    @classmethod
    def of(cls, given: "float | Resolution") -> "Resolution":
        """One number stands for both."""
        return given if isinstance(given, cls) else cls(given, given)  # type: ignore[arg-type]


def score(
    instance: Instance, plans: Iterable[Plan], time_measure: TimeMeasure = "total"
) -> list[Point]:
    """A point for each distinct plan that the evaluator accepts."""
    results = ((plan, evaluate(instance, plan, time_measure)) for plan in dict.fromkeys(plans))
    return [
        Point(result.cost, result.time_s, plan, returns_s=result.returns_s)
        for plan, result in results
        if result.feasible
    ]


def efficient(points: Iterable[Point], resolution: float | Resolution = RESOLUTION) -> list[Point]:
    """The points that no other matches or beats at this resolution, sorted by cost."""
    step = Resolution.of(resolution)
    kept: list[Point] = []
    cheapest_of_tie = -math.inf
    for point in sorted(points, key=lambda point: (point.cost, point.time_s)):
        if kept and point.time_s > kept[-1].time_s - step.time_s + ROUNDING:
            continue
        if point.cost <= cheapest_of_tie + TIE_SHARE * step.cost:
            kept[-1] = point
        else:
            kept.append(point)
            cheapest_of_tie = point.cost
    return kept


def certify(point: Point, curve: BoundCurve, resolution: float | Resolution = RESOLUTION) -> Point:
    """The point of a feasible plan, with the bound and the proof that the curve gives it."""
    if not curve:
        return replace(point, proven=False, cost_bound=None)
    step, bound = Resolution.of(resolution), curve.at(point.time_s)
    none_cheaper = bound >= point.cost - min(step.cost, WIDEST_GAP * point.cost)
    none_faster = point.time_s < step.time_s or curve.at(point.time_s - step.time_s) > point.cost
    return replace(point, proven=none_cheaper and none_faster, cost_bound=min(bound, point.cost))


def contradicts(
    points: Iterable[Point], curve: BoundCurve, resolution: float | Resolution = RESOLUTION
) -> bool:
    """Whether a plan in hand lies below the curve, which shows the curve to be wrong."""
    gap = GAP_SHARE * Resolution.of(resolution).cost
    return any(is_above(curve.at(p.time_s + 2 * ROUNDING), p.cost, gap) for p in points)


def is_above(bound: float, value: float, gap: float) -> bool:
    """Whether a bound passes a value by more than a solver's gap and its rounding explain.

    Rounding grows with the value, but a huge price must not let it hide whole plans.
    """
    return bound > value + gap + min(1e-9 * abs(value), 4 * gap + 1e-15 * abs(value))


def conclude(
    name: str,
    points: Iterable[Point],
    curve: BoundCurve | None,
    objective: Objective = "both",
    resolution: float | Resolution = RESOLUTION,
    time_measure: TimeMeasure = "total",
) -> Front:
    """The front that these feasible points and proven steps justify.

    ``curve`` is ``None`` when no proof was attempted.
    """
    points, resolution = list(points), Resolution.of(resolution)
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
    return Front(
        name, status, tuple(kept), objective, curve, notes=notes, time_measure=time_measure
    )


def _complete(
    points: list[Point], curve: BoundCurve, objective: Objective, resolution: Resolution
) -> bool:
    """Whether the curve leaves no room for a plan that the points do not cover."""
    money, seconds = resolution.cost * (1 + 1e-7), resolution.time_s + 2 * ROUNDING
    if objective == "cost":
        return points[0].cost <= curve.at(math.inf) + min(money, WIDEST_GAP * points[0].cost)
    if objective == "time":
        return points[0].time_s <= curve.time_bound + seconds
    return all(point.proven for point in points) and all(
        any(point.cost <= cost + money and point.time_s <= time_s + seconds for point in points)
        for cost, time_s in curve.corners()
    )
