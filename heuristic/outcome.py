"""What a heuristic run returns."""

from typing import NamedTuple

from dlrp.instances.plan import Plan
from dlrp.instances.results.front import Front


class Outcome(NamedTuple):
    """A front and the work that it took.

    ``plans`` holds the front's plans and then other good feasible ones, for an exact solver.
    """

    front: Front
    plans: tuple[Plan, ...]
    generations: int
    evaluations: int
