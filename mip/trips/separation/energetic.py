"""Cuts on the drones' time: the intervals that the solution's trips overfill, or outlast."""

from collections.abc import Iterator

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.cuts import Cut, Ending, Energetic
from dlrp.mip.trips.core.presolve import ANY, Record
from dlrp.mip.trips.core.pricing.prices import INTERVAL
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import supply, work
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.separation.round import Round

_SHORTEST = 1e-4  # the share of the unit of time below which an interval's row is ill-scaled


def first_intervals(problem: Problem) -> list[Cut]:
    """Without these a root's first solutions would fly all trips with one drone."""
    ends = np.quantile(problem.network.return_by[problem.first_site :], [0, 0.25, 0.5, 0.75, 1])
    ends = np.unique(np.append(ends, ends[0] / 2)) + problem.network.turnaround.max()
    multi_trip = problem.bases["max_trips"].max() > 1
    return [Energetic(ANY, 0.0, end) for end in ends.tolist() if end > 0 and multi_trip]


def energetic_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """A few unlike intervals for each base, and for all of them together."""
    problem, tuned, bases = solution.problem, now.parameters, solution.trips.facts["base"]
    all_jobs = np.column_stack((solution.jobs, solution.weights))
    all_drones = np.column_stack((solution.drones["earliest"], solution.counts))
    used = [base for base in np.unique(bases).tolist() if problem.bases["max_trips"][base] > 1]
    for base in used + [ANY] * (len(used) > 1):
        jobs = all_jobs[(bases == base) | (base == ANY)]
        drones = all_drones[(solution.drones["base"] == base) | (base == ANY)]
        if jobs[:, 3].sum() < drones[drones[:, 0] >= problem.day_end, 1].sum() + now.violation / 2:
            continue  # each trip has a drone to itself
        begins = _spread(np.append(0.0, jobs[:, :2]), tuned.interval_ends)
        ends = _spread(np.append(jobs[:, :2] + jobs[:, 2:3], drones[:, 0]), tuned.interval_ends)
        found, taken = np.zeros((len(begins), 4)), list[Energetic]()
        shortest, interval = _SHORTEST * now.time_unit, np.zeros(1, INTERVAL)[0]
        _worst_intervals(jobs, drones, begins, ends, shortest, interval, found)
        violated = np.flatnonzero(found[:, 1] > now.violation / 2)
        for k in violated[np.argsort(-found[violated, 0])].tolist():
            (*_, end, parts), begin = found[k].tolist(), max(float(begins[k]), 0.0)
            if len(taken) == tuned.intervals_a_base:
                break
            if all(_overlap(begin, end, cut) <= tuned.interval_overlap for cut in taken):
                taken.append(Energetic(base, begin, end, int(parts)))
        yield from taken


def _overlap(begin: float, end: float, cut: Energetic) -> float:
    return (min(end, cut.end) - max(begin, cut.begin)) / (max(end, cut.end) - min(begin, cut.begin))


def _spread(times: Floats, most: int) -> Floats:
    times = np.unique(times)
    if len(times) <= most:
        return times
    return times[np.linspace(0, len(times) - 1, most).round().astype(int)]


@kernel(**ENTRY)
def _worst_intervals(
    jobs: Floats,
    drones: Floats,
    begins: Floats,
    ends: Floats,
    shortest: float,
    interval: Record,
    found: Floats,
) -> None:
    """For each beginning: the merit, violation, end and ``parts`` of its best cut."""
    for k in range(len(begins)):
        for end in ends:
            if end < begins[k] + shortest:
                continue
            interval.begin, interval.end, interval.parts = begins[k], end, 0
            plain = halves = thirds = quarters = 0.0
            for job in jobs:
                share = work(job[0], job[1], job[2], interval)
                plain += job[3] * share
                halves += job[3] * np.floor(2 * share)
                thirds += job[3] * np.floor(3 * share) / 2
                quarters += job[3] * np.floor(4 * share) / 3
            for parts, violation in enumerate((plain, halves, thirds, quarters)):
                interval.parts = parts
                for drone in drones:
                    violation -= drone[1] * supply(drone[0], interval)
                merit = violation * (end - begins[k]) ** 0.5  # a long one is harder to dodge
                if merit > found[k, 0]:
                    found[k, 0], found[k, 1], found[k, 2] = merit, violation, end
                    found[k, 3] = parts


def ending_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """Sites whose trips are still out when too few drones are."""
    needs = solution.visits.T * solution.weights
    return _outlasted(solution, now, needs, range(solution.problem.place_count))


def trip_limit_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """More late trips than the drones that are still out may fly."""
    limits = solution.problem.bases["max_trips"][solution.trips.facts["base"]]
    return _outlasted(solution, now, (solution.weights / limits)[None], [ANY])


def _outlasted(
    solution: Solution, now: Round, needs: Floats, sites: range | list[int]
) -> Iterator[Cut]:
    """``needs`` has, for each of the ``sites``, the drones that each trip keeps out."""
    bases, free = solution.trips.facts["base"], solution.jobs[:, 0] + solution.jobs[:, 2]
    found: dict[tuple[float, ...], Cut] = {}
    for base in np.unique(bases[solution.problem.retires[bases]]).tolist():
        mine, flown_by = bases == base, solution.drones["base"] == base
        retired = solution.drones["earliest"][flown_by]
        times = np.unique(np.concatenate(([0.0], free[mine], retired)))
        out = solution.counts[flown_by] @ (retired[:, None] >= times[1:])
        excess = needs[:, mine] @ (free[mine, None] >= times[1:]) - out
        # The worst interval for each site is the run of steps with the largest sum.
        area = np.column_stack((np.zeros(len(needs)), (excess * np.diff(times)).cumsum(axis=1)))
        gain = area - np.minimum.accumulate(area, axis=1)
        for k in np.flatnonzero(gain.max(axis=1) > now.violation / 2 * now.time_unit).tolist():
            last = int(gain[k].argmax())
            begin = float(times[last - 1 - int(area[k, :last][::-1].argmin())])
            cut = Ending(base, sites[k], begin, float(times[last]))
            rank = -round(gain[k, last], 6), base, begin, last  # the same for a trip's sites
            found.setdefault(rank, cut)
    return (found[key] for key in sorted(found))
