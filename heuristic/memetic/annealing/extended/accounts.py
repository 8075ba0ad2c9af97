"""Lay a variant out as a ledger, and measure the steps by which its sums move."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dlrp.heuristic.memetic.annealing.extended import ledger
from dlrp.heuristic.memetic.annealing.routes import Routes
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.network import Ints
from dlrp.instances.variants.compiled import Row, Sum, Term, Variant

_NEAR = 8
_CANCELLING = 1e-15
"""The share of a variable's widest range by which a row's sum may be off."""


class Steps:
    """How much one move typically changes a sum of terms, on an instance and under a variant."""

    def __init__(self, routes: Routes, variant: Variant, kwh: float) -> None:
        near = np.column_stack([routes.neighbours[:, 1 : _NEAR + 1], routes.homes[:, 0]])
        self._near = [set(row) for row in near.tolist()]
        self._kwh = kwh
        self._variables: dict[int, float] = {}
        # A variable moves with the rows that hold it, and those perhaps with other variables.
        for row in variant.rows * 2 if variant.variables else ():
            own = [term for term in row.terms if term.quantity == "variable" and term.value]
            step = self.of(row.terms, 0.0) if own else 0.0
            for term in own if step else ():
                is_integer = variant.variables[term.index].is_integer
                self._variables.setdefault(term.index, max(step / abs(term.value), is_integer))

    def of(self, terms: Sequence[Term], default: float = 1.0) -> float:
        """A low quartile, since one large coefficient is mostly a big-M."""
        sizes = [abs(term.value) * self._amount(term) for term in terms]
        flown = [
            size
            for size, term in zip(sizes, terms, strict=True)
            if term.quantity != "leg" or term.other in self._near[term.index]
        ]
        sizes = sorted(filter(None, flown)) or sorted(filter(None, sizes))
        return sizes[len(sizes) // 4] if sizes else default

    def _amount(self, term: Term) -> float:
        if term.quantity == "variable":
            return self._variables.get(term.index, 0.0)
        return self._kwh if term.quantity == "energy" else 1.0


def new_ledger(variant: Variant, places: int, steps: Steps) -> ledger.Ledger:
    """The first two rows, which have no limits, sum up the objectives apart from the variables."""
    second = variant.second or Sum()
    stated = [
        Row("", tuple(t for t in terms if t.quantity != "variable"), -math.inf, math.inf)
        for terms in (variant.cost.terms, second.terms)
    ] + list(variant.rows)
    own = [_own_terms(row.terms) for row in stated]
    prices = _own_terms(variant.cost.terms), _own_terms(second.terms)
    row_blocks, variable_blocks = _blocks(own, len(variant.variables))
    row_order = np.argsort(row_blocks, kind="stable")
    row_number = np.argsort(row_order).tolist()

    rows = np.zeros(len(stated), ledger.ROW)
    widest = [max(abs(variable.lower), abs(variable.upper)) for variable in variant.variables]
    rows["block"] = row_blocks
    rows["lower"], rows["upper"] = [row.lower for row in stated], [row.upper for row in stated]
    rows["per_unit"][2:] = [1 / steps.of(row.terms) for row in variant.rows]
    spans = [sum(abs(value) * widest[k] for k, value in terms.items()) for terms in own]
    rows["tolerance"] = TOLERANCE / 2 + _CANCELLING * np.array(spans)
    rows["cost"][0] = rows["second"][1] = 1.0
    rows["constant"][:2] = variant.cost.constant, second.constant

    variables = np.zeros(len(variant.variables), ledger.VARIABLE)
    for name in ("lower", "upper", "is_integer"):
        variables[name] = [getattr(variable, name) for variable in variant.variables]
    whole = variables["is_integer"] > 0
    variables["lower"][whole] = np.ceil(variables["lower"][whole])
    variables["upper"][whole] = np.floor(variables["upper"][whole])
    for name, price in zip(("cost", "second"), prices, strict=True):
        variables[name][list(price)] = list(price.values())
    columns = sorted((k, row_number[r], v) for r, terms in enumerate(own) for k, v in terms.items())
    variables["first"], variables["end"] = _ranges([c[0] for c in columns], len(variables))
    # The dearest variable of a block chooses first.
    variable_order = np.lexsort(
        (-abs(variables["cost"]), -abs(variables["second"]), np.array(variable_blocks))
    )

    blocks = np.zeros(max([*row_blocks, *variable_blocks]) + 1, ledger.BLOCK)
    blocks["first_row"], blocks["end_row"] = _ranges(row_blocks, len(blocks))
    blocks["first_variable"], blocks["end_variable"] = _ranges(variable_blocks, len(blocks))

    entries = sorted(
        (_quantity(term, places), row_number[r], term.hospital, term.drone_type, term.value)
        for r, row in enumerate(stated)
        for term in row.terms
        if term.quantity != "variable"
    )
    quantities, state = [entry[0] for entry in entries], np.zeros(1, ledger.STATE)[0]
    has_legs = bool(quantities) and quantities[-1] >= ledger.PLACES + places
    state["places"], state["first_leg"] = places, has_legs * (ledger.PLACES + places)
    state["by_gap"] = has_legs or ledger.ENERGY in quantities
    ends = [variables["second"] * variables[name] for name in ("lower", "upper")]
    falls = any(term.value < 0 for term in stated[1].terms)
    state["least_second"] = -math.inf if falls else second.constant + np.minimum(*ends).sum()
    count = ledger.PLACES + places + has_legs * places**2
    return ledger.Ledger(
        state=state,
        rows=rows[row_order],
        variables=variables[variable_order],
        blocks=blocks,
        stale=np.zeros(len(blocks), np.int64),
        known=np.zeros(2**ledger.KNOWN_BITS, ledger.KNOWN),
        starts=_ranges(quantities, count + 1)[0].astype(np.int32),
        entries=np.array([entry[1:] for entry in entries], ledger.ENTRY),
        columns=np.array([(row, 0, 0, value) for _, row, value in columns], ledger.ENTRY),
    )


def _own_terms(terms: Sequence[Term]) -> dict[int, float]:
    """The coefficient of each own variable that has one."""
    sums: dict[int, float] = defaultdict(float)
    for term in terms:
        if term.quantity == "variable":
            sums[term.index] += term.value
    return {index: value for index, value in sums.items() if value}


def _blocks(own: list[dict[int, float]], variables: int) -> tuple[list[int], list[int]]:
    """The block of each row, and of each variable."""
    if not variables:
        return list(range(len(own))), []
    from scipy.sparse import coo_array, csgraph  # late: it takes longer than a small search

    links = [(row, len(own) + index) for row, terms in enumerate(own) for index in terms]
    ends, size = np.array(links, np.int64).reshape(-1, 2).T, len(own) + variables
    graph = coo_array((np.ones(len(links)), tuple(ends)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1].tolist()
    return labels[: len(own)], labels[len(own) :]


def _ranges(labels: Sequence[int], count: int) -> tuple[Ints, Ints]:
    """Where each label's run would begin and end, if the labels were sorted."""
    sizes = np.bincount(np.array(labels, np.int64), minlength=count)
    return sizes.cumsum() - sizes, sizes.cumsum()


def _quantity(term: Term, places: int) -> int:
    if term.quantity == "leg":
        return ledger.PLACES + places + term.index * places + term.other
    if term.quantity in ("visit", "open"):
        return ledger.PLACES + term.index
    return int({"trips": ledger.TRIPS, "drones": ledger.DRONES}.get(term.quantity, ledger.ENERGY))
