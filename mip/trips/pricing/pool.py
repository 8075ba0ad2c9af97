"""The trip pool: every trip that a node can still use, priced by a scan."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.columns import Columns, Stops
from dlrp.mip.trips.pricing.prices import Bits, Prices, reduced_costs
from dlrp.mip.trips.problem import Problem, Records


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
    keys, facts = trips.set_keys(), trips.facts
    order = np.lexsort((facts["span"], facts["cost"], keys))
    kept, marks = np.ones(trips.size, bool), np.zeros(problem.place_count, np.int64)
    _mark_dominated(*trips, keys, order, problem.bases, marks, kept)
    return trips.take(kept)


@kernel(**ENTRY)
def _mark_dominated(
    stops: Stops, facts: Records, keys: Bits, order: Ints, bases: Records, marks: Ints, kept: Flags
) -> None:
    first = 0
    for rank in range(1, len(order)):
        row, trip = order[rank], facts[order[rank]]
        if keys[row] != keys[order[first]]:
            first = rank
        for position in range(stops.shape[1]):
            marks[stops[row, position]] = rank
        for other in order[first:rank]:
            rival = facts[other]
            beaten = kept[other] and rival.base == trip.base
            beaten &= rival.earliest + rival.span <= trip.earliest + trip.span + 1e-10
            if bases[trip.base].max_trips > 1:
                beaten &= rival.span <= trip.span + 1e-10 and rival.latest >= trip.latest - 1e-10
            for position in range(stops.shape[1]):
                same_size = (stops[other, position] == 0) == (stops[row, position] == 0)
                beaten &= marks[stops[other, position]] == rank and same_size
            if beaten:
                kept[row] = False
                break
