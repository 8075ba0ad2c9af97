"""Building a formulation as a Pyomo model."""

import pyomo.environ as pyo

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.mip.models.compact import add_compact
from dlrp.mip.models.data import Data
from dlrp.mip.models.origin import record_origin
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.mip.models.paper.extensions import EXTENSIONS
from dlrp.mip.models.paper.objectives import EQUATIONS
from dlrp.mip.models.paper.variables import DOMAINS, add_sets, add_sums
from dlrp.mip.models.rules import Model, add_rules
from dlrp.mip.models.strengthening.cuts import add_cuts
from dlrp.mip.models.strengthening.fleet_view import add_fleet_view
from dlrp.mip.size import require_fits


def build(
    instance: Instance, formulation: str = "paper", strengthen: bool = False
) -> pyo.ConcreteModel:
    """The ``paper`` or ``compact`` model of an instance, to read, edit, export or solve.

    Its objectives are ``model.cost``, which is active, and ``model.time``. With ``strengthen``
    it also has the block ``model.strengthening``, whose rows speed up the solver and cut off no
    plan.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from dlrp.read, not {type(instance).__name__}")
    if formulation in ("trips", "subsets"):
        raise InputError(
            f"{formulation} has no fixed model to build or export; use paper or compact"
        )
    require_fits(instance, formulation)
    model, data = pyo.ConcreteModel(name=formulation), Data(instance)
    (_add_textbook if formulation == "paper" else add_compact)(model, data)
    if strengthen:
        model.strengthening = pyo.Block()
        if formulation == "paper":
            add_fleet_view(model.strengthening, model, data)
        else:
            add_cuts(model.strengthening, model, data)
    record_origin(model, instance, formulation)
    return model


def _add_textbook(model: Model, data: Data) -> None:
    """Fill an empty model with equations 1 to 32 and the extensions."""
    for add in (add_sets, *DOMAINS.values(), add_sums, *EQUATIONS.values()):
        add(model, data)
    add_rules(model, (*CONSTRAINTS.values(), *EXTENSIONS), model, data)
