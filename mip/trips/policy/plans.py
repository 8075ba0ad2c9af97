"""From the master's solution to plans."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints, NumberedDuty, to_plan
from dlrp.mip.trips.core.columns import FACTS, Columns
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.scheduling import Jobs, Schedule
from dlrp.mip.trips.core.tolerances import HAIR
from dlrp.mip.trips.master.solution import WHOLE, Solution
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.scheduling import good_schedule

_NEARLY = 50 * WHOLE  # many small errors add up in a trip's weight, or a base's drones


class Rounded(NamedTuple):
    """Trips that visit each site once, with a number of drones for each base."""

    trips: Columns
    drones: Ints
    is_whole: bool  # they are the master's solution, and not just near it


def rounded(solution: Solution, partly: bool = False) -> Rounded | None:
    """The heaviest trips of the solution that share no site, if they leave none out.

    With ``partly``, its whole trips instead, if it has any.
    """
    problem, trips = solution.problem, solution.trips
    starts = trips.facts[["base", "opens"]].tolist()
    merged: dict[tuple[tuple[int, float], tuple[int, ...]], tuple[int, float]] = {}
    for row, weight in enumerate(solution.weights.tolist()):
        key = starts[row], trips.sites(row)
        merged[key] = row, weight + merged.get(key, (0, 0.0))[1]
    chosen, seen, is_whole = [], set[int](), True
    for (_, sites), (row, weight) in sorted(merged.items(), key=lambda entry: -entry[1][1]):
        whole = weight > 1 - _NEARLY
        if seen.isdisjoint(sites) and len(set(sites)) == len(sites) and (whole or not partly):
            seen.update(sites)
            chosen.append(row)
        is_whole &= whole or weight < _NEARLY or partly
    if not (seen if partly else seen.issuperset(np.flatnonzero(problem.required).tolist())):
        return None
    trips = trips.take(np.array(chosen, int))
    trips.facts["latest"] += 100 * HAIR * problem.fixes_departures  # overlap cuts allow a little
    flown = np.bincount(trips.facts["base"], minlength=len(problem.bases))
    used = np.bincount(solution.drones["base"], solution.counts, len(flown))
    drones = np.ceil(used - 2 * _NEARLY).astype(int)
    return Rounded(trips, np.clip(drones, flown > 0, None if partly else flown), is_whole)


class Scheduler:
    """Schedules sets of trips, remembers the results, and offers the plans to the region."""

    def __init__(self, region: Region, parameters: Parameters) -> None:
        self._region, self._problem, self._parameters = region, region.problem, parameters
        self._schedule = lru_cache(parameters.kept_schedules)(self._solve)
        orders_matter = region.problem.waits or region.problem.counts_waiting
        self._any_will_do = not (orders_matter or region.problem.timing == "latest")

    def _solve(self, base: int, facts: bytes, drones: int, or_fewer: bool, effort: int) -> Schedule:
        jobs = Jobs.of(self._problem, base, np.frombuffer(facts, FACTS), drones, or_fewer)
        return good_schedule(jobs, self._any_will_do, effort, self._parameters)

    def offer(self, solution: Rounded, effort: int) -> None:
        """Trips that improve the front often do so again with a drone more, or one fewer."""
        trips, region = solution.trips, self._region
        flown = np.bincount(trips.facts["base"], minlength=len(solution.drones))
        most = np.minimum(flown, self._problem.bases["max_drones"])
        fleets, tried = [solution.drones], set[bytes]()
        while fleets:
            fleet, before = fleets.pop(), region.found
            if fleet.tobytes() not in tried:
                self._offer(trips, fleet, effort, or_fewer=False)
            tried.add(fleet.tobytes())
            if region.found is not before:
                steps = np.eye(len(fleet), dtype=fleet.dtype)
                fleets += [*(fleet + steps[fleet < most]), *(fleet - steps[fleet > 1])]
        if solution.is_whole and not self._any_will_do:
            # Where drones wait, fewer of them can be both cheaper and done sooner.
            self._offer(trips, solution.drones, effort, or_fewer=True)

    def duties(
        self, trips: Columns, drones: Ints, effort: int, or_fewer: bool
    ) -> list[Ints] | None:
        """Each drone's trips in order, if all can be scheduled."""
        duties, facts = [], trips.facts
        for base in np.unique(facts["base"]).tolist():
            rows = np.flatnonzero(facts["base"] == base)
            rows = rows[facts["span"][rows].argsort()]
            found = self._schedule(base, facts[rows].tobytes(), int(drones[base]), or_fewer, effort)
            if found.time_s == math.inf:
                return None
            duties += [rows[duty] for duty in found.duties]
        return duties

    def _offer(self, trips: Columns, drones: Ints, effort: int, or_fewer: bool) -> None:
        if (duties := self.duties(trips, drones, effort, or_fewer)) is not None:
            bases = (self._problem.hospital_and_type(trips.facts["base"][d[0]]) for d in duties)
            pairs = zip(bases, duties, strict=True)
            flown = (NumberedDuty(h, [*map(trips.sites, duty)], k) for (h, k), duty in pairs)
            self._region.offer([to_plan(self._problem.instance, flown)])
