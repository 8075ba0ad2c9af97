"""Whether any schedule meets the windows, by a search in the order of the jobs' starts.

Every feasible schedule can be rebuilt by giving its jobs, in that order, each to the drone that is
free first. The search is quick where the windows are tight, however many the jobs.
"""

import math

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.scheduling import Jobs, Schedule

MOST_JOBS = 62
"""A set of jobs is the bits of one number."""

_SLOTS = 4093  # of the table of dead ends
_FOUND, _NONE, _GAVE_UP = range(3)


def backtrack(jobs: Jobs, steps: int) -> Schedule:
    """Any schedule, or the optimal answer that there is none, or neither."""
    count, order = len(jobs.table), np.argsort(jobs.table[:, 1], kind="stable")
    free, chosen = np.zeros((count + 1, jobs.drones)), np.empty(count + 1, np.int64)
    failed, failed_at = np.zeros(_SLOTS, np.int64), np.empty((_SLOTS, jobs.drones))
    outcome = _search(jobs.table[order], jobs.turnaround, steps, free, chosen, failed, failed_at)
    if outcome != _FOUND:
        return Schedule(math.inf, [], outcome == _NONE)
    duties: list[list[int]] = [[] for _ in range(jobs.drones)]
    returns = [-math.inf] * jobs.drones
    for job in order[chosen[:count]].tolist():
        drone, (earliest, _, span) = returns.index(min(returns)), jobs.table[job].tolist()
        returns[drone] = max(returns[drone] + jobs.turnaround, earliest) + span
        duties[drone].append(job)
    if max(map(len, duties)) > jobs.max_trips:
        return Schedule(math.inf, [])
    return Schedule(max(returns) if jobs.by_latest else sum(returns), duties)


@kernel(**ENTRY)
def _search(
    jobs: Floats,
    turnaround: float,
    steps: int,
    free: Floats,
    chosen: Ints,
    failed: Ints,
    failed_at: Floats,
) -> int:
    """``free`` holds the drones' times at each depth, in order. ``failed`` remembers dead ends."""
    depth, done, chosen[0] = 0, 0, -1
    for _ in range(steps):
        if depth == len(jobs):
            return _FOUND
        # The next job starts by the last start of each other, and before any could have ended.
        now, last_start, first_end = free[depth, 0], np.inf, np.inf
        for job in range(len(jobs)):
            if not done >> job & 1:
                last_start = min(last_start, jobs[job, 1])
                first_end = min(first_end, max(now, jobs[job, 0]) + jobs[job, 2] + turnaround)
        slot = done % len(failed)
        hopeless = depth > 0 and failed[slot] == done
        for drone in range(free.shape[1]):
            hopeless &= failed_at[slot, drone] <= free[depth, drone]
        job = len(jobs) if hopeless else chosen[depth] + 1
        while job < len(jobs) and (
            done >> job & 1 or max(now, jobs[job, 0]) > min(last_start, first_end)
        ):
            job += 1
        if job < len(jobs):
            start = max(now, jobs[job, 0])
            end, place = start + jobs[job, 2] + turnaround, 0
            for drone in range(1, free.shape[1]):
                time_s = max(free[depth, drone], start)
                free[depth + 1, drone - (time_s < end)] = time_s
                place += time_s < end
            free[depth + 1, place], chosen[depth], chosen[depth + 1] = end, job, -1
            depth, done = depth + 1, done | 1 << job
        elif not depth:
            return _NONE
        else:
            if not hopeless:
                failed[slot] = done
                for drone in range(free.shape[1]):
                    failed_at[slot, drone] = free[depth, drone]
            depth -= 1
            done ^= 1 << chosen[depth]
    return _GAVE_UP
