"""The network by place id, the form in which the Pyomo rules read it."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, compile_network, shortest_paths
from dlrp.instances.plan import TimeMeasure

DroneType = Any
"""The id of a type, or ``ANY``."""

ANY = ()
"""Every type at once, and so also a lone type. Pyomo drops it from an index: with one type,
``model.X[i, j, v]`` is ``model.X[i, j]``."""

LegTable = dict[tuple[str, str, DroneType], float]


class Flights(NamedTuple):
    """What it takes to get from one place to another, for the rows that rule plans out.

    Where there is no way, ``seconds`` and ``energy`` are infinite.
    """

    seconds: LegTable
    energy: LegTable
    energy_per_kg: LegTable


class Data:
    """The formulations' parameters, as ``model.data``. A limit that is not set is infinity.

    Tables over legs are indexed ``[i, j, v]``, and hold 0 for a leg in ``forbidden``.
    ``horizon``, ``most_load`` and ``most_energy`` are what the big-Ms start as. They use no
    deadline, payload or battery limit, so they stay valid when such a constraint is dropped.
    """

    def __init__(self, instance: Instance, time_measure: TimeMeasure = "total") -> None:
        network = self._network = compile_network(instance)
        first = network.hospital_count
        self.places = [place.id for place in instance.places]
        self.hospitals, self.sites = self.places[:first], self.places[first:]
        self.site_pairs = list(permutations(self.sites, 2))
        self.types: list[DroneType] = [ANY]
        if network.type_count > 1:
            self.types = [drone.id for drone in instance.fleet]
        self.fleets = list(product(self.hospitals, self.types))

        flyable = np.isfinite(network.seconds)
        seconds = np.where(flyable, network.seconds, 0.0)
        self.forbidden = [leg for leg, allowed in self._by_leg(flyable).items() if not allowed]
        self.seconds = self._by_leg(seconds)
        self.cost = self._by_leg(np.where(flyable, network.cost, 0.0))
        self.energy = self._by_leg(network.energy)
        self.energy_per_kg = self._by_leg(network.energy_per_kg)
        self.per_kwh = network.per_kwh

        self.delivery = self._by_place(network.delivery)
        self.pickup = self._by_place(network.pickup)
        self.release = self._by_place(network.release)
        self.ready = self._by_place(network.ready)
        self.deliver_by = self._by_place(network.deliver_by)
        self.return_by = self._by_place(network.return_by)
        self.service = self._by_place(network.service)
        self.delivery_ride = self._by_place(network.delivery_ride)
        self.pickup_ride = self._by_place(network.pickup_ride)
        self.priority = self._by_place(network.priority)
        self.miss_cost = self._by_place(network.miss_cost)
        self.miss_wait = self._by_place(network.miss_wait)
        self.optional = [j for j in self.sites if self.miss_cost[j] < math.inf]
        last_start = max(network.ready.max(), network.release.max(), network.from_s.max())
        self.waits = bool(last_start > 0)
        self.times_deliveries = min(self.delivery_ride.values()) < math.inf
        self.times_takeoffs = self.times_deliveries or any(self.release.values())
        self.time_measure = time_measure

        self.opening_cost = self._by_place(network.opening_cost)
        self.turnaround = self._by_place(network.turnaround)
        self.capacity = self._by_place(network.capacity)
        self.min_drones = self._by_place(network.min_drones)
        self.max_drones = self._by_place(network.max_drones)
        self.max_open = network.max_open
        pairs = product(self.hospitals, self.places)
        self.serves = dict(zip(pairs, network.serves.ravel().tolist(), strict=True))
        self.may_base = dict(zip(self.fleets, network.may_base.ravel().tolist(), strict=True))
        self.type_of = {(m, k): v for m, v in self.fleets for k in self.drones(m, v)}

        self.all_deliveries = math.fsum(self.delivery.values())
        self.all_pickups = math.fsum(self.pickup.values())
        self.most_load = self.all_deliveries + self.all_pickups
        on_ground = network.service.sum() + network.site_count * network.turnaround.max()
        self.horizon = math.ceil(last_start + sum(_longest_legs(seconds, first)) + on_ground)
        laden = network.energy + network.energy_per_kg * self.most_load
        self.most_energy, homeward = _longest_legs(laden, first)

        battery = network.battery
        if battery.min() < math.inf:  # row 27 exists, and needs a number for every type
            battery = np.where(battery < math.inf, battery, self.most_energy + homeward)
        self.battery = self._by_type(battery)
        self.payload = self._by_type(np.minimum(network.payload, self.most_load))
        self.drone_cost = self._by_type(network.drone_cost)
        self.max_trips = self._by_type(network.max_trips)
        self.available = self._by_type(network.available)
        self.shift_start = self._by_type(network.from_s)
        self.shift_end = self._by_type(network.until_s)

    @cached_property
    def direct(self) -> Flights:
        """Each leg by itself."""
        return self._flights(self._open_legs())

    @cached_property
    def shortest(self) -> Flights:
        """The least of each quantity over all ways, through any sites."""
        places = np.arange(len(self.places))
        stops = places >= len(self.hospitals)
        legs = self._open_legs()
        return self._flights(
            np.array([[shortest_paths(t, places, stops) for t in q] for q in legs])
        )

    def drones(self, m: str, v: DroneType = ANY) -> range:
        """The numbers of a hospital's drones, or of those of one type.

        Any type might fill the hospital. A drone in use visits a site, so ``max_drones`` is at
        most the number of sites.
        """
        most = self.max_drones[m]
        if v == ANY:
            return range(1, most * len(self.types) + 1)
        return range(most * self.types.index(v) + 1, most * (self.types.index(v) + 1) + 1)

    def others(self, place: str) -> list[str]:
        """Every place but this one."""
        return [other for other in self.places if other != place]

    def other_sites(self, site: str) -> list[str]:
        """Every site but this one."""
        return [other for other in self.sites if other != site]

    def via(self, i: str, m: str, j: str, v: DroneType) -> float:
        """Seconds from leaving site ``i`` to reaching ``j``, with a turnaround at ``m`` between."""
        return self.seconds[i, m, v] + self.turnaround[m] + self.seconds[m, j, v]

    def of_visitor(self, model: Any, limits: Mapping[DroneType, float], j: str) -> Any:
        """The limit of the type that visits a site: a plain number where all have the same."""
        least = min(limits.values())
        ways_in = product(self.others(j), (v for v in self.types if limits[v] > least))
        return least + sum((limits[v] - least) * model.X[i, j, v] for i, v in ways_in)

    def if_served(self, model: Any, j: str) -> Any:
        """1 if a site is served: a plain number where it may not be missed."""
        return model.visited[j] if self.miss_cost[j] < math.inf else 1

    def instant(self, seconds: float) -> bool:
        """Whether a time is so short that a solver's tolerances could hide it in a big-M row."""
        return seconds <= 1e-4 * self.horizon

    def _open_legs(self) -> Floats:
        network = self._network
        tables = network.seconds, network.energy, network.energy_per_kg
        return np.where(network.seconds < math.inf, tables, math.inf)

    def _flights(self, tables: Floats) -> Flights:
        seconds, energy, per_kg = tables  # infinity times no load would be NaN
        return Flights(*map(self._by_leg, (seconds, energy, np.nan_to_num(per_kg, posinf=0.0))))

    def _by_place(self, values: NDArray[Any]) -> dict[str, Any]:
        return dict(zip(self.places, values.tolist(), strict=False))

    def _by_type(self, values: NDArray[Any]) -> dict[DroneType, Any]:
        return dict(zip(self.types, values.tolist(), strict=True))

    def _by_leg(self, tables: NDArray[Any]) -> LegTable:
        legs = product(self.places, self.places, self.types)
        return dict(zip(legs, tables.transpose(1, 2, 0).ravel().tolist(), strict=True))


def _longest_legs(tables: Floats, first_site: int) -> tuple[float, float]:
    """The sums, over the sites, of the largest entry into each and of the largest home from it."""
    inward, home = tables[:, :, first_site:], tables[:, first_site:, :first_site]
    return float(inward.max(axis=(0, 1)).sum()), float(home.max(axis=(0, 2)).sum())
