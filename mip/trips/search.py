"""The queue of open nodes, and the threads that work on it."""

import heapq
import itertools
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.network import Floats
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import can_cache
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.log import LOG, Journal
from dlrp.mip.trips.master.linear import OutOfTime, Unsolved
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.root import first_task
from dlrp.mip.trips.policy.visiting import Report, visit
from dlrp.mip.trips.remote import Remote
from dlrp.mip.trips.transcript import Transcript

_DIVE, _MAIN, _TIE, _RETRY = range(4)


class _Queued(NamedTuple):
    """A waiting task. The first three fields order the queue."""

    stage: int
    rank: float
    age: int
    urgency: float
    task: Task


class Search:
    """The most urgent node comes next, but until it has a plan the search dives.

    ``notes`` names each error in a node. One outside them, or in a user's variant, ends the search
    and is kept as ``failure``.
    """

    def __init__(
        self,
        tree: Tree,
        parameters: Parameters,
        budget: Budget,
        cores: Callable[[], int],
        transcript: Transcript | None,
    ) -> None:
        """Only as many workers run as ``cores`` allows at any moment."""
        self.tree, self._region, self._parameters = tree, tree.region, parameters
        self._budget, self._cores, self._stop = budget.part(), cores, np.zeros(1, np.int64)
        self.context = Context(tree.region, parameters, self._stop, self._seconds_left)
        self.context.pricer.idle_cores = lambda: cores() - self._running
        self.notes: dict[str, None] = {}
        self.failure: Exception | None = None
        self.is_stuck, self._has_transcript = False, transcript is not None
        self.visits = self._running = 0
        self._journal, self._changed = Journal(), threading.Condition()
        self._waiting: list[_Queued] = []
        self._active: dict[Task, int] = {}  # with their stages
        self._ranked_for = tree.region.nadirs
        self._order, self._numbers = itertools.count(), itertools.count(1)
        self._ties_from: float | None = None
        self._threads: list[threading.Thread] = []
        self._remotes: list[Remote] = []
        # A transcript is one tree of objects, which only threads can share.
        self._most_remotes = 0 if transcript or not can_cache() else parameters.most_remotes
        root = first_task(self.context, tree.root)
        root.entry = transcript.root(tree.root.cell, tree.region) if transcript else None
        self._add(root)

    def start(self, workers: int) -> None:
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def wait(self, seconds: float) -> bool:
        """Let the threads work for a while. True once they have all ended."""
        if self._tie_is_overdue() or self._notice_if_stuck():
            self._budget.stop()
        self._stop[0] = late = self._budget.spent
        turn = Budget(seconds)
        for thread in self._threads:
            thread.join(turn.remaining)
        if late:
            self.cancel()
        return not any(thread.is_alive() for thread in self._threads)

    def cancel(self) -> None:
        """Make the threads end soon."""
        self._budget.stop()
        self._stop[0] = 1
        for remote in tuple(self._remotes):
            remote.close()

    def journal(self) -> Journal:
        """The sum of those of all visits so far."""
        with self._changed:
            total = Journal()
            for each in (self._journal, *(task.journal for task in self._active)):
                total.add(each)
        return total

    def _notice_if_stuck(self) -> bool:
        """Whether most time goes into whole solutions that are neither scheduled nor cut off."""
        tuned, journal, problem = self._parameters, self._journal, self._region.problem
        is_slow = journal.seconds["separation"] > max(tuned.stuck_seconds, self._budget.elapsed / 2)
        may_change = not (problem.fixes_departures or self._has_transcript or self._ties_from)
        if is_slow and may_change and self._region.objective == "cost":
            self.is_stuck |= journal.counts["branches on whole values"] >= tuned.stuck_branches
        return self.is_stuck

    def _tie_is_overdue(self) -> bool:
        """With one objective, ties get as long as the optimum took."""
        with self._changed:
            queued = (entry.stage for entry in self._waiting[:1])
            only_ties = {*self._active.values(), *queued} == {_TIE}
        self._ties_from = (self._ties_from or self._budget.elapsed) if only_ties else None
        since = self._ties_from
        least = self._parameters.tie_seconds
        return since is not None and self._budget.elapsed > since + max(since, least)

    def _add(self, task: Task, dive: bool = False) -> None:
        nadirs, gaps = self.context.gaps.open_points(task.node)
        stage = _RETRY + task.effort if task.effort > 1 else _DIVE if dive else _MAIN
        is_open = (gaps >= 0).any(axis=1)
        stage = _TIE if is_open.any() and self.context.gaps.is_tie(nadirs)[is_open].all() else stage
        own = self._urgency(task, nadirs, gaps)
        rank = task.depth if self.context.is_short_of_memory else own
        if is_open.any() or self.tree.settle(task.node):
            heapq.heappush(self._waiting, _Queued(stage, -rank, -next(self._order), own, task))

    def _urgency(self, task: Task, nadirs: Floats, gaps: Floats) -> float:
        """For a whole front, about what a visit does for the sum of the points' gaps."""
        measure, tuned = self.context.gaps, self._parameters
        widest = float(gaps[~measure.is_tie(nadirs)].max(initial=0.0))
        if self._region.objective != "both" or not (self._region.points and len(nadirs)):
            return widest
        if self.context.is_beyond_front(task.node) and measure.takes_any_cost(nadirs[0, 0]):
            return min(tuned.beyond_weight * widest, tuned.most_beyond_urgency)
        held_up = float(np.maximum(measure.at_points(task.node), 0).sum()) / measure.cost_unit
        return (widest + held_up) * tuned.depth_decay**task.depth

    def _has_work(self) -> bool:
        if self._ranked_for is not self._region.nadirs:
            self._ranked_for = self._region.nadirs
            # New plans can bring the front into a node that was queued as lying beyond it.
            for entry in [each for each in self._waiting if each.task.node.cell.cheapest > -np.inf]:
                if entry.urgency <= self._parameters.most_beyond_urgency and entry.stage == _MAIN:
                    self._waiting.remove(entry)
                    heapq.heapify(self._waiting)
                    self._add(entry.task)
        return bool(self._waiting or self._active)

    def _take(self) -> Task | None:
        with self._changed:
            while not self._budget.spent and self._has_work():
                # A worker that waits in a node goes on first, since its node holds up the gap.
                if not self._waiting or len(self._active) >= self._cores():
                    self._changed.wait(0.02)
                    continue
                stage, *_, task = heapq.heappop(self._waiting)
                if not self.tree.settle(task.node):
                    continue
                task.journal = Journal(next(self._numbers), self._budget.elapsed)
                self._active[task], self._running = stage, self._running + 1
                return task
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
            raise OutOfTime
        return self._budget.remaining

    def _work(self) -> None:
        remote = None
        try:
            while task := self._take():
                remote = remote or self._new_remote()
                self._finish(task, self._visit(task, remote))
        except Exception as error:
            self.failure = error
            self.cancel()
        finally:
            if remote:
                remote.close()

    def _finish(self, task: Task, report: Report) -> None:
        tuned, goes_on = self._parameters, not report.error or self._may_retry(task, report.error)
        goes_on &= not report.is_last
        with self._changed:
            children = self.tree.settle(task.node, report.split) if goes_on else []
            for node in children:
                dives = not self._region.found and node is children[-1] and bool(node.pending)
                self._add(task.child(node, tuned.enumeration_growth), dives)
            task.journal.counts["nodes"] += 1
            self._journal.add(task.journal)
            del self._active[task]
            self._running, self.visits = self._running - 1, self.visits + 1
            if self.visits % (8 + len(self._waiting) // 8) == 0:
                self.context.is_short_of_memory = self._bytes_waiting() > tuned.most_bytes
            self._changed.notify_all()

    def _may_retry(self, task: Task, error: Exception) -> bool:
        """A node that fails stays open, so nothing false is claimed."""
        where, tuned = f"Node {task.journal.node}", self._parameters
        if isinstance(error, InputError):
            raise error
        if isinstance(error, Unsolved):
            task.journal.counts["nodes tried again"] += 1
            LOG.info("%s is to be tried again, with more effort: %s", where, error)
        elif not isinstance(error, OutOfTime):
            task.errors += 1
            self.note("A node of the search met an error", error)
        if gives_up := task.errors >= tuned.most_errors or task.effort > tuned.most_effort:
            self.notes[f"Part of the search failed and stays unproven: {_in_words(error)}"] = None
        return not gives_up

    def _visit(self, task: Task, remote: Remote | None) -> Report:
        """The thread takes over from a process that is lost, and no other is started."""
        if remote and not remote.is_closed:
            try:
                return remote.visit(self.tree, task, self._budget.remaining)
            except ChildProcessError as error:
                remote.close()
                self._most_remotes = 0
                if not self._budget.spent:
                    self.note("A helper process was lost, and its nodes were solved here", error)
        return visit(self.context, task)

    def note(self, what: str, error: Exception) -> None:
        self.notes[f"{what}: {_in_words(error)}"] = None
        LOG.error(what, exc_info=error)

    def _new_remote(self) -> Remote | None:
        """A process for this thread, if the search is long and its visits are short and many."""
        with self._changed:
            count, elapsed, tuned = len(self._remotes), self._budget.elapsed, self._parameters
            long = min(elapsed, self._budget.remaining) >= tuned.remote_seconds
            needed = tuned.remote_nodes * (count + 1)
            ample = self.visits >= elapsed and len(self._waiting) >= needed
            if not (long and ample and count < min(self._most_remotes, self._running - 1)):
                return None
            self._remotes.append(remote := Remote(self.context))
            self._journal.counts["helper processes"] += 1
        return remote

    def _bytes_waiting(self) -> int:
        sizes = {}
        for *_, task in self._waiting:
            node = task.node
            pool = () if node.pool is None else (node.pool.rows, *node.pool.table)
            legs = (bound.prices.tariff.per_leg for bound in node.bounds)
            for array in (node.rows.terms, *task.start.columns, *node.allowed, *pool, *legs):
                sizes[id(array)] = array.nbytes
        return sum(sizes.values())


def _in_words(error: Exception) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
