"""The loop under solvers that fail, lie, bend rows or are stopped."""

import math
import threading
import time
from dataclasses import replace

import highspy
import numpy as np
import pytest

from brute_force import true_front
from dlrp import generate
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.instance import Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import Resolution, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.epsilon.compiled import CompiledModel
from dlrp.mip.solvers.highs import HighsSolver
from dlrp.mip.solvers.interface import Answer, Request, Termination
from support import assert_exact, assert_sound, reference

INSTANCE = Instance(
    hospitals=(Hospital(id="H", x=0, y=0),),
    sites=tuple(Site(id=f"S{k}", x=700 * k, y=500, delivery_kg=3) for k in (1, 2, 3)),
)
"""Each site needs a trip of its own, so the front has a point for one, two and three drones."""

TRUTH = true_front(INSTANCE)
MODEL = build(INSTANCE, "compact", strengthen=True)
ONE_DRONE = Plan((Duty("H", (("S1",), ("S2",), ("S3",))),))
THREE_DRONES = Plan(tuple(Duty("H", ((site.id,),)) for site in INSTANCE.sites))


class Double:
    """HiGHS, with ``meddle(call, request, answer)`` deciding what each call returns."""

    def __init__(self, meddle=lambda call, request, answer: answer):
        self.meddle, self.requests = meddle, []

    def __call__(self, program):
        self.program, self.real = program, HighsSolver(program)
        return self

    def solve(self, request, budget):
        self.requests.append(request)
        return self.meddle(len(self.requests), request, self.real.solve(request, budget))

    def close(self):
        self.real.close()


def solve(double, **options):
    return epsilon_constraint(MODEL, solver=double, threads=1, **options)


def compile_for_loop(model):
    return CompiledModel(model, False, Resolution(), Budget())


def crash(answer):
    raise RuntimeError("out of memory")


FAULTS = {
    "error": lambda answer: Answer(Termination.FAILED, message="numerical trouble"),
    "exception": crash,
    "time-out": lambda answer: Answer(Termination.STOPPED),
    "weak bound": lambda answer: Answer(Termination.STOPPED, answer.solutions, answer.bound / 2),
    "no bound": lambda answer: replace(answer, bound=math.nan),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("failing_from", [1, 2, 3, 4])
def test_a_solver_that_fails_from_any_call_gives_no_false_claim(fault, failing_from):
    double = Double(
        lambda call, _, answer: FAULTS[fault](answer) if call >= failing_from else answer
    )
    front = solve(double)
    assert front.status == ("partial" if front.points else "unknown")
    assert_sound(INSTANCE, front, TRUTH)
    if failing_from > 1:
        assert front[0].cost == pytest.approx(TRUTH[0][0]) and front[0].gap < 1e-5


@pytest.mark.parametrize("failing", [1, 2, 3, 4])
def test_one_error_is_retried(failing):
    front = solve(Double(lambda call, _, answer: crash(answer) if call == failing else answer))
    assert_exact(INSTANCE, front, TRUTH)


def test_a_lasting_error_is_named():
    front = solve(Double(lambda call, _, answer: crash(answer)))
    assert front.status == "unknown" and "out of memory" in front.notes[0]


def test_the_bound_of_a_stopped_solve_is_kept():
    front = solve(Double(lambda call, _, answer: FAULTS["weak bound"](answer)))
    assert front[0].gap == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    "lie", [Answer(Termination.INFEASIBLE), Answer(Termination.OPTIMAL, bound=1e6)]
)
def test_a_claim_against_a_plan_in_hand_is_retried_without_presolve(lie):
    double = Double(lambda call, request, answer: lie if request.presolve else answer)
    assert_exact(INSTANCE, solve(double, start=[ONE_DRONE, THREE_DRONES]), TRUTH)

    front = solve(Double(lambda *_: lie), start=[ONE_DRONE, THREE_DRONES])
    assert front.status == "partial" and len(front) == 2 and not front.lower_bound_curve


def test_a_false_optimum_that_a_later_plan_exposes_is_proven_afresh():
    compiled = compile_for_loop(MODEL)
    dear = score(INSTANCE, [THREE_DRONES])[0]
    lie = Answer(Termination.OPTIMAL, (compiled.solution_of(dear, Budget()),), dear.cost)
    cheap = compiled.solution_of(score(INSTANCE, [ONE_DRONE])[0], Budget())

    def meddle(call, request, answer):
        exposing = replace(answer, solutions=(cheap, *answer.solutions))
        return {1: lie, 2: exposing}.get(call, answer)

    double = Double(meddle)
    front = solve(double)
    assert_exact(INSTANCE, front, TRUTH)
    assert not double.requests[-1].presolve and not front.notes


def test_a_solution_that_needs_the_tolerance_is_solved_again_more_tightly():
    def meddle(call, request, answer):
        bent = Answer(
            Termination.OPTIMAL, (np.zeros_like(double.program.lower),), answer.bound - 50
        )
        return answer if request.tight else bent

    double = Double(meddle)
    assert_exact(INSTANCE, solve(double), TRUTH)
    assert all(request.presolve for request in double.requests)


def test_a_start_is_sent_only_where_it_is_feasible_and_within_epsilon():
    overloaded = Plan((Duty("H", (("S1", "S2", "S3"),)),))
    foreign = Plan((Duty("elsewhere", (("S9",),)),))
    double = Double()
    assert_exact(INSTANCE, solve(double, start=[overloaded, foreign, ONE_DRONE]), TRUTH)
    assert double.program.score(double.requests[0].start) == pytest.approx(TRUTH[0])
    for request in double.requests:
        assert request.gap <= 0.0025
        if request.start is not None:
            cost, time_s = double.program.score(request.start)
            assert cost <= request.most_cost and time_s <= request.most_time


@pytest.mark.parametrize("formulation", ["paper", "compact"])
def test_highs_accepts_a_start(formulation):
    compiled = compile_for_loop(build(INSTANCE, formulation, strengthen=True))
    point = score(INSTANCE, [THREE_DRONES])[0]
    request = Request("cost", gap=1e9, start=compiled.solution_of(point, Budget()))
    answer = HighsSolver(compiled.program).solve(request, Budget())
    assert compiled.point_of(answer.solutions[0], Budget()) == point


def test_known_bounds_save_their_solves_unless_a_plan_refutes_them():
    first, double = solve(Double()), Double()
    plans = [point.plan for point in first]
    assert solve(double, start=plans, known_bounds=first.lower_bound_curve).points == first.points
    assert not double.requests

    front = solve(Double(), start=plans, known_bounds=BoundCurve([(math.inf, 1e6)]))
    assert_exact(INSTANCE, front, TRUTH)


def test_a_sound_front_is_published_after_every_solve():
    published, double = [], Double()
    front = solve(double, budget=Budget(on_front=published.append))
    assert len(published) == len(double.requests) and published[-1] == front
    for each in published:
        assert_sound(INSTANCE, each, TRUTH)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_stop_ends_a_long_solve(solver):
    instance, truth = reference("epn-7-1")
    budget = Budget(on_message=lambda _: threading.Timer(0.1, budget.stop).start())
    model, began = build(instance, "paper"), time.monotonic()
    front = epsilon_constraint(model, solver=solver, budget=budget, threads=1)
    assert time.monotonic() - began < 15  # the whole front of this model takes many minutes
    assert front.status in ("partial", "unknown")
    assert_sound(instance, front, truth)


def test_no_time_leaves_the_start_or_nothing():
    assert solve("highs", time_limit=0).status == "unknown"
    assert solve("highs", time_limit=0, start=[ONE_DRONE]).status == "partial"
    large = build(reference("epn-6-1")[0], "paper")
    assert epsilon_constraint(large, time_limit=0).status == "unknown"


def test_a_model_too_large_is_refused_naming_one_that_fits():
    with pytest.raises(TooLargeError, match="compact or trips"):
        build(generate(sites=50, seed=1), "paper")
    with pytest.raises(TooLargeError, match="formulation trips"):
        build(generate(sites=400, seed=1), "compact")


@pytest.mark.parametrize(
    "option",
    [
        {"objective": "speed"},
        {"objective": None},
        {"resolution": 0},
        {"resolution": (1, 2)},
        {"resolution": Resolution(1, "fine")},
        {"time_limit": math.nan},
        {"time_limit": "60"},
        {"threads": 0},
        {"solver": 3},
        {"start": "front.json"},
        {"start": [(1, 2)]},
        {"known_bounds": [(1, 2)]},
        {"budget": 60},
        {"on_front": []},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        epsilon_constraint(MODEL, **option)


@pytest.mark.parametrize(
    "option", [{"time_measure": "last"}, {"strengthen": "no"}, {"instance": 3}]
)
def test_bad_options_of_build_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        build(**{"instance": INSTANCE, **option})


def test_highs_gets_only_the_time_that_is_left(monkeypatch):
    limits, set_option = [], highspy.Highs.setOptionValue

    def spy(highs, name, value):
        limits.extend([value] * (name == "time_limit"))
        return set_option(highs, name, value)

    monkeypatch.setattr(highspy.Highs, "setOptionValue", spy)
    assert solve("highs", time_limit=1000).status == "exact"
    assert len(limits) > 3 and limits == sorted(limits, reverse=True) and limits[0] <= 1000


@pytest.mark.parametrize("formulation", ["subsets", "papyrus", None, ["paper"]])
def test_only_the_pyomo_formulations_are_built(formulation):
    with pytest.raises(InputError, match="compact"):
        build(INSTANCE, formulation)
