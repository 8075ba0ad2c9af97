"""The sets and variables of the paper's model, and the sums that its constraints share.

Places are indexed by their ids, and the drones of a hospital are numbered from 1, type by type.
"""

from itertools import permutations, product

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, by_type, sums


def add_sets(model: Model, data: Data) -> None:
    r"""The hospitals, the sites, and the drones of each hospital.

    .. math:: m, h \in H \qquad i, j \in P \qquad L = H \cup P \qquad k \in K_m
    """
    drones = [(m, k) for m in data.hospitals for k in data.drones(m)]
    model.hospitals = pyo.Set(initialize=data.hospitals)
    model.sites = pyo.Set(initialize=data.sites)
    model.places = pyo.Set(initialize=data.places)
    model.drones = pyo.Set(initialize=drones, dimen=2)
    model.legs = pyo.Set(initialize=list(permutations(data.places, 2)), dimen=2)
    model.site_pairs = pyo.Set(initialize=data.site_pairs, dimen=2)


def c28_route_domains(model: Model, data: Data) -> None:
    r"""A hospital is open or closed, a drone used or idle, and a leg flown or not.

    .. math:: o_m,\ u_{mk},\ x_{ijmk} \in \{0, 1\}
    """
    model.o = pyo.Var(model.hospitals, domain=pyo.Binary, doc="the hospital is open")
    model.u = pyo.Var(model.drones, domain=pyo.Binary, doc="the drone is used")
    model.x = pyo.Var(model.legs, model.drones, domain=pyo.Binary, doc="the drone flies the leg")


def c29_reuse_domain(model: Model, data: Data) -> None:
    r"""A drone that ends a trip at one site either starts its next at another, or does not.

    .. math:: r_{ijmk} \in \{0, 1\}
    """
    meaning = "the drone ends a trip at i and starts its next at j"
    model.r = pyo.Var(model.site_pairs, model.drones, domain=pyo.Binary, doc=meaning)


def c30_continuous_domains(model: Model, data: Data) -> None:
    r"""Loads, times and energies are never negative.

    .. math:: q_{ijmk},\ D^a_{imk},\ D^l_{imk},\ P^a_{imk},\ P^l_{imk},\ t_i,\ T_i,\ f_i \ge 0
    """

    def up_to(most: object, meaning: str, *sets: pyo.Set) -> pyo.Var:
        return pyo.Var(*sets, domain=pyo.NonNegativeReals, bounds=(0, most), doc=meaning)

    big_m, stops = model.big_m, (model.sites, model.drones)
    model.q = up_to(big_m["load"], "kg on board on the leg", model.legs, model.drones)
    model.Da = up_to(big_m["deliveries"], "kg of deliveries on board on arriving", *stops)
    model.Dl = up_to(big_m["deliveries"], "kg of deliveries on board on leaving", *stops)
    model.Pa = up_to(big_m["pickups"], "kg of pickups on board on arriving", *stops)
    model.Pl = up_to(big_m["pickups"], "kg of pickups on board on leaving", *stops)
    model.t = up_to(big_m["time"], "when service starts", model.sites)
    model.T = up_to(big_m["time"], "when the trip that serves the site is back", model.sites)
    model.f = up_to(big_m["energy"], "kWh used on arriving", model.sites)
    model.F = up_to(big_m["time"], "when the drone finishes (where drones may wait)", model.drones)
    model.position = up_to(len(data.sites), "the site's place in flying order", model.sites)


def add_sums(model: Model, data: Data) -> None:
    r"""Whether a leg is flown, whether a drone or a hospital serves a site, and the drones in use.

    .. math:: X_{ij} = \sum_{m,k} x_{ijmk} \qquad y_{jmk} = \sum_{i \in L} x_{ijmk} \qquad
        Y_{jm} = \sum_k y_{jmk} \qquad U_{mv} = \sum_{k \in K_{mv}} u_{mk}
    """

    def X(i: str, j: str, v: str) -> object:
        return sum(model.x[i, j, m, k] for m in model.hospitals for k in data.drones(m, v))

    def y(j: str, m: str, k: int) -> object:
        return sum(model.x[i, j, m, k] for i in data.others(j))

    def Y(j: str, m: str) -> object:
        return sum(model.y[j, m, k] for k in data.drones(m))

    def U(m: str, v: str) -> object:
        return sum(model.u[m, k] for k in data.drones(m, v))

    model.X = by_type("a drone flies the leg", X, model.legs, data)
    model.y = sums("the drone visits the site", y, model.sites * model.drones)
    model.served_from = sums("the hospital serves the site", Y, product(data.sites, data.hospitals))
    model.in_use = sums("the hospital's drones of the type", U, data.fleets)


DOMAINS = {28: c28_route_domains, 29: c29_reuse_domain, 30: c30_continuous_domains}
