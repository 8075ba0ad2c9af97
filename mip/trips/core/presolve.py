"""Presolve: limits that every feasible plan respects, derived once from the network.

Whatever rules out a site or a leg uses shortest paths, as a detour can be shorter than a leg.
"""

import math
from typing import Any

import numpy as np

from dlrp.instances.network import Flags, Floats, Network, shortest_paths, with_tolerance
from dlrp.instances.runtime.records import Records, record_type
from dlrp.mip.trips.core.tolerances import ROUNDING

ANY = -1
"""In place of a hospital, a type of drone, a base or a site."""

BASE = record_type("hospital drone_type max_trips max_drones", "turnaround")
"""A base is one type of drone at one hospital."""

PATH_STEPS = 1e9
"""The work allowed for the shortest paths in seconds. Those in energy get a tenth."""


class Presolved:
    """A network with finite and tolerant limits, and what follows from them.

    ``outward`` and ``homeward`` are the least seconds between a base's hospital and each place.
    No drone that leaves as early as it can is back after ``horizon``.
    """

    def __init__(self, exact: Network, limits_trips: bool) -> None:
        network = with_tolerance(exact)
        self.first_site, self.site_count = network.hospital_count, network.site_count
        self.place_count = self.first_site + self.site_count
        limits = exact.deliver_by, exact.return_by, exact.until_s
        self.timed = any(np.isfinite(each).any() for each in limits)
        self.waits = bool(exact.ready.any() or exact.release.any() or exact.from_s.any())
        self.required = exact.miss_cost == np.inf  # by place
        self.required[: self.first_site] = False
        self.horizon = _horizon(network)
        self.network = network = network._replace(
            payload=np.minimum(network.payload, network.delivery.sum() + network.pickup.sum() + 1),
            deliver_by=np.minimum(network.deliver_by, self.horizon),
            return_by=np.minimum(network.return_by, self.horizon),
        )
        self.day_end = self.horizon + float(network.turnaround.max())
        self.outward, self.homeward = self._paths(network.seconds, PATH_STEPS)
        energy = np.where(np.isfinite(network.seconds), network.energy, np.inf)
        self.outward_energy, self.homeward_energy = self._paths(energy, PATH_STEPS / 10)
        flying = least_rate(network.cost, network), least_rate(network.energy, network)
        self.cost_a_second = flying[0] + network.per_kwh * flying[1]  # by type, at least
        self.bases = self._bases(limits_trips)
        shifts = self.bases["drone_type"][:, None]  # by base and place, as are those below
        self.release = np.maximum(network.release, network.from_s[shifts])
        self.return_by = np.minimum(network.return_by, network.until_s[shifts])
        self.earliest_start = start = np.maximum(self.release + self.outward, network.ready)
        self.earliest_return = start + network.service + self.homeward
        self.serves, self.max_stops = self._serves(start), self._max_stops()
        self.legs = self._legs(start.min(axis=0) + network.service)
        returns = np.where(self.serves, self.earliest_return, self.horizon).min(axis=1)
        self.first_free = returns + self.bases["turnaround"]  # no drone of a base retires sooner
        self.most_energy = most_of(network.energy, network)
        self.most_energy += most_of(network.energy_per_kg, network) * network.payload.max()
        if network.energy_curve.size:
            powers = (network.battery_kg + network.payload) ** network.exponent
            self.most_energy += most_of(network.energy_curve, network) * powers.max()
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

    def _paths(self, tables: Floats, steps: float) -> list[Floats]:
        """By base and place, the least sum of its type's table from the hospital, and back."""
        first, places = self.first_site, self.place_count
        is_site, reach = np.arange(places) >= first, steps / (first * places * len(tables))

        def from_hospitals(table: Floats) -> Floats:
            paths = shortest_paths(np.ascontiguousarray(table), np.arange(first), is_site, reach)
            return np.where(is_site, paths * (1 - ROUNDING), 0.0)

        ways = [tables] + [tables.mT] * (not np.array_equal(tables, tables.mT))
        paths = [np.stack([*map(from_hospitals, way)], axis=1).reshape(-1, places) for way in ways]
        return [paths[0], paths[-1]]

    def _bases(self, limits_trips: bool) -> Records:
        network, sites = self.network, slice(self.first_site, None)
        bases = np.zeros(network.hospital_count * network.type_count, BASE)
        homes, types = np.divmod(np.arange(len(bases)), network.type_count)
        bases["hospital"], bases["drone_type"] = homes, types
        bases["turnaround"] = network.turnaround[homes]
        most = np.minimum(network.max_drones[homes], network.available[types])
        bases["max_drones"] = most * network.may_base.ravel()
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

    def _legs(self, leave: Floats) -> Flags:
        """By origin and destination: those that arrive in time, if they leave as soon as can be."""
        network, first, arrival = self.network, self.first_site, self.network.seconds.min(axis=0)
        due = np.minimum(network.deliver_by, (self.return_by - self.homeward).max(axis=0))
        arrival[first:] += leave[first:, None]
        arrival[:first, :first], due[:first] = np.inf, self.horizon
        return (arrival <= due * (1 + ROUNDING)) & ~np.eye(len(due), dtype=bool)

    def _max_stops(self) -> int:
        network, payload = self.network, self.network.payload.max()
        uses = np.array([network.delivery, network.pickup, network.service])[:, self.first_site :]
        limits = np.array([[payload], [payload], [self.horizon]]) * (1 + ROUNDING)
        return max(int((np.sort(uses).cumsum(axis=1) <= limits).sum(axis=1).min()), 1)


def least_rate(table: Floats, network: Network) -> Floats:
    """By type, the least of a table for each second of a leg."""
    flown = (network.seconds > 0) & np.isfinite(network.seconds)
    rates = np.divide(table, network.seconds, out=np.full(table.shape, np.inf), where=flown)
    return np.nan_to_num(rates.min(axis=(1, 2)), posinf=0.0) * (1 - ROUNDING)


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
