"""The master's duals, arranged as the prices that a trip meets along its way."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import least
from dlrp.mip.trips.master.columns import Columns, Stops
from dlrp.mip.trips.master.rows import (
    ANY,
    COST_ROW,
    EDGE,
    INSIDE,
    LEG,
    LOAD,
    NO_ROWS,
    PAIR,
    POINTS,
    RANK1,
    TIME_ROW,
    TRIPS,
    VISITS,
    WORK,
    Marks,
    Rows,
    trip_time,
    weighted_sums,
    workload,
)
from dlrp.mip.trips.problem import Problem, Record, Records

Bits = NDArray[np.uint64]

INTERVAL = record_type("parts", "begin end price")
ONE = np.uint64(1)
HALF, THIRD, TWO_THIRDS, MEMORY = range(4)
"""For each site, one set of bits says which rank-1 cuts weigh it so, and one which remember it."""


class Prices(NamedTuple):
    """A trip's reduced cost is the sum of these. Penalties and interval prices are positive."""

    cost_weight: float
    time_weight: float
    horizon: float
    per_trip: Floats  # by base
    per_visit: Floats  # by base and place
    per_leg: Floats  # by origin and destination
    intervals: Records  # by base; the first with no price ends the list
    cuts: Bits  # by place, word of 64 rank-1 cuts, and HALF to MEMORY
    penalties: Floats  # by rank-1 cut
    listed_rows: Rows  # those that labelling cannot price
    listed_prices: Floats


Tariff = tuple[float, float, float, Floats, Floats, Floats, Records, Bits, Floats]
"""``Prices`` without the listed rows, as the kernels take them."""


def prices_of(problem: Problem, horizon: float, rows: Rows, duals: Floats) -> Prices:
    """The prices that these duals put on trips."""
    quantity, priced = rows.heads["quantity"], duals != 0
    listed = priced & (quantity >= PAIR)
    places, bases = problem.place_count, len(problem.bases)
    cuts, works = (int(np.count_nonzero(priced & (quantity == kind))) for kind in (RANK1, WORK))
    prices = Prices(
        cost_weight=-float(duals[COST_ROW]) / problem.cost_unit,
        time_weight=-float(duals[TIME_ROW]) / problem.time_unit,
        horizon=horizon,
        per_trip=np.zeros(bases),
        per_visit=np.zeros((bases, places)),
        per_leg=np.zeros((places, places)),
        intervals=np.zeros((bases, works + 1), INTERVAL),
        cuts=np.zeros((places, math.ceil(cuts / 64), 4), np.uint64),
        penalties=np.zeros(cuts),
        listed_rows=rows.take(listed) if listed.any() else NO_ROWS,
        listed_prices=-duals[listed],
    )
    _spread(
        rows.heads,
        rows.marks,
        duals,
        problem.bases,
        problem.network.delivery,
        problem.first_site,
        *prices[3:9],
    )
    return prices


def price_of_a_second(problem: Problem, prices: Prices) -> float:
    """Roughly what a second of flight adds to a reduced cost."""
    return prices.time_weight + prices.cost_weight * problem.cost_per_second


def leg_guesses(problem: Problem, prices: Prices) -> Floats:
    """Roughly what each leg adds to a reduced cost, whatever the base and the load."""
    seconds, per_leg = np.minimum(problem.network.seconds[0], 1e30), prices.per_leg
    return price_of_a_second(problem, prices) * seconds + np.minimum(per_leg, 1e30)


def reduced_costs(
    problem: Problem, prices: Prices, trips: Columns, which: Ints, limit: float
) -> Floats:
    """The reduced cost of some trips. One above ``limit`` may be understated, but not below it."""
    values = np.empty(len(which))
    # A split that asks for more slots pays a trip, for at most as many as there are.
    pay = -float(
        np.minimum(prices.listed_prices, 0) @ np.maximum(prices.listed_rows.heads["parts"], 1)
    )
    _price(prices[:-2], problem.bases, *trips, which, limit + pay, values)
    if prices.listed_rows.size:
        cheap = values <= limit + pay
        values[~cheap] -= pay
        values[cheap] += weighted_sums(
            problem, prices.horizon, *prices[-2:], trips.take(which[cheap])
        )
    return values


@kernel(**ENTRY)
def _spread(
    heads: Records,
    marks: Marks,
    duals: Floats,
    bases: Records,
    delivery: Floats,
    first: int,
    per_trip: Floats,
    per_visit: Floats,
    per_leg: Floats,
    intervals: Records,
    cuts: Bits,
    penalties: Floats,
) -> None:
    places, cut = len(delivery), 0
    for row in range(len(heads)):
        head, price = heads[row], -duals[row]
        if not price:
            continue
        if head.quantity == RANK1:
            penalties[cut], bit = price, ONE << np.uint64(cut & 63)
            for site in range(first, places):
                if marks[row, site]:
                    cuts[site, cut >> 6, MEMORY] |= bit
                if marks[row, site] > 1:
                    cuts[site, cut >> 6, HALF if head.parts == 2 else marks[row, site] - 1] |= bit
            cut += 1
        elif head.quantity == INSIDE:
            for site in range(first, places):
                if marks[row, site]:
                    for other in range(first, places):
                        per_leg[site, other] += price * marks[row, other]
        elif head.quantity == EDGE or head.quantity == LEG:
            for other in range(0 if head.other == ANY else head.other, max(first, head.other + 1)):
                per_leg[head.site, other] += price
                per_leg[other, head.site] += price * (head.quantity == EDGE)
        for number in range(len(bases)):
            if head.hospital != ANY and head.hospital != bases[number].hospital:
                continue
            if head.drone_type != ANY and head.drone_type != bases[number].drone_type:
                continue
            if head.quantity == TRIPS:
                per_trip[number] += price
            elif head.quantity == VISITS:
                per_visit[number, head.site] += price
            elif head.quantity == LOAD:
                for site in range(first, places):
                    per_visit[number, site] += price * head.scale * delivery[site]
            elif head.quantity == POINTS:
                for site in range(first, places):
                    per_visit[number, site] += price * marks[row, site]
            elif head.quantity == WORK:
                slot = 0
                while intervals[number, slot].price:
                    slot += 1
                interval = intervals[number, slot]
                interval.begin, interval.end = head.begin, head.end
                interval.parts, interval.price = head.parts, price


@kernel(**SMALL)
def work_price(intervals: Records, earliest: float, latest: float, length: float) -> float:
    """What a job pays for the drone time that it cannot avoid taking up."""
    price = 0.0
    for slot in range(len(intervals)):
        interval = intervals[slot]
        if not interval.price:
            break
        price += interval.price * workload(
            earliest, latest, length, interval.begin, interval.end, interval.parts
        )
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


@kernel(**ENTRY)
def _price(
    prices: Tariff,
    bases: Records,
    stops: Stops,
    facts: Records,
    which: Ints,
    limit: float,
    values: Floats,
) -> None:
    for entry in range(len(which)):
        trip = facts[which[entry]]
        values[entry] = trip_value(prices, bases[trip.base], stops[which[entry]], trip, limit)


@kernel(**SMALL)
def trip_value(prices: Tariff, base: Record, sites: Stops, trip: Record, limit: float) -> float:
    """A trip's reduced cost, or some value above ``limit`` if it is."""
    cost_weight, time_weight, horizon, per_trip, per_visit, per_leg = prices[:6]
    intervals, cuts, penalties = prices[6:]
    value = cost_weight * trip.cost + time_weight * trip_time(trip, base) + per_trip[trip.base]
    place, size = np.uint64(base.hospital), 0
    while sites[size]:
        site = np.uint64(sites[size])
        value += per_leg[place, site] + per_visit[trip.base, site]
        place, size = site, size + 1
    value += per_leg[place, base.hospital]
    latest = least(trip.latest, horizon - trip.span)
    if value <= limit:
        value += work_price(
            intervals[trip.base], trip.earliest, latest, trip.span + base.turnaround
        )
    for word in range(cuts.shape[1]):
        if value <= limit:
            some = most = np.uint64(0)
            for position in range(size):
                some, most, carried = visit_cuts(cuts, sites[position], word, some, most)
                value += penalty(penalties, word, carried)
    return value
