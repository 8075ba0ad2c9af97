"""Completion bounds: the least that the rest of a trip can add to its value."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.problem import Problem

UNITS = 100


class Weights(NamedTuple):
    """Loads in whole units, rounded down.

    A site too light for one unit gets one all the same, so that the recursion ends, and every
    trip has ``spare`` more units to make up for it.
    """

    units: Ints
    per_kg: float
    spare: int
    room: int  # the units of a whole trip, the spare ones included
    by_pickup: bool  # the units measure pickups, not deliveries


def weigh(problem: Problem) -> Weights:
    """Units for whichever of deliveries and pickups fills the drone sooner."""
    data = problem.data
    by_pickup = bool(data.pickup.sum() > data.delivery.sum())
    loads = data.pickup if by_pickup else data.delivery
    whole = data.payload <= 2.5 * UNITS and bool((loads == np.rint(loads)).all())
    per_kg = 1.0 if whole else (UNITS + 0.01) / data.payload
    units = np.minimum(loads * per_kg, 3 * UNITS).astype(np.int64)
    spare = min(int((units[data.hospital_count :] == 0).sum()), problem.max_stops)
    room = spare + (int(data.payload * per_kg) if per_kg else 0)
    return Weights(np.maximum(units, 1), per_kg, spare, room, by_pickup)


def completion_bounds(problem: Problem, weights: Weights, legs: Floats, home: int) -> Floats:
    """By site and units of room, the least sum of legs to the hospital.

    The walks may repeat a site, though not straight after its neighbour.
    """
    shape = (weights.room + 1, len(legs))
    best = np.empty(shape)
    first = problem.data.hospital_count
    into = np.ascontiguousarray(legs.T)
    _recurse(into, weights.units, first, home, best, np.empty(shape), np.empty(shape, np.int64))
    return np.ascontiguousarray(best.T)


@kernel(_nrt=False)
def _recurse(
    into: Floats, units: Ints, first: int, home: int, best: Floats, second: Floats, towards: Ints
) -> None:
    places = len(into)
    for room in range(len(best)):
        for site in range(places):
            best[room, site], second[room, site], towards[room, site] = (
                into[home, site],
                np.inf,
                home,
            )
        for following in range(first, places):
            left = room - units[following]
            if left < 0:
                continue
            onward, back_to, otherwise = (
                best[left, following],
                towards[left, following],
                second[left, following],
            )
            for site in range(first, places):
                value = into[following, site] + (otherwise if site == back_to else onward)
                if value < second[room, site]:
                    if value < best[room, site]:
                        second[room, site] = best[room, site]
                        best[room, site], towards[room, site] = value, following
                    else:
                        second[room, site] = value
