"""The state of the method: the plans and bounds so far, and the subproblems that are still open."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dlrp.instances.assumptions import assumptions
from dlrp.instances.doubts import require_settled
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective
from dlrp.instances.results.resolution import coarseness, resolution_for
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon.checking import Result
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.epsilon.corners import relaxed_front, require_convex
from dlrp.mip.epsilon.step import EpsilonStep
from dlrp.mip.epsilon.subproblems import Subproblem, open_subproblems
from dlrp.mip.models.matrix import require_two_objectives
from dlrp.mip.models.origin import (
    Edit,
    edit_of,
    is_strengthened,
    origin_of,
    own_objectives,
    versus_name,
)
from dlrp.mip.models.rules import Model

_NO_PROOF = (
    "The model was changed after it was strengthened, so its strengthening rows may cut off "
    "solutions and nothing is proven. Build it with strengthen=False."
)
_UNFINISHED = "The time ran out, so these are only some corners of the relaxed model's front."


class Search:
    """What is known of a model's front. ``compiled`` is unset until ``begin`` has succeeded."""

    compiled: CompiledModel

    def __init__(
        self, model: Model, objective: Objective, resolution: float | Resolution | None
    ) -> None:
        self._model, self.origin, edit = model, origin_of(model), edit_of(model)
        require_two_objectives(model)
        self._objective = objective
        self._resolution = resolution_for(self.origin.instance, resolution)
        self._edited, self._strengthened = edit is not Edit.NONE, is_strengthened(model)
        # Strengthening rows follow from all the others, and may outlive one that is dropped.
        self._provable = not (self._strengthened and edit is Edit.ALTERED)
        self._own_objectives = own_objectives(model) if self._edited else []
        self.versus = versus_name(model)
        self._accepted = require_settled(self.origin.instance)
        self._assumed = assumptions(self.origin.instance)
        self._curve = BoundCurve()
        self._troubles: list[str] = []
        self.notes = [_NO_PROOF] * (not self._provable) + [
            *coarseness(resolution, self._resolution)
        ]
        self.solves = 0
        self.cautious = False
        self.tried: set[tuple[str, float]] = set()

    def begin(self, start: Sequence[Plan], known_bounds: BoundCurve, budget: Budget) -> bool:
        """Compile the model and take what is known. ``False`` if the time ran out first."""
        measure = self.origin.data.time_measure
        points = claims.score(self.origin.instance, start, measure, self.origin.variant)
        self._points = [] if self._edited else points
        try:
            self.compiled = CompiledModel(self._model, self._edited, self._resolution, budget)
        except TimeoutError:
            return False
        self._resolution = self.compiled.resolution
        self._curve = BoundCurve(floor=self.compiled.floor)
        if self.compiled.relaxed:
            self.notes = [note for note in self.notes if note != _NO_PROOF]
        elif self._edited:
            self._points = self.compiled.rescored(points, budget)
        elif claims.contradicts(points, known_bounds, self._resolution):
            self.notes.append("The bounds given contradicted a plan, and were not used.")
        else:
            self._curve |= known_bounds
        return True

    def open(self) -> list[Subproblem]:
        """The subproblems that stand between what is known and a proven front."""
        return open_subproblems(self._points, self._curve, self._objective, self._resolution)

    def take(self) -> Subproblem | None:
        """The next one to solve. None is taken twice, so a failing solver cannot stall the loop."""
        subproblem = next((each for each in self.open() if each.key not in self.tried), None)
        if subproblem:
            self.tried.add(subproblem.key)
        return subproblem

    def record(self, subproblem: Subproblem, result: Result) -> None:
        """Keep the plans and the bound of a solve."""
        self.solves += 1
        self._points += result.points
        if result.step:
            self._curve |= BoundCurve([result.step])
        if result.trouble:
            task = subproblem.described(self.versus)
            self._troubles.append(f"While proving {task}, {result.trouble}.")
        if claims.contradicts(self._points, self._curve, self._resolution):
            # A solver erred earlier, so no step is trusted. Start again once, without presolve.
            self._curve = BoundCurve(floor=self._curve.floor)
            self._troubles.append("A bound contradicted a plan, so earlier bounds were dropped.")
            if not self.cautious:
                self.tried.clear()
            self.cautious = True

    def front(self) -> Front:
        """The front that the plans and bounds justify. Troubles that were overcome go unsaid."""
        front = self._concluded()
        troubles = () if front.status in ("exact", "infeasible") else self._troubles
        return self._presented(front, troubles)

    def step(self, subproblem: Subproblem, result: Result) -> EpsilonStep:
        """The solve that was just recorded."""
        return EpsilonStep.of(self.solves, subproblem, result, self.front())

    def corners(self, budget: Budget) -> Front:
        """The whole front of a relaxed model, which needs no epsilon."""
        if self._objective == "both":
            require_convex(self._model, self.compiled)
        status, points = relaxed_front(self.compiled, self._objective, budget)
        name, measure = self.origin.instance.name, self.origin.data.time_measure
        front = Front(name, status, tuple(points), self._objective, time_measure=measure)
        return self._presented(front, [_UNFINISHED] * (status == "partial"))

    def _concluded(self) -> Front:
        instance, measure = self.origin.instance, self.origin.data.time_measure
        curve = self._curve if self._provable else BoundCurve()
        return claims.conclude(
            instance.name, self._points, curve, self._objective, self._resolution, measure
        )

    def _presented(self, front: Front, troubles: Sequence[str]) -> Front:
        variants = self.origin.variant.signatures if self.origin.variant else ()
        front = replace(front, versus=self.versus, variants=variants)
        run: dict[str, Any] = {
            "instance_hash": self.origin.instance.fingerprint,
            "formulation": self.origin.formulation,
            "strengthened": self._strengthened,
            "edited": self._edited,
            "solves": self.solves,
            "resolution": self._resolution._asdict(),
            "assumed": self._assumed,
        }
        lists = {"own_objectives": self._own_objectives, "accepted": self._accepted}
        run |= {name: list(values) for name, values in lists.items() if values}
        return sealed(replace(front, notes=(*front.notes, *self.notes, *troubles), run=run))
