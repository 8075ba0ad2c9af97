"""Set up the label search for a node's restrictions, and turn its labels into trips."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.mip.trips import labels as fields
from dlrp.mip.trips.allowances import Allowances
from dlrp.mip.trips.chains import IMPROVING, Chains
from dlrp.mip.trips.completion import completion_bounds, weigh
from dlrp.mip.trips.labels import Labels, Task, grow, trace
from dlrp.mip.trips.pieces import Flags, Pieces, join, measure, site_keys, undominated
from dlrp.mip.trips.prices import Prices
from dlrp.mip.trips.problem import Problem

MOST_LABELS = 2_500_000
"""A search's memory: about 130 bytes a label."""

MOST_WATCHED = 62


@dataclass(frozen=True)
class Restrictions:
    """The branching decisions that the label search must respect."""

    serves: Flags  # by hospital and place
    together: tuple[tuple[int, int], ...] = ()
    apart: tuple[tuple[int, int], ...] = ()

    @property
    def watched(self) -> list[int]:
        return sorted({site for pair in (*self.together, *self.apart) for site in pair})


class Priced(NamedTuple):
    """Trips of negative excess, and floors on the excess of any trip, in all and for each stop."""

    trips: Pieces
    per_trip: float
    per_stop: float
    complete: bool


class Labeller:
    """Searches the trips of a problem. It holds no state of a search, so threads may share it."""

    def __init__(self, problem: Problem, stop: Ints) -> None:
        data = problem.data
        self.problem, self._stop = problem, stop
        self._weights, self._keys = weigh(problem), site_keys(data)
        first = data.hospital_count
        apart = (data.seconds + data.seconds.T)[:, first:]
        np.fill_diagonal(apart[first:], -1.0)
        # Short trips gain little from dominance, so they can afford a long memory.
        size = min(16 if problem.max_stops <= 12 else 10, data.site_count)
        self._neighbours = np.argsort(apart, axis=1, kind="stable")[:, :size] + first
        self._slot = np.full(data.seconds.shape, -1, np.int64)
        np.put_along_axis(self._slot, self._neighbours, np.arange(size), axis=1)
        # A leg between sites is impossible if the two cannot share a trip in that order.
        peak = np.maximum(data.delivery[:, None], data.pickup[:, None]) + data.delivery
        peak = np.maximum(peak, data.pickup[:, None] + data.pickup)
        leave = np.maximum(problem.outward.min(axis=0), data.ready) + data.service
        self._barred = (peak > data.payload + 1e-9) | (
            leave[:, None] + data.seconds > data.deliver_by + 1e-9
        )
        np.fill_diagonal(self._barred, True)

    def price(
        self, prices: Prices, chains: Chains, allowances: Allowances, rules: Restrictions, beam: int
    ) -> Priced:
        """The most improving trips that a beam of this width finds."""
        tables, per_trip, per_stop, complete = [], -IMPROVING, -IMPROVING, True
        for home in range(self.problem.data.hospital_count):
            task = self._task(prices, chains, rules, home, -IMPROVING)._replace(beam=beam)
            size = min(
                beam * self.problem.data.site_count * self.problem.max_stops + 1, MOST_LABELS
            )
            labels, missed = self._grow(prices, task, chains, allowances, size)
            excess = labels.amounts[:, fields.EXCESS]
            improving = np.flatnonzero(excess < -IMPROVING)
            improving = improving[np.argsort(excess[improving])]
            chosen, rest = improving[:300], improving[300:]
            tables.append(self._trips(labels, chosen, home))
            lengths = (tables[-1].stops >= 0).sum(axis=1)
            shares = (
                excess[chosen] / lengths,
                excess[rest[:1]],
                missed[1:] / np.arange(1, len(missed)),
            )
            per_stop = min(per_stop, float(np.concatenate(shares).min()))
            per_trip = min(per_trip, float(excess.min()), float(missed.min()))
            complete = complete and not missed.any()
        return Priced(join(tables), per_trip, per_stop, complete)

    def list_trips(
        self,
        prices: Prices,
        chains: Chains,
        allowances: Allowances,
        rules: Restrictions,
        margins: Floats,
        most: int,
    ) -> Pieces | None:
        """Every undominated trip with an excess below its hospital's margin, unless too many."""
        tables = []
        for home, margin in enumerate(margins):
            task = self._task(prices, chains, rules, home, margin, listing=True)
            labels, missed = self._grow(
                prices, task, chains, allowances, min(6 * most, MOST_LABELS), np.inf
            )
            chosen = np.flatnonzero(labels.amounts[:, fields.EXCESS] < margin)
            if missed.min() < np.inf or len(chosen) > 3 * most:
                return None
            tables.append(
                undominated(
                    self.problem.data, self._trips(labels, chosen, home), chains.longest > 1
                )
            )
            if sum(table.size for table in tables) > most:
                return None
        return join(tables)

    def _task(
        self,
        prices: Prices,
        chains: Chains,
        rules: Restrictions,
        home: int,
        margin: float,
        listing: bool = False,
    ) -> Task:
        problem, data = self.problem, self.problem.data
        per_second = prices.cost_weight * data.per_kwh * data.empty_kwh_s + prices.time_weight
        legs = prices.cost_weight * data.per_m * data.metres + per_second * data.seconds
        legs += prices.time_weight * data.service - prices.reward[home]
        legs[self._barred] = np.inf
        barred = ~rules.serves[home]
        barred[home] = False
        legs[:, barred] = np.inf
        watch, apart = np.zeros(len(legs), np.int64), np.zeros(len(legs), np.int64)
        watch[rules.watched] = 1 << np.arange(len(rules.watched))
        for one, other in rules.apart:
            apart[one] |= watch[other]
            apart[other] |= watch[one]
            legs[one, other] = legs[other, one] = np.inf
        resources = self._resources(chains.longest > 1, listing)
        return Task(
            home=home,
            into=np.ascontiguousarray(legs.T),
            completion=completion_bounds(problem, self._weights, legs, home),
            homeward=problem.homeward[home],
            weights=self._weights,
            neighbours=self._neighbours,
            slot=self._slot,
            keys=self._keys,
            watch=watch,
            apart=apart,
            together=np.array(
                [watch[one] | watch[other] for one, other in rules.together], np.int64
            ),
            resources=resources,
            margin=float(margin),
            listing=listing,
            beam=MOST_LABELS,
            scan=MOST_LABELS if len(resources) <= 2 or listing else 48,
            stop=self._stop,
        )

    def _resources(self, chained: bool, listing: bool) -> Ints:
        """The amounts, besides value and peak load, on which a label's future depends.

        A listing outlives its prices, so there cost and time must each be no worse.
        """
        problem, data = self.problem, self.problem.data
        hauls = data.load_kwh_s > 0 and (data.per_kwh > 0 or data.battery < np.inf)
        needed = {
            fields.CLOCK: problem.timed,
            fields.RECALL: np.isfinite(data.return_by).any(),
            fields.PICKED: data.pickup.any(),
            fields.URGENCY: chained and problem.timed,
            fields.ELAPSED: chained and problem.waits,
            fields.FLIGHT: hauls or listing,
            fields.ENERGY: data.battery < np.inf or (listing and data.per_kwh > 0),
        }
        return np.array([field for field, matters in needed.items() if matters], np.int64)

    def _grow(
        self,
        prices: Prices,
        task: Task,
        chains: Chains,
        allowances: Allowances,
        size: int,
        nothing_missed: float = 0.0,
    ) -> tuple[Labels, Floats]:
        width = fields.ODD_CUTS + prices.cuts_of.shape[1]
        labels, fresh = (
            Labels(np.empty((size, fields.AMOUNTS)), np.empty((size, width), np.int64))
            for _ in range(2)
        )
        start = labels.amounts[0]
        start[:], labels.marks[0] = 0.0, 0
        start[fields.VALUE] = prices.trip[task.home] + prices.piece[task.home]
        start[[fields.CEILING, fields.EXCESS]] = np.inf
        start[[fields.URGENCY, fields.RECALL]] = -np.inf
        labels.marks[0, fields.PLACE] = task.home
        missed = np.full(self.problem.max_stops + 1, nothing_missed)
        count = grow(self.problem.data, prices, task, chains, allowances, labels, fresh, missed)
        return Labels(labels.amounts[:count], labels.marks[:count]), missed

    def _trips(self, labels: Labels, chosen: Ints, home: int) -> Pieces:
        # Labels are stored by length, so the last one chosen is a longest.
        widest = np.full((1, self.problem.max_stops), -1, np.int16)
        trace(labels.marks, chosen.max(initial=0, keepdims=True), widest)
        stops = np.full((len(chosen), max(int((widest >= 0).sum()), 1)), -1, np.int16)
        trace(labels.marks, chosen, stops)
        return measure(self.problem.data, np.full(len(chosen), home), stops)
