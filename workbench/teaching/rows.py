"""An equation's rows on one instance, written in the model's own variables and shared sums."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from dlrp.mip.models.rules import Model
from dlrp.teaching.catalogue import Equation
from dlrp.teaching.document import Block, folded, prose
from dlrp.text import count

_MOST_ROWS = 12
"""Of each kind, so that an equation with several statements shows them all."""

_MOST_TERMS = 24


def written_out(model: Model, equation: Equation) -> Iterator[Block]:
    """The rows, expressions or variables that an equation adds to the model."""
    source = "\n".join(equation.source())
    made = re.findall(r"model\.(\w+) = |@model\.Expression.*\n\s*def (\w+)", source)
    names = [assigned or decorated for assigned, decorated in made] or [equation.function]
    components = [model.component(name) for name in names]
    if not any(map(len, components)):
        yield prose("It has no rows here: this instance has nothing for it to apply to.")
        return
    lines = [line for component in components for line in _lines(model, component)]
    yield folded(lines)


def _lines(model: Model, component: Any) -> Iterator[str]:
    if component.ctype is pyo.Var:
        if (first := next(iter(component.values()), None)) is not None:
            upper = "" if first.is_binary() else f"from 0 to {first.ub:g}"
            size = count(len(component), "variable")
            yield f"{_name(first)} {upper or 'is 0 or 1'}   ({size} like it)"
        return
    kinds: dict[Any, list[Any]] = {}
    for part in component.values():
        kinds.setdefault(_kind(model, part), []).append(part)
    for parts in kinds.values():
        yield from map(_statement, parts[:_MOST_ROWS])
        if len(parts) > _MOST_ROWS:
            yield f"... and {len(parts) - _MOST_ROWS:,} more of this kind"


def _kind(model: Model, part: Any) -> tuple[Any, ...]:
    """A row's index with each id replaced by whether it is a site, and no drone number."""
    keys = (key for key in _keys(part) if isinstance(key, str))
    return tuple(key in model.sites if key in model.data.places else key for key in keys)


def _statement(part: Any) -> str:
    if part.ctype is pyo.Objective:
        return f"minimise {_formula(part.expr)}"
    if part.ctype is pyo.Expression:
        return f"{_name(part)} = {_formula(part.expr)}"
    if part.expr.nargs() != 2:
        return "a row that no solution meets"
    sign = "=" if isinstance(part.expr, nodes.EqualityExpression) else "≤"
    return f" {sign} ".join(map(_formula, part.expr.args))


def _formula(node: Any) -> str:
    """Pyomo's own printer would expand X, y and e, and give every number 17 digits."""
    if not pyo.is_potentially_variable(node):
        return f"{pyo.value(node) + 0.0:g}"
    if node.is_variable_type() or node.is_named_expression_type():
        return _name(node)
    if isinstance(node, nodes.SumExpression):
        first, *others = map(_formula, islice(node.args, _MOST_TERMS))
        terms = [f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in others]
        if node.nargs() > _MOST_TERMS:
            terms.append(f"+ ... ({node.nargs() - _MOST_TERMS:,} more terms)")
        return " ".join([first, *terms])
    factors = [f"({_formula(arg)})" if _is_sum(arg) else _formula(arg) for arg in node.args]
    if isinstance(node, nodes.NegationExpression):
        factors.insert(0, "-1")
    signs = {"1": "", "-1": "-"}
    return signs.get(factors[0], f"{factors[0]} ") + " ".join(factors[1:])


def _is_sum(node: Any) -> bool:
    """A sum of parameters is shown as its value, and needs no brackets."""
    return isinstance(node, nodes.SumExpression) and pyo.is_potentially_variable(node)


def _keys(part: Any) -> tuple[Any, ...]:
    index = part.index()
    return index if isinstance(index, tuple) else () if index is None else (index,)


def _name(part: Any) -> str:
    name, keys = str(part.parent_component().name), _keys(part)
    return f"{name}[{','.join(map(str, keys))}]" if keys else name
