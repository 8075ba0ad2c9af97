"""Bound curves, the claims drawn from them, and the front that carries both."""

import random
from math import inf

import pytest

from dlrp import read, read_front
from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.claims import conclude, efficient, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from support import REFERENCE

POINTS = [Point(100, 50), Point(120, 40), Point(200, 30)]
STEPS = [(inf, 100), (49.99, 120), (39.99, 200), (29.99, inf)]


def test_the_curve_is_the_best_step_that_covers_a_time():
    stream = random.Random(0)
    for _ in range(100):
        steps = [(stream.randrange(9), stream.choice([inf, *range(9)])) for _ in range(5)]
        curve = BoundCurve(steps[:2]) | BoundCurve(steps[2:])
        for time_s in (k / 2 for k in range(20)):
            assert curve.at(time_s) == max((c for t, c in steps if t >= time_s), default=0)


def test_the_corners_and_the_time_bound():
    curve = BoundCurve([*STEPS, (35, 150)])
    assert len(curve.steps) == 4 and curve.time_bound == 29.99
    assert curve.corners() == [(200, 29.99), (120, 39.99), (100, 49.99)]
    assert BoundCurve([(10, 5)]).corners() == [(5, 0), (0, 10)]
    assert not BoundCurve() and BoundCurve().corners() == [(0, 0)]


def test_weakly_dominated_repeated_and_nearly_equal_points_go():
    others = [Point(100, 60), Point(130, 40), Point(120, 40), Point(201, 29.995), Point(99.999, 55)]
    assert efficient(others + POINTS) == POINTS


def test_a_finished_loop_is_exact():
    front = conclude("a", POINTS, BoundCurve(STEPS))
    assert front.status == "exact" and all(p.proven and p.gap == 0 for p in front)


@pytest.mark.parametrize("lost", range(4))
def test_any_missing_step_leaves_it_partial(lost):
    assert conclude("a", POINTS, BoundCurve(STEPS[:lost] + STEPS[lost + 1 :])).status == "partial"


@pytest.mark.parametrize("lost", range(3))
def test_any_missing_point_leaves_it_partial(lost):
    assert conclude("a", POINTS[:lost] + POINTS[lost + 1 :], BoundCurve(STEPS)).status == "partial"


def test_one_objective_is_exact_before_its_tie_is_settled():
    cheapest = conclude("a", POINTS, BoundCurve(STEPS[:1]), "cost")
    assert (cheapest.status, cheapest[0].cost, cheapest[0].proven) == ("exact", 100, False)
    fastest = conclude("a", POINTS, BoundCurve(STEPS[3:]), "time")
    assert (fastest.status, fastest[0].time_s, fastest[0].proven) == ("exact", 30, False)
    assert conclude("a", POINTS, BoundCurve([(inf, 99)]), "cost").status == "partial"


def test_without_proof_nothing_is_claimed():
    assert conclude("a", POINTS, None).status == "heuristic"
    assert (
        conclude("a", [], None).status == conclude("a", [], BoundCurve(STEPS)).status == "unknown"
    )
    assert conclude("a", [], BoundCurve([(inf, inf)])).status == "infeasible"


@pytest.mark.parametrize("wrong", [(inf, 101), (45, inf), (inf, inf)])
def test_a_bound_that_a_plan_contradicts_is_dropped(wrong):
    front = conclude("a", POINTS, BoundCurve([*STEPS, wrong]))
    assert front.status == "partial" and front.notes and not front.lower_bound_curve
    assert not any(point.proven or point.cost_bound for point in front)


def test_true_steps_never_yield_a_false_claim():
    stream, exact = random.Random(1), 0
    for _ in range(1500):
        plans = [
            Point(stream.randrange(12) * 0.004, stream.randrange(12) * 0.004) for _ in range(4)
        ]
        times = [inf, *(point.time_s - 0.01 for point in plans)]
        steps = [
            (t, min((p.cost for p in plans if p.time_s <= t + 1e-9), default=inf)) for t in times
        ]
        front = conclude("a", stream.sample(plans, 3), BoundCurve(stream.sample(steps, 4)))
        for point in front:
            rivals = [p for p in plans if p.time_s <= point.time_s]
            assert point.cost_bound <= min(p.cost for p in rivals)
            if point.proven:
                assert all(p.cost >= point.cost - 0.0101 for p in rivals)
                assert all(p.time_s > point.time_s - 0.0101 for p in plans if p.cost <= point.cost)
        if front.status == "exact":
            exact += 1
            for p in plans:
                assert any(
                    q.cost <= p.cost + 0.0101 and q.time_s <= p.time_s + 0.0101 for q in front
                )
    assert exact > 100


def test_scoring_keeps_each_feasible_plan_once():
    point = read_front(REFERENCE / "epn-5-1.front.json")[0]
    plans = [point.plan, Plan([Duty("H1", [["S1"]])]), point.plan]
    (scored,) = score(read(REFERENCE / "epn-5-1.json"), plans)
    assert scored.cost == pytest.approx(point.cost) and not scored.proven


def test_the_compromise_follows_its_weight_and_skips_broken_plans():
    front = Front("a", "verified", (*POINTS, Point(1, 1, violations=("rule 2",))))
    assert [front.compromise(weight) for weight in (1, 0.5, 0)] == POINTS
    assert Front("a", "exact", (Point(0, 9),)).compromise().time_s == 9
    with pytest.raises(InputError):
        front.compromise(1.5)
    with pytest.raises(NoPlanError):
        Front("a", "unknown").compromise()


def test_a_front_as_a_frame():
    plan = Plan([Duty("H", [["A"], ["B"]]), Duty("H", [["C"]])])
    frame = Front("a", "partial", (Point(200, 9, plan, cost_bound=150), Point(0, 9))).to_frame()
    assert frame.iloc[0].tolist() == [200, 9, 1, 2, 3, False, 150, 0.25]
    assert frame["gap"].isna().tolist() == [False, True]
    assert Front("a", "unknown").to_frame().empty and Point(0, 1, cost_bound=0).gap == 0
