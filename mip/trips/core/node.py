"""A node of the tree: a set of plans, and what is proven of them."""

from dataclasses import dataclass, replace

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.core.columns import TRIPS, Columns
from dlrp.mip.trips.core.decisions import Decision, Quantity, rows_of
from dlrp.mip.trips.core.pricing.departures import obeying
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.pricing.prices import Allowed, Prices, prices_of
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.region import Cell, Region, room_above
from dlrp.mip.trips.core.rows import NO_ROWS, Rows
from dlrp.mip.trips.core.tolerances import TRIP_LATE


@dataclass(frozen=True, eq=False)
class Bound:
    """A line, with the prices that prove it.

    A plan lies above the line by at least the reduced cost of any one of its trips, plus the
    ``fixed`` reduced cost of that trip's drone and hospital.
    """

    line: Floats
    prices: Prices
    fixed: Floats  # by base


@dataclass(eq=False)
class Node:
    """The plans that obey some decisions, and have a number of drones in the cell's range.

    **The promise.** Each of them that lies under one of the cell's nadir points is matched or
    beaten by a plan of another node, or else obeys all the fields below.
    """

    cell: Cell
    lines: Floats
    allowed: Allowed
    required: Flags  # by place: the sites that must be served
    fleet: Ints  # the fewest and the most drones of each base
    horizon: float  # every trip is back by then
    rows: Rows = NO_ROWS
    bounds: tuple[Bound, ...] = ()
    pool: Pool | None = None  # once the trips are enumerated
    pending: tuple[Decision, ...] = ()  # not yet applied, so that siblings share their arrays

    @classmethod
    def root(cls, problem: Problem) -> "Node":
        cell = Cell(min(problem.least_trips, 1), problem.site_count)
        floors = np.array([[1, 0, 0, problem.cost.floor], [0, 1, 0, problem.second.floor]], float)
        fleet = np.outer([0, 1], problem.bases["max_drones"])
        allowed = Allowed(problem.serves, problem.legs)
        return cls(cell, floors, allowed, problem.required, fleet, problem.horizon)

    def open_points(self, region: Region) -> tuple[Floats, Flags]:
        """The cell's nadir points and, for each number of drones, whether no line closes them."""
        nadirs = region.within(self.cell)
        return nadirs, room_above(self.lines, nadirs, self.cell.fleets).min(axis=0) >= 0

    def tighten(self, region: Region) -> bool:
        """Shrink the cell to what is open. False if nothing is."""
        (nadirs, is_open), cell = self.open_points(region), self.cell
        points, fleets = np.nonzero(is_open)
        if len(points):
            self.cell = cell._replace(
                fewest=cell.fewest + int(fleets.min()),
                most=cell.fewest + int(fleets.max()),
                after=float(nadirs[points[0] - 1, 1]) if points[0] else cell.after,
                until=float(nadirs[points[-1], 1]),
            )
        return bool(len(points))

    def forget(self, lines: Ints, bounds: set[Bound]) -> None:
        """Keep only these of its lines and bounds."""
        self.lines, self.bounds = self.lines[lines], tuple(b for b in self.bounds if b in bounds)

    def drop_rows(self, dropped: Flags) -> None:
        self.rows = self.rows.take(~(dropped & (self.rows.heads["is_cut"] > 0)))

    def sides(self, quantity: Quantity, threshold: int) -> list["Node"]:
        """The plans in which a quantity is at most the threshold, and the others."""
        limits = (-np.inf, int(threshold)), (int(threshold) + 1, np.inf)
        decisions = (Decision(quantity, *side) for side in limits)
        return [replace(self, pending=(*self.pending, decision)) for decision in decisions]

    def admits(self, columns: Columns) -> Flags:
        """Which columns are no trips that end too late, or fly from a base with no sites."""
        facts = columns.facts
        late = facts["earliest"] + facts["span"] > self.horizon + TRIP_LATE
        idle = ~self.allowed.serves.any(axis=1).take(facts["base"], mode="clip")
        return ~(late | idle) | (facts["kind"] != TRIPS)

    def apply_decisions(self, problem: Problem) -> None:
        """Enforce the pending ones, and the deadline that the cell's range of time implies."""
        before = self.horizon, len(self.allowed.bases)
        if problem.timing:  # no trip ends after the last return, or after their sum
            self.horizon = min(self.horizon, self.cell.until)
        for decision in self.pending:
            if decision.quantity.sites:
                self._restrict_sites(problem, decision)
            elif self.pool is not None or not decision.quantity.interval:
                self._restrict_fleet(problem, decision)
        self.pending = ()
        if self.pool is not None and before != (self.horizon, len(self.allowed.bases)):
            self.pool = self.pool.keep(self.admits(self.pool.table)[self.pool.rows])

    def _restrict_fleet(self, problem: Problem, decision: Decision) -> None:
        """A base has no more drones than trips, and a closed hospital has none."""
        (quantity, lower, upper), (fewest, most) = decision, self.fleet.copy()
        scope = problem.scope(quantity.hospital, quantity.drone_type) & (quantity.after < 0)
        if quantity.kind == "drones" and scope.sum() == 1:
            fewest[scope] = np.maximum(fewest[scope], lower)
        if quantity.kind in ("drones", "trips") or (quantity.kind == "open" and upper == 0):
            most[scope] = np.minimum(most[scope], upper)
        self.fleet = np.array([fewest, most])
        self.rows = self.rows.plus(rows_of(problem, [decision]))
        self.allowed = self.allowed._replace(serves=self.allowed.serves & (most > 0)[:, None])

    def _restrict_sites(self, problem: Problem, decision: Decision) -> None:
        """One trip visits a site, so that trip alone must obey a decision on it."""
        (quantity, lower, upper), (serves, legs) = decision, self.allowed
        site, other, rows = quantity.sites[0], quantity.sites[-1], list[Decision]()
        if lower > 0 and not self.required[site]:
            self.required = self.required | (np.arange(problem.place_count) == site)
            rows.append(Decision(Quantity("visits", sites=(site,)), 1, np.inf))
        if self.pool is not None and quantity.kind == "leaves":
            self.pool = Pool.of(obeying(problem, self.pool.trips(), decision))
        elif self.pool is not None:
            self.pool = self.pool.keep(obeys(problem, decision, self.pool.table)[self.pool.rows])
        elif quantity.kind == "visits" and 0 in (upper, lower - 1):
            serves, scope = serves.copy(), problem.scope(quantity.hospital, quantity.drone_type)
            serves[scope == (upper == 0), site] = False
        elif quantity.kind in ("leg", "edge") and upper == 0:
            terms, legs = rows_of(problem, [decision]).terms, legs.copy()
            legs[terms["site"], terms["other"]] = False
        elif quantity.kind == "leg" and lower == 1:
            legs = legs.copy()
            legs[site], legs[:, other] = False, False
            legs[site, other] = self.allowed.legs[site, other]
        elif quantity.kind not in ("together", "leaves"):
            rows.append(decision)
        self.allowed = Allowed(serves, legs)
        self.rows = self.rows.plus(rows_of(problem, rows)) if rows else self.rows


def obeys(problem: Problem, decision: Decision, columns: Columns) -> Flags:
    """Which columns keep a decision on sites, or visit none of them."""
    sites, kept = np.array(decision.quantity.sites, np.int16), np.ones(columns.size, bool)
    concerned = np.flatnonzero(np.isin(columns.stops, sites, kind="sort")) // columns.stops.shape[1]
    prices = prices_of(problem, problem.horizon, rows_of(problem, [decision]), -np.ones(1))
    values = Pool(columns, concerned).reduced_costs(problem, prices, np.inf)
    kept[concerned] = (decision.lower <= values) & (values <= decision.upper)
    return kept
