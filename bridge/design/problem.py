"""What a design minimises: fixed costs, plus the mean over the days and their outages."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.bridge.design.tasks import Question, unpriced
from dlrp.bridge.networks.space import Space
from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, Ints
from dlrp.instances.results.claims import WIDEST_GAP
from dlrp.instances.results.resolution import resolution_for
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.sources import Source


class Scenario(NamedTuple):
    """A day with the drones that are left when the hospital ``out``, if any, is."""

    day: int
    out: int | None
    weight: float
    left: Ints

    def question(self, space: Space) -> Question:
        return Question(self.day, tuple(self.left.tolist()), (0.0,) * len(space.prices))


class Problem:
    """``free_days`` are the days without fixed costs, and ``variants`` their compiled rules."""

    def __init__(
        self,
        days: Mapping[str, Instance],
        space: Space,
        shares: Sequence[float],
        outage: float,
        sources: tuple[Source, ...] = (),
    ) -> None:
        self.names, self.days, self.space = list(days), list(days.values()), space
        self.shares, self.outage, self.sources = np.array(shares), outage, sources
        self.free_days = [unpriced(day, space) for day in self.days]
        self.variants = [compile_variant(day, sources) for day in self.days]
        self.resolution = min(resolution_for(day).cost for day in self.days)

    def tolerance(self, cost: float) -> float:
        """How far below a cost its bound may be, for it to count as proven."""
        return min(self.resolution, WIDEST_GAP * cost)

    def scenarios(self, network: Ints) -> Iterator[Scenario]:
        """Each day, and then that day without each open hospital if there are outages."""
        opened = self.space.open_hospitals(network) if self.outage else []
        for day, share in enumerate(self.shares.tolist()):
            yield Scenario(day, None, share * max(1 - len(opened) * self.outage, 0.0), network)
            for out in opened:
                yield Scenario(day, out, share * self.outage, self.space.without(network, out))

    def mean(self, networks: Ints, by_day: Callable[[Ints], Floats]) -> Floats:
        """For each network, the mean over its scenarios of a cost by network and day."""
        opened = self.space.opened(networks)
        whole = 1 - self.outage * opened.sum(axis=1)
        means = np.where(whole > 0, by_day(networks) @ self.shares, 0.0) * whole
        for out in np.flatnonzero(opened.any(axis=0)).tolist() if self.outage else ():
            left = self.space.without(networks[opened[:, out]], out)
            means[opened[:, out]] += self.outage * (by_day(left) @ self.shares)
        return means
