"""An instance as plain arrays, the form that compiled code and the formulations read."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.instance import Instance
from dlrp.instances.plan import Duty, Plan

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
NumberedDuty = tuple[int, Sequence[Sequence[int]]]
"""A hospital's place number, and its drone's trips as place numbers."""


class Arrays(NamedTuple):
    """Everything is indexed by place number, hospitals first. No limit is infinity.

    Site quantities have an entry for every place, neutral at the hospitals. A leg uses
    ``seconds * (empty_kwh_s + load_kwh_s * load)`` kilowatt-hours.
    """

    hospital_count: int
    site_count: int
    metres: Floats
    seconds: Floats
    delivery: Floats
    pickup: Floats
    ready: Floats
    deliver_by: Floats
    return_by: Floats
    service: Floats
    opening_cost: Floats
    turnaround: Floats
    max_drones: Ints  # at most the number of sites
    capacity: Floats
    max_trips: int  # at most the number of sites
    payload: float
    battery: float
    empty_kwh_s: float
    load_kwh_s: float
    drone_cost: float
    per_m: float
    per_kwh: float


def to_arrays(instance: Instance) -> Arrays:
    """The arrays of an instance."""
    drone, hospitals, count = instance.drone, instance.hospitals, len(instance.sites)

    def of_sites(name: str, neutral: float) -> Floats:
        values = [_limit(getattr(site, name)) for site in instance.sites]
        return np.array([neutral] * len(hospitals) + values)

    def of_hospitals(name: str) -> Floats:
        return np.array([_limit(getattr(hospital, name)) for hospital in hospitals])

    # A writable copy: numba compiles read-only arrays as another type.
    metres = np.array(instance.distances, dtype=np.float64, order="C")
    np.fill_diagonal(metres, 0.0)
    return Arrays(
        hospital_count=len(hospitals),
        site_count=count,
        metres=metres,
        seconds=metres / drone.speed_m_s,
        delivery=of_sites("delivery_kg", 0.0),
        pickup=of_sites("pickup_kg", 0.0),
        ready=of_sites("ready_s", 0.0),
        deliver_by=of_sites("deliver_by_s", math.inf),
        return_by=of_sites("return_by_s", math.inf),
        service=of_sites("service_s", 0.0),
        opening_cost=of_hospitals("opening_cost"),
        turnaround=of_hospitals("turnaround_s"),
        max_drones=np.minimum(of_hospitals("max_drones"), count).astype(np.int64),
        capacity=of_hospitals("capacity_kg"),
        max_trips=int(min(_limit(drone.max_trips), count)),
        payload=_limit(drone.payload_kg),
        battery=_limit(drone.battery_kwh),
        empty_kwh_s=(drone.alpha_kw_per_kg * drone.battery_kg + drone.beta_kw) / 3600,
        load_kwh_s=drone.alpha_kw_per_kg / 3600,
        drone_cost=float(instance.costs.drone),
        per_m=float(instance.costs.per_m),
        per_kwh=float(instance.costs.per_kwh),
    )


def to_plan(instance: Instance, duties: Iterable[NumberedDuty]) -> Plan:
    """The plan of these numbered duties, in an order that does not depend on theirs."""
    places = instance.places
    ordered = sorted((int(home), [[int(k) for k in t] for t in trips]) for home, trips in duties)
    return Plan(
        tuple(
            Duty(places[home].id, tuple(tuple(places[k].id for k in trip) for trip in trips))
            for home, trips in ordered
        )
    )


def to_numbers(instance: Instance, plan: Plan) -> list[NumberedDuty]:
    """The duties of a plan by place number. Every id must be in the instance."""
    index = instance.index
    return [(index[d.hospital], [[index[name] for name in t] for t in d.trips]) for d in plan]


def _limit(value: float | None) -> float:
    return math.inf if value is None else float(value)
