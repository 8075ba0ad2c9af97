"""Rows beside 6 to 27 that speed up the solver and cut off no plan.

The paper's big-M rows say almost nothing about a fractional solution. Summed over the drones of a
hospital, though, its variables are those of the compact model, whose flows and cuts then apply.
"""

from itertools import pairwise

import pyomo.environ as pyo

from dlrp.mip.models.compact import add_flow_model
from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, add_rules
from dlrp.mip.models.strengthening.cuts import add_cuts


def add_fleet_view(block: Model, model: Model, data: Data) -> None:
    """Fill ``block`` with the rows that strengthen the paper's ``model``."""
    block.fleet = pyo.Block()
    add_flow_model(block.fleet, data)
    add_cuts(block, block.fleet, data)
    add_rules(block, (fleet_sums, fleet_totals, drone_in_use, drone_order), model, data)


def fleet_sums(model: Model, data: Data) -> Rows:
    """The fleet's variables are the paper's, summed over each hospital's drones."""
    fleet = model.strengthening.fleet
    for m in model.hospitals:
        yield ("o", m), fleet.o[m] == model.o[m]
        yield ("u", m), fleet.drones[m] == sum(model.u[m, k] for k in data.drones(m))
    for i, j, m in fleet.x:
        yield ("x", i, j, m), fleet.x[i, j, m] == sum(model.x[i, j, m, k] for k in data.drones(m))
    for i, j, m in fleet.r:
        yield ("r", i, j, m), fleet.r[i, j, m] == sum(model.r[i, j, m, k] for k in data.drones(m))


def fleet_totals(model: Model, data: Data) -> Rows:
    """Loads, service times and the total time are at least what the flows carry."""
    fleet = model.strengthening.fleet
    for i, j in fleet.legs:
        load = sum(model.q[i, j, m, k] for m, k in model.drones)
        yield ("load", i, j), load >= fleet.D[i, j] + fleet.P[i, j]
    for i in model.sites:
        yield ("start", i), model.t[i] == fleet.t[i]
    if data.waits:
        yield "time", model.total_time >= fleet.total_time


def drone_in_use(model: Model, data: Data) -> Rows:
    """Only a drone in use visits a site."""
    for j, m, k in model.y:
        yield (j, m, k), model.y[j, m, k] <= model.u[m, k]


def drone_order(model: Model, data: Data) -> Rows:
    """A hospital's drones are alike, so they are numbered by the lowest site that each visits."""
    for m in model.hospitals:
        for earlier, k in pairwise(data.drones(m)):
            yield ("used", m, k), model.u[m, k] <= model.u[m, earlier]
            for count, j in enumerate(data.sites):
                lower_sites = sum(model.y[i, m, earlier] for i in data.sites[:count])
                yield ("site", j, m, k), model.y[j, m, k] <= lower_sites
