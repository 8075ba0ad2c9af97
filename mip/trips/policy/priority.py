"""Which node a search takes next."""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.policy.context import Context, Task


def urgency(context: Context, task: Task, nadirs: Floats, gaps: Floats) -> float:
    """For a whole front, about what a visit does for the sum of the points' gaps."""
    region, measure, tuned = context.region, context.gaps, context.parameters
    widest = float(gaps[~measure.is_tie(nadirs)].max(initial=0.0))
    if region.objective != "both" or not (region.points and len(nadirs)):
        return widest
    if is_beyond_front(context, task) and measure.takes_any_cost(nadirs[0, 0]):
        return min(tuned.beyond_weight * widest, tuned.most_beyond_urgency)
    held_up = float(np.maximum(measure.at_points(task.node), 0).sum()) / measure.cost_unit
    return (widest + held_up) * tuned.depth_decay**task.depth


def is_beyond_front(context: Context, task: Task) -> bool:
    """Whether it answers only for plans dearer than the front's last few, and so for few gaps."""
    last = context.region.points[-context.parameters.stretch_points :][:1]
    return bool(last) and task.node.cell.cheapest >= last[0].cost


def has_small_pool(context: Context, task: Task) -> bool:
    return task.node.pool is not None and task.node.pool.size < context.parameters.large_pool
