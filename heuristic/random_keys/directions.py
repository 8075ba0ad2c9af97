"""Reference directions in the normalised objective space, as MOEA/DD and I-DBEA use them."""

from typing import NamedTuple

import numpy as np

from dlrp.heuristic.random_keys.population import Population
from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel


class Frame(NamedTuple):
    """Unit directions from all time to all cost, and the origin and scale that they apply in."""

    directions: Floats
    ideal: Floats
    span: Floats


def new_frame(size: int) -> Frame:
    """A frame whose weights are evenly spaced, one for each member."""
    share = np.linspace(0, 1, size)
    weights = np.column_stack([share, 1 - share])
    return Frame(weights / np.hypot(share, 1 - share)[:, None], np.zeros(2), np.ones(2))


@kernel(**ENTRY)
def fit(frame: Frame, population: Population, count: int) -> None:
    """Scale the frame from the best to the worst of the first positions.

    Broken plans are often cheaper than any real one, so they count only while there is no other.
    """
    any_feasible = False
    for position in range(count):
        any_feasible |= population.violation[position] == 0
    for column in range(2):
        best, worst = np.inf, -np.inf
        for position in range(count):
            if population.violation[position] == 0 or not any_feasible:
                value = population.objectives[position, column]
                best, worst = min(best, value), max(worst, value)
        frame.ideal[column], frame.span[column] = best, worst - best if worst > best else 1.0


@kernel(**SMALL)
def normalised(frame: Frame, objectives: Floats, position: int) -> tuple[float, float]:
    """A point in the frame's coordinates."""
    cost = (objectives[position, 0] - frame.ideal[0]) / frame.span[0]
    return cost, (objectives[position, 1] - frame.ideal[1]) / frame.span[1]


@kernel(**SMALL)
def distances(frame: Frame, point: tuple[float, float], direction: int) -> tuple[float, float]:
    """How far a normalised point lies along a direction (d1), and how far from it (d2)."""
    x, y = frame.directions[direction, 0], frame.directions[direction, 1]
    return point[0] * x + point[1] * y, abs(point[0] * y - point[1] * x)
