"""Where offspring are made: each thread's plan under edit, and the calls into the kernels."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

import numpy as np

from dlrp.heuristic.memetic.annealing.editing import clear
from dlrp.heuristic.memetic.annealing.extended.extension import clear_extension
from dlrp.heuristic.memetic.annealing.extended.fees import Asker
from dlrp.heuristic.memetic.annealing.extended.ledger import cap_variables
from dlrp.heuristic.memetic.annealing.finds import Finds, load
from dlrp.heuristic.memetic.annealing.loop import anneal
from dlrp.heuristic.memetic.annealing.routes import (
    EXCESSES,
    GENE,
    NEIGHBOURS,
    PENALTIES,
    Records,
    Routes,
)
from dlrp.heuristic.memetic.genome import Member, written
from dlrp.heuristic.memetic.scalarisation import Scalarisation, Units
from dlrp.heuristic.memetic.variation import Breeder, Recipe
from dlrp.instances.network import Floats
from dlrp.instances.runtime.budget import Budget

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_FINDS = 48
_TIMELY_PROBABILITY = 0.5
_CROSSOVER_PROBABILITY = 0.75
_STEPS_A_SITE = 14
_FEWEST_STEPS = 200
_HOT, _COLD = 0.3, 0.02
"""Temperatures, in the value of a leg to a near site."""
_OVER_CAP = 10.0
"""The weight of time over the cap."""
_WIDTHS = (40, NEIGHBOURS)
"""Neighbours that an insertion looks at: few are faster, but full trips call for distant gaps."""
_EXTENDED_WIDTHS = (24, 64)
"""The same under the further rules, where each gap takes longer."""
_MOST_MULTIPLE, _MOST_EXTENDED_MULTIPLE = 30.0, 1e5
"""Of the usual penalties, for a search to hand on. A variant can reward a breach at any price."""
_USUAL_EARNING = 4.0
"""What a visit may save, in legs, before the usual penalties are too low."""
_COST_FIRST = Scalarisation(1.0, 1e-6)


class Pairing(NamedTuple):
    """All that decides an offspring. Without a parent it is built from nothing.

    ``depth`` lengthens its annealing, and ``heat`` scales its first temperature.
    """

    seed: int
    scalarisation: Scalarisation
    parent: Member | None = None
    mate: Member | None = None
    mutation_rate: float = 0.0
    depth: float = 1.0
    heat: float = 1.0


class Offspring(NamedTuple):
    """A child, the other plans that its search found for the archive, and the steps taken."""

    child: Member
    finds: list[Member]
    steps: int


class Worker:
    """Makes offspring one at a time. ``known`` is always the archive's points.

    Routes with an extension come with the ``asker`` of its fees.
    """

    def __init__(self, routes: Routes, units: Units, asker: Asker | None = None) -> None:
        self._routes = routes
        self._asker = asker
        self._units = units
        self._sites = len(routes.loose)
        self._usual = np.array([units.penalties], PENALTIES)[0]
        genes = np.empty((_MOST_FINDS, self._sites), GENE)
        self._finds = Finds(np.empty((0, 2)), np.empty((_MOST_FINDS, 2)), genes)

    def breed(self, pairing: Pairing, known: Floats, budget: Budget) -> Offspring:
        """Vary the parent in one region, and anneal that region.

        A large instance has many regions. There each of several rounds is kept only if it gains,
        so that a bad change in one region does not ride on a good one in another.
        """
        random, goal = np.random.default_rng(pairing.seed), pairing.scalarisation
        region = self._routes.neighbours.shape[1]
        breeder, child = Breeder(self._routes, random), pairing.parent
        rounds, taken = round(self._sites / region), 0
        self._forget_finds(known)
        self._weigh(goal)
        if self._asker:
            self._asker.budget = budget
        standing = self._standing(self._score(child.genes)) if child and rounds > 1 else None
        for _ in range(rounds):
            if child is None:
                recipe, penalties = breeder.newcomer(), Member.penalties
            else:
                crossed = random.random() < _CROSSOVER_PROBABILITY
                mate = pairing.mate.genes if pairing.mate and crossed else None
                recipe = breeder.child(child.genes, mate, pairing.mutation_rate, goal.fleet)
                penalties = child.penalties
            steps = (
                0
                if budget.spent
                else max(int(pairing.depth * _STEPS_A_SITE * region), _FEWEST_STEPS)
            )
            varied = self._develop(recipe, penalties, steps, random, pairing.heat)
            if standing is None or self._standing(varied) < standing:
                child, standing = varied, self._standing(varied)
            taken += steps + 1
            if not steps:
                break
        assert child is not None
        if self._asker and goal.time_cap < math.inf:  # a plan over the cap breaks no real row
            self._weigh(goal._replace(time_cap=math.inf))
            child = self._score(child.genes, child.penalties)
        return Offspring(child, self._collect(), taken)

    def complete(self, trips: Records, goal: Scalarisation, random: np.random.Generator) -> Member:
        """Put these trips on drones, at their hospitals as far as may be, and insert the rest."""
        self._weigh(goal)
        recipe = Breeder(self._routes, random).with_hospitals(np.unique(trips["hospital"]).tolist())
        return self._develop(replace(recipe, moved=trips), Member.penalties, 0, random)

    def variants(self, member: Member, known: Floats) -> list[Member]:
        """The plans one reversal or one more drone away that the archive does not match."""
        self._forget_finds(known)
        self._weigh(_COST_FIRST)
        self._load(member.genes, variants=True)
        return self._collect()

    def adopt(self, genes: Records) -> Member:
        """Score a complete plan as it is."""
        if self._asker:  # the weights choose a variant's own variables
            self._weigh(_COST_FIRST)
        return self._score(genes)

    def _score(self, genes: Records, penalties: tuple[float, ...] = Member.penalties) -> Member:
        self._load(genes)
        totals, duties, excess = self._routes.totals, self._routes.duties, 0.0
        if totals["broken"] or totals["faults"]:
            excess = 1 + float(np.dot([totals[name] for name in EXCESSES], self._units.penalties))
        returns = duties["time"][duties["size"] > 0]
        time_s = returns.max(initial=0.0) if self._routes.rules["latest"] else returns.sum()
        time_s = time_s if self._routes.rules["returns"] else totals["time"]
        cost = totals["cost"] + totals["opening"]
        return Member(genes, float(cost), float(time_s), excess, penalties)

    def _load(self, genes: Records, variants: bool = False) -> None:
        clear(self._routes)
        if self._asker:
            clear_extension(self._routes)
        load(self._routes, genes, self._finds, variants)
        if self._asker:
            self._asker.raise_failure()

    def _standing(self, member: Member) -> tuple[float, float]:
        """How well the member just scored serves the present scalarisation. Less is better."""
        weights, totals = self._routes.weights, self._routes.totals
        cost = weights["cost"] * (member.cost - weights["rebate"] * totals["drones"])
        late = weights["over_cap"] * max(totals["time"] - weights["time_cap"], 0.0)
        return member.excess, cost + weights["time"] * totals["time"] + late

    def _weigh(self, goal: Scalarisation) -> None:
        weights, types, units = self._routes.weights, self._routes.drone_types, self._units
        weights["cost"] = goal.cost_weight / units.cost
        weights["time"] = goal.time_weight / units.time_s
        weights["time_cap"], weights["over_cap"] = goal.time_cap, _OVER_CAP / units.time_s
        horizon = goal.horizon if self._routes.rules["returns"] else math.inf
        weights["horizon"], weights["fleet"] = horizon, goal.fleet or self._sites
        weights["rebate"] = types["drone_cost"].min() if goal.fleet else 0.0
        # Flying adds no time where it uses up a wait, or ends before the horizon.
        weights["flying"] = 0.0 if self._routes.rules["waits"] or horizon else weights["time"]
        types["rate"] = (
            weights["cost"] * types["cost_rate"] + weights["flying"] * types["time_rate"]
        )
        weights["least_rate"] = types["rate"].min()
        if self._asker:
            self._weigh_extension(goal)

    def _weigh_extension(self, goal: Scalarisation) -> None:
        """Penalties keep in step with what a visit earns, or breaking rules would pay."""
        extension, weights = self._routes.extension, self._routes.weights
        cap_variables(extension.ledger, goal.time_cap)
        stops = extension.stops
        earned = weights["cost"] * stops["miss_cost"] + weights["time"] * stops["miss_wait"]
        stakes = max(earned.sum() / (self._sites * _USUAL_EARNING), 1.0)
        self._usual = np.array([tuple(stakes * p for p in self._units.penalties)], PENALTIES)[0]

    def _develop(
        self,
        recipe: Recipe,
        penalties: tuple[float, ...],
        steps: int,
        random: np.random.Generator,
        heat: float = 1.0,
    ) -> Member:
        routes, weights, hospitals = self._routes, self._routes.weights, self._routes.hospitals
        for name, multiple in zip(EXCESSES, penalties, strict=True):
            weights[name] = self._usual[name] * multiple
        hospitals["price"], hospitals["barred"] = hospitals["opening_cost"], 0
        hospitals["price"][recipe.opened] = 0.0
        hospitals["barred"][recipe.barred] = 1
        widths = _EXTENDED_WIDTHS if self._asker else _WIDTHS
        weights["width"] = widths[random.integers(len(widths))]
        routes.cursor["random"] = random.integers(2**62)
        self._load(recipe.kept)
        self._loosen_the_rest(recipe, random)
        heats, genes = (
            (heat * _HOT * math.exp(random.uniform(-1, 1)), _COLD),
            np.empty(self._sites, GENE),
        )
        if random.random() < _TIMELY_PROBABILITY:
            routes = routes._replace(neighbours=routes.timely)
        anneal(
            routes, routes.extension, recipe.centre, steps, heats, self._usual, genes, self._finds
        )
        multiples = (float(weights[name] / self._usual[name]) for name in EXCESSES)
        most = _MOST_EXTENDED_MULTIPLE if self._asker else _MOST_MULTIPLE
        return self._score(written(genes), tuple(min(max(each, 0.3), most) for each in multiples))

    def _loosen_the_rest(self, recipe: Recipe, random: np.random.Generator) -> None:
        """The recipe's moved trips, then every site that it lacks, each as a trip of one."""
        homes, count = len(self._routes.hospitals), self._sites - len(recipe.kept)
        missing = np.ones(homes + self._sites, np.bool_)
        missing[:homes] = missing[recipe.kept["site"]] = missing[recipe.moved["site"]] = False
        self._routes.loose[: len(recipe.moved)] = recipe.moved
        singles = self._routes.loose[len(recipe.moved) : count]
        singles["site"] = random.permutation(np.flatnonzero(missing))
        singles["trip"], self._routes.cursor["loose"] = -singles["site"], count

    def _forget_finds(self, known: Floats) -> None:
        self._finds, self._routes.cursor["found"] = self._finds._replace(known=known), 0

    def _collect(self) -> list[Member]:
        rows, (_, points, genes) = range(self._routes.cursor["found"]), self._finds
        return [Member(written(genes[row]), *points[row].tolist()) for row in rows]


class ThreadPool:
    """A thread for each worker. ``first`` is for the caller's own use between two ``map``s."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        self.first = workers[0]
        self._threads = ThreadPoolExecutor(len(workers), "memetic") if len(workers) > 1 else None
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in workers:
            self._idle.put(worker)

    def map(self, work: Callable[[Worker, Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """The results, in the order of the jobs."""

        def with_a_worker(job: Job) -> Result:
            worker = self._idle.get()
            try:
                return work(worker, job)
            finally:
                self._idle.put(worker)

        return list((self._threads.map if self._threads else map)(with_a_worker, jobs))

    def close(self) -> None:
        """Wait for the jobs under way, and end the threads."""
        if self._threads:
            self._threads.shutdown(cancel_futures=True)
