"""What a run has found and proven so far, in a form that can be read off at any moment."""

import math
import threading
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from dlrp.bridge.provenance import describe_run
from dlrp.bridge.settings import Settings
from dlrp.instances import unreachable, without_sites
from dlrp.instances.instance import Instance
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point


class Record:
    """The points of the finished stages, plus the latest word of the stage under way.

    Only the latest word counts, so a solver can withdraw a bound, and the result does not depend
    on the moments at which a heuristic happened to publish. Any thread may call any method.

    ``instance`` lacks those sites of ``may_skip`` that no plan can serve. Any other such site is
    ``blocking``, and makes it infeasible.
    """

    def __init__(
        self, instance: Instance, settings: Settings, may_skip: Collection[str], **options: Any
    ) -> None:
        reasons = unreachable(instance)
        some_left = len(reasons) < len(instance.sites)
        self.skipped = tuple(site for site in reasons if site in may_skip and some_left)
        self.blocking = tuple(site for site in reasons if site not in self.skipped)
        self.instance = without_sites(instance, self.skipped) if self.skipped else instance
        self.settings = settings
        self.run = {**describe_run(self.instance, settings, **options), "seconds": 0.0}
        self.known_bounds = BoundCurve([(math.inf, math.inf)] if self.blocking else ())
        self.revision = 0
        self.failed = False
        self._lock = threading.RLock()
        self._settled: list[Point] = []
        self._latest = Front("", "unknown")
        self._notes = [f"{site} is left out: {reasons[site]}" for site in self.skipped]
        self._notes += [f"No plan can serve {site}: {reasons[site]}" for site in self.blocking]

    @property
    def points(self) -> list[Point]:
        """Every point held, dominated or not."""
        with self._lock:
            return [*self._settled, *self._latest.points]

    @property
    def complete(self) -> bool:
        """Whether nothing is left to find or to prove."""
        front = self.front()
        return front.status in ("exact", "infeasible") and all(point.proven for point in front)

    def add(self, points: Iterable[Point], bounds: BoundCurve | None = None) -> None:
        """Keep feasible points for good, and with them bounds proven before this run."""
        with self._lock:
            self._settled += points
            self.known_bounds |= bounds or BoundCurve()
            self._changed()

    def update(self, front: Front) -> None:
        """Take the latest front of the stage under way."""
        with self._lock:
            self._latest = front
            self._changed()

    def next_stage(self) -> None:
        """Keep the points, bounds and notes of the stage that has ended."""
        with self._lock:
            ended, self._latest = self._latest, Front("", "unknown")
            self._notes += ended.notes
            self.add(ended.points, ended.lower_bound_curve)

    def note(self, *notes: str) -> None:
        """Add what a reader of the result should know."""
        with self._lock:
            self._notes += notes
            self.revision += 1

    def front(self, state: str = "running") -> Front:
        """The front that everything held justifies."""
        objective, resolution = self.settings.objective, self.settings.resolution
        with self._lock:
            latest, points, notes = self._latest, self.points, tuple(self._notes)
            curve = self.known_bounds | latest.lower_bound_curve
        # An exact front covers the other points. Mixing them in could only swap in a near tie,
        # which the proof does not speak of.
        if latest.status == "exact" and not claims.contradicts(points, curve, resolution):
            points = list(latest.points)
        attempted = curve if curve or self.settings.formulation else None
        front = claims.conclude(self.instance.name, points, attempted, objective, resolution)
        notes = tuple(dict.fromkeys((*notes, *latest.notes, *front.notes)))
        return replace(front, notes=notes, skipped=self.skipped, run={**self.run, "state": state})

    def _changed(self) -> None:
        self.revision += 1
        if claims.contradicts(self.points, self.known_bounds, self.settings.resolution):
            self.known_bounds = BoundCurve()
            self._notes.append("A plan beats the bounds claimed earlier, so they were dropped.")
