"""Tables of rows, and the quantities that their terms take of a whole column."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, joined, record_type
from dlrp.instances.segments import least, positive
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.tolerances import LATE, NOISE, TRIP_LATE

COST_ROW, SECOND_ROW, FLEET_ROW, FIRST_SITE_ROW = range(4)
"""A master begins with the objectives and the number of drones, whose limits are its target."""

HEAD = record_type("is_cut", "lower upper unit")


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


NO_ROWS = Rows.of([])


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
def quantity(term: Record, column: Record, base: Record, horizon: float) -> float:
    """One that labelling leaves out, of a drone or of a trip that ends by ``horizon``."""
    latest, length = least(column.latest, horizon - column.span), column.span + base.turnaround
    if term.quantity == of.SLOTS:  # whatever the node's horizon, which falls further down the tree
        share = work(column.earliest, column.latest, length, term)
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
    return supply(column.earliest, term) if term.quantity == of.SUPPLY else 1.0


@kernel(**ENTRY)
def add_terms(terms: Records, bases: Records, columns: Columns, until: float, sums: Floats) -> None:
    """Add such terms to the sum of each trip, or each drone. A trip holds one job of a row."""
    for number, column in enumerate(columns.facts):
        base, held = bases[column.base], -1
        for term in terms:
            visits = term.site == ANY
            for position in range(0 if visits else columns.stops.shape[1]):
                visits |= columns.stops[number, position] == term.site
            if visits and term.row != held and in_scope(term, base):
                amount = quantity(term, column, base, until)
                sums[number] += term.value * amount
                held = term.row if amount and term.quantity == of.HOLDS else held
