"""From fronts to their view: what a report takes from a file, and what it does not.

Each plan is flown again by the evaluator. Proofs are repeated only from a front that fits its
checksum and this instance, and that no plan in the report disproves.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import TYPE_CHECKING

from dlrp.bridge.provenance import of_other_airspace
from dlrp.bridge.remedies import sentence
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import is_number
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import changed
from dlrp.instances.results.claims import RESOLUTION, Resolution, contradicts
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.reports.content.entries import Entry, Rules, cost_step, fly
from dlrp.reports.content.judging import of_other_variant, problem_of, rules_of
from dlrp.reports.content.view import Series, View
from dlrp.text import status_words

if TYPE_CHECKING:
    from dlrp.instances.variants import VariantSource

Fronts = Front | Sequence[Front] | Mapping[str, Front]


def prepare(
    instance: Instance,
    fronts: Fronts,
    cost_weight: float,
    point: Point | None,
    variant: "VariantSource" = None,
) -> View:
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
    numbers, (second, rules) = count(1), rules_of(instance, served, labelled, variant)
    flown = {
        label: [fly(rules[label], front, p, next(numbers)) for p in (*front, *front.better)]
        for label, front in labelled.items()
    }
    problems = {label: problem_of(front, rules[label]) for label, front in labelled.items()}
    curve, notes, statuses, several = BoundCurve(), [], {}, len(labelled) > 1
    for label, front in labelled.items():
        recorded, judged = front.run.get("instance_hash"), rules[label]
        hashes = (each.fingerprint for each in (instance, served, judged.instance))
        same = recorded in hashes if recorded else None
        _require_own(instance, label, front, flown[label], same, judged)
        own, edited = _curve(front), bool(front.run.get("edited"))
        rivals = [e for name in flown if problems[name] == problems[label] for e in flown[name]]
        doubts = {
            "it was solved on other data": same is False,
            "it has no checksum": "checksum" not in front.run,
            "it has been changed since it was written": changed(front),
            "it was not solved under this variant": of_other_variant(front, judged),
            "an earlier release flew otherwise around its zones": of_other_airspace(front, served),
            "they hold for another time measure": front.time_measure != second.measure,
            "a plan here beats its bound": not edited and _beaten(own, rivals),
        }
        why = next(filter(doubts.get, doubts), "")
        statuses[label] = status_words(front.status, second.aim(front.objective))
        if why and (own or _claims_anything(front)):
            statuses[label] = f"{front.status} by its own account, unchecked"
            notes.append(
                f"The claims of {label} are unchecked, and its bounds are left out: {why}."
            )
            flown[label] = [entry.in_doubt() for entry in flown[label]]
        elif not (edited and several) and len(set(problems.values())) == 1:
            curve |= own  # the bounds of an edited model, or under a variant, hold for it alone
        statuses[label] += _conditions(front, judged)
        remarks = _remarks(front, instance, trusted=not why)
        notes += [f"{label}: {remark}" if several else remark for remark in remarks]
    series = []
    for label, front in labelled.items():
        entries = tuple(_bounded(entry, curve) for entry in flown[label])
        series.append(Series(label, statuses[label], entries[: len(front)], front))
        if front.better:
            name = f"better than {label}" if several else "better plans"
            series.append(Series(name, "found by verify", entries[len(front) :], front))
    if left_out:
        notes.append(f"Left out, and in none of the plans: {', '.join(left_out)}.")
    return View(instance, tuple(series), curve, left_out, tuple(notes), second, cost_weight, point)


def _beaten(curve: BoundCurve, entries: list[Entry]) -> bool:
    """Whether one of these plans disproves the curve."""
    in_hand = [entry for entry in entries if entry.sound and not entry.edited]
    sizes = (max(abs(entry.point.cost), entry.flown.cost) for entry in in_hand)
    step = Resolution(cost_step(min(filter(None, sizes), default=0.0)))
    return contradicts([entry.point for entry in in_hand], curve, step)


def _conditions(front: Front, rules: Rules) -> str:
    """The end of a status, for a front that is not of the standard problem."""
    if front.run.get("edited") and front.status != "relaxed":
        return ", for an edited model and with its own costs and times"
    if rules.as_saved:
        names = ", ".join(signature.name for signature in front.variants) or "a variant"
        return f", under {names} and with its figures as they were saved"
    if rules.variant and rules.variant.signatures:
        return f", under {', '.join(signature.name for signature in rules.variant.signatures)}"
    return ""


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


def _claims_anything(front: Front) -> bool:
    """Whether the front says more than that these are some plans."""
    proven = any(point.proven for point in (*front, *front.better))
    return proven or front.status not in ("heuristic", "unknown")


def _remarks(front: Front, instance: Instance, *, trusted: bool) -> Iterator[str]:
    """What the front says in words."""
    yield from (note if trusted else f"Unchecked: {note}" for note in front.notes)
    for remedy in front.remedies if trusted else ():
        yield f"A way to a plan: {sentence(remedy, instance.start_time)}"
    if (accepted := front.run.get("accepted")) and isinstance(accepted, list | tuple):
        yield f"Doubts about the instance that were accepted: {', '.join(map(str, accepted))}."


def _bounded(entry: Entry, curve: BoundCurve) -> Entry:
    """The entry with the pooled bound, which gives a heuristic's points their gaps."""
    point, bound = entry.point, curve.at(entry.point.second)
    says_something = curve.floor[0] < bound <= point.cost + cost_step(point.cost)
    if entry.faults or entry.edited or not says_something:
        return entry
    own = -math.inf if point.cost_bound is None else point.cost_bound
    return entry.claiming(max(min(bound, point.cost), own), proven=point.proven)


def _require_own(
    instance: Instance,
    label: str,
    front: Front,
    entries: list[Entry],
    same: bool | None,
    rules: Rules,
) -> None:
    """Refuse a front of another instance. ``same`` is what its hash says, if it has one."""
    misfits = [entry.misfit() for entry in entries if entry.evaluation is not None]
    if any(misfits) and front.variants and of_other_variant(front, rules):
        raise InputError(
            f"{label} was solved under another variant: {next(filter(None, misfits))}. Leave out "
            "--variant to draw it as it was saved, or score its plans with dlrp verify."
        )
    # Values that are taken as they stand cannot show whether plans fit, so the hash alone decides.
    taken = front.run.get("edited") or rules.as_saved
    if same is False and (not misfits or any(misfits) or taken):
        reason = next(filter(None, misfits), "it records the hash of other data")
    elif same is None and misfits and all(misfits):
        reason = misfits[0]
    else:
        return
    raise InputError(
        f"{label} (solved for {front.instance}) is not a front of {instance.name} as read here: "
        f"{reason}. Read the instance as it was solved, with the same --set options and variant, "
        "or score the plans on this one with dlrp verify and report its output."
    )


def _curve(front: Front) -> BoundCurve:
    """The front's curve or, for a file that has none, the one that its claims amount to."""
    if front.lower_bound_curve:
        return front.lower_bound_curve
    points = [point for point in front.points if math.isfinite(point.cost + point.second)]
    steps = [(point.second, point.cost_bound) for point in points if point.cost_bound is not None]
    if points and front.status == "exact" and front.objective == "both":
        points.sort(key=lambda point: point.cost)
        until = [math.inf, *(point.second - RESOLUTION for point in points)]
        costs = [*(point.cost - cost_step(point.cost) for point in points), math.inf]
        steps += zip(until, costs, strict=True)
    if front.variants or any(min(point.cost, point.second) < 0 for point in points):
        return BoundCurve(steps, (-math.inf, -math.inf))
    return BoundCurve(steps)
