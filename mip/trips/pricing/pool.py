"""The trip pool: every trip that a node can still use, priced by a scan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.mip.trips.master.columns import Columns, Stops
from dlrp.mip.trips.pricing.prices import Bits, Prices, reduced_costs
from dlrp.mip.trips.problem import Problem, Record, Records


class Pool(NamedTuple):
    """Some rows of a table, which the nodes below one listing share."""

    table: Columns
    rows: Ints

    @classmethod
    def of(cls, table: Columns) -> "Pool":
        return cls(table, np.arange(table.size))

    @property
    def size(self) -> int:
        return len(self.rows)

    def keep(self, kept: Flags | Ints) -> "Pool":
        pool = Pool(self.table, self.rows[kept])
        return Pool.of(pool.trips()) if 4 * pool.size < self.table.size else pool

    def trips(self) -> Columns:
        return self.table if self.size == self.table.size else self.table.take(self.rows)

    def bases(self) -> Ints:
        return self.table.facts["base"][self.rows]

    def reduced_costs(self, problem: Problem, prices: Prices, limit: float) -> Floats:
        return reduced_costs(problem, prices, self.table, self.rows, limit)


def undominated(problem: Problem, trips: Columns, keeps_ties: bool) -> Columns:
    """Without each trip for which another over the same sites is no dearer and no harder to fit.

    With ``keeps_ties``, only without repeats.
    """
    if keeps_ties:
        return trips.take(
            np.unique(
                np.column_stack((trips.stops, trips.facts["base"])), axis=0, return_index=True
            )[1]
        )
    kept, marks = np.ones(trips.size, bool), np.zeros(problem.place_count, np.int64)
    newest, older = np.full(2 * trips.size + 1, -1, np.int32), np.empty(trips.size, np.int32)
    _mark_dominated(*trips, trips.set_keys(), problem.bases, newest, older, marks, kept)
    return trips.take(kept)


@kernel(**SMALL)
def beats(one: Record, other: Record, base: Record) -> bool:
    """Whether a trip is no dearer than another over the same sites, and no harder to fit."""
    if one.cost > other.cost or one.earliest + one.span > other.earliest + other.span + 1e-10:
        return False
    fits = one.span <= other.span + 1e-10 and one.latest >= other.latest - 1e-10
    return fits or base.max_trips <= 1


@kernel(**ENTRY)
def _mark_dominated(
    stops: Stops,
    facts: Records,
    keys: Bits,
    bases: Records,
    newest: NDArray[np.int32],
    older: NDArray[np.int32],
    marks: Ints,
    kept: Flags,
) -> None:
    """``newest`` and ``older`` chain the trips of each slot of a hash table."""
    for row in range(len(facts)):
        trip, slot = facts[row], keys[row] % np.uint64(len(newest))
        for position in range(stops.shape[1]):
            marks[stops[row, position]] = row
        other = newest[slot]
        while other >= 0 and kept[row]:
            alike = kept[other] and keys[other] == keys[row] and facts[other].base == trip.base
            for position in range(stops.shape[1] * alike):
                same_size = (stops[other, position] == 0) == (stops[row, position] == 0)
                alike &= marks[stops[other, position]] == row and same_size
            if alike:
                kept[row] = not beats(facts[other], trip, bases[trip.base])
                kept[other] = not (kept[row] and beats(trip, facts[other], bases[trip.base]))
            other = older[other]
        if kept[row]:
            older[row], newest[slot] = newest[slot], row
