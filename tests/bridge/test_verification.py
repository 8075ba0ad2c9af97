"""``verify`` against reference fronts, with honest and dishonest claims."""

import math
from dataclasses import replace

import pytest

import dlrp
from dlrp import Duty, Front, Plan, Point
from dlrp.instances.results.curve import BoundCurve
from support import REFERENCE, reference

INSTANCE, TRUTH = reference("epn-5-1")
EXACT = dlrp.read_front(REFERENCE / "epn-5-1.front.json")
WASTEFUL = Plan([Duty("H2", [[site.id]]) for site in INSTANCE.sites])


def least_cost(time_s):
    return min(cost for cost, time in TRUTH if time <= time_s + 1e-4)


def test_an_exact_front_is_proven():
    front = dlrp.verify(INSTANCE, EXACT)
    assert (front.status, front.better, front.run["method"]) == ("verified", (), "verify")
    assert all(p.checked and p.proven and not p.violations and p.gap < 1e-5 for p in front)
    assert front.indicators["reference"] == "exact front"
    assert front.indicators["epsilon_distance"] == pytest.approx(0, abs=1e-9)
    assert front.indicators["hypervolume_ratio"] == pytest.approx(1)


def test_points_keep_their_order_and_get_their_true_gaps():
    plans = [WASTEFUL, EXACT[1].plan, WASTEFUL]
    front = dlrp.verify(INSTANCE, plans)
    assert [point.plan for point in front] == plans
    assert [point.proven for point in front] == [False, True, False]
    assert front[0].cost_bound == pytest.approx(least_cost(front[0].time_s), abs=0.01)
    assert [(p.cost, p.time_s) for p in front.better] == [pytest.approx(TRUTH[0])]
    assert front.indicators["epsilon_distance"] == pytest.approx(TRUTH[1][0] / TRUTH[0][0] - 1)
    assert front.indicators["hypervolume_ratio"] < 1


def test_no_claim_of_the_file_is_trusted():
    true = dlrp.evaluate(INSTANCE, WASTEFUL)
    lie = Point(1.0, true.time_s, WASTEFUL, proven=True, cost_bound=true.cost, checked=True)
    curve = BoundCurve([(math.inf, true.cost), (true.time_s - 0.01, math.inf)])
    run = dlrp.verify(INSTANCE, EXACT, check_only=True).run
    given = Front("x", "exact", (lie,), lower_bound_curve=curve, run=run, notes=("Trust me.",))
    for check_only in (False, True):
        front = dlrp.verify(INSTANCE, given, check_only=check_only)
        assert (front[0].cost, front[0].proven, front.notes) == (true.cost, False, ())
        assert [violation.split(":")[0] for violation in front[0].violations] == ["untrue cost"]
        bound = None if check_only else pytest.approx(least_cost(true.time_s), abs=0.01)
        assert front[0].cost_bound == bound


def test_rounded_objectives_are_true_enough():
    rounded = [replace(p, cost=round(p.cost, 2), time_s=round(p.time_s, 2)) for p in EXACT]
    assert not any(point.violations for point in dlrp.verify(INSTANCE, rounded, check_only=True))


def test_each_broken_rule_is_named_and_gets_no_gap():
    broken = Plan([Duty("H2", [["S1", "S2", "S3", "S4", "S1"]])])
    front = dlrp.verify(INSTANCE, [broken])
    assert {"rule 1", "rule 2"} <= {violation.split(":")[0] for violation in front[0].violations}
    assert (front[0].gap, front[0].proven, len(front.better)) == (None, False, len(TRUTH))


def test_bare_pairs_are_bounded_and_unchecked():
    (cheap, slow), (dear, fast) = TRUTH
    pairs = [(cheap + 100, slow), (dear - 0.009, fast - 0.009), (cheap, fast), (dear, fast - 1)]
    front = dlrp.verify(INSTANCE, pairs)
    assert [(point.cost, point.time_s) for point in front] == pairs
    assert all(point.checked is False and not point.proven for point in front)
    assert front[0].gap == pytest.approx(100 / (cheap + 100), abs=1e-5)
    assert front[1].gap == pytest.approx(0, abs=1e-5)
    assert [" ".join(p.violations)[:10] for p in front] == ["", "", "impossible", "impossible"]
    assert [point.cost for point in front.better] == [pytest.approx(cheap)]


def test_any_pair_is_impossible_where_there_is_no_plan():
    front = dlrp.verify(reference("edge-too-few-drones")[0], [(1e9, 1e9)])
    assert front[0].violations == ("impossible: the instance has no plan",)


def test_without_a_whole_proof_the_curve_is_the_reference(monkeypatch):
    steps = BoundCurve([(math.inf, 0.9 * TRUTH[0][0]), (0.8 * TRUTH[1][1], math.inf)])
    asked = []

    def prove(instance, focus, **options):
        asked.extend(focus)
        return Front(instance.name, "unknown", lower_bound_curve=steps)

    monkeypatch.setattr("dlrp.mip.trips.prove", prove)
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers._formulations", lambda self: ("trips",))
    front = dlrp.verify(INSTANCE, EXACT)
    assert asked == pytest.approx(sorted(time_s for _, time_s in TRUTH))
    assert front[0].gap == pytest.approx(0.1)
    assert front.indicators["reference"] == "lower-bound curve"
    assert front.indicators["epsilon_distance"] == pytest.approx(0.25)


def test_check_only_solves_nothing():
    front = dlrp.verify(INSTANCE, [EXACT[0], (1, 1), (-5, 1)], check_only=True)
    assert [(p.checked, p.gap, p.proven) for p in front[:2]] == [
        (True, None, False),
        (False, None, False),
    ]
    assert [bool(point.violations) for point in front] == [False, False, True]
    assert not (front.lower_bound_curve or front.better or front.indicators)


def test_a_site_that_can_be_served_cannot_be_skipped():
    plan = Plan(WASTEFUL.duties[1:])
    given = Front("x", "exact", (Point(math.nan, math.nan, plan),), skipped=("S1",))
    front = dlrp.verify(INSTANCE, given, check_only=True)
    assert (front.skipped, front[0].violations) == ((), ("rule 1: S1 is never visited",))
    assert "S1" in front.notes[0]


@pytest.mark.parametrize("given", [[(1, math.nan)], [(math.inf, 1)], [(1, 2, 3)], [("a", 1)], 7])
def test_what_is_no_front_is_refused(given):
    with pytest.raises(dlrp.InputError):
        dlrp.verify(INSTANCE, given)


def test_idle_drones_and_empty_trips_are_dropped_with_a_notice():
    padded = Plan([Duty("H1", []), *(replace(d, trips=[[], *d.trips]) for d in EXACT[0].plan)])
    front = dlrp.verify(INSTANCE, [padded], check_only=True)
    assert (front[0].plan, front[0].violations) == (EXACT[0].plan, ())
    assert "Idle drones" in front.notes[0] and not dlrp.evaluate(INSTANCE, padded).feasible


def test_a_reference_is_reused_only_as_it_was_written(monkeypatch):
    saved, solved = dlrp.solve(INSTANCE), []
    monkeypatch.setattr("dlrp.bridge.solvers.Solvers.prove", lambda *given: solved.append(given))
    front = dlrp.verify(INSTANCE, [WASTEFUL], reference=saved)
    assert front[0].cost_bound == pytest.approx(least_cost(front[0].time_s), abs=0.01)
    assert not solved and front.run["inherited_proofs"] and "reused" in front.notes[0]
    front = dlrp.verify(INSTANCE, [WASTEFUL], reference=replace(saved, points=saved.points[1:]))
    assert solved and front[0].cost_bound is None and "changed" in front.notes[0]


def test_times_are_checked_by_the_fronts_own_measure():
    true = dlrp.evaluate(INSTANCE, WASTEFUL)
    point = Point(true.cost, max(leg.arrive_s for leg in true.legs), WASTEFUL)
    latest = Front("x", "heuristic", (point,), time_measure="latest")
    for given, asked in ((latest, None), ([point], "latest")):
        front = dlrp.verify(INSTANCE, given, check_only=True, time_measure=asked)
        assert (front.time_measure, front[0].violations) == ("latest", ())
    assert "untrue time" in dlrp.verify(INSTANCE, [point], check_only=True)[0].violations[0]
    with pytest.raises(dlrp.InputError, match="solved for the time measure latest"):
        dlrp.verify(INSTANCE, latest, time_measure="total")


def test_a_cost_in_millions_is_held_to_its_own_digits():
    prices = {
        "costs.drone": 5e-4,
        "costs.per_m": 5e-7,
        "costs.per_kwh": 0,
        "hospitals.opening_cost": 0,
    }
    instance = dlrp.override(INSTANCE, prices)
    true = dlrp.evaluate(instance, WASTEFUL)
    points = [Point(true.cost * share, true.time_s, WASTEFUL) for share in (1, 0.9)]
    assert [bool(p.violations) for p in dlrp.verify(instance, points, check_only=True)] == [0, 1]
