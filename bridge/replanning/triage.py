"""Which orders are flown late or left out: ruin and recreate on the number of ``lateness``.

The solvers keep every deadline, so they cannot weigh lateness. They are better at fitting orders
in on time, though, and so the memetic algorithm proposes plans for this search to finish.
"""

import math
import random
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from dlrp.bridge.replanning.day import Trips
from dlrp.bridge.replanning.lateness import RANK, Judge
from dlrp.bridge.replanning.rest import Deadlines, eased, number_of
from dlrp.instances.editing import without_sites
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import out_of_reach
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.unmet import with_misses_allowed

_MOST_REMOVED = 8
_NEIGHBOURS = 12
"""An order may join only a trip that has one of its so many nearest."""
_BLINK = 0.1
"""The chance of passing a position over, which keeps equal ruins from ending alike."""
_PATIENCE, _PATIENCE_PER_SITE = 200, 40
"""The steps without a better plan that end a search."""
_FIRST_SHARE, _PROPOSING_SHARE = 0.15, 0.3
"""Of the time left, for the first search and for each of the memetic algorithm's proposals."""


class Triage(NamedTuple):
    """A plan that keeps every rule once the ``deadlines`` have moved and some are ``left_out``."""

    plan: Plan
    deadlines: Deadlines
    left_out: tuple[str, ...]


class _Draft(NamedTuple):
    """The trips and the score of each drone, and the orders on no trip."""

    duties: list[Trips]
    scores: list[int]
    missed: list[str]


def triage(
    rest: Instance,
    planned: Mapping[int, Trips],
    wanted: Collection[str],
    may_be_late: bool,
    seed: int,
    threads: int | None,
    budget: Budget,
) -> Triage:
    """Serve the ``wanted`` sites as well as can be found, from what each drone had ``planned``."""
    search = _Search(rest, wanted, may_be_late, seed)
    best = search.improved(search.begun(planned), budget.part(_FIRST_SHARE * budget.remaining))
    if search.harm(best) and not budget.spent:  # the old order of trips may be all wrong by now
        best = min(best, search.begun({}), key=search.harm)
    for instance in search.relaxations(best) if search.harm(best) else ():
        if search.harm(best) and not budget.spent:
            for plan in _most_served(instance, search.plan(best), seed, threads, budget):
                proposed = search.begun({number_of(rest, duty): duty.trips for duty in plan})
                best = min(best, proposed, key=search.harm)
    best = search.improved(best, budget)
    left_out = (s.id for s in rest.sites if s.id in best.missed and s.miss_cost is None)
    return Triage(search.plan(best), search.deadlines(best), tuple(left_out))


def _most_served(
    instance: Instance, start: Plan, seed: int, threads: int | None, budget: Budget
) -> Iterable[Plan]:
    """The plan that leaves out the least priority, of those that the memetic algorithm finds."""
    from dlrp.heuristic import search

    outcome = search(
        with_misses_allowed(instance, "unmet"),
        variant=compile_variant(instance, None, "unmet"),
        objective="time",
        start=[start],
        patience=len(instance.sites),
        seed=seed,
        threads=threads,
        budget=budget.part(_PROPOSING_SHARE * budget.remaining),
    )
    return [point.plan for point in outcome.front if point.plan is not None]


class _Search:
    def __init__(
        self, rest: Instance, wanted: Collection[str], may_be_late: bool, seed: int
    ) -> None:
        self.rest, self.judge, self.random = rest, Judge(rest, may_be_late), random.Random(seed)
        self.wanted = [site.id for site in rest.sites if site.id in wanted]
        numbers = [rest.index[name] for name in self.wanted]
        nearest = rest.distances[numbers][:, numbers].argsort(kind="stable")[:, :_NEIGHBOURS]
        self.near = {
            name: [self.wanted[k] for k in row]
            for name, row in zip(self.wanted, nearest.tolist(), strict=True)
        }

    def harm(self, draft: _Draft) -> int:
        """The draft's number without its returns: 0 if every order is served on time."""
        return (
            sum(draft.scores) + sum(map(self.judge.miss_weight.__getitem__, draft.missed))
        ) // RANK

    def plan(self, draft: _Draft) -> Plan:
        """Its duties."""
        drones = zip(self.judge.homes, draft.duties, self.judge.crafts, strict=True)
        return Plan(tuple(Duty(home.id, trips, c.id) for home, trips, c in drones if trips))

    def deadlines(self, draft: _Draft) -> Deadlines:
        """Those that must move for it, and where to."""
        moved: dict[str, dict[str, float]] = {}
        for drone, trips in enumerate(draft.duties):
            for site, field, by_s in self.judge.passed(drone, trips):
                moved.setdefault(site, {})[field] = by_s
        return moved

    def relaxations(self, draft: _Draft) -> Iterator[Instance]:
        """The instances in which serving the most may lead to a better draft than this."""
        if not self.judge.crafts:
            return
        rest = without_sites(self.rest, self.judge.sites.keys() - set(self.wanted))
        hopeless, moved = out_of_reach(rest), self.deadlines(draft)
        yield eased(rest, {name: moved[name] for name in moved if name in hopeless}, ())
        if draft.missed and self.judge.may_be_late:
            sites = (replace(site, deliver_by_s=None, return_by_s=None) for site in rest.sites)
            yield replace(rest, sites=tuple(sites))

    def begun(self, planned: Mapping[int, Trips]) -> _Draft:
        """As much as still fits of these trips, and the other orders where they do least harm."""
        count = len(self.judge.crafts)
        draft = _Draft([()] * count, [self.judge.score(k, ()) or 0 for k in range(count)], [])
        waiting = dict.fromkeys(self.wanted)
        for drone, craft in enumerate(self.judge.crafts):
            for old in planned.get(craft.number or 0, ()):
                trip = tuple(site for site in old if site in waiting)
                if trip and self._in_stock(draft, drone, trip):
                    kept = self._assign(draft, drone, (*draft.duties[drone], trip))
                    for site in trip if kept else ():
                        del waiting[site]
        self._recreate(draft, sorted(waiting, key=self._urgency))
        return draft

    def improved(self, draft: _Draft, budget: Budget) -> _Draft:
        """The best draft met before the time or the patience runs out."""
        idle, harm = 0, self.harm(draft)
        patience = _PATIENCE + _PATIENCE_PER_SITE * len(self.wanted) if self.judge.crafts else 0
        while harm and idle < patience and not budget.spent:
            trial, removed = self._ruined(draft)
            self.random.shuffle(removed)
            if self.random.random() < 0.5:
                removed.sort(key=self._urgency)
            self._recreate(trial, removed, _BLINK)
            idle = 0 if (found := self.harm(trial)) < harm else idle + 1
            if found <= harm:
                draft, harm = trial, found
        return draft

    def _urgency(self, name: str) -> tuple[int, float]:
        due = self.judge.sites[name].deliver_by_s
        return -self.judge.late_weight[name], math.inf if due is None else due

    def _ruined(self, draft: _Draft) -> tuple[_Draft, list[str]]:
        """A copy without some orders, and those together with some that it missed."""
        draw, count = self.random, self.random.randint(1, min(_MOST_REMOVED, len(self.wanted)))
        trips = [trip for duty in draft.duties for trip in duty]
        troubled = min(
            draw.choices([*self.deadlines(draft), *draft.missed], k=2), key=self._urgency
        )
        match draw.randrange(3):
            case 0:
                chosen = draw.sample(self.wanted, count)
            case 1:
                chosen = self.near[draw.choice([troubled, draw.choice(self.wanted)])][:count]
            case _:
                whole = draw.sample(trips, min(len(trips), 1 + count // 3))
                chosen = [site for trip in whole for site in trip]
        again = draw.sample(draft.missed, min(len(draft.missed), _MOST_REMOVED))
        gone = dict.fromkeys((*chosen, troubled, *again))
        trial = _Draft([*draft.duties], [*draft.scores], [s for s in draft.missed if s not in gone])
        for drone, duty in enumerate(draft.duties):
            shorter = (tuple(site for site in trip if site not in gone) for trip in duty)
            # A stop may have been a way round a long leg, and the duty then fails without it.
            if not self._assign(trial, drone, tuple(filter(None, shorter))):
                gone |= dict.fromkeys(site for trip in duty for site in trip)
                self._assign(trial, drone, ())
        return trial, list(gone)

    def _recreate(self, draft: _Draft, sites: Iterable[str], blink: float = 0.0) -> None:
        for site in sites:
            least, best = self.judge.miss_weight[site], None
            for drone, duty in enumerate(draft.duties):
                for trips in self._with(site, duty) if self._in_stock(draft, drone, [site]) else ():
                    score = None if self.random.random() < blink else self.judge.score(drone, trips)
                    if score is not None and score - draft.scores[drone] < least:
                        least, best = score - draft.scores[drone], (drone, trips)
            if best:
                self._assign(draft, *best)
            else:
                draft.missed.append(site)

    def _with(self, site: str, duty: Trips) -> Iterator[Trips]:
        """The duty with this site on a trip of its own, or on one that passes nearby."""
        near = set(self.near[site])
        for k in range(len(duty) + 1):
            yield (*duty[:k], (site,), *duty[k:])
        for k, trip in enumerate(duty):
            for stop in () if near.isdisjoint(trip) else range(len(trip) + 1):
                yield (*duty[:k], (*trip[:stop], site, *trip[stop:]), *duty[k + 1 :])

    def _assign(self, draft: _Draft, drone: int, trips: Trips) -> bool:
        """Give a drone these trips, if it can fly them."""
        if (score := self.judge.score(drone, trips)) is not None:
            draft.duties[drone], draft.scores[drone] = trips, score
        return score is not None

    def _in_stock(self, draft: _Draft, drone: int, more: Iterable[str]) -> bool:
        homes, home = self.judge.homes, self.judge.homes[drone]
        if home.capacity_kg is None:
            return True
        duties = (duty for duty, own in zip(draft.duties, homes, strict=True) if own is home)
        sent = (*more, *(site for duty in duties for trip in duty for site in trip))
        kilograms = sum(self.judge.sites[site].delivery_kg for site in sent)
        return kilograms <= home.capacity_kg + TOLERANCE
