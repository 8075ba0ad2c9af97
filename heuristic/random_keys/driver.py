"""Run an algorithm on random keys within a budget, a stretch of generations at a time."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from dlrp.heuristic.random_keys import idbea, moeadd, nsga
from dlrp.heuristic.random_keys.atomics import CLOSED, new_counters
from dlrp.heuristic.random_keys.encoding import (
    Decoder,
    decode,
    duties_in,
    new_decoder,
    new_workspace,
    score_rows,
)
from dlrp.heuristic.random_keys.population import Stretch, new_archive, new_population, record
from dlrp.heuristic.random_keys.seeding import first_keys
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.heuristic.request import Outcome, Request, Switches
from dlrp.heuristic.tours import to_problem
from dlrp.instances.network import (
    Floats,
    NumberedDuty,
    compile_network,
    to_numbers,
    to_plan,
    with_moderate_prices,
)
from dlrp.instances.plan import Plan
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget

RULES: dict[str, Any] = {"paper": nsga, "moeadd": moeadd, "idbea": idbea}

STRETCH_S = 0.05
"""How long compiled code runs between two looks at the budget."""


class Evolution:
    """A population, scored on creation, and the rules that it evolves by."""

    def __init__(self, algorithm: str, decoder: Decoder, settings: Settings, keys: Floats) -> None:
        self.rules, self.decoder, self.settings = RULES[algorithm], decoder, settings
        self.population, self.archive = new_population(keys), new_archive(keys.shape[1])
        self.workspace = new_workspace(decoder.problem)
        _, _, objectives, violation = self.population
        score_rows(decoder, keys, objectives, violation, self.workspace)
        for member in range(settings.size):
            record(self.archive, self.population, member, 0)
        self.state = self.rules.prepare(self.population, settings)

    @property
    def improved(self) -> int:
        """The latest generation that gained anything."""
        return int(self.archive.improved[0])

    def advance(self, stretch: Stretch, threads: int) -> None:
        """Run these generations."""
        shared = (self.decoder, self.population, self.state, self.archive, self.settings, stretch)
        if self.rules is not nsga:
            # The rivals breed each child from a population that holds the one before: one thread.
            self.rules.evolve(*shared, self.workspace)
            return
        counters, helpers = new_counters(), min(threads, self.settings.size // nsga.BATCH_SIZE) - 1
        with ThreadPoolExecutor(max(helpers, 1)) as pool:
            try:
                for _ in range(helpers):
                    workspace = new_workspace(self.decoder.problem)
                    pool.submit(nsga.evolve, *shared, workspace, counters, False)
                nsga.evolve(*shared, self.workspace, counters, True)
            finally:
                counters[CLOSED] = 1

    def best(self) -> list[list[NumberedDuty]]:
        """The plans in the archive."""
        return [self._duties(keys) for keys in self.archive.keys[: self.archive.held[0]]]

    def members(self) -> list[list[NumberedDuty]]:
        """The feasible plans in the population."""
        keys, rows, _, violation = self.population
        return [self._duties(keys[rows[k]]) for k in range(self.settings.size) if not violation[k]]

    def _duties(self, keys: Floats) -> list[NumberedDuty]:
        problem, nearest, _ = self.decoder
        length = decode(keys, problem.network.site_count, nearest, self.workspace)
        return duties_in(self.decoder, self.workspace, length)


def run(
    request: Request, start: Sequence[Plan], budget: Budget, algorithm: str, switches: Switches
) -> Outcome:
    """Search with ``paper``, ``moeadd`` or ``idbea``."""
    instance, generations, given = request.instance, request.generations, request.score(start)
    network = with_moderate_prices(compile_network(instance))
    problem = to_problem(instance, network, request.time_measure)
    decoder = new_decoder(problem, request.objective)
    settings = Settings(seed=request.seed % 2**63)._replace(**switches._asdict())
    seeds = [to_numbers(instance, point.plan) for point in given if point.plan]
    keys = first_keys(decoder, settings, seeds, budget)
    evolution = Evolution(algorithm, decoder, settings, keys)

    def front() -> Front:
        found = [to_plan(instance, duties) for duties in evolution.best()]
        return request.front(given + request.score(found))

    done, length, published, report_at = 0, 1, -1, 0.0
    while not budget.spent:
        began = budget.elapsed
        if began >= report_at:
            budget.say(f"{algorithm}: generation {done}")
            if budget.on_front and evolution.improved > published and evolution.archive.held[0]:
                published = evolution.improved
                budget.publish(front())
            # Reports come at doubling times, until they take a twentieth of the run.
            report_at = budget.elapsed + min(began, max(1.0, 20 * (budget.elapsed - began)))
            began = budget.elapsed
        last = done + length if generations is None else min(done + length, generations)
        if request.patience is not None:
            last = min(last, evolution.improved + request.patience)
        if last <= done:
            break
        evolution.advance(_stretch(done, last, generations, budget), request.threads)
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
