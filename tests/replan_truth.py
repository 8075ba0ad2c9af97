"""A seeded day that is re-planned again and again, checked by a ledger of its own.

Of the product, the ledger uses the evaluator's times and nothing that knows of re-planning.
"""

import json
import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby

import pandas as pd

import dlrp
from brute_force import random_instance, true_front
from dlrp.instances.editing import without_sites
from dlrp.instances.io.json.front_json import front_from_document, front_to_json
from support import assert_exact

SLACK, TINY = 1e-5, 5
DEADLINES = ("deliver_by_s", "return_by_s")


def check_day(seed):
    """Counts of what was met on the way. A fault is an ``AssertionError``."""
    draw = random.Random(seed)
    instance = random_instance(seed, draw.choice([3, 4, 5, 5, 6, 12]), seed % 3 > 0, seed % 3 > 1)
    measure = draw.choice(["total", "latest", "waiting"][: 2 + (seed % 3 > 1)])
    front = dlrp.solve(instance, method="heuristic", generations=3, time_measure=measure, threads=1)
    counts = Counter()
    if not front.points:
        return counts
    point = draw.randrange(len(front))
    ledger = Ledger(instance, front[point].plan)
    for turn in range(draw.choice([1, 2, 3])):
        events = ledger.draw_events(draw)
        tiny = len(ledger.apply(**events)) <= TINY
        how = {"method": "exact"} if tiny else {"method": "heuristic"}
        how |= {"time_limit": 60 if tiny else 0.5, "threads": 1}
        result = dlrp.replan(instance, front, point=point + 1, **events, **how)
        ledger.check(result, events["drop_late"], tiny)
        met = {"re-plans": 1, "again": turn > 0, "brute force": tiny and bool(result.rest)}
        met |= {"late": result.late, "left out": result.left_out, "samples": result.lost_samples}
        counts += Counter(name for name, value in met.items() if value)
        point = draw.randrange(len(result))
        ledger.follow(result.rest, result[point].plan)
        instance = result.rest or ledger.instance
        front = front_from_document(json.loads(front_to_json(result)), "later.json")
    return counts


class Ledger:
    """A trip is its take-off, its return, and each site with the start of its service."""

    def __init__(self, instance, plan):
        self.instance, self.at = instance, 0.0
        self.sites = {site.id: site for site in instance.sites}
        self.homes = {hospital.id: hospital for hospital in instance.hospitals}
        types = {craft.id: craft for craft in instance.fleet}
        self.drones = {
            number: (duty.hospital, types.get(duty.drone, instance.fleet[0]))
            for number, duty in enumerate(plan, 1)
        }
        self.paid, self.lost, self.closed = set(self.drones), {}, set()
        self.trips = _trips(instance, plan, list(self.drones))

    def draw_events(self, draw):
        """The keywords of a re-plan."""

        def some(chance, items):
            return draw.sample(list(items), 1) if items and draw.random() < chance else []

        end = max((trip[1] for trips in self.trips.values() for trip in trips), default=0)
        at = self.at + draw.choice([0, 1, 1, 1]) * draw.uniform(0, max(0.7 * (end - self.at), 60))
        close = some(0.15, self.homes)
        places = some(0.5, [s.id for s in self.instance.sites]) * draw.randint(1, 2)
        orders = [
            {"order": f"new {len(self.sites) + k}", "place": place, "priority": draw.choice([1, 9])}
            | {"delivery_kg": 0.5, "within_s": draw.choice([100, 600, 3000]), "miss_wait_s": 900}
            for k, place in enumerate(places)
        ]
        spares = [
            f"{home}:{craft.id}" if self.instance.drones else home
            for home in self.homes
            for craft in self.instance.fleet
            if home not in (*self.closed, *close) and home in (craft.hospitals or [home])
        ]
        return {
            "at": at,
            "lose": some(0.5, self.drones),
            "close": close,
            "spare": some(0.35, spares),
            "pending": some(0.25, self.sites),
            "add": pd.DataFrame(orders) if orders else None,
            "drop_late": draw.random() < 0.3,
        }

    def apply(self, at, lose, close, spare, pending, add, drop_late):
        """Move on to this moment. Returns the orders that remain."""
        self.at = at
        for number, trips in self.trips.items():
            for k, trip in enumerate(trips):
                if trip[0] >= at or set(pending) & set(self._reached(number, trip)):
                    del trips[k:]
        self.lost = dict.fromkeys(lose, at) | self.lost
        self.closed |= set(close)
        for text in spare:
            home, _, kind = text.partition(":")
            craft = next(c for c in self.instance.fleet if not kind or c.id == kind)
            self.drones[len(self.drones) + 1] = home, craft
        for row in [] if add is None else add.itertuples():
            self.sites[row.order] = dlrp.Site(
                id=row.order, delivery_kg=row.delivery_kg, deliver_by_s=at + row.within_s
            )
        served = [s for n, trips in self.trips.items() for t in trips for s in self._reached(n, t)]
        assert len(served) == len(set(served))
        self.remaining = self.sites.keys() - set(served)
        return self.remaining

    def follow(self, rest, plan):
        """Fly this plan from here on."""
        for number, trips in self._new_trips(rest, plan).items() if rest else ():
            self.trips[number] += trips
            self.paid.add(number)

    def check(self, result, drop_late, tiny):
        """All that must hold of a re-plan at this moment."""
        assert {c.drone: (c.hospital, c.flown) for c in result.changes()} == {
            number: (home, tuple(tuple(trip[2]) for trip in self.trips[number]))
            for number, (home, _) in self.drones.items()
        }
        assert set(result.lost_samples) == {
            site
            for number, lost_s in self.lost.items()
            for trip in self.trips[number]
            for site in self._reached(number, trip)
            if trip[1] > lost_s and self.sites[site].pickup_kg
        }
        assert {site.id for site in (result.rest.sites if result.rest else ())} == self.remaining
        if not self.remaining:
            return
        assert not (drop_late and result.late)
        for point in result:
            self._check_point(result, point)
        if tiny:
            truth = true_front(self._rest(result, eased=True), result.time_measure)
            assert_exact(result.rest, result, truth)
            self._check_triage(result, drop_late)

    def _check_point(self, result, point):
        assert dlrp.evaluate(result.rest, point.plan).feasible
        new = self._new_trips(result.rest, point.plan)
        served = [site for trips in new.values() for trip in trips for site in trip[2]]
        assert sorted([*served, *point.missed]) == sorted(self.remaining)
        assert all(
            s in result.left_out or self.sites[s].miss_cost is not None for s in point.missed
        )
        named = {(late.site, late.deadline): late.now_s for late in result.late}
        for number, trips in new.items():
            home, craft = self.drones[number]
            assert number not in self.lost and home not in self.closed
            assert trips[0][0] >= self._free(number) - SLACK
            assert len(self.trips[number]) + len(trips) <= (craft.max_trips or math.inf)
            for _, back, starts in trips:
                for site, start in starts.items():
                    for name, moment in zip(DEADLINES, (start, back), strict=True):
                        due = named.get((site, name), getattr(self.sites[site], name))
                        assert due is None or moment <= due + SLACK
        for name, hospital in self.homes.items():
            if hospital.capacity_kg is not None:
                sent = self._sent(name, self.trips) + self._sent(name, new)
                assert sent <= hospital.capacity_kg + SLACK

    def _check_triage(self, result, drop_late):
        """No deadline moves further than it must, and the least priority is left out."""
        rest = self._rest(result, eased=False)
        required = {site.id: site.priority for site in rest.sites if site.miss_cost is None}
        if true_front(rest):
            assert not result.left_out and not any(late.site in required for late in result.late)
        for late in (late for late in result.late if late.site in required):
            sooner = {f"sites.{late.site}.{late.deadline}": late.now_s - 0.011}
            assert not true_front(dlrp.override(self._rest(result, eased=True), sooner))
        lifted = {} if drop_late else dict.fromkeys(DEADLINES)
        weights = {site.id: required.get(site.id, 1e-9) for site in rest.sites}
        sites = [replace(site, priority=weights[site.id], **lifted) for site in rest.sites]
        least = true_front(replace(rest, sites=sites), versus="unmet")[-1][1]
        lacking = sum(required[site] for site in result.left_out)
        assert lacking <= least / 100 * sum(weights.values()) + SLACK

    def _rest(self, result, eased):
        """The remaining problem, with the ledger's own drones, prices and stocks."""
        types = []
        for number, (home, craft) in self.drones.items():
            left = craft.max_trips and craft.max_trips - len(self.trips[number])
            flies = number not in self.lost and home not in self.closed and left != 0
            cost = 0 if number in self.paid else self.instance.prices(craft).drone
            own = {"hospitals": [home], "from_s": self._free(number), "max_trips": left or None}
            types.append(replace(craft, id=str(number), available=int(flies), cost=cost, **own))
        opened = {self.drones[number][0] for number in self.paid}
        hospitals = [
            replace(
                hospital,
                opening_cost=hospital.opening_cost * (name not in opened),
                capacity_kg=hospital.capacity_kg
                and max(hospital.capacity_kg - self._sent(name, self.trips), 0),
                min_drones=0,
                max_drones=None,
            )
            for name, hospital in self.homes.items()
        ]
        given = without_sites(result.day.instance, self.sites.keys() - self.remaining)
        fleet = types or [replace(self.instance.fleet[0], available=0)]
        sites = result.rest if eased else given
        return replace(sites, drones=fleet, hospitals=hospitals, max_open_hospitals=None)

    def _new_trips(self, rest, plan):
        numbers = [int(duty.drone.removeprefix("drone-")) for duty in plan]
        assert numbers == sorted(set(numbers))
        assert [duty.hospital for duty in plan] == [self.drones[number][0] for number in numbers]
        return _trips(rest, plan, numbers)

    def _reached(self, number, trip):
        return [site for site, start in trip[2].items() if start <= self.lost.get(number, math.inf)]

    def _free(self, number):
        home, craft = self.drones[number]
        turned = [trip[1] + self.homes[home].turnaround_s for trip in self.trips[number]]
        return max(self.at, craft.from_s, *turned)

    def _sent(self, hospital, trips):
        own = (trip for n in list(trips) if self.drones[n][0] == hospital for trip in trips[n])
        return sum(self.sites[site].delivery_kg for trip in own for site in trip[2])


def _trips(instance, plan, numbers):
    trips = defaultdict(list)
    legs = dlrp.evaluate(instance, plan).legs
    for (drone, _), group in groupby(legs, lambda leg: (leg.drone, leg.trip)):
        *calls, home = group
        starts = {leg.destination: leg.start_s for leg in calls}
        trips[numbers[drone - 1]].append((calls[0].depart_s, home.arrive_s, starts))
    return trips
