"""The ``trips`` formulation as a Pyomo model: only what a plan has, for a variant's rows.

Its own rows are generated as it is solved, so it is solved as the variant that its edits state.
"""

from dataclasses import replace
from typing import NamedTuple

from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.variants.compiled import Variant
from dlrp.instances.variants.compiling import read_model
from dlrp.instances.variants.model import PlanModel, plan_model
from dlrp.mip.models.variant import add_variant, own_variables


class Built(NamedTuple):
    """Kept as ``model.built``. ``rows`` is the fingerprint of the model before any edit."""

    time_measure: TimeMeasure
    variant: Variant | None
    rows: str


def trips_model(
    instance: Instance, time_measure: TimeMeasure, variant: Variant | None
) -> PlanModel:
    """The model of an instance's plans, with a variant's rows and objectives in it."""
    model = plan_model(instance)
    if variant:
        add_variant(model, variant)
    model.built = Built(time_measure, variant, read_model(model).fingerprint)
    return model


def variant_in(model: PlanModel) -> Variant | None:
    """All that the model states beyond the standard problem."""
    stated, given = read_model(model), model.built.variant
    if stated.fingerprint == model.built.rows:
        return given
    if given is None:
        return stated
    names = own_variables(model, given)
    return replace(
        given,
        variables=tuple(v._replace(name=names.get(v.name, v.name)) for v in stated.variables),
        rows=stated.rows,
        cost=stated.cost,
        second=stated.second,
        floor=stated.floor,
        fingerprint=stated.fingerprint + given.fingerprint,
    )
