"""The calls of the solvers: the heuristic finds plans, and a formulation proves or bounds them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from dlrp.bridge.precompilation import load_heuristic, proof_compiling_aside
from dlrp.bridge.record import Record
from dlrp.instances.errors import InputError
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores


class Solvers:
    """The solvers' work on a record's instance. All that they find goes into the record."""

    def __init__(self, record: Record, focus: Sequence[float] = ()) -> None:
        self.record = record
        self._focus = focus
        self._spare_plans: list[Plan] = []

    def check(self) -> None:
        """Refuse a proof that cannot run, before the heuristic spends any time."""
        settings = self.record.settings
        if settings.formulation in ("paper", "compact"):
            from dlrp.mip.size import require_fits
            from dlrp.mip.solvers import require_solver

            require_fits(self.record.instance, settings.formulation)
            require_solver(settings.solver)

    def load(self) -> None:
        """Load the heuristic's kernels, which would use up a short time limit."""
        settings = self.record.settings
        if settings.algorithm:
            aside = settings.formulation == "trips" and (settings.threads or usable_cores()) > 1
            with proof_compiling_aside() if aside else nullcontext():
                load_heuristic(settings.algorithm)

    def search(self, budget: Budget, seconds: float, patience: int | None = None) -> None:
        """Give the heuristic a turn, which ends after ``patience`` generations without gain."""
        settings = self.record.settings
        if budget.spent or not settings.algorithm:
            return
        self.record.next_stage()
        with self._surviving("The heuristic"):
            from dlrp.heuristic import search

            budget.say("Searching for plans")
            outcome = search(
                self.record.instance,
                algorithm=settings.algorithm,
                objective=settings.objective,
                generations=settings.generations,
                seed=settings.seed,
                threads=settings.threads,
                start=self._plans(),
                resolution=settings.resolution,
                budget=budget.part(seconds),
                patience=patience,
            )
            self.record.update(outcome.front)
            self._spare_plans += outcome.plans
            for name in ("generations", "evaluations"):
                self.record.run[name] = self.record.run.get(name, 0) + int(getattr(outcome, name))

    def prove(self, budget: Budget) -> None:
        """Run the formulation until it ends."""
        with self._surviving("The proof"):
            self.record.next_stage()
            self.record.update(self._prove(budget))

    def _prove(self, budget: Budget) -> Front:
        settings = self.record.settings
        if settings.formulation == "trips":
            from dlrp.mip.trips import prove

            budget.say("Bounding the front")
            return prove(
                self.record.instance,
                objective=settings.objective,
                resolution=settings.resolution,
                start=self._plans(),
                known_bounds=self.record.known_bounds,
                focus=self._focus,
                threads=settings.threads,
                budget=budget,
            )
        from dlrp.mip import build, epsilon_constraint

        assert settings.formulation is not None
        budget.say(f"Building the {settings.formulation} formulation")
        return epsilon_constraint(
            build(self.record.instance, settings.formulation, strengthen=True),
            objective=settings.objective,
            resolution=settings.resolution,
            solver=settings.solver,
            start=self._plans(),
            known_bounds=self.record.known_bounds,
            threads=settings.threads,
            budget=budget,
        )

    def _plans(self) -> list[Plan]:
        """Every distinct plan held, the efficient ones first."""
        points = self.record.points
        ranked = (*claims.efficient(points, self.record.settings.resolution), *points)
        plans = [point.plan for point in ranked if point.plan is not None]
        return list(dict.fromkeys((*plans, *self._spare_plans)))

    @contextmanager
    def _surviving(self, stage: str) -> Iterator[None]:
        """Turn a solver's crash into a note, so that what it and others found is not lost."""
        try:
            yield
        except Exception as failure:
            if isinstance(failure, InputError) and not self.record.points:
                raise
            logging.getLogger("dlrp").debug("%s failed", stage, exc_info=True)
            self.record.failed = True
            self.record.note(f"{stage} stopped on an error: {type(failure).__name__}: {failure}")
