"""Who survives a generation: non-dominated sorting, then dynamic crowding distance (eq. 34-36)."""

import math

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel

LEAST_VARIANCE = 1e-12
"""Keeps eq. 36 finite where a point's gaps are the same in both objectives."""

SAME = 1e-11
"""The relative difference that adding the same legs in another order can make."""


@kernel
def survivors(
    objectives: Floats, violation: Floats, keep: int, dynamic: bool = True
) -> tuple[Ints, Ints, Floats]:
    """The best ``keep`` rows, best rank first, with the rank and crowding distance of each.

    A violation of 0 is feasible. The lower rank is better, and then the larger distance. Without
    ``dynamic`` the last rank is cut as in plain NSGA-II, by distances computed once.
    """
    order, rank = sort_into_ranks(objectives, violation)
    keep = min(keep, len(order))
    indices, ranks, crowding = np.empty(keep, np.int64), np.empty(keep, np.int64), np.empty(keep)
    first = 0
    while first < keep:
        last = first + 1
        while last < len(order) and rank[order[last]] == rank[order[first]]:
            last += 1
        distance = thin(objectives, order[first:last], keep - first, dynamic)
        filled = first
        for position in range(first, last):
            if distance[position - first] >= 0:
                indices[filled], ranks[filled] = order[position], rank[order[position]]
                crowding[filled] = distance[position - first]
                filled += 1
        first = last
    return indices, ranks, crowding


@kernel
def sort_into_ranks(objectives: Floats, violation: Floats) -> tuple[Ints, Ints]:
    """The rows by rank and then by cost, and each row's rank under constrained domination.

    Copies would soon fill a population, so they rank behind every distinct row. Of exact copies
    the last row counts as the original, which lets a child replace an equal parent.
    """
    count = len(violation)
    keys = np.empty((count, 3))
    for row in range(count):
        keys[row, 0] = violation[row]
        keys[row, 1], keys[row, 2] = objectives[row, 0], objectives[row, 1]
    order = order_rows(keys)
    rank = np.empty(count, np.int64)
    fastest = np.empty(count)  # by rank; it rises with the rank among rows of one violation
    used = floor = copies = 0
    for position in range(count):
        row, before = order[position], order[max(position - 1, 0)]
        if position and _same(keys, row, before):
            copies += 1
            rank[row] = count + copies
            continue
        copies = 0
        if violation[row] > violation[before]:
            floor = used
        low, high = floor, used
        while low < high:
            middle = (low + high) // 2
            if fastest[middle] <= keys[row, 2]:
                low = middle + 1
            else:
                high = middle
        rank[row], fastest[low], used = low, keys[row, 2], max(used, low + 1)
    for row in range(count):
        keys[row, 0] = rank[row]
    return order_rows(keys), rank


@kernel
def thin(objectives: Floats, members: Ints, keep: int, dynamic: bool) -> Floats:
    """The crowding distance of each member of one rank, given by cost; -1 for those dropped."""
    count = len(members)
    distance = np.empty(count)
    before, after = np.empty(count, np.int64), np.empty(count, np.int64)
    for k in range(count):
        before[k], after[k] = k - 1, k + 1
        distance[k] = _crowding(objectives, members, before[k], after[k], dynamic)
    for _ in range(count - keep):
        worst = -1
        for k in range(count):
            if distance[k] >= 0 and (worst < 0 or distance[k] <= distance[worst]):
                worst = k
        distance[worst] = -1.0
        left, right = before[worst], after[worst]
        if dynamic and left >= 0 and right < count:
            after[left], before[right] = right, left
            distance[left] = _crowding(objectives, members, before[left], right, dynamic)
            distance[right] = _crowding(objectives, members, left, after[right], dynamic)
    return distance


@kernel
def order_rows(keys: Floats) -> Ints:
    """The row numbers in lexicographic order, the later of equal rows first.

    A merge sort by hand, because numba takes seconds to compile NumPy's sorts.
    """
    count = len(keys)
    order, merged = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in range(count):
        order[row] = row
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for slot in range(start, end):
                if right == end or (left < middle and _precedes(keys, order[left], order[right])):
                    merged[slot] = order[left]
                    left += 1
                else:
                    merged[slot] = order[right]
                    right += 1
        order, merged = merged, order
        width *= 2
    return order


@kernel(**SMALL)
def _precedes(keys: Floats, first: int, second: int) -> bool:
    column = 0
    while column < keys.shape[1] - 1 and keys[first, column] == keys[second, column]:
        column += 1
    return keys[first, column] < keys[second, column]


@kernel(**SMALL)
def _same(keys: Floats, first: int, second: int) -> bool:
    same = True
    for column in range(keys.shape[1]):
        same &= abs(keys[first, column] - keys[second, column]) <= SAME * abs(keys[first, column])
    return same


@kernel(**INNER)
def _crowding(objectives: Floats, members: Ints, left: int, right: int, dynamic: bool) -> float:
    """Eq. 34-36 for the point between two members. The ends of a rank are never crowded."""
    if left < 0 or right >= len(members):
        return math.inf
    low, high, first, last = members[left], members[right], members[0], members[-1]
    cost_span = max(abs(objectives[last, 0] - objectives[first, 0]), 1e-300)
    time_span = max(abs(objectives[last, 1] - objectives[first, 1]), 1e-300)
    cost_gap = min(abs(objectives[high, 0] - objectives[low, 0]) / cost_span, 1.0)
    time_gap = min(abs(objectives[high, 1] - objectives[low, 1]) / time_span, 1.0)
    mean = (cost_gap + time_gap) / 2
    if not mean > 0:
        return 0.0
    return mean / -math.log(max((cost_gap - mean) ** 2, LEAST_VARIANCE)) if dynamic else mean
