"""When waiting counts: where to part the windows in which a pool's trips may leave.

A column counts the waiting of its earliest departure, however late its drone lets it go. So the
windows are refined where the solution makes use of that (Boland et al. 2017).
"""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.node import departure_splits
from dlrp.mip.trips.core.tolerances import HAIR
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.plans import Rounded


def split(generation: ColumnGeneration, whole: Rounded | None) -> bool:
    """At the take-offs of a whole solution's schedule, or else a step into each crowded window."""
    context, master, node = generation.context, generation.master, generation.node
    problem, solution, tuned = context.problem, master.solution, context.parameters
    if whole:
        trips, times = whole.trips, _take_offs(generation, whole) - 10 * HAIR
    else:
        trips, bases = solution.trips, len(problem.bases)
        flown = np.bincount(trips.facts["base"], solution.weights, bases)
        spare = np.bincount(solution.drones["base"], solution.counts, bases) - flown
        times = trips.facts["opens"] + tuned.departure_step * context.gaps.time_unit
        times[spare[trips.facts["base"]] > -tuned.violation] = np.inf
    by_site = np.full(problem.place_count, np.inf)
    inside = (trips.facts["opens"] + HAIR < times) & (times < trips.facts["latest"])
    np.minimum.at(by_site, trips.stops[inside, 0], times[inside])
    if not inside.any() or (node.pool and node.pool.size > tuned.most_trips and not whole):
        return False
    node.split_departures(problem, by_site)
    master.bar(departure_splits(master.columns, by_site) < np.inf)
    generation.task.journal.counts["departure splits"] += 1
    generation.say(f"parted the windows of departure at {inside.sum()} sites")
    return True


def _take_offs(generation: ColumnGeneration, whole: Rounded) -> Floats:
    """Infinite if the trips cannot be scheduled."""
    context, facts, times = generation.context, whole.trips.facts, np.full(whole.trips.size, np.inf)
    for duty in (
        context.scheduler.duties(whole.trips, whole.drones, generation.task.effort, False) or ()
    ):
        free, rest = 0.0, context.problem.bases["turnaround"][facts["base"][duty[0]]]
        for row in duty:
            times[row] = max(free, facts["opens"][row])
            free = max(free, facts["earliest"][row]) + facts["span"][row] + rest
    return times
