"""List the real duties, with no site twice, that a pool of trips can form within a margin.

Duties grow a trip at a time. Of two with the same sites and number of trips, one that costs no less
and ends no sooner is dropped.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.chains import Chains, potential
from dlrp.mip.trips.pieces import (
    COST,
    DURATION,
    EARLIEST_END,
    HOME,
    LATEST_START,
    Pieces,
    Pool,
    Stops,
    join,
    measure,
)
from dlrp.mip.trips.prices import WORD, Prices, values
from dlrp.mip.trips.problem import Problem

END, SPENT, VALUE = range(3)
PARENT, TRIP, LENGTH, RIVAL, BEATEN, SITES = range(6)
TRIES = 250
"""Extensions tried for each duty that there is room for, before giving up."""


class Candidates(NamedTuple):
    """One hospital's trips, with the value of each and the bit set of its sites."""

    facts: Floats
    worth: Floats
    sites: Ints
    in_order: bool  # a duty flies them in the order of their rows


class Tree(NamedTuple):
    """A row for each duty, after its parent's. ``RIVAL`` links the duties of one bucket."""

    amounts: Floats
    marks: Ints
    buckets: Ints


def list_duties(
    problem: Problem, prices: Prices, chains: Chains, pool: Pool, margins: Floats, most: int
) -> Pieces | None:
    """Every undominated duty with a reduced cost below its hospital's margin, unless too many.

    The chains must have been built from this pool or a larger one. Without ready times, trips that
    fit in any order fit in the order of their due times, at the same cost and time.
    """
    data, facts = problem.data, pool.table.facts[pool.rows]
    order = np.argsort(facts[:, LATEST_START] + facts[:, DURATION], kind="stable")
    worth = values(prices, pool, np.full(len(margins), np.inf))
    tables, room = [], 3 * most
    for home, margin in enumerate(margins):
        mine = order[facts[order, HOME] == home]
        trips = pool.table.take(pool.rows[mine])
        sites = _bit_sets(trips.stops, len(data.service))
        tree = Tree(
            np.zeros((room, 3)),
            np.zeros((room, SITES + sites.shape[1]), np.int64),
            np.zeros(room | 1, np.int64),
        )
        candidates = Candidates(trips.facts, worth[mine], sites, not problem.waits)
        count = _grow(chains, home, candidates, margin, tree)
        if count < 0:
            return None
        amounts, marks = tree.amounts[:count], tree.marks[:count]
        reduced = chains.duty[home] + amounts[:, VALUE] + chains.end_weight * amounts[:, END]
        wanted = (reduced - chains.least[home] < margin) & (marks[:, BEATEN] == 0)
        chosen = np.flatnonzero(wanted[1:]) + 1
        most -= len(chosen)
        if most < 0:
            return None
        width = int(marks[chosen, LENGTH].max(initial=1)) * (trips.stops.shape[1] + 1)
        stops = np.full((len(chosen), min(width, 2 * data.site_count)), -1, np.int16)
        _write(trips.stops, tree.marks, chosen, home, stops)
        stops = stops[:, : max(int((stops >= 0).any(axis=0).sum()), 1)].copy()
        tables.append(measure(data, np.full(len(chosen), home), stops))
    return join(tables)


def _bit_sets(stops: Stops, places: int) -> Ints:
    sets = np.zeros((len(stops), -(-places // WORD)), np.int64)
    rows, positions = np.nonzero(stops >= 0)
    sites = stops[rows, positions].astype(np.int64)
    np.bitwise_or.at(sets, (rows, sites // WORD), 1 << sites % WORD)
    return sets


@kernel(_nrt=False)
def _grow(chains: Chains, home: int, trips: Candidates, margin: float, tree: Tree) -> int:
    """Fill the tree from the empty duty in row 0. Returns its size, or -1 on giving up."""
    amounts, marks, _ = tree
    facts, worth, sites, in_order = trips
    duty, count, tries = 0, 1, TRIES * len(amounts)
    while duty < count and marks[duty, LENGTH] < chains.longest:
        free_at = amounts[duty, END] + chains.turnaround[home] if duty else 0.0
        first = marks[duty, TRIP] if in_order else 0
        for trip in range(len(worth) if marks[duty, BEATEN] else first, len(worth)):
            tries -= 1
            shared = 0
            for word in range(sites.shape[1]):
                shared |= marks[duty, SITES + word] & sites[trip, word]
            if shared or free_at > facts[trip, LATEST_START]:
                continue
            end = max(free_at + facts[trip, DURATION], facts[trip, EARLIEST_END])
            value, length = amounts[duty, VALUE] + worth[trip], marks[duty, LENGTH] + 1
            if value - potential(chains, home, length, end) >= margin:
                continue
            if count == len(amounts):
                return -1
            amounts[count, END], amounts[count, VALUE] = end, value
            amounts[count, SPENT] = amounts[duty, SPENT] + facts[trip, COST]
            marks[count, PARENT], marks[count, TRIP], marks[count, LENGTH] = duty, trip, length
            for word in range(sites.shape[1]):
                marks[count, SITES + word] = marks[duty, SITES + word] | sites[trip, word]
            count += _admit(tree, count, in_order)
            tries -= 10
        if tries < 0:
            return -1
        duty += 1
    return count


@kernel(_nrt=False)
def _admit(tree: Tree, new: int, in_order: bool) -> bool:
    """Enter a duty in its bucket and mark those that it beats, unless it is beaten itself."""
    _, marks, buckets = tree
    bucket = marks[new, LENGTH]
    for word in range(SITES, marks.shape[1]):
        bucket = (31 * bucket + marks[new, word] % len(buckets)) % len(buckets)
    rival = buckets[bucket]
    while rival:
        if _beats(tree, rival, new, in_order):
            return False
        if _beats(tree, new, rival, in_order):
            marks[rival, BEATEN] = 1
        rival = marks[rival, RIVAL]
    marks[new, RIVAL], buckets[bucket] = buckets[bucket], new
    return True


@kernel(_nrt=False)
def _beats(tree: Tree, duty: int, rival: int, in_order: bool) -> bool:
    amounts, marks, _ = tree
    for word in range(SITES, marks.shape[1]):
        if marks[duty, word] != marks[rival, word]:
            return False
    return (
        marks[duty, LENGTH] == marks[rival, LENGTH]
        and amounts[duty, SPENT] <= amounts[rival, SPENT] + 1e-9
        and amounts[duty, END] <= amounts[rival, END] + 1e-10
        and not (in_order and marks[duty, TRIP] > marks[rival, TRIP])
    )


@kernel(_nrt=False)
def _write(trips: Stops, marks: Ints, chosen: Ints, home: int, out: Stops) -> None:
    """Write the stops of the chosen duties, with the hospital between two trips."""
    for row in range(len(chosen)):
        position = 0
        for length in range(1, marks[chosen[row], LENGTH] + 1):
            duty = chosen[row]
            while marks[duty, LENGTH] > length:
                duty = marks[duty, PARENT]
            if position:
                out[row, position] = home
                position += 1
            for stop in range(trips.shape[1]):
                if trips[marks[duty, TRIP], stop] >= 0:
                    out[row, position] = trips[marks[duty, TRIP], stop]
                    position += 1
