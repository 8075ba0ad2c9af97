"""A vectorised filter for the labels that may dominate a new one.

No bound rests on it. A label that it lets through is still tested, and one that it holds back only
leaves more labels to extend.
"""

import numpy as np

from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.mip.trips.core.presolve import Record
from dlrp.mip.trips.core.pricing.labels import Labels
from dlrp.mip.trips.core.rows import ONE

QUANTITIES, BLOCK = 7, 32


@kernel(**SMALL)
def quantities(frame: Record, label: Record) -> tuple[np.float32, ...]:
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
def enter(frame: Record, labels: Labels, label: Record, number: int) -> None:
    """File a label as the next at its site."""
    rank = labels.counts[label.site]
    for row, quantity in enumerate(quantities(frame, label)):
        labels.sieve[label.site, row, rank] = quantity
    labels.sifted[label.site, 0, rank], labels.sifted[label.site, 1, rank] = label.memory, number


@kernel(**SMALL)
def sift(frame: Record, labels: Labels, label: Record, first: int) -> np.uint64:
    """A bit for each label of the block from ``first`` that passes."""
    sieve, sifted = labels.sieve[label.site], labels.sifted[label.site]
    own = quantities(frame, label)
    forgotten, passed = np.uint32(~label.memory), np.uint32(0)
    for offset in range(np.uint64(BLOCK)):  # a fixed count, or it would not be vectorised
        k = np.uint64(first) + offset
        passes = np.uint32(sifted[0, k] & forgotten) == 0
        passes &= (sieve[0, k] <= own[0]) & (sieve[1, k] <= own[1]) & (sieve[2, k] <= own[2])
        passes &= (sieve[3, k] <= own[3]) & (sieve[4, k] <= own[4]) & (sieve[5, k] <= own[5])
        passes &= sieve[6, k] <= own[6]
        passed = np.uint32(passed | np.uint32(passes) << np.uint32(offset))
    filled = np.uint64(min(labels.counts[label.site] - first, BLOCK))
    return np.uint64(passed) & (ONE << filled) - ONE
