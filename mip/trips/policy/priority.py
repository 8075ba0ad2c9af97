"""Which node a search takes next, and when a visit gives way to others."""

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


class Turn:
    """One visit's claim on a worker."""

    def __init__(self, context: Context, task: Task) -> None:
        self._context, self._task = context, task
        # There one line will do for now.
        self.is_first_look = is_beyond_front(context, task) and not task.fleets
        self._first = 0.0 if has_small_pool(context, task) else self._urgency()

    def _urgency(self) -> float:
        return urgency(self._context, self._task, *self._context.gaps.open_points(self._task.node))

    def is_over(self, widest: float) -> bool:
        """Whether the node has come so far that others hold up the gaps."""
        context, tuned = self._context, self._context.parameters
        if self.is_first_look and self._task.node.pool is None:
            return self._urgency() < tuned.first_look_share * context.next_urgency
        if has_small_pool(context, self._task) or widest < tuned.nearly_closed:
            return False
        # Only a visit that has narrowed the node ends early, or it might come straight back.
        return self._urgency() < tuned.narrower * min(context.next_urgency, self._first)
