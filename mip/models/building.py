"""Building a formulation as a Pyomo model."""

from numbers import Integral
from typing import get_args

import numpy as np
import pyomo.environ as pyo

from dlrp.instances.doubts import Accept, require_settled, settle
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.variants.compiled import BeyondPlans
from dlrp.instances.variants.compiling import apply_edits, compile_variant
from dlrp.instances.variants.sources import Source, VariantSource, load
from dlrp.instances.variants.unmet import with_misses_allowed
from dlrp.mip.abilities import require_able
from dlrp.mip.models.big_m import add_big_ms
from dlrp.mip.models.compact import add_compact
from dlrp.mip.models.data import Data
from dlrp.mip.models.operations import OPERATIONS, add_operation_variables
from dlrp.mip.models.origin import record_origin
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.mip.models.paper.extensions import EXTENSIONS
from dlrp.mip.models.paper.objectives import EQUATIONS
from dlrp.mip.models.paper.variables import DOMAINS, add_sets, add_sums
from dlrp.mip.models.rules import Model, add_rules
from dlrp.mip.models.strengthening.cuts import add_cuts
from dlrp.mip.models.strengthening.fleet_view import add_fleet_view
from dlrp.mip.models.trips import trips_model
from dlrp.mip.models.variant import add_quantities, add_variant
from dlrp.mip.size import require_fits


def build(
    instance: Instance,
    formulation: str = "paper",
    strengthen: bool = False,
    *,
    time_measure: TimeMeasure = "total",
    variant: VariantSource = None,
    versus: str | None = None,
    accept: Accept = None,
) -> pyo.ConcreteModel:
    """The ``paper`` or ``compact`` model of an instance, to read, edit, export or solve.

    Its objectives are ``model.cost``, which is active, and ``model.time``: the sum of the drones'
    last returns, or with ``time_measure="latest"`` the last of them. With ``strengthen`` it also
    has the block ``model.strengthening``, whose rows speed up the solver and cut off no plan.

    ``model.data`` holds the instance's numbers by id, and ``model.big_m`` the big-Ms. ``accept``
    names the doubts about the instance that are meant. ``variant`` and ``versus`` are as in
    ``solve``: their variables and rows are in the block ``model.variant``, and a second objective
    is ``model.versus``.

    The ``trips`` model has only what a variant's ``edit`` may use, and is not for export.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from dlrp.read, not {type(instance).__name__}")
    if not (isinstance(time_measure, str) and time_measure in get_args(TimeMeasure)):
        known = "total, latest or waiting"
        raise InputError(f"time_measure is {shown(time_measure)}; it must be {known}")
    if not (isinstance(strengthen, Integral | np.bool_) or strengthen is None):
        raise InputError(f"strengthen is {shown(strengthen)}; it must be True or False")
    require_settled(instance := settle(instance, accept))
    require_fits(instance, formulation)
    if formulation == "subsets":
        raise InputError("subsets has no fixed model to build or export; use paper or compact")
    edits: tuple[Source, ...] = ()
    try:
        compiled = compile_variant(instance, variant, versus)
    except BeyondPlans:  # it uses the formulation's own variables, so it is an edit like any other
        edits = load(variant)
        if formulation == "trips":
            raise
        if any(source.trip_cost for source in edits):
            raise InputError(
                f"the {formulation} formulation does not know a variant's trip_cost"
            ) from None
        compiled = compile_variant(instance, None, versus)
    if compiled:
        instance = with_misses_allowed(instance, compiled.built_in)
    if compiled and compiled.second and time_measure == "waiting":
        raise InputError("there can be only one second objective: waiting, or that of versus")
    require_measurable(instance, time_measure)
    require_able(formulation, instance, time_measure, compiled)
    if formulation == "trips":
        return trips_model(instance, time_measure, compiled)
    model, data = pyo.ConcreteModel(name=formulation), Data(instance, time_measure)
    model.instance, model.data = instance, data
    (_add_textbook if formulation == "paper" else add_compact)(model, data)
    if compiled:
        add_variant(model, compiled)
    if strengthen:
        model.strengthening = pyo.Block()
        if formulation == "paper":
            add_fleet_view(model.strengthening, model, data)
        else:
            add_cuts(model.strengthening, model, data)
    record_origin(model, instance, formulation, data, compiled)
    apply_edits(model, edits)
    return model


def _add_textbook(model: Model, data: Data) -> None:
    """Fill an empty model with equations 1 to 32 and the extensions."""
    for add in (
        add_sets,
        add_big_ms,
        *DOMAINS.values(),
        add_operation_variables,
        add_sums,
        *EQUATIONS.values(),
        add_quantities,
    ):
        add(model, data)
    add_rules(model, (*CONSTRAINTS.values(), *EXTENSIONS, *OPERATIONS), model, data)
