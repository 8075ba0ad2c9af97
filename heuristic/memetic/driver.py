"""A whole run: set up, evolve until a limit is reached, and report."""

from collections.abc import Sequence

from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.crew import Crew
from dlrp.heuristic.memetic.draft import copy_of, new_draft
from dlrp.heuristic.memetic.evolution import Evolution, population_size
from dlrp.heuristic.memetic.genome import genes_of, plan_of
from dlrp.heuristic.memetic.nursery import Nursery
from dlrp.heuristic.memetic.scales import scales_of
from dlrp.heuristic.outcome import Outcome
from dlrp.instances.arrays import to_arrays
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Objective
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores

_REPORTING_SHARE = 0.03
"""The share of a run that may go into scoring and publishing fronts."""


def run(
    instance: Instance,
    *,
    objective: Objective = "both",
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Sequence[Plan] = (),
    resolution: float = claims.RESOLUTION,
    budget: Budget,
    patience: int | None = None,
) -> Outcome:
    """Evolve until the budget is spent, or for ``generations``, or until ``patience`` runs out.

    The clock only ever ends a run: a longer run with the same seed passes through a shorter one.
    """
    if all(hospital.max_drones == 0 for hospital in instance.hospitals):
        return Outcome(claims.conclude(instance.name, [], None, objective), (), 0, 0)
    archive = Archive(instance, objective, resolution)
    crew = _hire(instance, objective, archive.tie, threads)
    evolution = Evolution(crew, archive, objective, len(instance.sites), seed)
    budget = budget.part()
    try:
        feasible = claims.score(instance, start)
        evolution.begin([genes_of(instance, point.plan) for point in feasible if point.plan])
        done = _evolve(evolution, archive, generations, patience, budget)
    finally:
        budget.stop()
        crew.dismiss()
    front = archive.front()
    others = [plan_of(instance, one.genes) for one in evolution.population if not one.excess]
    plans = dict.fromkeys([*(point.plan for point in front.points if point.plan), *others])
    return Outcome(front, tuple(plans), done, evolution.steps)


def _hire(instance: Instance, objective: Objective, tie: float, threads: int | None) -> Crew:
    arrays = to_arrays(instance)
    draft = new_draft(arrays, instance.drone.speed_m_s, tie)
    scales = scales_of(arrays, draft)
    count = min(threads or usable_cores(), population_size(arrays.site_count))
    return Crew([Nursery(copy_of(draft), scales, objective == "both") for _ in range(count)])


def _evolve(
    evolution: Evolution,
    archive: Archive,
    generations: int | None,
    patience: int | None,
    budget: Budget,
) -> int:
    """The number of generations made after the first population."""
    done, idle, unpublished, due = -1, 0, bool(archive.members), 0.0
    while done != generations and (done < 0 or idle != patience):
        working = budget.part(budget.remaining - archive.seconds_to_score)
        if working.spent:
            break
        improved = evolution.advance(working)
        done, idle, unpublished = done + 1, 0 if improved else idle + 1, unpublished or improved
        began = budget.elapsed
        if began >= due and not working.spent:
            budget.say(f"memetic: generation {done}, {len(archive.members)} on the front")
            if unpublished and archive.members and budget.on_front:
                budget.publish(archive.front())
                unpublished = False
            due = began + max((budget.elapsed - began) / _REPORTING_SHARE, 0.05)
    return max(done, 0)
