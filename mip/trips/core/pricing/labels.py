"""Labels: partial trips from a hospital, and how they extend, dominate and join.

A label may revisit a site that it has forgotten: it remembers a visit only while it stays among
places that count the site as a neighbour (the ng-route relaxation). Every true trip is such a
route, so a bound over all of them holds.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances import segments
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, record_type
from dlrp.instances.segments import Cargo, Timing, join_cargo, join_timing, least, most, window
from dlrp.mip.trips.core.columns import Stops
from dlrp.mip.trips.core.pricing import prices
from dlrp.mip.trips.core.pricing.graph import Graph, Terms
from dlrp.mip.trips.core.pricing.neighbourhoods import recall
from dlrp.mip.trips.core.pricing.prices import MEMORY, ONE, Bits, work_price
from dlrp.mip.trips.core.tolerances import LATE, NOISE, ROUNDING, TIE, TRIP_LATE

LABEL = record_type(
    "site parent stops",
    "value floor due position peak pickup energy per_kg earliest latest span return_by delivery",
    bits="memory",
)
"""``floor`` is the value plus the least that the label's own drone time costs. Those prices are
superadditive, so the floors of two halves add up to a bound on the whole trip.

``due`` is the least that any trip through it which is below the threshold pays for its time. Those
through a longer label are among them, so that one starts from the same."""

TOLL_ROUNDS, BUCKETS = 6, 32


class Labels(NamedTuple):
    """The labels of one direction. The other direction joins them by the last three fields."""

    records: Records
    remainders: Bits  # by word of cuts, label, and the two sets of bits of ``visit_cuts``
    order: Ints = np.empty(0, np.int64)  # by place, then bucket of position, then floor
    starts: Ints = np.empty(0, np.int64)  # of each bucket
    lowest: Floats = np.empty((0, 0))  # by place: the least floor up to each bucket


def begun(labels: Labels, graph: Graph) -> Labels:
    """These, with just one at the hospital for each window of departure."""
    (records, remainders), (opens, latest) = labels[:2], graph.departures.T
    if len(remainders) < (words := graph.terms.cuts.shape[1]):
        remainders = np.empty((words + 1, len(records), 2), np.uint64)
    roots, horizon = records[: len(opens)], graph.frame["horizon"]
    roots[:] = remainders[:words, : len(opens)] = 0
    roots["site"], roots["return_by"] = graph.frame["home"], horizon
    roots["earliest"], roots["latest"] = opens, np.maximum(np.minimum(latest, horizon), opens)
    return Labels(records, remainders)


def sorted_to_join(labels: Labels, count: int, places: int) -> Labels:
    made, lowest = labels.records[:count], np.full((places, BUCKETS), np.inf)
    cells = made["site"] * BUCKETS + (made["position"] * BUCKETS).astype(int).clip(0, BUCKETS - 1)
    np.minimum.at(lowest.ravel(), cells, made["floor"])
    starts = np.bincount(cells + 1, minlength=lowest.size + 1).cumsum()
    order = np.lexsort((made["floor"], cells))
    return Labels(*labels[:2], order, starts, np.minimum.accumulate(lowest, axis=1))


@kernel(**ENTRY)
def write_stops(forward: Records, backward: Records, ends: Ints, stops: Stops) -> None:
    """Those of the trips that these pairs of labels make."""
    for trip in range(len(ends)):
        first, last, position = ends[trip, 0], ends[trip, 1], forward[ends[trip, 0]].stops
        while backward[last].stops:
            stops[trip, position] = backward[last].site
            position, last = position + 1, backward[last].parent
        while forward[first].stops:
            stops[trip, forward[first].stops - 1] = forward[first].site
            first = forward[first].parent


@kernel(**SMALL)
def cargo_of(label: Record) -> Cargo:
    return label.delivery, label.pickup, label.peak, label.energy, label.per_kg


@kernel(**SMALL)
def timing_of(label: Record) -> Timing:
    return label.earliest, label.latest, label.span, 0.0


@kernel(**SMALL)
def mirrored(timing: Timing, horizon: float) -> Timing:
    """The same run on a clock that runs the other way."""
    earliest, latest, span, warp = timing
    return horizon - latest - span, horizon - earliest - span, span, warp


@kernel(**SMALL)
def room_left(frame: Record, cargo: Cargo) -> int:
    """The row of the completion bounds for what a label can still take on."""
    used = cargo[1] if frame.units_of_pickup else cargo[2]
    return int((frame.payload - used) * frame.units_per_kg + ROUNDING) + frame.spare


@kernel(**SMALL)
def completion(frame: Record, bounds: Floats, cargo: Cargo, site: int, memory: np.uint64) -> float:
    """The least that the way home can add to a label."""
    state = memory >> ONE & np.uint64(max(bounds.shape[2] - 2, 0))
    return bounds[room_left(frame, cargo), site, state]


@kernel(**SMALL)
def extend(graph: Graph, labels: Labels, parent: int, arc: int, slot: int, below: float) -> bool:
    """Write a label one arc longer into a slot, unless it breaks a rule or costs too much.

    It has no floor until ``price_clock`` gives it one.
    """
    frame, terms, site = graph.frame, graph.terms, graph.heads[arc]
    old, new = labels.records[parent], labels.records[slot]
    leg, place = graph.arcs[arc], graph.places[site]
    cargo = join_cargo(cargo_of(old), segments.flight(leg.energy, leg.per_kg))
    cargo = join_cargo(cargo, segments.exchange(place.delivery, place.pickup))
    if cargo[2] > frame.payload or cargo[3] + place.homeward_energy > frame.battery:
        return False
    value = old.value + graph.values[arc] + place.value
    value += frame.energy_price * (cargo[3] - old.energy - leg.energy)
    memory = recall(terms.near, old.memory, old.site, site) | ONE
    limit = below - old.due - completion(frame, graph.completion, cargo, site, memory)
    if value >= limit:
        return False
    timing, return_by = timing_of(old), least(old.return_by, place.return_by)
    if frame.timed:
        timing = join_timing(timing, segments.lasting(leg.seconds))
        latest_start = least(place.deliver_by, return_by - place.homeward - place.service)
        timing = join_timing(timing, window(place.ready, latest_start, place.service))
        if frame.flexible:
            timing = join_timing(window(place.release, np.inf, 0.0), timing)
        late = timing[3] > LATE or place.ready > latest_start + LATE
        if late or timing[2] > place.ride + TRIP_LATE:
            return False
        waited = timing[0] + timing[2] - place.service - place.soonest
        value += frame.wait_price * place.priority * most(waited, 0.0)
    for word in range(terms.cuts.shape[1]):
        before = labels.remainders[word, parent, 0], labels.remainders[word, parent, 1]
        some, large, carried = prices.visit_cuts(terms.cuts, site, word, before[0], before[1])
        labels.remainders[word, slot, 0], labels.remainders[word, slot, 1] = some, large
        value += prices.penalty(terms.penalties, word, carried)
    if value >= limit:
        return False
    new.site, new.parent, new.stops = site, parent, old.stops + 1
    new.value, new.due = value, old.due
    new.delivery, new.pickup, new.peak, new.energy, new.per_kg = cargo
    new.earliest, new.latest, new.span, _ = timing
    new.return_by, new.memory = return_by, memory
    used = frame.by_delivery * new.delivery + frame.by_pickup * new.pickup - place.own
    new.position = used + frame.by_energy * new.energy + frame.by_clock * (new.earliest + new.span)
    return True


@kernel(**SMALL)
def _clock_price(graph: Graph, timing: Timing, turnaround: float) -> float:
    """The least that a trip pays for its time, if it holds a run of this timing."""
    frame = graph.frame
    earliest, latest, span, _ = mirrored(timing, frame.horizon) if frame.backward else timing
    work = work_price(graph.terms.intervals, earliest, latest, span + turnaround)
    return frame.return_price * span + work


@kernel(**SMALL)
def price_clock(graph: Graph, label: Record, threshold: float) -> bool:
    """Set a label's floor, and raise its due. False if it then costs too much.

    A way home of t seconds adds at least the tolled bound less the toll on t. So to be cheap enough
    it must be long, which raises the price of the trip's time, so that it must be longer still.
    """
    frame, cargo = graph.frame, cargo_of(label)
    price = _clock_price(graph, timing_of(label), frame.backward * frame.turnaround)
    label.floor, due, spare = label.value + price, most(price, label.due), threshold - label.value
    cheapest = completion(frame, graph.completion, cargo, label.site, label.memory)
    for _ in range(TOLL_ROUNDS if len(graph.tolls) and due + cheapest < spare < np.inf else 0):
        rest = 0.0
        for table, toll in enumerate(graph.tolls):
            tolled = completion(frame, graph.hurried[table], cargo, label.site, label.memory)
            rest = most(rest, (tolled + due - spare) / toll - ROUNDING * frame.horizon)
        latest = least(label.latest, label.return_by - label.span - rest)
        if latest < label.earliest - TRIP_LATE:
            return False
        longer = label.earliest, latest, label.span + rest, 0.0
        before, due = due, most(due, _clock_price(graph, longer, frame.turnaround))
        if due == before or due + cheapest >= spare:
            break
    label.due = due
    return due + cheapest < spare


@kernel(**SMALL)
def needs_no_more(frame: Record, one: Record, other: Record) -> float:
    """Infinity unless every way home for ``other`` is open to ``one``, and as early.

    If it is, the result is the most energy by which later deliveries can burden ``one`` more,
    since they ride along all its legs so far.
    """
    hair = NOISE / 10 * frame.payload  # two orders of the same loads may add up differently
    heavier = one.peak > other.peak + hair or one.pickup > other.pickup + hair
    if heavier or one.position > other.position + 10 * NOISE:
        return np.inf
    if frame.timed:
        later = one.earliest + one.span > other.earliest + other.span + TIE
        if later or one.return_by < other.return_by:
            return np.inf
        if frame.flexible and (one.span > other.span + TIE or one.latest < other.latest - TIE):
            return np.inf
    burden = segments.positive(one.per_kg - other.per_kg) * (frame.payload - other.peak)
    return np.inf if frame.battery < np.inf and one.energy + burden > other.energy else burden


@kernel(**SMALL)
def dominates(frame: Record, terms: Terms, labels: Labels, rival: int, label: int) -> bool:
    """Whether each trip from ``label`` is matched by one from ``rival``.

    The rival may yet pay for each cut of which it holds the larger remainder.
    """
    one, other, remainders = labels.records[rival], labels.records[label], labels.remainders
    burden = needs_no_more(frame, one, other)
    if burden == np.inf or one.memory & ~other.memory or one.site != other.site:
        return False
    if terms.counts_stops and one.stops > other.stops:
        return False
    lead = other.value - one.value - frame.energy_price * burden + TIE
    for word in range(terms.cuts.shape[1]):
        larger = remainders[word, rival, 0] & ~remainders[word, label, 0]
        larger |= remainders[word, rival, 1] & ~remainders[word, label, 1]
        while larger and lead >= 0:
            lead -= terms.penalties[64 * word + prices.lowest_bit(larger)]
            larger &= larger - ONE
    return lead >= 0


@kernel(**SMALL)
def joined(
    graph: Graph, labels: Labels, label: int, arc: int, opposite: Labels, end: int, limit: float
) -> float:
    """The value of a label, an arc and an opposite label as one trip, exact below ``limit``."""
    frame, terms, leg, site = graph.frame, graph.terms, graph.arcs[arc], graph.heads[arc]
    first, last = labels.records[label], opposite.records[end]
    cargo = join_cargo(cargo_of(first), segments.flight(leg.energy, leg.per_kg))
    cargo = join_cargo(cargo, (last.pickup, last.delivery, last.peak, last.energy, last.per_kg))
    if cargo[2] > frame.payload or cargo[3] > frame.battery:
        return np.inf
    value = first.value + graph.values[arc] + last.value
    value += frame.energy_price * (cargo[3] - first.energy - leg.energy - last.energy)
    if frame.timed:
        timing = join_timing(window(frame.horizon - last.return_by, np.inf, 0.0), timing_of(first))
        timing = join_timing(timing, segments.lasting(leg.seconds))
        timing = join_timing(timing, mirrored(timing_of(last), frame.horizon))
        timing = join_timing(timing, window(0.0, first.return_by, 0.0))
        if timing[3] > 10 * LATE:
            return np.inf
        earliest = mirrored(timing, frame.horizon)[0] if frame.backward else timing[0]
        value += frame.return_price * earliest + _clock_price(graph, timing, frame.turnaround)
    for word in range(terms.cuts.shape[1]):
        if value < limit:
            carried = labels.remainders[word, label, 0] & opposite.remainders[word, end, 1]
            carried |= labels.remainders[word, label, 1] & opposite.remainders[word, end, 0]
            value += prices.penalty(terms.penalties, word, carried & terms.cuts[site, word, MEMORY])
    return value
