"""One thread's memory for labelling, which grows as its sweeps need."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints
from dlrp.mip.trips.core.columns import FACTS, SITE_KEYS, TRIPS, Columns, are_forbidden, blank
from dlrp.mip.trips.core.pricing import enumeration, labelling, labels, sieve
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.heap import HEAP_ENTRY
from dlrp.mip.trips.core.pricing.labels import Labels, Terms
from dlrp.mip.trips.core.problem import Problem

_NO_LIMIT = 2**60


class Overflow(Exception):
    """A search needs more than its limits allow."""


class Limits(NamedTuple):
    """A search ends after so many steps, or after fewer if it has a trip that gains enough."""

    steps: float
    labels: int  # in each direction
    levels: int  # of position, by which the labels are ordered
    trips: int = 0
    helpers: int = 0  # further threads
    arcs: float = math.inf  # of one base
    ample_steps: float = math.inf
    ample_gain: float = math.inf


class Workspace:
    """The labels of both directions, and the settings and findings of the sweep under way.

    Any sweep overflows at once when ``stop[0]`` is set.
    """

    def __init__(self, problem: Problem, stop: Ints) -> None:
        self.problem, places = problem, problem.place_count
        settings = np.zeros(1, labelling.SWEEP)[0]
        settings["max_stops"] = problem.max_stops
        settings["every_order"] = not problem.reductions.best_order_only
        found = np.zeros(places), np.empty((places, 2), np.int64)
        self.scratch = labelling.Scratch(settings, stop, np.empty(0, HEAP_ENTRY), *found)
        self._sides, self._most_steps, self._most_labels = [_labels(places, 0, 1)] * 2, 0.0, 0

    @property
    def steps(self) -> int:
        """The work since ``begin``. A step is about one try at extending or dominating a label."""
        return int(self.scratch.sweep["steps"])

    def begin(self, limits: Limits, beam: int = 0) -> None:
        """Set the limits of the next sweeps, which share them."""
        settings, self._most_steps, self._most_labels = self.scratch.sweep, *limits[:2]
        self.most_arcs = limits.arcs
        settings["levels"], settings["beam"] = limits.levels, beam or _NO_LIMIT
        settings["ample"], settings["ample_steps"] = -limits.ample_gain, limits.ample_steps
        settings["steps"] = settings["least"] = 0

    def charge(self, steps: int) -> None:
        """Count work that cannot explode as labels can, and so leaves their allowance whole."""
        self.scratch.sweep["steps"] += steps
        self._most_steps += steps

    def sweep(
        self,
        graph: Graph,
        terms: Terms,
        task: int,
        reach: float,
        threshold: float,
        until: float = math.inf,
    ) -> int:
        """Label a graph, joining with the last sweep the other way. Counts the labels.

        It overflows if the count of steps passes ``until``, or the limit of all the sweeps.
        """
        settings = self.scratch.sweep
        settings["max_steps"] = min(self._most_steps, until, _NO_LIMIT)
        settings["task"], settings["reach"], settings["threshold"] = task, reach, threshold

        def run(own: Labels, opposite: Labels) -> int:
            if len(self.scratch.heap) < (pending := 4 * len(own.records) + 2 * len(own.counts)):
                self.scratch = self.scratch._replace(heap=np.empty(pending, HEAP_ENTRY))
            self.scratch.best[:] = 0.0
            return labelling.run_sweep(graph, terms, own, opposite, self.scratch)

        self._with_room(int(graph.frame["backward"]), terms, run)
        return int(settings["labels"])

    def enumerate(self, graph: Graph, terms: Terms, base: int, most: int) -> Columns:
        """A forward graph's trips below the last sweep's threshold. That must be a backward one."""
        settings, places, most = self.scratch.sweep, self.problem.place_count, max(most, 0)
        settings["max_steps"], settings["max_trips"] = min(self._most_steps, _NO_LIMIT), most
        found = self.problem.bases[base], np.empty(most + 1, FACTS), np.empty((most + 1, 2), int)
        # A variant may promise that a forbidden trip stays so, whatever stops follow.
        prunes = self.problem.own.is_monotone and self.problem.own_costs

        def run(own: Labels, opposite: Labels) -> int:
            paths = np.empty(len(own.records), enumeration.PATH)
            newest = np.full(min(places**3, 2 * len(paths)) | 1, -1, np.int32)
            visited, rivals = np.full(places, -1), np.zeros(places, np.int64)
            ledger = enumeration.Ledger(paths, SITE_KEYS, newest, visited, rivals, *found)
            settings["pending"], given = 0, (graph, terms, own, opposite, self.scratch, ledger)
            while not (status := enumeration.grow_paths(*given)):
                if not len(new := np.arange(settings["pending"], settings["labels"])):
                    break
                if prunes:
                    begun = self.trips(base, np.outer(new, [1, 0]))
                    paths["waits"][new] *= ~are_forbidden(self.problem, begun)
            return status

        self._with_room(0, terms, run)
        return self.trips(base, found[2][: settings["trips"]])

    def _with_room(self, side: int, terms: Terms, run: Callable[[Labels, Labels], int]) -> None:
        """Run a kernel on one direction's labels, and again with more room while it needs that."""
        sides, settings, words = self._sides, self.scratch.sweep, terms.cuts.shape[1]
        size = max(len(sides[side].records) - 2, self._most_labels // 5, 1)
        while True:
            if size + 2 > len(sides[side].records) or words > len(sides[side].remainders):
                sides[side] = _labels(self.problem.place_count, size, words + 1)
            settings["max_labels"] = size
            status = run(sides[side], sides[1 - side])
            if status == labelling.DONE:
                return
            if status == labelling.TOO_LONG:
                settings["counts_stops"] = True  # in dominance, as nothing else ends the walks
            elif status == labelling.NO_ROOM and size < self._most_labels:
                size = self._most_labels
            else:
                raise Overflow

    def trips(self, base: int, ends: Ints) -> Columns:
        """The trips that these pairs of a forward and a backward label make, not yet measured."""
        forward, backward = (side.records for side in self._sides)
        sizes = forward["stops"][ends[:, 0]] + backward["stops"][ends[:, 1]]
        trips = blank(TRIPS, np.full(len(ends), base), sizes.max(initial=0))
        labelling.write_trips(forward, backward, ends, trips.stops)
        return trips


def _labels(places: int, size: int, words: int) -> Labels:
    crowd = min(5 * size // places, size) + 2
    return Labels(
        records=np.empty(size + 2, labels.LABEL),
        remainders=np.empty((words, size + 2, 2), np.uint64),
        settled=np.empty((places, crowd), labels.ENTRY_OF_LABEL),
        counts=np.zeros(places, np.int64),
        sieve=np.empty((places, sieve.QUANTITIES, crowd + sieve.BLOCK), np.float32),
        sifted=np.empty((places, 2, crowd + sieve.BLOCK), np.uint32),
        sorted=np.empty(size + 2, labels.ENTRY_TO_JOIN),
        buckets=np.zeros((places, labels.BUCKETS + 2), np.int64),
        lowest=np.empty((places, labels.BUCKETS)),
    )
