"""Walks that leave from any hospital, land at any, and keep nothing but the payload.

Every trip of every base is such a walk, so one table of the best walks bounds them all.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.columns import Stops
from dlrp.mip.trips.pricing.prices import Prices
from dlrp.mip.trips.problem import Problem

HOME = -1
MOST_UNITS = 100


class Walks(NamedTuple):
    """By units of room and first site, the two best walks home that go on to different sites."""

    value: Floats
    successor: Stops


def load_units(problem: Problem, whole: float = MOST_UNITS) -> tuple[Ints, int]:
    """The sites' loads, rounded down to units of which a payload has ``whole``, and a trip's room.

    A site too light for a unit takes one all the same, and the room grows to make up for that.
    """
    network = problem.network
    loads = max(network.delivery, network.pickup, key=np.sum)[problem.first_site :]
    units = (loads * (whole / network.payload.max())).astype(np.int64)
    return np.maximum(units, 1), int(whole + 1e-6) + min(int((units == 0).sum()), problem.max_stops)


def best_walks(
    units: Ints, room: int, homeward: Floats, sites: Stops, legs: Floats, prices: Floats
) -> Walks:
    """A walk pays for its ``legs``, which go from each site to its ``sites``, and earns prices."""
    shape = room + 1, len(units), 2
    walks = Walks(np.full(shape, np.inf), np.full(shape, HOME, np.int16))
    _extend(walks, units, homeward, sites, legs, prices)
    return walks


def screened_legs(
    problem: Problem, prices: Prices, serves: Flags, legs: Flags, margins: Floats
) -> Flags:
    """Those ``legs`` between sites that a trip below its base's margin may fly.

    Each leg and visit is priced as for the base that pays least. The prices left out, of the load's
    energy, rank-1 cuts and drone time, are never negative.
    """
    network, first, bases = problem.network, problem.first_site, problem.bases
    homes, types = bases["hospital"], bases["drone_type"]
    per_second, flyable = prices.time_weight * bases["by_span"].min(), network.seconds < np.inf
    with np.errstate(invalid="ignore"):
        values = prices.cost_weight * (network.cost + network.per_kwh * network.energy)
        values += per_second * network.seconds + prices.per_leg
    values[~(flyable & legs)] = np.inf
    visits = np.where(serves, prices.per_visit + per_second * network.service, np.inf)[:, first:]
    rewards = -np.minimum(visits.min(axis=0), 1e30)
    # The sites at a trip's ends pay their own base's price: half of the excess at each end.
    excess = (visits + rewards) / 2
    per_trip = prices.per_trip + per_second * bases["turnaround"] - margins
    outward = (values[types, homes, first:] + excess + per_trip[:, None]).min(axis=0)
    homeward = (values[types, first:, homes] + excess).min(axis=0)
    between = values[:, first:, first:].min(axis=0)
    stops = problem.site_count / problem.least_trips
    units, room = load_units(problem, min(10 * stops, MOST_UNITS) // 1 + 0.01)
    sites = np.tile(np.arange(len(units), dtype=np.int16), (len(units), 1))
    before, after = (
        best_walks(units, room, ends, sites, table, rewards).value[:, :, 0].T.copy()
        for ends, table in ((outward, between.T.copy()), (homeward, between))
    )
    kept = np.zeros(between.shape, bool)
    _join(before, between, after, 1e-9 * float(np.abs(rewards[rewards > -1e30]).sum()), kept)
    return kept


@kernel(**ENTRY)
def _join(before: Floats, legs: Floats, after: Floats, rounding: float, kept: Flags) -> None:
    """Keep a leg if the walks to it and from it can share the room and have a negative sum."""
    last = before.shape[1] - 1
    for tail in range(len(legs)):
        for head in range(len(legs)):
            limit = rounding - legs[tail, head]
            if before[tail, last] + after[head, last] <= limit:
                for room in range(last + 1):
                    kept[tail, head] |= before[tail, room] + after[head, last - room] <= limit


@kernel(**ENTRY)
def _extend(
    walks: Walks, units: Ints, homeward: Floats, sites: Stops, legs: Floats, prices: Floats
) -> None:
    value, successor = walks
    for room in range(len(value)):
        for site in range(len(units)):
            left = room - units[site]
            if left < 0:
                continue
            best, second, first_choice, second_choice = homeward[site], np.inf, HOME, HOME
            for rank in range(sites.shape[1]):
                following = sites[site, rank]
                total = legs[site, rank] + value[left, following, 0]
                if total < second:
                    if successor[left, following, 0] == site:
                        total = legs[site, rank] + value[left, following, 1]
                    if total < best:
                        second, second_choice = best, first_choice
                        best, first_choice = total, following
                    elif total < second:
                        second, second_choice = total, following
            value[room, site, 0], value[room, site, 1] = best - prices[site], second - prices[site]
            successor[room, site, 0], successor[room, site, 1] = first_choice, second_choice
