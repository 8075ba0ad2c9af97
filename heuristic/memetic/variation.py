"""Crossover and mutation. Each says what an offspring inherits; insertion supplies the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import GENE, Records, Routes
from dlrp.heuristic.memetic.genome import starts
from dlrp.instances.network import Flags, Ints

_MOST_SPLITS = 80
_BY_TRIP_PROBABILITY = 0.5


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
    """Draws recipes for one instance."""

    def __init__(self, routes: Routes, random: np.random.Generator) -> None:
        self._routes = routes
        self._random = random
        self._max_drones = routes.hospitals["max_drones"]
        self._usable = np.flatnonzero(self._max_drones)
        self._required = routes.hospitals["min_drones"] > 0
        self._homes = len(routes.hospitals)
        self._places = len(routes.outward)

    def newcomer(self) -> Recipe:
        """A plan from nothing, mostly on a random set of hospitals."""
        recipe = Recipe(self._any_site())
        if self._random.random() < 0.7:
            optional = self._random.permutation(self._usable[~self._required[self._usable]])
            most = min(len(optional), self._routes.rules["optional_hospitals"])
            count = self._random.integers(max(most, 1)) + (not self._required.any())
            if self._can_spare(optional[count:].tolist()):
                recipe.opened, recipe.barred = optional[:count].tolist(), optional[count:].tolist()
        return recipe

    def with_hospitals(self, opened: list[int]) -> Recipe:
        """A plan from nothing on these hospitals, if they are enough."""
        others = np.setdiff1d(self._usable, opened).tolist()
        return Recipe(self._any_site(), opened=opened, barred=others * self._can_spare(others))

    def child(self, genes: Records, mate: Records | None, rate: float, fleet: int | None) -> Recipe:
        """Cross with the mate, mutate the hospitals at this ``rate``, and fit the fleet."""
        recipe = Recipe(self._any_site())
        donated = recipe.moved
        if mate is not None:
            by_trip = self._random.random() < _BY_TRIP_PROBABILITY
            given, genes = self._cross(genes, mate, recipe.centre, "trip" if by_trip else "duty")
            donated, genes = (
                (given, genes) if by_trip else (donated, np.concatenate([given, genes], dtype=GENE))
            )
        keep = np.ones(len(genes), np.bool_)
        if len(genes) and len(self._usable) > 1 and self._random.random() < rate:
            keep = self._move_hospitals(recipe, genes)
        keep = self._within_limits(recipe, genes, keep, fleet)
        recipe.kept, recipe.moved = genes[keep], np.concatenate([donated, genes[~keep]], dtype=GENE)
        return recipe

    def _any_site(self) -> int:
        return int(self._random.integers(self._homes, self._places))

    def _cross(
        self, genes: Records, donor: Records, centre: int, unit: str
    ) -> tuple[Records, Records]:
        """The donor's duties or trips near the centre, and the genes that they leave in place.

        They also displace as many of the parent's: those that they cover most.
        """
        near = self._routes.neighbours[centre]
        reach = 1 + int(self._random.random() ** 2 * len(near) / 2)
        given = donor[self._through(donor, near[:reach], unit)]
        for label in ("trip", "duty"):
            given[label] += genes[label].max(initial=0) + 1
        covered, number = self._visits(genes, given["site"]), _numbers(genes[unit])
        share = np.bincount(number, covered) / np.bincount(number)
        replaced = np.zeros(len(share), np.bool_)
        replaced[np.argsort(-share, kind="stable")[: starts(given[unit]).sum()]] = True
        return given, genes[~covered & ~(replaced & (share > 0.3))[number]]

    def _move_hospitals(self, recipe: Recipe, genes: Records) -> Flags:
        """Close a hospital near the centre, open one, or both. Returns which genes stay put."""
        is_open = np.bincount(genes["hospital"], minlength=self._homes) > 0
        near = self._routes.homes[recipe.centre]
        near = near[self._max_drones[near] > 0]
        opened, closed = near[is_open[near]], near[~is_open[near]]
        keep, draw = np.ones(len(genes), np.bool_), self._random.random()
        if len(closed) and draw < 0.75:
            recipe.opened = [self._among_first(closed)]
            sites, lengths = genes["site"], self._routes.outward
            nearer = lengths[recipe.opened[0], sites] < lengths[genes["hospital"], sites]
            keep &= ~self._through(genes, sites[nearer], "duty")
        full = (is_open & ~self._required).sum() >= self._routes.rules["optional_hospitals"]
        if len(opened) and (full or not len(closed) or draw > 0.25):
            barred = [self._among_first(opened)]
            if self._can_spare(barred):
                recipe.barred = barred
                keep &= genes["hospital"] != barred[0]
        return keep

    def _can_spare(self, hospitals: list[int]) -> bool:
        """Whether none of these must open, and the others may serve every site."""
        others = np.delete(self._routes.serves[:, self._homes :], hospitals, axis=0)
        return bool(others.any(axis=0).all()) and not self._required[hospitals].any()

    def _among_first(self, hospitals: Ints) -> int:
        return int(hospitals[(self._random.geometric(0.5) - 1) % len(hospitals)])

    def _within_limits(
        self, recipe: Recipe, genes: Records, keep: Flags, fleet: int | None
    ) -> Flags:
        """Which genes can stay, once duties, mostly small ones, yield to the limits on counts."""
        first, duty = starts(genes["duty"]), _numbers(genes["duty"])
        homes, types, stays = (
            part[first].tolist() for part in (genes["hospital"], genes["drone_type"], keep)
        )
        places, drones = self._max_drones.tolist(), self._routes.drone_types["available"].tolist()
        left, opened = fleet or len(homes), {*recipe.opened, *np.flatnonzero(self._required)}
        most_open = int(self._routes.rules["optional_hospitals"] + self._required.sum())
        for number in np.argsort(
            -np.bincount(duty) * self._random.uniform(0.3, 1, len(homes))
        ).tolist():
            home, drone_type = homes[number], types[number]
            may_open = home in opened or len(opened) < most_open
            stays[number] &= may_open and min(left, places[home], drones[drone_type]) > 0
            if stays[number]:
                opened.add(home)
                places[home] -= 1
                drones[drone_type] -= 1
                left -= 1
        return np.array(stays, np.bool_)[duty]

    def _visits(self, genes: Records, sites: Ints) -> Flags:
        marked = np.zeros(self._places, np.bool_)
        marked[sites] = True
        return marked[genes["site"]]

    def _through(self, genes: Records, sites: Ints, unit: str) -> Flags:
        """Whether each gene's duty or trip visits any of these sites."""
        number = _numbers(genes[unit])
        return np.bincount(number, self._visits(genes, sites))[number] > 0


def split_duties(genes: Records, random: np.random.Generator) -> Iterator[Records]:
    """The same trips on more and more drones, which fills a long stretch of a front at once."""
    first = starts(genes["duty"])
    cuts = random.permutation(np.flatnonzero(starts(genes["trip"]) & ~first))
    stride = len(cuts) // _MOST_SPLITS + 1
    for count in range(len(cuts), 1, -stride):
        copy, begins = genes.copy(), first.copy()
        begins[cuts[:count]] = True
        copy["duty"] = np.cumsum(begins)
        yield copy


def _numbers(labels: Ints) -> Ints:
    return np.cumsum(starts(labels)) - 1
