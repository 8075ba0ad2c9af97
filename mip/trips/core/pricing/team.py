"""Searches of all a node's bases, which the calling thread shares with any idle cores."""

import math
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import Columns, flyable, measured, stack
from dlrp.mip.trips.core.pricing.labeller import Advisor, Labeller
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices
from dlrp.mip.trips.core.pricing.screen import screened
from dlrp.mip.trips.core.pricing.workspace import Limits
from dlrp.mip.trips.core.problem import Problem


class Priced(NamedTuple):
    """The trips found, best first. ``least`` is there only if no trip was left out."""

    trips: Columns
    values: Floats
    least: Floats | None = None  # by site: each trip is charged to one of its own


class Team(threading.local):
    """Each thread sees its own labeller, and the ``steps`` of its own last search."""

    def __init__(self, problem: Problem, stop: Ints, helpers: ThreadPoolExecutor) -> None:
        self.problem, self._helpers, self._own = problem, helpers, Labeller(problem, stop)
        self.steps = 0

    def search(
        self, prices: Prices, allowed: Allowed, advisor: Advisor, limits: Limits, beam: int = 0
    ) -> Priced:
        """With a ``beam``, only so many labels go on from each site."""
        if not beam:
            allowed = screened(self.problem, prices.tariff, allowed, np.zeros(len(allowed.serves)))
        found, complete = dict[int, tuple[Columns, Floats]](), set[int]()

        def search_base(base: int) -> bool:
            trips, best, is_complete = self._own.best_trips(base, prices.tariff, allowed, advisor)
            found[base] = trips, best
            complete.update([base] * is_complete)
            return is_complete

        self._share(search_base, allowed.bases, limits, beam)
        trips = measured(self.problem, stack([each[0] for each in found.values()]))
        best = np.array([np.zeros(self.problem.place_count), *(each[1] for each in found.values())])
        order = (values := best[best < 0]).argsort()
        order = order[np.isfinite(trips.facts["cost"][order])]
        is_exact = not beam and len(complete) == len(allowed.bases)
        return Priced(trips.take(order), values[order], best.min(axis=0) if is_exact else None)

    def trips_below(
        self, prices: Prices, allowed: Allowed, margins: Floats, advisor: Advisor, limits: Limits
    ) -> Columns:
        """Those of each base below its margin. It may raise ``Overflow``."""
        allowed, tables = screened(self.problem, prices.tariff, allowed, margins), list[Columns]()

        def search_base(base: int) -> bool:
            room = limits.trips - sum(table.size for table in tables)
            given = base, prices.tariff, allowed, advisor, margins[base], room
            tables.append(self._own.trips_below(*given))
            return True

        self._share(search_base, allowed.bases, limits._replace(ample_steps=math.inf), 0)
        return flyable(self.problem, stack(tables))

    def _share(self, job: Callable[[int], bool], bases: Ints, limits: Limits, beam: int) -> None:
        """Do a job for each base, until one fails. Each thread has the limits to itself."""
        left, steps = iter(bases.tolist()), list[int]()

        def work() -> None:
            self._own.begin(limits, beam)
            try:
                all(map(job, left))
            finally:
                deque(left, 0)
                steps.append(self._own.steps)

        helping = [self._helpers.submit(work) for _ in range(min(limits.helpers, len(bases) - 1))]
        try:
            work()
        finally:
            wait(helping)
            self.steps = sum(steps)
        for helper in helping:
            helper.result()
