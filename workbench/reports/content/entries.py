"""A point as a report shows it: flown again by the evaluator, with a verdict in a word or two."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.evaluator import Evaluation, evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.results.claims import RESOLUTION, examine
from dlrp.instances.results.front import Front, Point
from dlrp.instances.variants.compiled import Variant
from dlrp.reports.content.second import Second
from dlrp.reports.content.trips import Trip, trips_of

ROUNDED = 1e-3
"""The share by which a file's objective may be off through rounding alone."""


class Rules(NamedTuple):
    """What a front's plans are judged by.

    A front whose variant is not at hand is taken ``as_saved``: with its own costs and values.
    """

    instance: Instance
    second: Second
    variant: Variant | None
    as_saved: bool


@dataclass(frozen=True)
class Entry:
    """A point's number from 1, the point as given, and the point as shown.

    An ``edited`` model is the judge of its own objectives, so its points keep their values.
    ``doubted`` says that nothing vouches for the claims of the point's front.
    """

    number: int
    given: Point
    point: Point
    evaluation: Evaluation | None = None
    trips: tuple[Trip, ...] = ()
    edited: bool = False
    relaxed: bool = False
    doubted: bool = False

    @property
    def flown(self) -> Evaluation:
        """The evaluation, for outputs that are nothing without one."""
        if self.evaluation is None:
            raise NoPlanError(f"point {self.number} has no plan, so it has no flights")
        return self.evaluation

    @property
    def sound(self) -> bool:
        """Whether it has a plan that keeps every rule."""
        rejected = any(fault.startswith("variant") for fault in self.faults)
        return self.evaluation is not None and self.evaluation.feasible and not rejected

    @property
    def faults(self) -> tuple[str, ...]:
        """The rules that it breaks, and any objective that its file misstated."""
        return self.point.violations

    @property
    def verdict(self) -> str:
        """What is known of the point."""
        if self.evaluation is None:
            if self.faults:
                return "not a plan" if self.point.legs else "impossible"
            return "relaxed" if self.relaxed else "unchecked"
        if self.faults:
            return "untrue claim" if self.sound and not self.edited else "breaks a rule"
        if self.point.proven:
            return "proven as edited" if self.edited else "proven"
        return "claim unchecked" if self.doubted and self.given.proven else "feasible"

    def claiming(self, cost_bound: float | None, *, proven: bool) -> "Entry":
        """The entry with other claims."""
        return replace(self, point=replace(self.point, cost_bound=cost_bound, proven=proven))

    def in_doubt(self) -> "Entry":
        """The entry without its claims. That a bare pair is impossible is one of them."""
        bare = self.evaluation is None and not self.point.legs
        point = replace(self.point, violations=()) if bare else self.point
        return replace(self, point=point, doubted=True).claiming(None, proven=False)

    def misfit(self) -> str:
        """Why the plan seems to be made for another instance; empty if it does not."""
        strangers = [str(fault) for fault in self.flown.violations if fault.rule == 1]
        reasons = [text for text in strangers if text not in self.given.violations]
        reasons += _misstated(self.given, self.point, self.flown)
        return f"point {self.number}: {reasons[0]}" if reasons else ""


def fly(rules: Rules, front: Front, given: Point, number: int) -> Entry:
    """The entry of one of the front's points."""
    instance, second, variant, as_saved = rules
    measure, claimed = second.measure, given if second.versus else replace(given, value=None)
    edited = bool(front.run.get("edited"))
    stated = math.isfinite(claimed.cost + claimed.second)
    if given.plan is None:
        if not stated:
            raise InputError(f"point {number} has neither a plan nor a cost and a time")
        relaxed = front.status == "relaxed" or bool(given.shares)
        return Entry(number, given, claimed, edited=edited, relaxed=relaxed)
    result = evaluate(instance, given.plan, measure)
    point = replace(claimed, returns_s=result.returns_s, missed=result.missed)
    faults = [str(violation) for violation in result.violations]
    if edited and stated:
        faults += given.violations
    else:
        point = replace(point, time_s=result.time_s)
        if variant:
            true = examine(instance, given.plan, measure, variant, given.variables)
            point = replace(point, cost=true.cost, value=true.value, variables=true.variables)
            faults += true.violations
        elif as_saved:
            if not stated:
                raise InputError(f"point {number} lacks its cost or value; give its --variant")
            faults += [text for text in given.violations if text.startswith("variant")]
        else:
            point = replace(point, cost=result.cost)
        # verify puts the true values in place of untrue ones, so only its words tell of them.
        faults += [text for text in given.violations if text.startswith("untrue")]
        faults += _misstated(given, point, result)
    point = replace(point, violations=tuple(dict.fromkeys(faults)))
    entry = Entry(number, given, point, result, trips_of(instance, result, measure), edited)
    drifted = abs(given.cost - point.cost) > cost_step(max(abs(point.cost), result.cost))
    drifted |= abs(claimed.second - point.second) > RESOLUTION
    return entry.claiming(None, proven=False) if faults or drifted else entry


def cost_step(cost: float) -> float:
    """The difference that counts in a cost of this size, be it in millions or in small coins."""
    return min(max(RESOLUTION, 1e-8 * abs(cost)), 1e-4 * abs(cost))


def _misstated(given: Point, point: Point, flown: Evaluation) -> list[str]:
    # A variant's rewards may cancel the cost, and what is left is no measure of its rounding.
    objectives = [
        ("cost", given.cost, point.cost, ROUNDED * max(abs(point.cost), flown.cost)),
        ("time", given.time_s, point.time_s, ROUNDED * abs(point.time_s) + RESOLUTION),
    ]
    if given.value is not None and point.value is not None:
        objectives += [("value", given.value, point.value, ROUNDED * abs(point.value) + RESOLUTION)]
    return [
        f"its {name} is stated as {stated:.8g}, and the plan gives {true:.8g}"
        for name, stated, true, rounding in objectives
        if abs(stated - true) > rounding
    ]
