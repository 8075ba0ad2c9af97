"""Run a key-based algorithm within a budget, and report on it."""

import math
from collections.abc import Sequence

from dlrp.heuristic.keys.decoder import to_problem
from dlrp.heuristic.keys.evolution import Evolution
from dlrp.heuristic.keys.population import Stretch
from dlrp.heuristic.keys.seeding import first_keys
from dlrp.heuristic.keys.settings import Settings
from dlrp.heuristic.outcome import Outcome
from dlrp.heuristic.switches import Switches
from dlrp.instances.arrays import to_arrays, to_numbers, to_plan
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Objective
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.cores import usable_cores

STRETCH_S = 0.05
"""How long compiled code runs between two looks at the budget."""

REPORT_S = 1.0
"""The least time between two reports."""


def run(
    instance: Instance,
    *,
    algorithm: str,
    switches: Switches,
    objective: Objective,
    generations: int | None,
    seed: int,
    threads: int | None,
    start: Sequence[Plan],
    resolution: float,
    budget: Budget,
    patience: int | None,
) -> Outcome:
    """Search with ``paper``, ``moeadd`` or ``idbea``. The arguments are those of ``search``."""
    budget, threads = budget.part(), threads or usable_cores()
    given = claims.score(instance, start)
    problem = to_problem(to_arrays(instance), objective)
    settings = Settings(seed=seed % 2**63)._replace(**switches._asdict())
    seeds = [to_numbers(instance, point.plan) for point in given if point.plan]
    evolution = Evolution(
        algorithm, problem, settings, first_keys(problem, settings, seeds, budget)
    )

    def front() -> Front:
        found = claims.score(instance, (to_plan(instance, duties) for duties in evolution.best()))
        return claims.conclude(instance.name, given + found, None, objective, resolution)

    done, length, published, report_at = 0, 1, -1, 0.0
    while not budget.spent:
        began = budget.elapsed
        if began >= report_at:
            budget.say(f"{algorithm}: generation {done}")
            if budget.on_front and evolution.improved > published and evolution.archive.held[0]:
                published = evolution.improved
                budget.publish(front())
            report_at = budget.elapsed + max(REPORT_S, 20 * (budget.elapsed - began))
            began = budget.elapsed
        last = done + length if generations is None else min(done + length, generations)
        last = last if patience is None else min(last, evolution.improved + patience)
        if last <= done:
            break
        evolution.advance(_stretch(done, last, generations, budget), threads)
        pace = (last - done) / max(budget.elapsed - began, 1e-6)
        done, length = last, math.ceil(min(pace * min(STRETCH_S, budget.remaining), 4 * length))
    result = front()
    if result.points and evolution.improved > published:
        budget.publish(result)  # decoding the members below takes a while on large instances
    plans = [point.plan for point in result.points if point.plan]
    plans += [to_plan(instance, duties) for duties in evolution.members()]
    return Outcome(result, tuple(dict.fromkeys(plans)), done, settings.size * (done + 1))


def _stretch(first: int, last: int, generations: int | None, budget: Budget) -> Stretch:
    """Progress counts generations where their number is set, which makes such a run repeatable."""
    if generations is not None:
        return Stretch(first, last, 0.0, 1 / generations)
    return Stretch(first, last, budget.elapsed / (budget.elapsed + budget.remaining + 1e-9), 0.0)
