"""The pool: every trip that a node can still use, priced by inspection."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import least
from dlrp.mip.trips.core.columns import SITE_KEYS, Columns, Stops
from dlrp.mip.trips.core.presolve import Record, Records
from dlrp.mip.trips.core.pricing.departures import best_departures
from dlrp.mip.trips.core.pricing.prices import Prices, Tariff, penalty, visit_cuts, work_price
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import features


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
        rebate = -np.minimum(rest.terms["value"], 0) @ (rest.terms["parts"] + 1)  # for all slots
        _inspect(tariff, problem.bases, *self.table, self.rows, limit + rebate, values)
        if len(rest.terms) or problem.fixes_departures:
            cheap = values <= limit + rebate
            values[~cheap] -= rebate
            trips = self.table.take(self.rows[cheap])
            if len(rest.terms):
                values[cheap] += rest.sums(problem, tariff.horizon, trips, np.ones(rest.size))
            if problem.fixes_departures and trips.size:
                values[cheap] += best_departures(problem, tariff, trips)[1]
        return values


def without_repeats(trips: Columns) -> Columns:
    """Sorting by a hash brings repeats together. Only trips that really are equal are dropped."""
    keys = trips.facts["base"].astype(np.uint64)
    for position in range(trips.stops.shape[1]):
        keys = keys * np.uint64(31) + SITE_KEYS[trips.stops[:, position]]
    order, kept = keys.argsort(), np.ones(trips.size, bool)
    twins = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    one, other = trips.take(order[twins]), trips.take(order[twins + 1])
    same = (one.stops == other.stops).all(axis=1) & (one.facts["base"] == other.facts["base"])
    kept[order[twins[same]]] = False
    return trips.take(kept)


@kernel(**ENTRY)
def _inspect(
    tariff: Tariff,
    bases: Records,
    stops: Stops,
    facts: Records,
    rows: Ints,
    limit: float,
    values: Floats,
) -> None:
    for entry, row in enumerate(rows):
        values[entry] = reduced_cost(tariff, bases[facts[row].base], stops[row], facts[row], limit)


@kernel(**SMALL)
def reduced_cost(tariff: Tariff, base: Record, sites: Stops, trip: Record, limit: float) -> float:
    """A trip's, or some value above ``limit`` if it is."""
    value = 0.0
    per_leg = tariff.per_leg[trip.base % len(tariff.per_leg) if len(tariff.per_leg) > 1 else 0]
    for quantity, amount in enumerate(features(trip, base)):
        value += tariff.rates[trip.base, quantity] * amount
    place, size = np.uint64(base.hospital), 0
    while sites[size]:
        site = np.uint64(sites[size])
        value += per_leg[place, site] + tariff.per_visit[trip.base, site]
        place, size = site, size + 1
    value += per_leg[place, base.hospital]
    latest, length = least(trip.latest, tariff.horizon - trip.span), trip.span + base.turnaround
    if value <= limit:
        value += work_price(tariff.intervals[trip.base], trip.earliest, latest, length)
    for word in range(tariff.cuts.shape[1]):
        some = most = np.uint64(0)
        for position in range(size if value <= limit else 0):
            some, most, carried = visit_cuts(tariff.cuts, sites[position], word, some, most)
            value += penalty(tariff.penalties, word, carried)
    return value
