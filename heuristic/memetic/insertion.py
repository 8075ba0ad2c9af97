"""Recreate: put each loose site or trip where it adds least to the draft's value."""

import math

import numpy as np

from dlrp.heuristic.memetic.chance import uniform
from dlrp.heuristic.memetic.draft import INNER, NONE, SMALL, ZERO, Draft, Record, Records
from dlrp.heuristic.memetic.editing import add_site, add_trip, around, has_room, trip_end
from dlrp.heuristic.memetic.summaries import value
from dlrp.heuristic.memetic.windows import (
    Window,
    fly,
    join,
    lasting,
    least,
    most,
    positive,
    visit,
    window_of,
)
from dlrp.instances.runtime.compiler import kernel

_GAP_BLINK = 0.01
_SLOT_BLINK = 0.05
"""The chances of overlooking a place for a site and for a trip, which keep greed from repeating."""
_HOMES_TRIED = 6
_NEGLIGIBLE = 1e-200
"""Keeps the endless detour from an unplaced stop endless where flying is free."""


@kernel(**SMALL)
def _growth(before: float, after: float, limit: float) -> float:
    """How much further over a limit a quantity gets."""
    return positive(after - limit) - positive(before - limit)


@kernel(**SMALL)
def _delay_price(aim: Record, duty: Record, clock: float, warp: float) -> float:
    return aim.time * (clock + warp - duty.time) + aim.warp * (warp - duty.warp)


@kernel(**SMALL)
def _gap_price(draft: Draft, new: Record, stop: Record, there: float, onward: float) -> float:
    """The price of a site after a stop, apart from the overload."""
    rules, aim, trip = draft.rules, draft.aim, draft.trips[stop.trip]
    detour = there + onward - stop.leg
    carried = (
        stop.load * detour
        + new.delivery * (stop.metres_before + there)
        + new.pickup * (onward + stop.metres_after)
    )
    energy = rules.empty_kwh_m * detour + rules.load_kwh_m * carried
    price = aim.cost * (rules.per_m * detour + rules.per_kwh * energy)
    price += aim.overdraw * _growth(trip.energy, trip.energy + energy, rules.battery)
    duty = draft.duties[trip.duty]
    hospital = draft.hospitals[duty.hospital]
    price += aim.oversent * _growth(hospital.sent, hospital.sent + new.delivery, hospital.capacity)
    if not rules.timed:
        return price + aim.time * (detour * rules.pace + new.service)
    clock = stop.leave + there * rules.pace
    clock, warp = fly(visit(new, onward * rules.pace), clock, stop.warp_before)
    clock, warp = fly(window_of(stop), clock, warp)
    clock, warp = fly((0.0, least(trip.return_by, new.return_by), 0.0, 0.0), clock, warp)
    if trip.next != NONE:
        clock, warp = fly(window_of(draft.trips[trip.next]), clock + hospital.turnaround, warp)
    return price + _delay_price(aim, duty, clock, warp)


@kernel(**SMALL)
def _metre_price(rules: Record, aim: Record) -> float:
    """The least that a metre adds. It may add no time if it uses up a wait."""
    cost = aim.cost * (rules.per_m + rules.per_kwh * rules.empty_kwh_m)
    return cost + (0.0 if rules.waits else aim.time * rules.pace) + _NEGLIGIBLE


@kernel(**INNER)
def choose_gap(draft: Draft, site: int) -> None:
    """Improve ``draft.choice`` with the gaps after a site's neighbours, then before them.

    Most of the search's time is spent here, so the test that rejects a gap has a single branch.
    """
    stops, heads, choice, new = draft.stops, draft.heads, draft.choice, draft.stops[site]
    outward, inward = draft.outward[site], draft.inward[site]
    gaps = draft.neighbours[site][1 : draft.aim.width]
    rate, per_kg = _metre_price(draft.rules, draft.aim), draft.aim.overload
    delivery, pickup, best = new.delivery, new.pickup, choice.price
    count = np.uint32(0)
    for _ in range(2):
        for rank in range(len(gaps)):
            stop = stops[gaps[rank]]
            # The gap before a site follows another site, unless the site is the first of its trip.
            heads[count] = stop.trip
            count = np.uint32(count + (stop.previous == stop.trip))
            there, onward = inward[stop.place], outward[stop.next_place]
            over = per_kg * positive(most(delivery - stop.room_before, pickup - stop.room_after))
            if rate * (there + onward - stop.leg) + over < best:
                price = over + _gap_price(draft, new, stop, there, onward)
                if price < best and uniform(draft.cursor) >= _GAP_BLINK:
                    best, choice.gap = price, gaps[rank]
        gaps = heads[:count]
    choice.price = best


@kernel(**SMALL)
def _best_cut(outward: Records, genes: Records, home: int, step: int) -> int:
    """Where to open a ring of sites so that the legs to and from a hospital add least."""
    best, shortest = 0, math.inf
    for turn in range(len(genes)):
        first, last = genes[turn].site, genes[around(turn - step, len(genes))].site
        metres = outward[home, first] + outward[last, home] - outward[last, first]
        if metres < shortest:
            best, shortest = turn, metres
    return best


@kernel(**SMALL)
def _trip_price(
    draft: Draft, genes: Records, home: int, turn: int, step: int
) -> tuple[float, Window]:
    """The price of a trip apart from its timing, and its window."""
    rules, aim, hospital = draft.rules, draft.aim, draft.hospitals[home]
    metres = carried = delivery = change = rise = 0.0
    place, return_by, window = home, math.inf, lasting(0.0)
    for _ in range(len(genes)):
        stop = draft.stops[genes[turn].site]
        leg = draft.outward[place, stop.place]
        metres += leg
        carried += leg * change
        delivery += stop.delivery
        change += stop.pickup - stop.delivery
        rise, return_by = most(rise, change), least(return_by, stop.return_by)
        window = join(window, join(lasting(leg * rules.pace), visit(stop, 0.0)))
        place, turn = stop.place, around(turn + step, len(genes))
    leg = draft.outward[place, home]
    metres += leg
    carried += leg * change + metres * delivery
    energy = rules.empty_kwh_m * metres + rules.load_kwh_m * carried
    price = (
        aim.cost * (rules.per_m * metres + rules.per_kwh * energy)
        + aim.overload * positive(delivery + rise - rules.payload)
        + aim.overdraw * positive(energy - rules.battery)
        + aim.oversent * _growth(hospital.sent, hospital.sent + delivery, hospital.capacity)
    )
    return price, join(window, join(lasting(leg * rules.pace), (0.0, return_by, 0.0, 0.0)))


@kernel(**SMALL)
def _take_slot(draft: Draft, price: float, number: int, after: int) -> bool:
    choice = draft.choice
    if price >= choice.price or uniform(draft.cursor) < _SLOT_BLINK:
        return False
    choice.price, choice.gap, choice.duty, choice.after = price, NONE, number, after
    return True


@kernel(**SMALL)
def _choose_drone(draft: Draft, hospital: Record, price: float, window: Window) -> bool:
    """Try a trip on a new drone and at each turnaround of a hospital. True if one is chosen."""
    aim, chosen = draft.aim, False
    if has_room(aim, draft.totals, hospital):
        clock, warp = fly(window, 0.0, 0.0)
        fixed = aim.drone_price + (0.0 if hospital.drones else hospital.price)
        alone = aim.cost * fixed + aim.time * (clock + warp) + aim.warp * warp
        chosen = _take_slot(draft, price + alone, NONE, NONE)
    number = hospital.first if draft.rules.max_trips > 1 else NONE
    while number != NONE:
        duty = draft.duties[number]
        after, before, start, warped = NONE, duty.first, 0.0, 0.0
        while duty.size < draft.rules.max_trips:
            clock, warp = fly(window, start, warped)
            if before != NONE:
                clock, warp = fly(window_of(draft.trips[before]), clock + hospital.turnaround, warp)
            chosen |= _take_slot(draft, price + _delay_price(aim, duty, clock, warp), number, after)
            if before == NONE:
                break
            trip = draft.trips[before]
            after, before = before, trip.next
            start, warped = trip.back + hospital.turnaround, trip.warp_before
        number = duty.next
    return chosen


@kernel(**INNER)
def choose_slot(draft: Draft, genes: Records) -> None:
    """Improve ``draft.choice`` with these sites as a trip of their own, flown either way."""
    choice, site, tried = draft.choice, genes[0].site, 0
    rate = _metre_price(draft.rules, draft.aim)
    recut = len(genes) > 2 and uniform(draft.cursor) < 0.5
    for rank in range(len(draft.hospitals)):
        home = ZERO + draft.homes[site, rank]
        hospital = draft.hospitals[home]
        if rate * (draft.outward[site, home] + draft.inward[site, home]) >= choice.price:
            break
        if hospital.barred or not (hospital.drones or has_room(draft.aim, draft.totals, hospital)):
            continue
        for way in range(min(len(genes), 2)):
            step = 1 - 2 * way
            turn = _best_cut(draft.outward, genes, home, step) if recut else way * (len(genes) - 1)
            price, window = _trip_price(draft, genes, home, turn, step)
            if price < choice.price and _choose_drone(draft, hospital, price, window):
                choice.hospital, choice.turn, choice.step = home, turn, step
        tried += hospital.drones > 0 and hospital.sent < hospital.capacity
        if tried >= _HOMES_TRIED:
            break


@kernel(**INNER)
def insert(draft: Draft, genes: Records, limit: float, apart: bool) -> bool:
    """Insert one site or trip for less than ``limit``. ``apart`` gives a site its own trip."""
    choice = draft.choice
    choice.price, choice.gap = limit, NONE
    if len(genes) == 1 and not apart:
        choose_gap(draft, genes[0].site)
    choose_slot(draft, genes)
    if choice.price >= limit:
        return False
    if choice.gap == NONE:
        add_trip(draft, genes)
    else:
        add_site(draft, genes[0].site, choice.gap)
    return True


@kernel(**INNER)
def recreate(draft: Draft, threshold: float, apart: bool) -> bool:
    """Insert the loose genes in order. Gives up once the value cannot stay below ``threshold``.

    A greedy choice never pays for a new trip that only later sites would justify, so ``apart``
    forces one on the first site.
    """
    loose, begin = draft.loose[: draft.cursor.loose], ZERO
    while begin < len(loose):
        end = trip_end(loose, begin)
        limit = threshold - value(draft.aim, draft.totals)
        if not insert(draft, loose[begin:end], limit, apart and begin == 0):
            return False
        begin = end
    return True
