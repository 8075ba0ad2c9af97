"""One entry point for every heuristic."""

import math
from collections.abc import Sequence

from dlrp.heuristic.request import Outcome, Request, Switches
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores

ALGORITHMS = ("memetic", "paper", "moeadd", "idbea")
ALL_ON = Switches()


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
) -> Outcome:
    """Search until the budget is spent, or for ``generations``, or until ``patience`` runs out.

    ``patience`` counts generations without a better front. ``threads=None`` uses every core.
    """
    if algorithm not in ALGORITHMS:
        raise InputError(f"there is no algorithm {algorithm!r}; choose {', '.join(ALGORITHMS)}")
    if algorithm == "memetic" and switches != ALL_ON:
        raise InputError("the switches apply to paper, moeadd and idbea, not to memetic")
    if algorithm != "memetic" and len(instance.fleet) > 1:
        raise InputError(f"{algorithm} cannot choose among several drone types; memetic can")
    if generations is None and patience is None and budget.remaining == math.inf:
        raise InputError("a search needs a time limit or a number of generations")
    limits = generations, patience, seed, threads or usable_cores()
    request = Request(instance, objective, time_measure, Resolution.of(resolution), *limits)
    # Imported late: loading numba and an algorithm's kernels takes most of a second.
    if algorithm == "memetic":
        from dlrp.heuristic.memetic import driver as memetic

        return memetic.run(request, start, budget.part())
    from dlrp.heuristic.random_keys import driver as random_keys

    return random_keys.run(request, start, budget.part(), algorithm, switches)
