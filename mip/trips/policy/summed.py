"""A large master whose objective is cost plus a slope times the second objective.

It is solved by a first-order method, on which column generation converges in a dozen rounds. Its
duals are inexact, but any duals prove a line.
"""

import math
from collections.abc import Sequence

import numpy as np

from dlrp.mip.trips.core.columns import Columns, stack
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.rows import FLEET_ROW
from dlrp.mip.trips.master.first_order import FirstOrderProgram
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.master.trips import distinct, keys, trips_of_points
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.cutting import Cutter
from dlrp.mip.trips.policy.targets import Target
from dlrp.mip.trips.pricing.strategy import EXACT, NARROW, TABU, WIDE, Search


class SummedMaster:
    """A task's. The lines go to its node as they are proven."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._node = context, task.node
        self.parameters = tuned = context.parameters
        balance = tuned.gradient_balance * UNIT
        self._program = FirstOrderProgram(tuned.gradient_steps, balance, tuned.gradient_spare)
        self.generation = ColumnGeneration(context, task, self._program)
        self.master, self._cutter = self.generation.master, Cutter(self.generation)
        self.generation.strategy.most *= tuned.gradient_columns  # a column costs this method little
        if context.problem.retires.any() and not context.problem.fixes_departures:
            self.generation.strategy.step_limit = self.generation.strategy.heavy_steps

    def aim(self, slope: float, drones: int | None = None) -> None:
        """At the origin, whose excess is the sum, with so many drones or any number."""
        gaps = self._context.gaps
        weights = np.array([gaps.cost_unit, slope * gaps.second_unit])
        self._program.hold_duals(-UNIT * weights / (weights @ (1, 1 / gaps.steepness)))
        fleets = (drones, drones) if drones else self._node.cell[:2]
        self.generation.aim(Target(0.0, 0.0, *fleets))
        self.forget_prices()

    def forget_prices(self) -> None:
        """The lines stay. Each one's prices have an entry for every leg."""
        self.generation.bounds.clear()
        self._node.forget(np.arange(len(self._node.lines)), set())

    def solve(self, slope: float, drones: int | None = None) -> None:
        """Add columns and cuts until the sum hardly moves, and a line is as close to it."""
        generation, master, tuned = self.generation, self.master, self.parameters
        sums, allowance, strategy = list[float](), 0.0, generation.strategy
        self.aim(slope, drones)
        hurry_from = (1 - tuned.sum_time) * self._context.seconds_left()
        self._approach(slope)
        for _ in range(tuned.rounds_a_sum):
            sums.append(master.gap)
            size, excess = abs(master.gap) + 1, self._excess_of_plans()
            found = self.price((EXACT, WIDE, EXACT))
            is_hurried = self._context.seconds_left() < hurry_from
            enough = (tuned.sum_accuracy if is_hurried else tuned.fine_accuracy) * size
            if not generation.is_exact and strategy.steps > strategy.step_limit:
                if not self._cutter.keep_to_whole_days():
                    return
                strategy.step_limit *= tuned.unbearable / 2
                self._approach(slope)
                continue
            is_long = strategy.has_long_trips()
            if is_far := is_hurried and excess > tuned.far_plans * size:
                enough = min(max(enough, tuned.far_accuracy * excess), tuned.rough_sum * size)
            # Rank-1 cuts go on for as long as two rounds of them raise the sum.
            if allowance or is_long or is_far or (len(sums) > 3 and sums[-3] - sums[-1] < enough):
                if self._lost() <= (allowance := allowance + enough):
                    return
                generation.forbid_cycles()
            self._cutter.add_cheap() if allowance else self._cutter.add_costly(with_cheap=True)
            self.add(found)
            self._approach(slope) if is_long else generation.solve()

    def _approach(self, slope: float) -> None:
        """Rounds of quick searches and cheap cuts, until those gain little. It ends on a solve."""
        generation, master, tuned, before = self.generation, self.master, self.parameters, math.inf
        for _ in range(tuned.rounds_a_sum):
            generation.solve()
            is_long = generation.strategy.has_long_trips()
            found = stack([self.price([each]) for each in [TABU] * is_long + [NARROW]])
            gain, before = generation.strategy.gain / UNIT + abs(master.gap - before), master.gap
            plans = sorted(self._context.region.found, key=lambda p: p.cost + slope * p.second)
            self._cutter.add_cheap()
            self.add(stack((found, trips_of_points(master.problem, plans[:1]))))
            if gain < (tuned.sum_accuracy if is_long else tuned.rough_sum) * (abs(master.gap) + 1):
                break
        generation.solve()

    def _excess_of_plans(self) -> float:
        """The gaps by which the best plan lies above the master."""
        points, gaps = self._context.region.points, self._context.gaps
        line = -self.master.duals[:FLEET_ROW] / UNIT / (gaps.cost_unit, gaps.second_unit)
        sums = (float(line @ (point.cost, point.second)) for point in points)
        return min(sums, default=-self.master.gap) + self.master.gap

    def _lost(self) -> float:
        """The gaps by which the best line falls short of the master."""
        if not (bound := self.generation.bounds.get(self.generation.target)):
            return math.inf
        at_fleet = Target(0.0, 0.0, *[round(self.master.fleet)] * 2)
        return at_fleet.gap(self._context.gaps, bound.line[None]) - self.master.gap

    def price(self, searches: Sequence[Search]) -> Columns:
        """The fleet's dual is lowered until no drone gains, or a line would count each gain."""
        generation, node, duals = self.generation, self._node, self.master.duals.copy()
        at = Lagrangian(self.master.problem, node, duals)
        duals[FLEET_ROW] += at.drone_values.min(initial=0.0)
        generation.strategy.fruitful = node.allowed.bases
        gap = self.parameters.sum_accuracy * abs(self.master.gap)
        return stack((generation.price(duals, searches, gap), at.drones.take(at.drone_values < 0)))

    def add(self, columns: Columns) -> None:
        """Inexact duals make some of the master's own columns seem to gain."""
        master = self.master
        if master.columns.size > self.parameters.gradient_crowding * master.room:
            master.shed_columns()
        self.generation.add(distinct(columns.take(~np.isin(keys(columns), keys(master.columns)))))
