"""The open region: the (cost, time) pairs at which a plan would still improve the front.

It is a union of boxes. The worst corner of each, a local nadir point, stands for the plans that
cost less than it and take no longer.

A *bounding line* (a, b, r, z) says that a × cost + b × time is at least z + r × drones. It closes
a nadir point, for a number of drones, if the point lies below it.
"""

import math
import threading
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import GAP_SHARE, TIE_SHARE, Resolution, efficient, score
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Objective, Point
from dlrp.mip.trips.problem import Problem

_UNBOUNDED = BoundCurve([(math.inf, math.inf)])


class Division(NamedTuple):
    """A cell's plans have at most this many drones, this time or this cost, or else more."""

    axis: Literal["drones", "time", "cost"]
    value: float


class Cell(NamedTuple):
    """The plans whose drones, time and cost are in these ranges, the last two open below."""

    fewest: int
    most: int
    after: float = -math.inf
    until: float = math.inf
    cheapest: float = -math.inf
    dearest: float = math.inf

    @property
    def fleets(self) -> Floats:
        return np.arange(self.fewest, self.most + 1.0)

    def divide(self, division: Division) -> tuple["Cell", ...]:
        """Its two parts, or none if one of them would be empty."""
        axis, value = division
        if axis == "drones" and self.fewest <= value < self.most:
            return self._replace(most=int(value)), self._replace(fewest=int(value) + 1)
        if axis == "time" and self.after < value < self.until:
            return self._replace(until=value), self._replace(after=value)
        if axis == "cost" and self.cheapest < value < self.dearest:
            return self._replace(dearest=value), self._replace(cheapest=value)
        return ()


class Region:
    """The best plans so far and the region that they leave open. It only ever shrinks."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        resolution: Resolution,
        known: BoundCurve,
        points: Sequence[Point] = (),
    ) -> None:
        self.problem, self.objective, self.resolution = problem, objective, resolution
        self.found: list[Point] = []  # every undominated plan
        self.points: list[Point] = []  # those that the resolution tells apart
        self.known, self._lock = known, threading.Lock()
        self._corners = _UNBOUNDED
        self.unpriced = 0.99 * problem.cost_ceiling  # a nadir point above this takes any cost
        self.nadirs = self._tighten()
        self.admit(points)

    def offer(self, finds: Sequence[Plan | Point]) -> None:
        """Take in those of these plans and scored points that are feasible and better."""
        if finds:
            plans = [find for find in finds if isinstance(find, Plan)]
            points = score(self.problem.instance, plans, self.problem.time_measure)
            self.admit(points + [find for find in finds if isinstance(find, Point)])

    def is_open(self, cost: float, time_s: float) -> bool:
        nadirs = self.nadirs
        return bool(((cost <= nadirs[:, 0]) & (time_s <= nadirs[:, 1])).any())

    def state(self) -> tuple[list[Point], BoundCurve]:
        """The plans found, and the edge that they and all before them have left."""
        with self._lock:
            return self.found, self._corners

    def admit(self, points: Sequence[Point], edge: BoundCurve = _UNBOUNDED) -> None:
        """Take in scored plans, and the ``edge`` of another region that has met them.

        Near ties make an edge depend on the order of its plans. A node closed in the other region
        is closed only up to that one's edge, so this one must claim no more.
        """
        with self._lock:
            finest = Resolution(1e-7 * self.resolution.cost, 2 * ROUNDING)
            found = efficient([*self.found, *points], finest)
            if found == self.found and edge in (_UNBOUNDED, self._corners):
                return
            self.found, self.points = found, efficient(found, self.resolution)
            # Plans that the resolution hides must not stay below the region's edge either.
            gap = GAP_SHARE * self.resolution.cost
            slowest = [math.inf] + [point.time_s - 100 * ROUNDING for point in found]
            hidden = zip(slowest, [point.cost - gap for point in found] + [math.inf], strict=True)
            edges = self._corners, edge, *map(BoundCurve, (self._left_open(self.points), hidden))
            times = {step.time_s for each in edges for step in each.steps}
            self._corners = BoundCurve((t, min(each.at(t) for each in edges)) for t in times)
            self.nadirs = self._tighten()

    def _left_open(self, points: list[Point]) -> list[tuple[float, float]]:
        """The (time, cost) corners of the boxes."""
        step, gap = self.resolution.time_s, GAP_SHARE * self.resolution.cost
        cheapest, fastest = points[0], points[-1]
        if self.objective == "cost":
            tie = cheapest.cost + TIE_SHARE * self.resolution.cost
            return [(math.inf, cheapest.cost - gap), (cheapest.time_s - step, tie)]
        if self.objective == "time":
            return [(fastest.time_s, fastest.cost - gap), (fastest.time_s - step, math.inf)]
        between = [
            (slower.time_s - step, max(faster.cost - gap, (slower.cost + faster.cost) / 2))
            for slower, faster in zip(points, points[1:], strict=False)
        ]
        return [(math.inf, cheapest.cost - gap), *between, (fastest.time_s - step, math.inf)]

    def _tighten(self) -> Floats:
        """The nadir points that may hold a plan, as finite (cost, time) rows, fastest first."""
        problem, hair = self.problem, 1e-7 * self.resolution.cost
        corners = [(c, t) for t, c in self._corners.steps if self.known.at(t) < c - hair and t >= 0]
        costs, times = np.reshape(corners, (-1, 2)).T
        costs = _reachable(costs, problem.cost_ceiling, problem.cost_step)
        return np.column_stack((costs, _reachable(times, problem.time_ceiling, problem.time_step)))

    def has_own_nadir(self, cell: Cell) -> bool:
        """Whether some nadir point's time is in the cell's range."""
        low, high = self.nadirs[:, 1].searchsorted((cell.after, cell.until), "right")
        return bool(low < high)

    def within(self, cell: Cell) -> Floats:
        """The nadir points that cover the open plans of a cell."""
        nadirs = self.nadirs
        low, high = (
            nadirs[:, 1].searchsorted(cell.after, "right"),
            nadirs[:, 1].searchsorted(cell.until),
        )
        nadirs = np.minimum(nadirs[low : high + 1], (cell.dearest, cell.until))
        return nadirs[nadirs[:, 0] > cell.cheapest] if cell.cheapest >= 0 else nadirs

    def is_tie(self, nadirs: Floats) -> Flags:
        """Which of these points only concern the objective that the user did not ask for."""
        points = self.points
        if not points or self.objective == "both":
            return np.zeros(len(nadirs), bool)
        if self.objective == "cost":
            return nadirs[:, 0] > points[0].cost
        return nadirs[:, 1] > points[-1].time_s - self.resolution.time_s / 2

    def slack(self, lines: Floats, nadirs: Floats, fleets: Floats) -> Floats:
        """By line, nadir point and fleet, how far the master's shortfall can be below zero."""
        problem = self.problem
        size = lines[:, :2] @ (problem.cost_unit, problem.time_unit / problem.steepness)
        return room_above(lines / np.maximum(size, 1e-30)[:, None], nadirs, fleets)

    def cost_gaps(self, lines: Floats, nadirs: Floats, fleets: Floats) -> Floats:
        """The same in cost alone, as a user's gaps are. A line on time alone leaves any cost."""
        size = np.maximum(lines[:, 0] * self.problem.cost_unit, 1e-100)
        return room_above(lines / size[:, None], nadirs, fleets)

    def gaps(self, cell: Cell, lines: Floats) -> Floats:
        """By how much less than each point a plan of this cell, and no slower, may cost."""
        costs, times = np.array([(point.cost, point.time_s) for point in self.points]).T
        held = times > cell.after
        least = _least_cost(lines, np.minimum(times[held], cell.until), cell.fleets)
        return costs[held] - np.maximum(least, cell.cheapest)

    def curve(
        self,
        unfinished: Sequence[tuple[Cell, Floats]],
        focus: Sequence[float],
        nested: bool = False,
    ) -> BoundCurve:
        """What is proven, given the cell and the lines of every node not yet closed.

        A plan is outside the region, and so no better than its edge, or else in one such node.

        ``nested`` is for a time that the master keeps as a deadline. It then never rules a plan out
        for being early, so the nodes whose cells hold a time answer for all faster plans too.
        """
        problem, corners = self.problem, self._corners
        marks = [step.time_s for step in corners.steps] + [p.time_s for p in self.points]
        if unfinished:
            soonest = min(_soonest(cell, lines, problem.cost_ceiling) for cell, lines in unfinished)
            slowest = max([soonest, *focus] + [point.time_s for point in self.points])
            marks += [*focus, *np.linspace(soonest, slowest, 48).tolist(), math.inf]
        times = np.array(sorted({mark for mark in marks if mark >= 0}))
        bounds = np.array([corners.at(time_s) for time_s in times])
        reached = _reachable(times, problem.time_ceiling, problem.time_step)
        for cell, lines in unfinished:
            last = reached.searchsorted(cell.until, "right") if nested else len(times)
            held = slice(times.searchsorted(cell.after, "right"), last)
            least = _least_cost(
                lines, np.minimum(times[held], min(cell.until, problem.time_ceiling)), cell.fleets
            )
            least = np.where(
                least > min(cell.dearest, problem.cost_ceiling),
                np.inf,
                np.maximum(least, cell.cheapest),
            )
            np.minimum(bounds[held], least, out=bounds[held])
        return BoundCurve(zip(times.tolist(), bounds.tolist(), strict=True)) | self.known


def _reachable(limits: Floats, ceiling: float, step: float) -> Floats:
    """Lower limits that admit the same plans, whose values are multiples of any ``step``."""
    limits = np.minimum(limits, ceiling)
    return np.minimum(limits, (np.floor(limits / step + 1e-6) + 0.001) * step) if step else limits


def room_above(lines: Floats, nadirs: Floats, fleets: Floats) -> Floats:
    """By line, nadir point and fleet, how far the point lies above the line."""
    above = lines[:, :2] @ nadirs.T - lines[:, 3:]
    return above[:, :, None] - (lines[:, 2:3] * fleets)[:, None, :]


def _least_cost(lines: Floats, times: Floats, fleets: Floats) -> Floats:
    least = np.zeros((len(times), len(fleets)))
    for a, b, r, z in lines.tolist():
        np.maximum(least, np.add.outer(z - b * times, r * fleets) / max(a, 1e-200), out=least)
    return least.min(axis=1, initial=np.inf)


def _soonest(cell: Cell, lines: Floats, cost_ceiling: float) -> float:
    """A time by which the node has no plan."""
    a, b, r, z = lines[lines[:, 1] > 0].T[:, :, None]
    times = ((z + r * cell.fleets - a * cost_ceiling) / b).max(axis=0, initial=0.0)
    return max(float(times.min(initial=np.inf)) * (1 - 1e-9), cell.after, 0.0)
