"""Weighted-sum root bounds: a first line for each of a few sums of the two objectives.

The sums need no plans to aim at, and their masters are solved by a first-order method, on which
column generation converges in a dozen rounds. Its duals are inexact, but any duals prove a line.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.core.columns import Columns, stack
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.rows import FLEET_ROW
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.master.trips import distinct, keys, trips_of_points
from dlrp.mip.trips.policy import root
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.cutting import Cutter
from dlrp.mip.trips.policy.targets import Target
from dlrp.mip.trips.pricing.strategy import EXACT, LONG_TABU, MIDDLING, NARROW, TABU, WIDE, Search


class Optimum(NamedTuple):
    """The master's solution for one sum, in which the second objective counts ``slope`` times."""

    slope: float
    cost: float
    second: float


class WeightedSums:
    """The lines go to the node as they are proven, and the columns to the task at the end."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._task, self._parameters = context, task, (tuned := context.parameters)
        balance = tuned.gradient_balance * UNIT
        self._program = FirstOrderProgram(tuned.gradient_steps, balance, tuned.gradient_spare)
        self._generation = ColumnGeneration(context, task, self._program)
        self._master, self._cutter = self._generation.master, Cutter(self._generation)
        self._generation.strategy.most *= 2  # a column costs this method little
        self._optima: list[Optimum] = []

    def run(self) -> None:
        while (
            len(self._optima) < self._parameters.most_sums
            and (slope := self._next_slope()) is not None
        ):
            self._optima = sorted([*self._optima, self._solve(slope)])
            self._task.journal.counts["weighted sums"] += 1
            self._generation.say(f"bounded cost + {slope:.4g} x the second objective")
        self._master.shed_cuts()
        root.note_bound(self._context, self._task)
        self._task.node.forget(np.arange(len(self._task.node.lines)), set())
        self._task.start, self._task.is_fresh = self._master.snapshot(), False

    def _next_slope(self) -> float | None:
        region, gaps, optima = self._context.region, self._context.gaps, self._optima
        if region.problem.timing == "latest" or region.objective == "cost":
            return None if optima else 0.0
        if region.objective == "time":
            steepest = self._parameters.second_alone * gaps.cost_unit / gaps.second_unit
            return None if optima else steepest
        return self._best_chord() if optima else gaps.steepness * gaps.cost_unit / gaps.second_unit

    def _best_chord(self) -> float | None:
        """The slope between two optima under which the lines may still rise most."""
        optima, points = self._optima, self._context.region.points
        costs, values = np.reshape([(point.cost, point.second) for point in points], (-1, 2)).T
        cheapest, fastest = optima[0], optima[-1]
        if not fastest.slope:
            return abs(fastest.cost) / max(fastest.second, self._context.gaps.second_unit) or None
        # Beyond the optima at the ends, nothing but the plans themselves limits the rise.
        slopes = [cheapest.slope / 2 if len(optima) == 1 else 0.0, 2 * fastest.slope]
        slower = (values > cheapest.second) * bool(cheapest.slope)
        rises = [slower * np.minimum(costs, cheapest.cost), (values < fastest.second) * costs]
        for slow, fast in zip(optima, optima[1:], strict=False):
            saved = slow.second - fast.second
            slope = (fast.cost - slow.cost) / saved if saved > 0 else 0
            if slow.slope < slope < fast.slope:
                under = (fast.second <= values) & (values <= slow.second)
                slopes.append(slope)
                rises.append(under * (slow.cost + slope * (slow.second - values)))
        lines = np.max([one.cost + one.slope * (one.second - values) for one in optima], axis=0)
        gains = (np.maximum(rises - lines, 0) / np.maximum(np.abs(costs), 1e-30)).sum(axis=1)
        enough = self._parameters.worthwhile_sum * len(points)
        return slopes[gains.argmax()] if gains.max() > enough else None

    def _solve(self, slope: float) -> Optimum:
        """Generate columns and cheap cuts together, until a line is close to the master's value."""
        generation, master, gaps = self._generation, self._master, self._context.gaps
        tuned = self._parameters
        weights, tries = np.array([gaps.cost_unit, slope * gaps.second_unit]), 0
        self._program.hold_duals(-UNIT * weights / (weights @ (1, 1 / gaps.steepness)))
        origin = Target(0.0, 0.0, *self._task.node.cell[:2])  # its excess is the sum
        generation.aim(origin)
        generation.bounds.clear()
        for thorough in [(MIDDLING, LONG_TABU), *[(EXACT, WIDE, EXACT)] * tuned.searches_a_sum]:
            self._settle(slope)
            found = self._price(thorough)
            if bound := generation.bounds.get(origin):
                tries, fleet = tries + 1, round(master.fleet)
                lost = Target(0.0, 0.0, fleet, fleet).gap(gaps, bound.line[None]) - master.gap
                if lost <= tries * tuned.sum_accuracy * (abs(master.gap) + 1):
                    break
            generation.forbid_cycles()
            self._add(found)
        return Optimum(slope, *master.objectives)

    def _settle(self, slope: float) -> None:
        """Add cuts and the columns of quick searches until the sum hardly moves, and solve."""
        generation, master, tuned = self._generation, self._master, self._parameters
        sums = list[float]()
        for _ in range(tuned.rounds_a_sum):
            generation.solve()
            sums.append(master.gap)
            plans = sorted(self._context.region.found, key=lambda p: p.cost + slope * p.second)
            searches = [TABU] * generation.strategy.has_long_trips() + [NARROW]
            found = [self._price([each]) for each in searches]
            self._cutter.add_cheap()
            self._add(stack((*found, trips_of_points(master.problem, plans[:1]))))
            if len(sums) >= 3 and np.ptp(sums[-3:]) <= tuned.sum_accuracy / 2 * abs(sums[-1]):
                break
        generation.solve()

    def _price(self, searches: Sequence[Search]) -> Columns:
        """The fleet's dual is lowered until no drone gains, or a line would count each gain."""
        generation, node, duals = self._generation, self._task.node, self._master.duals.copy()
        drones = Lagrangian(self._master.problem, node, duals).drone_values
        duals[FLEET_ROW] += drones.min(initial=0.0)
        generation.strategy.fruitful = node.allowed.bases
        gap = self._parameters.sum_accuracy * abs(self._master.gap)
        return generation.price(duals, searches, gap)

    def _add(self, columns: Columns) -> None:
        """Inexact duals make some of the master's own columns seem to gain."""
        master = self._master
        if master.columns.size > self._parameters.gradient_crowding * master.room:
            master.shed_columns()
        self._generation.add(distinct(columns.take(~np.isin(keys(columns), keys(master.columns)))))
