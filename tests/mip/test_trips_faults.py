"""The trips solver when it is short of time, cores or memory, or when a part of it fails."""

import math
from itertools import count

import pytest

from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips import prove
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.policy.processing import Visit
from dlrp.mip.trips.search import Search
from support import (
    assert_exact,
    assert_sound,
    reference,
    reference_plans,
)
from trips_support import tuned


def test_takes_plans_as_they_come_and_idles_without_a_core():
    instance, truth = reference("epn-12-2")
    start = reference_plans("epn-12-2")
    front = prove(instance, threads=lambda: 0, incoming=lambda: start, budget=Budget(0.2))
    assert (front.status, len(front), front.run["nodes"]) == ("partial", len(truth), 0)


def test_a_search_short_of_memory_still_finishes():
    instance, truth = reference("epn-16-3")
    front = prove(instance, threads=1, parameters=tuned(most_bytes=0))
    assert_exact(instance, front, truth)


@pytest.mark.parametrize("solves", [0, 1, 5, 30])
@pytest.mark.parametrize("failure", [Unsolved, RuntimeError])
def test_a_search_that_fails_midway_claims_only_what_it_proved(
    solves, failure, monkeypatch, surviving
):
    calls, solve = iter(range(solves)), Master.solve

    def solve_a_few_times(*given):
        if next(calls, None) is None:
            raise failure
        solve(*given)

    monkeypatch.setattr(Master, "solve", solve_a_few_times)
    instance, truth = reference("epn-14-1")
    front = prove(instance, threads=1)
    assert front.status in ("partial", "unknown")
    assert failure.__name__ in front.notes[-1]
    assert front.lower_bound_curve.at(math.inf) > 0
    assert_sound(instance, front, truth)


@pytest.mark.parametrize("bad_call", [0, 7, 40])
def test_one_failed_solve_does_not_cost_the_proof(bad_call, monkeypatch):
    calls, solve = count(), Master.solve

    def fail_once(*given):
        if next(calls) == bad_call:
            raise Unsolved
        solve(*given)

    monkeypatch.setattr(Master, "solve", fail_once)
    instance, truth = reference("epn-14-1")
    assert_exact(instance, front := prove(instance, threads=1), truth)
    assert front.run["statistics"]["events"]["nodes tried again"] == 1


def test_an_error_in_a_node_is_logged_and_noted_and_slows_no_other(monkeypatch, surviving, caplog):
    efforts, run = {}, Visit.run

    def fail_second(visit):
        is_new, efforts[visit._task] = visit._task not in efforts, visit._task.effort
        return 1 / 0 if is_new and len(efforts) == 2 else run(visit)

    monkeypatch.setattr(Visit, "run", fail_second)
    instance, truth = reference("epn-14-1")
    assert_exact(instance, front := prove(instance, threads=1), truth)
    assert "ZeroDivisionError" in front.notes[0] and "fail_second" in caplog.text
    assert len(efforts) > 4 and sorted(efforts.values())[-2:] == [1, 2]


def test_an_error_in_a_node_is_raised_in_the_tests(monkeypatch, crashes_are_raised):
    monkeypatch.setattr(Visit, "run", lambda visit: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        prove(reference("epn-5-1")[0], threads=1)
    crashes_are_raised.errors.clear()


@pytest.mark.parametrize("seconds", [0, 0.01, 0.05, 0.2])
def test_every_published_front_holds_under_short_time_limits(seconds):
    instance, truth = reference("epn-14-1")
    fronts = []
    fronts.append(prove(instance, budget=Budget(seconds, on_front=fronts.append)))
    for front in fronts:
        assert front.status != "infeasible"
        assert_sound(instance, front, truth)


@pytest.mark.parametrize("method", [(Node, "tighten"), (Search, "_add")])
def test_a_worker_that_dies_between_nodes_loses_none(method, monkeypatch, surviving):
    calls, real = count(), getattr(*method)

    def fail_from_the_second_call(*given):
        if next(calls):
            raise MemoryError
        return real(*given)

    monkeypatch.setattr(*method, fail_from_the_second_call)
    instance, truth = reference("epn-14-1")
    front = prove(instance, threads=2)
    assert front.status in ("partial", "unknown") and "MemoryError" in front.notes[0]
    assert_sound(instance, front, truth)
