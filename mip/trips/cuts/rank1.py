"""Rank-1 cuts on a few sites, with limited memory (Pecin et al. 2017).

Weigh the rows "each site once" of some sites by fractions, add them up, and round both sides down.
With three halves this says that at most one trip visits two of three sites.
"""

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.mip.trips.master.columns import Columns, Stops
from dlrp.mip.trips.master.rows import RANK1, Marks, Row, Rows, table
from dlrp.mip.trips.problem import Problem

FAMILIES = np.array(
    [
        [2, 1, 1, 1, 0, 0],
        [2, 1, 1, 1, 0, 0],
        [3, 1, 1, 1, 2, 0],
        [3, 1, 1, 1, 1, 1],
        [2, 1, 1, 1, 1, 1],
        [3, 2, 2, 2, 2, 2],
        [3, 2, 1, 2, 1, 2],
    ]
)
"""The denominator, then the numerators."""

CANDIDATES = 14
"""The sites that share most trips with a first one, among which the others are sought."""

PER_SITE = 5
"""The most cuts of one round on a site."""


def rank1_cuts(
    problem: Problem,
    trips: Columns,
    weights: Floats,
    most: int,
    families: int,
    forgetful: bool,
    seed: int,
) -> Rows:
    """The most violated cuts found. ``forgetful`` ones remember no more than the solution needs."""
    split = weights < 1 - 1e-6
    trips, weights = trips.take(split), weights[split]
    visits = trips.visits(problem.place_count)
    sites, owners = np.nonzero(visits.T)
    starts = np.searchsorted(sites, np.arange(problem.place_count + 1))
    seeds = np.flatnonzero(np.diff(starts))
    shared = trips.together(weights, problem.place_count)[seeds]
    random = np.random.default_rng(seed)
    # Sites that always travel together with the first are the least likely to be of use.
    closeness = np.minimum(shared, 1.3 - shared) * random.uniform(0.7, 1, shared.shape)
    closeness[np.arange(len(seeds)), seeds], closeness[:, np.diff(starts) == 0] = 2, -9
    near = np.ascontiguousarray(np.argsort(-closeness, axis=1)[:, : min(CANDIDATES, len(seeds))])
    patterns = np.tile(FAMILIES[:families], (len(seeds), 1))
    if near.shape[1] < 5:
        patterns = np.tile(FAMILIES[: min(families, 2)], (len(seeds) * (near.shape[1] > 2), 1))
    order = (random.random((len(patterns), near.shape[1])) + np.arange(near.shape[1]) / 8).argsort()
    members = np.take_along_axis(
        near.repeat(len(patterns) // max(len(seeds), 1), axis=0), order, axis=1
    )
    violations, sums = np.zeros(len(patterns)), np.zeros(trips.size, np.int64)
    _improve(
        starts, owners.copy(), visits[owners, sites], weights, patterns, members, sums, violations
    )

    rows, marks, seen, load = [], [], set(), np.zeros(problem.place_count, int)
    merit = violations / np.sqrt(patterns[:, 1:].sum(axis=1) // patterns[:, 0])
    for k in np.argsort(-merit)[: np.count_nonzero(violations > 0.03)].tolist():
        parts, *numerators = (number for number in patterns[k].tolist() if number)
        chosen = members[k, : len(numerators)]
        key = parts, frozenset(zip(chosen.tolist(), numerators, strict=True))
        if key not in seen and load[chosen].max() < PER_SITE:
            seen.add(key)
            load[chosen] += 1
            rows.append(Row(RANK1, parts=parts, is_cut=True, upper=sum(numerators) // parts))
            marks.append(np.full(problem.place_count, not forgetful, np.int8))
            marks[-1][chosen] = np.add(numerators, 1)
            if forgetful:
                _remember(trips.stops, parts, marks[-1])
            if len(rows) == most:
                break
    return table(problem, rows, np.array(marks, np.int8).reshape(-1, problem.place_count))


@kernel(**INNER)
def _gain(
    starts: Ints,
    owners: Ints,
    counts: NDArray[np.int8],
    weights: Floats,
    sums: Ints,
    site: int,
    numerator: int,
    parts: int,
    apply: np.bool_,
) -> float:
    """What the cut's left side gains when a site's numerator grows by this much."""
    gain = 0.0
    for entry in range(starts[site], starts[site + 1]):
        before = sums[owners[entry]]
        after = before + numerator * counts[entry]
        steps = (after >> 1) - (before >> 1) if parts == 2 else after // 3 - before // 3
        gain += weights[owners[entry]] * steps
        if apply:
            sums[owners[entry]] = after
    return gain


@kernel(**ENTRY)
def _improve(
    starts: Ints,
    owners: Ints,
    counts: NDArray[np.int8],
    weights: Floats,
    patterns: Ints,
    members: Ints,
    sums: Ints,
    violations: Floats,
) -> None:
    """Local search: each attempt's first members make its cut, and are swapped for its others."""
    yes, no = np.bool_(True), np.bool_(False)  # numba would compile once for each literal
    for attempt in range(len(patterns)):
        parts, numerators, sites = patterns[attempt, 0], patterns[attempt, 1:], members[attempt]
        size, total, left = 0, 0, 0.0
        while size < len(numerators) and numerators[size]:
            left += _gain(
                starts, owners, counts, weights, sums, sites[size], numerators[size], parts, yes
            )
            size, total = size + 1, total + numerators[size]
        slot, unchanged = size - 1, 0
        while unchanged < size:
            weight, choice = numerators[slot], slot
            loss = -_gain(starts, owners, counts, weights, sums, sites[slot], -weight, parts, yes)
            best = loss
            for other in range(size, len(sites)):
                gain = _gain(starts, owners, counts, weights, sums, sites[other], weight, parts, no)
                if gain > best + 1e-9:
                    best, choice = gain, other
            sites[slot], sites[choice] = sites[choice], sites[slot]
            left += (
                _gain(starts, owners, counts, weights, sums, sites[slot], weight, parts, yes) - loss
            )
            slot, unchanged = (slot + size - 1) % size, unchanged + 1 if choice == slot else 1
        violations[attempt] = left - total // parts
        for slot in range(size):
            _gain(starts, owners, counts, weights, sums, sites[slot], -numerators[slot], parts, yes)


@kernel(**ENTRY)
def _remember(stops: Stops, parts: int, marks: Marks) -> None:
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
