"""When a node fixes trips by reduced cost, by which bounds, and when it enumerates the rest."""

import math

import numpy as np

from dlrp.mip.trips.core.columns import TRIPS, stack
from dlrp.mip.trips.core.fixing import Fixing
from dlrp.mip.trips.core.pricing.complete import trips_below
from dlrp.mip.trips.core.pricing.labeller import Overflow
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.master.program import Start
from dlrp.mip.trips.master.trips import set_keys
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.pricing.team import Team
from dlrp.mip.trips.transcript import SPARE


class Reducer:
    """One attempt, by the bounds that a node has now. ``gap`` is the widest that they leave."""

    def __init__(self, generation: ColumnGeneration) -> None:
        self._generation, self._context = generation, generation.context
        self._task = generation.task
        self._node, self._parameters = (node := generation.node), self._context.parameters
        self._pricer, measure = self._context.pricer, self._context.gaps
        nadirs, gaps = measure.open_points(node)
        own = measure.of(np.array([bound.line for bound in node.bounds]), nadirs, node.cell.fleets)
        self.gap = float(own[:, gaps >= 0].min(axis=0).max(initial=0.0))

    def thin_pool(self) -> None:
        """A large pool is thinned only when the gap has narrowed enough to repay that."""
        is_narrower = self.gap < self._parameters.narrower * self._task.fixed_at
        if is_narrower or self._context.has_small_pool(self._node):
            self._task.fixed_at, fixing, master = self.gap, self._fixing(), self._generation.master
            fixing.thin_pool()
            self._note(fixing)
            flown = master.columns.facts["kind"] == TRIPS
            flown[flown] = fixing.needs(Pool(master.columns, np.flatnonzero(flown)))
            master.bar_unless_used(flown)

    def enumerate(self, must: bool) -> bool:
        """True if the node now has a pool. Unless it ``must``, it tries only if it may succeed."""
        context, task, tuned = self._context, self._task, self._parameters
        steps, sites = self._generation.strategy.steps, context.problem.site_count
        sets = sum(math.comb(sites, k + 1) for k in range(min(context.problem.max_stops, 20)))
        is_tiny = sets * sites * len(context.problem.bases) <= tuned.few_paths
        promising = self.gap < tuned.enumeration_gap or steps < tuned.instant_steps
        promising |= self._pricer.is_relaxed  # then each pricing may be an enumeration too
        if not (must or is_tiny or (promising and context.region.points)):
            return False
        if not must and (self.gap > task.enumerate_below or context.is_short_of_memory):
            return False
        allowance = self._allowance() * task.effort * (tuned.last_resort if must else 1)
        both_ways = self._pricer.enumerates_both_ways and not is_tiny
        trial = Team(self._pricer, tuned.trial_steps * allowance, both_ways=both_ways)
        team, fixing = Team(self._pricer, allowance, both_ways=both_ways), self._fixing()
        team.is_shared = not is_tiny
        try:
            for bound, margins in fixing.margins.items() if not is_tiny else ():
                given = bound.prices.tariff, self._node.allowed, tuned.trial_margins * margins
                trips_below(context.problem, *given, trial, tuned.most_trips)
            fixing.enumerate(team, tuned.most_trips)
        except Overflow:
            task.enumerate_below = tuned.after_overflow * self.gap
            task.journal.counts["enumerations given up"] += 1
            self._generation.say("too many routes to enumerate at this gap")
            return False
        self._note(fixing)
        self._restart_from_pool()
        return True

    def _restart_from_pool(self) -> None:
        """The next master has those trips of the pool whose sites this one's had."""
        assert self._node.pool is not None
        task, trips, columns = self._task, self._node.pool.table, self._generation.master.columns
        flown = columns.facts["kind"] == TRIPS
        known = trips.take(np.isin(set_keys(trips), set_keys(columns)[flown]))
        columns = stack((columns.take(~flown), known))
        task.start, task.fixed_at = Start(columns, np.zeros(columns.size, bool)), math.inf
        task.journal.counts["enumerations"] += 1
        self._generation.say(f"enumerated {trips.size:,} routes")

    def _fixing(self) -> Fixing:
        """A steeper line may leave a wider gap and yet fewer trips, since it charges more for a
        detour. So the room that the bounds leave is compared in seconds of flight."""
        units = np.array([self._pricer.flight_price(b.prices.tariff) for b in self._node.bounds])
        return Fixing(self._node, self._context.region, units, SPARE if self._task.entry else 0.0)

    def _note(self, fixing: Fixing) -> None:
        if self._task.entry:
            self._task.entry.note_fixing([*fixing.margins])

    def _allowance(self) -> float:
        """A pool serves all the nodes below. With one objective, cuts may well leave none.

        Plans of few trips make small trees, which cannot repay a long enumeration.
        """
        tuned, generation = self._parameters, self._generation
        steps = tuned.enumeration_searches * generation.strategy.steps
        if self._context.region.objective == "both" or self._task.has_decisions:
            flown = generation.master.solution.weights.sum()
            steps = max(2 * steps, tuned.enumeration_steps_a_trip * flown)
        return min(tuned.least_enumeration_steps + steps, tuned.most_enumeration_steps)
