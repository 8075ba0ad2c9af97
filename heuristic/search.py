"""One entry point for every heuristic."""

import math
from collections.abc import Sequence
from typing import Any

from dlrp.heuristic.outcome import Outcome
from dlrp.heuristic.switches import ALL_ON, Switches
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import RESOLUTION
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget

ALGORITHMS = ("memetic", "paper", "moeadd", "idbea")


def search(
    instance: Instance,
    *,
    algorithm: str = "memetic",
    objective: Objective = "both",
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Sequence[Plan] = (),
    resolution: float = RESOLUTION,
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
    if generations is None and patience is None and budget.remaining == math.inf:
        raise InputError("a search needs a time limit or a number of generations")
    options: dict[str, Any] = {
        "objective": objective,
        "generations": generations,
        "seed": seed,
        "threads": threads,
        "start": start,
        "resolution": resolution,
        "budget": budget,
        "patience": patience,
    }
    # Imported late: loading numba and an algorithm's kernels takes most of a second.
    if algorithm == "memetic":
        from dlrp.heuristic import memetic

        return memetic.run(instance, **options)
    from dlrp.heuristic import keys

    return keys.run(instance, algorithm=algorithm, switches=switches, **options)
