"""Rank-1 cuts on three to five sites, by local search.

With three halves, a cut says that at most one trip visits two of three sites.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.core.columns import Stops
from dlrp.mip.trips.core.cuts import Cut, Rank1
from dlrp.mip.trips.master.solution import ZERO, Solution
from dlrp.mip.trips.separation.round import Round

_TRIPLES, _QUADRUPLES = [[2, 1, 1, 1, 0, 0]] * 2, [[3, 1, 1, 1, 2, 0]]
_QUINTUPLES = [[3, 1, 1, 1, 1, 1], [2, 1, 1, 1, 1, 1], [3, 2, 2, 2, 2, 2], [3, 2, 1, 2, 1, 2]]
PATTERNS = np.array(_TRIPLES + _QUADRUPLES + _QUINTUPLES)
"""The denominator, then the numerators."""


class Visits(NamedTuple):
    """Those of the fractional trips, site by site."""

    starts: Ints
    trips: Ints
    counts: Ints
    weights: Floats  # by trip
    sums: Ints  # by trip: the numerators that it meets of the cut in hand


def rank1_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    """Where trips are labelled, a cut remembers no more sites than the solution needs."""
    tuned, places = now.parameters, solution.problem.place_count
    split = solution.weights < 1 - ZERO
    stops, weights = solution.trips.stops[split], solution.weights[split]
    if not len(stops):
        return
    table = solution.visits[split].T
    sites, trips = np.nonzero(table)
    starts, counts = sites.searchsorted(np.arange(places + 1)), table[sites, trips].astype(int)
    visits = Visits(starts, trips.copy(), counts, weights, np.zeros(len(weights), np.int64))
    together = solution.together(solution.weights * split)
    patterns, members = _attempts(together, np.diff(starts) > 0, now)
    _improve(visits, patterns, members, violations := np.zeros(len(patterns)))
    seen, load = set(), np.zeros(places, int)
    merit = violations / np.sqrt(patterns[:, 1:].sum(axis=1) // patterns[:, 0])
    for k in np.argsort(-merit)[: np.count_nonzero(violations > tuned.rank1_violation)].tolist():
        parts, *numerators = (number for number in patterns[k].tolist() if number)
        chosen = members[k, : len(numerators)]
        cut = Rank1(parts, frozenset(zip(chosen.tolist(), numerators, strict=True)))
        if cut not in seen and load[chosen].max() < tuned.rank1_a_site:
            seen.add(cut)
            load[chosen] += 1
            yield cut if now.has_pool else _forgetful(cut, stops, places)


def _attempts(shared: Floats, is_split: NDArray[np.bool_], now: Round) -> tuple[Ints, Ints]:
    """Each pattern from each site, with the sites that share most trips with it, a little mixed."""
    seeds, tuned, random = np.flatnonzero(is_split), now.parameters, now.random
    # Sites that always travel together with the first are the least likely to be of use.
    pairs, count = np.nonzero(shared), min(tuned.rank1_candidates, len(seeds))
    shared[pairs] = -np.minimum(shared[pairs], tuned.rank1_closeness - shared[pairs])
    shared[seeds, seeds], shared[:, ~is_split] = -np.inf, np.inf
    near = np.array([shared[seed].argpartition(range(count))[:count].copy() for seed in seeds])
    patterns = PATTERNS[np.count_nonzero(PATTERNS, axis=1) - 1 <= near.shape[1]]
    near = near.repeat(len(patterns), axis=0)
    order = (tuned.rank1_mixing * random.random(near.shape) + np.arange(near.shape[1])).argsort()
    return np.tile(patterns, (len(seeds), 1)), np.take_along_axis(near, order, axis=1)


def _forgetful(cut: Rank1, stops: Stops, places: int) -> Rank1:
    marks = np.zeros(places, np.int8)  # a member's numerator and 1, or 1 for the memory
    for site, numerator in cut.numerators:
        marks[site] = numerator + 1
    _remember(stops, cut.parts, marks)
    return Rank1(cut.parts, cut.numerators, frozenset(np.flatnonzero(marks).tolist()))


@kernel(**INNER)
def _gain(visits: Visits, site: int, numerator: int, parts: int, applies: np.bool_) -> float:
    """What the cut's left side gains when a site's numerator grows by this much."""
    gain = 0.0
    for entry in range(visits.starts[site], visits.starts[site + 1]):
        trip = visits.trips[entry]
        before, after = visits.sums[trip], visits.sums[trip] + numerator * visits.counts[entry]
        steps = (after >> 1) - (before >> 1) if parts == 2 else after // 3 - before // 3
        gain += visits.weights[trip] * steps
        if applies:
            visits.sums[trip] = after
    return gain


@kernel(**ENTRY)
def _improve(visits: Visits, patterns: Ints, members: Ints, violations: Floats) -> None:
    """Local search: each attempt's first members make its cut, and are swapped for its others."""
    yes, no = np.bool_(True), np.bool_(False)  # numba would compile once for each literal
    for attempt in range(len(patterns)):
        parts, numerators, sites = patterns[attempt, 0], patterns[attempt, 1:], members[attempt]
        size, total, left = 0, 0, 0.0
        while size < len(numerators) and numerators[size]:
            left += _gain(visits, sites[size], numerators[size], parts, yes)
            size, total = size + 1, total + numerators[size]
        slot, unchanged = size - 1, 0
        while unchanged < size:
            weight, choice = numerators[slot], slot
            best = loss = -_gain(visits, sites[slot], -weight, parts, yes)
            for other in range(size, len(sites)):
                gain = _gain(visits, sites[other], weight, parts, no)
                if gain > best + ZERO:
                    best, choice = gain, other
            sites[slot], sites[choice] = sites[choice], sites[slot]
            left += _gain(visits, sites[slot], weight, parts, yes) - loss
            slot, unchanged = (slot + size - 1) % size, unchanged + 1 if choice == slot else 1
        violations[attempt] = left - total // parts
        for slot in range(size):
            _gain(visits, sites[slot], -numerators[slot], parts, yes)


@kernel(**ENTRY)
def _remember(stops: Stops, parts: int, marks: NDArray[np.int8]) -> None:
    """Mark the sites that these trips pass between two visits that add up past a whole number."""
    for trip in stops:
        carried = since = 0
        for position in range(len(trip)):
            if marks[trip[position]] > 1:
                since = since if carried else position
                carried += marks[trip[position]] - 1
                if carried >= parts:
                    for between in trip[since:position]:
                        marks[between] = max(marks[between], 1)
                    carried, since = carried - parts, position
