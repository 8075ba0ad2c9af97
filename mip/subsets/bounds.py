"""Lower bounds on serving each set of sites, which say what is worth labelling.

A *scalarisation* values a duty at a weighted sum of its cost, its time and 1, and at infinity if
it ends after a deadline. One number a set is cheap to minimise over all partitions. The bounds
keep to the hospitals' capacities, and ignore most limits on drones and on open hospitals.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints, Network
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.subsets.duties import over_subsets
from dlrp.mip.subsets.labels import COST, TIME, Labels, Workspace

WIDTH = 8
"""The number of scalarisations, which are minimised side by side."""
TESTS = 4
"""How many of them each box is tested with."""
_UNLIMITED = 1e200


class Scalarisation(NamedTuple):
    cost: float = 0.0
    time: float = 0.0
    drones: float = 0.0
    deadline: float = math.inf


class Boxes(NamedTuple):
    """Where plans are sought: a plan is in a box if it meets the box's time and all its limits."""

    time: Floats
    tests: Ints  # by box and test: the number of a scalarisation
    weights: Floats  # its three weights
    limits: Floats  # and the most that it may come to


class Bounds:
    """For each mask and scalarisation, the least value of serving those sites.

    ``alone[h]`` is by hospital ``h`` once open, ``before[h]`` by the hospitals before it and
    ``onward[h]`` by those from it on. ``rest[h]`` is for the sites *outside* a mask that ``h``
    has begun to serve. Given ``earlier`` bounds, these hold only for plans in their boxes.
    """

    def __init__(
        self,
        network: Network,
        duties: Sequence[Labels],
        scalarisations: Sequence[Scalarisation],
        work: Workspace,
        earlier: "tuple[Bounds, Boxes] | None" = None,
    ) -> None:
        self.scalarisations, self._weights = scalarisations, np.array(scalarisations, dtype=float)
        sent = over_subsets(network.delivery[network.hospital_count :])
        nothing = self.values(Labels(np.zeros((0, 2)), np.zeros(work.masks + 1, np.int64)))

        def together(first: Floats, second: Floats) -> Floats:
            if first is nothing or second is nothing:
                return second if first is nothing else first
            if network.max_open == 1:
                return np.minimum(first, second)
            sums = np.minimum(first[0] + second, first + second[0])
            work.sweep(_add_parts, first, second, sums, False)
            return sums

        self.alone: list[Floats] = []
        parts, choices = [self.values(labels) for labels in duties], []
        for home, labels in enumerate(duties):
            opening = network.opening_cost[home]
            if earlier:
                old, boxes = earlier
                totals = old.values(labels) + opening * old._weights[:, COST] + old.rest[home]
                parts[home][~_reaches(boxes, totals)] = math.inf
            self.alone.append(alone := nothing.copy())
            work.sweep(_add_parts, parts[home], alone, alone, True)
            alone += opening * self._weights[:, COST]
            choices.append(choice := alone.copy())
            choice[sent > network.capacity[home]] = math.inf
            if earlier:
                totals = alone if old.scalarisations is scalarisations else old.alone[home]
                choice[~_reaches(boxes, totals + old._others[home])] = math.inf
            choice[0] = math.inf if network.min_drones[home] else 0.0
        self.before, self.onward = [nothing], [nothing]
        for first, last in zip(choices, reversed(choices), strict=True):
            self.before.append(together(first, self.before[-1]))
            whole = len(self.before) > len(choices)
            self.onward.insert(0, self.before[-1] if whole else together(last, self.onward[0]))
        self.whole = self.onward[0][-1]
        self._others: list[Floats] = []
        self.rest: list[Floats] = []
        for home, values in enumerate(parts):
            others = together(self.before[home], self.onward[home + 1])
            rest = (nothing if network.max_open == 1 else others).copy()
            rest[sent[::-1] > network.capacity[home]] = math.inf
            self._others.append(rest[::-1].copy())
            work.sweep(_add_parts, values, rest, rest, False)
            self.rest.append(rest[::-1].copy())

    def values(self, labels: Labels) -> Floats:
        """For each mask and scalarisation, the least value of a label, counted as one drone."""
        values = np.full((len(labels.starts) - 1, WIDTH), math.inf)
        values[0] = 0.0
        _value(labels.rows, labels.starts, self._weights, values)
        return values

    def boxes(self, corners: Sequence[tuple[float, float]], drones: int) -> Boxes:
        """The boxes of the plans that cost and take no more than one of these corners."""
        weights, boxes = self._weights, []
        for cost, time_s in corners:
            # Where there is no limit, the rest of the sites must still be served somehow.
            limits = weights[:, :3] @ np.minimum([cost, time_s, drones], _UNLIMITED)
            boxes.append((time_s, np.where(weights[:, 3] >= time_s, limits, math.inf)))
        return self._boxes(boxes)

    def near_optima(self, numbers: Sequence[int], excess: float) -> Boxes:
        """The boxes of the plans within a share of the bound, in one of these scalarisations."""
        limits = np.where(np.eye(WIDTH), self.whole * (1 + excess), math.inf)
        return self._boxes([(self._weights[k, 3], limits[k]) for k in numbers])

    def _boxes(self, boxes: list[tuple[float, Floats]]) -> Boxes:
        """Those that the bounds leave open, each with its tightest tests."""
        boxes = [(time_s, limits) for time_s, limits in boxes if np.all(self.whole <= limits)]
        limits = np.array([limits for _, limits in boxes]).reshape(-1, WIDTH)
        with np.errstate(all="ignore"):
            slack = np.where(limits < math.inf, -self.whole / (limits + 1e-300), 1.0)
        tests = np.ascontiguousarray(np.argsort(slack, axis=1, kind="stable")[:, :TESTS])
        times = np.array([time_s for time_s, _ in boxes], dtype=float)
        weights = np.ascontiguousarray(self._weights[tests, :3])
        return Boxes(times, tests, weights, np.take_along_axis(limits, tests, axis=1))


def _reaches(boxes: Boxes, values: Floats) -> Flags:
    """Which rows of values keep to the limits of some box."""
    reached = np.zeros(len(values), dtype=bool)
    for tests, limits in zip(boxes.tests, boxes.limits, strict=True):
        reached |= (values[:, tests] <= limits).all(axis=1)
    return reached


@kernel(**ENTRY)
def _value(rows: Floats, starts: Ints, weights: Floats, values: Floats) -> None:
    for mask in range(1, len(values)):
        for row in range(starts[mask], starts[mask + 1]):
            for k in range(WIDTH):
                if rows[row, TIME] <= weights[k, 3]:
                    value = weights[k, 0] * rows[row, COST] + weights[k, 1] * rows[row, TIME]
                    values[mask, k] = least(values[mask, k], value + weights[k, 2])


@kernel(**ENTRY)
def _add_parts(
    first: int, last: int, parts: Floats, rests: Floats, sums: Floats, ordered: bool
) -> None:
    """Lower the value of each union of a part and a rest to the sum of theirs.

    If ``ordered``, a rest lies below the part's highest site, so each partition is met once.
    """
    for part in range(max(first, 1), last):
        span = len(parts)
        while ordered and span > part:
            span >>= 1
        rest = free = (span - 1) & ~part
        while parts[part, 0] < math.inf:
            if rests[rest, 0] < math.inf:  # the first is the cost alone, with no deadline
                for k in range(WIDTH):
                    total = parts[part, k] + rests[rest, k]
                    sums[part | rest, k] = least(sums[part | rest, k], total)
            if rest == 0:
                break
            rest = (rest - 1) & free


@kernel(**SMALL)
def allowance(
    boxes: Boxes, box: int, rest: Floats, mask: int, time_s: float, drones: float
) -> float:
    """The most that a part of a plan in this box may cost, given the bounds on the rest."""
    allowed = math.inf if time_s <= boxes.time[box] else -math.inf
    for test in range(TESTS):
        if boxes.limits[box, test] < math.inf:
            room = boxes.limits[box, test] - rest[mask, boxes.tests[box, test]]
            room -= boxes.weights[box, test, 1] * time_s + boxes.weights[box, test, 2] * drones
            if boxes.weights[box, test, 0] > 0:
                allowed = least(allowed, room)  # the weight of cost is 0 or 1
            elif room < 0:
                return -math.inf
    return allowed


@kernel(**ENTRY)
def allow_duties(boxes: Boxes, rest: Floats, ideal: Floats, fixed: float, allowed: Floats) -> None:
    """What the trips of a duty through each mask may cost, besides the ``fixed`` costs."""
    for mask in range(len(ideal)):
        best = -math.inf
        if mask and ideal[mask, COST] < math.inf:
            for box in range(len(boxes.time)):
                best = most(best, allowance(boxes, box, rest, mask, ideal[mask, TIME], 1.0) - fixed)
        allowed[mask] = best if best >= ideal[mask, COST] else -math.inf
