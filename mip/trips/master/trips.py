"""Making, comparing and counting tables of trips."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints, to_numbers
from dlrp.instances.results.front import Point
from dlrp.mip.trips.core.columns import DRONES, SITE_KEYS, TRIPS, Columns, Stops, blank, measured
from dlrp.mip.trips.core.pricing.prices import Allowed
from dlrp.mip.trips.core.problem import Problem


def trips_of(problem: Problem, trips: Sequence[tuple[int, Sequence[int]]]) -> Columns:
    """The columns of these (base, sites), less those that break a rule."""
    longest = max((len(sites) for _, sites in trips), default=0)
    columns = blank(TRIPS, np.array([base for base, _ in trips], int), longest)
    for row, (_, sites) in enumerate(trips):
        columns.stops[row, : len(sites)] = sites
    columns = measured(problem, columns)
    return columns.take(np.isfinite(columns.facts["cost"]))


def trips_of_points(problem: Problem, points: Sequence[Point]) -> Columns:
    """The columns of the trips that these points' plans fly."""
    types, plans = problem.network.type_count, (point.plan for point in points if point.plan)
    duties = (duty for plan in plans for duty in to_numbers(problem.instance, plan))
    trips = ((d.hospital * types + d.drone_type, tuple(trip)) for d in duties for trip in d.trips)
    return trips_of(problem, list(dict.fromkeys(trips)))


def first(columns: Columns, count: int) -> Columns:
    return Columns(columns.stops[:count], columns.facts[:count])


def set_keys(columns: Columns) -> NDArray[np.uint64]:
    """A hash of each column's base and sites, whatever their order."""
    return SITE_KEYS[columns.stops].sum(axis=1) + columns.facts["base"].astype(np.uint64)


def keys(columns: Columns) -> NDArray[np.uint64]:
    """A hash of each column's base, sites and cost, or a drone's retirement."""
    facts = columns.facts
    retirement = facts["earliest"] * (facts["kind"] == DRONES)
    value = facts["cost"] + retirement + facts["kind"] + facts["wait"]
    return set_keys(columns) + value.astype(np.float32).view(np.uint32) * SITE_KEYS[1]


def distinct(columns: Columns) -> Columns:
    return columns.take(np.sort(np.unique(keys(columns), return_index=True)[1]))


def repeat_a_site(trips: Columns) -> Flags:
    ordered = np.sort(trips.stops, axis=1)
    return ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1)


def are_allowed(problem: Problem, allowed: Allowed, columns: Columns) -> Flags:
    """Which columns use no site or leg but these."""
    bases, stops = columns.facts["base"] * (columns.facts["kind"] == TRIPS), columns.stops
    places = np.where(stops > 0, stops, problem.bases["hospital"][bases, None])
    origins = np.roll(places, 1, axis=1)
    legs = allowed.legs[origins, places] | (origins == places)
    return (legs & (allowed.serves[bases[:, None], stops] | (stops == 0))).all(axis=1)


def tally(
    rows: Ints | Stops, columns: Ints | Stops, weights: Floats, shape: tuple[int, int]
) -> Floats:
    """A table to which each trip adds its weight, in each of its cells."""
    cells = rows.astype(np.int64) * shape[1] + columns
    each = weights.repeat(cells.size // max(len(weights), 1))
    return np.asarray(np.bincount(cells.ravel(), each, shape[0] * shape[1]), float).reshape(shape)
