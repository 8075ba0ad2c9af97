"""A Lagrangian bound on the seconds of flight, for instances too large for the master.

Each site has a price in place of its row "visited once". Trips are relaxed to *walks*, which keep
the payload and little else. No two trips share their first site, so a plan flies at least the sum
of the prices plus the best walk from each of some sites. Any prices give a valid bound, and the
volume algorithm of Barahona and Anbil raises it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.columns import Stops
from dlrp.mip.trips.pricing.walks import HOME, best_walks, load_units
from dlrp.mip.trips.problem import Problem

NEIGHBOURS = 24
"""Successors tried while the prices are sought. A bound counts only after all have been tried."""

MEMORY = 0.95
"""The weight of the past in the direction of ascent."""

PATIENCE = 20
"""Steps without a gain after which the stride is shortened."""

MOST_STEPS = 4e9
"""The work of one full search beyond which none is tried: it takes many seconds."""


class Sites(NamedTuple):
    """The sites alone, numbered from 0. A walk leaves from, and lands at, any hospital."""

    seconds: Floats
    outward: Floats
    homeward: Floats
    units: Ints
    room: int
    least_trips: int


def flight_bounds(problem: Problem, budget: Budget) -> Iterator[float]:
    """Seconds that every plan flies, until the budget is spent or the prices have settled."""
    graph = _sites(problem)
    count = len(graph.units)
    if graph.room * count**2 > MOST_STEPS:
        return
    apart = graph.seconds + np.diag(np.full(count, np.inf))
    everyone = np.argsort(apart, axis=1)[:, :-1].astype(np.int16)
    near = everyone[:, :NEIGHBOURS].copy()
    legs, near_legs = (np.take_along_axis(apart, sites, axis=1) for sites in (everyone, near))
    prices = (graph.outward + graph.homeward) * graph.units / max(graph.room, 1)
    best, direction = _relax(graph, near, near_legs, prices)
    stride, done = 0.1, False
    while not done and not budget.spent:
        failures, began = 0, budget.elapsed
        # A round takes a few times as long as the full search that ends it.
        for step in range(max(3 * count // NEIGHBOURS, 5 * PATIENCE)):
            full_search_s = (budget.elapsed - began) / max(step, 1) * count / NEIGHBOURS
            if done := budget.remaining <= full_search_s:
                break
            length = stride * max(abs(best), 1.0) / max(float(direction @ direction), 1.0)
            trial = prices + length * direction
            bound, slope = _relax(graph, near, near_legs, trial)
            direction = MEMORY * direction + (1 - MEMORY) * slope
            if bound > best:
                best, prices, failures = bound, trial, 0
                stride *= 1.1 if slope @ direction > 0 else 1.0
            elif (failures := failures + 1) == PATIENCE:
                stride, failures = 0.66 * stride, 0
        if budget.spent:
            return
        done = done or stride < 1e-5 or not direction.any()
        yield _relax(graph, everyone, legs, prices)[0] - 1e-12 * float(np.abs(prices).sum())


def _sites(problem: Problem) -> Sites:
    data, first, (units, room) = problem.network, problem.first_site, load_units(problem)
    seconds = np.minimum(data.seconds.min(axis=0), problem.horizon)
    return Sites(
        seconds=seconds[first:, first:],
        outward=seconds[:first, first:].min(axis=0),
        homeward=seconds[first:, :first].min(axis=1),
        units=units,
        room=room,
        least_trips=problem.least_trips,
    )


def _relax(graph: Sites, sites: Stops, legs: Floats, prices: Floats) -> tuple[float, Floats]:
    """The bound at these prices, and how far each site is from being visited once."""
    walks = best_walks(graph.units, graph.room, graph.homeward, sites, legs, prices)
    reduced = graph.outward + walks.value[-1, :, 0]
    firsts = np.argsort(reduced)[: max(int((reduced < 0).sum()), graph.least_trips)]
    firsts = firsts[np.isfinite(reduced[firsts])]
    visits = np.zeros(len(prices))
    _count_visits(walks.successor, graph.units, firsts, visits)
    return float(prices.sum() + reduced[firsts].sum()), 1 - visits


@kernel(**ENTRY)
def _count_visits(successor: Stops, units: Ints, firsts: Ints, visits: Floats) -> None:
    for k in range(len(firsts)):
        room, previous, site = len(successor) - 1, len(units), firsts[k]
        while site != HOME:
            visits[site] += 1
            following = successor[room, site, int(successor[room, site, 0] == previous)]
            room, previous, site = room - units[site], site, following
