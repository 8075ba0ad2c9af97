from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance
from dlrp import generate
from dlrp.heuristic.random_keys.encoding import (
    decode,
    duties_in,
    encode,
    new_decoder,
    new_workspace,
    score_rows,
)
from dlrp.heuristic.random_keys.seeding import first_keys
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.heuristic.tours import to_problem
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Hospital, Instance, Site
from dlrp.instances.network import compile_network, to_plan
from dlrp.instances.runtime.budget import Budget

# Hospital 0 is nearest to sites 1 to 5, and hospital 1 to sites 6 to 10.
LINE = Instance(
    hospitals=(Hospital(id="A", x=0, y=0), Hospital(id="B", x=1100, y=0)),
    sites=tuple(Site(id=str(k), x=100 * k, y=0) for k in range(1, 11)),
)
PAPER_ORDER = (4, 1, 13, 2, 6, 8, 9, 11, 3, 12, 10, 5, 7)


def decoder_of(instance):
    return new_decoder(to_problem(instance, compile_network(instance)))


def duties_of(instance, keys, decoder=None):
    decoder = decoder or decoder_of(instance)
    workspace = new_workspace(decoder.problem)
    return duties_in(
        decoder, workspace, decode(keys, len(instance.sites), decoder.nearest, workspace)
    )


def scores_of(decoder, keys):
    objectives, violation = np.zeros((len(keys), 2)), np.zeros(len(keys))
    score_rows(decoder, keys, objectives, violation, new_workspace(decoder.problem))
    return objectives, violation


def decoded(order, second_layer, instance=LINE):
    keys = np.array([*((np.argsort(order) + 1) / len(order)), *second_layer])
    return [
        (instance.places[home].id, [[int(instance.places[k].id) for k in trip] for trip in trips])
        for home, trips, _ in duties_of(instance, keys)
    ]


def test_the_papers_first_layer_example():
    assert decoded(PAPER_ORDER, (0, 0, 0)) == [
        ("A", [[4, 1]]),
        ("A", [[2, 6, 8, 9]]),
        ("A", [[3]]),
        ("B", [[10, 5, 7]]),
    ]


def test_the_papers_second_layer_example():
    assert decoded(PAPER_ORDER, (0.15, 0.08, 0.62)) == [
        ("A", [[4, 1]]),
        ("A", [[2, 6, 8, 9]]),
        ("A", [[3], [10, 5, 7]]),
    ]


def test_empty_trips_are_skipped_and_join_only_if_every_key_does():
    order, first, second = (
        (11, 1, 2, 3, 4, 5, 12, 13, 6, 7, 8, 9, 10),
        [1, 2, 3, 4, 5],
        [6, 7, 8, 9, 10],
    )
    assert decoded(order, (0.9, 0.9, 0.9)) == [("A", [first, second])]
    assert decoded(order, (0.9, 0.1, 0.9)) == [("A", [first]), ("B", [second])]


def test_a_hospital_without_drones_is_nobodys_nearest():
    closed = replace(LINE, hospitals=(replace(LINE.hospitals[0], max_drones=0), LINE.hospitals[1]))
    assert {home for home, _ in decoded(PAPER_ORDER, (0, 0, 0), closed)} == {"B"}


def test_a_site_is_based_at_the_nearest_hospital_that_may_serve_it():
    sites = tuple(
        replace(site, hospitals=("B",)) if site.id == "3" else site for site in LINE.sites
    )
    assert ("B", [[3]]) in decoded(PAPER_ORDER, (0, 0, 0), replace(LINE, sites=sites))


def test_compiled_scoring_agrees_with_the_evaluator():
    sole_causes, feasible = set(), 0
    for seed in range(60):
        instance = random_instance(seed, sites=5)
        decoder = decoder_of(instance)
        keys = np.random.default_rng(seed).random((25, 5 + 2 * (seed % 5)))
        for chromosome, objectives, violation in zip(keys, *scores_of(decoder, keys), strict=True):
            result = evaluate(instance, to_plan(instance, duties_of(instance, chromosome, decoder)))
            assert objectives == pytest.approx((result.cost, result.time_s), rel=1e-12)
            assert (violation == 0) == result.feasible
            rules = {fault.rule for fault in result.violations}
            sole_causes |= rules if len(rules) == 1 else set()
            feasible += result.feasible
    assert sole_causes == {2, 4, 5, 6, 8, 9} and feasible > 80


@pytest.mark.parametrize("seed", range(5))
def test_a_decoded_plan_can_be_encoded_again(seed):
    generator = np.random.default_rng(seed)
    duties = duties_of(LINE, generator.random(10 + 2 * 5))
    assert duties_of(LINE, encode(duties, 2, 6 + seed, generator)) == duties


@pytest.mark.parametrize("greedy_start", [True, False])
def test_thirty_percent_of_the_first_population_is_greedy(greedy_start):
    instance = generate(60, seed=3)
    settings = Settings(size=50, greedy_start=greedy_start)
    keys = first_keys(decoder_of(instance), settings, [], Budget())
    objectives, violation = scores_of(decoder_of(instance), keys)
    assert len(set(objectives[violation == 0, 0])) == 15 * greedy_start
