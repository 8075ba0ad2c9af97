"""Complete searches. A team does a job for each of a node's bases, and none may be left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import Columns, flyable, stack
from dlrp.mip.trips.core.pricing.labeller import Labeller, Overflow, Tactic
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.core.pricing.screen import screened
from dlrp.mip.trips.core.problem import Problem

Job = Callable[[Labeller, int, Tactic], Any]
Team = Callable[[Job, Tariff, Allowed], None]


def least_by_site(problem: Problem, tariff: Tariff, allowed: Allowed, team: Team) -> Floats | None:
    """The least reduced cost of the trips charged to each, or 0. None if the team gave up."""
    allowed, found = screened(problem, tariff, allowed, np.zeros(len(problem.bases))), {}

    def job(labeller: Labeller, base: int, tactic: Tactic) -> None:
        found[base] = labeller.price(base, tariff, allowed, tactic)

    team(job, tariff, allowed)
    is_complete = found.keys() >= {*allowed.bases}
    return np.min([np.zeros(problem.place_count), *found.values()], 0) if is_complete else None


def trips_below(
    problem: Problem, tariff: Tariff, allowed: Allowed, margins: Floats, team: Team, most: int
) -> Columns:
    """Those of each base below its margin. It raises ``Overflow`` if the team gives up."""
    allowed, found = screened(problem, tariff, allowed, margins), dict[int, Columns]()

    def job(labeller: Labeller, base: int, tactic: Tactic) -> None:
        room = max(most - sum(table.size for table in [*found.values()]), 0)
        found[base] = labeller.trips_below(base, tariff, allowed, tactic, margins[base], room)

    team(job, tariff, allowed)
    if not found.keys() >= {*allowed.bases}:
        raise Overflow
    return flyable(problem, stack([*found.values()]))
