"""One visit to a node: solve for its open targets, and then cut, enumerate or split.

A solved target that stays open gets the first of ``Visit.rules`` that applies.
"""

import math
from collections.abc import Callable

from dlrp.mip.trips.core.decisions import Quantity
from dlrp.mip.trips.core.exhaustion import exhaust
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import COST_ROW
from dlrp.mip.trips.core.tree import Branch, Division
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.master.program import UNIT
from dlrp.mip.trips.master.solution import ZERO
from dlrp.mip.trips.policy import candidates, plans, root
from dlrp.mip.trips.policy.candidates import Candidate
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.cutting import Cutter
from dlrp.mip.trips.policy.enumeration import Reducer
from dlrp.mip.trips.policy.strong_branching import Choice, StrongBranching
from dlrp.mip.trips.policy.targets import Target, Targets

Split = Branch | Division
Outcome = Split | bool
"""True if a rule has changed the master, and False if it does not apply."""


class Visit:
    """The node's cell has just been tightened."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._task, self._node = context, task, task.node
        self._parameters, self._journal = context.parameters, task.journal
        self._targets = Targets(context, task)
        self._gains = [math.inf, math.inf]  # the share of the gap that each costly round closed
        self._counts: list[Candidate] = []
        self._has_tried_counts = False
        self._begin(rounds=0)

    def _begin(self, rounds: int) -> None:
        self._generation = generation = ColumnGeneration(self._context, self._task)
        self._master, self._strategy = generation.master, generation.strategy
        self._say = generation.say
        self._cutter = Cutter(generation, rounds)
        self._rounded: plans.Rounded | None = None
        self._targets.solved.clear()

    @property
    def _has_pool(self) -> bool:
        return self._node.pool is not None

    @property
    def rules(self) -> tuple[Callable[[], Outcome], ...]:
        return (
            self._set_lone_drone_apart,
            lambda: not self._should_open_first() and self._reduce(),
            self._part_front,
            self._branch_on_counts,
            lambda: self._should_open_first() and self._reduce(),
            self._cut_while_it_pays,
            self._branch,
            self._resolve,
        )

    def run(self) -> Split | None:
        """How to split the node. Without that it goes back in the queue, if any of it is open."""
        outcome: Outcome = True
        while outcome is True and self._targets.any_open():
            step = self._targets.next(self._generation.target)
            if isinstance(step, Target):
                self._solve(step)
            elif step:
                outcome = self._split(*step)
            else:
                outcome = self._improve()
        self._hand_down()
        return None if isinstance(outcome, bool) else outcome

    def _solve(self, target: Target, separate: bool = True) -> None:
        """Generate columns and, with ``separate``, cheap cuts. Prove a line, and offer any plan."""
        generation, task = self._generation, self._task
        if task.is_fresh:  # plans may come meanwhile, so the target is chosen again
            return root.solve_without_cuts(generation)
        generation.aim(target)
        self._targets.solved.add(target)
        self._converge(separate)
        if not (generation.is_closed or generation.is_exact):
            generation.generate(exact=True)
        if generation.is_outdated:
            return self._targets.solved.discard(target)
        self._say(f"{'closed' if generation.is_closed else 'solved for'} {target}")
        if not generation.is_closed or target.fewest < target.most:
            task.fleets = task.fleets | {target.second: self._master.fleet}
        self._rounded = None if generation.is_closed else plans.rounded(self._master.solution)
        if self._rounded:
            with self._journal.timing("scheduling"):
                self._context.scheduler.offer(self._rounded, task.effort)

    def _converge(self, separate: bool) -> None:
        """Alternate columns and cheap cuts until they tail off or take too much of the time."""
        generation, master, tuned = self._generation, self._master, self._parameters
        patience = tuned.cutting_patience[2 if self._has_pool else min(self._task.depth, 1)]
        before, hurry_from = math.inf, (1 - tuned.cutting_time) * self._context.seconds_left()
        while True:
            generation.generate(exact=False)
            if master.gap < 0 and not generation.is_exact:
                generation.generate(exact=True)
            patience -= before - master.gap < tuned.tailing_off * abs(master.gap)
            hurried = self._context.seconds_left() < hurry_from
            is_over = generation.is_outdated or generation.is_closed
            if is_over or hurried or not (separate and patience):
                return
            before, cycled = master.gap, not self._has_pool and generation.forbid_cycles()
            if not (self._cutter.add_cheap() or cycled):
                return

    def _improve(self) -> Outcome:
        solution, tuned = self._master.solution, self._parameters
        self._counts = candidates.on_counts(solution) + candidates.on_rows(self._master)
        self._counts += candidates.on_retirements(solution, tuned, self._context.gaps.time_unit)
        return next(outcome for rule in self.rules if (outcome := rule()))

    def _openings(self) -> list[Candidate]:
        least = self._parameters.opening_fraction
        openings = (each for each in self._counts if each.quantity.kind == "open")
        return [each for each in openings if each.fraction > least]

    def _should_open_first(self) -> bool:
        """Settling the hospitals spares their pricing, so it comes before a costly enumeration."""
        slow = not self._has_pool and self._strategy.steps > self._parameters.opening_steps
        return slow and bool(self._openings())

    def _reduce(self, must: bool = False) -> bool:
        """Fix trips by reduced cost. True if the rest were enumerated, for a new master."""
        if not self._node.bounds:
            return False
        with self._journal.timing("enumeration"):
            if self._has_pool:
                Reducer(self._generation).thin_pool()
                return False
            if not Reducer(self._generation).enumerate(must):
                return False
        self._begin(self._cutter.rounds)
        self._gains.append(math.inf)
        return True

    def _set_lone_drone_apart(self) -> Outcome:
        """Its trips are slow to price, and with few drones every leaf would price them again."""
        is_near = 1 == self._node.cell.fewest < self._generation.target.fewest
        is_near &= self._generation.target.fewest <= self._parameters.few_drones
        if not is_near or self._has_pool or self._context.is_beyond_front(self._node):
            return False
        return self._split(Division("drones", 1), "a lone drone is a problem of its own")

    def _part_front(self) -> Outcome:
        target = self._generation.target
        if self._context.has_small_pool(self._node) or target not in self._generation.bounds:
            return False
        division = self._targets.unserved_stretch(target, self._generation.bounds[target].line)
        reason = "this line does nothing for that stretch of the front"
        return division is not None and self._split(division, reason)

    def _branch_on_counts(self) -> Outcome:
        """A count that closes enough of the gap comes before the costly cuts. It is tried once."""
        if self._has_tried_counts:
            return False
        self._has_tried_counts, tuned = bool(self._counts), self._parameters
        slow = not self._has_pool and self._strategy.steps > tuned.slow_steps
        needed = tuned.preferred_share if slow else tuned.decisive_share
        for counts, enough in ((self._openings(), tuned.preferred_share), (self._counts, needed)):
            if counts and (choice := self._choose(counts)).share > enough:
                return self._take(choice)
        return False

    def _cut_while_it_pays(self) -> Outcome:
        recent = self._gains[-1 if self._has_pool else -2 :]
        return max(recent) > self._parameters.worthwhile_round and self._cut()

    def _branch(self) -> Outcome:
        tuned, master = self._parameters, self._master
        if self._rounded and self._rounded.is_whole:
            options = candidates.on_counts(master.solution)
        else:
            options = [*self._counts, *candidates.on_sites(master, tuned)]
            options += candidates.on_slots(master, tuned)
        if not options:
            return False
        # Where only the last returns set the line, probes are blind, and seconds may close it.
        is_flat = self._has_pool and -master.duals[COST_ROW] < tuned.flat_weight * UNIT
        if is_flat and self._context.problem.retires.any() and self._cut_slightly():
            return True
        choice = self._choose(options)
        # If no branch helps, the trouble may lie in trips that are whole already.
        gains_little = is_flat or choice.share < tuned.tailing_off
        whole = plans.rounded(master.solution, partly=True) if gains_little else None
        if whole and (outcome := self._cut_off(whole)):
            return outcome
        # A cut helps both sides, so it is worth more than a branch that gains as much.
        worth_of_cuts = tuned.cut_preference * self._gains[-1]
        rivalled = choice.share - tuned.least_share <= worth_of_cuts < math.inf
        return (rivalled and self._cut()) or self._take(choice)

    def _resolve(self) -> Outcome:
        """Nothing is fractional, yet the target is open: the trips do not fit the drones."""
        if self._reduce(must=True) or self._cut_slightly():
            return True
        if self._rounded and self._rounded.is_whole and (outcome := self._cut_off(self._rounded)):
            return outcome
        if options := [*candidates.on_sites(self._master, self._parameters)]:  # nearly whole
            return self._take(self._choose(options))
        steps = self._parameters.scheduling_steps * self._task.effort
        if self._has_pool and exhaust(self._node, self._context.region, steps):
            self._journal.counts["nodes exhausted"] += 1
            self._say("closed: at most one set of trips was left, and it is scheduled exactly")
            if self._task.entry:
                self._task.entry.exhausted = True
            return True
        branch = candidates.without_fraction(self._master.solution, self._node)
        if branch := branch or candidates.on_take_off(self._context, self._task):
            self._journal.counts["branches on whole values"] += 1
            return self._split(branch, "the solution is whole, but does not fit the drones")
        raise Unsolved("nothing is left to branch on")

    def _cut(self) -> bool:
        """One round of the costly cuts, solved again. False if there are none to add."""
        generation, strategy, tuned = self._generation, self._strategy, self._parameters
        most, before = strategy.heavy_steps, self._master.gap
        is_affordable = generation.is_exact and strategy.steps <= most
        if not (is_affordable and self._cutter.add_costly(self._has_pool)):
            return False
        self._targets.solved.clear()
        strategy.step_limit = tuned.unbearable * most
        self._solve(generation.target, separate=not self._has_pool)
        strategy.step_limit = math.inf
        if not (generation.is_exact or generation.is_closed):
            self._cutter.drop_rank1(kept=0.5)
            self._solve(generation.target)
            strategy.steps = max(strategy.steps, int(most) + 1)
        self._gains.append(1 - self._master.gap / max(before, ZERO))
        return True

    def _cut_slightly(self) -> bool:
        if added := self._cutter.add_slight():
            self._targets.solved.clear()
        return added

    def _cut_off(self, solution: plans.Rounded) -> Outcome:
        outcome = self._cutter.against(solution)
        if outcome is True:
            self._targets.solved.clear()
        if isinstance(outcome, bool):
            return outcome
        return self._split(outcome, "a conflict cut needs it")

    def _choose(self, options: list[Candidate]) -> Choice:
        with self._journal.timing("branching"):
            return StrongBranching(self._generation).choose(options)

    def _take(self, choice: Choice) -> Split:
        branch = choice.candidate.branch
        on_fleet = branch.quantity == Quantity("drones")
        split = Division("drones", branch.threshold) if on_fleet else branch
        reason = f"it is {choice.candidate.value:.2f}, and closes {choice.share:.0%} of the gap"
        return self._split(split, reason)

    def _split(self, split: Split, reason: str) -> Split:
        if isinstance(split, Division):
            self._journal.counts[f"divisions by {split.axis}"] += 1
            self._say(f"divide the cell at {split.axis} {split.value:,.6g}: {reason}")
        else:
            self._journal.counts[f"branches on {split.quantity.kind}"] += 1
            quantity = _in_words(self._context.problem, split.quantity)
            self._say(f"branch on {quantity} <= {split.threshold}: {reason}")
        return split

    def _hand_down(self) -> None:
        """Keep in the task what the next master should start from, and in the node what matters."""
        node, task, gaps, tuned = self._node, self._task, self._context.gaps, self._parameters
        root.note_bound(self._context, task)
        if not node.tighten(self._context.region):
            return
        kept = gaps.best_lines(node)
        bounds = self._generation.bounds.items()
        near = (b for t, b in bounds if t.gap(gaps, b.line[None]) < tuned.enumeration_gap)
        lines, inherits = node.lines[kept], self._context.problem.reductions.inherited_fixing
        useful = (b for b in (*task.inherited, *near) if (lines == b.line).all(axis=1).any())
        task.inherited = frozenset(useful if inherits else ())
        node.forget(kept, set(task.inherited))
        with self._journal.timing("master"):
            if self._targets.solved:
                self._master.shed_cuts()
                self._master.shed_columns()
            task.start = self._master.snapshot()


def _in_words(problem: Problem, quantity: Quantity) -> str:
    instance, home, craft = problem.instance, quantity.hospital, quantity.drone_type
    if quantity.kind == "variable":
        return ascii(problem.own.variables[home - problem.first_site - 1].name)
    if quantity.kind == "row":
        return f"the whole part of {problem.own.rows[home].name!a}"
    names = [ascii(instance.places[place].id) for place in (*quantity.sites, home) if place >= 0]
    names += [ascii(instance.fleet[craft].id)] if craft >= 0 and len(instance.fleet) > 1 else []
    if quantity.interval:
        names.append("{} parts from {:,.0f} to {:,.0f} s".format(*quantity.interval))
    when = f" after {quantity.after:,.0f} s" if quantity.after >= 0 else ""
    return f"{quantity.kind}({', '.join(names)}){when}"
