"""Strong branching: pick a split by trying several, in two phases.

A *probe* makes a few pivots under one side of a split. That is quick, but flatters a split that new
columns would get round, as they often do one on a count. So the best probed splits get a *trial*,
which also prices. Neither proves anything.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.master.columns import DRONE, drones
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import ANY, NOTHING, TRIPS, Row, table
from dlrp.mip.trips.master.tableau import Prober
from dlrp.mip.trips.tree.branching import Split
from dlrp.mip.trips.tree.relaxation import Relaxation

PROBE_PIVOTS = 40

FLEET_FIRST = 4.0
"""Where no trial follows, a split on hospitals or drones counts so many times its share. While they
are fractional, the solution gets round every other split with a sliver of a drone elsewhere."""

TRIALS = 4
"""The most at a node that prices by labelling. With a pool, probes alone choose as well."""


class Choice(NamedTuple):
    """A split, and the geometric mean of the shares of the slack that its sides close."""

    split: Split
    share: float


class StrongBranching:
    """Remembers how each split did, and how much of each kind's probes its trials confirmed."""

    def __init__(self) -> None:
        self._shares: dict[Row, deque[float]] = defaultdict(lambda: deque(maxlen=5))
        self._confirmed: dict[Row, deque[float]] = defaultdict(lambda: deque(maxlen=8))

    def choose(
        self, relaxation: Relaxation, splits: list[Split], probes: int, enough: float = 0.0
    ) -> Choice:
        """The split that raises both sides most. None gets a trial unless it may be ``enough``."""
        master = relaxation.master
        ranked = sorted(splits, key=lambda split: -self._promise(split))[:probes]
        _add_retirements(master, [split.quantity for split in ranked if _is_retirement(split)])
        trials = TRIALS if relaxation.node.pool is None else 0
        probed = _probed(master, ranked, max(trials, 1), 1.0 if trials else FLEET_FIRST)
        shares = {id(split): share for split, share in probed}
        best = Choice(probed[0].split, 0.0) if trials else probed[0]
        for _ in range(min(trials, len(probed))):
            split, guess = candidate = max(probed, key=self._expected)
            if self._expected(candidate) <= max(best.share, 0.7 * enough):
                break
            probed = [choice for choice in probed if choice is not candidate]
            share = _share(map(relaxation.trial, split.sides(master.problem)), best.share)
            self._confirmed[_kind(split)].append(min(share / guess, 1.5))
            shares[id(split)] = share
            best = Choice(split, share) if share > best.share else best
        for split in ranked:
            self._shares[_subject(split)].append(shares[id(split)])
        return best

    def _expected(self, probed: Choice) -> float:
        past = tuple(self._confirmed[_kind(probed.split)])
        return probed.share * (sum(past) + 1) / (len(past) + 1)

    def _promise(self, split: Split) -> float:
        past, quantity = tuple(self._shares[_subject(split)]), split.quantity
        untried = (
            2.0 if quantity.per_open else 1.0 if quantity.quantity in (NOTHING, TRIPS) else 0.4
        )
        return split.weight * (split.fraction + 0.15) * (sum(past) + untried) / (len(past) + 1)


def _share(sides: Iterator[float], rival: float) -> float:
    """A split's share, or that of its first side if that shows that it cannot beat ``rival``."""
    first = next(sides) + 0.01
    return first if first <= rival**2 else math.sqrt(first * (next(sides) + 0.01))


def _probed(master: Master, splits: list[Split], wanted: int, bonus: float) -> list[Choice]:
    """The splits, best first. Only the first few that are ``wanted`` are sure of their shares."""

    def merit(choice: Choice) -> float:
        settles = choice.split.quantity.quantity == NOTHING and not _is_retirement(choice.split)
        return choice.share * (bonus if settles else 1.0)

    prober = Prober(master, table(master.problem, [split.quantity for split in splits]))
    probed: list[Choice] = []
    for number, split in enumerate(splits):
        below = math.floor(split.value)
        # The nearer side is likely to rise less.
        ranges = [(-np.inf, below), (below + 1, np.inf)][:: 1 if split.value - below < 0.5 else -1]
        sides = (prober.share(number, *limits, PROBE_PIVOTS) for limits in ranges)
        rival = merit(probed[wanted - 1]) if len(probed) >= wanted else 0.0
        probed.append(Choice(split, _share(sides, rival / merit(Choice(split, 1.0)))))
        probed.sort(key=merit, reverse=True)
    return probed


def _is_retirement(split: Split) -> bool:
    return split.quantity.quantity == NOTHING and split.quantity.begin >= 0


def _add_retirements(master: Master, thresholds: list[Row]) -> None:
    """A probe generates no columns, so it needs drones that retire at and just after each."""
    if thresholds:
        used, times = (
            np.unique(master.support(DRONE)[0].facts["base"]),
            np.array([row.begin for row in thresholds]),
        )
        times = np.append(times, np.nextafter(times, np.inf))
        bases = used.repeat(len(times))
        times = np.maximum(np.tile(times, len(used)), master.problem.first_free[bases])
        master.add_columns(drones(master.problem, bases, times))
    master.solve(math.inf)


def _subject(split: Split) -> Row:
    return split.quantity._replace(begin=split.quantity.begin >= 0)


def _kind(split: Split) -> Row:
    """Its subject, without the sites and the hospital."""
    row = _subject(split)
    return row._replace(hospital=min(row.hospital, 0), site=ANY, other=ANY)
