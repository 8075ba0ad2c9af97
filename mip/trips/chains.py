"""Duty pricing: chain a hospital's pieces through time, by dynamic programming.

A chain may visit a site in two of its trips, which relaxes the problem and keeps the program
small. Layer ``k`` of a hospital is a staircase: for each time, the least value of a chain of at
most ``k`` pieces after which the drone is free again. The staircases double as *potentials*,
against which any other trip is judged without chaining it (see ``allowance``).
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.columns import Columns
from dlrp.mip.trips.pieces import (
    DURATION,
    EARLIEST_END,
    HOME,
    LATEST_START,
    Flags,
    Pieces,
    Pool,
    Stops,
)
from dlrp.mip.trips.prices import Prices, values
from dlrp.mip.trips.problem import Problem

FREE_AT, VALUE, PIECE, FROM_LAYER, FROM_STEP, NEW = range(6)
STEPS = 128
"""Steps in a staircase. Beyond it the two nearest merge into one better than both."""

IMPROVING = 1e-6
"""How far below zero a reduced cost must be to count."""


class Chains(NamedTuple):
    """The staircases of every hospital, and what is needed to read them."""

    steps: Floats  # by hospital, layer, step and field
    sizes: Ints  # by hospital and layer
    layers: Ints  # by hospital, the last layer that differs from the one before
    least: Floats  # by hospital, the least reduced cost of a duty, at most 0
    duty: Floats
    turnaround: Floats
    end_weight: float
    last_start: float
    longest: int  # pieces in a chain
    timed: bool


def chain(problem: Problem, prices: Prices, pool: Pool, longest: int) -> tuple[Chains, Columns]:
    """The staircases over a pool's pieces, and some unlike duties of negative reduced cost."""
    data = problem.data
    hospitals = data.hospital_count
    # A piece of positive value helps only as a duty's single one.
    limits = -prices.duty if longest == 1 else np.maximum(-prices.duty, 0.0)
    worth = values(prices, pool, limits)
    found, lengths = (
        np.empty((40 * hospitals, longest), np.int64),
        np.zeros(40 * hospitals, np.int64),
    )
    chains = Chains(
        np.empty((hospitals, longest + 1, STEPS + 1, 6)),
        np.zeros((hospitals, longest + 1), np.int64),
        np.zeros(hospitals, np.int64),
        np.zeros(hospitals),
        prices.duty,
        data.turnaround,
        prices.end_weight,
        problem.last_start,
        longest,
        problem.timed,
    )
    useful = np.flatnonzero(worth < limits.max())
    useful = useful[np.argsort(worth[useful])]
    count = _price_duties(
        chains,
        pool.table,
        pool.rows[useful],
        worth[useful],
        limits,
        len(data.service),
        found,
        lengths,
    )
    rows = found[:count][np.arange(longest) < lengths[:count, None]]
    return chains, Columns.of(pool.table.take(rows), lengths[:count])


@kernel(_nrt=False)
def _last_step_by(chains: Chains, home: int, layer: int, time_s: float) -> int:
    """The last step of a layer that is free by this time, or -1."""
    low, high = 0, chains.sizes[home, layer]
    while low < high:
        middle = (low + high) // 2
        if chains.steps[home, layer, middle, FREE_AT] <= time_s:
            low = middle + 1
        else:
            high = middle
    return low - 1


@kernel(_nrt=False)
def potential(chains: Chains, home: int, pieces: int, end: float) -> float:
    """The value that a chain of so many pieces, ending then, is expected to reach at best.

    It never rises with ``pieces`` or ``end``, and a duty that stops there has a reduced cost of at
    least ``least[home]``. Where no piece can follow, it is as low as that allows.
    """
    free_at = end + chains.turnaround[home]
    if pieces >= chains.longest or free_at > chains.last_start:
        return chains.least[home] - chains.duty[home] - chains.end_weight * end
    cap = max(-chains.duty[home], 0.0)
    layer = min(pieces, chains.layers[home])
    step = _last_step_by(chains, home, layer, free_at) if layer else -1
    return cap if step < 0 else min(cap, chains.steps[home, layer, step, VALUE])


@kernel(_nrt=False)
def allowance(chains: Chains, home: int, duration: float, latest: float, earliest: float) -> float:
    """The value below which a trip with these times would beat the potentials somewhere.

    A trip's *excess* is its value less this. A duty's reduced cost is at least ``least[home]`` plus
    the excesses of its trips, whichever pieces the staircases were built from.
    """
    best = -np.inf
    for layer in range(min(chains.layers[home] + 1, chains.longest)):
        for step in range(chains.sizes[home, layer]):
            free_at = chains.steps[home, layer, step, FREE_AT]
            if free_at > latest:
                break
            if chains.steps[home, layer, step, NEW]:
                after = potential(chains, home, layer + 1, max(free_at + duration, earliest))
                best = max(best, after - chains.steps[home, layer, step, VALUE])
    return best


@kernel(_nrt=False)
def _insert(chains: Chains, home: int, layer: int, free_at: float, value: float) -> int:
    """Make room for a step, and return its place, or -1 if another is as good."""
    steps, size = chains.steps, chains.sizes[home, layer]
    before = _last_step_by(chains, home, layer, free_at)
    if before >= 0 and steps[home, layer, before, VALUE] <= value:
        return -1
    place = before if before >= 0 and steps[home, layer, before, FREE_AT] == free_at else before + 1
    rest = before + 1
    while rest < size and steps[home, layer, rest, VALUE] >= value:
        rest += 1
    shift = place + 1 - rest
    for k in range(size - rest if shift else 0):
        source = size - 1 - k if shift > 0 else rest + k
        for field in range(6):
            steps[home, layer, source + shift, field] = steps[home, layer, source, field]
    chains.sizes[home, layer] = size + shift
    steps[home, layer, place, FREE_AT] = free_at
    steps[home, layer, place, VALUE] = value
    steps[home, layer, place, NEW] = 1
    return place


@kernel(_nrt=False)
def _merge_nearest(chains: Chains, home: int, layer: int) -> None:
    """Give a step the time of the one before, which removes that one. This only lowers values."""
    steps, nearest, closest = chains.steps, 1, np.inf
    for step in range(1, STEPS + 1):
        apart = steps[home, layer, step, FREE_AT] - steps[home, layer, step - 1, FREE_AT]
        if apart < closest:
            nearest, closest = step, apart
    steps[home, layer, nearest, FREE_AT] = steps[home, layer, nearest - 1, FREE_AT]
    steps[home, layer, nearest, NEW] = 1
    for step in range(nearest, STEPS + 1):
        for field in range(6):
            steps[home, layer, step - 1, field] = steps[home, layer, step, field]
    chains.sizes[home, layer] = STEPS


@kernel(_nrt=False)
def _build_layers(
    chains: Chains, home: int, facts: Floats, rows: Ints, worth: Floats, picks: Ints, count: int
) -> None:
    steps, sizes = chains.steps, chains.sizes
    for field in range(6):
        steps[home, 0, 0, field] = field == NEW
    sizes[home, 0], chains.layers[home], chains.least[home] = 1, 0, 0.0
    for layer in range(1, chains.longest + 1):
        sizes[home, layer] = sizes[home, layer - 1] if layer > 1 else 0
        for step in range(sizes[home, layer]):
            for field in range(6):
                steps[home, layer, step, field] = steps[home, layer - 1, step, field]
            steps[home, layer, step, NEW] = 0
        for source in range(sizes[home, layer - 1]):
            start, before = (
                steps[home, layer - 1, source, FREE_AT],
                steps[home, layer - 1, source, VALUE],
            )
            for k in range(count if steps[home, layer - 1, source, NEW] else 0):
                row, value = rows[picks[k]], before + worth[picks[k]]
                if start > facts[row, LATEST_START]:
                    continue
                end = max(start + facts[row, DURATION], facts[row, EARLIEST_END])
                free_at = end + chains.turnaround[home] if chains.timed else 0.0
                step = _insert(chains, home, layer, free_at, value)
                if step < 0:
                    continue
                steps[home, layer, step, PIECE] = row
                steps[home, layer, step, FROM_LAYER] = layer - 1
                steps[home, layer, step, FROM_STEP] = source
                chains.layers[home] = layer
                if sizes[home, layer] > STEPS:
                    _merge_nearest(chains, home, layer)
        if chains.layers[home] < layer:
            break
    layer = chains.layers[home]
    for step in range(sizes[home, layer] if layer else 0):
        end = steps[home, layer, step, FREE_AT] - chains.turnaround[home]
        reduced = chains.duty[home] + steps[home, layer, step, VALUE] + chains.end_weight * end
        chains.least[home] = min(chains.least[home], reduced)


@kernel(_nrt=False)
def _efficient(
    chains: Chains, facts: Floats, rows: Ints, live: Ints, count: int, picks: Ints
) -> int:
    """Of pieces sorted by value, those that no earlier one matches in its times."""
    kept = 0
    for k in range(count if chains.timed else min(count, 1)):
        row = rows[live[k]]
        for rival in range(kept - 1, -1, -1):
            other = rows[picks[rival]]
            if facts[other, EARLIEST_END] <= facts[row, EARLIEST_END] and (
                chains.longest == 1
                or (
                    facts[other, DURATION] <= facts[row, DURATION]
                    and facts[other, LATEST_START] >= facts[row, LATEST_START]
                )
            ):
                break
        else:
            picks[kept] = live[k]
            kept += 1
    return kept


@kernel(_nrt=False)
def _close(
    chains: Chains, home: int, facts: Floats, row: int, worth: float
) -> tuple[float, int, int]:
    """The best duty that ends with a piece, if one improves: its reduced cost and last step."""
    best = chains.duty[home] + worth + chains.end_weight * facts[row, EARLIEST_END]
    from_layer = from_step = 0
    layer = min(chains.layers[home], chains.longest - 1)
    last = _last_step_by(chains, home, layer, facts[row, LATEST_START]) if layer else -1
    if last < 0:
        return best, from_layer, from_step
    # Values fall from step to step, so of the starts that end equally early the last is best.
    first, steps = last, chains.steps
    if chains.end_weight:
        idle = facts[row, EARLIEST_END] - facts[row, DURATION]
        first = min(max(_last_step_by(chains, home, layer, idle), 0), last)
    for step in range(first, last + 1):
        start = steps[home, layer, step, FREE_AT]
        end = max(start + facts[row, DURATION], facts[row, EARLIEST_END])
        closing = chains.duty[home] + worth + chains.end_weight * end
        if closing + steps[home, layer, last, VALUE] >= min(best, 0.0):
            break
        if closing + steps[home, layer, step, VALUE] < best:
            best, from_layer, from_step = closing + steps[home, layer, step, VALUE], layer, step
    return best, from_layer, from_step


@kernel(_nrt=False)
def _trace(
    chains: Chains, home: int, layer: int, step: int, row: int, found: Ints, column: int
) -> int:
    """Write the pieces of a chain, then one more, into a row of ``found``. Returns their number."""
    found[column, 0], length = row, 1
    while layer:
        for k in range(length, 0, -1):
            found[column, k] = found[column, k - 1]
        found[column, 0] = int(chains.steps[home, layer, step, PIECE])
        length += 1
        layer, step = (
            int(chains.steps[home, layer, step, FROM_LAYER]),
            int(chains.steps[home, layer, step, FROM_STEP]),
        )
    return length


@kernel(_nrt=False)
def _unmarked(stops: Stops, row: int, marks: Flags) -> tuple[int, int]:
    """How many of a piece's stops are not marked, and how many it has."""
    free = length = 0
    while length < stops.shape[1] and stops[row, length] >= 0:
        free += not marks[stops[row, length]]
        length += 1
    return free, length


@kernel(_nrt=False)
def _mark(stops: Stops, row: int, home: int, marks: Flags) -> None:
    for position in range(stops.shape[1]):
        if stops[row, position] > home:
            marks[stops[row, position]] = True


@kernel
def _price_duties(
    chains: Chains,
    table: Pieces,
    rows: Ints,
    worth: Floats,
    limits: Floats,
    places: int,
    found: Ints,
    lengths: Ints,
) -> int:
    """Fill the staircases and ``found``, from pieces sorted by value.

    The master converges far sooner on duties that differ, so later rounds leave out the sites of
    the best duty so far. The staircases of the first round, over every piece, are the ones kept.
    """
    stops, facts = table
    mine, live, picks = (
        np.empty(len(rows), np.int64),
        np.empty(len(rows), np.int64),
        np.empty(len(rows), np.int64),
    )
    reduced, covered, taken = (
        np.empty(len(rows)),
        np.empty(places, np.bool_),
        np.empty(places, np.bool_),
    )
    total = 0
    for home in range(len(limits)):
        count = 0
        for k in range(len(rows)):
            if facts[rows[k], HOME] == home and worth[k] < limits[home]:
                mine[count] = live[count] = k
                count += 1
        efficient = _efficient(chains, facts, rows, live, count, picks)
        for k in range(efficient):
            mine[k] = picks[k]
        covered[:] = False
        taken[:] = False
        rounds = 0
        while count and rounds < (4 if chains.longest > 1 else 1):
            kept = _efficient(chains, facts, rows, live, count, picks) if rounds else efficient
            _build_layers(chains, home, facts, rows, worth, picks, kept)
            rounds += 1
            improving = 0
            for k in range(count):
                value = _close(chains, home, facts, rows[live[k]], worth[live[k]])[0]
                if value < -IMPROVING:
                    picks[improving], reduced[improving] = live[k], value
                    improving += 1
            if not improving:
                break
            first = total
            for k in np.argsort(reduced[:improving]):
                row = rows[picks[k]]
                if total == first or _unmarked(stops, row, covered)[0]:
                    _, layer, step = _close(chains, home, facts, row, worth[picks[k]])
                    lengths[total] = _trace(chains, home, layer, step, row, found, total)
                    _mark(stops, row, home, covered)
                    total += 1
                    if total - first == (10 if chains.longest > 1 else 40):
                        break
            for k in range(lengths[first]):
                _mark(stops, found[first, k], home, taken)
            left = 0
            for k in range(count):
                free, length = _unmarked(stops, rows[live[k]], taken)
                if free == length:
                    live[left] = live[k]
                    left += 1
            count = left
        if rounds != 1:
            _build_layers(chains, home, facts, rows, worth, mine, efficient)
    return total
