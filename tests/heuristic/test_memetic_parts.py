"""The memetic algorithm's operators, each against the evaluator or its own promise."""

import math
from collections import Counter

import numpy as np
import pytest

from brute_force import random_instance
from dlrp.heuristic.memetic.aims import Aim
from dlrp.heuristic.memetic.annealing import complete
from dlrp.heuristic.memetic.archive import Archive
from dlrp.heuristic.memetic.draft import GENE, PENALTIES, new_draft
from dlrp.heuristic.memetic.editing import load
from dlrp.heuristic.memetic.genome import Member, genes_of, plan_of
from dlrp.heuristic.memetic.nursery import Nursery, Pairing
from dlrp.heuristic.memetic.scales import scales_of
from dlrp.heuristic.memetic.selection import survive
from dlrp.heuristic.memetic.variation import Breeder
from dlrp.instances import generate
from dlrp.instances.arrays import to_arrays
from dlrp.instances.evaluator import evaluate
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.runtime.budget import Budget

NOTHING_KNOWN = np.empty((0, 2))


def workshop(instance):
    arrays = to_arrays(instance)
    draft = new_draft(arrays, instance.drone.speed_m_s, 1e-6)
    return draft, Nursery(draft, scales_of(arrays, draft), True)


def newcomer(nursery, seed, seconds=None):
    return nursery.raise_child(Pairing(seed, Aim(0.3)), NOTHING_KNOWN, Budget(seconds))


def random_plan(instance, random):
    duties = []
    for number in random.permutation(len(instance.sites)):
        name, draw = instance.sites[number].id, random.random()
        if not duties or draw < 0.4:
            duties.append((instance.hospitals[random.integers(len(instance.hospitals))].id, []))
        if not duties[-1][1] or draw < 0.65:
            duties[-1][1].append([])
        duties[-1][1][-1].append(name)
    return Plan(tuple(Duty(home, trips) for home, trips in duties))


def assert_scored_truly(instance, member):
    result = evaluate(instance, plan_of(instance, member.genes))
    assert not {violation.rule for violation in result.violations} & {1, 6, 9}
    assert result.feasible == (member.excess == 0)
    assert member.cost == pytest.approx(result.cost)
    if result.feasible:
        assert member.time_s == pytest.approx(result.time_s)


def test_any_plan_has_genes_and_the_evaluators_scores():
    random, verdicts = np.random.default_rng(0), Counter()
    for seed in range(60):
        instance = random_instance(seed, 6)
        _, nursery = workshop(instance)
        for _ in range(10):
            plan = random_plan(instance, random)
            member, result = nursery.adopt(genes_of(instance, plan)), evaluate(instance, plan)
            assert Counter(plan_of(instance, member.genes)) == Counter(plan)
            broken = {violation.rule for violation in result.violations} - {6, 9}
            assert bool(member.excess) == bool(broken)
            assert member.cost == pytest.approx(result.cost)
            assert broken or member.time_s == pytest.approx(result.time_s)
            verdicts.update(broken or [0])
    assert set(verdicts) == {0, 2, 4, 5, 8}


@pytest.mark.parametrize("size", [1, 3])
def test_the_price_of_an_insertion_is_what_it_adds(size):
    random = np.random.default_rng(1)
    weights = dict(zip(("time", *PENALTIES), (0.7, 90.0, 4000.0, 3.0, 50.0), strict=True))

    def value(totals):
        fixed = totals["price"] + 400 * totals["drones"]
        return totals["flying"] + fixed + sum(totals[name] * w for name, w in weights.items())

    checked = 0
    for seed in range(150):
        instance = random_instance(seed, 9)
        draft, _ = workshop(instance)
        for name, weight in {**weights, "cost": 1, "drone_price": 400, "fleet": 9}.items():
            draft.aim[name] = weight
        draft.aim["width"], draft.cursor["random"] = 9, seed
        draft.hospitals["max_drones"] = 9
        genes = genes_of(instance, random_plan(instance, random))
        loose = genes[:size].copy()
        loose["trip"] = 0
        load(draft, genes[size:])
        before, trips = value(draft.totals), int(draft.totals["trips"])
        complete(draft, loose)
        whole = size == 1 or draft.trips["size"][draft.stops["trip"][loose["site"][0]]] == size
        if math.isfinite(draft.choice["price"]) and whole and draft.totals["trips"] <= trips + 1:
            assert value(draft.totals) - before == pytest.approx(draft.choice["price"], abs=1e-6)
            checked += 1
    assert checked > 120


@pytest.mark.parametrize("seed", range(25))
def test_offspring_and_finds_keep_the_hard_rules_and_their_scores(seed):
    instance = random_instance(seed, 11)
    _, nursery = workshop(instance)
    parent, mate = (newcomer(nursery, k).child for k in (0, 1))
    for k, fleet in enumerate([None, 1, parent.drones, parent.drones + 1]):
        pairing = Pairing(k, Aim(0.5, fleet), parent, mate, 0.5)
        birth = nursery.raise_child(pairing, NOTHING_KNOWN, Budget())
        assert birth.child.drones <= (fleet or 11)
        twins = nursery.twins(birth.child, NOTHING_KNOWN)
        for member in (birth.child, *birth.finds, *twins):
            assert_scored_truly(instance, member)


def test_crossover_visits_no_site_twice_and_takes_from_both_parents():
    instance = generate(40, seed=1)
    draft, nursery = workshop(instance)
    parent, mate = (newcomer(nursery, seed, 0).child.genes for seed in (0, 1))
    ours, theirs = set(plan_of(instance, parent)), set(plan_of(instance, mate))
    breeder, mixed = Breeder(draft, np.random.default_rng(0)), 0
    for _ in range(30):
        kept = breeder.child(parent, mate, 0.0, None).kept
        duties = set(plan_of(instance, kept))
        assert len(set(kept["site"])) == len(kept)
        assert duties & theirs
        mixed += bool(duties & (ours - theirs))
    assert mixed > 15


def test_twins_include_a_trip_on_a_drone_of_its_own():
    instance = generate(20, seed=1)
    _, nursery = workshop(instance)
    cheap = nursery.raise_child(Pairing(0, Aim(0.0)), NOTHING_KNOWN, Budget()).child
    twins = nursery.twins(cheap, np.array([[cheap.cost, cheap.time_s]]))
    assert any(
        twin.drones == cheap.drones + 1 and twin.time_s < cheap.time_s - 149 for twin in twins
    )


def test_a_near_copy_yields_to_a_worse_plan_that_differs():
    def member(order, cost):
        return Member(np.array([(site, 0, 0, 0) for site in order], GENE), cost, cost)

    best, mirrored = member([1, 2, 3, 4, 5], 1.0), member([5, 4, 3, 2, 1], 2.0)
    other = member([3, 1, 5, 2, 4], 3.0)
    assert survive([other, mirrored, best], 2, "both", 1) == [best, other]


def test_a_full_archive_keeps_its_ends_and_nothing_dominated_or_broken():
    archive, genes = Archive(generate(500, seed=0), "both", 0.01), np.empty(0, GENE)
    line = [Member(genes, float(k), 300.0 - k) for k in range(300)]
    assert archive.add([*line, Member(genes, 5.5, 296.0), Member(genes, 0.0, 0.0, excess=1.5)])
    assert len(archive.members) == 100
    assert set(archive.members) <= set(line)
    assert (archive.members[0], archive.members[-1]) == (line[0], line[-1])
    assert not archive.add([Member(genes, 0.0, 300.0)])
