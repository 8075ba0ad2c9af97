"""Complete a partial plan, and improve one region of it by annealed ruin and recreate."""

import math

from dlrp.heuristic.memetic.annealing.editing import begin_edit, undo
from dlrp.heuristic.memetic.annealing.extended.extension import Extension
from dlrp.heuristic.memetic.annealing.finds import Finds, offer, write_genes
from dlrp.heuristic.memetic.annealing.recreate import recreate
from dlrp.heuristic.memetic.annealing.routes import (
    NO,
    NONE,
    ZERO,
    Record,
    Records,
    Routes,
    below,
    by_reference,
    uniform,
)
from dlrp.heuristic.memetic.annealing.ruin import (
    exchange_tails,
    lift_trips,
    order_sites,
    remove_strings,
)
from dlrp.heuristic.memetic.annealing.summaries import is_broken, objective_value, penalty, refresh
from dlrp.heuristic.memetic.annealing.trials import recall_missed, recreate_by_trial
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import least, most

_ROUNDING = 1e-9
_REPAIR_PROBABILITY = 0.3
_EXCHANGE_PROBABILITY = 0.1
_LIFT_PROBABILITY = 0.25
_APART_PROBABILITY = 0.05
_ONE_TYPE_PROBABILITY = 0.4
_REVIEW_EVERY = 8
"""Steps between two changes of the penalties."""


@kernel(**SMALL)
def _adapted(price: float, excess: float, usual: float) -> float:
    """Dearer while its rule is broken and cheaper while it holds, to keep near the boundary."""
    factor = 1.12 if excess > 1e-7 else 0.95
    return least(most(price * factor, 1e-2 * usual), 1e6 * usual)


@kernel(**SMALL)
def _pick_site(routes: Routes, centre: int) -> int:
    """A site of the region, or sometimes one anywhere whose duty breaks a rule."""
    rules, cursor = routes.rules, routes.cursor
    if routes.totals.broken and uniform(cursor) < _REPAIR_PROBABILITY:
        for _ in range(1 + rules.site_count // 16):
            site = rules.hospital_count + below(cursor, rules.site_count)
            if routes.stops[site].trip == NONE:
                continue
            duty = routes.duties[routes.trips[routes.stops[site].trip].duty]
            if is_broken(duty) or routes.hospitals[duty.hospital].oversent > 0.0:
                return site
    return ZERO + routes.neighbours[centre, below(cursor, routes.neighbours.shape[1])]


@kernel(**ENTRY)
def anneal(
    plan: Routes,
    extension: Extension | None,
    centre: int,
    steps: int,
    heat: tuple[float, float],
    usual: Record,
    best: Records,
    finds: Finds,
) -> None:
    """Insert the loose genes, then search around ``centre``, cooling from one heat to the other.

    ``best`` gets the best feasible plan met, or else the least broken. ``usual`` holds the
    penalties that put the kinds of excess on one scale. ``extension`` is the plan's: given as an
    argument, it lets numba compile only one kind of insertion.
    """
    routes = by_reference(plan)
    weights, totals, cursor = routes.weights, routes.totals, routes.cursor
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1.0 / max(steps, 1))
    best_excess = best_value = threshold = math.inf
    apart, weights.new_type = NO, NONE
    for step in range(steps + 1):
        if extension is None:
            accepted = recreate(routes, threshold, apart)
        else:
            accepted = recreate_by_trial(routes, threshold, apart, finds)
        if accepted:
            offer(routes, finds)
            excess = 0.0
            if totals.broken or totals.faults:
                excess = 1.0 + penalty(usual, totals)
            else:
                totals.overload = totals.overdraw = totals.warp = totals.oversent = 0.0
                totals.breach = 0.0
            present = objective_value(weights, totals)
            level = excess <= best_excess + _ROUNDING and present < best_value - _ROUNDING
            if step == 0 or level or excess < best_excess - _ROUNDING:
                best_excess, best_value = excess, present
                write_genes(routes, best)
        else:
            undo(routes)
            refresh(routes)
        if step == steps:
            break
        if extension is not None and extension.fees.state.halted:
            break
        if step % _REVIEW_EVERY == 0:
            weights.overload = _adapted(weights.overload, totals.overload, usual.overload)
            weights.overdraw = _adapted(weights.overdraw, totals.overdraw, usual.overdraw)
            weights.warp = _adapted(weights.warp, totals.warp, usual.warp)
            weights.oversent = _adapted(weights.oversent, totals.oversent, usual.oversent)
            weights.faults = most(_adapted(weights.faults, totals.faults, 1.0), usual.faults)
            weights.breach = _adapted(weights.breach, totals.breach, usual.breach)
        threshold = objective_value(weights, totals) + penalty(weights, totals)
        threshold -= temperature * math.log(1.0 - uniform(cursor))
        temperature *= cooling
        site, draw = _pick_site(routes, centre), uniform(cursor)
        apart, weights.new_type = uniform(cursor) < _APART_PROBABILITY, NONE
        # Greed opens the cheapest drone that lifts the first site, so some steps get no choice.
        if len(routes.drone_types) > 1 and uniform(cursor) < _ONE_TYPE_PROBABILITY:
            weights.new_type = below(cursor, len(routes.drone_types))
            apart = uniform(cursor) < 0.4
        begin_edit(cursor)
        strings = 1.0  # the probability that strings are removed
        if draw < _EXCHANGE_PROBABILITY:
            exchange_tails(routes, site)
            strings = 0.5
        # With one hospital, one type and one trip a drone, lifting a trip only turns it round.
        elif 1.0 - draw < (_LIFT_PROBABILITY if routes.rules.movable else _LIFT_PROBABILITY / 8):
            lift_trips(routes, site)
            strings = 0.4
        if uniform(cursor) < strings:
            lifted = cursor.loose
            if extension is not None:
                recall_missed(routes, site)
            remove_strings(routes, site)
            order_sites(routes, lifted)
