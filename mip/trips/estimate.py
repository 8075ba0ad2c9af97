"""Bounds that need no linear program, so that even the largest instance has one at once."""

import math

import numpy as np

from dlrp.instances.arrays import Floats
from dlrp.mip.trips.problem import Problem


def least_flight(problem: Problem) -> float:
    """Seconds that every plan flies."""
    return max(_by_legs(problem), _by_loads(problem))


def first_lines(problem: Problem, flight: float) -> Floats:
    """Lines (a, b, z), each saying that a × cost + b × time is at least z for every plan.

    ``flight`` is a number of seconds that every plan is already known to fly.
    """
    data, first = problem.data, problem.data.hospital_count
    busy = flight + float(data.service.sum())
    waiting = float((data.ready + data.service + problem.homeward.min(axis=0))[first:].max())

    # Give every drone a last turnaround: then each trip has one, and they all fit in the day.
    turnaround = float(data.turnaround.min())
    work = busy + problem.least_trips * turnaround
    day = float(data.return_by[first:].max()) + turnaround
    drones = max(work / day if day else 0.0, problem.least_trips / max(problem.max_trips, 1), 1.0)
    drones = math.ceil(drones - 1e-6)
    per_second = data.per_m * problem.instance.drone.speed_m_s + data.per_kwh * data.empty_kwh_s
    # However the trips are drawn, each load is carried between its site and some hospital.
    hauled = data.delivery @ problem.outward.min(axis=0)
    hauled += data.pickup @ problem.homeward.min(axis=0)
    fixed = float(data.opening_cost.min() + data.per_kwh * data.load_kwh_s * hauled)
    lines = [
        (1.0, 0.0, fixed + per_second * flight + drones * data.drone_cost),
        (0.0, 1.0, max(busy, waiting)),
    ]
    if turnaround:
        # A trip takes a new drone or a turnaround.
        weight = data.drone_cost / turnaround
        trips = problem.least_trips * data.drone_cost
        lines.append((1.0, weight, fixed + per_second * flight + trips + weight * busy))
    return np.array(lines) * (1, 1, 1 - 1e-9)


def _by_legs(problem: Problem) -> float:
    """Seconds of flight: half of each site's leg in and leg out, and half of the hospitals' legs.

    A site's two neighbours differ, unless both are its hospital.
    """
    seconds, first = problem.data.seconds, problem.data.hospital_count
    either_way = np.minimum(seconds[first:], seconds[:, first:].T)
    np.fill_diagonal(either_way[:, first:], np.inf)
    base = either_way[:, :first].min(axis=1)
    nearest = np.partition(np.column_stack((either_way, base)), 1, axis=1)[:, :2]
    ends = np.sort(base)[: problem.least_trips]
    return float(nearest.sum()) / 2 + float(ends.sum())


def _by_loads(problem: Problem) -> float:
    """Seconds of flight: a trip is as long as its farthest site needs, and holds one payload."""
    data, first = problem.data, problem.data.hospital_count
    round_trips = (problem.outward + problem.homeward).min(axis=0)[first:]
    order = np.argsort(-round_trips)
    rings = round_trips[order] - np.append(round_trips[order][1:], 0.0)
    loads = np.maximum(data.delivery[first:][order].cumsum(), data.pickup[first:][order].cumsum())
    return float((rings * np.maximum(np.ceil(loads / data.payload - 1e-9), 1)).sum())
