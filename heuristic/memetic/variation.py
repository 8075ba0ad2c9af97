"""Crossover and mutation. Each says what an offspring inherits; insertion supplies the rest."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dlrp.heuristic.memetic.draft import GENE, Draft, Records
from dlrp.heuristic.memetic.genome import starts
from dlrp.instances.arrays import Ints

Mask = NDArray[np.bool_]


@dataclass
class Recipe:
    """Keep these duties, find new places for the ``moved`` trips, and insert any missing site.

    The search that follows starts at the site ``centre``. It takes the ``opened`` hospitals as
    paid for, or it would close them before they had gathered sites, and avoids the ``barred``.
    """

    centre: int
    kept: Records = field(default_factory=lambda: np.empty(0, GENE))
    moved: Records = field(default_factory=lambda: np.empty(0, GENE))
    opened: list[int] = field(default_factory=list)
    barred: list[int] = field(default_factory=list)


class Breeder:
    """Draws recipes for one instance. They always leave a hospital that can send a drone."""

    def __init__(self, draft: Draft, random: np.random.Generator) -> None:
        self._draft = draft
        self._random = random
        self._max_drones = draft.hospitals["max_drones"]
        self._usable = np.flatnonzero(self._max_drones)
        self._homes = len(draft.hospitals)
        self._places = len(draft.outward)

    def newcomer(self) -> Recipe:
        """A plan from nothing, mostly on a random set of hospitals."""
        recipe = Recipe(self._any_site())
        if self._random.random() < 0.7:
            shuffled = self._random.permutation(self._usable).tolist()
            count = int(self._random.integers(len(shuffled))) + 1
            recipe.opened, recipe.barred = shuffled[:count], shuffled[count:]
        return recipe

    def child(self, genes: Records, mate: Records | None, rate: float, fleet: int | None) -> Recipe:
        """Cross with the mate, mutate the hospitals with chance ``rate``, and fit the fleet."""
        recipe = Recipe(self._any_site())
        if mate is not None:
            genes = self._cross(genes, mate, recipe.centre)
        keep = np.ones(len(genes), np.bool_)
        if len(self._usable) > 1 and self._random.random() < rate:
            keep = self._move_hospitals(recipe, genes)
        keep = self._within_fleets(genes, keep, fleet)
        recipe.kept, recipe.moved = genes[keep], genes[~keep]
        return recipe

    def _any_site(self) -> int:
        return int(self._random.integers(self._homes, self._places))

    def _cross(self, genes: Records, donor: Records, centre: int) -> Records:
        """The donor's duties near the centre, in place of those that they cover most."""
        near = self._draft.neighbours[centre]
        reach = 1 + int(self._random.random() ** 2 * len(near) / 2)
        given = donor[self._duties_through(donor, near[:reach])]
        for label in ("trip", "duty"):
            given[label] += genes[label].max() + 1
        covered, duty = self._visits(genes, given["site"]), _duty_numbers(genes)
        share = np.bincount(duty, covered) / np.bincount(duty)
        replaced = np.zeros(len(share), np.bool_)
        replaced[np.argsort(-share, kind="stable")[: starts(given["duty"]).sum()]] = True
        return np.concatenate([given, genes[~covered & ~(replaced & (share > 0.3))[duty]]])

    def _move_hospitals(self, recipe: Recipe, genes: Records) -> Mask:
        """Close a hospital near the centre, open one, or both. Returns which genes stay put."""
        is_open = np.bincount(genes["hospital"], minlength=self._homes) > 0
        near = self._draft.homes[recipe.centre]
        near = near[self._max_drones[near] > 0]
        opened, closed = near[is_open[near]], near[~is_open[near]]
        keep, draw = np.ones(len(genes), np.bool_), self._random.random()
        if len(closed) and draw < 0.75:
            recipe.opened = [self._among_first(closed)]
            sites, metres = genes["site"], self._draft.outward
            nearer = metres[recipe.opened[0], sites] < metres[genes["hospital"], sites]
            keep &= ~self._duties_through(genes, sites[nearer])
        if not len(closed) or draw > 0.25:
            recipe.barred = [self._among_first(opened)]
            keep &= genes["hospital"] != recipe.barred[0]
        return keep

    def _among_first(self, hospitals: Ints) -> int:
        return int(hospitals[(self._random.geometric(0.5) - 1) % len(hospitals)])

    def _within_fleets(self, genes: Records, keep: Mask, fleet: int | None) -> Mask:
        """Which genes can stay, once duties, mostly small ones, yield to the limits on drones."""
        first, duty = starts(genes["duty"]), _duty_numbers(genes)
        homes, stays = genes["hospital"][first], keep[first]
        over = np.bincount(homes[stays], minlength=self._homes) - self._max_drones
        surplus = 0 if fleet is None else int(stays.sum()) - fleet
        if surplus > 0 or over.max() > 0:
            order = np.argsort(np.bincount(duty) * self._random.uniform(0.3, 1, len(homes)))
            for number in order[stays[order]]:
                if over[homes[number]] > 0:
                    stays[number] = False
                    over[homes[number]] -= 1
                    surplus -= 1
            stays[order[stays[order]][: max(surplus, 0)]] = False
        return stays[duty]

    def _visits(self, genes: Records, sites: Ints) -> Mask:
        marked = np.zeros(self._places, np.bool_)
        marked[sites] = True
        return marked[genes["site"]]

    def _duties_through(self, genes: Records, sites: Ints) -> Mask:
        """Whether each gene's duty visits any of these sites."""
        duty = _duty_numbers(genes)
        return np.bincount(duty, self._visits(genes, sites))[duty] > 0


def _duty_numbers(genes: Records) -> Ints:
    return np.cumsum(starts(genes["duty"])) - 1
