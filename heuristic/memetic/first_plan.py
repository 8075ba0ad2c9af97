"""A first plan for a huge instance, long before the tables of the search are ready."""

import numpy as np

from dlrp.instances.evaluator import fly_alone
from dlrp.instances.instance import Drone, Hospital, Instance
from dlrp.instances.network import column, may_base
from dlrp.instances.plan import Duty, Plan

Trip = tuple[str, ...]

_TRIES = 3
"""The nearest sites that are tried as a trip's next stop, and the drones that it may join."""


def first_plan(instance: Instance) -> Plan:
    """Each hospital serves its nearest sites. Limits on stocks and fleets may be broken."""
    first, duties = len(instance.hospitals), list[Duty]()
    nearest = instance.distances[:first, first:].argmin(axis=0)
    by_urgency = column(instance.sites, "deliver_by_s").argsort(kind="stable")
    for number, home in enumerate(instance.hospitals):
        crafts = [craft for craft in instance.fleet if may_base(craft, home)] or instance.fleet
        craft = max(crafts, key=lambda craft: craft.payload_kg or np.inf)
        left, drones = (
            (first + by_urgency[nearest[by_urgency] == number]).tolist(),
            list[list[Trip]](),
        )
        while left:
            trip = _next_trip(instance, home, craft, left)
            free = (
                own
                for own in drones[-_TRIES:]
                if not fly_alone(instance, home, craft, *own, trip)[1]
            )
            if (drone := next(free, None)) is None:
                drones.append(drone := [])
            drone.append(trip)
        duties += [Duty(home.id, tuple(trips), craft.id) for trips in drones]
    return Plan(tuple(duties))


def _next_trip(instance: Instance, home: Hospital, craft: Drone, left: list[int]) -> Trip:
    """From the first of these sites on to the nearest that fit. They are taken off the list."""
    trip, site, places = tuple[str, ...](), left[0], instance.places
    while site:
        trip = (*trip, places[site].id)
        left.remove(site)
        near = (left[k] for k in instance.distances[site, left].argsort()[:_TRIES])
        fitting = (
            k for k in near if not fly_alone(instance, home, craft, (*trip, places[k].id))[1]
        )
        site = next(fitting, 0)
    return trip
