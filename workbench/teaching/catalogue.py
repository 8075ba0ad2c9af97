"""Equations 1 to 37 and the rows beside them. The MIP's come from its code's docstrings."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from dlrp.mip.models.operations import OPERATIONS
from dlrp.mip.models.orders import ORDERS
from dlrp.mip.models.paper.constraints import CONSTRAINTS, GROUPS
from dlrp.mip.models.paper.extensions import EXTENSIONS
from dlrp.mip.models.paper.objectives import EQUATIONS
from dlrp.mip.models.paper.variables import DOMAINS

Key = int | str
"""An equation's number in the paper, or the name of a row that the paper does not have."""


@dataclass(frozen=True)
class Equation:
    """An equation, and the function that implements it in a file such as ``mip/rules.py``."""

    title: str
    paragraphs: tuple[str, ...]
    latex: str
    file: str
    function: str

    def source(self) -> list[str]:
        """The function less its docstring. It is read, not imported, so numba is not loaded."""
        folder, _, rest = self.file.partition("/")
        package = find_spec(f"dlrp.{folder}")
        assert package and package.origin
        text = (Path(package.origin).parent / rest).read_text(encoding="utf-8")
        functions = (n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.FunctionDef))
        node, lines = next(n for n in functions if n.name == self.function), text.splitlines()
        if ast.get_docstring(node):
            head, body = node.body[0].lineno - 1, node.body[0].end_lineno
        else:
            head = body = node.lineno
        kept = lines[node.lineno - 1 : head] + lines[body : node.end_lineno]
        return textwrap.dedent("\n".join(kept)).splitlines()


def documented(function: Callable[..., object]) -> Equation:
    """The equation in the docstring of a function of the paper's model."""
    words, latex = inspect.cleandoc(function.__doc__ or "").split(".. math::")
    return Equation(
        title=re.sub(r"^[a-z]+\d+_", "", function.__name__).replace("_", " "),
        paragraphs=tuple(" ".join(part.split()) for part in words.strip().split("\n\n")),
        latex=" ".join(latex.split()),
        file=function.__module__.removeprefix("dlrp.").replace(".", "/") + ".py",
        function=function.__name__,
    )


_CROWDING = ("heuristic/ranking.py", "_crowding")
_BEYOND_THE_MIP: dict[Key, Equation] = {
    33: Equation(
        "mutation probability",
        ("Each key of a child mutates with a chance that doubles over the run.",),
        r"p = \frac{c}{D} (1 + (O - 1) \tau)",
        "heuristic/random_keys/variation.py",
        "breed",
    ),
    34: Equation(
        "crowding distance",
        (
            "A plan's crowding distance is the mean gap between its two neighbours.",
            "The two ends of a front have one neighbour each, and count as infinitely far.",
        ),
        r"CD_s = \frac{1}{O} \sum_o \Delta_{so}",
        *_CROWDING,
    ),
    35: Equation(
        "variance of the gaps",
        (
            "The variance says how unlike a plan's gaps in cost and in time are.",
            "With two objectives the two terms are equal, so the code computes one.",
        ),
        r"V_s = \frac{1}{O} \sum_o (\Delta_{so} - CD_s)^2",
        *_CROWDING,
    ),
    36: Equation(
        "dynamic crowding distance",
        (
            "The dynamic distance favours a plan with room around it, and with unlike gaps.",
            "To thin a front, the plan with the least leaves, and its neighbours are measured "
            "again before the next one does.",
        ),
        r"DCD_s = \frac{CD_s}{\log(1 / V_s)}",
        *_CROWDING,
    ),
    37: Equation(
        "compromise",
        (
            "The plan to fly has the least weighted geometric mean of cost and time.",
            "The weight is 0.5 unless `--cost-weight` sets it.",
        ),
        r"\min_s \left(C_s / C^*\right)^{w} \left(W_s / W^*\right)^{1 - w}",
        "instances/results/front.py",
        "compromise",
    ),
}

_NUMBERED = sorted({**EQUATIONS, **CONSTRAINTS, **DOMAINS}.items())
_NAMED = {rule.__name__: documented(rule) for rule in (*EXTENSIONS, *OPERATIONS, *ORDERS)}
CATALOGUE: dict[Key, Equation] = {number: documented(rule) for number, rule in _NUMBERED}
CATALOGUE.update(_BEYOND_THE_MIP)
CATALOGUE.update(_NAMED.items())
SWITCHABLE = {*CONSTRAINTS, *_NAMED}
"""Those that are one Pyomo constraint, named as their function is."""

SECTIONS: dict[str, list[Key]] = {
    "Cost and time": [1, 2, 3, 4, 5],
    **{
        group.capitalize(): [number for number, rule in CONSTRAINTS.items() if rule in rules]
        for group, rules in GROUPS.items()
    },
    "Domains": list(DOMAINS),
    "Objectives": [31, 32],
    "M-NSGA-II": [33, 34, 35, 36],
    "Choosing a plan": [37],
    "Extensions": [rule.__name__ for rule in EXTENSIONS],
    "Real operations": [rule.__name__ for rule in OPERATIONS],
    "Orders": [rule.__name__ for rule in ORDERS],
}


def formulation_of(key: Key) -> str:
    """The model that has an equation: the paper's, but for the rows that only compact has."""
    return "compact" if key in SECTIONS["Orders"] else "paper"


def in_mip(key: Key) -> bool:
    """Whether an equation is part of the Pyomo model."""
    return key not in _BEYOND_THE_MIP
