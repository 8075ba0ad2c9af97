"""What segments cannot say of a trip: the power curve, riding times, waiting, and a variant's cost.

None of them makes a trip cheaper or easier to fly than its labels have it.
"""

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Network
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records
from dlrp.instances.variants.compiled import Variant
from dlrp.mip.trips.core.tolerances import NOISE, TRIP_LATE

Stops = NDArray[np.int16]


def names_of(stops: Stops, facts: Records) -> NDArray[np.bytes_]:
    """Each trip's base and stops as bytes, less the zeros at their ends."""
    table = np.column_stack((facts["base"].astype(np.int16), stops))
    return table.view(f"S{2 * table.shape[1]}").ravel()


class OwnCosts:
    """What a variant adds to the cost of trips. A walk that repeats a site is no trip."""

    def __init__(self, variant: Variant, type_count: int) -> None:
        assert variant.trip_cost
        self._ask, self._type_count = variant.trip_cost, type_count
        self._known = dict[bytes, float]()

    def __call__(self, stops: Stops, facts: Records) -> Floats:
        keys = names_of(stops, facts).tolist()
        costs = np.array([*map(self._known.get, keys)], float)
        for row in np.flatnonzero(np.isnan(costs)).tolist():
            sites, base = tuple(filter(None, stops[row].tolist())), int(facts["base"][row])
            is_trip = len(set(sites)) == len(sites)
            cost = self._ask(*divmod(base, self._type_count), sites) if is_trip else np.inf
            self._known[keys[row]] = costs[row] = cost
        return costs


@kernel(**ENTRY)
def fly(network: Network, stops: Stops, facts: Records) -> None:
    """Complete the facts of measured trips."""
    for row, trip in enumerate(facts):
        if trip.cost < np.inf and network.energy_curve.size:
            _follow_curve(network, stops[row], trip)
        for _ in range(2):  # the first flight finds when its riding times let the trip leave
            before = trip.opens
            follow_clock(network, stops[row], trip)
        if trip.opens > min(before, trip.earliest) + TRIP_LATE:
            trip.cost = np.inf


@kernel(**SMALL)
def _follow_curve(network: Network, sites: Stops, trip: Record) -> None:
    (home, craft), load, energy = divmod(trip.base, network.type_count), 0.0, 0.0
    place, empty, power = home, network.battery_kg[craft], network.exponent[craft]
    for site in sites:
        load += network.delivery[site]
    for site in sites:
        leg = craft, place, np.int64(site) if site else home
        energy += network.energy[leg]
        energy += network.energy_curve[leg] * ((empty + max(load, 0.0)) ** power - empty**power)
        load, place = load + network.pickup[site] - network.delivery[site], leg[2]
        if not site:
            break
    trip.cost, trip.energy = trip.cost + network.per_kwh * (energy - trip.energy), energy
    if energy > network.battery[craft] * (1 + NOISE):
        trip.cost = np.inf


@kernel(**SMALL)
def follow_clock(network: Network, sites: Stops, trip: Record) -> None:
    """Leave when the trip opens, and put that off by as much as a ride is too long."""
    (place, craft), back = divmod(trip.base, network.type_count), trip.earliest + trip.span
    clock, without_waits, trip.wait = trip.opens, 0.0, 0.0
    for site in sites:
        if not site:
            break
        seconds, place = network.seconds[craft, place, site], np.int64(site)
        clock, without_waits = max(clock + seconds, network.ready[site]), without_waits + seconds
        trip.wait += network.priority[site] * (clock - network.release[site])
        trip.opens = max(trip.opens, clock - network.delivery_ride[site])
        if back - clock > network.pickup_ride[site]:
            trip.opens = max(trip.opens, back - network.pickup_ride[site] - without_waits)
        clock, without_waits = clock + network.service[site], without_waits + network.service[site]
