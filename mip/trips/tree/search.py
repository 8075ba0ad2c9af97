"""One branch-cut-and-price tree for the whole front, worked by several threads."""

import heapq
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import can_cache
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.priority import urgency
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.remote import Remote
from dlrp.mip.trips.tree.visit import Shared, attempt

MEMORY = 1e9
"""Bytes in waiting nodes beyond which the search goes depth first and lists no more trips."""

TIE_SECONDS = 2.0
"""With one objective, ties get this long, or as long as the optimum took if that is more."""

FRUITLESS = 30
"""Dives find plans, but do not narrow the gap. They end so many nodes after the last new plan."""

MOST_ERRORS = 3
"""A node that meets an error so often is left open."""

REMOTE_SECONDS, REMOTE_NODES, MOST_REMOTES = 3.0, 8, 7
"""A process takes a second and 300 MB to start. So a search gets one only when it has run for so
long, and has so many nodes waiting for each."""

_DIVE, _MAIN, _TIE, _RETRY = range(4)


class _Queued(NamedTuple):
    """A waiting node. The first three fields order the queue."""

    stage: int
    rank: float
    age: int
    urgency: float
    node: Node


class Search:
    """The most urgent node comes next, and from one with a pool the search may dive."""

    def __init__(
        self, region: Region, root: Node, budget: Budget, workers: int, cores: Callable[[], int]
    ) -> None:
        """Of the ``workers``, only as many run as ``cores`` allows at any moment."""
        self.region, self._budget, self._cores = region, budget.part(), cores
        self._stop = np.zeros(1, np.int64)
        self._shared = Shared.of(region, self._stop, self._seconds_left, bool(root.entry))
        self._remotes: list[Remote] = []
        # A transcript is one tree of objects, which only threads can share.
        self._most_remotes = 0 if root.entry or not can_cache() else min(workers - 1, MOST_REMOTES)
        self._changed = threading.Condition()
        self._waiting: list[_Queued] = []
        self._active: dict[Node, int] = {}
        # By the latest return, the nodes at a nadir point's own time answer for all that is below
        # it. A node whose cell holds no such time is shelved, until new plans put one there.
        self._nested = region.problem.time_measure == "latest" and not root.entry
        self._shelved: list[Node] = []
        self._shelved_for = region.nadirs
        self._running = 0
        self.abandoned: list[Node] = []
        self.errors: list[Exception] = []
        self.explored, self.failed = 0, False
        self._found, self._found_at = region.found, 0  # the plans, and the nodes before the last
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
        self._stop[0] = late = self._budget.spent
        turn = Budget(seconds)
        for thread in self._threads:
            thread.join(turn.remaining)
        if late:
            self.cancel()
        return not any(thread.is_alive() for thread in self._threads)

    def was_cut_short(self) -> bool:
        """Whether the clock or the user left nodes open."""
        return bool(self._waiting or self._active)

    def cancel(self) -> None:
        """Make the threads end soon."""
        self._budget.stop()
        self._stop[0] = 1
        for remote in tuple(self._remotes):
            remote.close()

    def unfinished(self) -> list[Node]:
        with self._changed:
            waiting = (entry.node for entry in self._waiting)
            return [*self._active, *self.abandoned, *self._shelved, *waiting]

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
        return region.curve(states, focus, self._nested)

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
        stage = _RETRY + node.effort if node.effort > 1 else _DIVE if dive else _MAIN
        stage = _TIE if self.region.is_tie(nadirs)[slack >= 0].all() else stage
        own = urgency(node, self.region)
        rank = node.depth if self._shared.short_of_memory else own
        heapq.heappush(self._waiting, _Queued(stage, -rank, -next(self._order), own, node))

    def _has_work(self) -> bool:
        if self._shelved_for is not self.region.nadirs:
            self._shelved_for = self.region.nadirs
            for node in [node for node in self._shelved if self.region.has_own_nadir(node.cell)]:
                self._shelved.remove(node)
                self._add(node)
        return bool(self._waiting or self._active)

    def _take(self) -> Node | None:
        with self._changed:
            while not self._budget.spent and self._has_work():
                # A worker that waits in a node goes on first, since its node holds up the gap.
                if not self._waiting or len(self._active) >= self._cores():
                    self._changed.wait(0.02)
                    continue
                is_open = self._waiting[0].node.tighten(self.region)
                stage, *_, node = heapq.heappop(self._waiting)
                if is_open and self._nested and not self.region.has_own_nadir(node.cell):
                    self._shelved.append(node)
                elif is_open:
                    self._active[node] = stage
                    self._running += 1
                    self._shared.next_urgency = self._waiting[0].urgency if self._waiting else 0.0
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
        remote = None
        try:
            while node := self._take():
                remote = remote or self._new_remote()
                children = self._visit(node, remote)
                with self._changed:
                    dives = self._is_worth_a_dive(node)
                    for child in children:
                        self._add(child, dives and child is children[-1] and bool(child.pending))
                    del self._active[node]
                    self._running -= 1
                    self.explored += 1
                    if self.explored % (8 if len(self._waiting) < 256 else 64) == 0:
                        self._shared.short_of_memory = self._bytes_waiting() > MEMORY
                    self._changed.notify_all()
        except Exception as error:
            self.errors.append(error)
            self.failed = True
            self.cancel()
        finally:
            if remote:
                remote.close()

    def _is_worth_a_dive(self, node: Node) -> bool:
        if self._found is not self.region.found:
            self._found, self._found_at = self.region.found, self.explored
        fruitful = self.explored < self._found_at + FRUITLESS
        return not self._found or (fruitful and node.pool is not None)

    def _new_remote(self) -> Remote | None:
        """A process for this thread, if the search is long and its visits are short and many."""
        with self._changed:
            count, elapsed = len(self._remotes), self._budget.elapsed
            long = min(elapsed, self._budget.remaining) >= REMOTE_SECONDS
            ample = self.explored >= elapsed and len(self._waiting) >= REMOTE_NODES * (count + 1)
            if not (long and ample and count < min(self._most_remotes, self._running - 1)):
                return None
            self._remotes.append(remote := Remote(self._shared))
        return remote

    def _visit(self, node: Node, remote: Remote | None) -> list[Node]:
        answer = remote.attempt(node, self._budget) if remote else None
        children, error = answer or attempt(node, self._shared)
        if error:
            if not isinstance(error, Unsolved):
                self.errors.append(error)
            if children[0].effort > (2**20 if isinstance(error, Unsolved) else 2**MOST_ERRORS):
                self.abandoned += children
                self.failed = True
                return []
        return children

    def _bytes_waiting(self) -> int:
        sizes = {}
        for *_, node in self._waiting:
            pool = () if node.pool is None else (node.pool.rows, *node.pool.table)
            prices = (bound.prices.per_leg for bound in node.bounds)
            for array in (*node.start.rows, *node.start.columns, *node.allowed, *pool, *prices):
                sizes[id(array)] = array.nbytes
        return sum(sizes.values())
