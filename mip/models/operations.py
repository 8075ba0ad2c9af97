"""Rows for real operations: rules 10 to 13, forbidden legs and the latest return.

They are written in sums that both formulations have, and exist only where an instance needs them.
Wind, range, reserve, take-off time and detours need no row: they are in the network's tables.
"""

from itertools import product

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, Rule


def add_operation_variables(model: Model, data: Data) -> None:
    """The variables that only the rows below use."""
    if data.times_takeoffs:
        meaning = "the earliest take-off of the site's trip"
        model.takeoff = pyo.Var(model.sites, bounds=(0, model.big_m["release"]), doc=meaning)
    if data.time_measure == "latest":
        meaning = "when the last drone is back"
        model.last_return = pyo.Var(bounds=(0, model.big_m["time"]), doc=meaning)


def rule6_open_with_drones(model: Model, data: Data) -> Rows:
    r"""A hospital is open only if it has a drone in use.

    Its opening cost sees to that, unless a variant demands or rewards an open hospital.

    .. math:: o_m \le \sum_v U_{mv} \quad \forall m
    """
    for m in model.hospitals:
        yield m, model.o[m] <= sum(model.in_use[m, v] for v in data.types)


def rule6_drones_per_hospital(model: Model, data: Data) -> Rows:
    r"""Drones of all types together stay within a hospital's limit.

    With one type, the hospital has no more drones to choose from.

    .. math:: \sum_v U_{mv} \le N^u_m \quad \forall m
    """
    for m in model.hospitals:
        if len(data.types) > 1 and 0 < data.max_drones[m] < len(data.sites):
            yield m, sum(model.in_use[m, v] for v in data.types) <= data.max_drones[m]


def rule10_release_time(model: Model, data: Data) -> Rows:
    r"""A trip takes off only when the deliveries of all its sites are packed.

    Each release is passed back along the trip's legs to its first site.

    .. math:: g_j \ge \rho_j \qquad X_{ij} \Rightarrow g_i \ge g_j \qquad
        t_j \ge g_j + \sum_{i \in L} t_{ij} X_{ij} \quad \forall i, j
    """
    if data.times_takeoffs:
        for j in model.sites:
            ways_in = product(data.others(j), data.types)
            flight = sum(data.seconds[i, j, v] * model.X[i, j, v] for i, v in ways_in)
            yield ("packed", j), model.takeoff[j] >= data.release[j] * data.if_served(model, j)
            yield ("arrive", j), model.t[j] >= model.takeoff[j] + flight
        for i, j in model.site_pairs:
            unless_flown = model.big_m["release"] * (1 - model.X[i, j])
            yield ("leg", i, j), model.takeoff[i] >= model.takeoff[j] - unless_flown


def rule11_drones_available(model: Model, data: Data) -> Rows:
    r"""All hospitals together use no more drones of a type than are available.

    .. math:: \sum_m U_{mv} \le A_v \quad \forall v
    """
    for v in data.types:
        if data.available[v] < len(data.sites):
            used = sum(model.in_use[m, v] for m in model.hospitals)
            yield ("fleet", v), used <= data.available[v]


def rule12_least_drones(model: Model, data: Data) -> Rows:
    r"""A hospital has at least its least number of drones, which keeps it open.

    .. math:: \sum_v U_{mv} \ge N^l_m \quad \forall m
    """
    for m in model.hospitals:
        if data.min_drones[m] > 0:
            yield m, sum(model.in_use[m, v] for v in data.types) >= data.min_drones[m]


def rule12_open_hospitals(model: Model, data: Data) -> Rows:
    r"""No more hospitals are open than the limit allows.

    .. math:: \sum_m o_m \le N^o
    """
    if data.max_open < len(data.hospitals):
        yield "open", sum(model.o[m] for m in model.hospitals) <= data.max_open


def rule13_allowed_hospitals(model: Model, data: Data) -> Rows:
    r"""A site that lists its hospitals is served from no other.

    .. math:: Y_{jm} = 0 \quad \text{where the site does not list the hospital}
    """
    for j, m in product(model.sites, model.hospitals):
        if not data.serves[m, j]:
            yield (j, m), model.served_from[j, m] == 0


def forbidden_legs(model: Model, data: Data) -> Rows:
    r"""No drone flies a leg that has no distance, no way round a no-fly zone, or too much wind.

    Such a leg counts as taking no time and costing nothing, so only this row keeps drones off it.

    .. math:: X_{ij} = 0 \quad \text{where the leg cannot be flown}
    """
    for i, j, v in data.forbidden:
        if (i, j) in model.legs:
            yield (i, j, v), model.X[i, j, v] == 0


def latest_return(model: Model, data: Data) -> Rows:
    r"""Under the `latest` time measure, a plan ends when the last of its trips is back.

    .. math:: Z \ge T_i \quad \forall i
    """
    if data.time_measure == "latest":
        for i in model.sites:
            yield i, model.last_return >= model.T[i]


OPERATIONS: tuple[Rule, ...] = (
    rule6_drones_per_hospital,
    rule6_open_with_drones,
    rule10_release_time,
    rule11_drones_available,
    rule12_least_drones,
    rule12_open_hospitals,
    rule13_allowed_hospitals,
    forbidden_legs,
    latest_return,
)
