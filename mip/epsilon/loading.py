"""Setting a model's variables to a point of its front, so that they can be looked at."""

from collections import Counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import Resolution, examine
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.models.links import Link, links_of
from dlrp.mip.models.origin import Edit, edit_of, origin_of
from dlrp.mip.models.rules import Model
from dlrp.mip.solvers.highs import lowest, minimise
from dlrp.mip.solvers.interface import Program

_ROUNDING = 1e-6
"""By how much the share of a leg may differ from the point's."""


def load(model: Model, point: Point | Plan) -> None:
    """Set every variable of a model to its value at a point, for ``display()`` and ``pyo.value``.

    The point may come from any front of the instance, the model's relaxed one too, or be a plan.
    Times, loads and energies get the least values that the rows allow. A point that the model
    does not allow raises ``InputError``, and changes nothing.
    """
    origin, budget = origin_of(model), Budget()
    if isinstance(point, Plan):
        point = examine(origin.instance, point, origin.data.time_measure, origin.variant)
    require_type("point", point, Point)
    if point.plan is None and not (point.legs or point.violations):
        raise InputError("the point has neither a plan nor legs, so there is nothing to load")
    compiled = CompiledModel(model, edit_of(model) is not Edit.NONE, Resolution(), budget)
    flying = _flying(model, compiled, point)
    cost = point.cost / compiled.unit["cost"]
    both = flying.objective("cost") + flying.objective("time")
    # The point's own values come first. Those of another model's point may be out of reach.
    for program in (flying.no_worse_than(cost, point.second), flying):
        if found := minimise(program, both, budget).solutions:
            break
    else:
        raise InputError("the model does not allow this point")
    values = lowest(flying, found[0], compiled.decisions, budget)
    values = np.where(flying.integer, values.round(), values.round(9)) + 0.0
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(float(values[compiled.columns[id(variable)]]), skip_validation=True)


def _flying(model: Model, compiled: CompiledModel, point: Point) -> Program:
    """The program of the solutions that fly as the point does, whichever drone flies what."""
    data = origin_of(model).data

    def key(link: Link) -> Any:
        if point.plan is None:
            return None if link.reuse else (link.origin, link.destination)
        if isinstance(link.drone, int):
            return link._replace(drone=data.type_of[link.hospital, link.drone] or None)
        return link

    wanted: dict[Any, float] = dict(zip(point.legs, point.shares, strict=False))
    if point.plan is not None:
        typed = len(data.types) > 1
        wanted = dict(
            Counter(k for d in point.plan for k in links_of(d, d.drone if typed else None))
        )
    elif not point.shares:
        wanted = dict(Counter(point.legs))
    keys = {
        column: key(link)
        for column, link in zip(compiled.link_columns, compiled.links, strict=True)
    }
    columns = [column for column, each in keys.items() if each]
    # A link that the model lacks gets an empty row, which no solution meets.
    distinct = dict.fromkeys([*(keys[column] for column in columns), *wanted])
    row_of = {each: row for row, each in enumerate(distinct)}
    entries = np.ones(len(columns)), ([row_of[keys[column]] for column in columns], columns)
    rows = csr_array(entries, shape=(len(row_of), len(compiled.program.lower)))
    totals = np.array([wanted.get(each, 0.0) for each in row_of], dtype=float)
    slack = np.where(totals % 1, _ROUNDING, 0.0)
    return compiled.program.with_rows(rows, totals - slack, totals + slack)
