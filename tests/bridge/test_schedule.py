"""How the heuristic and the proof share the threads, shown with stand-ins for both."""

import math
import threading
import time
from types import SimpleNamespace

import pytest

import dlrp
from dlrp.bridge import schedule
from dlrp.heuristic.request import Outcome
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from support import assert_exact, reference, reference_plans

INSTANCE, TRUTH = reference("epn-8-2")
PLANS = reference_plans("epn-8-2")
POINTS = claims.score(INSTANCE, PLANS)
BOUNDS = [*(point.cost for point in POINTS), math.inf]
PROOF = BoundCurve(zip([math.inf, *(p.time_s - 0.01 for p in POINTS)], BOUNDS, strict=True))
EXACT = claims.conclude(INSTANCE.name, POINTS, PROOF)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def found(points):
    return Outcome(claims.conclude("", points, None), tuple(p.plan for p in points), 1, 1)


@pytest.fixture
def solve(monkeypatch):
    """Solve with these two functions as the solvers. Each gets its options as attributes."""
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.load", lambda self: None)

    def run(search, prove, formulation="trips", **options):
        for name, stand_in in (("heuristic.search", search), ("mip.trips.prove", prove)):
            monkeypatch.setattr(
                f"dlrp.{name}", lambda _, call=stand_in, **options: call(SimpleNamespace(**options))
            )
        front = dlrp.solve(INSTANCE, formulation=formulation, **options)
        assert not front.notes
        return front

    return run


def test_both_start_together_and_the_proof_takes_over_the_core(solve):
    stalled, seen = threading.Event(), []

    def search(given):
        given.budget.publish(found(POINTS).front)
        stalled.wait(60)
        seen.append(given.threads)
        return found(POINTS)

    def prove(given):
        plans = list(given.start)
        until(lambda: plans.extend(p.plan for p in given.incoming()) or len(plans) == len(PLANS))
        assert (set(plans), given.threads()) == (set(PLANS), 2)
        stalled.set()
        until(lambda: given.threads() == 3)
        return EXACT

    assert solve(search, prove, threads=3).status == "exact"
    assert seen[0] == 1


@pytest.mark.parametrize("open_sites", [8, 9])
def test_an_exact_proof_ends_the_heuristic(solve, monkeypatch, open_sites):
    monkeypatch.setattr(schedule, "OPEN_SITES", open_sites)
    monkeypatch.setattr(schedule, "SHORTEST_TURN", 100)
    turns = []

    def search(given):
        turns.append((given.budget.remaining, given.patience))
        until(lambda: given.budget.spent)
        return found([])

    front = solve(search, lambda _: until(lambda: turns) or EXACT, threads=2, time_limit=1000)
    assert_exact(INSTANCE, front, TRUTH)
    [(seconds, patience)] = turns
    keeps_its_core = open_sites <= len(INSTANCE.sites)
    assert (seconds > 900, patience is None) == (keeps_its_core, keeps_its_core)


def test_on_one_thread_they_take_turns_and_hand_over_their_plans(solve, monkeypatch):
    monkeypatch.setattr(schedule, "SHORTEST_TURN", 0.01)
    proof, turns = [], []

    def search(given):
        turns.append((given.seed, given.start, proof[0].threads() if proof else "not begun"))
        return found(POINTS[:1])

    def prove(given):
        given.budget.publish(claims.conclude("", POINTS[:2], BoundCurve()))
        proof.append(given)
        until(lambda: len(turns) > 2 and given.threads() == 1)
        return EXACT

    solve(search, prove, threads=1)
    assert turns[0] == (0, [], "not begun") and proof[0].start[0] == PLANS[0]
    assert turns[2][1:] == (PLANS[:2], 0)
    assert len({seed for seed, *_ in turns}) == len(turns)


def test_the_default_falls_back_to_the_tree_when_subsets_runs_out_of_room(solve, monkeypatch):
    gave_up = dlrp.Front("", "unknown", notes=("Out of room.",))
    monkeypatch.setattr("dlrp.mip.subsets.prove", lambda instance, **options: gave_up)
    front = solve(lambda _: found([]), lambda _: EXACT, formulation=None)
    assert (front.status, front.run["options"]["formulation"]) == ("exact", "trips")


def test_small_cases_go_to_subsets_and_the_tree_checks_them_afresh():
    front = dlrp.solve(INSTANCE)
    again = dlrp.solve(INSTANCE, formulation="trips", start=front)
    assert [f.run["options"]["formulation"] for f in (front, again)] == ["subsets", "trips"]
    assert not again.run["inherited_proofs"] and "another formulation" in again.notes[0]
    assert_exact(INSTANCE, front, TRUTH)
    assert_exact(INSTANCE, again, TRUTH)
    with pytest.raises(dlrp.TooLargeError, match="trips"):
        dlrp.solve(dlrp.generate(60), formulation="subsets")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_huge_front_is_bounded_first_and_few_plans_are_scored_again(monkeypatch, threads):
    for module in ("schedule", "solvers"):
        monkeypatch.setattr(f"dlrp.bridge.{module}.HUGE_SITES", len(INSTANCE.sites))
    monkeypatch.setattr("dlrp.bridge.solvers.HUGE_STARTS", 2)
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.load", lambda self: None)
    monkeypatch.setattr("dlrp.mip.subsets.fits", lambda instance: False)
    events, direct = [], BoundCurve([(math.inf, 0.5 * POINTS[0].cost)])

    def prove(instance, start, budget, **options):
        time.sleep(0.1)
        events.append(("bound", start))
        budget.publish(bounded := claims.conclude("", [], direct))
        until(lambda: len(events) > 1)
        return bounded

    def search(instance, start, **options):
        events.append(("search", start))
        return found([])

    monkeypatch.setattr("dlrp.mip.trips.prove", prove)
    monkeypatch.setattr("dlrp.heuristic.search", search)
    front = dlrp.verify(INSTANCE, PLANS, threads=threads)
    ends = [PLANS[0], PLANS[-1]]
    assert events[:2] == [("bound", ends), ("search", ends)]
    assert [point.cost_bound for point in front] == [0.5 * POINTS[0].cost] * len(PLANS)


@pytest.mark.slow
def test_verify_gives_the_direct_bounds_at_5000_places():
    instance = dlrp.generate(4990, 10, seed=1)
    plan = dlrp.Plan([dlrp.Duty("H1", [[site.id]]) for site in instance.sites])
    free = {"drone.battery_kwh": None, "sites.deliver_by_s": None, "sites.return_by_s": None}
    instance = dlrp.override(instance, free)

    def stop_once_bounded(front):
        if front.lower_bound_curve:
            raise KeyboardInterrupt

    with pytest.raises(dlrp.Interrupted) as stop:
        dlrp.verify(instance, [plan], time_limit=600, on_front=stop_once_bounded)
    assert 0 < stop.value.front[0].cost_bound < stop.value.front[0].cost
