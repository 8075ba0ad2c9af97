"""List the real duties, with no site twice, that a pool of trips can form within a margin."""

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.compiler import kernel
from dlrp.mip.trips.chains import Chains, potential
from dlrp.mip.trips.pieces import (
    DURATION,
    EARLIEST_END,
    HOME,
    LATEST_START,
    Pieces,
    Pool,
    Stops,
    join,
    measure,
)
from dlrp.mip.trips.prices import Prices, values
from dlrp.mip.trips.problem import Problem


def list_duties(
    problem: Problem, prices: Prices, chains: Chains, pool: Pool, margins: Floats, most: int
) -> Pieces | None:
    """Every duty whose reduced cost is below its hospital's margin, unless there are too many.

    The chains must have been built from this pool or a larger one. Without ready times, trips that
    fit in any order fit in the order of their due times, at the same cost and time.
    """
    data, facts = problem.data, pool.table.facts[pool.rows]
    order = np.argsort(facts[:, LATEST_START] + facts[:, DURATION], kind="stable")
    worth = values(prices, pool, np.full(len(margins), np.inf))
    width = min(chains.longest * (pool.table.stops.shape[1] + 1), 2 * data.site_count)
    tables = []
    for home, margin in enumerate(margins):
        mine = order[facts[order, HOME] == home]
        trips = pool.table.take(pool.rows[mine])
        out = np.empty((most, width), np.int16)
        count = _search(
            chains, home, trips, worth[mine], margin, not problem.waits, len(data.service), out
        )
        if count < 0:
            return None
        stops = out[:count, : max(int((out[:count] >= 0).any(axis=0).sum()), 1)].copy()
        tables.append(measure(data, np.full(count, home), stops))
        most -= count
    return join(tables)


@kernel(_nrt=False)
def _visit(stops: Stops, row: int, visited: Ints, change: int) -> int:
    """Count a trip's sites in or out. Returns how many were visited before."""
    clashes = 0
    for position in range(stops.shape[1]):
        if stops[row, position] >= 0:
            clashes += visited[stops[row, position]]
            visited[stops[row, position]] += change
    return clashes


@kernel(_nrt=False)
def _write(stops: Stops, path: Ints, length: int, home: int, out: Stops, row: int) -> None:
    position = 0
    for k in range(length):
        if k:
            out[row, position] = home
            position += 1
        for stop in range(stops.shape[1]):
            if stops[path[k], stop] >= 0:
                out[row, position] = stops[path[k], stop]
                position += 1
    for rest in range(position, out.shape[1]):
        out[row, rest] = -1


@kernel
def _search(
    chains: Chains,
    home: int,
    trips: Pieces,
    worth: Floats,
    margin: float,
    in_order: bool,
    places: int,
    out: Stops,
) -> int:
    """Depth first over sequences of trips. Returns the number of duties, or -1 on giving up."""
    stops, facts = trips
    path, visited = np.zeros(chains.longest + 1, np.int64), np.zeros(places, np.int64)
    free_at, value = np.zeros(chains.longest + 1), np.zeros(chains.longest + 1)
    depth = count = 0
    for _ in range(300 * len(out) + 100_000):
        row = path[depth]
        if row == len(worth) or depth == chains.longest:
            if not depth:
                return count
            depth -= 1
            _visit(stops, path[depth], visited, -1)
            path[depth] += 1
            continue
        end = max(free_at[depth] + facts[row, DURATION], facts[row, EARLIEST_END])
        total = value[depth] + worth[row]
        if (
            free_at[depth] > facts[row, LATEST_START]
            or _visit(stops, row, visited, 0)
            or total - potential(chains, home, depth + 1, end) >= margin
        ):
            path[depth] += 1
            continue
        if chains.duty[home] + total + chains.end_weight * end - chains.least[home] < margin:
            if count == len(out):
                break
            _write(stops, path, depth + 1, home, out, count)
            count += 1
        _visit(stops, row, visited, 1)
        depth += 1
        path[depth] = row + 1 if in_order else 0
        free_at[depth], value[depth] = end + chains.turnaround[home], total
    return -1
