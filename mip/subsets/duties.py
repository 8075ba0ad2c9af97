"""The duties of one type of drone at one hospital: paths make trips, and trips make duties.

Sites are numbered from 0 here, and the hospital comes after them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints, Network, NumberedDuty
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import (
    exchange,
    flight,
    join_cargo,
    join_timing,
    lasting,
    least,
    most,
    window,
)
from dlrp.mip.subsets.labels import COST, TIME, Labels, Workspace, keep

# A path's columns. It ends at TIME at the earliest, takes SPAN, and may start by -URGENCY.
# Its cost and energy grow linearly with the deliveries still to be added, so a path that is no
# worse with none of them and with the most that there can be (LADEN) is never worse.
SPAN, URGENCY, LADEN_COST, PEAK, ENERGY, LADEN_ENERGY, PER_KG = range(2, 9)
TRIPS = 2  # a duty's third column


class Tables(NamedTuple):
    """The part of the network that one type of drone meets from one hospital."""

    legs: Floats  # seconds, cost, energy and energy a kilogram, by origin and destination
    stops: Floats  # delivery, pickup, release, ready, deliver by and service, by place
    sets: Floats  # deliveries, pickups, return by and the most deliveries to come, by mask
    payload: float
    battery: float
    per_kwh: float


class Duties(NamedTuple):
    """The labels of duties, and for each path its last stop and the path before."""

    labels: Labels
    paths: np.ndarray


def over_subsets(values: np.ndarray, combine: Any = np.add, neutral: float = 0.0) -> Floats:
    """For each mask, the sum or other combination of its sites' values."""
    table = np.array([neutral])
    for value in values:
        table = np.append(table, combine(table, value))
    return table


class Base:
    """One type of drone at one hospital. Costs here leave out the drone's own."""

    def __init__(self, network: Network, hospital: int, drone_type: int, work: Workspace) -> None:
        self.network, self.hospital, self.drone_type = network, hospital, drone_type
        self.work, self.count = work, network.site_count
        self.tables = self._tables()
        sent = self.tables.sets[:, 0]
        barred = over_subsets(~network.serves[hospital, network.hospital_count :]) > 0
        allowed = np.where(barred | (sent > network.capacity[hospital]), -math.inf, math.inf)
        paths = self._paths(np.repeat(allowed, self.count + 1), merge=True)
        self._per_kg = np.full(len(paths.starts) - 1, math.inf)
        self._per_kg[paths.keys()] = paths.rows[:, PER_KG]
        duties = self._duties(paths, allowed, merge=True).labels
        self.ideal = np.full((work.masks, 2), math.inf)
        """For each mask, a cost and a time that no duty beats."""
        self.ideal[duties.keys()] = duties.rows[:, :2]

    def duties(self, allowed: Floats) -> Duties:
        """The efficient duties of each mask, of those that cost no more than ``allowed``."""
        parts = np.full(self.work.masks, -math.inf)
        self.work.sweep(_allow_parts, allowed, self.ideal, parts)
        stops = np.full(len(self._per_kg), -math.inf)
        stops[self.count :: self.count + 1] = parts
        _allow_paths(self.tables, self._per_kg, stops)
        return self._duties(self._paths(stops, merge=False), parts, merge=False)

    def decode(self, duties: Duties, row: int) -> NumberedDuty:
        """The duty that a label stands for."""
        trips: list[list[int]] = []
        while row:
            row, path = map(int, duties.labels.rows[row, -2:])
            trips.insert(0, [])
            while path := duties.paths[path, 0]:
                trips[0].insert(0, self.network.hospital_count + int(duties.paths[path, 1]))
        return NumberedDuty(self.hospital, trips, self.drone_type)

    def _tables(self) -> Tables:
        net, kind, sites = self.network, self.drone_type, slice(self.network.hospital_count, None)
        places = np.append(np.arange(self.count) + net.hospital_count, self.hospital)
        legs = (net.seconds, net.cost, net.energy, net.energy_per_kg)
        stops = (net.delivery, net.pickup, net.release, net.ready, net.deliver_by, net.service)
        sent, taken = over_subsets(net.delivery[sites]), over_subsets(net.pickup[sites])
        back_by = over_subsets(net.return_by[sites], np.minimum, math.inf)
        to_come = np.maximum(np.minimum(sent[::-1], net.payload[kind] - sent), 0.0)
        return Tables(
            np.stack([table[kind][np.ix_(places, places)] for table in legs], axis=-1),
            np.stack([column[places] for column in stops], axis=-1),
            np.stack([sent, taken, back_by, to_come], axis=-1),
            float(net.payload[kind]),
            float(net.battery[kind]),
            net.per_kwh,
        )

    def _paths(self, allowed: Floats, merge: bool) -> Labels:
        empty, net = np.zeros(PER_KG + 3), self.network
        # A drone's only trip leaves at a release, so being able to leave later is worth nothing.
        empty[URGENCY] = -net.release.max() if net.max_trips[self.drone_type] == 1 else -math.inf
        return self.work.fill(_extend_paths, empty, self.count + 1, self.tables, allowed, merge)

    def _duties(self, paths: Labels, allowed: Floats, merge: bool) -> Duties:
        closed = np.flatnonzero(paths.rows[:, -1] == self.count)
        rows = np.column_stack([paths.rows[closed, :LADEN_COST], closed])
        trips = Labels.grouped(rows, paths.keys()[closed] // (self.count + 1), self.work.masks)
        turnaround = self.network.turnaround[self.hospital]
        most_trips = self.network.max_trips[self.drone_type]
        rules = turnaround, int(most_trips < self.count), int(most_trips)
        empty = (0, -turnaround, 0, 0, 0)
        best = np.full((self.work.masks, 5), math.inf)
        np.minimum.at(best[:, :3], trips.keys(), trips.rows[:, :3])
        best[0, 3:] = empty[:2]
        given = trips.rows, trips.starts, best, rules, allowed, merge
        labels = self.work.fill(_chain_trips, empty, 1, *given)
        return Duties(labels, paths.rows[:, -2:].astype(np.int32))


@kernel(**ENTRY)
def _extend_paths(
    first: int, last: int, rows: Floats, starts: Ints, tables: Tables, allowed: Floats, merge: bool
) -> int:
    """Label the paths through each mask to each last stop. Those to the hospital are trips."""
    legs, stops, sets, payload, battery, per_kwh = tables
    home = len(stops) - 1
    for mask in range(first, last):
        for stop in range(home + 1):
            key = mask * (home + 1) + stop
            end = starts[key + 1] = starts[key]
            if allowed[key] == -math.inf or not (stop == home or mask >> stop & 1):
                continue
            before, back_by = mask & ~(1 << stop), sets[mask, 2]
            to_come = sets[mask, 3] if stop < home else 0.0
            due = stops[stop, 4] if stop < home else back_by
            visit = window(stops[stop, 3], due, stops[stop, 5])
            origin = before * (home + 1)
            for row in range(starts[origin], starts[origin + (home if before else home + 1)]):
                here = int(rows[row, -1]) if before else home
                seconds = legs[here, stop, 0]
                if seconds == math.inf:
                    continue
                cargo = sets[before, 0], sets[before, 1], rows[row, PEAK], 0.0, rows[row, PER_KG]
                cargo = join_cargo(cargo, flight(legs[here, stop, 2], legs[here, stop, 3]))
                _, _, peak, added, per_kg = join_cargo(
                    cargo, exchange(stops[stop, 0], stops[stop, 1])
                )
                cost = rows[row, COST] + legs[here, stop, 1] + per_kwh * added
                energy = rows[row, ENERGY] + added
                if cost > allowed[key] or peak > payload or energy > battery:
                    continue
                span = rows[row, SPAN]
                timing = rows[row, TIME] - span, -rows[row, URGENCY], span, 0.0
                timing = join_timing(join_timing(timing, lasting(seconds)), visit)
                earliest, latest, span, warp = join_timing(
                    window(stops[stop, 2], math.inf, 0.0), timing
                )
                if warp > 0 or earliest + span > back_by:
                    continue
                if end == len(rows):
                    return mask
                # What cannot decide whether the path goes on is left out of the comparison.
                drains = 1.0 if battery < math.inf and stop < home else 0.0
                loads = payload < math.inf and stop < home
                rows[end, COST], rows[end, LADEN_COST] = cost, cost + per_kwh * per_kg * to_come
                rows[end, TIME], rows[end, SPAN], rows[end, URGENCY] = (
                    earliest + span,
                    span,
                    -latest,
                )
                rows[end, PEAK], rows[end, PER_KG] = peak if loads else 0.0, per_kg
                rows[end, ENERGY] = drains * energy
                rows[end, LADEN_ENERGY] = drains * (energy + per_kg * to_come)
                rows[end, -2], rows[end, -1] = row, stop
                end = keep(rows, starts[key], end, PER_KG, merge)
            starts[key + 1] = end
    return last


@kernel(**ENTRY)
def _chain_trips(
    first: int,
    last: int,
    rows: Floats,
    starts: Ints,
    trips: Floats,
    trip_starts: Ints,
    best: Floats,
    rules: tuple[float, int, int],
    allowed: Floats,
    merge: bool,
) -> int:
    """Label the duties of each mask: a last trip through a part, after a duty through the rest.

    ``best`` has each mask's least cost, time and span of a trip, then least cost and time of a
    duty. Most parts fail even on those, which saves trying their labels pair by pair.
    """
    turnaround, counted, most_trips = rules
    for mask in range(first, last):
        end = start = starts[mask]
        part = mask if allowed[mask] > -math.inf else 0
        while part:
            rest = mask ^ part
            cost, leave = best[part, COST] + best[rest, 3], best[rest, 4] + turnaround
            back = most(leave + best[part, SPAN], best[part, TIME])
            fewest = counted * (2.0 if rest else 1.0)
            if cost < math.inf and _improves(rows, start, end, cost, back, fewest, allowed[mask]):
                for trip in range(trip_starts[part], trip_starts[part + 1]):
                    for row in range(starts[rest], starts[rest + 1]):
                        cost = rows[row, COST] + trips[trip, COST]
                        leave, flown = rows[row, TIME] + turnaround, rows[row, TRIPS] + counted
                        back = most(leave + trips[trip, SPAN], trips[trip, TIME])
                        if leave > -trips[trip, URGENCY] or flown > most_trips:
                            continue
                        if _improves(rows, start, end, cost, back, flown, allowed[mask]):
                            if end == len(rows):
                                return mask
                            rows[end, COST], rows[end, TIME], rows[end, TRIPS] = cost, back, flown
                            rows[end, -2], rows[end, -1] = row, trips[trip, -1]
                            end = keep(rows, start, end, TRIPS + 1, merge)
            part = (part - 1) & mask if most_trips > 1 else 0
        starts[mask + 1] = end
        for row in range(start, end):
            best[mask, 3] = least(best[mask, 3], rows[row, COST])
            best[mask, 4] = least(best[mask, 4], rows[row, TIME])
    return last


@kernel(**SMALL)
def _improves(
    rows: Floats, first: int, end: int, cost: float, back: float, trips: float, allowed: float
) -> bool:
    """Whether such a duty is allowed, and none of these labels matches or beats it."""
    if cost > allowed:
        return False
    for row in range(first, end):
        if rows[row, COST] <= cost and rows[row, TIME] <= back and rows[row, TRIPS] <= trips:
            return False
    return True


@kernel(**ENTRY)
def _allow_parts(first: int, last: int, allowed: Floats, ideal: Floats, parts: Floats) -> None:
    """What some trips of a duty may cost. Its other trips would make a duty by themselves."""
    for mask in range(first, last):
        part = mask if allowed[mask] > -math.inf else 0
        while part:
            if ideal[mask ^ part, COST] < math.inf:
                parts[part] = most(parts[part], allowed[mask] - ideal[mask ^ part, COST])
            part = (part - 1) & mask


@kernel(**ENTRY)
def _allow_paths(tables: Tables, per_kg: Floats, allowed: Floats) -> None:
    """What each path may cost, worked back from what the trips may by the least cost of a step."""
    legs, stops, sets, _, _, per_kwh = tables
    home = len(stops) - 1
    for key in range(len(allowed) - 1, home, -1):
        if allowed[key] == -math.inf or per_kg[key] == math.inf:
            continue
        stop = key % (home + 1)
        before = key // (home + 1) & ~(1 << stop)
        for here in range(home):
            origin = before * (home + 1) + here
            if per_kg[origin] < math.inf and legs[here, stop, 0] < math.inf:
                load = sets[before, 1] + stops[stop, 0]
                energy = legs[here, stop, 2] + legs[here, stop, 3] * load
                step = legs[here, stop, 1] + per_kwh * (energy + per_kg[origin] * stops[stop, 0])
                allowed[origin] = most(allowed[origin], allowed[key] - step)
