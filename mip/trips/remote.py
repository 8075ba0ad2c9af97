"""Visits in another process.

Near half of a short visit is Python, which threads can run only in turn. A process has its own
copy of the region, and learns its own neighbourhoods and pseudocosts. Each message carries a task,
and whatever plans are new to the other side.
"""

import threading
import time
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.link import Link
from dlrp.instances.runtime.processes import Process
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.log import LOG
from dlrp.mip.trips.master.linear import OutOfTime
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.visiting import Report, visit


class _End(Link):
    """Nodes share large parts that never change. Sending those once also keeps them shared."""

    def __init__(self, context: Context) -> None:
        super().__init__((Columns, Prices, Allowed), context.parameters.linked_parts)
        self.context, self.met = context, set[tuple[float, float]]()  # a plan is slow to hash

    def news(self) -> tuple[list[Point], BoundCurve]:
        found, edge = self.context.region.state
        self.meet(fresh := [point for point in found if (point.cost, point.second) not in self.met])
        return fresh, edge

    def meet(self, points: list[Point]) -> None:
        self.met.update((point.cost, point.second) for point in points)


class Remote(_End):
    """A process that visits nodes for one thread of a search."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._process: Process | None = None
        self.is_closed = False

    def visit(self, tree: Tree, task: Task, seconds: float) -> Report:
        """Raises ``ChildProcessError`` if the process is lost, and the task is then untouched."""
        context, region = self.context, tree.region
        if not self._process:
            self._process = Process([__name__], {"OPENBLAS_NUM_THREADS": "1"})
            if self.is_closed:  # by another thread, while there was nothing to end
                self.close()
            aims = region.objective, region.resolution, region.known
            given = context.parameters, region.problem, *aims
            list(self._process.stream(_begin, cloudpickle.dumps(given)))
        request = task, self.news(), seconds, context.is_short_of_memory
        [answer] = self._process.stream(_visit, self.write(request))
        copy, news, report = self.read(answer)
        self.meet(news[0])
        tree.adopt(task.node, copy.node, news)
        for line in copy.journal.unsent:
            LOG.info(line)
        task.journal.add(copy.journal)
        vars(task).update(vars(copy), node=task.node, journal=task.journal)
        return report

    def close(self) -> None:
        """Any thread may call this."""
        self.is_closed = True
        if self._process:
            self._process.close()


class _Visitor(_End):
    """What the process keeps between visits."""

    def __init__(self, parameters: Any, *region: Any) -> None:
        self._budget, self._stop = Budget(), np.zeros(1, np.int64)
        super().__init__(Context(Region(*region), parameters, self._stop, self._seconds_left))
        threading.Thread(target=self._watch, daemon=True).start()

    def visit(self, request: bytes) -> bytes:
        context = self.context
        task, news, seconds, context.is_short_of_memory = self.read(request)
        self._budget, task.journal.unsent = Budget(seconds), []
        self.meet(news[0])
        context.region.offer(*news)
        report = visit(context, task) if task.node.tighten(context.region) else Report()
        return self.write((task, self.news(), report))

    def _seconds_left(self) -> float:
        if self._budget.spent:
            raise OutOfTime
        return self._budget.remaining

    def _watch(self) -> None:
        while True:
            self._stop[0] = self._budget.spent
            time.sleep(0.05)


_visitors: list[_Visitor] = []


def _begin(given: bytes) -> Iterator[None]:
    _visitors.append(_Visitor(*cloudpickle.loads(given)))
    yield None


def _visit(request: bytes) -> Iterator[bytes]:
    yield _visitors[-1].visit(request)
