"""Conflict cuts: the few jobs to blame for a failed schedule, each eased as far as it goes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dlrp.instances.network import Ints
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.cuts import JOB, Conflict
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.presolve import Records
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.scheduling import MOST_JOBS
from dlrp.mip.trips.parameters import Parameters


class Conflicts:
    """Among trips that so many ``drones`` at each base are to fly within a time."""

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        node: Node,
        drones: Ints,
        time_s: float,
        effort: int,
    ) -> None:
        self._problem, self._parameters = problem, parameters
        self._steps = parameters.scheduling_steps * effort
        fleet = np.array([0 * drones, drones])
        self._node = replace(node, fleet=fleet, cell=node.cell._replace(until=time_s))
        self._holds = lru_cache(None)(lambda cut: cut.holds(problem, self._node))

    def find(self, trips: Columns) -> Ints | None:
        """Some of these trips that are a conflict, of which none can be spared."""
        jobs = self._jobs(trips)
        members = next((run for run in self._runs(jobs) if self._is_conflict(jobs[run])), None)
        for job in () if members is None else members.tolist():
            assert members is not None
            members = rest if self._is_conflict(jobs[rest := members[members != job]]) else members
        return members

    def cut(self, trips: Columns, pool: Columns) -> Conflict:
        """That of a conflict, made to cover as much of the pool as it can."""
        jobs, others = self._eased(self._jobs(trips)), self._jobs(pool)
        for row, job in enumerate(jobs):
            harder = (others["base"] == job["base"]) & (others["latest"] <= job["latest"])
            harder &= others["earliest"] + others["span"] >= job["earliest"] + job["span"]
            stops = pool.stops[harder & (others["span"] >= job["span"])]
            sites = list(trips.sites(row))
            counts = np.bincount(stops.ravel(), minlength=self._problem.place_count)
            jobs["site"][row] = sites[counts[sites].argmax()]
        return Conflict(tuple(jobs.tolist()), self._steps)

    def _is_conflict(self, jobs: Records) -> bool:
        return len(jobs) > 0 and self._holds(Conflict(tuple(jobs.tolist()), self._steps))

    def _runs(self, jobs: Records) -> Iterator[Ints]:
        """Small sets are quick to schedule, and a conflict tends to lie close in time."""
        urgency = np.argsort(jobs["latest"] + jobs["span"], kind="stable")
        groups = [urgency[jobs["base"][urgency] == base] for base in np.unique(jobs["base"])]
        for size in (*self._parameters.conflict_sizes, MOST_JOBS):
            if len(last := np.concatenate([group[-size:] for group in groups])) <= MOST_JOBS:
                yield last
            for group in groups:
                yield from (group[k : k + size] for k in range(0, max(len(group) - size, 0) + 1, 2))

    def _eased(self, jobs: Records) -> Records:
        """With the limits dropped that it can do without, and then each job shorter and freer."""
        for job in range(len(jobs)):
            for field, loosest in (("earliest", 0.0), ("latest", self._node.horizon)):
                (eased := jobs.copy())[field][job] = loosest
                jobs = eased if self._is_conflict(eased) else jobs
        best, low, high = jobs, 0.0, float(jobs["span"].max()) / 2
        for _ in range(self._parameters.conflict_bisections):
            seconds, eased = (low + high) / 2 if low else high / 4, jobs.copy()
            eased["span"] = np.maximum(jobs["span"] - seconds, 0.0)
            eased["latest"] = jobs["latest"] + seconds
            best, low, high = (
                (eased, seconds, high) if self._is_conflict(eased) else (best, low, seconds)
            )
        return best

    def _jobs(self, trips: Columns) -> Records:
        jobs = np.zeros(trips.size, JOB)
        for name in ("base", "earliest", "span"):
            jobs[name] = trips.facts[name]
        jobs["latest"] = np.minimum(trips.facts["latest"], self._node.horizon - jobs["span"])
        return jobs
