"""How a rule becomes a Pyomo constraint.

A rule is a generator that yields ``index, row`` pairs. It becomes one indexed ``Constraint`` with
the rule's name, however many kinds of rows it has, so one ``deactivate()`` drops all of them.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyomo.environ as pyo

from dlrp.mip.models.data import Data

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
                constraint[index] = pyo.Constraint.Infeasible if row is False else row
