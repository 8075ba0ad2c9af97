"""Between plans and the binary variables of a model: the legs flown and the reuses."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from dlrp.instances.instance import Instance
from dlrp.instances.network import to_numbers, to_plan
from dlrp.instances.plan import Duty, Plan
from dlrp.mip.models.data import ANY
from dlrp.mip.models.origin import Origin
from dlrp.mip.models.rules import Model


class Link(NamedTuple):
    """A leg, or a reuse from the end of one trip to the start of the next.

    ``drone`` is a number in the paper's model. In the compact one it is its type, of several.
    """

    reuse: bool
    origin: str
    destination: str
    hospital: str
    drone: int | str | None = None


class NotAPlanError(Exception):
    """Links that do not join up into duties. The arguments say where."""


def link_variables(model: Model) -> Iterator[tuple[Link, Any]]:
    """Each link of a model, with its variable."""
    for reuse, family in ((False, model.x), (True, model.r)):
        for index, variable in family.items():
            yield Link(reuse, *index), variable


def encode(origin: Origin, plan: Plan) -> set[Link]:
    """The links of a plan. Drones are numbered by their lowest site, as symmetry breaking asks."""
    instance, data = origin.instance, origin.data
    links: set[Link] = set()
    unused = {fleet: iter(data.drones(*fleet)) for fleet in data.fleets}
    for duty in sorted(plan, key=lambda d: min(instance.index[j] for t in d.trips for j in t)):
        home, v = duty.hospital, duty.drone if len(data.types) > 1 else ANY
        drone = next(unused[home, v]) if origin.formulation == "paper" else v or None
        links |= set(links_of(duty, drone))
    return links


def links_of(duty: Duty, drone: int | str | None) -> Iterator[Link]:
    """The legs and reuses of a duty that this drone flies."""
    home, trips = duty.hospital, [trip for trip in duty.trips if trip]
    for trip in trips:
        yield from (Link(False, i, j, home, drone) for i, j in pairwise((home, *trip, home)))
    yield from (Link(True, a[-1], b[0], home, drone) for a, b in pairwise(trips))


def decode(origin: Origin, links: Collection[Link]) -> Plan:
    """The plan that uses exactly these links. It may still break rules."""
    instance, type_of = origin.instance, origin.data.type_of
    if faults := _junction_faults(instance, links):
        raise NotAPlanError(*faults)
    onward = {(link.reuse, link.origin): link for link in links}
    departures = {link.destination: link for link in links if link.origin == link.hospital}
    reached = {link.destination for link in links if link.reuse}
    unused, duties = set(links), []
    for first in (link for site, link in departures.items() if site not in reached):
        trips: list[list[str]] = []
        link: Link | None = first
        while link:
            unused.discard(link)
            if link.reuse:
                link = departures.get(link.destination)
                if link is None:
                    raise NotAPlanError("rule 3: a drone is reused for a trip that never starts")
            elif link.destination == first.hospital:
                link = onward.get((True, link.origin))
            else:
                if link.origin == first.hospital:
                    trips.append([])
                trips[-1].append(link.destination)
                link = onward[False, link.destination]
            if link and (link.hospital, link.drone) != (first.hospital, first.drone):
                raise NotAPlanError(f"rule 1: one drone takes over from another at {link.origin}")
        v: Any = (
            type_of[first.hospital, first.drone] if isinstance(first.drone, int) else first.drone
        )
        duties.append(Duty(first.hospital, tuple(map(tuple, trips)), v or None))
    if unused:
        stray = ", ".join(sorted(f"{link.origin} to {link.destination}" for link in unused))
        raise NotAPlanError(f"rule 1: no drone's duty includes {stray}")
    return to_plan(instance, to_numbers(instance, Plan(tuple(duties))))


def _junction_faults(instance: Instance, links: Collection[Link]) -> list[str]:
    """Where links fork, merge, stop short or touch another hospital."""
    hospitals = {hospital.id for hospital in instance.hospitals}
    faults = [
        f"rule 6: a drone of {link.hospital} flies from {link.origin} to {link.destination}"
        for link in links
        if {link.origin, link.destination} & hospitals - {link.hospital}
    ]
    entered = Counter((link.reuse, link.destination) for link in links)
    left = Counter((link.reuse, link.origin) for link in links)
    for site in (site.id for site in instance.sites):
        arrivals, departures = entered[False, site], left[False, site]
        if arrivals != departures or arrivals > 1:
            faults.append(f"rule 1: legs into {site}: {arrivals}; legs out of it: {departures}")
        if left[True, site] > 1:
            faults.append(f"rule 3: after {site}, a drone starts {left[True, site]} trips at once")
        if entered[True, site] > 1:
            faults.append(
                f"rule 3: before {site}, a drone flies {entered[True, site]} trips at once"
            )
    return faults
