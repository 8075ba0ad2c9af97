"""Closing a node that has at most one plan left to try."""

import numpy as np

from dlrp.instances.network import Ints, NumberedDuty, to_plan
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.scheduling import Jobs, best_schedule
from dlrp.mip.trips.core.tolerances import NOISE


def fleets_left(node: Node) -> tuple[Ints, Ints]:
    """The fewest and the most drones of each base, if all the trips of the pool are flown."""
    assert node.pool is not None
    flown = np.bincount(node.pool.bases(), minlength=node.fleet.shape[1])
    return np.maximum(node.fleet[0], flown > 0), np.minimum(node.fleet[1], flown)


def exhaust(node: Node, region: Region, steps: int) -> bool:
    """Close a node whose pool and fleet leave no choice but the schedule, after offering the best.

    False if more is left to choose, or if scheduling takes more than so many steps. Where another
    schedule may wait less, all cost the same, and wait no less than each trip does at its soonest.
    """
    assert node.pool is not None
    problem, trips, (fewest, most) = region.problem, node.pool.trips(), fleets_left(node)
    rivals = np.bincount(trips.stops[trips.stops > 0], minlength=problem.place_count)
    if rivals[node.required].all():
        if rivals.max() > 1 or not node.required[trips.stops].any(axis=1).all():
            return False
        duties, any_order = [], False
        for base in np.flatnonzero(most).tolist() if (fewest <= most).all() else ():
            mine = trips.take(trips.facts["base"] == base)
            found = best_schedule(Jobs.of(problem, base, mine.facts, int(most[base])), steps)
            any_order |= problem.counts_waiting and most[base] < mine.size and bool(found.duties)
            if fewest[base] < most[base] or not found.optimal:
                return False
            home, craft = problem.hospital_and_type(base)
            duties += [NumberedDuty(home, [*map(mine.sites, duty)], craft) for duty in found.duties]
        points = problem.accept([to_plan(problem.instance, duties)])  # none, without a schedule
        region.offer(points)
        if len(points) > 1 and not all(problem.linear.is_integer):  # they may be a mere sample
            return False
        if any_order and points:
            least = np.array([[min(point.cost for point in points)], [trips.facts["wait"].sum()]])
            lines = np.hstack((np.eye(2, 3), least - 100 * NOISE * np.abs(least)))
            node.lines = np.vstack((node.lines, lines))
            return not node.tighten(region)
    node.lines = np.vstack((node.lines, (0, 0, 0, 1)))  # which no plan meets: 0 is at least 1
    return True
