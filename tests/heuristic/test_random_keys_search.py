from concurrent.futures import ThreadPoolExecutor

import pytest

from brute_force import random_instance, true_front
from dlrp import generate, override
from dlrp.heuristic import search
from dlrp.heuristic.request import Switches
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.runtime.budget import Budget
from support import EDGE_CASES, OPERATIONS, assert_sound, measure_of, reference

every_algorithm = pytest.mark.parametrize("algorithm", ["paper", "moeadd", "idbea"])


def run(instance, algorithm="paper", generations=30, threads=1, budget=None, **options):
    options |= {"generations": generations, "threads": threads, "budget": budget or Budget()}
    return search(instance, algorithm=algorithm, **options)


@every_algorithm
def test_every_rule_is_honoured(algorithm):
    for name in (*EDGE_CASES, *OPERATIONS):
        instance, truth = reference(name)
        if len(instance.fleet) > 1:
            with pytest.raises(InputError, match=f"{algorithm} .* several drone types"):
                run(instance, algorithm)
            continue
        outcome = run(instance, algorithm, 8, time_measure=measure_of(name))
        assert_sound(instance, outcome.front, truth)
        assert outcome.front.status in (("heuristic", "unknown") if truth else ("unknown",))
        assert all(evaluate(instance, plan).feasible for plan in outcome.plans)


@pytest.mark.parametrize("time_measure", ["total", "latest"])
def test_with_one_hospital_the_keys_reach_the_true_front(time_measure):
    drawn = (random_instance(seed, operations=True) for seed in range(140))
    instances = [i for i in drawn if len(i.hospitals) == len(i.fleet) == 1]
    assert len(instances) > 10
    for instance in instances:
        front = run(instance, time_measure=time_measure).front
        for cost, time_s in true_front(instance, time_measure):
            assert any(p.cost <= cost + 0.01 and p.time_s <= time_s + 0.01 for p in front)


@every_algorithm
def test_eighty_sites_get_a_front_that_improves_on_the_greedy_start(algorithm):
    instance = generate(80, seed=1)
    first, later = run(instance, algorithm, 0), run(instance, algorithm, 150)
    assert later.front[0].cost < 0.99 * first.front[0].cost
    assert (later.generations, later.evaluations) == (150, 151 * first.evaluations)


def test_the_front_depends_on_the_seed_and_not_on_the_threads():
    instance = generate(30, seed=2)
    alone = run(instance, generations=60)
    with ThreadPoolExecutor(2) as pool:
        shared = list(pool.map(lambda count: run(instance, "paper", 60, count), (2, 3)))
    assert shared == [alone, alone]
    assert run(instance, generations=60, seed=1).front != alone.front


@pytest.mark.parametrize("switch", ["gaussian_mutation", "adaptive_mutation", "dynamic_crowding"])
def test_each_switch_changes_the_search(switch):
    instance = generate(30, seed=2)
    assert run(instance, switches=Switches(**{switch: False})).plans != run(instance).plans


@every_algorithm
def test_one_objective_gives_one_point(algorithm):
    instance = generate(8, hospitals=1, seed=4)
    cheap, fast = (run(instance, algorithm, 60, objective=name).front for name in ("cost", "time"))
    assert (len(cheap), cheap.objective, len(fast), fast.objective) == (1, "cost", 1, "time")
    assert cheap[0].cost < fast[0].cost and fast[0].time_s < cheap[0].time_s


def test_a_start_joins_the_population_and_is_never_lost():
    instance = generate(40, seed=5)
    good = run(instance, generations=200).front
    again = run(instance, generations=0, seed=9, start=[point.plan for point in good])
    assert again.front == good
    cold = run(instance, generations=15, seed=9).plans
    warm = run(instance, generations=15, seed=9, start=[good[0].plan]).plans
    second_best = [sorted(evaluate(instance, p).cost for p in plans)[1] for plans in (warm, cold)]
    assert second_best[0] < 0.95 * second_best[1]


def test_a_start_that_the_keys_cannot_express_is_kept_and_a_broken_one_is_not():
    instance, _ = reference("epn-10-1")
    elsewhere = run(override(instance, {"hospitals.H1.max_drones": 0}), generations=80).front
    front = run(instance, generations=0, start=[point.plan for point in elsewhere]).front
    assert all(any(p.cost <= q.cost and p.time_s <= q.time_s for p in front) for q in elsewhere)
    assert run(generate(4), start=[front[0].plan]).front == run(generate(4)).front


def test_patience_counts_generations_without_gain():
    outcome = run(generate(5), generations=10_000, patience=25)
    assert 25 <= outcome.generations < 200


def test_a_stopped_budget_ends_the_run_with_what_was_published():
    published = []

    def stop_at_once(front):
        published.append(front)
        budget.stop()

    budget = Budget(600, on_front=stop_at_once)
    outcome = run(generate(20), generations=None, threads=2, budget=budget)
    assert outcome.generations <= 1 and outcome.front[0].cost <= published[0][0].cost


def test_one_site():
    instance, truth = reference("epn-1-1")
    assert len(run(instance).front) == len(truth)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "annealing"},
        {"generations": None},
        {"algorithm": "memetic", "switches": Switches(greedy_start=False)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        run(generate(4), **options)
