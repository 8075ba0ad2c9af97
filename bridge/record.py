"""What a run has found and proven so far, in a form that can be read off at any moment."""

import threading
from collections.abc import Iterable
from dataclasses import replace

from dlrp.bridge.settings import Settings
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point


class Record:
    """The points of the finished stages, plus the latest word of the stage under way.

    Only the latest word counts, so a solver can withdraw a bound, and the result does not depend
    on the moments at which a heuristic happened to publish. Any thread may call any method.
    """

    def __init__(self, name: str, settings: Settings) -> None:
        self._name = name
        self._settings = settings
        self._lock = threading.RLock()
        self._settled: list[Point] = []
        self._latest = Front(name, "unknown")
        self._notes: list[str] = []
        self.known_bounds = BoundCurve()
        self.revision = 0

    @property
    def points(self) -> list[Point]:
        """Every point held, dominated or not."""
        with self._lock:
            return [*self._settled, *self._latest.points]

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
            self._settled += self._latest.points
            self.known_bounds |= self._latest.lower_bound_curve
            self._notes += self._latest.notes
            self.update(Front(self._name, "unknown"))

    def note(self, *notes: str) -> None:
        """Add what a reader of the result should know."""
        with self._lock:
            self._notes += notes
            self.revision += 1

    def front(self) -> Front:
        """The front that everything held justifies."""
        objective, resolution = self._settings.objective, self._settings.resolution
        with self._lock:
            latest, points, notes = self._latest, self.points, tuple(self._notes)
            curve = self.known_bounds | latest.lower_bound_curve
        # An exact front covers the other points. Mixing them in could only swap in a near tie,
        # which the proof does not speak of.
        if latest.status == "exact" and not claims.contradicts(points, curve, resolution):
            points = list(latest.points)
        attempted = curve if curve or self._settings.formulation else None
        front = claims.conclude(self._name, points, attempted, objective, resolution)
        return replace(front, notes=tuple(dict.fromkeys((*notes, *latest.notes, *front.notes))))

    def _changed(self) -> None:
        self.revision += 1
        if claims.contradicts(self.points, self.known_bounds, self._settings.resolution):
            self.known_bounds = BoundCurve()
            self._notes.append("A plan beats the bounds claimed earlier, so they were dropped.")
