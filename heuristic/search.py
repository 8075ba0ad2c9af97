"""One entry point for every heuristic."""

import math
from collections.abc import Callable, Sequence

from dlrp.heuristic.request import Outcome, Request, Switches
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.network import Sketch
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.variants.compiled import Variant

ALGORITHMS = ("memetic", "paper", "moeadd", "idbea")
ALL_ON = Switches()


def _require_suitable(algorithm: str, instance: Instance, variant: Variant | None) -> None:
    """Refuse what the random keys of the paper's algorithms cannot express."""
    if algorithm == "memetic":
        return
    if len(instance.fleet) > 1:
        raise InputError(f"{algorithm} cannot choose among several drone types; memetic can")
    if variant is not None:
        what = f"--versus {variant.built_in}" if variant.built_in else "a variant"
        raise InputError(f"{algorithm} cannot search under {what}; memetic can")
    if any(site.miss_cost is not None for site in instance.sites):
        raise InputError(f"{algorithm} cannot leave out a site for its miss_cost; memetic can")


def search(
    instance: Instance,
    *,
    algorithm: str = "memetic",
    objective: Objective = "both",
    time_measure: TimeMeasure = "total",
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Sequence[Plan] = (),
    resolution: float | Resolution = RESOLUTION,
    budget: Budget,
    patience: int | None = None,
    switches: Switches = ALL_ON,
    variant: Variant | None = None,
    sketches: Callable[[], Sequence[Sketch]] = tuple,
) -> Outcome:
    """Search until the budget is spent, or for ``generations``, or until ``patience`` runs out.

    ``patience`` counts generations without a better front. ``threads=None`` uses every core.
    ``memetic`` asks for new ``sketches`` before each generation, and completes them.
    """
    if algorithm not in ALGORITHMS:
        raise InputError(f"there is no algorithm {algorithm!r}; choose {', '.join(ALGORITHMS)}")
    if algorithm == "memetic" and switches != ALL_ON:
        raise InputError("the switches apply to paper, moeadd and idbea, not to memetic")
    _require_suitable(algorithm, instance, variant)
    require_measurable(instance, time_measure)
    if generations is None and patience is None and budget.remaining == math.inf:
        raise InputError("a search needs a time limit or a number of generations")
    limits = generations, patience, seed, threads or usable_cores(), variant, sketches
    request = Request(instance, objective, time_measure, Resolution.of(resolution), *limits)
    # Imported late: loading numba and an algorithm's kernels takes most of a second.
    if algorithm == "memetic":
        from dlrp.heuristic.memetic import driver as memetic

        return memetic.run(request, start, budget.part())
    from dlrp.heuristic.random_keys import driver as random_keys

    return random_keys.run(request, start, budget.part(), algorithm, switches)
