"""The families of cuts, and why each is valid.

Separation only names a cut: its sites, its interval or its points. The row and its limit are
worked out here, so that any choice gives a row that the node's plans obey.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.records import record_type
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows
from dlrp.mip.trips.core.scheduling import Jobs, Schedule, best_schedule
from dlrp.mip.trips.core.terms import Term
from dlrp.mip.trips.core.tolerances import HAIR, NOISE, ROUNDING, TRIP_LATE

Inequality = tuple[list[Term], float]  # terms, and the most that they add up to
JOB = record_type("base site", "earliest latest span")


class Cut:
    """``family`` is its name in the log and the statistics."""

    family: ClassVar[str]

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        raise NotImplementedError


def add_cuts(problem: Problem, node: Node, cuts: Iterable[Cut]) -> Rows:
    """Give a node these cuts, and return their rows."""
    stated = ((cut, *cut.inequality(problem, node)) for cut in cuts)
    rows = Rows.of([of.Row(cut, terms, upper=most) for cut, terms, most in stated], are_cuts=True)
    node.rows = node.rows.plus(rows)
    return rows


@dataclass(frozen=True)
class OpenLink(Cut):
    """A hospital that serves a site is open. The site has one visit at most."""

    family = "link"
    hospital: int
    site: int

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        visits = Term(of.VISIT, site=self.site, hospital=self.hospital)
        return [visits, Term(of.VARIABLE, -1, self.hospital)], 0


@dataclass(frozen=True)
class DroneLink(Cut):
    """A base that serves a site has a drone, which is out until that trip can be over."""

    family = "link"
    base: int
    site: int

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        scope = ANY, *problem.hospital_and_type(self.base)
        drones = Term(of.DRONE, -1, ANY, *scope, begin=self.busy(problem, self.base)[self.site])
        return [Term(of.VISIT, 1, self.site, *scope), drones], 0

    @staticmethod
    def busy(problem: Problem, base: int) -> Floats:
        back = problem.earliest_return[base] + problem.bases["turnaround"][base]
        return np.where(problem.retires[base], back - HAIR, -1.0)


@dataclass(frozen=True)
class Capacity(Cut):
    """Sites whose loads fill k payloads are entered k times, which leaves k fewer legs inside.

    A site that is left out spares one such leg, and one payload at most.
    """

    family = "capacity"
    sites: frozenset[int]

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        most = len(self.sites) - problem.trips_for(list(self.sites))
        return [Term(of.INSIDE, 1, site) for site in self.sites], most


@dataclass(frozen=True)
class Energetic(Cut):
    """Energetic reasoning: in any interval, trips take no more time than the drones have."""

    family = "energetic"
    base: int
    begin: float
    end: float
    parts: int = 0
    rough: bool = False  # labelling may leave out the waits of a whole day's, which is quicker

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        _require(0 <= self.begin < self.end and self.parts >= 0, self)
        _require(not problem.fixes_departures, self)  # whose pricing knows only moments
        where = ANY, ANY, *problem.hospital_and_type(self.base), self.parts, self.begin, self.end
        is_whole_day = self.begin == self.parts == 0 and self.end >= problem.day_end
        if is_whole_day and (self.rough or not problem.network.ready.any()):
            # As a price of each second in flight or in service, which completion bounds count.
            return [Term(of.LENGTH, 1 / self.end, *where), Term(of.SUPPLY, -1, *where)], ROUNDING
        return [Term(of.WORK, 1, *where), Term(of.SUPPLY, -1, *where)], 0


@dataclass(frozen=True)
class Overlap(Cut):
    """At any moment, a base has no more trips under way than drones that have yet to retire."""

    family = "overlap"
    base: int
    moment: float

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        where = ANY, ANY, *problem.hospital_and_type(self.base), 0, self.moment, self.moment
        return [Term(of.WORK, 1, *where), Term(of.DRONE, -1, *where)], 0


@dataclass(frozen=True)
class Ending(Cut):
    """The trips that cannot be back before a moment are flown by drones that are still out.

    Each of those flies at most its limit of them, and at most one to any one ``site``.
    """

    family = "ending"
    base: int
    moment: float
    site: int = ANY

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        where = ANY, *problem.hospital_and_type(self.base), 0
        most, turnaround = problem.bases[["max_trips", "turnaround"]][self.base].tolist()
        late = Term(of.HOLDS, 1, self.site, *where, self.moment, math.inf)
        free, each = self.moment + turnaround - HAIR, most if self.site == ANY else 1
        return [late, Term(of.DRONE, -each, ANY, *where, free)], 0


@dataclass(frozen=True)
class Rank1(Cut):
    """The rows "each site once" of some sites, weighted by halves or thirds, and rounded down.

    A limited ``memory`` only lowers the coefficients (Pecin et al. 2017).
    """

    family = "rank-1"
    parts: int
    numerators: frozenset[tuple[int, int]]  # with their sites
    memory: frozenset[int] | None = None

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        weights = dict.fromkeys(self.memory or (), 0) | dict(self.numerators)
        _require(self.parts in (2, 3) and {*weights.values()} <= {*range(self.parts)}, self)
        quantity = of.RANK1 if self.memory is None else of.FORGETFUL_RANK1
        terms = [Term(quantity, k, site, parts=self.parts) for site, k in weights.items()]
        return terms, sum(weights.values()) // self.parts


@dataclass(frozen=True, eq=False)
class Cover(Cut):
    """An open hospital's sites score no more points than the best set that fits its stock."""

    family = "cover"
    hospital: int
    points: Ints  # by place

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        network, home, points = problem.network, self.hospital, np.maximum(self.points, 0)
        lightest = np.append(0.0, np.full(points.sum(), np.inf))  # by the least total of points
        for own, load in zip(points[points > 0], network.delivery[points > 0], strict=True):
            lightest = np.minimum(lightest, np.append(np.zeros(own), lightest[:-own]) + load)
        most = int((lightest[1:] <= network.capacity[home] * (1 + NOISE)).sum())
        terms = [Term(of.VISIT, k, i, hospital=home) for i, k in enumerate(points.tolist()) if k]
        return [*terms, Term(of.VARIABLE, -most, home)], 0


@dataclass(frozen=True)
class Conflict(Cut):
    """Jobs that the node's drones cannot fly in time are not all flown.

    More trips, or trips that are harder to fit, never let a base's drones finish sooner. Each job
    is tied to one site, which keeps a plan from holding it twice.
    """

    family = "conflict"
    jobs: tuple[tuple[int, int, float, float, float], ...]  # as ``JOB``
    steps: int

    def holds(self, problem: Problem, node: Node) -> bool:
        jobs, limit, times = np.array([*self.jobs], JOB), node.cell.until + TRIP_LATE, [0.0]
        limit = limit if problem.timing else math.inf
        for base in np.unique(jobs["base"]).tolist():
            drones = int(node.fleet[1, base])
            mine = Jobs.of(problem, base, jobs[jobs["base"] == base], drones, or_fewer=True)
            found = best_schedule(mine, self.steps, Schedule(limit + 1, []))
            times.append(found.time_s if found.optimal else 0.0)
        time_s = max(times) if problem.timing == "latest" else sum(times)
        return time_s == math.inf or time_s > limit

    def inequality(self, problem: Problem, node: Node) -> Inequality:
        _require(self.holds(problem, node), self)
        scope = problem.hospital_and_type
        terms = [Term(of.HOLDS, 1, job[1], ANY, *scope(job[0]), 0, *job[2:]) for job in self.jobs]
        return terms, len(self.jobs) - 1


def _require(condition: bool, cut: Cut) -> None:
    if not condition:
        raise ValueError(f"{cut} is no valid cut")
