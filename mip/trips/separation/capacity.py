"""Rounded capacity cuts, from sets grown greedily from each site."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.cuts import Capacity, Cut
from dlrp.mip.trips.core.tolerances import ROUNDING
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.separation.round import Round


def capacity_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    problem, network, flows = solution.problem, solution.problem.network, solution.flows
    loads = np.array([network.delivery, network.pickup]) / network.payload.max()
    tuning = now.parameters.largest_set, np.array(now.parameters.likings), now.violation / 20
    marks = np.zeros((len(tuning[1]) * problem.site_count, problem.place_count), np.int8)
    edges = (flows + flows.T) * (np.arange(len(flows)) >= problem.first_site)
    (sites, others), violations = np.nonzero(edges), np.zeros(len(marks))
    support = sites.searchsorted(np.arange(len(edges) + 1)), others.copy(), edges[sites, others]
    scratch = np.empty(len(edges)), np.empty(len(edges), np.int64)
    _grow(support, loads, problem.first_site, tuning, *scratch, marks, violations)
    order = np.argsort(-violations / np.sqrt(1 + marks.sum(axis=1)), kind="stable")
    distinct = {marks[k].tobytes(): k for k in order[violations[order] > now.violation].tolist()}
    return (Capacity(frozenset(np.flatnonzero(marks[k]).tolist())) for k in distinct.values())


@kernel(**ENTRY)
def _grow(
    support: tuple[Ints, Ints, Floats],
    loads: Floats,
    first: int,
    tuning: tuple[int, Floats, float],
    ties: Floats,
    border: Ints,
    marks: NDArray[np.int8],
    violations: Floats,
) -> None:
    """Each attempt adds the site most tied to its set, with its own liking for heavy ones."""
    (starts, others, flows), (largest, likings, progress) = support, tuning
    for attempt, inside in enumerate(marks):
        site, liking = first + attempt // len(likings), likings[attempt % len(likings)]
        legs, deliveries, pickups, best_size, bordering = 0.0, 0.0, 0.0, 0, 0
        for place in range(len(ties)):
            ties[place] = 0.0
        for size in range(1, largest + 1):
            inside[site], legs = size, legs + ties[site]
            deliveries, pickups = deliveries + loads[0, site], pickups + loads[1, site]
            allowed = size - max(np.ceil(max(deliveries, pickups) - ROUNDING), 1.0)
            if legs - allowed > violations[attempt] + progress:
                violations[attempt], best_size = legs - allowed, size
            for edge in range(starts[site], starts[site + 1]):
                other = others[edge]
                if not (ties[other] or inside[other]):
                    border[bordering], bordering = other, bordering + 1
                ties[other] += flows[edge]
            if not bordering:
                break
            chosen, strongest = 0, 0.0
            for slot in range(bordering):
                other = border[slot]
                pull = ties[other] + liking * max(loads[0, other], loads[1, other])
                if pull > strongest:
                    chosen, strongest = slot, pull
            site, bordering = border[chosen], bordering - 1
            border[chosen] = border[bordering]
        for place in range(len(ties)):
            inside[place] = 0 < inside[place] <= best_size
