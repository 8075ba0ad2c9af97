"""The lower-bound curve: for each time, a cost that no plan so fast can beat.

Where something else is the second objective, its value stands wherever this says time.
"""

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
    """A staircase of proven steps, in rising time and falling cost. Redundant steps are dropped.

    ``floor`` is a cost and a time that no plan is below. Only a variant's can be negative.
    """

    steps: tuple[Step, ...]
    floor: tuple[float, float]

    def __init__(
        self, steps: Iterable[tuple[float, float]] = (), floor: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        kept: list[Step] = []
        for time_s, bound in sorted(steps, reverse=True):
            if not kept or bound > kept[-1].cost_bound:
                kept.append(Step(float(time_s), float(bound)))
        object.__setattr__(self, "steps", tuple(reversed(kept)))
        object.__setattr__(self, "floor", (float(floor[0]), float(floor[1])))

    def at(self, time_s: float, rounding: float = ROUNDING) -> float:
        """The least that a plan of at most this time can cost; the floor if none is proven."""
        position = bisect_left(self.steps, time_s - rounding, key=lambda step: step.time_s)
        proven = self.steps[position].cost_bound if position < len(self.steps) else -math.inf
        return max(proven, self.floor[0])

    @property
    def time_bound(self) -> float:
        """A time that no plan can beat."""
        ruled_out = self.steps and self.steps[0].cost_bound == math.inf
        return self.steps[0].time_s if ruled_out else self.floor[1]

    def corners(self) -> list[tuple[float, float]]:
        """The best (cost, time) pairs not ruled out: every plan is matched or beaten by one."""
        corners, (cheapest, earliest) = [], self.floor
        for time_s, bound in self.steps:
            if bound < math.inf:
                corners.append((max(bound, cheapest), earliest))
            earliest = max(time_s, earliest)
        return corners + ([(cheapest, earliest)] if earliest < math.inf else [])

    def __or__(self, other: "BoundCurve") -> "BoundCurve":
        """What the two curves prove together."""
        cost, time_s = map(min, self.floor, other.floor)
        return BoundCurve(self.steps + other.steps, (cost, time_s))

    def __bool__(self) -> bool:
        return bool(self.steps)
