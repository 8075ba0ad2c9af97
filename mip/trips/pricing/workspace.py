"""One thread's memory for labelling, which grows as its sweeps need."""

import math
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints
from dlrp.mip.trips.master.columns import FACTS, SITE_KEYS, Columns
from dlrp.mip.trips.pricing import labelling
from dlrp.mip.trips.pricing.graph import Graph
from dlrp.mip.trips.pricing.heap import HEAP_ENTRY
from dlrp.mip.trips.pricing.labelling import DONE, LIST, NO_ROOM, TOO_LONG, Scratch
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
        self._places = places = problem.place_count
        self._sides = [_labels(places, min(FIRST_LABELS, MOST_LABELS), 1) for _ in range(2)]
        self.scratch = Scratch(
            sweep=np.zeros(1, labelling.SWEEP)[0],
            stop=stop,
            heap=np.empty(4 * FIRST_LABELS + 2 * places, HEAP_ENTRY),
            visited=np.empty(places, np.int64),
            site_keys=SITE_KEYS,
            by_key=np.empty(min(places**3, 2**19) + 1, np.int32),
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

    def begin(self, beam: int, limits: Limits, trips: int = 1) -> None:
        """Set the limits of the next sweeps, which share them."""
        settings = self.settings
        settings["beam"], settings["levels"] = beam, 256 if beam == EXACT else 32
        self._most_steps, settings["max_trips"] = min(limits.steps, EXACT), trips
        settings["ample"], settings["ample_steps"] = -limits.ample_gain, limits.ample_steps
        settings["steps"] = settings["least"] = 0
        if len(self.scratch.ends) < trips + self._places:
            self.scratch = self.scratch._replace(ends=np.empty((trips + self._places, 2), np.int64))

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
        self.settings["max_steps"] = min(self._most_steps, until)
        settings, side = self.settings, int(graph.frame["backward"])
        settings["task"], settings["reach"], settings["threshold"] = task, reach, threshold
        size, words = len(self._sides[side].records) - 2, terms.cuts.shape[1]
        while True:
            if size + 2 > len(self._sides[side].records) or words > len(
                self._sides[side].remainders
            ):
                self._sides[side] = _labels(self._places, size, words + 1)
            if len(self.scratch.heap) < 4 * size:
                self.scratch = self.scratch._replace(heap=np.empty(4 * size, HEAP_ENTRY))
            settings["max_labels"] = size
            self.scratch.best[:], self.scratch.used[:] = 0.0, False
            if task == LIST:
                self.scratch.by_key[:] = 0
            status = labelling.run_sweep(
                graph, terms, self._sides[side], self._sides[1 - side], self.scratch
            )
            if status == DONE:
                return int(settings["labels"])
            if status == TOO_LONG:
                # Nothing else ends the walks, so their stops must count in dominance.
                settings["counts_stops"] = True
            elif status == NO_ROOM and size < MOST_LABELS:
                size = min(5 * size, MOST_LABELS)
            else:
                raise Overflow

    def trips(self, base: int, found: Ints | slice) -> Columns:
        """The trips that the last forward sweep found, not yet measured."""
        ends, (forward, backward) = self.scratch.ends[found], (side.records for side in self._sides)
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
