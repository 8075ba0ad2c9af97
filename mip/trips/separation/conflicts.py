"""Conflict cuts: the few jobs to blame for a failed schedule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from dlrp.instances.network import Ints
from dlrp.instances.runtime.records import Records
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.cuts import JOB, Conflict
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.scheduling import MOST_JOBS


class Conflicts:
    """Among trips that a ``fleet`` of drones by base is to fly within a time."""

    def __init__(self, problem: Problem, node: Node, fleet: Ints, until: float, steps: int) -> None:
        self._steps, fleet = steps, np.outer([0, 1], fleet)
        self._node = replace(node, fleet=fleet, cell=node.cell._replace(until=until))
        self._holds = lru_cache(None)(lambda cut: cut.holds(problem, self._node))

    def find(self, trips: Columns, sizes: Sequence[int]) -> Ints | None:
        """Some of these trips that are a conflict, of which none can be spared."""
        jobs = self._jobs(trips)
        for run in (run for run in self._runs(jobs, sizes) if self._is_conflict(jobs[run])):
            for job in run.tolist():
                run = rest if self._is_conflict(jobs[rest := run[run != job]]) else run
            return run
        return None

    def cut(self, trips: Columns) -> Conflict:
        """That of a conflict, less the limits on its jobs that it can do without."""
        jobs = self._jobs(trips)
        for job, field in product(range(len(jobs)), ("earliest", "latest")):
            (eased := jobs.copy())[field][job] = self._node.horizon * (field == "latest")
            jobs = eased if self._is_conflict(eased) else jobs
        return Conflict(tuple(jobs.tolist()), self._steps)

    def _is_conflict(self, jobs: Records) -> bool:
        return len(jobs) > 0 and self._holds(Conflict(tuple(jobs.tolist()), self._steps))

    def _runs(self, jobs: Records, sizes: Sequence[int]) -> Iterator[Ints]:
        """Small sets are quick to schedule, and a conflict tends to lie close in time."""
        urgency = np.argsort(jobs["latest"] + jobs["span"], kind="stable")
        groups = [urgency[jobs["base"][urgency] == base] for base in np.unique(jobs["base"])]
        for size in (*sizes, MOST_JOBS):
            if len(last := np.concatenate([group[-size:] for group in groups])) <= MOST_JOBS:
                yield last
            for group in groups:
                yield from (group[k : k + size] for k in range(0, max(len(group) - size, 0) + 1, 2))

    def _jobs(self, trips: Columns) -> Records:
        jobs = np.zeros(trips.size, JOB)
        for name in ("base", "earliest", "span"):
            jobs[name] = trips.facts[name]
        jobs["latest"] = np.minimum(trips.facts["latest"], self._node.horizon - jobs["span"])
        jobs["site"] = trips.stops[:, 0]
        return jobs
