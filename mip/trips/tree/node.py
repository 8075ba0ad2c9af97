"""A node of the search tree, and the decisions that split one."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master.columns import Columns, drones, openings, stack, trips_of
from dlrp.mip.trips.master.program import Start
from dlrp.mip.trips.master.rows import (
    ANY,
    COUNTS,
    EDGE,
    LEG,
    VISITS,
    Rows,
    formulation,
    weighted_sums,
)
from dlrp.mip.trips.pricing.pool import Pool
from dlrp.mip.trips.pricing.pricer import Allowed
from dlrp.mip.trips.pricing.prices import Prices
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.tree.region import Cell, Region
from dlrp.mip.trips.tree.transcript import Entry, Pricing


class Bound(NamedTuple):
    """A line, with the prices that prove it.

    A plan lies above the line by at least the reduced cost of any one of its trips, plus the
    ``surcharge`` of that trip's base.
    """

    line: Floats
    prices: Prices
    surcharge: Floats
    record: Pricing | None


@dataclass(eq=False)
class Node:
    """The plans of a cell that obey some decisions.

    The rest are promises about those of them that lie in the open region: each is matched or
    beaten by a plan that obeys the lines, and whose trips are allowed and in the pool.
    """

    cell: Cell
    lines: Floats
    start: Start
    allowed: Allowed
    fleet: Ints  # the fewest and the most drones of each base
    bounds: tuple[Bound, ...] = ()  # behind those of its lines that are near enough to fix trips
    pool: Pool | None = None  # until they are listed, trips are found by labelling
    pending: Rows | None = None  # a decision not yet applied, so that siblings share their arrays
    depth: int = 0
    needs_survey: bool = False  # a large root has one before its first visit
    cuts_from: int = 0  # the depth from which costly cuts are worth another try
    has_decisions: bool = False  # other than its cell
    effort: int = 1  # grows each time that the node has to be tried again
    fleets: dict[float, float] = field(default_factory=dict)  # its solutions' drones, by time
    entry: Entry | None = None  # in the transcript, if one is kept
    list_below: float = math.inf  # the slack from which a listing is worth another try
    reduced_at: float = math.inf  # its slack when legs, or trips of its pool, were last ruled out

    def child(self, decision: Rows | Cell) -> "Node":
        cell, pending = (decision, None) if isinstance(decision, Cell) else (self.cell, decision)
        entry = self.entry and self.entry.child(cell, pending)
        # A decision rules trips out, so a listing can succeed with more slack.
        return replace(
            self,
            cell=cell,
            pending=pending,
            depth=self.depth + 1,
            has_decisions=self.has_decisions or pending is not None,
            entry=entry,
            list_below=1.12 * self.list_below,
        )

    def open_points(self, region: Region) -> tuple[Floats, Floats]:
        """The cell's nadir points, and their slack for each fleet. Below zero they are closed."""
        nadirs = region.within(self.cell)
        return nadirs, region.slack(self.lines, nadirs, self.cell.fleets).min(axis=0)

    def tighten(self, region: Region) -> bool:
        """Shrink the cell to what is open, if anything, and keep the lines that matter."""
        nadirs, cell = region.within(self.cell), self.cell
        slack = region.slack(self.lines, nadirs, cell.fleets)
        points, fleets = np.nonzero(slack.min(axis=0) >= 0)
        if not len(points):
            return False
        first, last, fewest, most = points.min(), points.max(), fleets.min(), fleets.max()
        after = nadirs[first - 1, 1] if first else cell.after
        both = np.stack((slack, region.cost_gaps(self.lines, nadirs, cell.fleets)))
        best = both[:, :, first : last + 1, fewest : most + 1].argmin(axis=1)
        # The first two lines bound each objective alone, which keeps the curve finite.
        self.lines = self.lines[np.union1d(best, [0, 1])]
        self.bounds = tuple(b for b in self.bounds if (self.lines == b.line).all(axis=1).any())
        self.cell = Cell(
            cell.fewest + int(fewest),
            cell.fewest + int(most),
            float(after),
            float(nadirs[last, 1]),
            *cell[4:],
        )
        return True

    def apply(self, problem: Problem, horizon: float) -> tuple[Flags, Rows | None]:
        """Make the pending decision. Returns the columns that it bars, and any row for it."""
        decision, self.pending, bases = self.pending, None, len(self.allowed.bases)
        needs_row = decision is not None and self._restrict(problem, decision)
        on_sites = decision is not None and decision.heads[0]["quantity"] not in COUNTS
        narrower = horizon < problem.horizon or len(self.allowed.bases) < bases

        def barred(columns: Columns) -> Flags:
            facts = columns.facts
            out = facts["earliest"] + facts["span"] > horizon + 1e-7
            out |= ~np.any(self.allowed.serves, axis=1).take(facts["base"])
            if decision is not None and on_sites:
                out[_excluded(problem, decision, columns)] = True
            return out & (columns.stops[:, 0] > 0)

        if self.pool is not None and (on_sites or narrower):
            self.pool = self.pool.keep(~barred(self.pool.table)[self.pool.rows])
        return barred(self.start.columns), decision if needs_row else None

    def _restrict(self, problem: Problem, decision: Rows) -> bool:
        """Narrow what is allowed. True unless that, or the pool, enforces the decision alone."""
        head = decision.heads[0]
        quantity, site, other, none = (
            head["quantity"],
            head["site"],
            head["other"],
            head["upper"] == 0,
        )
        scope, (serves, legs) = problem.scope(head["hospital"], head["drone_type"]), self.allowed
        if quantity in COUNTS:
            if head["begin"] < 0:
                self.fleet = self.fleet.copy()
                if head["per_drone"] and scope.sum() == 1:
                    self.fleet[0, scope] = np.maximum(self.fleet[0, scope], head["lower"])
                if none or not head["per_open"]:
                    self.fleet[1, scope] = np.minimum(self.fleet[1, scope], head["upper"])
                self.allowed = Allowed(serves & (self.fleet[1] > 0)[:, None], legs)
            return True
        if self.pool is not None:
            return False
        serves, legs = serves.copy(), legs.copy()
        self.allowed = Allowed(serves, legs)
        ends = slice(problem.first_site) if other == ANY else other
        if quantity == VISITS:
            serves[scope == none, site] = False
        elif none:
            legs[site, ends] = False
            legs[ends, site] &= quantity == LEG
        elif quantity == LEG:
            legs[site], legs[:, other] = False, False
            legs[site, other] = True
        return bool(quantity == EDGE and not none)


def _excluded(problem: Problem, decision: Rows, columns: Columns) -> Ints:
    """The trips that break a decision on sites. One trip visits a site, so it alone must obey."""
    head = decision.heads[0]
    sites = [site for site in (head["site"], head["other"]) if site != ANY]
    concerned = np.append(sites, np.flatnonzero(decision.marks[0])).astype(np.int16)
    rows = np.flatnonzero(np.isin(columns.stops, concerned, kind="sort")) // columns.stops.shape[1]
    values = weighted_sums(problem, problem.horizon, decision, np.ones(1), columns.take(rows))
    return rows[(values < head["lower"]) | (values > head["upper"])]


def root(problem: Problem, cell: Cell, lines: Floats, trips: Columns) -> Node:
    """The node of all plans. Its master starts from these trips, and one for each site alone."""
    count = len(problem.bases)
    types, homes = problem.bases["drone_type"], problem.bases["hospital"]
    seconds = problem.network.seconds
    there_and_back = seconds[types, homes] + seconds[types, :, homes]
    nearest = np.where(problem.serves, there_and_back, np.inf).argsort(axis=0)[:2]
    alone = [
        (base, [site])
        for site, pair in enumerate(nearest.T.tolist())
        for base in pair
        if problem.serves[base, site]
    ]
    fleet = drones(problem, np.arange(count), np.full(count, problem.day_end))
    columns = stack((openings(problem), fleet, stack((trips, trips_of(problem, alone))).distinct()))
    return Node(
        cell,
        lines,
        Start(formulation(problem), columns, np.zeros(columns.size, bool)),
        Allowed(problem.serves, problem.legs),
        np.array([np.zeros(count, np.int64), problem.bases["max_drones"]]),
    )
