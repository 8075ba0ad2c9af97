"""List the places where a site or trip could go in an extended plan, with estimated prices.

An estimate leaves out what only a trial shows: the power curve, riding limits and a trip's fee.
So it is seldom too high.
"""

import math

from dlrp.heuristic.memetic.annealing.editing import around, has_room
from dlrp.heuristic.memetic.annealing.extended.ledger import (
    DRONES,
    ENERGY,
    PLACES,
    TRIPS,
    post,
    post_leg,
    settle,
)
from dlrp.heuristic.memetic.annealing.recreate import (
    GAP_BLINK,
    SLOT_BLINK,
    added_energy,
    best_cut,
    delay_price,
    gap_price,
    growth,
    trip_price,
    turn_price,
)
from dlrp.heuristic.memetic.annealing.routes import (
    NONE,
    ZERO,
    Record,
    Records,
    Routes,
    below,
    timing_of,
    uniform,
    visit,
    whole_trip,
)
from dlrp.heuristic.memetic.annealing.summaries import objective_value, penalty
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import Timing, advance, least, most, positive

_HOMES_TRIED, _HOMES_SEEN = 4, 12
"""The nearest hospitals that are looked at: so many open ones, and no more than so many in all."""
_FAR_HOME_PROBABILITY = 0.15
_FAR_SITES = 3
"""Random sites that count as neighbours, since a row may ask for any leg or hospital."""

Way = tuple[int, int, int, int]
"""How a trip is flown: its hospital and type, and the ``turn`` and ``step`` of ``add_trip``."""


@kernel(**INNER)
def present_value(routes: Routes) -> float:
    """What the annealing minimises."""
    return objective_value(routes.weights, routes.totals) + penalty(routes.weights, routes.totals)


@kernel(**INNER)
def _settled_value(routes: Routes) -> float:
    settle(routes.extension.ledger, routes.weights, routes.totals)
    return present_value(routes)


@kernel(**SMALL)
def _waiting_price(routes: Routes, more: float) -> float:
    weights, total = routes.weights, routes.totals.time
    return weights.time * more + weights.over_cap * growth(total, total + more, weights.time_cap)


@kernel(**INNER)
def _knock_on(routes: Routes, head: int, back: float, turnaround: float) -> float:
    """The waiting added to a duty's trips from ``head`` on, if the one before is ``back`` then."""
    waiting = 0.0
    while head != NONE:
        trip, more = routes.trips[head], routes.extension.trips[head]
        back = advance(timing_of(trip.alone), back + turnaround, 0.0)[0]
        if back == more.back:
            break
        waiting, head = waiting + more.priority * (back - more.back), trip.next
    return waiting


@kernel(**SMALL)
def _gap_waiting(routes: Routes, site: int, gap: int) -> float:
    """The waiting that a site adds after a stop. Each other stop is put off by at least so much."""
    extension, new, stop = routes.extension, routes.stops[site], routes.stops[gap]
    trip, more = routes.trips[stop.trip], extension.trips[stop.trip]
    duty, earlier = routes.duties[trip.duty], extension.stops[gap].priority_so_far
    take_off = most(trip.start, trip.release)
    passed = advance(timing_of(stop.before), take_off, 0.0)[0]
    clock = advance(timing_of(stop.before), most(take_off, new.release), 0.0)[0]
    waiting = earlier * (clock - passed)
    clock += routes.legs[duty.drone_type, stop.place, new.place].seconds - stop.seconds
    waiting += extension.stops[site].priority * (most(clock, new.ready) - new.release)
    onward = routes.legs[duty.drone_type, new.place, stop.next_place].seconds
    clock = advance(visit(new, onward), clock, 0.0)[0]
    back = least(advance(timing_of(stop.after), clock, 0.0)[0], trip.return_by)
    waiting += (more.priority - earlier) * (back - more.back) - extension.stops[site].miss_wait
    return waiting + _knock_on(routes, trip.next, back, routes.hospitals[duty.hospital].turnaround)


@kernel(**SMALL)
def _gap_rows_price(routes: Routes, site: int, stop: Record, value: float) -> float:
    """What the ledger adds to the plan's ``value`` for a site after a stop."""
    extension, duty = routes.extension, routes.duties[routes.trips[stop.trip].duty]
    ledger, home, drone_type = extension.ledger, duty.hospital, duty.drone_type
    price = extension.base_prices[home, drone_type]
    if ledger.state.by_gap or price == math.inf:
        origin, destination = ZERO + stop.place, ZERO + stop.next_place
        there, onward = (
            routes.legs[drone_type, origin, site],
            routes.legs[drone_type, site, destination],
        )
        energy = added_energy(there, onward, routes.stops[site], stop)
        for sign in (1.0, -1.0):
            post_leg(ledger, origin, destination, home, drone_type, -sign)
            post_leg(ledger, origin, site, home, drone_type, sign)
            post_leg(ledger, site, destination, home, drone_type, sign)
            post(ledger, ENERGY, home, drone_type, sign * energy)
            if sign > 0.0:
                price = extension.base_prices[home, drone_type] = _settled_value(routes) - value
        settle(ledger, routes.weights, routes.totals)
    return float(price)


@kernel(**INNER)
def _list_gap(routes: Routes, site: int, gap: int, value: float, limit: float) -> None:
    extension, weights = routes.extension, routes.weights
    new, stop = routes.stops[site], routes.stops[gap]
    over = positive(most(new.delivery - stop.room_before, new.pickup - stop.room_after))
    price = weights.overload * over - weights.cost * extension.stops[site].miss_cost
    if extension.fees.state.address:
        more = extension.trips[stop.trip]
        if over > 0.0:
            price += weights.faults * (routes.trips[stop.trip].size + 1 - more.forbidden)
        elif extension.cursor.hopeful:
            price -= weights.cost * more.fee + weights.faults * more.forbidden
    price += gap_price(routes, new, stop)
    if extension.rules.waiting:
        price += _waiting_price(routes, _gap_waiting(routes, site, gap))
    if extension.rules.counted:
        price += _gap_rows_price(routes, site, stop, value)
    if price < limit and uniform(routes.cursor) >= GAP_BLINK:
        option = extension.options[extension.cursor.options]
        option.gap, option.price = gap, price
        extension.cursor.options += 1


@kernel(**INNER)
def list_gaps(routes: Routes, site: int, value: float, limit: float) -> None:
    """Add the gaps beside a site's neighbours that may add less than ``limit`` to the ``value``."""
    extension, rules = routes.extension, routes.rules
    near, far = min(routes.weights.width, routes.neighbours.shape[1]), ZERO
    if extension.rules.counted:
        far += _FAR_SITES * (near < rules.site_count)
        for home in range(rules.hospital_count):
            for drone_type in range(len(routes.drone_types)):
                extension.base_prices[home, drone_type] = math.inf
    for rank in range(1, near + far):
        if rank < near:
            other = ZERO + routes.neighbours[site, rank]
        else:
            other = rules.hospital_count + below(routes.cursor, rules.site_count)
        stop = routes.stops[other]
        if stop.trip != NONE:
            _list_gap(routes, site, other, value, limit)
            if stop.previous == stop.trip or rank >= near:
                _list_gap(routes, site, stop.previous, value, limit)


@kernel(**INNER)
def _post_trip(routes: Routes, genes: Records, way: Way, sign: float) -> None:
    """Count a trip that is not in the plan, with the linear part of its energy."""
    ledger, (home, drone_type, turn, step) = routes.extension.ledger, way
    origin, load, energy = home, 0.0, 0.0
    for position in range(len(genes)):
        load += routes.stops[genes[position].site].delivery
    for remaining in range(len(genes), -1, -1):
        place = genes[turn].site if remaining else home
        post_leg(ledger, origin, place, home, drone_type, sign)
        leg = routes.legs[drone_type, origin, place]
        energy += leg.energy + leg.energy_per_kg * load
        load += routes.stops[place].pickup - routes.stops[place].delivery
        origin, turn = place, around(turn + step, len(genes))
    post(ledger, ENERGY, home, drone_type, sign * energy)
    post(ledger, TRIPS, home, drone_type, sign)


@kernel(**SMALL)
def _trip_rows_prices(routes: Routes, genes: Records, way: Way) -> tuple[float, float]:
    """What the ledger adds for a trip on a drone that flies already, and on a new one."""
    ledger, home, drone_type = routes.extension.ledger, way[0], way[1]
    value, shared, alone = present_value(routes), 0.0, 0.0
    for sign in (1.0, -1.0):
        _post_trip(routes, genes, way, sign)
        if sign > 0.0:
            shared = _settled_value(routes) - value
        post(ledger, DRONES, home, drone_type, sign)
        if not routes.hospitals[home].drones:
            post(ledger, PLACES + home, home, drone_type, sign)
        if sign > 0.0:
            alone = _settled_value(routes) - value
    settle(ledger, routes.weights, routes.totals)
    return shared, alone


@kernel(**SMALL)
def _trip_waiting(routes: Routes, genes: Records, way: Way) -> tuple[float, float]:
    """The waiting that a trip adds if it leaves as early as it can, and its priority."""
    extension, (origin, drone_type, turn, step) = routes.extension, way
    clock, waiting, priority = extension.drone_types[drone_type].from_s, 0.0, 0.0
    for position in range(len(genes)):
        clock = most(clock, routes.stops[genes[position].site].release)
    for _ in range(len(genes)):
        site = genes[turn].site
        stop, more = routes.stops[site], extension.stops[site]
        clock = most(clock + routes.legs[drone_type, origin, site].seconds, stop.ready)
        waiting += more.priority * (clock - stop.release) - more.miss_wait
        clock, priority = clock + stop.service, priority + more.priority
        origin, turn = site, around(turn + step, len(genes))
    return waiting, priority


@kernel(**SMALL)
def _best_turnaround(
    routes: Routes, way: Way, timing: Timing, waiting: float, priority: float
) -> tuple[float, int, int]:
    """The price of the timing, the duty and the trip before, where a trip fits in best."""
    hospital, drone = routes.hospitals[way[0]], routes.drone_types[way[1]]
    best, soonest = (math.inf, NONE, NONE), advance(timing, 0.0, 0.0)[0]
    number = hospital.first if drone.max_trips > 1 else NONE
    while number != NONE:
        duty = routes.duties[number]
        after, before = NONE, duty.first
        while duty.size < drone.max_trips and duty.drone_type == way[1]:
            price, back = turn_price(routes, hospital, duty, before, timing)
            if routes.extension.rules.waiting:
                later = _knock_on(routes, before, back, hospital.turnaround)
                price += _waiting_price(routes, waiting + priority * (back - soonest) + later)
            if price < best[0] and (best[1] == NONE or uniform(routes.cursor) >= SLOT_BLINK):
                best = price, number, after
            if before == NONE:
                break
            after, before = before, routes.trips[before].next
        number = duty.next
    return best


@kernel(**INNER)
def _list_slot(routes: Routes, way: Way, number: int, after: int, price: float) -> None:
    cursor = routes.extension.cursor
    if price < math.inf and (not cursor.options or uniform(routes.cursor) >= SLOT_BLINK):
        option = routes.extension.options[cursor.options]
        option.hospital, option.drone_type, option.turn, option.step = way
        option.gap, option.duty, option.after, option.price = NONE, number, after, price
        cursor.options += 1


@kernel(**INNER)
def _list_drones(routes: Routes, genes: Records, way: Way, saved: float) -> None:
    """Add a new drone, and the best turnaround, for a trip that ``saved`` so much in miss costs."""
    extension, weights, (home, drone_type, turn, step) = routes.extension, routes.weights, way
    hospital, drone = routes.hospitals[home], routes.drone_types[drone_type]
    is_free = has_room(routes, hospital, drone) and weights.new_type in (NONE, drone_type)
    if not (is_free or (hospital.drones and drone.drones and drone.max_trips > 1)):
        return
    price, timing = trip_price(routes, genes, home, drone_type, turn, step)
    shift, price = extension.drone_types[drone_type], price - weights.cost * saved
    timing = whole_trip(shift.from_s, timing, shift.until_s)
    waiting, priority = _trip_waiting(routes, genes, way) if extension.rules.waiting else (0.0, 0.0)
    shared, alone = _trip_rows_prices(routes, genes, way) if extension.rules.counted else (0.0, 0.0)
    if is_free:
        clock, warp = advance(timing, 0.0, 0.0)
        fixed = drone.drone_cost - weights.rebate + (0.0 if hospital.drones else hospital.price)
        alone += weights.cost * fixed + delay_price(routes, 0.0, clock + warp, warp)
        alone -= weights.faults * (hospital.drones < hospital.min_drones)
        _list_slot(routes, way, NONE, NONE, price + alone + _waiting_price(routes, waiting))
    delayed, number, after = _best_turnaround(routes, way, timing, waiting, priority)
    _list_slot(routes, way, number, after, price + shared + delayed)


@kernel(**INNER)
def list_slots(routes: Routes, genes: Records) -> None:
    """Start the list with these sites as a trip of their own, flown either way."""
    extension, site, tried, saved = routes.extension, genes[0].site, 0, 0.0
    extension.cursor.options = 0
    for position in range(len(genes)):
        saved += extension.stops[genes[position].site].miss_cost
    recut = len(genes) > 2 and uniform(routes.cursor) < 0.5
    for rank in range(len(routes.hospitals)):
        home = ZERO + routes.homes[site, rank]
        hospital, listed = routes.hospitals[home], extension.cursor.options
        wanted = tried < _HOMES_TRIED and (rank < _HOMES_SEEN or not tried)
        wanted |= hospital.drones < hospital.min_drones
        if hospital.barred or not (wanted or uniform(routes.cursor) < _FAR_HOME_PROBABILITY):
            continue
        for direction in range(min(len(genes), 2)):
            step, turn = 1 - 2 * direction, direction * (len(genes) - 1)
            turn = best_cut(routes.outward, genes, home, step) if recut else turn
            for drone_type in range(len(routes.drone_types)):
                if extension.may_base[home, drone_type]:
                    _list_drones(routes, genes, (home, drone_type, turn, step), saved)
        has_stock = hospital.drones > 0 and hospital.sent < hospital.capacity
        tried += has_stock and routes.serves[home, site] and extension.cursor.options > listed
