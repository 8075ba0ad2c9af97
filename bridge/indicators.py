"""How good a set of (cost, time) pairs is, as one number."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.network import Floats
from dlrp.instances.results import claims
from dlrp.instances.results.front import Point

Pair = tuple[float, float]

MARGIN = 0.1
"""How far past the nadir the hypervolume's reference point lies, as a share of the box."""
PENALTY_FACTOR = 10.0
"""A value this many times the worst on the best front is a failed run's, and no measure."""


class Box(NamedTuple):
    """The best and the worst value of each objective. Hypervolumes compare only within one box."""

    ideal: Pair
    nadir: Pair

    @property
    def reference_point(self) -> Pair:
        """The corner that hypervolume is measured from."""
        # Where all pairs tie, the value itself stands in for the width, so that they still count.
        cost, time_s = (
            worst + MARGIN * (worst - best or abs(worst) or 1.0)
            for best, worst in zip(self.ideal, self.nadir, strict=True)
        )
        return cost, time_s


def pairs(points: Iterable[Point]) -> list[Pair]:
    """The cost and the second objective of each point."""
    try:
        return [(point.cost, point.second) for point in points]
    except (TypeError, AttributeError):
        raise InputError("expected a front, or a list of its points") from None


def box_around(
    *fronts: Iterable[Pair],
    bounds: Iterable[Pair] = (),
    resolution: float | claims.Resolution = claims.RESOLUTION,
) -> Box:
    """The least box that holds these fronts, penalty points aside, and the corners of ``bounds``.

    A side that is no longer than the resolution has no length.
    """
    every = _table(pair for front in fronts for pair in _table(front))
    if len(every):
        best = _table(pairs(claims.efficient((Point(*p) for p in every.tolist()), resolution)))
        worst = best.max(axis=0)
        every = every[(every <= PENALTY_FACTOR * np.where(worst > 0, worst, 1.0)).all(axis=1)]
    if not len(every := np.vstack([every, _table(bounds)])):
        return Box((0.0, 0.0), (0.0, 0.0))
    ideal, nadir = every.min(axis=0), every.max(axis=0)
    tied = nadir - ideal <= np.maximum(claims.Resolution.of(resolution), 1e-9 * abs(nadir))
    return Box(tuple(np.where(tied, nadir, ideal).tolist()), tuple(nadir.tolist()))


def hypervolume(front: Sequence[Pair], box: Box) -> float:
    """The share, 0 to 1, of the area from the ideal to the reference point that is dominated."""
    import moocore

    if not isinstance(box, Box):
        raise InputError("the box must come from box_around")
    if not len(ours := _table(front)):
        return 0.0
    ideal = np.array(box.ideal, dtype=float)
    scaled = np.maximum(ours - ideal, 0.0) / (box.reference_point - ideal)
    return float(moocore.hypervolume(scaled, ref=[1.0, 1.0]))


def epsilon_distance(front: Sequence[Pair], reference: Sequence[Pair]) -> float:
    """The multiplicative ε-indicator less 1: 0.02 if the front is 2% from matching the reference.

    It is negative for a front that beats the reference, and infinite where no factor is enough.
    Where the reference has a negative value, the difference counts as a share of its size.
    """
    ours, theirs = _table(front)[:, None], _table(reference)
    if not len(theirs):
        return 0.0
    if not len(ours):
        return np.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where(theirs < 0, 2 - ours / theirs, ours / np.abs(theirs))
        factors = np.where(ours == theirs, 1.0, factors)
    return float(factors.max(axis=2).min(axis=0).max()) - 1


def _table(front: Iterable[Pair]) -> Floats:
    try:
        return np.array([(cost, time_s) for cost, time_s in front], dtype=float).reshape(-1, 2)
    except (TypeError, ValueError):
        raise InputError(
            "expected (cost, time) pairs; pairs(front) gives those of a front"
        ) from None
