"""The last branch where waiting counts: on when a trip leaves, once all trips are settled."""

import numpy as np

from dlrp.mip.trips.core.decisions import Quantity
from dlrp.mip.trips.core.exhaustion import fleets_left
from dlrp.mip.trips.core.tolerances import HAIR
from dlrp.mip.trips.core.tree import Branch
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.plans import Rounded


def on_take_off(context: Context, task: Task) -> Branch | None:
    """Just before a take-off of some schedule: one side loses the schedule, and the other waits."""
    if not (context.problem.counts_waiting and task.node.pool):
        return None
    trips, drones = task.node.pool.trips(), fleets_left(task.node)[1]
    context.scheduler.offer(Rounded(trips, drones, True), task.node.rows, task.effort)
    facts, times = trips.facts, np.zeros(trips.size)
    for duty in context.scheduler.duties(trips, drones, task.effort, False) or ():
        free, rest = 0.0, context.problem.bases["turnaround"][facts["base"][duty[0]]]
        for row in duty:
            times[row] = max(free, facts["opens"][row])
            free = max(free, facts["earliest"][row]) + facts["span"][row] + rest
    if (delays := times - facts["opens"]).max(initial=0) < 2 * HAIR:
        return None
    row = int(delays.argmax())
    return Branch(Quantity("leaves", sites=trips.sites(row)[:1], after=times[row] - HAIR), 0)
