"""A day under a network, as an ordinary instance whose fixed costs are left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dlrp.bridge.networks.space import NetworkSource, as_stations, space_for
from dlrp.instances.instance import Instance
from dlrp.instances.results.design import Station

Base = tuple[str, str | None]


def limited(day: Instance, network: Sequence[Station]) -> tuple[Instance, list[Station]]:
    """The day with free drones, none of which must fly, and the limits that it cannot state.

    Hospitals and types keep their places, so that a variant compiled for the day still fits.
    """
    hospitals, fleet = [], []
    for hospital in day.hospitals:
        most = _within(
            sum(s.drones for s in network if s.hospital == hospital.id), hospital.max_drones
        )
        hospitals.append(replace(hospital, opening_cost=0.0, min_drones=0, max_drones=most))
    for drone in day.fleet:
        own = [station for station in network if station.drone == drone.id]
        if day.drones:
            most = _within(sum(station.drones for station in own), drone.available)
            homes = tuple(station.hospital for station in own) or drone.hospitals
            drone = replace(drone, available=most, hospitals=homes)
        fleet.append(replace(drone, cost=None))
    most_at = {hospital.id: hospital.max_drones for hospital in hospitals}
    most_of = {drone.id: drone.available for drone in fleet}
    unstated = [
        station
        for station in network
        if day.drones
        and station.drones < _within(most_at[station.hospital] or 0, most_of[station.drone])
    ]
    costs = replace(day.costs, drone=0.0)
    return replace(day, hospitals=tuple(hospitals), drones=tuple(fleet), costs=costs), unstated


def priced(
    day: Instance, drones: Mapping[Base, float], opening: Mapping[str, float]
) -> tuple[Instance, dict[Base, float]]:
    """A ``limited`` day with these prices, and what drones cost on top of the price of a type."""
    types = [drone.id if day.drones else None for drone in day.fleet]
    least = {t: min((p for (_, of), p in drones.items() if of == t), default=0.0) for t in types}
    fleet = tuple(replace(d, cost=least[t]) for d, t in zip(day.fleet, types, strict=True))
    hospitals = tuple(replace(h, opening_cost=opening[h.id]) for h in day.hospitals)
    extras = {base: price - least[base[1]] for base, price in drones.items()}
    return replace(day, hospitals=hospitals, drones=fleet), {b: p for b, p in extras.items() if p}


def under_network(day: Instance, given: NetworkSource) -> tuple[Instance, list[Any]]:
    """What ``solve`` needs to plan a day with a network: an instance, and perhaps a variant."""
    space = space_for(day, len(day.sites), stations := as_stations(given))
    instance, unstated = limited(day, space.stations(space.network_of(stations)))
    return instance, variants_for(unstated)


def variants_for(unstated: Sequence[Station]) -> list[Any]:
    """The limits that an instance cannot state, as the argument ``variant`` takes them."""
    return [NetworkLimits(tuple(map(tuple, unstated)))] if unstated else []


@dataclass(frozen=True)
class NetworkLimits:
    """A variant that limits the drones of a type at a hospital."""

    stations: tuple[tuple[Any, ...], ...]

    def edit(self, model: Any) -> None:
        import pyomo.environ as pyo

        model.network_limits = pyo.ConstraintList()
        for hospital, drones, drone in self.stations:
            model.network_limits.add(model.drones_at[hospital, drone] <= drones)


def _within(count: int, limit: int | None) -> int:
    return count if limit is None else min(count, limit)
