"""The one evaluator: it flies a plan leg by leg, prices it and names each rule that it breaks."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dlrp.instances.clock import clock_text
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import listed
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan, TimeMeasure, require_time_measure

TOLERANCE = 1e-6
"""How far a load, time or energy may pass its limit."""

STANDSTILL = 1e-12
"""A ground speed below this share of the airspeed is rounding: the drone makes no headway."""


@dataclass(frozen=True)
class Violation:
    """A broken rule: its number, from 1 to 18, and what happened."""

    rule: int
    message: str

    def __str__(self) -> str:
        return f"rule {self.rule}: {self.message}"


@dataclass(frozen=True)
class Leg:
    """One flight between two places. ``drone`` and ``trip`` count from 1.

    Service at the destination runs from ``start_s``, after any wait, to ``leave_s``.
    ``used_kwh`` is the trip's energy so far, this leg included. ``drone_type`` is the id of the
    drone's type, if it has one.
    """

    drone: int
    trip: int
    hospital: str
    origin: str
    destination: str
    distance_m: float
    load_kg: float
    energy_kwh: float
    used_kwh: float
    depart_s: float
    arrive_s: float
    start_s: float
    leave_s: float
    drone_type: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """What a plan costs, how long it takes, its legs and its faults.

    ``missed`` has the ids of the sites left out, and ``waits_s`` for each of the others the
    seconds from its release to the start of its service.
    """

    opening_cost: float
    drone_cost: float
    distance_cost: float
    energy_cost: float
    time_s: float
    distance_m: float
    energy_kwh: float
    legs: tuple[Leg, ...]
    violations: tuple[Violation, ...]
    miss_cost: float = 0.0
    missed: tuple[str, ...] = ()
    waits_s: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def cost(self) -> float:
        """Fixed plus variable cost, and the price of the sites left out."""
        flown = self.opening_cost + self.drone_cost + self.distance_cost + self.energy_cost
        return flown + self.miss_cost

    @property
    def returns_s(self) -> tuple[float, ...]:
        """When each drone is back from its last trip."""
        return tuple({leg.drone: leg.arrive_s for leg in self.legs}.values())

    @property
    def feasible(self) -> bool:
        """Whether every rule holds."""
        return not self.violations


class _Hop(NamedTuple):
    """A leg before it has a time. ``service_s`` is spent at its destination."""

    origin: str
    destination: str
    metres: float
    seconds: float
    ready_s: float
    service_s: float


def require_measurable(instance: Instance, time_measure: TimeMeasure) -> None:
    """Refuse an unknown measure, and waiting where a site that may be missed has no wait."""
    require_time_measure(time_measure)
    if time_measure != "waiting":
        return
    if ids := [s.id for s in instance.sites if s.miss_cost is not None and s.miss_wait_s is None]:
        raise InputError(
            f"{instance.name}: to measure waiting, a site that may be missed needs a miss_wait_s, "
            f"as in --set sites.miss_wait_s=7200. These have none: {listed(ids)}"
        )


def evaluate(instance: Instance, plan: Plan, time_measure: TimeMeasure = "total") -> Evaluation:
    """Score any plan.

    Ids that the instance lacks and legs that cannot be flown are reported, and count for nothing.
    """
    require_type("instance", instance, Instance)
    require_type("plan", plan, Plan)
    require_measurable(instance, time_measure)
    hospitals = {hospital.id: hospital for hospital in instance.hospitals}
    violations = _visit_faults(instance, plan)
    legs: list[Leg] = []
    returns = [0.0]
    crafts = [_type_of(instance, duty) for duty in plan]
    for drone, (duty, craft) in enumerate(zip(plan, crafts, strict=True), 1):
        if duty.hospital not in hospitals:
            violations.append(Violation(6, f"drone {drone}: {duty.hospital} is not a hospital"))
        elif craft is None:
            named = f"{duty.drone} is not a type" if duty.drone else "its type is not named"
            violations.append(Violation(11, f"drone {drone}: {named}"))
        else:
            flown = _fly(instance, hospitals[duty.hospital], craft, duty, drone, violations)
            legs += flown
            returns += [leg.arrive_s for leg in flown[-1:]]
    opened = [hospitals[name] for name in plan.hospitals if name in hospitals]
    violations += _hospital_faults(instance, plan, opened) + _fleet_faults(instance, crafts)
    energy_kwh = sum(leg.energy_kwh for leg in legs)
    prices = [(craft, instance.prices(craft)) for craft in instance.fleet]
    starts = {leg.destination: leg.start_s for leg in legs}
    served = [site for site in instance.sites if site.id in starts]
    visited = {name for duty in plan for trip in duty.trips for name in trip}
    missed = [site for site in instance.sites if site.id not in visited]
    waits = {site.id: starts[site.id] - site.release_s for site in served}
    waiting = sum(site.priority * waits[site.id] for site in served)
    waiting += sum(site.priority * (site.miss_wait_s or 0.0) for site in missed)
    return Evaluation(
        opening_cost=sum(hospital.opening_cost for hospital in opened),
        drone_cost=sum(price.drone * crafts.count(craft) for craft, price in prices),
        distance_cost=sum(
            price.per_m * sum(leg.distance_m for leg in legs if leg.drone_type == craft.id)
            for craft, price in prices
        ),
        energy_cost=instance.costs.per_kwh * energy_kwh,
        time_s={"total": sum(returns), "latest": max(returns), "waiting": waiting}[time_measure],
        distance_m=sum(leg.distance_m for leg in legs),
        energy_kwh=energy_kwh,
        legs=tuple(legs),
        violations=tuple(violations),
        miss_cost=sum((site.miss_cost or 0.0 for site in missed), 0.0),
        missed=tuple(site.id for site in missed),
        waits_s=waits,
    )


def fly_alone(
    instance: Instance, home: Hospital, craft: Drone, *trips: tuple[str, ...]
) -> tuple[list[Leg], list[Violation]]:
    """The legs of one drone's trips, and the rules that they break by themselves."""
    faults: list[Violation] = []
    return _fly(instance, home, craft, Duty(home.id, trips), 1, faults), faults


def _exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE


def _type_of(instance: Instance, duty: Duty) -> Drone | None:
    if not instance.drones:
        return instance.drone
    return next((craft for craft in instance.drones if craft.id == duty.drone), None)


def _sites(instance: Instance, names: tuple[str, ...]) -> list[Site]:
    """The sites among these names."""
    numbers = (instance.index.get(name, -1) - len(instance.hospitals) for name in names)
    return [instance.sites[number] for number in numbers if number >= 0]


def _visit_faults(instance: Instance, plan: Plan) -> list[Violation]:
    visits = Counter(name for duty in plan for trip in duty.trips for name in trip)
    faults = []
    for site in instance.sites:
        count = visits.pop(site.id, 0)
        if count > 1 or (count == 0 and site.miss_cost is None):
            how = f"visited {count} times" if count else "never visited"
            faults.append(Violation(1, f"{site.id} is {how}"))
    return faults + [Violation(1, f"{name} is not a site") for name in visits]


def _hospital_faults(instance: Instance, plan: Plan, opened: list[Hospital]) -> list[Violation]:
    faults = []
    for hospital in opened:
        duties = [duty for duty in plan if duty.hospital == hospital.id]
        if _exceeds(len(duties), hospital.max_drones):
            message = f"{hospital.id} flies {len(duties)} drones and may fly {hospital.max_drones}"
            faults.append(Violation(6, message))
        served = _sites(instance, tuple(n for duty in duties for trip in duty.trips for n in trip))
        sent = sum(site.delivery_kg for site in served)
        if _exceeds(sent, hospital.capacity_kg):
            message = f"{hospital.id} sends {sent:g} kg and may send {hospital.capacity_kg:g}"
            faults.append(Violation(8, message))
        for site in served:
            if site.hospitals and hospital.id not in site.hospitals:
                faults.append(Violation(13, f"{site.id} may not be served from {hospital.id}"))
    based = Counter(duty.hospital for duty in plan)
    for hospital in instance.hospitals:
        if (count := based[hospital.id]) < hospital.min_drones:
            message = f"{hospital.id} flies {count} drones and must fly {hospital.min_drones}"
            faults.append(Violation(12, message))
    if _exceeds(len(opened), instance.max_open_hospitals):
        message = f"{len(opened)} hospitals are open, over {instance.max_open_hospitals}"
        faults.append(Violation(12, message))
    return faults


def _fleet_faults(instance: Instance, crafts: list[Drone | None]) -> list[Violation]:
    faults = []
    for craft in instance.fleet:
        if _exceeds(count := crafts.count(craft), craft.available):
            what = f"drones of type {craft.id}" if craft.id else "drones"
            faults.append(Violation(11, f"{count} {what} fly, of {craft.available} available"))
    return faults


def _fly(
    instance: Instance,
    home: Hospital,
    craft: Drone,
    duty: Duty,
    drone: int,
    faults: list[Violation],
) -> list[Leg]:
    """The legs of one duty. Adds what it breaks to ``faults``."""
    if not duty.trips or not all(duty.trips):
        faults.append(Violation(1, f"drone {drone} has no trip, or an empty one"))
    if _exceeds(len(duty.trips), craft.max_trips):
        message = f"drone {drone} flies {len(duty.trips)} trips, over {craft.max_trips}"
        faults.append(Violation(9, message))
    if craft.hospitals and home.id not in craft.hospitals:
        faults.append(Violation(18, f"drone {drone} may not be based at {home.id}"))
    legs: list[Leg] = []
    for trip, names in enumerate(duty.trips, 1):
        if not (sites := _sites(instance, names)):
            continue
        hops = _hops(instance, home, craft, sites)
        for k, hop in enumerate(hops):
            if hop.seconds == math.inf:
                message = f"drone {drone} cannot fly from {hop.origin} to {hop.destination}"
                faults.append(Violation(3, message))
                hops[k] = hop._replace(metres=0.0, seconds=0.0)
        clock = legs[-1].arrive_s + home.turnaround_s if legs else craft.from_s
        clock = max(clock, *(site.release_s for site in sites), _fresh_take_off(sites, hops))
        load, used = sum(site.delivery_kg for site in sites), 0.0
        for site, hop in zip((*sites, None), hops, strict=True):
            kwh = kilowatts(craft, load) * hop.seconds / 3600
            used += kwh
            arrive = clock + hop.seconds
            start = max(arrive, hop.ready_s)
            where = drone, trip, home.id, hop.origin, hop.destination
            times = clock, arrive, start, start + hop.service_s
            legs.append(Leg(*where, hop.metres, max(load, 0.0), kwh, used, *times, craft.id))
            load += site.pickup_kg - site.delivery_kg if site else 0.0
            clock = legs[-1].leave_s
        faults += _trip_faults(instance, craft, sites, legs[-len(sites) - 1 :])
    if legs and _exceeds(legs[-1].arrive_s, craft.until_s):
        late = _lateness(instance, legs[-1].arrive_s, craft.until_s)
        faults.append(Violation(18, f"drone {drone} ends its shift {late}"))
    return legs


def _hops(instance: Instance, home: Hospital, craft: Drone, sites: list[Site]) -> list[_Hop]:
    """The legs of a trip. Orders in a row for one place share one landing and one service."""
    hops, origin = [], home.id
    for site, after in zip(sites, [*sites[1:], None], strict=True):
        way = flight(instance, craft, origin, site.id)
        stays = after is not None and site.place is not None and site.place == after.place
        hops.append(_Hop(origin, site.id, *way, site.ready_s, 0.0 if stays else site.service_s))
        origin = site.id
    return [*hops, _Hop(origin, home.id, *flight(instance, craft, origin, home.id), 0.0, 0.0)]


def _fresh_take_off(sites: list[Site], hops: list[_Hop]) -> float:
    """The earliest take-off at which no waiting on the way keeps a cargo on board too long."""
    if all(site.delivery_ride_s is None and site.pickup_ride_s is None for site in sites):
        return 0.0
    # Each stop starts ``direct`` seconds after take-off, but never before the time ``forced``.
    direct, forced, service = [0.0], [-math.inf], 0.0
    for hop in hops:
        direct.append(direct[-1] + service + hop.seconds)
        forced.append(max(forced[-1] + service + hop.seconds, hop.ready_s))
        service = hop.service_s
    moments = [0.0]
    for k, site in enumerate(sites, 1):
        if site.delivery_ride_s is not None:
            moments.append(forced[k] - site.delivery_ride_s)
        if (ride := site.pickup_ride_s) is not None and _exceeds(forced[-1] - forced[k], ride):
            moments.append(forced[-1] - ride - direct[k])
    return max(moments)


def flight(instance: Instance, craft: Drone, origin: str, destination: str) -> tuple[float, float]:
    """The metres and the seconds of a leg; infinite seconds if it cannot be flown."""
    ends = instance.index[origin], instance.index[destination]
    here, there = (getattr(instance.places[number], "place", None) for number in ends)
    if here is not None and here == there:
        return 0.0, 0.0
    metres = float(instance.distances[ends])
    wind = instance.wind
    if wind is None or metres in (0, math.inf):
        return metres, metres / craft.speed_m_s + craft.takeoff_s
    seconds = craft.takeoff_s
    for length, bearing in instance.segments(origin, destination):
        angle = math.radians(bearing - wind.from_deg)
        head, cross = wind.speed_m_s * math.cos(angle), wind.speed_m_s * math.sin(angle)
        held = abs(cross) < craft.speed_m_s
        over_ground = math.sqrt(craft.speed_m_s**2 - cross**2) - head if held else 0.0
        if length:
            headway = over_ground > STANDSTILL * craft.speed_m_s
            seconds += length / over_ground if headway else math.inf
    return metres, seconds


def kilowatts(craft: Drone, load: float) -> float:
    """The power that a drone draws with this load."""
    if craft.range_km is None or craft.battery_kwh is None:
        mass = max(craft.battery_kg + load, 0.0)
        return craft.alpha_kw_per_kg * math.pow(mass, craft.power_exponent) + craft.beta_kw
    share_per_km = 1 / craft.range_km
    if craft.loaded_range_km and craft.payload_kg:
        share_per_km += (1 / craft.loaded_range_km - share_per_km) * load / craft.payload_kg
    return craft.battery_kwh * 3.6 * craft.speed_m_s * share_per_km


def _lateness(instance: Instance, *moments: Any) -> str:
    if instance.start_time is None:
        return "at {:.2f} s, due by {:g}".format(*moments)
    return "at {}, due by {}".format(*(clock_text(instance.start_time, s, True) for s in moments))


def _trip_faults(
    instance: Instance, craft: Drone, sites: list[Site], legs: list[Leg]
) -> list[Violation]:
    last = legs[-1]
    label = f"drone {last.drone}, trip {last.trip}"
    faults = []
    heaviest = max(legs, key=lambda leg: leg.load_kg)
    if _exceeds(heaviest.load_kg, craft.payload_kg):
        carried = f"{heaviest.load_kg:g} kg from {heaviest.origin} to {heaviest.destination}"
        faults.append(Violation(2, f"{label} carries {carried}, over {craft.payload_kg:g}"))
    for site, leg in zip(sites, legs, strict=False):
        if _exceeds(leg.start_s, site.deliver_by_s):
            late = f"served {_lateness(instance, leg.start_s, site.deliver_by_s)}"
            faults.append(Violation(4, f"{site.id} is {late}"))
        if _exceeds(last.arrive_s, site.return_by_s):
            late = f"returns {_lateness(instance, last.arrive_s, site.return_by_s)}"
            faults.append(Violation(4, f"the trip that serves {site.id} {late}"))
        for cargo, seconds, limit in (
            ("delivery for", leg.start_s - legs[0].depart_s, site.delivery_ride_s),
            ("pickup from", last.arrive_s - leg.start_s, site.pickup_ride_s),
        ):
            if _exceeds(seconds, limit):
                message = f"the {cargo} {site.id} rides {seconds:.2f} s, over {limit:g}"
                faults.append(Violation(15, message))
    usable = None if craft.battery_kwh is None else craft.battery_kwh * (1 - craft.reserve)
    if _exceeds(last.used_kwh, usable):
        needs = f"needs {last.used_kwh:.4f} kWh and has {usable:g}"
        faults.append(Violation(5, f"{label} {needs}{' above its reserve' * (craft.reserve > 0)}"))
    return faults
