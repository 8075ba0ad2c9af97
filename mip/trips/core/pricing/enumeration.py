"""Route enumeration: a base's trips below a threshold, less the orders that another order beats.

Paths grow by one stop a round, and those over the same sites grow together. All the rivals of a
new path, or of a trip, then come from one such set, and meet before any of them goes on.

A plan loses nothing by flying the better order in place of the worse. Reduced costs do not enter
that choice, since later prices will differ. The better order may break a decision to fly some
leg, but never one to avoid it: so the plan moves to an earlier node, and not round in a circle.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, record_type
from dlrp.instances.segments import flight, join_cargo, join_timing, lasting, window
from dlrp.mip.trips.core.pricing import labelling
from dlrp.mip.trips.core.pricing import labels as rules
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.labelling import Sweep
from dlrp.mip.trips.core.tolerances import NOISE, TIE

PATH = record_type("rival is_dropped", "cost", bits="key")
TRIP = record_type("label", "cost earliest latest span")


class Ledger(NamedTuple):
    """An enumeration's working memory, and the trips that it finds."""

    paths: Records  # by label; ``rival`` is the last one before it with its sites and its end
    trips: Records
    visited: Ints  # by place: the first path of the last set of sites that holds it
    newest: Ints  # by place: the last path that ends there


@kernel(**ENTRY)
def grow_paths(graph: Graph, sweep: Sweep, ledger: Ledger, numbers: Ints) -> int:
    """Add a stop to these paths of one length. The opposite labels say which can end in a trip."""
    state, records = sweep.state, sweep.labels.records
    for number in numbers:
        walker = number
        while records[walker].stops and ledger.visited[records[walker].site] == state.leader:
            walker = records[walker].parent
        if records[walker].stops:  # it has a site that the leader lacks, and so leads a new set
            state.first_path, state.first_trip = state.labels, state.trips
            state.leader = walker = number
            while records[walker].stops:
                ledger.visited[records[walker].site], walker = number, records[walker].parent
        if state.labels + len(graph.places) >= len(records):
            return labelling.NO_ROOM
        _grow(graph, sweep, ledger, number)
        if state.trips >= len(ledger.trips) or state.steps > state.max_steps or sweep.stop[0]:
            return labelling.TOO_MUCH
    return labelling.DONE


@kernel(**SMALL)
def _grow(graph: Graph, sweep: Sweep, ledger: Ledger, number: int) -> None:
    state, records, leader = sweep.state, sweep.labels.records, sweep.state.leader
    label, near, limit = records[number], graph.terms.near.sites, sweep.state.threshold
    onward, spare = labelling.outlook(graph, state, label)
    for arc in range(graph.starts[label.site], graph.starts[label.site + 1]):
        if graph.values[np.uint64(arc)] + onward[graph.heads[np.uint64(arc)]] >= spare:
            continue
        site, slot, state.steps = np.int64(graph.heads[arc]), state.labels, state.steps + 1
        trial, path, home = records[slot], ledger.paths[slot], site == graph.frame.home
        if not home:
            is_barred = ledger.visited[site] == leader or label.stops == graph.frame.max_stops
            if is_barred or not rules.extend(graph, sweep.labels, number, arc, slot, limit):
                continue
            has_rival = graph.frame.reorders and ledger.newest[site] >= state.first_path
            path.rival = ledger.newest[site] if has_rival else 0
            path.cost = ledger.paths[number].cost + graph.arcs[arc].cost
            if _compare(graph.frame, records, ledger.paths, slot, False):
                continue
            for bit in range(1, near.shape[1]):
                been = ledger.visited[near[site, bit]] == leader
                trial.memory |= np.uint64(been) << np.uint64(bit)
            if not rules.price_clock(graph, trial, limit):
                continue
        joins = home or state.task == labelling.PROBE
        if joins and labelling.join(graph, sweep, number, arc, trial, limit)[1] < 0:
            continue
        if home:
            _close(graph, sweep, ledger, number, arc)
        else:
            ledger.newest[site], state.labels, trial.memory = slot, slot + 1, 0
            _compare(graph.frame, records, ledger.paths, slot, True)


@kernel(**SMALL)
def _compare(frame: Record, records: Records, paths: Records, number: int, drops: bool) -> bool:
    """Whether a rival is no dearer and no slower than this path, however they end.

    With ``drops`` it is asked the other way round, and all such rivals are dropped.
    """
    rival = paths[number].rival
    while rival:
        one, other = (number, rival) if drops else (rival, number)
        if not paths[rival].is_dropped:
            burden = rules.needs_no_more(frame, records[one], records[other])
            energy = records[one].energy + burden - records[other].energy
            dearer = paths[one].cost - paths[other].cost + frame.per_kwh * energy
            if burden < np.inf and dearer <= NOISE * paths[other].cost:
                if not drops:
                    return True
                paths[rival].is_dropped = True
        rival = paths[rival].rival
    return False


@kernel(**SMALL)
def _close(graph: Graph, sweep: Sweep, ledger: Ledger, number: int, arc: int) -> None:
    """File the trip that flies home along an arc, in place of the orders that it beats."""
    frame, label, leg = graph.frame, sweep.labels.records[number], graph.arcs[arc]
    trips, last = ledger.trips, sweep.state.trips
    energy = join_cargo(rules.cargo_of(label), flight(leg.energy, leg.per_kg))[3]
    timing, trip = join_timing(rules.timing_of(label), lasting(leg.seconds)), trips[last]
    trip.earliest, trip.latest, trip.span, _ = join_timing(timing, window(0, label.return_by, 0))
    trip.label, trip.cost = number, ledger.paths[number].cost + leg.cost + frame.per_kwh * energy
    kept = sweep.state.first_trip if frame.reorders else last
    for other in range(kept, last):
        if _beats(frame, trips[other], trip):
            return
    for other in range(kept, last + 1):
        if other == last or not _beats(frame, trip, trips[other]):
            trips[kept], kept = trips[other], kept + 1
    sweep.state.trips = kept


@kernel(**SMALL)
def _beats(frame: Record, one: Record, other: Record) -> bool:
    """Whether a trip is no dearer than another over the same sites, and no harder to fit."""
    if one.cost > other.cost or one.earliest + one.span > other.earliest + other.span + TIE:
        return False
    return frame.max_trips <= 1 or one.span <= other.span + TIE and one.latest >= other.latest - TIE
