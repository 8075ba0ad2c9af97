"""One thread's memory for labelling, which grows as its sweeps need."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints
from dlrp.mip.trips.master.columns import FACTS, SITE_KEYS, Columns
from dlrp.mip.trips.pricing import labelling, listing
from dlrp.mip.trips.pricing.graph import Graph
from dlrp.mip.trips.pricing.heap import HEAP_ENTRY
from dlrp.mip.trips.pricing.labelling import DONE, NO_ROOM, PROBE, TOO_LONG, Scratch
from dlrp.mip.trips.pricing.labels import (
    BLOCK,
    BUCKETS,
    ENTRY_OF_LABEL,
    ENTRY_TO_JOIN,
    LABEL,
    SIEVE,
    Labels,
    Terms,
)
from dlrp.mip.trips.problem import Problem

FIRST_LABELS = 200_000
MOST_LABELS = 1_000_000
EXACT = 2**40
"""The beam that drops no label."""


class Overflow(Exception):
    """A search needs more labels or steps than it is given."""


class Limits(NamedTuple):
    """A search ends after so many steps, or after fewer if it has a trip that gains enough."""

    steps: float
    ample_steps: float = math.inf
    ample_gain: float = math.inf


class Workspace:
    """The labels of both directions, and the settings and findings of the sweep under way."""

    def __init__(self, problem: Problem, stop: Ints, keeps_ties: bool) -> None:
        self._bases = problem.bases
        self._places = places = problem.place_count
        self._sides = [_labels(places, min(FIRST_LABELS, MOST_LABELS), 1) for _ in range(2)]
        self.scratch = Scratch(
            sweep=np.zeros(1, labelling.SWEEP)[0],
            stop=stop,
            heap=np.empty(4 * FIRST_LABELS + 2 * places, HEAP_ENTRY),
            best=np.empty(places),
            ends=np.empty((places, 2), np.int64),
            used=np.zeros((places, places), bool),
        )
        self.settings, self._most_steps = self.scratch.sweep, 0.0
        self.settings["max_stops"], self.settings["keeps_ties"] = problem.max_stops, keeps_ties

    @property
    def steps(self) -> int:
        """The work since ``begin``. A step is about one try at extending or dominating a label."""
        return int(self.settings["steps"])

    def begin(self, beam: int, limits: Limits) -> None:
        """Set the limits of the next sweeps, which share them."""
        settings = self.settings
        settings["beam"], settings["levels"] = beam, 256 if beam == EXACT else 32
        self._most_steps = min(limits.steps, EXACT)
        settings["ample"], settings["ample_steps"] = -limits.ample_gain, limits.ample_steps
        settings["steps"] = settings["least"] = 0

    def charge(self, steps: int) -> None:
        """Count work that cannot explode as labels can, and so leaves their allowance whole."""
        self.settings["steps"] += steps
        self._most_steps += steps

    def sweep(
        self,
        graph: Graph,
        terms: Terms,
        task: int,
        reach: float,
        threshold: float,
        until: float = EXACT,
    ) -> int:
        """Label a graph, joining with the last sweep the other way. Counts the labels.

        It overflows if the count of steps passes ``until``, or the limit of all the sweeps.
        """
        settings, side = self.settings, int(graph.frame["backward"])
        settings["max_steps"] = min(self._most_steps, until)
        settings["task"], settings["reach"], settings["threshold"] = task, reach, threshold

        def run(labels: Labels, opposite: Labels) -> int:
            if len(self.scratch.heap) < (pending := 4 * settings["max_labels"]):
                self.scratch = self.scratch._replace(heap=np.empty(pending, HEAP_ENTRY))
            self.scratch.best[:], self.scratch.used[:] = 0.0, False
            return labelling.run_sweep(graph, terms, labels, opposite, self.scratch)

        self._with_room(side, terms, run)
        return int(settings["labels"])

    def list_trips(
        self, graph: Graph, terms: Terms, base: int, threshold: float, most: int
    ) -> Columns:
        """The trips of a forward graph below the threshold, after a sweep the other way."""
        settings, places = self.settings, self._places
        settings["max_steps"], settings["max_trips"] = self._most_steps, most
        settings["task"], settings["threshold"] = PROBE, threshold
        found = np.empty(most + 1, FACTS), np.empty((most + 1, 2), np.int64)

        def run(labels: Labels, opposite: Labels) -> int:
            paths = np.empty(len(labels.records), listing.PATH)
            newest = np.full(min(places**3, 2**19) + 1, -1, np.int32)
            marks = np.full(places, -1), np.zeros(places, np.int64)
            ledger = listing.Ledger(paths, SITE_KEYS, newest, *marks, *found)
            given = graph, terms, labels, opposite, self.scratch
            return listing.list_trips(*given, ledger, self._bases[base])

        self._with_room(0, terms, run)
        return self.trips(base, found[1][: settings["trips"]])

    def _with_room(self, side: int, terms: Terms, run: Callable[[Labels, Labels], int]) -> None:
        """Run a kernel on one direction's labels, and again with more room while it needs that."""
        sides, settings = self._sides, self.settings
        size, words = len(sides[side].records) - 2, terms.cuts.shape[1]
        while True:
            if size + 2 > len(sides[side].records) or words > len(sides[side].remainders):
                sides[side] = _labels(self._places, size, words + 1)
            settings["max_labels"] = size
            status = run(sides[side], sides[1 - side])
            if status == DONE:
                return
            if status == TOO_LONG:
                # Nothing else ends the walks, so their stops must count in dominance.
                settings["counts_stops"] = True
            elif status == NO_ROOM and size < MOST_LABELS:
                size = min(5 * size, MOST_LABELS)
            else:
                raise Overflow

    def trips(self, base: int, ends: Ints) -> Columns:
        """The trips that these pairs of a forward and a backward label make, not yet measured."""
        forward, backward = (side.records for side in self._sides)
        sizes = forward["stops"][ends[:, 0]] + backward["stops"][ends[:, 1]]
        trips = Columns(
            np.zeros((len(ends), sizes.max(initial=0) + 1), np.int16), np.zeros(len(ends), FACTS)
        )
        trips.facts["base"] = base
        labelling.write_trips(forward, backward, ends, trips.stops)
        return trips


def _labels(places: int, size: int, words: int) -> Labels:
    crowd = min(5 * size // places, size) + 2
    return Labels(
        records=np.empty(size + 2, LABEL),
        remainders=np.empty((words, size + 2, 2), np.uint64),
        settled=np.empty((places, crowd), ENTRY_OF_LABEL),
        counts=np.zeros(places, np.int64),
        sieve=np.empty((places, SIEVE, crowd + BLOCK), np.float32),
        sifted=np.empty((places, 2, crowd + BLOCK), np.uint32),
        sorted=np.empty(size + 2, ENTRY_TO_JOIN),
        buckets=np.zeros((places, BUCKETS + 2), np.int64),
        lowest=np.empty((places, BUCKETS)),
    )
