"""Where a recipe becomes a member: one thread's draft, and the calls into the kernels."""

import math
from dataclasses import dataclass

import numpy as np

from dlrp.heuristic.memetic.annealing import anneal, complete
from dlrp.heuristic.memetic.draft import GENE, PENALTIES, Draft, Records
from dlrp.heuristic.memetic.editing import load
from dlrp.heuristic.memetic.finds import Finds, offer_twins
from dlrp.heuristic.memetic.genome import Member
from dlrp.heuristic.memetic.scales import Scales
from dlrp.heuristic.memetic.tune import P
from dlrp.heuristic.memetic.variation import Recipe
from dlrp.instances.arrays import Floats
from dlrp.instances.budget import Budget

_MOST_FINDS = 48
_OVER_CAP = 10.0
"""The price of a leg's time over the cap, in legs."""


@dataclass
class Brood:
    """An offspring, the other plans that its search found for the archive, and the steps taken."""

    child: Member
    finds: list[Member]
    steps: int


class Nursery:
    """Raises offspring one at a time. A result depends on nothing but the arguments."""

    def __init__(self, draft: Draft, scales: Scales, both_objectives: bool) -> None:
        self._draft = draft
        self._scales = scales
        self._sites = len(draft.loose)
        room = _MOST_FINDS if both_objectives else 0
        self._found_points = np.empty((room, 2))
        self._found_genes = np.empty((room, self._sites), GENE)

    def raise_child(self, recipe: Recipe, known: Floats, budget: Budget) -> Brood:
        """Build the offspring and anneal it region by region. ``known`` is the archive's points."""
        draft, random = self._draft, np.random.default_rng(recipe.seed)
        finds = self._fresh_finds(known)
        self._take_aim(recipe)
        load(draft, recipe.kept)
        complete(draft, self._loose_genes(recipe, random))
        region = draft.neighbours.shape[1]
        steps, taken, centre = int(P["steps"] * region), 0, recipe.centre
        genes = np.empty(self._sites, GENE)
        for _ in range(math.ceil(self._sites / region)):
            hot = P["hot"] * math.exp(P["spread"] * random.uniform(-1, 1))
            steps = 0 if budget.spent else steps
            anneal(draft, centre, steps, (hot, P["cold"]), self._scales.penalties, genes, finds)
            load(draft, genes)
            taken += steps + 1
            centre = int(genes["site"][random.integers(self._sites)])
        return Brood(self._member(genes), self._collect(), taken)

    def twins(self, member: Member, known: Floats) -> list[Member]:
        """The plans one reversal or one more drone away that the archive does not match."""
        load(self._draft, member.genes)
        offer_twins(self._draft, member.genes, self._fresh_finds(known))
        return self._collect()

    def adopt(self, genes: Records) -> Member:
        """Score a complete plan as it is."""
        load(self._draft, genes)
        member = self._member(genes)
        member.penalties = Member.penalties
        return member

    def _take_aim(self, recipe: Recipe) -> None:
        aim, hospitals, scales = self._draft.aim, self._draft.hospitals, self._scales
        self._draft.cursor["random"] = recipe.seed
        aim["cost"] = (1 - recipe.time_weight) / scales.cost
        aim["time"] = recipe.time_weight / scales.time_s
        aim["time_cap"], aim["over_cap"] = recipe.time_cap, _OVER_CAP / scales.time_s
        aim["fleet"] = recipe.fleet or self._sites
        aim["drone_price"] = 0.0 if recipe.fleet else self._draft.rules["drone_cost"]
        for name, usual, multiple in zip(
            PENALTIES, scales.penalties, recipe.penalties, strict=True
        ):
            aim[name] = usual * multiple
        hospitals["price"], hospitals["barred"] = hospitals["opening_cost"], 0
        hospitals["price"][recipe.opened] = 0.0
        hospitals["barred"][recipe.barred] = 1

    def _loose_genes(self, recipe: Recipe, random: np.random.Generator) -> Records:
        """The recipe's whole trips, then every site that it lacks, each as a trip of one."""
        homes = len(self._draft.hospitals)
        missing = np.ones(homes + self._sites, np.bool_)
        missing[:homes] = missing[recipe.kept["site"]] = missing[recipe.whole["site"]] = False
        loose = np.zeros(self._sites - len(recipe.kept), GENE)
        loose[: len(recipe.whole)] = recipe.whole
        singles = loose[len(recipe.whole) :]
        singles["site"] = random.permutation(np.flatnonzero(missing))
        singles["trip"] = -singles["site"]
        return loose

    def _member(self, genes: Records) -> Member:
        """The member that the draft holds."""
        totals, aim, usual = self._draft.totals, self._draft.aim, self._scales.penalties
        fixed = totals["opening"] + self._draft.rules["drone_cost"] * totals["drones"]
        pairs = list(zip(PENALTIES, usual, strict=True))
        excess = 1 + sum(totals[name] * price for name, price in pairs) if totals["broken"] else 0
        penalties = tuple(min(max(aim[name] / price, 0.3), 30.0) for name, price in pairs)
        cost, time_s = float(totals["flying"] + fixed), float(totals["time"])
        return Member(genes, cost, time_s, float(excess), penalties)

    def _fresh_finds(self, known: Floats) -> Finds:
        self._draft.cursor["found"] = 0
        return Finds(known, self._found_points, self._found_genes)

    def _collect(self) -> list[Member]:
        rows = range(self._draft.cursor["found"])
        return [Member(self._found_genes[r].copy(), *self._found_points[r].tolist()) for r in rows]
