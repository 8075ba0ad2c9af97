r"""Constraints 6 to 27. Each docstring gives the meaning and the equation that the docs print.

In the equations i and j are sites unless a range says otherwise, and :math:`x \Rightarrow a \ge b`
stands for the big-M row :math:`a \ge b - M (1 - x)`. In the code, ``v`` is a drone's type.
"""

import math
from itertools import permutations, product

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, Rule


def c06_open_hospital(model: Model, data: Data) -> Rows:
    r"""Only a drone in use takes off, and only an open hospital has drones in use.

    .. math:: x_{mjmk} \le u_{mk} \le o_m \quad \forall j, m, k
    """
    for m, k in model.drones:
        yield ("open", m, k), model.u[m, k] <= model.o[m]
        for j in model.sites:
            yield ("used", j, m, k), model.x[m, j, m, k] <= model.u[m, k]


def c07_no_hospital_legs(model: Model, data: Data) -> Rows:
    r"""No drone flies from one hospital to another.

    .. math:: x_{hh'mk} = 0 \quad \forall h, h' \in H,\ m, k
    """
    for (h, other), (m, k) in product(permutations(model.hospitals, 2), model.drones):
        yield (h, other, m, k), model.x[h, other, m, k] == 0


def c08_visit_once(model: Model, data: Data) -> Rows:
    r"""Each site is entered exactly once.

    In `compact`, a site that rule 17 lets a plan miss is entered at most once.

    .. math:: \sum_{i \in L} X_{ij} = 1 \quad \forall j
    """
    for j in model.sites:
        yield j, sum(model.X[i, j] for i in data.others(j)) == 1


def c09_leave_site(model: Model, data: Data) -> Rows:
    r"""The drone that enters a site also leaves it.

    .. math:: \sum_{i \in L} x_{ijmk} = \sum_{i \in L} x_{jimk} \quad \forall j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        yield (j, m, k), model.y[j, m, k] == sum(model.x[j, i, m, k] for i in data.others(j))


def c10_return_home(model: Model, data: Data) -> Rows:
    r"""A drone returns to its hospital as often as it leaves it.

    .. math:: \sum_j x_{mjmk} = \sum_j x_{jmmk} \quad \forall m, k
    """
    for m, k in model.drones:
        departures = sum(model.x[m, j, m, k] for j in model.sites)
        yield (m, k), departures == sum(model.x[j, m, m, k] for j in model.sites)


def c11_own_hospital(model: Model, data: Data) -> Rows:
    r"""A drone takes off and lands at no hospital but its own.

    .. math:: x_{hjmk} = x_{jhmk} = 0 \quad \forall h \ne m,\ j, k
    """
    for h, j, (m, k) in product(model.hospitals, model.sites, model.drones):
        if h != m:
            yield (h, j, m, k), model.x[h, j, m, k] == 0
            yield (j, h, m, k), model.x[j, h, m, k] == 0


def c12_departure_load(model: Model, data: Data) -> Rows:
    r"""A trip's first leg carries all of its deliveries.

    .. math:: x_{mjmk} \Rightarrow q_{mjmk} \ge D^a_{jmk} \quad \forall j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        unless_flown = model.big_m["deliveries"] * (1 - model.x[m, j, m, k])
        yield (j, m, k), model.q[m, j, m, k] >= model.Da[j, m, k] - unless_flown


def c13_departure_pickups(model: Model, data: Data) -> Rows:
    r"""A trip reaches its first site with no pickups on board.

    .. math:: x_{mjmk} \Rightarrow P^a_{jmk} = 0 \quad \forall j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        unless_flown = model.big_m["pickups"] * (1 - model.x[m, j, m, k])
        yield (j, m, k), model.Pa[j, m, k] <= unless_flown


def c14_deliveries_on_board(model: Model, data: Data) -> Rows:
    r"""A visit unloads the site's delivery, and what is left must cover the sites to come.

    .. math:: D^l_{jmk} = D^a_{jmk} - q_j y_{jmk} \qquad
        x_{ijmk} \Rightarrow D^l_{imk} \ge D^a_{jmk} \quad \forall i, j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        dropped = data.delivery[j] * model.y[j, m, k]
        yield ("visit", j, m, k), model.Dl[j, m, k] == model.Da[j, m, k] - dropped
    for (i, j), (m, k) in product(model.site_pairs, model.drones):
        unless_flown = model.big_m["deliveries"] * (1 - model.x[i, j, m, k])
        yield ("leg", i, j, m, k), model.Dl[i, m, k] >= model.Da[j, m, k] - unless_flown


def c15_pickups_on_board(model: Model, data: Data) -> Rows:
    r"""A visit loads the site's pickup, which stays on board for the rest of the trip.

    .. math:: P^l_{jmk} = P^a_{jmk} + p_j y_{jmk} \qquad
        x_{ijmk} \Rightarrow P^a_{jmk} \ge P^l_{imk} \quad \forall i, j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        taken = data.pickup[j] * model.y[j, m, k]
        yield ("visit", j, m, k), model.Pl[j, m, k] == model.Pa[j, m, k] + taken
    for (i, j), (m, k) in product(model.site_pairs, model.drones):
        unless_flown = model.big_m["pickups"] * (1 - model.x[i, j, m, k])
        yield ("leg", i, j, m, k), model.Pa[j, m, k] >= model.Pl[i, m, k] - unless_flown


def c16_payload(model: Model, data: Data) -> Rows:
    r"""A leg carries the deliveries and the pickups on board, and no more than the payload.

    .. math:: x_{ijmk} \Rightarrow q_{ijmk} \ge D^l_{imk} + P^l_{imk}
        \quad \forall i \in P,\ j \in L \qquad q_{ijmk} \le Q x_{ijmk} \quad \forall i, j \in L
    """
    for (i, j), (m, k) in product(model.legs, model.drones):
        load, flown = model.q[i, j, m, k], model.x[i, j, m, k]
        yield ("limit", i, j, m, k), load <= data.payload[data.type_of[m, k]] * flown
        if i in model.sites:
            on_board = model.Dl[i, m, k] + model.Pl[i, m, k]
            yield ("load", i, j, m, k), load >= on_board - model.big_m["load"] * (1 - flown)


def c17_room_for_pickup(model: Model, data: Data) -> Rows:
    r"""A drone that flies to a site has room for its pickup, once its delivery is off.

    .. math:: q_{ijmk} + (p_j - q_j) x_{ijmk} \le Q x_{ijmk} \quad \forall i \in L,\ j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        net_pickup, payload = data.pickup[j] - data.delivery[j], data.payload[data.type_of[m, k]]
        for i in data.others(j):
            flown = model.x[i, j, m, k]
            yield (i, j, m, k), model.q[i, j, m, k] + net_pickup * flown <= payload * flown


def c18_reuse_after_return(model: Model, data: Data) -> Rows:
    r"""A drone is reused after a site only if it flew home from there, and then at most once.

    .. math:: \sum_j r_{ijmk} \le x_{immk} \quad \forall i, m, k
    """
    for i, (m, k) in product(model.sites, model.drones):
        reuses = sum(model.r[i, j, m, k] for j in data.other_sites(i))
        yield (i, m, k), reuses <= model.x[i, m, m, k]


def c19_reuse_before_departure(model: Model, data: Data) -> Rows:
    r"""A reuse leads to a site only if a trip starts there, and at most one does.

    .. math:: \sum_i r_{ijmk} \le x_{mjmk} \quad \forall j, m, k
    """
    for j, (m, k) in product(model.sites, model.drones):
        reuses = sum(model.r[i, j, m, k] for i in data.other_sites(j))
        yield (j, m, k), reuses <= model.x[m, j, m, k]


def c20_drone_count(model: Model, data: Data) -> Rows:
    r"""Every trip of a drone but its first is a reuse.

    .. math:: \sum_j x_{mjmk} - \sum_{i,j} r_{ijmk} = u_{mk} \quad \forall m, k
    """
    for m, k in model.drones:
        departures = sum(model.x[m, j, m, k] for j in model.sites)
        reuses = sum(model.r[i, j, m, k] for i, j in model.site_pairs)
        yield (m, k), departures - reuses == model.u[m, k]


def c21_time_along_trip(model: Model, data: Data) -> Rows:
    r"""Along a trip the clock runs on by each service and each flight, from 0 at the earliest.

    Rule 16 is in the tables: orders for one place have their service on the leg that leaves it.

    .. math:: X_{mj} \Rightarrow t_j \ge t_{mj} \qquad
        X_{ij} \Rightarrow t_j \ge t_i + \theta_i + t_{ij} \qquad
        X_{im} \Rightarrow T_i \ge t_i + \theta_i + t_{im} \quad \forall i, j, m
    """
    for m, j, v in product(model.hospitals, model.sites, data.types):
        yield (m, j, v), model.t[j] >= data.seconds[m, j, v] * model.X[m, j, v]
    for i, v in product(model.sites, data.types):
        for j in data.others(i):
            takes = data.service[i] + data.seconds[i, j, v]
            unless_flown = (model.big_m["time"] + takes) * (1 - model.X[i, j, v])
            reached = model.t[j] if j in model.sites else model.T[i]
            yield (i, j, v), reached >= model.t[i] + takes - unless_flown


def c22_time_across_turnaround(model: Model, data: Data) -> Rows:
    r"""A reused drone takes off one turnaround after its previous trip is back.

    .. math:: r_{ijmk} \Rightarrow t_j \ge T_i + B_m + t_{mj} \quad \forall i, j, m, k
    """
    for (i, j), (m, k) in product(model.site_pairs, model.drones):
        takes = data.turnaround[m] + data.seconds[m, j, data.type_of[m, k]]
        unless_reused = (model.big_m["time"] + takes) * (1 - model.r[i, j, m, k])
        yield (i, j, m, k), model.t[j] >= model.T[i] + takes - unless_reused


def c23_delivery_deadline(model: Model, data: Data) -> Rows:
    r"""Service at a site starts by its delivery deadline.

    .. math:: t_i \le t^q_i \quad \forall i
    """
    for i in model.sites:
        if data.deliver_by[i] < math.inf:
            yield i, model.t[i] <= data.deliver_by[i]


def c24_return_deadline(model: Model, data: Data) -> Rows:
    r"""A trip is back by the return deadline of every site that it visits.

    .. math:: T_i \le t^p_i \qquad X_{ij} \Rightarrow T_i \ge T_j \quad \forall i, j
    """
    for i in model.sites:
        if data.return_by[i] < math.inf:
            yield ("due", i), model.T[i] <= data.return_by[i]
    for i, j in model.site_pairs:
        yield ("leg", i, j), model.T[i] >= model.T[j] - model.big_m["time"] * (1 - model.X[i, j])


def c25_energy_first_leg(model: Model, data: Data) -> Rows:
    r"""A trip starts on a full battery, so its first site is reached on that leg's energy.

    .. math:: X_{mj} \Rightarrow f_j \ge e_{mj} \quad \forall m, j
    """
    for m, j in product(model.hospitals, model.sites):
        yield (m, j), model.f[j] >= model.e[m, j]  # a leg not flown uses none: no big-M is needed


def c26_energy_along_trip(model: Model, data: Data) -> Rows:
    r"""The energy used adds up from site to site.

    .. math:: X_{ij} \Rightarrow f_j \ge f_i + e_{ij} \quad \forall i, j
    """
    for i, j in model.site_pairs:
        unless_flown = model.big_m["energy"] * (1 - model.X[i, j])
        yield (i, j), model.f[j] >= model.f[i] + model.e[i, j] - unless_flown


def c27_battery(model: Model, data: Data) -> Rows:
    r"""A trip, with its flight home, uses no more than the battery holds.

    .. math:: f_i + \sum_m e_{im} \le E_{max} \quad \forall i
    """
    if min(data.battery.values()) < math.inf:
        for i in model.sites:
            battery = data.of_visitor(model, data.battery, i)
            yield i, model.f[i] + sum(model.e[i, m] for m in model.hospitals) <= battery


GROUPS: dict[str, tuple[Rule, ...]] = {
    "routes": (
        c06_open_hospital,
        c07_no_hospital_legs,
        c08_visit_once,
        c09_leave_site,
        c10_return_home,
        c11_own_hospital,
    ),
    "loads": (
        c12_departure_load,
        c13_departure_pickups,
        c14_deliveries_on_board,
        c15_pickups_on_board,
        c16_payload,
        c17_room_for_pickup,
    ),
    "reuse": (c18_reuse_after_return, c19_reuse_before_departure, c20_drone_count),
    "time": (
        c21_time_along_trip,
        c22_time_across_turnaround,
        c23_delivery_deadline,
        c24_return_deadline,
    ),
    "energy": (c25_energy_first_leg, c26_energy_along_trip, c27_battery),
}
"""The paper's five groups."""

CONSTRAINTS = {int(rule.__name__[1:3]): rule for group in GROUPS.values() for rule in group}
"""By number. A rule's name is also its component's."""
