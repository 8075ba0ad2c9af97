"""Reduced-cost fixing: enumerate the trips that can still be of use, and thin their pool.

A plan under a nadir point has only so much room above a line, and none of its trips can have a
larger reduced cost than that.
"""

from dataclasses import replace

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.mip.trips.core.columns import NO_COLUMNS, stack
from dlrp.mip.trips.core.extensions.flights import names_of
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.pricing.complete import Team, trips_below
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.region import Region, room_above
from dlrp.mip.trips.core.terms import FORGETFUL_RANK1, RANK1
from dlrp.mip.trips.core.tolerances import HAIR, NOISE


class Fixing:
    """``margins`` has one for each base, by bound. An open plan is within those of some bound."""

    def __init__(self, node: Node, region: Region, units: Floats, spare: float = 0.0) -> None:
        """Each open point gets the bound that leaves it least room, in that bound's unit."""
        self._node, self._problem = node, region.problem
        nadirs, is_open = node.open_points(region)
        lines = np.array([bound.line for bound in node.bounds])
        rooms = room_above(lines, nadirs, node.cell.fleets)[:, is_open]
        chosen, self.margins = (rooms.T / units).argmin(axis=1), {}
        for k in np.unique(chosen).tolist():
            bound, ease = node.bounds[k], (HAIR + 100 * NOISE * abs(lines[k, 3])) * (1 + abs(spare))
            self.margins[bound] = rooms[k, chosen == k].max() + ease - bound.fixed

    def needs(self, pool: Pool) -> Flags:
        """Which of these trips are within the margins."""
        needed, left = np.ones(pool.size, bool), np.arange(pool.size)
        for bound, margins in self.margins.items():
            rest = Pool(pool.table, pool.rows[left])
            values = rest.reduced_costs(self._problem, bound.prices, float(margins.max()))
            left = left[~(values < margins[rest.bases()])]
        needed[left] = False
        return needed

    def thin_pool(self) -> None:
        assert self._node.pool is not None
        self._node.pool = self._node.pool.keep(self.needs(self._node.pool))

    def enumerate(self, team: Team, most: int) -> None:
        """Give the node a pool of the trips within the margins. It may raise ``Overflow``."""
        node, problem, found = self._node, self._problem, NO_COLUMNS
        for bound, margins in self.margins.items():
            given = bound.prices.tariff, node.allowed, margins, team, most - found.size
            found = stack((found, trips_below(problem, *given)))
        if len(self.margins) > 1 or problem.fixes_departures:  # which finds some trips twice
            found = found.take(np.unique(names_of(*found), return_index=True)[1])
        node.pool = Pool.of(found.take(node.admits(found)))  # an ancestor's prices allow late ones
        # A rank-1 cut also holds with a full memory, which only labelling had a reason to limit.
        terms = node.rows.terms.compress(node.rows.terms["value"] != 0)
        terms["quantity"][terms["quantity"] == FORGETFUL_RANK1] = RANK1
        node.rows = replace(node.rows, terms=terms)
