"""I-DBEA (Asafuddoula, Ray and Sarker, 2015).

Each member holds one direction. A child that no feasible member dominates meets the members in
random order, and replaces the first that lies further from its own direction than the child does.
"""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.heuristic.random_keys.directions import Frame, distances, fit, new_frame, normalised
from dlrp.heuristic.random_keys.encoding import Decoder, Workspace
from dlrp.heuristic.random_keys.population import (
    Archive,
    Population,
    Stretch,
    add_child,
    record,
    replace,
)
from dlrp.heuristic.random_keys.random import Stream, below, restart
from dlrp.heuristic.random_keys.variation import Settings
from dlrp.instances.network import Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel


class Contest(NamedTuple):
    """The frame, and the order in which the members met the last child."""

    frame: Frame
    order: Ints


def prepare(population: Population, settings: Settings) -> Contest:
    """The contest among a scored first population."""
    return Contest(new_frame(settings.size), np.arange(settings.size, dtype=np.int64))


@kernel(**ENTRY)
def evolve(
    decoder: Decoder,
    population: Population,
    contest: Contest,
    archive: Archive,
    settings: Settings,
    stretch: Stretch,
    workspace: Workspace,
) -> None:
    """Run a stretch of generations, in each of which every member mates with a random one."""
    size, shared = settings.size, references.by_reference(decoder)
    for generation in range(stretch.first, stretch.last):
        restart(workspace.stream, settings.seed, generation)
        progress = stretch.base + stretch.step * generation
        for member in range(size):
            parents = member, below(workspace.stream, size)
            add_child(shared, population, parents, size, settings, progress, workspace)
            record(archive, population, size, generation + 1)
            admit(population, contest, workspace.stream)


@kernel(**ENTRY)
def admit(population: Population, contest: Contest, stream: Stream) -> int:
    """Let the child that follows the members replace one of them. Returns which, or -1."""
    frame, order = contest
    child, objectives, violation = len(order), population.objectives, population.violation
    feasible, total = 0, 0.0
    for member in range(child):
        total += violation[member]
        if violation[member] == 0:
            feasible += 1
            if _dominates(population, member, child):
                return -1
    # Violations below the mean times the feasible share count as none.
    allowance = total / child * feasible / child
    fit(frame, population, child + 1)
    _scale_to_corners(frame, population, child + 1)
    point = normalised(frame, objectives, child)
    for met in range(child):
        drawn = met + below(stream, child - met)
        member = order[drawn]
        order[drawn], order[met] = order[met], member
        wins = violation[child] < violation[member]
        both_allowed = max(violation[child], violation[member]) < allowance
        if both_allowed or violation[child] == violation[member]:
            along, across = distances(frame, point, member)
            held = distances(frame, normalised(frame, objectives, member), member)
            wins = across < held[1] or (across == held[1] and along < held[0])
        if wins:
            replace(population, member, child)
            return member
    return -1


@kernel(**SMALL)
def _dominates(population: Population, first: int, second: int) -> bool:
    values = population.objectives
    cost, time_s = values[second, 0] - values[first, 0], values[second, 1] - values[first, 1]
    return min(cost, time_s) >= 0 and max(cost, time_s) > 0


@kernel(**INNER)
def _scale_to_corners(frame: Frame, population: Population, count: int) -> None:
    """Scale by the intercepts of the line through the cheapest and the fastest feasible point.

    Where one point is both, there is no line, and the scale stays as it is.
    """
    objectives = population.objectives
    cost_span = time_span = np.inf
    for position in range(count):
        cost = objectives[position, 0] - frame.ideal[0]
        time_s = objectives[position, 1] - frame.ideal[1]
        if population.violation[position] == 0:
            time_span = min(time_span, time_s) if cost == 0 else time_span
            cost_span = min(cost_span, cost) if time_s == 0 else cost_span
    if 0 < cost_span < np.inf and 0 < time_span < np.inf:
        frame.span[0], frame.span[1] = cost_span, time_span
