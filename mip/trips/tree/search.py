"""One branch-cut-and-price tree for the whole front, worked by several threads."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips.master.program import Unsolved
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

_MAIN, _TIE, _RETRY = range(3)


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
        self._waiting: list[tuple[tuple[int, float], int, Node]] = []
        self._active: dict[Node, int] = {}
        self._running = 0
        self.abandoned: list[Node] = []
        self.errors: list[Exception] = []
        self.explored = 0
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
            return [*self._active, *self.abandoned, *(node for _, _, node in self._waiting)]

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
        with self._changed:
            ranks = [*self._active.values(), *(rank[0] for rank, _, _ in self._waiting)]
        if self.region.objective == "both" or any(rank != _TIE for rank in ranks):
            self._ties_from = None
            return False
        if self._ties_from is None:
            self._ties_from = self._budget.elapsed
        return self._budget.elapsed > self._ties_from + max(self._ties_from, TIE_SECONDS)

    def _rank(self, node: Node) -> tuple[int, float] | None:
        """None for a node that is closed."""
        nadirs, slack = node.open_points(self.region)
        slack = slack.max(axis=1, initial=-1.0)
        if not (slack >= 0).any():
            return None
        main = slack[(slack >= 0) & ~self.region.is_tie(nadirs)]
        if nadirs[0, 0] > self.region.unpriced and node.cell.cheapest >= 0:
            main = main / 20  # it shows in no gap
        urgency = node.depth if self._shared.short_of_memory else math.hypot(*main.tolist())
        return (
            _TIE if not len(main) else _MAIN if node.effort == 1 else _RETRY + node.effort
        ), -urgency

    def _add(self, node: Node) -> None:
        if rank := self._rank(node):
            heapq.heappush(self._waiting, (rank, -next(self._order), node))

    def _take(self) -> Node | None:
        with self._changed:
            while not self._budget.spent and (self._waiting or self._active):
                if not self._waiting or self._running >= self._cores():
                    self._changed.wait(0.02)
                    continue
                rank, _, node = heapq.heappop(self._waiting)
                if node.tighten(self.region):
                    self._active[node] = rank[0]
                    self._running += 1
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
        while node := self._take():
            children = self._visit(node)
            dives = node.pool is not None or not self.region.points
            with self._changed:
                del self._active[node]
                self._running -= 1
                self.explored += 1
                if self.explored % 64 == 0:
                    self._shared.short_of_memory = self._bytes_waiting() > MEMORY
                for child in children:
                    rank = self._rank(child)
                    if (
                        rank
                        and dives
                        and child is children[-1]
                        and child.pending
                        and rank[0] == _MAIN
                    ):
                        rank = _MAIN, -math.inf
                    if rank:
                        heapq.heappush(self._waiting, (rank, -next(self._order), child))
                self._changed.notify_all()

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
                return []
            return [node]

    def _bytes_waiting(self) -> int:
        sizes = {}
        for _, _, node in self._waiting:
            pool = () if node.pool is None else (node.pool.rows, *node.pool.table)
            for array in (*node.start.rows, *node.start.columns, *node.allowed, *pool):
                sizes[id(array)] = array.nbytes
        return sum(sizes.values())
