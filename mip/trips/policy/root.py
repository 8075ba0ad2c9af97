"""The root's first master, and what the root shows of the least cost."""

import math

from dlrp.mip.trips.core.columns import stack
from dlrp.mip.trips.core.cuts import add_cuts
from dlrp.mip.trips.core.formulation import formulate
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.region import least_cost
from dlrp.mip.trips.master.program import Start
from dlrp.mip.trips.master.trips import distinct, trips_alone, trips_of_points
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.targets import Target
from dlrp.mip.trips.pricing.strategy import QUICK
from dlrp.mip.trips.separation.energetic import first_intervals


def first_task(context: Context, root: Node) -> Task:
    """Its master starts from the trips of the plans in hand, and some to each site alone."""
    problem, gaps = context.problem, context.gaps
    formulate(problem, root, (gaps.cost_unit, gaps.second_unit))
    add_cuts(problem, root, first_intervals(problem))
    alone = trips_alone(problem, problem.serves, context.parameters.first_bases)
    trips = stack((trips_of_points(problem, context.region.found), alone))
    return Task(root, Start.of(problem, distinct(trips)))


def solve_without_cuts(generation: ColumnGeneration, exact: bool = False) -> None:
    """Solve the master for cost alone. Unless that is ``exact``, its value is an estimate."""
    context, master, cell = generation.context, generation.master, generation.node.cell
    generation.task.is_fresh, floor, tuned = False, context.problem.cost.floor, context.parameters
    searches = generation.strategy.in_turn(exact=True) if exact else QUICK
    generation.aim(Target(floor, 100 * context.problem.second.ceiling, cell.fewest, cell.most))
    generation.solve()
    accuracy = 0.0 if exact else tuned.root_accuracy
    while (columns := generation.price(master.duals, searches, -accuracy * master.gap)).size:
        generation.add(columns)
        generation.solve()
        if not master.pivots:
            break
    if not master.is_artificial and _answers_for_least_cost(context, generation.task):
        value = floor - master.gap * context.gaps.cost_unit
        generation.task.journal.root_bounds["before cuts"] = value
    generation.say("solved for the least cost, without cuts")


def note_bound(context: Context, task: Task) -> None:
    """Record what a root proves of the least cost."""
    node, nadirs = task.node, context.region.nadirs
    if _answers_for_least_cost(context, task):
        bound = least_cost(node.lines, nadirs[-1:, 1], node.cell.fleets)
        task.journal.root_bounds["after cuts"] = float(min(bound[0], nadirs[-1, 0]))


def _answers_for_least_cost(context: Context, task: Task) -> bool:
    """Whether a node has not branched, and holds the cheap end of the front."""
    cell, nadirs = task.node.cell, context.region.nadirs
    is_root = not (task.has_decisions or task.parts_fleet) and cell.cheapest == -math.inf
    return bool(is_root and len(nadirs) and cell.until >= nadirs[-1, 1])
