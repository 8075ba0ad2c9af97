"""The one view of some fronts that every output is drawn from.

Each plan is flown again by the evaluator, so no figure in a report rests on a file's word. Proofs
are repeated as given, unless the instance or the file has changed, or a plan disproves them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from dlrp.bridge.provenance import changed, mismatch, time_measure_of
from dlrp.bridge.remedies import sentence
from dlrp.instances import without_sites
from dlrp.instances.errors import InputError, NoPlanError, require_type
from dlrp.instances.evaluator import Evaluation, evaluate
from dlrp.instances.fields import is_number
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution, contradicts
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.reports.content.positions import Positions
from dlrp.reports.content.trips import Trip, trips_of
from dlrp.reports.content.units import Units
from dlrp.text import status_words

Fronts = Front | Sequence[Front] | Mapping[str, Front]

ROUNDED = 1e-3
"""The share by which a file's objective may be off through rounding alone."""


@dataclass(frozen=True)
class Entry:
    """A point as shown: its number from 1, the point as given, and as the evaluator sees it."""

    number: int
    given: Point
    point: Point
    evaluation: Evaluation | None = None
    trips: tuple[Trip, ...] = ()

    @property
    def flown(self) -> Evaluation:
        """The evaluation, for outputs that are nothing without one."""
        if self.evaluation is None:
            raise NoPlanError(f"point {self.number} has no plan, so it has no flights")
        return self.evaluation

    @property
    def sound(self) -> bool:
        """Whether it has a plan that keeps every rule."""
        return self.evaluation is not None and self.evaluation.feasible

    @property
    def faults(self) -> tuple[str, ...]:
        """The rules that it breaks, and any objective that its file misstated."""
        untrue = (text for text in self.given.violations if text.startswith("untrue"))
        return tuple(dict.fromkeys((*self.point.violations, *untrue, *_misstated(self))))

    @property
    def verdict(self) -> str:
        """What is known of the point, in a word or two."""
        if self.evaluation is not None and not self.sound:
            return "breaks a rule"
        if self.evaluation is None and self.point.violations:
            return "not a plan" if self.point.legs else "impossible"
        if self.evaluation is None:
            return "unchecked"
        return "proven" if self.point.proven else "feasible"


@dataclass(frozen=True)
class Series:
    """The points of one front, or the better ones from ``verify``, and its status in words."""

    label: str
    status: str
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class View:
    """An instance with its fronts, the bound that they prove together, and the point to show."""

    instance: Instance
    series: tuple[Series, ...]
    curve: BoundCurve
    skipped: tuple[str, ...]
    notes: tuple[str, ...]
    time_measure: TimeMeasure
    cost_weight: float
    asked: Point | None

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """Every point, in the order of their numbers."""
        return tuple(entry for series in self.series for entry in series.entries)

    @cached_property
    def positions(self) -> Positions:
        """Where each place is drawn."""
        return Positions(self.instance)

    @cached_property
    def units(self) -> Units:
        """How figures are written."""
        return Units.of(self.instance, [entry.point for entry in self.entries], ",")

    def summary(self, entry: Entry) -> dict[str, str]:
        """The entry's figures by their headings, the two objectives first."""
        return self.units.summary(entry.point, self.time_measure)

    def compromise(self, cost_weight: float) -> Entry | None:
        """The eq. 37 choice on the first front that has a feasible plan, or else any point."""
        groups = [[entry for entry in series.entries if entry.sound] for series in self.series]
        entries = next((group for group in groups if group), list(self.entries))
        if not entries:
            return None
        points = tuple(entry.point for entry in entries)
        best = Front(self.instance.name, "heuristic", points).compromise(cost_weight)
        return next(entry for entry in entries if entry.point is best)

    @cached_property
    def shown(self) -> Entry | None:
        """The point that was asked for, or else the eq. 37 choice."""
        if self.asked is None:
            return self.compromise(self.cost_weight)
        matches = [entry for entry in self.entries if entry.given is self.asked]
        matches += [entry for entry in self.entries if entry.given == self.asked]
        if not matches:
            raise InputError("the point to show is on none of the fronts")
        return matches[0]

    def require_shown(self) -> Entry:
        """The point shown, for outputs that are nothing without one."""
        if self.shown is None:
            raise NoPlanError(
                f"the front of {self.instance.name} has no point: {self.series[0].status}"
            )
        return self.shown


def prepare(instance: Instance, fronts: Fronts, cost_weight: float, point: Point | None) -> View:
    """Check that the fronts belong to the instance, fly their plans and pool their bounds."""
    require_type("instance", instance, Instance)
    if point is not None:
        require_type("point", point, Point)
    if not (is_number(cost_weight) and 0 <= cost_weight <= 1):
        raise InputError(f"the cost weight is {cost_weight!r}; it must be from 0 to 1")
    labelled = _labelled(fronts)
    skipped = {frozenset(front.skipped) for front in labelled.values()}
    if len(skipped) > 1:
        raise InputError("these fronts skip different sites, so they cannot be compared")
    left_out = tuple(site.id for site in instance.sites if site.id in min(skipped))
    served = without_sites(instance, left_out) if left_out else instance
    numbers, measure = count(1), time_measure_of(labelled.values(), None)
    flown = {
        label: [_fly(served, given, next(numbers), measure) for given in (*front, *front.better)]
        for label, front in labelled.items()
    }
    in_hand = [entry.point for entries in flown.values() for entry in entries if entry.sound]
    step = Resolution(_cost_step(min((point.cost for point in in_hand), default=0.0)))
    curve, notes, statuses = BoundCurve(), [], {}
    for label, front in labelled.items():
        recorded = front.run.get("instance_hash")
        same = recorded in (instance.fingerprint, served.fingerprint) if recorded else None
        _require_own(instance, label, front, flown[label], same)
        own = _curve(front)
        notes += [f"{label}: {note}" if len(labelled) > 1 else note for note in front.notes]
        if front.remedies and not mismatch(front, served, measure):
            ways = (sentence(remedy, instance.start_time) for remedy in front.remedies)
            notes += [f"A way to a plan: {way}" for way in ways]
        doubts = {
            "it was solved on other data": same is False,
            "it has been changed since it was written": changed(front),
            "they hold for another time measure": front.time_measure != measure,
            "they hold for an edited model only": front.run.get("edited") and len(labelled) > 1,
            "a plan here beats its bound": contradicts(in_hand, own, step),
        }
        statuses[label] = status_words(front.status, front.objective)
        if own and (why := next(filter(doubts.get, doubts), "")):
            statuses[label] = f"{front.status} by its own account"
            notes.append(f"The proofs and bounds of {label} are left out: {why}.")
            flown[label] = [_claiming(entry, None, proven=False) for entry in flown[label]]
        else:
            curve |= own
    series = []
    for label, front in labelled.items():
        entries = tuple(_bounded(entry, curve) for entry in flown[label])
        series.append(Series(label, statuses[label], entries[: len(front)]))
        if front.better:
            name = f"better than {label}" if len(labelled) > 1 else "better plans"
            series.append(Series(name, "found by verify", entries[len(front) :]))
    if left_out:
        notes.append(f"Left out, and in none of the plans: {', '.join(left_out)}.")
    return View(instance, tuple(series), curve, left_out, tuple(notes), measure, cost_weight, point)


def _labelled(fronts: Fronts) -> dict[str, Front]:
    given = list(fronts.values()) if isinstance(fronts, Mapping) else fronts
    given = list(given) if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]
    if not given or not all(isinstance(front, Front) for front in given):
        raise InputError("a report needs a front, or a list or dict of fronts")
    if isinstance(fronts, Mapping):
        return {str(label): front for label, front in fronts.items()}
    names = [f"{front.status} front" for front in given]
    return {
        name if names.count(name) == 1 else f"{name} {number}": front
        for number, (name, front) in enumerate(zip(names, given, strict=True), 1)
    }


def _cost_step(cost: float) -> float:
    """The difference that counts in a cost of this size, be it in millions or in small coins."""
    return min(max(RESOLUTION, 1e-8 * cost), 1e-4 * cost)


def _fly(instance: Instance, given: Point, number: int, measure: TimeMeasure) -> Entry:
    if given.plan is None:
        if not math.isfinite(given.cost + given.time_s):
            raise InputError(f"point {number} has neither a plan nor a cost and a time")
        return Entry(number, given, given)
    result = evaluate(instance, given.plan, measure)
    faults = tuple(str(violation) for violation in result.violations)
    point = replace(given, cost=result.cost, time_s=result.time_s, violations=faults)
    point = replace(point, returns_s=result.returns_s)
    entry = Entry(number, given, point, result, trips_of(instance, result))
    drifted = abs(given.cost - result.cost) > _cost_step(result.cost)
    drifted |= abs(given.time_s - result.time_s) > RESOLUTION
    return _claiming(entry, None, proven=False) if faults or drifted else entry


def _claiming(entry: Entry, cost_bound: float | None, *, proven: bool) -> Entry:
    return replace(entry, point=replace(entry.point, cost_bound=cost_bound, proven=proven))


def _bounded(entry: Entry, curve: BoundCurve) -> Entry:
    """The entry with the pooled bound, which gives a heuristic's points their gaps."""
    point, bound = entry.point, curve.at(entry.point.time_s)
    if point.violations or not 0 < bound <= point.cost + _cost_step(point.cost):
        return entry
    return _claiming(entry, max(min(bound, point.cost), point.cost_bound or 0), proven=point.proven)


def _require_own(
    instance: Instance, label: str, front: Front, entries: list[Entry], same: bool | None
) -> None:
    """Refuse a front of another instance. ``same`` is what its hash says, if it has one."""
    misfits = [_misfit(entry) for entry in entries if entry.evaluation is not None]
    if same is False and (not misfits or any(misfits)):
        reason = next(filter(None, misfits), "it records the hash of other data")
    elif same is None and misfits and all(misfits):
        reason = misfits[0]
    else:
        return
    raise InputError(
        f"{label} (solved for {front.instance}) is not a front of {instance.name} as read here: "
        f"{reason}. Read the instance as it was solved, with the same --set options, or score the "
        "plans on this one with dlrp verify and report its output."
    )


def _misfit(entry: Entry) -> str:
    """Why the entry's plan seems to be made for another instance; empty if it does not."""
    strangers = [str(fault) for fault in entry.flown.violations if fault.rule == 1]
    reasons = [text for text in strangers if text not in entry.given.violations]
    return next((f"point {entry.number}: {text}" for text in (*reasons, *_misstated(entry))), "")


def _misstated(entry: Entry) -> list[str]:
    given, point = entry.given, entry.point
    objectives = ("cost", given.cost, point.cost), ("time", given.time_s, point.time_s)
    return [
        f"its {name} is stated as {stated:.8g}, and the plan gives {true:.8g}"
        for name, stated, true in objectives
        if abs(stated - true) > ROUNDED * true + (RESOLUTION if name == "time" else 0)
    ]


def _curve(front: Front) -> BoundCurve:
    """The front's curve or, for a file that has none, the one that its claims amount to."""
    if front.lower_bound_curve:
        return front.lower_bound_curve
    points = [point for point in front.points if math.isfinite(point.cost + point.time_s)]
    steps = [(point.time_s, point.cost_bound) for point in points if point.cost_bound is not None]
    if points and front.status == "exact" and front.objective == "both":
        points.sort(key=lambda point: point.cost)
        until = [math.inf, *(point.time_s - RESOLUTION for point in points)]
        costs = [*(point.cost - _cost_step(point.cost) for point in points), math.inf]
        steps += zip(until, costs, strict=True)
    return BoundCurve(steps)
