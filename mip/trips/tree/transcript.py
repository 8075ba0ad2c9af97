"""A record of a search, from which a certificate is written."""

from dataclasses import dataclass, field, replace

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.master.rows import Rows
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.tree.region import Cell, Region


@dataclass(eq=False)
class Pricing:
    """A line and the priced rows that prove it, for plans with a time of up to ``until``."""

    line: Floats
    rows: Rows
    duals: Floats
    horizon: float
    until: float
    listed: bool  # only the trips of a pool were priced
    least: Floats | None = None  # by place: the least reduced cost of a trip charged to it, or 0
    reduces: bool = False  # trips were left out of a pool because of it


@dataclass(eq=False)
class Entry:
    """One node. Its children are the two sides of a decision, or two parts of its cell."""

    cell: Cell
    decision: Rows | None = None
    pricings: list[Pricing] = field(default_factory=list)
    children: list["Entry"] = field(default_factory=list)
    exhausted: bool = False  # at most one set of trips was left, and it was scheduled exactly

    def child(self, cell: Cell, decision: Rows | None) -> "Entry":
        self.children.append(entry := Entry(cell, decision))
        return entry


@dataclass
class Transcript:
    """The trees of one proof. A search that keeps one uses no argument that it cannot record."""

    roots: list[Entry] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)  # a tree speaks only of its own

    def begin(self, problem: Problem) -> Problem:
        """The problem to solve in place of this one, less the limits that the checker lacks."""
        bases = problem.bases.copy()
        bases["max_trips"] = problem.network.max_trips[bases["drone_type"]]
        waits = bases["by_return"] + bases["retires"]
        bases["retires"] = np.where(bases["max_trips"] > 1, waits, 0)
        bases["by_return"] = waits - bases["retires"]
        return replace(problem, bases=bases, cost_step=0.0, time_step=0.0)

    def root(self, cell: Cell, region: Region) -> Entry:
        """Begin a tree."""
        self.regions.append(region)
        self.roots.append(entry := Entry(cell))
        return entry
