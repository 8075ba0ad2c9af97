"""Sites that no plan can serve, found before any solving.

A trip that serves a site carries its delivery all the way there and its pickup all the way back,
and flies at least the shortest path each way. A site is named only if it fails even on those
terms from every hospital, so none that can be served is ever named.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.geometry import Floats
from dlrp.instances.instance import Instance

Mask = NDArray[np.bool_]
_PATH_WORK = 2.5e8
"""Hospitals x sites x sites beyond which paths are found from all hospitals as if from one."""


class _Base(NamedTuple):
    """A hospital, and the least metres from it to each site and back."""

    name: str
    capacity_kg: float
    out_m: Floats
    back_m: Floats


_SHORTFALLS = (
    "its delivery of {need} kg is over the capacity of {base}, {limit} kg",
    "a trip from {base} needs {need} kWh, and the battery has {limit}",
    "service from {base} cannot start before {need} s, and is due by {limit}",
    "a trip from {base} cannot be back before {need} s, and is due by {limit}",
)


def unreachable(instance: Instance) -> dict[str, str]:
    """Each site that fails on its own load and shortest paths, by id, with the reason."""
    sites, payload = instance.sites, _limit(instance.drone.payload_kg)
    homes = [k for k, hospital in enumerate(instance.hospitals) if hospital.max_drones != 0]
    if not homes:
        return {site.id: "no hospital may fly a drone: max_drones is 0" for site in sites}
    heavy = {}
    for k, site in enumerate(sites):
        load, what = max((site.delivery_kg, "delivery"), (site.pickup_kg, "pickup"))
        if load > payload + TOLERANCE:
            need, limit = _apart(load, payload)
            heavy[k] = f"its {what} of {need} kg is over the payload of {limit} kg"
    failing = _failing(instance, _direct(instance, homes))
    if failing and instance.distances_m is not None:
        # A site that cannot be served is no stepping stone either, so repeat until none is added.
        closed: set[int] = set()
        while True:
            closed |= heavy.keys()
            doubtful = _failing(instance, _by_detour(instance, homes, closed))
            if doubtful.keys() <= closed:
                break
            closed |= doubtful.keys()
        failing = doubtful
    reasons = {k: [found[k] for found in (heavy, failing) if k in found] for k in heavy | failing}
    return {sites[k].id: "; ".join(reasons[k]) for k in sorted(reasons)}


def _failing(instance: Instance, bases: Iterator[_Base]) -> dict[int, str]:
    """The sites that fail from every base, each explained from the base that comes nearest."""
    drone, count = instance.drone, len(instance.sites)
    names = ("delivery_kg", "pickup_kg", "ready_s", "service_s", "deliver_by_s", "return_by_s")
    columns = np.array([[_limit(getattr(s, name)) for s in instance.sites] for name in names])
    delivery, pickup, ready, service, deliver_by, return_by = columns
    out_kw, back_kw = drone.alpha_kw_per_kg * (drone.battery_kg + columns[:2]) + drone.beta_kw
    limits = np.array([delivery, np.full(count, _limit(drone.battery_kwh)), deliver_by, return_by])
    pending, least = np.ones(count, dtype=bool), np.full(count, math.inf)
    best_needs, best_limits = np.zeros((4, count)), np.zeros((4, count))
    best_base = np.empty(count, dtype=object)
    for base in bases:
        out_s, back_s = base.out_m / drone.speed_m_s, base.back_m / drone.speed_m_s
        start = np.maximum(out_s, ready)
        kwh = (out_kw * out_s + back_kw * back_s) / 3600
        needs = np.array([delivery, kwh, start, start + service + back_s])
        limits[0] = base.capacity_kg
        broken = _over(needs, limits)
        pending &= broken.any(axis=0)
        if not pending.any():
            return {}
        # A hospital that could send the load explains more than a nearer one that could not.
        rank = (out_s + back_s + 1) * np.where(broken[0], 1e30, 1.0)
        nearer = pending & (rank < least)
        least[nearer], best_base[nearer] = rank[nearer], base.name
        best_needs[:, nearer], best_limits[:, nearer] = needs[:, nearer], limits[:, nearer]
    return {
        int(k): _explain(best_base[k], best_needs[:, k], best_limits[:, k])
        for k in np.flatnonzero(pending)
    }


def _explain(base: str, needs: Floats, limits: Floats) -> str:
    reasons = []
    for rule in np.flatnonzero(_over(needs, limits)):
        need, limit = _apart(needs[rule], limits[rule])
        reasons.append(_SHORTFALLS[rule].format(base=base, need=need, limit=limit))
    return "; ".join(reasons)


def _direct(instance: Instance, homes: list[int]) -> Iterator[_Base]:
    """Each hospital with its direct legs, which are the shortest unless a matrix is given."""
    sites, matrix = slice(len(instance.hospitals), None), instance.distances_m
    for first in range(0, len(instance.hospitals), 50):
        block = instance.distances_between(slice(first, first + 50), sites)
        for home in (home for home in homes if first <= home < first + 50):
            hospital, out_m = instance.hospitals[home], block[home - first]
            back_m = out_m if matrix is None else matrix[sites, home]
            yield _Base(hospital.id, _limit(hospital.capacity_kg), out_m, back_m)


def _by_detour(instance: Instance, homes: list[int], closed: set[int]) -> Iterator[_Base]:
    """Each hospital with its shortest paths through the sites that are not closed."""
    first = len(instance.hospitals)
    between = instance.distances[first:, first:]
    bases = list(_direct(instance, homes))
    if len(bases) * between.size > _PATH_WORK:
        _, capacities, outs, backs = zip(*bases, strict=True)
        bases = [_Base("any hospital", max(capacities), np.min(outs, 0), np.min(backs, 0))]
    for base in bases:
        out_m = _shortest(base.out_m, between, closed)
        yield base._replace(out_m=out_m, back_m=_shortest(base.back_m, between.T, closed))


def _shortest(direct: Floats, between: Floats, closed: set[int]) -> Floats:
    """Dijkstra's algorithm on a dense matrix, from the lengths of the direct legs."""
    metres, barred = direct.copy(), np.zeros(len(direct))
    barred[list(closed)] = math.inf
    for _ in range(len(direct) - len(closed)):
        nearest = int(np.argmin(metres + barred))
        barred[nearest] = math.inf
        np.minimum(metres, metres[nearest] + between[nearest], out=metres)
    return metres


def _over(needs: Floats, limits: Floats) -> Mask:
    # The relative part covers rounding, by which a sum of legs can fall short of the direct one.
    return needs * (1 - 1e-9) > limits + TOLERANCE


def _apart(need: float, limit: float) -> tuple[str, str]:
    """The two numbers, the first with just enough decimals to show that it is the larger."""
    digits = next((d for d in range(2 if need < 100 else 0, 8) if round(need, d) > limit), 8)
    return f"{round(need, digits):.15g}", f"{limit:.15g}"


def _limit(value: float | None) -> float:
    return math.inf if value is None else value
