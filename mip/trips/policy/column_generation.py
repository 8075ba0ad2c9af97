"""Column generation at a node: solve the master, price, and keep each target's best bound."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import Columns, stack
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.node import Bound
from dlrp.mip.trips.core.pricing.departures import best_departures, leaving
from dlrp.mip.trips.master.dense import DenseProgram
from dlrp.mip.trips.master.linear import LinearProgram
from dlrp.mip.trips.master.program import UNIT, Master
from dlrp.mip.trips.master.solution import ZERO
from dlrp.mip.trips.master.trips import repeat_a_site
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.targets import Target
from dlrp.mip.trips.pricing import memories
from dlrp.mip.trips.pricing.strategy import EXACT, GAIN, NARROW, QUICK, Search, Strategy

_STALLS = 3  # columns that the simplex refuses so often are improving only by its rounding


def new_program(context: Context, task: Task) -> LinearProgram:
    """The quicker solver for a node's master, or at a second try the more robust one."""
    tuned = context.parameters
    most = tuned.dense_sites if task.node.pool is None else tuned.dense_pool_sites
    if task.effort > 1 or context.problem.site_count > most:
        from dlrp.mip.trips.master.highs import HighsProgram  # slow to load, and often not needed

        return HighsProgram(tuned.highs_spare)
    return DenseProgram(tuned.dense_spare)


class ColumnGeneration:
    """``is_closed`` says that the node's lines close the target, and ``is_exact`` that the last
    pricing left no trip out."""

    def __init__(self, context: Context, task: Task, program: LinearProgram | None = None) -> None:
        self.context, self.task, self.node, self._journal = context, task, task.node, task.journal
        self._problem, self._parameters = context.problem, context.parameters
        self._gaps = context.gaps
        with self._journal.timing("master"):
            program = program or new_program(context, task)
            self.master = Master(context.gaps, context.parameters, task.node, task.start, program)
        self.strategy = Strategy(context.pricer, self.master, task.journal, task.effort)
        self.target = Target(0.0, 0.0, 0, 0)
        self.bounds: dict[Target, Bound] = {}
        self.is_closed = self.is_exact = False
        self._plans_at_aim = len(context.region.points)
        self._stalls, self._penalty_rose = 0, False

    @property
    def is_outdated(self) -> bool:
        """Whether most plans have come since it was aimed, and left its target far behind."""
        return len(self.context.region.points) > self._parameters.outdating * self._plans_at_aim

    def aim(self, target: Target) -> None:
        self._plans_at_aim = len(self.context.region.points)
        if target != self.target:
            self.target, self.is_closed = target, False
            self.master.aim(*target)

    def solve(self, enough: float = math.inf) -> None:
        seconds = self.context.seconds_left()
        with self._journal.timing("master"):
            self.master.solve(seconds, enough)

    def generate(self, exact: bool) -> None:
        """Add columns until the target is closed or none helps. ``exact`` ensures a bound."""
        self._stalls, self._penalty_rose = 0, False
        for number in count(1):
            if self.is_outdated:
                return
            self.solve(math.inf if self.node.pool is None else self._parameters.ample_excess)
            self._stalls = 0 if self.master.pivots else self._stalls + 1
            if self._temper_penalty():
                continue
            columns = self.price(self.master.duals, self._searches(exact, number))
            if self.is_closed:
                return
            if columns.size and self._stalls <= _STALLS:
                self.add(columns)
            elif not self._is_stuck() or not self._scale_penalty(self._parameters.penalty_rise):
                return

    def _searches(self, exact: bool, number: int) -> Sequence[Search]:
        labels, is_wide = self.node.pool is None, self.master.gap > self._parameters.wide_gap
        searches = self.strategy.in_turn(exact) if self._stalls < _STALLS else [EXACT, EXACT]
        if not exact and (is_wide if labels else self._stalls < _STALLS):
            return QUICK
        if exact and labels and number == self._stalls == 1 and not is_wide:
            return searches[searches.index(EXACT) :]  # the others have just failed here
        return searches

    def _temper_penalty(self) -> bool:
        """Duals that show a target to be far out of reach dwarf the legs' own prices, which swamps
        the labelling. Milder ones close it too. If it proves to be in reach, they have to go."""
        master, tuned = self.master, self._parameters
        if master.is_artificial and master.gap > tuned.wide_gap and master.penalty < tuned.penalty:
            return self._scale_penalty(tuned.penalty_rise)
        overkill = master.is_artificial and -master.gap > tuned.overkill and self.node.pool is None
        return overkill and not self._penalty_rose and self._scale_penalty(tuned.penalty_fall)

    def _is_stuck(self) -> bool:
        """Whether the solution leans on an artificial variable, though no column helps."""
        return self.master.is_artificial and (self.is_exact or self.master.gap > 0)

    def _scale_penalty(self, factor: float) -> bool:
        if scaled := self.master.scale_penalty(factor):
            self._stalls = 0
            self._penalty_rose = self._penalty_rose or factor > 1
        return scaled

    def add(self, columns: Columns) -> None:
        master, tuned = self.master, self._parameters
        with self._journal.timing("master"):
            if master.columns.size > tuned.crowding * master.room + tuned.spare_columns:
                master.shed_columns()
            master.add_columns(columns)
        self._journal.counts["columns"] += columns.size

    def price(self, duals: Floats, searches: Sequence[Search], gap: float | None = None) -> Columns:
        """Improving trips and drones. Gains that are small beside the ``gap`` are not pursued."""
        tuned, pool = self._parameters, self.node.pool
        if gap is None:  # it is vast where any cost will do, and rough duals swamp the labelling
            most = tuned.roughest_gap + tuned.roughest_share * self._problem.site_count
            any_cost = self._gaps.takes_any_cost(self.target.cost)
            gap = min(self.master.gap, most if any_cost else math.inf)
        worth = min(gap, tuned.wide_gap + gap / tuned.wide_gap) * (not self.master.is_artificial)
        enough = max(tuned.converged * UNIT * worth, GAIN)
        with self._journal.timing("pricing"):
            at = Lagrangian(self._problem, self.node, duals)
            if pool is None:
                meagre = tuned.meagre * UNIT * max(abs(gap), tuned.narrow_gap)
                trips = self.strategy.label(at, searches, enough, meagre)
            else:
                trips = self.strategy.inspect(pool, at, enough if NARROW in searches else math.inf)
            self.is_exact = at.bound is not None
            self._keep_if_better(at)
            if self._problem.fixes_departures:
                times = best_departures(self._problem, at.prices.tariff, trips)[0]
                trips = leaving(self._problem, trips, times, times)
        return stack((trips, at.drones.take(at.drone_values < -GAIN)))

    def _keep_if_better(self, at: Lagrangian) -> None:
        node, target, rival = self.node, self.target, self.bounds.get(self.target)
        if not at.bound:
            return
        gap = target.gap(self._gaps, at.bound.line[None])
        if rival and gap >= target.gap(self._gaps, rival.line[None]):
            return
        at.commit()
        self.bounds[target] = at.bound
        node.forget(np.arange(len(node.lines)), {*self.bounds.values(), *self.task.inherited})
        if self.task.entry:
            self.task.entry.record(node, at)
        self.is_closed = gap < 0 or target.gap(self._gaps, node.lines) < 0

    def forbid_cycles(self) -> bool:
        """Grow the neighbourhoods against the solution's cycles. True if that cuts it off."""
        master, pricer, tuned = self.master, self.context.pricer, self._parameters
        cyclic = repeat_a_site(master.columns) & ~master.barred
        used = cyclic & (master.values > ZERO)
        if used.any() and pricer.steps < tuned.slow_steps:
            walks = master.columns.take(used)
            near = pricer.neighbourhoods
            pricer.neighbourhoods = memories.forbidding(near, walks, tuned.longest_cycle)
        for row in np.flatnonzero(cyclic).tolist():
            cyclic[row] = memories.forbid(pricer.neighbourhoods, master.columns.sites(row))
        master.bar(cyclic)
        return bool((cyclic & used).any())

    def say(self, event: str) -> None:
        """Log the state of the master, and what is done next or was just done."""
        if self._journal.is_verbose:
            pool, gap = self.node.pool, self.master.gap * self._gaps.cost_unit
            sizes = f"{self.node.rows.size:6} {self.master.columns.size:7}"
            state = f"{sizes} {pool.size if pool else '-':>8} {gap:14,.2f}"
            self._journal.say(self.task.depth, state, event)
