"""Equations 1 to 5, which price and time a plan, and the two objectives, 31 and 32."""

from itertools import product

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model


def e01_fixed_cost(model: Model, data: Data) -> None:
    r"""The fixed cost pays for each open hospital and for each drone in use.

    .. math:: C_{fix} = \sum_m c^o_m o_m + c^u \sum_{m,k} u_{mk}
    """
    opening = sum(data.opening_cost[m] * model.o[m] for m in model.hospitals)
    drones = sum(data.drone_cost[data.type_of[m, k]] * model.u[m, k] for m, k in model.drones)
    model.fixed_cost = pyo.Expression(expr=opening + drones)


def e02_variable_cost(model: Model, data: Data) -> None:
    r"""The variable cost pays for the distance flown and the energy used.

    The code reads the price of each leg's distance from a table.

    .. math:: C_{var} = \sum_{i,j \in L} (c^d d_{ij} X_{ij} + c^e e_{ij})
    """
    flights = product(model.legs, data.types)
    flying = sum(data.cost[i, j, v] * model.X[i, j, v] for (i, j), v in flights)
    energy = sum(model.e[leg] for leg in model.legs)
    model.variable_cost = pyo.Expression(expr=flying + data.per_kwh * energy)


def e03_total_cost(model: Model, data: Data) -> None:
    r"""A plan's cost is its fixed cost plus its variable cost.

    .. math:: C = C_{fix} + C_{var}
    """
    model.total_cost = pyo.Expression(expr=model.fixed_cost + model.variable_cost)


def e04_leg_energy(model: Model, data: Data) -> None:
    r"""The power drawn on a leg rises in line with the weight of the battery and the load.

    The code reads the two coefficients from tables of the energy of an empty leg and of each
    kilogram on it. A drone's range, its take-off time and the wind change only those tables.
    The power curve of rule 14 is not linear, so this model refuses it.

    .. math:: e_{ij} = \frac{t_{ij}}{3600} \sum_{m,k}
        ((\alpha w_b + \beta) x_{ijmk} + \alpha q_{ijmk})
    """

    @model.Expression(model.legs)
    def e(model: Model, i: str, j: str) -> object:
        empty = sum(data.energy[i, j, v] * model.X[i, j, v] for v in data.types)
        return empty + sum(
            data.energy_per_kg[i, j, data.type_of[m, k]] * model.q[i, j, m, k]
            for m, k in model.drones
        )


def e05_total_time(model: Model, data: Data) -> None:
    r"""A plan's time is the sum of its drones' working times: flying, service and turnarounds.

    With ready or release times a drone may also wait, and the total is the sum of finishing times.

    .. math:: W = \sum_{i,j \in L} (t_{ij} + \theta_j) X_{ij} + \sum_{i,j,m,k} B_m r_{ijmk}
        \qquad \text{or} \qquad W = \sum_{m,k} F_{mk}
    """
    busy = sum(
        (data.seconds[i, j, v] + data.service[j]) * model.X[i, j, v]
        for (i, j), v in product(model.legs, data.types)
    )
    turning = sum(data.turnaround[m] * model.r[i, j, m, k] for i, j, m, k in model.r)
    finishing = sum(model.F[m, k] for m, k in model.drones)
    model.working_time = pyo.Expression(expr=busy + turning)
    model.total_time = pyo.Expression(expr=finishing if data.waits else model.working_time)


def e31_least_cost(model: Model, data: Data) -> None:
    r"""The first objective is the least cost.

    .. math:: \min C
    """
    model.cost = pyo.Objective(expr=model.total_cost)


def e32_least_time(model: Model, data: Data) -> None:
    r"""The second objective is the least time.

    Under the `latest` time measure it is the last return, in place of the paper's total.

    .. math:: \min W \qquad \text{or} \qquad \min Z
    """
    latest = data.time_measure == "latest"
    model.time = pyo.Objective(expr=model.last_return if latest else model.total_time)
    model.time.deactivate()  # a solver takes one objective at a time


EQUATIONS = {
    4: e04_leg_energy,
    1: e01_fixed_cost,
    2: e02_variable_cost,
    3: e03_total_cost,
    5: e05_total_time,
    31: e31_least_cost,
    32: e32_least_time,
}
"""By number, each after those that it uses."""
