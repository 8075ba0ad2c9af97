"""Column generation at one node, and the bounding lines that it proves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.master.columns import NO_COLUMNS, Columns, drones, openings, stack
from dlrp.mip.trips.master.program import UNIT, Master
from dlrp.mip.trips.master.rows import FIRST_SITE_ROW, FLEET_ROW, PROFILE, weighted_sums
from dlrp.mip.trips.pricing.pool import Pool
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.workspace import EXACT
from dlrp.mip.trips.pricing.prices import Prices, prices_of
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.transcript import Pricing

HEURISTICS = ((2, 8), (12, 24))
"""The labels and the arcs a site of each search that is tried before the exact one."""

WIDE_BEAM = 150
QUICK_STEPS = 100_000
"""An exact search of fewer steps is hardly slower than those."""

MEAGRE = 0.1
"""A heuristic that gains less than this share of the slack hands over to the next."""

SMOOTHING = 0.7
"""The weight of the last prices in the next ones, which damps their swings."""

CONVERGED = 0.02
"""Pricing stops when it can take no more than this share off the slack."""

NEAR = 2500
"""The trips of a pool that are priced in every iteration."""

GAIN = 1e-6
"""A reduced cost above minus this is put down to rounding."""


class Target(NamedTuple):
    """A nadir point, and the numbers of drones for which the master is to close it."""

    cost: float
    time_s: float
    fewest: int
    most: int


class Bound(NamedTuple):
    """A line, with the prices that prove it.

    A plan lies above the line by at least the reduced cost of any one of its trips, plus the
    ``surcharge`` of that trip's base.
    """

    line: Floats
    prices: Prices
    surcharge: Floats
    record: Pricing | None


class Relaxation:
    """A node's master with its pricing. Each line goes to the node as soon as it is proven."""

    def __init__(
        self,
        node: Node,
        region: Region,
        pricer: Pricer,
        horizon: float,
        seconds_left: Callable[[], float],
    ) -> None:
        self.node, self.problem = node, region.problem
        self._region, self._pricer, self._seconds_left = region, pricer, seconds_left
        self.master = Master(self.problem, horizon, node.start)
        self.target = Target(0.0, 0.0, 0, 0)
        self.bounds: dict[Target, Bound] = {}  # the best for each
        self.closed = False
        self.steps = 0  # of the last exact labelling
        self.step_limit = math.inf
        self.is_exact = False  # the last pricing left no trip out
        self._near: Pool | None = None
        self._fruitful = np.zeros(0, np.int64)  # the bases at which labelling last found trips
        self._openings = openings(self.problem)

    def aim(self, target: Target) -> None:
        self.target, self.closed = target, False
        self.master.aim(*target)

    def slack(self, lines: Floats, target: Target) -> float:
        """How open these lines leave a target."""
        fleets = np.arange(target.fewest, target.most + 1.0)
        return float(self._region.slack(lines, np.array([target[:2]]), fleets).min(axis=0).max())

    def generate(self, exact: bool) -> None:
        """Add columns until the target is closed or none is of use. Only ``exact`` ensures a line."""
        master, idle, rounds, centre, raised = self.master, 0, 0, None, False
        while True:
            master.solve(self._seconds_left())
            idle = 0 if master.pivots else idle + 1
            # Prices that show a target to be far out of reach dwarf the legs' own, which swamps the
            # labelling. Milder ones close it too.
            overkill = master.artificial and master.shortfall > 1.5 and self.node.pool is None
            if overkill and not raised and master.scale_penalty(0.5):
                idle, centre = 0, None
                continue
            columns = NO_COLUMNS
            rounds += 1
            if centre is not None and self.node.pool is None and rounds > 4:
                centre = SMOOTHING * centre + (1 - SMOOTHING) * master.duals
                columns = self._price(centre, exact=False, heuristics=HEURISTICS[:1])
                gains = weighted_sums(
                    self.problem, master.horizon, master.rows, master.duals, columns
                )
                columns = columns.take(gains > GAIN)
            if columns.size < 5:
                # Columns that the simplex keeps refusing are improving only by its rounding.
                centre = master.duals
                columns = self._price(centre, exact, HEURISTICS if idle < 3 else ())
            if self.closed:
                return
            if columns.size and idle <= 3:
                if master.columns.size > 4 * master.rows.size + 200:
                    master.shed_columns(2 * master.rows.size)
                master.add_columns(columns)
            elif master.artificial and (self.is_exact or master.shortfall < 0) and master.scale_penalty(4):
                idle, centre, raised = 0, None, True
            else:
                return

    def _price(
        self, duals: Floats, exact: bool, heuristics: tuple[tuple[int, int], ...]
    ) -> Columns:
        """Improving columns, from the cheapest search that has enough to gain."""
        master, node = self.master, self.node
        prices = prices_of(self.problem, master.horizon, master.rows, duals)
        enough = max(-CONVERGED * UNIT * master.shortfall * (not master.artificial), GAIN)
        fleet = self._retirements(duals)
        self.is_exact = False
        if node.pool is not None:
            trips, least = self._scan(prices, enough if heuristics else math.inf)
        else:
            trips, least = self._label(prices, enough, heuristics, exact)
        if least is not None:
            self.is_exact = True
            self._prove(duals, prices, least, fleet)
        return stack((trips, fleet[0].take(fleet[1] < -GAIN)))

    def _scan(self, prices: Prices, enough: float) -> tuple[Columns, Floats | None]:
        """Price the pool's best trips of last time, and then all of it."""
        pool = self.node.pool
        assert pool is not None
        for part in [pool] if self._near is None else [self._near, pool]:
            large = part is pool and pool.size > 2 * NEAR
            values = part.reduced_costs(self.problem, prices, UNIT if large else 0.0)
            if large:
                self._near = Pool.of(pool.table.take(pool.rows[values.argpartition(NEAR)[:NEAR]]))
            negative = np.flatnonzero(values < 0)
            negative = negative[values[negative].argsort()]
            # The trips of a plan have different first sites.
            best = negative[
                np.unique(part.table.stops[part.rows[negative], 0], return_index=True)[1]
            ]
            least = np.bincount(
                part.table.stops[part.rows[best], 0], values[best], self.problem.place_count
            )
            chosen = np.union1d(best, negative[: self.problem.site_count // 2])
            trips = part.table.take(part.rows[chosen[values[chosen] < -GAIN]])
            if least.sum() < -enough and trips.size:
                return trips, least if part is pool else None
        return (trips if enough == math.inf else NO_COLUMNS), least

    def _label(
        self, prices: Prices, enough: float, heuristics: tuple[tuple[int, int], ...], exact: bool
    ) -> tuple[Columns, Floats | None]:
        pricer, allowed, most = self._pricer, self.node.allowed, max(self.problem.site_count, 60)
        searches = [(0, 0), *heuristics, (EXACT, EXACT)][: 1 + len(heuristics) + exact]
        if 0 < pricer.steps < QUICK_STEPS and len(heuristics) != 1:
            searches = [*searches[:2], (EXACT, EXACT)]
        if searches[-1][0] == EXACT:
            # Prices far from the optimum can make it explode, and then a wide beam is quicker.
            searches += [(WIDE_BEAM, EXACT), (EXACT, EXACT)]
        limit = min(max(4 * pricer.steps, 100 * QUICK_STEPS), self.step_limit)
        # A heuristic's small gains are worth an iteration only where the exact search is slow.
        meagre = MEAGRE * UNIT * max(abs(self.master.shortfall), 0.3) * min(QUICK_STEPS * 20 / max(pricer.steps, 1), 1)
        found = []
        for beam, fan in searches[not heuristics :]:
            if not beam:
                priced = pricer.recall(prices, allowed)
            else:
                focused = (beam, fan) == HEURISTICS[0] and len(self._fruitful)
                priced = pricer.price(prices, allowed, self._fruitful if focused else allowed.bases, beam, fan, limit)
                limit = self.step_limit if beam == EXACT else limit
                self._fruitful = np.unique(priced.trips.facts["base"][priced.values < -GAIN])
            found.insert(0, priced.trips.take(priced.values < -GAIN).first(2 * most))
            if beam == EXACT:
                self.steps = priced.steps
            if priced.least is not None:
                return stack(found).distinct().first(most * (-priced.least.sum() > enough)), priced.least
            if -priced.values[: 2 * self.problem.least_trips].sum() > max(enough, meagre) and found[0].size > (0 if beam else 4):
                return stack(found).distinct().first(most), None
        return NO_COLUMNS, None

    def _retirements(self, duals: Floats) -> tuple[Columns, Floats]:
        """Each base's best drone and its reduced cost, which is linear between the rows' times."""
        problem, master = self.problem, self.master
        count, times = len(problem.bases), np.array([problem.day_end])
        if problem.bases["retires"].any():
            heads, _, jobs = master.rows.take(duals != 0)
            work, steps = heads[heads["end"] > 0], heads["begin"][heads["begin"] >= 0]
            steps = np.append(steps, jobs["earliest"][heads["quantity"][jobs["row"]] == PROFILE])
            parts = np.where(work["parts"], work["parts"] / (work["parts"] + 1), 1.0)
            full = work["begin"] + parts * (work["end"] - work["begin"])
            times = np.unique(
                np.concatenate(([0.0], times, steps, np.nextafter(steps, np.inf), full))
            )
        times = np.where(
            problem.bases["retires"][:, None],
            np.maximum(times, problem.first_free[:, None]),
            problem.day_end,
        )
        candidates = drones(problem, np.arange(count).repeat(times.shape[1]), times.ravel())
        values = -weighted_sums(problem, master.horizon, master.rows, duals, candidates)
        best = values.reshape(count, -1).argmin(axis=1) + times.shape[1] * np.arange(count)
        return candidates.take(best), values[best]

    def _prove(
        self, duals: Floats, prices: Prices, least: Floats, fleet: tuple[Columns, Floats]
    ) -> None:
        """Weak duality: the prices times the rows' limits, less the most that the columns can gain."""
        problem, master, node = self.problem, self.master, self.node
        heads, used = master.rows.heads[FIRST_SITE_ROW:], duals[FIRST_SITE_ROW:]
        terms = used * np.where(used > 0, heads["lower"], np.where(used < 0, heads["upper"], 0.0))
        opening = -weighted_sums(problem, master.horizon, master.rows, duals, self._openings)
        gains = least.sum() + np.minimum(opening, 0).sum() + np.minimum(fleet[1], 0) @ node.fleet[1]
        rounding = 1e-13 * (np.abs(terms).sum() + np.abs(duals).sum()) + 1e-8 * problem.site_count
        line = np.array(
            [
                prices.cost_weight,
                prices.time_weight,
                duals[FLEET_ROW],
                terms.sum() + gains - rounding,
            ]
        )
        rival = self.bounds.get(self.target)
        slack = self.slack(line[None], self.target)
        if np.isfinite(line).all() and (
            rival is None or slack < self.slack(rival.line[None], self.target)
        ):
            surcharge = np.maximum(opening, 0)[problem.bases["hospital"]] + np.maximum(fleet[1], 0)
            record = None
            if node.entry:
                priced, listed = duals != 0, node.pool is not None
                record = Pricing(
                    line,
                    master.rows.take(priced),
                    duals[priced],
                    master.horizon,
                    node.cell.until,
                    listed,
                    least,
                )
                node.entry.pricings.append(record)
            self.bounds[self.target] = Bound(line, prices, surcharge, record)
            node.lines = np.vstack((node.lines, line))
            self.closed = slack < 0 or self.slack(node.lines, self.target) < 0

    def forget_near(self) -> None:
        """The pool has changed."""
        self._near = None
