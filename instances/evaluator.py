"""The one evaluator: it flies a plan leg by leg, prices it and names each rule that it breaks."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from dlrp.instances.clock import clock_text
from dlrp.instances.errors import require_type
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan, TimeMeasure, require_time_measure

TOLERANCE = 1e-6
"""How far a load, time or energy may pass its limit."""

STANDSTILL = 1e-12
"""A ground speed below this share of the airspeed is rounding: the drone makes no headway."""


@dataclass(frozen=True)
class Violation:
    """A broken rule: its number, from 1 to 13, and what happened."""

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
    """What a plan costs, how long it takes, its legs and its faults."""

    opening_cost: float
    drone_cost: float
    distance_cost: float
    energy_cost: float
    time_s: float
    distance_m: float
    energy_kwh: float
    legs: tuple[Leg, ...]
    violations: tuple[Violation, ...]

    @property
    def cost(self) -> float:
        """Fixed plus variable cost."""
        return self.opening_cost + self.drone_cost + self.distance_cost + self.energy_cost

    @property
    def returns_s(self) -> tuple[float, ...]:
        """When each drone is back from its last trip."""
        return tuple({leg.drone: leg.arrive_s for leg in self.legs}.values())

    @property
    def feasible(self) -> bool:
        """Whether every rule holds."""
        return not self.violations


def evaluate(instance: Instance, plan: Plan, time_measure: TimeMeasure = "total") -> Evaluation:
    """Score any plan.

    Ids that the instance lacks and legs that cannot be flown are reported, and count for nothing.
    """
    require_type("instance", instance, Instance)
    require_type("plan", plan, Plan)
    require_time_measure(time_measure)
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
    return Evaluation(
        opening_cost=sum(hospital.opening_cost for hospital in opened),
        drone_cost=sum(price.drone * crafts.count(craft) for craft, price in prices),
        distance_cost=sum(
            price.per_m * sum(leg.distance_m for leg in legs if leg.drone_type == craft.id)
            for craft, price in prices
        ),
        energy_cost=instance.costs.per_kwh * energy_kwh,
        time_s=max(returns) if time_measure == "latest" else sum(returns),
        distance_m=sum(leg.distance_m for leg in legs),
        energy_kwh=energy_kwh,
        legs=tuple(legs),
        violations=tuple(violations),
    )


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
        if count != 1:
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
    legs: list[Leg] = []
    for trip, names in enumerate(duty.trips, 1):
        if not (sites := _sites(instance, names)):
            continue
        clock = legs[-1].arrive_s + home.turnaround_s if legs else 0.0
        clock = max(clock, *(site.release_s for site in sites))
        load, used, origin = sum(site.delivery_kg for site in sites), 0.0, home.id
        for site in (*sites, None):
            destination = site.id if site else home.id
            metres, seconds = _flight(instance, craft, origin, destination)
            if seconds == math.inf:
                message = f"drone {drone} cannot fly from {origin} to {destination}"
                faults.append(Violation(3, message))
                metres = seconds = 0.0
            kwh = _kilowatts(craft, load) * seconds / 3600
            used += kwh
            arrive = clock + seconds
            start = max(arrive, site.ready_s) if site else arrive
            leave = start + site.service_s if site else arrive
            where, times = (
                (drone, trip, home.id, origin, destination),
                (clock, arrive, start, leave),
            )
            legs.append(Leg(*where, metres, max(load, 0.0), kwh, used, *times, craft.id))
            load += site.pickup_kg - site.delivery_kg if site else 0.0
            clock, origin = leave, destination
        faults += _trip_faults(instance, craft, sites, legs[-len(sites) - 1 :])
    return legs


def _flight(instance: Instance, craft: Drone, origin: str, destination: str) -> tuple[float, float]:
    """The metres and the seconds of a leg; infinite seconds if it cannot be flown."""
    metres = float(instance.distances[instance.index[origin], instance.index[destination]])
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


def _kilowatts(craft: Drone, load: float) -> float:
    if craft.range_km is None or craft.battery_kwh is None:
        return craft.alpha_kw_per_kg * (craft.battery_kg + load) + craft.beta_kw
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
    usable = None if craft.battery_kwh is None else craft.battery_kwh * (1 - craft.reserve)
    if _exceeds(last.used_kwh, usable):
        needs = f"needs {last.used_kwh:.4f} kWh and has {usable:g}"
        faults.append(Violation(5, f"{label} {needs}{' above its reserve' * (craft.reserve > 0)}"))
    return faults
