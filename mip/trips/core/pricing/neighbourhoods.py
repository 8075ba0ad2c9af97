"""The ng-neighbourhoods: which sites each site remembers. Any choice of them is valid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.mip.trips.core.pricing.prices import ONE, lowest_bit

WIDTH = 32  # the most neighbours of a site: a memory has a bit for each


class Neighbourhoods(NamedTuple):
    """They are never changed in place, so a search can go on with those that it began with."""

    sites: NDArray[np.int16]  # by place; a site is its own first, and 0 fills the rest
    ranks: NDArray[np.int8]  # by place and site: its rank among the neighbours, or -1

    @classmethod
    def of(cls, others: NDArray[np.integer]) -> "Neighbourhoods":
        """From each place's neighbours but itself."""
        sites = np.column_stack((np.arange(len(others)), others))[:, :WIDTH].astype(np.int16)
        ranks = np.full((len(sites), len(sites)), -1, np.int8)
        np.put_along_axis(ranks, sites, np.arange(sites.shape[1], dtype=np.int8), axis=1)
        ranks[:, 0] = -1
        return cls(sites, ranks)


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
