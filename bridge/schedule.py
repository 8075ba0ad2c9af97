"""How a run divides its time between the heuristic and the proof."""

import math

from dlrp.bridge.solvers import Solvers
from dlrp.instances.runtime.budget import Budget

LONGEST_SECONDS = 120.0
"""The most that a warm-up takes of its own accord."""


def run(solvers: Solvers, budget: Budget) -> None:
    """Run each solver that the settings call for, while there is time and need."""
    record, settings = solvers.record, solvers.record.settings
    budget.on_front, sites = record.update, len(record.instance.sites)
    if not settings.formulation:
        return solvers.search(budget, budget.remaining)
    # A generation on random keys does no local search, so it takes many more to show a stall.
    patience = (3 + sites**2 // 25) * (1 if settings.algorithm == "memetic" else 50)
    if settings.generations:
        solvers.search(budget, 0.8 * budget.remaining)
    else:
        enough = min(max(sites**2 / 250, 1.5), LONGEST_SECONDS)
        share = 0.3 if sites <= 100 else 0.5
        solvers.search(budget, min(enough, share * budget.remaining), patience)
    limited = budget.remaining < math.inf
    if not record.points and not record.failed and sites > 20:
        solvers.search(budget, budget.remaining / 2 if limited else min(sites / 2, LONGEST_SECONDS))
    if not budget.spent and not record.complete:
        solvers.prove(budget)
    # On a large instance, a sliver of time would be overrun just in setting up.
    if limited and budget.remaining > sites / 500 and not (record.complete or settings.generations):
        solvers.search(budget, budget.remaining, patience)
