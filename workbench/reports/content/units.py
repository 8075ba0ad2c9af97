"""Figures in a planner's units: kilometres, minutes, and clock times where there is a clock."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dlrp.instances.clock import clock_text
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.front import Point
from dlrp.instances.variants.compiled import Versus
from dlrp.reports.content.second import Second

UNKNOWN = "-"


@dataclass(frozen=True)
class Units:
    """How one page or table writes its figures. ``thousands`` is their separator, if any."""

    start_time: str | None
    cost_digits: int
    time_digits: int
    thousands: str
    misses: bool = False  # whether any point leaves a site out
    numbered: bool = False  # whether each type is one drone, as in the rest of a day

    @classmethod
    def of(cls, instance: Instance, points: Sequence[Point], thousands: str = "") -> "Units":
        """With five digits of a cost, and as many of a minute as tell these points apart."""
        sizes = [abs(point.cost) for point in points if math.isfinite(point.cost)]
        speck = 1e-12 * max(sizes, default=0)  # what is left when costs of both signs cancel
        least = min((size for size in sizes if speck < size < 100), default=100)
        minutes = [point.time_s / 60 for point in points]
        distinct = [len({round(value, digits) for value in minutes}) for digits in (1, 2, 3)]
        digits = 4 - math.floor(math.log10(least)), distinct.index(max(distinct)) + 1
        misses, numbered = any(p.missed for p in points), all(c.number for c in instance.fleet)
        return cls(instance.start_time, *digits, thousands, misses, numbered)

    def money(self, cost: float) -> str:
        """A cost."""
        return f"{cost:z{self.thousands}.{self.cost_digits}f}"

    def distance(self, metres: float) -> str:
        """Kilometres."""
        return f"{metres / 1000:{self.thousands}.2f}"

    def duration(self, seconds: float) -> str:
        """Minutes."""
        if math.isnan(seconds):
            return UNKNOWN
        return f"{seconds / 60:z{self.thousands}.{self.time_digits}f}"

    def wait(self, seconds: float) -> str:
        """Minutes, no finer than a person cares about."""
        return f"{seconds / 60:z{self.thousands}.1f}"

    def moment(self, seconds: float) -> str:
        """A clock time or, without a clock, minutes from the start."""
        if self.start_time is None:
            return self.duration(seconds)
        return clock_text(self.start_time, seconds, with_seconds=True)

    def when(self, heading: str) -> str:
        """The heading of some moments, with their unit."""
        return heading if self.start_time else f"{heading} (min)"

    def heading(self, second: Second) -> str:
        """The name of a second objective, with its unit."""
        name = second.words.name
        if second.is_moment:
            return self.when(name)
        return f"{name} ({second.unit})" if second.unit else name

    def amount(self, value: float, second: Second) -> str:
        """So much of a second objective."""
        return f"{value:z{self.thousands}.2f}" if second.versus else self.duration(value)

    def summary(
        self, point: Point, measure: TimeMeasure, versus: Versus | None = None
    ) -> dict[str, str]:
        """A point in a few figures, by their headings. The two objectives come first."""
        second, timed, returns = Second(measure, versus), Second(measure), point.returns_s
        plan, bound = point.plan, point.cost_bound
        figures = {self.heading(second): self.amount(point.second, second)} if versus else {}
        if not timed.is_moment:
            figures[self.heading(timed)] = self.duration(point.time_s)
            other = {self.when("last return"): self.moment(max(returns)) if returns else UNKNOWN}
        else:
            flies = plan is None or len(plan) > 0
            figures[self.heading(timed)] = self.moment(point.time_s) if flies else UNKNOWN
            other = {"total time (min)": self.duration(sum(returns)) if returns else UNKNOWN}
        missed = UNKNOWN if plan is None else str(len(point.missed))
        return {
            "cost": self.money(point.cost),
            **figures,
            **({} if versus else other),
            "hospitals": UNKNOWN if plan is None else str(len(plan.hospitals)),
            "drones": UNKNOWN
            if plan is None
            else str(len(plan))
            if self.numbered
            else _fleet(plan),
            "trips": UNKNOWN if plan is None else str(plan.trip_count),
            **({"missed": missed} if self.misses else {}),
            "bound": UNKNOWN if bound is None else self.money(bound),
            "gap": UNKNOWN if point.gap is None else f"{point.gap:.2%}",
        }


def _fleet(plan: Plan) -> str:
    """``3`` or, with types, ``1 heavy + 2 light``."""
    types = Counter(duty.drone or "" for duty in plan)
    return " + ".join(f"{types[name]} {name}".strip() for name in sorted(types)) or "0"
