"""Recreate: put each loose site or trip where it adds least to the plan's value."""

import math

import numpy as np

from dlrp.heuristic.memetic.annealing.editing import (
    add_site,
    add_trip,
    around,
    has_room,
    open_duty,
    touch,
    trip_end,
)
from dlrp.heuristic.memetic.annealing.routes import (
    NONE,
    ZERO,
    Record,
    Records,
    Routes,
    timing_of,
    uniform,
    visit,
    whole_trip,
)
from dlrp.heuristic.memetic.annealing.summaries import (
    objective_value,
    penalty,
    refresh,
)
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import (
    Timing,
    advance,
    exchange,
    flight,
    join_cargo,
    join_timing,
    lasting,
    least,
    most,
    positive,
    window,
)

GAP_BLINK = 0.01
SLOT_BLINK = 0.05
"""The odds of overlooking a place for a site and for a trip, which keep greed from repeating."""
_HOMES_TRIED = 6


@kernel(**SMALL)
def growth(before: float, after: float, limit: float) -> float:
    """How much further over a limit a quantity gets."""
    return positive(after - limit) - positive(before - limit)


@kernel(**SMALL)
def delay_price(routes: Routes, before_s: float, after_s: float, more_warp: float) -> float:
    """The price of moving a drone's last return."""
    weights, total_s = routes.weights, routes.totals.time
    delay = growth(before_s, after_s, weights.horizon)
    late = growth(total_s, total_s + delay, weights.time_cap)
    return weights.time * delay + weights.over_cap * late + weights.warp * more_warp


@kernel(**SMALL)
def added_energy(there: Record, onward: Record, new: Record, stop: Record) -> float:
    """The energy of a site after a stop, with the legs to it and from it."""
    return (
        (there.energy + onward.energy - stop.energy)
        + stop.load * (there.energy_per_kg + onward.energy_per_kg - stop.energy_per_kg)
        + new.delivery * (stop.per_kg_before + there.energy_per_kg)
        + new.pickup * (onward.energy_per_kg + stop.per_kg_after)
    )


@kernel(**SMALL)
def gap_price(routes: Routes, new: Record, stop: Record) -> float:
    """The price of a site after a stop, apart from the overload."""
    rules, weights, trip = routes.rules, routes.weights, routes.trips[stop.trip]
    duty = routes.duties[trip.duty]
    hospital, battery = routes.hospitals[duty.hospital], routes.drone_types[duty.drone_type].battery
    there = routes.legs[duty.drone_type, stop.place, new.place]
    onward = routes.legs[duty.drone_type, new.place, stop.next_place]
    energy = added_energy(there, onward, new, stop)
    price = (
        weights.cost * (there.cost + onward.cost - stop.cost + rules.per_kwh * energy)
        + weights.overdraw * growth(trip.energy, trip.energy + energy, battery)
        + weights.oversent * growth(hospital.sent, hospital.sent + new.delivery, hospital.capacity)
    )
    if rules.restricted:
        faults = (there.seconds >= rules.forbidden_s) + (onward.seconds >= rules.forbidden_s)
        faults += (not routes.serves[duty.hospital, new.place]) - (stop.worth == math.inf)
        price += weights.faults * faults
    if not rules.timed:
        detour = there.seconds + new.service + onward.seconds - stop.seconds
        return price + delay_price(routes, duty.time, duty.time + detour, 0.0)
    take_off = most(trip.start, most(trip.release, new.release))
    clock, warp = advance(timing_of(stop.before), take_off, trip.warp_before)
    clock, warp = advance(visit(new, onward.seconds), clock - stop.seconds + there.seconds, warp)
    clock, warp = advance(timing_of(stop.after), clock, warp)
    clock, warp = advance(window(0.0, least(trip.return_by, new.return_by), 0.0), clock, warp)
    if trip.next != NONE:
        later = timing_of(routes.trips[trip.next].onward)
        clock, warp = advance(later, clock + hospital.turnaround, warp)
    return price + delay_price(routes, duty.time, clock + warp, warp - duty.warp)


@kernel(**INNER)
def _choose_gap(routes: Routes, site: int) -> None:
    """Improve ``routes.choice`` with the gaps after a site's neighbours, then before them.

    Most of the search's time is spent here, so the test that rejects a gap has a single branch.
    """
    stops, heads, choice, new = routes.stops, routes.heads, routes.choice, routes.stops[site]
    outward, inward = routes.outward[site], routes.inward[site]
    gaps = routes.neighbours[site][1 : routes.weights.width]
    delivery, pickup, per_kg, best = new.delivery, new.pickup, routes.weights.overload, choice.price
    count = np.uint32(0)
    for _ in range(2):
        for rank in range(len(gaps)):
            stop = stops[gaps[rank]]
            # The gap before a site follows another site, unless the site is the first of its trip.
            heads[count] = stop.trip
            count = np.uint32(count + (stop.previous == stop.trip))
            length = inward[stop.place] + outward[stop.next_place]
            over = per_kg * positive(most(delivery - stop.room_before, pickup - stop.room_after))
            if stop.rate * length - stop.worth + over < best:
                price = over + gap_price(routes, new, stop)
                if price < best and uniform(routes.cursor) >= GAP_BLINK:
                    best, choice.gap = price, gaps[rank]
        gaps = heads[:count]
    choice.price = best


@kernel(**SMALL)
def best_cut(outward: Records, genes: Records, home: int, step: int) -> int:
    """Where to open a ring of sites so that the legs to and from a hospital add least."""
    best, shortest = 0, math.inf
    for turn in range(len(genes)):
        first, last = genes[turn].site, genes[around(turn - step, len(genes))].site
        length = outward[home, first] + outward[last, home] - outward[last, first]
        if length < shortest:
            best, shortest = turn, length
    return best


@kernel(**SMALL)
def trip_price(
    routes: Routes, genes: Records, home: int, drone_type: int, turn: int, step: int
) -> tuple[float, Timing]:
    """The price of a trip apart from its timing, and that timing."""
    rules, weights, hospital = routes.rules, routes.weights, routes.hospitals[home]
    cargo, timing, stop = flight(0.0, 0.0), lasting(0.0), routes.stops[home]
    cost = faults = release = 0.0
    return_by = math.inf
    for remaining in range(len(genes), -1, -1):
        following = routes.stops[genes[turn].site if remaining else home]
        leg = routes.legs[drone_type, stop.place, following.place]
        cargo = join_cargo(cargo, exchange(stop.delivery, stop.pickup))
        cargo = join_cargo(cargo, flight(leg.energy, leg.energy_per_kg))
        timing = join_timing(timing, visit(stop, leg.seconds))
        release, return_by = most(release, stop.release), least(return_by, stop.return_by)
        cost += leg.cost
        if rules.restricted:
            faults += (leg.seconds >= rules.forbidden_s) + (not routes.serves[home, stop.place])
        stop, turn = following, around(turn + step, len(genes))
    drone = routes.drone_types[drone_type]
    price = (
        weights.cost * (cost + rules.per_kwh * cargo[3])
        + weights.overload * positive(cargo[2] - drone.payload)
        + weights.overdraw * positive(cargo[3] - drone.battery)
        + weights.oversent * growth(hospital.sent, hospital.sent + cargo[0], hospital.capacity)
        + weights.faults * faults
    )
    return price, whole_trip(release, timing, return_by)


@kernel(**SMALL)
def turn_price(
    routes: Routes, hospital: Record, duty: Record, before: int, timing: Timing
) -> tuple[float, float]:
    """The price of a trip's timing before another of a duty, or last, and the trip's return."""
    if before == NONE:
        back, warp = advance(timing, duty.time - duty.warp + hospital.turnaround, duty.warp)
        clock = back
    else:
        trip = routes.trips[before]
        back, warp = advance(timing, trip.start, trip.warp_before)
        clock, warp = advance(timing_of(trip.onward), back + hospital.turnaround, warp)
    return delay_price(routes, duty.time, clock + warp, warp - duty.warp), back


@kernel(**SMALL)
def _take_slot(choice: Record, cursor: Record, price: float, number: int, after: int) -> bool:
    if price >= choice.price or (choice.price < math.inf and uniform(cursor) < SLOT_BLINK):
        return False
    choice.price, choice.gap, choice.duty, choice.after = price, NONE, number, after
    return True


@kernel(**SMALL)
def _choose_drone(
    routes: Routes, hospital: Record, drone_type: int, price: float, timing: Timing
) -> bool:
    """Try a trip on a new drone and at each turnaround of a hospital. True if one is chosen."""
    weights, choice, drone = routes.weights, routes.choice, routes.drone_types[drone_type]
    chosen = False
    if has_room(routes, hospital, drone) and weights.new_type in (NONE, drone_type):
        clock, warp = advance(timing, 0.0, 0.0)
        fixed = drone.drone_cost - weights.rebate + (0.0 if hospital.drones else hospital.price)
        alone = weights.cost * fixed + delay_price(routes, 0.0, clock + warp, warp)
        alone -= weights.faults * (hospital.drones < hospital.min_drones)
        chosen = _take_slot(choice, routes.cursor, price + alone, NONE, NONE)
    number = hospital.first if drone.max_trips > 1 and price < choice.price else NONE
    while number != NONE:
        duty = routes.duties[number]
        after, before = NONE, duty.first
        while duty.size < drone.max_trips and duty.drone_type == drone_type:
            total = price + turn_price(routes, hospital, duty, before, timing)[0]
            chosen |= _take_slot(choice, routes.cursor, total, number, after)
            if before == NONE:
                break
            after, before = before, routes.trips[before].next
        number = duty.next
    return chosen


@kernel(**INNER)
def _choose_slot(routes: Routes, genes: Records) -> None:
    """Improve ``routes.choice`` with these sites as a trip of their own, flown either way."""
    choice, site, tried = routes.choice, genes[0].site, 0
    recut = len(genes) > 2 and uniform(routes.cursor) < 0.5
    # A hospital that lacks its least number of drones pays for one, however far away it is.
    reward = routes.weights.faults if routes.totals.faults else 0.0
    for rank in range(len(routes.hospitals)):
        home = ZERO + routes.homes[site, rank]
        hospital, length = routes.hospitals[home], routes.outward[site, home]
        length += routes.inward[site, home]
        if routes.weights.least_rate * length - reward >= choice.price:
            break
        lacking = hospital.drones < hospital.min_drones
        if hospital.barred or (tried >= _HOMES_TRIED and not lacking):
            continue
        for way in range(min(len(genes), 2)):
            step = 1 - 2 * way
            turn = best_cut(routes.outward, genes, home, step) if recut else way * (len(genes) - 1)
            for drone_type in range(len(routes.drone_types)):
                price, timing = trip_price(routes, genes, home, drone_type, turn, step)
                if _choose_drone(routes, hospital, drone_type, price, timing):
                    choice.hospital, choice.drone_type = home, drone_type
                    choice.turn, choice.step = turn, step
        has_stock = hospital.drones > 0 and hospital.sent < hospital.capacity
        tried += has_stock and routes.serves[home, site]


@kernel(**INNER)
def recreate(routes: Routes, threshold: float, apart: bool) -> bool:
    """Insert the loose genes in order. Gives up once the value cannot stay below ``threshold``.

    A greedy choice never pays for a new trip that only later sites would justify, so ``apart``
    forces one on the first site.
    """
    weights, totals, choice = routes.weights, routes.totals, routes.choice
    loose, begin = routes.loose[: routes.cursor.loose], ZERO
    while True:
        refresh(routes)
        limit = threshold - objective_value(weights, totals) - penalty(weights, totals)
        if begin == len(loose):
            return limit > 0.0
        genes = loose[begin : trip_end(loose, begin)]
        # A later insertion may mend a fault, and so lower the value.
        limit = math.inf if totals.faults else limit
        choice.price, choice.gap = limit, NONE
        if len(genes) == 1 and (begin or not apart):
            _choose_gap(routes, genes[0].site)
        _choose_slot(routes, genes)
        if choice.price >= limit:
            if threshold < math.inf:
                return False
            if len(genes) > 1:  # no drone can take the trip whole
                for gene in range(len(genes)):
                    genes[gene].trip = -genes[gene].site
                continue
            choice.hospital, choice.drone_type = routes.homes[genes[0].site, 0], 0
            choice.duty, choice.after, choice.turn, choice.step = NONE, NONE, 0, 1
        if choice.gap != NONE:
            add_site(routes, genes[0].site, choice.gap)
        else:
            if choice.duty == NONE:
                choice.duty = open_duty(routes, choice.hospital, choice.drone_type)
            touch(routes, choice.duty)
            add_trip(routes, choice.duty, choice.after, genes, choice.turn, choice.step)
        begin += len(genes)
