"""The one evaluator: it flies a plan leg by leg, prices it and names each rule that it breaks."""

from collections import Counter
from dataclasses import dataclass

from dlrp.instances.instance import Hospital, Instance
from dlrp.instances.plan import Duty, Plan, TimeMeasure

TOLERANCE = 1e-6
"""How far a load, time or energy may pass its limit."""


@dataclass(frozen=True)
class Violation:
    """A broken rule: its number, from 1 to 9, and what happened."""

    rule: int
    message: str

    def __str__(self) -> str:
        return f"rule {self.rule}: {self.message}"


@dataclass(frozen=True)
class Leg:
    """One flight between two places. ``drone`` and ``trip`` count from 1.

    Service at the destination runs from ``start_s``, after any wait, to ``leave_s``.
    ``used_kwh`` is the trip's energy so far, this leg included.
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
    def feasible(self) -> bool:
        """Whether every rule holds."""
        return not self.violations


def evaluate(instance: Instance, plan: Plan, time_measure: TimeMeasure = "total") -> Evaluation:
    """Score any plan. Ids that the instance lacks are reported, and left out of the flying."""
    hospitals = {hospital.id: hospital for hospital in instance.hospitals}
    violations = _visit_faults(instance, plan)
    legs: list[Leg] = []
    returns = [0.0]
    for drone, duty in enumerate(plan, 1):
        if duty.hospital not in hospitals:
            violations.append(Violation(6, f"drone {drone}: {duty.hospital} is not a hospital"))
            continue
        flown = _fly(instance, hospitals[duty.hospital], duty, drone, violations)
        legs += flown
        returns += [leg.arrive_s for leg in flown[-1:]]
    opened = [hospitals[name] for name in plan.hospitals if name in hospitals]
    violations += _hospital_faults(instance, plan, opened)
    distance_m = sum(leg.distance_m for leg in legs)
    energy_kwh = sum(leg.energy_kwh for leg in legs)
    return Evaluation(
        opening_cost=sum(hospital.opening_cost for hospital in opened),
        drone_cost=instance.costs.drone * len(plan),
        distance_cost=instance.costs.per_m * distance_m,
        energy_cost=instance.costs.per_kwh * energy_kwh,
        time_s=max(returns) if time_measure == "latest" else sum(returns),
        distance_m=distance_m,
        energy_kwh=energy_kwh,
        legs=tuple(legs),
        violations=tuple(violations),
    )


def _exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE


def _site_numbers(instance: Instance, names: tuple[str, ...]) -> list[int]:
    """Positions in ``instance.sites`` of those names that are sites."""
    numbers = (instance.index.get(name, -1) - len(instance.hospitals) for name in names)
    return [number for number in numbers if number >= 0]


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
        served = tuple(name for duty in duties for trip in duty.trips for name in trip)
        sent = sum(instance.sites[k].delivery_kg for k in _site_numbers(instance, served))
        if _exceeds(sent, hospital.capacity_kg):
            message = f"{hospital.id} sends {sent:g} kg and may send {hospital.capacity_kg:g}"
            faults.append(Violation(8, message))
    return faults


def _fly(
    instance: Instance, home: Hospital, duty: Duty, drone: int, faults: list[Violation]
) -> list[Leg]:
    """The legs of one duty. Adds what it breaks to ``faults``."""
    if not duty.trips or not all(duty.trips):
        faults.append(Violation(1, f"drone {drone} has no trip, or an empty one"))
    if _exceeds(len(duty.trips), instance.drone.max_trips):
        limit = instance.drone.max_trips
        faults.append(Violation(9, f"drone {drone} flies {len(duty.trips)} trips, over {limit}"))
    legs: list[Leg] = []
    for trip, names in enumerate(duty.trips, 1):
        stops = _site_numbers(instance, names)
        if stops:
            clock = legs[-1].arrive_s + home.turnaround_s if legs else 0.0
            flown = _fly_trip(instance, home, stops, clock, drone, trip)
            faults += _trip_faults(instance, stops, flown)
            legs += flown
    return legs


def _fly_trip(
    instance: Instance, home: Hospital, stops: list[int], clock: float, drone: int, trip: int
) -> list[Leg]:
    craft = instance.drone
    sites = [instance.sites[k] for k in stops]
    load, used, origin = sum(site.delivery_kg for site in sites), 0.0, home.id
    legs = []
    for site in (*sites, None):
        destination = site.id if site else home.id
        metres = float(instance.distances[instance.index[origin], instance.index[destination]])
        seconds = metres / craft.speed_m_s
        kwh = (craft.alpha_kw_per_kg * (craft.battery_kg + load) + craft.beta_kw) * seconds / 3600
        used += kwh
        arrive = clock + seconds
        start = max(arrive, site.ready_s) if site else arrive
        leave = start + site.service_s if site else arrive
        where = (drone, trip, home.id, origin, destination)
        legs.append(Leg(*where, metres, max(load, 0.0), kwh, used, clock, arrive, start, leave))
        load += site.pickup_kg - site.delivery_kg if site else 0.0
        clock, origin = leave, destination
    return legs


def _trip_faults(instance: Instance, stops: list[int], legs: list[Leg]) -> list[Violation]:
    craft, last = instance.drone, legs[-1]
    label = f"drone {last.drone}, trip {last.trip}"
    faults = []
    heaviest = max(legs, key=lambda leg: leg.load_kg)
    if _exceeds(heaviest.load_kg, craft.payload_kg):
        carried = f"{heaviest.load_kg:g} kg from {heaviest.origin} to {heaviest.destination}"
        faults.append(Violation(2, f"{label} carries {carried}, over {craft.payload_kg:g}"))
    for site, leg in zip((instance.sites[k] for k in stops), legs, strict=False):
        if _exceeds(leg.start_s, site.deliver_by_s):
            late = f"served at {leg.start_s:.2f} s, due by {site.deliver_by_s:g}"
            faults.append(Violation(4, f"{site.id} is {late}"))
        if _exceeds(last.arrive_s, site.return_by_s):
            late = f"returns at {last.arrive_s:.2f} s, due by {site.return_by_s:g}"
            faults.append(Violation(4, f"the trip that serves {site.id} {late}"))
    if _exceeds(last.used_kwh, craft.battery_kwh):
        needs = f"needs {last.used_kwh:.4f} kWh and has {craft.battery_kwh:g}"
        faults.append(Violation(5, f"{label} {needs}"))
    return faults
