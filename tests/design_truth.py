"""Tiny designs, and their truth by trying every network on every day with the brute force."""

import itertools
import math
import random
from concurrent.futures import Future
from dataclasses import replace
from functools import cache

from brute_force import random_instance, true_front
from dlrp.instances.doubts import DOUBTS, settle


class InProcess:
    """Stands in for workers, which take longer to start than a tiny design takes."""

    size = 1

    def __init__(self, *_):
        pass

    def submit(self, function, job):
        future = Future()
        future.set_result(function(job))
        return future

    def ended(self, tickets):
        return list(tickets)

    def result(self, ticket):
        return ticket.result()

    def close(self):
        pass


def random_design(seed):
    """Days that each have three orders of one random instance, their weights, and an outage."""
    rng = random.Random(seed)
    town = random_instance(seed, 6, operations=rng.random() < 0.5, orders=rng.random() < 0.5)
    most = 2 if len(town.fleet) > 1 else 3
    hospitals = [replace(h, max_drones=min(h.max_drones or most, most)) for h in town.hospitals]
    sites, lenient = town.sites, rng.random() < 0.7
    if lenient:
        sites = [replace(site, miss_cost=rng.choice([800, 2000, 6000])) for site in sites]
    days = {}
    for name in ("mon", "tue", "wed")[: rng.choice([1, 2, 3, 3])]:
        kept = sorted(rng.sample(range(len(sites)), 3))
        places = [*range(len(hospitals)), *(len(hospitals) + k for k in kept)]
        stocks = [replace(h, capacity_kg=3.0) if rng.random() < 0.1 else h for h in hospitals]
        day = replace(
            town,
            name=name,
            hospitals=stocks,
            sites=[sites[k] for k in kept],
            distances_m=None if town.distances_m is None else town.distances_m[places][:, places],
        )
        days[name] = settle(day, ruled_out=DOUBTS)
    weights = {name: rng.choice([1, 1, 3]) for name in days}
    return days, weights, rng.choice([0, 0, 0.1, 1 / len(hospitals)])


def networks(day):
    """Every network that the limits allow, as ((hospital, type), count) pairs, with its price."""
    bases = [(h, d) for h in day.hospitals for d in day.fleet]
    ranges = [
        range(h.max_drones + 1 if not d.hospitals or h.id in d.hospitals else 1) for h, d in bases
    ]
    for counts in itertools.product(*ranges):
        own = [(h, d, n) for (h, d), n in zip(bases, counts, strict=True) if n]
        at = {h: sum(n for home, _, n in own if home == h) for h in day.hospitals}
        of = {d: sum(n for _, drone, n in own if drone == d) for d in day.fleet}
        opened = [h for h in day.hospitals if at[h]]
        if (
            all(h.min_drones <= n <= h.max_drones for h, n in at.items())
            and all(d.available is None or n <= d.available for d, n in of.items())
            and (day.max_open_hospitals is None or len(opened) <= day.max_open_hospitals)
        ):
            price = sum(h.opening_cost for h in opened)
            price += sum(n * day.prices(d).drone for d, n in of.items())
            yield tuple(((h.id, d.id if day.drones else None), n) for h, d, n in own), price


@cache
def day_cost(day, network):
    """The least that flying and misses cost. Each base gets a type of its own."""
    if not network:
        return sum(math.inf if site.miss_cost is None else site.miss_cost for site in day.sites)
    types = {drone.id if day.drones else None: drone for drone in day.fleet}
    fleet = [
        replace(types[drone], id=f"{home} {drone}", hospitals=(home,), available=count, cost=0)
        for (home, drone), count in network
    ]
    hospitals = [replace(h, opening_cost=0, min_drones=0) for h in day.hospitals]
    front = true_front(replace(day, drones=fleet, hospitals=hospitals))
    return front[0][0] if front else math.inf


def true_costs(days, weights, outage):
    """The cost of every network."""
    costs = {}
    for network, price in networks(next(iter(days.values()))):
        opened = {home for (home, _), _ in network}
        cases = [(1 - len(opened) * outage, network)]
        cases += [(outage, tuple(row for row in network if row[0][0] != out)) for out in opened]
        costs[network] = price + sum(
            weights[name] / sum(weights.values()) * share * day_cost(day, left)
            for name, day in days.items()
            for share, left in cases
            if share > 1e-12
        )
    return costs


def as_key(stations):
    return tuple(((s.hospital, s.drone), s.drones) for s in stations)


def faults(design, days, weights, outage):
    """Each claim of a design that the truth belies."""
    costs = true_costs(days, weights, outage)
    least = min(costs.values(), default=math.inf)
    if design.status == "infeasible" and least < math.inf:
        yield f"it is called infeasible, and costs {least}"
    if design.cost_bound is not None and design.cost_bound > least + 1e-6:
        yield f"the bound {design.cost_bound} is above {least}"
    if design.status == "exact" and design.cost > least + 0.01:
        yield f"{design.cost} is called exact, and {least} is less"
    for each in () if design.cost is None else (design, *design.sizes, *design.single_days):
        truth, cost = costs[as_key(each.network)], math.inf if each.cost is None else each.cost
        if not (each.cost_bound or 0) - 1e-6 <= truth <= cost + 1e-6:
            yield f"{each.network} costs {truth}, not from {each.cost_bound} to {each.cost}"
    for row in design.days:
        left = tuple(pair for pair in as_key(design.network) if pair[0][0] != row.out)
        if (
            not row.cost_bound - 1e-6
            <= (truth := day_cost(days[row.name], left))
            <= row.cost + 1e-6
        ):
            yield f"{row.name} without {row.out} costs {truth}, not {row.cost}"
