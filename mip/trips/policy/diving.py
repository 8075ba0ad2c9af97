"""Diving: most of a plan from a weighted sum's master, by fixing its openings and then its trips.

On a large instance the relaxation knows far better than local search which hospitals to open and
how to fill the trips. The last sites would fit badly, so they are left to the heuristic.
"""

import numpy as np

from dlrp.instances.network import Flags, NumberedDuty, Sketch
from dlrp.mip.trips.core.columns import NO_COLUMNS, TRIPS, VARIABLES, stack
from dlrp.mip.trips.master.trips import are_allowed, keys, repeat_a_site, shortened, trips_alone
from dlrp.mip.trips.policy.summed import SummedMaster
from dlrp.mip.trips.pricing.strategy import NARROW


class Dive:
    """The master's node must be a copy, since it stops standing for its plans."""

    def __init__(self, summed: SummedMaster) -> None:
        self._summed, self._master, self._node = summed, summed.master, summed.master.node
        self._problem, self._parameters = summed.master.problem, summed.parameters
        self._served, self._fixed = np.zeros(self._problem.place_count, bool), NO_COLUMNS

    def run(self, slope: float) -> Sketch:
        """The fixed trips, the most urgent first."""
        problem, undecided = self._problem, np.ones(self._problem.first_site, bool)
        self._summed.aim(slope)
        self._summed.generation.solve()
        while self._fix_openings(undecided) or self._fix_trips():
            self._summed.add(self._summed.price([NARROW]))
            self._summed.generation.solve()
        trips = self._fixed.take(self._fixed.facts["latest"].argsort())
        bases = map(problem.hospital_and_type, trips.facts["base"].tolist())
        duties = (
            NumberedDuty(home, [trips.sites(k)], craft) for k, (home, craft) in enumerate(bases)
        )
        return Sketch(tuple(duties), slope)

    def _fix_openings(self, undecided: Flags) -> bool:
        """Close the hospitals that are hardly open, and open a share of the others."""
        master, problem, tuned = self._master, self._problem, self._parameters
        if not undecided.any():
            return False
        shares = master.solution.variables[: problem.first_site]
        doubtful = shares[undecided & (np.abs(shares - 0.5) < 0.5 - tuned.dive_doubt)]
        least = np.sort([0.5, *doubtful])[-1 - int(tuned.dive_share * len(doubtful))]
        opened = undecided & (shares >= min(least, doubtful.max(initial=0) or 0.5))
        closed = undecided & ~opened & (shares <= tuned.dive_doubt)
        columns = np.flatnonzero(master.columns.facts["kind"] == VARIABLES)[: problem.first_site]
        master.fix(columns[opened], 1.0)
        master.fix(columns[closed], 0.0)
        undecided &= ~(opened | closed)
        self._restrict(self._node.allowed.serves & ~closed[problem.bases["hospital"], None])
        return bool((opened | closed).any())

    def _fix_trips(self) -> bool:
        """The heaviest that share no site: all that are nearly whole, and a share of the rest."""
        master, tuned, served = self._master, self._parameters, self._served
        columns, chosen = master.columns, list[int]()
        is_free = (columns.facts["kind"] == TRIPS) & ~served[columns.stops].any(axis=1)
        weights = master.values * (is_free & ~repeat_a_site(columns) & ~master.barred)
        least = tuned.dive_share * weights.sum()
        for row in np.argsort(-weights)[: np.count_nonzero(weights > tuned.dive_doubt)].tolist():
            if len(chosen) > least and weights[row] < 1 - tuned.dive_doubt:
                break
            if not served[sites := list(columns.sites(row))].any():
                served[sites] = True
                chosen.append(row)
        master.fix(rows := np.array(chosen, int), 1.0)
        self._fixed = stack((self._fixed, columns.take(rows)))
        self._restrict(self._node.allowed.serves & ~served)
        return bool(chosen) and served.sum() < tuned.dive_depth * self._problem.site_count

    def _restrict(self, serves: Flags) -> None:
        """The trips that this rules out give way to shorter ones, so that every site keeps some."""
        master, node, problem = self._master, self._node, self._problem
        node.allowed, columns = node.allowed._replace(serves=serves), master.columns
        is_fixed = np.isin(keys(columns), keys(self._fixed))
        barred = ~(is_fixed | are_allowed(problem, node.allowed, columns))
        rest = shortened(problem, columns.take(barred & (master.values > 0)), self._served)
        master.bar(barred)
        master.shed_columns()
        rest = rest.take(are_allowed(problem, node.allowed, rest))
        self._summed.add(stack((rest, trips_alone(problem, serves, 1))))
