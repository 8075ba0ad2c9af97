"""One branch-cut-and-price tree for the whole front, worked by several threads."""

import heapq
import itertools
import threading
from collections.abc import Sequence

import numpy as np

from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips.exploration import Exploration, Shared, halves, open_targets
from dlrp.mip.trips.labelling import Labeller
from dlrp.mip.trips.master import Unsolved
from dlrp.mip.trips.node import Node
from dlrp.mip.trips.region import Region

MEMORY = 1.5e9
"""Bytes in waiting nodes beyond which the search goes depth first and lists no more trips."""

DIVIDE_SITES = 40
"""Beyond this the root takes long, so it is halved in time to keep two threads busy."""

TIE_SECONDS = 5.0
"""With one objective, ties get this long, or as long as the optimum took if that is more."""


class Search:
    """Best bound first: the next node is the one that leaves its targets most open."""

    def __init__(self, region: Region, root: Node, budget: Budget, threads: int) -> None:
        self.region, self._budget = region, budget.part()
        self._stop = np.zeros(1, np.int64)
        self._shared = Shared(region, Labeller(region.problem, self._stop))
        self._changed = threading.Condition()
        self._waiting: list[tuple[tuple[bool, float], int, Node]] = []
        self._active: set[Node] = set()
        self.abandoned: list[Node] = []
        self.errors: list[Exception] = []
        self.explored = 0
        self.cut_short = False  # by the clock or the user
        self._order = itertools.count()
        self._ties_from: float | None = None
        targets, _ = open_targets(region, root)
        divide = threads > 1 and len(targets) > 3 and region.problem.data.site_count > DIVIDE_SITES
        for node in halves(root, targets) if divide else [root]:
            self._add(node)
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def wait(self, seconds: float) -> bool:
        """Let the threads work for a while. True once they have all ended."""
        if self._tie_is_overdue():
            self._budget.stop()
        self._stop[0] = self.cut_short = self._budget.spent
        for thread in self._threads:
            if thread.is_alive():
                thread.join(seconds)
                return False
        return True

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
        nodes = [node for node in self.unfinished() if len(open_targets(self.region, node)[0])]
        return self.region.curve([(node.window, node.lines) for node in nodes], focus)

    def _tie_is_overdue(self) -> bool:
        if self.region.objective == "both":
            return False
        with self._changed:
            nodes = [*self._active, *(node for _, _, node in self._waiting[:1])]
        if not all(self.region.settles_tie(open_targets(self.region, node)[0]) for node in nodes):
            self._ties_from = None
            return False
        if self._ties_from is None:
            self._ties_from = self._budget.elapsed
        return self._budget.elapsed > self._ties_from + max(self._ties_from, TIE_SECONDS)

    def _add(self, node: Node) -> None:
        targets, slacks = open_targets(self.region, node)
        if len(targets):
            doubt = float(np.sqrt((slacks**2).sum()))
            urgency = node.depth if self._shared.short_of_memory else doubt
            rank = (self.region.settles_tie(targets), -urgency)
            heapq.heappush(self._waiting, (rank, -next(self._order), node))

    def _take(self) -> Node | None:
        with self._changed:
            while not self._budget.spent and (self._waiting or self._active):
                if not self._waiting:
                    self._changed.wait(0.05)
                    continue
                node = heapq.heappop(self._waiting)[2]
                if len(open_targets(self.region, node)[0]):
                    self._active.add(node)
                    return node
        return None

    def _work(self) -> None:
        while node := self._take():
            children: list[Node] | None = None
            try:
                children = Exploration(node, self._shared, self._budget).run()
            except Unsolved:
                pass
            except Exception as error:  # The node stays open, so nothing false is claimed.
                self.errors.append(error)
            with self._changed:
                self._active.remove(node)
                self.explored += 1
                if children is None:
                    self.abandoned.append(node)
                if self.explored % 16 == 0:
                    self._shared.short_of_memory = self._bytes_waiting() > MEMORY
                for child in children or []:
                    self._add(child)
                self._changed.notify_all()

    def _bytes_waiting(self) -> int:
        sizes = {}
        for _, _, node in self._waiting:
            pools = [node.known] if node.pool is None else [node.known, node.pool]
            for array in (*node.columns.pieces, *(a for p in pools for a in (p.rows, *p.table))):
                sizes[id(array)] = array.nbytes
        return sum(sizes.values())
