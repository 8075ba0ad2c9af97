"""One branch-cut-and-price tree for the whole front, worked by several threads."""

import heapq
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips.master.program import STEEPNESS, Unsolved
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.plans import Scheduler
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.visit import Shared, Visit

MEMORY = 1.2e9
"""Bytes in waiting nodes beyond which the search goes depth first and lists no more trips."""

TIE_SECONDS = 2.0
"""With one objective, ties get this long, or as long as the optimum took if that is more."""

MOST_ERRORS = 3
"""A node that meets an error so often is left open."""

_DIVE, _MAIN, _TIE, _RETRY = range(4)


class _Queued(NamedTuple):
    """A waiting node. The first three fields order the queue."""

    stage: int
    rank: float
    age: int
    widest: float
    node: Node


class Search:
    """The most open node comes next, and from one with a pool the search dives."""

    def __init__(
        self, region: Region, root: Node, budget: Budget, workers: int, cores: Callable[[], int]
    ) -> None:
        """Of the ``workers``, only as many run as ``cores`` allows at any moment."""
        self.region, self._budget, self._cores = region, budget.part(), cores
        self._stop = np.zeros(1, np.int64)
        self._shared = Shared(
            region,
            Pricer(region.problem, self._stop, keeps_ties=bool(root.entry)),
            Scheduler(region),
            self._seconds_left,
        )
        self._changed = threading.Condition()
        self._waiting: list[_Queued] = []
        self._active: dict[Node, int] = {}
        self._running = 0
        self.abandoned: list[Node] = []
        self.errors: list[Exception] = []
        self.explored, self.failed = 0, False
        self._order = itertools.count()
        self._ties_from: float | None = None
        self._add(root)
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def wait(self, seconds: float) -> bool:
        """Let the threads work for a while. True once they have all ended."""
        if self._tie_is_overdue():
            self._budget.stop()
        self._stop[0] = self._budget.spent
        for thread in self._threads:
            if thread.is_alive():
                thread.join(seconds)
                return not any(thread.is_alive() for thread in self._threads)
        return True

    def was_cut_short(self) -> bool:
        """Whether the clock or the user left nodes open."""
        return bool(self._waiting or self._active)

    def cancel(self) -> None:
        """Make the threads end soon."""
        self._budget.stop()
        self._stop[0] = 1

    def unfinished(self) -> list[Node]:
        with self._changed:
            return [*self._active, *self.abandoned, *(entry.node for entry in self._waiting)]

    def curve(self, focus: Sequence[float]) -> BoundCurve:
        """What is proven at this moment."""
        # Nodes first: a node closed by a new plan is then seen together with that plan.
        states = [(node.cell, node.lines) for node in self.unfinished()]
        region = self.region
        states = [
            (c, lines)
            for c, lines in states
            if (region.slack(lines, region.within(c), c.fleets).min(axis=0) >= 0).any()
        ]
        return region.curve(states, focus)

    def _tie_is_overdue(self) -> bool:
        if self.region.objective == "both":
            return False
        with self._changed:
            stages = {*self._active.values(), *(entry.stage for entry in self._waiting)}
        if stages != {_TIE}:
            self._ties_from = None
            return False
        if self._ties_from is None:
            self._ties_from = self._budget.elapsed
        return self._budget.elapsed > self._ties_from + max(self._ties_from, TIE_SECONDS)

    def _add(self, node: Node, dive: bool = False) -> None:
        """Queue a node, unless it is closed."""
        nadirs, slack = node.open_points(self.region)
        slack = slack.max(axis=1, initial=-1.0)
        if not (slack >= 0).any():
            return
        widest = float(slack[~self.region.is_tie(nadirs)].max(initial=-1.0))
        stage = (
            _TIE
            if widest < 0
            else _RETRY + node.effort
            if node.effort > 1
            else _DIVE
            if dive
            else _MAIN
        )
        urgency, region = widest, self.region
        if nadirs[0, 0] > region.unpriced and node.cell.cheapest >= 0:
            urgency = widest = widest / 20  # it shows in no gap
        elif region.objective == "both" and region.points:
            # A steep line leaves little slack and yet a wide gap, which spoils all slower points.
            gap = float(region.cost_gaps(node.lines, nadirs, node.cell.fleets).min(axis=0).max())
            by_latest = region.problem.time_measure == "latest"
            urgency = max(widest, gap if by_latest else gap / (2 * STEEPNESS))
        urgency = node.depth if self._shared.short_of_memory else urgency
        heapq.heappush(self._waiting, _Queued(stage, -urgency, -next(self._order), widest, node))

    def _take(self) -> Node | None:
        with self._changed:
            while not self._budget.spent and (self._waiting or self._active):
                if not self._waiting or self._running >= self._cores():
                    self._changed.wait(0.02)
                    continue
                is_open = self._waiting[0].node.tighten(self.region)
                stage, *_, node = heapq.heappop(self._waiting)
                if is_open:
                    self._active[node] = stage
                    self._running += 1
                    self._shared.widest_waiting = self._waiting[0].widest if self._waiting else 0.0
                    return node
        return None

    def _seconds_left(self) -> float:
        """Workers call this between steps, and wait here while their core is wanted elsewhere."""
        if self._running > self._cores():
            with self._changed:
                self._running -= 1
                while self._running >= self._cores() and not self._budget.spent:
                    self._changed.wait(0.02)
                self._running += 1
        if self._budget.spent:
            raise Unsolved
        return self._budget.remaining

    def _work(self) -> None:
        """A node leaves the books only once its successors are in them, whatever goes wrong."""
        try:
            while node := self._take():
                children = self._visit(node)
                dives = node.pool is not None or not self.region.points
                with self._changed:
                    for child in children:
                        self._add(child, dives and child is children[-1] and bool(child.pending))
                    del self._active[node]
                    self._running -= 1
                    self.explored += 1
                    if self.explored % 64 == 0:
                        self._shared.short_of_memory = self._bytes_waiting() > MEMORY
                    self._changed.notify_all()
        except Exception as error:
            self.errors.append(error)
            self.failed = True
            self.cancel()

    def _visit(self, node: Node) -> list[Node]:
        """A node that fails stays open, so nothing false is claimed, and is tried again harder."""
        before = dict(vars(node))
        try:
            return Visit(node, self._shared).run()
        except Exception as error:
            vars(node).update(before, lines=node.lines, cell=node.cell, effort=2 * node.effort)
            node.start = node.start._replace(basis=None)
            if not isinstance(error, Unsolved):
                self.errors.append(error)
            if node.effort > (2**20 if isinstance(error, Unsolved) else 2**MOST_ERRORS):
                self.abandoned.append(node)
                self.failed = True
                return []
            return [node]

    def _bytes_waiting(self) -> int:
        sizes = {}
        for *_, node in self._waiting:
            pool = () if node.pool is None else (node.pool.rows, *node.pool.table)
            prices = (bound.prices.per_leg for bound in node.bounds)
            for array in (*node.start.rows, *node.start.columns, *node.allowed, *pool, *prices):
                sizes[id(array)] = array.nbytes
        return sum(sizes.values())
