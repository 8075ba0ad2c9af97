"""Bounds that need no linear program, so that even the largest instance has one."""

import math

import numpy as np

from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.presolve import least_rate
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import HAIR, ROUNDING


def bound_directly(problem: Problem, root: Node) -> None:
    """Give the root the lines that follow from the seconds which every plan flies."""
    network, flight = problem.network, max(_by_legs(problem), _by_loads(problem))
    busy, turnaround = flight + float(network.service.sum()), float(network.turnaround.min())
    # Give every drone a last turnaround: then each trip has one, and they all fit in the day.
    work = busy + problem.least_trips * turnaround
    by_trips = problem.least_trips / max(int(problem.bases["max_trips"].max()), 1)
    fewest = math.ceil(max(work / (problem.horizon + turnaround), by_trips, 1.0) - HAIR)
    most = min(root.cell.most, int(network.max_drones.sum()), int(network.available.sum()))
    # However the trips are drawn, each load is carried between its site and some hospital.
    hauled = network.delivery @ problem.outward.min(0) + network.pickup @ problem.homeward.min(0)
    cost = network.per_kwh * least_rate(network.energy_per_kg, network).min() * hauled
    cost += problem.cost.floor + network.opening_cost.min() + problem.cost_a_second.min() * flight
    lines = [(1.0, 0.0, network.drone_cost.min(), cost)]
    if problem.timing:
        lines += [(0.0, 1.0, 0.0, problem.earliest_return.min(axis=0)[problem.first_site :].max())]
    if problem.timing == "total":  # a trip takes a new drone or a turnaround
        lines += [(0.0, 1.0, 0.0, busy), (0.0, 1.0, -turnaround, work)]
    elif problem.timing:  # the drones share the work, and tangents lie below that hyperbola
        fleets = np.geomspace(1, problem.site_count, 12)
        lines += [(0.0, 1.0, -busy / drones**2, 2 * busy / drones) for drones in fleets]
    root.lines = np.vstack((root.lines, lines - np.abs(lines) * (0, 0, ROUNDING, ROUNDING)))
    root.cell = root.cell._replace(fewest=max(fewest, root.cell.fewest), most=most)


def _by_legs(problem: Problem) -> float:
    """Half of each site's leg in and leg out, and half of the hospitals' legs.

    A site's two neighbours differ, unless both are its hospital.
    """
    seconds, first = problem.network.seconds.min(axis=0), problem.first_site
    either_way = np.minimum(seconds[first:], seconds[:, first:].T)
    np.fill_diagonal(either_way[:, first:], np.inf)
    base = either_way[:, :first].min(axis=1)
    either_way.partition(1, axis=1)
    nearest = np.sort(np.column_stack((either_way[:, :2], base)))[:, :2]
    flight = nearest.sum() / 2 + np.sort(base)[: problem.least_trips].sum()
    return min(float(flight), problem.day_end * problem.site_count**2)


def _by_loads(problem: Problem) -> float:
    """A trip is as long as its farthest site needs, and holds one payload."""
    network, first = problem.network, problem.first_site
    round_trips = (problem.outward + problem.homeward).min(axis=0)[first:]
    order = np.argsort(-round_trips)
    rings = -np.diff(round_trips[order], append=0.0)
    loads = np.maximum(*(kg[first:][order].cumsum() for kg in (network.delivery, network.pickup)))
    return float(rings @ np.maximum(np.ceil(loads / network.payload.max() - ROUNDING), 1))
