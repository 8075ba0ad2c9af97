"""Reduced-cost fixing: enumerate the trips that can still be of use, and thin their pool.

A plan under a nadir point has only so much room above a line, and none of its trips can have a
larger reduced cost than that.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.core.columns import Columns, stack
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.pricing.labeller import Advisor
from dlrp.mip.trips.core.pricing.pool import Pool, without_repeats
from dlrp.mip.trips.core.pricing.team import Team
from dlrp.mip.trips.core.pricing.workspace import Limits
from dlrp.mip.trips.core.region import Region, room_above
from dlrp.mip.trips.core.terms import FORGETFUL_RANK1, RANK1
from dlrp.mip.trips.core.tolerances import HAIR, NOISE


class Fixing:
    """``margins`` has one for each base, by bound. An open plan is within those of some bound."""

    def __init__(
        self, node: Node, region: Region, choose: Callable[[Floats], Ints], spare: float = 0.0
    ) -> None:
        """``choose`` gets the room by bound and open point, and picks a bound for each point."""
        self._node, self._problem = node, region.problem
        nadirs, is_open = node.open_points(region)
        lines = np.array([bound.line for bound in node.bounds])
        rooms = room_above(lines, nadirs, node.cell.fleets)[:, is_open]
        chosen, self.margins = choose(rooms) % len(lines), {}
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

    def enumerate(self, team: Team, advisor: Advisor, limits: Limits) -> None:
        """Give the node a pool of the trips within the margins. It may raise ``Overflow``."""
        node, tables = self._node, list[Columns]()
        for bound, margins in self.margins.items():
            found = team.trips_below(bound.prices, node.allowed, margins, advisor, limits)
            steps, trips = limits.steps - team.steps, limits.trips - found.size
            tables, limits = [*tables, found], limits._replace(steps=steps, trips=trips)
        # A rank-1 cut also holds with a full memory, which only labelling had a reason to limit.
        terms = node.rows.terms.compress(node.rows.terms["value"] != 0)
        terms["quantity"][terms["quantity"] == FORGETFUL_RANK1] = RANK1
        found = without_repeats(stack(tables))  # an ancestor's prices may allow a later return
        node.pool = Pool.of(found.take(node.admits(found)))
        node.rows = replace(node.rows, terms=terms)
