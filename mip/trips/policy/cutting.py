"""The cutting rounds of one visit to a node."""

import math
from collections import Counter

import numpy as np

from dlrp.mip.trips.core.cuts import Cut, Energetic, Rank1
from dlrp.mip.trips.core.tree import Branch, Division
from dlrp.mip.trips.master.solution import ZERO
from dlrp.mip.trips.policy import candidates
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.plans import Rounded
from dlrp.mip.trips.separation.conflicts import Conflicts
from dlrp.mip.trips.separation.families import is_allowed, violated_cuts
from dlrp.mip.trips.separation.round import Round


class Cutter:
    """A method that adds cuts says whether it found any."""

    def __init__(self, generation: ColumnGeneration, rounds: int = 0) -> None:
        self._generation, self._master, self.rounds = generation, generation.master, rounds
        self._context, self._parameters = generation.context, generation.context.parameters
        self._node, self._journal = generation.node, generation.task.journal
        self._without = frozenset[str]()  # families that are not sought

    def add_cheap(self) -> bool:
        """Those that add no resource to the labels."""
        is_due = (self.rounds + 1) % self._parameters.shedding_rounds == 0
        return self._add(self._violated(costly=False), shed=is_due)

    def add_costly(self, with_cheap: bool) -> bool:
        """If the cheap cuts come with them, that spares a solve."""
        room = self._parameters.most_rank1 * self._context.problem.site_count
        cuts = self._violated(costly=True)[: max(room - int(self._are_rank1().sum()), 0)]
        if cuts and with_cheap:
            cuts += self._violated(costly=False)
        return self._add(cuts, shed=True)

    def add_slight(self) -> bool:
        """Any cheap cut, however little it is broken."""
        tuned = self._parameters
        may_go_on = self.rounds < tuned.most_slight_rounds
        return may_go_on and self._add(self._violated(False, tuned.slight_violation))

    @property
    def has_rank1(self) -> bool:
        return bool(self._are_rank1().any())

    def drop_rank1(self, kept: float) -> None:
        """All but this share, the oldest."""
        cuts = self._are_rank1()
        self._master.shed_cuts(cuts := cuts & (cuts.cumsum() > kept * cuts.sum()))
        self._generation.say(f"dropped {cuts.sum()} rank-1 cuts: they slow the labelling")

    def keep_to_whole_days(self) -> bool:
        """Give up the cuts that slow the labelling, for one a base. False if that was done."""
        if self._without:
            return False
        self._without = frozenset({Energetic.family, Rank1.family})
        names = self._node.rows.names
        self._master.shed_cuts(np.array([isinstance(name, Energetic | Rank1) for name in names]))
        self._generation.say("dropped the energetic and rank-1 cuts: they swamp the labelling")
        self._journal.counts["retreats to whole days"] += 1
        return True

    def against(self, solution: Rounded) -> bool | Branch | Division:
        """Cut off whole trips that the drones cannot fly in time, or name a split to make first."""
        node, problem, tuned = self._node, self._context.problem, self._parameters
        allowed = is_allowed(problem, tuned, "conflict")
        if node.pool is None or self.rounds >= tuned.most_conflict_rounds or not allowed:
            return False
        # Trips that can be flown, but too slowly, say nothing of slower targets.
        for time_s in [math.inf] + [self._generation.target.second] * bool(problem.retires.any()):
            if time_s < node.cell.until:
                return Division("second", time_s)
            steps = tuned.scheduling_steps * self._generation.task.effort
            conflicts = Conflicts(problem, node, solution.drones, time_s, steps)
            with self._journal.timing("separation"):
                if (members := conflicts.find(solution.trips, tuned.conflict_sizes)) is None:
                    continue
                trips = solution.trips.take(members)
                concerned = np.isin(np.arange(len(problem.bases)), trips.facts["base"])
                drones, most = solution.drones, node.fleet[1] * concerned
                if branch := candidates.on_fleet(problem, drones, most, at=drones):
                    return branch
                cut = conflicts.cut(trips)
            return self._add([cut])
        return False

    def _are_rank1(self) -> np.ndarray:
        return np.array([isinstance(name, Rank1) for name in self._node.rows.names])

    def _violated(self, costly: bool, violation: float | None = None) -> list[Cut]:
        tuned, has_pool = self._parameters, self._node.pool is not None
        least = max(violation or tuned.violation, ZERO)
        unit = self._context.gaps.time_unit
        now = Round(tuned, self.rounds, has_pool, least, unit, self._without)
        with self._journal.timing("separation"):
            cuts = violated_cuts(self._master.solution, now, costly)
        problem = self._context.problem
        if self._without and not costly and is_allowed(problem, tuned, Energetic.family):
            bases = range(len(problem.bases))
            days = (Energetic(base, 0.0, problem.day_end, rough=True) for base in bases)
            cuts += [cut for cut in days if cut not in self._node.rows.names]
        return cuts

    def _add(self, cuts: list[Cut], shed: bool = False) -> bool:
        """After dropping the idle cuts, if asked."""
        if not cuts:
            return False
        with self._journal.timing("separation"):
            if shed:
                self._master.shed_cuts()
            self._master.add_cuts(cuts)
        self.rounds += 1
        self._journal.cuts.update(families := Counter(cut.family for cut in cuts))
        added = ", ".join(f"{count} {family}" for family, count in families.items())
        self._generation.say(f"cutting round {self.rounds}: {added}")
        return True
