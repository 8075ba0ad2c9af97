"""What a search is asked for, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dlrp.instances.instance import Instance
from dlrp.instances.network import Sketch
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
    sketches: Callable[[], Sequence[Sketch]] = tuple

    def score(self, plans: Sequence[Plan]) -> list[Point]:
        """A point for each plan that the evaluator accepts, and the variant too."""
        return claims.score(self.instance, plans, self.time_measure, self.variant)

    def front(self, points: Sequence[Point]) -> Front:
        """The front of these points, which claims no proof."""
        problem = self.objective, self.resolution, self.time_measure, self.variant
        return claims.conclude(self.instance.name, points, None, *problem)


def is_extended(
    instance: Instance, time_measure: TimeMeasure = "total", variant: Variant | None = None
) -> bool:
    """Whether a search needs the kernels that are compiled only on demand.

    They are for variants, waiting and rules 14 to 18, but for rule 16, which is all in the tables.
    """
    limits = [drone.until_s for drone in instance.fleet]
    for site in instance.sites:
        limits += site.miss_cost, site.delivery_ride_s, site.pickup_ride_s
    return (
        variant is not None
        or time_measure == "waiting"
        or any(limit is not None for limit in limits)
        or any(d.power_exponent != 1 or d.from_s or d.hospitals for d in instance.fleet)
    )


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
