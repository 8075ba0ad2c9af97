"""The rows that hold for every plan. Each has the name by which a certificate states it."""

from collections.abc import Iterator

import numpy as np

from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows
from dlrp.mip.trips.core.terms import DRONE, TRIP, VARIABLE, VISIT, Row, Term
from dlrp.mip.trips.core.tolerances import ROUNDING


def formulate(problem: Problem, root: Node, units: tuple[float, float]) -> None:
    """Give a root its rows, with the two objectives in any positive ``units``."""
    network, sites = problem.network, range(problem.first_site, problem.place_count)
    openings = [Term(VARIABLE, site=home) for home in range(problem.first_site)]
    # The largest hospitals first, until they hold all the deliveries.
    held = np.append(0.0, np.sort(network.capacity)[:0:-1].cumsum())
    needed = int((held[1:] < network.delivery @ problem.required * (1 - ROUNDING)).sum())
    fewest = min(needed + bool(problem.least_trips), network.max_open)
    rows = [
        Row(("cost",), problem.cost.terms, upper=0, unit=units[0]),
        Row(("second",), problem.second.terms, upper=0, unit=units[1]),
        Row(("fleet",), [Term(DRONE)], 0, 0),
        *(Row(("site", i), [Term(VISIT, site=i)], int(problem.required[i]), 1) for i in sites),
        Row(("least trips",), [Term(TRIP)], lower=problem.least_trips),
        Row(("open",), openings, fewest, network.max_open),
        *_of_hospitals(problem),
        *_of_drones(problem),
        *problem.linear.rows(),
    ]
    root.rows = Rows.of(rows)


def _of_hospitals(problem: Problem) -> Iterator[Row]:
    """A hospital is open just if it has a drone."""
    network = problem.network
    for home, stock in enumerate(network.capacity.tolist()):
        fewest, most = network.min_drones[home], network.max_drones[home]
        drones = Term(DRONE, hospital=home)
        yield Row(("least drones", home), [drones, Term(VARIABLE, -max(fewest, 1), home)], lower=0)
        yield Row(("most drones", home), [drones, Term(VARIABLE, -most, home)], upper=0)
        if fewest:
            yield Row(("must open", home), [Term(VARIABLE, site=home)], lower=1)
        if stock < network.delivery.sum():
            loads = [Term(VISIT, kg, i, ANY, home) for i, kg in enumerate(network.delivery) if kg]
            terms = [*loads, Term(VARIABLE, -stock, home)]
            yield Row(("stock", home), terms, upper=0, unit=network.delivery.max())


def _of_drones(problem: Problem) -> Iterator[Row]:
    """A drone flies from one trip to its limit, and only so many of a type are owned."""
    for home, craft, most, *_ in problem.bases.tolist():
        trips, drones = (Term(each, hospital=home, drone_type=craft) for each in (TRIP, DRONE))
        spare = 0 if most == 1 else np.inf
        yield Row(("trips", home, craft), [trips, drones._replace(value=-1)], 0, spare)
        if most > 1:
            yield Row(("trips", home, craft), [trips, drones._replace(value=-most)], upper=0)
    for craft, owned in enumerate(problem.network.available.tolist()):
        if owned < problem.site_count:
            yield Row(("available", craft), [Term(DRONE, drone_type=craft)], upper=owned)
