"""The compact formulation: no drone index, and flows in place of most big-M rows.

``x[i, j, m]`` and ``r[i, j, m]`` keep the hospital but not the drone, whose duty is read off by
following them. A constraint that does the job of one of the paper's has its number and name.
"""

import math
from itertools import permutations, product

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.paper import constraints as paper
from dlrp.mip.models.paper.extensions import rule7_ready_time
from dlrp.mip.models.rules import Model, Rows, add_rules


def add_compact(model: Model, data: Data) -> None:
    """Fill an empty model with the compact formulation."""
    add_flow_model(model, data)
    model.T = pyo.Var(model.sites, bounds=(0, data.horizon), doc="when the site's trip is back")
    model.f = pyo.Var(model.sites, bounds=(0, data.most_energy), doc="kWh used on arriving")
    counted = (0, len(data.sites))
    model.position = pyo.Var(model.sites, bounds=counted, doc="the site's place in flying order")
    model.trip = pyo.Var(model.sites, bounds=counted, doc="the trips flown before the site's")
    along_trips = (
        cargo_on_flown_legs,
        c21_return_time,
        paper.c24_return_deadline,
        paper.c25_energy_first_leg,
        paper.c26_energy_along_trip,
        paper.c27_battery,
        rule9_trips_per_drone,
        no_instant_cycles,
    )
    add_rules(model, along_trips, model, data)
    model.cost = pyo.Objective(expr=model.total_cost)
    model.time = pyo.Objective(expr=model.total_time)
    model.time.deactivate()  # a solver takes one objective at a time


def add_flow_model(model: Model, data: Data) -> None:
    """The routes with their flows of cargo and time, which also strengthen the paper's model."""
    _add_variables(model, data)
    _add_sums(model, data)
    _add_totals(model, data)
    rules = (
        c06_open_hospital,
        paper.c08_visit_once,
        c09_leave_site,
        c14_deliveries_on_board,
        c15_pickups_on_board,
        c16_payload,
        c18_reuse_after_return,
        c19_reuse_before_departure,
        c20_drone_count,
        c21_time_along_trip,
        paper.c23_delivery_deadline,
        rule7_ready_time,
        rule8_hospital_capacity,
    )
    add_rules(model, rules, model, data)


def _add_variables(model: Model, data: Data) -> None:
    hospitals, sites, pairs = data.hospitals, data.sites, data.site_pairs
    model.hospitals, model.sites = pyo.Set(initialize=hospitals), pyo.Set(initialize=sites)
    model.site_pairs = pyo.Set(initialize=pairs, dimen=2)
    legs = [*pairs, *product(hospitals, sites), *product(sites, hospitals)]
    model.legs = pyo.Set(initialize=legs, dimen=2)
    own_legs = [(i, j, m) for m in hospitals for i, j in permutations([m, *sites], 2)]
    model.own_legs = pyo.Set(initialize=own_legs, dimen=3)

    def binary(meaning: str, *sets: pyo.Set) -> pyo.Var:
        return pyo.Var(*sets, domain=pyo.Binary, doc=meaning)

    def up_to(most: float, meaning: str, *sets: pyo.Set) -> pyo.Var:
        return pyo.Var(*sets, bounds=(0, most), doc=meaning)

    model.o = binary("the hospital is open", model.hospitals)
    model.x = binary("a drone of the hospital flies the leg", model.own_legs)
    model.r = binary("a drone ends a trip at i and starts one at j", model.site_pairs, hospitals)
    fleets = {m: (0, data.fleet[m]) for m in hospitals}
    model.drones = pyo.Var(hospitals, domain=pyo.Integers, bounds=fleets, doc="drones in use")
    model.D = up_to(data.all_deliveries, "kg of deliveries on the leg", model.legs)
    model.P = up_to(data.all_pickups, "kg of pickups on the leg", model.legs)
    model.t = up_to(data.horizon, "when service starts", model.sites)
    model.t_leg = up_to(data.horizon, "t[i] if the drone flies on to j, else 0", model.site_pairs)
    model.t_reuse = up_to(data.horizon, "t[i] if its next trip is to j, else 0", model.site_pairs)
    model.t_last = up_to(data.horizon, "t[i] if its duty ends there, else 0", model.sites)


def _add_sums(model: Model, data: Data) -> None:
    @model.Expression(model.legs, doc="any drone flies the leg")
    def X(model: Model, i: str, j: str) -> object:
        return sum(model.x[i, j, m] for m in model.hospitals if (i, j, m) in model.x)

    @model.Expression(model.site_pairs, doc="any drone is reused from i to j")
    def R(model: Model, i: str, j: str) -> object:
        return sum(model.r[i, j, m] for m in model.hospitals)

    @model.Expression(model.sites, model.hospitals, doc="the hospital serves the site")
    def y(model: Model, j: str, m: str) -> object:
        return sum(model.x[i, j, m] for i in (m, *data.other_sites(j)))

    @model.Expression(model.sites, model.hospitals, doc="a duty starts at the site")
    def first(model: Model, j: str, m: str) -> object:
        return model.x[m, j, m] - sum(model.r[i, j, m] for i in data.other_sites(j))

    @model.Expression(model.sites, model.hospitals, doc="a duty ends at the site")
    def last(model: Model, i: str, m: str) -> object:
        return model.x[i, m, m] - sum(model.r[i, j, m] for j in data.other_sites(i))

    @model.Expression(model.legs, doc="kWh used on the leg")
    def e(model: Model, i: str, j: str) -> object:
        load = model.D[i, j] + model.P[i, j]
        return data.energy[i, j] * model.X[i, j] + data.energy_per_kg[i, j] * load


def _add_totals(model: Model, data: Data) -> None:
    fixed = sum(
        data.opening_cost[m] * model.o[m] + data.drone_cost * model.drones[m]
        for m in model.hospitals
    )
    flying = sum(data.cost[leg] * model.X[leg] for leg in model.legs)
    energy = sum(model.e[leg] for leg in model.legs)
    model.total_cost = pyo.Expression(expr=fixed + flying + data.per_kwh * energy)
    if data.waits:
        ends = product(model.sites, model.hospitals)
        home = sum((data.service[i] + data.seconds[i, m]) * model.last[i, m] for i, m in ends)
        total = sum(model.t_last.values()) + home
    else:
        busy = sum((data.seconds[i, j] + data.service[j]) * model.X[i, j] for i, j in model.legs)
        total = busy + sum(data.turnaround[m] * model.r[i, j, m] for i, j, m in model.r)
    model.total_time = pyo.Expression(expr=total)


def c06_open_hospital(model: Model, data: Data) -> Rows:
    """Only an open hospital serves a site."""
    for j, m in product(model.sites, model.hospitals):
        yield (j, m), model.y[j, m] <= model.o[m]


def c09_leave_site(model: Model, data: Data) -> Rows:
    """A drone leaves the site that it enters, and still belongs to the same hospital."""
    for j, m in product(model.sites, model.hospitals):
        yield (j, m), model.y[j, m] == sum(model.x[j, i, m] for i in (m, *data.other_sites(j)))


def c14_deliveries_on_board(model: Model, data: Data) -> Rows:
    """Deliveries flow out from the hospitals, and each site takes its own."""
    for j in model.sites:
        unloaded = sum(model.D[i, j] - model.D[j, i] for i in data.others(j))
        yield ("visit", j), unloaded == data.delivery[j] * sum(model.y[j, :])
        for m in model.hospitals:
            yield ("home", j, m), model.D[j, m] == 0


def c15_pickups_on_board(model: Model, data: Data) -> Rows:
    """Pickups flow back to the hospitals, and each site adds its own."""
    for i in model.sites:
        loaded = sum(model.P[i, j] - model.P[j, i] for j in data.others(i))
        yield ("visit", i), loaded == data.pickup[i] * sum(model.y[i, :])
        for m in model.hospitals:
            yield ("out", m, i), model.P[m, i] == 0


def cargo_on_flown_legs(model: Model, data: Data) -> Rows:
    """Cargo moves only on legs that are flown, whatever the payload."""
    for leg in model.legs:
        yield leg, model.D[leg] + model.P[leg] <= data.most_load * model.X[leg]


def c16_payload(model: Model, data: Data) -> Rows:
    """A leg carries no more than the payload."""
    for leg in model.legs:
        yield leg, model.D[leg] + model.P[leg] <= data.payload * model.X[leg]


def c18_reuse_after_return(model: Model, data: Data) -> Rows:
    """A drone is reused after a site only if it flew home from there, and then at most once."""
    for i, m in product(model.sites, model.hospitals):
        yield (i, m), model.last[i, m] >= 0


def c19_reuse_before_departure(model: Model, data: Data) -> Rows:
    """A reuse leads to a site only if a trip starts there, and at most one does."""
    for j, m in product(model.sites, model.hospitals):
        yield (j, m), model.first[j, m] >= 0


def c20_drone_count(model: Model, data: Data) -> Rows:
    """Each trip that is not a reuse takes a drone."""
    for m in model.hospitals:
        yield m, sum(model.first[:, m]) == model.drones[m]


def c21_time_along_trip(model: Model, data: Data) -> Rows:
    """The clock flows along the one link that leaves a site: a leg, a reuse or the duty's end."""
    for j in model.sites:
        others = data.other_sites(j)
        onward = sum(model.t_leg[j, i] + model.t_reuse[j, i] for i in others)
        yield ("leave", j), model.t[j] == onward + model.t_last[j]
        arrival = sum(data.seconds[m, j] * model.first[j, m] for m in model.hospitals)
        for i in others:
            arrival += model.t_leg[i, j] + (data.service[i] + data.seconds[i, j]) * model.X[i, j]
            arrival += model.t_reuse[i, j] + sum(
                (data.service[i] + data.via(i, m, j)) * model.r[i, j, m] for m in model.hospitals
            )
        yield ("arrive", j), model.t[j] >= arrival
        yield ("last", j), model.t_last[j] <= data.horizon * sum(model.last[j, :])
    for i, j in model.site_pairs:
        yield ("leg", i, j), model.t_leg[i, j] <= data.horizon * model.X[i, j]
        yield ("reuse", i, j), model.t_reuse[i, j] <= data.horizon * model.R[i, j]


def c21_return_time(model: Model, data: Data) -> Rows:
    """A trip is back no sooner than a site's service and the leg that leaves the site allow."""
    for i in model.sites:
        onward = sum(data.seconds[i, j] * model.X[i, j] for j in data.others(i))
        yield i, model.T[i] >= model.t[i] + data.service[i] + onward


def rule8_hospital_capacity(model: Model, data: Data) -> Rows:
    """A hospital sends no more deliveries than its capacity."""
    for m in model.hospitals:
        if data.capacity[m] < math.inf:
            sent = sum(data.delivery[j] * model.y[j, m] for j in model.sites)
            yield m, sent <= data.capacity[m] * model.o[m]


def rule9_trips_per_drone(model: Model, data: Data) -> Rows:
    """Each reuse adds one to a drone's count of trips, which stays within the limit."""
    most = data.max_trips
    if most < len(data.sites):
        for i in model.sites:
            yield ("limit", i), model.trip[i] <= most - 1
        for i, j in model.site_pairs:
            linked = model.X[i, j] + model.R[i, j]
            counted = model.trip[i] + model.R[i, j] - (most - 1) * (1 - linked)
            yield ("link", i, j), model.trip[j] >= counted


def no_instant_cycles(model: Model, data: Data) -> Rows:
    """Legs and reuses that take no time still lead forward, so they form no cycle."""
    for i, j in model.site_pairs:
        quickest = min(data.seconds[i, j], *(data.via(i, m, j) for m in model.hospitals))
        if data.instant(data.service[i] + quickest):
            unless_linked = (len(data.sites) + 1) * (1 - model.X[i, j] - model.R[i, j])
            yield (i, j), model.position[j] >= model.position[i] + 1 - unless_linked
