"""Dual prices, and the reduced cost that they give a piece."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.pieces import COST, DURATION, HOME, TRIPS, Pieces, Pool

WORD = 63
"""Cuts in one integer of a bit set."""


class Prices(NamedTuple):
    """A duty's reduced cost: ``duty[home]``, its pieces' values, and ``end_weight`` × its end.

    Without ready times a duty's time is a sum over its trips and is charged to them, by
    ``time_weight``. With ready times it is charged at the end.
    """

    cost_weight: float
    time_weight: float
    end_weight: float
    reward: Floats  # for a visit, by hospital and place
    trip: Floats  # by hospital
    piece: Floats  # by hospital: the turnaround that follows
    duty: Floats  # by hospital
    cuts_of: Ints  # by place, the bit set of the priced cuts that hold it
    penalty: Floats  # by priced cut, for every second visit to its sites


def values(prices: Prices, pool: Pool, limits: Floats) -> Floats:
    """The value of each piece. One that reaches its hospital's limit may be left understated."""
    result = np.empty(len(pool.rows))
    _value_pieces(prices, pool.table, pool.rows, limits, result)
    return result


@kernel(_nrt=False)
def penalties(penalty: Floats, word: int, bits: int) -> float:
    """The sum of the penalties of a word's cuts."""
    total = 0.0
    while bits:
        total += penalty[word * WORD + trailing_zeros(bits)]  # type: ignore[call-arg]
        bits &= bits - 1
    return total


@kernel(_nrt=False)
def _value_pieces(prices: Prices, table: Pieces, rows: Ints, limits: Floats, out: Floats) -> None:
    stops, facts = table
    for k in range(len(rows)):
        row = rows[k]
        home = int(facts[row, HOME])
        value = prices.cost_weight * facts[row, COST] + prices.time_weight * facts[row, DURATION]
        value += prices.piece[home] + prices.trip[home] * facts[row, TRIPS]
        length = 0
        while length < stops.shape[1] and stops[row, length] >= 0:
            value -= prices.reward[home, stops[row, length]]
            length += 1
        for word in range(prices.cuts_of.shape[1]):
            if value >= limits[home]:
                break
            odd = 0
            for position in range(length):
                cuts = prices.cuts_of[stops[row, position], word]
                value += penalties(prices.penalty, word, odd & cuts)
                odd ^= cuts
        out[k] = value
