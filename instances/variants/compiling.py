"""From the user's code, or a model edited by hand, to the ``Variant`` that solvers get."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.variants.compiled import BeyondPlans, Variant, VariantError
from dlrp.instances.variants.limits import limited
from dlrp.instances.variants.ranges import Ranges
from dlrp.instances.variants.sources import Source, VariantSource, load
from dlrp.instances.variants.trips import TripRule, TripRules
from dlrp.instances.variants.unmet import BUILT_IN, against_unmet

_DEAREST_TRIP = 1000
"""How many times the dearest standard plan a finite trip cost may be."""


def compile_variant(
    instance: Instance, sources: VariantSource, versus: str | None = None
) -> Variant | None:
    """The sum of these variants and a built-in ``versus``, or ``None`` if there is none of them.

    A ``Variant`` is returned as it is. Under ``versus``, solve ``with_misses_allowed(instance)``.
    """
    if isinstance(sources, Variant):
        return sources
    if versus is not None and (not isinstance(versus, str) or versus not in BUILT_IN):
        raise InputError(f"versus is {shown(versus)}; it must be unmet or worst-unmet")
    if not (loaded := load(sources)) and versus is None:
        return None
    ranges, variant = Ranges(instance), Variant()
    if any(source.edit for source in loaded):
        from dlrp.instances.variants.model import plan_model

        apply_edits(model := plan_model(instance), loaded)
        variant = _read(model, ranges)
        if versus and variant.second:
            where = model.dlrp_lines.get("versus", model.dlrp_author[1])
            raise VariantError(
                f"{where}: there can be only one second objective, but model.versus is set and so "
                f"is --versus {versus}"
            )
    if versus:
        variant = against_unmet(variant, instance, versus)
    if priced := [source for source in loaded if source.trip_cost]:
        most = float(f"{_DEAREST_TRIP * max(ranges.dearest_plan, 1000):.1g}")
        variant = replace(
            variant,
            trip_cost=TripRules([TripRule(instance, source, most) for source in priced]),
            is_monotone=all(source.is_monotone for source in priced),
            most_trip_cost=most * len(priced),
        )
    return _finished(variant, ranges, loaded)


def read_model(model: Any) -> Variant:
    """The variant that an edited ``plan_model`` states."""
    ranges = Ranges(model.instance)
    return _finished(_read(model, ranges), ranges, ())


def _read(model: Any, ranges: Ranges) -> Variant:
    from dlrp.instances.variants.reading import Reader

    reader = Reader(model)
    variant = reader.variant()
    return replace(variant, variables=limited(variant, ranges, reader.lines))


def apply_edits(model: Any, sources: Sequence[Source]) -> None:
    """Run each variant's ``edit`` on a model."""
    for number, source in enumerate(sources, 1):
        if source.edit:
            model.dlrp_author = number, source.where(source.edit)
            try:
                with _pyomo_silenced():
                    source.edit(model)
            except (Exception, SystemExit) as error:
                fault = source.blame(error, source.edit)
                lacking = isinstance(error, AttributeError) and error.obj is model
                raise (BeyondPlans(*fault.faults) if lacking else fault) from error


@contextmanager
def _pyomo_silenced() -> Iterator[None]:
    """Pyomo prints each error before it raises it."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _finished(variant: Variant, ranges: Ranges, sources: Sequence[Source]) -> Variant:
    """With its floor, and with what identifies it."""
    cost, second = (
        min(ranges.of(part.terms, variant.variables)[0] + part.constant, 0.0) if part else 0.0
        for part in (variant.cost, variant.second)
    )
    # What an edit does is all in the rows, whatever data it drew on.
    states = sorted(source.state for source in sources if source.trip_cost)
    stated = repr((variant.variables, variant.rows, variant.cost, variant.second, states))
    return replace(
        variant,
        floor=(cost, 0.0 if variant.built_in else second),
        signatures=tuple(source.signature for source in sources),
        fingerprint=hashlib.sha256(stated.encode()).hexdigest(),
    )
