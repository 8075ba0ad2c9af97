"""The calls of the solvers: the heuristic finds plans, and a formulation proves or bounds them.

Each solver is imported when it is first needed, since that takes much of a short run.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from dlrp.bridge.compiling import compiling_trips_aside, load_heuristic
from dlrp.bridge.own_algorithm import OwnAlgorithm, OwnSolver
from dlrp.bridge.privacy import without_folders
from dlrp.bridge.record import Record
from dlrp.bridge.settings import Formulation
from dlrp.heuristic.request import is_extended
from dlrp.instances.errors import InputError, SolverError
from dlrp.instances.network import Sketch
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.variants.compiled import VariantError
from dlrp.instances.variants.compiling import apply_edits
from dlrp.mip.abilities import lacks, require_able

HUGE_SITES, HUGE_STARTS = 1000, 4
"""From this size a solver starts from so few plans, since it must first score each again."""

log = logging.getLogger("dlrp")


class Solvers:
    """The solvers' work on a record's instance. All that they find goes into the record.

    ``focus`` holds times at which bounds are wanted most.
    """

    def __init__(self, record: Record, focus: Sequence[float] = ()) -> None:
        self.record, self.settings, self.focus = record, record.settings, focus
        self.cores = self.settings.threads or usable_cores()
        self.can_search = self.settings.algorithm is not None
        self._own: OwnSolver | None = None
        self._turns = 0
        self._spare_plans: Sequence[Plan] = ()
        self._for_the_proof: deque[Point] = deque()
        self._sketches: deque[Sketch] = deque()
        if self.can_search:
            record.run |= {"generations": 0, "evaluations": 0}
        self.choose_formulations()

    def choose_formulations(self) -> None:
        """Settle those to try in turn. One that cannot run is refused before any time is spent."""
        self.formulations = self._formulations()
        self.record.run["options"]["formulation"] = next(iter(self.formulations), None)

    def _formulations(self) -> Sequence[Formulation]:
        settings, instance = self.settings, self.record.instance
        problem = instance, settings.time_measure, self.record.variant
        if settings.formulation:
            require_able(settings.formulation, *problem)
        if settings.formulation in ("paper", "compact") and not self.record.obstacles:
            from dlrp.mip.size import require_fits
            from dlrp.mip.solvers import require_solver

            require_fits(instance, settings.formulation)
            require_solver(settings.solver)
        elif settings.free_choice and settings.solver == "highs":
            from dlrp.mip import subsets

            if subsets.fits(instance) and not lacks("subsets", *problem):
                return "subsets", "trips"
        return (settings.formulation,) if settings.formulation else ()

    def load(self) -> None:
        """Load what is sure to run, which would otherwise use up a short time limit."""
        algorithm, first = self.settings.algorithm, self.formulations[:1]
        extended = is_extended(
            self.record.instance, self.settings.time_measure, self.record.variant
        )
        if isinstance(algorithm, OwnAlgorithm):
            self._own = OwnSolver(algorithm)
            self._own.load()
        elif algorithm and first == ("trips",) and self.cores > 1:
            with compiling_trips_aside():
                load_heuristic(algorithm, extended)
        elif algorithm and first != ("subsets",):
            load_heuristic(algorithm, extended)

    def close(self) -> None:
        """End any process that is still there."""
        if self._own:
            self._own.close()

    def search(self, budget: Budget, threads: int, **options: Any) -> None:
        """Give the heuristic a turn, from the best plans so far. ``options`` go to ``search``."""
        record, settings, budget = self.record, self.settings, budget.part()
        if budget.spent or not self.can_search:
            return
        tell = budget.on_front or (lambda front: None)

        def publish(front: Front) -> None:
            record.update("heuristic", front)
            self._for_the_proof += front
            tell(front)

        budget.on_front, self.can_search = publish, False
        with self.surviving(
            f"The algorithm {settings.algorithm}" if self._own else "The heuristic"
        ):
            budget.say("Searching for plans")
            log.info("The heuristic %s takes a turn; threads: %d", settings.algorithm, threads)
            if self._own:
                return self._search_with(self._own, budget)
            from dlrp.heuristic import search

            record.keep("heuristic")
            outcome = search(
                record.instance,
                algorithm=str(settings.algorithm),
                generations=settings.generations,
                seed=(settings.seed + 1_000_003 * self._turns) % 2**32,
                threads=threads,
                start=self._plans(),
                budget=budget,
                sketches=lambda: [self._sketches.popleft() for _ in range(len(self._sketches))],
                **self._problem(),
                **options,
            )
            publish(outcome.front)
            log.info("The heuristic rests; points: %d", len(outcome.front))
            self._spare_plans, self._turns = outcome.plans, self._turns + 1
            record.run["generations"] += int(outcome.generations)
            record.run["evaluations"] += int(outcome.evaluations)
            self.can_search = settings.generations is None

    def _search_with(self, own: OwnSolver, budget: Budget) -> None:
        """Run a user's algorithm, and keep those of its plans that keep every rule."""
        record, run = self.record, self.record.run
        best: list[Point] = []
        broken: list[Plan] = []
        run |= {"generations": None, "evaluations": None, "broken_plans": 0}

        def take(plans: list[Plan]) -> None:
            points = record.score(plans)
            feasible = {point.plan for point in points}
            broken.extend(plan for plan in plans if plan not in feasible)
            run["broken_plans"] = len(broken)
            if (kept := claims.efficient([*best, *points], record.resolution)) != best:
                best[:] = kept
                budget.publish(Front(record.instance.name, "heuristic", tuple(kept)))

        own.run(record.instance, self.settings.seed, budget, take)
        if broken:
            first = claims.examine(record.instance, broken[0], variant=record.variant)
            fault = f"the first breaks {first.violations[0]}"
            if not best:
                raise SolverError(f"all of its plans are broken; {fault}")
            record.note(f"Left out as broken: {len(broken)} of the algorithm's plans; {fault}")

    def prove(self, formulation: Formulation, budget: Budget, threads: Callable[[], int]) -> None:
        """Run a formulation until it ends. Only ``trips`` heeds a change in ``threads``."""
        record, budget = self.record, budget.part()
        budget.on_front = partial(record.update, "proof")
        record.keep("proof")
        record.run["options"]["formulation"] = formulation
        with self.surviving("The proof"):
            budget.say(f"Proving with the {formulation} formulation")
            log.info("The proof begins, with the %s formulation", formulation)
            budget.publish(front := self._prove(formulation, budget, threads))
            log.info("The proof ends as %s; points: %d", front.status, len(front))

    def _prove(self, formulation: Formulation, budget: Budget, threads: Callable[[], int]) -> Front:
        instance, start = self.record.instance, self._plans()
        options = {**self._problem(), "start": start, "budget": budget}
        incoming = partial(self._points_not_among, {*start})
        if formulation == "subsets":
            from dlrp.mip import subsets

            return subsets.prove(
                instance,
                incoming=lambda: [p.plan for p in incoming() if p.plan is not None],
                **options,
            )
        options["known_bounds"] = self.record.known_bounds
        if formulation == "trips":
            from dlrp.mip import trips

            # A run of so many generations must not depend on when a sketch arrives.
            if self.settings.algorithm == "memetic" and not self.settings.generations:
                options["on_sketch"] = self._sketches.append
            return trips.prove(
                instance, focus=self.focus, threads=threads, incoming=incoming, **options
            )
        from dlrp.mip import build, epsilon_constraint

        stated = {
            name: options.pop(name) for name in ("time_measure", "variant") if name in options
        }
        model = build(instance, formulation, strengthen=not self.record.by_model, **stated)
        apply_edits(model, self.settings.variants if self.record.by_model else ())
        return epsilon_constraint(model, solver=self.settings.solver, threads=threads(), **options)

    def _problem(self) -> dict[str, Any]:
        return {
            "objective": self.settings.objective,
            "time_measure": self.settings.time_measure,
            "resolution": self.record.resolution,
            **({"variant": self.record.variant} if self.record.variant else {}),
        }

    def _plans(self) -> list[Plan]:
        """The distinct plans to start from, the efficient ones first."""
        points = self.record.points
        best = claims.efficient(points, self.record.resolution)
        if len(self.record.instance.sites) >= HUGE_SITES and len(points) > HUGE_STARTS:
            spread = (best[k * (len(best) - 1) // (HUGE_STARTS - 1)] for k in range(HUGE_STARTS))
            return list(dict.fromkeys(point.plan for point in spread if point.plan is not None))
        held = (point.plan for point in (*best, *points) if point.plan is not None)
        return list(dict.fromkeys((*held, *self._spare_plans)))

    def _points_not_among(self, handed_over: set[Plan | None]) -> list[Point]:
        fresh = []
        with suppress(IndexError):
            while point := self._for_the_proof.popleft():
                if point.plan not in handed_over:
                    handed_over.add(point.plan)
                    fresh.append(point)
        return fresh

    @contextmanager
    def surviving(self, solver: str) -> Iterator[None]:
        """Turn a solver's crash into a note, so that what it and others found is not lost.

        A refusal, or an error in a variant's code, is no crash: it ends the run.
        """
        try:
            yield
        except VariantError as fault:
            self.record.fault = fault
            raise
        except InputError:
            raise
        except Exception as failure:
            kind = "" if isinstance(failure, SolverError) else f"{type(failure).__name__}: "
            note = f"{solver} stopped on an error: {kind}{without_folders(str(failure))}"
            log.exception("%s", note)
            self.record.failed = True
            self.record.note(note)
