"""The quantities that a variant is written in, and a compiled variant as rows over them."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from dlrp.instances.errors import InputError
from dlrp.instances.variants.compiled import ANY, Term, Variant
from dlrp.mip.models.data import Data
from dlrp.mip.models.origin import rewritten, versus_of
from dlrp.mip.models.rules import Model, by_type, sums


def add_quantities(model: Model, data: Data) -> None:
    """Add those that a formulation has no need of for itself."""

    def trips(m: str, v: str) -> object:
        return sum(model.X[m, j, v] for j in data.sites)

    def visits(j: str) -> object:
        return sum(model.served_from[j, m] for m in data.hospitals)

    homes, energy = [(m,) for m in data.hospitals], sum(model.e[leg] for leg in model.legs)
    model.drones_at = by_type("the hospital's duties", lambda *f: model.in_use[f], homes, data)
    model.trips_from = by_type("the trips from the hospital", trips, homes, data)
    model.visited = sums("the site is served", visits, [(j,) for j in data.sites])
    model.energy_kwh = pyo.Expression(expr=energy, doc="the plan's energy")


def add_variant(model: Model, variant: Variant) -> None:
    """Add the block ``variant`` with its own variables and rows, its costs, and ``versus``.

    In a block, the user's names cannot take the place of the formulation's.
    """
    block = model.variant = pyo.Block()
    block.own = pyo.Var([variable.name or "worst" for variable in variant.variables])
    own = list(block.own.values())
    for column, variable in zip(own, variant.variables, strict=True):
        column.domain = pyo.Integers if variable.is_integer else pyo.Reals
        column.bounds = variable.lower, variable.upper

    def total(terms: Iterable[Term]) -> Any:
        return sum(
            term.value * (own[term.index] if term.quantity == "variable" else _counted(model, term))
            for term in terms
        )

    block.rows = pyo.Constraint(pyo.Any)
    block.nothing = pyo.Var(bounds=(0, 0), doc="keeps a row whose sum is empty a row")
    for number, row in enumerate(variant.rows, 1):
        body = total(row.terms)
        body = body if pyo.is_potentially_variable(body) else body + block.nothing
        block.rows[number, row.name] = row.lower, body, row.upper
    model.cost.expr = model.cost.expr + total(variant.cost.terms) + variant.cost.constant
    if variant.second:
        model.versus = pyo.Expression(expr=total(variant.second.terms) + variant.second.constant)


def own_variables(model: Model, variant: Variant | None) -> dict[str, str]:
    """The variant's name for each of its variables, by the model's. A built-in one has none."""
    if variant is None:
        return {}
    columns = model.variant.own.values()
    return {c.name: variable.name for c, variable in zip(columns, variant.variables, strict=True)}


def require_less_energy_is_better(model: Model) -> None:
    """Refuse a reward for energy in the paper's model, which could earn it by overstating loads."""
    energy = pyo.Var()
    energy.construct()

    def price(expression: Any) -> float:
        marked = replace_expressions(expression, {id(model.energy_kwh): energy})
        terms = generate_standard_repn(marked, quadratic=False)
        pairs = zip(terms.linear_vars, terms.linear_coefs, strict=True)
        return sum(value for variable, value in pairs if variable is energy)

    objectives = {"cost": model.cost.expr, "time": model.time.expr}
    if (versus := versus_of(model)) is not None:
        objectives["versus"] = versus
    faults = [name for name, expression in objectives.items() if price(expression) < 0]
    for row in (part for part in rewritten(model) if part.ctype is pyo.Constraint):
        lower, body, upper = row.to_bounded_expression(True)
        if (value := price(body)) and (lower if value > 0 else upper) is not None:
            faults.append(row.name)
    if faults:
        raise InputError(
            f"in {faults[0]}, energy_kwh can stand only where less is better: limited from "
            "above, or with a price that is not negative"
        )


def _counted(model: Model, term: Term) -> Any:
    places, fleet = model.instance.places, model.instance.fleet
    first, other, home = (places[k].id for k in (term.index, term.other, term.hospital))
    kind = () if term.drone_type == ANY or len(fleet) == 1 else fleet[term.drone_type].id
    match term.quantity:
        case "leg":
            return model.X[first, other, kind]
        case "visit":
            return model.visited[first] if term.hospital == ANY else model.served_from[first, home]
        case "open":
            return model.o[first]
        case "energy":
            return model.energy_kwh
    return (model.drones_at if term.quantity == "drones" else model.trips_from)[home, kind]
