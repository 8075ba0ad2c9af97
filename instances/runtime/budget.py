"""A run's time limit, its stop signal and its line to whoever is watching."""

import copy
import math
import threading
import time
from collections.abc import Callable

from dlrp.instances.results.front import Front


class _WorkClock:
    """A clock that stands still while numba compiles, so that a first run gets its whole limit."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._paused_at = 0.0
        self._lost = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._depth else time.monotonic()) - self._lost

    def pause(self) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.monotonic()
            self._depth += 1

    def resume(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._lost += time.monotonic() - self._paused_at

    @property
    def compiling(self) -> bool:
        return self._depth > 0


CLOCK = _WorkClock()


class Budget:
    """What every solver polls. Any thread may call any method.

    A solver calls ``say`` with a short line on what it is doing, and ``publish`` with a valid
    front whenever it has a better one, so that a run can be cut off without losing its work.
    """

    def __init__(
        self,
        seconds: float | None = None,
        *,
        on_message: Callable[[str], None] | None = None,
        on_front: Callable[[Front], None] | None = None,
    ) -> None:
        self.on_message = on_message
        self.on_front = on_front
        self._started = CLOCK.now()
        self._deadline = self._started + (math.inf if seconds is None else seconds)
        self._stops: tuple[threading.Event, ...] = (threading.Event(),)

    def part(self, seconds: float | None = None) -> "Budget":
        """A budget from now, with the same listeners, that ends when this one does or sooner."""
        part = copy.copy(self)
        part._started = CLOCK.now()
        if seconds is not None:
            part._deadline = min(self._deadline, part._started + seconds)
        part._stops = (*self._stops, threading.Event())
        return part

    def stop(self) -> None:
        """End this budget and its parts now."""
        self._stops[-1].set()

    @property
    def elapsed(self) -> float:
        """Seconds since the start, compilation aside."""
        return CLOCK.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left: infinity without a limit, and 0 once stopped."""
        if any(stop.is_set() for stop in self._stops):
            return 0.0
        return max(self._deadline - CLOCK.now(), 0.0)

    @property
    def spent(self) -> bool:
        """Whether it is time to return."""
        return self.remaining <= 0

    def say(self, message: str) -> None:
        """Report progress."""
        if self.on_message:
            self.on_message(message)

    def publish(self, front: Front) -> None:
        """Hand over the best result so far."""
        if self.on_front:
            self.on_front(front)
