"""The two stages of a run: the heuristic finds plans, and a formulation proves or bounds them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from dlrp.bridge import schedule
from dlrp.bridge.record import Record
from dlrp.bridge.rehearsal import proof_compiling_aside, rehearse_heuristic
from dlrp.bridge.settings import Settings
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores


class Stages:
    """The solvers' work on one instance. All that they find goes into the record."""

    def __init__(
        self, instance: Instance, settings: Settings, record: Record, focus: Sequence[float] = ()
    ) -> None:
        self._instance = instance
        self._settings = settings
        self._record = record
        self._focus = focus
        self._spare_plans: list[Plan] = []
        self.counts: dict[str, int] = {}
        self.failed = False

    def check(self) -> None:
        """Refuse a proof that cannot run, before the heuristic spends any time."""
        settings = self._settings
        if settings.formulation in ("paper", "compact"):
            from dlrp.mip.size import require_fits
            from dlrp.mip.solvers import require_solver

            require_fits(self._instance, settings.formulation)
            require_solver(settings.solver)

    def load(self) -> None:
        """Load the heuristic's kernels, which would use up a short time limit."""
        settings = self._settings
        if settings.algorithm:
            aside = settings.formulation == "trips" and (settings.threads or usable_cores()) > 1
            with proof_compiling_aside() if aside else nullcontext():
                rehearse_heuristic(settings.algorithm)

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find or to prove."""
        front = self._record.front()
        return front.status in ("exact", "infeasible") and all(point.proven for point in front)

    def run(self, budget: Budget) -> None:
        """Run each stage that the settings call for, while there is time and need."""
        budget.on_front = self._record.update
        settings, sites = self._settings, len(self._instance.sites)
        if not settings.formulation:
            self._search(budget, schedule.Round(budget.remaining))
            return
        self._search(budget, schedule.warm_up(sites, budget.remaining, settings))
        if not self._record.points and not self.failed:
            self._search(budget, schedule.second_try(sites, budget.remaining))
        if not budget.spent and not self.settled:
            with self._surviving("The proof"):
                self._record.next_stage()
                self._record.update(self._prove(budget))
        if not self.settled:
            self._search(budget, schedule.after_proof(sites, budget.remaining, settings))

    def _search(self, budget: Budget, turn: schedule.Round | None) -> None:
        settings = self._settings
        if budget.spent or not (turn and settings.algorithm):
            return
        self._record.next_stage()
        with self._surviving("The heuristic"):
            from dlrp.heuristic import search

            budget.say("Searching for plans")
            outcome = search(
                self._instance,
                algorithm=settings.algorithm,
                objective=settings.objective,
                generations=settings.generations,
                seed=settings.seed,
                threads=settings.threads,
                start=self._plans(),
                resolution=settings.resolution,
                budget=budget.part(turn.seconds),
                patience=turn.patience,
            )
            self._record.update(outcome.front)
            self._spare_plans += outcome.plans
            for name in ("generations", "evaluations"):
                self.counts[name] = self.counts.get(name, 0) + int(getattr(outcome, name))

    def _prove(self, budget: Budget) -> Front:
        settings = self._settings
        if settings.formulation == "trips":
            from dlrp.mip.trips import prove

            budget.say("Bounding the front")
            return prove(
                self._instance,
                objective=settings.objective,
                resolution=settings.resolution,
                start=self._plans(),
                known_bounds=self._record.known_bounds,
                focus=self._focus,
                threads=settings.threads,
                budget=budget,
            )
        from dlrp.mip import build, epsilon_constraint

        assert settings.formulation is not None
        budget.say(f"Building the {settings.formulation} formulation")
        return epsilon_constraint(
            build(self._instance, settings.formulation, strengthen=True),
            objective=settings.objective,
            resolution=settings.resolution,
            solver=settings.solver,
            start=self._plans(),
            known_bounds=self._record.known_bounds,
            threads=settings.threads,
            budget=budget,
        )

    def _plans(self) -> list[Plan]:
        """Every distinct plan held, the efficient ones first."""
        points = self._record.points
        ranked = (*claims.efficient(points, self._settings.resolution), *points)
        plans = [point.plan for point in ranked if point.plan is not None]
        return list(dict.fromkeys((*plans, *self._spare_plans)))

    @contextmanager
    def _surviving(self, stage: str) -> Iterator[None]:
        """Turn a solver's crash into a note, so that what it and others found is not lost."""
        try:
            yield
        except Exception as failure:
            if isinstance(failure, InputError) and not self._record.points:
                raise
            logging.getLogger("dlrp").debug("%s failed", stage, exc_info=True)
            self.failed = True
            self._record.note(f"{stage} stopped on an error: {type(failure).__name__}: {failure}")
