"""Where offspring are raised: one thread's draft, and the calls into the kernels."""

import math
from dataclasses import dataclass

import numpy as np

from dlrp.heuristic.memetic.aims import OVER_CAP, Aim
from dlrp.heuristic.memetic.annealing import anneal, complete
from dlrp.heuristic.memetic.draft import GENE, NEIGHBOURS, PENALTIES, Draft, Records
from dlrp.heuristic.memetic.editing import load
from dlrp.heuristic.memetic.finds import Finds, offer_twins
from dlrp.heuristic.memetic.genome import Member
from dlrp.heuristic.memetic.scales import Scales
from dlrp.heuristic.memetic.variation import Breeder, Recipe
from dlrp.instances.arrays import Floats
from dlrp.instances.runtime.budget import Budget

_MOST_FINDS = 48
_CROSSOVER_CHANCE = 0.75
_STEPS_A_SITE = 14
_FEWEST_STEPS = 200
_HOT, _COLD = 0.3, 0.02
"""Temperatures, in the value of a leg to a near site."""
_WIDTHS = (40, NEIGHBOURS)
"""Neighbours that an insertion looks at: few are faster, but full trips call for distant gaps."""


@dataclass(frozen=True)
class Pairing:
    """All that decides an offspring. Without a parent it is built from nothing."""

    seed: int
    aim: Aim
    parent: Member | None = None
    mate: Member | None = None
    mutation_rate: float = 0.0


@dataclass(frozen=True)
class Birth:
    """An offspring, the other plans that its search found for the archive, and the steps taken."""

    child: Member
    finds: list[Member]
    steps: int


class Nursery:
    """Raises offspring one at a time. ``known`` is always the archive's points."""

    def __init__(self, draft: Draft, scales: Scales, both_objectives: bool) -> None:
        self._draft = draft
        self._scales = scales
        self._sites = len(draft.loose)
        room = _MOST_FINDS if both_objectives else 0
        self._found_points = np.empty((room, 2))
        self._found_genes = np.empty((room, self._sites), GENE)

    def raise_child(self, pairing: Pairing, known: Floats, budget: Budget) -> Birth:
        """Vary the parent in one region, and anneal that region.

        A large instance has many regions. There each of several rounds is kept only if it serves
        the aim, so that a bad change in one region does not ride on a good one in another.
        """
        random = np.random.default_rng(pairing.seed)
        breeder, aim, child = Breeder(self._draft, random), pairing.aim, pairing.parent
        finds, region = self._fresh_finds(known), self._draft.neighbours.shape[1]
        rounds, taken = round(self._sites / region), 0

        def standing(member: Member) -> tuple[float, float]:
            return aim.standing(member, self._scales, self._draft.rules["drone_cost"])

        for _ in range(rounds):
            if child is None:
                recipe, penalties = breeder.newcomer(), Member.penalties
            else:
                mate = (
                    pairing.mate.genes
                    if pairing.mate and random.random() < _CROSSOVER_CHANCE
                    else None
                )
                recipe = breeder.child(child.genes, mate, pairing.mutation_rate, aim.fleet)
                penalties = child.penalties
            steps = 0 if budget.spent else max(_STEPS_A_SITE * region, _FEWEST_STEPS)
            self._take_aim(aim, recipe, penalties)
            varied = self._develop(recipe, steps, finds, random)
            if child is None or rounds == 1 or standing(varied) < standing(child):
                child = varied
            taken += steps + 1
            if not steps:
                break
        assert child is not None
        return Birth(child, self._collect(), taken)

    def twins(self, member: Member, known: Floats) -> list[Member]:
        """The plans one reversal or one more drone away that the archive does not match."""
        load(self._draft, member.genes)
        offer_twins(self._draft, member.genes, self._fresh_finds(known))
        return self._collect()

    def adopt(self, genes: Records, penalties: tuple[float, ...] = Member.penalties) -> Member:
        """Score a complete plan as it is."""
        load(self._draft, genes)
        totals, excess = self._draft.totals, 0.0
        if totals["broken"]:
            excess = 1 + float(np.dot([totals[name] for name in PENALTIES], self._scales.penalties))
        fixed = totals["opening"] + self._draft.rules["drone_cost"] * totals["drones"]
        cost, time_s = float(totals["flying"] + fixed), float(totals["time"])
        return Member(genes, cost, time_s, excess, penalties)

    def _develop(
        self, recipe: Recipe, steps: int, finds: Finds, random: np.random.Generator
    ) -> Member:
        draft, usual = self._draft, self._scales.penalties
        draft.cursor["random"] = random.integers(2**62)
        draft.aim["width"] = _WIDTHS[random.integers(len(_WIDTHS))]
        load(draft, recipe.kept)
        complete(draft, self._loose_genes(recipe, random))
        heat = _HOT * math.exp(random.uniform(-1, 1)), _COLD
        genes = np.empty(self._sites, GENE)
        anneal(draft, recipe.centre, steps, heat, usual, genes, finds)
        multiples = (draft.aim[name] / price for name, price in zip(PENALTIES, usual, strict=True))
        return self.adopt(genes, tuple(min(max(multiple, 0.3), 30.0) for multiple in multiples))

    def _take_aim(self, aim: Aim, recipe: Recipe, penalties: tuple[float, ...]) -> None:
        weights, hospitals, scales = self._draft.aim, self._draft.hospitals, self._scales
        weights["cost"] = (1 - aim.time_weight) / scales.cost
        weights["time"] = aim.time_weight / scales.time_s
        weights["time_cap"], weights["over_cap"] = aim.time_cap, OVER_CAP / scales.time_s
        weights["fleet"] = aim.fleet or self._sites
        weights["drone_price"] = 0.0 if aim.fleet else self._draft.rules["drone_cost"]
        for name, usual, multiple in zip(PENALTIES, scales.penalties, penalties, strict=True):
            weights[name] = usual * multiple
        hospitals["price"], hospitals["barred"] = hospitals["opening_cost"], 0
        hospitals["price"][recipe.opened] = 0.0
        hospitals["barred"][recipe.barred] = 1

    def _loose_genes(self, recipe: Recipe, random: np.random.Generator) -> Records:
        """The recipe's moved trips, then every site that it lacks, each as a trip of one."""
        homes = len(self._draft.hospitals)
        missing = np.ones(homes + self._sites, np.bool_)
        missing[:homes] = missing[recipe.kept["site"]] = missing[recipe.moved["site"]] = False
        loose = np.zeros(self._sites - len(recipe.kept), GENE)
        loose[: len(recipe.moved)] = recipe.moved
        singles = loose[len(recipe.moved) :]
        singles["site"] = random.permutation(np.flatnonzero(missing))
        singles["trip"] = -singles["site"]
        return loose

    def _fresh_finds(self, known: Floats) -> Finds:
        self._draft.cursor["found"] = 0
        return Finds(known, self._found_points, self._found_genes)

    def _collect(self) -> list[Member]:
        rows = range(self._draft.cursor["found"])
        return [Member(self._found_genes[r].copy(), *self._found_points[r].tolist()) for r in rows]
