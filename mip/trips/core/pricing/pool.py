"""The pool: every trip that a node can still use, priced by inspection."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records
from dlrp.instances.segments import least
from dlrp.mip.trips.core.columns import Columns, Stops
from dlrp.mip.trips.core.pricing.departures import best_departures
from dlrp.mip.trips.core.pricing.prices import Prices, Tariff, penalty, visit_cuts, work_price
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import add_terms


class Pool(NamedTuple):
    """Some rows of a table, which the nodes below one enumeration share."""

    table: Columns
    rows: Ints

    @classmethod
    def of(cls, table: Columns) -> "Pool":
        return cls(table, np.arange(table.size))

    @property
    def size(self) -> int:
        return len(self.rows)

    def keep(self, kept: Flags) -> "Pool":
        pool = Pool(self.table, self.rows[kept])
        return Pool.of(pool.trips()) if 4 * pool.size < self.table.size else pool

    def trips(self) -> Columns:
        return self.table if self.size == self.table.size else self.table.take(self.rows)

    def bases(self) -> Ints:
        return self.table.facts["base"][self.rows]

    def reduced_costs(self, problem: Problem, prices: Prices, limit: float) -> Floats:
        """One above ``limit`` may be understated, but not below it."""
        values, (tariff, rest) = np.empty(self.size), prices
        rebate = -np.minimum(rest["value"], 0) @ (rest["parts"] + 1)  # for all slots
        _inspect(tariff, problem.bases, self, limit + rebate, values)
        if len(rest) or problem.fixes_departures:
            cheap = values <= limit + rebate
            trips, exact = self.table.take(self.rows[cheap]), values[cheap]
            add_terms(rest, problem.bases, trips, tariff.horizon, exact)
            if problem.fixes_departures and trips.size:
                exact += best_departures(problem, tariff, trips)[1]
            values[cheap], values[~cheap] = exact, values[~cheap] - rebate
        return values


@kernel(**ENTRY)
def _inspect(tariff: Tariff, bases: Records, pool: Pool, limit: float, values: Floats) -> None:
    for entry, row in enumerate(pool.rows):
        trip, sites = pool.table.facts[row], pool.table.stops[row]
        values[entry] = reduced_cost(tariff, bases[trip.base], sites, trip, limit)


@kernel(**SMALL)
def reduced_cost(tariff: Tariff, base: Record, sites: Stops, trip: Record, limit: float) -> float:
    """A trip's, or some value above ``limit`` if it is."""
    value, length = 0.0, trip.span + base.turnaround
    per_leg = tariff.per_leg[trip.base % len(tariff.per_leg) if len(tariff.per_leg) > 1 else 0]
    amounts = 1.0, trip.cost, trip.energy, length, trip.earliest + trip.span, trip.wait
    for quantity, amount in enumerate(amounts):  # from ``TRIP`` to ``WAIT``
        value += tariff.rates[trip.base, quantity] * amount
    place, size = np.uint64(base.hospital), 0
    while sites[size]:
        site = np.uint64(sites[size])
        value += per_leg[place, site] + tariff.per_visit[trip.base, site]
        place, size = site, size + 1
    value += per_leg[place, base.hospital]
    if value <= limit:
        latest = least(trip.latest, tariff.horizon - trip.span)
        value += work_price(tariff.intervals[trip.base], trip.earliest, latest, length)
    for word in range(tariff.cuts.shape[1]):
        some = most = np.uint64(0)
        for position in range(size if value <= limit else 0):
            some, most, carried = visit_cuts(tariff.cuts, sites[position], word, some, most)
            value += penalty(tariff.penalties, word, carried)
    return value
