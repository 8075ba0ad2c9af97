"""The work at one node: bound its nadir points, fix by reduced cost, cut, and split what is left."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.cuts.capacity import capacity_cuts
from dlrp.mip.trips.cuts.fleet import ending_cuts, link_cuts, work_cuts
from dlrp.mip.trips.cuts.profiles import profile_cuts
from dlrp.mip.trips.cuts.rank1 import FAMILIES, rank1_cuts
from dlrp.mip.trips.master.columns import TRIP
from dlrp.mip.trips.master.rows import ANY, NOTHING, RANK1, Row, Rows, table
from dlrp.mip.trips.pricing.pool import Pool
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.workspace import Overflow
from dlrp.mip.trips.tree import branching, plans, reduction
from dlrp.mip.trips.tree.branching import Split, StrongBranching
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.relaxation import Relaxation, Target

SAME_SLACK = 1.4
"""A nadir point gets a solve of its own once it is this much more open than the last one solved."""

MOST_TARGETS = 3
"""A node with more points that each need their own solve is split in time, or by its drones."""

MOST_CUTS = 1000
MOST_TRIPS = 150_000
PROBES = 6
"""Splits that are tried on the master before one is chosen."""

DECISIVE = (0.25, 0.04)
"""The share of the slack from which a split on a count precedes the cuts: usually, and if preferred."""

WORTHWHILE = 0.03
"""The share of the slack that a round of cuts must close to earn another."""

LISTING_SLACK = 2.0
"""With more slack than so many sites cost, too many trips are left unless there are few at all."""

HEAVY_STEPS = 20_000_000
"""An exact labelling that takes so many steps gets no more rank-1 cuts."""


@dataclass
class Shared:
    """What all the nodes of a search use and learn."""

    region: Region
    pricer: Pricer
    scheduler: plans.Scheduler
    seconds_left: Callable[[], float]  # waits for a core, and raises ``Unsolved`` at the end
    branching: StrongBranching = field(default_factory=StrongBranching)
    short_of_memory: bool = False


class Visit:
    """One visit to a node whose cell has just been tightened."""

    def __init__(self, node: Node, shared: Shared) -> None:
        self.node, self._shared, self._region = node, shared, shared.region
        self._problem = problem = shared.region.problem
        self._by_latest = problem.time_measure == "latest"
        self._horizon = (
            min(node.cell.until, problem.horizon) if self._by_latest else problem.horizon
        )
        # Where nothing waits, one more drone saves exactly one turnaround. One line then serves
        # every size of fleet, so the sizes share a tree, and each is solved for alone.
        self._pins_fleet = self._region.objective != "cost" and bool(
            (problem.bases["by_span"] * problem.bases["max_trips"] > 1).any()
        )
        barred, row = node.apply(problem, self._horizon)
        self._begin()
        self._master.bar(barred)
        if row is not None:
            self._master.add_rows(row)
        nadirs, slack = node.open_points(self._region)
        self._on_ties = bool(self._region.is_tie(nadirs)[(slack >= 0).any(axis=1)].all())
        self._rounds = 0

    def _begin(self) -> None:
        shared = self._shared
        self._relaxation = Relaxation(
            self.node, shared.region, shared.pricer, self._horizon, shared.seconds_left
        )
        self._master = self._relaxation.master
        self._solved: set[Target] = set()
        self._solution: plans.Rounded | None = None

    def run(self) -> list[Node]:
        """The nodes that replace this one, the best to dive into last."""
        node, choose = self.node, self._shared.branching.choose
        gains, counts_tried = [math.inf, math.inf], False
        while (children := self._settle()) is None:
            master, listed, counts = self._master, node.pool is not None, self._counts()
            # Settling the hospitals spares their pricing, so it comes before any costly listing.
            openings = [
                split for split in counts if split.quantity.per_open and split.fraction > 0.1
            ]
            early = listed or not openings or self._relaxation.steps < HEAVY_STEPS / 100
            if early and self._reduce(insist=False):
                gains.append(math.inf)
                continue
            if counts and not counts_tried:
                counts_tried = True
                # Where labelling is slow, rank-1 cuts would make it slower still.
                slow = not listed and self._relaxation.steps > HEAVY_STEPS / 20
                for splits, soon in ((openings, True), (counts, slow)):
                    if splits and (choice := choose(master, splits, PROBES))[1] > DECISIVE[soon]:
                        return self._branch(choice[0])
            if not early and self._reduce(insist=False):
                continue
            if other := self._unlike_target():
                return self._divide(self._relaxation.target, other)
            if (
                max(gains[-1 if listed else -2 :]) > WORTHWHILE
                and (gain := self._cut()) is not None
            ):
                gains.append(gain)
                continue
            whole = self._solution is not None and self._solution.is_whole
            if (
                splits := branching.on_counts(master)
                if whole
                else counts + branching.on_sites(master, listed)
            ):
                split, share = choose(master, splits, PROBES if listed else 2 * PROBES)
                # A cut helps both sides, so it is worth more than a split that gains as much.
                if share - 0.01 > 3 * gains[-1] or (gain := self._cut()) is None:
                    return self._branch(split)
                gains.append(gain)
            elif not self._reduce(insist=True) and (children := self._resolve()) is not None:
                break
        return children

    def _wanted(self) -> tuple[Floats, Floats]:
        """The nadir points and their slack, with ties counted as closed until they alone are left."""
        nadirs, slack = self.node.open_points(self._region)
        if not self._on_ties:
            slack[self._region.is_tie(nadirs)] = -1.0
        return nadirs, slack

    def _settle(self) -> list[Node] | None:
        """Solve until the master stands at a most open target. Or else the node's successors."""
        node = self.node
        while True:
            nadirs, slack = self._wanted()
            widest = slack.max(initial=-1.0)
            if widest < 0:
                return self._requeue()
            times = nadirs[(slack >= 0).any(axis=1), 1]
            if (
                self._by_latest
                and times[0] < self._horizon
                and (node.start.basis or self._solved or len(times) == 1)
            ):
                # The time is a deadline in the master, so each time needs a master of its own.
                return self._split_time(float(times[(len(times) - 1) // 2]))
            if (
                self._region.objective == "both"
                and self._region.points
                and nadirs[0, 0] > self._region.unpriced
                and node.cell.cheapest < 0
            ):
                # Beyond the fastest plan any cost will do. That leaves no room to fix anything, and
                # shows in no gap, so it is set aside.
                cost, nodes = self._region.points[-1].cost, self._requeue()
                sides = node.cell._replace(dearest=cost), node.cell._replace(cheapest=cost)
                return [node.child(side) for node in nodes for side in sides]
            target = self._most_open(nadirs, slack)
            still_open = {
                t: s for t in self._solved if (s := self._slack_of(t, nadirs, slack)) >= 0
            }
            current = self._relaxation.target
            if current in still_open and (
                target == current or widest <= SAME_SLACK * still_open[current]
            ):
                return None
            if target not in still_open and len(still_open) >= MOST_TARGETS:
                return self._divide(max(still_open, key=still_open.__getitem__), target)
            self._solve(target)

    def _slack_of(self, target: Target, nadirs: Floats, slack: Floats) -> float:
        """Negative for a target that is closed, that a new plan has moved, or that is too wide."""
        cell, same = self.node.cell, (nadirs == target[:2]).all(axis=1)
        if self._pins_fleet and target.fewest < target.most:
            return -1.0
        return float(
            slack[same, target.fewest - cell.fewest : target.most - cell.fewest + 1].max(
                initial=-1.0
            )
        )

    def _most_open(self, nadirs: Floats, slack: Floats) -> Target:
        cell = self.node.cell
        point = int(slack.max(axis=1).argmax())
        if self._by_latest:
            point = int(np.flatnonzero((slack >= 0).any(axis=1))[-1])
        cost, time_s = nadirs[point].tolist()
        known = self.node.fleets
        if not (self._pins_fleet and known):
            return Target(cost, time_s, cell.fewest, cell.most)
        likely = known[min(known, key=lambda solved: abs(solved - time_s))]
        fleets = cell.fleets[slack[point] >= 0.98 * slack[point].max()]
        drones = int(fleets[np.abs(fleets - likely).argmin()])
        if abs(drones - likely) > 1.5 and not any(t[:2] == (cost, time_s) for t in self._solved):
            # A line says little so far from where it was found, so the master picks the fleet first.
            return Target(cost, time_s, *cell.fleets[slack[point] >= 0][[0, -1]].astype(int).tolist())
        return Target(cost, time_s, drones, drones)

    def _solve(self, target: Target) -> None:
        """Generate columns, and with them the cuts that leave the labelling as it is."""
        relaxation, master, stalls = self._relaxation, self._master, 0
        if target != relaxation.target:
            relaxation.aim(target)
        self._solved.add(target)
        before, began = -math.inf, self._shared.seconds_left()
        while True:
            relaxation.generate(exact=False)
            if master.shortfall > 0 and not relaxation.is_exact:
                relaxation.generate(exact=True)
            stalls += master.shortfall - before < 0.03 * abs(master.shortfall)
            # A line must come out of this before the time is up.
            stalls += 9 * (self._shared.seconds_left() < 0.7 * began)
            before = master.shortfall
            if (
                relaxation.closed
                or stalls > (0 if self.node.pool else 1 if self.node.depth else 3)
                or not self._add_robust_cuts(0.01)
            ):
                break
        if not (relaxation.closed or relaxation.is_exact):
            relaxation.generate(exact=True)
        if not relaxation.closed or target.fewest < target.most:
            self.node.fleets = self.node.fleets | {target.time_s: master.fleet}
        self._solution = None if relaxation.closed else plans.rounded(master)
        if self._solution:
            # Where drones wait, fewer of them can be both cheaper and done sooner.
            for or_fewer in {
                False,
                self._solution.is_whole and not self._problem.bases["by_span"].any(),
            }:
                self._shared.scheduler.offer(*self._solution[:2], self.node.effort, or_fewer)

    def _add_robust_cuts(self, least_violation: float) -> bool:
        problem, master, pricer = self._problem, self._master, self._shared.pricer
        trips, weights = master.support()
        rows = table(
            problem,
            link_cuts(master, max(20, problem.site_count // 3))
            + work_cuts(master, least_violation),
        )
        rows = rows.plus(capacity_cuts(problem, trips, weights, max(15, problem.site_count // 4)))
        if self.node.pool is not None:
            rows = rows.plus(table(problem, ending_cuts(master, 15)))
        barred = master.columns.repeat_a_site() if self.node.pool is None else master.barred & False
        if master.weights[barred].any() and pricer.steps < HEAVY_STEPS / 20:
            pricer.neighbourhoods = pricer.neighbourhoods.forbidding(master.columns.take(barred & (master.weights > 0)))
        for row in np.flatnonzero(barred & ~master.barred).tolist():
            barred[row] = pricer.neighbourhoods.forbid(master.columns.sites(row))
        self._add(rows)
        master.bar(barred)
        return bool(rows.size or (master.weights[barred] > 1e-9).any())

    def _add(self, rows: Rows) -> None:
        if rows.size:
            self._rounds += 1
            if self._rounds % 3 == 0:
                self._master.shed_rows()
            self._master.add_rows(rows)

    def _cut(self) -> float | None:
        """The share of the slack that one round of the costlier cuts closes, if there are any."""
        problem, master, relaxation = self._problem, self._master, self._relaxation
        listed = self.node.pool is not None
        if not listed and (relaxation.steps > HEAVY_STEPS or not relaxation.is_exact):
            return None
        before, families = master.shortfall, len(FAMILIES) if listed or self._rounds > 8 else 2
        rows = rank1_cuts(
            problem,
            *master.support(),
            max(30, problem.site_count // 2),
            families,
            not listed,
            self._rounds,
        )
        if listed and not self.node.entry:
            rows = rows.plus(profile_cuts(master, 0.02))
        if not rows.size or (master.rows.heads["quantity"] == RANK1).sum() + rows.size > MOST_CUTS:
            return None
        master.shed_rows()
        master.add_rows(rows)
        self._rounds += 1
        relaxation.step_limit = 10 * HEAVY_STEPS
        self._solved.clear()
        self._solve(relaxation.target)
        relaxation.step_limit = math.inf
        if not relaxation.is_exact:
            # These cuts cost the labelling too much, so the newer half of all goes.
            cuts = master.rows.heads["quantity"] == RANK1
            master.shed_rows(cuts & (cuts.cumsum() > cuts.sum() // 2))
            self._solve(relaxation.target)
            relaxation.steps = max(relaxation.steps, HEAVY_STEPS + 1)
        return 1 - master.shortfall / min(before, -1e-12)

    def _reduce(self, insist: bool) -> bool:
        """Shrink the node's choice of trips. True if they were listed, for a new master."""
        node, shared, relaxation, master = self.node, self._shared, self._relaxation, self._master
        if not relaxation.bounds:
            return False
        chosen, widest = reduction.cover(self._region, node, list(relaxation.bounds.values()))
        if node.pool is not None:
            node.pool = node.pool.keep(reduction.is_needed(self._problem, chosen, node.pool))
            needed = reduction.is_needed(self._problem, chosen, Pool.of(master.columns))
            master.bar(~needed & (master.columns.facts["kind"] == TRIP) & (master.weights < 1e-9))
            relaxation.forget_near()
            return False
        promising = widest < LISTING_SLACK or relaxation.steps < HEAVY_STEPS / 400
        if not (insist or (promising and self._region.points)):
            return False
        steps = 30 * relaxation.steps + 3e7 * node.effort
        if (
            relaxation.steps > HEAVY_STEPS / 100
            and widest < 0.8 * node.pruned_at
            and not node.entry
        ):
            node.pruned_at = widest
            with suppress(Overflow):
                reduction.prune_legs(node, shared.pricer, chosen, steps)
                unused = ~reduction.flies_only(node.allowed, self._problem, master.columns)
                master.bar(unused & (master.weights < 1e-9))
        if not insist and (widest > node.list_below or shared.short_of_memory):
            return False
        self._bequeath()
        try:
            reduction.list_trips(node, shared.pricer, chosen, steps, MOST_TRIPS)
        except Overflow:
            node.list_below = 0.8 * widest
            return False
        self._begin()
        return True

    def _counts(self) -> list[Split]:
        return branching.on_counts(self._master) + branching.on_retirements(self._master)

    def _unlike_target(self) -> Target | None:
        """Another open target, which the present line serves so badly that they had better part."""
        relaxation, (nadirs, slack) = self._relaxation, self._wanted()
        if (bound := relaxation.bounds.get(relaxation.target)) is None:
            return None
        own = relaxation.slack(bound.line[None], relaxation.target)
        for target in sorted(relaxation.bounds):
            if (
                self._slack_of(target, nadirs, slack) >= 0
                and relaxation.slack(bound.line[None], target) > 2 * own
            ):
                return None if target == relaxation.target else target
        return None

    def _resolve(self) -> list[Node] | None:
        """Nothing is left to branch on, yet the target is open: the trips do not fit the drones."""
        problem, node, master, target = (
            self._problem,
            self.node,
            self._master,
            self._relaxation.target,
        )
        solution, remedy = self._solution, None
        if self._rounds < 50 and (rows := work_cuts(master, 1e-5)):
            remedy = table(problem, rows)
        elif node.pool is not None and not node.entry and (cuts := profile_cuts(master, 1e-3)).size:
            remedy = cuts
        elif node.pool is not None and solution is not None and solution.is_whole:
            remedy = plans.conflict(problem, node, master, solution, math.inf)
            if remedy is None and not (problem.bases["by_span"].any() or self._by_latest):
                if target.time_s < node.cell.until:
                    return self._split_time(target.time_s)
                remedy = plans.conflict(problem, node, master, solution, target.time_s)
        if isinstance(remedy, Rows) and self._rounds < 200:
            master.add_rows(remedy)
            self._rounds += 1
            self._solved.clear()
            return None
        split = (
            remedy
            if isinstance(remedy, Split)
            else plans.last_resort(problem, node, master, self._shared.scheduler)
        )
        if node.entry:
            node.entry.exhausted = split is None
        return self._branch(split) if split else []

    def _bequeath(self) -> None:
        """Keep in the node what a new master should start from."""
        master = self._master
        if self._solved:
            master.shed_rows()
            master.shed_columns(2 * master.rows.size)
        self.node.start = master.snapshot()

    def _requeue(self) -> list[Node]:
        if not self.node.tighten(self._region):
            return []
        self._bequeath()
        return [self.node]

    def _branch(self, split: Split) -> list[Node]:
        if split.quantity == Row(NOTHING, ANY, ANY, per_drone=1):
            return self._split_fleet(math.floor(split.value))
        return [node.child(side) for node in self._requeue() for side in split.sides(self._problem)]

    def _divide(self, one: Target, other: Target) -> list[Node]:
        if one.most != other.most:
            return self._split_fleet((one.most + other.most - 1) // 2)
        times = self._region.within(self.node.cell)[:, 1]
        times = times[
            (times >= min(one.time_s, other.time_s)) & (times < max(one.time_s, other.time_s))
        ]
        return self._split_time(float(times[len(times) // 2])) if len(times) else self._requeue()

    def _split_fleet(self, most: int) -> list[Node]:
        nodes, cell = self._requeue(), self.node.cell
        if not cell.fewest <= most < cell.most:
            return nodes
        return [
            node.child(side)
            for node in nodes
            for side in (cell._replace(most=most), cell._replace(fewest=most + 1))
        ]

    def _split_time(self, until: float) -> list[Node]:
        nodes, cell = self._requeue(), self.node.cell
        if not cell.after < until < cell.until:
            return nodes
        return [
            node.child(side)
            for node in nodes
            for side in (cell._replace(until=until), cell._replace(after=until))
        ]
