"""The networks that may be chosen. Each is an array with a count for each base.

A base is one type of drone at one hospital. A network's *items* are what is paid for: its counts,
and then 1 for each open hospital.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from os import PathLike
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.json.design_json import read_design, station_from
from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.plan import Plan
from dlrp.instances.results.design import Design, Station

NetworkSource = Design | str | PathLike[str] | Sequence[Station | Mapping[str, Any]]


class Space:
    """``most`` is each base's limit. No day can use more drones than it has orders.

    ``rows @ items <= limits`` holds for just the networks that keep the instance's limits.
    """

    def __init__(self, instance: Instance, orders: int) -> None:
        hospitals, fleet = instance.hospitals, instance.fleet
        self.hospitals = [hospital.id for hospital in hospitals]
        self.types = [drone.id if instance.drones else None for drone in fleet]
        self.bases = [(hospital, drone) for hospital in self.hospitals for drone in self.types]
        self.home = np.arange(len(self.bases)) // len(fleet)
        self._at = self.home == np.arange(len(hospitals))[:, None]
        self._fewest = np.array([hospital.min_drones for hospital in hospitals])
        most = [
            _least(max(orders, h.min_drones), h.max_drones, d.available)
            * (not d.hospitals or h.id in d.hospitals)
            for h in hospitals
            for d in fleet
        ]
        self.most, self.none = np.array(most), np.zeros(len(most), int)
        drones = [instance.prices(drone).drone for drone in fleet] * len(hospitals)
        self.prices = np.array([*drones, *(hospital.opening_cost for hospital in hospitals)], float)
        self._instance = instance
        rows, limits, self._rules = zip(*self._limits(), strict=True)
        self.rows, self.limits = np.array(rows, float), np.array(limits, float)

    def _limits(self) -> Iterator[tuple[Any, float, str]]:
        instance, shut = self._instance, np.zeros(len(self.hospitals))
        for at, own, hospital in zip(self._at, np.eye(len(shut)), instance.hospitals, strict=True):
            room, name = _least(int(self.most @ at), hospital.max_drones), hospital.id
            yield [*at, *-room * own], 0, f"the max_drones of {name}, which is {room}"
            yield [*-1 * at, *own], 0, ""
            fewest = hospital.min_drones
            yield [*-1 * at, *shut], -fewest, f"the min_drones of {name}, which is {fewest}"
        for own_type, drone in zip(self.types, instance.fleet, strict=True):
            if (owned := drone.available) is not None:
                own = np.array([kind == own_type for _, kind in self.bases])
                yield [*own, *shut], owned, f"the {owned} available of {own_type or 'the drone'}"
        if (most := instance.max_open_hospitals) is not None:
            yield [*self.none, *shut + 1], most, f"max_open_hospitals, which is {most}"

    def opened(self, networks: Ints) -> Flags:
        """By hospital, whether it has a drone. Here and below, there may be one network or many."""
        return networks @ self._at.T > 0

    def open_hospitals(self, network: Ints) -> list[int]:
        return np.flatnonzero(self.opened(network)).tolist()

    def items(self, networks: Ints) -> Floats:
        return np.concatenate((networks, self.opened(networks)), axis=-1, dtype=float)

    def fixed(self, networks: Ints) -> Any:
        """What is paid whether or not they fly."""
        return self.items(networks) @ self.prices

    def admits(self, networks: Ints) -> Any:
        within = ((networks >= 0) & (networks <= self.most)).all(axis=-1)
        return within & (self.items(networks) @ self.rows.T <= self.limits).all(axis=-1)

    def may_admit(self, low: Ints, high: Ints) -> bool:
        """False only if no network between these two is admitted."""
        least = np.minimum(self.rows * self.items(low), self.rows * self.items(high))
        return bool((least.sum(axis=1) <= self.limits).all())

    def without(self, networks: Ints, hospital: int) -> Ints:
        return networks * (self.home != hospital)

    def completed(self, network: Ints) -> Ints:
        """With the cheapest drones that ``min_drones`` asks for on top."""
        network = network.copy()
        for base in self.prices[: len(network)].argsort(kind="stable"):
            lacking = self._fewest[self.home[base]] - network @ self._at[self.home[base]]
            network[base] = min(network[base] + max(lacking, 0), self.most[base])
        return network

    def neighbours(self, network: Ints) -> Ints:
        """Those admitted with a drone more, fewer or moved, or a hospital closed or replaced."""
        one = np.eye(len(network), dtype=int)
        moved = (network - one[network > 0])[:, None] + one
        found = [*network + one, *network - one, *moved.reshape(-1, len(network))]
        found += [self.without(network, hospital) for hospital in range(len(self.hospitals))]
        for old, new in permutations(self._at, 2):
            if network[old].any():
                found.append(network * ~old)
                found[-1][new] += network[old]
        networks = np.unique(found, axis=0)
        return networks[self.admits(networks)]

    def used_by(self, plan: Plan) -> Ints:
        """The least network that can fly a plan."""
        return np.bincount(self.bases_of(plan), minlength=len(self.bases))

    def bases_of(self, plan: Plan) -> Ints:
        typed = len(self.types) > 1
        bases = [self.bases.index((d.hospital, d.drone if typed else None)) for d in plan]
        return np.array(bases, int)

    def stations(self, network: Ints) -> tuple[Station, ...]:
        counts = zip(self.bases, network.tolist(), strict=True)
        return tuple(Station(home, count, drone) for (home, drone), count in counts if count)

    def network_of(self, stations: Sequence[Station]) -> Ints:
        """The counts of a given network. Raises ``InputError`` if it is not admitted."""
        network, faults, named = self.none.copy(), [], set()
        for hospital, count, drone in stations:
            base = hospital, None if drone == self._instance.fleet[0].id else drone
            base = (hospital, drone) if len(self.types) > 1 else base
            if hospital not in self.hospitals:
                faults.append(f"{hospital} is not a hospital of {self._instance.name}")
            elif base not in self.bases:
                kind = f"the unknown drone type {drone}" if drone else "no drone type"
                faults.append(f"the row of {hospital} names {kind}")
            elif base in named:
                faults.append(f"{hospital} has two rows for one type of drone")
            elif count > (most := self.most[self.bases.index(base)]):
                faults.append(
                    f"{hospital} has {count} {drone or 'drones'}, and max_drones, available or the "
                    f"drone's hospitals allow {most}"
                )
            else:
                network[self.bases.index(base)] = count
            named.add(base)
        broken = self.rows @ self.items(network) > self.limits
        faults = faults or [f"it breaks {self._rules[row]}" for row in np.flatnonzero(broken)]
        if faults:
            raise InputError(*(f"the network: {fault}" for fault in faults))
        return network


def as_stations(given: NetworkSource) -> tuple[Station, ...]:
    """The network of a design, of a design's file, or of a list of rows."""
    design = read_design(given) if isinstance(given, str | PathLike) else given
    if isinstance(design, Design):
        if design.status in ("infeasible", "unknown") and not design.given:
            raise InputError(f"the design is {design.status}, so it has no network")
        return design.network
    rows = design if isinstance(design, Sequence) else [design]
    records = [row._asdict() if isinstance(row, Station) else row for row in rows]
    if not all(isinstance(record, Mapping) and "hospital" in record for record in records):
        raise InputError("a network is a design, its file, or a list of {hospital, drones, drone}")
    return tuple(map(station_from, records))


def space_for(instance: Instance, orders: int, given: Sequence[Station]) -> Space:
    """A space that has room for a given network, even if some of its drones can never fly."""
    return Space(instance, max([orders, *(station.drones for station in given)]))


def _least(*limits: int | None) -> int:
    return min(limit for limit in limits if limit is not None)
