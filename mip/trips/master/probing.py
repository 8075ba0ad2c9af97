"""The solved master as a dense simplex tableau, on which to probe branching candidates.

A probe is a few dual pivots, which take HiGHS less time than it needs to set them up. The result
only guides the branching, so single precision will do and nothing is ever factorised again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.core.rows import Rows
from dlrp.mip.trips.master.program import UNIT, Master
from dlrp.mip.trips.master.simplex import add_products
from dlrp.mip.trips.master.solution import ZERO

Singles = NDArray[np.float32]

TINY = np.float32(1e-4)
VALUE, LOWER, UPPER = range(3)


class Tableau(NamedTuple):
    """Each basic variable is its value plus its rates times the nonbasic ones, which start at 0.

    The last row but one is spare, and the last is the objective.
    """

    rates: Singles
    basics: Floats  # by row: VALUE, LOWER and UPPER
    ranges: Floats  # by nonbasic variable: how far it can rise


class Prober:
    """Guesses how far the objective rises when a sum of the variables must become whole."""

    def __init__(self, master: Master, sums: Rows, columns_a_row: int, dearest: float) -> None:
        """Rises are shares of the solved master's gap, as is the ``dearest`` reduced cost."""
        values, reduced, (lower, upper), basic, inverse, first = master.vertex()
        count = first + master.columns.size
        reduced /= UNIT * max(master.gap, ZERO)
        entries, terms = master.entries(sums, master.columns), np.zeros((sums.size, len(values)))
        terms[entries.indices, first + entries.owners] = entries.values
        prices = np.where(upper > lower, np.abs(reduced), np.inf)
        prices[basic] = np.inf
        best = np.sort(prices.argsort()[: columns_a_row * len(basic)])
        free = best[prices[best] < dearest]
        columns = master.columns.take(free[free < count] - first)
        matrix = master.entries(master.node.rows, columns)
        inverse = np.array(inverse.T, np.float32, order="C")
        images = np.zeros((len(free), len(basic)), np.float32)
        cells = matrix.owners.astype(int), matrix.indices.astype(int)
        add_products(*cells, matrix.values.astype(np.float32), inverse, images)
        images[columns.size :] = -inverse[free[free >= count] - count]
        signs = np.where(np.abs(values - upper) < np.abs(values - lower), -1.0, 1.0)[free]
        self._sums = (terms * values).sum(axis=1), terms[:, basic].copy(), terms[:, free] * signs
        rates = np.zeros((len(basic) + 2, len(free)), np.float32)
        rates[:-2] = images.T * -signs.astype(np.float32)
        rates[-1] = np.maximum(reduced[free] * signs, 0)
        basics = np.zeros((len(rates), 3))
        basics[:-2] = np.column_stack((values, lower, upper))[basic]
        self._start = Tableau(rates, basics, (upper - lower)[free])
        self._scratch = Tableau(*map(np.empty_like, self._start))

    def share(self, number: int, lower: float, upper: float, pivots: int) -> float:
        """The rise when one of the sums must lie in a range."""
        value, of_basic, of_free = (part[number] for part in self._sums)
        self._start.rates[-2], self._start.basics[-2] = of_free, (value, lower, upper)
        return _probe(self._start, of_basic, self._scratch, pivots)


@kernel(**ENTRY)
def _probe(start: Tableau, terms: Floats, tableau: Tableau, pivots: int) -> float:
    """Put the spare row, with these ``terms`` in the basic variables, right by dual pivots."""
    rates, basics, ranges = tableau
    for row in range(len(rates)):
        for column in range(len(ranges)):
            rates[row, column] = start.rates[row, column]
        for field in range(3):
            basics[row, field] = start.basics[row, field]
    for column in range(len(ranges)):
        ranges[column] = start.ranges[column]
    for row in range(len(terms)):
        if terms[row]:
            _add(rates[-2], np.float32(terms[row]), rates[row])
    for _ in range(pivots):
        row, miss = _leaving(tableau)
        if not miss:
            break
        column = _entering(rates[row], rates[-1], np.float32(np.sign(miss)))
        if column < 0:
            return 1.0
        _pivot(tableau, row, column, miss)
        if basics[-1, VALUE] >= 1:
            return 1.0
    return max(basics[-1, VALUE], 0.0)


@kernel(**INNER, fastmath={"contract"})
def _add(row: Singles, factor: np.float32, other: Singles) -> None:
    for column in range(len(row)):
        row[column] += factor * other[column]


@kernel(**INNER, fastmath={"reassoc", "contract"})
def _leaving(tableau: Tableau) -> tuple[int, float]:
    """The row furthest out of range for its length, and by how much it must rise."""
    chosen, chosen_miss, furthest = 0, 0.0, 0.0
    for row in range(len(tableau.rates) - 1):
        basic, rates = tableau.basics[row], tableau.rates[row]
        miss = min(max(basic[VALUE], basic[LOWER]), basic[UPPER]) - basic[VALUE]
        if abs(miss) > TINY and miss * miss > furthest:
            length = np.float32(1)
            for column in range(len(rates)):
                length += rates[column] * rates[column]
            if miss * miss > furthest * length:
                chosen, chosen_miss, furthest = row, miss, miss * miss / length
    return chosen, chosen_miss


@kernel(**INNER)
def _entering(rates: Singles, costs: Singles, sign: np.float32) -> int:
    """Harris's ratio test: the largest rate among those that nearly tie. -1 if none helps."""
    limit, chosen, largest = np.float32(np.inf), -1, TINY
    for column in range(len(rates)):
        rate = sign * rates[column]
        if rate > TINY:
            limit = min(limit, (max(costs[column], np.float32(0)) + TINY) / rate)
    for column in range(len(rates)):
        rate = sign * rates[column]
        if rate > largest and costs[column] <= limit * rate:
            chosen, largest = column, rate
    return chosen


@kernel(**INNER)
def _pivot(tableau: Tableau, row: int, column: int, miss: float) -> None:
    """The row's variable goes to the limit that it missed, and takes the column's place."""
    rates, basics, ranges = tableau
    pivot, own, span = rates[row, column], rates[row], basics[row, UPPER] - basics[row, LOWER]
    for other in range(len(own)):
        own[other] /= -pivot
    own[column], step = 1 / abs(pivot) if span else 0, miss / pivot
    for other in range(len(rates)):
        factor = rates[other, column]
        if other != row:
            rates[other, column] = 0
            if abs(factor) > 1e-6:
                _add(rates[other], factor, own)
                basics[other, VALUE] += factor * step
    basics[row, VALUE], basics[row, LOWER], basics[row, UPPER] = step, 0.0, ranges[column]
    ranges[column] = span
