"""Presolve: limits that every feasible plan respects, derived once from the network.

Whatever rules out a site or a leg uses shortest paths, as a detour can be shorter than a leg.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Network, shortest_paths, with_tolerance
from dlrp.instances.runtime.records import record_type
from dlrp.mip.trips.core.tolerances import ROUNDING

Records = NDArray[Any]
Record = Any

ANY = -1
"""In place of a hospital, a type of drone, a base or a site."""

BASE = record_type("hospital drone_type max_trips max_drones", "turnaround")
"""A base is one type of drone at one hospital."""

MOST_PATH_STEPS = 3e7
"""Hospitals x places x places beyond which paths are found from all hospitals as if from one."""


class Presolved:
    """A network with finite and tolerant limits, and what follows from them.

    ``outward`` and ``homeward`` are the least seconds between a base's hospital and each place.
    No drone that leaves as early as it can is back after ``horizon``.
    """

    def __init__(self, exact: Network, limits_trips: bool) -> None:
        network = with_tolerance(exact)
        self.first_site, self.site_count = network.hospital_count, network.site_count
        self.place_count = self.first_site + self.site_count
        limits = (
            exact.deliver_by,
            exact.return_by,
            exact.until_s,
            exact.delivery_ride,
            exact.pickup_ride,
        )
        self.timed = any(np.isfinite(each).any() for each in limits)
        self.required = (np.arange(self.place_count) >= self.first_site) & (
            exact.miss_cost == np.inf
        )
        self.horizon = _horizon(network)
        self.network = network = network._replace(
            payload=np.minimum(network.payload, network.delivery.sum() + network.pickup.sum() + 1),
            deliver_by=np.minimum(network.deliver_by, self.horizon),
            return_by=np.minimum(network.return_by, self.horizon),
        )
        self.day_end = self.horizon + float(network.turnaround.max())
        self.outward, self.homeward = self._paths(network.seconds)
        energy = np.where(np.isfinite(network.seconds), network.energy, np.inf)
        self.outward_energy, self.homeward_energy = self._paths(energy)
        self.bases = self._bases(limits_trips)
        shifts = self.bases["drone_type"][:, None]  # by base and place, as are those below
        self.release = np.maximum(network.release, network.from_s[shifts])
        self.return_by = np.minimum(network.return_by, network.until_s[shifts])
        start = np.maximum(self.release + self.outward, network.ready)
        self.earliest_return = start + network.service + self.homeward
        self.serves = self._serves(start)
        self.legs = self._legs()
        self.max_stops = self._max_stops()
        powers = (network.battery_kg + network.payload) ** network.exponent
        curve = (
            most_of(network.energy_curve, network) * powers.max()
            if network.energy_curve.size
            else 0
        )
        loads = network.energy + network.payload[:, None, None] * network.energy_per_kg
        self.most_energy = most_of(loads, network) + curve
        self.least_trips = self.trips_for(np.flatnonzero(self.required))

    def hospital_and_type(self, base: int) -> tuple[int, int]:
        return (ANY, ANY) if base == ANY else divmod(base, self.network.type_count)

    def scope(self, hospital: int, drone_type: int) -> Flags:
        """The bases of a hospital and a type."""
        here = (hospital == ANY) | (self.bases["hospital"] == hospital)
        return here & ((drone_type == ANY) | (self.bases["drone_type"] == drone_type))

    def trips_for(self, sites: Any) -> int:
        """The fewest trips that can carry the loads of these sites."""
        network = self.network
        load = max(network.delivery[sites].sum(), network.pickup[sites].sum())
        return min(max(math.ceil(load / network.payload.max() - ROUNDING), 1), len(sites))

    def _paths(self, tables: Floats) -> list[Floats]:
        """By base and place, the least sum of its type's table from the hospital, and back."""
        first, places = self.first_site, self.place_count
        stops = np.arange(places) >= first

        def from_hospitals(table: Floats) -> Floats:
            if first * places**2 <= MOST_PATH_STEPS:
                paths = shortest_paths(table, np.arange(first), stops)
            else:
                merged = table.copy()
                merged[0] = table[:first].min(axis=0)
                paths = shortest_paths(merged, [0], stops).repeat(first, axis=0)
            return np.where(stops, paths * (1 - ROUNDING), 0.0)

        ways = (np.stack([from_hospitals(t) for t in way], axis=1) for way in (tables, tables.mT))
        return [paths.reshape(-1, places) for paths in ways]

    def _bases(self, limits_trips: bool) -> Records:
        network, sites = self.network, slice(self.first_site, None)
        bases = np.zeros(network.hospital_count * network.type_count, BASE)
        homes, types = np.divmod(np.arange(len(bases)), network.type_count)
        bases["hospital"], bases["drone_type"] = homes, types
        bases["turnaround"] = network.turnaround[homes]
        bases["max_drones"] = (
            np.minimum(network.max_drones[homes], network.available[types])
            * network.may_base.ravel()
        )
        # Only so many of the quickest trips fit before the last take-off.
        last_start = (np.minimum(network.deliver_by, network.return_by) - self.outward)[:, sites]
        quickest = (self.outward + network.service + self.homeward)[:, sites].min(axis=1)
        period = np.maximum(quickest + bases["turnaround"], ROUNDING)
        fitting = last_start.max(axis=1, initial=0.0) / period + 1 + ROUNDING
        fitting = np.where(limits_trips & (period > ROUNDING), fitting, np.inf)
        bases["max_trips"] = np.minimum(network.max_trips[types], fitting)
        return bases

    def _serves(self, start: Floats) -> Flags:
        """By base and place. It cannot serve a site that fails on its own loads and paths."""
        network, homes, types = self.network, self.bases["hospital"], self.bases["drone_type"]
        return (
            network.serves[homes]
            & (np.arange(self.place_count) >= self.first_site)
            & (self.bases["max_drones"] > 0)[:, None]
            & (np.maximum(network.delivery, network.pickup) <= network.payload[types, None])
            & (network.delivery <= network.capacity[homes, None])
            & (self.outward_energy + self.homeward_energy <= network.battery[types, None])
            & (start <= network.deliver_by)
            & (self.earliest_return <= self.return_by)
        )

    def _legs(self) -> Flags:
        """By origin and destination. Two sites' joint loads, or the clock, rule out a leg."""
        network, first = self.network, self.first_site
        there = np.where(self.serves, self.outward, np.inf).min(axis=0)
        back = np.where(self.serves, self.homeward, np.inf).min(axis=0)
        leave = np.maximum(network.release + there, network.ready) + network.service
        seconds = network.seconds.min(axis=0)
        start = np.maximum(leave[:, None] + seconds, network.ready)
        due = np.minimum.outer(network.return_by, network.return_by) - back - network.service
        legs = start * (1 - ROUNDING) <= np.minimum(network.deliver_by, due)
        delivery, pickup = network.delivery, network.pickup
        for before, after in ((delivery, delivery), (pickup, delivery), (pickup, pickup)):
            legs &= before[:, None] + after <= network.payload.max()
        legs[:first], legs[:, :first] = True, True
        legs[:first, :first] = False
        np.fill_diagonal(legs, False)
        return legs & np.isfinite(seconds)

    def _max_stops(self) -> int:
        network, payload = self.network, self.network.payload.max()
        uses = (
            (network.delivery, payload),
            (network.pickup, payload),
            (network.service, self.horizon),
        )
        fits = (np.sort(u[self.first_site :]).cumsum() <= most * (1 + ROUNDING) for u, most in uses)
        return max(min(int(fit.sum()) for fit in fits), 1)


def most_of(table: Floats, network: Network) -> float:
    """The most that a plan can add up of a table: a leg into each site, and one home from it."""
    first, flyable = network.hospital_count, np.isfinite(network.seconds)
    into = table[:, :, first:].max(axis=(0, 1), initial=0.0, where=flyable[:, :, first:])
    home = table[:, first:, :first].max(axis=(0, 2), initial=0.0, where=flyable[:, first:, :first])
    return float(into.sum() + home.sum())


def _horizon(network: Network) -> float:
    """The time of one drone that does everything, or else the last deadline."""
    first, homeward = network.hospital_count, network.seconds[:, :, : network.hospital_count]
    standing = network.service.sum() + network.site_count * network.turnaround.max()
    waiting = max(network.ready.max(), network.release.max(), network.from_s.max())
    alone = waiting + standing + most_of(network.seconds, network)
    home = homeward.max(axis=(0, 2), initial=0.0, where=np.isfinite(homeward))
    due = np.minimum(network.return_by, network.deliver_by + network.service + home)[first:]
    return float(min(alone, due.max())) * (1 + ROUNDING) + 1e-3
