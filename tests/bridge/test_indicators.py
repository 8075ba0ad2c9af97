"""Hypervolume and ε-distance, against values worked out by hand and against moocore."""

import math

import moocore
import numpy as np
import pytest

from dlrp.bridge.indicators import Box, box_around, epsilon_distance, hypervolume


def test_hypervolume_of_a_staircase():
    front = [(100, 30), (150, 20), (200, 10)]
    box = box_around(front)
    assert box == Box((100, 10), (200, 30))
    assert box.reference_point == pytest.approx((210, 32))
    assert hypervolume(front, box) == pytest.approx((50 * 2 + 50 * 12 + 10 * 22) / (110 * 22))
    assert hypervolume([*front, (160, 25), (900, 1)], box) == pytest.approx(hypervolume(front, box))


@pytest.mark.parametrize("point", [(5, 7), (0, 7), (0, 0)])
def test_a_front_of_one_point_fills_its_box(point):
    assert hypervolume([point], box_around([point])) == pytest.approx(1)
    assert epsilon_distance([point], [point]) == 0


def test_an_empty_front_is_infinitely_far():
    assert hypervolume([], box_around([(1, 2)])) == 0
    assert epsilon_distance([], [(1, 2)]) == math.inf


def test_no_factor_reaches_zero():
    assert epsilon_distance([(1, 2)], [(0, 2)]) == math.inf
    assert epsilon_distance([(0, 3)], [(0, 2)]) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(5))
def test_distance_is_the_multiplicative_indicator_less_one(seed):
    rng = np.random.default_rng(seed)
    front, truth = rng.uniform(1, 9, (6, 2)), rng.uniform(1, 9, (4, 2))
    assert epsilon_distance(front, truth) == pytest.approx(moocore.epsilon_mult(front, truth) - 1)


@pytest.mark.parametrize("match", [(500 + 1e-13, 70), (500.004, 70.004), (499.996, 70.004)])
def test_a_front_that_matches_a_reference_of_no_width_scores_one(match):
    box = box_around([(500, 70)], [match])
    assert hypervolume([match], box) == hypervolume([(500, 70)], box) == 1


@pytest.mark.parametrize("penalty", [(1e12, 1e12), (1e12, 25), (120, 99_999)])
def test_a_penalty_point_does_not_stretch_the_box(penalty):
    fronts = [(100, 30), (200, 10)], [(250, 40)]
    box = box_around(*fronts, [penalty])
    assert box == box_around(*fronts) == Box((100, 10), (250, 40))
    assert hypervolume([penalty], box) == 0


def test_a_weak_bound_makes_no_penalty_of_a_plan():
    assert box_around([(100, 30)], bounds=[(0, 1)]) == Box((0, 1), (100, 30))
