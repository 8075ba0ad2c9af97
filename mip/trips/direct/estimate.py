"""Bounds from sums over the sites, which take no time at all."""

import math

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.problem import Problem


def least_flight(problem: Problem) -> float:
    """Seconds that every plan flies."""
    return max(_by_legs(problem), _by_loads(problem))


def least_drones(problem: Problem, flight: float) -> int:
    """Give every drone a last turnaround: then each trip has one, and they all fit in the day."""
    network = problem.network
    turnaround = float(network.turnaround.min())
    work = flight + float(network.service.sum()) + problem.least_trips * turnaround
    by_trips = problem.least_trips / max(int(problem.bases["max_trips"].max()), 1)
    return math.ceil(max(work / (problem.horizon + turnaround), by_trips, 1.0) - 1e-6)


def first_lines(problem: Problem, flight: float) -> Floats:
    """Bounding lines that follow from a number of seconds that every plan is known to fly."""
    network, first = problem.network, problem.first_site
    per_second, per_kg_second = (
        _least_ratio(table, network.seconds)
        for table in (network.cost + network.per_kwh * network.energy, network.energy_per_kg)
    )
    # However the trips are drawn, each load is carried between its site and some hospital.
    hauled = network.delivery @ problem.outward.min(axis=0) + network.pickup @ problem.homeward.min(
        axis=0
    )
    cost = (
        network.opening_cost.min() + per_second * flight + network.per_kwh * per_kg_second * hauled
    )
    busy, turnaround = flight + float(network.service.sum()), float(network.turnaround.min())
    lines = [
        (1.0, 0.0, network.drone_cost.min(), cost),
        (0.0, 1.0, 0.0, problem.earliest_return().min(axis=0)[first:].max()),
    ]
    if problem.time_measure == "total":
        # A trip takes a new drone or a turnaround.
        lines += [
            (0.0, 1.0, 0.0, busy),
            (0.0, 1.0, -turnaround, busy + problem.least_trips * turnaround),
        ]
    else:
        # The drones share the work, and tangents lie below that hyperbola.
        fleets = np.geomspace(1, problem.site_count, 12)
        lines += [(0.0, 1.0, -busy / drones**2, 2 * busy / drones) for drones in fleets]
    return np.array(lines) * (1 + 1e-9, 1 + 1e-9, 1, 1)


def _least_ratio(table: Floats, seconds: Floats) -> float:
    """The least that a second of flight adds to a table."""
    flown = (seconds > 0) & np.isfinite(seconds)
    return (
        float(np.divide(table, seconds, np.full(table.shape, np.inf), where=flown).min())
        if flown.any()
        else 0.0
    )


def _by_legs(problem: Problem) -> float:
    """Seconds of flight: half of each site's leg in and leg out, and half of the hospitals' legs.

    A site's two neighbours differ, unless both are its hospital.
    """
    seconds, first = problem.network.seconds.min(axis=0), problem.first_site
    either_way = np.minimum(seconds[first:], seconds[:, first:].T)
    np.fill_diagonal(either_way[:, first:], np.inf)
    base = either_way[:, :first].min(axis=1)
    nearest = np.partition(np.column_stack((either_way, base)), 1, axis=1)[:, :2]
    ends = np.sort(base)[: problem.least_trips]
    return min(
        float(nearest.sum()) / 2 + float(ends.sum()), problem.time_ceiling * problem.site_count
    )


def _by_loads(problem: Problem) -> float:
    """Seconds of flight: a trip is as long as its farthest site needs, and holds one payload."""
    network, first = problem.network, problem.first_site
    round_trips = (problem.outward + problem.homeward).min(axis=0)[first:]
    order = np.argsort(-round_trips)
    rings = round_trips[order] - np.append(round_trips[order][1:], 0.0)
    loads = np.maximum(
        network.delivery[first:][order].cumsum(), network.pickup[first:][order].cumsum()
    )
    return float((rings * np.maximum(np.ceil(loads / network.payload.max() - 1e-9), 1)).sum())
