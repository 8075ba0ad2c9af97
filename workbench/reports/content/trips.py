"""The evaluator's legs as trips, each with its sites and their deadlines."""

from itertools import accumulate, groupby
from typing import NamedTuple

from dlrp.instances.evaluator import TOLERANCE, Evaluation, Leg
from dlrp.instances.instance import Drone, Instance, Site


class Stop(NamedTuple):
    """The end of a leg, which is this ``row`` of the schedule, counted from 1.

    ``due_s`` is the site's delivery deadline. Back home there is no site, and it is the earliest
    return deadline of the trip.
    """

    row: int
    leg: Leg
    site: Site | None
    due_s: float | None

    @property
    def slack_s(self) -> float:
        """The time to spare before the deadline."""
        return float("inf") if self.due_s is None else self.due_s - self.leg.start_s

    @property
    def late(self) -> bool:
        """Whether the deadline is missed."""
        return self.slack_s < -TOLERANCE


class Trip(NamedTuple):
    """A flight from a hospital and back. Drones and their trips are numbered from 1."""

    drone: int
    number: int
    craft: Drone
    hospital: str
    stops: tuple[Stop, ...]
    sites: list[Site]
    depart_s: float
    return_s: float
    distance_m: float
    energy_kwh: float
    peak_kg: float

    @property
    def latest_takeoff_s(self) -> float:
        """The latest take-off that keeps every deadline and changes none of the drone's returns.

        Waits at sites absorb a delay, so it may be as long as all of them, but no longer than the
        waits up to any site plus that site's slack.
        """
        waited = list(accumulate(stop.leg.start_s - stop.leg.arrive_s for stop in self.stops))
        spare = (wait + max(s.slack_s, 0) for wait, s in zip(waited, self.stops, strict=True))
        return self.depart_s + min(waited[-1], *spare)


def trips_of(instance: Instance, evaluation: Evaluation) -> tuple[Trip, ...]:
    """The trips of a plan, drone by drone."""
    trips: list[Trip] = []
    crafts = {craft.id: craft for craft in instance.fleet}
    for (drone, number), group in groupby(evaluation.legs, key=lambda leg: (leg.drone, leg.trip)):
        legs = list(group)
        places = (instance.places[instance.index[leg.destination]] for leg in legs)
        sites = [place for place in places if isinstance(place, Site)]
        back_by = min((s.return_by_s for s in sites if s.return_by_s is not None), default=None)
        first_row = trips[-1].stops[-1].row + 1 if trips else 1
        stops = tuple(
            Stop(row, leg, site, site.deliver_by_s if site else back_by)
            for row, (leg, site) in enumerate(zip(legs, (*sites, None), strict=True), first_row)
        )
        times = legs[0].depart_s, legs[-1].arrive_s
        used = sum(leg.distance_m for leg in legs), legs[-1].used_kwh
        peak_kg = max(leg.load_kg for leg in legs)
        who = drone, number, crafts[legs[0].drone_type], legs[0].hospital
        trips.append(Trip(*who, stops, sites, *times, *used, peak_kg))
    return tuple(trips)
