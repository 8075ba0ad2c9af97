"""Catch every plan that the archive does not match, and look for more beside each of them."""

from typing import Any, NamedTuple

from dlrp.heuristic.memetic.annealing.editing import (
    add_duties,
    add_trip,
    begin_edit,
    lift_trip,
    open_duty,
    trip_end,
    undo,
    write_duty,
)
from dlrp.heuristic.memetic.annealing.routes import NONE, ZERO, Records, Routes, by_reference
from dlrp.heuristic.memetic.annealing.summaries import refresh
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.instances.segments import most


class Finds(NamedTuple):
    """The first ``routes.cursor.found`` rows of ``points`` and ``genes`` are new to the archive."""

    known: Any  # the archive's costs and times, by rising cost
    points: Any
    genes: Records


@kernel(**INNER)
def write_genes(routes: Routes, genes: Records) -> None:
    """Copy out the plan. If it misses sites, a gene without a site ends it."""
    count = ZERO
    for home in range(len(routes.hospitals)):
        number = routes.hospitals[home].first
        while number != NONE:
            count = write_duty(routes.stops, routes.trips, routes.duties[number], genes, count)
            number = routes.duties[number].next
    if count < len(genes):
        genes[count].site = NONE


@kernel(**INNER)
def offer(routes: Routes, finds: Finds) -> None:
    """Keep the plan if it is feasible and no known plan or earlier find matches it."""
    rules, totals = routes.rules, routes.totals
    if totals.broken or totals.faults:
        return
    cost, time = totals.cost + totals.opening, 0.0 if rules.latest else totals.time
    for home in range(len(routes.hospitals) if rules.latest else 0):
        number = routes.hospitals[home].first
        while number != NONE:
            time, number = most(time, routes.duties[number].time), routes.duties[number].next
    dearest, slowest = cost + rules.cost_tie, time + rules.time_tie
    low, high = 0, len(finds.known)
    while low < high:
        middle = (low + high) // 2
        if finds.known[middle, 0] <= dearest:
            low = middle + 1
        else:
            high = middle
    if low and finds.known[low - 1, 1] <= slowest:
        return
    row = routes.cursor.found
    for other in range(routes.cursor.found):
        if finds.points[other, 0] <= dearest and finds.points[other, 1] <= slowest:
            return
        if cost <= finds.points[other, 0] and time <= finds.points[other, 1]:
            row = other
    row = min(row, len(finds.points) - 1)
    routes.cursor.found = max(routes.cursor.found, row + 1)
    finds.points[row, 0], finds.points[row, 1] = cost, time
    write_genes(routes, finds.genes[row])


@kernel(**ENTRY)
def load(plan: Routes, genes: Records, finds: Finds, variants: bool) -> None:
    """Put these duties into an empty plan.

    With ``variants``, offer each trip reversed, and on a drone of its own, of any type, either way.
    """
    routes = by_reference(plan)
    add_duties(routes, genes)
    refresh(routes)
    begin = ZERO
    while variants and begin < len(genes):
        gene, end = genes[begin], trip_end(genes, begin)
        for variant in range(-1, 2 * len(routes.drone_types)):
            head = routes.stops[gene.site].trip
            number, after = routes.trips[head].duty, routes.trips[head].previous
            stays = variant < 0 and routes.duties[number].size > 1
            begin_edit(routes.cursor)
            lift_trip(routes, head)
            if not stays:
                number, after = open_duty(routes, gene.hospital, max(variant // 2, 0)), NONE
            turn, step = (end - begin - 1, -1) if variant % 2 else (0, 1)
            add_trip(routes, number, after, genes[begin:end], turn, step)
            refresh(routes)
            offer(routes, finds)
            undo(routes)
            refresh(routes)
        begin = end
