"""Good schedules of many trips. They give plans; only ``core.scheduling`` proves anything."""

import math

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.core.scheduling import NO_SCHEDULE, Jobs, Schedule, best_schedule
from dlrp.mip.trips.parameters import Parameters


def good_schedule(jobs: Jobs, any_will_do: bool, effort: int, parameters: Parameters) -> Schedule:
    """With few jobs the best, and with more the better of two searches."""
    count, best = len(jobs.table), NO_SCHEDULE
    if count > parameters.few_jobs and 0 < jobs.drones < count <= jobs.drones * jobs.max_trips:
        best = _annealed(jobs, any_will_do, effort, parameters)
        if best.duties and any_will_do:
            return best
    return best_schedule(jobs, parameters.scheduling_steps * effort, best)


def _annealed(jobs: Jobs, any_will_do: bool, effort: int, parameters: Parameters) -> Schedule:
    """By simulated annealing, from the jobs dealt out in the order of their deadlines."""
    count, drones = len(jobs.table), jobs.drones
    duties, sizes = np.zeros((drones, count + 1), np.int64), np.zeros(drones, np.int64)
    for rank, job in enumerate(np.argsort(jobs.table[:, 1:].sum(axis=1), kind="stable")):
        duties[rank % drones, rank // drones] = job
        sizes[rank % drones] += 1
    steps = min(parameters.annealing_moves * effort * count**2, parameters.most_annealing_moves)
    moves = np.random.default_rng(effort).random((steps, 5))
    heat = parameters.annealing_heat * (jobs.table[:, 2].mean() + jobs.turnaround)
    tuning = heat, parameters.annealing_cooling, parameters.lateness_weight
    best, best_sizes, results = duties.copy(), sizes.copy(), np.empty((drones, 2))
    time_s = _anneal(
        *jobs[:4], any_will_do, tuning, moves, duties, sizes, results, best, best_sizes
    )
    found = [row[:size].tolist() for row, size in zip(best, best_sizes, strict=True)]
    return Schedule(time_s, found if time_s < math.inf else [])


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
    tuning: tuple[float, float, float],
    moves: Floats,
    duties: Ints,
    sizes: Ints,
    results: Floats,
    best: Ints,
    best_sizes: Ints,
) -> float:
    """Move and swap jobs, a row of random numbers at a time."""
    (hottest, cooling, weight), drones, value, least = tuning, len(sizes), np.inf, np.inf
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
            heat = hottest * cooling ** (step / len(moves))
            if undoing or time_s + weight * late < value - heat * math.log(moves[step, 4] + 1e-300):
                value = time_s + weight * late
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
