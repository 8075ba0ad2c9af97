"""A whole run: set up, evolve until a limit is reached, and report."""

from collections.abc import Sequence

from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.evolution import Evolution, population_size
from dlrp.heuristic.memetic.first_plan import first_plan
from dlrp.heuristic.memetic.genome import genes_of, plan_of
from dlrp.heuristic.memetic.scalarisation import Scalariser
from dlrp.heuristic.memetic.staffing import staff
from dlrp.heuristic.memetic.worker import ThreadPool
from dlrp.heuristic.request import Outcome, Request, plans_of
from dlrp.instances.plan import Plan
from dlrp.instances.runtime.budget import Budget

_HUGE = 1000
"""The sites from which the first generation takes seconds."""
_REPORTING_SHARE = 0.03
"""The share of a run that may go into scoring and publishing fronts."""


def run(request: Request, start: Sequence[Plan], budget: Budget) -> Outcome:
    """Evolve until the budget is spent, or for ``generations``, or until ``patience`` runs out.

    The clock only ever ends a run: a longer run with the same seed passes through a shorter one.
    """
    instance = request.instance
    if len(instance.sites) >= _HUGE and not start:
        start = [first_plan(instance)]
        budget.publish(request.front(request.score(start)))
    threads = min(request.threads, population_size(len(instance.sites)))
    routes, units, tie, workers = staff(request, threads)
    pool = ThreadPool(workers)
    archive = Archive(request, tie)
    is_time = not (request.variant and request.variant.second)
    evolution = Evolution(request, pool, archive, Scalariser(routes, units, request.seed, is_time))
    try:
        evolution.begin([genes_of(instance, plan) for plan in plans_of(request.score(start))])
        done = _evolve(request, evolution, archive, budget)
    finally:
        budget.stop()
        pool.close()
    front = archive.front()
    others = [plan_of(instance, one.genes) for one in evolution.population if not one.excess]
    plans = dict.fromkeys([*plans_of(front.points), *others])
    return Outcome(front, tuple(plans), done, evolution.steps)


def _evolve(request: Request, evolution: Evolution, archive: Archive, budget: Budget) -> int:
    """The number of generations made after the first population."""
    done, idle, unpublished, due = -1, 0, bool(archive.members), 0.0
    while done != request.generations and (done < 0 or idle != request.patience):
        began = budget.elapsed
        if began >= due and not budget.spent:
            budget.say(f"memetic: generation {max(done, 0)}")
            if unpublished and archive.members and budget.on_front:
                budget.publish(archive.front())
                unpublished = False
            # Early plans are worth most to a proof that runs alongside.
            due = began + min(max((budget.elapsed - began) / _REPORTING_SHARE, 0.05), began)
        working = budget.part(budget.remaining - archive.seconds_to_score)
        if working.spent:
            break
        for sketch in request.sketches():
            evolution.complete(sketch, working)
        improved = evolution.advance(working)
        done, idle, unpublished = done + 1, 0 if improved else idle + 1, unpublished or improved
    return max(done, 0)
