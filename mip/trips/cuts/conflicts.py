"""Conflict cuts: some jobs that the drones cannot fly in time are not all flown.

More trips, or trips that are harder to fit, never let a base's drones finish sooner. So a few jobs
of a failed schedule, each eased as far as it can be, rule out every plan that holds them all. Each
job is tied to one site, which keeps a plan from holding it twice.
"""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from dlrp.instances.network import Ints
from dlrp.mip.trips.master.columns import Columns
from dlrp.mip.trips.master.rows import CONFLICT, JOB, Row, Rows, table
from dlrp.mip.trips.problem import Problem, Records
from dlrp.mip.trips.scheduling import schedule
from dlrp.mip.trips.scheduling.partition import MOST_JOBS


class Shortage:
    """Whether jobs need more than ``time_s``, with at most ``drones`` at each base."""

    def __init__(self, problem: Problem, drones: Ints, time_s: float, effort: int) -> None:
        self._problem, self._drones, self._time_s, self._effort = problem, drones, time_s, effort
        self._times: dict[bytes, float] = {}

    def __call__(self, jobs: Records) -> bool:
        times = [
            self._least_time(base, jobs[jobs["base"] == base]) for base in np.unique(jobs["base"])
        ]
        combine = max if self._problem.time_measure == "latest" else sum
        time_s = combine([0.0, *times])
        return bool(time_s == math.inf or time_s > self._time_s + 1e-7)

    def _least_time(self, base: int, jobs: Records) -> float:
        key = jobs.tobytes()
        if key not in self._times:
            found = schedule(
                self._problem,
                base,
                jobs,
                int(self._drones[base]),
                or_fewer=True,
                any_will_do=self._time_s == math.inf,
                effort=self._effort,
            )
            self._times[key] = found.time_s if found.optimal else 0.0
        return self._times[key]


def find_conflict(trips: Columns, horizon: float, is_short: Shortage) -> Ints | None:
    """Some of these trips that are a conflict, of which none can be spared."""
    jobs = _jobs(trips, horizon)
    urgency = np.argsort(jobs["latest"] + jobs["span"], kind="stable")
    groups = [urgency[jobs["base"][urgency] == base] for base in np.unique(jobs["base"])]
    # Small sets are quick to schedule, and a conflict tends to lie among neighbours in time.
    runs = (run for size in (5, 9, 13, 17, MOST_JOBS) for run in _runs(groups, size))
    tried = chain(runs, (group for group in groups if len(group) > 17))
    members = next((run for run in tried if is_short(jobs[run])), None)
    if members is None:
        return None
    for job in members:
        if is_short(jobs[rest := members[members != job]]):
            members = rest
    return members


def _runs(groups: list[Ints], size: int) -> Iterator[Ints]:
    """The last jobs of all bases together, and runs of jobs at each."""
    yield np.concatenate([group[-size:] for group in groups])
    for group in groups if size < MOST_JOBS else []:
        yield from (group[k : k + size] for k in range(0, max(len(group) - size, 0) + 1, 2))


def conflict_cut(
    problem: Problem, trips: Columns, horizon: float, is_short: Shortage, pool: Columns
) -> Rows:
    """The cut for a conflict, made to cover as much of the pool as it can."""
    jobs = _jobs(trips, horizon)
    for job in range(len(jobs)):
        for field, loosest in (("earliest", 0.0), ("latest", horizon)):
            eased = jobs.copy()
            eased[field][job] = loosest
            jobs = eased if is_short(eased) else jobs
    low, high = 0.0, float(jobs["span"].max()) / 2
    for _ in range(7):
        middle = (low + high) / 2 if low else high / 4
        low, high = (middle, high) if is_short(_eased(jobs, middle)) else (low, middle)
    jobs = _eased(jobs, low)
    others = _jobs(pool, horizon)
    for row, job in enumerate(jobs):
        harder = (
            (others["base"] == job["base"])
            & (others["span"] >= job["span"])
            & (others["latest"] <= job["latest"])
        )
        harder &= others["earliest"] + others["span"] >= job["earliest"] + job["span"]
        counts, sites = (
            np.bincount(pool.stops[harder].ravel(), minlength=problem.place_count),
            trips.sites(row),
        )
        jobs["site"][row] = sites[counts[list(sites)].argmax()]
    return table(problem, [Row(CONFLICT, is_cut=True, upper=len(jobs) - 1)])._replace(jobs=jobs)


def _jobs(trips: Columns, horizon: float) -> Records:
    jobs = np.zeros(trips.size, JOB)
    for name in ("base", "earliest", "span"):
        jobs[name] = trips.facts[name]
    jobs["latest"] = np.minimum(trips.facts["latest"], horizon - jobs["span"])
    return jobs


def _eased(jobs: Records, seconds: float) -> Records:
    """Each job that much shorter, and free to start that much later."""
    eased = jobs.copy()
    eased["span"] = np.maximum(jobs["span"] - seconds, 0.0)
    eased["latest"] += seconds
    return eased
