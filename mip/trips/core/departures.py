"""Where waiting counts, a pool may hold a trip once for each stretch of its window of departure."""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import Columns, measured, stack
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import HAIR


def split_departures(problem: Problem, node: Node, times: Floats) -> None:
    """Put two copies in place of each trip that may leave before and after a site's time.

    One leaves by then. The other leaves later, and so its sites wait longer.
    """
    assert node.pool is not None
    trips = node.pool.trips()
    at = times_within(trips, times)
    early, late = trips.take(at < np.inf), trips.take(at < np.inf)
    early.facts["latest"] = late.facts["opens"] = at[at < np.inf]
    copies = measured(problem, stack((early, late)))
    copies = copies.take(copies.facts["cost"] < np.inf)
    node.pool = Pool.of(stack((trips.take(at == np.inf), copies)))


def times_within(trips: Columns, times: Floats) -> Floats:
    """For each trip, the first of its sites' times that lies within its window, or infinity."""
    at, facts = times[trips.stops], trips.facts[:, None]
    inside = (facts["opens"] + HAIR < at) & (at < facts["latest"]) & (trips.stops > 0)
    return at.min(axis=1, where=inside, initial=np.inf)
