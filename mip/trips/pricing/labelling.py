"""The labelling algorithm: one sweep over a graph, in the order of the labels' positions.

Labels up to a position, the sweep's ``reach``, are extended freely. An arc beyond it, or back to
the hospital, is joined with the labels of an earlier sweep in the opposite direction.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.mip.trips.master.columns import Stops
from dlrp.mip.trips.pricing.graph import Graph
from dlrp.mip.trips.pricing.heap import pop, push
from dlrp.mip.trips.pricing.labels import (
    BLOCK,
    BUCKETS,
    Labels,
    Terms,
    cargo_of,
    dominates,
    extend,
    joined_value,
    price_clock,
    price_with_rest,
    room_left,
    sieve_of,
)
from dlrp.mip.trips.pricing.neighbourhoods import remembers
from dlrp.mip.trips.pricing.prices import ONE, lowest_bit
from dlrp.mip.trips.problem import Record, Records

# What to do with an arc beyond the reach.
STOP = 0
PRICE = 1  # keep the best trip that joins at each site
PROBE = 2  # go on along it if some trip through it is below the threshold, and note the leg

DONE, TOO_LONG, NO_ROOM, TOO_MUCH = range(4)

SWEEP = record_type(
    "task beam counts_stops keeps_ties max_stops max_labels max_steps max_trips "
    "pending labels trips steps",
    "reach threshold levels ample ample_steps least",
)
"""A sweep's settings and counts. A label is dropped if ``beam`` at its site are cheaper.

After ``ample_steps`` it is given up if the ``least`` value of a trip found is below ``ample``.
"""


class Scratch(NamedTuple):
    """A sweep's working memory, and what it finds."""

    sweep: Record
    stop: Ints  # set from another thread
    heap: Records  # the labels to be made: their order, parent and arc
    best: Floats  # by site
    ends: Ints  # by site: the two labels of its best trip
    used: Flags  # by tail and head


@kernel(**INNER)
def _yields_to(
    frame: Record, terms: Terms, labels: Labels, sweep: Record, rival: int, number: int
) -> bool:
    sweep.steps += 2
    shorter = labels.records[rival].stops <= labels.records[number].stops
    return (shorter or not sweep.counts_stops) and dominates(frame, terms, labels, rival, number)


@kernel(**SMALL)
def _yields_to_best(
    frame: Record, terms: Terms, labels: Labels, sweep: Record, number: int, rivals: int
) -> bool:
    """Whether the beam is full, or one of the first few labels at the site dominates this one."""
    label = labels.records[number]
    settled, count = labels.settled[label.site], labels.counts[label.site]
    floor, forgotten = label.floor + 1e-10, ~label.memory
    if count >= sweep.beam and settled[sweep.beam - 1].floor <= floor:
        return True
    for entry in settled[: min(count, rivals)]:
        if entry.floor > floor:
            break
        if not entry.memory & forgotten and _yields_to(
            frame, terms, labels, sweep, entry.label, number
        ):
            return True
    return False


@kernel(**INNER)
def _yields_to_any(frame: Record, terms: Terms, labels: Labels, sweep: Record, number: int) -> bool:
    """Whether any label at the site dominates this one. A vectorised sieve skips most blocks."""
    label = labels.records[number]
    sieve, sifted, own = labels.sieve[label.site], labels.sifted[label.site], sieve_of(frame, label)
    forgotten, end = np.uint32(~label.memory), np.uint64(labels.counts[label.site])
    while end:
        begin, passed = (end - ONE) & ~np.uint64(BLOCK - 1), np.uint32(0)
        for offset in range(np.uint64(BLOCK)):  # a fixed count, or it would not be vectorised
            k = begin + offset
            passes = np.uint32(sifted[0, k] & forgotten) == 0
            passes &= (sieve[0, k] <= own[0]) & (sieve[1, k] <= own[1]) & (sieve[2, k] <= own[2])
            passes &= (sieve[3, k] <= own[3]) & (sieve[4, k] <= own[4]) & (sieve[5, k] <= own[5])
            passes &= sieve[6, k] <= own[6]
            passed = np.uint32(passed | np.uint32(passes) << np.uint32(offset))
        passed = np.uint32(passed & (ONE << end - begin) - ONE)
        while passed:
            rival: Any = np.int64(sifted[1, begin + np.uint64(lowest_bit(np.uint64(passed)))])
            if _yields_to(frame, terms, labels, sweep, rival, number):
                return True
            passed = np.uint32(passed & passed - ONE)
        sweep.steps, end = sweep.steps + 2, begin
    return False


@kernel(**SMALL)
def _settle(frame: Record, terms: Terms, labels: Labels, scratch: Scratch, number: int) -> bool:
    """Keep a label, unless it is dominated."""
    sweep, label = scratch.sweep, labels.records[number]
    settled, rank = labels.settled[label.site], labels.counts[label.site]
    if rank > BLOCK and settled[BLOCK].floor <= label.floor + 1e-10:
        beaten = _yields_to_best(frame, terms, labels, sweep, number, 0)
        if beaten or _yields_to_any(frame, terms, labels, sweep, number):
            return False
    elif _yields_to_best(frame, terms, labels, sweep, number, BLOCK):
        return False
    for row, quantity in enumerate(sieve_of(frame, label)):
        labels.sieve[label.site, row, rank] = quantity
    labels.sifted[label.site, 0, rank], labels.sifted[label.site, 1, rank] = label.memory, number
    while rank and settled[rank - 1].floor > label.floor:
        settled[rank] = settled[rank - 1]
        rank -= 1
    entry = settled[rank]
    entry.label, entry.floor, entry.memory = number, label.floor, label.memory
    labels.counts[label.site] += 1
    return True


@kernel(**INNER)
def join(
    graph: Graph,
    terms: Terms,
    labels: Labels,
    opposite: Labels,
    sweep: Record,
    number: int,
    arc: int,
    position: float,
    memory: np.uint64,
    limit: float,
) -> tuple[float, int]:
    """A trip below ``limit`` over an arc, the best if pricing, and its opposite label.

    The arc ends at a ``position``, with a ``memory`` of sites that the rest may not repeat.
    Where time has a price, the labels that gain most are mostly too long. One that is too long for
    its value rules out all that are no shorter and no cheaper.
    """
    label, site, found = labels.records[number], graph.heads[arc], -1
    ahead, dear, long = label.floor + graph.values[arc], np.inf, np.inf
    for bucket in range(min(max(int((1 + 1e-9 - position) * BUCKETS), 0), BUCKETS - 1), -1, -1):
        if ahead + opposite.lowest[site, bucket] >= limit:
            break
        begin, end = opposite.buckets[site, bucket], opposite.buckets[site, bucket + 1]
        for entry in opposite.sorted[begin:end]:
            if ahead + entry.floor >= limit:
                break
            if entry.span >= long and entry.value >= dear:
                continue
            sweep.steps += 1
            if entry.memory & memory:
                continue
            if len(graph.tolls):
                rest = graph.arcs[arc].seconds + entry.span - 1e-9 * graph.frame.horizon
                price = price_with_rest(graph.frame, terms, label, rest)
                if label.value + graph.values[arc] + entry.value + price >= limit:
                    dear, long = entry.value, entry.span
                    continue
            value = joined_value(graph, terms, labels, number, arc, opposite, entry.label, limit)
            if value < limit:
                limit, found = value, entry.label
                if sweep.task != PRICE:
                    return limit, found
    return limit, found


@kernel(**SMALL)
def _expand(
    graph: Graph, terms: Terms, labels: Labels, opposite: Labels, scratch: Scratch, number: int
) -> int:
    """Try each arc from a settled label. The slot after it is used for the trial."""
    sweep, frame, label, trial = (
        scratch.sweep,
        graph.frame,
        labels.records[number],
        labels.records[number + 1],
    )
    sweep.steps += 2 + (graph.starts[label.site + 1] - graph.starts[label.site]) // 20
    onward, spare = graph.onward[room_left(frame, cargo_of(label))], sweep.threshold - label.floor
    for arc in range(graph.starts[label.site], graph.starts[label.site + 1]):
        if graph.values[np.uint64(arc)] + onward[graph.heads[np.uint64(arc)]] >= spare:
            continue
        site, sweep.steps = np.int64(graph.heads[arc]), sweep.steps + 1
        home = site == frame.home
        if not home:
            if remembers(terms.near, label.memory, label.site, site):
                continue
            if label.stops == sweep.max_stops and sweep.counts_stops:
                continue
            if not extend(graph, terms, labels, number, arc, number + 1, sweep.threshold):
                continue
        if home or trial.position > sweep.reach:
            if sweep.task == STOP:
                continue
            # Each trip is charged to one of its own sites, so a plan's trips go to different ones.
            junction = label.site if home else site
            position, memory = (
                (1.0, np.uint64(0)) if home else (trial.position, trial.memory & ~ONE)
            )
            limit = scratch.best[junction] if sweep.task == PRICE else sweep.threshold
            if len(graph.tolls) and not (home or price_clock(graph, terms, trial, limit)):
                continue
            value, end = join(
                graph, terms, labels, opposite, sweep, number, arc, position, memory, limit
            )
            if end < 0:
                continue
            scratch.used[label.site, site] = True
            if sweep.task == PRICE:
                scratch.best[junction], sweep.least = value, min(sweep.least, value)
                scratch.ends[junction, 0], scratch.ends[junction, 1] = number, end
            if home or sweep.task == PRICE:
                continue
        if label.stops == sweep.max_stops:
            return TOO_LONG
        if not _yields_to_best(frame, terms, labels, sweep, number + 1, 6):
            order = np.floor(trial.position * sweep.levels) + 0.5 * trial.floor / (
                abs(trial.floor) + 1e4
            )
            push(scratch.heap, sweep.pending, order, number, arc)
            sweep.pending += 1
    return DONE


@kernel(**SMALL)
def begin(frame: Record, terms: Terms, labels: Labels) -> None:
    """Make the first label, at the hospital."""
    root = labels.records[0]
    root.site, root.stops, root.memory = frame.home, 0, 0
    root.value = root.floor = root.position = root.span = 0.0
    root.delivery = root.pickup = root.peak = root.energy = root.per_kg = 0.0
    root.earliest, root.latest, root.return_by = frame.release, frame.horizon, frame.horizon
    for word in range(terms.cuts.shape[1]):
        labels.remainders[word, 0, 0] = labels.remainders[word, 0, 1] = 0


@kernel(**ENTRY)
def run_sweep(
    graph: Graph, terms: Terms, labels: Labels, opposite: Labels, scratch: Scratch
) -> int:
    """Label a graph from its hospital, and sort the labels for a sweep the other way to join."""
    sweep, frame = scratch.sweep, graph.frame
    begin(frame, terms, labels)
    for place in range(len(labels.counts)):
        labels.counts[place] = place == frame.home
    entry = labels.settled[frame.home, 0]
    entry.label, entry.floor, entry.memory = 0, 0.0, 0
    sweep.pending = number = 0
    while True:
        status = _expand(graph, terms, labels, opposite, scratch, number)
        number += 1
        sweep.labels = number
        if status != DONE:
            return status
        if sweep.steps > sweep.max_steps or scratch.stop[0]:
            return TOO_MUCH
        if sweep.steps > sweep.ample_steps and sweep.least < sweep.ample:
            return TOO_MUCH
        crowded = labels.counts[labels.records[number - 1].site] >= labels.settled.shape[1]
        if (
            crowded
            or number >= sweep.max_labels
            or sweep.pending + len(labels.counts) >= len(scratch.heap)
        ):
            return NO_ROOM
        while True:
            if not sweep.pending:
                _sort(labels)
                return DONE
            sweep.pending -= 1
            _, parent, arc = pop(scratch.heap, sweep.pending)
            extend(graph, terms, labels, parent, arc, number, np.inf)
            cheap = price_clock(graph, terms, labels.records[number], sweep.threshold)
            if cheap and _settle(frame, terms, labels, scratch, number):
                break


@kernel(**INNER)
def _sort(labels: Labels) -> None:
    """A counting sort by bucket, which keeps the order of the floors."""
    filled = 0
    for place in range(len(labels.counts)):
        starts, lowest = labels.buckets[place], np.inf
        for bucket in range(BUCKETS + 2):
            starts[bucket] = 0
        for placing in range(2):
            for entry in labels.settled[place, : labels.counts[place]]:
                label = labels.records[entry.label]
                bucket = min(max(int(label.position * BUCKETS), 0), BUCKETS - 1)
                if placing:
                    copy = labels.sorted[starts[bucket + 1]]
                    copy.label, copy.floor, copy.memory = entry.label, entry.floor, entry.memory
                    copy.value, copy.span = label.value, label.span
                starts[bucket + 2 - placing] += 1
            if not placing:
                starts[0] = filled
                for bucket in range(1, BUCKETS + 2):
                    starts[bucket] += starts[bucket - 1]
        filled = starts[BUCKETS]
        for bucket in range(BUCKETS):
            if starts[bucket] < starts[bucket + 1]:
                lowest = min(lowest, labels.sorted[starts[bucket]].floor)
            labels.lowest[place, bucket] = lowest


@kernel(**ENTRY)
def write_trips(forward: Records, backward: Records, ends: Ints, stops: Stops) -> None:
    """The stops of the trips that these pairs of labels make."""
    for trip in range(len(ends)):
        first, last = ends[trip, 0], ends[trip, 1]
        position = forward[first].stops
        while last:
            stops[trip, position], position, last = (
                backward[last].site,
                position + 1,
                backward[last].parent,
            )
        while first:
            stops[trip, forward[first].stops - 1], first = (
                forward[first].site,
                forward[first].parent,
            )
