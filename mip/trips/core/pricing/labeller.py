"""Searches of one base: for the least reduced costs, or for all trips below a margin."""

from functools import lru_cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import NO_COLUMNS, Columns
from dlrp.mip.trips.core.pricing.completion import bound_steps, least_value, with_bounds
from dlrp.mip.trips.core.pricing.graph import Graph, Resources, outline, priced_graph
from dlrp.mip.trips.core.pricing.labelling import PRICE, PROBE, STOP
from dlrp.mip.trips.core.pricing.labels import Terms
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff, cuts_at
from dlrp.mip.trips.core.pricing.workspace import Overflow, Workspace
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


class Labeller(Workspace):
    """One thread's."""

    def __init__(self, problem: Problem, stop: Ints) -> None:
        super().__init__(problem, stop)
        self._outline = lru_cache(200_000 // problem.place_count)(partial(outline, problem))

    def best_trips(
        self, base: int, tariff: Tariff, allowed: Allowed, advisor: Advisor
    ) -> tuple[Columns, Floats, bool]:
        """The best trip charged to each site, the values by place, and whether none was missed."""
        self.scratch.best[:], is_complete = 0.0, True
        try:
            legs = self._legs(base, allowed)
            while not self._search_base(base, tariff, allowed, legs, advisor):
                self.scratch.sweep["least"] = 0.0
        except Overflow:
            is_complete = False
        best = self.scratch.best.copy()
        return self.trips(base, self.scratch.ends[best < 0]), best, is_complete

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
        self,
        base: int,
        tariff: Tariff,
        allowed: Allowed,
        advisor: Advisor,
        margin: float,
        most: int,
    ) -> Columns:
        """All those, less any that another order of the same sites may replace."""
        tactic, legs = advisor.tactic(base, tariff, allowed), self._legs(base, allowed)
        graphs, terms = self._graphs(base, tariff, legs, tactic, margin)
        if not graphs:
            return NO_COLUMNS
        (forward, backward), both_ways = graphs, tactic.both_ways
        if both_ways:
            self.sweep(forward, terms, STOP, tactic.middle + ROUNDING, margin)
        self.sweep(backward, terms, PROBE if both_ways else STOP, 1 - tactic.middle, margin)
        # Later prices may put a value on time, though these do not.
        forward.frame["timed"] = True
        forward.frame["flexible"] |= self.problem.bases[base]["max_trips"] > 1
        return self.enumerate(forward, terms, base, most)

    def _legs(self, base: int, allowed: Allowed) -> Ints:
        """The origins and the destinations of those that a base may fly."""
        home = self.problem.hospital_and_type(base)[0]
        places = np.append(home, np.flatnonzero(allowed.serves[base]))
        if np.count_nonzero(legs := allowed.legs[places].take(places, axis=1)) > self.most_arcs:
            raise Overflow
        return places[np.array(np.nonzero(legs))]

    def _graphs(
        self, base: int, tariff: Tariff, legs: Ints, tactic: Tactic, threshold: float
    ) -> tuple[list[Graph], Terms]:
        """The forward and the backward graph, or none if no trip is below the threshold."""
        graphs: list[Graph] = []
        terms = Terms(tactic.near, *cuts_at(tariff, legs[0]), tariff.intervals[base])
        for backward in (False, True):
            shape = self._outline(base, tariff.horizon, backward, tactic.resources)
            if backward and not tactic.both_ways:  # it is then its hospital alone
                any_time = np.array([[shape[0][0]["release"], np.inf]])
                graph = graphs[0]._replace(
                    frame=shape[0][0], starts=0 * graphs[0].starts, departures=any_time
                )
            else:
                graph = priced_graph(self.problem, shape, base, tariff, legs)
                graph = with_bounds(graph, tactic.near, tactic.depth, tactic.tolls)
                self.charge(bound_steps(graph))
                if least_value(graph) >= threshold:
                    return [], terms
            graphs.append(graph)
        return graphs, terms
