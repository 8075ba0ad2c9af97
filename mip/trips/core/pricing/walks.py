"""Walks that leave from any hospital, land at any, and keep nothing but the payload.

Every trip of every base is such a walk, so one table of the best walks bounds them all.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.columns import Stops
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import HAIR, NOISE, ROUNDING

HOME = -1


class Walks(NamedTuple):
    """By units of room and first site, the two best walks home that go on to different sites."""

    value: Floats
    successor: Stops


def load_units(problem: Problem, whole: float) -> tuple[Ints, int]:
    """The sites' loads, rounded down to units of which a payload has ``whole``, and a trip's room.

    A site too light for a unit takes one all the same, and the room grows to make up for that.
    """
    network = problem.network
    loads = max(network.delivery, network.pickup, key=np.sum)[problem.first_site :]
    units = (loads * (whole / network.payload.max())).astype(np.int64)
    return np.maximum(units, 1), int(whole + HAIR) + min(int((units == 0).sum()), problem.max_stops)


def best_walks(
    units: Ints, room: int, homeward: Floats, sites: Stops, legs: Floats, prices: Floats
) -> Walks:
    """A walk pays for its ``legs``, which go from each site to its ``sites``, and earns prices."""
    shape = room + 1, len(units), 2
    walks = Walks(np.full(shape, np.inf), np.full(shape, HOME, np.int16))
    _extend(walks, units, homeward, sites, legs, prices)
    return walks


class FlightWalks:
    """A Lagrangian bound on the seconds of flight, with a price in place of "visited once".

    No two trips share their first site, so a plan flies at least the sum of the prices plus the
    best walk from each of some sites. The sites are numbered from 0.
    """

    def __init__(self, problem: Problem, whole: int) -> None:
        first = problem.first_site
        seconds = np.minimum(problem.network.seconds.min(axis=0), problem.horizon)
        self.outward = seconds[:first, first:].min(axis=0)
        self.homeward = seconds[first:, :first].min(axis=1)
        (self.units, self.room), self._least_trips = load_units(problem, whole), problem.least_trips
        apart = seconds[first:, first:] + np.diag(np.full(problem.site_count, np.inf))
        self.sites = np.argsort(apart, axis=1)[:, :-1].astype(np.int16)  # the nearest first
        self.legs = np.take_along_axis(apart, self.sites, axis=1)

    def relax(self, prices: Floats, nearest: int | None = None) -> tuple[float, Walks, Ints]:
        """The bound, the walks and their first sites. With only the ``nearest``, it is no bound."""
        sites, legs = (np.ascontiguousarray(t[:, :nearest]) for t in (self.sites, self.legs))
        walks = best_walks(self.units, self.room, self.homeward, sites, legs, prices)
        reduced = self.outward + walks.value[-1, :, 0]
        firsts = np.argsort(reduced)[: max(int((reduced < 0).sum()), self._least_trips)]
        firsts = firsts[np.isfinite(reduced[firsts])]
        bound = prices.sum() + reduced[firsts].sum() - 10 * NOISE * np.abs(prices).sum()
        return float(bound), walks, firsts


def screened_legs(
    problem: Problem, tariff: Tariff, allowed: Allowed, margins: Floats, whole: float
) -> Flags:
    """Those allowed legs between sites that a trip below its base's margin may fly.

    Each leg and visit is priced as for the base that pays least. The prices left out, of the load's
    energy, rank-1 cuts and drone time, are never negative.
    """
    network, first, bases = problem.network, problem.first_site, problem.bases
    homes, types = bases["hospital"], bases["drone_type"]
    _, per_cost, _, per_second, *_ = tariff.rates.min(axis=0)
    with np.errstate(invalid="ignore"):
        values = per_cost * (network.cost + network.per_kwh * network.energy)
        values += per_second * network.seconds + tariff.per_leg.min(axis=0)
    values[~((network.seconds < np.inf) & allowed.legs)] = np.inf
    visits = tariff.per_visit + per_second * network.service
    visits = np.where(allowed.serves, visits, np.inf)[:, first:]
    rewards = -np.minimum(visits.min(axis=0), 1e30)
    # The sites at a trip's ends pay their own base's price: half of the excess at each end.
    excess = (visits + rewards) / 2
    per_trip = tariff.rates[:, 0] + per_second * bases["turnaround"] - margins
    outward = (values[types, homes, first:] + excess + per_trip[:, None]).min(axis=0)
    homeward = (values[types, first:, homes] + excess).min(axis=0)
    between, (units, room) = values[:, first:, first:].min(axis=0), load_units(problem, whole)
    sites = np.tile(np.arange(len(units), dtype=np.int16), (len(units), 1))
    before, after = (
        best_walks(units, room, ends, sites, table, rewards).value[:, :, 0].T.copy()
        for ends, table in ((outward, between.T.copy()), (homeward, between))
    )
    kept = np.zeros(between.shape, bool)
    _join(before, between, after, ROUNDING * float(np.abs(rewards[rewards > -1e30]).sum()), kept)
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
