"""Which problem each front of a report answers, and so by which rules its plans are judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from dlrp.bridge.provenance import time_measure_of
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front
from dlrp.instances.variants import Variant, compile_variant, with_misses_allowed
from dlrp.instances.variants.narrowing import narrowed
from dlrp.instances.variants.sources import load
from dlrp.reports.content.entries import Rules
from dlrp.reports.content.second import Second

if TYPE_CHECKING:
    from dlrp.instances.variants import VariantSource


def rules_of(
    whole: Instance, served: Instance, fronts: Mapping[str, Front], sources: "VariantSource"
) -> tuple[Second, dict[str, Rules]]:
    """The second objective that the fronts share, and the rules of each.

    A given variant judges the fronts that were solved under it, and those of other solvers. If
    none was solved under it, it judges all. As in solving, it sees the skipped sites too.
    """
    measure = time_measure_of(fronts.values(), None)
    stated = {front.versus for front in fronts.values() if not _fits_any(front)}
    if len(stated) > 1:
        names = " and ".join(sorted(Second(measure, versus).words.name for versus in stated))
        raise InputError(f"these fronts have different second objectives, {names}; draw each alone")
    valued = any(p.value is not None and math.isnan(p.time_s) for f in fronts.values() for p in f)
    versus = next(iter(stated), "variant" if valued else None)
    if valued and versus is None:
        raise InputError("one front has values in place of times, unlike another; draw each alone")
    built_in = None if versus == "variant" else versus
    instance = with_misses_allowed(served, built_in)
    require_measurable(instance, measure)
    standard = _compiled(whole, instance, None, built_in)
    loaded = sources if isinstance(sources, Variant) else load(sources)
    given = _compiled(whole, instance, loaded, built_in) if loaded else None
    if given and stated and given.versus != versus:
        ours, theirs = (Second(measure, each).words.name for each in (versus, given.versus))
        raise InputError(
            f"the front's second objective is {ours}, but under this variant it is {theirs}; "
            "leave out --variant to draw the front as it was saved"
        )
    own = [label for label, front in fronts.items() if given and _solved_under(front, given)]
    second, rules = Second(measure, given.versus if given else versus), {}
    for label, front in fronts.items():
        if given and (label in own or not own or "versions" not in front.run):
            rules[label] = Rules(instance, second, given, as_saved=False)
        elif front.variants or versus == "variant" or any(point.variables for point in front):
            rules[label] = Rules(instance, second, None, as_saved=True)
        else:
            rules[label] = Rules(instance, second, standard, as_saved=False)
    return second, rules


def _compiled(
    whole: Instance, served: Instance, sources: "VariantSource | Variant", versus: str | None
) -> Variant | None:
    variant = compile_variant(whole, sources, versus)
    skips = len(served.sites) < len(whole.sites)
    return narrowed(variant, whole, served) if variant and skips else variant


def problem_of(front: Front, rules: Rules) -> str:
    """Fronts share their bounds only if this is the same for them."""
    if rules.as_saved:
        return str(front.run.get("variant_fingerprint", front.variants))
    return rules.variant.fingerprint if rules.variant and rules.variant.signatures else ""


def of_other_variant(front: Front, rules: Rules) -> bool:
    """Whether the front is judged by a user's variant that it was not solved under."""
    variant = rules.variant
    return bool(variant and variant.signatures and not _solved_under(front, variant))


def _solved_under(front: Front, variant: Variant) -> bool:
    """The same source may be given other data, which only the fingerprint shows."""
    recorded, given = ({s.hash for s in each} for each in (front.variants, variant.signatures))
    fingerprint = front.run.get("variant_fingerprint", variant.fingerprint)
    return recorded == given and fingerprint == variant.fingerprint


def _fits_any(front: Front) -> bool:
    """Whether it names no second objective, being a bare schedule or a table with values."""
    bare = all(point.value is not None or math.isnan(point.time_s) for point in front)
    return bare and bool(front.points) and not front.versus
