"""Tables of pieces, the parts from which the master's columns are made.

A piece is a trip or, once a node has listed its duties, a whole duty. Started at time ``s`` it
ends at ``max(s + DURATION, EARLIEST_END)``, and it keeps its deadlines if ``s <= LATEST_START``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.arrays import Arrays, Floats, Ints
from dlrp.instances.runtime.compiler import kernel

Stops = NDArray[np.int16]
Flags = NDArray[np.bool_]

HOME, COST, DURATION, LATEST_START, EARLIEST_END, TRIPS, LOAD = range(7)
FIELDS = 7


class Pieces(NamedTuple):
    """A row for each piece. ``stops`` is padded with -1; a hospital in it separates two trips."""

    stops: Stops
    facts: Floats

    @property
    def size(self) -> int:
        return len(self.facts)

    def take(self, rows: Ints | Flags) -> "Pieces":
        return Pieces(self.stops[rows], self.facts[rows])


class Pool(NamedTuple):
    """Some rows of a table that many nodes share."""

    table: Pieces
    rows: Ints

    @staticmethod
    def of(table: Pieces) -> "Pool":
        return Pool(table, np.arange(table.size))

    def keep(self, wanted: Flags) -> "Pool":
        """The wanted rows, copied out once they are few, so that the large table can be freed."""
        rows = self.rows[wanted]
        return (
            Pool.of(self.table.take(rows))
            if 4 * len(rows) < self.table.size
            else Pool(self.table, rows)
        )


def join(tables: Sequence[Pieces]) -> Pieces:
    """The rows of all the tables."""
    facts = np.concatenate([table.facts for table in tables])
    stops = np.full((len(facts), max(table.stops.shape[1] for table in tables)), -1, np.int16)
    row = 0
    for table in tables:
        stops[row : row + table.size, : table.stops.shape[1]] = table.stops
        row += table.size
    return Pieces(stops, facts)


def from_routes(data: Arrays, homes: Sequence[int], routes: Sequence[Sequence[int]]) -> Pieces:
    """The pieces that fly these sequences of places."""
    stops = np.full((len(routes), max(map(len, routes), default=1)), -1, np.int16)
    for row, route in zip(stops, routes, strict=True):
        row[: len(route)] = route
    return measure(data, np.array(homes, dtype=np.int64), stops)


def measure(data: Arrays, homes: Ints, stops: Stops) -> Pieces:
    """The pieces with these stops."""
    facts = np.empty((len(stops), FIELDS))
    _measure(data, homes, stops, facts)
    return Pieces(stops, facts)


@kernel(_nrt=False)
def _measure(data: Arrays, homes: Ints, stops: Stops, facts: Floats) -> None:
    for row in range(len(stops)):
        home = origin = homes[row]
        metres = energy = duration = clock = flight = picked = load = trips = 0.0
        latest = return_by = np.inf
        for position in range(stops.shape[1] + 1):
            place = stops[row, position] if position < stops.shape[1] else -1
            destination = home if place < 0 else place
            seconds = data.seconds[origin, destination]
            metres += data.metres[origin, destination]
            flight += seconds
            duration += seconds
            clock += seconds
            energy += seconds * (data.empty_kwh_s + data.load_kwh_s * picked)
            energy += flight * data.load_kwh_s * data.delivery[destination]
            if destination == home:
                latest = min(latest, return_by - duration)
                trips += 1
                if place < 0:
                    break
                flight, picked, return_by = 0.0, 0.0, np.inf
                stay = data.turnaround[home]
            else:
                latest = min(latest, data.deliver_by[place] - duration)
                return_by = min(return_by, data.return_by[place])
                clock = max(clock, data.ready[place])
                picked += data.pickup[place]
                load += data.delivery[place]
                stay = data.service[place]
            duration += stay
            clock += stay
            origin = destination
        facts[row, HOME] = home
        facts[row, COST] = data.per_m * metres + data.per_kwh * energy
        facts[row, DURATION] = duration
        # Rounding must never make a feasible start look late.
        facts[row, LATEST_START] = max(latest, 0.0) + 1e-9
        facts[row, EARLIEST_END] = clock
        facts[row, TRIPS] = trips
        facts[row, LOAD] = load


def visits(pool: Pool, places: Sequence[int]) -> Ints:
    """How often each piece stops at any of these places."""
    counts = np.zeros(len(pool.rows), np.int64)
    marked = np.zeros(max(places) + 1, np.int64)
    marked[list(places)] = 1
    _count_visits(pool.table.stops, pool.rows, marked, counts)
    return counts


@kernel(_nrt=False)
def _count_visits(stops: Stops, rows: Ints, marked: Ints, counts: Ints) -> None:
    for k in range(len(rows)):
        for position in range(stops.shape[1]):
            place = stops[rows[k], position]
            if place < 0:
                break
            if place < len(marked):
                counts[k] += marked[place]


def repeats(table: Pieces, hospital_count: int) -> Flags:
    """Which pieces visit a site twice."""
    ordered = np.sort(table.stops, axis=1)
    return ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= hospital_count)).any(axis=1)


def site_keys(data: Arrays) -> Ints:
    """A random number for each site, so that a sum of them hashes a set. Hospitals get 0."""
    keys = np.random.default_rng(0).integers(1, 2**40, data.hospital_count + data.site_count)
    keys[: data.hospital_count] = 0
    return keys


def undominated(data: Arrays, table: Pieces, chained: bool) -> Pieces:
    """Without the pieces that another matches or beats, over the same sites and hospital.

    Unless pieces are ``chained`` they start at time 0, and only their cost and end count.
    """
    keys = np.append(site_keys(data), 0)[table.stops].sum(axis=1)
    keys = keys * 256 + (table.facts[:, HOME] * 17 + table.facts[:, TRIPS]).astype(np.int64)
    order = np.argsort(keys)
    kept = np.ones(table.size, dtype=bool)
    marks = np.zeros(data.hospital_count + data.site_count, np.int64)
    _drop_dominated(table, keys, order, chained, marks, kept)
    return table.take(kept)


@kernel(_nrt=False)
def _drop_dominated(
    table: Pieces, keys: Ints, order: Ints, chained: bool, marks: Ints, kept: Flags
) -> None:
    stops, facts = table
    group = 0
    for position in range(len(order)):
        row = order[position]
        if keys[row] != keys[order[group]]:
            group = position
        for earlier in range(group, position):
            rival = order[earlier]
            if not kept[rival]:
                continue
            wins, loses = _beats(facts, row, rival, chained), _beats(facts, rival, row, chained)
            if (wins or loses) and _same_places(stops, row, rival, marks):
                kept[row if loses else rival] = False
                if loses:
                    break


@kernel(_nrt=False)
def _beats(facts: Floats, row: int, rival: int, chained: bool) -> bool:
    if facts[row, HOME] != facts[rival, HOME] or facts[row, COST] > facts[rival, COST] + 1e-9:
        return False
    if chained and (
        facts[row, DURATION] > facts[rival, DURATION] + 1e-10
        or facts[row, LATEST_START] < facts[rival, LATEST_START] - 1e-10
    ):
        return False
    return facts[row, EARLIEST_END] <= facts[rival, EARLIEST_END] + 1e-10


@kernel(_nrt=False)
def _same_places(stops: Stops, row: int, rival: int, marks: Ints) -> bool:
    """Equal hashes are not proof. ``marks`` is zero before and after."""
    for position in range(stops.shape[1]):
        marks[max(stops[row, position], 0)] += 1
        marks[max(stops[rival, position], 0)] -= 1
    same = True
    for position in range(stops.shape[1]):
        for place in (max(stops[row, position], 0), max(stops[rival, position], 0)):
            same = same and marks[place] == 0
            marks[place] = 0
    return same
