"""The work at one node: bound its nadir points, fix by reduced cost, cut, and split the rest."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from dlrp.instances.network import Ints
from dlrp.mip.trips.cuts.separator import Separator
from dlrp.mip.trips.master.rows import NOTHING, RANK1, Row, Rows
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.sources import QUICK_STEPS
from dlrp.mip.trips.pricing.workspace import Overflow
from dlrp.mip.trips.tree import branching, plans, reduction
from dlrp.mip.trips.tree.branching import Split
from dlrp.mip.trips.tree.node import Bound, Node
from dlrp.mip.trips.tree.priority import urgency
from dlrp.mip.trips.tree.region import Division, Region
from dlrp.mip.trips.tree.relaxation import Relaxation
from dlrp.mip.trips.tree.strong_branching import StrongBranching
from dlrp.mip.trips.tree.survey import Survey
from dlrp.mip.trips.tree.targets import Target, Targets

PROBES = 36
"""Splits that are probed before one is chosen."""

DECISIVE, TELLING = 0.25, 0.1
"""Shares of the slack from which a split on a count precedes the cuts: any, and a preferred one."""

FUTILE = 0.03
"""A split or a round of cuts that closes less of the slack is as good as none."""

WORTHWHILE = 0.05
"""The share of the slack that a round of cuts must close to earn another."""

REST = 3
"""If the first round of cuts is futile among listed trips, so many nodes below go without."""

FEW_DRONES = 3
"""With up to so many, the plans of a lone drone get a node of their own."""

NARROWER = 0.8
"""With this share of its old slack a node rules out more trips, or lets others go first."""

LARGE_POOL = 20_000
"""A smaller pool is quick to work on, so its node is always thinned, never waits, and keeps its
whole stretch of the front."""

LISTING_STEPS, LISTING_SEARCHES, STEPS_A_TRIP = (1e7, 1e8), 10, 5e6
"""A listing may take the first steps, and those of so many exact searches, up to the second.

Where a tree is sure to follow, it may take so many for each trip of the solution instead. Plans of
few trips make small trees, which cannot repay a long listing.
"""

NEARLY_CLOSED = 0.15
"""With less slack, a listing is likely to be quicker than a second solve, now or after a wait."""

LISTING_SLACK = 2.0
"""With more slack than so many sites cost, too many trips are left unless there are few at all."""

SLOW_STEPS, HEAVY_STEPS = 5 * QUICK_STEPS, 50 * QUICK_STEPS
"""An exact labelling that takes so many steps makes splits preferred, and gets no rank-1 cuts.

The second grows with the size of the instance.
"""

Outcome = Split | Division | None
"""How a visit ends. With None the node goes back in the queue, if anything of it is still open."""


@dataclass
class Shared:
    """What all the nodes of a search use and learn."""

    region: Region
    pricer: Pricer
    scheduler: plans.Scheduler
    seconds_left: Callable[[], float]  # waits for a core, and raises ``Unsolved`` at the end
    branching: StrongBranching = field(default_factory=StrongBranching)
    short_of_memory: bool = False
    next_urgency: float = 0.0  # of the first node that waits

    @classmethod
    def of(
        cls, region: Region, stop: Ints, seconds_left: Callable[[], float], certified: bool = False
    ) -> "Shared":
        """Labelling ends at once when ``stop[0]`` is set."""
        return cls(
            region, Pricer(region.problem, stop, certified), plans.Scheduler(region), seconds_left
        )


class _Exhausted(Exception):
    """The node's last plan has been offered."""


def attempt(node: Node, shared: Shared) -> tuple[list[Node], Exception | None]:
    """The nodes that replace this one, or else itself and the error that stopped its visit.

    A node that fails stays open, so nothing false is claimed, and is to be tried again harder.
    """
    before = dict(vars(node))
    try:
        if node.needs_survey and node.effort == 1:
            Survey(node, shared.region, shared.pricer, shared.seconds_left).run()
            node.needs_survey = False
            return [node], None
        return Visit(node, shared).run(), None
    except Exception as error:
        vars(node).update(before, lines=node.lines, cell=node.cell, effort=2 * node.effort)
        node.start = node.start._replace(basis=None)
        return [node], error


class Visit:
    """One visit to a node whose cell has just been tightened."""

    def __init__(self, node: Node, shared: Shared) -> None:
        self.node, self._shared, self._region = node, shared, shared.region
        self._problem, self._targets = shared.region.problem, Targets(node, shared.region)
        self._separator = Separator(certified=bool(node.entry))
        self._gains = [math.inf, math.inf]  # the share of the slack that each costly round closed
        if self._listed and node.depth < node.cuts_from:
            self._gains.append(0.0)
        self._counts_tried, self._first_urgency = False, urgency(node, shared.region)
        # Plans dearer than the fastest one show in no gap, so at first one line will do for them.
        self._is_aside = node.cell.cheapest >= 0 and not node.fleets
        self._begin()

    def _begin(self) -> None:
        shared, horizon = self._shared, self._targets.horizon
        self._relaxation = Relaxation(
            self.node, shared.region, shared.pricer, horizon, shared.seconds_left
        )
        self._master, self._sources = self._relaxation.master, self._relaxation.sources
        self._solution: plans.Rounded | None = None
        self._targets.solved.clear()

    @property
    def _listed(self) -> bool:
        return self.node.pool is not None

    @property
    def _is_small(self) -> bool:
        return self.node.pool is not None and self.node.pool.size < LARGE_POOL

    def run(self) -> list[Node]:
        """The nodes that replace this one, the best to dive into last."""
        node, outcome = self.node, None
        try:
            while outcome is None and self._targets.any_open():
                step = self._targets.next(self._relaxation.target)
                if step in self._targets.solved and self._list_if_nearly_closed():
                    continue
                if isinstance(step, Target):
                    self._solve(step)
                else:
                    if not step and self._can_wait():
                        break
                    outcome = step or self._improve()
        except _Exhausted:
            if node.entry:
                node.entry.exhausted = True
            return []
        node.bounds += self._near_bounds()
        if not node.tighten(self._region):
            return []
        self._bequeath()
        if isinstance(outcome, Split) and outcome.quantity == Row(NOTHING, per_drone=1):
            outcome = Division("drones", math.floor(outcome.value))
        if isinstance(outcome, Split):
            return [node.child(side) for side in outcome.sides(self._problem)]
        return [node.child(part) for part in (node.cell.divide(outcome) if outcome else ())] or [
            node
        ]

    def _near_bounds(self) -> tuple[Bound, ...]:
        """Those worth handing down: the nodes below will not solve for every point again.

        A certificate's checker fixes trips only by a node's own prices.
        """
        return tuple(
            bound
            for target, bound in self._relaxation.bounds.items()
            if target.slack(self._region, bound.line[None]) < LISTING_SLACK and not bound.record
        )

    def _list_if_nearly_closed(self) -> bool:
        nearly = not self._listed and self._targets.widest < NEARLY_CLOSED
        return nearly and self._reduce(insist=False)

    def _can_wait(self) -> bool:
        """Whether this node has come so far that others hold up the gap."""
        if self._is_aside and not self._listed:
            return 2 * urgency(self.node, self._region) < self._shared.next_urgency
        if self._is_small or self._targets.widest < NEARLY_CLOSED:
            return False
        # Only a visit that has narrowed the node ends early, or it might come straight back.
        rival = min(self._shared.next_urgency, self._first_urgency)
        return urgency(self.node, self._region) < NARROWER * rival

    def _solve(self, target: Target, separate: bool = True) -> None:
        """Generate columns and, with ``separate``, cheap cuts. Prove a line, and offer any plan."""
        relaxation, master, node = self._relaxation, self._master, self.node
        relaxation.aim(target)
        self._targets.solved.add(target)
        patience = 1 if self._listed else 2 if node.depth else 4
        before, hurry_from = -math.inf, 0.7 * self._shared.seconds_left()
        while True:
            relaxation.generate(exact=False)
            if relaxation.is_outdated:
                break
            if master.shortfall > 0 and not relaxation.is_exact:
                relaxation.generate(exact=True)
            patience -= master.shortfall - before < 0.03 * abs(master.shortfall)
            hurried = self._shared.seconds_left() < hurry_from
            if relaxation.closed or hurried or not (separate and patience):
                break
            before, cycled = master.shortfall, not self._listed and relaxation.forbid_cycles()
            if not (self._separator.add_cheap(master, self._listed) or cycled):
                break
        if not (relaxation.closed or relaxation.is_exact):
            relaxation.generate(exact=True)
        if relaxation.is_outdated:
            self._targets.solved.discard(target)
            return
        if not relaxation.closed or target.fewest < target.most:
            node.fleets = node.fleets | {target.time_s: master.fleet}
        self._solution = None if relaxation.closed else plans.rounded(master)
        if self._solution:
            self._shared.scheduler.offer_solution(self._solution, node.effort)

    def _improve(self) -> Outcome:
        """One step on a solved target that stays open. None if the master has changed."""
        master, relaxation, choose = self._master, self._relaxation, self._shared.branching.choose
        # With few drones, a lone one is a problem of its own, which every leaf would solve again.
        few = 1 == self.node.cell.fewest < relaxation.target.fewest <= FEW_DRONES
        if few and not (self._listed or self._is_aside):
            return Division("drones", 1)
        counts = branching.on_counts(master) + branching.on_retirements(master)
        # Settling the hospitals spares their pricing, so it comes before any costly listing.
        openings = [split for split in counts if split.quantity.per_open and split.fraction > 0.1]
        postponed = openings and not self._listed and self._sources.steps > 2 * QUICK_STEPS
        if not postponed and self._reduce(insist=False):
            return None
        bound = None if self._is_small else relaxation.bounds.get(relaxation.target)
        if bound and (division := self._targets.foreign(relaxation.target, bound.line)):
            return division
        if not self._counts_tried:
            self._counts_tried = bool(counts)
            slow = not self._listed and self._sources.steps > SLOW_STEPS
            for splits, enough in ((openings, TELLING), (counts, TELLING if slow else DECISIVE)):
                if splits and (choice := choose(relaxation, splits, PROBES, enough)).share > enough:
                    return choice.split
        if postponed and self._reduce(insist=False):
            return None
        if max(self._gains[-1 if self._listed else -2 :]) > WORTHWHILE and self._cut():
            return None
        whole = self._solution is not None and self._solution.is_whole
        splits = (
            branching.on_counts(master)
            if whole
            else counts + branching.on_sites(master, self._listed)
        )
        # A certificate's checker knows no slots.
        if self._listed and not (whole or self.node.entry):
            splits += branching.on_slots(master)
        if not splits:
            return None if self._reduce(insist=True) else self._resolve()
        split, share = choose(relaxation, splits, PROBES)
        # If no split helps, the trouble may lie in trips that are whole already.
        settled = plans.rounded(master, partly=True) if share < FUTILE and self._listed else None
        if settled and (remedy := self._conflict(settled)):
            return self._apply(remedy)
        # A cut helps both sides, so it is worth more than a split that gains as much.
        return None if share - 0.01 <= 3 * self._gains[-1] < math.inf and self._cut() else split

    def _cut(self) -> bool:
        """One round of the costly cuts, solved again. False if there are none to add."""
        master, relaxation, sources = self._master, self._relaxation, self._sources
        most = HEAVY_STEPS * max(self._problem.site_count * len(self._problem.bases) / 500, 1)
        before, heavy = master.shortfall, sources.steps > most or not relaxation.is_exact
        if heavy or not self._separator.add_costly(master, self._listed):
            return False
        self._targets.solved.clear()
        sources.step_limit = 10 * most
        self._solve(relaxation.target, separate=not self._listed)
        sources.step_limit = math.inf
        if not (relaxation.is_exact or relaxation.closed):
            # These cuts cost the labelling too much, so the newer half of all goes.
            cuts = master.rows.heads["quantity"] == RANK1
            master.shed_rows(cuts & (cuts.cumsum() > cuts.sum() // 2))
            self._solve(relaxation.target)
            sources.steps = max(sources.steps, int(most) + 1)
        self._gains.append(1 - master.shortfall / min(before, -1e-12))
        if self._gains[-2] == math.inf and self._gains[-1] < FUTILE:
            self.node.cuts_from = self.node.depth + REST + 1
        return True

    def _reduce(self, insist: bool) -> bool:
        """Shrink the node's choice of trips. True if they were listed, for a new master."""
        node, shared, steps = self.node, self._shared, self._sources.steps
        if not self._relaxation.bounds:
            return False
        # Each bound is listed in full, whatever it has in common with the others.
        novelty = reduction.NOVELTY if self._listed else 1.0
        bounds = [*self._relaxation.bounds.values(), *node.bounds]
        chosen, widest = reduction.cover(self._region, node, bounds, novelty)
        narrower = widest < NARROWER * node.reduced_at
        if self._is_small or (self._listed and narrower):
            node.reduced_at = widest
            reduction.thin(node, self._master, chosen)
        if self._listed or not chosen:
            return False
        promising = widest < LISTING_SLACK or steps < QUICK_STEPS / 2
        if not (insist or (promising and self._region.points)):
            return False
        allowance = self._listing_steps() * node.effort * (4 if insist else 1)
        # Where there are completion bounds, they already keep the labels off useless legs.
        slow = steps > 2 * QUICK_STEPS and not shared.pricer.has_bounds
        # A certificate's checker would have to repeat this for every later line.
        if slow and narrower and not node.entry:
            node.reduced_at = widest
            with suppress(Overflow):
                reduction.prune_legs(node, self._master, shared.pricer, chosen, allowance)
        if not insist and (widest > node.list_below or shared.short_of_memory):
            return False
        self._bequeath()
        reached = reduction.list_trips(node, shared.pricer, chosen, allowance)
        if node.pool is None:
            node.list_below = reached * widest
            return False
        self._begin()
        self._gains.append(math.inf)
        return True

    def _listing_steps(self) -> float:
        """A pool serves all the nodes below. With one objective, cuts may well leave none."""
        steps = LISTING_SEARCHES * self._sources.steps
        if self._region.objective == "both" or self.node.has_decisions:
            steps = max(2 * steps, STEPS_A_TRIP * self._master.support()[1].sum())
        return min(LISTING_STEPS[0] + steps, LISTING_STEPS[1])

    def _resolve(self) -> Outcome:
        """Nothing is fractional, yet the target is open: the trips do not fit the drones."""
        if self._separator.add_slight(self._master, self._listed):
            self._targets.solved.clear()
            return None
        solution = self._solution
        if solution and solution.is_whole and (remedy := self._conflict(solution)):
            return self._apply(remedy)
        if split := plans.last_resort(self.node, self._master, self._shared.scheduler):
            return split
        raise _Exhausted

    def _conflict(self, solution: plans.Rounded) -> Rows | Outcome:
        """A cut against whole trips that the drones cannot fly in time, or what must precede it."""
        node, master, time_s = self.node, self._master, self._relaxation.target.time_s
        if not self._listed or self._separator.rounds >= 200:
            return None
        remedy = plans.conflict(node, master, solution, math.inf)
        if remedy is None and self._problem.bases["retires"].any():
            # The trips can be flown, but too slowly. That says nothing of slower targets.
            if time_s < node.cell.until:
                return Division("time", time_s)
            return plans.conflict(node, master, solution, time_s)
        return remedy

    def _apply(self, remedy: Rows | Outcome) -> Outcome:
        if not isinstance(remedy, Rows):
            return remedy
        self._separator.add(self._master, remedy)
        self._targets.solved.clear()
        return None

    def _bequeath(self) -> None:
        """Keep in the node what a new master should start from."""
        if self._targets.solved:
            self._master.shed_rows()
            self._master.shed_columns()
        self.node.start = self._master.snapshot()
