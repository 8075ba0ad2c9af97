"""A constraint's source as a whole program, for a student to paste, run and change."""

import re
from collections.abc import Iterable

from dlrp.mip.models.big_m import BIG_MS
from dlrp.teaching.catalogue import Equation, formulation_of
from dlrp.teaching.document import Block, table


def ready_to_run(equation: Equation) -> list[str]:
    """Lines that build a model, and put a copy of the constraint in the place of its own."""
    name, body = equation.function, equation.source()[1:]
    words = set(re.findall(r"\w+", "\n".join(body)))
    tools = ", ".join(sorted(words & {"permutations", "product"}))
    measure = ', time_measure="latest"' * ("last_return" in words)
    return [
        *(["import math"] if "math" in words else []),
        *([f"from itertools import {tools}"] if tools else []),
        "import pyomo.environ as pyo",
        "import dlrp",
        "",
        f"def {name}(model, data):",
        *body,
        "",
        "# To change it, let this copy take the place of the model's own rows.",
        f'model = dlrp.mip.build(dlrp.read("town-4"), "{formulation_of(name)}"{measure})',
        f"model.{name}.deactivate()",
        "model.my_rows = pyo.ConstraintList()",
        f"for index, row in {name}(model, model.data):",
        "    if row is not True:  # as a row of empty sums is",
        "        model.my_rows.add(row)",
    ]


def big_m_table(names: Iterable[str]) -> Block:
    """What these big-Ms start as."""
    return table(("Big-M", "Starts as"), [(f'`model.big_m["{n}"]`', BIG_MS[n]) for n in names])
