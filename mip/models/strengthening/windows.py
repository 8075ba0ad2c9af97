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
from dlrp.mip.models.data import Data


class ServiceWindow(NamedTuple):
    """When service can start at the first site of a run, and the soonest that its trip is back."""

    earliest: float
    latest: float
    back: float


def service_window(
    data: Data, run: Sequence[str], m: str, starts: bool = False, ends: bool = False
) -> ServiceWindow | None:
    """The window of consecutive sites on a trip from ``m``, or ``None`` if no trip can hold them.

    ``starts`` and ``ends`` say that the trip comes straight from ``m`` or goes straight back.
    """
    legs = list(pairwise((m, *run, m)))
    direct = [starts, *[True] * (len(run) - 1), ends]

    def along(name: str) -> list[float]:
        tables = getattr(data.least, name), getattr(data, name)
        return [tables[straight][leg] for leg, straight in zip(legs, direct, strict=True)]

    loads = [math.fsum(data.delivery[site] for site in run)]
    for site in run:
        loads.append(loads[-1] + data.pickup[site] - data.delivery[site])
    energy = sum(along("energy")) + sum(map(mul, along("energy_per_kg"), loads))
    excess = loads[0] - data.capacity[m], max(loads) - data.payload, energy - data.battery
    if not data.fleet[m] or max(excess) > TOLERANCE:
        return None
    clock, *flights = along("seconds")
    earliest = max(clock, data.ready[run[0]])
    for site, onward in zip(run, flights, strict=True):
        clock = max(clock, data.ready[site])
        if clock > data.deliver_by[site] + TOLERANCE:
            return None
        clock += data.service[site] + onward
    latest = min(data.horizon, *(data.return_by[site] for site in run))
    if clock > latest + TOLERANCE:
        return None
    for site, onward in zip(reversed(run), reversed(flights), strict=True):
        latest = min(latest - onward - data.service[site], data.deliver_by[site])
    return ServiceWindow(earliest, max(latest, earliest) + TOLERANCE, clock)
