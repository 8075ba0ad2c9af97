"""How good a set of (cost, time) pairs is, as one number."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.results.front import Point

Pair = tuple[float, float]

MARGIN = 0.1
"""How far past the nadir the hypervolume's reference point lies, as a share of the box."""


class Box(NamedTuple):
    """The best and the worst value of each objective. Hypervolumes compare only within one box."""

    ideal: Pair
    nadir: Pair

    @property
    def reference_point(self) -> Pair:
        """The corner that hypervolume is measured from."""
        # Where all pairs tie, the value itself stands in for the width, so that they still count.
        cost, time_s = (
            worst + MARGIN * (worst - best or worst or 1.0)
            for best, worst in zip(self.ideal, self.nadir, strict=True)
        )
        return cost, time_s


def pairs(points: Iterable[Point]) -> list[Pair]:
    """The (cost, time) of each point."""
    return [(point.cost, point.time_s) for point in points]


def box_around(*fronts: Iterable[Pair]) -> Box:
    """The least box that holds every pair of these fronts."""
    costs, times = zip(*([pair for front in fronts for pair in front] or [(0.0, 0.0)]), strict=True)
    return Box((min(costs), min(times)), (max(costs), max(times)))


def hypervolume(front: Sequence[Pair], box: Box) -> float:
    """The share, 0 to 1, of the area from the ideal to the reference point that is dominated."""
    import moocore

    if not len(front):
        return 0.0
    ideal = np.array(box.ideal, dtype=float)
    scaled = (np.array(front, dtype=float) - ideal) / (box.reference_point - ideal)
    return float(moocore.hypervolume(scaled, ref=[1.0, 1.0]))


def epsilon_distance(front: Sequence[Pair], reference: Sequence[Pair]) -> float:
    """The multiplicative ε-indicator less 1: 0.02 if the front is 2% from matching the reference.

    It is negative for a front that beats the reference, and infinite where no factor is enough.
    """
    if not len(reference):
        return 0.0
    if not len(front):
        return np.inf
    ours, theirs = np.array(front, dtype=float)[:, None], np.array(reference, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where(ours == theirs, 1.0, ours / theirs)
    return float(factors.max(axis=2).min(axis=0).max()) - 1
