"""The network by place id, the form in which the Pyomo rules read them."""

import math
from itertools import permutations
from types import SimpleNamespace

import numpy as np

from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, compile_network, shortest_paths

Pair = tuple[str, str]


class Data:
    """The parameters of the formulations. A limit that the instance does not set is infinity.

    ``horizon``, ``most_load`` and ``most_energy`` are the textbook big-Ms. They use no deadline,
    payload or battery limit, so they stay valid when the constraint on such a limit is dropped.
    """

    def __init__(self, instance: Instance) -> None:
        network = compile_network(instance)
        self.places = [place.id for place in instance.places]
        self.hospitals = self.places[: network.hospital_count]
        self.sites = self.places[network.hospital_count :]
        self.site_pairs = list(permutations(self.sites, 2))

        is_site = np.arange(len(self.places)) >= network.hospital_count
        self.least = SimpleNamespace()
        for name in ("seconds", "energy", "energy_per_kg"):
            paths = shortest_paths(getattr(network, name)[0], np.arange(len(is_site)), is_site)
            setattr(self.least, name, self._by_pair(paths))
        self.seconds = self._by_pair(network.seconds[0])
        self.cost = self._by_pair(network.cost[0])
        self.energy = self._by_pair(network.energy[0])
        self.energy_per_kg = self._by_pair(network.energy_per_kg[0])
        self.delivery = self._by_place(network.delivery)
        self.pickup = self._by_place(network.pickup)
        self.ready = self._by_place(network.ready)
        self.deliver_by = self._by_place(network.deliver_by)
        self.return_by = self._by_place(network.return_by)
        self.service = self._by_place(network.service)
        self.opening_cost = self._by_place(network.opening_cost)
        self.turnaround = self._by_place(network.turnaround)
        self.capacity = self._by_place(network.capacity)
        # Every drone in use visits a site, so no hospital needs more drones than there are sites.
        self.fleet = dict(zip(self.hospitals, network.max_drones.tolist(), strict=True))

        self.max_trips, self.battery = network.max_trips.item(), network.battery.item()
        self.drone_cost, self.per_kwh = network.drone_cost.item(), network.per_kwh
        self.waits = any(self.ready.values())

        self.all_deliveries = math.fsum(self.delivery.values())
        self.all_pickups = math.fsum(self.pickup.values())
        self.most_load = self.all_deliveries + self.all_pickups
        self.payload = min(network.payload.item(), self.most_load)
        longest_in = network.seconds[0].max(axis=0)[is_site].sum()
        longest_back = network.seconds[0][is_site][:, ~is_site].max(axis=1).sum()
        on_ground = network.service.sum() + network.site_count * network.turnaround.max()
        self.horizon = math.ceil(network.ready.max() + longest_in + longest_back + on_ground)
        laden = network.energy[0] + network.energy_per_kg[0] * self.most_load
        self.most_energy = float(laden.max(axis=0)[is_site].sum())

    def drones(self, m: str) -> range:
        """The numbers of a hospital's drones."""
        return range(1, self.fleet[m] + 1)

    def others(self, place: str) -> list[str]:
        """Every place but this one."""
        return [other for other in self.places if other != place]

    def other_sites(self, site: str) -> list[str]:
        """Every site but this one."""
        return [other for other in self.sites if other != site]

    def via(self, i: str, m: str, j: str) -> float:
        """Seconds from leaving site ``i`` to reaching ``j``, with a turnaround at ``m`` between."""
        return self.seconds[i, m] + self.turnaround[m] + self.seconds[m, j]

    def instant(self, seconds: float) -> bool:
        """Whether a time is so short that a solver's tolerances could hide it in a big-M row."""
        return seconds <= 1e-4 * self.horizon

    def _by_place(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.places, values.tolist(), strict=False))

    def _by_pair(self, matrix: Floats) -> dict[Pair, float]:
        rows = zip(self.places, matrix.tolist(), strict=True)
        return {(i, j): value for i, row in rows for j, value in zip(self.places, row, strict=True)}
