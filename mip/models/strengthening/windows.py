"""What every feasible plan must respect, worked out from the limits and the shortest paths.

Distances may break the triangle inequality, so the way to and from a run of sites is always
timed along the shortest path, through any other sites, and never along the direct leg.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from dlrp.instances.evaluator import TOLERANCE
from dlrp.mip.models.data import Data, DroneType


class ServiceWindow(NamedTuple):
    """When service can start at the first site of a run, and the soonest that its trip is back."""

    earliest: float
    latest: float
    back: float


def service_window(
    data: Data, run: Sequence[str], m: str, v: DroneType, starts: bool = False, ends: bool = False
) -> ServiceWindow | None:
    """The window of consecutive sites on a trip of a fleet, or ``None`` if no trip can hold them.

    ``starts`` and ``ends`` say that the trip comes straight from ``m`` or goes straight back.
    """
    has_drones = data.max_drones[m] and data.available[v] and data.may_base[m, v]
    if not (has_drones and all(data.serves[m, j] for j in run)):
        return None
    straight = starts, *[True] * (len(run) - 1), ends
    legs = [
        [table[i, j, v] for table in (data.direct if direct else data.shortest)]
        for (i, j), direct in zip(pairwise((m, *run, m)), straight, strict=True)
    ]
    (out, *flights), empty, per_kg = zip(*legs, strict=True)

    loads = [math.fsum(data.delivery[site] for site in run)]
    for site in run:
        loads.append(loads[-1] + data.pickup[site] - data.delivery[site])
    energy = sum(empty) + sum(map(mul, per_kg, loads))
    needs = (loads[0], data.capacity[m]), (max(loads), data.payload[v]), (energy, data.battery[v])
    if any(need > limit + TOLERANCE for need, limit in needs):
        return None

    clock = max(data.shift_start[v], *(data.release[site] for site in run)) + out
    earliest = max(clock, data.ready[run[0]])
    for site, onward in zip(run, flights, strict=True):
        clock = max(clock, data.ready[site])
        if clock > data.deliver_by[site] + TOLERANCE:
            return None
        clock += data.service[site] + onward
    latest = min(data.horizon, data.shift_end[v], *(data.return_by[site] for site in run))
    if clock > latest + TOLERANCE:
        return None
    for site, onward in zip(reversed(run), reversed(flights), strict=True):
        latest = min(latest - onward - data.service[site], data.deliver_by[site])
    return ServiceWindow(earliest, max(latest, earliest) + TOLERANCE, clock)


def reuse_window(data: Data, i: str, j: str, m: str, v: DroneType) -> ServiceWindow | None:
    """The window of a site that ends a trip, where the drone's next trip starts at ``j``."""
    before = service_window(data, [i], m, v, ends=True)
    after = service_window(data, [j], m, v, starts=True)
    if data.max_trips[v] == 1 or not before or not after:
        return None
    latest = min(before.latest, after.latest - data.service[i] - data.via(i, m, j, v))
    return before._replace(latest=latest) if latest >= before.earliest else None
