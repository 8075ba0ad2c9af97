"""The work at one node: bound its targets, cut, fix by reduced cost, and split what is left."""

from dataclasses import dataclass, field, replace

import numpy as np

from dlrp.instances.arrays import Floats
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips import branching, reduction
from dlrp.mip.trips.branching import Chooser, Split
from dlrp.mip.trips.labelling import Labeller
from dlrp.mip.trips.master import Unsolved
from dlrp.mip.trips.node import Node
from dlrp.mip.trips.reduction import Reach
from dlrp.mip.trips.region import Region, slack
from dlrp.mip.trips.relaxation import Relaxation
from dlrp.mip.trips.rounding import candidate_plans
from dlrp.mip.trips.rows import ALL_DRONES, PER_HOSPITAL

MOST_TRIPS = 400_000
MOST_DUTIES = 20_000
PROBES = 8
"""Splits that are tried on the master before one is chosen."""

TURN_S = 2.0
"""Seconds of cutting after which a node goes back in the queue, to keep the bounds even."""

WORTHWHILE = 0.1
"""The share of the slack that a round of cuts must close to earn another."""


@dataclass
class Shared:
    """What all the nodes of a search use and learn."""

    region: Region
    labeller: Labeller
    chooser: Chooser = field(default_factory=Chooser)
    trip_reach: Reach = field(default_factory=Reach)
    duty_reach: Reach = field(default_factory=Reach)
    short_of_memory: bool = False


def open_targets(region: Region, node: Node) -> tuple[Floats, Floats]:
    """The targets that the node's lines leave open, and the slack of each."""
    targets = region.within(node.window)
    slacks = slack(node.lines, targets).min(axis=0)
    return targets[slacks >= 0], slacks[slacks >= 0]


class Exploration:
    """One visit to a node."""

    def __init__(self, node: Node, shared: Shared, budget: Budget) -> None:
        node.apply()
        self.node, self.shared, self._budget = node, shared, budget
        self.relaxation = Relaxation(node, shared.labeller, budget)
        self._drones: dict[tuple[float, ...], float] = {}  # in each target's solution

    def run(self) -> list[Node]:
        """The nodes that replace this one. Raises ``Unsolved`` if it has to stay as it is."""
        node = self.node
        turn, tired, has_cut = self._budget.part(TURN_S), False, False
        while self._settle():
            if self._reduce(insist=False):
                continue
            if split := self._split_totals():
                return self._children(split)
            if has_cut and turn.spent and not tired:
                return self._children(None)
            before = self.relaxation.slack
            if not tired and self.relaxation.complete and self.relaxation.cut():
                self._solve(self.relaxation.target)
                tired, has_cut = self.relaxation.slack > (1 - WORTHWHILE) * before, True
                continue
            master = self.relaxation.master
            splits = branching.fractional_counts(node, master.counts, range(len(node.lower)))
            splits += branching.fractional_sites(node, master)
            if splits:
                return self._children(self.shared.chooser.choose(master, splits, PROBES))
            if self._reduce(insist=True):
                continue
            if split := branching.last_resort(node, master):
                return self._children(split)
            if (
                node.pool is None
                or node.longest_chain(self.relaxation.problem) > 1
                or master.artificial
            ):
                raise Unsolved
            break  # The node's only plan has been offered.
        return []

    def _solve(self, target: Floats) -> None:
        self.relaxation.solve(target)
        if self.relaxation.slack >= 0:
            master = self.relaxation.master
            self._drones[tuple(target)] = master.counts[ALL_DRONES]
            for duties in candidate_plans(master):
                self.shared.region.offer_duties(duties)

    def _settle(self) -> bool:
        """Solve the open targets that need it, ending on a most open one. False if none is left."""
        relaxation = self.relaxation
        solved = {tuple(relaxation.target)} & set(self._drones)
        while True:
            targets, slacks = open_targets(self.shared.region, self.node)
            if not len(targets):
                return False
            done = np.array([tuple(target) in solved for target in targets])
            pick = int(slacks.argmax())
            if done.any():
                lines = np.array(
                    [c.line for c in relaxation.certificates.values()] or self.node.lines
                )
                own = slack(lines, targets).min(axis=0)
                pick = int(np.where(done, -1.0, own).argmax())
                if done.all() or done.sum() >= 4 or own[pick] <= 1.5 * own[done].max():
                    current = (targets == relaxation.target).all(axis=1)
                    if current.any() and slacks[current].max() >= 0.5 * slacks[done].max():
                        return True
                    pick = int(np.where(done, slacks, -1.0).argmax())
            self._solve(targets[pick])
            solved.add(tuple(targets[pick]))

    def _split_totals(self) -> Split | None:
        """Split on the drones, trips or hospitals of the whole plan, where they are in doubt.

        Once these are fixed, cost and time move together and few targets stay open.
        """
        node, master = self.node, self.relaxation.master
        targets, _ = open_targets(self.shared.region, node)
        drones = [self._drones[key] for key in map(tuple, targets) if key in self._drones]
        if drones and max(drones) - min(drones) > 0.5 and not master.artificial:
            middle = np.floor((max(drones) + min(drones)) / 2 - branching.WHOLE)
            if node.lower[ALL_DRONES] <= middle < node.upper[ALL_DRONES]:
                return branching.split_count(node, ALL_DRONES, middle)
        splits = branching.fractional_counts(node, master.counts, range(PER_HOSPITAL))
        splits = [entry for entry in splits if entry[0] > 0.05]
        return self.shared.chooser.choose(master, splits, len(splits)) if splits else None

    def _reduce(self, insist: bool) -> bool:
        """Shrink the node's choice of pieces. True if they were listed, for a new master."""
        node, shared, relaxation = self.node, self.shared, self.relaxation
        targets, _ = open_targets(shared.region, node)
        if not relaxation.certificates or not len(targets):
            return False
        chosen, widest = reduction.cover(list(relaxation.certificates.values()), targets)
        self._bequeath()
        if node.pool is None:
            if not insist and (widest > shared.trip_reach.slack or shared.short_of_memory):
                return False
            most, reach = MOST_TRIPS, shared.trip_reach
            listed = reduction.list_trips(node, shared.labeller, chosen, most)
        else:
            reduction.thin(node, chosen)
            most, reach = MOST_DUTIES * (25 if insist else 1), shared.duty_reach
            unpromising = widest > reach.slack or len(node.pool.rows) > most / 4
            if node.longest_chain(relaxation.problem) == 1 or (unpromising and not insist):
                return False
            listed = reduction.list_whole_duties(node, chosen, most)
        reach.learn(widest, len(node.pool.rows) / most if listed and node.pool else None)
        if listed:
            self.relaxation, self._drones = Relaxation(node, shared.labeller, self._budget), {}
        return listed

    def _bequeath(self) -> None:
        """Keep in the node what a new master should start from."""
        master = self.relaxation.master
        rows = master.layout.fixed + len(master.added)
        self.node.columns = master.columns.take(master.promising(2 * rows))
        self.node.added = master.added[master.binding()]

    def _children(self, split: Split | None) -> list[Node]:
        """The two sides of a split, or without one the node as it now stands."""
        node = self.node
        # Besides the best line for each target, keep the first two: they bound each objective.
        best = slack(node.lines, self.shared.region.within(node.window)).argmin(axis=0)
        node.lines = node.lines[np.union1d(best, [0, 1])]
        return [node.child(decision) for decision in split] if split else [node]


def halves(node: Node, targets: Floats) -> list[Node]:
    """The node as two, each with half of its targets."""
    middle = float(targets[(len(targets) - 1) // 2, 1])
    return [
        replace(node, window=(node.window[0], middle)),
        replace(node, window=(middle, node.window[1])),
    ]
