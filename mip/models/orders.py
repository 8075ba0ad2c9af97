"""Rows for rules 15 and 18, which only the compact model has. They exist only where needed.

Rule 16 needs no row: it is in the network's tables. Rule 17 eases constraint 8.
"""

import math
from itertools import product

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, Rule


def add_order_variables(model: Model, data: Data) -> None:
    """The variables that only the rows below use."""
    if any(data.ready.values()) and min(data.pickup_ride.values()) < math.inf:
        sites = [j for j in data.sites if data.ready[j] > 0]
        meaning = "the drone waits for the site's ready time"
        model.waits_at = pyo.Var(sites, domain=pyo.Binary, doc=meaning)


def rule15_delivery_ride(model: Model, data: Data) -> Rows:
    r"""A delivery is on board no longer than its limit, from take-off to the start of service.

    The rows of rule 10 keep each site's take-off no later than that of its trip.

    .. math:: t_j - g_j \le t^d_j \quad \forall j
    """
    for j in model.sites:
        if data.delivery_ride[j] < math.inf:
            yield j, model.t[j] - model.takeoff[j] <= data.delivery_ride[j]


def rule15_pickup_ride(model: Model, data: Data) -> Rows:
    r"""A pickup is on board no longer than its limit, from the start of service to the return.

    .. math:: T_j - t_j \le t^r_j \quad \forall j
    """
    for j in model.sites:
        if data.pickup_ride[j] < math.inf:
            yield j, model.T[j] - model.t[j] <= data.pickup_ride[j]


def rule15_no_idling(model: Model, data: Data) -> Rows:
    r"""Once it has taken off, a drone waits only for a ready time.

    Otherwise it could shorten a pickup's ride by idling before the pickup.

    .. math:: X_{ij} \Rightarrow t_j \le \max(a_j, t_i + \theta_i + t_{ij}) \quad \forall i, j
    """
    if model.component("waits_at") is not None:
        for j in model.sites:
            latest = model.big_m["time"] * sum(model.X[m, j] for m in model.hospitals)
            for i in data.other_sites(j):
                latest += model.t_leg[i, j] + sum(
                    (data.service[i] + data.seconds[i, j, v]) * model.X[i, j, v] for v in data.types
                )
            if j in model.waits_at:
                latest += data.ready[j] * model.waits_at[j]
                unless_waiting = model.big_m["time"] * (1 - model.waits_at[j])
                yield ("ready", j), model.t[j] <= data.ready[j] + unless_waiting
            yield ("arrive", j), model.t[j] <= latest


def rule18_drone_homes(model: Model, data: Data) -> Rows:
    r"""A type of drone that lists its hospitals is based at no other.

    .. math:: U_{mv} = 0 \quad \text{where the type does not list the hospital}
    """
    for m, v in data.fleets:
        if not data.may_base[m, v]:
            yield (m, v), model.in_use[m, v] == 0


def rule18_drone_shifts(model: Model, data: Data) -> Rows:
    r"""A drone takes off no sooner than its shift begins, and is back by its end.

    .. math:: X_{mj} \Rightarrow t_j \ge t^b_v + t_{mj} \qquad
        Y_{jm} \Rightarrow T_j \le t^e_v \quad \forall j, m, v
    """
    for j in model.sites if any(data.shift_start.values()) else ():
        soonest = sum(
            (data.shift_start[v] + data.seconds[m, j, v]) * model.X[m, j, v] for m, v in data.fleets
        )
        yield ("from", j), model.t[j] >= soonest
    for j, v in product(model.sites, data.types):
        if data.shift_end[v] < math.inf:
            visits = sum(model.y[j, m, v] for m in model.hospitals)
            latest = data.shift_end[v] + model.big_m["time"] * (1 - visits)
            yield ("until", j, v), model.T[j] <= latest


ORDERS: tuple[Rule, ...] = (
    rule15_delivery_ride,
    rule15_pickup_ride,
    rule15_no_idling,
    rule18_drone_homes,
    rule18_drone_shifts,
)
