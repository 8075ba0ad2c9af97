"""Amend the summaries of trips and duties by the further rules.

The standard summaries call the public kernels here. For a plan without an extension, numba knows
that the argument is ``None``, and compiles nothing of them.
"""

import math

from dlrp.heuristic.memetic.annealing.extended.extension import Extension
from dlrp.heuristic.memetic.annealing.extended.fees import fee_of
from dlrp.heuristic.memetic.annealing.extended.ledger import (
    DRONES,
    ENERGY,
    PLACES,
    TRIPS,
    post,
    post_leg,
    settle,
)
from dlrp.heuristic.memetic.annealing.routes import (
    NONE,
    WARP_ROUNDING,
    ZERO,
    Record,
    Routes,
    store_timing,
    timing_of,
    whole_trip,
)
from dlrp.heuristic.rides import burden, ride
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import advance, least, most, positive


@kernel(**SMALL)
def _follow_the_curve(routes: Routes, duty: Record, head: int) -> None:
    """Put the true energy in place of its linear lower bound."""
    extension, trip, stop = routes.extension, routes.trips[head], routes.stops[head]
    drone, energy = extension.drone_types[duty.drone_type], 0.0
    for _ in range(trip.size + 1):
        curve = extension.energy_curve[duty.drone_type, stop.place, stop.next_place]
        energy += stop.energy + curve * burden(drone.battery_kg, drone.exponent, stop.load)
        stop = routes.stops[stop.next]
    trip.cost += routes.rules.per_kwh * (energy - trip.energy)
    trip.energy = energy
    trip.overdraw = positive(energy - routes.drone_types[duty.drone_type].battery)


@kernel(**SMALL)
def _limit_rides(routes: Routes, head: int) -> float:
    """Put off the trip's release as its riding limits ask. Returns the seconds still too many."""
    stops, trip = routes.stops, routes.trips[head]
    back, too_long = (0.0, 0.0), 0.0
    for lap in range(2):  # the first finds the return
        site, clock, direct = stops[head].next, stops[head].seconds, stops[head].seconds
        while site != head:
            stop, limits = stops[site], routes.extension.stops[site]
            clock = most(clock, stop.ready)
            if lap:
                take_off, over = ride(
                    (clock, direct), back, limits.delivery_ride, limits.pickup_ride
                )
                trip.release, too_long = most(trip.release, take_off), too_long + over
            onward = stop.service + stop.seconds
            site, clock, direct = stop.next, clock + onward, direct + onward
        back = clock, direct
    return too_long


@kernel(**SMALL)
def _charge_fee(routes: Routes, duty: Record, head: int) -> None:
    """Ask the variant only about a trip that could be flown, and take any other as forbidden.

    Each stop of a forbidden trip is a fault, or sites would gather on one.
    """
    trip, more, fee = routes.trips[head], routes.extension.trips[head], math.inf
    on_time = trip.alone.warp <= WARP_ROUNDING * (trip.alone.earliest + trip.alone.span)
    if on_time and trip.overload + trip.overdraw + trip.faults == 0.0:
        fee = fee_of(routes.extension.fees, routes.stops, duty, head)
    more.forbidden, more.fee = (trip.size, 0.0) if fee == math.inf else (ZERO, fee)
    trip.cost += more.fee
    trip.faults += more.forbidden


@kernel(**INNER)
def amend_trip(extension: Extension | None, routes: Routes, duty: Record, head: int) -> None:
    """A shift and riding limits move the trip's release and due time. Too long a ride is warp."""
    if extension is None:
        return
    stops, trip = routes.stops, routes.trips[head]
    if extension.rules.curved:
        _follow_the_curve(routes, duty, head)
    if routes.rules.timed:
        shift = extension.drone_types[duty.drone_type]
        trip.release = most(trip.release, shift.from_s)
        trip.return_by = least(trip.return_by, shift.until_s)
        too_long = _limit_rides(routes, head) if extension.rules.rides else 0.0
        flown = timing_of(stops[stops[head].previous].before)
        store_timing(trip.alone, whole_trip(trip.release, flown, trip.return_by))
        trip.alone.warp += too_long
    trip.faults += not extension.may_base[duty.hospital, duty.drone_type]
    if extension.fees.state.address:
        _charge_fee(routes, duty, head)
    site, priority = stops[head].next, 0.0
    while site != head:
        more = extension.stops[site]
        trip.cost, priority = trip.cost - more.miss_cost, priority + more.priority
        more.priority_so_far, site = priority, stops[site].next
    extension.trips[head].priority = priority


@kernel(**SMALL)
def _sum_waits(routes: Routes, number: int) -> None:
    """A duty's waiting, less what its sites would count if they were missed."""
    extension, stops = routes.extension, routes.stops
    head, waiting = routes.duties[number].first, 0.0
    while head != NONE:
        trip, site = routes.trips[head], stops[head].next
        clock = most(trip.start, trip.release) + stops[head].seconds
        while site != head:
            stop, more = stops[site], extension.stops[site]
            clock = most(clock, stop.ready)
            waiting += more.priority * (clock - stop.release) - more.miss_wait
            site, clock = stop.next, clock + stop.service + stop.seconds
        extension.trips[head].back = advance(timing_of(trip.alone), trip.start, 0.0)[0]
        head = trip.next
    extension.duties[number].waiting = waiting


@kernel(**SMALL)
def _post_duty(routes: Routes, duty: Record, sign: float) -> None:
    extension, home, drone_type = routes.extension, duty.hospital, duty.drone_type
    ledger, head = extension.ledger, duty.first
    while head != NONE:
        stop = routes.stops[head]
        for _ in range(routes.trips[head].size + 1):
            post_leg(ledger, ZERO + stop.place, ZERO + stop.next_place, home, drone_type, sign)
            stop = routes.stops[stop.next]
        post(ledger, ENERGY, home, drone_type, sign * routes.trips[head].energy)
        head = routes.trips[head].next
    post(ledger, TRIPS, home, drone_type, sign * duty.size)
    post(ledger, DRONES, home, drone_type, sign)
    was_open = extension.booked[home] > 0
    extension.booked[home] += int(sign)
    if was_open != (extension.booked[home] > 0):
        post(ledger, PLACES + home, home, drone_type, sign)


@kernel(**INNER)
def amend_books(extension: Extension | None, routes: Routes, number: int, sign: float) -> None:
    """Go on from ``summaries.book``: add a freshly summarised duty, or take one out."""
    if extension is None:
        return
    if extension.rules.waiting:
        if sign > 0.0:
            _sum_waits(routes, number)
        routes.totals.time += sign * extension.duties[number].waiting
    if extension.rules.counted:
        _post_duty(routes, routes.duties[number], sign)


@kernel(**SMALL)
def amend_totals(extension: Extension | None, routes: Routes) -> None:
    """Finish a refresh."""
    if extension is not None:
        settle(extension.ledger, routes.weights, routes.totals)
