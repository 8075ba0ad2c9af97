"""A record of a search, from which a certificate is written."""

from dataclasses import dataclass, field

from dlrp.instances.network import Floats
from dlrp.mip.trips.core.decisions import Decision
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.node import Bound, Node
from dlrp.mip.trips.core.problem import Reductions
from dlrp.mip.trips.core.region import Cell, Region
from dlrp.mip.trips.core.rows import Rows

CHECKABLE = Reductions(
    best_order_only=False,
    sorted_orders=False,
    objective_steps=False,
    trip_limits=False,
    direct_bounds=False,
    inherited_fixing=False,
    slot_counts=False,
    cuts=frozenset({"link", "energetic", "capacity", "rank-1", "conflict"}),
)
"""A search that keeps a transcript uses no argument that the checker does not know."""

SPARE = 1e4
"""The checker rounds otherwise, and must find no trip that is missing from a pool. So fixing
allows this many times more for rounding."""


@dataclass(eq=False)
class Pricing:
    """A line and the priced rows that prove it, for plans with a time of up to ``until``."""

    line: Floats
    rows: Rows
    duals: Floats
    until: float
    by_inspection: bool  # only the trips of a pool were priced
    least: Floats  # by place: the least reduced cost of a trip charged to it, or 0
    fixes: bool = False  # trips were left out of a pool because of it


@dataclass(eq=False)
class Entry:
    """One node. Its children are the two sides of a decision, or two parts of its cell."""

    cell: Cell
    decision: Decision | None = None
    pricings: list[Pricing] = field(default_factory=list)
    children: list["Entry"] = field(default_factory=list)
    exhausted: bool = False  # at most one set of trips was left, and it was scheduled exactly

    def child(self, node: Node) -> "Entry":
        self.children.append(entry := Entry(node.cell, next(iter(node.pending), None)))
        return entry

    def record(self, node: Node, at: Lagrangian) -> None:
        assert at.bound and at.least is not None
        rows, duals = at.rows.take(at.duals != 0), at.duals[at.duals != 0]
        pooled, until = node.pool is not None, node.cell.until
        self.pricings.append(Pricing(at.bound.line, rows, duals, until, pooled, at.least))

    def note_fixing(self, bounds: list[Bound]) -> None:
        for pricing in self.pricings:
            pricing.fixes |= any(pricing.line is bound.line for bound in bounds)


@dataclass
class Transcript:
    """The trees of one proof."""

    roots: list[Entry] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)  # a tree speaks only of its own

    def root(self, cell: Cell, region: Region) -> Entry:
        """Begin a tree."""
        self.regions.append(region)
        self.roots.append(entry := Entry(cell))
        return entry
