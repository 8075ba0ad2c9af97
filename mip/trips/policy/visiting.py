"""A visit to a node, in any process, and what becomes of a failed one."""

import traceback
from typing import NamedTuple

from dlrp.instances.errors import InputError
from dlrp.mip.trips.core.columns import NO_COLUMNS
from dlrp.mip.trips.master.linear import OutOfTime, Unsolved
from dlrp.mip.trips.master.program import Start
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.processing import Split, Visit
from dlrp.mip.trips.policy.weighted_sums import WeightedSums


class Report(NamedTuple):
    """``Unsolved`` and ``OutOfTime`` are limits that a visit met. Any other error is a fault."""

    split: Split | None = None
    error: Exception | None = None
    is_last: bool = False  # the node stays open, but is too large for another visit


def visit(context: Context, task: Task) -> Report:
    """What a failed visit has proven stands. The next starts afresh, and tries harder."""
    try:
        sites, tuned = context.problem.site_count, context.parameters
        is_large = sites >= tuned.summed_sites
        if task.is_fresh and task.effort == 1 and (is_large or _has_long_trips(context)):
            WeightedSums(context, task).run(is_large)
            return Report(is_last=sites > tuned.most_sites)
        return Report(Visit(context, task).run())
    except Exception as error:
        if not isinstance(error, Unsolved | OutOfTime | InputError):
            error.add_note(traceback.format_exc())  # which, unlike a traceback, can be pickled
        task.start, task.effort = Start.of(context.problem, NO_COLUMNS), 2 * task.effort
        return Report(error=error)


def _has_long_trips(context: Context) -> bool:
    plan = next((point.plan for point in context.region.points), None) or ()
    trips = sum(len(duty.trips) for duty in plan) or context.problem.least_trips
    return context.problem.site_count > context.parameters.long_trip * max(trips, 1)
