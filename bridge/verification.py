"""``verify``: any solver's front, re-scored, checked against the rules and bounded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dlrp.bridge.arguments import FrontSource, InstanceSource, as_front, as_instance
from dlrp.bridge.indicators import box_around, epsilon_distance, hypervolume, pairs
from dlrp.bridge.record import Record
from dlrp.bridge.settings import settle
from dlrp.bridge.solvers import Solvers
from dlrp.bridge.supervisor import Listeners, supervise
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.results import claims
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Front, Point


def verify(
    instance: InstanceSource,
    front: FrontSource,
    *,
    check_only: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    resolution: float = claims.RESOLUTION,
    skip_unreachable: bool = False,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Front:
    """Check each point of a front and bound its gap. No claim of the given front is trusted.

    ``front`` is a ``Front``, a file, or a list of plans or of (cost, time) pairs. The result holds
    its points in their order, each with its plan's true cost and time, its ``violations`` and its
    ``cost_bound``. ``better`` holds plans that no given point matches, and ``indicators`` measure
    the front as a whole.

    ``check_only`` re-scores the plans and solves nothing. Otherwise the search for bounds takes up
    to ``time_limit``, 60 s by default. The other options and the errors are those of ``solve``.
    """
    settings = settle(time_limit=time_limit, seed=seed, threads=threads, resolution=resolution)
    instance, given = as_instance(instance), as_front(front)
    _require_content(given)
    may_skip = instance.index if skip_unreachable else given.skipped
    options = {"check_only": check_only, "skip_unreachable": skip_unreachable}
    record = Record(instance, settings, may_skip, **options)
    checked = [_check(record.instance, point, resolution) for point in given]
    feasible = claims.score(record.instance, (p.plan for p in checked if p.plan is not None))
    focus = sorted({point.time_s for point in _standing(checked, feasible)})
    record.add(feasible)
    if wrongly := [site for site in given.skipped if site not in record.skipped]:
        record.note(f"The front skips sites not shown to be unreachable: {', '.join(wrongly)}.")
    if not checked:
        record.note("The front has no point to check.")

    def present(found: Front) -> Front:
        verdict = _verdict(checked, feasible, found, resolution)
        return replace(verdict, objective=given.objective, run={**found.run, "method": "verify"})

    if check_only:
        return present(record.front("finished"))
    listeners = Listeners.of(on_notice, on_progress, on_front)
    return supervise(Solvers(record, focus), listeners, present)


def _require_content(front: Front) -> None:
    faults = [
        f"point {number} has neither a plan nor a finite cost and time_s"
        for number, point in enumerate(front, 1)
        if point.plan is None and not (math.isfinite(point.cost) and math.isfinite(point.time_s))
    ]
    if faults:
        raise InputError(*faults)


def _check(instance: Instance, point: Point, resolution: float) -> Point:
    """The point as the evaluator sees it, stripped of every claim."""
    if point.plan is None:
        return Point(point.cost, point.time_s, checked=False)
    result = evaluate(instance, point.plan)
    violations = [str(violation) for violation in result.violations]
    # A coarse resolution speeds up the proof; it is no licence to misreport.
    tolerance = min(resolution, claims.RESOLUTION)
    for name, stated, true in (
        ("cost", point.cost, result.cost),
        ("time", point.time_s, result.time_s),
    ):
        if abs(stated - true) > tolerance:
            violations.append(f"untrue {name}: stated as {stated:.3f}, the plan gives {true:.3f}")
    return Point(result.cost, result.time_s, point.plan, checked=True, violations=tuple(violations))


def _standing(points: Sequence[Point], feasible: Sequence[Point]) -> list[Point]:
    """The points that count towards the front: feasible plans, and pairs not ruled out."""
    return [*feasible, *(p for p in points if p.plan is None and not p.violations)]


def _verdict(
    checked: Sequence[Point], feasible: Sequence[Point], found: Front, resolution: float
) -> Front:
    """The checked points in the light of what the solvers found."""
    curve, plans = found.lower_bound_curve, {point.plan for point in feasible}

    def bound(point: Point) -> Point:
        if point.plan is None:
            return _bound_pair(point, curve, resolution)
        return claims.certify(point, curve, resolution) if point.plan in plans else point

    points = tuple(bound(point) for point in checked)
    standing, slack = _standing(points, feasible), resolution + ROUNDING
    better = tuple(
        ours
        for ours in found
        if not any(
            p.cost <= ours.cost + slack and p.time_s <= ours.time_s + slack for p in standing
        )
    )
    indicators = _indicators(standing, found) if curve and standing and found.points else {}
    return replace(found, status="verified", points=points, better=better, indicators=indicators)


def _bound_pair(point: Point, curve: BoundCurve, resolution: float) -> Point:
    """A bare pair with its bound. It may have been rounded down, by up to the resolution."""
    for time_s in (point.time_s, point.time_s + resolution):
        bound = curve.at(time_s) if time_s >= 0 else math.inf
        if bound <= point.cost + resolution:
            return replace(point, cost_bound=min(bound, point.cost) if curve else None)
    if bound < math.inf:
        reason = f"impossible: no plan this fast costs less than {bound:.2f}"
        return replace(point, cost_bound=bound, violations=(reason,))
    if curve.time_bound == math.inf:
        return replace(point, violations=("impossible: the instance has no plan",))
    return replace(point, violations=(f"impossible: no plan takes under {curve.time_bound:.2f} s",))


def _indicators(standing: Sequence[Point], found: Front) -> dict[str, Any]:
    """The given front against the exact one, or else against the best that is not ruled out."""
    exact = found.status == "exact"
    given, known = pairs(standing), pairs(found)
    reference = known if exact else found.lower_bound_curve.corners()
    # Dominated points are left out of the box, so that adding one changes no indicator.
    box = box_around(pairs(claims.efficient(standing)), known, reference)
    distance = max(epsilon_distance(given, reference), 0.0)
    volume, most = hypervolume(given, box), hypervolume(reference, box)
    return {
        "reference": "exact front" if exact else "lower-bound curve",
        "epsilon_distance": distance if distance < math.inf else None,
        "hypervolume": volume,
        "reference_hypervolume": most,
        "hypervolume_ratio": min(volume / most, 1.0),
        "ideal_point": list(box.ideal),
        "reference_point": list(box.reference_point),
    }
