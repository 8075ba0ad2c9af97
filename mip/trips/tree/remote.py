"""Visits in another process.

Near half of a short visit is Python, which threads can run only in turn. A process has its own
copy of the region, and learns its own neighbourhoods and branching history. Each message carries a
node or its children, and whatever plans are new to the other side.
"""

import io
import pickle
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.processes import Process
from dlrp.mip.trips.master.columns import Columns
from dlrp.mip.trips.master.highs import BASIS_PICKLING
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.pricing.pricer import Allowed
from dlrp.mip.trips.tree.node import Bound, Node
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.visit import Shared, attempt

KEPT = 64
"""How many of the large objects that it sent or got last each side keeps."""


class Link:
    """One end of the line between two regions.

    Nodes share large parts that never change. Both ends see the same messages, and so keep the same
    of those, which then go by number. That also keeps a child from copying its parent's memory.
    """

    def __init__(self, region: Region) -> None:
        self._region, self._met, self._nadirs = region, set[Point](), np.zeros(0)
        self._kept: dict[int, Any] = {}  # by number, the last used last
        self._count = 0

    def write(self, content: Any) -> bytes:
        news, numbers = None, {id(kept): number for number, kept in self._kept.items()}
        if self._nadirs is not self._region.nadirs:
            self._nadirs, (found, edge) = self._region.nadirs, self._region.state()
            news = [point for point in found if point not in self._met], edge
            self._met.update(found)

        def refer(part: Any) -> Any:
            if type(part) not in (Columns, Bound, Allowed):
                return None
            if (number := numbers.get(id(part))) is not None:
                return self._use(number, part), None, ()
            numbers[id(part)] = self._count = self._count + 1
            return self._use(self._count, part), type(part), tuple(part)

        pickler = pickle.Pickler(stream := io.BytesIO())
        pickler.persistent_id, pickler.dispatch_table = refer, BASIS_PICKLING  # type: ignore[method-assign, assignment]
        pickler.dump((news, content))
        self._forget()
        return stream.getvalue()

    def read(self, message: bytes) -> Any:
        def resolve(reference: Any) -> Any:
            number, kind, fields = reference
            self._count = max(self._count, number)
            return self._kept[self._use(number, kind(*fields) if kind else self._kept[number])]

        unpickler = pickle.Unpickler(io.BytesIO(message))
        unpickler.persistent_load = resolve  # type: ignore[method-assign]
        news, content = unpickler.load()
        self._forget()
        if news:
            self._met.update(news[0])
            self._region.admit(*news)
        return content

    def _use(self, number: int, part: Any) -> int:
        self._kept.pop(number, None)
        self._kept[number] = part
        return number

    def _forget(self) -> None:
        self._kept = dict(list(self._kept.items())[-KEPT:])


class Remote:
    """A process that visits nodes for one thread of a search."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._link = shared, Link(shared.region)
        self._process: Process | None = None
        self._closed = False

    def attempt(self, node: Node, budget: Budget) -> tuple[list[Node], Exception | None] | None:
        """What ``visit.attempt`` gives. None if the process is lost, and the node is untouched."""
        shared, region = self._shared, self._shared.region
        try:
            if not (self._process or self._closed):
                self._process = Process([__name__], {"OPENBLAS_NUM_THREADS": "1"})
                if self._closed:  # by another thread, while there was nothing to end
                    raise ChildProcessError
                given = region.problem, region.objective, region.resolution, region.known
                list(self._process.stream(_begin, *given))
            if self._process and not self._closed:
                state = shared.short_of_memory, shared.next_urgency
                request = self._link.write((node, budget.remaining, state))
                [answer] = self._process.stream(_visit, request)
                return self._link.read(answer)
        except OSError:
            self.close()
        return None

    def close(self) -> None:
        """Any thread may call this."""
        self._closed = True
        if self._process:
            self._process.close()


class _Visitor:
    """What the process keeps between visits."""

    def __init__(self, region: Region) -> None:
        self._link, self._budget, self._stop = Link(region), Budget(), np.zeros(1, np.int64)
        self._shared = Shared.of(region, self._stop, self._seconds_left)
        threading.Thread(target=self._watch, daemon=True).start()

    def visit(self, request: bytes) -> bytes:
        shared = self._shared
        node, seconds, (shared.short_of_memory, shared.next_urgency) = self._link.read(request)
        self._budget = Budget(seconds)
        return self._link.write(
            attempt(node, shared) if node.tighten(shared.region) else ([], None)
        )

    def _seconds_left(self) -> float:
        if self._budget.spent:
            raise Unsolved
        return self._budget.remaining

    def _watch(self) -> None:
        while True:
            self._stop[0] = self._budget.spent
            time.sleep(0.05)


_visitors: list[_Visitor] = []


def _begin(*given: Any) -> Iterator[None]:
    _visitors.append(_Visitor(Region(*given)))
    yield None


def _visit(request: bytes) -> Iterator[bytes]:
    yield _visitors[-1].visit(request)
