"""What each constraint is for, shown by leaving it out.

``WITNESSES`` has a tiny instance for each that can bind, by its number or else its name. Without
it, the model's front holds a solution that is no plan, breaks a rule or is scored wrongly.
``REDUNDANT`` says, for each of the others, why dropping it changes no plan.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site


class Witness(NamedTuple):
    """An instance, and what goes wrong on it without the constraint."""

    instance: Instance
    story: str


_HOME = Hospital(id="H1", x=0, y=0, turnaround_s=100, max_drones=2)
_FAR_HOME = Hospital(id="H2", x=3000, y=0, turnaround_s=100, max_drones=1)
_DRONE = Drone(payload_kg=3, speed_m_s=10)


def _site(number: int, x: float, y: float, **fields: Any) -> Site:
    return Site(id=f"S{number}", x=x, y=y, **{"delivery_kg": 1, "service_s": 20, **fields})


def _instance(
    name: str, *sites: Site, hospitals: tuple[Hospital, ...] = (_HOME,), **drone: Any
) -> Instance:
    craft = replace(_DRONE, **drone)
    return Instance(name=name, hospitals=hospitals, sites=sites, drone=craft, costs=Costs())


def _pair(name: str, battery_kwh: float = 0.6, **fields: Any) -> Instance:
    """Two sites 100 s from the hospital and 120 s apart, cheapest to serve on one trip."""
    sites = _site(1, 800, 600, **fields), _site(2, 800, -600, **fields)
    return _instance(name, *sites, battery_kwh=battery_kwh)


def _three_trips(name: str, *deadlines: float) -> Instance:
    """Three sites that need a trip each. One drone reaches them after 100, 420 and 740 s."""
    spots = ((1000, 0), (0, 1000), (-1000, 0))
    sites = (
        _site(number, x, y, delivery_kg=2, deliver_by_s=due)
        for number, ((x, y), due) in enumerate(zip(spots, deadlines, strict=True), 1)
    )
    return _instance(name, *sites)


SAMPLE = _instance(
    "two-hospitals",
    _site(1, 800, 600, pickup_kg=0.5),
    _site(2, 800, -600, pickup_kg=0.5),
    hospitals=(replace(_HOME, max_drones=1), _FAR_HOME),
)
"""An instance on which every redundant constraint has rows."""

_HEAVY_DELIVERIES = _pair("heavy-deliveries", delivery_kg=2)
_HEAVY_PICKUPS = _pair("heavy-pickups", delivery_kg=0, pickup_kg=2)
_URGENT_DELIVERIES = _pair("urgent-deliveries", deliver_by_s=150)
_URGENT_TRIPS = _pair("urgent-trips", delivery_kg=2, deliver_by_s=150)
_SMALL_BATTERY = _pair("small-battery", battery_kwh=0.11)

_LATE_SAMPLES = _pair("late-samples", ready_s=400)
_TWO_BASES = _instance(
    "two-bases",
    _site(1, 0, 600),
    _site(2, 3000, 600),
    hospitals=(replace(_HOME, max_drones=1), _FAR_HOME),
)
_TWO_TYPES = Instance(
    name="two-types",
    hospitals=(replace(_HOME, max_drones=1),),
    sites=_HEAVY_DELIVERIES.sites,
    drones=(replace(_DRONE, id="slow"), replace(_DRONE, id="fast", speed_m_s=12)),
)
_BLOCKED = np.array([[0, 1000, 1000], [1000, 0, np.inf], [1000, np.inf, 0]])

WITNESSES: dict[int | str, Witness] = {
    6: Witness(_pair("two-sites"), "Drones fly from a hospital whose opening is never paid for."),
    8: Witness(_pair("two-sites"), "The cheapest plan is to serve nobody."),
    9: Witness(SAMPLE, "Legs no longer join up, so a drone may stay at a site or start from one."),
    11: Witness(SAMPLE, "A drone flies from a hospital that is not its own, and is never counted."),
    12: Witness(_HEAVY_DELIVERIES, "The first leg counts as empty, so a trip leaves overloaded."),
    14: Witness(_HEAVY_DELIVERIES, "Deliveries weigh nothing, so one trip takes them all."),
    15: Witness(_HEAVY_PICKUPS, "Pickups weigh nothing, so one trip brings them all back."),
    16: Witness(_HEAVY_PICKUPS, "Nothing ties a leg's load to the cargo, so a trip is overloaded."),
    18: Witness(
        _three_trips("one-urgent-of-three", 150, 450, 450),
        "One return is reused twice, so a drone flies two later trips at once.",
    ),
    19: Witness(
        _three_trips("two-urgent-of-three", 150, 150, 450),
        "Two returns feed one departure, so a drone flies two earlier trips at once.",
    ),
    20: Witness(_URGENT_TRIPS, "One drone is paid for, and flies two trips at once."),
    21: Witness(_URGENT_DELIVERIES, "Flying takes no time on the clock, so a site is served late."),
    22: Witness(_URGENT_TRIPS, "A second trip starts its clock at 0, so its site is served late."),
    23: Witness(_URGENT_DELIVERIES, "One trip serves both sites, and reaches the second too late."),
    24: Witness(
        _pair("urgent-samples", pickup_kg=0.5, return_by_s=250),
        "One trip serves both sites, and brings their samples back too late.",
    ),
    25: Witness(_SMALL_BATTERY, "The first leg drains nothing, so a trip outlasts the battery."),
    26: Witness(
        _SMALL_BATTERY, "Energy is forgotten at each site, so a trip outlasts the battery."
    ),
    27: Witness(_SMALL_BATTERY, "One trip serves both sites, on more than the battery holds."),
    "rule7_ready_time": Witness(
        _LATE_SAMPLES, "No drone waits, so a plan seems faster than it is."
    ),
    "rule7_finishing_time": Witness(_LATE_SAMPLES, "Every drone seems to finish at time 0."),
    "rule8_hospital_capacity": Witness(
        replace(SAMPLE, name="low-stock", hospitals=(replace(_HOME, capacity_kg=1), _FAR_HOME)),
        "The nearest hospital serves both sites, and sends more than it has.",
    ),
    "rule9_trips_per_drone": Witness(
        _instance("one-trip-each", *_HEAVY_DELIVERIES.sites, max_trips=1),
        "One drone flies both trips.",
    ),
    "no_instant_cycles": Witness(
        _instance("one-address", *(_site(k, 800, 600, delivery_kg=0, service_s=0) for k in (1, 2))),
        "Two sites at one address visit each other, and no drone takes off.",
    ),
    "rule6_drones_per_hospital": Witness(
        _TWO_TYPES, "A hospital with room for one drone flies one of each type."
    ),
    "rule10_release_time": Witness(
        _pair("late-orders", release_s=300),
        "A trip leaves before its orders are packed, so a plan seems faster than it is.",
    ),
    "rule11_drones_available": Witness(
        _instance("one-drone-owned", *_HEAVY_DELIVERIES.sites, available=1),
        "The fastest plan flies two drones, and there is one.",
    ),
    "rule12_least_drones": Witness(
        replace(SAMPLE, name="kept-open", hospitals=(_HOME, replace(_FAR_HOME, min_drones=1))),
        "The far hospital closes, though it must keep a drone.",
    ),
    "rule12_open_hospitals": Witness(
        replace(_TWO_BASES, max_open_hospitals=1), "Both hospitals open, where one may."
    ),
    "rule13_allowed_hospitals": Witness(
        replace(_TWO_BASES, sites=(_site(1, 0, 600), _site(2, 3000, 600, hospitals=("H1",)))),
        "A site is served from the nearest hospital, which is not on its list.",
    ),
    "forbidden_legs": Witness(
        replace(_pair("blocked-leg"), distances_m=_BLOCKED),
        "A trip takes the leg between the sites, which cannot be flown.",
    ),
    "latest_return": Witness(_HEAVY_DELIVERIES, "Nothing holds the last return above 0."),
    "rule15_delivery_ride": Witness(
        _pair("fresh-blood", delivery_ride_s=150),
        "One trip serves both sites, and the second one's delivery is on board too long.",
    ),
    "rule15_pickup_ride": Witness(
        _pair("fresh-samples", pickup_ride_s=150),
        "One trip serves both sites, and the first one's pickup is on board too long.",
    ),
    "rule15_no_idling": Witness(
        _instance(
            "urgent-then-late",
            _site(1, 0, 1000, deliver_by_s=150),
            _site(2, 1000, 1000, pickup_ride_s=300),
            _site(3, 1000, 0, ready_s=900),
        ),
        "A drone idles before a pickup, where by the rules it would wait with it on board.",
    ),
    "rule18_drone_homes": Witness(
        replace(SAMPLE, name="far-home", drone=replace(_DRONE, hospitals=("H2",))),
        "A drone is based at the nearest hospital, which is not on its list.",
    ),
    "rule18_drone_shifts": Witness(
        _instance("short-shift", *_HEAVY_DELIVERIES.sites, from_s=100, until_s=400),
        "One drone flies both trips, and is back after its shift.",
    ),
}

REDUNDANT: dict[int | str, str] = {
    7: "A leg between hospitals joins no trip and serves no site. It can only add cost and time.",
    10: "By 9 a drone leaves the sites as often as it enters them, and by 11 it comes from and "
    "goes to its own hospital only, so its returns already equal its departures.",
    13: "Pickups imagined on board at the start only add load, which never makes a plan cheaper, "
    "faster or feasible.",
    17: "The load after a site's delivery and pickup is the load of the next leg, which 16 "
    "already keeps within the payload.",
    "rule6_open_with_drones": "A hospital with no drone in use serves no site, so to call it open "
    "can only add cost.",
}
