"""A fractional solution of the master, summed up in the ways that cuts and branching look at it."""

from functools import cached_property

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.columns import DRONES, TRIPS, VARIABLES, Columns
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.master.trips import tally

ZERO = 1e-7
"""A smaller weight is the simplex's rounding."""

WHOLE = 1e-4
"""A value so near a whole number is not branched on."""


class Solution:
    """``trips`` have their ``weights``, and ``drones`` their ``counts``."""

    def __init__(self, problem: Problem, horizon: float, columns: Columns, values: Floats) -> None:
        self.problem, self.horizon, kinds = problem, horizon, columns.facts["kind"]
        flown, used = ((values > ZERO) & (kinds == kind) for kind in (TRIPS, DRONES))
        self.trips, self.weights = columns.take(flown), values[flown]
        self.drones, self.counts = columns.facts.compress(used), values[used]
        self.variables = values[kinds == VARIABLES]  # first the hospitals' openings

    @cached_property
    def flows(self) -> Floats:
        """By origin and destination, how much each leg is flown. Place 0 is every hospital."""
        stops, places = self.trips.stops, self.problem.place_count
        flows = tally(np.roll(stops, 1, axis=1), stops, self.weights, (places, places))
        flows[0, 0] = 0
        return flows

    @cached_property
    def served(self) -> Floats:
        """By hospital, type of drone and place, how much of the place is served from there."""
        problem, trips = self.problem, self.trips
        shape = len(problem.bases), problem.place_count
        served = tally(trips.facts["base"][:, None], trips.stops, self.weights, shape)
        served[:, 0] = 0
        return served.reshape(problem.first_site, -1, problem.place_count)

    @cached_property
    def visits(self) -> Floats:
        """By trip and place."""
        trips, shape = self.trips, (self.trips.size, self.problem.place_count)
        visits = tally(np.arange(trips.size)[:, None], trips.stops, np.ones(trips.size), shape)
        visits[:, 0] = 0
        return visits

    def together(self, weights: Floats) -> Floats:
        """For each two places, these weights of the trips that visit both."""
        stops, places = self.trips.stops, self.problem.place_count
        shared = tally(stops[:, :, None], stops[:, None], weights, (places, places))
        shared[0], shared[:, 0] = 0, 0
        return shared

    @cached_property
    def jobs(self) -> Floats:
        """By trip: its earliest and its latest start, and its length with the turnaround."""
        facts = self.trips.facts
        latest = np.minimum(facts["latest"], self.horizon - facts["span"])
        length = facts["span"] + self.problem.bases["turnaround"][facts["base"]]
        return np.column_stack((facts["earliest"], latest, length))
