"""``serve_most``: which sites to leave out, found as the least unmet priority."""

import math
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from dlrp.bridge import schedule
from dlrp.bridge.record import Record
from dlrp.bridge.settings import DEFAULT_SECONDS
from dlrp.bridge.solvers import Solvers
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiled import Sum, Term, Variant
from dlrp.instances.variants.unmet import with_misses_allowed

CHOOSING_SHARE = 0.5
"""The most of a time limit that goes into choosing the sites."""

_MOST_UNITS = 10**7
_WHOLE_STEP = 0.9
"""The resolution of an objective whose values are whole: a bound this close settles it."""


def leave_out_least(solvers: Solvers, earlier: Front | None, budget: Budget) -> None:
    """Settle which sites the run serves, and give it a plan for them.

    A site with a ``miss_cost`` of its own stays, since every plan is free to miss it.
    """
    record = solvers.record
    required = {site.id for site in record.instance.sites if site.miss_cost is None}
    if not required:
        return
    budget.say("Finding the sites to serve")
    choice = _choice(record)
    resumed = choice.score(point.plan for point in earlier or () if point.plan is not None)
    choice.add(resumed)
    _run(choice, budget)
    record.failed |= choice.failed
    record.note(*choice.notes * choice.failed)
    if not (found := choice.front()).points:
        return
    # The earlier choice wins a tie, so that its proofs can be kept.
    best = min([*resumed, *found], key=lambda point: round(point.second, 6))
    skipped = [site for site in best.missed if site in required]
    if len(skipped) == len(record.instance.sites):
        return
    if skipped:
        record.run["largest_set_proven"] = found.status == "exact"
        record.leave_out(skipped)
        record.note(f"Left out so that the others can be served: {', '.join(skipped)}.")
        solvers.choose_formulations()
    assert best.plan is not None
    record.add(record.score([best.plan]))


def _choice(record: Record) -> Record:
    """The record of the run that chooses. It uses the solvers that know every rule."""
    settings = replace(
        record.settings,
        formulation=record.settings.formulation and "trips",
        algorithm=record.settings.algorithm and "memetic",
        objective="time",
        time_measure="total",
        solver="highs",
        resolution=None,
        free_choice=False,
    )
    variant = record.variant or Variant(floor=(0.0, 0.0))
    second = _unmet_priority(record.instance)
    variant = replace(variant, second=second, built_in="unmet", floor=(variant.floor[0], 0.0))
    choice = Record(with_misses_allowed(record.instance, "unmet"), settings, variant=variant)
    choice.resolution = choice.resolution._replace(time_s=_WHOLE_STEP)
    return choice


def _unmet_priority(instance: Instance) -> Sum:
    """In units of which each priority is a whole number, so that no two sums tie by rounding."""
    numbered = enumerate(instance.sites, len(instance.hospitals))
    priorities = {number: site.priority for number, site in numbered if site.miss_cost is None}
    least = min(priorities.values())
    ratios = {Fraction(p / least).limit_denominator(_MOST_UNITS) for p in priorities.values()}
    unit = least / min(math.lcm(*(ratio.denominator for ratio in ratios)), _MOST_UNITS)
    unit = min(max(unit, sum(priorities.values()) / _MOST_UNITS), least)
    weights = {number: round(priority / unit) for number, priority in priorities.items()}
    terms = (Term("visit", -float(weight), number) for number, weight in weights.items())
    return Sum(tuple(terms), float(sum(weights.values())))


def _run(choice: Record, budget: Budget) -> None:
    """Until the least is known. Which plan is the cheapest for it is for the main run to find."""
    seconds = CHOOSING_SHARE * budget.remaining
    if not choice.settings.formulation and not choice.settings.generations:
        seconds = min(seconds, max(DEFAULT_SECONDS["heuristic"], len(choice.instance.sites) / 5))
    choosing = budget.part(seconds)

    def stop_if_settled() -> None:
        if _serves_all(choice.points) or choice.front().status == "exact":
            choosing.stop()

    choice.on_change = stop_if_settled
    stop_if_settled()
    with closing(Solvers(choice)) as solvers:
        schedule.run(solvers, choosing)


def _serves_all(points: list[Point]) -> bool:
    return any(point.second < _WHOLE_STEP / 2 for point in points)
