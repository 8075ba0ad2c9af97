"""Figures in a planner's units: kilometres, minutes, and clock times where there is a clock."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dlrp.instances.clock import clock_text
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.front import Point

UNKNOWN = "-"


@dataclass(frozen=True)
class Units:
    """How one page or table writes its figures. ``thousands`` is their separator, if any."""

    start_time: str | None
    cost_digits: int
    time_digits: int
    thousands: str

    @classmethod
    def of(cls, instance: Instance, points: Sequence[Point], thousands: str = "") -> "Units":
        """With five digits of a cost, and as many of a minute as tell these points apart."""
        least = min((point.cost for point in points if 0 < point.cost < 100), default=100)
        minutes = [point.time_s / 60 for point in points]
        distinct = [len({round(value, digits) for value in minutes}) for digits in (1, 2, 3)]
        time_digits = distinct.index(max(distinct)) + 1
        return cls(instance.start_time, 4 - math.floor(math.log10(least)), time_digits, thousands)

    def money(self, cost: float) -> str:
        """A cost."""
        return f"{cost:{self.thousands}.{self.cost_digits}f}"

    def distance(self, metres: float) -> str:
        """Kilometres."""
        return f"{metres / 1000:{self.thousands}.2f}"

    def duration(self, seconds: float) -> str:
        """Minutes."""
        return f"{seconds / 60:z{self.thousands}.{self.time_digits}f}"

    def moment(self, seconds: float) -> str:
        """A clock time or, without a clock, minutes from the start."""
        if self.start_time is None:
            return self.duration(seconds)
        return clock_text(self.start_time, seconds, with_seconds=True)

    def when(self, heading: str) -> str:
        """The heading of some moments, with their unit."""
        return heading if self.start_time else f"{heading} (min)"

    def summary(self, point: Point, measure: TimeMeasure) -> dict[str, str]:
        """A point in a few figures, by their headings. The two objectives come first."""
        total, latest, returns = "total time (min)", self.when("last return"), point.returns_s
        if measure == "total":
            other = self.moment(max(returns)) if returns else UNKNOWN
            times = {total: self.duration(point.time_s), latest: other}
        else:
            other = self.duration(sum(returns)) if returns else UNKNOWN
            times = {latest: self.moment(point.time_s), total: other}
        plan, bound = point.plan, point.cost_bound
        return {
            "cost": self.money(point.cost),
            **times,
            "hospitals": UNKNOWN if plan is None else str(len(plan.hospitals)),
            "drones": UNKNOWN if plan is None else _fleet(plan),
            "trips": UNKNOWN if plan is None else str(plan.trip_count),
            "bound": UNKNOWN if bound is None else self.money(bound),
            "gap": UNKNOWN if point.gap is None else f"{point.gap:.2%}",
        }


def _fleet(plan: Plan) -> str:
    """``3`` or, with types, ``1 heavy + 2 light``."""
    types = Counter(duty.drone or "" for duty in plan)
    return " + ".join(f"{types[name]} {name}".strip() for name in sorted(types)) or "0"
