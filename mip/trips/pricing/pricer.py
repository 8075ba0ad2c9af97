"""Pricing by bidirectional labelling, and the reductions that follow from reduced costs."""

import math
import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master.columns import NO_COLUMNS, Columns, measured, stack
from dlrp.mip.trips.pricing.completion import bound_steps, least_value, with_bounds, with_tolls
from dlrp.mip.trips.pricing.graph import Graph, outline, priced_graph
from dlrp.mip.trips.pricing.labelling import PRICE, PROBE, STOP
from dlrp.mip.trips.pricing.labels import Terms
from dlrp.mip.trips.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.pricing.prices import Prices, leg_guesses, price_of_a_second, reduced_costs
from dlrp.mip.trips.pricing.tabu import tabu_search
from dlrp.mip.trips.pricing.tactics import Tactics
from dlrp.mip.trips.pricing.walks import screened_legs
from dlrp.mip.trips.pricing.workspace import EXACT, Limits, Overflow, Workspace
from dlrp.mip.trips.problem import Problem

RECENT = 150
"""For each site, the trips that are kept after labelling has found them."""

SCREENED_BASES = 5
"""From so many bases, one screen of the legs costs less than it spares their completion bounds."""

NEAR_BASES, NEAR_SHARE = 8, 0.25
"""A narrow search tries a site from only so many bases, or this share of them if that is more."""


class Allowed(NamedTuple):
    """What the trips of a node may use."""

    serves: Flags  # by base and place
    legs: Flags  # by origin and destination

    @property
    def bases(self) -> Ints:
        return np.flatnonzero(self.serves.any(axis=1))

    def imposed_on(self, prices: Prices) -> Prices:
        """The prices at which all else costs infinitely much."""
        return prices._replace(
            per_visit=np.where(self.serves, prices.per_visit, np.inf),
            per_leg=np.where(self.legs, prices.per_leg, np.inf),
        )


class Priced(NamedTuple):
    """The trips found, best first. ``least`` is there only if no trip was left out."""

    trips: Columns
    values: Floats
    least: Floats | None  # by site: each trip is charged to one of its own
    steps: int


class Pricer:
    """Any thread may call any method: each has a workspace of its own."""

    def __init__(self, problem: Problem, stop: Ints, keeps_ties: bool = False) -> None:
        """``keeps_ties`` lists every order of a set of sites, dominated or not."""
        self.problem, self._stop, self.keeps_ties = problem, stop, keeps_ties
        self.neighbourhoods = Neighbourhoods.nearest(problem)
        self.steps = 0  # of the last exact search
        self._local, self._recent = threading.local(), NO_COLUMNS
        self._outline = lru_cache(4 * len(problem.bases))(lambda *key: outline(problem, *key))
        self._tactics = [Tactics() for _ in problem.bases]

    @property
    def _workspace(self) -> Workspace:
        if not hasattr(self._local, "workspace"):
            self._local.workspace = Workspace(self.problem, self._stop, self.keeps_ties)
        return self._local.workspace

    @property
    def last_steps(self) -> int:
        """Those of this thread's last search or listing."""
        return self._workspace.steps

    @property
    def has_bounds(self) -> bool:
        """Whether the load limits a trip enough for completion bounds to be worth having."""
        base = int(self.problem.serves.sum(axis=1).argmax())
        return self._outline(base, self.problem.horizon, False).room > 0

    def price(
        self, prices: Prices, allowed: Allowed, bases: Ints, beam: int, fan: int, limits: Limits
    ) -> Priced:
        """Search these bases, with ``beam`` labels and ``fan`` arcs a site."""
        space, exact, tables, values = self._workspace, beam == EXACT, [], [np.zeros(0)]
        least, margins = np.zeros(self.problem.place_count), np.zeros(len(self.problem.bases))
        if fan < EXACT:
            allowed, links = self._near(prices, allowed), self._best_links(prices, allowed, fan)
        else:
            links = self._links(prices, allowed, margins)
        space.begin(beam, limits)
        for base in bases.tolist():
            try:
                searched, cut_short = self._search(base, prices, allowed, links, beam), False
            except Overflow:
                searched, exact, cut_short = True, False, True
            if searched and len(found := np.flatnonzero(space.scratch.best < 0)):
                np.minimum(least, space.scratch.best, out=least)
                tables.append(space.trips(base, space.scratch.ends[found]))
                values.append(space.scratch.best[found])
            if cut_short:
                break
        trips, reduced = measured(self.problem, stack(tables)), np.concatenate(values)
        order = reduced.argsort()
        order = order[np.isfinite(trips.facts["cost"][order])]
        self._keep(trips := trips.take(order))
        if exact or (beam == EXACT and reduced.min(initial=0) >= -limits.ample_gain):
            self.steps = space.steps
        return Priced(trips, reduced[order], least if exact else None, space.steps)

    def _search(
        self, base: int, prices: Prices, allowed: Allowed, links: tuple[Ints, Ints], beam: int
    ) -> bool:
        """Leave a base's best trips in the workspace. False if its bounds show that it has none."""
        space, tactics, exact = self._workspace, self._tactics[base], beam == EXACT
        both, depth = exact and tactics.both_ways, tactics.depth_for(beam)
        began, terms = space.steps, self._terms(base, prices, allowed, depth)
        graphs = self._graphs(base, prices, allowed, links, terms.near, 0.0, depth, both)
        bounded, middle = space.steps, tactics.middle if both else 2.0
        can_deepen = exact and graphs and len(graphs[0].completion) > 1
        until = bounded + tactics.patience(bounded - began) if can_deepen else math.inf
        try:
            if graphs:
                behind = space.sweep(graphs[1], terms, STOP, 1 - middle + 1e-9, 0.0, until)
                ahead = space.sweep(graphs[0], terms, PRICE, middle, 0.0, until)
                if both:
                    tactics.balance(ahead, behind)
            return bool(graphs)
        except Overflow:
            if space.steps <= until:
                raise
        finally:
            if exact:
                tactics.weigh(space.steps - bounded, bounded - began)
        space.settings["least"] = 0.0
        return self._search(base, prices, allowed, links, beam)  # now with deeper bounds

    def _keep(self, trips: Columns) -> None:
        """Other nodes are likely to want the same trips, and a scan finds them sooner."""
        recent = stack((trips.take(~trips.repeat_a_site()), self._recent))
        if recent.size > 1.2 * (most := RECENT * self.problem.site_count):
            recent = recent.distinct().first(most)
        self._recent = recent

    def recall(self, prices: Prices, allowed: Allowed) -> Priced:
        """The best of the trips found lately, for each first site."""
        trips, prices = self._recent, allowed.imposed_on(prices)
        facts = trips.facts
        values = reduced_costs(self.problem, prices, trips, np.arange(trips.size), 0.0)
        rows = np.flatnonzero(values < 0)
        rows = rows[facts["earliest"][rows] + facts["span"][rows] <= prices.horizon]
        rows = rows[values[rows].argsort()]
        starts = facts["base"][rows] * self.problem.place_count + trips.stops[rows, 0]
        rows = rows[np.sort(np.unique(starts, return_index=True)[1])]
        return Priced(trips.take(rows), values[rows], None, 0)

    def vary(self, prices: Prices, allowed: Allowed, starts: Columns, patience: int) -> Priced:
        """The best trips that a tabu search meets from these."""
        prices = allowed.imposed_on(prices)
        trips, values = tabu_search(self.problem, prices, self.neighbourhoods, starts, patience)
        order = values.argsort()
        self._keep(trips := measured(self.problem, trips.take(order)))
        return Priced(trips, values[order], None, 0)

    def useful(self, prices: Prices, allowed: Allowed, margins: Floats, steps: float) -> Allowed:
        """The sites and legs of the trips whose reduced cost is below their base's margin."""
        space, serves, legs = (
            self._workspace,
            np.zeros_like(allowed.serves),
            np.zeros_like(allowed.legs),
        )
        space.begin(EXACT, Limits(steps))
        for base, graph, terms in self._bounded(prices, allowed, margins):
            space.sweep(graph, terms, PROBE, -1.0, margins[base])
            serves[base] = space.scratch.used.any(axis=0) & allowed.serves[base]
            legs |= space.scratch.used
        return Allowed(serves, legs)

    def list_trips(
        self, prices: Prices, allowed: Allowed, margins: Floats, steps: float, most: int
    ) -> Columns:
        """Those trips themselves, less some that another order of the same sites beats."""
        space, tables = self._workspace, []
        space.begin(EXACT, Limits(steps))
        for base, graph, terms in self._bounded(prices, allowed, margins):
            # Later prices may put a value on time, though these do not.
            graph.frame["timed"] = True
            graph.frame["flexible"] |= self.problem.bases[base]["max_trips"] > 1
            tables.append(space.list_trips(graph, terms, base, margins[base], most))
            most -= tables[-1].size
        trips = measured(self.problem, stack(tables))
        return trips.take(np.isfinite(trips.facts["cost"]))

    def _bounded(
        self, prices: Prices, allowed: Allowed, margins: Floats
    ) -> Iterator[tuple[int, Graph, Terms]]:
        """Each base with its forward graph, once the backward labels bound all its trips."""
        space, links = self._workspace, self._links(prices, allowed, margins)
        for base in allowed.bases.tolist():
            margin, tactics = margins[base], self._tactics[base]
            middle, depth = tactics.middle, tactics.depth_for(EXACT)
            terms = self._terms(base, prices, allowed, depth)
            graphs = self._graphs(base, prices, allowed, links, terms.near, margin, depth)
            if not graphs:
                continue
            space.sweep(graphs[0], terms, STOP, middle + 1e-9, margin)
            space.sweep(graphs[1], terms, PROBE, 1 - middle, margin)
            yield base, graphs[0], terms

    def _links(self, prices: Prices, allowed: Allowed, margins: Floats) -> tuple[Ints, Ints]:
        """The legs between sites, or at least those of the trips below their bases' margins."""
        first, bases = self.problem.first_site, allowed.bases.tolist()
        legs = allowed.legs[first:, first:]
        cheap = sum(self._tactics[base].level <= 1 for base in bases)
        if cheap >= SCREENED_BASES and self.has_bounds:
            legs = screened_legs(self.problem, prices, *allowed, margins)
        origins, destinations = np.nonzero(legs)
        return origins + first, destinations + first

    def _near(self, prices: Prices, allowed: Allowed) -> Allowed:
        """Each site is left to the bases from which a trip to it alone would be cheapest."""
        problem, count = self.problem, max(NEAR_BASES, int(NEAR_SHARE * len(allowed.bases)))
        if len(allowed.bases) < 2 * count:
            return allowed
        per_second = price_of_a_second(problem, prices)
        seconds = problem.network.seconds[problem.bases["drone_type"], problem.bases["hospital"]]
        value = 2 * per_second * np.minimum(seconds, 1e30) + prices.per_visit
        value = np.where(allowed.serves, value + prices.per_trip[:, None], np.inf)
        near = value <= np.partition(value, count - 1, axis=0)[count - 1]
        return Allowed(allowed.serves & near, allowed.legs)

    def _best_links(self, prices: Prices, allowed: Allowed, fan: int) -> tuple[Ints, Ints]:
        """The ``fan`` most promising legs from each site and into each."""
        problem, first = self.problem, self.problem.first_site
        legs, rank = allowed.legs[first:, first:], min(fan, problem.site_count) - 1
        rewards = prices.per_visit[:, first:].min(axis=0) / 2
        value = leg_guesses(problem, prices)[first:, first:] + rewards + rewards[:, None]
        value[~legs] = np.inf
        outgoing, incoming = (np.partition(value, rank, k).take([rank], k) for k in (1, 0))
        origins, destinations = np.nonzero(legs & ((value <= outgoing) | (value <= incoming)))
        return origins + first, destinations + first

    def _graphs(
        self,
        base: int,
        prices: Prices,
        allowed: Allowed,
        links: tuple[Ints, Ints],
        near: Neighbourhoods,
        threshold: float,
        depth: int,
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
            serves = allowed.serves[base]
            graph = priced_graph(self.problem, shape, base, prices, serves, allowed.legs, links)
            if shape.room:
                graph = with_bounds(graph, shape.room, near, depth)
                if depth:
                    graph = with_tolls(graph, near, depth, prices.intervals[base])
            self._workspace.charge(bound_steps(graph))
            if least_value(graph) >= threshold:
                return []
            graphs.append(graph)
        return graphs

    def _terms(self, base: int, prices: Prices, allowed: Allowed, depth: int) -> Terms:
        problem, near = self.problem, self.neighbourhoods
        if depth and self.has_bounds:
            visits = np.where(allowed.serves[base], prices.per_visit[base], 1e30)
            near = near.led_by(problem, leg_guesses(problem, prices), visits)
        return Terms(near, prices.cuts, prices.penalties, prices.intervals[base])
