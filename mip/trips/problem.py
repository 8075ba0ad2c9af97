"""What the solver derives from the network once: limits that every feasible plan respects."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.instance import Instance
from dlrp.instances.network import (
    Flags,
    Floats,
    Ints,
    Network,
    compile_network,
    shortest_paths,
    with_tolerance,
)
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.runtime.records import record_type

Records = NDArray[Any]
Record = Any

ROUNDING = 1e-9
"""The share by which two ways of adding up the same legs may differ."""

PATH_WORK = 3e7
"""Hospitals x sites x sites beyond which paths are found from all hospitals as if from one."""

STEEPNESS = 0.2, 8.0
"""The range of ``Problem.steepness``."""


BASE = record_type(
    "hospital drone_type max_trips max_drones", "turnaround drone_cost by_span by_return retires"
)
"""A base is one type of drone at one hospital. At most one of its last three fields is 1.

They say how its share of the total time is counted. Where nothing waits, it is the spans of the
trips and the turnarounds between them. Where something does, it is the return of each trip if a
drone flies only one, and otherwise the time at which each drone retires.
"""


@dataclass(frozen=True)
class Problem:
    """An instance with its derived limits. The network's own limits are finite and tolerant."""

    instance: Instance
    time_measure: TimeMeasure
    network: Network
    bases: Records
    serves: Flags  # by base and place
    legs: Flags  # by origin and destination: some trip could fly it
    outward: Floats  # by base and place: the least seconds from the hospital, by any detour
    homeward: Floats
    outward_energy: Floats
    homeward_energy: Floats
    timed: bool  # some site has a deadline
    horizon: float  # no drone that leaves as early as it can is back later
    max_stops: int
    least_trips: int
    cost_ceiling: float  # above the cost of every plan
    time_ceiling: float
    cost_unit: float  # roughly a site's share of the cost; scales the linear programs
    time_unit: float
    cost_per_second: float  # of flight, roughly
    cost_step: float  # every plan costs a multiple of this, unless it is 0
    time_step: float

    @property
    def first_site(self) -> int:
        return self.network.hospital_count

    @property
    def site_count(self) -> int:
        return self.network.site_count

    @property
    def place_count(self) -> int:
        return self.first_site + self.site_count

    @property
    def day_end(self) -> float:
        """A drone that retires at this time is never short of any."""
        return self.horizon + float(self.network.turnaround.max())

    @cached_property
    def steepness(self) -> float:
        """The units of cost that weigh as much as a unit of time: about what that flight costs.

        Cuts and splits mostly force more flight, which then counts the same whichever objective
        binds. If time weighed far more, a plan that is cheap and just too slow would hide all that
        progress, and its prices would rule out few trips.
        """
        return float(np.clip(self.cost_per_second * self.time_unit / self.cost_unit, *STEEPNESS))

    @cached_property
    def first_free(self) -> Floats:
        """By base, the soonest that a drone can retire: it flies at least one trip."""
        returns = np.where(self.serves, self.earliest_return(), self.horizon)
        return returns.min(axis=1) + self.bases["turnaround"]

    def hospital_and_type(self, base: int) -> tuple[int, int]:
        """A negative base stands for any, and so do its parts."""
        return divmod(base, self.network.type_count) if base >= 0 else (base, base)

    def scope(self, hospital: int, drone_type: int) -> Flags:
        """The bases of a hospital and a type, either of which may be negative for any."""
        here = (hospital < 0) | (self.bases["hospital"] == hospital)
        return here & ((drone_type < 0) | (self.bases["drone_type"] == drone_type))

    def earliest_return(self) -> Floats:
        """By base and place, the soonest that a trip which serves it is back."""
        network = self.network
        start = np.maximum(network.release + self.outward, network.ready)
        return start + network.service + self.homeward


def prepare(instance: Instance, time_measure: TimeMeasure = "total") -> Problem:
    """Derive the limits of an instance."""
    exact = compile_network(instance)
    network = with_tolerance(exact)
    first, count = network.hospital_count, network.site_count
    flyable = np.isfinite(network.seconds)
    horizon = _horizon(network, flyable)
    network = network._replace(
        payload=np.minimum(network.payload, network.delivery.sum() + network.pickup.sum() + 1),
        deliver_by=np.minimum(network.deliver_by, horizon),
        return_by=np.minimum(network.return_by, horizon),
    )
    outward, homeward = _paths(network, network.seconds)
    energies = _paths(network, np.where(flyable, network.energy, np.inf))
    bases = _bases(network, time_measure, outward, homeward)
    serves = _serves(network, bases, outward, homeward, energies[0] + energies[1])

    heaviest = network.payload[:, None, None]
    dearest = _worst(
        network.cost + network.per_kwh * (network.energy + heaviest * network.energy_per_kg),
        flyable,
        first,
    )
    fixed = float(network.opening_cost.sum() + count * network.drone_cost.max())
    prices = network.cost + network.per_kwh * network.energy
    typical_cost, typical_s = (_typical(table, first) for table in (prices, network.seconds))
    overhead = float(network.drone_cost.mean() + network.opening_cost.mean())
    waits = np.maximum(network.ready, network.release)
    load = max(network.delivery.sum(), network.pickup.sum()) / network.payload.max()
    energy_is_free = not (network.per_kwh and (network.energy.any() or network.energy_per_kg.any()))
    cost_unit = typical_cost + overhead / 4 or dearest / count or 1.0
    return Problem(
        instance=instance,
        time_measure=time_measure,
        network=network,
        bases=bases,
        serves=serves,
        legs=_legs(network, flyable, serves, outward, homeward),
        outward=outward,
        homeward=homeward,
        outward_energy=energies[0],
        homeward_energy=energies[1],
        timed=bool(np.isfinite(np.minimum(exact.deliver_by, exact.return_by)).any()),
        horizon=horizon,
        max_stops=_max_stops(network, horizon),
        least_trips=min(max(math.ceil(load - ROUNDING), 1), count),
        cost_ceiling=1.01 * (fixed + dearest) + cost_unit,
        time_ceiling=1.01 * horizon * (count if time_measure == "total" else 1) + 2,
        cost_unit=cost_unit,
        time_unit=typical_s + float(waits.mean()) / 4 or 1.0,
        cost_per_second=typical_cost / (typical_s or 1.0),
        cost_step=_step(network.cost[flyable], network.opening_cost, network.drone_cost)
        * energy_is_free,
        time_step=_step(
            network.seconds[flyable],
            network.service,
            network.ready,
            network.release,
            network.turnaround,
        ),
    )


def _worst(table: Floats, flyable: Flags, first: int) -> float:
    """The most that a plan can add up of a table: a leg into each site, and one home from it."""
    into = table[:, :, first:].max(axis=(0, 1), initial=0.0, where=flyable[:, :, first:])
    home = table[:, first:, :first].max(axis=(0, 2), initial=0.0, where=flyable[:, first:, :first])
    return float(into.sum() + home.sum())


def _typical(table: Floats, first: int) -> float:
    """The mean, over sites, of the leg from the nearest hospital."""
    nearest = table[:, :first, first:].min(axis=(0, 1))
    return float(nearest[np.isfinite(nearest)].sum()) / len(nearest)


def _horizon(network: Network, flyable: Flags) -> float:
    first = network.hospital_count
    standing = network.service.sum() + network.site_count * network.turnaround.max()
    waiting = max(network.ready.max(), network.release.max())
    alone = waiting + standing + _worst(network.seconds, flyable, first)
    home = network.seconds[:, :, :first].max(axis=(0, 2), initial=0.0, where=flyable[:, :, :first])
    due = np.minimum(network.return_by, network.deliver_by + network.service + home)[first:]
    return float(min(alone, due.max())) * (1 + ROUNDING) + 1e-3


def _paths(network: Network, tables: Floats) -> tuple[Floats, Floats]:
    """By base and place, the least sum of its type's table from the hospital, and back to it."""
    first, places = network.hospital_count, tables.shape[1]
    stops = np.arange(places) >= first

    def from_hospitals(table: Floats) -> Floats:
        if first * places**2 <= PATH_WORK:
            paths = shortest_paths(table, np.arange(first), stops)
        else:
            merged = table.copy()
            merged[0] = table[:first].min(axis=0)
            paths = shortest_paths(merged, [0], stops).repeat(first, axis=0)
        return np.where(stops, paths * (1 - ROUNDING), 0.0)

    ways = (np.stack([from_hospitals(t) for t in way], axis=1) for way in (tables, tables.mT))
    outward, homeward = (paths.reshape(-1, places) for paths in ways)
    return outward, homeward


def _bases(network: Network, measure: TimeMeasure, outward: Floats, homeward: Floats) -> Records:
    first = network.hospital_count
    bases = np.zeros(first * network.type_count, BASE)
    homes, types = np.divmod(np.arange(len(bases)), network.type_count)
    bases["hospital"], bases["drone_type"] = homes, types
    bases["turnaround"], bases["drone_cost"] = network.turnaround[homes], network.drone_cost[types]
    bases["max_drones"] = np.minimum(network.max_drones[homes], network.available[types])
    last_start = (np.minimum(network.deliver_by, network.return_by) - outward)[:, first:].max(1)
    quickest = (outward + network.service + homeward)[:, first:].min(axis=1) + bases["turnaround"]
    fitting = np.maximum(last_start, 0.0) / np.maximum(quickest, 1e-12) + 1 + ROUNDING
    bases["max_trips"] = np.minimum(network.max_trips[types], fitting)
    if measure == "total" and (network.ready.any() or network.release.any()):
        bases["by_return"], bases["retires"] = bases["max_trips"] == 1, bases["max_trips"] > 1
    else:
        bases["by_span"] = measure == "total"
    return bases


def _serves(
    network: Network, bases: Records, outward: Floats, homeward: Floats, energy: Floats
) -> Flags:
    """A base cannot serve a site that fails on its own loads and the shortest paths."""
    homes, types = bases["hospital"], bases["drone_type"]
    start = np.maximum(network.release + outward, network.ready)
    serves = (
        network.serves[homes]
        & (bases["max_drones"] > 0)[:, None]
        & (np.maximum(network.delivery, network.pickup) <= network.payload[types, None])
        & (network.delivery <= network.capacity[homes, None])
        & (energy <= network.battery[types, None])
        & (start <= network.deliver_by)
        & (start + network.service + homeward <= network.return_by)
    )
    serves[:, : network.hospital_count] = False
    return serves


def _legs(
    network: Network, flyable: Flags, serves: Flags, outward: Floats, homeward: Floats
) -> Flags:
    """A leg between sites is ruled out by their joint loads, or by the clock."""
    first = network.hospital_count
    there = np.where(serves, outward, np.inf).min(axis=0)
    back = np.where(serves, homeward, np.inf).min(axis=0)
    leave = np.maximum(network.release + there, network.ready) + network.service
    start = np.maximum(leave[:, None] + network.seconds.min(axis=0), network.ready)
    legs = start * (1 - ROUNDING) <= np.minimum(
        network.deliver_by,
        np.minimum.outer(network.return_by, network.return_by) - back - network.service,
    )
    delivery, pickup = network.delivery, network.pickup
    for before, after in ((delivery, delivery), (pickup, delivery), (pickup, pickup)):
        legs &= before[:, None] + after <= network.payload.max()
    legs[:first], legs[:, :first] = True, True
    legs[:first, :first] = False
    np.fill_diagonal(legs, False)
    return legs & flyable.any(axis=0)


def _max_stops(network: Network, horizon: float) -> int:
    first, payload = network.hospital_count, float(network.payload.max())
    uses = ((network.delivery, payload), (network.pickup, payload), (network.service, horizon))
    fits = (np.sort(use[first:]).cumsum() <= limit * (1 + ROUNDING) for use, limit in uses)
    return max(min(int(fit.sum()) for fit in fits), 1)


def _step(*arrays: Floats | Ints) -> float:
    """The coarsest of a few round steps that divides all these values, or 0."""
    for step in (1.0, 0.1):
        if all(np.allclose(values / step, np.rint(values / step), 0, 1e-9) for values in arrays):
            return step
    return 0.0
