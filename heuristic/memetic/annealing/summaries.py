"""Bring the summaries of trips, duties and the whole plan up to date after edits."""

import math

from dlrp.heuristic.memetic.annealing.extended.amendments import (
    amend_books,
    amend_totals,
    amend_trip,
)
from dlrp.heuristic.memetic.annealing.routes import (
    NONE,
    WARP_ROUNDING,
    Record,
    Records,
    Routes,
    store_timing,
    timing_of,
    visit,
    whole_trip,
)
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import (
    advance,
    exchange,
    flight,
    join_cargo,
    join_timing,
    lasting,
    least,
    most,
    positive,
)


@kernel(**SMALL)
def _summarise_trip(routes: Routes, duty: Record, head: int) -> None:
    """A stop's timings run from take-off to the next place, and from there to the return.

    Its room is what the legs up to it, and from it on, can take without adding to the overload.
    Its leg's ``worth`` is the most that an insertion saves by replacing it.
    """
    rules, weights, stops, trip = routes.rules, routes.weights, routes.stops, routes.trips[head]
    drone, stop = routes.drone_types[duty.drone_type], stops[head]
    cargo, timing = flight(0.0, 0.0), lasting(0.0)
    cost = seconds = faults = release = 0.0
    return_by = math.inf
    for _ in range(trip.size + 1):
        leg = routes.legs[duty.drone_type, stop.place, stop.next_place]
        stop.seconds, stop.cost = leg.seconds, leg.cost
        stop.energy, stop.energy_per_kg = leg.energy, leg.energy_per_kg
        stop.rate = drone.rate
        stop.worth = weights.cost * (leg.cost + rules.per_kwh * leg.energy)
        stop.worth += weights.flying * leg.seconds
        cargo = join_cargo(cargo, exchange(stop.delivery, stop.pickup))
        undelivered = trip.delivery - cargo[0]
        stop.load, stop.room_before = undelivered + cargo[1], -undelivered - cargo[2]
        stop.per_kg_before = cargo[4]
        cargo = join_cargo(cargo, flight(leg.energy, leg.energy_per_kg))
        cost += leg.cost
        seconds += stop.service + leg.seconds
        if rules.timed:
            timing = join_timing(timing, visit(stop, leg.seconds))
            store_timing(stop.before, timing)
            release, return_by = most(release, stop.release), least(return_by, stop.return_by)
        if rules.restricted:
            faults += not routes.serves[duty.hospital, stop.place]
            if leg.seconds >= rules.forbidden_s:
                stop.worth, faults = math.inf, faults + 1
        stop = stops[stop.next]
    trip.energy, trip.cost, trip.faults = cargo[3], cost + rules.per_kwh * cargo[3], faults
    trip.overload = positive(cargo[2] - drone.payload)
    trip.overdraw = positive(cargo[3] - drone.battery)
    trip.release, trip.return_by = release, return_by
    store_timing(
        trip.alone, whole_trip(release, timing, return_by) if rules.timed else lasting(seconds)
    )
    ceiling, peak, timing = most(cargo[2], drone.payload), 0.0, lasting(0.0)
    for _ in range(trip.size + 1):
        stop = stops[stop.previous]
        peak = most(peak, stop.load)
        stop.room_before, stop.room_after = ceiling + stop.room_before, ceiling - peak
        stop.per_kg_after = cargo[4] - stop.per_kg_before - stop.energy_per_kg
        if rules.timed:
            store_timing(stop.after, timing)
            timing = join_timing(visit(stop, stop.seconds), timing)


@kernel(**SMALL)
def _summarise_duty(trips: Records, duty: Record, drone: Record, turnaround: float) -> None:
    """A trip's ``onward`` timing runs from its ``start`` to the duty's last return."""
    duty.cost, duty.faults = drone.drone_cost, positive(float(duty.size - drone.max_trips))
    duty.overload = duty.overdraw = duty.delivery = 0.0
    clock, warp, head, last = -turnaround, 0.0, duty.first, NONE
    while head != NONE:
        trip = trips[head]
        trip.start, trip.warp_before = clock + turnaround, warp
        clock, warp = advance(timing_of(trip.alone), trip.start, warp)
        duty.cost += trip.cost
        duty.overload += trip.overload
        duty.overdraw += trip.overdraw
        duty.faults += trip.faults
        duty.delivery += trip.delivery
        last, head = head, trip.next
    warp = warp if warp > WARP_ROUNDING * clock else 0.0
    # Warp counts as time, or being late would look like being fast.
    duty.time, duty.warp = clock + warp, warp
    onward = lasting(0.0)
    while last != NONE:
        trip = trips[last]
        onward = join_timing(timing_of(trip.alone), onward)
        store_timing(trip.onward, onward)
        onward, last = join_timing(lasting(turnaround), onward), trip.previous


@kernel(**INNER)
def refresh(routes: Routes) -> None:
    """Summarise whatever has been edited since the last call."""
    for position in range(routes.cursor.saved):
        duty = routes.duties[routes.saved[position]]
        if duty.stale:
            head, hospital = duty.first, routes.hospitals[duty.hospital]
            while head != NONE:
                if routes.trips[head].stale:
                    _summarise_trip(routes, duty, head)
                    amend_trip(routes.extension, routes, duty, head)
                routes.trips[head].stale, head = 0, routes.trips[head].next
            drone = routes.drone_types[duty.drone_type]
            _summarise_duty(routes.trips, duty, drone, hospital.turnaround)
            book(routes.weights, routes.totals, hospital, duty, 1.0)
            amend_books(routes.extension, routes, routes.saved[position], 1.0)
            duty.stale = 0
    amend_totals(routes.extension, routes)


@kernel(**SMALL)
def is_broken(duty: Record) -> bool:
    return duty.overload + duty.overdraw + duty.warp + duty.faults > 0.0


@kernel(**INNER)
def book(weights: Record, totals: Record, hospital: Record, duty: Record, sign: float) -> None:
    """Add a duty to the totals, or take it out. ``broken`` is a count, so it never drifts."""
    totals.cost += sign * duty.cost
    totals.time += sign * positive(duty.time - weights.horizon)
    totals.overload += sign * duty.overload
    totals.overdraw += sign * duty.overdraw
    totals.warp += sign * duty.warp
    totals.faults += sign * duty.faults
    hospital.sent += sign * duty.delivery
    oversent = positive(hospital.sent - hospital.capacity)
    totals.oversent += oversent - hospital.oversent
    totals.broken += int(sign) * is_broken(duty) + (oversent > 0.0) - (hospital.oversent > 0.0)
    hospital.oversent = oversent


@kernel(**SMALL)
def objective_value(weights: Record, totals: Record) -> float:
    """The objectives, as the scalarisation weighs them."""
    cost = totals.cost + totals.price - weights.rebate * totals.drones
    late = positive(totals.time - weights.time_cap)
    return weights.cost * cost + weights.time * totals.time + weights.over_cap * late


@kernel(**SMALL)
def penalty(prices: Record, totals: Record) -> float:
    """The broken rules, at these prices."""
    loads = prices.overload * totals.overload + prices.oversent * totals.oversent
    flights = prices.overdraw * totals.overdraw + prices.warp * totals.warp
    return loads + flights + prices.faults * totals.faults + prices.breach * totals.breach
