"""Strong branching: pick a candidate by trying several, in two phases.

A *probe* makes a few pivots on one side of a branch. That is quick, but flatters a branch that new
columns would get round, as they often do one on a count. So where trips are labelled, the best
probed candidates get a *trial*, which also prices. Neither proves anything.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.core.columns import DRONES, blank
from dlrp.mip.trips.core.decisions import Decision, Quantity, rows_of
from dlrp.mip.trips.master.probing import Prober
from dlrp.mip.trips.policy.candidates import Candidate
from dlrp.mip.trips.policy.column_generation import ColumnGeneration


class Choice(NamedTuple):
    """A candidate, and the geometric mean of the shares of the gap that its sides close."""

    candidate: Candidate
    share: float


class StrongBranching:
    """The search remembers each quantity's shares, and how far trials confirm each kind's."""

    def __init__(self, generation: ColumnGeneration) -> None:
        self._generation, self._master = generation, generation.master
        self._context, self._parameters = generation.context, generation.context.parameters

    def choose(self, candidates: list[Candidate], enough: float = 0.0) -> Choice:
        """The one that raises both sides most. None gets a trial unless it may be ``enough``."""
        tuned, node = self._parameters, self._master.node
        ranked = sorted(candidates, key=self._promise, reverse=True)[: tuned.probes]
        trials = tuned.trials if node.pool is None else 0
        probed = self._probed(ranked, max(trials, 1), 1.0 if trials else tuned.fleet_first)
        shares = {candidate.quantity: share for candidate, share in probed}
        best = Choice(probed[0].candidate, 0.0) if trials else probed[0]
        for _ in range(min(trials, len(probed))):
            candidate, guess = choice = max(probed, key=self._expected)
            if self._expected(choice) <= max(best.share, tuned.trial_hope * enough):
                break
            probed.remove(choice)
            sides = map(self._generation.trial, node.sides(*candidate.branch))
            shares[candidate.quantity] = share = self._share(sides, best.share)
            confirmed = min(share / guess, tuned.most_reliability)
            self._context.reliability[_kind(candidate.quantity)].append(confirmed)
            best = Choice(candidate, share) if share > best.share else best
        for quantity, share in shares.items():
            self._context.pseudocosts[_subject(quantity)].append(share)
        return best

    def _expected(self, probed: Choice) -> float:
        past = tuple(self._context.reliability[_kind(probed.candidate.quantity)])
        return probed.share * (sum(past) + 1) / (len(past) + 1)

    def _promise(self, candidate: Candidate) -> float:
        quantity, tuned = candidate.quantity, self._parameters
        past = tuple(self._context.pseudocosts[_subject(quantity)])
        untried = tuned.untried_shares[0 if quantity.kind == "open" else 2 if quantity.sites else 1]
        pseudocost = (sum(past) + untried) / (len(past) + 1)
        return candidate.weight * (candidate.fraction + tuned.least_fraction) * pseudocost

    def _share(self, sides: Iterator[float], rival: float) -> float:
        """A branch's share, or that of its first side if that shows it cannot beat ``rival``."""
        first = next(sides) + (least := self._parameters.least_share)
        return first if first <= rival**2 else math.sqrt(first * (next(sides) + least))

    def _probed(self, candidates: list[Candidate], wanted: int, bonus: float) -> list[Choice]:
        """Best first. Only the first few that are ``wanted`` are sure of their shares."""

        def merit(choice: Choice) -> float:
            quantity = choice.candidate.quantity
            settles = quantity.kind in ("open", "drones") and quantity.after < 0
            return choice.share * (bonus if settles else 1.0)

        tuned, probed = self._parameters, list[Choice]()
        counts = (each.quantity for each in candidates if not each.quantity.sites)
        self._add_retirements([count.after for count in counts if count.after >= 0])
        sums = rows_of(self._master.problem, [Decision(each.quantity, 0, 0) for each in candidates])
        prober = Prober(self._master, sums, tuned.probed_columns, tuned.dearest_probed)
        for number, candidate in enumerate(candidates):
            below = math.floor(candidate.value)
            ranges = [(-np.inf, below), (below + 1, np.inf)]
            ranges = ranges[:: 1 if candidate.value - below < 0.5 else -1]  # the nearer rises less
            sides = (prober.share(number, *limits, tuned.probe_pivots) for limits in ranges)
            rival = merit(probed[wanted - 1]) if len(probed) >= wanted else 0.0
            needed = rival / merit(Choice(candidate, 1.0))
            probed.append(Choice(candidate, self._share(sides, needed)))
            probed.sort(key=merit, reverse=True)
        return probed

    def _add_retirements(self, times: list[float]) -> None:
        """A probe generates no columns, so it needs drones that retire at and just after each."""
        master = self._master
        if times:
            used = np.unique(master.solution.drones["base"])
            moments = np.append(times, np.nextafter(times, np.inf))
            bases = used.repeat(len(moments))
            retirements = np.maximum(np.tile(moments, len(used)), master.problem.first_free[bases])
            master.add_columns(blank(DRONES, bases, earliest=retirements))
        self._generation.solve()


def _subject(quantity: Quantity) -> Quantity:
    """The same for every time of retirement."""
    return quantity if quantity.after < 0 else replace(quantity, after=0.0)


def _kind(quantity: Quantity) -> Quantity:
    """Its subject, without the sites and the hospital."""
    return replace(_subject(quantity), hospital=min(quantity.hospital, 0), sites=())
