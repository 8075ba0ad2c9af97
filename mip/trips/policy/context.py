"""What the policy keeps: for a whole search, and for each open node."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dlrp.instances.network import Ints, Sketch
from dlrp.mip.trips.core.decisions import Quantity
from dlrp.mip.trips.core.node import Bound, Node
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.gaps import Gaps
from dlrp.mip.trips.log import Journal
from dlrp.mip.trips.master.program import Start
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.policy.plans import Scheduler
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.transcript import Entry


class Context:
    """What all the nodes of a search use and learn, in one process.

    ``seconds_left`` waits for a core, and raises ``OutOfTime`` at the end. Labelling ends at once
    when ``stop[0]`` is set.
    """

    def __init__(
        self, region: Region, parameters: Parameters, stop: Ints, seconds_left: Callable[[], float]
    ) -> None:
        self.region, self.problem, self.parameters = region, region.problem, parameters
        self.gaps, self.seconds_left = Gaps(region, parameters), seconds_left
        self.pricer = Pricer(self.gaps, parameters, stop)
        self.scheduler = Scheduler(region, parameters)
        memory = parameters.branching_memory
        self.pseudocosts: dict[Quantity, deque[float]] = defaultdict(lambda: deque(maxlen=memory))
        self.is_short_of_memory = False
        self.on_sketch: Callable[[Sketch], None] | None = None

    def is_beyond_front(self, node: Node) -> bool:
        """Whether it answers only for plans dearer than the front's last few."""
        last = self.region.points[-self.parameters.stretch_points :][:1]
        return bool(last) and node.cell.cheapest >= last[0].cost

    def has_small_pool(self, node: Node) -> bool:
        return node.pool is not None and node.pool.size < self.parameters.large_pool


@dataclass(eq=False)
class Task:
    """A node, with the hints for the work on it. None of them can make a bound false."""

    node: Node
    start: Start
    journal: Journal = field(default_factory=Journal)  # of the visit under way
    entry: Entry | None = None  # in the transcript, if one is kept
    depth: int = 0
    effort: int = 1  # doubles each time that this node has to be tried again
    errors: int = 0
    is_fresh: bool = True  # no master has been solved for it or its ancestors
    has_decisions: bool = False  # other than its cell
    parts_fleet: bool = False  # its cell is one side of a branch on the number of drones
    inherited: frozenset[Bound] = frozenset()  # near enough to fix trips in the nodes below
    fleets: dict[float, float] = field(default_factory=dict)  # its solutions' drones, by target
    enumerate_below: float = math.inf  # the gap from which enumeration is worth another try
    fixed_at: float = math.inf  # its gap when legs, or trips of its pool, were last ruled out

    def child(self, node: Node, growth: float) -> "Task":
        """A split rules trips out, so enumeration can succeed at a gap that much larger."""
        if node is self.node:
            return self
        return replace(
            self,
            node=node,
            entry=self.entry and self.entry.child(node),
            depth=self.depth + 1,
            effort=1,
            errors=0,
            has_decisions=self.has_decisions or bool(node.pending),
            parts_fleet=self.parts_fleet or node.cell[:2] != self.node.cell[:2],
            enumerate_below=growth * self.enumerate_below,
        )
