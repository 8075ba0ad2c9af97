"""Strong branching: pick a candidate by probing several.

A *probe* makes a few pivots on one side of a branch, and prices no columns. It proves nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.core.columns import DRONES, blank
from dlrp.mip.trips.core.decisions import Decision, Quantity, rows_of
from dlrp.mip.trips.policy.candidates import Candidate
from dlrp.mip.trips.policy.column_generation import ColumnGeneration


class Choice(NamedTuple):
    """A candidate, and the geometric mean of the shares of the gap that its sides close."""

    candidate: Candidate
    share: float


class StrongBranching:
    """The search remembers each quantity's shares, and probes the most promising first."""

    def __init__(self, generation: ColumnGeneration) -> None:
        self._generation, self._master = generation, generation.master
        self._context, self._parameters = generation.context, generation.context.parameters

    def choose(self, candidates: list[Candidate]) -> Choice:
        """The one that raises both sides most."""
        ranked = sorted(candidates, key=self._promise, reverse=True)[: self._parameters.probes]
        for candidate, share in (probed := self._probed(ranked)):
            self._context.pseudocosts[_subject(candidate.quantity)].append(share)
        return max(probed, key=self._merit)

    def _merit(self, choice: Choice) -> float:
        quantity, has_pool = choice.candidate.quantity, self._master.node.pool is not None
        settles = has_pool and quantity.kind in ("open", "drones") and quantity.after < 0
        return choice.share * (self._parameters.fleet_first if settles else 1.0)

    def _promise(self, candidate: Candidate) -> float:
        quantity, tuned = candidate.quantity, self._parameters
        past = tuple(self._context.pseudocosts[_subject(quantity)])
        is_fine = bool(quantity.sites or quantity.interval)
        untried = tuned.untried_shares[0 if quantity.kind == "open" else 1 + is_fine]
        pseudocost = (sum(past) + untried) / (len(past) + 1)
        return candidate.weight * (candidate.fraction + tuned.least_fraction) * pseudocost

    def _share(self, sides: Iterator[float], rival: float) -> float:
        """A branch's share, or that of its first side if that shows it cannot beat ``rival``."""
        first = next(sides) + (least := self._parameters.least_share)
        return first if first <= rival**2 else math.sqrt(first * (next(sides) + least))

    def _probed(self, candidates: list[Candidate]) -> list[Choice]:
        """Only the best is sure of its share."""
        tuned, probed, best = self._parameters, list[Choice](), 0.0
        counts = (each.quantity for each in candidates if not each.quantity.sites)
        self._add_retirements([count.after for count in counts if count.after >= 0])
        free = [Decision(each.quantity, -np.inf, np.inf) for each in candidates]
        sums = rows_of(self._master.problem, free)
        with self._master.probing(sums, self._context.seconds_left()) as share:
            for number, candidate in enumerate(candidates):
                below = math.floor(candidate.value)
                ranges = [(-np.inf, below), (below + 1, np.inf)]
                ranges = ranges[:: 1 if candidate.value - below < 0.5 else -1]  # the nearer first
                sides = (share(number, *limits, tuned.probe_pivots) for limits in ranges)
                needed = best / self._merit(Choice(candidate, 1.0))
                probed.append(Choice(candidate, self._share(sides, needed)))
                best = max(best, self._merit(probed[-1]))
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
