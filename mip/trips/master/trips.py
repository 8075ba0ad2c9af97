"""Making, comparing and counting tables of trips."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints, to_numbers
from dlrp.instances.results.front import Point
from dlrp.mip.trips.core.columns import SITE_KEYS, TRIPS, Columns, Stops, blank, flyable
from dlrp.mip.trips.core.pricing.prices import Allowed
from dlrp.mip.trips.core.problem import Problem


def trips_of(problem: Problem, trips: Sequence[tuple[int, Sequence[int]]]) -> Columns:
    """The columns of these (base, sites), less those that break a rule."""
    longest = max((len(sites) for _, sites in trips), default=0)
    columns = blank(TRIPS, np.array([base for base, _ in trips], int), longest)
    for row, (_, sites) in enumerate(trips):
        columns.stops[row, : len(sites)] = sites
    return flyable(problem, columns)


def trips_alone(problem: Problem, serves: Flags, count: int) -> Columns:
    """A trip to each site from so many of the nearest bases that serve it."""
    nearest = np.where(serves, problem.outward + problem.homeward, np.inf).argsort(axis=0)[:count]
    ranks, sites = np.nonzero(np.take_along_axis(serves, nearest, axis=0))
    trips = blank(TRIPS, nearest[ranks, sites], 1)
    trips.stops[:, 0] = sites
    return flyable(problem, trips)


def shortened(problem: Problem, trips: Columns, dropped: Flags) -> Columns:
    """These trips without some sites, less those that are then empty or break a rule."""
    stops = trips.stops * ~dropped[trips.stops]
    stops = np.take_along_axis(stops, np.argsort(stops == 0, axis=1, kind="stable"), axis=1)
    trips = blank(TRIPS, trips.facts["base"])._replace(stops=stops)
    return flyable(problem, trips.take(stops[:, 0] > 0))


def trips_of_points(problem: Problem, points: Sequence[Point]) -> Columns:
    """The columns of the trips that these points' plans fly."""
    types, plans = problem.network.type_count, (point.plan for point in points if point.plan)
    duties = (duty for plan in plans for duty in to_numbers(problem.instance, plan))
    ranks = {site: (call[0], k) for call in problem.calls for k, site in enumerate(call)}

    def with_sorted_orders(trip: Sequence[int]) -> tuple[int, ...]:
        calls = groupby(trip, lambda site: ranks.get(site, [site])[0])
        return tuple(
            site for _, call in calls for site in sorted(call, key=lambda i: ranks.get(i, ()))
        )

    flown = ((d.hospital * types + d.drone_type, trip) for d in duties for trip in d.trips)
    trips = ((base, with_sorted_orders(trip)) for base, trip in flown)
    return trips_of(problem, list(dict.fromkeys(trips)))


def at_first_departure(columns: Columns) -> Columns:
    """The same columns, whose trips leave as soon as they can, and at no other time."""
    facts, flown = columns.facts.copy(), columns.facts["kind"] == TRIPS
    facts["span"] += np.where(flown, facts["earliest"] - facts["opens"], 0)
    facts["earliest"][flown] = facts["latest"][flown] = facts["opens"][flown]
    return Columns(columns.stops, facts)


def first(columns: Columns, count: int) -> Columns:
    return Columns(columns.stops[:count], columns.facts[:count])


def set_keys(columns: Columns) -> NDArray[np.uint64]:
    """A hash of each column's base and sites, whatever their order."""
    return SITE_KEYS[columns.stops].sum(axis=1) + columns.facts["base"].astype(np.uint64)


def keys(columns: Columns) -> NDArray[np.uint64]:
    """A hash of each column's base, sites, cost and time."""
    facts = columns.facts
    value = facts["cost"] + facts["earliest"] + facts["kind"] + facts["wait"]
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
