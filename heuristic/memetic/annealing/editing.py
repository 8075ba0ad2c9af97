"""The edits of a plan, and the journal that takes them back.

An edit only relinks stops, and takes the duty that it touches out of the totals: ``refresh`` must
follow before any summary is read. Every rule but the first may be broken, at a price.
"""

import math

import numpy as np

from dlrp.heuristic.memetic.annealing.extended.amendments import amend_books
from dlrp.heuristic.memetic.annealing.routes import NONE, ZERO, Record, Records, Routes
from dlrp.heuristic.memetic.annealing.summaries import book
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel


@kernel(**SMALL)
def unplace(stop: Record) -> None:
    """Any detour from a stop that is on no trip is endless, so scans need not test for it."""
    stop.trip, stop.worth = NONE, -math.inf


@kernel(**SMALL)
def begin_edit(cursor: Record) -> None:
    """Make the present plan, which must be fresh, the one that ``undo`` returns to."""
    cursor.edit += 1
    cursor.loose = cursor.journal = cursor.saved = 0


def clear(routes: Routes) -> None:
    """Empty the plan. Nothing of its past is left to steer a later search."""
    stops, trips, duties, hospitals = routes.stops, routes.trips, routes.duties, routes.hospitals
    totals, cursor = routes.totals, routes.cursor
    stops["trip"], stops["worth"] = NONE, -math.inf
    trips["next"], duties["next"] = np.arange(len(trips)) + 1, np.arange(len(duties)) + 1
    trips["ruined"] = duties["size"] = duties["saved"] = duties["stale"] = 0
    hospitals["drones"] = hospitals["sent"] = hospitals["oversent"] = 0
    hospitals["first"], routes.drone_types["drones"] = NONE, 0
    for name in totals.dtype.names:
        totals[name] = 0
    totals["faults"] = hospitals["min_drones"].sum() + max(-routes.rules["optional_hospitals"], 0)
    cursor["free_trip"], cursor["edit"] = len(routes.outward), 1
    cursor["free_duty"] = cursor["loose"] = cursor["journal"] = cursor["saved"] = 0


@kernel(**SMALL)
def has_room(routes: Routes, hospital: Record, drone: Record) -> bool:
    """Whether a hospital may send one more drone of this type."""
    totals = routes.totals
    is_open = hospital.drones + hospital.min_drones > 0
    return (
        (hospital.drones < hospital.max_drones)
        & (drone.drones < drone.available)
        & (totals.drones < routes.weights.fleet)
        & (is_open | (totals.optional < routes.rules.optional_hospitals))
    )


@kernel(**INNER)
def _count_drone(rules: Record, totals: Record, hospital: Record, drone: Record, step: int) -> None:
    """Add a drone to the counts or take one off, with the faults that this makes or mends."""
    fewer = min(step, 0)  # each test is on the count without the drone
    faults = int(drone.drones + fewer >= drone.available)
    faults += hospital.drones + fewer >= hospital.max_drones
    faults -= hospital.drones + fewer < hospital.min_drones
    if hospital.drones + fewer == 0:
        totals.opening += step * hospital.opening_cost
        totals.price += step * hospital.price
        if not hospital.min_drones:
            faults += totals.optional + fewer >= rules.optional_hospitals
            totals.optional += step
    totals.faults += step * faults
    totals.drones += step
    hospital.drones += step
    drone.drones += step


@kernel(**INNER)
def write_duty(stops: Records, trips: Records, duty: Record, genes: Records, count: int) -> int:
    """Write a duty's genes from position ``count`` on, and return the position after them."""
    head = duty.first
    while head != NONE:
        site = stops[head].next
        while site != head:
            gene = genes[count]
            gene.site, gene.trip, gene.duty = site, head, duty.first
            gene.hospital, gene.drone_type = duty.hospital, duty.drone_type
            count += 1
            site = stops[site].next
        head = trips[head].next
    return count


@kernel(**INNER)
def touch(routes: Routes, number: int) -> None:
    """Prepare a duty for a change: journal it if this is its first, and mark it as stale."""
    cursor, duty = routes.cursor, routes.duties[number]
    if duty.saved != cursor.edit:
        duty.saved, routes.saved[cursor.saved] = cursor.edit, number
        cursor.saved += 1
        cursor.journal = write_duty(
            routes.stops, routes.trips, duty, routes.journal, cursor.journal
        )
    if duty.size and not duty.stale:
        book(routes.weights, routes.totals, routes.hospitals[duty.hospital], duty, -1.0)
        amend_books(routes.extension, routes, number, -1.0)
    duty.stale = 1


@kernel(**SMALL)
def _link(stops: Records, first: int, second: int) -> None:
    tail, head = stops[first], stops[second]
    tail.next, tail.next_place, head.previous = second, head.place, first


@kernel(**INNER)
def open_duty(routes: Routes, home: int, drone_type: int) -> int:
    """The number of a new duty, which must be given a trip."""
    number, hospital = routes.cursor.free_duty, routes.hospitals[home]
    duty = routes.duties[number]
    routes.cursor.free_duty = duty.next
    duty.hospital, duty.drone_type = home, drone_type
    duty.previous, duty.next, duty.first = NONE, hospital.first, NONE
    if hospital.first != NONE:
        routes.duties[hospital.first].previous = number
    hospital.first = number
    _count_drone(routes.rules, routes.totals, hospital, routes.drone_types[drone_type], ZERO + 1)
    touch(routes, number)
    return number


@kernel(**INNER)
def drop_trip(routes: Routes, head: int) -> None:
    """Take a trip off its touched duty, and the drone off its hospital if that was its last."""
    trip, cursor = routes.trips[head], routes.cursor
    duty = routes.duties[trip.duty]
    if trip.previous == NONE:
        duty.first = trip.next
    else:
        routes.trips[trip.previous].next = trip.next
    if trip.next != NONE:
        routes.trips[trip.next].previous = trip.previous
    trip.next, cursor.free_trip = cursor.free_trip, head
    duty.size -= 1
    routes.totals.trips -= 1
    if duty.size == 0:
        hospital, drone = routes.hospitals[duty.hospital], routes.drone_types[duty.drone_type]
        if duty.previous == NONE:
            hospital.first = duty.next
        else:
            routes.duties[duty.previous].next = duty.next
        if duty.next != NONE:
            routes.duties[duty.next].previous = duty.previous
        duty.next, cursor.free_duty, duty.stale = cursor.free_duty, trip.duty, 0
        _count_drone(routes.rules, routes.totals, hospital, drone, NONE)


@kernel(**SMALL)
def around(position: int, size: int) -> int:
    """A position on a ring, from at most one lap off."""
    return position + size if position < 0 else position - size if position >= size else position


@kernel(**INNER)
def add_trip(routes: Routes, number: int, after: int, genes: Records, turn: int, step: int) -> int:
    """Give a touched duty these sites as a trip, from ``genes[turn]`` on. Returns its head."""
    head, duty, stops = routes.cursor.free_trip, routes.duties[number], routes.stops
    trip = routes.trips[head]
    routes.cursor.free_trip = trip.next
    trip.duty, trip.previous, trip.size, trip.stale = number, after, len(genes), 1
    if after == NONE:
        trip.next, duty.first = duty.first, head
    else:
        trip.next, routes.trips[after].next = routes.trips[after].next, head
    if trip.next != NONE:
        routes.trips[trip.next].previous = head
    duty.size += 1
    routes.totals.trips += 1
    stops[head].place, stops[head].trip = duty.hospital, head
    last, trip.delivery = head, 0.0
    for _ in range(len(genes)):
        site = genes[turn].site
        _link(stops, last, site)
        stops[site].trip = head
        trip.delivery += stops[site].delivery
        last, turn = site, around(turn + step, len(genes))
    _link(stops, last, head)
    return head


@kernel(**SMALL)
def add_site(routes: Routes, site: int, gap: int) -> None:
    """Visit a site straight after the stop ``gap``."""
    stops = routes.stops
    trip = routes.trips[stops[gap].trip]
    touch(routes, trip.duty)
    _link(stops, site, stops[gap].next)
    _link(stops, gap, site)
    stops[site].trip, trip.stale = stops[gap].trip, 1
    trip.size += 1
    trip.delivery += stops[site].delivery


@kernel(**SMALL)
def remove_site(routes: Routes, site: int) -> None:
    """Take a site off its trip."""
    stop = routes.stops[site]
    trip = routes.trips[stop.trip]
    touch(routes, trip.duty)
    _link(routes.stops, stop.previous, stop.next)
    trip.size, trip.stale = trip.size - 1, 1
    trip.delivery -= stop.delivery
    if trip.size == 0:
        drop_trip(routes, stop.trip)
    unplace(stop)


@kernel(**INNER)
def loosen(routes: Routes, site: int, label: int) -> None:
    """Move a site to the loose genes. Those with one label are inserted as one trip."""
    remove_site(routes, site)
    gene = routes.loose[routes.cursor.loose]
    gene.site, gene.trip = site, label
    routes.cursor.loose += 1


@kernel(**SMALL)
def lift_trip(routes: Routes, head: int) -> None:
    """Move a whole trip to the loose genes."""
    label = routes.stops[head].next
    for _ in range(routes.trips[head].size):
        loosen(routes, routes.stops[head].next, label)


@kernel(**SMALL)
def trip_end(genes: Records, begin: int) -> int:
    """The position after the trip that starts at ``begin``."""
    end = begin + 1
    while end < len(genes) and genes[end].trip == genes[begin].trip:
        end += 1
    return end


@kernel(**INNER)
def add_duties(routes: Routes, genes: Records) -> None:
    """Add the duties of these genes."""
    begin, number, after = ZERO, NONE, NONE
    while begin < len(genes):
        gene, end = genes[begin], trip_end(genes, begin)
        if begin == 0 or gene.duty != genes[begin - 1].duty:
            number, after = open_duty(routes, gene.hospital, gene.drone_type), NONE
        after = add_trip(routes, number, after, genes[begin:end], ZERO, ZERO + 1)
        begin = end


@kernel(**INNER)
def drop_touched(routes: Routes) -> None:
    """Take out every duty that this edit has touched. The journal says what they were."""
    for position in range(routes.cursor.saved):
        duty = routes.duties[routes.saved[position]]
        if duty.size:
            touch(routes, routes.saved[position])
        while duty.size:
            drop_trip(routes, duty.first)


@kernel(**SMALL)
def undo(routes: Routes) -> None:
    """Return to the plan at ``begin_edit``."""
    drop_touched(routes)
    add_duties(routes, routes.journal[: routes.cursor.journal])
