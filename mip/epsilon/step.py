"""One solve of the method as a class sees it: its epsilon, its result, and what is still open."""

import io
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dlrp.instances.errors import InputError
from dlrp.instances.results.front import Front, Point
from dlrp.mip.epsilon.checking import Result
from dlrp.mip.epsilon.subproblems import Subproblem
from dlrp.mip.solvers.interface import Goal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OPEN, _EMPTY, _BEATEN, _MARK = "#f5b942", "#8d949c", "#f1f3f5", "#b3261e"


@dataclass(frozen=True, repr=False)
class EpsilonStep:
    """One solve. It prints as a sentence, and a notebook shows its figure.

    Attributes:
        number: Its place in the loop, from 1.
        goal: What was minimised: ``cost``, or ``time`` for any second objective.
        epsilon: The most seconds that a plan could take; infinite for no limit.
        point: The best plan within epsilon, or ``None`` if none was found.
        bound: No plan within epsilon is below this in the goal; infinite if there is no such plan.
        front: All plans and bounds so far.
    """

    number: int
    goal: Goal
    epsilon: float
    point: Point | None
    bound: float
    front: Front

    @classmethod
    def of(cls, number: int, solved: Subproblem, result: Result, front: Front) -> "EpsilonStep":
        """The step that a result amounts to."""
        bound = front.lower_bound_curve.floor[solved.goal == "time"]
        if result.step and front.lower_bound_curve:
            bound = result.step.cost_bound if solved.goal == "cost" else result.step.time_s
        return cls(number, solved.goal, solved.epsilon, solved.best(result.points), bound, front)

    def __repr__(self) -> str:
        second, unit = ("value", "") if self.front.versus else ("time", " s")
        goal = "cost" if self.goal == "cost" else second
        limit = f"ε = {self.epsilon:,.2f}{unit}" if self.epsilon < math.inf else "no ε"
        if self.point:
            found = f"cost {_figures(self.point.cost)}, {second} {self.point.second:,.2f}{unit}"
        else:
            found = "no plan" if self.bound == math.inf else "no plan found"
        status = f"The front is {self.front.status}."
        return f"Solve {self.number}, least {goal} with {limit}: {found}. {status}"

    def figure(self, axes: "Axes | None" = None) -> "Figure":
        """Cost against time: where no plan is, where plans are beaten, and the region still open.

        It is drawn on a figure of its own, or on the given matplotlib axes.
        """
        from matplotlib.axes import Axes
        from matplotlib.figure import Figure

        if axes is None:
            axes = Figure((7, 4), layout="constrained").add_subplot()
            vars(axes.figure)["_repr_png_"] = self._repr_png_  # pyplot knows nothing of it
        elif not isinstance(axes, Axes):
            raise InputError(f"expected matplotlib axes, not {type(axes).__name__}")
        self._draw(axes)
        return axes.figure.figure

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.figure().savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()

    def _draw(self, axes: "Axes") -> None:
        from matplotlib.patches import Patch

        costs, times = [p.cost for p in self.front], [p.second for p in self.front]
        (left, right), (low, high) = _around(times), _around(costs)
        second = "value" if self.front.versus else "time (s)"
        axes.set(xlim=(left, right), ylim=(low, high), xlabel=second, ylabel="cost")
        axes.set_facecolor(_OPEN)
        for time_s, bound in self.front.lower_bound_curve.steps:
            axes.fill_between([left, min(time_s, right)], low, min(bound, high), color=_EMPTY)
        for cost, time_s in zip(costs, times, strict=True):
            axes.fill_between([time_s, right], cost, high, color=_BEATEN)
        axes.plot(times, costs, "ko", label="plans found")
        if point := self.point:
            axes.plot(point.second, point.cost, "o", c=_MARK, ms=13, mfc="none", label="this solve")
        if self.epsilon < math.inf:
            axes.axvline(self.epsilon, color=_MARK, linestyle="--", label="ε")
        regions = {"still open": _OPEN, "proven empty": _EMPTY, "beaten": _BEATEN}
        patches = [Patch(fc=colour, ec="black", label=name) for name, colour in regions.items()]
        handles = [*axes.get_legend_handles_labels()[0], *patches]
        axes.legend(handles=handles, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_title(repr(self).replace(": ", ":\n"), fontsize="medium")


def _figures(cost: float) -> str:
    return f"{cost:,.2f}" if abs(cost) >= 100 else f"{cost:.5g}"


def _around(values: list[float]) -> tuple[float, float]:
    least, most = min(values, default=1.0), max(values, default=1.0)
    margin = 0.2 * (most - least or abs(most) or 1.0)
    return least - margin, most + margin
