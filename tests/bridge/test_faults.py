"""A run whose solvers fail, overrun, lie or are interrupted, and one that resumes from a file."""

import json
import math
import mmap
import platform
import signal
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import dlrp
from dlrp.bridge.background import solver_running
from dlrp.heuristic.request import Outcome
from dlrp.instances.io.checksum import sealed
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from support import REFERENCE, assert_exact, assert_sound, reference

INSTANCE, TRUTH = reference("epn-8-2")
POINTS = claims.score(INSTANCE, [p.plan for p in dlrp.read_front(REFERENCE / "epn-8-2.front.json")])
FIRST_PROOF = BoundCurve([(math.inf, POINTS[0].cost), (POINTS[0].time_s - 0.01, POINTS[1].cost)])
STEPS = [(a.time_s - 0.01, b.cost) for a, b in zip(POINTS, POINTS[1:], strict=False)]
WHOLE_PROOF = BoundCurve([(math.inf, POINTS[0].cost), *STEPS, (POINTS[-1].time_s - 0.01, math.inf)])


def concluded(points, curve=None):
    return claims.conclude(INSTANCE.name, points, curve)


@pytest.fixture
def solvers(monkeypatch):
    """Replace the heuristic by one that finds the given points, and the proof by a function.

    They take turns, as on one core.
    """
    monkeypatch.setattr("dlrp.bridge.solvers.usable_cores", lambda: 1)
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers._formulations", lambda self: ("trips",))
    monkeypatch.setattr("dlrp.bridge.remedies.find", lambda record, budget: None)

    def install(prove, points=POINTS):
        def search(instance, **options):
            return Outcome(concluded(points), tuple(point.plan for point in points), 1, 1)

        monkeypatch.setattr("dlrp.heuristic.search", search)
        monkeypatch.setattr("dlrp.mip.trips.prove", lambda instance, **options: prove(**options))

    return install


@pytest.fixture
def release():
    """What a stuck solver waits for."""
    event = threading.Event()
    yield event
    event.set()


def must_not_run(*arguments, **options):
    pytest.fail("this solver should not have been called")


def crash(*arguments, **options):
    raise RuntimeError("out of order")


def no_claims(**options):
    return concluded([], BoundCurve())


@pytest.fixture
def stopped_front(solvers):
    """The result of a run that got as far as proving its first point."""
    solvers(lambda **options: concluded(POINTS[:2], FIRST_PROOF), POINTS[:2])
    return dlrp.solve(INSTANCE)


def test_the_proof_gets_the_heuristics_plans_which_stand_if_it_adds_nothing(solvers):
    given = []
    solvers(lambda start, **options: given.extend(start) or no_claims())
    front = dlrp.solve(INSTANCE)
    assert given == [point.plan for point in POINTS] == [point.plan for point in front]
    assert front.status == "partial"


def test_time_that_the_proof_leaves_goes_to_the_heuristic(solvers):
    def prove(**options):
        solvers(must_not_run, POINTS)
        return concluded(POINTS[:2], FIRST_PROOF)

    solvers(prove, POINTS[:2])
    front = dlrp.solve(INSTANCE)
    assert (len(front), front.lower_bound_curve) == (len(TRUTH), FIRST_PROOF)


@pytest.mark.usefixtures("surviving")
def test_a_crash_keeps_the_plans_and_the_finished_proofs(solvers):
    def prove(budget, **options):
        budget.publish(concluded(POINTS[:1], FIRST_PROOF))
        crash()

    solvers(prove)
    front = dlrp.solve(INSTANCE)
    assert (front.status, front.run["state"], len(front)) == ("partial", "failed", len(TRUTH))
    assert front[0].proven and not front[-1].proven
    assert "RuntimeError: out of order" in front.notes[0]
    assert_sound(INSTANCE, front, TRUTH)


@pytest.mark.usefixtures("surviving")
def test_the_proof_goes_on_after_the_heuristic_crashes(monkeypatch):
    monkeypatch.setattr("dlrp.heuristic.search", crash)
    instance, truth = reference("epn-5-1")
    front = dlrp.solve(instance, threads=1, formulation="trips")
    assert_exact(instance, front, truth)
    assert "out of order" in front.notes[0]


@pytest.mark.usefixtures("surviving")
def test_no_plan_and_a_crash_is_unknown_with_advice(solvers):
    solvers(crash, [])
    front = dlrp.solve(INSTANCE)
    assert front.status == "unknown"
    assert "--time-limit" in front.notes[-1]


@pytest.mark.parametrize("points", [[], POINTS[1:2]], ids=["infeasible", "optimal"])
def test_a_proof_against_a_plan_in_hand_is_not_believed(solvers, points):
    steps = [(math.inf, p.cost) for p in points] + [(p.time_s - 0.01, math.inf) for p in points]
    solvers(lambda **options: concluded(points, BoundCurve(steps or [(math.inf, math.inf)])))
    front = dlrp.solve(INSTANCE)
    assert (front.status, len(front)) == ("partial", len(TRUTH))
    assert not front.lower_bound_curve


def test_a_solver_that_ignores_the_limit_is_left_behind(solvers, release):
    def prove(budget, **options):
        budget.publish(concluded(POINTS, FIRST_PROOF))
        release.wait(60)
        return no_claims()

    solvers(prove)
    front = dlrp.solve(INSTANCE, time_limit=0.3)
    assert solver_running()
    assert (front.status, front.run["state"], front[0].proven) == ("partial", "timed out", True)


def test_ctrl_c_stops_the_solver_and_hands_over_its_last_word(solvers, release):
    def prove(budget, **options):
        while not budget.spent and not release.wait(0.01):
            pass
        return concluded(POINTS, FIRST_PROOF)

    solvers(prove)
    with pytest.raises(KeyboardInterrupt) as stop:
        dlrp.solve(INSTANCE, on_front=lambda front: signal.default_int_handler(0, None))
    assert stop.value.front.run["state"] == "interrupted"
    assert stop.value.front[0].proven


def test_listeners_hear_on_the_callers_thread(solvers, release):
    heard = []

    def prove(budget, **options):
        budget.say("working")
        release.wait(60)
        return no_claims()

    def on_progress(message):
        heard.append((message, threading.current_thread()))
        if message == "working":
            release.set()

    solvers(prove)
    dlrp.solve(INSTANCE, on_progress=on_progress)
    assert heard[-1] == ("working", threading.current_thread())


def test_a_model_too_large_is_refused_before_the_heuristic_runs(monkeypatch):
    monkeypatch.setattr("dlrp.heuristic.search", must_not_run)
    with pytest.raises(dlrp.TooLargeError, match="trips"):
        dlrp.solve(dlrp.generate(300), formulation="paper")


def test_a_missing_solver_is_refused_before_the_heuristic_runs(monkeypatch):
    monkeypatch.setattr("dlrp.heuristic.search", must_not_run)
    with pytest.raises(dlrp.SolverError, match="nosuch.*highs"):
        dlrp.solve(INSTANCE, solver="nosuch")


def test_a_saved_front_resumes_with_its_proofs(solvers, stopped_front, tmp_path):
    dlrp.write_front(stopped_front, tmp_path / "front.json")
    given = []
    solvers(lambda known_bounds, **options: given.append(known_bounds) or no_claims())
    front = dlrp.solve(INSTANCE, start=tmp_path / "front.json")
    assert given == [FIRST_PROOF]
    assert front[0].proven and len(front) == len(TRUTH)
    assert front.run["inherited_proofs"] and "inherited" in front.notes[0]
    assert not stopped_front.run["inherited_proofs"]


def test_an_exact_front_needs_no_more_solving(monkeypatch):
    instance, truth = reference("epn-5-1")
    exact = dlrp.solve(instance)
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.search", must_not_run)
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.prove", must_not_run)
    assert_exact(instance, dlrp.solve(instance, start=exact), truth)


@pytest.mark.parametrize(
    "reason", ["hash", "resolution", "edited model", "no checksum", "formulation", "beats"]
)
def test_other_fronts_give_plans_only(solvers, stopped_front, reason):
    instance, start, options = INSTANCE, stopped_front, {}
    if reason == "hash":
        instance = dlrp.override(INSTANCE, {"drone.battery_kwh": 2})
    elif reason == "resolution":
        options["resolution"] = 0.001
    elif reason == "edited model":
        start = sealed(replace(start, run={**start.run, "edited": True}))
    elif reason == "no checksum":
        start = replace(start, run={k: v for k, v in start.run.items() if k != "checksum"})
    elif reason == "formulation":
        other = {**start.run["options"], "formulation": "compact"}
        start = sealed(replace(start, run={**start.run, "options": other}))
    else:
        start = sealed(replace(start, lower_bound_curve=BoundCurve([(math.inf, POINTS[1].cost)])))
    given = []
    solvers(lambda known_bounds, **options: given.append(known_bounds) or no_claims(), [])
    front = dlrp.solve(instance, start=start, **options)
    assert given == [BoundCurve()]
    assert [(point.plan, point.proven) for point in front] == [(p.plan, False) for p in POINTS[:2]]
    assert len(front.notes) == 1 and reason in front.notes[0]
    assert not front.run["inherited_proofs"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda front: front["points"].pop(),
        lambda front: front["points"][1].update(proven=True),
        lambda front: front["lower_bound_curve"][0].update(cost_bound=None),
        lambda front: front.update(status="exact"),
        lambda front: front["run"].update(seed=5),
    ],
)
def test_a_front_edited_by_hand_gives_plans_only(solvers, stopped_front, tmp_path, edit):
    path = tmp_path / "front.json"
    dlrp.write_front(stopped_front, path)
    document = json.loads(path.read_text())
    solvers(no_claims, [])
    path.write_text(json.dumps(document, indent=7, sort_keys=True))
    assert dlrp.solve(INSTANCE, start=path)[0].proven, "another layout is no edit"
    edit(document)
    path.write_text(json.dumps(document))
    front = dlrp.solve(INSTANCE, start=path)
    assert not front.lower_bound_curve and "changed since" in front.notes[0]


def test_a_start_brings_its_time_measure_and_no_proof_crosses_to_another(solvers, stopped_front):
    solvers(no_claims, [])
    latest = dlrp.solve(INSTANCE, start=stopped_front, time_measure="latest")
    assert not latest.lower_bound_curve and "time measure" in latest.notes[0]
    resumed = dlrp.solve(INSTANCE, start=latest)
    assert resumed.time_measure == "latest"
    assert resumed[0].time_s == max(
        leg.arrive_s for leg in dlrp.evaluate(INSTANCE, resumed[0].plan).legs
    )


def test_an_exact_front_has_no_note_that_its_proof_is_undone(solvers):
    undone = replace(concluded(POINTS[1:], WHOLE_PROOF), notes=("Part of the proof is undone.",))
    solvers(lambda **options: undone, POINTS[1:])
    assert dlrp.solve(INSTANCE).notes == undone.notes
    solvers(lambda **options: undone)
    front = dlrp.solve(INSTANCE)
    assert (front.status, front.notes, front.run["state"]) == ("exact", (), "finished")


def test_saved_bounds_that_the_heuristic_beats_are_dropped(solvers, stopped_front):
    false = BoundCurve([(math.inf, POINTS[1].cost)])
    start = sealed(replace(stopped_front, points=stopped_front.points[1:], lower_bound_curve=false))
    given = []
    solvers(lambda known_bounds, **options: given.append(known_bounds) or no_claims())
    front = dlrp.solve(INSTANCE, start=start)
    assert_sound(INSTANCE, front, TRUTH)
    assert given == [BoundCurve()] and not front.run["inherited_proofs"]


def test_broken_starting_plans_are_left_out(solvers):
    solvers(no_claims, [])
    broken = dlrp.Plan([dlrp.Duty("H1", [["S1"]])])
    front = dlrp.solve(INSTANCE, start=[broken, POINTS[0].plan])
    assert [point.plan for point in front] == [POINTS[0].plan]
    assert "1 of the 2" in front.notes[0]


@pytest.mark.parametrize("ending", ["finished", "timed out", "interrupted"])
@pytest.mark.parametrize("call", [dlrp.solve, partial(dlrp.verify, front=POINTS)])
def test_the_proofs_statistics_and_errors_reach_the_result(solvers, release, call, ending):
    last = replace(
        concluded(POINTS, FIRST_PROOF),
        notes=("A node failed: OSError('/home/ada/cache/kernel.nbc')",),
        run={"statistics": {"nodes": 7}},
    )

    def prove(budget, **options):
        budget.publish(last)
        release.wait(0 if ending == "finished" else 60)
        return last

    def on_front(front):
        if ending == "interrupted" and front.lower_bound_curve:
            raise KeyboardInterrupt

    solvers(prove)
    try:
        front = call(INSTANCE, time_limit=0.5 if ending == "timed out" else 60, on_front=on_front)
    except dlrp.Interrupted as stop:
        front = stop.front
    assert (front.run["state"], front.run["statistics"]) == (ending, {"nodes": 7})
    assert "A node failed: OSError('kernel.nbc')" in front.notes


def test_an_error_that_a_proof_got_over_is_still_named(solvers):
    exact = replace(concluded(POINTS, WHOLE_PROOF), notes=("A node failed once.",))
    solvers(lambda **options: exact)
    front = dlrp.solve(INSTANCE)
    assert (front.status, front.notes) == ("exact", exact.notes)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="others return memory unasked")
def test_a_run_returns_the_memory_that_its_threads_freed(solvers):
    def resident_mb():
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6

    held = []

    def prove(**options):
        blocks = [b"x" * 50_000 for _ in range(3000)]
        held.extend(blocks[::100])  # which pins the heap around the blocks that are freed
        return no_claims()

    solvers(no_claims)
    dlrp.solve(INSTANCE)
    before = resident_mb()
    solvers(prove)
    dlrp.solve(INSTANCE)
    assert held and resident_mb() < before + 50
