"""Tables of labels: for each set of sites, the ways to serve it that no other way beats.

A set of sites is a bit mask. A label is a row of numbers. Its first columns are what it spends,
with less being better in each, and its last two lead back to what it was made from.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import INNER, kernel

COST, TIME = 0, 1
MOST_BYTES = 1_500_000_000
"""For the tables of labels that are held at one time."""
_MASKS_A_CALL = 64


class OutOfTime(Exception):
    """The budget is spent."""


@dataclass(eq=False)
class Labels:
    """The labels of key ``k`` are ``rows[starts[k]:starts[k + 1]]``."""

    rows: Floats
    starts: Ints

    @classmethod
    def grouped(cls, rows: Floats, keys: Ints, count: int) -> "Labels":
        """The table of these rows, each under its key."""
        starts = np.append(0, np.cumsum(np.bincount(keys, minlength=count)))
        return cls(rows[np.argsort(keys, kind="stable")], starts)

    def keys(self) -> Ints:
        """The key of each row."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class Workspace:
    """Runs kernels over all sets of sites, a few at a time, within the budget and the memory."""

    def __init__(self, sites: int, budget: Budget) -> None:
        self.masks, self.budget = 1 << sites, budget
        self._held: weakref.WeakSet[Labels] = weakref.WeakSet()

    def check(self) -> None:
        """Stop here if the budget is spent."""
        if self.budget.spent:
            raise OutOfTime

    def sweep(self, step: Callable[..., None], *tables: Any) -> None:
        """Call ``step(first, last, *tables)`` for all masks in rising order."""
        for first in range(0, self.masks, 8 * _MASKS_A_CALL):
            self.check()
            step(first, min(first + 8 * _MASKS_A_CALL, self.masks), *tables)

    def fill(self, step: Callable[..., int], empty: Any, keys: int, *tables: Any) -> Labels:
        """The table that ``step(first, last, rows, starts, *tables)`` fills, mask by mask.

        Each mask has so many ``keys``, and the empty set has the one label ``empty``. The step
        returns the mask at which it stopped, early if the rows ran out.
        """
        labels = Labels(np.empty((1024, len(empty))), np.zeros(self.masks * keys + 1, np.int64))
        labels.rows[0], labels.starts[keys] = empty, 1
        self._held.add(labels)
        mask = 1
        while mask < self.masks:
            self.check()
            last = min(mask + _MASKS_A_CALL, self.masks)
            mask = step(mask, last, labels.rows, labels.starts, *tables)
            if mask < last:
                if sum(held.rows.nbytes for held in self._held) + labels.rows.nbytes > MOST_BYTES:
                    raise MemoryError
                labels.rows.resize((2 * len(labels.rows), len(empty)), refcheck=False)
        labels.rows.resize((labels.starts[-1], len(empty)), refcheck=False)
        return labels


@kernel(**INNER)
def keep(rows: Floats, first: int, end: int, compared: int, merge: bool) -> int:
    """Add the label in row ``end`` to those from ``first``, and return where they end then.

    With ``merge`` they become one *ideal* label, which has the best of each column. No way of
    serving the sites beats it, and what is built on it is a lower bound.
    """
    width = rows.shape[1]
    if merge and first < end:
        for column in range(width - 2):
            rows[first, column] = min(rows[first, column], rows[end, column])
        return end
    kept = first
    for row in range(first, end):
        better = worse = False
        for column in range(compared):
            better |= rows[end, column] < rows[row, column]
            worse |= rows[end, column] > rows[row, column]
        if not better:
            return end  # nothing was dropped yet: this row would have beaten it too
        if worse:
            for column in range(width * (kept < row)):
                rows[kept, column] = rows[row, column]
            kept += 1
    for column in range(width * (kept < end)):
        rows[kept, column] = rows[end, column]
    return kept + 1
