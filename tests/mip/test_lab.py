"""What students do to a model: waiting, objectives, relaxations, big-Ms and loaded points."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import dlrp
from brute_force import true_front
from dlrp.instances.errors import InputError
from dlrp.instances.io.checksum import changed
from dlrp.instances.plan import Duty, Plan
from dlrp.mip import build, epsilon_constraint, epsilon_steps, load
from dlrp.mip.models.horizon import room_to_wait
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.mip.models.paper.witnesses import WITNESSES
from dlrp.mip.models.rules import add_rules

BOTH = pytest.mark.parametrize("formulation", ["paper", "compact"])
ROOMY = WITNESSES[6].instance
TWO_TRIPS = WITNESSES[12].instance


def pairs(front):
    return [pytest.approx((point.cost, point.time_s), abs=1e-4) for point in front]


def relax(model):
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    return model


def by_a_row(model):
    model.wait = pyo.Constraint(expr=model.t["S1"] >= 7000)


def by_a_bound(model):
    model.t["S1"].setlb(7000)


def by_own_minutes(model):
    model.minutes = pyo.Var(bounds=(100, None))
    model.wait = pyo.Constraint(expr=model.t["S1"] == 60 * model.minutes + 1000)


@BOTH
@pytest.mark.parametrize(
    ("edit", "strengthen"), [(by_a_row, True), (by_a_bound, False), (by_own_minutes, False)]
)
def test_a_drone_may_wait_beyond_the_horizon(formulation, edit, strengthen):
    model = build(TWO_TRIPS, formulation, strengthen)
    edit(model)
    front = epsilon_constraint(model, threads=1)
    assert front.status == "exact" and pairs(front) == true_front(TWO_TRIPS)
    for point in front:
        assert "waits, and serves S1 at 7000 s" in point.violations[0]
    assert model.big_m["time"].value == model.data.horizon < 7000


@BOTH
def test_waits_add_up_and_count_in_the_latest_return(formulation):
    model = build(ROOMY, formulation, time_measure="latest")
    model.first_wait = pyo.Constraint(expr=model.t["S1"] >= 700)
    model.second_wait = pyo.Constraint(expr=model.t["S2"] >= model.t["S1"] + 5000)
    (point,) = epsilon_constraint(model, threads=1)
    assert (point.cost, point.time_s) == pytest.approx((true_front(ROOMY)[0][0], 5820))
    assert sum("waits" in fault for fault in point.violations) == 2


def test_a_wait_past_a_deadline_is_infeasible():
    model = build(WITNESSES[23].instance)
    by_a_row(model)
    assert epsilon_constraint(model, threads=1).status == "infeasible"


def test_copies_of_our_rows_need_no_more_room():
    model = build(TWO_TRIPS)
    model.copies = pyo.Block()
    add_rules(model.copies, CONSTRAINTS.values(), model, model.data)
    with room_to_wait(model) as widened:
        assert not widened


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_an_own_objective_is_refused_with_code_that_states_it(sense):
    model = build(TWO_TRIPS)
    model.cost.deactivate()
    with pytest.raises(InputError, match="both deactivated"):
        epsilon_constraint(model)
    model.fleet = pyo.Objective(expr=int(sense) * sum(model.u.values()), sense=sense)
    with pytest.raises(InputError, match="model.fleet") as refusal:
        epsilon_constraint(model)
    for line in str(refusal.value).splitlines()[1:]:
        exec(line.strip(), {"model": model})
    front = epsilon_constraint(model, threads=1)
    assert front.status == "exact" and front.run["own_objectives"] == ["cost"]
    assert pairs(front) == [(1, 540), (2, 440)]
    assert front.to_frame()["cost"].tolist() == pytest.approx([1, 2])
    assert not any(point.violations for point in front) and not changed(front)


@BOTH
def test_objectives_may_be_negative(formulation):
    model = build(TWO_TRIPS, formulation)
    model.cost.expr -= 1e5
    model.time.expr = model.total_time - 500
    truth = [(cost - 1e5, time_s - 500) for cost, time_s in true_front(TWO_TRIPS)]
    *_, step = epsilon_steps(model)
    assert step.front.status == "exact" and pairs(step.front) == truth
    assert step.front.run["own_objectives"] == ["cost", "time"]
    assert all(0 <= point.gap < 1e-6 for point in step.front)
    assert [step.front.compromise(weight) for weight in (0.9, 0.1)] == list(step.front)


def test_a_small_objective_gets_a_resolution_to_suit():
    model = build(TWO_TRIPS, "compact")
    model.cost.expr = 1e-6 * model.total_cost
    front = epsilon_constraint(model, threads=1)
    assert front.status == "exact"
    assert [p.cost * 1e6 for p in front] == pytest.approx([c for c, _ in true_front(TWO_TRIPS)])


def test_an_unbounded_objective_is_refused():
    model = build(ROOMY)
    model.reward = pyo.Var()
    model.cost.expr -= model.reward
    with pytest.raises(InputError, match="model.cost"):
        epsilon_constraint(model)


def least_cost_within(model, seconds):
    """By Pyomo's own road to HiGHS."""
    model = model.clone()
    model.limit = pyo.Constraint(expr=model.time.expr <= seconds + 1e-7)
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.cost)


def test_a_relaxed_model_gives_its_corners(tmp_path):
    instance = dlrp.override(dlrp.generate(sites=4, hospitals=2, seed=76), {"drone.payload_kg": 3})
    model = relax(build(instance, "compact"))
    front = epsilon_constraint(model)
    assert front.status == "relaxed" and len(front) > 2
    assert not any(point.plan or point.proven for point in front)
    assert any(share < 0.99 for point in front for share in point.shares)
    times, costs = zip(*((p.time_s, p.cost) for p in reversed(front)), strict=True)
    assert np.all(np.diff(np.diff(costs) / np.diff(times)) > 0)
    for seconds in np.linspace(times[0], times[-1] + 50, 7):
        assert np.interp(seconds, times, costs) == pytest.approx(least_cost_within(model, seconds))
    dlrp.write_front(front, tmp_path / "front.json")
    assert '"dlrp-front/3"' in (tmp_path / "front.json").read_text()
    assert dlrp.read_front(tmp_path / "front.json").points == front.points

    load(model, front[1])
    assert pairs(front[1:2]) == [(pyo.value(model.cost), pyo.value(model.time))]
    flown = [pyo.value(model.X[leg]) for leg in front[1].legs]
    assert flown == pytest.approx(front[1].shares, abs=1e-5)


def test_a_model_relaxed_in_part_gives_only_the_ends():
    model = build(TWO_TRIPS)
    model.x.domain = pyo.UnitInterval
    with pytest.raises(InputError, match="still integers in o, u, r"):
        epsilon_constraint(model)
    with pytest.raises(InputError, match="relaxed"):
        epsilon_steps(model)
    front = epsilon_constraint(model, objective="cost")
    assert front.status == "relaxed" and front[0].plan is None
    assert front[0].cost == pytest.approx(least_cost_within(model, 1e9))


def test_a_relaxed_model_may_have_no_solution():
    model = relax(build(ROOMY))
    model.o["H1"].fix(2, skip_validation=True)
    model.closed = pyo.Constraint(expr=model.X["H1", "S1"] >= 5)
    assert epsilon_constraint(model).status == "infeasible"


def test_a_big_m_reaches_every_row_and_is_an_edit():
    model = build(TWO_TRIPS)
    model.big_m["time"] = 300  # one drone needs 540 s
    front = epsilon_constraint(model, threads=1)
    assert front.run["edited"] and pairs(front) == true_front(TWO_TRIPS)[1:]


@BOTH
@pytest.mark.parametrize("strengthen", [False, True])
def test_a_loaded_point_meets_every_row_with_its_true_values(formulation, strengthen):
    instance = WITNESSES["rule6_drones_per_hospital"].instance
    model, plan = (
        build(instance, formulation, strengthen),
        Plan((Duty("H1", (("S2",), ("S1",)), "slow"),)),
    )
    load(model, plan)
    result = dlrp.evaluate(instance, plan)
    assert (pyo.value(model.cost), pyo.value(model.time)) == pytest.approx((result.cost, 540))
    assert [model.t["S2"].value, model.t["S1"].value] == pytest.approx([100, 420])
    assert model.f["S1"].value == pytest.approx(result.legs[2].used_kwh)
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-6
    assert not epsilon_constraint(model, objective="cost", threads=1).run["edited"]


def test_load_follows_an_edit_and_refuses_what_it_forbids():
    model = build(ROOMY)
    model.u["H1", 1].fix(0)
    by_a_row(model)
    point = epsilon_constraint(model, threads=1)[0]
    load(model, point)
    assert (model.u["H1", 2].value, model.t["S1"].value) == pytest.approx((1, 7000))
    with pytest.raises(InputError, match="does not allow"):
        load(build(TWO_TRIPS), point)
    with pytest.raises(InputError, match="neither a plan nor legs"):
        load(model, replace(point, plan=None, violations=()))


def test_a_doubt_stops_a_model_until_it_is_accepted(tmp_path):
    def in_degrees(place):
        return replace(place, x=-0.37 + place.x / 1e5, y=39.47 + place.y / 1e5)

    places = {name: tuple(map(in_degrees, getattr(ROOMY, name))) for name in ("sites", "hospitals")}
    instance = replace(ROOMY, **places)
    with pytest.raises(InputError, match="degrees"):
        build(instance)
    with pytest.raises(InputError, match="degrees"):
        dlrp.mip.export(instance, tmp_path / "model.lp")
    dlrp.mip.export(instance, tmp_path / "model.lp", accept="degrees")
    front = epsilon_constraint(build(instance, accept="degrees"), objective="cost", threads=1)
    assert front.run["accepted"] == ["degrees"]
