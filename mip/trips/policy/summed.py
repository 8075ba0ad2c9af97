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
        self._context, self._node, self._journal = context, task.node, task.journal
        self.parameters = tuned = context.parameters
        balance = tuned.gradient_balance * UNIT
        self._program = FirstOrderProgram(tuned.gradient_steps, balance, tuned.gradient_spare)
        self.generation = ColumnGeneration(context, task, self._program)
        self.master, self._cutter = self.generation.master, Cutter(self.generation)
        self.generation.strategy.most *= tuned.gradient_columns  # a column costs this method little
        may_swamp = context.problem.retires.any() and not context.problem.fixes_departures
        self._most_steps = self.generation.strategy.heavy_steps if may_swamp else math.inf
        self._usual_steps = tuned.routine_steps  # of the last complete search, if more
        self._first_line = 0  # of the node's, for the present sum

    def aim(self, slope: float, drones: int | None = None) -> None:
        """At the origin, whose excess is the sum, with so many drones or any number."""
        gaps = self._context.gaps
        weights = np.array([gaps.cost_unit, slope * gaps.second_unit])
        self._program.hold_duals(-UNIT * weights / (weights @ (1, 1 / gaps.steepness)))
        fleets = (drones, drones) if drones else self._node.cell[:2]
        self.generation.aim(Target(0.0, 0.0, *fleets))
        self._first_line = len(self._node.lines)

    def solve(self, slope: float, time_share: float, drones: int | None = None) -> None:
        """Add columns and cuts until the sum hardly moves, and a line is as close to it.

        Rank-1 cuts come only after a line, and only while they raise the sum within this share of
        the time left. The longer it runs beyond that, the more its line may fall short.
        """
        generation, master, tuned = self.generation, self.master, self.parameters
        sums, allowance, is_cutting = list[float](), 0.0, True
        seconds = min(self._context.seconds_left(), 1e9)
        self.aim(slope, drones)
        self._approach(slope)
        for _ in range(tuned.rounds_a_sum):
            if (found := self._price_in_full()) is None:
                if not self._retreat():
                    return
                is_cutting = False
                self._approach(slope)
                continue
            sums.append(master.gap)
            is_long = generation.strategy.has_long_trips()
            overtime = max(1 - self._context.seconds_left() / seconds - time_share, 0.0)
            accuracy = tuned.fine_accuracy * 2 ** (overtime / tuned.sum_patience)
            enough = accuracy * (abs(master.gap) + 1)
            tails_off = len(sums) > 3 and sums[-3] - sums[-1] < enough
            is_cutting &= not (overtime or is_long or tails_off)
            if not is_cutting:
                if self._lost() <= (allowance := allowance + enough):
                    return
                generation.forbid_cycles()
            may_cut = is_cutting and self._lost() < math.inf
            self._cutter.add_costly(with_cheap=True) if may_cut else self._cutter.add_cheap()
            self.add(found)
            for _ in range(0 if is_cutting else tuned.closing_solves):
                generation.solve()
            self._approach(slope) if is_long else generation.solve()

    def _price_in_full(self) -> Columns | None:
        """None if the cuts swamp the labelling."""
        strategy, most = self.generation.strategy, self._most_steps
        if self._cutter.has_rank1:
            most = min(most, self.parameters.first_try * self._usual_steps)
        strategy.step_limit = most
        found = self.price((EXACT, WIDE, EXACT))
        if self.generation.is_exact:
            self._usual_steps = max(strategy.steps, self.parameters.routine_steps)
            return found
        return found if found.stops.any() and strategy.steps <= self._most_steps else None

    def _retreat(self) -> bool:
        """Drop some of the cuts that slow the labelling. False if none is left."""
        self._journal.counts["retreats from cuts"] += 1
        if self._cutter.has_rank1:
            self._cutter.drop_rank1(kept=0.0)
            return True
        self._most_steps *= self.parameters.unbearable / 2
        return self._cutter.keep_to_whole_days()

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

    def _lost(self) -> float:
        """The gaps by which the best line falls short of the master."""
        if not len(lines := self._node.lines[self._first_line :]):
            return math.inf
        at_fleet = Target(0.0, 0.0, *[round(self.master.fleet)] * 2)
        return at_fleet.gap(self._context.gaps, lines) - self.master.gap

    def price(self, searches: Sequence[Search]) -> Columns:
        """The fleet's dual is lowered until no drone gains, or a line would count each gain."""
        generation, node, duals = self.generation, self._node, self.master.duals.copy()
        at = Lagrangian(self.master.problem, node, duals)
        duals[FLEET_ROW] += at.drone_values.min(initial=0.0)
        gap = self.parameters.sum_accuracy * abs(self.master.gap)
        found = generation.price(duals, searches, gap)
        generation.bounds.clear()  # their prices have an entry for every leg, and only lines matter
        node.forget(np.arange(len(node.lines)), set())
        return stack((found, at.drones.take(at.drone_values < 0)))

    def add(self, columns: Columns) -> None:
        """Inexact duals make some of the master's own columns seem to gain."""
        master = self.master
        if master.columns.size > self.parameters.gradient_crowding * master.room:
            master.shed_columns()
        self.generation.add(distinct(columns.take(~np.isin(keys(columns), keys(master.columns)))))
