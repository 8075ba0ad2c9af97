"""A front: plans that trade cost against time, with what is proven about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.curve import BoundCurve

if TYPE_CHECKING:
    import pandas as pd

Objective = Literal["both", "cost", "time"]
Status = Literal["exact", "partial", "heuristic", "infeasible", "unknown", "verified"]


@dataclass(frozen=True)
class Point:
    """One plan and its two objectives.

    ``proven`` says that it is Pareto-optimal, and ``cost_bound`` that no plan at least as fast
    costs less. ``verify`` sets ``checked``. A solution of an edited model that is not a plan has
    only ``legs``, as (origin, destination) ids.
    """

    cost: float
    time_s: float
    plan: Plan | None = None
    proven: bool = False
    cost_bound: float | None = None
    checked: bool | None = None
    violations: tuple[str, ...] = ()
    legs: tuple[tuple[str, str], ...] = ()

    @property
    def gap(self) -> float | None:
        """The share of the cost that a plan at least as fast might still save.

        ``None`` without a bound, and for a claimed cost that is below its bound.
        """
        if self.cost_bound is None or not self.cost_bound <= self.cost:
            return None
        return (self.cost - self.cost_bound) / self.cost if self.cost > 0 else 0.0


@dataclass(frozen=True)
class Remedy:
    """A way out of having no plan.

    ``plan`` is feasible once the ``overrides`` are applied and the ``skipped`` sites left out.
    """

    overrides: Mapping[str, Any]
    skipped: tuple[str, ...]
    plan: Plan


@dataclass(frozen=True)
class Front:
    """The result of ``solve`` or ``verify``.

    ``skipped`` names sites left out of the instance, ``notes`` say what a reader should know,
    ``indicators`` and ``better`` come from ``verify``, and ``run`` records how to repeat the run.
    A front with no plan may have ``remedies``.
    """

    instance: str
    status: Status
    points: tuple[Point, ...] = ()
    objective: Objective = "both"
    lower_bound_curve: BoundCurve = BoundCurve()
    better: tuple[Point, ...] = ()
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    indicators: Mapping[str, Any] = field(default_factory=dict)
    run: Mapping[str, Any] = field(default_factory=dict)
    time_measure: TimeMeasure = "total"
    remedies: tuple[Remedy, ...] = ()

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, position: int) -> Point:
        return self.points[position]

    def compromise(self, cost_weight: float = 0.5) -> Point:
        """The point that eq. 37 picks: the least (C/C*)^w (T/T*)^(1-w), broken plans aside."""
        if not 0 <= cost_weight <= 1:
            raise InputError(f"the cost weight is {cost_weight}; it must be from 0 to 1")
        candidates = [point for point in self.points if not point.violations] or self.points
        if not candidates:
            raise NoPlanError(f"the front of {self.instance} has no point: it is {self.status}")

        # C* and T* scale every score alike, so leaving them out avoids dividing by zero.
        def score(point: Point) -> tuple[float, float, float]:
            cost, time_s = max(point.cost, 0.0), max(point.time_s, 0.0)
            return cost**cost_weight * time_s ** (1 - cost_weight), cost, time_s

        return min(candidates, key=score)

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each point."""
        import pandas as pd

        columns = ["cost", "time_s", "hospitals", "drones", "trips", "proven", "cost_bound", "gap"]
        rows = [
            (p.cost, p.time_s, *_counts(p.plan), p.proven, p.cost_bound, p.gap) for p in self.points
        ]
        frame = pd.DataFrame(rows, columns=columns).astype({"cost_bound": float, "gap": float})
        if self.status == "verified":
            frame["checked"] = [bool(point.checked) for point in self.points]
        if self.status == "verified" or any(point.violations for point in self.points):
            frame["violations"] = [list(point.violations) for point in self.points]
        return frame


def _counts(plan: Plan | None) -> tuple[int | None, int | None, int | None]:
    return (None, None, None) if plan is None else (len(plan.hospitals), len(plan), plan.trip_count)
