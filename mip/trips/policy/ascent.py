"""Prices for the Lagrangian bound on flight, by the volume algorithm of Barahona and Anbil.

It serves instances too large for the master. Any prices give a valid bound.
"""

from collections.abc import Iterator

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.columns import Stops
from dlrp.mip.trips.core.pricing.walks import HOME, FlightWalks
from dlrp.mip.trips.parameters import Parameters


def better_prices(walks: FlightWalks, tuned: Parameters, budget: Budget) -> Iterator[Floats]:
    """Each is worth a full search. They end when the budget is spent or they have settled."""
    count, near = len(walks.units), tuned.ascent_neighbours
    prices = (walks.outward + walks.homeward) * walks.units / max(walks.room, 1)
    best, direction = _relax(walks, prices, near)
    stride, done = tuned.first_stride, False
    while not done:
        failures, began = 0, budget.elapsed
        # A round takes a few times as long as the full search that ends it.
        for step in range(max(3 * count // near, 5 * tuned.ascent_patience)):
            if done := budget.remaining <= (budget.elapsed - began) / max(step, 1) * count / near:
                break
            length = stride * max(abs(best), 1.0) / max(float(direction @ direction), 1.0)
            trial = prices + length * direction
            bound, slope = _relax(walks, trial, near)
            direction = tuned.ascent_memory * direction + (1 - tuned.ascent_memory) * slope
            if bound > best:
                best, prices, failures = bound, trial, 0
                stride *= tuned.stride_changes[0] if slope @ direction > 0 else 1.0
            elif (failures := failures + 1) == tuned.ascent_patience:
                stride, failures = tuned.stride_changes[1] * stride, 0
        if budget.spent:
            return
        done = done or stride < tuned.last_stride or not direction.any()
        yield prices


def _relax(walks: FlightWalks, prices: Floats, nearest: int) -> tuple[float, Floats]:
    """The value at these prices, and how far each site is from being visited once."""
    (value, best, firsts), visits = walks.relax(prices, nearest), np.zeros(len(prices))
    _count_visits(best.successor, walks.units, firsts, visits)
    return value, 1 - visits


@kernel(**ENTRY)
def _count_visits(successor: Stops, units: Ints, firsts: Ints, visits: Floats) -> None:
    for k in range(len(firsts)):
        room, previous, site = len(successor) - 1, len(units), firsts[k]
        while site != HOME:
            visits[site] += 1
            following = successor[room, site, int(successor[room, site, 0] == previous)]
            room, previous, site = room - units[site], site, following
