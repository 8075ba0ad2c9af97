"""The open nodes, which together answer for the open region, and the curve that they prove."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Point
from dlrp.mip.trips.core.decisions import Quantity
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.region import Cell, Region, least_cost


class Branch(NamedTuple):
    """A node's plans have at most this much of a quantity, or else more."""

    quantity: Quantity
    threshold: int


class Division(NamedTuple):
    """A cell is parted at this number of drones, second objective or cost."""

    axis: Literal["drones", "second", "cost"]
    value: float


class Tree:
    """A node leaves only when it is closed, or when its children are in. Any thread may call."""

    def __init__(self, region: Region) -> None:
        self.region, self.root = region, Node.root(region.problem)
        # The root is closed at once if some site that must be served cannot be.
        is_feasible = region.problem.serves[:, region.problem.required].any(axis=0).all()
        self.open = {self.root} if is_feasible else set()

    def settle(self, node: Node, split: Branch | Division | None = None) -> list[Node]:
        """The nodes that now stand for this one: none if it is closed, and unsplit, itself."""
        children = [node] if node.tighten(self.region) else []
        if children and isinstance(split, Branch):
            children = node.sides(*split)
        elif children and isinstance(split, Division):
            children = [replace(node, cell=part) for part in _parts(node.cell, split)] or children
        self.open.update(children)
        self.open.difference_update({node} - {*children})
        return children

    def adopt(self, node: Node, copy: Node, news: tuple[list[Point], BoundCurve]) -> None:
        """Take over what was proven of a node's copy in another region, after that one's news."""
        self.region.offer(*news)
        vars(node).update(vars(copy))

    def curve(self, marks: Iterable[float]) -> BoundCurve:
        """What is proven now, with steps at these values of the second objective at least.

        A plan is outside the region, and so no better than its edge, or else above the lines of
        an open node that answers for that value.
        """
        # Nodes first: a node that a new plan has closed is then seen together with that plan.
        states = [(node.cell, node.lines) for node in self.open.copy()]
        problem, edge = self.region.problem, self.region.edge
        limits = np.unique([*marks, *(step.time_s for step in edge.steps), np.inf])
        limits = limits[limits >= problem.second.floor]
        bounds = np.array([edge.at(limit, 0.0) for limit in limits])  # as exact as the cells are
        reached = problem.second.reachable(limits)
        for cell, lines in states:
            held = slice(*reached.searchsorted((cell.after, cell.until), "right"))
            # A curve's readers take each step to hold for a rounding error beyond it.
            least = least_cost(lines, reached[held] + 2 * ROUNDING, cell.fleets)
            beyond = least > np.minimum(problem.cost.reachable(bounds[held]), cell.dearest)
            least = np.where(beyond, np.inf, np.maximum(least, cell.cheapest))
            bounds[held] = np.minimum(bounds[held], least)
        known, steps = self.region.known, zip(limits.tolist(), bounds.tolist(), strict=True)
        return BoundCurve([*steps, *known.steps], known.floor)


def _parts(cell: Cell, division: Division) -> tuple[Cell, ...]:
    """None if one of the two would be empty."""
    axis, value = division
    if axis == "drones" and cell.fewest <= value < cell.most:
        return cell._replace(most=int(value)), cell._replace(fewest=int(value) + 1)
    if axis == "second" and cell.after < value < cell.until:
        return cell._replace(until=value), cell._replace(after=value)
    if axis == "cost" and cell.cheapest < value < cell.dearest:
        return cell._replace(dearest=value), cell._replace(cheapest=value)
    return ()
