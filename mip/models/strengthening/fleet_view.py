"""Rows beside 6 to 27 that speed up the solver and cut off no plan.

The paper's big-M rows say almost nothing about a fractional solution. Summed over the drones of a
hospital, though, its variables are those of the compact model, whose flows and cuts then apply.
"""

from itertools import pairwise, product

import pyomo.environ as pyo

from dlrp.mip.models.compact import add_flow_model, own_legs
from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, add_rules
from dlrp.mip.models.strengthening.cuts import add_cuts


def add_fleet_view(block: Model, model: Model, data: Data) -> None:
    """Fill ``block`` with the rows that strengthen the paper's ``model``."""
    block.fleet = pyo.Block()
    add_flow_model(block.fleet, data)
    add_cuts(block, block.fleet, data)
    rules = fleet_sums, fleet_totals, drone_in_use, drone_workload, drone_order
    add_rules(block, rules, model, data)


def fleet_sums(model: Model, data: Data) -> Rows:
    """The fleet's variables are the paper's, summed over the drones of a hospital and type."""
    fleet = model.strengthening.fleet
    for m in model.hospitals:
        yield ("o", m), fleet.o[m] == model.o[m]
    for m, v in data.fleets:
        yield ("u", m, v), fleet.drones[m, v] == model.in_use[m, v]
    for i, j, m, v in own_legs(data):
        flown = sum(model.x[i, j, m, k] for k in data.drones(m, v))
        yield ("x", i, j, m, v), fleet.x[i, j, m, v] == flown
    for (i, j), (m, v) in product(model.site_pairs, data.fleets):
        reused = sum(model.r[i, j, m, k] for k in data.drones(m, v))
        yield ("r", i, j, m, v), fleet.r[i, j, m, v] == reused


def fleet_totals(model: Model, data: Data) -> Rows:
    """Loads, service times and the total time are at least what the flows carry."""
    fleet = model.strengthening.fleet
    for (i, j), v in product(fleet.legs, data.types):
        load = sum(model.q[i, j, m, k] for m in model.hospitals for k in data.drones(m, v))
        yield ("load", i, j, v), load >= fleet.D[i, j, v] + fleet.P[i, j, v]
    for i in model.sites:
        yield ("start", i), model.t[i] == fleet.t[i]
    if data.waits:
        yield "time", model.total_time >= fleet.total_time


def drone_in_use(model: Model, data: Data) -> Rows:
    """Only a drone in use visits a site."""
    for j, m, k in model.y:
        yield (j, m, k), model.y[j, m, k] <= model.u[m, k]


def drone_workload(model: Model, data: Data) -> Rows:
    """The last return is no sooner than any one drone's flights, services and turnarounds allow."""
    if data.time_measure == "latest":
        for (m, k), v in data.type_of.items():
            busy = sum(
                (data.seconds[i, j, v] + data.service[j]) * model.x[i, j, m, k]
                for i, j in model.legs
            )
            reuses = sum(model.r[i, j, m, k] for i, j in model.site_pairs)
            yield (m, k), model.last_return >= busy + data.turnaround[m] * reuses


def drone_order(model: Model, data: Data) -> Rows:
    """A fleet's drones are alike, so they are numbered by the lowest site that each visits."""
    for m, v in data.fleets:
        for earlier, k in pairwise(data.drones(m, v)):
            yield ("used", m, k), model.u[m, k] <= model.u[m, earlier]
            for count, j in enumerate(data.sites):
                lower_sites = sum(model.y[i, m, earlier] for i in data.sites[:count])
                yield ("site", j, m, k), model.y[j, m, k] <= lower_sites
