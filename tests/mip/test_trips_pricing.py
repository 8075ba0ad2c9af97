"""Pricing against every order of every set of sites."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations

import numpy as np
import pytest

from brute_force import random_instance
from dlrp.instances import generate, override
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.mip.trips import proof
from dlrp.mip.trips.master.columns import trips_of
from dlrp.mip.trips.master.rows import (
    COST_ROW,
    FIRST_SITE_ROW,
    TIME_ROW,
    WORK,
    Row,
    formulation,
    table,
    weighted_sums,
)
from dlrp.mip.trips.pricing import completion, neighbourhoods, tactics, workspace
from dlrp.mip.trips.pricing.pool import undominated
from dlrp.mip.trips.pricing.pricer import Allowed, Pricer
from dlrp.mip.trips.pricing.prices import prices_of, reduced_costs
from dlrp.mip.trips.pricing.tabu import rehomed
from dlrp.mip.trips.pricing.walks import screened_legs
from dlrp.mip.trips.pricing.workspace import EXACT, Limits
from dlrp.mip.trips.problem import prepare
from dlrp.mip.trips.tree.region import Cell, Region
from dlrp.mip.trips.tree.relaxation import Relaxation
from dlrp.mip.trips.tree.targets import Target


@cache
def priced_trips(seed):
    """A problem, random prices on its sites and its drones' time, and each trip's reduced cost."""
    if seed % 2:
        instance = random_instance(seed, 6, operations=seed % 4 == 1)
    else:
        instance = override(generate(7, seed=seed, shape="samples"), {"drone.payload_kg": 2})
    problem, random = prepare(instance), np.random.default_rng(seed)
    spans = np.sort(random.uniform(0, problem.horizon, (4, 2)) * [0.3, 1])
    work = [Row(WORK, begin=a, end=b, parts=k % 3) for k, (a, b) in enumerate(spans)]
    rows = formulation(problem).plus(table(problem, work))
    duals = np.zeros(rows.size)
    duals[[COST_ROW, TIME_ROW]] = -random.uniform(0, 700), -random.uniform(0, 300)
    duals[FIRST_SITE_ROW:][: problem.site_count] = random.uniform(0, 2000, problem.site_count)
    duals[-4:] = -random.uniform(0, 2000, 4)
    trips = trips_of(
        problem,
        [
            (base, order)
            for base, serves in enumerate(problem.serves)
            for size in range(1, problem.site_count + 1)
            for order in permutations(np.flatnonzero(serves).tolist(), size)
        ],
    )
    values = -weighted_sums(problem, problem.horizon, rows, duals, trips)
    return problem, prices_of(problem, problem.horizon, rows, duals), trips, values


def names(trips):
    return {(int(trips.facts["base"][row]), trips.sites(row)) for row in range(trips.size)}


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("depth", "sparse"), [(0, 0), (0, 10**6), (2, 0), (6, 0), (7, 0)])
def test_completion_bounds_lose_no_trip(seed, depth, sparse, monkeypatch):
    monkeypatch.setattr(tactics, "DEPTHS", (depth,) * 5)
    monkeypatch.setattr(completion, "SPARSE", sparse)
    problem, prices, trips, values = priced_trips(seed)
    pricer = Pricer(problem, np.zeros(1, np.int64), keeps_ties=True)
    allowed = Allowed(problem.serves, problem.legs)
    for level in (0, 1):  # from one end, and from both
        for own in pricer._tactics:
            own.level = level
        least = pricer.price(prices, allowed, allowed.bases, EXACT, EXACT, Limits(math.inf)).least
        assert least.min() == pytest.approx(values.min(initial=0), abs=1e-6)
    for share in (0.02, 0.3) if trips.size else ():
        margin = np.quantile(values, share) + 0.01
        margins = np.full(len(problem.bases), margin)
        listed = pricer.list_trips(prices, allowed, margins, math.inf, 10**5)
        assert names(listed) == names(trips.take(values < margin))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("keys", [workspace.SITE_KEYS, 0 * workspace.SITE_KEYS], ids=["", "alike"])
def test_a_listing_matches_every_trip_below_its_margin(seed, keys, monkeypatch):
    """Also if all sets of sites have the same key."""
    monkeypatch.setattr(workspace, "SITE_KEYS", keys)
    problem, prices, trips, values = priced_trips(seed)
    pricer, allowed = Pricer(problem, np.zeros(1, np.int64)), Allowed(problem.serves, problem.legs)
    for share in (0.05, 0.5) if trips.size else ():
        margins = np.full(len(problem.bases), np.quantile(values, share) + 0.01)
        listed = pricer.list_trips(prices, allowed, margins, math.inf, 10**5)
        wanted = trips.take(values < margins[0])
        assert names(listed) <= names(wanted)
        trip, rival = wanted.facts[:, None], listed.facts
        back = rival["earliest"] + rival["span"] <= trip["earliest"] + trip["span"] + 1e-8
        fits = (rival["span"] <= trip["span"] + 1e-8) & (rival["latest"] >= trip["latest"] - 1e-8)
        fits |= problem.bases["max_trips"][trip["base"]] <= 1
        alike = wanted.set_keys()[:, None] == listed.set_keys()
        assert (alike & back & fits & (rival["cost"] <= trip["cost"] + 1e-8)).any(axis=1).all()
        assert listed.size <= 1.05 * undominated(problem, wanted, keeps_ties=False).size + 1


@pytest.mark.parametrize("seed", range(30))
def test_the_screen_keeps_every_leg_of_a_trip_below_its_margin(seed):
    problem, prices, trips, values = priced_trips(seed)
    random, first = np.random.default_rng(seed), problem.first_site
    for share in (0, 0.02, 0.3) if trips.size else ():
        margins = np.quantile(values, share) + random.uniform(0.01, 50, len(problem.bases))
        kept = screened_legs(problem, prices, problem.serves, problem.legs, margins)
        below = names(trips.take(values < margins[trips.facts["base"]]))
        assert below
        assert all(kept[a - first, b - first] for _, sites in below for a, b in pairwise(sites))


def test_the_screen_leaves_few_legs_at_the_roots_last_prices():
    problem = prepare(generate(40, seed=2, shape="city"))
    region = Region(problem, "cost", Resolution(), BoundCurve())
    node = proof._root(problem, Cell(1, 40), proof.NO_LINES, [])
    given = region, Pricer(problem, np.zeros(1, np.int64)), problem.horizon, lambda: 60.0
    relaxation = Relaxation(node, *given)
    relaxation.aim(Target(1.0, problem.time_ceiling, 1, 40))
    relaxation.generate(exact=True)
    prices, margins = relaxation.bounds[relaxation.target].prices, np.zeros(len(problem.bases))
    assert screened_legs(problem, prices, problem.serves, problem.legs, margins).mean() < 0.5


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_tabu_search_gets_from_poor_trips_near_the_best_and_prices_truly(seed):
    problem, prices, trips, values = priced_trips(seed)
    pricer, allowed = Pricer(problem, np.zeros(1, np.int64)), Allowed(problem.serves, problem.legs)
    starts = rehomed(problem, trips.take(values.argsort()[-4:]), allowed.bases)
    found = pricer.vary(prices, allowed, starts, 30)
    assert found.values.min(initial=0) <= 0.9 * values.min(initial=0)
    assert names(found.trips) <= names(trips)
    rows = np.arange(found.trips.size)
    assert reduced_costs(problem, prices, found.trips, rows, 0.0) == pytest.approx(found.values)


def test_tabu_search_shortens_a_walk_with_more_stops_than_any_trip(monkeypatch):
    monkeypatch.setattr(neighbourhoods, "AT_FIRST", 1)
    problem, prices, trips, values = priced_trips(0)
    pricer, allowed = Pricer(problem, np.zeros(1, np.int64)), Allowed(problem.serves, problem.legs)
    best = trips.take(values.argsort()[:1])
    sites = best.sites(0)
    walk = best._replace(stops=np.array([[*sites, *sites[:2], 0]], np.int16))
    pricer.problem = replace(problem, max_stops=len(sites))
    assert pricer.vary(prices, allowed, walk, 5).values.min() <= values.min() + 1e-6


def test_memory_raises_the_bound_on_long_trips():
    problem, prices, _, values = priced_trips(0)
    pricer, allowed = Pricer(problem, np.zeros(1, np.int64)), Allowed(problem.serves, problem.legs)
    links = pricer._links(prices, allowed, np.full(len(problem.bases), np.inf))
    bounds = [
        min(
            completion.least_value(
                pricer._graphs(base, prices, allowed, links, pricer.neighbourhoods, np.inf, depth)[
                    0
                ]
            )
            for base in allowed.bases
        )
        for depth in (0, 6)
    ]
    assert bounds[0] + 100 < bounds[1] <= values.min()
