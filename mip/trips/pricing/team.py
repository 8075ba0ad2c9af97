"""A search of a node's bases, which the calling thread shares with any idle cores."""

import math
from collections import deque
from concurrent.futures import wait
from contextlib import suppress

import numpy as np

from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.pricing.complete import Job
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.labeller import Overflow
from dlrp.mip.trips.core.pricing.labelling import DONE, NO_ROOM, TOO_LONG
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.pricing.pricer import Pricer


class Team:
    """``steps`` counts the work of its calls, and ``found`` has the best trips of its pricing."""

    def __init__(
        self, pricer: Pricer, most_steps: float, beam: int = 0, both_ways: bool | None = None
    ) -> None:
        """Each thread has the steps to itself. Only an enumeration says if it goes both ways."""
        self._pricer, self._left, self._beam, self._both_ways = pricer, most_steps, beam, both_ways
        self.steps, self.found = 0, list[Columns]()
        # Only a long search repays handing some bases to other threads. A narrow one is all Python.
        tuned = pricer.parameters
        self.is_shared = pricer.steps >= tuned.shared_steps and not 0 < beam <= tuned.narrow_beam

    def __call__(self, job: Job, tariff: Tariff, allowed: Allowed) -> None:
        """Do a job for each base, until one overflows."""
        pricer, bases, most = self._pricer, iter(allowed.bases.tolist()), self._left

        def work() -> None:
            left = most
            with suppress(Overflow):
                for base in bases:
                    left = self._search(job, base, tariff, allowed, left)
            deque(bases, 0)
            self._left = min(self._left, left)

        helpers = min(pricer.idle_cores(), len(allowed.bases) - 1) * self.is_shared
        helping = [pricer.helpers.submit(work) for _ in range(helpers)]
        try:
            work()
        finally:
            wait(helping)
        for helper in helping:
            helper.result()

    def _search(self, job: Job, base: int, tariff: Tariff, allowed: Allowed, left: float) -> float:
        """Begin again if that cures an overflow. Returns the steps left."""
        pricer, own = self._pricer, self._pricer.experience[base]
        status, sites = DONE, np.flatnonzero(allowed.serves[base])
        if pricer.has_too_many_arcs(allowed, sites):
            raise Overflow
        learns = self._both_ways is None and not self._beam
        steps, labeller = min(left, own.patience) if learns else left, pricer.labeller()
        tactic = pricer.tactic(base, tariff, sites, self._beam, steps)
        if self._both_ways is not None:
            tactic = tactic._replace(both_ways=self._both_ways)
        try:
            job(labeller, base, tactic)
        except Overflow as overflow:
            [status] = overflow.args
        taken, bounding = int(labeller.state["steps"]), sum(map(_steps, labeller.graphs))
        self.steps += taken + bounding
        if learns:
            own.learn(bounding, math.inf if steps < taken < left else taken)
        if status == TOO_LONG:
            pricer.counts_stops = True
        has_grown = pricer.labeller(in_full=status == NO_ROOM) is not labeller
        if has_grown or status == TOO_LONG or steps < taken < left:
            return self._search(job, base, tariff, allowed, left - taken)
        if self._both_ways is None:
            self.found.append(labeller.trips(base, labeller.ends[labeller.best < 0]))
        if status != DONE:
            raise Overflow
        return left - taken


def _steps(graph: Graph) -> int:
    """The work of making a graph and its bounds. It cannot explode as labels can."""
    (rooms, places, states), arcs = graph.completion.shape, int(graph.starts[-1])
    each = arcs // 25 + places + places * states // 10
    return arcs and arcs // 2 + rooms * each * (1 + len(graph.tolls))
