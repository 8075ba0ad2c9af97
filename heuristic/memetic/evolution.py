"""The generation loop."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

import numpy as np

from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.draft import copy_of, new_draft
from dlrp.heuristic.memetic.genome import Member, genes_of, plan_of
from dlrp.heuristic.memetic.nursery import Brood, Nursery
from dlrp.heuristic.memetic.scales import scales_of
from dlrp.heuristic.memetic.selection import survive, tournament
from dlrp.heuristic.memetic.tune import P
from dlrp.heuristic.memetic.variation import Breeder, Recipe
from dlrp.heuristic.outcome import Outcome
from dlrp.instances import claims
from dlrp.instances.arrays import to_arrays
from dlrp.instances.budget import Budget
from dlrp.instances.front import Objective
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan

Job = TypeVar("Job")
Result = TypeVar("Result")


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
    """Evolve until the budget is spent, or for ``generations``, or until ``patience`` runs out."""
    if all(hospital.max_drones == 0 for hospital in instance.hospitals):
        return Outcome(claims.conclude(instance.name, [], None, objective), (), 0, 0)
    archive = Archive(instance, objective, resolution)
    workers = min(threads or os.cpu_count() or 1, P["brood"])
    budget = budget.part()
    with ThreadPoolExecutor(workers) as pool:
        try:
            evolution = _Evolution(instance, objective, seed, archive, pool, workers, budget)
            evolution.adopt(
                genes_of(instance, p.plan) for p in claims.score(instance, start) if p.plan
            )
            done, idle, unpublished, due = -1, 0, False, 0.0
            while done < 0 or not (done == generations or idle == patience or budget.spent):
                improved = evolution.advance()
                done, idle = done + 1, 0 if improved else idle + 1
                unpublished |= improved
                if unpublished and budget.on_front and budget.elapsed >= due and not budget.spent:
                    began = budget.elapsed
                    budget.publish(archive.front())
                    unpublished, due = False, budget.elapsed + 20 * (budget.elapsed - began)
        finally:
            budget.stop()
    front = archive.front()
    others = (
        plan_of(instance, member.genes) for member in evolution.population if not member.excess
    )
    plans = dict.fromkeys([*(point.plan for point in front.points if point.plan), *others])
    return Outcome(front, tuple(plans), done, evolution.steps)


class _Evolution:
    def __init__(
        self,
        instance: Instance,
        objective: Objective,
        seed: int,
        archive: Archive,
        pool: ThreadPoolExecutor,
        workers: int,
        budget: Budget,
    ) -> None:
        arrays = to_arrays(instance)
        draft = new_draft(arrays, instance.drone.speed_m_s, archive.tie)
        for k in range(6):
            draft.rules[f"t{k}"] = P[f"t{k}"]
        scales = scales_of(arrays, draft)
        self.population: list[Member] = []
        self.steps = 0
        self._objective, self._archive, self._pool, self._budget = objective, archive, pool, budget
        self._random = np.random.default_rng(seed)
        self._breeder = Breeder(draft, objective, self._random)
        self._radius = P["radius"] * draft.neighbours.shape[1]
        self._epoch = Archive(instance, objective, 100 * archive.tie)
        self._stale = 0
        self._adopted: list[Member] = []
        self._nurseries: SimpleQueue[Nursery] = SimpleQueue()
        for _ in range(workers):
            self._nurseries.put(Nursery(copy_of(draft), scales, objective == "both"))

    def adopt(self, genomes: Iterable[np.ndarray]) -> None:
        self._adopted = self._each(Nursery.adopt, genomes)
        self._archive.add(self._adopted)

    def advance(self) -> bool:
        if self._stale >= P["restart"]:
            self.population, self._epoch.members, self._stale = [], [], 0
        known = self._epoch.points

        def raise_child(nursery: Nursery, recipe: Recipe) -> Brood:
            return nursery.raise_child(recipe, known, self._budget)

        recipes = [self._recipe() for _ in range(P["brood"])]
        broods = self._each(raise_child, recipes)
        self.steps += sum(brood.steps for brood in broods)
        children = [brood.child for brood in broods] + self._adopted
        self._adopted = []
        progressed = self._epoch.add(children + [find for brood in broods for find in brood.finds])
        if self._objective == "both":
            known = self._epoch.points
            fresh = self._epoch.take_unexplored(P["brood"])
            for twins in self._each(lambda nursery, member: nursery.twins(member, known), fresh):
                progressed |= self._epoch.add(twins)
        self._stale = 0 if progressed else self._stale + 1
        self.population = survive(
            self.population + children, P["pop"], self._objective, self._radius
        )
        return progressed and self._archive.add(self._epoch.members)

    def _recipe(self) -> Recipe:
        if not self.population:
            return self._breeder.newcomer()
        random, elite = self._random, self._epoch.members
        parent, mate = tournament(self.population, random), tournament(self.population, random)
        if elite and self._objective == "both" and random.random() < P["arch"]:
            parent = elite[random.integers(len(elite))]
        return self._breeder.child(parent, mate, P["rate"] * (1 + self._stale / P["restart"]))

    def _each(self, work: Callable[[Nursery, Job], Result], jobs: Iterable[Job]) -> list[Result]:
        def in_a_nursery(job: Job) -> Result:
            nursery = self._nurseries.get()
            try:
                return work(nursery, job)
            finally:
                self._nurseries.put(nursery)

        return list(self._pool.map(in_a_nursery, jobs))
