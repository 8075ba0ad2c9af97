"""What steers a search without proving anything: the order of its nodes, and their divisions."""

from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp.instances import generate, override
from dlrp.instances.results.claims import Resolution, score
from dlrp.instances.results.curve import BoundCurve
from dlrp.mip.trips import problem as problems
from dlrp.mip.trips import proof, prove
from dlrp.mip.trips.problem import prepare
from dlrp.mip.trips.tree import targets, visit
from dlrp.mip.trips.tree.priority import urgency
from dlrp.mip.trips.tree.region import Cell, Region
from support import assert_exact, reference, reference_plans


@pytest.fixture
def nearly_proven():
    """A region, and a node whose plans cost at most 100 less than the cheapest point."""
    instance, truth = reference("epn-16-3")
    problem, points = prepare(instance), score(instance, reference_plans("epn-16-3"), "total")
    lines = np.vstack((proof.NO_LINES, [1, 0, 0, truth[0][0] - 100]))
    node = proof._root(problem, Cell(1, 16), lines, [])
    return Region(problem, "both", Resolution(), BoundCurve(), points), node


def test_a_node_leaves_gaps_only_at_the_points_that_are_no_faster_than_its_plans(nearly_proven):
    region, node = nearly_proven
    costs = np.array([point.cost for point in region.points])
    assert region.gaps(node.cell, node.lines) == pytest.approx(costs - costs[0] + 100)
    slow = node.cell._replace(after=region.points[1].time_s)
    assert region.gaps(slow, node.lines) == pytest.approx([100])


def test_a_node_is_less_urgent_for_being_deep_or_for_holding_up_fewer_points(nearly_proven):
    region, node = nearly_proven
    slow = replace(node, cell=node.cell._replace(after=region.points[1].time_s))
    for other in (slow, replace(node, depth=5)):
        assert 0 < urgency(other, region) < urgency(node, region)


def test_time_weighs_what_its_flight_costs_unless_flight_is_free():
    problem = prepare(instance := generate(20, seed=1))
    a_second = problem.steepness * problem.cost_unit / problem.time_unit
    assert a_second == pytest.approx(instance.costs.per_m * instance.drone.speed_m_s, rel=0.05)
    free = override(instance, {"costs.per_m": 0, "costs.per_kwh": 0})
    assert prepare(free).steepness == problems.STEEPNESS[0]


@pytest.mark.parametrize("steepness", problems.STEEPNESS)
@pytest.mark.parametrize("seed", range(6))
def test_any_steepness_agrees_with_brute_force(seed, steepness, monkeypatch):
    monkeypatch.setattr(problems, "STEEPNESS", (steepness, steepness))
    instance = random_instance(seed, 5, operations=seed % 2 == 1)
    assert_exact(instance, prove(instance, threads=1), true_front(instance))


def test_dividing_the_front_at_every_chance_loses_no_point(monkeypatch):
    made, foreign = [], targets.Targets.foreign

    def noted(*given):
        made.append(division := foreign(*given))
        return division

    monkeypatch.setattr(targets.Targets, "foreign", noted)
    monkeypatch.setattr(targets, "FOREIGN", 0)
    monkeypatch.setattr(targets, "FEWEST_FOREIGN", 1)
    monkeypatch.setattr(visit, "LARGE_POOL", 0)
    for name in ("epn-10-2", "epn-12-2", "epn-14-1", "epn-16-3"):
        instance, truth = reference(name)
        assert_exact(instance, prove(instance, threads=1), truth)
    assert sum(map(bool, made)) > 3
