"""How rules become Pyomo constraints, and sums of variables become named expressions.

A rule is a generator that yields ``index, row`` pairs. It becomes one indexed ``Constraint`` with
the rule's name, however many kinds of rows it has, so one ``deactivate()`` drops all of them.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.indexed_component import normalize_index

from dlrp.mip.models.data import ANY, Data

Model = Any
"""A Pyomo model or block, whose components a type checker cannot see."""

Rows = Iterator[tuple[Any, Any]]
Rule = Callable[[Model, Data], Rows]


def add_rules(block: Model, rules: Iterable[Rule], model: Model, data: Data) -> None:
    """Add to ``block`` a constraint for each rule, written in the variables of ``model``."""
    for rule in rules:
        meaning = (inspect.getdoc(rule) or "").split("\n\n")[0]
        constraint = pyo.Constraint(pyo.Any, doc=meaning)
        block.add_component(rule.__name__, constraint)
        for index, row in rule(model, data):
            # A row whose sums are all empty is a plain truth value.
            if row is not True:
                constraint[normalize_index(index)] = (
                    pyo.Constraint.Infeasible if row is False else row
                )


def index_set(keys: Iterable[Any]) -> pyo.Set:
    """A set of these indices, which may differ in length."""
    flat = [normalize_index(key) for key in keys]
    lengths = {len(key) if isinstance(key, tuple) else 1 for key in flat}
    return pyo.Set(initialize=flat, dimen=lengths.pop() if len(lengths) == 1 else None)


def sums(meaning: str, term: Callable[..., Any], keys: Iterable[Any]) -> pyo.Expression:
    """An expression that holds ``term(*key)`` for each key."""
    terms = {normalize_index(key): term(*key) for key in keys}
    return pyo.Expression(index_set(terms), initialize=terms, doc=meaning)


def by_type(
    meaning: str, term: Callable[..., Any], keys: Iterable[Any], data: Data
) -> pyo.Expression:
    """An expression with ``term(*key, v)`` at ``[*key, v]``, and their total at ``[*key]``."""

    def typed_or_total(*key: Any) -> Any:
        return sum(term(*key[:-1], v) for v in data.types if key[-1] in (v, ANY))

    kinds = dict.fromkeys((ANY, *data.types))
    return sums(meaning, typed_or_total, ((*key, v) for key, v in product(keys, kinds)))
