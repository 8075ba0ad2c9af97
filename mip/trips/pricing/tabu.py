"""Tabu search from the trips of the master's solution, whose reduced cost is zero already.

A beam must guess from a trip's beginning what its end will cost, and on long trips it guesses
badly. This search always holds a whole trip, and so knows its true price. It proves nothing.

A move replaces what lies between two stops: by nothing, by a site, or by its reverse.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints, Network
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.runtime.records import Records
from dlrp.mip.trips.core.columns import FACTS, TRIPS, Columns, Stops, blank, measure_trip
from dlrp.mip.trips.core.pricing.heap import HEAP_ENTRY, pop, push
from dlrp.mip.trips.core.pricing.neighbourhoods import WIDTH, Neighbourhoods, recall, remembers
from dlrp.mip.trips.core.pricing.pool import reduced_cost
from dlrp.mip.trips.core.pricing.prices import ONE, Allowed, Tariff
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.tactics import per_second

PROGRESS = 1e-3
"""A smaller fall of a reduced cost is rounding."""

REMOVE, REVERSE = 0, -1
"""The kinds of move. A positive kind is the site to put in."""


class Guide(NamedTuple):
    """What it takes to price a trip, to guess a move's gain, and to keep to the ng-routes."""

    network: Network
    bases: Records
    tariff: Tariff
    legs: Floats
    visits: Floats  # by base and place
    near: Neighbourhoods
    patience: int  # steps without a better trip
    tries: int
    tenure: int
    error: float


class Scratch(NamedTuple):
    """The search's working memory."""

    route: Stops  # with the hospital at both ends
    trial: Stops  # as in a column
    facts: Records  # of the trial
    free_at: Ints  # by site: the step from which it is not tabu
    held_at: Ints  # by site: the last step at which the route had it
    moves: Records  # a heap of guess, span and kind. A span is left << 16 | right.


def tabu_search(
    pricer: Pricer, tariff: Tariff, allowed: Allowed, starts: Columns, patience: int
) -> Columns:
    """The best negative trip that it meets from each of these, not yet measured."""
    problem, tuned, width = pricer.problem, pricer.parameters, starts.stops.shape[1]
    width = max(width, min(2 * width, problem.max_stops + 1))  # a start may revisit sites
    per_visit = np.where(allowed.serves, tariff.per_visit, np.inf)
    per_leg = np.where(allowed.legs, tariff.per_leg, np.inf)
    tariff = tariff._replace(per_visit=per_visit, per_leg=per_leg)
    visits = np.minimum(per_visit, 1e30) + per_second(tariff) * problem.network.service
    tuning = patience, tuned.tabu_tries, tuned.tabu_tenure, tuned.tabu_error
    legs, near = pricer.leg_guesses(tariff), pricer.neighbourhoods
    guide = Guide(problem.network, problem.bases, tariff, legs, visits, near, *tuning)
    scratch = Scratch(
        route=np.zeros(width + 1, np.int16),
        trial=np.zeros(width + 1, np.int16),
        facts=np.zeros(1, FACTS),
        free_at=np.zeros(problem.place_count, np.int64),
        held_at=np.zeros(problem.place_count, np.int64),
        moves=np.empty(3 * width * (width + WIDTH + 1) + 1, HEAP_ENTRY),
    )
    found = blank(TRIPS, starts.facts["base"], width)
    _search(guide, scratch, starts, found.stops)
    return found.take(found.stops[:, 0] > 0)


@kernel(**SMALL)
def _revisits(near: Neighbourhoods, sites: Stops, size: int) -> bool:
    """Whether a trip returns to a site that it remembers."""
    memory = ONE
    for position in range(1, size):
        if remembers(near, memory, sites[position - 1], sites[position]):
            return True
        memory = recall(near, memory, sites[position - 1], sites[position]) | ONE
    return False


@kernel(**INNER)
def _list_exchanges(
    guide: Guide, scratch: Scratch, base: int, size: int, step: int, limit: float
) -> int:
    """Heap the moves that take out up to two sites and put in up to one. Returns their number."""
    route, free_at = scratch.route, scratch.free_at
    legs, visits, near, count = guide.legs, guide.visits[base], guide.near, 0
    for site in route[1 : size + 1]:
        scratch.held_at[site] = step
    for left in range(size + 1):
        tail, old = route[left], 0.0
        for right in range(left + 1, min(left + 4, size + 2)):
            head, last, gone = route[right], route[right - 1], right - left - 1
            if gone and free_at[last] > step:
                break
            old += legs[last, head] + (visits[last] if gone else 0.0)
            if 0 < gone < size and legs[tail, head] - old < limit:
                push(scratch.moves, count, legs[tail, head] - old, left << 16 | right, REMOVE)
                count += 1
            if not gone and size + 2 == len(route):
                continue
            for site in near.sites[tail if left else head]:
                change = legs[tail, site] + visits[site] + legs[site, head] - old
                if site and change < limit and free_at[site] <= step != scratch.held_at[site]:
                    push(scratch.moves, count, change, left << 16 | right, site)
                    count += 1
    return count


@kernel(**INNER)
def _list_reversals(legs: Floats, scratch: Scratch, size: int, count: int, limit: float) -> int:
    route = scratch.route
    for left in range(size - 1):
        tail, first, turned = route[left], route[left + 1], 0.0
        for right in range(left + 3, size + 2):
            before, last, head = route[right - 2], route[right - 1], route[right]
            turned += legs[last, before] - legs[before, last]
            change = legs[tail, last] + legs[first, head] - legs[tail, first] - legs[last, head]
            if turned + change < limit:
                push(scratch.moves, count, turned + change, left << 16 | right, REVERSE)
                count += 1
    return count


@kernel(**INNER)
def _try_move(scratch: Scratch, size: int, span: int, kind: int) -> int:
    """Write the trip that a move makes as the trial, and return its size."""
    left, right, trial, count = span >> 16, span & 0xFFFF, scratch.trial, 0
    for position in range(1, size + 2):
        if position == right and kind > 0:
            trial[count], count = kind, count + 1
        if not left < position < right:
            trial[count], count = scratch.route[position], count + 1
        elif kind == REVERSE:
            trial[count], count = scratch.route[left + right - position], count + 1
    trial[count - 1] = 0
    return count - 1


@kernel(**SMALL)
def _make_move(scratch: Scratch, size: int, span: int, kind: int, until: int) -> int:
    """Change the route, make the sites that come or go tabu, and return the new size."""
    route, size = scratch.route, _try_move(scratch, size, span, kind)
    if kind >= REMOVE:
        scratch.free_at[kind] = until
        for position in range((span >> 16) + 1, span & 0xFFFF):
            scratch.free_at[route[position]] = until
    for position in range(size):
        route[position + 1] = scratch.trial[position]
    route[size + 1] = route[0]
    return size


@kernel(**ENTRY)
def _search(guide: Guide, scratch: Scratch, starts: Columns, found: Stops) -> None:
    network, bases, tariff = guide.network, guide.bases, guide.tariff
    route, trial, trip, step = scratch.route, scratch.trial, scratch.facts[0], 0
    for start in range(len(found)):
        base = trip.base = starts.facts[start].base
        size, earned = 0, 0.0
        for site in starts.stops[start]:
            if site:
                size, earned = size + 1, earned + abs(guide.visits[base, site])
                route[size] = site
        route[0] = route[size + 1] = bases[base].hospital
        usual = earned / size  # a site's price, by which guesses are judged
        present = record = np.inf
        last_gain = step = step + 2 * guide.tenure
        while step <= last_gain + guide.patience:
            count = _list_exchanges(guide, scratch, base, size, step, usual)
            count = _list_reversals(guide.legs, scratch, size, count, guide.error / 2 * usual)
            best, best_span, best_kind = np.inf, 0, 0
            for left in range(count - 1, max(count - guide.tries, 0) - 1, -1):
                guess, span, kind = pop(scratch.moves, left)
                if present < np.inf and present + guess - guide.error * usual > best:
                    break
                stop_count = _try_move(scratch, size, span, kind)
                trip.opens, trip.latest = 0.0, np.inf
                measure_trip(network, trial, trip)
                if trip.cost < np.inf and trip.earliest + trip.span <= tariff.horizon:
                    # No reversal is tabu, so it must gain.
                    limit = best if kind >= REMOVE else min(best, present - PROGRESS)
                    value = reduced_cost(tariff, bases[base], trial, trip, limit)
                    if value < limit and not _revisits(guide.near, trial, stop_count):
                        best, best_span, best_kind = value, span, kind
            if best == np.inf:
                break
            size = _make_move(scratch, size, best_span, best_kind, step + guide.tenure + step % 3)
            if best < record - PROGRESS:
                record, last_gain = best, step
                for position in range(len(trial) if best < 0 else 0):
                    found[start, position] = trial[position] if position < size else 0
            present, step = best, step + 1
