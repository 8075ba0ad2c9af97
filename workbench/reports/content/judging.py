"""Which problem each front of a report answers, and so by which rules its plans are judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from dlrp.bridge.provenance import time_measure_of
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front
from dlrp.instances.variants import compile_variant, with_misses_allowed
from dlrp.instances.variants.sources import load
from dlrp.reports.content.entries import Rules
from dlrp.reports.content.second import Second

if TYPE_CHECKING:
    from dlrp.instances.variants import VariantSource


def rules_of(
    served: Instance, fronts: Mapping[str, Front], sources: "VariantSource"
) -> tuple[Second, dict[str, Rules]]:
    """The second objective that the fronts share, and the rules of each.

    A given variant judges the fronts that were solved under it, and those of other solvers. If
    none was solved under it, it judges all.
    """
    measure = time_measure_of(fronts.values(), None)
    stated = {front.versus for front in fronts.values() if not _only_plans(front)}
    if len(stated) > 1:
        names = " and ".join(sorted(Second(measure, versus).words.name for versus in stated))
        raise InputError(f"these fronts have different second objectives, {names}; draw each alone")
    versus = next(iter(stated), None)
    built_in = None if versus == "variant" else versus
    instance = with_misses_allowed(served, built_in)
    require_measurable(instance, measure)
    standard = compile_variant(instance, None, built_in)
    loaded = load(sources)
    given = compile_variant(instance, loaded, built_in) if loaded else None
    if given and stated and given.versus != versus:
        ours, theirs = (Second(measure, each).words.name for each in (versus, given.versus))
        raise InputError(
            f"the front's second objective is {ours}, but under this variant it is {theirs}; "
            "leave out --variant to draw the front as it was saved"
        )
    own = frozenset(signature.hash for signature in given.signatures) if given else None
    any_own = any(variant_hashes(front) == own for front in fronts.values())
    rules = {}
    for label, front in fronts.items():
        if given and (variant_hashes(front) == own or not any_own or "versions" not in front.run):
            rules[label] = Rules(instance, measure, given, as_saved=False)
        elif front.variants or versus == "variant" or any(point.variables for point in front):
            rules[label] = Rules(instance, measure, None, as_saved=True)
        else:
            rules[label] = Rules(instance, measure, standard, as_saved=False)
    return Second(measure, given.versus if given else versus), rules


def variant_hashes(front: Front, rules: Rules | None = None) -> frozenset[str]:
    """The variants that the front records or, given rules, those under which it is shown."""
    signatures = rules.variant.signatures if rules and rules.variant else front.variants
    return frozenset(signature.hash for signature in signatures)


def _only_plans(front: Front) -> bool:
    """Whether it states no objective, as a schedule that is read back does not."""
    return bool(front.points) and all(math.isnan(point.second) for point in front)
