"""Complete a partial plan, and improve one region of a plan by annealed ruin and recreate."""

import math

from dlrp.heuristic.memetic.chance import below, uniform
from dlrp.heuristic.memetic.draft import ENTRY, NO, NONE, SMALL, ZERO, Draft, Records
from dlrp.heuristic.memetic.editing import (
    add_site,
    add_trip,
    begin_edit,
    has_room,
    trip_end,
    undo,
    write_genes,
)
from dlrp.heuristic.memetic.finds import Finds, offer
from dlrp.heuristic.memetic.insertion import insert, recreate
from dlrp.heuristic.memetic.ruin import lift_trips, order_sites, remove_strings
from dlrp.heuristic.memetic.summaries import is_broken, objective_value, value
from dlrp.heuristic.memetic.windows import least, most
from dlrp.instances.runtime.compiler import kernel

_ROUNDING = 1e-9
_LIFT_CHANCE = 0.25
_APART_CHANCE = 0.05
_REPAIR_CHANCE = 0.3
_REVIEW_EVERY = 8
"""Steps between two changes of the penalties."""


@kernel(**SMALL)
def _force(draft: Draft, genes: Records) -> None:
    """Insert a site that found no place: on any trip, or else on the first drone of the plan."""
    choice, site = draft.choice, genes[0].site
    for rank in range(len(draft.hospitals)):
        home = ZERO + draft.homes[site, rank]
        hospital = draft.hospitals[home]
        if hospital.drones:
            add_site(draft, site, draft.duties[hospital.first].first)
            return
        if not hospital.barred and has_room(draft.aim, draft.totals, hospital):
            choice.hospital, choice.duty, choice.after = home, NONE, NONE
            choice.turn, choice.step = 0, 1
            add_trip(draft, genes)
            return


@kernel(**ENTRY)
def complete(draft: Draft, loose: Records) -> None:
    """Insert these trips, each in one piece if it can be and otherwise site by site."""
    begin = ZERO
    while begin < len(loose):
        end = trip_end(loose, begin)
        begin_edit(draft.cursor)
        if not insert(draft, loose[begin:end], math.inf, NO):
            for position in range(begin, end):
                if not insert(draft, loose[position : position + 1], math.inf, NO):
                    _force(draft, loose[position : position + 1])
        begin = end


@kernel(**SMALL)
def _adapted(penalty: float, excess: float, usual: float) -> float:
    """Dearer while its rule is broken and cheaper while it holds, to keep near the boundary."""
    factor = 1.12 if excess > 1e-7 else 0.95
    return least(most(penalty * factor, 1e-2 * usual), 1e6 * usual)


@kernel(**SMALL)
def _pick_site(draft: Draft, centre: int) -> int:
    """A site of the region, or sometimes one anywhere whose duty breaks a rule."""
    rules, cursor = draft.rules, draft.cursor
    if draft.totals.broken and uniform(cursor) < _REPAIR_CHANCE:
        for _ in range(1 + rules.site_count // 16):
            site = rules.hospital_count + below(cursor, rules.site_count)
            duty = draft.duties[draft.trips[draft.stops[site].trip].duty]
            if is_broken(duty) or draft.hospitals[duty.hospital].oversent > 0.0:
                return site
    return ZERO + draft.neighbours[centre, below(cursor, draft.neighbours.shape[1])]


@kernel(**SMALL)
def _step(draft: Draft, centre: int, threshold: float) -> bool:
    """Ruin and recreate once. False, with the draft in pieces, if it came to ``threshold``."""
    rules, cursor = draft.rules, draft.cursor
    site = _pick_site(draft, centre)
    # With one hospital and one trip a drone, lifting a trip can do no more than turn it round.
    movable = rules.max_trips > 1 or rules.hospital_count > 1
    lifts = uniform(cursor) < (_LIFT_CHANCE if movable else _LIFT_CHANCE / 8)
    begin_edit(cursor)
    if lifts:
        lift_trips(draft, site, 1 + below(cursor, ZERO + 3))
    if not lifts or uniform(cursor) < 0.4:
        lifted = cursor.loose
        remove_strings(draft, site)
        order_sites(draft, lifted)
    apart = uniform(cursor) < _APART_CHANCE
    return recreate(draft, threshold, apart) and value(draft.aim, draft.totals) < threshold


@kernel(**ENTRY)
def anneal(
    draft: Draft,
    centre: int,
    steps: int,
    heat: tuple[float, float],
    usual: tuple[float, float, float, float],
    best: Records,
    finds: Finds,
) -> None:
    """Search around ``centre``, cooling from one ``heat`` to the other.

    ``best`` gets the best feasible plan met, or else the least broken. ``usual`` holds the
    penalties that put the four kinds of excess on one scale.
    """
    aim, totals = draft.aim, draft.totals
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1.0 / max(steps, 1))
    best_excess = best_value = math.inf
    changed = True
    for step in range(steps + 1):
        if changed:
            offer(draft, finds)
            excess = 0.0
            if totals.broken:
                excess = 1.0 + usual[0] * totals.overload + usual[1] * totals.overdraw
                excess += usual[2] * totals.warp + usual[3] * totals.oversent
            else:
                totals.overload = totals.overdraw = totals.warp = totals.oversent = 0.0
            present = objective_value(aim, totals)
            level = excess <= best_excess + _ROUNDING and present < best_value - _ROUNDING
            if step == 0 or level or excess < best_excess - _ROUNDING:
                best_excess, best_value = excess, present
                write_genes(draft, best)
        if step == steps:
            break
        if step % _REVIEW_EVERY == 0:
            aim.overload = _adapted(aim.overload, totals.overload, usual[0])
            aim.overdraw = _adapted(aim.overdraw, totals.overdraw, usual[1])
            aim.warp = _adapted(aim.warp, totals.warp, usual[2])
            aim.oversent = _adapted(aim.oversent, totals.oversent, usual[3])
        threshold = value(aim, totals) - temperature * math.log(1.0 - uniform(draft.cursor))
        changed = _step(draft, centre, threshold)
        if not changed:
            undo(draft)
        temperature *= cooling
