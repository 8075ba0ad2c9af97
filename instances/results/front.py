"""A front: plans that trade cost against time, with what is proven about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

from dlrp.instances.display import Displayed, Rows, counted
from dlrp.instances.errors import InputError, NoPlanError, require_type
from dlrp.instances.fields import is_number, listed, shown
from dlrp.instances.plan import Plan, TimeMeasure, require_time_measure, sequence_of
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.variants.compiled import Signature, Versus

if TYPE_CHECKING:
    import pandas as pd

Objective = Literal["both", "cost", "time"]
Status = Literal["exact", "partial", "heuristic", "infeasible", "unknown", "verified", "relaxed"]


@dataclass(frozen=True)
class Point:
    """One plan and its two objectives.

    ``proven`` says that it is Pareto-optimal, and ``cost_bound`` that no plan at least as fast
    costs less. ``verify`` sets ``checked``. A solution of an edited model that is not a plan has
    only ``legs``, as (origin, destination) ids. In a relaxed model, ``shares`` says how much of
    each of them is flown. ``returns_s`` has each drone's last return, where the plan was flown in
    this run; files do not hold it.

    ``value`` is the second objective where that is not time, ``variables`` has the values of a
    variant's own, and ``missed`` the sites that the plan leaves out.
    """

    cost: float
    time_s: float
    plan: Plan | None = None
    proven: bool = False
    cost_bound: float | None = None
    checked: bool | None = None
    violations: tuple[str, ...] = ()
    legs: tuple[tuple[str, str], ...] = ()
    returns_s: tuple[float, ...] = field(default=(), compare=False, repr=False)
    shares: tuple[float, ...] = ()
    value: float | None = None
    variables: Mapping[str, float] = field(default_factory=dict, hash=False)
    missed: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        optional = (value for value in (self.cost_bound, self.value) if value is not None)
        for value in (self.cost, self.time_s, *optional):
            if not is_number(value):
                raise InputError(f"a point's cost, time and bound are numbers, not {shown(value)}")
        if self.plan is not None:
            require_type("a point's plan", self.plan, Plan)
        if self.shares and len(self.shares) != len(self.legs):
            raise InputError("a point's shares are one for each of its legs")
        require_type("a point's variables", self.variables, Mapping)

    @property
    def second(self) -> float:
        """The second objective: ``value``, or else ``time_s``."""
        return self.time_s if self.value is None else self.value

    @property
    def gap(self) -> float | None:
        """The share of the cost that a plan at least as fast might still save.

        ``None`` without a bound, and for a claimed cost that is below its bound.
        """
        if self.cost_bound is None or not self.cost_bound <= self.cost:
            return None
        size = max(abs(self.cost), abs(self.cost_bound))
        return (self.cost - self.cost_bound) / size if size else 0.0


@dataclass(frozen=True)
class Remedy:
    """A way out of having no plan.

    ``plan`` is feasible once the ``overrides`` are applied and the ``skipped`` sites left out.
    """

    overrides: Mapping[str, Any]
    skipped: tuple[str, ...]
    plan: Plan

    def __post_init__(self) -> None:
        require_type("a remedy's overrides", self.overrides, Mapping)
        require_type("a remedy's plan", self.plan, Plan)
        object.__setattr__(self, "skipped", sequence_of(str, self.skipped, "skipped"))


@dataclass(frozen=True)
class Front(Displayed):
    """The result of ``solve`` or ``verify``.

    ``skipped`` names sites left out of the instance, ``notes`` say what a reader should know,
    ``indicators`` and ``better`` come from ``verify``, and ``run`` records how to repeat the run.
    A front with no plan may have ``remedies``. ``versus`` names the second objective where that
    is not time, and ``variants`` the user's own rules under which the front holds.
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
    versus: Versus | None = None
    variants: tuple[Signature, ...] = ()

    def __post_init__(self) -> None:
        require_type("a front's instance, which is its name,", self.instance, str)
        require_type("lower_bound_curve", self.lower_bound_curve, BoundCurve)
        require_time_measure(self.time_measure)
        for name, words in (("status", get_args(Status)), ("objective", get_args(Objective))):
            if not isinstance(given := getattr(self, name), str) or given not in words:
                raise InputError(f"the {name} is {shown(given)}; choose from {listed(words)}")
        if self.versus not in (None, *get_args(Versus)):
            words = get_args(Versus)
            raise InputError(f"versus is {shown(self.versus)}; choose from {listed(words)}")
        for name in ("indicators", "run"):
            require_type(name, getattr(self, name), Mapping)
        kinds = {"points": Point, "better": Point, "remedies": Remedy, "skipped": str, "notes": str}
        for name, kind in (kinds | {"variants": Signature}).items():
            object.__setattr__(self, name, sequence_of(kind, getattr(self, name), name))

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, position: int) -> Point:
        return self.points[position]

    @property
    def has_no_ratios(self) -> bool:
        """Whether an objective is negative, or zero where the standard problem's would not be."""
        points = [point for point in self.points if not point.violations] or self.points
        least = min((min(point.cost, point.second) for point in points), default=1.0)
        unusual = self.versus or self.variants or any(point.missed for point in points)
        return least < 0 or (least == 0 and bool(unusual or self.time_measure == "waiting"))

    def compromise(self, cost_weight: float = 0.5) -> Point:
        """The point that eq. 37 picks: the least (C/C*)^w (T/T*)^(1-w), broken plans aside.

        If the front ``has_no_ratios``, each objective counts as a share of its range instead.
        """
        require_cost_weight(cost_weight)
        candidates = [point for point in self.points if not point.violations] or self.points
        if not candidates:
            raise NoPlanError(f"the front of {self.instance} has no point: it is {self.status}")

        if self.has_no_ratios:
            return _by_ranges(candidates, cost_weight)

        # C* and T* scale every score alike, so leaving them out avoids dividing by zero.
        def score(point: Point) -> tuple[float, float, float]:
            cost, time_s = point.cost, point.second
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
        frame.attrs["time_measure"] = self.time_measure
        if self.versus:
            frame.insert(2, "value", [point.value for point in self.points])
            frame.attrs["versus"] = self.versus
        if any(point.missed for point in self.points):
            frame["missed"] = [list(point.missed) for point in self.points]
        if any(point.variables for point in self.points):
            frame["variables"] = pd.Series([dict(point.variables) for point in self.points])
        if self.status == "verified":
            frame["checked"] = [bool(point.checked) for point in self.points]
        if self.status == "verified" or any(point.violations for point in self.points):
            frame["violations"] = [list(point.violations) for point in self.points]
        return frame

    def _display(self) -> tuple[str, list[Rows]]:
        rows = [
            {"point": number, "cost": float(p.cost), "time_s": f"{p.time_s:.2f}"}
            | {"value": None if p.value is None else f"{p.value:.2f}"}
            | dict(zip(("hospitals", "drones", "trips"), _counts(p.plan), strict=True))
            | {
                "proven": "yes" if p.proven else "no",
                "gap": None if p.gap is None else f"{p.gap:.2%}",
            }
            | {"missed": len(p.missed) or None, "violations": p.violations or None}
            for number, p in enumerate(self.points, 1)
        ]
        timed = {"latest": ", timed by the last return", "waiting": ", timed by the waiting"}.get(
            self.time_measure, f", cost versus {self.versus}" if self.versus else ""
        )
        lines = [
            f"The front of {self.instance}: {self.status}, {counted(len(self), 'point')}{timed}"
        ]
        lines += [f"Variants: {', '.join(v.name for v in self.variants)}"] if self.variants else []
        lines += [f"Left out: {listed(self.skipped)}"] if self.skipped else []
        ways_out = [
            {"remedy": number}
            | {"overrides": tuple(f"{key}={value}" for key, value in r.overrides.items()) or None}
            | {"skipped": listed(r.skipped) or None}
            for number, r in enumerate(self.remedies, 1)
        ]
        return "\n".join([*lines, *self.notes[:10]]), [rows, ways_out]


def require_cost_weight(cost_weight: float) -> None:
    if not (is_number(cost_weight) and 0 <= cost_weight <= 1):
        raise InputError(f"the cost weight is {shown(cost_weight)}; it must be from 0 to 1")


def _by_ranges(points: Sequence[Point], cost_weight: float) -> Point:
    costs, times = [point.cost for point in points], [point.second for point in points]
    per_cost = cost_weight / (max(costs) - min(costs) or 1.0)
    per_second = (1 - cost_weight) / (max(times) - min(times) or 1.0)

    # At equal weights the two ends tie, and the cheap one may be a plan that serves nobody.
    def score(point: Point) -> tuple[float, float, float]:
        shares = per_cost * (point.cost - min(costs)) + per_second * (point.second - min(times))
        return round(shares, 9), point.second, point.cost

    return min(points, key=score)


def _counts(plan: Plan | None) -> tuple[int | None, int | None, int | None]:
    return (None, None, None) if plan is None else (len(plan.hospitals), len(plan), plan.trip_count)
