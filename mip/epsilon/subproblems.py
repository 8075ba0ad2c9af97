"""The solves that stand between the plans in hand and a proven front."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dlrp.instances.results.claims import GAP_SHARE, Resolution, efficient
from dlrp.instances.results.curve import ROUNDING, BoundCurve, Step
from dlrp.instances.results.front import Objective, Point
from dlrp.mip.solvers.interface import Goal


class Subproblem(NamedTuple):
    """The least cost, or the least time, of a plan that takes at most ``epsilon``.

    ``incumbent`` is the best plan in hand, and ``gap`` how close the bound must come to it.
    Values above ``ceiling`` are of no interest. Any second objective is called time.
    """

    goal: Goal
    epsilon: float
    incumbent: Point | None
    gap: float
    ceiling: float = math.inf

    @property
    def key(self) -> tuple[str, float]:
        """What tells it from the other subproblems."""
        return self.goal, self.epsilon

    def best(self, points: Iterable[Point]) -> Point | None:
        """The best within epsilon of these points and the incumbent."""
        held = (point for point in (*points, self.incumbent) if point)
        within = (point for point in held if point.second <= self.epsilon + ROUNDING)
        return min(within, key=lambda point: (self.value(point), point.second), default=None)

    def value(self, point: Point) -> float:
        """A point's value in the goal."""
        return point.cost if self.goal == "cost" else point.second

    def step(self, bound: float) -> Step:
        """What a bound on the goal proves."""
        if self.goal == "cost":
            return Step(self.epsilon, bound)
        # A plan may take exactly the bound, so only the times below it are ruled out.
        return Step(min(bound - self.gap, self.epsilon), math.inf)

    def described(self, versus: str | None) -> str:
        """In words, given what takes the place of time."""
        if versus is None:
            return str(self)
        within = f" within a value of {self.epsilon:,.2f}" if self.epsilon < math.inf else ""
        return f"the least {'cost' if self.goal == 'cost' else 'value'}{within}"

    def __str__(self) -> str:
        within = f" within {self.epsilon:,.2f} s" if self.epsilon < math.inf else ""
        return f"the least {self.goal}{within}"


def open_subproblems(
    points: Sequence[Point], curve: BoundCurve, objective: Objective, resolution: Resolution
) -> list[Subproblem]:
    """The subproblems that the curve does not yet settle, most useful first.

    The front is proven by the least cost of all, by the least cost just below the time of each
    point, and by the least time. A tie in cost needs no solve of its own: the next subproblem
    finds the faster plan, which then takes the slower one's place.
    """
    if curve.time_bound == math.inf:
        return []
    gap, time_gap = (GAP_SHARE * part for part in resolution)
    front, tick = efficient(points, resolution), resolution.time_s
    fastest = min(points, key=lambda point: point.second, default=None)
    subproblems = []

    def ask_cost(epsilon: float, above: float = -math.inf, ceiling: float = math.inf) -> None:
        within = (p for p in points if p.second <= epsilon + ROUNDING and p.cost <= ceiling)
        best = min(within, key=lambda point: point.cost, default=None)
        least = best.cost if best else ceiling
        bound = curve.at(epsilon) if curve else -math.inf
        # The bound must also clear the cost of the slower neighbour, however close that is.
        if epsilon >= curve.floor[1] and (bound < least - 2 * gap or bound <= above):
            close = min(gap, abs(least - above) / 2)
            subproblems.append(Subproblem("cost", epsilon, best, close, ceiling))

    if objective != "time":
        ask_cost(math.inf)
    if objective == "cost":
        for point in front[:1]:  # only a tie matters here, not the next point of the front
            ceiling = point.cost + max(resolution.cost, 1e-5 * abs(point.cost))
            ask_cost(point.second - tick, point.cost, ceiling)
        return subproblems
    settled = fastest and curve and curve.time_bound >= fastest.second - tick - ROUNDING
    if not settled:
        subproblems.append(Subproblem("time", math.inf, fastest, time_gap))
    if objective == "both":
        for point in front[:-1]:
            ask_cost(point.second - tick, point.cost)
    if fastest and settled:
        if objective == "time":
            ask_cost(max(front[-1].second, fastest.second + time_gap))
        # The last point may be a shade slower than the fastest plan, and needs its own proof.
        ask_cost(front[-1].second - tick, front[-1].cost)
    return subproblems
