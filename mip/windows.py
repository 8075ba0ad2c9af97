"""What every feasible plan must respect, worked out from the limits and the shortest paths.

Distances may break the triangle inequality, so the way to and from a run of sites is always
timed along the shortest path, through any other sites, and never along the direct leg.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dlrp.instances.evaluator import TOLERANCE
from dlrp.mip.data import Data

SLACK = 10 * TOLERANCE
"""Added to each limit, so that rounding cuts off no plan that the evaluator accepts."""


class Window(NamedTuple):
    """When service can start at the first site of a run, and the soonest that its trip is back."""

    earliest: float
    latest: float
    back: float


class Windows:
    """Tests whether a run of sites can be part of a trip, one site straight after another."""

    def __init__(self, data: Data) -> None:
        self._data = data
        places = data.places
        seconds = np.array([[data.seconds[i, j] for j in places] for i in places])
        for via, place in enumerate(places):
            if place not in data.hospitals:
                through = seconds[:, [via]] + seconds[via]
                seconds = np.minimum(seconds, through)
        rows = zip(places, seconds.tolist(), strict=True)
        self.shortest = {(i, j): s for i, row in rows for j, s in zip(places, row, strict=True)}

    def of(
        self, run: Sequence[str], m: str, starts: bool = False, ends: bool = False
    ) -> Window | None:
        """The window of a run on a trip from ``m``, or ``None`` if no feasible trip holds it.

        ``starts`` and ``ends`` say that the trip comes straight from ``m`` or goes straight back.
        """
        data = self._data
        out = (data.seconds if starts else self.shortest)[m, run[0]]
        home = (data.seconds if ends else self.shortest)[run[-1], m]
        flights = [out, *(data.seconds[leg] for leg in pairwise(run)), home]
        if not data.fleet[m] or not self._carries(run, m, flights):
            return None
        clock, earliest = out, max(out, data.ready[run[0]])
        for site, onward in zip(run, flights[1:], strict=True):
            clock = max(clock, data.ready[site])
            if clock > data.deliver_by[site] + SLACK:
                return None
            clock += data.service[site] + onward
        latest = min(data.horizon, *(data.return_by[site] for site in run))
        if clock > latest + SLACK:
            return None
        for site, onward in zip(reversed(run), reversed(flights), strict=False):
            latest = min(latest - onward - data.service[site], data.deliver_by[site])
        return Window(earliest, max(latest, earliest) + SLACK, clock)

    def _carries(self, run: Sequence[str], m: str, flights: list[float]) -> bool:
        """Whether the run's own cargo fits the hospital, the payload and the battery."""
        data = self._data
        loads = [math.fsum(data.delivery[site] for site in run)]
        for site in run:
            loads.append(loads[-1] + data.pickup[site] - data.delivery[site])
        if loads[0] > data.capacity[m] + SLACK or max(loads) > data.payload + SLACK:
            return False
        powers = (data.empty_kwh_s + data.load_kwh_s * load for load in loads)
        energy = sum(power * flight for power, flight in zip(powers, flights, strict=True))
        return energy <= data.battery + SLACK
