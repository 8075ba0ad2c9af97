"""A variant once sites are left out. Its code saw them all, so its rules keep their meaning."""

from collections.abc import Iterable
from dataclasses import replace

from dlrp.instances.instance import Instance
from dlrp.instances.variants.compiled import ANY, Sum, Term, Variant
from dlrp.instances.variants.trips import TripRules


def narrowed(variant: Variant, whole: Instance, part: Instance) -> Variant:
    """The variant of ``whole``, for a copy with fewer sites. The others are never visited."""
    numbers = {k: part.index.get(place.id) for k, place in enumerate(whole.places)} | {ANY: ANY}

    def renumbered(terms: Iterable[Term]) -> tuple[Term, ...]:
        kept = []
        for term in terms:
            if term.quantity not in ("leg", "visit"):
                kept.append(term)
            elif None not in (ends := (numbers[term.index], numbers[term.other])):
                kept.append(term._replace(index=ends[0], other=ends[1]))  # type: ignore[arg-type]
        return tuple(kept)

    def shortened(objective: Sum) -> Sum:
        return objective._replace(terms=renumbered(objective.terms))

    rules = variant.trip_cost
    return replace(
        variant,
        rows=tuple(row._replace(terms=renumbered(row.terms)) for row in variant.rows),
        cost=shortened(variant.cost),
        second=variant.second and shortened(variant.second),
        trip_cost=rules.on(part) if isinstance(rules, TripRules) else rules,
    )
