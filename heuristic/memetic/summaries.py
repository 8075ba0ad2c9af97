"""Bring the summaries of a trip, its duty and the whole draft up to date after an edit."""

import math

from dlrp.heuristic.memetic.draft import INNER, NONE, SMALL, Draft, Record, Records
from dlrp.heuristic.memetic.windows import (
    fly,
    join,
    keep_window,
    lasting,
    least,
    most,
    positive,
    visit,
    window_of,
)
from dlrp.instances.runtime.compiler import kernel


@kernel(**INNER)
def summarise_trip(rules: Record, stops: Records, trip: Record, head: int) -> None:
    """Loads and distances. A stop's window runs from the next place to the trip's return.

    Its room is what the legs up to it, and from it on, can take without adding to the overload.
    """
    load, metres, service, return_by = trip.delivery, 0.0, 0.0, math.inf
    peak, carried = load, 0.0
    stop = stops[head]
    for _ in range(trip.size + 1):
        stop.load, stop.room_before, stop.metres_before = load, -peak, metres
        metres += stop.leg
        carried += stop.leg * load
        stop = stops[stop.next]
        load += stop.pickup - stop.delivery
        peak = most(peak, load)
        service += stop.service
    trip.metres, trip.peak, trip.service = metres, peak, service
    trip.energy = rules.empty_kwh_m * metres + rules.load_kwh_m * carried
    ceiling, peak, window = most(peak, rules.payload), 0.0, lasting(0.0)
    for remaining in range(trip.size, -1, -1):
        stop = stops[stop.previous]
        peak = most(peak, stop.load)
        stop.room_before, stop.room_after = ceiling + stop.room_before, ceiling - peak
        stop.metres_after = metres - stop.metres_before - stop.leg
        if rules.timed:
            keep_window(stop, window)
            if remaining:
                window = join(visit(stop, stop.leg * rules.pace), window)
                return_by = least(return_by, stop.return_by)
    trip.return_by = return_by


@kernel(**INNER)
def summarise_duty(
    rules: Record, stops: Records, trips: Records, duty: Record, turnaround: float
) -> None:
    """Clocks and sums. A trip's window runs from its departure to the duty's last return."""
    clock = warp = cost = overload = overdraw = delivery = 0.0
    head = last = duty.first
    while head != NONE:
        trip = trips[head]
        if rules.timed:
            stop = stops[head]
            for remaining in range(trip.size, -1, -1):
                stop.leave, stop.warp_before = clock, warp
                clock += stop.leg * rules.pace
                if remaining:
                    stop = stops[stop.next]
                    clock, warp = fly(visit(stop, 0.0), clock, warp)
            clock, warp = fly((0.0, trip.return_by, 0.0, 0.0), clock, warp)
        else:
            clock += trip.metres * rules.pace + trip.service
        trip.back, trip.warp_before = clock, warp
        clock += turnaround
        cost += rules.per_m * trip.metres + rules.per_kwh * trip.energy
        overload += positive(trip.peak - rules.payload)
        overdraw += positive(trip.energy - rules.battery)
        delivery += trip.delivery
        last, head = head, trip.next
    # Warp counts as time, or being late would look like being fast.
    duty.time = trips[last].back + warp
    duty.cost, duty.warp, duty.delivery = cost, warp, delivery
    duty.overload, duty.overdraw = overload, overdraw
    onward = lasting(0.0)
    while last != NONE:
        trip, stop = trips[last], stops[last]
        if rules.timed:
            flight = join(lasting(stop.leg * rules.pace), window_of(stop))
        else:
            flight = lasting(trip.metres * rules.pace + trip.service)
        onward = join(flight, join((0.0, trip.return_by, 0.0, 0.0), onward))
        keep_window(trip, onward)
        onward = join(lasting(turnaround), onward)
        last = trip.previous


@kernel(**SMALL)
def is_broken(duty: Record) -> bool:
    return duty.overload + duty.overdraw + duty.warp > 0.0


@kernel(**INNER)
def book(totals: Record, hospital: Record, duty: Record, sign: float) -> None:
    """Add a duty to the totals, or take it out. ``broken`` is a count, so it never drifts."""
    totals.flying += sign * duty.cost
    totals.time += sign * duty.time
    totals.overload += sign * duty.overload
    totals.overdraw += sign * duty.overdraw
    totals.warp += sign * duty.warp
    if is_broken(duty):
        totals.broken += int(sign)
    hospital.sent += sign * duty.delivery
    oversent = positive(hospital.sent - hospital.capacity)
    totals.oversent += oversent - hospital.oversent
    totals.broken += int(oversent > 0.0) - int(hospital.oversent > 0.0)
    hospital.oversent = oversent


@kernel(**SMALL)
def refresh(draft: Draft, duty: Record) -> None:
    """Replace what the totals hold of a duty whose trips have been summarised."""
    hospital = draft.hospitals[duty.hospital]
    book(draft.totals, hospital, duty, -1.0)
    summarise_duty(draft.rules, draft.stops, draft.trips, duty, hospital.turnaround)
    book(draft.totals, hospital, duty, 1.0)


@kernel(**SMALL)
def true_cost(rules: Record, totals: Record) -> float:
    return totals.flying + totals.opening + rules.drone_cost * totals.drones


@kernel(**SMALL)
def objective_value(aim: Record, totals: Record) -> float:
    """The objectives, as the aim weighs them."""
    cost = totals.flying + totals.price + aim.drone_price * totals.drones
    late = positive(totals.time - aim.time_cap)
    return aim.cost * cost + aim.time * totals.time + aim.over_cap * late


@kernel(**SMALL)
def value(aim: Record, totals: Record) -> float:
    """What the search minimises: the objectives, and penalties for broken rules."""
    penalty = aim.overload * totals.overload + aim.overdraw * totals.overdraw
    penalty += aim.warp * totals.warp + aim.oversent * totals.oversent
    return objective_value(aim, totals) + penalty
