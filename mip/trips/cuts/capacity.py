"""Rounded capacity cuts.

A set S of sites whose deliveries, or pickups, fill k payloads is entered at least k times. So at
most |S| - k legs lie inside it.
"""

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.columns import Columns, tally
from dlrp.mip.trips.master.rows import INSIDE, Marks, Row, Rows, table
from dlrp.mip.trips.problem import Problem

LARGEST = 100
"""The most sites in a set."""


def leg_flows(problem: Problem, trips: Columns, weights: Floats) -> Floats:
    """By origin and destination, how much each leg is flown. Place 0 stands for every hospital."""
    places, heads = problem.place_count, trips.stops.astype(np.int64)
    cells = np.roll(heads, 1, axis=1) * places + heads
    flows = tally(cells, weights, (places, places))
    flows[0, 0] = 0
    return flows


def capacity_cuts(problem: Problem, trips: Columns, weights: Floats, most: int) -> Rows:
    """The most violated cuts among sets grown greedily from each site."""
    network, flows = problem.network, leg_flows(problem, trips, weights)
    loads = np.array([network.delivery, network.pickup]) / network.payload.max()
    marks = np.zeros((3 * problem.site_count, problem.place_count), np.int8)
    found = np.zeros((len(marks), 2))
    edges = (flows + flows.T) * (np.arange(len(flows)) >= problem.first_site)
    sites, others = np.nonzero(edges)
    support = sites.searchsorted(np.arange(len(edges) + 1)), others.copy(), edges[sites, others]
    scratch = np.empty(len(edges)), np.empty(len(edges), np.int64)
    _grow(*support, loads, problem.first_site, *scratch, marks, found)
    order = np.argsort(-found[:, 0] / np.sqrt(1 + marks.sum(axis=1)), kind="stable")
    chosen = list({marks[k].tobytes(): k for k in order if found[k, 0] > 0.02}.values())[:most]
    return table(
        problem, [Row(INSIDE, is_cut=True, upper=found[k, 1]) for k in chosen], marks[chosen]
    )


@kernel(**ENTRY)
def _grow(
    starts: Ints,
    others: Ints,
    flows: Floats,
    loads: Floats,
    first: int,
    ties: Floats,
    border: Ints,
    marks: Marks,
    found: Floats,
) -> None:
    """Each attempt adds the site most tied to its set, with its own liking for heavy ones."""
    for attempt in range(len(marks)):
        site, liking, inside = first + attempt // 3, 0.5 * (attempt % 3), marks[attempt]
        legs, deliveries, pickups, best_size, bordering = 0.0, 0.0, 0.0, 0, 0
        for place in range(len(ties)):
            ties[place] = 0.0
        for size in range(1, LARGEST + 1):
            inside[site], legs = size, legs + ties[site]
            deliveries, pickups = deliveries + loads[0, site], pickups + loads[1, site]
            allowed = size - max(np.ceil(max(deliveries, pickups) - 1e-9), 1.0)
            if legs - allowed > found[attempt, 0] + 1e-3:
                found[attempt, 0], found[attempt, 1], best_size = legs - allowed, allowed, size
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
