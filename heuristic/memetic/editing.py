"""The edits of a draft, and the journal that takes them back.

The payload, battery, deadlines and hospital capacities may be broken, at a price. The numbers of
drones and trips never are: callers check ``has_room`` and ``max_trips``.
"""

import math

from dlrp.heuristic.memetic.draft import ENTRY, INNER, NONE, SMALL, ZERO, Draft, Record, Records
from dlrp.heuristic.memetic.summaries import book, refresh, summarise_trip
from dlrp.instances.runtime.compiler import kernel


@kernel(**SMALL)
def _unplace(stop: Record) -> None:
    """Any detour from a stop that is on no trip is endless, so scans need not test for it."""
    stop.trip, stop.leg = NONE, -math.inf


@kernel(**INNER)
def clear(draft: Draft) -> None:
    """Empty the draft. Nothing of its past is left to steer a later search."""
    totals, cursor = draft.totals, draft.cursor
    places = draft.rules.hospital_count + draft.rules.site_count
    for number in range(len(draft.stops)):
        _unplace(draft.stops[number])
        draft.trips[number].next, draft.trips[number].ruined = number + 1, 0
    for number in range(len(draft.duties)):
        duty = draft.duties[number]
        duty.next, duty.size, duty.saved = number + 1, 0, 0
    for number in range(len(draft.hospitals)):
        hospital = draft.hospitals[number]
        hospital.first, hospital.drones, hospital.sent, hospital.oversent = NONE, 0, 0.0, 0.0
    totals.drones = totals.trips = totals.broken = 0
    totals.flying = totals.opening = totals.price = totals.time = 0.0
    totals.overload = totals.overdraw = totals.warp = totals.oversent = 0.0
    cursor.free_trip, cursor.free_duty, cursor.edit = places, 0, 0
    begin_edit(cursor)


@kernel(**SMALL)
def begin_edit(cursor: Record) -> None:
    """Make the present plan the one that ``undo`` returns to."""
    cursor.edit += 1
    cursor.loose = cursor.journal = cursor.saved = 0


@kernel(**SMALL)
def has_room(aim: Record, totals: Record, hospital: Record) -> bool:
    """Whether a hospital may send one more drone."""
    return hospital.drones < hospital.max_drones and totals.drones < aim.fleet


@kernel(**INNER)
def _write_duty(stops: Records, trips: Records, duty: Record, genes: Records, count: int) -> int:
    head = duty.first
    while head != NONE:
        site = stops[head].next
        while site != head:
            gene = genes[count]
            gene.site, gene.trip, gene.duty, gene.hospital = site, head, duty.first, duty.hospital
            count += 1
            site = stops[site].next
        head = trips[head].next
    return count


@kernel(**INNER)
def write_genes(draft: Draft, genes: Records) -> None:
    """Copy out the plan."""
    count = ZERO
    for home in range(len(draft.hospitals)):
        number = draft.hospitals[home].first
        while number != NONE:
            count = _write_duty(draft.stops, draft.trips, draft.duties[number], genes, count)
            number = draft.duties[number].next


@kernel(**SMALL)
def _save(draft: Draft, number: int) -> None:
    """Journal a duty before the first change to it."""
    cursor, duty = draft.cursor, draft.duties[number]
    if duty.saved != cursor.edit:
        duty.saved = cursor.edit
        draft.saved[cursor.saved] = number
        cursor.saved += 1
        cursor.journal = _write_duty(draft.stops, draft.trips, duty, draft.journal, cursor.journal)


@kernel(**SMALL)
def _link(stops: Records, outward: Records, first: int, second: int) -> None:
    tail, head = stops[first], stops[second]
    tail.next, tail.next_place, head.previous = second, head.place, first
    tail.leg = outward[tail.place, head.place]


@kernel(**INNER)
def open_duty(draft: Draft, home: int) -> int:
    """The number of a new duty, which must be given a trip."""
    number, hospital, totals = draft.cursor.free_duty, draft.hospitals[home], draft.totals
    duty = draft.duties[number]
    draft.cursor.free_duty = duty.next
    duty.hospital, duty.previous, duty.next, duty.first = home, NONE, hospital.first, NONE
    duty.cost = duty.time = duty.overload = duty.overdraw = duty.warp = duty.delivery = 0.0
    if hospital.first == NONE:
        totals.opening += hospital.opening_cost
        totals.price += hospital.price
    else:
        draft.duties[hospital.first].previous = number
    hospital.first = number
    hospital.drones += 1
    totals.drones += 1
    return number


@kernel(**INNER)
def _close_duty(draft: Draft, number: int) -> None:
    duty, totals = draft.duties[number], draft.totals
    hospital = draft.hospitals[duty.hospital]
    book(totals, hospital, duty, -1.0)
    if duty.previous == NONE:
        hospital.first = duty.next
    else:
        draft.duties[duty.previous].next = duty.next
    if duty.next != NONE:
        draft.duties[duty.next].previous = duty.previous
    duty.next, draft.cursor.free_duty = draft.cursor.free_duty, number
    hospital.drones -= 1
    totals.drones -= 1
    if hospital.first == NONE:
        totals.opening -= hospital.opening_cost
        totals.price -= hospital.price


@kernel(**SMALL)
def _unlink_trip(draft: Draft, duty: Record, head: int) -> None:
    trip = draft.trips[head]
    if trip.previous == NONE:
        duty.first = trip.next
    else:
        draft.trips[trip.previous].next = trip.next
    if trip.next != NONE:
        draft.trips[trip.next].previous = trip.previous
    trip.next, draft.cursor.free_trip = draft.cursor.free_trip, head
    duty.size -= 1
    draft.totals.trips -= 1


@kernel(**INNER)
def _link_trip(draft: Draft, number: int, after: int, genes: Records, turn: int, step: int) -> int:
    head, duty, stops = draft.cursor.free_trip, draft.duties[number], draft.stops
    trip = draft.trips[head]
    draft.cursor.free_trip = trip.next
    trip.duty, trip.previous, trip.size, trip.delivery = number, after, len(genes), 0.0
    if after == NONE:
        trip.next, duty.first = duty.first, head
    else:
        trip.next, draft.trips[after].next = draft.trips[after].next, head
    if trip.next != NONE:
        draft.trips[trip.next].previous = head
    duty.size += 1
    draft.totals.trips += 1
    stops[head].place, stops[head].trip = duty.hospital, head
    last = head
    for _ in range(len(genes)):
        site = genes[turn].site
        _link(stops, draft.outward, last, site)
        stops[site].trip = head
        trip.delivery += stops[site].delivery
        last, turn = site, around(turn + step, len(genes))
    _link(stops, draft.outward, last, head)
    summarise_trip(draft.rules, stops, trip, head)
    return head


@kernel(**SMALL)
def around(position: int, size: int) -> int:
    """A position on a ring, from at most one lap off."""
    return position + size if position < 0 else position - size if position >= size else position


@kernel(**INNER)
def add_trip(draft: Draft, genes: Records) -> None:
    """Fly these sites as one trip, where and in the order that ``draft.choice`` says."""
    choice = draft.choice
    number = open_duty(draft, choice.hospital) if choice.duty == NONE else choice.duty
    _save(draft, number)
    _link_trip(draft, number, choice.after, genes, choice.turn, choice.step)
    refresh(draft, draft.duties[number])


@kernel(**INNER)
def add_site(draft: Draft, site: int, gap: int) -> None:
    """Visit a site straight after the stop ``gap``."""
    stops = draft.stops
    head = stops[gap].trip
    trip = draft.trips[head]
    _save(draft, trip.duty)
    _link(stops, draft.outward, site, stops[gap].next)
    _link(stops, draft.outward, gap, site)
    stops[site].trip = head
    trip.size += 1
    trip.delivery += stops[site].delivery
    summarise_trip(draft.rules, stops, trip, head)
    refresh(draft, draft.duties[trip.duty])


@kernel(**INNER)
def loosen(draft: Draft, site: int, label: int) -> None:
    """Move a site to the loose genes. Call ``mend`` on its trip before any other is changed."""
    stop = draft.stops[site]
    trip = draft.trips[stop.trip]
    _save(draft, trip.duty)
    _link(draft.stops, draft.outward, stop.previous, stop.next)
    _unplace(stop)
    trip.size -= 1
    trip.delivery -= stop.delivery
    gene = draft.loose[draft.cursor.loose]
    gene.site, gene.trip = site, label
    draft.cursor.loose += 1


@kernel(**INNER)
def mend(draft: Draft, head: int) -> None:
    """Summarise a trip that has lost sites, or drop it, and its drone, if it has lost them all."""
    trip = draft.trips[head]
    duty = draft.duties[trip.duty]
    if trip.size:
        summarise_trip(draft.rules, draft.stops, trip, head)
    else:
        _unlink_trip(draft, duty, head)
    if duty.size:
        refresh(draft, duty)
    else:
        _close_duty(draft, trip.duty)


@kernel(**INNER)
def lift_trip(draft: Draft, head: int) -> None:
    """Move a whole trip to the loose genes, to be inserted in one piece."""
    label = draft.stops[head].next
    for _ in range(draft.trips[head].size):
        loosen(draft, draft.stops[head].next, label)
    mend(draft, head)


@kernel(**SMALL)
def trip_end(genes: Records, begin: int) -> int:
    """The position after the trip that starts at ``begin``."""
    end = begin + 1
    while end < len(genes) and genes[end].trip == genes[begin].trip:
        end += 1
    return end


@kernel(**INNER)
def add_duties(draft: Draft, genes: Records) -> None:
    """Add whole duties, outside the journal."""
    begin = ZERO
    while begin < len(genes):
        label, after = genes[begin].duty, NONE
        number = open_duty(draft, genes[begin].hospital)
        while begin < len(genes) and genes[begin].duty == label:
            end = trip_end(genes, begin)
            after = _link_trip(draft, number, after, genes[begin:end], ZERO, ZERO + 1)
            begin = end
        refresh(draft, draft.duties[number])


@kernel(**INNER)
def undo(draft: Draft) -> None:
    """Return to the plan at ``begin_edit``."""
    for position in range(draft.cursor.saved):
        number = draft.saved[position]
        duty = draft.duties[number]
        if duty.size:
            while duty.size:
                _unlink_trip(draft, duty, duty.first)
            _close_duty(draft, number)
    add_duties(draft, draft.journal[: draft.cursor.journal])


@kernel(**ENTRY)
def load(draft: Draft, genes: Records) -> None:
    """Make the draft hold these duties and no others."""
    clear(draft)
    add_duties(draft, genes)
