"""The layout of the master's rows, and a column's coefficients in them."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Arrays, Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.columns import Columns
from dlrp.mip.trips.pieces import COST, DURATION, EARLIEST_END, HOME, LOAD, TRIPS
from dlrp.mip.trips.problem import Problem

# The counts that a node may bound. After these three come each hospital's drones, then its trips,
# then whether it is open. All but the last are the master's first rows, in this order.
ALL_DRONES, ALL_TRIPS, ALL_OPEN, PER_HOSPITAL = range(4)


class Layout(NamedTuple):
    """Where each block of rows starts. Added rows follow ``fixed``.

    An added row is a *link*, (hospital, site, -1, ...): the hospital serves the site only if open;
    or a subset-row *cut*, given by its sites.
    """

    drones_at: int
    trips_at: int
    used: int  # an open hospital has a drone
    fleet: int  # a closed one has none
    capacity: int
    cost: int
    time: int
    sites: int
    fixed: int
    cost_unit: float
    time_unit: float
    load_unit: float


def lay_out(problem: Problem) -> Layout:
    """The layout for a problem."""
    data = problem.data
    blocks = [PER_HOSPITAL + k * data.hospital_count for k in range(6)]
    sites = blocks[-1] + 2
    units = problem.cost_unit, problem.time_unit, float(data.delivery.max()) or 1.0
    return Layout._make((*blocks, sites - 1, sites, sites + data.site_count, *units))


def coefficients(problem: Problem, layout: Layout, columns: Columns, added: Ints) -> Floats:
    """A dense block: a line for each column, over the fixed rows and then these added ones."""
    block = np.zeros((columns.size, layout.fixed + len(added)))
    tally = np.zeros(len(problem.data.service) + 1, np.int64)
    _fill(problem.data, layout, columns, added, tally, block)
    return block


@kernel(_nrt=False)
def _fill(
    data: Arrays, layout: Layout, columns: Columns, added: Ints, tally: Ints, block: Floats
) -> None:
    """``tally`` counts a piece's visits; its last entry stays 0, for the padding of a row."""
    (stops, facts), starts = columns
    first = data.hospital_count
    for column in range(len(block)):
        home = int(facts[starts[column], HOME])
        cost, end, trips, load = data.drone_cost, -data.turnaround[home], 0.0, 0.0
        for piece in range(starts[column], starts[column + 1]):
            end = max(
                end + data.turnaround[home] + facts[piece, DURATION], facts[piece, EARLIEST_END]
            )
            cost += facts[piece, COST]
            trips += facts[piece, TRIPS]
            load += facts[piece, LOAD]
            for position in range(stops.shape[1]):
                if stops[piece, position] >= first:
                    tally[stops[piece, position]] += 1
                    block[column, layout.sites + stops[piece, position] - first] += 1
            for row in range(len(added)):
                if added[row, 0] >= first:
                    visits = 0
                    for k in range(added.shape[1]):
                        visits += tally[added[row, k]]
                    block[column, layout.fixed + row] += visits >> 1
                elif added[row, 0] == home:
                    block[column, layout.fixed + row] += tally[added[row, 1]]
            for position in range(stops.shape[1]):
                tally[stops[piece, position]] = 0
        block[column, ALL_DRONES] = block[column, layout.drones_at + home] = 1
        block[column, layout.used + home] = block[column, layout.fleet + home] = 1
        block[column, ALL_TRIPS] = block[column, layout.trips_at + home] = trips
        if data.capacity[home] < np.inf:
            block[column, layout.capacity + home] = load / layout.load_unit
        block[column, layout.cost] = cost / layout.cost_unit
        block[column, layout.time] = end / layout.time_unit
