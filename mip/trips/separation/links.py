"""Link cuts, which tie a visit to the hospital and the drone behind it."""

from collections.abc import Iterator

import numpy as np

from dlrp.mip.trips.core.cuts import Cut, DroneLink, OpenLink
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.separation.round import Round


def link_cuts(solution: Solution, now: Round) -> Iterator[Cut]:
    problem = solution.problem
    over = solution.served.sum(axis=1) - solution.variables[: problem.first_site, None]
    found: list[tuple[float, Cut]] = [
        (over[home, site], OpenLink(home, site))
        for home, site in np.argwhere(over > now.violation).tolist()
    ]
    if problem.network.type_count > 1 or problem.retires.any():
        over = solution.served.reshape(len(problem.bases), -1).copy()
        for drone, count in zip(solution.drones, solution.counts, strict=True):
            is_out = drone["earliest"] > DroneLink.busy(problem, drone["base"])
            over[drone["base"]] -= count * is_out
        found += [
            (over[base, site], DroneLink(base, site))
            for base, site in np.argwhere(over > now.violation).tolist()
        ]
    return (cut for _, cut in sorted(found, key=lambda entry: -entry[0]))
