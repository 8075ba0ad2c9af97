"""The evaluator's legs as trips, each with its sites and their deadlines."""

from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from dlrp.instances.evaluator import TOLERANCE, Evaluation, Leg
from dlrp.instances.instance import Drone, Instance, Site
from dlrp.instances.parts import DRONE_TYPE
from dlrp.instances.plan import TimeMeasure
from dlrp.reports.content.orders import place_of


class Stop(NamedTuple):
    """The end of a leg, which is this ``row`` of the schedule, counted from 1.

    ``due_s`` is the site's delivery deadline. Back home there is no site, and it is the earliest
    return deadline of the trip or, after a drone's last, the end of its shift if that is sooner.
    The drone ``stays`` where it is if the order before was for the same place.
    """

    row: int
    leg: Leg
    site: Site | None
    due_s: float | None
    stays: bool

    @property
    def slack_s(self) -> float:
        """The time to spare before the deadline."""
        return float("inf") if self.due_s is None else self.due_s - self.leg.start_s

    @property
    def late(self) -> bool:
        """Whether the deadline is missed."""
        return self.slack_s < -TOLERANCE


class Call(NamedTuple):
    """One landing at a place, with a stop for each order that is served there."""

    place: str
    stops: list[Stop]

    @property
    def sites(self) -> list[Site]:
        """The orders."""
        return [stop.site for stop in self.stops if stop.site]

    @property
    def name(self) -> str:
        """The ids of the orders, as one stop of a route."""
        return " + ".join(site.id for site in self.sites)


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
    latest_takeoff_s: float

    @property
    def label(self) -> int:
        """The number that people know the drone by. ``drone`` is its position in the plan."""
        return self.craft.number or self.drone

    @property
    def kind(self) -> str | None:
        """The name of the drone's type, if it has one."""
        return self.craft.extra.get(DRONE_TYPE) if self.craft.number else self.craft.id

    @property
    def may_leave_later(self) -> bool:
        """Whether the latest take-off is worth telling apart from the earliest."""
        return self.latest_takeoff_s >= self.depart_s + 1

    @property
    def calls(self) -> list[Call]:
        """Its landings on the way."""
        calls: list[Call] = []
        for site, stop in zip(self.sites, self.stops, strict=False):
            if not stop.stays:
                calls.append(Call(place_of(site), []))
            calls[-1].stops.append(stop)
        return calls


def trips_of(
    instance: Instance, evaluation: Evaluation, measure: TimeMeasure = "total"
) -> tuple[Trip, ...]:
    """The trips of a plan, drone by drone."""
    last_trips = {leg.drone: leg.trip for leg in evaluation.legs}
    trips: list[Trip] = []
    crafts = {craft.id: craft for craft in instance.fleet}
    for (drone, number), group in groupby(evaluation.legs, key=lambda leg: (leg.drone, leg.trip)):
        legs = list(group)
        places = (instance.places[instance.index[leg.destination]] for leg in legs)
        sites = [place for place in places if isinstance(place, Site)]
        craft, deadlines = crafts[legs[0].drone_type], [site.return_by_s for site in sites]
        deadlines += [craft.until_s] if number == last_trips[drone] else []
        back_by = min((due_s for due_s in deadlines if due_s is not None), default=None)
        dues = [*(site.deliver_by_s for site in sites), back_by]
        stays = [False, *(bool(a.place) and a.place == b.place for a, b in pairwise(sites)), False]
        first_row = trips[-1].stops[-1].row + 1 if trips else 1
        ends = zip(legs, (*sites, None), dues, stays, strict=True)
        stops = tuple(Stop(row, *end) for row, end in enumerate(ends, first_row))
        times = legs[0].depart_s, legs[-1].arrive_s
        used = sum(leg.distance_m for leg in legs), legs[-1].used_kwh
        peak_kg = max(leg.load_kg for leg in legs)
        who, latest = (drone, number, craft, legs[0].hospital), _latest_takeoff(stops, measure)
        trips.append(Trip(*who, stops, sites, *times, *used, peak_kg, latest))
    return tuple(trips)


def _latest_takeoff(stops: tuple[Stop, ...], measure: TimeMeasure) -> float:
    """The latest take-off that keeps every deadline and changes none of the drone's returns.

    Waits at sites absorb a delay, so it may be as long as all of them, but no longer than the
    waits up to any site plus that site's slack. With the return fixed, no cargo rides longer and
    the shift holds. Where waiting is the objective, no service may start later either.
    """
    waited = list(accumulate(stop.leg.start_s - stop.leg.arrive_s for stop in stops))
    spare = (wait + max(stop.slack_s, 0) for wait, stop in zip(waited, stops, strict=True))
    return stops[0].leg.depart_s + min(waited[0 if measure == "waiting" else -1], *spare)
