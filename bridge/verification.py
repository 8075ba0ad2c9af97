"""``verify``: any solver's front, re-scored, checked against the rules and bounded."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dlrp.bridge import schedule
from dlrp.bridge.arguments import (
    FrontSource,
    InstanceSource,
    as_front,
    as_instance,
    by_time,
    files_among,
    require_flags,
)
from dlrp.bridge.certifying import check_certificate, supervise_and_certify
from dlrp.bridge.indicators import box_around, epsilon_distance, hypervolume, pairs
from dlrp.bridge.provenance import settings_for
from dlrp.bridge.record import Record
from dlrp.bridge.settings import settle
from dlrp.bridge.solvers import Solvers
from dlrp.bridge.supervisor import Listeners
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed
from dlrp.instances.io.checksum import sealed
from dlrp.instances.io.output import PathLike
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results import claims
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.instances.variants.sources import VariantSource

SWAPPED = (
    "The columns seem to be swapped, since the points fit the other way round. Cost comes first, "
    "and then time in seconds."
)


def verify(
    instance: InstanceSource,
    front: FrontSource,
    *,
    check_only: bool = False,
    reference: FrontSource | None = None,
    time_measure: TimeMeasure | None = None,
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    resolution: float | Resolution | None = None,
    skip_unreachable: bool = False,
    serve_most: bool = False,
    certificate: PathLike | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    force: bool = False,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Front:
    """Check each point of a front and bound its gap. No claim of the given front is trusted.

    ``front`` is a ``Front``, a file, or a list of plans or of (cost, time) pairs. The result holds
    its points in their order, each with its plan's true cost and time, its ``violations`` and its
    ``cost_bound``. ``better`` holds plans that no given point matches, and ``indicators`` measure
    the front as a whole.

    The search for bounds takes up to ``time_limit``, 60 s by default. ``check_only`` leaves it out.
    So does a ``reference``, a saved front whose proof is reused, unless a time limit or a
    ``certificate`` is given. ``serve_most`` accepts the front's choice of sites to skip.
    ``time_measure`` and ``versus`` are by default the front's own. A front that was solved with a
    ``variant`` needs it here too. The other options and the errors are those of ``solve``.
    """
    require_flags(
        check_only=check_only, skip_unreachable=skip_unreachable, serve_most=serve_most, force=force
    )
    if check_only and certificate is not None:
        raise InputError("a check alone looks for no bounds, so it has no certificate")
    listeners = Listeners(on_notice, on_progress, on_front)
    settings = settle(
        time_measure=time_measure,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        resolution=resolution,
        variant=variant,
        versus=versus,
    )
    instance = as_instance(instance, accept, hidden)
    given = as_front(front, instance, hidden)
    settings = settings_for([given], settings, time_measure)
    check_certificate(certificate, instance, settings, files_among(front, reference), force)
    record = Record(
        instance,
        settings,
        may_skip=instance.index if skip_unreachable else () if serve_most else given.skipped,
        skip=given.skipped if serve_most else (),
        check_only=bool(check_only),
        skip_unreachable=bool(skip_unreachable),
        serve_most=bool(serve_most),
    )
    checked = Checked(record, given)
    record.add(checked.feasible)
    record.note(*checked.notes, *_on_skipped(given, record, serve_most))
    reused = reference is not None and take_reference(record, as_front(reference, instance, hidden))

    def present(found: Front) -> Front:
        return replace(checked.verdict(found), run={**found.run, "method": "verify"})

    if check_only or (reused and time_limit is None and certificate is None):
        return sealed(present(record.front("finished")))
    return bound(record, [checked], listeners, present, certificate)


class Checked:
    """A given front as the evaluator sees it, stripped of every claim."""

    def __init__(self, record: Record, given: Front) -> None:
        self._versus = record.variant.versus if record.variant else None
        if given.versus == "variant" != self._versus:
            raise InputError(
                "the front's second objective is a variant's own; give that with --variant "
                "(variant= in Python)"
            )
        given = given if self._versus else by_time(given)
        _require_content(given)
        self._record, self._objective = record, given.objective
        plans = [None if point.plan is None else _without_idling(point.plan) for point in given]
        self.feasible: list[Point] = []
        self.points = [self._check(point, plan) for point, plan in zip(given, plans, strict=True)]
        self.notes = [] if given.points else ["The front has no point to check."]
        if any(
            true.violations
            and math.isclose(stated.cost, true.time_s, abs_tol=claims.RESOLUTION)
            and math.isclose(stated.time_s, true.cost, abs_tol=claims.RESOLUTION)
            for stated, true in zip(given, self.points, strict=True)
        ):
            self.notes.append(SWAPPED)
        if tidied := sum(plan != point.plan for point, plan in zip(given, plans, strict=True)):
            self.notes.append(
                f"Idle drones and empty trips were dropped from {tidied} of the plans."
            )

    def _check(self, point: Point, plan: Plan | None) -> Point:
        """The point as it truly is. A feasible plan also goes into ``feasible``."""
        record = self._record
        if plan is None:
            return self._pair(point.cost, point.second)
        measure = record.settings.time_measure
        true = claims.examine(record.instance, plan, measure, record.variant, point.variables)
        self.feasible += [] if true.violations else [true]
        violations = list(true.violations)
        # Two decimals are true enough, unless they are all that a cost has. A coarse resolution
        # speeds up the proof, and is no licence to misreport.
        noise = min(1e-9 * abs(true.cost), record.resolution.cost)
        money = max(
            min(claims.RESOLUTION, 1e-3 * abs(true.cost)), noise, ROUNDING * (not true.cost)
        )
        asked = Resolution.of(record.settings.resolution or math.inf)
        for name, stated, value, tolerance in (
            ("cost", point.cost, true.cost, min(money, asked.cost)),
            ("time", point.time_s, true.time_s, min(claims.RESOLUTION, asked.time_s)),
            ("value", point.value, true.value, min(claims.RESOLUTION, asked.time_s)),
        ):
            if stated is not None and value is not None and abs(stated - value) > tolerance:
                violations.append(
                    f"untrue {name}: stated as {stated:.10g}, the plan gives {value:.10g}"
                )
        if point.missed and set(point.missed) != set(true.missed):
            violations.append(f"untrue missed: the plan leaves out {listed(true.missed) or 'none'}")
        return replace(true, checked=True, violations=tuple(violations))

    def _pair(self, cost: float, second: float) -> Point:
        """A point with no plan. Its second number is whatever the second objective is."""
        if self._versus:
            return Point(cost, math.nan, checked=False, value=second)
        return Point(cost, second, checked=False)

    def standing(self, points: Sequence[Point]) -> list[Point]:
        """Those of the points that count towards the front: feasible plans, and possible pairs."""
        return [point for point in points if not _is_broken(point)]

    def verdict(self, found: Front) -> Front:
        """The points in the light of what the solvers found."""
        record = self._record
        curve, resolution = found.lower_bound_curve, record.resolution
        curve = BoundCurve(curve.steps, record.variant.floor) if record.variant else curve
        rounding = record.settings.resolution

        def bounded(point: Point) -> Point:
            if point.plan is None:
                cents = max(resolution.cost, min(claims.RESOLUTION, 1e-3 * abs(point.cost)))
                return _bound_pair(
                    point, curve, Resolution.of(rounding or resolution._replace(cost=cents))
                )
            return point if _is_broken(point) else claims.certify(point, curve, resolution)

        points = tuple(map(bounded, self.points))
        standing, money, seconds = (
            self.standing(points),
            resolution.cost * (1 + 1e-7),
            resolution.time_s + ROUNDING,
        )
        better = tuple(
            ours
            for ours in found
            if not any(
                p.cost <= ours.cost + money and p.second <= ours.second + seconds for p in standing
            )
        )
        measured = (
            _indicators(standing, found, resolution) if curve and standing and found.points else {}
        )
        bare = [point for point in points if point.plan is None]
        turned = (bounded(self._pair(point.second, point.cost)) for point in bare)
        swapped = any(p.violations for p in bare) and not any(p.violations for p in turned)
        swapped &= 2 * len(standing) < len(points)  # a few slips among sound pairs are no swap
        return replace(
            found,
            notes=(*found.notes, SWAPPED) if swapped else found.notes,
            status="verified",
            objective=self._objective,
            points=points,
            better=better,
            indicators=measured,
        )


def take_reference(record: Record, reference: Front) -> bool:
    """Add a saved front's plans to the record, and its proof if that holds. Returns whether so."""
    if reference.status == "relaxed":
        raise InputError("the reference is the front of a relaxed model, which holds no plans")
    held = (*reference.points, *reference.better)
    record.add(record.score(point.plan for point in held if point.plan is not None))
    reason = record.mismatch(reference)
    if reason or not reference.lower_bound_curve:
        record.note(f"The reference gives no proof to reuse: {reason or 'it has no bounds'}.")
    else:
        record.inherit(reference.lower_bound_curve, "the reference, which was reused")
    return bool(record.run["inherited_proofs"])


def bound(
    record: Record,
    fronts: Sequence[Checked],
    listeners: Listeners,
    present: Callable[[Front], Front],
    certificate: PathLike | None = None,
) -> Front:
    """Solve the record's instance, concentrating on the times of these fronts."""
    times = {point.second for front in fronts for point in front.standing(front.points)}
    solvers = Solvers(record, sorted(times))
    work = partial(schedule.run, solvers)
    return supervise_and_certify(solvers, work, listeners, present, certificate, sorted(times))


def _on_skipped(given: Front, record: Record, serve_most: bool) -> Iterator[str]:
    if serve_most and given.skipped:
        yield (
            f"Accepted as skipped: {', '.join(given.skipped)}. Bounds and proofs concern the "
            "served sites, and say nothing of whether more could be served."
        )
    elif wrongly := ", ".join(site for site in given.skipped if site not in record.skipped):
        yield f"Skipped, but not shown to be unreachable: {wrongly}. --serve-most accepts that."


def _require_content(front: Front) -> None:
    faults = [
        f"point {number} has neither a plan nor a finite cost and time_s"
        for number, point in enumerate(front, 1)
        if point.plan is None and not (math.isfinite(point.cost) and math.isfinite(point.second))
    ]
    if faults:
        raise InputError(*faults)


def _is_broken(point: Point) -> bool:
    """A plan that was merely misreported still counts, at its true values."""
    return any(point.plan is None or not fault.startswith("untrue") for fault in point.violations)


def _without_idling(plan: Plan) -> Plan:
    """Other solvers list every vehicle, used or not."""
    duties = (replace(duty, trips=tuple(filter(None, duty.trips))) for duty in plan)
    return Plan(tuple(duty for duty in duties if duty.trips))


def _bound_pair(point: Point, curve: BoundCurve, rounding: Resolution) -> Point:
    """A bare pair with its bound. It may have been rounded down, by so much."""
    for time_s in (point.second, point.second + rounding.time_s):
        bound = curve.at(time_s) if time_s >= curve.floor[1] else math.inf
        if bound <= point.cost + rounding.cost:
            return replace(point, cost_bound=min(bound, point.cost) if curve else None)
    if bound < math.inf:
        which = "this fast" if point.value is None else "of this value"
        reason = f"impossible: no plan {which} costs less than {bound:.8g}"
        return replace(point, cost_bound=bound, violations=(reason,))
    if curve.time_bound == math.inf:
        return replace(point, violations=("impossible: the instance has no plan",))
    least = f"{curve.time_bound:.2f}"
    never = f"takes under {least} s" if point.value is None else f"has a value under {least}"
    return replace(point, violations=(f"impossible: no plan {never}",))


def _indicators(standing: Sequence[Point], found: Front, resolution: Resolution) -> dict[str, Any]:
    """The given front against the exact one, or else against the best that is not ruled out."""
    exact = found.status == "exact"
    given, known = pairs(standing), pairs(found)
    reference = known if exact else found.lower_bound_curve.corners()
    # Dominated points are left out of the box, so that adding one changes no indicator.
    box = box_around(
        pairs(claims.efficient(standing, resolution)),
        known,
        bounds=reference,
        resolution=resolution,
    )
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
