"""Pricing by bidirectional labelling, and the reductions that follow from reduced costs."""

import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master.columns import FACTS, NO_COLUMNS, SITE_KEYS, Columns, measured, stack
from dlrp.mip.trips.pricing import labelling
from dlrp.mip.trips.pricing.graph import (
    Graph,
    least_value,
    outline,
    priced_graph,
)
from dlrp.mip.trips.pricing.labelling import DONE, LIST, PRICE, PROBE, STOP, TOO_LONG, Scratch
from dlrp.mip.trips.pricing.labels import BUCKETS, ENTRY_OF_LABEL, LABEL, Labels, Terms
from dlrp.mip.trips.pricing.prices import Prices, reduced_costs
from dlrp.mip.trips.problem import Problem

NEIGHBOURS = 8
MOST_NEIGHBOURS = 16
LONGEST_CYCLE = 6
MOST_LABELS = 1_000_000
MOST_CUTS = 1024
RECENT = 150
"""For each site, the trips that are kept after labelling has found them."""
SLOW_STEPS = 1_000_000
"""After a search of so many steps, the neighbourhoods grow no further."""
EXACT = 2**40
"""The beam that drops no label."""


class Allowed(NamedTuple):
    """What the trips of a node may use."""

    serves: Flags  # by base and place
    legs: Flags  # by origin and destination


class Priced(NamedTuple):
    """The best trips found, and unless labels were dropped, the least reduced costs of all."""

    trips: Columns
    values: Floats
    least: Floats | None  # by site: each trip is charged to one of its own
    steps: int


class Overflow(Exception):
    """A search needs more labels or steps than it is given."""


class Pricer:
    """Any thread may call any method: each has working memory of its own."""

    def __init__(self, problem: Problem, stop: Ints, keeps_ties: bool = False) -> None:
        """``keeps_ties`` lists every order of a set of sites, dominated or not."""
        self.problem, self._stop, self.keeps_ties = problem, stop, keeps_ties
        self._local, self._lock = threading.local(), threading.Lock()
        self._outline = lru_cache(4 * len(problem.bases))(lambda *key: outline(problem, *key))
        self._middle = np.full(len(problem.bases), 0.5)
        self._counts_stops = False
        self._recent = NO_COLUMNS
        self.steps = 0  # of the last exact search
        first, places = problem.first_site, problem.place_count
        apart = problem.network.seconds.min(axis=0)[:, first:]
        apart[first:] = np.minimum(apart[first:], apart[first:].T)
        np.fill_diagonal(apart[first:], -1.0)
        nearest = first + apart.argsort(axis=1, kind="stable")[:, :NEIGHBOURS]
        self._neighbours = np.zeros((places, MOST_NEIGHBOURS), np.int16)
        self._neighbours[:, : nearest.shape[1]] = nearest
        self._ranks = np.full((places, places), -1, np.int8)
        np.put_along_axis(self._ranks, nearest, np.arange(nearest.shape[1], dtype=np.int8), axis=1)

    def forbid_cycles(self, trips: Columns) -> None:
        """Let the sites on each cycle of these trips remember its first, as far as they have room."""
        if self.steps > SLOW_STEPS:
            return
        with self._lock:
            neighbours, ranks = self._neighbours.copy(), self._ranks.copy()
            for site, between in (
                cycle for row in range(trips.size) for cycle in _cycles(trips.sites(row))
            ):
                strangers = [place for place in set(between) if ranks[place, site] < 0]
                if len(between) <= LONGEST_CYCLE and all(
                    neighbours[place, -1] == 0 for place in strangers
                ):
                    for place in strangers:
                        ranks[place, site] = rank = np.count_nonzero(neighbours[place])
                        neighbours[place, rank] = site
            self._neighbours, self._ranks = neighbours, ranks

    def forbids(self, sites: tuple[int, ...]) -> bool:
        """Whether this walk returns to a site that it still remembers."""
        return any(
            (self._ranks[list(between), site] >= 0).all() for site, between in _cycles(sites)
        )

    def price(
        self, prices: Prices, allowed: Allowed, bases: Ints, beam: int, fan: int, steps: float
    ) -> Priced:
        """Search these bases, with ``beam`` labels and ``fan`` arcs a site."""
        problem, tables, values = self.problem, [], []
        scratch, (forward, backward) = self._memory()
        least = np.zeros(problem.place_count)
        links = self._links(prices, allowed, fan)
        self._begin(scratch, beam, steps)
        scratch.sweep["pruned"] = beam != EXACT
        for base in bases.tolist():
            if not (graphs := self._graphs(base, prices, allowed, links, 0.0, both=beam == EXACT)):
                continue
            # A narrow beam is quick enough from one end.
            terms, middle = self._terms(base, prices), self._middle[base] if beam == EXACT else 2.0
            scratch.best[:] = 0.0
            try:
                behind = self._sweep(
                    graphs[1], terms, backward, forward, STOP, 1 - middle + 1e-9, 0.0
                )
                ahead = self._sweep(graphs[0], terms, forward, backward, PRICE, middle, 0.0)
            except Overflow:
                scratch.sweep["pruned"] = True
                break
            if beam == EXACT and max(ahead, behind) > max(1.3 * min(ahead, behind), 500):
                self._middle[base] = np.clip(middle + (0.02 if behind > ahead else -0.02), 0.1, 0.9)
            np.minimum(least, scratch.best, out=least)
            if len(found := np.flatnonzero(scratch.best < 0)):
                tables.append(self._trips(base, scratch.ends[found]))
                values.append(scratch.best[found])
        trips, reduced = self._measured(tables), np.concatenate([*values, np.zeros(0)])
        order = np.argsort(reduced)
        order = order[np.isfinite(trips.facts["cost"][order])]
        total = None if scratch.sweep["pruned"] else least
        trips = trips.take(order)
        self._keep(trips)
        if beam == EXACT:
            self.steps = int(scratch.sweep["steps"])
        return Priced(trips, reduced[order], total, int(scratch.sweep["steps"]))

    def _keep(self, trips: Columns) -> None:
        """Other nodes are likely to want the same trips, and a scan finds them sooner."""
        ordered = np.sort(trips.stops, axis=1)
        trips = trips.take(
            ~((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1)
        )
        recent, most = stack((trips, self._recent)), RECENT * self.problem.site_count
        if recent.size > 1.2 * most:
            recent = recent.distinct()
            recent = recent.take(np.arange(min(recent.size, most)))
        self._recent = recent

    def recall(self, prices: Prices, allowed: Allowed) -> Priced:
        """The best of the trips found lately."""
        trips, facts = self._recent, self._recent.facts
        per_visit, per_leg = (
            np.where(allowed.serves, prices.per_visit, np.inf),
            np.where(allowed.legs, prices.per_leg, np.inf),
        )
        prices = prices._replace(per_visit=per_visit, per_leg=per_leg)
        values = reduced_costs(self.problem, prices, trips, np.arange(trips.size), 0.0)
        rows = np.flatnonzero(values < 0)
        rows = rows[facts["earliest"][rows] + facts["span"][rows] <= prices.horizon]
        rows = rows[values[rows].argsort()]
        rows = rows[
            np.sort(
                np.unique(
                    trips.stops[rows, 0] + 8192 * (facts["base"][rows] % 3), return_index=True
                )[1]
            )
        ]
        return Priced(trips.take(rows), values[rows], None, 0)

    def useful(self, prices: Prices, allowed: Allowed, margins: Floats, steps: float) -> Allowed:
        """The sites and legs of the trips whose reduced cost is below their base's margin."""
        serves, legs = np.zeros_like(allowed.serves), np.zeros_like(allowed.legs)
        scratch, _ = self._memory()
        for base in self._below(prices, allowed, margins, PROBE, steps, 1):
            serves[base] = scratch.used.any(axis=0) & allowed.serves[base]
            legs |= scratch.used
        return Allowed(serves, legs)

    def list_trips(
        self, prices: Prices, allowed: Allowed, margins: Floats, steps: float, most: int
    ) -> Columns:
        """Those trips themselves, less some that another order of the same sites beats."""
        scratch, _ = self._memory()
        tables = [NO_COLUMNS]
        for base in self._below(prices, allowed, margins, LIST, steps, most):
            tables.append(self._trips(base, scratch.ends[: scratch.sweep["trips"]]))
            scratch.sweep["max_trips"] -= tables[-1].size
        trips = self._measured(tables)
        return trips.take(np.isfinite(trips.facts["cost"]))

    def _below(
        self, prices: Prices, allowed: Allowed, margins: Floats, task: int, steps: float, most: int
    ) -> Iterator[int]:
        """Sweep each base three times, and yield it. Each sweep bounds the next."""
        scratch, (forward, backward) = self._memory()
        links = self._links(prices, allowed, EXACT)
        self._begin(scratch, EXACT, steps)
        scratch.sweep["max_trips"] = min(most, len(scratch.ends) - 1)
        for base in np.flatnonzero(allowed.serves.any(axis=1)).tolist():
            margin, middle = margins[base], self._middle[base]
            if not (graphs := self._graphs(base, prices, allowed, links, margin)):
                continue
            terms = self._terms(base, prices)
            scratch.sweep["max_labels"] = MOST_LABELS
            self._sweep(graphs[0], terms, forward, backward, STOP, middle + 1e-9, margin)
            self._sweep(graphs[1], terms, backward, forward, PROBE, 1 - middle, margin)
            scratch.used[:] = False
            if task == LIST:
                scratch.by_key[:] = 0
                scratch.sweep["max_labels"] = min(6 * most, MOST_LABELS)
                graphs[0].frame["timed"] = True
                graphs[0].frame["flexible"] |= self.problem.bases[base]["max_trips"] > 1
            self._sweep(graphs[0], terms, forward, backward, task, -1.0, margin)
            yield base

    def _links(self, prices: Prices, allowed: Allowed, fan: int) -> tuple[Ints, Ints]:
        """The legs between sites: all, or the ``fan`` most promising from each and into each."""
        first, network = self.problem.first_site, self.problem.network
        legs = allowed.legs[first:, first:]
        if fan < self.problem.site_count:
            rewards = prices.per_visit[:, first:].min(axis=0) / 2
            per_second = prices.time_weight + prices.cost_weight * self.problem.cost_per_second
            value = (
                per_second * np.minimum(network.seconds[0, first:, first:], 1e30)
                + prices.per_leg[first:, first:]
            )
            value = np.where(legs, value + rewards + rewards[:, None], np.inf)
            outgoing, incoming = (
                np.partition(value, fan - 1, axis=k).take([fan - 1], axis=k) for k in (1, 0)
            )
            legs = legs & ((value <= outgoing) | (value <= incoming))
        origins, destinations = np.nonzero(legs)
        return origins + first, destinations + first

    def _graphs(
        self,
        base: int,
        prices: Prices,
        allowed: Allowed,
        links: tuple[Ints, Ints],
        threshold: float,
        both: bool = True,
    ) -> list[Graph]:
        """The forward and the backward graph, or none if no trip is below the threshold.

        Without ``both``, the backward one is its hospital alone.
        """
        graphs: list[Graph] = []
        for backward in (False, True):
            shape = self._outline(base, prices.horizon, backward)
            if backward and not both:
                return [
                    *graphs,
                    graphs[0]._replace(frame=shape.frame[0], starts=0 * graphs[0].starts),
                ]
            graphs.append(
                priced_graph(
                    self.problem, shape, base, prices, allowed.serves[base], allowed.legs, links
                )
            )
            if least_value(graphs[-1]) >= threshold:
                return []
        return graphs

    def _terms(self, base: int, prices: Prices) -> Terms:
        with self._lock:
            return Terms(
                self._neighbours, self._ranks, prices.cuts, prices.penalties, prices.intervals[base]
            )

    def _begin(self, scratch: Scratch, beam: int, steps: float) -> None:
        sweep = scratch.sweep
        sweep["beam"], sweep["levels"] = beam, 256 if beam == EXACT else 32
        sweep["max_stops"], sweep["keeps_ties"] = self.problem.max_stops, self.keeps_ties
        sweep["max_labels"], sweep["max_steps"], sweep["max_trips"] = (
            MOST_LABELS,
            min(steps, EXACT),
            1,
        )
        sweep["steps"] = sweep["pruned"] = 0

    def _sweep(
        self,
        graph: Graph,
        terms: Terms,
        labels: Labels,
        opposite: Labels,
        task: int,
        reach: float,
        threshold: float,
    ) -> int:
        """The number of labels."""
        scratch, _ = self._memory()
        sweep = scratch.sweep
        sweep["task"], sweep["reach"], sweep["threshold"] = task, reach, threshold
        while True:
            sweep["counts_stops"] = self._counts_stops
            status = labelling.run_sweep(graph, terms, labels, opposite, scratch)
            if status == DONE:
                return int(sweep["labels"])
            if status != TOO_LONG:
                raise Overflow
            # Nothing else ends the walks, so their stops must count in dominance.
            self._counts_stops, scratch.best[:] = True, 0.0

    def _trips(self, base: int, ends: Ints) -> Columns:
        _, (forward, backward) = self._memory()
        sizes = forward.records["stops"][ends[:, 0]] + backward.records["stops"][ends[:, 1]]
        stops = np.zeros((len(ends), sizes.max(initial=0) + 1), np.int16)
        labelling.write_trips(forward.records, backward.records, ends, stops)
        facts = np.zeros(len(stops), FACTS)
        facts["base"] = base
        return Columns(stops, facts)

    def _measured(self, tables: list[Columns]) -> Columns:
        trips = stack(tables)
        return measured(self.problem, trips.stops, trips.facts["base"])

    def _memory(self) -> tuple[Scratch, tuple[Labels, Labels]]:
        """This thread's arrays. The system backs only the pages that are written."""
        if not hasattr(self._local, "memory"):
            places = self.problem.place_count
            scratch = Scratch(
                sweep=np.zeros(1, labelling.SWEEP)[0],
                stop=self._stop,
                heap=np.empty(4 * MOST_LABELS + 2 * places, labelling.PENDING),
                visited=np.empty(places, np.int64),
                site_keys=SITE_KEYS,
                by_key=np.empty(min(places**3, 2**19) + 1, np.int32),
                best=np.empty(places),
                ends=np.empty((MOST_LABELS + places, 2), np.int64),
                used=np.zeros((places, places), bool),
            )
            self._local.memory = scratch, (_labels(places), _labels(places))
        return self._local.memory


def _labels(places: int) -> Labels:
    size = MOST_LABELS + 2
    return Labels(
        records=np.empty(size, LABEL),
        remainders=np.empty((MOST_CUTS // 64, size, 2), np.uint64),
        settled=np.empty((places, min(4 * size // places, 50_000) + 2), ENTRY_OF_LABEL),
        counts=np.zeros(places, np.int64),
        sorted=np.empty(size, ENTRY_OF_LABEL),
        buckets=np.zeros((places, BUCKETS + 2), np.int64),
        lowest=np.empty((places, BUCKETS)),
    )


def _cycles(sites: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """Each site that a walk returns to, with the stops in between."""
    cycles, last = [], {}
    for position, site in enumerate(sites):
        if site in last:
            cycles.append((site, sites[last[site] + 1 : position]))
        last[site] = position
    return cycles
