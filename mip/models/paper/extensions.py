"""Rows beyond the paper: the optional rules 7 to 9, and an order for links that take no time."""

import math
from itertools import product

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, Rule


def rule7_ready_time(model: Model, data: Data) -> Rows:
    r"""Service at a site starts no sooner than its ready time.

    .. math:: t_i \ge a_i \quad \forall i
    """
    for i in model.sites:
        if data.ready[i] > 0:
            yield i, model.t[i] >= data.ready[i]


def rule7_finishing_time(model: Model, data: Data) -> Rows:
    r"""Where drones may wait, each finishes when the last of its trips is back.

    .. math:: x_{immk} \Rightarrow F_{mk} \ge T_i \quad \forall i, m, k
    """
    if data.waits:
        for i, (m, k) in product(model.sites, model.drones):
            unless_flown = model.big_m["time"] * (1 - model.x[i, m, m, k])
            yield (i, m, k), model.F[m, k] >= model.T[i] - unless_flown


def rule8_hospital_capacity(model: Model, data: Data) -> Rows:
    r"""A hospital sends no more deliveries than its capacity.

    .. math:: \sum_{j,k} q_j y_{jmk} \le S_m \quad \forall m
    """
    for m in model.hospitals:
        if data.capacity[m] < math.inf:
            visits = product(model.sites, data.drones(m))
            yield m, sum(data.delivery[j] * model.y[j, m, k] for j, k in visits) <= data.capacity[m]


def rule9_trips_per_drone(model: Model, data: Data) -> Rows:
    r"""A drone flies no more than the allowed number of trips.

    .. math:: \sum_j x_{mjmk} \le R u_{mk} \quad \forall m, k
    """
    for m, k in model.drones:
        if (most := data.max_trips[data.type_of[m, k]]) < len(data.sites):
            departures = sum(model.x[m, j, m, k] for j in model.sites)
            yield (m, k), departures <= most * model.u[m, k]


def no_instant_cycles(model: Model, data: Data) -> Rows:
    r"""Legs and reuses that take no time still lead forward, so they form no cycle.

    Constraints 21 and 22 rule out every other cycle, because the clock cannot run round one.

    .. math:: X_{ij} \Rightarrow \pi_j \ge \pi_i + 1 \qquad
        r_{ijmk} \Rightarrow \pi_j \ge \pi_i + 1 \quad \text{where the link takes no time}
    """
    big_m = model.big_m["order"]
    for i, j in model.site_pairs:
        advance = model.position[j] - model.position[i]
        if data.instant(data.service[i] + min(data.seconds[i, j, v] for v in data.types)):
            yield ("leg", i, j), advance >= 1 - big_m * (1 - model.X[i, j])
        for m, k in model.drones:
            if data.instant(data.service[i] + data.via(i, m, j, data.type_of[m, k])):
                yield ("reuse", i, j, m, k), advance >= 1 - big_m * (1 - model.r[i, j, m, k])


EXTENSIONS: tuple[Rule, ...] = (
    rule7_ready_time,
    rule7_finishing_time,
    rule8_hospital_capacity,
    rule9_trips_per_drone,
    no_instant_cycles,
)
