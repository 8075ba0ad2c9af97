"""Lifted cover cuts on a hospital's stock (Gu, Nemhauser and Savelsbergh 1998).

Give each site a whole number of points. If no set of sites that fits the stock scores more than k,
the hospital serves at most k points when it is open. The stock's own row allows it any fraction of
the last site, and so is often just broken by trips that are all but whole.

A cut is valid by the dynamic program alone, whatever points the search has chosen.
"""

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.mip.trips.cuts.fleet import shares
from dlrp.mip.trips.master.columns import OPENING
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import POINTS, Marks, Row, Rows, table

ATTEMPTS, KEPT = 12, 2
"""The covers that are tried for a hospital, and the most cuts that it gets."""

MOST_POINTS = 127
"""The limit of a cut, and so of each site's points, fits a mark."""

TIGHT = 0.9
"""A hospital that uses less of its stock is passed over."""


def cover_cuts(master: Master, seed: int) -> Rows:
    """The most violated cuts found for each hospital whose stock is nearly used up."""
    problem, network, cuts = master.problem, master.problem.network, table(master.problem, [])
    if not (network.capacity < network.delivery.sum()).any():
        return cuts
    homes, (opened, weights) = network.hospital_count, master.support(OPENING)
    served = shares(problem, *master.support()).reshape(homes, network.type_count, -1).sum(axis=1)
    random = np.random.default_rng(seed)
    for base, weight in zip(opened.facts["base"].tolist(), weights.tolist(), strict=True):
        home = base // network.type_count
        parts, stock = served[home] / weight, network.capacity[home] * (1 + 1e-12)
        if parts @ network.delivery < TIGHT * stock:
            continue
        marks, limits = _covers(parts, network.delivery, stock, problem.outward[base], random)
        excess = weight * (marks @ parts - limits)
        merits = excess / np.sqrt(1 + marks.astype(float) ** 2 @ (parts > 1e-6))
        best = {marks[k].tobytes(): k for k in np.argsort(-merits).tolist() if excess[k] > 0.02}
        chosen = list(best.values())[:KEPT]
        rows = [Row(POINTS, home, is_cut=True, upper=0, per_open=-limits[k]) for k in chosen]
        cuts = cuts.plus(table(problem, rows, marks[chosen]))
    return cuts


def _covers(
    parts: Floats, loads: Floats, stock: float, distances: Floats, random: np.random.Generator
) -> tuple[Marks, Ints]:
    """Each attempt's points and limit. The sites served most come first, and then the nearest."""
    sites = np.flatnonzero(loads > 0)
    sites = sites[distances[sites].argsort()]
    noise = np.linspace(0, 0.6, ATTEMPTS)[:, None] * random.random((ATTEMPTS, len(sites)))
    ranks = np.where(parts[sites] > 1e-6, parts[sites] + noise + 1e-3 * loads[sites] / stock, -1)
    orders = sites[np.argsort(-ranks, axis=1, kind="stable")]
    marks, limits = np.zeros((ATTEMPTS, len(parts)), np.int8), np.zeros(ATTEMPTS, np.int64)
    scratch = np.empty(MOST_POINTS + 2), np.empty(len(parts), np.int64)
    _lift(orders, parts, loads, stock, *scratch, marks, limits)
    return marks, limits


_OUTSIDE, _HELD, _SCORED = range(3)


@kernel(**SMALL)
def _score(lightest: Floats, load: float, points: int) -> None:
    """Take a site into ``lightest``: the least load of sites that score each total or more."""
    for total in range(len(lightest) - 1, 0, -1):
        lightest[total] = min(lightest[total], lightest[max(total - points, 0)] + load)


@kernel(**SMALL)
def _best_score(lightest: Floats, room: float) -> int:
    total = 0
    while total + 1 < len(lightest) and lightest[total + 1] <= room:
        total += 1
    return total


@kernel(**ENTRY)
def _lift(
    orders: Ints,
    parts: Floats,
    loads: Floats,
    stock: float,
    lightest: Floats,
    states: Ints,
    marks: Marks,
    limits: Ints,
) -> None:
    """From each order take a minimal cover, and give the other sites the most points they can have.

    The cover's sites that are served most are *held* in the stock at first, and let go only after
    the other served sites have had their turn.
    """
    for attempt in range(len(orders)):
        order, points, size, load = orders[attempt], marks[attempt], 0, 0.0
        for total in range(len(lightest)):
            lightest[total] = np.inf if total else 0.0
        for site in order:
            states[site] = _OUTSIDE
            if load <= stock:
                size, load = size + 1, load + loads[site]
        room, scored = stock, 0
        for position in range(size - 1, -1, -1):
            site = order[position]
            if load - loads[site] > stock:
                load -= loads[site]
            elif scored > attempt % 3 and parts[site] > 0.99 - 0.4 * (attempt % 2):
                states[site], room = _HELD, room - loads[site]
            else:
                states[site], points[site], scored = _SCORED, 1, scored + 1
                _score(lightest, loads[site], 1)
        limit = _best_score(lightest, room)
        for stage in range(3):
            for position in range(len(order)):
                site, own = order[len(order) - 1 - position if stage == 1 else position], 0
                if stage == 1 and states[site] == _HELD:
                    room += loads[site]
                    own = _best_score(lightest, room) - limit
                    limit += own
                elif stage == 1 or states[site] != _OUTSIDE:
                    continue
                elif stage == 2 or (parts[site] > 1e-6 and loads[site] <= room):
                    own = limit - _best_score(lightest, room - loads[site])
                else:
                    continue
                states[site], points[site] = _SCORED, min(max(own, 0), MOST_POINTS)
                if points[site]:
                    _score(lightest, loads[site], points[site])
        limits[attempt] = _best_score(lightest, stock)
        if limits[attempt] > MOST_POINTS:  # the table ends there, so the limit is unknown
            for site in order:
                points[site] = 0
