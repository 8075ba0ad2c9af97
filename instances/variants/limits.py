"""Finite limits for the own variables that the user left without, which cut off no best plan."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dlrp.instances.variants.compiled import Term, Variable, Variant, VariantError
from dlrp.instances.variants.program import Program
from dlrp.instances.variants.ranges import Ranges

_WIDEST = 1e9
"""Beyond this a limit would swamp a solver's tolerances."""


class _Side(NamedTuple):
    """One side of a row: these own variables add up to at least a number within ``need``."""

    values: dict[int, float]
    need: tuple[float, float]


def limited(variant: Variant, ranges: Ranges, lines: Sequence[str]) -> tuple[Variable, ...]:
    """The variant's variables with finite limits. ``lines`` says where each was made."""
    variables = variant.variables
    box = [[v.lower, v.upper] for v in variables]
    if not np.isfinite(box).all():
        sides, program = list(_sides(variant, ranges)), Program(variant)
        for what, falling in zip(("cost", "second objective"), program.rays(), strict=True):
            if falling is not None:
                raise VariantError(
                    f"{lines[falling]}: the variant is unbounded: nothing stops "
                    f"{variables[falling].name} from lowering the {what} without end. Give it "
                    "bounds, or a row that limits it"
                )
        _propagate(box, sides, program)
        for linked in _still_open(box, sides):
            if (reach := _reach(linked, box, sides, variables)) > _WIDEST:
                first = min(linked)
                raise VariantError(
                    f"{lines[first]}: no limit on {variables[first].name} follows from its rows. "
                    "Give it one, as in pyo.Var(bounds=(0, 100))"
                )
            for k in linked:
                box[k] = [max(box[k][0], -reach), min(box[k][1], reach)]
    return tuple(_within(v, *limits) for v, limits in zip(variables, box, strict=True))


def _within(variable: Variable, lower: float, upper: float) -> Variable:
    stated = variable.lower, variable.upper
    if variable.is_integer:  # a stated limit is rounded inwards, and a derived one outwards
        lower = math.ceil(lower - 1e-9) if lower == stated[0] else math.floor(lower + 1e-9)
        upper = math.floor(upper + 1e-9) if upper == stated[1] else math.ceil(upper - 1e-9)
    return variable._replace(lower=float(lower), upper=float(upper), stated=stated)


def _sides(variant: Variant, ranges: Ranges) -> Iterator[_Side]:
    for row in variant.rows:
        if own := _own(row.terms):
            least, most = ranges.of(row.terms)
            if row.lower > -math.inf:
                yield _Side(own, (row.lower - most, row.lower - least))
            if row.upper < math.inf:
                negated = {k: -value for k, value in own.items()}
                yield _Side(negated, (least - row.upper, most - row.upper))


def _own(terms: Sequence[Term]) -> dict[int, float]:
    return {term.index: term.value for term in terms if term.quantity == "variable"}


def _propagate(box: list[list[float]], sides: Sequence[_Side], program: Program) -> None:
    """Close each open end that one variable's rows and prices settle, until none is left."""
    rows_of: list[list[_Side]] = [[] for _ in box]
    for side in sides:
        for k in side.values:
            rows_of[k].append(side)

    def needed(side: _Side, k: int, end: int) -> float:
        """What the side asks of one variable: at the least, or with ``end`` at the most."""
        others = (v * box[j][(v > 0) != end] for j, v in side.values.items() if j != k)
        return (side.need[end] - sum(others)) / abs(side.values[k])

    progress = True
    while progress:
        progress = False
        for k, end in np.argwhere(~np.isfinite(box)).tolist():
            sign = 1 if end else -1  # all that follows is said of an upper limit
            opposite = sign * box[k][1 - end]
            against = [-needed(s, k, 0) for s in rows_of[k] if sign * s.values[k] < 0]
            limit = min(against, default=math.inf)
            if (sign * program.prices[:, k] >= 0).all():
                # Less is no worse, so it need only be as large as some row can demand.
                asked = [needed(s, k, 1) for s in rows_of[k] if sign * s.values[k] > 0]
                enough = max([opposite, *asked, *([] if asked or opposite > -math.inf else [0.0])])
                limit = min(limit, math.ceil(enough) if math.isfinite(enough) else math.inf)
            if limit < math.inf:
                box[k][end], progress = sign * max(limit, opposite), True


def _still_open(box: list[list[float]], sides: Sequence[_Side]) -> list[set[int]]:
    """The variables that lack a limit, in groups that share no row."""
    groups = [{k} for k, limits in enumerate(box) if not np.isfinite(limits).all()]
    for side in sides:
        if len(touched := [group for group in groups if group & side.values.keys()]) > 1:
            groups = [group for group in groups if group not in touched] + [set().union(*touched)]
    return groups


def _reach(
    linked: set[int], box: list[list[float]], sides: Sequence[_Side], variables: Sequence[Variable]
) -> float:
    """How far from zero these variables need to go.

    No objective falls along a ray, so a best choice lies within one whole step of each of some rays
    from the hull of the vertices. With whole coefficients, Cramer's rule bounds both vertices and
    steps by the largest subdeterminant, and Hadamard's inequality bounds that.
    """
    rows: dict[tuple[int, ...], float] = {}
    for side in sides:
        values = [side.values.get(k, 0.0) for k in sorted(linked)]
        if first := next((value for value in values if value), 0.0):
            ratios = [Fraction(value / first).limit_denominator(10**9) for value in values]
            scale = math.lcm(*(ratio.denominator for ratio in ratios))
            rest = (
                abs(v) * max(map(abs, box[j])) for j, v in side.values.items() if j not in linked
            )
            size = (max(map(abs, side.need)) + sum(rest)) * scale / abs(first)
            whole = tuple(int(ratio * scale) for ratio in ratios)
            rows[whole] = max(rows.get(whole, 0.0), size)
    matrix = np.array(list(rows), dtype=float).reshape(-1, len(linked))
    norms = (
        np.sort(np.linalg.norm(matrix, axis=axis))[::-1][: min(matrix.shape)] for axis in (0, 1)
    )
    determinant = min(math.prod(np.maximum(each, 1.0).tolist()) for each in norms)
    limits = sum(abs(limit) for k in linked for limit in box[k] if math.isfinite(limit))
    steps = len(linked) * any(variables[k].is_integer for k in linked)
    return determinant * (sum(rows.values()) + limits + steps)
