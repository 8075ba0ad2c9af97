"""The network: an instance compiled into tables, which is all that a solver knows of it.

Geography and physics end here. Speed, power, wind, take-off time, range and reserve are folded
into tables over legs, one for each drone type, in which energy is linear in the load, or else
at least that. So are orders for one place: nothing lies between them, and their service is spent
on the way to the next place.
"""

import math
import threading
from collections.abc import Iterable, MutableMapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.errors import TooLargeError
from dlrp.instances.evaluator import STANDSTILL, TOLERANCE
from dlrp.instances.instance import Drone, Hospital, Instance
from dlrp.instances.plan import Duty, Plan

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_MOST_LEGS = 75_000_000
"""Over all drone types. At 32 bytes a leg, the tables then take 2.4 GB."""

_HUGE, _OUTWEIGHS = 1000, 2
"""A huge price is so many times all flying, and shrinks to so many times the other costs."""

_SHARED: MutableMapping[tuple[int, Instance], Floats] = WeakValueDictionary()
_SHARING = threading.Lock()


class NumberedDuty(NamedTuple):
    """A duty as solvers hold it: place numbers, and the number of its drone's type."""

    hospital: int
    trips: Sequence[Sequence[int]]
    drone_type: int = 0


class Sketch(NamedTuple):
    """Trips that suit the least cost plus ``slope`` times the second objective, for a heuristic.

    Each has a drone to itself, and sites may be missing.
    """

    duties: tuple[NumberedDuty, ...]
    slope: float


class Network(NamedTuple):
    """Places are numbered hospitals first. No limit is infinity, or for a count the sites.

    A leg that carries ``load`` uses ``energy + energy_per_kg * load`` kWh, and its price is
    ``cost`` plus ``per_kwh`` for each of them. One that cannot be flown has infinite ``seconds``
    and ``cost``, and no energy.

    Where some ``exponent`` is above 1, that energy is a lower bound, and the true one is
    ``energy + energy_curve * ((battery_kg + load) ** exponent - battery_kg ** exponent)``.
    """

    hospital_count: int
    site_count: int
    type_count: int
    # By drone type, origin and destination.
    seconds: Floats
    cost: Floats
    energy: Floats
    energy_per_kg: Floats
    # By drone type.
    payload: Floats
    battery: Floats  # what a trip may use: the reserve is taken off
    drone_cost: Floats
    max_trips: Ints
    available: Ints
    # By place, and neutral at the hospitals.
    delivery: Floats
    pickup: Floats
    release: Floats
    ready: Floats
    deliver_by: Floats
    return_by: Floats
    service: Floats
    # By hospital.
    opening_cost: Floats
    turnaround: Floats
    capacity: Floats
    min_drones: Ints
    max_drones: Ints
    serves: Flags  # and by place: whether the hospital may serve it
    max_open: int
    per_kwh: float
    # By place, and neutral at the hospitals.
    miss_cost: Floats  # infinite where the place may not be left out
    miss_wait: Floats
    priority: Floats
    delivery_ride: Floats
    pickup_ride: Floats
    # By drone type.
    from_s: Floats
    until_s: Floats
    exponent: Floats
    battery_kg: Floats
    energy_curve: Floats  # and by leg, but with no legs if every exponent is 1
    may_base: Flags  # by hospital and drone type


def compile_network(instance: Instance, shared: bool = False) -> Network:
    """The network of an instance, with its limits exactly as stated.

    Solvers that run side by side ask for a ``shared`` one, and never write to its large tables.
    """
    fleet, hospitals, count = instance.fleet, instance.hospitals, len(instance.sites)
    size = len(instance.places)
    if len(fleet) * size**2 > _MOST_LEGS:
        what = f"{len(fleet)} drone types over {size:,} places"
        raise TooLargeError(f"{instance.name}: {what} would not fit in memory")

    def counts(parts: Iterable[object], name: str) -> Ints:
        return np.minimum(column(parts, name), count).astype(np.int64)

    def of_sites(name: str, neutral: float = 0.0) -> Floats:
        return np.append(np.full(len(hospitals), neutral), column(instance.sites, name))

    with _SHARING if shared else nullcontext():
        known, key = _SHARED if shared else {}, (id(instance), instance)
        if (tables := known.get(key)) is None:
            tables = known[key] = _leg_tables(instance)
    seconds, cost, energy, energy_per_kg, *curve = tables
    service = of_sites("service_s")
    for orders in instance.orders_by_place:
        service[orders] = 0.0
    serves = np.ones((len(hospitals), size), dtype=bool)
    for number, site in enumerate(instance.sites, len(hospitals)):
        if site.hospitals:
            serves[:, number] = False
            serves[[instance.index[name] for name in site.hospitals], number] = True
    most_open = (
        len(hospitals) if instance.max_open_hospitals is None else instance.max_open_hospitals
    )
    return Network(
        hospital_count=len(hospitals),
        site_count=count,
        type_count=len(fleet),
        seconds=seconds,
        cost=cost,
        energy=energy,
        energy_per_kg=energy_per_kg,
        payload=column(fleet, "payload_kg"),
        battery=np.array([usable_kwh(drone) for drone in fleet]),
        drone_cost=np.array([instance.prices(drone).drone for drone in fleet]),
        max_trips=counts(fleet, "max_trips"),
        available=counts(fleet, "available"),
        delivery=of_sites("delivery_kg"),
        pickup=of_sites("pickup_kg"),
        release=of_sites("release_s"),
        ready=of_sites("ready_s"),
        deliver_by=of_sites("deliver_by_s", math.inf),
        return_by=of_sites("return_by_s", math.inf),
        service=service,
        opening_cost=column(hospitals, "opening_cost"),
        turnaround=column(hospitals, "turnaround_s"),
        capacity=column(hospitals, "capacity_kg"),
        min_drones=np.minimum(column(hospitals, "min_drones"), count + 1).astype(np.int64),
        max_drones=counts(hospitals, "max_drones"),
        serves=serves,
        max_open=min(most_open, len(hospitals)),
        per_kwh=float(instance.costs.per_kwh),
        miss_cost=of_sites("miss_cost", math.inf),
        miss_wait=np.nan_to_num(of_sites("miss_wait_s"), posinf=0.0),
        priority=of_sites("priority"),
        delivery_ride=of_sites("delivery_ride_s", math.inf),
        pickup_ride=of_sites("pickup_ride_s", math.inf),
        from_s=column(fleet, "from_s"),
        until_s=column(fleet, "until_s"),
        exponent=column(fleet, "power_exponent"),
        battery_kg=column(fleet, "battery_kg"),
        energy_curve=curve[0] if curve else np.empty((len(fleet), 0, 0)),
        may_base=np.array([[may_base(drone, home) for drone in fleet] for home in hospitals]),
    )


def _leg_tables(instance: Instance) -> Floats:
    """Seconds, cost, energy and energy a kilogram, and then any ``energy_curve``."""
    fleet, size, shared = instance.fleet, len(instance.places), instance.orders_by_place
    curved = any(drone.power_exponent != 1 for drone in fleet)
    tables = np.empty((4 + curved, len(fleet), size, size))
    for drone, (seconds, cost, energy, per_kg, *curve) in zip(
        fleet, tables.swapaxes(0, 1), strict=True
    ):
        seconds[:] = leg_seconds(instance, drone)
        np.fill_diagonal(seconds, 0.0)
        barred = np.isinf(seconds)
        energy[:], cost[:] = seconds, instance.distances
        energy[barred] = cost[barred] = 0.0
        np.fill_diagonal(cost, 0.0)
        empty_kw, kw_per_kg = power(drone)
        np.multiply(energy, kw_per_kg / 3600, out=per_kg)
        if curved:
            rate = kw_per_kg if drone.power_exponent == 1 else drone.alpha_kw_per_kg
            np.multiply(energy, rate / 3600, out=curve[0])
        energy *= empty_kw / 3600
        for orders in shared:
            seconds[orders] += instance.sites[orders[0] - len(instance.hospitals)].service_s
            seconds[np.ix_(orders, orders)] = cost[np.ix_(orders, orders)] = 0.0
        cost *= instance.prices(drone).per_m
        cost[barred] = math.inf
    return tables


def may_base(drone: Drone, hospital: Hospital) -> bool:
    """Whether a drone of this type may be based there."""
    return not drone.hospitals or hospital.id in drone.hospitals


def column(parts: Iterable[object], name: str) -> Floats:
    """One field of each part, with infinity for no limit."""
    values = (getattr(part, name) for part in parts)
    return np.array([math.inf if value is None else value for value in values], dtype=float)


def leg_seconds(
    instance: Instance,
    drone: Drone,
    origins: slice = slice(None),
    destinations: slice = slice(None),
) -> Floats:
    """The flying time of each leg of a block, with take-off; infinite where it cannot be flown."""
    wind, airspeed = instance.wind, drone.speed_m_s
    if wind is None:
        whole = origins == destinations == slice(None)
        metres = instance.distances if whole else instance.distances_between(origins, destinations)
        seconds = metres / airspeed
    else:

        def pace(_: Floats, bearing: Floats) -> Floats:
            angle = np.radians(bearing - wind.from_deg)
            spare = airspeed**2 - (wind.speed_m_s * np.sin(angle)) ** 2
            speed = np.sqrt(np.maximum(spare, 0.0)) - wind.speed_m_s * np.cos(angle)
            headway = (spare > 0) & (speed > STANDSTILL * airspeed)
            return np.divide(1, speed, out=np.full(speed.shape, math.inf), where=headway)

        def flown(metres: Floats, paces: Floats) -> Floats:
            return np.multiply(metres, paces, out=np.zeros(metres.shape), where=metres > 0)

        total, block = instance.airspace.total, (origins, destinations)
        if instance.distances_m is None:
            seconds = total(lambda metres, bearing: flown(metres, pace(metres, bearing)), *block)
        else:  # the matrix has the lengths, and the positions only the bearings
            seconds = flown(instance.distances_m[block], total(pace, *block))
    seconds += drone.takeoff_s
    numbers = np.arange(len(instance.places))
    for orders in instance.orders_by_place:
        ends = (np.isin(numbers[block], orders) for block in (origins, destinations))
        seconds[np.ix_(*ends)] = 0.0
    return seconds


def power(drone: Drone) -> tuple[float, float]:
    """The kilowatts that a drone draws when empty, and at least for each kilogram of load."""
    if drone.range_km is None or drone.battery_kwh is None:
        per_kg = drone.alpha_kw_per_kg * drone.battery_kg ** (drone.power_exponent - 1)
        return per_kg * drone.battery_kg + drone.beta_kw, per_kg * drone.power_exponent
    ranges = drone.range_km, drone.loaded_range_km or drone.range_km
    empty, loaded = (drone.battery_kwh * 3.6 * drone.speed_m_s / km for km in ranges)
    return empty, (loaded - empty) / (drone.payload_kg or math.inf)


def usable_kwh(drone: Drone) -> float:
    """The energy that one trip may use."""
    return math.inf if drone.battery_kwh is None else drone.battery_kwh * (1 - drone.reserve)


def with_tolerance(network: Network) -> Network:
    """The network with each limit eased as the evaluator eases it, so that the two agree."""
    limits = ["payload", "battery", "deliver_by", "return_by", "capacity"]
    limits += ["delivery_ride", "pickup_ride", "until_s"]
    return network._replace(**{name: getattr(network, name) + TOLERANCE for name in limits})


def with_moderate_prices(network: Network) -> Network:
    """The network for a search that weighs costs against one another, with no huge fixed price.

    Beside such a price the search would see no other. So each huge step from one price to the
    next shrinks, by one factor, to what still outweighs the rest of a plan's cost. Plans found
    must be scored again.
    """
    first = network.hospital_count
    outward = np.s_[:, :first, first:]
    alone = (network.cost[outward] + network.per_kwh * network.energy[outward]).min(axis=(0, 1))
    flying = 2 * alone[alone < math.inf].sum()
    optional = network.miss_cost < math.inf
    fixed = network.opening_cost, network.drone_cost, np.where(optional, network.miss_cost, 0.0)
    prices = np.unique(np.concatenate(fixed))  # with the 0 of the hospitals' miss_cost
    steps = np.diff(prices, prepend=0.0)
    huge = steps > _HUGE * flying
    if not (flying and huge.any()):
        return network
    rest = flying + network.site_count * steps[~huge].sum()
    steps[huge] *= min(_OUTWEIGHS * rest / steps[huge].min(), 1.0)
    opening, drones, misses = (steps.cumsum()[prices.searchsorted(p)] for p in fixed)
    misses[~optional] = math.inf
    return network._replace(opening_cost=opening, drone_cost=drones, miss_cost=misses)


def shortest_paths(
    table: Floats, origins: Sequence[int] | Ints, stops: Flags, reach: float = math.inf
) -> Floats:
    """The least sum of a square table from each origin to each place, by way of ``stops`` only.

    A detour can be shorter than the direct leg, so whatever rules a plan out must use these.
    For the paths *to* some places, pass the table's transpose. Only the nearest ``reach`` stops
    are tried, and any place beyond them counts as no farther than the last.
    """
    paths, count = table[origins], int(stops.sum())
    for best in np.array_split(paths, paths.size // 2**15 + 1):  # few enough to stay in the cache
        rows, passed = np.arange(len(best)), np.where(stops, 0.0, np.inf) + np.zeros(best.shape)
        for _ in range(int(min(count, max(reach, 1)))):  # Dijkstra's algorithm, from all at once
            nearest = (waiting := best + passed).argmin(axis=1)
            passed[rows, nearest], reached = np.inf, waiting[rows, nearest, None]
            np.minimum(best, np.add(table[nearest], reached, out=waiting), out=best)
        if reach < count:
            np.minimum(best, reached, out=best)
    return paths


def to_plan(instance: Instance, duties: Iterable[NumberedDuty]) -> Plan:
    """The plan of these duties, in an order that does not depend on theirs."""
    ids = [place.id for place in instance.places]
    types = [drone.id for drone in instance.drones] or [None]
    ordered = sorted(
        (int(d.hospital), [[int(k) for k in t] for t in d.trips], int(d.drone_type)) for d in duties
    )
    return Plan(
        tuple(
            Duty(ids[home], tuple(tuple(ids[k] for k in trip) for trip in trips), types[kind])
            for home, trips, kind in ordered
        )
    )


def to_numbers(instance: Instance, plan: Plan) -> list[NumberedDuty]:
    """The duties of a plan by number. Every id must be in the instance."""
    index, types = instance.index, {drone.id: k for k, drone in enumerate(instance.drones)}
    return [
        NumberedDuty(
            index[duty.hospital],
            [[index[name] for name in trip] for trip in duty.trips],
            types[duty.drone] if types else 0,
        )
        for duty in plan
    ]
