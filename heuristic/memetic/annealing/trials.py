"""Recreate an extended plan: make the insertions of best estimate for real, and keep the cheapest.

The summaries are thus the only place that must know a rule exactly.
"""

import math

from dlrp.heuristic.memetic.annealing.editing import (
    add_site,
    add_trip,
    open_duty,
    remove_site,
    touch,
    trip_end,
    unplace,
)
from dlrp.heuristic.memetic.annealing.finds import Finds, offer
from dlrp.heuristic.memetic.annealing.options import list_gaps, list_slots, present_value
from dlrp.heuristic.memetic.annealing.routes import (
    NONE,
    ZERO,
    Record,
    Records,
    Routes,
    below,
    uniform,
)
from dlrp.heuristic.memetic.annealing.summaries import penalty, refresh
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import least

_ROUNDING = 1e-7
_MOST_TRIALS = 5
"""Of those that break no further rule."""
_GIVE_UP_PROBABILITY = 0.6
"""That a trip's other gaps are not tried, once the variant has forbidden one."""
_BOLD_PROBABILITY = 0.35
_PASS_PROBABILITY = 0.03
"""That a site which may be missed is not even tried, so that another gets its room."""
_MOST_RECALLED = 8


@kernel(**INNER)
def recall_missed(routes: Routes, centre: int) -> None:
    """Loosen some of the missed sites near a site."""
    cursor = routes.cursor
    wanted = below(cursor, ZERO + _MOST_RECALLED + 1) * routes.extension.rules.optional
    for rank in range(min(routes.weights.width, routes.neighbours.shape[1])):
        if not wanted:
            break
        site = ZERO + routes.neighbours[centre, rank]
        is_missed = routes.stops[site].trip == NONE
        for position in range(cursor.loose * is_missed):
            is_missed &= routes.loose[position].site != site
        if is_missed and uniform(cursor) < 0.8:
            routes.loose[cursor.loose].site = routes.loose[cursor.loose].trip = site
            cursor.loose, wanted = cursor.loose + 1, wanted - 1


@kernel(**INNER)
def _put_in(routes: Routes, genes: Records, option: Record) -> None:
    if option.gap != NONE:
        add_site(routes, genes[0].site, option.gap)
    else:
        number = option.duty
        if number == NONE:
            number = open_duty(routes, option.hospital, option.drone_type)
        touch(routes, number)
        add_trip(routes, number, option.after, genes, option.turn, option.step)
    refresh(routes)


@kernel(**INNER)
def _take_back(routes: Routes, genes: Records) -> None:
    for position in range(len(genes)):
        remove_site(routes, genes[position].site)
    refresh(routes)


@kernel(**SMALL)
def _most_promising(options: Records, count: int, limit: float) -> int:
    """The option of the least estimate under a limit, if there is one."""
    chosen = NONE
    for number in range(count):
        if options[number].price < limit:
            chosen, limit = number, options[number].price
    return int(chosen)


@kernel(**SMALL)
def _give_up_trip(routes: Routes, head: int) -> None:
    for number in range(routes.extension.cursor.options):
        option = routes.extension.options[number]
        if option.gap != NONE and routes.stops[option.gap].trip == head:
            option.price = math.inf


@kernel(**INNER)
def _insert(routes: Routes, genes: Records, limit: float, is_bold: bool) -> bool:
    """Make the cheapest listed insertion, if it adds less than ``limit``.

    A *bold* one is of sites that may be missed, and may lose money but then break no rule.
    """
    extension, weights, totals = routes.extension, routes.weights, routes.totals
    options, count = extension.options, extension.cursor.options
    value, penalties = present_value(routes), penalty(weights, totals) + _ROUNDING
    best, trials, number = NONE, 0, _most_promising(options, count, limit)
    while number != NONE:
        option = options[number]
        estimate, option.price = option.price, math.inf
        _put_in(routes, genes, option)
        price, breaks = present_value(routes) - value, penalty(weights, totals) > penalties
        head = routes.stops[genes[0].site].trip
        if extension.trips[head].forbidden and uniform(routes.cursor) < _GIVE_UP_PROBABILITY:
            _give_up_trip(routes, head)
        if is_bold and breaks and price > 0.0:
            limit = least(limit, 0.0) if price <= estimate + _ROUNDING else limit
        elif price < limit:
            best, limit = number, price
        trials += not breaks
        following = _most_promising(options, count * (trials < _MOST_TRIALS), limit - _ROUNDING)
        if following == NONE and best == number:
            return True
        _take_back(routes, genes)
        number = following
    if best != NONE:
        _put_in(routes, genes, options[best])
    return bool(best != NONE)


@kernel(**SMALL)
def _earnings(routes: Routes, genes: Records) -> tuple[float, int]:
    """The most that visiting these sites takes off the value, and how many may be missed."""
    weights, earned, optional = routes.weights, 0.0, ZERO
    for position in range(len(genes)):
        site = routes.extension.stops[genes[position].site]
        earned += weights.cost * site.miss_cost + (weights.time + weights.over_cap) * site.miss_wait
        optional += site.optional
    return earned, optional


@kernel(**INNER)
def recreate_by_trial(routes: Routes, threshold: float, apart: bool, finds: Finds) -> bool:
    """Do as ``recreate``, but leave a site out where it may be and does not pay.

    No single site pays for a drone, so some steps insert their first sites boldly. Under a variant
    any insertion may lower the value, so that few steps can give up early.
    """
    extension, cursor = routes.extension, routes.cursor
    loose, begin, bold = routes.loose[: cursor.loose], ZERO, ZERO + apart
    if uniform(cursor) < _BOLD_PROBABILITY:
        bold = 1 + int(1.5 * uniform(cursor) * len(loose))
    may_fall = extension.fees.state.address != 0 and not extension.rules.monotone
    extension.cursor.hopeful = may_fall and uniform(cursor) < 0.5
    to_earn = _earnings(routes, loose)[0]
    refresh(routes)
    while begin < len(loose):
        genes, value = loose[begin : trip_end(loose, begin)], present_value(routes)
        earned, optional = _earnings(routes, genes)
        limit = threshold - value + to_earn - earned
        if routes.totals.faults or extension.rules.counted or extension.cursor.hopeful:
            limit = math.inf
        may_stay_out = optional == len(genes)
        if may_stay_out and begin >= bold:
            limit = least(limit, 0.0)
        is_placed = False
        if not may_stay_out or uniform(cursor) >= _PASS_PROBABILITY:
            list_slots(routes, genes)
            if len(genes) == 1 and (begin or not apart):
                list_gaps(routes, genes[0].site, value, limit)
            is_placed = _insert(routes, genes, limit, may_stay_out and begin < bold)
        if not is_placed and len(genes) > 1 and (optional or threshold == math.inf):
            for position in range(len(genes)):
                genes[position].trip = -genes[position].site
            continue
        if not (is_placed or may_stay_out):
            if threshold < math.inf:
                break
            choice = routes.choice
            choice.hospital, choice.drone_type = routes.homes[genes[0].site, 0], 0
            choice.gap, choice.duty, choice.after, choice.turn, choice.step = NONE, NONE, NONE, 0, 1
            _put_in(routes, genes, choice)
        begin, to_earn = begin + len(genes), to_earn - earned
    if begin == len(loose):
        if present_value(routes) < threshold:
            return True
        offer(routes, finds)  # a plan that is too poor for this goal may suit another
    for position in range(len(loose)):  # ``undo`` will not see to those that were missed
        unplace(routes.stops[loose[position].site])
    return False
