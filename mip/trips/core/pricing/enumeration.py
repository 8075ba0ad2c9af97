"""Route enumeration: a base's trips below a threshold, less the orders that another order beats.

Paths grow by one stop a round, and those over the same sites grow together. All the rivals of a
new path, or of a trip, then come from one such set, and meet before any of them goes on.

A plan loses nothing by flying the better order in place of the worse. Reduced costs do not enter
that choice, since later prices will differ. The better order may break a decision to fly some
leg, but never one to avoid it: so the plan moves to an earlier node, and not round in a circle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import flight, join_cargo, join_timing, lasting, window
from dlrp.mip.trips.core.presolve import Record, Records
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.labelling import (
    DONE,
    NO_ROOM,
    PROBE,
    TOO_MUCH,
    Scratch,
    begin,
    join,
    outlook,
)
from dlrp.mip.trips.core.pricing.labels import (
    Labels,
    Terms,
    cargo_of,
    extend,
    needs_no_more,
    price_clock,
    timing_of,
)
from dlrp.mip.trips.core.rows import Bits
from dlrp.mip.trips.core.tolerances import NOISE, TIE

PATH = record_type("older", "cost", "waits", bits="key")
"""What enumeration adds to a label. ``older`` chains it to its rivals, then to its hash slot."""


class Ledger(NamedTuple):
    """An enumeration's working memory, and the trips that it finds."""

    paths: Records  # by label
    site_keys: Bits
    newest: NDArray[np.int32]  # by hash of a set of sites: the last label over it
    visited: Ints  # by place: the first label of the last set that holds it
    rivals: Ints  # by place: the last label made there
    base: Record
    facts: Records  # by trip
    ends: Ints  # by trip: its last label, and 0


@kernel(**ENTRY)
def grow_paths(
    graph: Graph, terms: Terms, labels: Labels, opposite: Labels, scratch: Scratch, ledger: Ledger
) -> int:
    """Grow the paths from ``sweep.pending`` on by a stop, or with 0 begin.

    The ``opposite`` labels tell which paths can end below the threshold.
    """
    sweep, paths, first = scratch.sweep, ledger.paths, scratch.sweep.pending
    if not first:
        sweep.labels, sweep.trips = min(len(graph.departures), sweep.max_labels), 0  # or NO_ROOM
    sweep.pending = end = sweep.labels
    for number in range(first, end):
        if not first:
            begin(graph, terms, labels, number)
            paths[number].cost, paths[number].key, paths[number].waits = 0.0, 0, True
        if paths[number].waits:
            slot = paths[number].key % np.uint64(len(ledger.newest))
            paths[number].older, ledger.newest[slot] = ledger.newest[slot], number
    for leader in range(end - 1, first - 1, -1):
        if not paths[leader].waits:
            continue
        _mark(labels.records, ledger.visited, leader)
        number, before = leader, (sweep.labels, sweep.trips)
        while number >= first:
            if number == leader or _is_same_set(labels.records, ledger, number, leader):
                if sweep.labels + len(ledger.visited) >= sweep.max_labels:
                    return NO_ROOM
                paths[number].waits = False
                _grow(graph, terms, labels, opposite, sweep, ledger, number, leader, before)
                if sweep.trips >= sweep.max_trips:
                    return TOO_MUCH
            number = paths[number].older
        if sweep.steps > sweep.max_steps or scratch.stop[0]:
            return TOO_MUCH
    return DONE


@kernel(**SMALL)
def _mark(records: Records, visited: Ints, leader: int) -> None:
    walker = leader
    while records[walker].stops:
        visited[records[walker].site], walker = leader, records[walker].parent


@kernel(**SMALL)
def _is_same_set(records: Records, ledger: Ledger, number: int, leader: int) -> bool:
    """Both have the same number of stops, and repeat none. Equal keys alone would be no proof."""
    if not ledger.paths[number].waits or ledger.paths[number].key != ledger.paths[leader].key:
        return False
    while records[number].stops and ledger.visited[records[number].site] == leader:
        number = records[number].parent
    return not records[number].stops


@kernel(**INNER)
def _grow(
    graph: Graph,
    terms: Terms,
    labels: Labels,
    opposite: Labels,
    sweep: Record,
    ledger: Ledger,
    number: int,
    leader: int,
    before: tuple[int, int],
) -> None:
    """Try each arc from a path. The labels and trips after those ``before`` are over its sites."""
    frame, label, path = graph.frame, labels.records[number], ledger.paths[number]
    onward, spare = outlook(graph, sweep, label)
    for arc in range(graph.starts[label.site], graph.starts[label.site + 1]):
        if graph.values[np.uint64(arc)] + onward[graph.heads[np.uint64(arc)]] >= spare:
            continue
        site, slot = np.int64(graph.heads[arc]), sweep.labels
        home, memory, position = site == frame.home, np.uint64(0), 1.0
        trial, sweep.steps = labels.records[slot], sweep.steps + 1
        if not home:
            if ledger.visited[site] == leader or label.stops == sweep.max_stops:
                continue
            if not extend(graph, terms, labels, number, arc, slot, sweep.threshold):
                continue
            rival = ledger.rivals[site] if ledger.rivals[site] >= before[0] else 0
            new = ledger.paths[slot]
            new.cost = path.cost + graph.arcs[arc].cost
            new.older = 0 if sweep.every_order else rival
            if _has_better_order(frame, labels.records, ledger.paths, slot):
                continue
            if not price_clock(graph, terms, trial, sweep.threshold):
                continue
            for bit in range(1, terms.near.sites.shape[1]):
                been = ledger.visited[terms.near.sites[site, bit]] == leader
                memory |= np.uint64(been) << np.uint64(bit)
            position = trial.position
        given = graph, terms, labels, opposite, sweep
        joins = home or sweep.task == PROBE
        if joins and join(*given, number, arc, position, memory, sweep.threshold)[1] < 0:
            continue
        if home:
            _close(graph, label, arc, sweep, ledger, number, before[1])
            continue
        new = ledger.paths[slot]
        new.key, new.waits, trial.memory = path.key + ledger.site_keys[site], True, 0
        ledger.rivals[site], sweep.labels = slot, slot + 1
        _drop_worse_orders(frame, labels.records, ledger.paths, slot)


@kernel(**SMALL)
def _is_no_worse(frame: Record, records: Records, paths: Records, one: int, other: int) -> bool:
    """Whether one order of some sites is no dearer and no slower than another, however they end."""
    burden = needs_no_more(frame, records[one], records[other])
    energy = records[one].energy + burden - records[other].energy
    dearer = paths[one].cost - paths[other].cost + frame.per_kwh * energy
    return burden < np.inf and dearer <= NOISE * paths[other].cost


@kernel(**SMALL)
def _has_better_order(frame: Record, records: Records, paths: Records, number: int) -> bool:
    rival = paths[number].older
    while rival and not (paths[rival].waits and _is_no_worse(frame, records, paths, rival, number)):
        rival = paths[rival].older
    return rival > 0


@kernel(**SMALL)
def _drop_worse_orders(frame: Record, records: Records, paths: Records, number: int) -> None:
    rival = paths[number].older
    while rival:
        if paths[rival].waits and _is_no_worse(frame, records, paths, number, rival):
            paths[rival].waits = False
        rival = paths[rival].older


@kernel(**SMALL)
def _close(
    graph: Graph,
    label: Record,
    arc: int,
    sweep: Record,
    ledger: Ledger,
    number: int,
    trips_before: int,
) -> None:
    """File the trip that flies home along an arc, in place of the orders that it beats."""
    facts, ends, leg, last = ledger.facts, ledger.ends, graph.arcs[arc], sweep.trips
    energy = join_cargo(cargo_of(label), flight(leg.energy, leg.per_kg))[3]
    timing = join_timing(timing_of(label), lasting(leg.seconds))
    trip, deadline = facts[last], window(0.0, label.return_by, 0.0)
    trip.earliest, trip.latest, trip.span, _ = join_timing(timing, deadline)
    trip.cost = ledger.paths[number].cost + leg.cost + graph.frame.per_kwh * energy
    ends[last, 0], ends[last, 1] = number, 0
    kept = last if sweep.every_order else trips_before
    for other in range(kept, last):
        if _beats(facts[other], trip, ledger.base):
            return
    for other in range(kept, last + 1):
        if other == last or not _beats(trip, facts[other], ledger.base):
            facts[kept], ends[kept, 0], ends[kept, 1] = facts[other], ends[other, 0], 0
            kept += 1
    sweep.trips = kept


@kernel(**SMALL)
def _beats(one: Record, other: Record, base: Record) -> bool:
    """Whether a trip is no dearer than another over the same sites, and no harder to fit."""
    if one.cost > other.cost or one.earliest + one.span > other.earliest + other.span + TIE:
        return False
    fits = one.span <= other.span + TIE and one.latest >= other.latest - TIE
    return fits or base.max_trips <= 1
