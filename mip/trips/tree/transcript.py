"""A record of a search, from which a certificate is written."""

from dataclasses import dataclass, field, replace

from dlrp.instances.network import Floats
from dlrp.mip.trips.master.rows import Rows
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.tree.region import Cell


@dataclass(eq=False)
class Pricing:
    """A bounding line and the priced rows that prove it, for plans with a time of up to ``until``."""

    line: Floats
    rows: Rows
    duals: Floats
    horizon: float
    until: float
    listed: bool  # only the trips of a pool were priced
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

    problem: Problem | None = None
    roots: list[Entry] = field(default_factory=list)

    def begin(self, problem: Problem) -> Problem:
        """The problem to solve in place of this one."""
        self.problem = replace(problem, cost_step=0.0, time_step=0.0)
        return self.problem
