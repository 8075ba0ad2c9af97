"""The best schedule of a base's trips, by dynamic programming over their subsets.

Once its stops are fixed, a trip is a job with a window for its start and a length.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.records import Records
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import TRIP_LATE

MOST_JOBS = 22
"""The tables of more would take hundreds of megabytes."""


class Jobs(NamedTuple):
    """The trips of one base, for so many drones that each fly some, or with ``or_fewer``, none."""

    table: Floats  # a row a job: its earliest start, its latest start and its span
    turnaround: float
    max_trips: int
    by_latest: bool  # the time is that of the last return, and not the sum over the drones
    drones: int
    or_fewer: bool

    @classmethod
    def of(
        cls, problem: Problem, base: int, trips: Records, drones: int, or_fewer: bool = False
    ) -> "Jobs":
        table = np.column_stack((trips["earliest"], trips["latest"] + TRIP_LATE, trips["span"]))
        turnaround, max_trips = problem.bases[["turnaround", "max_trips"]][base].tolist()
        drones = min(drones, len(trips)) if or_fewer else drones
        return cls(table, turnaround, max_trips, problem.timing == "latest", drones, or_fewer)


class Schedule(NamedTuple):
    """The best time found, infinite if none, and the jobs of each drone in order."""

    time_s: float
    duties: list[list[int]]
    optimal: bool = False


NO_SCHEDULE = Schedule(math.inf, [])


def best_schedule(jobs: Jobs, steps: int, rival: Schedule = NO_SCHEDULE) -> Schedule:
    """The best, or the ``rival`` if none beats it. It is not ``optimal`` if the steps ran out."""
    count, drones = len(jobs.table), jobs.drones
    if not 0 < drones <= count <= drones * jobs.max_trips:
        return Schedule(0.0 if drones == count == 0 else math.inf, [], True)
    if drones == count and (not jobs.or_fewer or jobs.max_trips == 1):
        returns = jobs.table[:, 0] + jobs.table[:, 2]
        time_s = returns.max() if jobs.by_latest else returns.sum()
        return Schedule(float(time_s), [[job] for job in range(count)], True)
    if count > MOST_JOBS:
        return rival
    returns, last = np.full(1 << count, np.inf), np.empty(1 << count, np.int8)
    _sequence(jobs, rival.time_s, returns, last)
    layers, taken = np.full((2, 1 << count), np.inf), np.empty((drones, 1 << count), np.int32)
    time_s, used = _partition(jobs, returns, rival.time_s, steps, layers, taken)
    duties, left = [], len(returns) - 1
    for drone in range(used - 1, -1, -1):
        duty, order = int(taken[drone, left]), list[int]()
        left ^= duty
        while duty:
            order.insert(0, int(last[duty]))
            duty ^= 1 << order[0]
        duties.append(order)
    return Schedule(time_s, duties, True) if duties else rival._replace(optimal=used == 0)


@kernel(**ENTRY)
def _sequence(jobs: Jobs, best: float, returns: Floats, last: Any) -> None:
    """For each set of jobs, the soonest return of a drone that flies it, and its last job."""
    returns[0] = -jobs.turnaround
    for duty in range(len(returns) - 1):
        trips, rest, free = 0, duty, returns[duty] + jobs.turnaround
        while rest and returns[duty] < best:
            trips, rest = trips + 1, rest & rest - 1
        for job in range(len(jobs.table) if returns[duty] < best and trips < jobs.max_trips else 0):
            start, longer = max(free, jobs.table[job, 0]), duty | 1 << job
            back = start + jobs.table[job, 2]
            if longer != duty and start <= jobs.table[job, 1] and back < returns[longer]:
                returns[longer], last[longer] = back, job


@kernel(**ENTRY)
def _partition(
    jobs: Jobs, returns: Floats, best: float, steps: int, layers: Any, taken: Any
) -> tuple[float, int]:
    """The least time below ``best`` and its drones: 0 if there is none, -1 if the steps ran out."""
    everything, drones, used, layers[0, 0] = len(returns) - 1, jobs.drones, 0, 0.0
    for drone in range(drones):
        before, after = layers[drone & 1], layers[1 - (drone & 1)]
        for done in range(everything):
            so_far, before[done], rest = before[done], np.inf, everything ^ done
            if so_far >= best:
                continue
            time_s = max(so_far, returns[rest]) if jobs.by_latest else so_far + returns[rest]
            if time_s < best and (jobs.or_fewer or drone == drones - 1):
                best, used, taken[drone, everything] = time_s, drone + 1, rest
            # Drones are alike, so the next one takes the first job left. A set that no drone can
            # fly in time has no superset that one can, so the count skips past those.
            first = rest & -rest
            others, more = rest ^ first, 0
            while drone < drones - 1:
                duty = first | more
                time_s = max(so_far, returns[duty]) if jobs.by_latest else so_far + returns[duty]
                if time_s >= best:
                    more |= others & (more & -more) - 1
                elif duty != rest and time_s < after[done | duty]:
                    after[done | duty], taken[drone, done | duty] = time_s, duty
                more, steps = more - others & others, steps - 1
                if not more:
                    break
            if steps < 0:
                return best, -1
    return best, used
