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
from dlrp.instances.runtime.compiler import ENTRY, kernel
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
    nothing, live = np.zeros(SCARCE + len(scarce) + 3), np.zeros(len(boxes.time), np.int64)
    plans = Labels.grouped(nothing[None], np.zeros(1, np.int64), work.masks)
    stages = []
    for home, part in enumerate(parts):
        floors, fewest = np.zeros(len(nothing) - 2), network.min_drones[home]
        floors[LACKING] = -fewest
        limits = network.max_drones[home], 0, network.max_open, *scarce, math.inf
        rules = Rules(latest, floors, np.array([math.inf, math.inf, *limits]))
        opened = nothing.copy()
        opened[COST], opened[OPEN] = network.opening_cost[home], network.max_open < len(parts)
        search = rules, boxes, live, bounds.alone[home], bounds.besides(home)
        fleets = work.fill(
            _join, opened, 1, opened[None], part.starts, True, part.rows, part.starts, *search
        )

        # The hospital's own counts end here. Its empty fleet is the choice to stay closed.
        whole = np.flatnonzero(fleets.rows[:, LACKING] == -fewest)
        rows = fleets.rows[whole]
        rows[:, BASED:OPEN], rows[:, -1] = 0, whole
        rows[whole == 0] = nothing
        choices = Labels.grouped(rows, fleets.keys()[whole], work.masks)
        search = rules, boxes, live, bounds.onward[0], bounds.onward[home + 1][::-1].copy()
        joined = plans.rows, plans.starts, False, choices.rows, choices.starts
        # No site served yet is a start only while every hospital so far may stay closed.
        unserved = nothing if not network.min_drones[: home + 1].any() else nothing + math.inf
        plans = work.fill(_join, unserved, 1, *joined, *search)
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
    return [Found(*plans.rows[row, :BASED], list(decode(row))) for row in complete]


@kernel(**ENTRY)
def _join(
    first: int,
    last: int,
    rows: Floats,
    starts: Ints,
    left: Floats,
    left_starts: Ints,
    repeated: bool,
    right: Floats,
    right_starts: Ints,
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
    if repeated:
        left, left_starts = rows, starts
    counts = rows.shape[1] - 2
    for mask in range(first, last):
        end = starts[mask + 1] = starts[mask]
        alive, ceiling = 0, -math.inf
        for box in range(len(live)):
            fits = own[mask, 0] + rest[mask, 0] < math.inf
            for test in range(TESTS):
                k = boxes.tests[box, test]
                fits &= own[mask, k] + rest[mask, k] <= boxes.limits[box, test]
            if fits:
                live[alive], alive = box, alive + 1
                ceiling = most(ceiling, allowance(boxes, box, rest, mask, 0.0, 0.0))
        anchor = mask & -mask if repeated else 0
        free = others = mask ^ anchor
        while alive:
            part = others | anchor
            for b in range(right_starts[part], right_starts[part + 1]):
                for a in range(left_starts[mask ^ part], left_starts[(mask ^ part) + 1]):
                    cost, one, other = left[a, COST] + right[b, COST], left[a, TIME], right[b, TIME]
                    if cost > ceiling or cost == math.inf:
                        continue
                    time_s = most(one, other) if rules.latest else one + other
                    drones, fits = left[a, DRONES] + right[b, DRONES], False
                    for number in range(alive):
                        if cost <= allowance(boxes, live[number], rest, mask, time_s, drones):
                            fits = True
                            break
                    if not fits:
                        continue
                    if end == len(rows):
                        return mask
                    for column in range(BASED, counts):
                        count = left[a, column] + right[b, column]
                        rows[end, column] = most(count, rules.floors[column])
                        fits &= count <= rules.ceilings[column]
                    if fits:
                        rows[end, COST], rows[end, TIME] = cost, time_s
                        rows[end, -2], rows[end, -1] = a, b
                        end = keep(rows, starts[mask], end, counts - 1, np.bool_(False))
            if others == 0:
                break
            others = (others - 1) & free
        starts[mask + 1] = end
    return last
