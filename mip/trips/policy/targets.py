"""Which nadir point a node's master solves for next, and when its points had better part."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.tree import Division
from dlrp.mip.trips.gaps import Gaps
from dlrp.mip.trips.policy.context import Context, Task


class Target(NamedTuple):
    """A nadir point, and the numbers of drones for which the master is to close it."""

    cost: float
    second: float
    fewest: int
    most: int

    def gap(self, gaps: Gaps, lines: Floats) -> float:
        """How open these lines leave it."""
        fleets = np.arange(self.fewest, self.most + 1.0)
        return float(gaps.of(lines, np.array([self[:2]]), fleets).min(axis=0).max())

    def __str__(self) -> str:
        drones = f"{self.fewest}" + f" to {self.most}" * (self.most > self.fewest)
        return f"({self.cost:,.2f}, {self.second:,.2f}) with {drones} drones"


Reasoned = tuple[Division, str]


class Targets:
    """A node's open points during a visit. Ties count as closed until they alone are left."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._task = context, task
        self._node, self._region = task.node, context.region
        self._measure, self._parameters, problem = context.gaps, context.parameters, context.problem
        self.solved: set[Target] = set()  # since the rows last changed
        self._by_deadline = problem.timing == "latest"
        # Where nothing waits, one more drone saves exactly one turnaround. One line then serves
        # every size of fleet, so the sizes share a tree, and each is solved for alone.
        self._pins_fleet = context.gaps.drones_save_turnarounds and self._region.objective != "cost"
        self._nadirs, self._gaps = self._measure.open_points(task.node)
        is_open = (self._gaps >= 0).any(axis=1)
        self._on_ties = bool(self._measure.is_tie(self._nadirs)[is_open].all())

    def any_open(self) -> bool:
        """Look again at the node's lines and the region. The other methods go by this look."""
        self._nadirs, self._gaps = self._measure.open_points(self._node)
        if not self._on_ties:
            self._gaps[self._measure.is_tie(self._nadirs)] = -1.0
        return bool((self._gaps >= 0).any())

    def next(self, current: Target) -> Target | Reasoned | None:
        """What to solve for, or how to divide the node. None if ``current`` is as open as any."""
        if division := self._forced_division():
            return division
        target, tuned = self._most_open(), self._parameters
        own = self._gap_of(current) if current in self.solved else -1.0
        if own >= 0 and (target == current or self._gaps.max() <= tuned.same_gap * own):
            return None
        return target

    def unserved_stretch(self, current: Target, line: Floats) -> Division | None:
        """A division from the stretch of the front for which the current line does nothing.

        Its lines would stay as they are all the way down the tree, to be raised in every leaf.
        """
        cell, values, tuned = self._node.cell, self._nadirs[:, 1], self._parameters
        points = [p for p in self._region.points if p.plan and cell.after < p.second <= cell.until]
        if self._region.objective != "both" or len(points) < tuned.stretch_points:
            return None
        plans = np.array([(p.cost, p.second, len(p.plan or ())) for p in points])
        gaps = self._measure.of_plans(np.vstack((line, self._node.lines)), plans)
        worse = gaps[0] - np.maximum(gaps.min(axis=0), 0)
        far = plans[worse > tuned.stretch_gap * current.gap(self._measure, line[None]), 1]
        faster, slower = far[far < current.second], far[far > current.second]
        between = values[:0]
        if len(faster) >= max(len(slower), tuned.stretch_points):
            between = values[(values >= faster.max()) & (values < current.second)][:1]
        elif len(slower) >= tuned.stretch_points:
            between = values[(values >= current.second) & (values < slower.min())][-1:]
        return Division("second", float(between[0])) if len(between) else None

    def _forced_division(self) -> Reasoned | None:
        node, region = self._node, self._region
        values = self._nadirs[(self._gaps >= 0).any(axis=1), 1]
        warm = self._task.start.basis is not None or self.solved or len(values) == 1
        if self._by_deadline and values[0] < node.horizon and warm:
            middle = float(values[(len(values) - 1) // 2])
            return Division("second", middle), "each deadline needs its own master"
        undivided = node.cell.dearest == np.inf and not self._context.is_beyond_front(self._node)
        any_cost = self._measure.takes_any_cost(self._nadirs[0, 0])
        if undivided and any_cost and region.objective == "both" and region.points:
            # That leaves no room to fix anything, and shows in no gap.
            return Division("cost", region.points[-1].cost), "beyond the last plan any cost will do"
        return None

    def _gap_of(self, target: Target) -> float:
        """Negative for a target that is closed, that a new plan has moved, or that is too wide."""
        if self._pins_fleet and target.fewest < target.most:
            return -1.0
        same, first = (self._nadirs == target[:2]).all(axis=1), self._node.cell.fewest
        fleets = slice(target.fewest - first, target.most - first + 1)
        return float(self._gaps[same, fleets].max(initial=-1.0))

    def _most_open(self) -> Target:
        cell, known, tuned = self._node.cell, self._task.fleets, self._parameters
        widest = self._gaps.max(axis=1)
        points = np.flatnonzero(widest >= 0)
        # The first line is to serve all points, and one from the middle does that best.
        point = widest.argmax() if known else points[len(points) // 2]
        point = points[-1] if self._by_deadline else point
        (cost, second), gaps = self._nadirs[point].tolist(), self._gaps[point]
        if not (self._pins_fleet and known):
            return Target(cost, second, cell.fewest, cell.most)
        likely = known[min(known, key=lambda solved: abs(solved - second))]
        fleets = cell.fleets[gaps >= (1 - tuned.converged) * gaps.max()]
        drones = int(fleets[np.abs(fleets - likely).argmin()])
        early = self._task.depth <= 1 and gaps.max() > tuned.enumeration_gap
        is_new = all(each[:2] != (cost, second) for each in self.solved)
        if is_new and (early or abs(drones - likely) > tuned.far_fleet):
            # A line says little so far from where it was found, so the master picks the fleet.
            fleets = cell.fleets[gaps >= 0]
            return Target(cost, second, int(fleets[0]), int(fleets[-1]))
        return Target(cost, second, drones, drones)
