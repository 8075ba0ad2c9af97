"""One measure for how open a nadir point is: its *gap* above the bounding lines.

A gap of 1 is about a site's share of the cost, together with what that money buys of the second
objective. Gaps steer the search and scale its linear programs. No bound depends on them.
"""

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.region import Region, least_cost, room_above
from dlrp.mip.trips.parameters import Parameters


class Gaps:
    """``steepness`` is the units of cost that weigh as much as a unit of the second objective."""

    def __init__(self, region: Region, parameters: Parameters) -> None:
        self.region, problem = region, region.problem
        network, first, fixed = problem.network, problem.first_site, parameters.fixed_share
        flight = network.cost[:, :first] + network.per_kwh * network.energy[:, :first]
        cost, seconds = (_typical(table[:, :first, first:]) for table in (flight, network.seconds))
        prices = network.drone_cost, network.opening_cost
        overhead = sum(float(np.quantile(each, 0.5, method="lower")) for each in prices)
        waits = float(np.maximum(network.ready, network.release).mean())
        spread = problem.cost.ceiling - problem.cost.floor
        self.cost_unit = cost + fixed * overhead or spread / problem.site_count
        self.time_unit = self.second_unit = seconds + fixed * waits or 1.0
        if problem.counts_waiting:
            self.second_unit *= float(network.priority[first:].mean())
        elif problem.own.second:
            sizes = [abs(term.value) for term in problem.own.second.terms if term.value]
            self.second_unit = float(np.median(sizes or 1.0))
        self.cost_per_second = cost / (seconds or 1.0)
        flight_cost = self.cost_per_second * self.time_unit / self.cost_unit
        least, most = parameters.least_steepness, parameters.most_steepness
        self.steepness = min(max(flight_cost if problem.timing else 1.0, least), most)
        multi_trip = problem.bases["max_trips"].max() > 1
        self.drones_save_turnarounds = bool(
            problem.timing == "total" and not problem.waits and multi_trip
        )
        self._units = np.array([self.cost_unit, self.second_unit / self.steepness])

    def of(self, lines: Floats, nadirs: Floats, fleets: Floats) -> Floats:
        """By line, nadir point and number of drones. Below zero, the line closes the point."""
        size = np.maximum(lines[:, :2] @ self._units, 1e-30)
        return room_above(lines, nadirs, fleets) / size[:, None, None]

    def of_plans(self, lines: Floats, plans: Floats) -> Floats:
        """By line, and row of cost, second objective and drones."""
        above = (lines[:, :3] * (1, 1, -1)) @ plans.T - lines[:, 3:]
        return above / np.maximum(lines[:, :2] @ self._units, 1e-30)[:, None]

    def open_points(self, node: Node) -> tuple[Floats, Floats]:
        """A node's nadir points, and their gaps for each number of drones."""
        nadirs = self.region.within(node.cell)
        return nadirs, self.of(node.lines, nadirs, node.cell.fleets).min(axis=0)

    def best_lines(self, node: Node) -> Ints:
        """Those that leave the least gap somewhere, or the least in cost alone, as users see it."""
        lines, nadirs, fleets = node.lines, self.region.within(node.cell), node.cell.fleets
        in_cost = room_above(lines, nadirs, fleets) / np.maximum(lines[:, :1, None], 1e-100)
        best = np.stack((self.of(lines, nadirs, fleets), in_cost)).argmin(axis=1)
        return np.union1d(best, [0, 1])  # the first two keep the curve finite

    def at_points(self, node: Node) -> Floats:
        """By how much less than each point that it may beat a plan of the node may cost."""
        costs, values = np.array([(p.cost, p.second) for p in self.region.points]).T
        cell, held = node.cell, values > node.cell.after
        least = least_cost(node.lines, np.minimum(values[held], cell.until), cell.fleets)
        return costs[held] - np.maximum(least, cell.cheapest)

    def is_tie(self, nadirs: Floats) -> Flags:
        """Which of these points only concern the objective that the user did not ask for."""
        region, points = self.region, self.region.points
        if not points or region.objective == "both":
            return np.zeros(len(nadirs), bool)
        if region.objective == "cost":
            return nadirs[:, 0] > points[0].cost
        return nadirs[:, 1] > points[-1].second - region.resolution.time_s / 2

    def takes_any_cost(self, cost: float) -> bool:
        """Whether this is a nadir point's beyond the last plan of the front."""
        cost_of = self.region.problem.cost
        return cost >= cost_of.ceiling - cost_of.step


def _typical(table: Floats) -> float:
    """The mean, over sites, of the leg from the nearest hospital."""
    nearest = table.min(axis=(0, 1))
    return float(nearest[np.isfinite(nearest)].sum()) / len(nearest)
