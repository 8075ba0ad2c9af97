"""Searches of one base: for the least reduced costs, or for all trips below a margin."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import NO_COLUMNS, SITE_KEYS, TRIPS, Columns, are_forbidden, blank
from dlrp.mip.trips.core.pricing import enumeration, labelling, labels
from dlrp.mip.trips.core.pricing.completion import with_bounds
from dlrp.mip.trips.core.pricing.graph import Graph, Resources, Terms, outline, priced_graph
from dlrp.mip.trips.core.pricing.heap import HEAP_ENTRY
from dlrp.mip.trips.core.pricing.labelling import PRICE, PROBE, STOP, Sweep
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.core.pricing.sieve import Sieve
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import ROUNDING

_ANY_TIME = np.array([[0.0, np.inf]])


class Overflow(Exception):
    """A search met a limit. The argument is the sweep's status."""


class Tactic(NamedTuple):
    """How a base is searched. No choice changes what a complete search finds, only how soon."""

    resources: Resources
    near: Neighbourhoods
    depth: int  # the neighbours that the completion bounds remember
    tolls: tuple[float, ...]  # see ``with_bounds``
    middle: float  # the position at which the two directions meet
    both_ways: bool
    counts_stops: bool  # in dominance, where nothing else ends the walks
    levels: int  # of position, by which the labels are ordered
    steps: float  # at most


class Labeller:
    """One thread's, with room for so many labels each way. It overflows once ``stop[0]`` is set.

    The public fields are those of the last search, even if it overflowed.
    """

    def __init__(self, problem: Problem, size: int, stop: Ints) -> None:
        self._problem, self.size, places = problem, size, problem.place_count
        self._outline = lru_cache(200_000 // places)(partial(outline, problem))
        no_cuts = np.empty((0, size, 2), np.uint64)
        self._sides = [labels.Labels(np.empty(size, labels.LABEL), no_cuts) for _ in range(2)]
        self.state, self.graphs = np.zeros(1, labelling.STATE)[0], list[Graph]()
        self.best, self.ends = np.zeros(places), np.empty((places, 2), np.int64)
        heap = np.empty(4 * size + 2 * places, HEAP_ENTRY)
        self._memory = Sieve.of(places, size), heap, stop, self.best, self.ends

    def price(
        self, base: int, tariff: Tariff, allowed: Allowed, tactic: Tactic, beam: int = 0
    ) -> Floats:
        """By site, the least reduced cost of the trips charged to it, or 0."""
        if self._prepare(base, tariff, allowed, tactic, 0.0, beam):
            middle = tactic.middle if tactic.both_ways else 2.0
            self._sweep(1, STOP, 1 - middle + ROUNDING)
            self._sweep(0, PRICE, middle)
        return self.best.copy()

    def trips_below(
        self, base: int, tariff: Tariff, allowed: Allowed, tactic: Tactic, margin: float, most: int
    ) -> Columns:
        """All those, less any that another order of the same sites may replace."""
        if not self._prepare(base, tariff, allowed, tactic, margin, 0):
            return NO_COLUMNS
        if tactic.both_ways:
            self._sweep(0, STOP, tactic.middle + ROUNDING)
        self._sweep(1, PROBE if tactic.both_ways else STOP, 1 - tactic.middle)
        problem, state, graph, sweep = self._problem, self.state, self.graphs[0], self._begin(0)
        # Later prices may put a value on time, though these do not.
        graph.frame["timed"] = True
        graph.frame["flexible"] |= graph.frame["max_trips"] > 1
        paths, trips = np.zeros(self.size, enumeration.PATH), np.empty(most + 1, enumeration.TRIP)
        ledger = enumeration.Ledger(paths, trips, *np.full((2, problem.place_count), -1))
        records, new = sweep.labels.records, np.arange(state["labels"])
        while len(new):
            first = int(state["labels"])
            if status := enumeration.grow_paths(graph, sweep, ledger, new):
                raise Overflow(status)
            new = first + np.flatnonzero(paths["is_dropped"][first : state["labels"]] == 0)
            if problem.own.is_monotone and problem.own_costs:  # a forbidden trip then stays so
                new = new[~are_forbidden(problem, self.trips(base, np.outer(new, [1, 0])))]
            keys = paths["key"][records["parent"][new]] + SITE_KEYS[records["site"][new]]
            paths["key"][new], new = keys, new[keys.argsort(kind="stable")]
        return self.trips(base, np.outer(trips["label"][: state["trips"]], [1, 0]))

    def _prepare(
        self, base: int, tariff: Tariff, allowed: Allowed, tactic: Tactic, limit: float, beam: int
    ) -> bool:
        """Make the forward and the backward graph. False if no trip is below the limit."""
        self.state = state = np.zeros(1, labelling.STATE)[0]
        problem, self.graphs, self.best[:] = self._problem, [], 0.0
        state["beam"], state["threshold"] = beam, limit
        state["levels"], state["max_steps"] = tactic.levels, tactic.steps
        places = np.append(problem.bases["hospital"][base], np.flatnonzero(allowed.serves[base]))
        block = allowed.legs[places].take(places, axis=1)
        priced = tariff.cuts, tariff.penalties, tariff.intervals[base]
        terms = Terms(tactic.near, *priced, bool(tactic.counts_stops))
        for backward in (False, True)[: 1 + tactic.both_ways]:
            shape = self._outline(base, tariff.horizon, backward, tactic.resources)
            arcs = places[np.array(np.nonzero(block.T if backward else block))]
            graph = priced_graph(problem, shape, base, tariff, terms, arcs)
            self.graphs.append(graph := with_bounds(graph, tactic.depth, tactic.tolls))
            if graph.least_value >= limit:
                return False
        if not tactic.both_ways:  # the way back is then the hospital alone, at any time
            self.graphs.append(graph._replace(starts=0 * graph.starts, departures=_ANY_TIME))
        return True

    def _begin(self, side: int) -> Sweep:
        if len(self.graphs[side].departures) >= self.size:
            raise Overflow(labelling.NO_ROOM)
        self._sides[side] = own = labels.begun(self._sides[side], self.graphs[side])
        self.state["labels"], self._memory[0].counts[:] = len(self.graphs[side].departures), 0
        return Sweep(self.state, own, self._sides[1 - side], *self._memory)

    def _sweep(self, side: int, task: int, reach: float) -> None:
        """Label a graph, joining with the last sweep the other way."""
        self.state["task"], self.state["reach"], graph = task, reach, self.graphs[side]
        if status := labelling.run_sweep(graph, self._begin(side)):
            raise Overflow(status)
        if task != PRICE:
            sizes = int(self.state["labels"]), len(graph.places)
            self._sides[side] = labels.sorted_to_join(self._sides[side], *sizes)

    def trips(self, base: int, ends: Ints) -> Columns:
        """The trips that these pairs of a forward and a backward label make, not yet measured."""
        forward, backward = (side.records for side in self._sides)
        sizes = forward["stops"][ends[:, 0]] + backward["stops"][ends[:, 1]]
        trips = blank(TRIPS, np.full(len(ends), base), sizes.max(initial=0))
        labels.write_stops(forward, backward, ends, trips.stops)
        return trips
