"""Which nadir point a node's master solves for next, and when its points had better part."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Division, Region

SAME_SLACK = 1.4
"""A nadir point gets a solve of its own once it is this much more open than the last one solved."""

MOST_TARGETS = 6
"""A node with more points that each need their own solve is divided."""

FOREIGN, FEWEST_FOREIGN = 0.5, 5
"""A line does nothing for a point if another is better by this share of its own target's slack.
It takes so many such points to earn a node of their own."""


class Target(NamedTuple):
    """A nadir point, and the numbers of drones for which the master is to close it."""

    cost: float
    time_s: float
    fewest: int
    most: int

    def slack(self, region: Region, lines: Floats) -> float:
        """How open these lines leave it."""
        fleets = np.arange(self.fewest, self.most + 1.0)
        return float(region.slack(lines, np.array([self[:2]]), fleets).min(axis=0).max())


class Targets:
    """A node's open points during a visit. Ties count as closed until they alone are left."""

    def __init__(self, node: Node, region: Region) -> None:
        self._node, self._region = node, region
        self.solved: set[Target] = set()  # since the rows last changed
        problem, bases = region.problem, region.problem.bases
        self._by_latest = problem.time_measure == "latest"
        self.horizon = min(node.cell.until, problem.horizon) if self._by_latest else problem.horizon
        # Where nothing waits, one more drone saves exactly one turnaround. One line then serves
        # every size of fleet, so the sizes share a tree, and each is solved for alone.
        linear = (bases["by_span"] * bases["max_trips"] > 1).any()
        self._pins_fleet = bool(linear) and region.objective != "cost"
        self._nadirs, self._slack = node.open_points(region)
        self._on_ties = bool(region.is_tie(self._nadirs)[(self._slack >= 0).any(axis=1)].all())

    @property
    def widest(self) -> float:
        """The slack of the most open point."""
        return float(self._slack.max(initial=0.0))

    def any_open(self) -> bool:
        """Look again at the node's lines and the region. The other methods go by this look."""
        self._nadirs, self._slack = self._node.open_points(self._region)
        if not self._on_ties:
            self._slack[self._region.is_tie(self._nadirs)] = -1.0
        return bool((self._slack >= 0).any())

    def next(self, current: Target) -> Target | Division | None:
        """What to solve for, or how to divide the node. None if ``current`` is as open as any."""
        if division := self._forced_division():
            return division
        target = self._most_open()
        still_open = {t: slack for t in self.solved if (slack := self._slack_of(t)) >= 0}
        own = still_open.get(current)
        if own is not None and (target == current or self._slack.max() <= SAME_SLACK * own):
            return None
        if target not in still_open and len(still_open) >= MOST_TARGETS:
            return self._between(max(still_open, key=still_open.__getitem__), target)
        return target

    def foreign(self, current: Target, line: Floats) -> Division | None:
        """A division from the stretch of the front for which the current line does nothing.

        Its lines would stay as they are all the way down the tree, to be raised in every leaf.
        """
        region, cell, times = self._region, self._node.cell, self._nadirs[:, 1]
        points = [point for point in region.points if cell.after < point.time_s <= cell.until]
        if region.objective != "both" or len(points) < FEWEST_FOREIGN:
            return None
        plans = np.array([(p.cost, p.time_s, len(p.plan.duties)) for p in points if p.plan])
        lines = np.vstack((line, self._node.lines))
        slack = region.slack(lines, plans[:, :2], plans[:, 2]).diagonal(axis1=1, axis2=2)
        worse = slack[0] - np.maximum(slack.min(axis=0), 0)
        far = plans[worse > FOREIGN * current.slack(region, line[None]), 1]
        faster, slower = far[far < current.time_s], far[far > current.time_s]
        if len(faster) >= max(len(slower), FEWEST_FOREIGN):
            between = times[(times >= faster.max()) & (times < current.time_s)][:1]
        elif len(slower) >= FEWEST_FOREIGN:
            between = times[(times >= current.time_s) & (times < slower.min())][-1:]
        else:
            return None
        return Division("time", float(between[0])) if len(between) else None

    def _forced_division(self) -> Division | None:
        node, region = self._node, self._region
        times = self._nadirs[(self._slack >= 0).any(axis=1), 1]
        warm = node.start.basis is not None or self.solved or len(times) == 1
        if self._by_latest and times[0] < self.horizon and warm:
            # The time is a deadline in the master, so each time needs a master of its own.
            return Division("time", float(times[(len(times) - 1) // 2]))
        undivided = node.cell.cheapest < 0 and node.cell.dearest == np.inf
        unpriced = self._nadirs[0, 0] > region.unpriced and undivided
        if unpriced and region.objective == "both" and region.points:
            # Beyond the fastest plan any cost will do. That leaves no room to fix anything, and
            # shows in no gap, so it is set aside.
            return Division("cost", region.points[-1].cost)
        return None

    def _slack_of(self, target: Target) -> float:
        """Negative for a target that is closed, that a new plan has moved, or that is too wide."""
        if self._pins_fleet and target.fewest < target.most:
            return -1.0
        same, first = (self._nadirs == target[:2]).all(axis=1), self._node.cell.fewest
        fleets = slice(target.fewest - first, target.most - first + 1)
        return float(self._slack[same, fleets].max(initial=-1.0))

    def _most_open(self) -> Target:
        cell, known = self._node.cell, self._node.fleets
        widest = self._slack.max(axis=1)
        points = np.flatnonzero(widest >= 0)
        # The first line is to serve all points, and one from the middle does that best.
        middle = points[len(points) // 2]
        point = points[-1] if self._by_latest else widest.argmax() if known else middle
        (cost, time_s), slack = self._nadirs[point].tolist(), self._slack[point]
        if not (self._pins_fleet and known):
            return Target(cost, time_s, cell.fewest, cell.most)
        likely = known[min(known, key=lambda solved: abs(solved - time_s))]
        fleets = cell.fleets[slack >= 0.98 * slack.max()]
        drones = int(fleets[np.abs(fleets - likely).argmin()])
        far = abs(drones - likely) > 1.5 or (self._node.depth <= 1 and slack.max() > 2)
        if far and not any(t[:2] == (cost, time_s) for t in self.solved):
            # A line says little so far from where it was found, so the master picks the fleet.
            fleets = cell.fleets[slack >= 0]
            return Target(cost, time_s, int(fleets[0]), int(fleets[-1]))
        return Target(cost, time_s, drones, drones)

    def _between(self, one: Target, other: Target) -> Division:
        if one.most != other.most:
            return Division("drones", (one.most + other.most - 1) // 2)
        early, late = sorted((one.time_s, other.time_s))
        times = [time_s for time_s in self._nadirs[:, 1].tolist() if early <= time_s < late]
        return Division("time", times[len(times) // 2] if times else early)
