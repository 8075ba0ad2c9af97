"""The lower-bound curve: for each time, a cost that no plan so fast can beat."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

ROUNDING = 1e-9
"""Seconds by which two computations of the same time may differ."""


class Step(NamedTuple):
    """No plan with a time of at most ``time_s`` costs less than ``cost_bound``.

    An infinite time covers every plan. An infinite bound says that no plan is so fast.
    """

    time_s: float
    cost_bound: float


@dataclass(frozen=True, init=False)
class BoundCurve:
    """A staircase of proven steps, in rising time and falling cost. Redundant steps are dropped."""

    steps: tuple[Step, ...]

    def __init__(self, steps: Iterable[tuple[float, float]] = ()) -> None:
        kept: list[Step] = []
        for time_s, bound in sorted(steps, reverse=True):
            if not kept or bound > kept[-1].cost_bound:
                kept.append(Step(float(time_s), float(bound)))
        object.__setattr__(self, "steps", tuple(reversed(kept)))

    def at(self, time_s: float) -> float:
        """The least that a plan of at most this time can cost; 0 where nothing is proven."""
        position = bisect_left(self.steps, time_s - ROUNDING, key=lambda step: step.time_s)
        return max(self.steps[position].cost_bound, 0.0) if position < len(self.steps) else 0.0

    @property
    def time_bound(self) -> float:
        """A time that no plan can beat."""
        return self.steps[0].time_s if self.steps and self.steps[0].cost_bound == math.inf else 0.0

    def corners(self) -> list[tuple[float, float]]:
        """The best (cost, time) pairs not ruled out: every plan is matched or beaten by one."""
        corners, earliest = [], 0.0
        for time_s, bound in self.steps:
            if bound < math.inf:
                corners.append((max(bound, 0.0), max(earliest, 0.0)))
            earliest = time_s
        return corners + ([(0.0, max(earliest, 0.0))] if earliest < math.inf else [])

    def __or__(self, other: "BoundCurve") -> "BoundCurve":
        """What the two curves prove together."""
        return BoundCurve(self.steps + other.steps)

    def __bool__(self) -> bool:
        return bool(self.steps)
