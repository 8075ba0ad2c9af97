"""The labelling algorithm: one sweep over a graph, in the order of the labels' positions.

Labels up to a position, the sweep's ``reach``, are extended freely. An arc beyond it, or back to
the hospital, is joined with the labels of an earlier sweep in the opposite direction.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.mip.trips.core.columns import Stops
from dlrp.mip.trips.core.presolve import Record, Records
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.heap import pop, push
from dlrp.mip.trips.core.pricing.labels import (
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
)
from dlrp.mip.trips.core.pricing.neighbourhoods import remembers
from dlrp.mip.trips.core.pricing.sieve import BLOCK, enter, sift
from dlrp.mip.trips.core.rows import ONE, lowest_bit
from dlrp.mip.trips.core.tolerances import ROUNDING, TIE

# What to do with an arc beyond the reach.
STOP = 0
PRICE = 1  # keep the best trip that joins at each site
PROBE = 2  # go on along it if some trip through it is below the threshold

DONE, TOO_LONG, NO_ROOM, TOO_MUCH = range(4)

SWEEP = record_type(
    "task beam counts_stops every_order max_stops max_labels max_steps max_trips pending labels "
    "trips steps",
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


@kernel(**INNER)
def _yields_to(
    frame: Record, terms: Terms, labels: Labels, sweep: Record, rival: int, number: int
) -> bool:
    sweep.steps += 2
    shorter = labels.records[rival].stops <= labels.records[number].stops
    return (shorter or not sweep.counts_stops) and dominates(frame, terms, labels, rival, number)


@kernel(**SMALL)
def _is_beyond_beam(labels: Labels, sweep: Record, label: Record) -> bool:
    is_full = labels.counts[label.site] >= sweep.beam
    return is_full and labels.settled[label.site, sweep.beam - 1].floor <= label.floor + TIE


@kernel(**INNER)
def _yields_to_any(frame: Record, terms: Terms, labels: Labels, sweep: Record, number: int) -> bool:
    """Whether any label at the site dominates this one. Only the cheaper ones can."""
    label = labels.records[number]
    settled, floor = labels.settled[label.site, : labels.counts[label.site]], label.floor + TIE
    if len(settled) <= BLOCK or settled[BLOCK].floor > floor:  # too few for the sieve to pay
        for entry in settled:
            if entry.floor > floor:
                break
            may = not entry.memory & ~label.memory
            if may and _yields_to(frame, terms, labels, sweep, entry.label, number):
                return True
        return False
    for first in range((labels.counts[label.site] - 1) // BLOCK * BLOCK, -1, -BLOCK):
        passed, sweep.steps = sift(frame, labels, label, first), sweep.steps + 2
        while passed:
            rival: Any = np.int64(labels.sifted[label.site, 1, first + lowest_bit(passed)])
            if _yields_to(frame, terms, labels, sweep, rival, number):
                return True
            passed &= passed - ONE
    return False


@kernel(**SMALL)
def _settle(frame: Record, terms: Terms, labels: Labels, scratch: Scratch, number: int) -> bool:
    """Keep a label, unless it is dominated."""
    sweep, label = scratch.sweep, labels.records[number]
    settled, rank = labels.settled[label.site], labels.counts[label.site]
    if _is_beyond_beam(labels, sweep, label) or _yields_to_any(frame, terms, labels, sweep, number):
        return False
    enter(frame, labels, label, number)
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
    if not opposite.counts[site]:
        return limit, found
    ahead, dear, long = label.floor + graph.values[arc], np.inf, np.inf
    for bucket in range(min(max(int((1 + ROUNDING - position) * BUCKETS), 0), BUCKETS - 1), -1, -1):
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
                rest = graph.arcs[arc].seconds + entry.span - ROUNDING * graph.frame.horizon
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
    sweep, frame = scratch.sweep, graph.frame
    label, trial = labels.records[number], labels.records[number + 1]
    onward, spare = outlook(graph, sweep, label)
    for arc in range(graph.starts[label.site], graph.starts[label.site + 1]):
        if graph.values[np.uint64(arc)] + onward[graph.heads[np.uint64(arc)]] >= spare:
            continue
        site, sweep.steps = np.int64(graph.heads[arc]), sweep.steps + 1
        home, full = site == frame.home, label.stops == sweep.max_stops
        if not home and (
            remembers(terms.near, label.memory, label.site, site)
            or (full and sweep.counts_stops)
            or not extend(graph, terms, labels, number, arc, number + 1, sweep.threshold)
        ):
            continue
        if home or trial.position > sweep.reach:
            joins = sweep.task != STOP and _cross(
                graph, terms, labels, opposite, scratch, number, arc
            )
            if home or not joins or sweep.task == PRICE:
                continue
        if full:
            return TOO_LONG
        is_cheap = price_clock(graph, terms, trial, sweep.threshold)
        if is_cheap and not _is_beyond_beam(labels, sweep, trial):
            cheapest_first = 0.5 * trial.floor / (abs(trial.floor) + 1e4)
            order = np.floor(trial.position * sweep.levels) + cheapest_first
            push(scratch.heap, sweep.pending, order, number, arc)
            sweep.pending += 1
    return DONE


@kernel(**SMALL)
def outlook(graph: Graph, sweep: Record, label: Record) -> tuple[Floats, float]:
    """By place, the least that a label can add by going there, and the most that it may add."""
    sweep.steps += 2 + (graph.starts[label.site + 1] - graph.starts[label.site]) // 20
    spare = sweep.threshold - label.value - label.due
    return graph.onward[room_left(graph.frame, cargo_of(label))], spare


@kernel(**SMALL)
def _cross(
    graph: Graph,
    terms: Terms,
    labels: Labels,
    opposite: Labels,
    scratch: Scratch,
    number: int,
    arc: int,
) -> bool:
    """Whether an arc beyond the reach lies on a trip below the limit. Pricing keeps the best."""
    sweep, tail, head = scratch.sweep, labels.records[number].site, np.int64(graph.heads[arc])
    trial, home = labels.records[number + 1], head == graph.frame.home
    # Each trip is charged to one of its own sites, so a plan's trips go to different ones.
    junction = tail if home else head
    limit = scratch.best[junction] if sweep.task == PRICE else sweep.threshold
    if len(graph.tolls) and not (home or price_clock(graph, terms, trial, limit)):
        return False
    position, memory = (1.0, np.uint64(0)) if home else (trial.position, trial.memory & ~ONE)
    value, end = join(graph, terms, labels, opposite, sweep, number, arc, position, memory, limit)
    if end >= 0 and sweep.task == PRICE:
        scratch.best[junction], sweep.least = value, min(sweep.least, value)
        scratch.ends[junction, 0], scratch.ends[junction, 1] = number, end
    return end >= 0


@kernel(**SMALL)
def begin(graph: Graph, terms: Terms, labels: Labels, number: int) -> None:
    """Make the label at the hospital for one of the windows of departure."""
    frame, root, window = graph.frame, labels.records[number], graph.departures[number]
    root.site, root.stops, root.memory = frame.home, 0, 0
    root.value = root.floor = root.due = root.position = root.span = 0.0
    root.delivery = root.pickup = root.peak = root.energy = root.per_kg = 0.0
    root.earliest, root.latest = window[0], max(min(window[1], frame.horizon), window[0])
    root.return_by = frame.horizon
    for word in range(terms.cuts.shape[1]):
        labels.remainders[word, number, 0] = labels.remainders[word, number, 1] = 0


@kernel(**ENTRY)
def run_sweep(
    graph: Graph, terms: Terms, labels: Labels, opposite: Labels, scratch: Scratch
) -> int:
    """Label a graph from its hospital, and sort the labels for a sweep the other way to join."""
    sweep, frame = scratch.sweep, graph.frame
    for place in range(len(labels.counts)):
        labels.counts[place] = 0
    sweep.pending = number = 0
    while True:
        if number < len(graph.departures):
            begin(graph, terms, labels, number)
            entry, labels.counts[frame.home] = labels.settled[frame.home, number], number + 1
            entry.label, entry.floor, entry.memory = number, 0.0, 0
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
        full = sweep.pending + len(labels.counts) >= len(scratch.heap)
        if crowded or full or number >= sweep.max_labels:
            return NO_ROOM
        while number >= len(graph.departures):
            if not sweep.pending:
                _sort(labels)
                return DONE
            sweep.pending -= 1
            _, parent, arc = pop(scratch.heap, sweep.pending)
            extend(graph, terms, labels, parent, arc, number, np.inf)
            price_clock(graph, terms, labels.records[number], np.inf)
            if _settle(frame, terms, labels, scratch, number):
                price_clock(graph, terms, labels.records[number], sweep.threshold)
                break


@kernel(**INNER)
def _sort(labels: Labels) -> None:
    """A counting sort by bucket, which keeps the order of the floors."""
    filled = 0
    for place in range(len(labels.counts)):
        if not labels.counts[place]:
            continue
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
        while backward[last].stops:
            stops[trip, position] = backward[last].site
            position, last = position + 1, backward[last].parent
        while forward[first].stops:
            stops[trip, forward[first].stops - 1] = forward[first].site
            first = forward[first].parent
