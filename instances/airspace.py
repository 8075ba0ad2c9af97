"""The airspace: where the places are, and the shortest ways between them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.geometry import Floats, bearings_between, distances_between

Position = tuple[float, float]


def outline(centre: Any, radius_m: Any, geographic: bool) -> Floats:
    raise InputError("no-fly zones are not supported")


class Airspace:
    def __init__(self, points: Floats, geographic: bool, outlines: Sequence[Floats]) -> None:
        self.points, self.geographic = points, geographic
        if outlines:
            raise InputError("no-fly zones are not supported")

    def distances(self, origins: slice, destinations: slice) -> Floats:
        return distances_between(self.points[origins], self.points[destinations], self.geographic)

    def path(self, origin: int, destination: int) -> list[Position]:
        return [(x, y) for x, y in self.points[[origin, destination]].tolist()]

    def segments(self, origin: int, destination: int) -> list[tuple[float, float]]:
        ends = self.points[[origin]], self.points[[destination]], self.geographic
        return [(distances_between(*ends).item(), bearings_between(*ends).item())]

    def sum_along(
        self,
        measure: Callable[[Floats, Floats], Floats],
        metres: Floats,
        origins: slice,
        destinations: slice,
    ) -> Floats:
        starts, ends, sums = self.points[origins], self.points[destinations], np.empty(metres.shape)
        for first in range(0, len(starts), 50):
            rows = slice(first, first + 50)
            sums[rows] = measure(
                metres[rows], bearings_between(starts[rows], ends, self.geographic)
            )
        return sums
