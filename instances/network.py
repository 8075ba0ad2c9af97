"""The network: an instance compiled into tables, which is all that a solver knows of it.

Geography and physics end here. Speed, power, wind, take-off time, range and reserve are folded
into tables over legs, one for each drone type, in which energy is linear in the load.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Duty, Plan

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class NumberedDuty(NamedTuple):
    """A duty as solvers hold it: place numbers, and the number of its drone's type."""

    hospital: int
    trips: Sequence[Sequence[int]]
    drone_type: int = 0


class Network(NamedTuple):
    """Places are numbered hospitals first. No limit is infinity, or for a count the sites.

    A leg that carries ``load`` uses ``energy + energy_per_kg * load`` kWh, and its price is
    ``cost`` plus ``per_kwh`` for each of them. One that cannot be flown has infinite ``seconds``
    and ``cost``, and no energy.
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


def compile_network(instance: Instance) -> Network:
    """The network of an instance, with its limits exactly as stated."""
    fleet, hospitals, count = (instance.drone,), instance.hospitals, len(instance.sites)

    def column(parts: Iterable[object], name: str) -> Floats:
        values = (getattr(part, name) for part in parts)
        return np.array([math.inf if value is None else value for value in values], dtype=float)

    def counts(parts: Iterable[object], name: str) -> Ints:
        return np.minimum(column(parts, name), count).astype(np.int64)

    def of_sites(name: str, neutral: float = 0.0) -> Floats:
        return np.append(np.full(len(hospitals), neutral), column(instance.sites, name))

    drone, metres = instance.drone, np.array(instance.distances, dtype=float, order="C")[None]
    np.fill_diagonal(metres[0], 0.0)
    seconds = metres / drone.speed_m_s
    return Network(
        hospital_count=len(hospitals),
        site_count=count,
        type_count=len(fleet),
        seconds=seconds,
        cost=metres * instance.costs.per_m,
        energy=seconds * ((drone.alpha_kw_per_kg * drone.battery_kg + drone.beta_kw) / 3600),
        energy_per_kg=seconds * (drone.alpha_kw_per_kg / 3600),
        payload=column(fleet, "payload_kg"),
        battery=column(fleet, "battery_kwh"),
        drone_cost=np.array([instance.costs.drone], dtype=float),
        max_trips=counts(fleet, "max_trips"),
        available=np.array([count]),
        delivery=of_sites("delivery_kg"),
        pickup=of_sites("pickup_kg"),
        release=np.zeros(len(instance.places)),
        ready=of_sites("ready_s"),
        deliver_by=of_sites("deliver_by_s", math.inf),
        return_by=of_sites("return_by_s", math.inf),
        service=of_sites("service_s"),
        opening_cost=column(hospitals, "opening_cost"),
        turnaround=column(hospitals, "turnaround_s"),
        capacity=column(hospitals, "capacity_kg"),
        min_drones=np.zeros(len(hospitals), np.int64),
        max_drones=counts(hospitals, "max_drones"),
        serves=np.ones((len(hospitals), len(instance.places)), dtype=bool),
        max_open=len(hospitals),
        per_kwh=float(instance.costs.per_kwh),
    )


def with_tolerance(network: Network) -> Network:
    """The network with each limit eased as the evaluator eases it, so that the two agree."""
    limits = ("payload", "battery", "deliver_by", "return_by", "capacity")
    return network._replace(**{name: getattr(network, name) + TOLERANCE for name in limits})


def shortest_paths(table: Floats, origins: Sequence[int] | Ints, stops: Flags) -> Floats:
    """The least sum of a square table from each origin to each place, by way of ``stops`` only.

    A detour can be shorter than the direct leg, so whatever rules a plan out must use these.
    For the paths *to* some places, pass the table's transpose.
    """
    best, rows = table[origins], np.arange(len(origins))
    passed = np.where(stops, 0.0, np.inf) + np.zeros(best.shape)
    for _ in range(int(stops.sum())):  # Dijkstra's algorithm, from all origins at once
        nearest = (best + passed).argmin(axis=1)
        reached = (best + passed)[rows, nearest, None]
        passed[rows, nearest] = np.inf
        np.minimum(best, reached + table[nearest], out=best)
    return best


def to_plan(instance: Instance, duties: Iterable[NumberedDuty]) -> Plan:
    """The plan of these duties, in an order that does not depend on theirs."""
    ids = [place.id for place in instance.places]
    ordered = sorted((int(d.hospital), [[int(k) for k in t] for t in d.trips]) for d in duties)
    return Plan(
        tuple(
            Duty(ids[home], tuple(tuple(ids[k] for k in trip) for trip in trips))
            for home, trips in ordered
        )
    )


def to_numbers(instance: Instance, plan: Plan) -> list[NumberedDuty]:
    """The duties of a plan by number. Every id must be in the instance."""
    index = instance.index
    return [
        NumberedDuty(index[duty.hospital], [[index[name] for name in t] for t in duty.trips])
        for duty in plan
    ]
