"""The labelling algorithm: one sweep over a graph, in the order of the labels' positions.

Labels up to a position, the sweep's ``reach``, are extended freely. An arc beyond it, or back to
the hospital, is joined with the labels of an earlier sweep in the opposite direction.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, record_type
from dlrp.mip.trips.core.pricing import labels as rules
from dlrp.mip.trips.core.pricing import sieve
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.heap import pop, push
from dlrp.mip.trips.core.pricing.labels import BUCKETS, Labels
from dlrp.mip.trips.core.pricing.neighbourhoods import remembers
from dlrp.mip.trips.core.pricing.prices import ONE
from dlrp.mip.trips.core.tolerances import ROUNDING

# What to do with an arc beyond the reach.
STOP = 0
PRICE = 1  # keep the best trip that joins at each site
PROBE = 2  # go on along it if some trip through it is below the threshold

DONE, TOO_LONG, NO_ROOM, TOO_MUCH = range(4)

_COUNTS = "task beam pending labels steps trips leader first_path first_trip"
STATE = record_type(_COUNTS, "reach threshold levels max_steps")
"""A step is about one try at extending or dominating a label. With a ``beam``, a label is dropped
if so many at its site are cheaper, and the sweep proves nothing."""


class Sweep(NamedTuple):
    """A sweep's working memory, and what it finds."""

    state: Record
    labels: Labels
    opposite: Labels
    sieve: sieve.Sieve
    heap: Records  # the labels to be made: their order, parent and arc
    stop: Ints  # set from another thread
    best: Floats  # by site
    ends: Ints  # by site: the two labels of its best trip


@kernel(**ENTRY)
def run_sweep(graph: Graph, sweep: Sweep) -> int:
    """Go on from the labels at the hospital, one for each window of departure."""
    state, labels = sweep.state, sweep.labels
    for number in range(len(labels.records) - 1):
        while number >= len(graph.departures):
            if not state.pending:
                return DONE
            state.pending -= 1
            _, parent, arc = pop(sweep.heap, state.pending)
            rules.extend(graph, labels, parent, arc, number, np.inf)
            rules.price_clock(graph, labels.records[number], np.inf)
            if not _is_dominated(graph, sweep, number):
                rules.price_clock(graph, labels.records[number], state.threshold)
                break
        is_filed, state.labels = sieve.enter(graph.frame, labels, sweep.sieve, number), number + 1
        if not is_filed or state.pending + len(graph.places) >= len(sweep.heap):
            return NO_ROOM
        if not _expand(graph, sweep, number):
            return TOO_LONG
        if state.steps > state.max_steps or sweep.stop[0]:
            return TOO_MUCH
    return NO_ROOM


@kernel(**SMALL)
def _is_dominated(graph: Graph, sweep: Sweep, number: int) -> bool:
    """By an earlier label, which the sieve only suggests. Or else it is beyond a beam."""
    frame, terms, labels, beam = graph.frame, graph.terms, sweep.labels, sweep.state.beam
    if beam and sieve.has_cheaper(sweep.sieve, labels.records[number], beam):
        return True
    rival = sieve.rival_of(frame, terms, labels, sweep.sieve, sweep.state, number)
    return 0 <= rival < number and rules.dominates(frame, terms, labels, rival, number)


@kernel(**SMALL)
def _expand(graph: Graph, sweep: Sweep, number: int) -> bool:
    """Try each arc from a label, in the last slot. False if a walk grows longer than any trip."""
    state, labels, slot = sweep.state, sweep.labels, len(sweep.labels.records) - 1
    label, trial = labels.records[number], labels.records[slot]
    onward, spare = outlook(graph, state, label)
    for arc in range(graph.starts[label.site], graph.starts[label.site + 1]):
        if graph.values[np.uint64(arc)] + onward[graph.heads[np.uint64(arc)]] >= spare:
            continue
        site, state.steps = np.int64(graph.heads[arc]), state.steps + 1
        home, full = site == graph.frame.home, label.stops == graph.frame.max_stops
        if not home and (
            remembers(graph.terms.near, label.memory, label.site, site)
            or (full and graph.terms.counts_stops)
            or not rules.extend(graph, labels, number, arc, slot, state.threshold)
        ):
            continue
        if home or trial.position > state.reach:
            joins = state.task != STOP and _cross(graph, sweep, number, arc, trial)
            if home or not joins or state.task == PRICE:
                continue
        if full:
            return False
        is_cheap = rules.price_clock(graph, trial, state.threshold)
        if is_cheap and not (state.beam and sieve.has_cheaper(sweep.sieve, trial, state.beam)):
            cheapest_first = 0.5 * trial.floor / (abs(trial.floor) + 1e4)
            order = np.floor(trial.position * state.levels) + cheapest_first
            push(sweep.heap, state.pending, order, number, arc)
            state.pending += 1
    return True


@kernel(**SMALL)
def outlook(graph: Graph, state: Record, label: Record) -> tuple[Floats, float]:
    """By place, the least that a label can add by going there, and the most that it may add."""
    state.steps += 2 + (graph.starts[label.site + 1] - graph.starts[label.site]) // 20
    spare = state.threshold - label.value - label.due
    return graph.onward[rules.room_left(graph.frame, rules.cargo_of(label))], spare


@kernel(**SMALL)
def _cross(graph: Graph, sweep: Sweep, number: int, arc: int, trial: Record) -> bool:
    """Whether an arc beyond the reach lies on a trip below the limit. Pricing keeps the best."""
    home, is_pricing = graph.heads[arc] == graph.frame.home, sweep.state.task == PRICE
    # Each trip is charged to one of its own sites, so a plan's trips go to different ones.
    site = sweep.labels.records[number].site if home else trial.site
    limit = sweep.best[site] if is_pricing else sweep.state.threshold
    if len(graph.tolls) and not (home or rules.price_clock(graph, trial, limit)):
        return False
    value, end = join(graph, sweep, number, arc, trial, limit)
    if end >= 0 and is_pricing:
        sweep.best[site], sweep.ends[site, 0], sweep.ends[site, 1] = value, number, end
    return end >= 0


@kernel(**INNER)
def join(
    graph: Graph, sweep: Sweep, number: int, arc: int, trial: Record, limit: float
) -> tuple[float, int]:
    """A trip below ``limit`` over an arc, the best if pricing, and its opposite label.

    Unless it leads home, the arc ends in ``trial``, whose memory the rest may not repeat.
    """
    opposite, site, found = sweep.opposite, np.int64(graph.heads[arc]), -1
    ahead = sweep.labels.records[number].floor + graph.values[arc]
    left = 0.0 if site == graph.frame.home else 1 + ROUNDING - trial.position
    for bucket in range(min(max(int(left * BUCKETS), 0), BUCKETS - 1), -1, -1):
        if ahead + opposite.lowest[site, bucket] >= limit:
            break
        cell = site * BUCKETS + bucket
        for end in opposite.order[opposite.starts[cell] : opposite.starts[cell + 1]]:
            if ahead + opposite.records[end].floor >= limit:
                break
            sweep.state.steps += 1
            if not opposite.records[end].memory & trial.memory & ~ONE:
                value = rules.joined(graph, sweep.labels, number, arc, opposite, end, limit)
                limit, found = (value, end) if value < limit else (limit, found)
                if found >= 0 and sweep.state.task != PRICE:
                    return limit, found
    return limit, found
