"""The open region: the (cost, time) pairs at which a plan would still improve the front.

It is a union of boxes. Each *target* is a box's worst corner, and stands for the plans that cost
less than it and take no longer.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from dlrp.instances.arrays import Floats, NumberedDuty, to_plan
from dlrp.instances.results.claims import GAP_SHARE, TIE_SHARE, efficient, score
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Objective, Point
from dlrp.mip.trips.problem import Problem

Window = tuple[float, float]
"""Times above the first and up to the second."""

ALL_TIMES = (-math.inf, math.inf)


class Region:
    """The best plans so far and the region that they leave open. It only ever shrinks."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        resolution: float,
        known: BoundCurve,
        points: Sequence[Point] = (),
    ) -> None:
        self.problem, self.objective, self.resolution = problem, objective, resolution
        self.found: list[Point] = []  # every undominated plan
        self.points: list[Point] = []  # those that the resolution tells apart
        self._known, self._lock = known, threading.Lock()
        self._corners = BoundCurve([(math.inf, math.inf)])
        self.targets = self._tighten()
        self._admit(points)

    def offer_duties(self, duties: Sequence[NumberedDuty]) -> None:
        """Take in this plan, if it is feasible and better."""
        instance = self.problem.instance
        self._admit(score(instance, [to_plan(instance, duties)]))

    def _admit(self, points: Sequence[Point]) -> None:
        with self._lock:
            found = efficient([*self.found, *points], resolution=2 * ROUNDING)
            if found == self.found:
                return
            self.found, self.points = found, efficient(found, self.resolution)
            # Plans that the resolution hides must not stay below the region's edge either.
            gap = GAP_SHARE * self.resolution
            slowest = [math.inf] + [point.time_s - 100 * ROUNDING for point in found]
            hidden = zip(slowest, [point.cost - gap for point in found] + [math.inf], strict=True)
            edges = self._corners, BoundCurve(self._left_open(self.points)), BoundCurve(hidden)
            times = {step.time_s for edge in edges for step in edge.steps}
            self._corners = BoundCurve((t, min(edge.at(t) for edge in edges)) for t in times)
            self.targets = self._tighten()

    def _left_open(self, points: list[Point]) -> list[tuple[float, float]]:
        """The (time, cost) corners of the boxes."""
        step, gap = self.resolution, GAP_SHARE * self.resolution
        cheapest, fastest = points[0], points[-1]
        if self.objective == "cost":
            tie = cheapest.cost + TIE_SHARE * step
            return [(math.inf, cheapest.cost - gap), (cheapest.time_s - step, tie)]
        if self.objective == "time":
            return [(fastest.time_s, fastest.cost - gap), (fastest.time_s - step, math.inf)]
        between = [
            (slower.time_s - step, max(faster.cost - gap, (slower.cost + faster.cost) / 2))
            for slower, faster in zip(points, points[1:], strict=False)
        ]
        return [(math.inf, cheapest.cost - gap), *between, (fastest.time_s - step, math.inf)]

    def _tighten(self) -> Floats:
        """The targets as finite (cost, time) rows, fastest first, less those known to be empty."""
        problem = self.problem
        corners = [(c, t) for t, c in self._corners.steps if self._known.at(t) < c - 1e-9]
        targets = np.minimum(
            np.reshape(corners, (-1, 2)), (problem.cost_ceiling, problem.time_ceiling)
        )
        if problem.whole_costs:
            targets[:, 0] = np.minimum(targets[:, 0], np.ceil(targets[:, 0]) - 0.999)
        if problem.whole_times:
            targets[:, 1] = np.minimum(targets[:, 1], np.floor(targets[:, 1] + 1e-6) + 0.001)
        return targets

    def within(self, window: Window) -> Floats:
        """The targets that cover the open plans of a window of time."""
        targets = self.targets
        low, high = (
            np.searchsorted(targets[:, 1], window[0], "right"),
            np.searchsorted(targets[:, 1], window[1]),
        )
        return np.minimum(targets[low : high + 1], (np.inf, window[1]))

    def settles_tie(self, targets: Floats) -> bool:
        """Whether these targets only concern the objective that the user did not ask for."""
        if not self.points or self.objective == "both":
            return False
        if self.objective == "cost":
            return bool((targets[:, 1] < self.points[0].time_s).all())
        return bool((targets[:, 0] < self.points[-1].cost).all())

    def curve(
        self, unfinished: Sequence[tuple[Window, Floats]], focus: Sequence[float]
    ) -> BoundCurve:
        """What is proven, given the window and the lines of every node not yet closed.

        A plan is outside the region, and so no better than its edge, or else in one such node.
        """
        problem, corners = self.problem, self._corners
        marks = [step.time_s for step in corners.steps] + [p.time_s for p in self.points]
        if unfinished:
            soonest = min(
                _soonest(window, lines, problem.cost_ceiling) for window, lines in unfinished
            )
            slowest = max([soonest, *focus] + [point.time_s for point in self.points])
            marks += [*focus, *np.linspace(soonest, slowest, 48).tolist(), math.inf]
        times = np.array(sorted({mark for mark in marks if mark >= 0}))
        bounds = np.array([corners.at(time_s) for time_s in times])
        for (earliest, latest), lines in unfinished:
            least = _least_cost(lines, np.minimum(times, min(latest, problem.time_ceiling)))
            least[(least > problem.cost_ceiling) | (times <= earliest)] = np.inf
            np.minimum(bounds, least, out=bounds)
        return BoundCurve(zip(times.tolist(), bounds.tolist(), strict=True)) | self._known


def slack(lines: Floats, targets: Floats) -> Floats:
    """By line and target, the share of the target's weighted value that the line leaves open.

    A line (a, b, z) says that a × cost + b × time is at least z. Below zero, the box is empty.
    """
    weighted = lines[:, :1] * targets[:, 0] + lines[:, 1:2] * targets[:, 1]
    return (weighted - lines[:, 2:]) / (np.abs(weighted) + 1e-9)


def _least_cost(lines: Floats, times: Floats) -> Floats:
    left = lines[:, 2:] - lines[:, 1:2] * times
    return np.maximum(left / np.maximum(lines[:, :1], 1e-30), 0.0).max(axis=0)


def _soonest(window: Window, lines: Floats, cost_ceiling: float) -> float:
    """A time by which the node has no plan."""
    sloped = lines[lines[:, 1] > 0]
    times = (sloped[:, 2] - sloped[:, 0] * cost_ceiling) / sloped[:, 1]
    return max(float(times.max(initial=0.0)) * (1 - 1e-9), window[0], 0.0)
