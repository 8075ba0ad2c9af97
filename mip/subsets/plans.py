"""Plans from duties: a hospital's duties make its fleet, and the fleets make a plan.

After its cost and time, a label counts what the rules limit: the hospital's drones, those drones
negated (for the fewest), the open hospitals, and the drones of each scarce type. A count that no
rule limits stays 0, so that it keeps no label alive.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints, Network, NumberedDuty
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import most
from dlrp.mip.subsets.bounds import TESTS, Bounds, Boxes, allowance
from dlrp.mip.subsets.duties import Base, Duties
from dlrp.mip.subsets.labels import COST, TIME, Labels, Workspace, keep

BASED, LACKING, OPEN, SCARCE = range(2, 6)
DRONES = -3  # all drones, for the bounds only


class Found(NamedTuple):
    cost: float
    time_s: float
    duties: list[NumberedDuty]


class Rules(NamedTuple):
    latest: bool  # whether the time of two parts is the later, and not the sum
    floors: Floats  # by column: below this, less is no better
    ceilings: Floats


class Side(NamedTuple):
    """Labels that are to be joined, and a bound on those of each mask in each scalarisation."""

    rows: Floats
    starts: Ints
    values: Floats


def duty_labels(network: Network, duties: Sequence[tuple[Base, Duties]], masks: int) -> Labels:
    """The duties of all types at one hospital, as parts of a plan."""
    scarce = network.available < network.site_count
    blocks, keys = [np.zeros((0, SCARCE + scarce.sum() + 3))], [np.zeros(0, np.int64)]
    for number, (base, (labels, _)) in enumerate(duties):
        rows = np.zeros((len(labels.rows), blocks[0].shape[1]))
        rows[:, :BASED] = labels.rows[:, :BASED] + [network.drone_cost[base.drone_type], 0]
        rows[:, BASED] = network.max_drones[base.hospital] < network.site_count
        rows[:, SCARCE:DRONES] = np.flatnonzero(scarce) == base.drone_type
        rows[:, LACKING], rows[:, DRONES] = -1, 1
        rows[:, -2], rows[:, -1] = number, np.arange(len(rows))
        blocks.append(rows[1:])
        keys.append(labels.keys()[1:])
    return Labels.grouped(np.concatenate(blocks), np.concatenate(keys), masks)


def best_plans(
    network: Network,
    duties: Sequence[Sequence[tuple[Base, Duties]]],
    parts: Sequence[Labels],
    bounds: Bounds,
    boxes: Boxes,
    latest: bool,
    work: Workspace,
) -> list[Found]:
    """Plans that match or beat each plan of these duties that lies in one of the boxes."""
    scarce = network.available[network.available < network.site_count]
    nothing, live = np.zeros(SCARCE + len(scarce) + 3), np.zeros((2, len(boxes.time)), np.int64)
    plans = Labels.grouped(nothing[None], np.zeros(1, np.int64), work.masks)
    stages = []

    def side(labels: Labels) -> Side:
        return Side(labels.rows, labels.starts, bounds.values(labels))

    for home, part in enumerate(parts):
        floors, fewest = np.zeros(len(nothing) - 2), network.min_drones[home]
        floors[LACKING] = -fewest
        limits = network.max_drones[home], 0, network.max_open, *scarce, math.inf
        rules = Rules(latest, floors, np.array([math.inf, math.inf, *limits]))
        opened = nothing.copy()
        opened[COST], opened[OPEN] = network.opening_cost[home], network.max_open < len(parts)
        search = rules, boxes, live, bounds.alone[home], bounds.rest[home]
        unfilled = Side(part.rows, part.starts, bounds.alone[home])
        fleets = work.fill(_join, opened, 1, True, unfilled, side(part), *search)

        # The hospital's own counts end here. Its empty fleet is the choice to stay closed.
        whole = np.flatnonzero(fleets.rows[:, LACKING] == -fewest)
        rows = fleets.rows[whole]
        rows[:, BASED:OPEN], rows[:, -1] = 0, whole
        rows[whole == 0] = nothing
        choices = Labels.grouped(rows, fleets.keys()[whole], work.masks)
        search = rules, boxes, live, bounds.before[home + 1], bounds.onward[home + 1][::-1].copy()
        # No site served yet is a start only while every hospital so far may stay closed.
        unserved = nothing if not network.min_drones[: home + 1].any() else nothing + math.inf
        plans = work.fill(_join, unserved, 1, False, side(plans), side(choices), *search)
        stages.append((plans, choices, fleets, part, duties[home]))

    def decode(row: int) -> Iterator[NumberedDuty]:
        for plans, choices, fleets, part, sources in reversed(stages):
            if not row:
                return
            row, choice = map(int, plans.rows[row, -2:])
            fleet = int(choices.rows[choice, -1])
            while fleet:
                fleet, duty = map(int, fleets.rows[fleet, -2:])
                number, label = map(int, part.rows[duty, -2:])
                base, labelled = sources[number]
                yield base.decode(labelled, label)

    complete = range(plans.starts[-2], plans.starts[-1])
    return [
        Found(plans.rows[row, COST], plans.rows[row, TIME], list(decode(row))) for row in complete
    ]


@kernel(**ENTRY)
def _join(
    first: int,
    last: int,
    rows: Floats,
    starts: Ints,
    repeated: bool,
    lefts: Side,
    rights: Side,
    rules: Rules,
    boxes: Boxes,
    live: Ints,
    own: Floats,
    rest: Floats,
) -> int:
    """Label each mask with a right label of a part of it and a left label of the remainder.

    If ``repeated``, the left labels are the new ones, and the part has the mask's lowest site.
    ``own`` bounds the sites of a mask, and ``rest`` the others.
    """
    left, left_starts = (rows, starts) if repeated else (lefts.rows, lefts.starts)
    right, right_starts, counts = rights.rows, rights.starts, rows.shape[1] - 2
    for mask in range(first, last):
        end = starts[mask + 1] = starts[mask]
        alive = 0  # live[0] lists the boxes that the mask can reach, and live[1] those of a split
        for box in range(len(boxes.time) * (own[mask, 0] + rest[mask, 0] < math.inf)):
            if _within(boxes, box, own, mask, rights.values, 0, rest, mask):
                live[0, alive], alive = box, alive + 1
        anchor = mask & -mask if repeated else 0
        free = others = mask ^ anchor
        while alive:
            part, near = others | anchor, 0
            base = mask ^ part
            if (
                right_starts[part] < right_starts[part + 1]
                and left_starts[base] < left_starts[base + 1]
            ):
                for number in range(alive):
                    box = live[0, number]
                    if _within(boxes, box, lefts.values, base, rights.values, part, rest, mask):
                        live[1, near], near = box, near + 1
            for b in range(right_starts[part], right_starts[part + 1] if near else 0):
                for a in range(left_starts[base], left_starts[base + 1]):
                    if end == len(rows):
                        return mask
                    cost, one, other = left[a, COST] + right[b, COST], left[a, TIME], right[b, TIME]
                    time_s = most(one, other) if rules.latest else one + other
                    rows[end, COST], rows[end, TIME], fits = cost, time_s, cost < math.inf
                    for column in range(BASED, counts):
                        count = left[a, column] + right[b, column]
                        rows[end, column] = most(count, rules.floors[column])
                        fits &= count <= rules.ceilings[column]
                    drones = rows[end, DRONES]
                    for number in range(near * fits):
                        if cost <= allowance(boxes, live[1, number], rest, mask, time_s, drones):
                            rows[end, -2], rows[end, -1] = a, b
                            end = keep(rows, starts[mask], end, counts - 1, False)
                            break
            if others == 0:
                break
            others = (others - 1) & free
        starts[mask + 1] = end
    return last


@kernel(**SMALL)
def _within(
    boxes: Boxes, box: int, first: Floats, a: int, second: Floats, b: int, third: Floats, c: int
) -> bool:
    """Whether the bounds in these three rows add up to no more than a box's limits."""
    for test in range(TESTS):
        k = boxes.tests[box, test]
        if first[a, k] + second[b, k] + third[c, k] > boxes.limits[box, test]:
            return False
    return True
