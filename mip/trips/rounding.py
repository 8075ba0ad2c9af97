"""Plans read off a solution of the master. The evaluator decides whether they hold."""

from collections.abc import Iterator

import numpy as np

from dlrp.instances.arrays import NumberedDuty
from dlrp.mip.trips.master import Master
from dlrp.mip.trips.pieces import DURATION, EARLIEST_END, HOME, LATEST_START, Pieces, from_routes


def candidate_plans(master: Master) -> Iterator[list[NumberedDuty]]:
    """The solution itself if it is whole, and its trips packed afresh if they split the sites."""
    data = master.problem.data
    whole = master.columns.take(master.weights > 0.5)
    if (whole.pieces.stops >= data.hospital_count).sum() == data.site_count:
        yield whole.duties()
    columns, _, _ = master.usage()
    flown: dict[tuple[int, frozenset[int]], tuple[float, list[int]]] = {}
    weights = master.weights[master.weights > 1e-7]
    for weight, (home, trips) in zip(weights.tolist(), columns.duties(), strict=True):
        for trip in trips:
            total, order = flown.get((home, frozenset(trip)), (0.0, list(trip)))
            flown[home, frozenset(trip)] = total + weight, order
    chosen = [(home, order) for (home, _), (total, order) in flown.items() if total > 0.5]
    if sum(len(order) for _, order in chosen) != data.site_count:
        return
    table = from_routes(data, [home for home, _ in chosen], [order for _, order in chosen])
    drones = np.ceil(master.counts[master.layout.drones_at : master.layout.trips_at] - 0.01)
    plan: list[NumberedDuty] = []
    for home in {home for home, _ in chosen}:
        packed = _pack(table, home, int(drones[home]), data.turnaround[home], data.max_trips)
        plan += [(home, [chosen[row][1] for row in rows]) for rows in packed]
    yield plan


def _pack(table: Pieces, home: int, drones: int, turnaround: float, most: int) -> list[list[int]]:
    """Give a hospital's trips, most urgent first, to the drone that is free soonest."""
    facts = table.facts
    rows = np.flatnonzero(facts[:, HOME] == home)
    duties: list[list[int]] = [[] for _ in range(max(drones, 1))]
    free_at = np.zeros(len(duties))
    for row in rows[np.argsort(facts[rows, LATEST_START])].tolist():
        drone = int(free_at.argmin())
        if free_at[drone] > facts[row, LATEST_START] or free_at[drone] == np.inf:
            drone, free_at = len(duties), np.append(free_at, 0.0)
            duties.append([])
        duties[drone].append(row)
        end = max(free_at[drone] + facts[row, DURATION], facts[row, EARLIEST_END])
        free_at[drone] = end + turnaround if len(duties[drone]) < most else np.inf
    return [duty for duty in duties if duty]
