"""Scheduling: which drone of a base flies which of its trips, and in what order.

Once its stops are fixed, a trip is a job with a window for its start and a length. A few jobs are
scheduled exactly, by dynamic programming over their subsets, and many by annealing.
"""

import math
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.master.columns import LATE
from dlrp.mip.trips.problem import Problem, Records

MOST_JOBS = 22
STEPS = 20_000_000
"""The work after which the dynamic program gives up, at an effort of 1."""


class Schedule(NamedTuple):
    """The best time found, infinite if none, and the jobs of each drone in order."""

    time_s: float
    duties: list[list[int]]
    optimal: bool


def schedule(
    problem: Problem,
    base: int,
    jobs: Records,
    drones: int,
    *,
    or_fewer: bool = False,
    effort: int = 1,
) -> Schedule:
    """Fly these jobs with this many drones, each of which has some, in the least time."""
    facts, count = problem.bases[base], len(jobs)
    drones = min(drones, count) if or_fewer else drones
    if not 0 < drones <= count <= drones * facts["max_trips"]:
        return Schedule(0.0 if drones == count == 0 else math.inf, [], True)
    table = np.column_stack((jobs["earliest"], jobs["latest"] + 100 * LATE, jobs["span"]))
    latest, turnaround = problem.time_measure == "latest", float(facts["turnaround"])
    rules = turnaround, int(facts["max_trips"]), latest
    best = Schedule(math.inf, [], False)
    if count > 12 and (drones > 1 or count > 16):
        best = _annealed(table, drones, rules, bool(facts["by_span"]), effort)
        # Where nothing waits, every feasible schedule with so many drones takes the same time.
        if best.duties and (facts["by_span"] or drones == count and not or_fewer):
            return best._replace(optimal=True)
    if count > MOST_JOBS:
        return best
    size = 1 << count
    returns, layers = np.full(size, np.inf), np.full((2, size), np.inf)
    last, taken = np.empty(size, np.int8), np.empty((drones, size), np.int32)
    time_s, used = _partition(
        table, *rules, drones, or_fewer, best.time_s, effort * STEPS, returns, last, layers, taken
    )
    if used <= 0:
        return best._replace(optimal=used == 0)
    duties, left = [], size - 1
    for drone in range(used - 1, -1, -1):
        duty, jobs_of = int(taken[drone, left]), []
        left ^= duty
        while duty:
            jobs_of.append(int(last[duty]))
            duty ^= 1 << jobs_of[-1]
        duties.append(jobs_of[::-1])
    return Schedule(time_s, duties, True)


def _annealed(
    table: Floats, drones: int, rules: tuple[float, int, bool], any_will_do: bool, effort: int
) -> Schedule:
    count = len(table)
    duties, sizes = np.zeros((drones, count + 1), np.int64), np.zeros(drones, np.int64)
    for rank, job in enumerate(np.argsort(table[:, 1] + table[:, 2], kind="stable")):
        duties[rank % drones, rank // drones] = job
        sizes[rank % drones] += 1
    moves = np.random.default_rng(effort).random((min(60 * effort * count**2, 2_000_000), 5))
    best, best_sizes = duties.copy(), sizes.copy()
    time_s = _anneal(
        table, *rules, any_will_do, moves, duties, sizes, np.empty((drones, 2)), best, best_sizes
    )
    found = [row[:size].tolist() for row, size in zip(best, best_sizes, strict=True)]
    return Schedule(time_s, found if time_s < math.inf else [], False)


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
    last: Ints,
    layers: Floats,
    taken: Ints,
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


@kernel(**INNER)
def _fly(jobs: Floats, turnaround: float, duty: Ints, size: int, result: Floats) -> None:
    """The return and the lateness of a drone."""
    clock, late = -turnaround, 0.0
    for job in duty[:size]:
        start = max(clock + turnaround, jobs[job, 0])
        late += max(start - jobs[job, 1], 0.0)
        clock = min(start, jobs[job, 1]) + jobs[job, 2]
    result[0], result[1] = clock, late


@kernel(**INNER)
def _move(
    duties: Ints, sizes: Ints, source: int, at: int, target: int, to: int, swap: bool
) -> None:
    job = duties[source, at]
    if swap:
        duties[source, at], duties[target, to] = duties[target, to], job
        return
    sizes[source] -= 1
    for position in range(at, sizes[source]):
        duties[source, position] = duties[source, position + 1]
    for position in range(sizes[target], to, -1):
        duties[target, position] = duties[target, position - 1]
    duties[target, to] = job
    sizes[target] += 1


@kernel(**ENTRY)
def _anneal(
    jobs: Floats,
    turnaround: float,
    max_trips: int,
    latest: bool,
    any_will_do: bool,
    moves: Floats,
    duties: Ints,
    sizes: Ints,
    results: Floats,
    best: Ints,
    best_sizes: Ints,
) -> float:
    """Move and swap jobs, a row of random numbers at a time."""
    drones, hottest, value, least = len(sizes), 0.0, np.inf, np.inf
    for job in range(len(jobs)):
        hottest += 0.3 * (jobs[job, 2] + turnaround) / len(jobs)
    for drone in range(drones):
        _fly(jobs, turnaround, duties[drone], sizes[drone], results[drone])
    for step in range(len(moves)):
        source, target = int(moves[step, 0] * drones), int(moves[step, 1] * drones)
        swap = (
            bool(step & 1)
            or source != target
            and (sizes[source] == 1 or sizes[target] == max_trips)
        )
        at = int(moves[step, 2] * sizes[source])
        to = int(moves[step, 3] * (sizes[target] + (not swap and source != target)))
        for undoing in range(2):
            _move(duties, sizes, source, at, target, to, swap)
            for drone in (source, target):
                _fly(jobs, turnaround, duties[drone], sizes[drone], results[drone])
            time_s = late = 0.0
            for drone in range(drones):
                time_s = max(time_s, results[drone, 0]) if latest else time_s + results[drone, 0]
                late += results[drone, 1]
            heat = hottest * 1e-3 ** (step / len(moves))
            if undoing or time_s + 4 * late < value - heat * math.log(moves[step, 4] + 1e-300):
                value = time_s + 4 * late
                break
            source, at, target, to = target, to, source, at
        if not late and time_s < least:
            least = time_s
            for drone in range(drones):
                best_sizes[drone] = sizes[drone]
                for position in range(sizes[drone]):
                    best[drone, position] = duties[drone, position]
            if any_will_do:
                break
    return least
