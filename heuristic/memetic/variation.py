"""Recipes for offspring: what each aims at, what it inherits, and its mutation."""

import math
from dataclasses import dataclass, field

import numpy as np

from dlrp.heuristic.memetic.draft import GENE, Draft, Records
from dlrp.heuristic.memetic.genome import Member, starts
from dlrp.heuristic.memetic.tune import P
from dlrp.instances.front import Objective

_TIE_WEIGHT = 1e-6
"""The weight of the other objective when only one is wanted."""


@dataclass
class Recipe:
    """How to make one offspring: keep these duties, insert the rest, then anneal for this aim.

    ``time_weight`` is from 0 to 1. Under a ``fleet`` limit drones are free, so that the search
    neither adds nor drops one. The hospital ``opened`` is free too, and those ``barred`` are shut.
    """

    seed: int
    centre: int
    time_weight: float
    kept: Records = field(default_factory=lambda: np.empty(0, GENE))
    fleet: int | None = None
    time_cap: float = math.inf
    opened: list[int] = field(default_factory=list)
    barred: list[int] = field(default_factory=list)
    whole: Records = field(default_factory=lambda: np.empty(0, GENE))
    penalties: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    kind: str = ""


class Breeder:
    """Draws recipes. It alone uses the run's random generator, from one thread."""

    def __init__(self, draft: Draft, objective: Objective, random: np.random.Generator) -> None:
        self._draft = draft
        self._objective = objective
        self._random = random
        self._max_drones = draft.hospitals["max_drones"]
        self._usable = np.flatnonzero(self._max_drones)
        self._homes = len(draft.hospitals)
        self._sites = int(draft.rules["site_count"])

    def newcomer(self) -> Recipe:
        """A plan from nothing, on a random share of the hospitals."""
        recipe = self._blank()
        if len(self._usable) > 1 and self._random.random() < 0.7:
            shuffled = self._random.permutation(self._usable).tolist()
            count = 1 + self._below(len(shuffled))
            recipe.opened, recipe.barred = shuffled[:count], shuffled[count:]
        recipe.kind = "new"
        return recipe

    def child(self, parent: Member, mate: Member, mutation_rate: float) -> Recipe:
        """The parent with one neighbourhood from the mate, and perhaps another hospital or fleet."""
        recipe, chance = self._blank(), self._random.random
        recipe.penalties = parent.penalties
        genes = parent.genes
        if mate is not parent and chance() < P["cross"]:
            genes = self._cross(genes, mate.genes, recipe.centre)
            recipe.kind += "x"
        keep = np.ones(len(genes), np.bool_)
        if len(self._usable) > 1 and chance() < mutation_rate:
            keep = self._move_hospitals(recipe, genes)
        draw = chance()
        if self._objective == "both" and not parent.excess and draw < P["cap"]:
            recipe.time_cap = parent.time_s - 0.01 * chance() ** 3 * parent.time_s
            recipe.time_weight *= 0.1
            recipe.kind += "c"
        elif draw > 1 - (P["fleet"] if self._objective == "both" else P["fleet1"]):
            change = self._below(3) - 1
            recipe.fleet = max(parent.drones + change, 1)
            recipe.kind += "-=+"[change + 1]
        keep &= self._within_fleets(genes, keep, recipe.fleet)
        recipe.kept, recipe.whole = genes[keep], genes[~keep]
        return recipe

    def _blank(self) -> Recipe:
        if self._objective == "both":
            weight = 1 / (1 + math.exp(self._random.uniform(-2.5, 3.5)))
        else:
            weight = _TIE_WEIGHT if self._objective == "cost" else 1 - _TIE_WEIGHT
        seed = int(self._random.integers(2**62))
        return Recipe(seed, self._homes + self._below(self._sites), weight)

    def _below(self, limit: int) -> int:
        return int(self._random.random() * limit)

    def _cross(self, genes: Records, donor: Records, centre: int) -> Records:
        """The donor's duties near the centre, in place of those that they mostly cover."""
        near = self._draft.neighbours[centre]
        reach = 1 + int(self._random.random() ** 2 * len(near) * P["reach"])
        given = donor[self._duties_through(donor, near[:reach])]
        given["trip"] += 2 * (self._homes + self._sites) + 1
        given["duty"] += 2 * (self._homes + self._sites) + 1
        covered = self._visits(genes, given["site"])
        duty = np.cumsum(starts(genes["duty"])) - 1
        share = np.bincount(duty, covered) / np.bincount(duty)
        replaced = np.zeros(len(share), np.bool_)
        replaced[np.argsort(-share, kind="stable")[: starts(given["duty"]).sum()]] = True
        return np.concatenate([given, genes[~covered & ~(replaced & (share > 0.3))[duty]]])

    def _move_hospitals(self, recipe: Recipe, genes: Records) -> np.ndarray:
        """Close a hospital near the centre, open one, or both. Returns which genes stay put."""
        is_open = np.bincount(genes["hospital"], minlength=self._homes) > 0
        near = self._draft.homes[recipe.centre]
        near = near[self._max_drones[near] > 0]
        opened, closed = near[is_open[near]], near[~is_open[near]]
        keep, draw = np.ones(len(genes), np.bool_), self._random.random()
        if len(closed) and draw < 0.75:
            home = int(closed[self._skewed(len(closed))])
            recipe.opened = [home]
            sites, metres = genes["site"], self._draft.outward
            nearer = metres[home, sites] < metres[genes["hospital"], sites]
            keep &= ~self._duties_through(genes, sites[nearer])
            recipe.kind += "o"
        if not len(closed) or draw > 0.25:
            recipe.barred = [int(opened[self._skewed(len(opened))])]
            keep &= genes["hospital"] != recipe.barred[0]
            recipe.kind += "b"
        return keep

    def _skewed(self, count: int) -> int:
        """An index that is mostly small."""
        return int(self._random.geometric(0.5) - 1) % count

    def _within_fleets(self, genes: Records, keep: np.ndarray, fleet: int | None) -> np.ndarray:
        """Which genes can stay, once small duties give way to the limits on drones."""
        first = starts(genes["duty"])
        duty, homes, stays = np.cumsum(first) - 1, genes["hospital"][first], keep[first]
        over = np.bincount(homes[stays], minlength=self._homes) - self._max_drones
        surplus = 0 if fleet is None else int(stays.sum()) - fleet
        if surplus > 0 or over.max() > 0:
            order = np.argsort(np.bincount(duty) * self._random.uniform(0.3, 1, len(homes)))
            for number in order[stays[order]]:
                if over[homes[number]] > 0 or surplus > over.clip(0).sum():
                    stays[number] = False
                    over[homes[number]] -= 1
                    surplus -= 1
        return stays[duty]

    def _visits(self, genes: Records, sites: np.ndarray) -> np.ndarray:
        marked = np.zeros(self._homes + self._sites, np.bool_)
        marked[sites] = True
        return marked[genes["site"]]

    def _duties_through(self, genes: Records, sites: np.ndarray) -> np.ndarray:
        """Whether each gene's duty visits any of these sites."""
        duty = np.cumsum(starts(genes["duty"])) - 1
        return np.bincount(duty, self._visits(genes, sites))[duty] > 0
