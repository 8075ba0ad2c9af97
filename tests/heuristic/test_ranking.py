import math

import numpy as np
import pytest

from dlrp.heuristic.ranking import sort_into_ranks, survivors


def beats(a, b):
    """Constrained domination between distinct (violation, cost, time) rows."""
    return a[0] < b[0] or (a[0] == b[0] and a != b and a[1] <= b[1] and a[2] <= b[2])


def crowding_by_definition(points, dynamic):
    gaps = np.abs(points[2:] - points[:-2]) / np.ptp(points, axis=0)
    inner = gaps.mean(axis=1) / (np.log(1 / gaps.var(axis=1)) if dynamic else 1)
    return np.array([math.inf, *inner, math.inf])


def one_rank(seed, count):
    rng = np.random.default_rng(seed)
    return np.column_stack([np.sort(rng.random(count)) * 900, -np.sort(-rng.random(count))])


@pytest.mark.parametrize("seed", range(10))
def test_ranks_are_those_of_peeling_off_the_undominated(seed):
    rows = np.unique(np.random.default_rng(seed).integers(0, [3, 9, 9], (60, 3)), axis=0) * 1.0
    np.random.default_rng(seed).shuffle(rows)
    _, rank = sort_into_ranks(rows[:, 1:].copy(), rows[:, 0].copy())
    left, level = dict(enumerate(map(tuple, rows))), 0
    while left:
        for k in [k for k in left if not any(beats(other, left[k]) for other in left.values())]:
            assert rank[k] == level
            del left[k]
        level += 1


@pytest.mark.parametrize("seed", range(5))
def test_dynamic_crowding_drops_one_point_and_recomputes(seed):
    points, kept = one_rank(seed, 30), list(range(30))
    while len(kept) > 8:
        del kept[np.argmin(crowding_by_definition(points[kept], True))]
    indices, rank, crowding = survivors(points, np.zeros(30), 8, True)
    assert list(indices) == kept and not rank.any()
    assert crowding == pytest.approx(crowding_by_definition(points[kept], True))


def test_plain_crowding_is_computed_once():
    points = one_rank(0, 30)
    best = np.argsort(-crowding_by_definition(points, False))[:8]
    assert set(survivors(points, np.zeros(30), 8, False)[0]) == set(best)


def test_copies_come_last_and_the_newest_stands_for_them():
    points = np.array([[1.0, 1.0], [5.0, 5.0], [1.0, 1.0], [0.0, 0.0]])
    indices, _, _ = survivors(points, np.array([0, 0, 0, 2.0]), 9, True)
    assert list(indices) == [2, 1, 3, 0]
