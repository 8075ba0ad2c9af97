"""A whole run: set up, evolve until a limit is reached, and report."""

from collections.abc import Sequence

from dlrp.heuristic.memetic.annealing.routes import new_routes
from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.evolution import Evolution, population_size
from dlrp.heuristic.memetic.genome import genes_of, plan_of
from dlrp.heuristic.memetic.scalarisation import Scalariser, units_of
from dlrp.heuristic.memetic.worker import ThreadPool, Worker
from dlrp.heuristic.request import Outcome, Request
from dlrp.instances.network import compile_network, with_tolerance
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import Resolution
from dlrp.instances.runtime.budget import Budget

_REPORTING_SHARE = 0.03
"""The share of a run that may go into scoring and publishing fronts."""
_DRIFT = 1e-10
"""The share of a leg's value, for each site, by which running totals may be off."""


def run(request: Request, start: Sequence[Plan], budget: Budget) -> Outcome:
    """Evolve until the budget is spent, or for ``generations``, or until ``patience`` runs out.

    The clock only ever ends a run: a longer run with the same seed passes through a shorter one.
    """
    instance, resolution, sites = request.instance, request.resolution, len(request.instance.sites)
    routes = new_routes(with_tolerance(compile_network(instance)))
    units, rules = units_of(routes), routes.rules
    tie = Resolution(
        max(resolution.cost / 100, _DRIFT * sites * units.cost),
        max(resolution.time_s / 100, _DRIFT * sites * units.time_s),
    )
    rules["cost_tie"], rules["time_tie"], rules["latest"] = *tie, request.time_measure == "latest"
    threads = min(request.threads, population_size(sites))
    pool = ThreadPool([Worker(routes.for_another_thread(), units) for _ in range(threads)])
    archive = Archive(request, tie)
    evolution = Evolution(request, pool, archive, Scalariser(routes, units, request.seed))
    try:
        evolution.begin([genes_of(instance, p.plan) for p in request.score(start) if p.plan])
        done = _evolve(request, evolution, archive, budget)
    finally:
        budget.stop()
        pool.close()
    front = archive.front()
    others = [plan_of(instance, one.genes) for one in evolution.population if not one.excess]
    plans = dict.fromkeys([*(point.plan for point in front.points if point.plan), *others])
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
        improved = evolution.advance(working)
        done, idle, unpublished = done + 1, 0 if improved else idle + 1, unpublished or improved
    return max(done, 0)
