"""Scheduling: which drone of a base flies which of its trips, and in what order.

Once its stops are fixed, a trip is a job with a window for its start and a length.
"""

import math

import numpy as np

from dlrp.mip.trips.master.columns import LATE
from dlrp.mip.trips.problem import Problem, Records
from dlrp.mip.trips.scheduling import backtracking, partition
from dlrp.mip.trips.scheduling.annealing import anneal
from dlrp.mip.trips.scheduling.jobs import Jobs, Schedule

FEW_JOBS = 11
"""So few go straight to the dynamic program."""


def schedule(
    problem: Problem,
    base: int,
    trips: Records,
    drones: int,
    *,
    or_fewer: bool = False,
    any_will_do: bool = False,
    effort: int = 1,
) -> Schedule:
    """Fly these trips with this many drones, each of which has some, in the least time."""
    facts, count = problem.bases[base], len(trips)
    drones = min(drones, count) if or_fewer else drones
    if not 0 < drones <= count <= drones * facts["max_trips"]:
        return Schedule(0.0 if drones == count == 0 else math.inf, [], True)
    table = np.column_stack((trips["earliest"], trips["latest"] + 100 * LATE, trips["span"]))
    jobs = Jobs(
        table,
        float(facts["turnaround"]),
        int(facts["max_trips"]),
        problem.time_measure == "latest",
        drones,
    )
    if drones == count and (not or_fewer or jobs.max_trips == 1):
        returns = table[:, 0] + table[:, 2]
        time_s = returns.max() if jobs.by_latest else returns.sum()
        return Schedule(float(time_s), [[job] for job in range(count)], True)
    # Where nothing waits, every feasible schedule with so many drones takes the same time.
    any_will_do |= bool(facts["by_span"])
    best = Schedule(math.inf, [], False)
    if FEW_JOBS < count <= backtracking.MOST_JOBS:
        best = backtracking.backtrack(jobs, 20_000 * effort)
    if count > FEW_JOBS and not (best.optimal or best.duties and any_will_do):
        best = min(best, anneal(jobs, any_will_do, effort))
    if best.duties and any_will_do:
        return best._replace(optimal=True)
    if best.optimal or count > partition.MOST_JOBS:
        return best
    return partition.partition(jobs, or_fewer, best, 20_000_000 * effort)
