"""What a model was built from, and how it has been edited since."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import pyomo.environ as pyo

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.variants.compiled import Variant, Versus
from dlrp.instances.variants.model import PlanModel
from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model

_IN_NO_ROW = ("cost", "total_cost", "time", "versus")
"""Changing these leaves the solutions as they are. ``model.cost.expr +=`` changes the second."""


class Edit(Enum):
    """How a model differs from the one that was built."""

    NONE = "none"
    RESTRICTED = "restricted"  # it has new rows or objectives, or tighter bounds, and no more
    ALTERED = "altered"  # a row is gone or changed, or a bound is looser


@dataclass(frozen=True, repr=False)
class Origin:
    """Kept as ``model.origin``. It points at the model's own parts, so it follows a clone."""

    instance: Instance
    formulation: str
    data: Data
    formulas: list[tuple[Any, Any]]
    ranges: list[tuple[Any, tuple[float, float, bool]]]
    big_ms: dict[str, float]
    variant: Variant | None


def record_origin(
    model: Model, instance: Instance, formulation: str, data: Data, variant: Variant | None
) -> None:
    """Note the state of a model that has just been built."""
    formulas = [(part, part.expr) for part in _formulas(model)]
    ranges = [(variable, _range(variable)) for variable in model.component_data_objects(pyo.Var)]
    model.origin = Origin(
        instance, formulation, data, formulas, ranges, model.big_m.extract_values(), variant
    )


def origin_of(model: Model) -> Origin:
    """The origin of a model that ``build`` made."""
    if isinstance(model, PlanModel):
        raise InputError(
            "trips has no fixed model to export, load or step through; use paper or compact"
        )
    origin = getattr(model, "origin", None)
    if not isinstance(origin, Origin):
        raise InputError(f"expected a model made by dlrp.mip.build, not {type(model).__name__}")
    return origin


def is_strengthened(model: Model) -> bool:
    """Whether any strengthening row is switched on."""
    block = model.component("strengthening")
    rows = () if block is None else block.component_data_objects(pyo.Constraint, active=True)
    return any(True for _ in rows)


def edit_of(model: Model) -> Edit:
    """Compare a model with its origin. Switching strengthening rows off is no edit."""
    origin = origin_of(model)
    if model.big_m.extract_values() != origin.big_ms:
        return Edit.ALTERED
    present = {id(part): part for part in _formulas(model)}
    for part, formula in origin.formulas:
        is_gone = present.pop(id(part), None) is None
        if is_gone and _strengthens(part):
            continue
        if (is_gone or part.expr is not formula) and part.name not in _IN_NO_ROW:
            return Edit.ALTERED
    restricted = any(part.ctype is pyo.Constraint for part in present.values())
    restricted |= bool(own_objectives(model))
    for variable, (lower, upper, integer) in origin.ranges:
        now = _range(variable)
        if now[0] < lower or now[1] > upper or now[2] < integer:
            return Edit.ALTERED
        restricted |= now != (lower, upper, integer)
    return Edit.RESTRICTED if restricted else Edit.NONE


def rewritten(model: Model) -> list[Any]:
    """The active rows, named expressions and objectives that are new, or no longer as built."""
    built = {id(part): formula for part, formula in origin_of(model).formulas}
    return [part for part in _formulas(model) if built.get(id(part)) is not part.expr]


def own_objectives(model: Model) -> list[str]:
    """Which of ``cost`` and ``time`` were changed, in themselves or in a sum that they use."""
    changed = {id(part) for part in rewritten(model) if part.ctype is not pyo.Constraint}

    def is_changed(node: Any) -> bool:
        return id(node) in changed or any(map(is_changed, getattr(node, "args", ())))

    own = [name for name in ("cost", "time") if changed and is_changed(model.component(name))]
    versus, variant = versus_of(model), origin_of(model).variant
    was_built = bool(variant and variant.second)
    return own + ["versus"] * ((versus is not None) != was_built or is_changed(versus))


def versus_of(model: Model) -> Any:
    """What takes the place of time as the second objective, if anything does."""
    return getattr(model, "versus", None)


def versus_name(model: Model) -> Versus | None:
    """What a front calls that."""
    if versus_of(model) is None:
        return None
    variant = origin_of(model).variant
    return variant.versus if variant and "versus" not in own_objectives(model) else "variant"


def _formulas(model: Model) -> list[Any]:
    """The active rows, the named expressions and the objectives."""
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return [*rows, *model.component_data_objects((pyo.Expression, pyo.Objective))]


def _strengthens(part: Any) -> bool:
    return part.ctype is pyo.Constraint and part.name.startswith("strengthening.")


def _range(variable: Any) -> tuple[float, float, bool]:
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    infinity = float("inf")
    lower, upper = -infinity if lower is None else lower, infinity if upper is None else upper
    return lower, upper, variable.is_integer()
