"""The open region: the pairs of objective values at which a plan would still improve the front.

It is a union of boxes. The worst corner of each, a local nadir point, stands for the plans that
cost less than it and are no worse in the second objective.

A *bounding line* (a, b, r, z) says that a × cost + b × second is at least z + r × drones. It
closes a nadir point, for a number of drones, if the point lies below it.
"""

import math
import threading
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import GAP_SHARE, TIE_SHARE, WIDEST_GAP, Resolution, efficient
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Objective, Point
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import LATE, ROUNDING, TRIP_LATE

_LOWEST = -math.inf, -math.inf
_UNBOUNDED = BoundCurve([(math.inf, math.inf)], _LOWEST)
_FINEST = 1e-7  # the share of the resolution below which two costs are the same


class Cell(NamedTuple):
    """Ranges of the drones, the second objective and the cost, the last two open below.

    The lower ends of those two rule out no plan. They say for which nadir points a node answers.
    """

    fewest: int
    most: int
    after: float = -math.inf
    until: float = math.inf
    cheapest: float = -math.inf
    dearest: float = math.inf

    @property
    def fleets(self) -> Floats:
        return np.arange(self.fewest, self.most + 1.0)


class Region:
    """The best plans so far and the region that they leave open. It only ever shrinks."""

    def __init__(
        self, problem: Problem, objective: Objective, resolution: Resolution, known: BoundCurve
    ) -> None:
        self.problem, self.objective, self.resolution = problem, objective, resolution
        self.found: list[Point] = []  # every undominated plan
        self.points: list[Point] = []  # those that the resolution tells apart
        self.known = BoundCurve(known.steps, (problem.cost.floor, problem.second.floor))
        self.edge, self._lock = _UNBOUNDED, threading.Lock()
        self.nadirs, self.state = self._nadirs(), (self.found, self.edge)  # the two at one moment

    def offer(self, finds: Sequence[Plan | Point], edge: BoundCurve = _UNBOUNDED) -> None:
        """Take in plans, points already accepted, and the ``edge`` of a region that has met them.

        Near ties make an edge depend on the order of its plans. A node closed in another region is
        closed only up to that one's edge, so this one must claim no more.
        """
        points = self.problem.accept(find for find in finds if isinstance(find, Plan))
        points += [find for find in finds if isinstance(find, Point)]
        with self._lock:
            finest = Resolution(_FINEST * self.resolution.cost, 2 * LATE)
            found = efficient([*self.found, *points], finest) if points else self.found
            if found == self.found and edge in (_UNBOUNDED, self.edge):
                return
            self.found, self.points = found, efficient(found, self.resolution)
            # Plans that the resolution hides must not stay below the region's edge either.
            slowest = [math.inf] + [self._before(point.second) for point in found]
            hidden = zip(slowest, [self._below(p.cost) for p in found] + [math.inf], strict=True)
            edges = self.edge, edge, *(BoundCurve(c, _LOWEST) for c in (self._corners(), hidden))
            marks = {step.time_s for each in edges for step in each.steps}
            # With no allowance for rounding: if a nadir point moved out by even the last digit, it
            # could enter the cell of a node whose trips were fixed without it.
            steps = [(mark, min(each.at(mark, 0.0) for each in edges)) for mark in marks]
            self.edge = BoundCurve(steps, _LOWEST)
            self.nadirs, self.state = self._nadirs(), (self.found, self.edge)

    def _below(self, cost: float) -> float:
        """The bound that is near enough to prove a plan of this cost."""
        size = max(abs(cost), -self.problem.cost.floor)
        return cost - GAP_SHARE * min(self.resolution.cost, WIDEST_GAP * size)

    def _before(self, second: float) -> float:
        """A value so much less that a line can tell it apart, in spite of its own rounding."""
        return second - TRIP_LATE - min(ROUNDING * abs(second), self.resolution.time_s / 10)

    def _corners(self) -> list[tuple[float, float]]:
        """The (second, cost) corners of the boxes that the points leave open."""
        step, below = self.resolution.time_s, self._below
        pairs = [(point.cost, point.second) for point in self.points]
        (least_cost, slowest), (dearest, fastest) = pairs[0], pairs[-1]
        if self.objective == "cost":
            tie = least_cost + TIE_SHARE * self.resolution.cost
            return [(math.inf, below(least_cost)), (slowest - step, tie)]
        if self.objective == "time":
            return [(fastest, below(dearest)), (fastest - step, math.inf)]
        between = [(t - step, max(below(d), (c + d) / 2)) for (c, t), (d, _) in pairwise(pairs)]
        return [(math.inf, below(least_cost)), *between, (fastest - step, math.inf)]

    def _nadirs(self) -> Floats:
        """Those that may hold a plan, as finite (cost, second) rows in rising second objective."""
        cost, second, hair = self.problem.cost, self.problem.second, _FINEST * self.resolution.cost
        steps = [(c, t) for t, c in self.edge.steps if self.known.at(t) < c - hair]
        costs, marks = np.reshape([(c, t) for c, t in steps if t >= second.floor], (-1, 2)).T
        return np.column_stack((cost.reachable(costs), second.reachable(marks)))

    def within(self, cell: Cell) -> Floats:
        """The nadir points that cover a cell's part of the region."""
        nadirs = self.nadirs
        low = nadirs[:, 1].searchsorted(cell.after, "right")
        high = nadirs[:, 1].searchsorted(cell.until)
        nadirs = np.minimum(nadirs[low : high + 1], (cell.dearest, cell.until))
        return nadirs[nadirs[:, 0] > cell.cheapest] if cell.cheapest > -math.inf else nadirs


def room_above(lines: Floats, nadirs: Floats, fleets: Floats) -> Floats:
    """By line, nadir point and number of drones, how far the point lies above the line."""
    above = lines[:, :2] @ nadirs.T - lines[:, 3:]
    return above[:, :, None] - (lines[:, 2:3] * fleets)[:, None, :]


def least_cost(lines: Floats, limits: Floats, fleets: Floats) -> Floats:
    """For each limit on the second objective, the least cost that these lines leave."""
    least = np.full((len(limits), len(fleets)), -np.inf)
    for a, b, r, z in lines.tolist():  # a line on the second objective alone leaves any or none
        needed = np.add.outer(z - b * limits, r * fleets)
        np.maximum(least, needed / a if a else np.where(needed > 0, np.inf, -np.inf), out=least)
    return least.min(axis=1, initial=np.inf)
