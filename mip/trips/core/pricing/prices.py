"""The master's duals, arranged as the prices that a trip meets along its way."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Records, record_type
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows, in_scope, work

Bits = NDArray[np.uint64]
ONE = np.uint64(1)
INTERVAL = record_type("parts", "begin end price")
HALF, THIRD, TWO_THIRDS, MEMORY = range(4)
"""For each site, one set of bits says which rank-1 cuts weigh it so, and one which remember it."""


class Tariff(NamedTuple):
    """A trip's reduced cost is the sum of these. Penalties and interval prices are positive."""

    rates: Floats  # by base, and quantity from ``TRIP`` to ``WAIT``
    per_visit: Floats  # by base and place
    per_leg: Floats  # by base, type or neither; then origin and destination
    intervals: Records  # by base; the first with no price ends the list
    cuts: Bits  # by place, word of 64 rank-1 cuts, and HALF to MEMORY
    penalties: Floats  # by rank-1 cut
    horizon: float


class Prices(NamedTuple):
    """``rest`` has the terms that labelling leaves out, each times its price."""

    tariff: Tariff
    rest: Records


class Allowed(NamedTuple):
    """What the trips of a node may use."""

    serves: Flags  # by base and place
    legs: Flags  # by origin and destination

    @property
    def bases(self) -> Ints:
        return np.flatnonzero(self.serves.any(axis=1))


def prices_of(problem: Problem, horizon: float, rows: Rows, duals: Floats) -> Prices:
    """The prices that duals of the right signs put on trips."""
    terms = rows.terms.compress(duals[rows.terms["row"]] != 0)
    quantity, places, bases = terms["quantity"], problem.place_count, len(problem.bases)
    legs = terms.compress(quantity == of.LEG)
    layers = problem.network.type_count if (legs["drone_type"] != ANY).any() else 1
    layers = bases if (legs["hospital"] != ANY).any() else layers
    cuts = np.unique(terms["row"][(quantity == of.RANK1) | (quantity == of.FORGETFUL_RANK1)])
    tariff = Tariff(
        rates=np.zeros((bases, of.WAIT + 1)),
        per_visit=np.zeros((bases, places)),
        per_leg=np.zeros((layers, places, places)),
        intervals=np.zeros((bases, np.count_nonzero(quantity == of.WORK) + 1), INTERVAL),
        cuts=np.zeros((places, math.ceil(len(cuts) / 64), 4), np.uint64),
        penalties=-duals[cuts],
        horizon=horizon,
    )
    _spread(terms, duals, problem.bases, tariff)
    _spread_sets(terms, duals, tariff)
    rest = terms.compress((quantity >= of.HOLDS) & (quantity <= of.SLOTS))
    rest["value"] *= -duals[rest["row"]]
    return Prices(tariff, rest)


@kernel(**ENTRY)
def _spread(terms: Records, duals: Floats, bases: Records, tariff: Tariff) -> None:
    """The terms that have a scope."""
    for term in terms:
        price = -duals[term.row] * term.value
        for base in range(len(bases)):
            if not in_scope(term, bases[base]):
                continue
            if term.quantity <= of.WAIT:
                tariff.rates[base, term.quantity] += price
            elif term.quantity == of.VISIT:
                tariff.per_visit[base, term.site] += price
            elif term.quantity == of.LEG and base < len(tariff.per_leg):
                tariff.per_leg[base, term.site, term.other] += price
            elif term.quantity == of.WORK:
                slot = 0
                while tariff.intervals[base, slot].price:
                    slot += 1
                interval = tariff.intervals[base, slot]
                interval.begin, interval.end = term.begin, term.end
                interval.parts, interval.price = term.parts, price


@kernel(**ENTRY)
def _spread_sets(terms: Records, duals: Floats, tariff: Tariff) -> None:
    """The rows on a set of sites, whose terms are all of one quantity."""
    first, cut, cuts = 0, -1, tariff.cuts
    for number, term in enumerate(terms):
        first = first if terms[first].row == term.row else number
        if term.quantity == of.INSIDE:
            for other in terms[first:number]:
                for legs in tariff.per_leg:
                    legs[term.site, other.site] -= duals[term.row] * other.value
                    legs[other.site, term.site] -= duals[term.row] * term.value
        elif term.quantity == of.RANK1 or term.quantity == of.FORGETFUL_RANK1:
            cut += first == number
            word, bit = cut >> 6, ONE << np.uint64(cut & 63)
            for place in range(len(cuts) if term.quantity == of.RANK1 and first == number else 0):
                cuts[place, word, MEMORY] |= bit
            cuts[term.site, word, MEMORY] |= bit
            if term.value:
                cuts[term.site, word, HALF if term.parts == 2 else int(term.value)] |= bit


@kernel(**SMALL)
def work_price(intervals: Records, earliest: float, latest: float, length: float) -> float:
    """What a job pays for the drone time that it cannot avoid taking up."""
    price = 0.0
    for slot in range(len(intervals)):
        if not intervals[slot].price:
            break
        price += intervals[slot].price * work(earliest, latest, length, intervals[slot])
    return price


@kernel(**SMALL)
def lowest_bit(bits: np.uint64) -> int:
    return np.int64(trailing_zeros(bits))  # type: ignore[call-arg, return-value]


@kernel(**SMALL)
def penalty(penalties: Floats, word: int, bits: np.uint64) -> float:
    """The sum of the penalties of some cuts."""
    total = 0.0
    while bits:
        total += penalties[64 * word + lowest_bit(bits)]
        bits &= bits - ONE
    return total


@kernel(**SMALL)
def visit_cuts(
    cuts: Bits, site: int, word: int, some: np.uint64, most: np.uint64
) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The remainders of 64 cuts after a visit, and the cuts that it carries past a whole number.

    ``some`` has a cut's bit if its remainder is above 0, and ``most`` if it is 1/2 or 2/3.
    """
    half, third, two = cuts[site, word, HALF], cuts[site, word, THIRD], cuts[site, word, TWO_THIRDS]
    some, most = some & cuts[site, word, MEMORY], most & cuts[site, word, MEMORY]
    same = ~(half | third | two)
    return (
        some & same | half & ~some | third & ~most | two & (~some | most),
        most & same | (half | two) & ~some | third & some & ~most,
        (half | two) & some | third & most,
    )
