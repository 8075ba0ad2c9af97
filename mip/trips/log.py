"""The solver's log, and the statistics of a search."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

LOG = logging.getLogger("dlrp")

HEADER = "   time   node depth   rows columns     pool  gap to target | event"


class Journal:
    """What one visit to a node did, or many. ``counts`` also says which rarer paths were taken."""

    def __init__(self, node: int = 0, seconds_before: float = 0.0) -> None:
        self.node, self.is_verbose = node, LOG.isEnabledFor(logging.INFO)
        self.counts, self.cuts = Counter[str](), Counter[str]()
        self.seconds: dict[str, float] = defaultdict(float)
        self.root_bounds: dict[str, float] = {}  # on the least cost, "before cuts" and after
        self.unsent: list[str] | None = None  # in another process, the lines for the parent to log
        self._origin, self._is_timing = time.time() - seconds_before, False

    def say(self, depth: int, state: str, event: str) -> None:
        line = f"{time.time() - self._origin:6.1f}s {self.node:6} {depth:5} {state:38} | {event}"
        LOG.info(line) if self.unsent is None else self.unsent.append(line)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """A phase within another counts for the outer one."""
        began, inner, self._is_timing = time.perf_counter(), self._is_timing, True
        try:
            yield
        finally:
            self._is_timing = inner
            self.seconds[phase] += 0.0 if inner else time.perf_counter() - began

    def add(self, other: "Journal") -> None:
        self.counts.update(other.counts.copy())
        self.cuts.update(other.cuts.copy())
        for phase, seconds in other.seconds.copy().items():
            self.seconds[phase] += seconds
        for name, bound in other.root_bounds.copy().items():
            self.root_bounds[name] = max(bound, self.root_bounds.get(name, bound))

    def statistics(self, least_cost: float | None) -> dict[str, Any]:
        """As a front's ``run`` records them."""

        def gap(*names: str) -> float | None:
            bounds = [self.root_bounds[name] for name in names if name in self.root_bounds]
            if least_cost is None or not bounds:
                return None
            bound = min(max(bounds), least_cost)
            return float(least_cost - bound) / (max(abs(least_cost), abs(float(bound))) or 1.0)

        events = dict(sorted(self.counts.items()))
        return {
            "nodes": events.pop("nodes", 0),
            "columns": events.pop("columns", 0),
            "cuts": dict(sorted(self.cuts.items())),
            "root_gap": gap("before cuts"),
            "root_gap_after_cuts": gap("before cuts", "after cuts"),
            "seconds": {
                phase: round(seconds, 3) for phase, seconds in sorted(self.seconds.items())
            },
            "events": events,
        }
