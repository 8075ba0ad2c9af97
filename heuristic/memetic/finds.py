"""Catch every plan that the archive does not match, and look for more beside each of them."""

from typing import Any, NamedTuple

from dlrp.heuristic.memetic.draft import ENTRY, INNER, NONE, ZERO, Draft, Records
from dlrp.heuristic.memetic.editing import (
    add_trip,
    begin_edit,
    lift_trip,
    trip_end,
    undo,
    write_genes,
)
from dlrp.heuristic.memetic.summaries import true_cost
from dlrp.instances.runtime.compiler import kernel


class Finds(NamedTuple):
    """The first ``draft.cursor.found`` rows of ``points`` and ``genes`` are new to the archive."""

    known: Any  # the archive's costs and times, by rising cost
    points: Any
    genes: Records


@kernel(**INNER)
def offer(draft: Draft, finds: Finds) -> None:
    """Keep the draft's plan if it is feasible and no known plan or earlier find matches it."""
    if draft.totals.broken or not len(finds.points):
        return
    cost, time, tie = true_cost(draft.rules, draft.totals), draft.totals.time, draft.rules.tie
    low, high = 0, len(finds.known)
    while low < high:
        middle = (low + high) // 2
        if finds.known[middle, 0] <= cost + tie:
            low = middle + 1
        else:
            high = middle
    if low and finds.known[low - 1, 1] <= time + tie:
        return
    row = draft.cursor.found
    for other in range(draft.cursor.found):
        if finds.points[other, 0] <= cost + tie and finds.points[other, 1] <= time + tie:
            return
        if cost <= finds.points[other, 0] and time <= finds.points[other, 1]:
            row = other
    row = min(row, len(finds.points) - 1)
    draft.cursor.found = max(draft.cursor.found, row + 1)
    finds.points[row, 0], finds.points[row, 1] = cost, time
    write_genes(draft, finds.genes[row])


@kernel(**ENTRY)
def offer_twins(draft: Draft, genes: Records, finds: Finds) -> None:
    """Offer each trip of the loaded plan reversed, and on a drone of its own either way."""
    choice, begin = draft.choice, ZERO
    while begin < len(genes):
        end = trip_end(genes, begin)
        for variant in range(3):
            head = draft.stops[genes[begin].site].trip
            trip = draft.trips[head]
            duty = draft.duties[trip.duty]
            hospital = draft.hospitals[duty.hospital]
            if variant and (duty.size == 1 or hospital.drones >= hospital.max_drones):
                break
            stays = variant == 0 and duty.size > 1
            choice.hospital = duty.hospital
            choice.duty, choice.after = (trip.duty, trip.previous) if stays else (NONE, NONE)
            choice.turn, choice.step = (0, 1) if variant == 2 else (end - begin - 1, -1)
            begin_edit(draft.cursor)
            lift_trip(draft, head)
            add_trip(draft, genes[begin:end])
            offer(draft, finds)
            undo(draft)
        begin = end
