"""Choose how to split a node: by counts, then by pairs of sites and by who serves whom."""

import math
from collections import defaultdict

import numpy as np

from dlrp.instances.arrays import Floats
from dlrp.mip.trips.labelling import MOST_WATCHED
from dlrp.mip.trips.master import Master
from dlrp.mip.trips.node import Choice, Count, Decision, Node, Pair, Service
from dlrp.mip.trips.pieces import HOME, Pool

Split = tuple[Decision, Decision]
WHOLE = 1e-4


def split_count(node: Node, which: int, below: float) -> Split:
    """The count is at most ``below``, or more."""
    return Count(which, node.lower[which], below), Count(which, below + 1, node.upper[which])


def fractional_counts(node: Node, counts: Floats, among: range) -> list[tuple[float, Split]]:
    """A split for each of these counts that is not whole, with its distance from being so."""
    away = np.abs(counts - np.rint(counts))
    return [
        (float(away[which]), split_count(node, which, math.floor(counts[which])))
        for which in among
        if away[which] > WHOLE and node.lower[which] < counts[which] < node.upper[which]
    ]


def fractional_sites(node: Node, master: Master) -> list[tuple[float, Split]]:
    """The most undecided pairs of sites and hospitals' sites."""
    _, weights, visits = master.usage()
    held = (visits > 0).astype(float)
    shared = np.triu(np.einsum("pi,pj->ij", held * weights[:, None], held), 1)
    splits: list[tuple[float, Split]] = []
    if node.pool is not None or len(node.rules.watched) + 2 <= MOST_WATCHED:
        for away, one, other in _most_fractional(shared, 12):
            splits.append((away, (Pair((one, other), False), Pair((one, other), True))))
    for away, home, site in _most_fractional(master.served(), 5):
        if node.rules.serves[:, site].sum() > 1:
            splits.append((away, (Service(home, site, False), Service(home, site, True))))
    return splits


def _most_fractional(shares: Floats, most: int) -> list[tuple[float, int, int]]:
    """Entries near one half, no two of them in one row or column unless there is no other."""
    away = np.minimum(shares, 1 - shares)
    chosen = []
    for _ in range(most):
        row, column = (int(k) for k in np.unravel_index(away.argmax(), away.shape))
        if away[row, column] <= WHOLE:
            break
        chosen.append((float(min(shares[row, column], 1 - shares[row, column])), row, column))
        away[row] *= 0.7
        away[:, column] *= 0.7
        away[row, column] = 0
    return chosen


def last_resort(node: Node, master: Master) -> Split | None:
    """A split that makes progress although the solution is whole in every other way.

    With a pool, ``None`` means that the solution's own pieces are the only ones left.
    """
    columns, weights, _ = master.usage()
    pieces = [
        (int(facts[HOME]), tuple(int(place) for place in stops if place >= 0))
        for stops, facts in zip(*columns.pieces, strict=True)
    ]
    if node.pool is not None:
        for k in np.argsort(weights):
            home, stops = pieces[int(k)]
            chosen = Choice(home, stops, flown=True)
            if not (
                chosen.admits(node.pool).all() and chosen.admits(Pool.of(columns.pieces)).all()
            ):
                return Choice(home, stops, flown=False), chosen
        return None
    if len(node.rules.watched) + 2 > MOST_WATCHED:
        return None
    decided = {*node.rules.together, *node.rules.apart}
    neighbours = [pair for _, stops in pieces for pair in zip(stops, stops[1:], strict=False)]
    strangers = [
        (one[0], other[0]) for _, one in pieces for _, other in pieces if one[0] != other[0]
    ]
    for pair in ((min(pair), max(pair)) for pair in neighbours + strangers):
        if pair not in decided:
            return Pair(pair, False), Pair(pair, True)
    return None


class Chooser:
    """Picks among splits by trying them on the master, and remembers how each one did."""

    def __init__(self) -> None:
        self._scores: dict[object, list[float]] = defaultdict(list)

    def choose(self, master: Master, splits: list[tuple[float, Split]], tries: int) -> Split:
        """The split that raises both children's bounds most."""
        if len(splits) == 1:
            return splits[0][1]
        ranked = sorted(splits, key=lambda entry: -self._promise(*entry))[:tries]
        room = max(-master.shortfall, 1e-6)
        best, best_score = ranked[0][1], -1.0
        for _, split in ranked:
            low, high = sorted(min(self._probe(master, side) / room, 1.0) for side in split)
            score = (low + 0.01) * (high + 0.01)
            self._scores[_subject(split)].append(math.sqrt(score))
            if score > best_score:
                best, best_score = split, score
        return best

    def _promise(self, away: float, split: Split) -> float:
        past = self._scores.get(_subject(split), [])[-5:]
        untried = 1.0 if isinstance(split[0], Count) else 0.4
        return (away + 0.15) * (sum(past) + untried) / (len(past) + 1)

    @staticmethod
    def _probe(master: Master, decision: Decision) -> float:
        columns = master.columns
        if isinstance(decision, Count):
            return master.probe(
                np.zeros(0, dtype=bool), decision.which, decision.lower, decision.upper
            )
        return master.probe(~columns.all_of(decision.admits(Pool.of(columns.pieces))))


def _subject(split: Split) -> object:
    return split[0].which if isinstance(split[0], Count) else split[0]
