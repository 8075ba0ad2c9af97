"""Rounded capacity cuts, from sets grown greedily from each site."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.segments import most
from dlrp.mip.trips.core.columns import SITE_KEYS
from dlrp.mip.trips.core.cuts import Capacity, Cut
from dlrp.mip.trips.core.tolerances import ROUNDING
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.separation.round import Round


class Support(NamedTuple):
    """The edges that the solution flies, site by site, and room to grow a set along them."""

    starts: Ints
    others: Ints
    flows: Floats
    loads: Floats  # deliveries and pickups, in payloads
    ties: Floats  # by place: its flow to the set
    border: Ints


def capacity_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    problem, network, tuned = solution.problem, solution.problem.network, now.parameters
    places, stops = problem.place_count, solution.trips.stops.astype(np.int64)
    trip, position = np.nonzero(stops[:, 1:])
    ends = np.array([stops[trip, position], stops[trip, position + 1]])
    edges, alike = np.unique(places * ends + ends[::-1], return_inverse=True)
    flows = np.bincount(alike.ravel(), np.tile(solution.weights[trip], 2)).astype(float)
    loads = np.array([network.delivery, network.pickup]) / network.payload.max()
    starts = edges.searchsorted(places * np.arange(places + 1))
    scratch = np.zeros(places), np.empty(places, np.int64)
    support = Support(starts, edges % places, flows, loads, *scratch)
    largest = min(tuned.largest_set * stops.shape[1], problem.site_count)
    members, violations = np.zeros((places, largest), np.int64), np.zeros(places)
    _grow(support, tuned.liking, now.violation / 20, members, violations)
    broken = np.flatnonzero(violations > now.violation)
    sets = members[broken]
    distinct = np.unique(SITE_KEYS[sets].sum(axis=1), return_index=True)[1]
    merits = violations[broken] / np.sqrt(1 + np.count_nonzero(sets, axis=1))
    order = distinct[np.argsort(-merits[distinct])].tolist()
    return (Capacity(frozenset(sets[k].tolist()) - {0}) for k in order)


@kernel(**ENTRY)
def _grow(support: Support, liking: float, gain: float, members: Ints, violations: Floats) -> None:
    """From each place, add the site most tied to the set, with some liking for heavy ones."""
    starts, others, flows, loads, ties, border = support
    for attempt, inside in enumerate(members):
        site = attempt
        legs, deliveries, pickups, best_size, bordering = 0.0, 0.0, 0.0, 0, 0
        for size in range(1, len(inside) + 1):
            inside[size - 1], legs, ties[site] = site, legs + ties[site], -np.inf
            deliveries, pickups = deliveries + loads[0, site], pickups + loads[1, site]
            allowed = size - max(np.ceil(max(deliveries, pickups) - ROUNDING), 1.0)
            if legs - allowed > violations[attempt] + gain:
                violations[attempt], best_size = legs - allowed, size
            for edge in range(starts[site], starts[site + 1]):
                other = others[edge]
                border[bordering], bordering = other, bordering + (ties[other] == 0)
                ties[other] += flows[edge]
            if not bordering or size == len(inside):
                break
            chosen, strongest = 0, 0.0
            for slot in range(bordering):
                other = border[slot]
                pull = ties[other] + liking * most(loads[0, other], loads[1, other])
                if pull > strongest:
                    chosen, strongest = slot, pull
            site, bordering = border[chosen], bordering - 1
            border[chosen] = border[bordering]
        for slot in range(bordering):
            ties[border[slot]] = 0.0
        for slot in range(len(inside)):
            ties[inside[slot]], inside[slot] = 0.0, inside[slot] * (slot < best_size)
