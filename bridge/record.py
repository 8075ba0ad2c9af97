"""What a run has found and proven so far, in a form that can be read off at any moment."""

import math
import threading
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, Literal

from dlrp.bridge.privacy import without_folders
from dlrp.bridge.provenance import describe_run, mismatch
from dlrp.bridge.settings import Settings, require_one_second
from dlrp.instances.doubts import require_settled
from dlrp.instances.editing import without_sites
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.reach import shortfalls, unreachable
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point, Remedy
from dlrp.instances.results.resolution import coarseness, resolution_for
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiled import BeyondPlans, Variant, VariantError
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.narrowing import narrowed
from dlrp.instances.variants.unmet import with_misses_allowed

Solver = Literal["heuristic", "proof"]

SETTLED = "exact", "infeasible"
_NOTHING = Front("", "unknown")
INHERITED = "Proofs are inherited, not made again, from"
_NO_PLAN = BoundCurve([(math.inf, math.inf)])


class Record:
    """The points kept for good, plus the latest word of the heuristic and of the proof.

    Only the latest word counts, so a solver can withdraw a bound, and the result does not depend
    on the moments at which a heuristic happened to publish. Any thread may call any method.

    ``instance`` is the one being solved. It lacks the sites of ``skip``, and those of ``may_skip``
    that no plan can serve. ``obstacles`` say why it has no plan, where that needs no solving.
    Under ``versus`` all its sites may be missed, and ``stated`` is the user's own instance.

    ``variant`` is by default that of the settings, compiled. ``fault`` holds an error in its code
    that a solver's thread ran into. With ``by_model``, it has rows that only the chosen Pyomo
    model can judge, so that model's word is all that counts.
    """

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        may_skip: Collection[str] = (),
        skip: Collection[str] = (),
        variant: Variant | None = None,
        **options: Any,
    ) -> None:
        self.stated, self.settings, self._options = instance, settings, options
        self.clock = Budget()
        self.instance = with_misses_allowed(instance, settings.versus)
        self.variant, self.by_model = variant, False
        try:
            self.variant = variant or compile_variant(instance, settings.variants, settings.versus)
        except BeyondPlans:
            if settings.formulation not in ("paper", "compact") or options.get("serve_most"):
                raise
            self.settings, self.by_model = replace(settings, algorithm=None), True
            self.variant = compile_variant(instance, None, settings.versus)
        require_one_second(self.variant.versus if self.variant else None, settings.time_measure)
        require_measurable(instance, settings.time_measure)
        self.fault: VariantError | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.skipped: tuple[str, ...] = ()
        self.known_bounds = BoundCurve()
        self.remedies: tuple[Remedy, ...] = ()
        self.run: dict[str, Any] = {"inherited_proofs": False, "seconds": 0.0}
        self.run["accepted"] = list(require_settled(instance))
        self.notes: list[str] = []
        self.revision = 0
        self.failed = self.cut_short = False
        self._lock = threading.RLock()
        self._kept: dict[Point, None] = {}
        self._latest: dict[Solver, Front] = {"heuristic": _NOTHING, "proof": _NOTHING}
        self._ended_proofs: list[Front] = []
        reasons = unreachable(self.instance) if may_skip else {}
        hopeless = [site for site in reasons if site in may_skip]
        if len(hopeless) == len(instance.sites):
            hopeless = []
        self.note(*(f"{site} is left out: {reasons[site]}" for site in hopeless))
        self.leave_out([*hopeless, *skip])
        self.note(*coarseness(settings.resolution, self.resolution))

    def leave_out(self, sites: Collection[str]) -> None:
        """Solve for the other sites from here on. No plan or bound may have been added yet."""
        with self._lock:
            if sites:
                whole, self.stated = self.stated, without_sites(self.stated, set(sites))
                self.instance = with_misses_allowed(self.stated, self.settings.versus)
                self.variant = self.variant and narrowed(self.variant, whole, self.stated)
                self.skipped = tuple(dict.fromkeys((*self.skipped, *sites)))
            self.unreachable = unreachable(self.instance)
            self.obstacles = [
                f"No plan can serve {site}: {reason}" for site, reason in self.unreachable.items()
            ] or [f"No plan can serve every site: {sums}" for sums in shortfalls(self.instance)]
            if self.by_model:  # an edit may have dropped the rule behind them
                self.obstacles = []
            self.resolution = resolution_for(self.instance, self.settings.resolution)
            self.run |= describe_run(self.stated, self.settings, self.resolution, self.variant)
            self.run["options"] |= self._options

    @property
    def points(self) -> list[Point]:
        """Every point held, dominated or not."""
        with self._lock:
            return [*self._kept, *(point for front in self._latest.values() for point in front)]

    @property
    def bounded(self) -> bool:
        """Whether any bound is known."""
        return bool(self.known_bounds or self._latest["proof"].lower_bound_curve)

    @property
    def complete(self) -> bool:
        """Whether nothing is left to find or to prove."""
        front = self.front()
        return front.status in SETTLED and all(point.proven for point in front)

    def score(self, plans: Iterable[Plan]) -> list[Point]:
        """A point for each distinct plan that is feasible."""
        if self.by_model:
            return []
        return claims.score(self.instance, plans, self.settings.time_measure, self.variant)

    def mismatch(self, front: Front) -> str | None:
        """Why another front's bounds cannot be taken as true here, or ``None`` if they can."""
        if self.by_model:
            return "this model is edited"
        return mismatch(front, self.stated, self.settings.time_measure, self.variant)

    def add(self, points: Iterable[Point], bounds: BoundCurve | None = None) -> None:
        """Keep feasible points for good, and with them bounds that were proven before."""
        with self._lock:
            self._kept |= dict.fromkeys(points)
            self.known_bounds |= bounds or BoundCurve()
            self.revision += 1
            if claims.contradicts(self.points, self.known_bounds, self.resolution):
                self.known_bounds = BoundCurve()
                self.run["inherited_proofs"] = False
                self.notes = [note for note in self.notes if not note.startswith(INHERITED)]
                self.note("A plan beats the bounds claimed earlier, so they were dropped.")

    def inherit(self, bounds: BoundCurve, source: str) -> None:
        """Take over the bounds of another run, and say so."""
        self.run["inherited_proofs"] = True
        self.note(f"{INHERITED} {source}.")
        self.add((), bounds)

    def update(self, solver: Solver, front: Front) -> None:
        """Take a solver's latest front."""
        with self._lock:
            self._latest[solver] = front
            if "statistics" in front.run:
                self.run["statistics"] = front.run["statistics"]
            self.add(())
        self.on_change()

    def keep(self, solver: Solver) -> None:
        """Keep the points and bounds of a solver's last call, before it is called again."""
        with self._lock:
            ended, self._latest[solver] = self._latest[solver], _NOTHING
            self._ended_proofs += [ended] if solver == "proof" else []
            self.add(ended.points, ended.lower_bound_curve)

    def note(self, *notes: str) -> None:
        """Add what a reader of the result should know."""
        with self._lock:
            self.notes += notes
            self.revision += 1

    def front(self, state: str = "running") -> Front:
        """The front that everything held justifies."""
        with self._lock:
            settings, resolution, proof = self.settings, self.resolution, self._latest["proof"]
            points, curve = self.points, self.known_bounds | proof.lower_bound_curve
            notes, proofs = [*self.notes, *self.obstacles], [*self._ended_proofs, proof]
            curve = _NO_PLAN if self.obstacles else curve
            skipped, run = self.skipped, {**self.run, "state": state}
        if self.by_model:
            return self._front_of_model(notes, run)
        # An exact front covers the other points. Mixing them in could only swap in a near tie,
        # which the proof does not speak of.
        if proof.status == "exact" and not claims.contradicts(points, curve, resolution):
            points = list(proof.points)
        attempted = curve if curve or settings.formulation else None
        front = claims.conclude(
            self.instance.name,
            points,
            attempted,
            settings.objective,
            resolution,
            settings.time_measure,
            self.variant,
        )
        # An unfinished proof's notes say what it left undone, which is untrue once nothing is.
        for each in proofs:
            if each.status in SETTLED or front.status not in SETTLED:
                notes += map(without_folders, each.notes)
        notes += front.notes
        remedies = () if front.points else self.remedies
        return replace(
            front, notes=tuple(dict.fromkeys(notes)), remedies=remedies, skipped=skipped, run=run
        )

    def _front_of_model(self, notes: list[str], run: dict[str, Any]) -> Front:
        front = self._latest["proof"]
        return replace(
            front,
            instance=self.instance.name,
            skipped=self.skipped,
            notes=(*notes, *map(without_folders, front.notes)),
            run=run | {"edited": True},
            variants=tuple(source.signature for source in self.settings.variants),
        )
