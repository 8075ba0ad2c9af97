"""The one place where plans and bounds become the claims ``proven``, ``exact`` and ``infeasible``.

A solver hands over its plans and the steps that it proved. It never sets a status itself, so a
loop that stops early cannot call its result exact.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from dlrp.instances.evaluator import Evaluation, evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Front, Objective, Point, Status
from dlrp.instances.variants.compiled import Variant
from dlrp.instances.variants.scoring import Judged, Outcome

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
    instance: Instance,
    plans: Iterable[Plan],
    time_measure: TimeMeasure = "total",
    variant: Variant | None = None,
    second_at_most: float | None = None,
) -> list[Point]:
    """A point for each distinct plan that the evaluator accepts, and the variant too.

    Where a variant's own variables trade cost against the second objective, a plan has a point for
    each efficient choice of them, or with ``second_at_most`` for the cheapest choice within that.
    """
    points = []
    for plan in dict.fromkeys(plans):
        if (result := evaluate(instance, plan, time_measure)).feasible:
            if variant is None:
                points.append(point_of(plan, result))
            else:
                outcomes = Judged(variant, instance, plan, result).best(second_at_most)
                points += [point_of(plan, result, outcome) for outcome in outcomes]
    return points


def examine(
    instance: Instance,
    plan: Plan,
    time_measure: TimeMeasure = "total",
    variant: Variant | None = None,
    variables: Mapping[str, float] | None = None,
) -> Point:
    """The point of any plan, with each rule that it breaks.

    Without ``variables``, a variant's own get the values of least cost, and then of least value.
    """
    result = evaluate(instance, plan, time_measure)
    outcome = Judged(variant, instance, plan, result).at(variables) if variant else None
    violations = (*map(str, result.violations), *(outcome.faults if outcome else ()))
    return replace(point_of(plan, result, outcome), violations=violations)


def point_of(plan: Plan, result: Evaluation, outcome: Outcome | None = None) -> Point:
    """What the evaluator and a variant make of a plan, as a point."""
    return Point(
        result.cost + (outcome.cost if outcome else 0.0),
        result.time_s,
        plan,
        returns_s=result.returns_s,
        value=outcome.second if outcome else None,
        variables=outcome.variables if outcome else {},
        missed=result.missed,
    )


def efficient(points: Iterable[Point], resolution: float | Resolution = RESOLUTION) -> list[Point]:
    """The points that no other matches or beats at this resolution, sorted by cost."""
    step = Resolution.of(resolution)
    kept: list[Point] = []
    cheapest_of_tie = -math.inf
    for point in sorted(points, key=lambda point: (point.cost, point.second)):
        if kept and point.second > kept[-1].second - step.time_s + ROUNDING:
            continue
        if point.cost <= cheapest_of_tie + TIE_SHARE * step.cost:
            kept[-1] = point
        else:
            kept.append(point)
            cheapest_of_tie = point.cost
    return kept


def certify(point: Point, curve: BoundCurve, resolution: float | Resolution = RESOLUTION) -> Point:
    """The point of a feasible plan, with the bound and the proof that the curve gives it."""
    step, bound = Resolution.of(resolution), curve.at(point.second)
    if not curve or bound == -math.inf:
        return replace(point, proven=False, cost_bound=None)
    none_cheaper = bound >= point.cost - _widest_gap(point.cost, step.cost, curve)
    faster = point.second - step.time_s
    none_faster = faster < curve.floor[1] or curve.at(faster) > point.cost
    return replace(point, proven=none_cheaper and none_faster, cost_bound=min(bound, point.cost))


def _widest_gap(cost: float, resolution: float, curve: BoundCurve) -> float:
    """Costs of both signs can cancel, and what is left is then no measure of their size."""
    return min(resolution, WIDEST_GAP * max(abs(cost), -curve.floor[0]))


def contradicts(
    points: Iterable[Point], curve: BoundCurve, resolution: float | Resolution = RESOLUTION
) -> bool:
    """Whether a plan in hand lies below the curve, which shows the curve to be wrong."""
    gap = GAP_SHARE * Resolution.of(resolution).cost
    return any(is_above(curve.at(p.second + 2 * ROUNDING), p.cost, gap) for p in points)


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
    variant: Variant | None = None,
) -> Front:
    """The front that these feasible points and proven steps justify.

    ``curve`` is ``None`` when no proof was attempted. Under a ``variant`` it gets that one's floor.
    """
    points, resolution = list(points), Resolution.of(resolution)
    notes: tuple[str, ...] = ()
    attempted, curve = curve is not None, curve or BoundCurve()
    if variant:
        curve = BoundCurve(curve.steps, variant.floor)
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
        name,
        status,
        tuple(kept),
        objective,
        curve,
        notes=notes,
        time_measure=time_measure,
        versus=variant.versus if variant else None,
        variants=variant.signatures if variant else (),
    )


def _complete(
    points: list[Point], curve: BoundCurve, objective: Objective, resolution: Resolution
) -> bool:
    """Whether the curve leaves no room for a plan that the points do not cover."""
    money, seconds = resolution.cost * (1 + 1e-7), resolution.time_s + 2 * ROUNDING
    if objective == "cost":
        return points[0].cost <= curve.at(math.inf) + _widest_gap(points[0].cost, money, curve)
    if objective == "time":
        return points[0].second <= curve.time_bound + seconds
    return all(point.proven for point in points) and all(
        any(point.cost <= cost + money and point.second <= time_s + seconds for point in points)
        for cost, time_s in curve.corners()
    )
