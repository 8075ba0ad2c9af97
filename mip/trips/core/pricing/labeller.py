"""Searches of all a node's bases: for the least reduced costs, or for all below a margin."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import Columns, measured, stack
from dlrp.mip.trips.core.pricing.completion import bound_steps, least_value, with_bounds
from dlrp.mip.trips.core.pricing.graph import Graph, Resources, legs_of, outline, priced_graph
from dlrp.mip.trips.core.pricing.labelling import PRICE, PROBE, STOP
from dlrp.mip.trips.core.pricing.labels import Terms
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices, Tariff
from dlrp.mip.trips.core.pricing.walks import screened_legs
from dlrp.mip.trips.core.pricing.workspace import Limits, Overflow, Workspace
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import ROUNDING


class Tactic(NamedTuple):
    """How a base is searched. No choice changes what a complete search finds, only how soon."""

    resources: Resources
    near: Neighbourhoods
    depth: int  # the neighbours that the completion bounds remember
    tolls: tuple[float, ...]  # see ``with_bounds``
    middle: float  # the position at which the two directions meet
    both_ways: bool
    patience: tuple[float, float]  # labels may take so many times their bounds' steps, or so many


class Effort(NamedTuple):
    """The steps that a search of one base took, and the labels of its two directions."""

    bound_steps: int
    label_steps: int
    labels: tuple[int, int]


class Advisor(Protocol):
    def tactic(self, base: int, tariff: Tariff, allowed: Allowed) -> Tactic: ...

    def learn(self, base: int, effort: Effort) -> None:
        """A search that runs out of patience begins again, with the tactic that follows this."""

    def screen_units(self, allowed: Allowed) -> float:
        """The units of a payload for ``screened_legs``, or 0 for no screen."""


class Priced(NamedTuple):
    """The trips found, best first. ``least`` is there only if no trip was left out."""

    trips: Columns
    values: Floats
    least: Floats | None = None  # by site: each trip is charged to one of its own


class Labeller(Workspace):
    """One thread's."""

    def __init__(self, problem: Problem, stop: Ints) -> None:
        super().__init__(problem, stop)
        self._outline = lru_cache(4 * len(problem.bases))(partial(outline, problem))

    def search(
        self, prices: Prices, allowed: Allowed, advisor: Advisor, limits: Limits, beam: int = 0
    ) -> Priced:
        """With a ``beam``, only so many labels go on from each site."""
        tariff, least, exact = prices.tariff, np.zeros(self.problem.place_count), not beam
        links = self._links(tariff, allowed, np.zeros(len(allowed.serves)), advisor)
        tables, values = [], [np.zeros(0)]
        self.begin(limits, beam)
        for base in allowed.bases.tolist():
            legs, overflows = legs_of(self.problem, allowed, base, links), False
            try:
                while not self._search_base(base, tariff, allowed, legs, advisor):
                    self.scratch.sweep["least"] = 0.0
            except Overflow:
                exact, overflows = False, True
            if len(found := np.flatnonzero(self.scratch.best < 0)):
                np.minimum(least, self.scratch.best, out=least)
                tables.append(self.trips(base, self.scratch.ends[found]))
                values.append(self.scratch.best[found])
            if overflows:
                break
        trips, reduced = measured(self.problem, stack(tables)), np.concatenate(values)
        order = reduced.argsort()
        order = order[np.isfinite(trips.facts["cost"][order])]
        return Priced(trips.take(order), reduced[order], least if exact else None)

    def _search_base(
        self, base: int, tariff: Tariff, allowed: Allowed, legs: Ints, advisor: Advisor
    ) -> bool:
        """Leave a base's best trips in the scratch. False if that took more than its patience."""
        tactic, began, labels = advisor.tactic(base, tariff, allowed), self.steps, [0, 0]
        graphs, terms = self._graphs(base, tariff, legs, tactic, 0.0)
        bounded, middle = self.steps, tactic.middle if tactic.both_ways else 2.0
        until = bounded + max(tactic.patience[0] * (bounded - began), tactic.patience[1])
        self.scratch.best[:] = 0.0
        try:
            if graphs:
                labels[1] = self.sweep(graphs[1], terms, STOP, 1 - middle + ROUNDING, 0.0, until)
                labels[0] = self.sweep(graphs[0], terms, PRICE, middle, 0.0, until)
        except Overflow:
            if self.steps <= until:
                raise
            return False
        finally:
            effort = Effort(bounded - began, self.steps - bounded, (labels[0], labels[1]))
            advisor.learn(base, effort)
        return True

    def trips_below(
        self, prices: Prices, allowed: Allowed, margins: Floats, advisor: Advisor, limits: Limits
    ) -> Columns:
        """Those trips themselves, less any that another order of the same sites may replace."""
        tables, room = [], limits.trips
        for base, graph, terms in self._backwards(prices.tariff, allowed, margins, advisor, limits):
            # Later prices may put a value on time, though these do not.
            graph.frame["timed"] = True
            graph.frame["flexible"] |= self.problem.bases[base]["max_trips"] > 1
            tables.append(self.enumerate(graph, terms, base, room))
            room -= tables[-1].size
        trips = measured(self.problem, stack(tables))
        return trips.take(np.isfinite(trips.facts["cost"]))

    def _backwards(
        self, tariff: Tariff, allowed: Allowed, margins: Floats, advisor: Advisor, limits: Limits
    ) -> Iterator[tuple[int, Graph, Terms]]:
        """Each base with its forward graph, once the backward labels bound all its trips."""
        links = self._links(tariff, allowed, margins, advisor)
        self.begin(limits._replace(ample_steps=math.inf))
        for base in allowed.bases.tolist():
            tactic = advisor.tactic(base, tariff, allowed)
            legs = legs_of(self.problem, allowed, base, links)
            graphs, terms = self._graphs(base, tariff, legs, tactic, margins[base])
            if graphs and tactic.both_ways:
                self.sweep(graphs[0], terms, STOP, tactic.middle + ROUNDING, margins[base])
            if graphs:
                task = PROBE if tactic.both_ways else STOP
                self.sweep(graphs[1], terms, task, 1 - tactic.middle, margins[base])
                yield base, graphs[0], terms

    def _links(self, tariff: Tariff, allowed: Allowed, margins: Floats, advisor: Advisor) -> Ints:
        """The legs between sites, or at least those of the trips below their bases' margins."""
        first, whole = self.problem.first_site, advisor.screen_units(allowed)
        legs = allowed.legs[first:, first:]
        legs = screened_legs(self.problem, tariff, allowed, margins, whole) if whole > 0 else legs
        return first + np.array(np.nonzero(legs))

    def _graphs(
        self, base: int, tariff: Tariff, legs: Ints, tactic: Tactic, threshold: float
    ) -> tuple[list[Graph], Terms]:
        """The forward and the backward graph, or none if no trip is below the threshold."""
        graphs: list[Graph] = []
        terms = Terms(tactic.near, tariff.cuts, tariff.penalties, tariff.intervals[base])
        for backward in (False, True):
            shape = self._outline(base, tariff.horizon, backward, tactic.resources)
            if backward and not tactic.both_ways:  # it is then its hospital alone
                graph = graphs[0]._replace(frame=shape[0][0], starts=0 * graphs[0].starts)
            else:
                graph = priced_graph(self.problem, shape, base, tariff, legs)
                graph = with_bounds(graph, tactic.near, tactic.depth, tactic.tolls)
                self.charge(bound_steps(graph))
                if least_value(graph) >= threshold:
                    return [], terms
            graphs.append(graph)
        return graphs, terms
