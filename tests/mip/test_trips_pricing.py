"""Pricing against every order of every set of sites."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from brute_force import random_instance
from dlrp import Hospital, Instance, Site, generate, override
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import flyable, stack
from dlrp.mip.trips.core.cuts import Capacity, Energetic, Rank1, add_cuts
from dlrp.mip.trips.core.dual_bound import Lagrangian
from dlrp.mip.trips.core.extensions.flights import names_of
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing import labeller
from dlrp.mip.trips.core.pricing.complete import least_by_site, screened, trips_below
from dlrp.mip.trips.core.pricing.graph import outline
from dlrp.mip.trips.core.pricing.pool import Pool
from dlrp.mip.trips.core.problem import Problem, Reductions
from dlrp.mip.trips.core.rows import FIRST_SITE_ROW, Rows
from dlrp.mip.trips.master.trips import set_keys
from dlrp.mip.trips.parameters import DEFAULTS
from dlrp.mip.trips.pricing.strategy import Strategy
from dlrp.mip.trips.pricing.tabu import tabu_search
from dlrp.mip.trips.pricing.tactics import resources_of
from dlrp.mip.trips.pricing.team import Team
from trips_support import every_trip, reduced_costs, root_of


def instance_of(seed):
    if seed % 2:
        return random_instance(seed, 6, operations=seed % 4 == 1)
    return override(generate(7, seed=seed, shape="samples"), {"drone.payload_kg": 2})


def random_row(problem, random):
    """Legs, visits and trips of either sign, some for one hospital or one type of drone."""
    terms = []
    for quantity in random.choice([of.LEG, of.LEG, of.VISIT, of.TRIP], 12).tolist():
        site, other = random.choice(problem.place_count, 2, replace=False).tolist()
        site = {of.TRIP: ANY, of.VISIT: max(site, problem.first_site)}.get(quantity, site)
        counts = problem.first_site, problem.network.type_count
        scope = (int(random.integers(ANY, count)) for count in counts)
        terms.append(of.Term(quantity, random.uniform(-1, 1), site, other, *scope))
    return of.Row("drawn", terms, -1, 1)


@cache
def priced_trips(seed, every_order=True, reward=2000):
    """Random duals on rows of every kind that labels know, and each trip's reduced cost."""
    problem = Problem(instance_of(seed), allowed=Reductions(best_order_only=not every_order))
    node, random = root_of(problem)[0].root, np.random.default_rng(seed)
    spans = np.sort(random.uniform(0, problem.horizon, (4, 2)) * [0.3, 1])
    sites = random.permutation(np.arange(problem.first_site, problem.place_count)).tolist()
    cuts = [Energetic(ANY, a, b, k % 3) for k, (a, b) in enumerate(spans)]
    cuts += [Capacity(frozenset(sites[:3])), Rank1(2, frozenset((i, 1) for i in sites[1:4]))]
    cuts += [Rank1(3, frozenset(zip(sites, (2, 1, 2), strict=False)), frozenset(sites[:4]))]
    add_cuts(problem, node, cuts)
    node.rows = node.rows.plus(Rows.of([random_row(problem, random)]))
    duals = np.zeros(node.rows.size)
    duals[:2] = -random.uniform(0, 700), -random.uniform(0, 300)
    duals[FIRST_SITE_ROW:][: problem.site_count] = random.uniform(0, reward, problem.site_count)
    duals[-8:] = -random.uniform(0, 1000, 8) * [2, 2, 2, 2, 0.3, 0.3, 0.3, (-1) ** (seed // 2)]
    duals[-4:] *= every_order  # these depend on the order of the stops
    trips = every_trip(problem)
    values = reduced_costs(problem, node.rows, trips, duals)
    return problem, node, Lagrangian(problem, node, duals), trips, values


def names(trips):
    return {(int(trips.facts["base"][row]), trips.sites(row)) for row in range(trips.size)}


def pricer_of(problem, **changes):
    return root_of(problem, **changes)[1].pricer


@pytest.mark.parametrize("seed", range(30))
def test_prices_and_coefficients_follow_alike_from_the_terms(seed):
    problem, node, at, trips, values = priced_trips(seed)
    assert Pool.of(trips).reduced_costs(problem, at.prices, math.inf) == pytest.approx(values)
    job = of.Term(of.HOLDS, site=problem.first_site, begin=0, end=problem.horizon / 2)
    jobs = [job, job._replace(site=job.site + 1)]  # a trip to both sites still holds just one
    node = replace(node, rows=node.rows.plus(Rows.of([of.Row("jobs", jobs, upper=0)])))
    at = Lagrangian(problem, node, duals := np.append(at.duals, -500))
    values = reduced_costs(problem, node.rows, trips, duals)
    assert Pool.of(trips).reduced_costs(problem, at.prices, math.inf) == pytest.approx(values)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("depths", [(0,) * 5, (2,) * 5, (7,) * 5, (3, 3)])
def test_labelling_loses_no_trip(seed, depths):
    """With two levels it begins at the last, which has the finest units of load."""
    problem, node, at, trips, values = priced_trips(seed)
    pricer = pricer_of(problem, memory_depths=depths, slight_time_price=0)
    for both_ways in (False, True):
        team = Team(pricer, math.inf, both_ways=both_ways)
        least = least_by_site(problem, at.prices.tariff, node.allowed, team)
        assert least.min() == pytest.approx(values.min(initial=0), abs=1e-6)
        for share in (0.02, 0.3) if trips.size else ():
            margins = np.full(len(problem.bases), np.quantile(values, share) + 0.01)
            found = trips_below(problem, at.prices.tariff, node.allowed, margins, team, 10**5)
            assert names(found) == names(trips.take(values < margins[0]))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("keys", [labeller.SITE_KEYS, 0 * labeller.SITE_KEYS], ids=["", "alike"])
def test_enumeration_matches_every_trip_below_its_margin(seed, keys, monkeypatch):
    """Also if all sets of sites have the same key."""
    monkeypatch.setattr(labeller, "SITE_KEYS", keys)
    problem, node, at, trips, values = priced_trips(seed, every_order=False)
    team = Team(pricer_of(problem), math.inf, both_ways=True)
    for share in (0.05, 0.5) if trips.size else ():
        margins = np.full(len(problem.bases), np.quantile(values, share) + 0.01)
        found = trips_below(problem, at.prices.tariff, node.allowed, margins, team, 10**5)
        wanted = trips.take(values < margins[0])
        assert names(found) <= names(wanted)
        trip, rival = wanted.facts[:, None], found.facts
        back = rival["earliest"] + rival["span"] <= trip["earliest"] + trip["span"] + 1e-8
        fits = (rival["span"] <= trip["span"] + 1e-8) & (rival["latest"] >= trip["latest"] - 1e-8)
        fits |= problem.bases["max_trips"][trip["base"]] <= 1
        alike = set_keys(wanted)[:, None] == set_keys(found)
        assert (alike & back & fits & (rival["cost"] <= trip["cost"] + 1e-8)).any(axis=1).all()


@pytest.mark.parametrize("rough", [False, True])
def test_a_whole_day_is_priced_with_the_waits_of_a_trip(rough):
    """Or else column generation finds a trip again and again that does not gain."""
    sites = Site(id="A", x=600, y=0, deliver_by_s=60), Site(id="B", x=600, y=60, ready_s=600)
    problem = Problem(Instance(name="wait", hospitals=(Hospital(id="H", x=0, y=0),), sites=sites))
    node, pricer = root_of(problem)[0].root, pricer_of(problem)
    add_cuts(problem, node, [Energetic(ANY, 0.0, problem.day_end, rough=rough)])
    duals = np.zeros(node.rows.size)
    duals[FIRST_SITE_ROW:][:2], duals[-1] = 200, -problem.day_end  # a second costs 1
    at = Lagrangian(problem, node, duals)
    least = at.label(team := Team(pricer, math.inf))
    assert Pool.of(every_trip(problem)).reduced_costs(problem, at.prices, math.inf).min() > 0
    assert (least.min() < 0) == rough
    assert not Strategy(pricer, None, None, 1)._checked(at, stack(team.found)).trips.size


def test_a_graph_with_too_many_arcs_is_not_built_and_proves_nothing():
    problem, node, at, *_ = priced_trips(0)
    for changes, is_built in (({}, True), ({"most_arcs": 3, "reach_of_base": 0}, False)):
        team = Team(pricer_of(problem, **changes), math.inf)
        least = least_by_site(problem, at.prices.tariff, node.allowed, team)
        assert (least is not None) == bool(stack(team.found).size) == is_built


def test_a_team_that_leaves_a_base_out_proves_nothing():
    problem, node, at, *_ = priced_trips(0)
    team, given = Team(pricer_of(problem), math.inf), (problem, at.prices.tariff, node.allowed)

    def careless(job, tariff, allowed):
        serves = allowed.serves.copy()
        serves[allowed.bases[-1]] = False
        team(job, tariff, allowed._replace(serves=serves))

    assert least_by_site(*given, careless) is None
    with pytest.raises(labeller.Overflow):
        trips_below(*given, np.zeros(len(problem.bases)), careless, 10**5)


def test_the_finest_units_hold_decimal_loads_exactly():
    problem = Problem(generate(30, seed=1, shape="samples"))
    lost = []
    for is_fine in (False, True):
        resources = resources_of(problem, DEFAULTS, 0, problem.horizon, is_fine)
        places = outline(problem, 0, problem.horizon, False, resources)[1][problem.first_site :]
        lost.append((places["pickup"] - places["units"] / resources.units_per_kg).max())
    assert lost[0] > 0.01 and 0 <= lost[1] < 1e-6


def test_only_equal_trips_have_the_same_name():
    trips = priced_trips(0)[3]
    twice = trips.take(np.arange(trips.size).repeat(2))
    kept = twice.take(np.unique(names_of(*twice), return_index=True)[1])
    assert kept.size == trips.size and names(kept) == names(trips)


def test_the_screen_keeps_every_site_of_a_trip_below_its_margin():
    dropped = 0
    for seed, reward in product(range(30), (2000, 200, 20)):
        problem, node, at, trips, values = priced_trips(seed, reward=reward)
        for share in (0, 0.02, 0.3) if trips.size else ():
            noise = np.random.default_rng(seed).uniform(0.01, 50, len(problem.bases))
            margins = np.quantile(values, share) + noise
            kept = screened(problem, at.prices.tariff, node.allowed, margins).serves
            below = names(trips.take(values < margins[trips.facts["base"]]))
            assert below and all(kept[base, list(sites)].all() for base, sites in below)
            dropped += (node.allowed.serves & ~kept).sum()
    assert dropped > 10


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_tabu_search_gets_from_poor_trips_near_the_best(seed):
    problem, node, at, trips, values = priced_trips(seed)
    order = values.argsort()[::-1]
    worst = (order[trips.facts["base"][order] == base][:4] for base in node.allowed.bases)
    starts = trips.take(np.concatenate([*worst]))
    found = tabu_search(pricer_of(problem), at.prices.tariff, node.allowed, starts, 30)
    gains = Pool.of(flyable(problem, found)).reduced_costs(problem, at.prices, 0.0)
    assert names(found) <= names(trips) and (gains < 0).all()
    assert gains.min(initial=0) <= 0.7 * values.min(initial=0)
