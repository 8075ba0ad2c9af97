"""Lifted cover cuts on a hospital's stock (Gu, Nemhauser and Savelsbergh 1998).

The stock's own row allows a hospital any fraction of its last site, and so is often just broken by
trips that are all but whole.
"""

from collections.abc import Iterator

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.mip.trips.core.cuts import Cover, Cut
from dlrp.mip.trips.master.solution import ZERO, Solution
from dlrp.mip.trips.separation.round import Round

Knapsack = tuple[Floats, Floats, float, tuple[float, float]]
Scratch = tuple[Floats, Ints]
_OUTSIDE, _HELD, _SCORED = range(3)


def cover_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """The most violated ones found for each hospital whose stock is nearly used up."""
    problem, network, tuned = solution.problem, solution.problem.network, now.parameters
    for home in np.flatnonzero(network.capacity < network.delivery.sum()).tolist():
        opened, stock = solution.variables[home], network.capacity[home]
        parts = solution.served[home].sum(axis=0) / max(opened, ZERO)
        if opened < ZERO or parts @ network.delivery < tuned.tight_stock * stock:
            continue
        distances = problem.outward[home * network.type_count]
        points, limits = covers(parts, network.delivery, stock, distances, now)
        excess = opened * (points @ parts - limits)
        merits = excess / np.sqrt(1 + points**2 @ (parts > ZERO))
        best = {points[k].tobytes(): k for k in np.argsort(-merits) if excess[k] > now.violation}
        yield from (Cover(home, points[k]) for k in list(best.values())[: tuned.covers_a_hospital])


def covers(
    parts: Floats, loads: Floats, stock: float, distances: Floats, now: Round
) -> tuple[Ints, Ints]:
    """Each attempt's points and limit. The sites served most come first, and then the nearest."""
    sites, tuned = np.flatnonzero(loads > 0), now.parameters
    sites, attempts = sites[distances[sites].argsort()], tuned.cover_attempts
    draws = now.random.random((attempts, len(sites)))
    noise = np.linspace(0, tuned.cover_noise, attempts)[:, None] * draws
    ranks = np.where(parts[sites] > ZERO, parts[sites] + noise + 1e-3 * loads[sites] / stock, -1)
    orders = sites[np.argsort(-ranks, axis=1, kind="stable")]
    points, limits = np.zeros((attempts, len(parts)), np.int64), np.zeros(attempts, np.int64)
    scratch = np.empty(tuned.most_points + 2), np.empty(len(parts), np.int64)
    _lift(orders, (parts, loads, stock, tuned.held_shares), scratch, points, limits)
    return points * (limits <= tuned.most_points)[:, None], limits  # the table ends there


@kernel(**SMALL)
def _best_score(lightest: Floats, room: float) -> int:
    total = 0
    while total + 1 < len(lightest) and lightest[total + 1] <= room:
        total += 1
    return total


@kernel(**SMALL)
def _cover_size(order: Ints, loads: Floats, stock: float) -> tuple[int, float]:
    """How many of these sites it takes to overfill the stock, and their load."""
    size, load = 0, 0.0
    while size < len(order) and load <= stock:
        size, load = size + 1, load + loads[order[size]]
    return size, load


@kernel(**SMALL)
def _score(
    lightest: Floats, loads: Floats, states: Ints, points: Ints, site: int, own: int
) -> None:
    states[site], points[site] = _SCORED, min(max(own, 0), len(lightest))
    for total in range(len(lightest) - 1 if points[site] else 0, 0, -1):
        lightest[total] = min(lightest[total], lightest[max(total - points[site], 0)] + loads[site])


@kernel(**ENTRY)
def _lift(orders: Ints, knapsack: Knapsack, scratch: Scratch, found: Ints, limits: Ints) -> None:
    """From each order take a minimal cover, and give the other sites the most points they can have.

    The cover's sites that are served most are *held* in the stock at first, and let go only after
    the other served sites have had their turn.
    """
    (parts, loads, stock, held_shares), (lightest, states) = knapsack, scratch
    for attempt, order in enumerate(orders):
        points, room, scored = found[attempt], stock, 0
        lightest[:], lightest[0], states[:] = np.inf, 0.0, _OUTSIDE
        size, load = _cover_size(order, loads, stock)
        for site in order[:size][::-1]:
            if load - loads[site] > stock:
                load -= loads[site]
            elif scored > attempt % 3 and parts[site] > held_shares[attempt % 2]:
                states[site], room = _HELD, room - loads[site]
            else:
                _score(lightest, loads, states, points, site, np.int64(1))  # type: ignore[arg-type]
                scored += 1
        limit = _best_score(lightest, room)
        for site in order:
            if states[site] == _OUTSIDE and parts[site] > ZERO and loads[site] <= room:
                beside = _best_score(lightest, room - loads[site])
                _score(lightest, loads, states, points, site, limit - beside)
        for site in order[::-1]:
            if states[site] == _HELD:
                room += loads[site]
                before, limit = limit, _best_score(lightest, room)
                _score(lightest, loads, states, points, site, limit - before)
        for site in order:
            if states[site] == _OUTSIDE:
                beside = _best_score(lightest, room - loads[site])
                _score(lightest, loads, states, points, site, limit - beside)
        limits[attempt] = _best_score(lightest, stock)
