"""Good schedules of many trips. They give plans; only ``core.scheduling`` proves anything."""

import math

from dlrp.mip.trips.core.scheduling import Jobs, Schedule, best_schedule
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.scheduling import backtracking
from dlrp.mip.trips.scheduling.annealing import anneal


def good_schedule(jobs: Jobs, any_will_do: bool, effort: int, parameters: Parameters) -> Schedule:
    """With few jobs the best, and with more the best of three searches."""
    count, best = len(jobs.table), Schedule(math.inf, [])
    if count > parameters.few_jobs and 0 < jobs.drones < count <= jobs.drones * jobs.max_trips:
        if count <= backtracking.MOST_JOBS:
            best = backtracking.backtrack(jobs, parameters.backtracking_steps * effort)
        if not (best.optimal or (best.duties and any_will_do)):
            best = min(best, anneal(jobs, any_will_do, effort, parameters))
        if best.optimal or (best.duties and any_will_do):
            return best
    return best_schedule(jobs, parameters.scheduling_steps * effort, best)
