"""Cuts on the drones' time: the intervals that the solution's trips overfill, or outlast."""

from collections.abc import Iterator

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.records import Record
from dlrp.mip.trips.core.cuts import Cut, Ending, Energetic, Overlap
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing.prices import INTERVAL
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import supply, work
from dlrp.mip.trips.core.tolerances import HAIR, NOISE, TRIP_LATE
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.separation.round import Round

_SHORTEST = 1e-4  # the share of the unit of time below which an interval's row is ill-scaled

Grid = tuple[Floats, Floats, float]  # beginnings, ends, and the shortest interval


def first_intervals(problem: Problem) -> list[Cut]:
    """Without these a root's first solutions would fly all trips with one drone."""
    ends = np.quantile(problem.network.return_by[problem.first_site :], [0, 0.25, 0.5, 0.75, 1])
    ends = np.unique(np.append(ends, ends[0] / 2)) + problem.network.turnaround.max()
    multi_trip = problem.bases["max_trips"].max() > 1 and not problem.fixes_departures
    return [Energetic(ANY, 0.0, end) for end in ends.tolist() if end > 0 and multi_trip]


def energetic_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """A few intervals for each base, and for all of them together."""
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
        found, interval = np.zeros((len(begins), 4)), np.zeros(1, INTERVAL)[0]
        _worst_intervals(jobs, drones, (begins, ends, _SHORTEST * now.time_unit), interval, found)
        violated = np.flatnonzero(found[:, 1] > now.violation / 2)
        for k in violated[np.argsort(-found[violated, 0])][: tuned.intervals_a_base].tolist():
            yield Energetic(base, max(float(begins[k]), 0.0), float(found[k, 2]), int(found[k, 3]))


def overlap_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """The crowded moments just before a trip frees its drone, at which the next may then leave."""
    bases, found = solution.trips.facts["base"], list[tuple[float, Cut]]()
    for base in np.unique(bases).tolist():
        starts, _, lengths = solution.jobs[bases == base].T
        ends, mine = starts + lengths, solution.drones["base"] == base
        moments = np.unique(ends)[:, None] * (1 - 2 * NOISE) - 2 * TRIP_LATE
        excess = ((starts < moments) & (moments < ends)) @ solution.weights[bases == base]
        excess -= (solution.drones["earliest"][mine] > moments) @ solution.counts[mine]
        # Unless some trip has left since the last moment, this one is less crowded.
        peaks = np.diff((starts < moments).sum(axis=1), prepend=0) > 0
        for k in np.flatnonzero(peaks & (excess > now.violation)).tolist():
            found.append((excess[k], Overlap(base, float(moments[k, 0]))))
    return (cut for _, cut in sorted(found, key=lambda entry: -entry[0]))


def ending_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """The worst site at each moment. Labelling cannot price these cuts, so they need a pool."""
    problem, trips, drones = solution.problem, solution.trips.facts, solution.drones
    found = list[tuple[float, Cut]]()
    for base in np.unique(trips["base"][problem.retires[trips["base"]] & now.has_pool]).tolist():
        mine, own, limits = trips["base"] == base, drones["base"] == base, problem.bases[base]
        back = (trips["earliest"] + trips["span"])[mine]
        moments = np.unique(back)[:, None]
        out = drones["earliest"][own] > moments + limits["turnaround"] - HAIR
        needs = solution.visits[mine]
        needs[:, 0] = 1 / limits["max_trips"]  # which is no site, and so stands for any
        excess = ((back >= moments) * solution.weights[mine]) @ needs
        excess -= (out @ solution.counts[own])[:, None]
        for k in np.flatnonzero(excess.max(axis=1) > now.violation).tolist():
            site = int(excess[k].argmax())
            found.append((excess[k, site], Ending(base, float(moments[k, 0]), site or ANY)))
    return (cut for _, cut in sorted(found, key=lambda entry: -entry[0]))


def _spread(times: Floats, most: int) -> Floats:
    times = np.unique(times)
    if len(times) <= most:
        return times
    return times[np.linspace(0, len(times) - 1, most).round().astype(int)]


@kernel(**ENTRY)
def _worst_intervals(
    jobs: Floats, drones: Floats, grid: Grid, interval: Record, found: Floats
) -> None:
    """For each beginning: the merit, violation, end and ``parts`` of its best cut."""
    begins, ends, shortest = grid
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
