"""Tables of rows, and the coefficients that their terms give to each column."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import joined, record_type
from dlrp.instances.segments import least, positive
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import DRONES, TRIPS, VARIABLES, Columns, Stops
from dlrp.mip.trips.core.presolve import ANY, Record, Records
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import LATE, NOISE, TRIP_LATE

COST_ROW, SECOND_ROW, FLEET_ROW, FIRST_SITE_ROW = range(4)
"""A master begins with the objectives and the number of drones, whose limits are its target."""

Bits = NDArray[np.uint64]
ONE = np.uint64(1)
HEAD = record_type("is_cut", "lower upper unit")


class Sparse(NamedTuple):
    """A matrix, column by column: where each starts, and its entries."""

    starts: NDArray[np.int32]
    indices: NDArray[np.int32]
    values: Floats

    @property
    def owners(self) -> NDArray[np.int32]:
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))


@dataclass(frozen=True, eq=False)
class Rows:
    """The terms are in the order of their rows. Like the limits, they are divided by the unit."""

    names: tuple[Hashable, ...]
    heads: Records
    terms: Records

    @classmethod
    def of(cls, rows: Sequence[of.Row], are_cuts: bool = False) -> "Rows":
        limits = [(are_cuts, r.lower / r.unit, r.upper / r.unit, r.unit) for r in rows]
        terms = np.array([(k, *term) for k, row in enumerate(rows) for term in row.terms], of.TERM)
        heads = np.array(limits, HEAD)
        if not (heads["unit"] > 0).all():
            raise ValueError("a row's unit must be positive, or its limits would change sides")
        terms["value"] /= heads["unit"][terms["row"]]
        return cls(tuple(row.name for row in rows), heads, terms)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Without the index, which another thread may add while these rows are being pickled."""
        return Rows, (self.names, self.heads, self.terms)

    @property
    def size(self) -> int:
        return len(self.heads)

    def take(self, kept: Flags) -> "Rows":
        terms = self.terms.compress(kept[self.terms["row"]])
        terms["row"] = kept.cumsum()[terms["row"]] - 1
        return Rows(tuple(compress(self.names, kept.tolist())), self.heads.compress(kept), terms)

    def plus(self, more: "Rows") -> "Rows":
        terms = joined((self.terms, more.terms))
        terms["row"][len(self.terms) :] += self.size
        return Rows(self.names + more.names, joined((self.heads, more.heads)), terms)

    @cached_property
    def _index(self) -> tuple[Ints, Stops]:
        """The terms of whole trips, drones and variables, then each place's; and their keys."""
        quantity, site = self.terms["quantity"], self.terms["site"]
        keys = np.where(site == ANY, TRIPS, VARIABLES + 1 + site).astype(np.int16)
        keys[quantity >= of.DRONE], keys[quantity == of.VARIABLE] = DRONES, VARIABLES
        return (order := keys.argsort(kind="stable")), keys[order]

    def coefficients(self, problem: Problem, horizon: float, columns: Columns) -> Sparse:
        """Column by column. Trips end by ``horizon``."""
        order, keys = self._index
        groups = keys.searchsorted(np.arange(VARIABLES + 2 + problem.place_count, dtype=np.int16))
        room = self.size * columns.size + 1
        starts, state = np.empty(columns.size + 1, np.int32), np.zeros((3, self.size))
        found = starts, np.empty(room, np.int32), np.empty(room)
        touched = np.zeros(self.size // 64 + 1, np.uint64)
        _fill((self.terms, order, groups), *columns, problem.bases, horizon, state, touched, found)
        return Sparse(starts, found[1][: starts[-1]], found[2][: starts[-1]])

    def sums(self, problem: Problem, horizon: float, columns: Columns, weights: Floats) -> Floats:
        """For each column, its coefficients times the rows' weights."""
        entries = self.coefficients(problem, horizon, columns)
        weighted = entries.values * weights[entries.indices]
        return np.asarray(np.bincount(entries.owners, weighted, columns.size), float)


NO_ROWS = Rows.of([])


@kernel(**SMALL)
def lowest_bit(bits: np.uint64) -> int:
    return np.int64(trailing_zeros(bits))  # type: ignore[call-arg, return-value]


@kernel(**SMALL)
def features(trip: Record, base: Record) -> tuple[float, ...]:
    """A trip's quantities from ``TRIP`` to ``WAIT``."""
    length, back = trip.span + base.turnaround, trip.earliest + trip.span
    return 1.0, trip.cost, trip.energy, length, back, trip.wait


@kernel(**SMALL)
def work(earliest: float, latest: float, length: float, interval: Record) -> float:
    """The share of an interval that a job takes up, wherever in its window it starts.

    One drone's jobs do not overlap, so their shares add up to at most 1. With ``parts`` k, a share
    counts 1/k for each whole 1/(k + 1) that it exceeds, and those too add up to at most 1.
    An interval of no length is a moment, which a job takes up wholly or not at all.
    """
    begin, end, parts = interval.begin, interval.end, interval.parts
    if begin == end:
        return 1.0 * (latest < end <= earliest + length - TRIP_LATE - NOISE * end)
    inside = least(least(length, end - begin), least(earliest + length - begin, end - latest))
    share = positive(inside - LATE - NOISE * end) / (end - begin)
    return math.floor((parts + 1) * share) / parts if parts else share


@kernel(**SMALL)
def supply(retires: float, interval: Record) -> float:
    """The most that the ``work`` of a drone's jobs adds up to, given when it retires."""
    share = positive(retires - interval.begin) / (interval.end - interval.begin)
    parts = interval.parts
    return least(share * (parts + 1) / parts if parts else share, 1.0)


@kernel(**SMALL)
def in_scope(term: Record, base: Record) -> bool:
    here = term.hospital == ANY or term.hospital == base.hospital
    return here and (term.drone_type == ANY or term.drone_type == base.drone_type)


@kernel(**SMALL)
def _quantity(term: Record, column: Record, base: Record, latest: float) -> float:
    """One that does not depend on the order of the stops."""
    if term.quantity <= of.WAIT:
        return features(column, base)[term.quantity]
    if term.quantity == of.WORK:
        return work(column.earliest, latest, column.span + base.turnaround, term)
    if term.quantity == of.SLOTS:  # whatever the node's horizon, which falls further down the tree
        share = work(column.earliest, column.latest, column.span + base.turnaround, term)
        return np.rint(share * term.parts) if term.parts else 1.0 * (share > 0)
    if term.quantity == of.HOLDS:
        later = column.earliest + column.span >= term.begin + term.span
        return 1.0 * (later and column.span >= term.span and latest <= term.end)
    if term.quantity == of.LEAVES:
        return 1.0 * (column.opens > term.begin)
    if term.quantity == of.DRONE:
        return 1.0 * (column.earliest > term.begin)
    if term.quantity == of.LAST_RETURN:
        return column.earliest - base.turnaround
    if term.quantity == of.SUPPLY:
        return supply(column.earliest, term)
    return 1.0 * (term.quantity == of.VISIT or term.site == column.base)


@kernel(**SMALL)
def _add_stop(term: Record, state: Floats, first: int, step: int, following: int) -> None:
    """Add a term that depends on the order. Steps count on through all trips, from ``first``."""
    total, remainder, seen = state[0], state[1], state[2]
    follows = seen[term.row] == step - 1
    if term.quantity == of.LEG:
        total[term.row] += term.value * (term.other == following)
    elif term.quantity == of.INSIDE:
        total[term.row] += term.value * follows
    else:
        remembers = follows or (term.quantity == of.RANK1 and seen[term.row] >= first)
        carried = remainder[term.row] * remembers + term.value
        total[term.row] += carried >= term.parts
        remainder[term.row] = carried - term.parts * (carried >= term.parts)
    seen[term.row] = step


@kernel(**ENTRY)
def _fill(
    index: tuple[Records, Ints, Ints],
    stops: Stops,
    facts: Records,
    bases: Records,
    horizon: float,
    state: Floats,
    touched: Bits,
    found: tuple[NDArray[np.int32], NDArray[np.int32], Floats],
) -> None:
    (terms, order, groups), (starts, indices, values), total = index, found, state[0]
    starts[0] = count = 0
    for number in range(len(facts)):
        column, sites, first = facts[number], stops[number], (number + 1) * (stops.shape[1] + 3)
        base = bases[0 if column.kind == VARIABLES else column.base]
        latest = least(column.latest, horizon - column.span)
        group, following = column.kind, base.hospital
        for position in range(len(sites) + 1):  # the whole column, its hospital, and each stop
            for k in order[groups[group] : groups[group + 1]]:
                term = terms[k]
                if not in_scope(term, base):
                    continue
                touched[term.row >> 6] |= ONE << np.uint64(term.row & 63)
                if of.LEG <= term.quantity <= of.FORGETFUL_RANK1:
                    _add_stop(term, state, first, first + position, following)
                elif term.quantity == of.HOLDS:  # a trip stands for one job at most
                    held = term.value * _quantity(term, column, base, latest)
                    total[term.row] = max(total[term.row], held)
                else:
                    total[term.row] += term.value * _quantity(term, column, base, latest)
            if column.kind != TRIPS or (position and following == base.hospital):
                break
            group = VARIABLES + 1 + following
            following = sites[position] if sites[position] else base.hospital
        for word in range(len(touched)):
            while touched[word]:
                row = 64 * word + lowest_bit(touched[word])
                indices[count], values[count] = row, total[row]
                count, total[row] = count + (total[row] != 0), 0.0
                touched[word] &= touched[word] - ONE
        starts[number + 1] = count
