"""An instance's numbers by place id, the form in which the Pyomo rules read them."""

import math
from itertools import permutations

from dlrp.instances.arrays import Floats, to_arrays
from dlrp.instances.instance import Instance

Pair = tuple[str, str]


class Data:
    """The parameters of the formulations. A limit that the instance does not set is infinity.

    ``horizon``, ``most_load`` and ``most_energy`` are the textbook big-Ms. They use no deadline,
    payload or battery limit, so they stay valid when the constraint on such a limit is dropped.
    """

    def __init__(self, instance: Instance) -> None:
        arrays = to_arrays(instance)
        self.places = [place.id for place in instance.places]
        self.hospitals = self.places[: arrays.hospital_count]
        self.sites = self.places[arrays.hospital_count :]
        self.site_pairs = list(permutations(self.sites, 2))

        self.metres = self._by_pair(arrays.metres)
        self.seconds = self._by_pair(arrays.seconds)
        self.delivery = self._by_place(arrays.delivery)
        self.pickup = self._by_place(arrays.pickup)
        self.ready = self._by_place(arrays.ready)
        self.deliver_by = self._by_place(arrays.deliver_by)
        self.return_by = self._by_place(arrays.return_by)
        self.service = self._by_place(arrays.service)
        self.opening_cost = self._by_place(arrays.opening_cost)
        self.turnaround = self._by_place(arrays.turnaround)
        self.capacity = self._by_place(arrays.capacity)
        # Every drone in use visits a site, so no hospital needs more drones than there are sites.
        self.fleet = dict(zip(self.hospitals, arrays.max_drones.tolist(), strict=True))

        self.max_trips = arrays.max_trips
        self.battery = arrays.battery
        self.empty_kwh_s, self.load_kwh_s = arrays.empty_kwh_s, arrays.load_kwh_s
        self.drone_cost, self.per_m, self.per_kwh = arrays.drone_cost, arrays.per_m, arrays.per_kwh
        self.waits = any(self.ready.values())

        self.all_deliveries = math.fsum(self.delivery.values())
        self.all_pickups = math.fsum(self.pickup.values())
        self.most_load = self.all_deliveries + self.all_pickups
        self.payload = min(arrays.payload, self.most_load)
        first_site = arrays.hospital_count
        longest_in = float(arrays.seconds[:, first_site:].max(axis=0).sum())
        longest_back = float(arrays.seconds[first_site:, :first_site].max(axis=1).sum())
        on_ground = arrays.service.sum() + arrays.site_count * arrays.turnaround.max()
        self.horizon = math.ceil(arrays.ready.max() + longest_in + longest_back + on_ground)
        self.most_energy = longest_in * (self.empty_kwh_s + self.load_kwh_s * self.most_load)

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
