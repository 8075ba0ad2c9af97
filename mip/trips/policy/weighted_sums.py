"""Weighted-sum root bounds: a line for each of a few sums of the two objectives.

The sums need no plans to aim at, and give a large instance bounds long before a simplex could.
A small one with long trips gets one sum, as the simplex's extreme duals find such trips slowly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.policy import root
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.diving import Dive
from dlrp.mip.trips.policy.summed import SummedMaster


class Optimum(NamedTuple):
    """The master's solution for one sum, in which the second objective counts ``slope`` times."""

    slope: float
    cost: float
    second: float


class WeightedSums:
    """The lines go to the node as they are proven, and the columns to the task at the end."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._task, self._parameters = context, task, context.parameters
        self._optima: list[Optimum] = []

    def run(self, is_large: bool) -> None:
        context, task, tuned = self._context, self._task, self._parameters
        if not is_large:
            root.solve_without_cuts(generation := ColumnGeneration(context, task))
            task.start = generation.master.snapshot()
        summed, most = SummedMaster(context, task), tuned.most_sums if is_large else 1
        while len(self._optima) < most and (slope := self._next_slope()) is not None:
            summed.solve(slope, tuned.sum_time if self._optima else tuned.first_sum_time)
            self._optima = sorted([*self._optima, Optimum(slope, *summed.master.objectives)])
            task.journal.counts["weighted sums"] += 1
            summed.generation.say(f"bounded cost + {slope:.4g} x the second objective")
            summed.master.shed_cuts()
            task.start = summed.master.snapshot()
            if context.on_sketch:
                copy = replace(task, node=replace(task.node), entry=None)
                context.on_sketch(sketch := Dive(SummedMaster(context, copy)).run(slope))
                task.journal.counts["dives"] += 1
                summed.generation.say(f"dived to {len(sketch.duties)} trips, for the heuristic")
        if is_large and context.gaps.drones_save_turnarounds and context.region.objective == "both":
            # Such lines hold for every number of drones, and bound the plans between two numbers.
            fleets = [len(point.plan or ()) for point in context.region.points]
            for factor in tuned.pinned_slopes if fleets else ():
                summed.solve(factor * self._first_slope(), tuned.sum_time, fleets[len(fleets) // 2])
            task.start = summed.master.snapshot()
        root.note_bound(context, task)
        task.is_fresh = False

    def _next_slope(self) -> float | None:
        region, gaps, optima = self._context.region, self._context.gaps, self._optima
        if region.problem.timing == "latest" or region.objective == "cost":
            return None if optima else 0.0
        if region.objective == "time":
            steepest = self._parameters.second_alone * gaps.cost_unit / gaps.second_unit
            return None if optima else steepest
        return self._best_chord() if optima else self._first_slope()

    def _first_slope(self) -> float:
        """Where each drone more saves a turnaround, that is the slope of most of the front."""
        gaps, network = self._context.gaps, self._context.problem.network
        rest, price = network.turnaround.min(), network.drone_cost.min()
        if gaps.drones_save_turnarounds and rest * price:
            return float(price / rest)
        return gaps.steepness * gaps.cost_unit / gaps.second_unit

    def _best_chord(self) -> float | None:
        """The slope between two optima under which the lines may still rise most."""
        optima, points = self._optima, self._context.region.points
        costs, values = np.reshape([(point.cost, point.second) for point in points], (-1, 2)).T
        cheapest, fastest = optima[0], optima[-1]
        if not fastest.slope:
            return abs(fastest.cost) / max(fastest.second, self._context.gaps.second_unit) or None
        # Beyond the optima at the ends, nothing but the plans themselves limits the rise.
        slopes = [0.0, self._parameters.steeper * fastest.slope]
        slower = (values > cheapest.second) * bool(cheapest.slope)
        rises = [slower * costs, (values < fastest.second) * costs]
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
