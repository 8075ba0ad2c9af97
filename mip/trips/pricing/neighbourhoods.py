"""The ng-neighbourhoods: which sites each site remembers. They grow where solutions cycle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.mip.trips.master.columns import Columns
from dlrp.mip.trips.pricing.prices import ONE, lowest_bit
from dlrp.mip.trips.problem import Problem

AT_FIRST, AT_MOST = 8, 16

LEADERS, DETOUR = 9, 0.5
"""The neighbours that are chosen by price, and the share of a round trip that counts against it."""

LONGEST_CYCLE = 8
"""To forbid a longer cycle slows the labelling more than it raises the bound."""


class Neighbourhoods(NamedTuple):
    """They are never changed in place, so a search can go on with those that it began with."""

    sites: NDArray[np.int16]  # by place; a site is its own first, and 0 fills the rest
    ranks: NDArray[np.int8]  # by place and site: its rank among the neighbours, or -1

    @classmethod
    def nearest(cls, problem: Problem) -> "Neighbourhoods":
        first = problem.first_site
        apart = problem.network.seconds.min(axis=0)[:, first:]
        apart[first:] = np.minimum(apart[first:], apart[first:].T)
        np.fill_diagonal(apart[first:], -1.0)
        near = first + apart.argsort(axis=1, kind="stable")[:, :AT_FIRST]
        sites = np.zeros((problem.place_count, AT_MOST), np.int16)
        sites[:, : near.shape[1]] = near
        return cls.of(sites)

    @classmethod
    def of(cls, sites: NDArray[np.int16]) -> "Neighbourhoods":
        ranks = np.full((len(sites), len(sites)), -1, np.int8)
        np.put_along_axis(ranks, sites, np.arange(sites.shape[1], dtype=np.int8), axis=1)
        ranks[:, 0] = -1
        return cls(sites, ranks)

    def forbidding(self, walks: Columns) -> "Neighbourhoods":
        """The sites on each cycle of these walks remember its first, as far as they have room."""
        sites, ranks = self.sites.copy(), self.ranks.copy()
        for row in range(walks.size):
            for site, between in _cycles(walks.sites(row)):
                strangers = [place for place in set(between) if ranks[place, site] < 0]
                if len(between) <= LONGEST_CYCLE and not sites[strangers, -1].any():
                    for place in strangers:
                        ranks[place, site] = rank = np.count_nonzero(sites[place])
                        sites[place, rank] = site
        return Neighbourhoods(sites, ranks)

    def led_by(self, problem: Problem, legs: Floats, visits: Floats) -> "Neighbourhoods":
        """These neighbours, after the sites to which a walk would gain most by coming back.

        Completion bounds remember only the first few. A site with a high price tempts a walk from
        far away, and one with none does not tempt it at all.
        """
        first, places = problem.first_site, np.arange(problem.place_count)
        loss = visits + DETOUR * (legs + legs.T)
        loss[:, :first], loss[places[first:], places[first:]] = np.inf, -np.inf
        leaders = loss.argsort(axis=1)[:, : min(LEADERS, problem.site_count)]
        is_other = (self.sites[:, :, None] != leaders[:, None]).all(axis=2)
        others = -np.sort(-(self.sites * is_other), axis=1)
        return self.of(np.hstack((leaders, others)).astype(np.int16))

    def forbid(self, walk: tuple[int, ...]) -> bool:
        """Whether this walk returns to a site that it still remembers."""
        return any((self.ranks[list(between), site] >= 0).all() for site, between in _cycles(walk))


@kernel(**SMALL)
def recall(near: Neighbourhoods, memory: np.uint64, site: int, following: int) -> np.uint64:
    """What a place remembers of another's memory. Each has a bit for each of its neighbours."""
    kept = np.uint64(0)
    while memory:
        rank = near.ranks[following, near.sites[site, lowest_bit(memory)]]
        if rank >= 0:
            kept |= ONE << np.uint64(rank)
        memory &= memory - ONE
    return kept


@kernel(**SMALL)
def remembers(near: Neighbourhoods, memory: np.uint64, place: int, site: int | np.int64) -> bool:
    """Whether a place's memory holds a site."""
    rank = near.ranks[place, site]
    return rank >= 0 and memory >> np.uint64(rank) & ONE != 0


def _cycles(walk: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """Each site that a walk returns to, with the stops in between."""
    cycles, last = [], dict[int, int]()
    for position, site in enumerate(walk):
        if site in last:
            cycles.append((site, walk[last[site] + 1 : position]))
        last[site] = position
    return cycles
