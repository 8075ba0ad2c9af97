"""What a search is asked for, and what it returns."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.instance import Instance
from dlrp.instances.network import Network
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.variants.compiled import Variant


class Switches(NamedTuple):
    """The paper's three changes to NSGA-II, and its greedy start.

    Off, they give polynomial mutation, a fixed mutation rate, plain crowding distance and a
    wholly random first population.
    """

    gaussian_mutation: bool = True
    adaptive_mutation: bool = True
    dynamic_crowding: bool = True
    greedy_start: bool = True


class Request(NamedTuple):
    """The arguments of ``search`` that every algorithm reads."""

    instance: Instance
    objective: Objective
    time_measure: TimeMeasure
    resolution: claims.Resolution
    generations: int | None
    patience: int | None
    seed: int
    threads: int
    variant: Variant | None = None

    def score(self, plans: Sequence[Plan]) -> list[Point]:
        """A point for each plan that the evaluator accepts, and the variant too."""
        return claims.score(self.instance, plans, self.time_measure, self.variant)

    def front(self, points: Sequence[Point]) -> Front:
        """The front of these points, which claims no proof."""
        problem = self.objective, self.resolution, self.time_measure, self.variant
        return claims.conclude(self.instance.name, points, None, *problem)


def has_further_rules(network: Network) -> bool:
    """Whether any of rules 14 to 18 applies, but for rule 16, which is all in the tables."""
    limits = network.miss_cost, network.delivery_ride, network.pickup_ride, network.until_s
    shifts = network.from_s.any() or not network.may_base.all()
    return bool(shifts or network.energy_curve.size or np.isfinite(np.concatenate(limits)).any())


def is_extended(network: Network, time_measure: TimeMeasure, variant: Variant | None) -> bool:
    """Whether a search needs the kernels that are compiled only on demand."""
    return variant is not None or time_measure == "waiting" or has_further_rules(network)


def plans_of(points: Iterable[Point]) -> list[Plan]:
    """Their distinct plans, the empty one too."""
    return list(dict.fromkeys(point.plan for point in points if point.plan is not None))


class Outcome(NamedTuple):
    """A front and the work that it took.

    ``plans`` holds the front's plans and then other good feasible ones, for an exact solver.
    """

    front: Front
    plans: tuple[Plan, ...]
    generations: int
    evaluations: int
