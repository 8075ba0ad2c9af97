"""The search for a label that dominates a new one.

No bound rests on it. The labelling tests the rival that it names, and one that it misses only
leaves more labels to extend.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Ints
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records, record_type
from dlrp.mip.trips.core.pricing.graph import Terms
from dlrp.mip.trips.core.pricing.labels import Labels, dominates
from dlrp.mip.trips.core.pricing.prices import ONE, lowest_bit
from dlrp.mip.trips.core.tolerances import TIE

QUANTITIES, BLOCK = 7, 32


class Sieve(NamedTuple):
    """The labels of a sweep, by place."""

    counts: Ints
    cheapest: Records  # in rising floor
    quantities: NDArray[np.float32]  # by quantity and order of entry
    tags: NDArray[np.uint32]  # likewise: the memory, and the label

    @classmethod
    def of(cls, places: int, labels: int) -> "Sieve":
        crowd = min(5 * labels // places, labels) + BLOCK
        return cls(
            np.zeros(places, np.int64),
            np.empty((places, crowd), record_type("label", "floor", bits="memory")),
            np.empty((places, QUANTITIES, crowd + BLOCK), np.float32),
            np.empty((places, 2, crowd + BLOCK), np.uint32),
        )


@kernel(**SMALL)
def _quantities(frame: Record, label: Record) -> tuple[np.float32, ...]:
    """Those of which a label that dominates this one has no more."""
    return (
        np.float32(label.floor),
        np.float32(label.peak),
        np.float32(label.pickup),
        np.float32(label.energy if frame.battery < np.inf else 0.0),
        np.float32(label.earliest + label.span),
        np.float32(-label.return_by),
        np.float32(-label.latest if frame.flexible else 0.0),
    )


@kernel(**SMALL)
def enter(frame: Record, labels: Labels, sieve: Sieve, number: int) -> bool:
    """File a label. False if its site is then full."""
    label = labels.records[number]
    rank, cheapest = sieve.counts[label.site], sieve.cheapest[label.site]
    for row, quantity in enumerate(_quantities(frame, label)):
        sieve.quantities[label.site, row, rank] = quantity
    sieve.tags[label.site, 0, rank], sieve.tags[label.site, 1, rank] = label.memory, number
    while rank and cheapest[rank - 1].floor > label.floor:
        cheapest[rank], rank = cheapest[rank - 1], rank - 1
    entry, sieve.counts[label.site] = cheapest[rank], sieve.counts[label.site] + 1
    entry.label, entry.floor, entry.memory = number, label.floor, label.memory
    return sieve.counts[label.site] < len(cheapest)


@kernel(**SMALL)
def has_cheaper(sieve: Sieve, label: Record, count: int) -> bool:
    """Whether so many labels at its site are no dearer than this one."""
    enough = sieve.counts[label.site] >= count
    return enough and sieve.cheapest[label.site, count - 1].floor <= label.floor + TIE


@kernel(**INNER)
def rival_of(
    frame: Record, terms: Terms, labels: Labels, sieve: Sieve, state: Record, number: int
) -> int:
    """A label that dominates this one, or -1. Only the cheaper ones can."""
    label = labels.records[number]
    if not has_cheaper(sieve, label, BLOCK + 1):  # too few for the filter to pay
        for entry in sieve.cheapest[label.site, : sieve.counts[label.site]]:
            if entry.floor > label.floor + TIE:
                break
            if not entry.memory & ~label.memory:
                state.steps += 2
                if dominates(frame, terms, labels, entry.label, number):
                    return entry.label
        return -1
    for first in range((sieve.counts[label.site] - 1) // BLOCK * BLOCK, -1, -BLOCK):
        passed, state.steps = _sift(frame, sieve, label, first), state.steps + 2
        while passed:
            rival: Any = np.int64(sieve.tags[label.site, 1, first + lowest_bit(passed)])
            if dominates(frame, terms, labels, rival, number):
                return rival
            passed, state.steps = passed & passed - ONE, state.steps + 2
    return -1


@kernel(**SMALL)
def _sift(frame: Record, sieve: Sieve, label: Record, first: int) -> np.uint64:
    """A vectorised filter: a bit for each label of the block from ``first`` that may dominate."""
    has, tags, own = sieve.quantities[label.site], sieve.tags[label.site], _quantities(frame, label)
    forgotten, passed = np.uint32(~label.memory), np.uint32(0)
    for offset in range(np.uint64(BLOCK)):  # a fixed count, or it would not be vectorised
        k = np.uint64(first) + offset
        passes = (np.uint32(tags[0, k] & forgotten) == 0) & (has[0, k] <= own[0])
        passes &= (has[1, k] <= own[1]) & (has[2, k] <= own[2]) & (has[3, k] <= own[3])
        passes &= (has[4, k] <= own[4]) & (has[5, k] <= own[5]) & (has[6, k] <= own[6])
        passed = np.uint32(passed | np.uint32(passes) << np.uint32(offset))
    filled = np.uint64(min(sieve.counts[label.site] - first, BLOCK))
    return np.uint64(passed) & (ONE << filled) - ONE
