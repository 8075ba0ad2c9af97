"""The master's rows, cuts and branching decisions included, and each column's coefficients.

A row adds up one quantity of the trips in its scope, plus ``per_drone`` for each drone there that
retires after ``begin``, plus ``per_open`` for each open hospital.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import least, positive
from dlrp.mip.trips.master.columns import DRONE, TRIP, Columns, Stops
from dlrp.mip.trips.master.linear import Sparse
from dlrp.mip.trips.problem import Problem, Record, Records

Marks = NDArray[np.int8]

ANY = -1
# The quantities of a trip.
NOTHING = 0
TRIPS = 1
VISITS = 2  # to ``site``
LOAD = 3  # its deliveries
COST = 4  # drones and hospitals have a cost too
TIME = 5  # its share of the total time; drones have one too
EDGE = 6  # its legs between ``site`` and ``other``, either way; ANY is its hospital
LEG = 7  # its legs from ``site`` to ``other``
INSIDE = 8  # its legs between marked sites
WORK = 9  # the share of the interval from ``begin`` to ``end`` for which it needs a drone
RANK1 = 10  # its visits, times their sites' marks less 1, over ``parts``, rounded down
POINTS = 11  # its visits, times their sites' marks
# Labelling cannot price these, so they appear only where the trips are listed.
PAIR = 12  # whether it visits both ``site`` and ``other``
SAME = 13  # whether it is the trip with these marks, which number the stops
ENDING = 14  # if it visits ``site``, the share of that interval before it can free its drone
CONFLICT = 15  # whether it holds the site of one of the row's jobs, and is no easier to schedule
PROFILE = 16  # the weight of the row's moments that it covers, whenever it leaves
SLOTS = 17  # how many of the ``parts`` of that interval its work fills, or with none, if it has any

COUNTS = NOTHING, TRIPS, SLOTS
"""The quantities that concern no site and that splits are made on."""

_OF_DRONES = np.isin(np.arange(SLOTS + 1), (COST, TIME, WORK, ENDING, PROFILE))

HAIR = 1e-6
"""A trip is not held to cover a moment this close to either of its ends."""

COST_ROW, TIME_ROW, FLEET_ROW, FIRST_SITE_ROW = range(4)

JOB = record_type("row base site", "earliest latest span")
"""A job of a conflict, or a moment of a profile, at ``earliest`` and of weight ``span``."""
HEAD = record_type(
    "quantity hospital drone_type site other parts is_cut",
    "lower upper scale per_drone per_open begin end horizon",
)


class Row(NamedTuple):
    """One row, in the order of ``HEAD``. A cut is dropped again once it is idle."""

    quantity: int
    hospital: int = ANY
    drone_type: int = ANY
    site: int = ANY
    other: int = ANY
    parts: int = 0
    is_cut: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    scale: float = 1.0
    per_drone: float = 0.0
    per_open: float = 0.0
    begin: float = -1.0
    end: float = 0.0
    # That of slots. A master's own shrinks further down the tree, and would move plans from one
    # side of a split to the other.
    horizon: float = math.inf


class Rows(NamedTuple):
    """A table of rows."""

    heads: Records
    marks: Marks  # by row and place
    jobs: Records

    @property
    def size(self) -> int:
        return len(self.heads)

    def count_drones_or_hospitals(self) -> Flags:
        heads = self.heads
        return _OF_DRONES[heads["quantity"]] | (heads["per_drone"] != 0) | (heads["per_open"] != 0)

    def take(self, kept: Flags) -> "Rows":
        jobs = self.jobs
        if len(jobs):
            jobs = jobs[kept[jobs["row"]]]
            jobs["row"] = kept.cumsum()[jobs["row"]] - 1
        return Rows(self.heads.compress(kept), self.marks[kept], jobs)

    def plus(self, more: "Rows") -> "Rows":
        jobs = self.jobs
        if len(more.jobs):
            jobs = np.concatenate((jobs, more.jobs))
            jobs["row"][len(self.jobs) :] += self.size
        heads = np.empty(self.size + more.size, HEAD)
        heads[: self.size], heads[self.size :] = self.heads, more.heads
        return Rows(heads, np.concatenate((self.marks, more.marks)), jobs)


NO_ROWS = Rows(np.zeros(0, HEAD), np.zeros((0, 0), np.int8), np.zeros(0, JOB))


def table(problem: Problem, rows: Sequence[Row], marks: Marks | None = None) -> Rows:
    """These rows as a table."""
    marks = np.zeros((len(rows), problem.place_count), np.int8) if marks is None else marks
    return Rows(np.array([tuple(row) for row in rows], HEAD), marks, NO_ROWS.jobs)


def formulation(problem: Problem) -> Rows:
    """The rows of the root."""
    network, count = problem.network, problem.site_count
    rows = [
        Row(COST, scale=1 / problem.cost_unit),
        Row(TIME, scale=1 / problem.time_unit),
        Row(NOTHING, per_drone=1, lower=1),
        *(
            Row(VISITS, site=i, lower=1, upper=1)
            for i in range(problem.first_site, problem.place_count)
        ),
        Row(TRIPS, lower=problem.least_trips),
        Row(
            NOTHING,
            per_open=1,
            lower=min(_least_open(problem), network.max_open),
            upper=network.max_open,
        ),
    ]
    heaviest = float(network.delivery.max()) or 1.0
    for home in range(network.hospital_count):
        fewest, most = int(network.min_drones[home]), int(network.max_drones[home])
        rows.append(Row(NOTHING, home, per_drone=1, per_open=-max(fewest, 1), lower=0))
        rows.append(Row(NOTHING, home, per_drone=1, per_open=-most, upper=0))
        if fewest:
            rows.append(Row(NOTHING, home, per_open=1, lower=1))
        if (capacity := network.capacity[home]) < network.delivery.sum():
            rows.append(Row(LOAD, home, scale=1 / heaviest, per_open=-capacity / heaviest, upper=0))
    for home, craft, most in problem.bases[["hospital", "drone_type", "max_trips"]].tolist():
        rows.append(
            Row(TRIPS, home, craft, per_drone=-1, lower=0, upper=0 if most == 1 else math.inf)
        )
        if most > 1:
            rows.append(Row(TRIPS, home, craft, per_drone=-most, upper=0))
    for craft, owned in enumerate(network.available.tolist()):
        if owned < count:
            rows.append(Row(NOTHING, ANY, craft, per_drone=1, upper=owned))
    if problem.bases["max_trips"].max() > 1:
        # Without these the first solutions would fly all trips with one drone.
        ends = np.quantile(network.return_by[problem.first_site :], [0, 0.25, 0.5, 0.75, 1])
        ends = np.unique(np.append(ends, ends[0] / 2)) + network.turnaround.max()
        rows += [Row(WORK, is_cut=True, upper=0, begin=0.0, end=end) for end in ends if end > 0]
    return table(problem, rows)


def _least_open(problem: Problem) -> int:
    """The largest hospitals first, until they hold all the deliveries."""
    network = problem.network
    held = np.sort(network.capacity)[::-1].cumsum()
    return 1 + int((held[:-1] < network.delivery.sum() * (1 - 1e-9)).sum())


def coefficients(problem: Problem, horizon: float, rows: Rows, columns: Columns) -> Sparse:
    """Column by column. Trips end by ``horizon``."""
    room = rows.size * columns.size
    starts, indices, values = (
        np.empty(columns.size + 1, np.int32),
        np.empty(room, np.int32),
        np.empty(room),
    )
    visits = np.zeros(problem.place_count + 1, np.int64)
    job_starts = rows.jobs["row"].searchsorted(np.arange(rows.size + 1))
    _fill(*rows, job_starts, *columns, problem.bases, horizon, visits, starts, indices, values)
    return Sparse(starts, indices[: starts[-1]], values[: starts[-1]])


def weighted_sums(
    problem: Problem, horizon: float, rows: Rows, weights: Floats, columns: Columns
) -> Floats:
    """For each column, its coefficients times the rows' weights."""
    rows, weights = rows.take(weights != 0), weights[weights != 0]
    entries = coefficients(problem, horizon, rows, columns)
    sums = np.bincount(entries.owners, entries.values * weights[entries.indices], columns.size)
    return sums.astype(float, copy=False)


@kernel(**SMALL)
def workload(
    earliest: float, latest: float, length: float, begin: float, end: float, parts: int
) -> float:
    """The share of an interval that a job takes up, wherever in its window it starts.

    One drone's jobs do not overlap, so their shares add up to at most 1. With ``parts`` k, a share
    counts 1/k for each whole 1/(k + 1) that it exceeds, and those too add up to at most 1.
    """
    inside = least(least(length, end - begin), least(earliest + length - begin, end - latest))
    share = positive(inside - 1e-9 - 1e-13 * end) / (end - begin)
    return math.floor((parts + 1) * share) / parts if parts else share


@kernel(**SMALL)
def supply(retires: float, begin: float, end: float, parts: int) -> float:
    """The most that the ``workload`` of a drone's jobs adds up to, given when it retires."""
    share = positive(retires - begin) / (end - begin)
    return least(share * (parts + 1) / parts if parts else share, 1.0)


@kernel(**SMALL)
def trip_time(trip: Record, base: Record) -> float:
    return base.by_span * (trip.span + base.turnaround) + base.by_return * (
        trip.earliest + trip.span
    )


@kernel(**SMALL)
def holds_job(job: Record, trip: Record, latest: float) -> bool:
    """Whether the job fits inside the trip, whenever that leaves."""
    back = trip.earliest + trip.span >= job.earliest + job.span
    return trip.base == job.base and trip.span >= job.span and latest <= job.latest and back


@kernel(**SMALL)
def _along_stops(head: Record, marks: Marks, stops: Stops) -> int:
    """The quantities that are added up stop by stop."""
    total, carried, previous = 0, 0, ANY
    for position in range(len(stops)):
        site = int(stops[position]) if stops[position] else ANY
        if head.quantity == EDGE or head.quantity == LEG:
            total += previous == head.site and site == head.other
            total += head.quantity == EDGE and previous == head.other and site == head.site
        if site == ANY:
            return position == total == head.parts if head.quantity == SAME else total
        if head.quantity == RANK1:
            # A site with no mark is outside the cut's memory, which only lowers the coefficient.
            carried = carried + marks[site] - 1 if marks[site] else 0
            if carried >= head.parts:
                total, carried = total + 1, carried - head.parts
        elif head.quantity == INSIDE:
            total += previous != ANY and marks[previous] * marks[site] != 0
        elif head.quantity == POINTS:
            total += marks[site]
        elif head.quantity == SAME:
            total += marks[site] == np.int8(position + 1)
        previous = site
    return total


@kernel(**SMALL)
def _least_cover(moments: Records, earliest: float, latest: float, length: float) -> float:
    """The least weight that a job covers, from its earliest start or just after some moment."""
    fewest, start, first = np.inf, earliest, 0
    while first < len(moments) and moments[first].earliest < earliest + HAIR:
        first += 1
    while True:
        covered = 0.0
        for moment in moments[first:]:
            covered += moment.span * (moment.earliest < start + length - HAIR)
        fewest = least(fewest, covered)
        if first == len(moments) or moments[first].earliest > latest + HAIR:
            return fewest
        start, first = moments[first].earliest, first + 1


@kernel(**SMALL)
def _of_drone(head: Record, jobs: Records, drone: Record, base: Record) -> float:
    if head.quantity == PROFILE:
        covered = 0.0
        for moment in jobs:
            covered += moment.span * (drone.earliest > moment.earliest)
        return -covered
    if head.quantity == TIME:
        retired = base.retires * (drone.earliest - base.turnaround)
        return head.scale * (retired - base.by_span * base.turnaround)
    if head.quantity == WORK or head.quantity == ENDING:
        return -supply(drone.earliest, head.begin, head.end, head.parts)
    return head.per_drone * (drone.earliest > head.begin)


@kernel(**ENTRY)
def _fill(
    heads: Records,
    marks: Marks,
    jobs: Records,
    job_starts: Ints,
    stops: Stops,
    facts: Records,
    bases: Records,
    horizon: float,
    visits: Ints,
    starts: NDArray[np.int32],
    indices: NDArray[np.int32],
    values: Floats,
) -> None:
    count = 0
    for column in range(len(facts)):
        trip, sites = facts[column], stops[column]
        base, latest = bases[trip.base], least(trip.latest, horizon - trip.span)
        starts[column] = count
        for position in range(len(sites)):
            visits[sites[position]] += 1
        for row in range(len(heads)):
            head, value = heads[row], 0.0
            quantity = head.quantity
            if quantity in (VISITS, ENDING) and trip.kind == TRIP and not visits[head.site]:
                continue
            if head.hospital != ANY and head.hospital != base.hospital:
                continue
            if head.drone_type != ANY and head.drone_type != base.drone_type:
                continue
            mine = jobs[job_starts[row] : job_starts[row + 1]]
            if quantity == COST:
                value = head.scale * trip.cost
            elif trip.kind != TRIP:
                value = _of_drone(head, mine, trip, base) if trip.kind == DRONE else head.per_open
            elif quantity == VISITS:
                value = visits[head.site]
            elif quantity == TRIPS:
                value = 1.0
            elif quantity == LOAD:
                value = head.scale * trip.delivery
            elif quantity == TIME:
                value = head.scale * trip_time(trip, base)
            elif quantity == WORK:
                length = trip.span + base.turnaround
                value = workload(trip.earliest, latest, length, head.begin, head.end, head.parts)
            elif quantity == SLOTS:
                window = trip.earliest, least(trip.latest, head.horizon - trip.span)
                share = workload(*window, trip.span + base.turnaround, head.begin, head.end, 0)
                value = math.floor(head.parts * share) if head.parts else share > 0
            elif quantity == ENDING:
                free = trip.earliest + trip.span + base.turnaround - 1e-7
                value = supply(free, head.begin, head.end, 0)
            elif quantity == PROFILE:
                value = _least_cover(mine, trip.earliest, latest, trip.span + base.turnaround)
            elif quantity == PAIR:
                value = visits[head.site] * visits[head.other]
            elif quantity == CONFLICT:
                for job in mine:
                    if visits[job.site] and holds_job(job, trip, latest):
                        value = 1.0
            elif quantity != NOTHING:
                value = _along_stops(head, marks[row], sites)
            if value:
                indices[count], values[count] = row, value
                count += 1
        for position in range(len(sites)):
            visits[sites[position]] = 0
    starts[len(facts)] = count
