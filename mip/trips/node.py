"""A node of the search tree, and the decisions that split one."""

from dataclasses import dataclass, field, replace

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.mip.trips.columns import Columns
from dlrp.mip.trips.cuts import WIDTH
from dlrp.mip.trips.labelling import Restrictions
from dlrp.mip.trips.pieces import HOME, Flags, Pool, visits
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.region import ALL_TIMES, Window
from dlrp.mip.trips.rows import ALL_DRONES, ALL_OPEN, ALL_TRIPS, PER_HOSPITAL


@dataclass(frozen=True)
class Count:
    """A count of drones, trips or open hospitals lies in a range."""

    which: int
    lower: float
    upper: float


@dataclass(frozen=True)
class Pair:
    """Two sites are in one piece, or they are not."""

    sites: tuple[int, int]
    together: bool

    def admits(self, pool: Pool) -> Flags:
        one, other = (visits(pool, [site]) for site in self.sites)
        return (one == other) & (one <= 1) if self.together else one + other <= 1


@dataclass(frozen=True)
class Service:
    """A hospital serves a site, or it does not."""

    home: int
    site: int
    serves: bool

    def admits(self, pool: Pool) -> Flags:
        there = pool.table.facts[pool.rows, HOME] == self.home
        return (visits(pool, [self.site]) == 0) | (there == self.serves)


@dataclass(frozen=True)
class Choice:
    """One piece is flown, or it is not. Only a node that has listed its pieces can decide this."""

    home: int
    stops: tuple[int, ...]
    flown: bool

    def admits(self, pool: Pool) -> Flags:
        overlaps = visits(pool, [place for place in self.stops if place != self.home]) > 0
        same = np.zeros(len(pool.rows), dtype=bool)
        width = pool.table.stops.shape[1]
        if len(self.stops) <= width:
            rivals = pool.table.take(pool.rows[overlaps])
            padded = self.stops + (-1,) * (width - len(self.stops))
            same[overlaps] = (rivals.stops == padded).all(axis=1) & (
                rivals.facts[:, HOME] == self.home
            )
        return same | ~overlaps if self.flown else ~same


Decision = Count | Pair | Service | Choice


@dataclass(eq=False)
class Node:
    """The plans that obey some decisions and whose time is in a window.

    ``lines`` and ``pool`` are promises about those of them that lie in the open region: each obeys
    the lines, and each is matched or beaten by a plan made of the pool's pieces.
    """

    window: Window
    lines: Floats
    lower: Floats  # on the counts
    upper: Floats
    rules: Restrictions
    columns: Columns
    known: Pool  # pieces worth trying first
    added: Ints = field(default_factory=lambda: np.zeros((0, WIDTH), np.int64))
    pool: Pool | None = None  # until it is listed, trips are found by labelling
    whole_duties: bool = False  # the pool's pieces are duties
    pending: Decision | None = None  # not yet applied, so that siblings share their arrays
    depth: int = 0

    def child(self, decision: Decision) -> "Node":
        return replace(self, pending=decision, depth=self.depth + 1)

    def longest_chain(self, problem: Problem) -> int:
        """The most pieces in a duty: every other drone takes a trip too."""
        spare = int(self.upper[ALL_TRIPS] - self.lower[ALL_DRONES])
        return 1 if self.whole_duties else max(min(problem.max_trips, spare + 1), 1)

    def apply(self) -> None:
        """Make the pending decision."""
        decision, self.pending = self.pending, None
        if decision is None:
            return
        if isinstance(decision, Count):
            self.lower, self.upper = self.lower.copy(), self.upper.copy()
            self.lower[decision.which], self.upper[decision.which] = decision.lower, decision.upper
            most = min(self.upper[ALL_DRONES], self.upper[ALL_TRIPS])
            self.upper[ALL_DRONES] = max(most, self.lower[ALL_DRONES])
        self.rules = self._rules_after(decision)

        def admits(pool: Pool) -> Flags:
            if isinstance(decision, Count):
                usable = np.count_nonzero(self.rules.serves, axis=1) > 0
                return usable[pool.table.facts[pool.rows, HOME].astype(int)]
            return decision.admits(pool)

        self.columns = self.columns.take(self.columns.all_of(admits(Pool.of(self.columns.pieces))))
        self.known = self.known.keep(admits(self.known))
        if self.pool is not None:
            self.pool = self.pool.keep(admits(self.pool))

    def _rules_after(self, decision: Decision) -> Restrictions:
        rules, serves = self.rules, self.rules.serves.copy()
        if isinstance(decision, Count):
            serves[self.upper[PER_HOSPITAL:].reshape(3, -1).min(axis=0) == 0] = False
        elif isinstance(decision, Service):
            serves[:, decision.site] &= (np.arange(len(serves)) == decision.home) == decision.serves
        elif isinstance(decision, Pair) and decision.together:
            rules = replace(rules, together=(*rules.together, decision.sites))
        elif isinstance(decision, Pair):
            rules = replace(rules, apart=(*rules.apart, decision.sites))
        return replace(rules, serves=serves)


def root(problem: Problem, lines: Floats, columns: Columns) -> Node:
    """The node of all plans."""
    data = problem.data
    first, count = data.hospital_count, data.site_count
    drones = data.max_drones * (data.max_trips > 0)
    totals = (min(int(drones.sum()), count), count, first)
    upper = np.concatenate((totals, drones, np.full(first, count), drones > 0)).astype(float)
    lower = np.zeros(len(upper))
    lower[[ALL_DRONES, ALL_TRIPS, ALL_OPEN]] = 1, min(problem.least_trips, count), 1
    upper[ALL_DRONES] = max(upper[ALL_DRONES], 1)
    serves = np.zeros((first, first + count), dtype=bool)
    serves[drones > 0, first:] = True
    return Node(
        ALL_TIMES,
        lines,
        lower,
        upper,
        Restrictions(serves),
        columns,
        Pool.of(columns.pieces),
    )
