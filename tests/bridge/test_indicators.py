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
