"""A Pyomo model as one sparse matrix. Solving works on this copy and never touches the model."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from dlrp.instances.errors import InputError
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.models.origin import origin_of, own_objectives, versus_of
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.interface import TIME, Program

_ROWS_BETWEEN_POLLS = 2000


def compile_model(
    model: Model, without: Collection[Any] = (), budget: Budget | None = None
) -> tuple[Program, dict[int, int]]:
    """The program of a model's active rows, and the column of each variable by its ``id``.

    ``without`` holds constraint components to leave out. A large model that outlasts the budget
    raises ``TimeoutError``. With a ``versus``, the model's time is in the row ``CLOCK``.
    """
    require_two_objectives(model)
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ in ("SOSConstraint", "LogicalConstraint", "Disjunction"):
            raise InputError(f"the model has a {kind.__name__}; write it as linear constraints")
    left_out = {id(component) for component in without}
    rows = [
        row
        for row in model.component_data_objects(pyo.Constraint, active=True)
        if id(row.parent_component()) not in left_out
    ]
    variables = list(model.component_data_objects(pyo.Var))
    columns = {id(variable): column for column, variable in enumerate(variables, 1)}
    starts, indices, entries, limits = [0], [], [], []
    objectives = [model.cost, model.time]
    if (versus := versus_of(model)) is not None:
        second = pyo.Objective(expr=versus, name="model.versus")
        second.construct()
        objectives.insert(TIME, second)
    for part in (*objectives, *rows):
        if budget and len(starts) % _ROWS_BETWEEN_POLLS == 0 and budget.spent:
            raise TimeoutError
        is_row = part.ctype is pyo.Constraint
        lower, body, upper = part.to_bounded_expression(True) if is_row else (None, part.expr, None)
        terms = generate_standard_repn(body, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{part.name} is not linear")
        if any(id(variable) not in columns for variable in terms.linear_vars):
            raise InputError(f"{part.name} uses a variable that is not part of the model")
        indices += [columns[id(variable)] for variable in terms.linear_vars]
        entries += terms.linear_coefs
        if not is_row:
            indices.append(0)
            entries.append(terms.constant)
        starts.append(len(indices))
        limits.append([limit - terms.constant for limit in _interval(lower, upper)])
    bounds = [(v.value, v.value) if v.fixed else _interval(*v.bounds) for v in variables]
    shape = (len(limits), len(variables) + 1)
    matrix = csr_array((np.array(entries, dtype=float), indices, starts), shape=shape)
    matrix.eliminate_zeros()
    row_lower, row_upper = np.array(limits).T
    lower, upper = np.array([(1.0, 1.0), *bounds], dtype=float).T
    integer = np.array([False, *(variable.is_integer() for variable in variables)])
    return Program(matrix, row_lower, row_upper, lower, upper, integer), columns


def require_two_objectives(model: Model) -> None:
    """Refuse objectives that are not ``model.cost`` and ``model.time``, both minimised."""
    for objective in model.component_objects(pyo.Objective):
        if (name := objective.name) not in ("cost", "time", "versus"):
            sign = "" if all(part.is_minimizing() for part in objective.values()) else "-"
            raise InputError(
                f"the model has an objective of its own, model.{name}, but a front is between "
                "model.cost and model.time. Put its expression in the place of one of them:\n"
                f"    model.cost.expr = {sign}model.{name}.expr  # or model.time.expr\n"
                f"    model.del_component({name!r})\n"
                "    model.cost.activate()"
            )
    for name in ("cost", "time"):
        objective = model.component(name)
        if objective is None or objective.ctype is not pyo.Objective:
            raise InputError(
                f"the model has lost its objective model.{name}; state it as "
                f"model.{name} = pyo.Objective(expr=...)"
            )
        if not objective.is_minimizing():
            raise InputError(f"model.{name} must be minimised; minimise its negative instead")
    if (versus := versus_of(model)) is not None:
        if isinstance(versus, pyo.Component) and versus.is_indexed():
            raise InputError("model.versus must be one expression, with no index")
        if isinstance(versus, pyo.Objective) and not versus.is_minimizing():
            raise InputError("model.versus must be minimised; minimise its negative instead")
        if "time" in own_objectives(model) or origin_of(model).data.time_measure == "waiting":
            raise InputError("there can be only one second objective: model.versus or model.time")
    if not (model.cost.active or model.time.active):
        raise InputError(
            "model.cost and model.time are both deactivated. To minimise something else, set "
            "model.cost.expr or model.time.expr to it, and call model.cost.activate(). For one "
            'end of the front alone, pass objective="cost" or objective="time"'
        )


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
