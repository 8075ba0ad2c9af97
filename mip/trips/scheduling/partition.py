"""The best schedule of a few jobs, by dynamic programming over their subsets."""

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.scheduling.jobs import Jobs, Schedule

MOST_JOBS = 22


def partition(jobs: Jobs, or_fewer: bool, best: Schedule, steps: int) -> Schedule:
    """A schedule that beats ``best``, or else that one, marked optimal unless the steps ran out."""
    size = 1 << len(jobs.table)
    returns, layers = np.full(size, np.inf), np.full((2, size), np.inf)
    last, taken = np.empty(size, np.int8), np.empty((jobs.drones, size), np.int32)
    time_s, used = _partition(*jobs, or_fewer, best.time_s, steps, returns, last, layers, taken)
    if used <= 0:
        return best._replace(optimal=used == 0)
    duties, left = [], size - 1
    for drone in range(used - 1, -1, -1):
        duty, order = int(taken[drone, left]), []
        left ^= duty
        while duty:
            order.append(int(last[duty]))
            duty ^= 1 << order[-1]
        duties.append(order[::-1])
    return Schedule(time_s, duties, True)


@kernel(**ENTRY)
def _partition(
    jobs: Floats,
    turnaround: float,
    max_trips: int,
    latest: bool,
    drones: int,
    or_fewer: bool,
    best: float,
    steps: int,
    returns: Floats,
    last: NDArray[np.int8],
    layers: Floats,
    taken: NDArray[np.int32],
) -> tuple[float, int]:
    """The least time below ``best`` and its drones: 0 if there is none, -1 if the steps ran out."""
    everything, used = len(returns) - 1, 0
    returns[0] = -turnaround
    for duty in range(everything):
        if returns[duty] < best:
            trips = 0
            for job in range(len(jobs)):
                trips += duty >> job & 1
            for job in range(len(jobs) if trips < max_trips else 0):
                start = max(returns[duty] + turnaround, jobs[job, 0])
                longer = duty | 1 << job
                if (
                    longer != duty
                    and start <= jobs[job, 1]
                    and start + jobs[job, 2] < returns[longer]
                ):
                    returns[longer], last[longer] = start + jobs[job, 2], job
    layers[0, 0] = 0.0
    for drone in range(drones):
        before, after = layers[drone & 1], layers[1 - (drone & 1)]
        for done in range(everything):
            so_far, before[done], rest = before[done], np.inf, everything ^ done
            if so_far >= best:
                continue
            time_s = max(so_far, returns[rest]) if latest else so_far + returns[rest]
            if time_s < best and (or_fewer or drone == drones - 1):
                best, used, taken[drone, everything] = time_s, drone + 1, rest
            # Drones are alike, so the next one takes the first job left. A set that no drone can
            # fly in time has no superset that one can, so the count skips past those.
            first = rest & -rest
            others, more = rest ^ first, 0
            while drone < drones - 1:
                duty = first | more
                time_s = max(so_far, returns[duty]) if latest else so_far + returns[duty]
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
