"""What is left of a day as an ordinary instance, in which each drone is a type of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from dlrp.bridge.replanning.day import Aircraft, Day
from dlrp.instances.doubts import DOUBTS, settle
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.fields import MAX_TYPES
from dlrp.instances.instance import Drone, Hospital, Instance
from dlrp.instances.parts import DRONE_NUMBER, DRONE_TYPE
from dlrp.instances.plan import Duty

Deadlines = Mapping[str, Mapping[str, float]]
"""For each site that is flown late, its new ``deliver_by_s``, ``return_by_s`` or both."""


def rest_of(day: Day) -> Instance | None:
    """The remaining problem, with the deadlines as they were given. ``None`` if no site is left."""
    if day.served >= day.sites.keys():
        return None
    types = [_own_type(day, drone) for drone in day.drones if not day.grounding(drone)]
    if len(types) > MAX_TYPES:
        raise InputError(f"{len(types)} drones can still fly, and a re-plan takes {MAX_TYPES}")
    rest = replace(
        without_sites(day.instance, day.served),
        name=f"{day.instance.name.removesuffix('-rest')}-rest",
        hospitals=tuple(_what_is_left(day, hospital) for hospital in day.instance.hospitals),
        drones=tuple(types or (replace(craft, available=0) for craft in day.instance.fleet)),
        max_open_hospitals=None,
    )
    # A part of the day may look odd where the whole did not, and the whole has been checked.
    return settle(rest, ruled_out=DOUBTS)


def eased(rest: Instance, deadlines: Deadlines, left_out: Iterable[str]) -> Instance:
    """The rest with these deadlines. A site that is left out stays in it, to be missed for nothing.

    So every table and report names that site, and a plan that does find room for it may serve it.
    """
    sites = {site.id: site for site in rest.sites}
    for name, moved in deadlines.items():
        sites[name] = replace(sites[name], **moved)  # type: ignore[arg-type]
    for name in left_out:
        wait = sites[name].miss_wait_s or 0.0
        sites[name] = replace(sites[name], miss_cost=0.0, miss_wait_s=wait)
    return replace(rest, sites=tuple(sites.values()))


def numbered(instance: Instance) -> dict[int, Drone]:
    """The types that each stand for one drone of a day, by its number. Most instances have none."""
    return {craft.number: craft for craft in instance.fleet if craft.number is not None}


def number_of(rest: Instance, duty: Duty) -> int:
    """Which drone of the day flies a duty of its rest."""
    return next(n for n, c in numbered(rest).items() if not rest.drones or c.id == duty.drone)


def _own_type(day: Day, drone: Aircraft) -> Drone:
    craft = day.craft(drone)
    kind = {DRONE_TYPE: craft.id} if craft.id and craft.number is None else {}
    return replace(
        craft,
        id=f"drone-{drone.number}",
        hospitals=(drone.hospital,),
        available=1,
        from_s=day.free_s(drone),
        max_trips=craft.max_trips and craft.max_trips - len(drone.flown),
        cost=0.0 if drone.paid else day.instance.prices(craft).drone,
        extra={**craft.extra, **kind, DRONE_NUMBER: drone.number},
    )


def _what_is_left(day: Day, hospital: Hospital) -> Hospital:
    own = [drone for drone in day.drones if drone.hospital == hospital.id]
    packed = (site for drone in own for trip in drone.flown for site in trip.sites)
    sent, stock = sum(day.sites[site].delivery_kg for site in packed), hospital.capacity_kg
    return replace(
        hospital,
        opening_cost=0.0 if any(drone.paid for drone in own) else hospital.opening_cost,
        capacity_kg=None if stock is None else max(round(stock - sent, 9), 0.0),
        min_drones=0,
        max_drones=sum(not day.grounding(drone) for drone in own),
    )
