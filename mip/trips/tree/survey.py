"""A first look at a large root: one bounding line for each of a few weighted sums.

The sums need no plans to aim at, and their masters are solved by a first-order method, on which
column generation converges in a dozen rounds. Its prices are inexact, but any prices prove a line.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.cuts.separator import Separator
from dlrp.mip.trips.master.columns import Columns, stack, trips_of_points
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.sources import ALL, LONG_TABU, MIDDLING, NARROW, TABU, WIDE, Source
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.relaxation import Relaxation
from dlrp.mip.trips.tree.targets import Target

SURVEYED_SITES = 350
"""With fewer, the simplex converges soon enough."""

SETTLED, MOST_ROUNDS = 1e-3, 25
"""A thorough search follows once three rounds move the sum by less than this share, or so many."""

CLOSE = 2e-3
"""The share of the sum by which its line may fall short, for each complete search made."""

MOST_SUMS, MOST_SEARCHES = 12, 6
"""After so many sums, or so many complete searches for one, the rest is left to the tree."""

TIME_ALONE = 80.0
"""With a unit of time worth so many of cost, the cost hardly counts."""

WORTHWHILE = 1e-3
"""What a further sum must be able to take off the points' mean gap."""


class Optimum(NamedTuple):
    """The master's solution for one sum, in which a second counts for ``slope`` units of cost."""

    slope: float
    cost: float
    time_s: float


class Survey:
    """The lines go to the node as they are proven, and the master's rows and columns at the end."""

    def __init__(
        self, node: Node, region: Region, pricer: Pricer, seconds_left: Callable[[], float]
    ) -> None:
        self._node, self._region, self._seconds_left = node, region, seconds_left
        self._program, self._separator = FirstOrderProgram(UNIT), Separator(bool(node.entry))
        given = region, pricer, region.problem.horizon, seconds_left
        self._relaxation = Relaxation(node, *given, program=self._program)
        self._relaxation.sources.most *= 2  # a column costs this method little
        self._optima: list[Optimum] = []

    def run(self) -> None:
        while len(self._optima) < MOST_SUMS and (slope := self._next_slope()) is not None:
            self._optima = sorted([*self._optima, self._solve(slope)])
        self._relaxation.master.shed_rows()
        self._node.start = self._relaxation.master.snapshot()

    def _next_slope(self) -> float | None:
        """That of the chord between two optima under which the lines may still rise most."""
        region, optima = self._region, self._optima
        problem, points = region.problem, region.points
        if problem.time_measure == "latest" or region.objective == "cost":
            return None if optima else 0.0
        if region.objective == "time":
            return None if optima else TIME_ALONE * problem.cost_unit / problem.time_unit
        if not optima:
            return problem.cost_per_second
        costs, times = np.reshape([(point.cost, point.time_s) for point in points], (-1, 2)).T
        cheapest, fastest = optima[0], optima[-1]
        if not fastest.slope:
            return fastest.cost / max(fastest.time_s, problem.time_unit)
        # Beyond the optima at the ends, nothing but the plans themselves limits the rise.
        slopes = [cheapest.slope / 2 if len(optima) == 1 else 0.0, 2 * fastest.slope]
        slower = (times > cheapest.time_s) * bool(cheapest.slope)
        rises = [slower * np.minimum(costs, cheapest.cost), (times < fastest.time_s) * costs]
        for slow, fast in zip(optima, optima[1:], strict=False):
            if slow.time_s > fast.time_s:
                slope = (fast.cost - slow.cost) / (slow.time_s - fast.time_s)
                if slow.slope < slope < fast.slope:
                    under = (fast.time_s <= times) & (times <= slow.time_s)
                    slopes.append(slope)
                    rises.append(under * (slow.cost + slope * (slow.time_s - times)))
        lines = np.max([one.cost + one.slope * (one.time_s - times) for one in optima], axis=0)
        gains = (np.maximum(rises - lines, 0) / np.maximum(costs, 1e-30)).sum(axis=1)
        return slopes[gains.argmax()] if gains.max() > WORTHWHILE * len(points) else None

    def _solve(self, slope: float) -> Optimum:
        """Generate columns and cheap cuts together, until a line is close to the master's value."""
        relaxation, problem = self._relaxation, self._region.problem
        master, tries = relaxation.master, 0
        weights = np.array([problem.cost_unit, slope * problem.time_unit])
        self._program.hold_prices(-UNIT * weights / (weights @ (1, 1 / problem.steepness)))
        # The shortfall from this target is the sum itself.
        relaxation.aim(origin := Target(0.0, 0.0, *self._node.cell[:2]))
        relaxation.bounds.clear()
        for thorough in [(MIDDLING, LONG_TABU), *[(ALL, WIDE, ALL)] * MOST_SEARCHES]:
            self._settle(slope)
            found = self._price(thorough)
            if bound := relaxation.bounds.get(origin):
                tries, fleet, value = tries + 1, round(master.fleet), master.shortfall
                proven = -Target(0.0, 0.0, fleet, fleet).slack(self._region, bound.line[None])
                if proven >= value - tries * (CLOSE * abs(value) + 1e-3):
                    break
            relaxation.forbid_cycles()
            self._add(found)
        return Optimum(slope, *master.objectives)

    def _settle(self, slope: float) -> None:
        """Add cuts and the columns of quick searches until the sum hardly moves, and solve."""
        master, sums = self._relaxation.master, list[float]()
        for _ in range(MOST_ROUNDS):
            master.solve(self._seconds_left())
            sums.append(master.shortfall)
            plans = sorted(self._region.found, key=lambda point: point.cost + slope * point.time_s)
            quick = (TABU, NARROW) if self._relaxation.sources.has_long_trips() else (NARROW,)
            found = [self._price([source]) for source in quick]
            self._separator.add_cheap(master, listed=False)
            self._add(stack((*found, trips_of_points(master.problem, plans[:1]))))
            if len(sums) >= 3 and np.ptp(sums[-3:]) <= SETTLED * abs(sums[-1]):
                break
        master.solve(self._seconds_left())

    def _price(self, sources: Sequence[Source]) -> Columns:
        relaxation = self._relaxation
        relaxation.sources.fruitful = self._node.allowed.bases
        slack = CLOSE * abs(relaxation.master.shortfall)
        return relaxation.price(relaxation.feasible_duals(), sources, slack)

    def _add(self, columns: Columns) -> None:
        """Inexact prices make some of the master's own columns seem to gain."""
        master = self._relaxation.master
        if master.columns.size > 1.5 * master.room:
            master.shed_columns()
        master.add_columns(columns.new_to(master.columns))
