"""Good schedules of many trips. They give plans; only ``core.scheduling`` proves anything."""

import math

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.core.scheduling import NO_SCHEDULE, Jobs, Schedule, best_schedule
from dlrp.mip.trips.parameters import Parameters

Moves = tuple[Ints, Floats]
"""The two positions of each, and by how much it may make the schedule worse."""

_END = -1  # of a drone's jobs, in a schedule that is one sequence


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
    urgent = np.argsort(jobs.table[:, 1:].sum(axis=1), kind="stable")
    order = np.concatenate([np.append(urgent[drone::drones], _END) for drone in range(drones)])
    steps = min(parameters.annealing_moves * effort * count**2, parameters.most_annealing_moves)
    random, heat = np.random.default_rng(effort), jobs.table[:, 2].mean() + jobs.turnaround
    heats = parameters.annealing_heat * heat * np.geomspace(1, parameters.annealing_cooling, steps)
    moves = random.integers(len(order) - 1, size=(steps, 2)), random.exponential(heats)
    weight, best = parameters.lateness_weight, order.copy()
    time_s = _anneal(jobs, any_will_do, weight, moves, order, best)
    duties = [duty[:-1].tolist() for duty in np.split(best, np.flatnonzero(best == _END)[:-1] + 1)]
    return Schedule(time_s, duties if time_s < math.inf else [])


@kernel(**INNER)
def _fly(jobs: Jobs, order: Ints) -> tuple[float, float]:
    """The time and the lateness of a schedule."""
    time_s, late, clock, trips = 0.0, 0.0, -jobs.turnaround, 0
    for job in order:
        if job != _END:
            start, latest = max(clock + jobs.turnaround, jobs.table[job, 0]), jobs.table[job, 1]
            late, trips = late + max(start - latest, 0.0), trips + 1
            clock = min(start, latest) + jobs.table[job, 2]
        elif 0 < trips <= jobs.max_trips:
            time_s = max(time_s, clock) if jobs.by_latest else time_s + clock
            clock, trips = -jobs.turnaround, 0
        else:
            return np.inf, np.inf
    return time_s, late


@kernel(**INNER)
def _move(order: Ints, at: int, to: int, swaps: bool) -> None:
    """Swap two entries, or move the first to the place of the second."""
    stride = to - at if swaps else np.sign(to - at)
    for k in range(at, to, stride or 1):
        order[k], order[k + stride] = order[k + stride], order[k]


@kernel(**ENTRY)
def _anneal(
    jobs: Jobs, any_will_do: bool, weight: float, moves: Moves, order: Ints, best: Ints
) -> float:
    (ends, allowances), value, least = moves, np.inf, np.inf
    for step in range(len(ends)):
        _move(order, ends[step, 0], ends[step, 1], step % 2 == 1)
        time_s, late = _fly(jobs, order)
        if time_s + weight * late >= value + allowances[step]:
            _move(order, ends[step, 1], ends[step, 0], step % 2 == 1)
            continue
        value = time_s + weight * late
        if not late and time_s < least:
            least = time_s
            for k in range(len(order)):
                best[k] = order[k]
            if any_will_do:
                break
    return least
