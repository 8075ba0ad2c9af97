"""The compact formulation: no drone index, and flows in place of most big-M rows.

A fleet is the drones of one type ``v`` at one hospital ``m``. ``x[i, j, m, v]`` and
``r[i, j, m, v]`` keep the fleet but not the drone, whose duty is read off by following them. With
one type the index has no ``v``. A constraint that does the job of one of the paper's has its name.
"""

import math
from collections.abc import Iterable
from itertools import permutations, product
from typing import Any

import pyomo.environ as pyo

from dlrp.mip.models.big_m import add_big_ms
from dlrp.mip.models.data import Data
from dlrp.mip.models.operations import OPERATIONS, add_operation_variables
from dlrp.mip.models.orders import ORDERS, add_order_variables
from dlrp.mip.models.paper import constraints as paper
from dlrp.mip.models.paper.objectives import e31_least_cost, e32_least_time
from dlrp.mip.models.rules import Model, Rows, add_rules, by_type, index_set, sums
from dlrp.mip.models.variant import add_quantities


def add_compact(model: Model, data: Data) -> None:
    """Fill an empty model with the compact formulation."""
    add_flow_model(model, data)
    model.T = _up_to(model.big_m["time"], "when the site's trip is back", data.sites)
    model.f = _up_to(model.big_m["energy"], "kWh used on arriving", data.sites)
    model.position = _up_to(len(data.sites), "the site's place in flying order", data.sites)
    model.trip = _up_to(len(data.sites), "the trips flown before the site's", data.sites)
    add_operation_variables(model, data)
    add_order_variables(model, data)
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
    add_rules(model, (*along_trips, *OPERATIONS, *ORDERS), model, data)
    e31_least_cost(model, data)
    e32_least_time(model, data)
    if data.time_measure == "waiting":
        model.total_waiting = pyo.Expression(expr=_waiting(model, data))
        model.time.expr = model.total_waiting


def add_flow_model(model: Model, data: Data) -> None:
    """The routes with their flows of cargo and time, which also strengthen the paper's model."""
    add_big_ms(model, data)
    _add_variables(model, data)
    _add_sums(model, data)
    add_quantities(model, data)
    _add_totals(model, data)
    rules = (
        c06_open_hospital,
        c08_visit_once,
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


def own_legs(data: Data) -> list[tuple[Any, ...]]:
    """Each ``(i, j, m, v)`` in which the leg touches no hospital but the fleet's own."""
    return [(i, j, m, v) for m, v in data.fleets for i, j in permutations([m, *data.sites], 2)]


def _up_to(most: Any, meaning: str, keys: Iterable[Any]) -> pyo.Var:
    return pyo.Var(index_set(keys), bounds=(0, most), doc=meaning)


def _add_variables(model: Model, data: Data) -> None:
    hospitals, sites, pairs = data.hospitals, data.sites, data.site_pairs
    legs = [*pairs, *product(hospitals, sites), *product(sites, hospitals)]
    model.hospitals, model.sites = index_set(hospitals), index_set(sites)
    model.site_pairs, model.legs = index_set(pairs), index_set(legs)
    model.own_legs = index_set(own_legs(data))

    def binary(meaning: str, keys: pyo.Set) -> pyo.Var:
        return pyo.Var(keys, domain=pyo.Binary, doc=meaning)

    def sizes(model: Model, m: str, *_: str) -> tuple[int, int]:
        return 0, data.max_drones[m]

    model.o = binary("the hospital is open", model.hospitals)
    model.x = binary("a drone of the fleet flies the leg", model.own_legs)
    reuses = index_set(product(pairs, data.fleets))
    model.r = binary("a drone ends a trip at i and starts one at j", reuses)
    fleets = index_set(data.fleets)
    model.drones = pyo.Var(fleets, domain=pyo.Integers, bounds=sizes, doc="drones in use")
    flights, horizon = list(product(legs, data.types)), model.big_m["time"]
    model.D = _up_to(model.big_m["deliveries"], "kg of deliveries on the leg", flights)
    model.P = _up_to(model.big_m["pickups"], "kg of pickups on the leg", flights)
    model.t = _up_to(horizon, "when service starts", sites)
    model.t_leg = _up_to(horizon, "t[i] if the drone flies on to j, else 0", pairs)
    model.t_reuse = _up_to(horizon, "t[i] if its next trip is to j, else 0", pairs)
    model.t_last = _up_to(horizon, "t[i] if its duty ends there, else 0", sites)


def _add_sums(model: Model, data: Data) -> None:
    def X(i: str, j: str, v: str) -> object:
        homes = [m for m in (i, j) if m in model.hospitals] or model.hospitals
        return sum(model.x[i, j, m, v] for m in homes)

    def R(i: str, j: str) -> object:
        return sum(model.r[i, j, m, v] for m, v in data.fleets)

    def y(j: str, m: str, v: str) -> object:
        return sum(model.x[i, j, m, v] for i in (m, *data.other_sites(j)))

    def first(j: str, m: str, v: str) -> object:
        return model.x[m, j, m, v] - sum(model.r[i, j, m, v] for i in data.other_sites(j))

    def last(i: str, m: str, v: str) -> object:
        return model.x[i, m, m, v] - sum(model.r[i, j, m, v] for j in data.other_sites(i))

    def e(i: str, j: str, v: str) -> object:
        load = model.D[i, j, v] + model.P[i, j, v]
        return data.energy[i, j, v] * model.X[i, j, v] + data.energy_per_kg[i, j, v] * load

    visits = list(product(data.sites, data.hospitals))
    model.X = by_type("a drone flies the leg", X, model.legs, data)
    model.R = sums("any drone is reused from i to j", R, data.site_pairs)
    model.y = by_type("the hospital serves the site", y, visits, data)
    model.first = by_type("a duty starts at the site", first, visits, data)
    model.last = by_type("a duty ends at the site", last, visits, data)
    model.e = by_type("kWh used on the leg", e, model.legs, data)
    model.in_use = sums("the fleet's drones", lambda m, v: model.drones[m, v], data.fleets)
    model.served_from = sums("the hospital serves the site", lambda j, m: model.y[j, m], visits)


def _add_totals(model: Model, data: Data) -> None:
    legs = [(i, j, v) for (i, j), v in product(model.legs, data.types)]
    opening = sum(data.opening_cost[m] * model.o[m] for m in model.hospitals)
    drones = sum(data.drone_cost[v] * model.drones[m, v] for m, v in data.fleets)
    flying = sum(data.cost[leg] * model.X[leg] + data.per_kwh * model.e[leg] for leg in legs)
    misses = sum(data.miss_cost[j] * (1 - model.visited[j]) for j in data.optional)
    model.total_cost = pyo.Expression(expr=opening + drones + flying + misses)
    if data.waits:
        total = sum(model.t_last.values()) + sum(
            (data.service[i] + data.seconds[i, m, v]) * model.last[i, m, v]
            for i, (m, v) in product(model.sites, data.fleets)
        )
    else:
        busy = sum((data.seconds[i, j, v] + data.service[j]) * model.X[i, j, v] for i, j, v in legs)
        total = busy + sum(data.turnaround[m] * reused for (_, _, m, *_), reused in model.r.items())
    model.total_time = pyo.Expression(expr=total)


def _waiting(model: Model, data: Data) -> Any:
    """Each site's wait times its priority. The clock of a missed site is 0."""
    total = 0
    for j in model.sites:
        served = data.if_served(model, j)
        wait = model.t[j] - data.release[j] * served + data.miss_wait[j] * (1 - served)
        total += data.priority[j] * wait
    return total


def c06_open_hospital(model: Model, data: Data) -> Rows:
    """Only an open hospital serves a site."""
    for j, m in product(model.sites, model.hospitals):
        yield (j, m), model.y[j, m] <= model.o[m]


def c08_visit_once(model: Model, data: Data) -> Rows:
    """Each site is entered once, or by rule 17 at most once."""
    for j in model.sites:
        yield j, model.visited[j] <= 1 if j in data.optional else model.visited[j] == 1


def c09_leave_site(model: Model, data: Data) -> Rows:
    """A drone leaves the site that it enters, and still belongs to the same fleet."""
    for j, (m, v) in product(model.sites, data.fleets):
        leaving = sum(model.x[j, i, m, v] for i in (m, *data.other_sites(j)))
        yield (j, m, v), model.y[j, m, v] == leaving


def c14_deliveries_on_board(model: Model, data: Data) -> Rows:
    """Deliveries flow out from the hospitals, and each site takes its own."""
    for j, v in product(model.sites, data.types):
        unloaded = sum(model.D[i, j, v] - model.D[j, i, v] for i in data.others(j))
        visited = sum(model.y[j, m, v] for m in model.hospitals)
        yield ("visit", j, v), unloaded == data.delivery[j] * visited
        for m in model.hospitals:
            yield ("home", j, m, v), model.D[j, m, v] == 0


def c15_pickups_on_board(model: Model, data: Data) -> Rows:
    """Pickups flow back to the hospitals, and each site adds its own."""
    for i, v in product(model.sites, data.types):
        loaded = sum(model.P[i, j, v] - model.P[j, i, v] for j in data.others(i))
        visited = sum(model.y[i, m, v] for m in model.hospitals)
        yield ("visit", i, v), loaded == data.pickup[i] * visited
        for m in model.hospitals:
            yield ("out", m, i, v), model.P[m, i, v] == 0


def cargo_on_flown_legs(model: Model, data: Data) -> Rows:
    """Cargo moves only on legs that are flown, whatever the payload."""
    for (i, j), v in product(model.legs, data.types):
        load = model.D[i, j, v] + model.P[i, j, v]
        yield (i, j, v), load <= model.big_m["load"] * model.X[i, j, v]


def c16_payload(model: Model, data: Data) -> Rows:
    """A leg carries no more than the payload."""
    for (i, j), v in product(model.legs, data.types):
        yield (i, j, v), model.D[i, j, v] + model.P[i, j, v] <= data.payload[v] * model.X[i, j, v]


def c18_reuse_after_return(model: Model, data: Data) -> Rows:
    """A drone is reused after a site only if it flew home from there, and then at most once."""
    for i, (m, v) in product(model.sites, data.fleets):
        yield (i, m, v), model.last[i, m, v] >= 0


def c19_reuse_before_departure(model: Model, data: Data) -> Rows:
    """A reuse leads to a site only if a trip starts there, and at most one does."""
    for j, (m, v) in product(model.sites, data.fleets):
        yield (j, m, v), model.first[j, m, v] >= 0


def c20_drone_count(model: Model, data: Data) -> Rows:
    """Each trip that is not a reuse takes a drone."""
    for m, v in data.fleets:
        yield (m, v), sum(model.first[j, m, v] for j in model.sites) == model.drones[m, v]


def c21_time_along_trip(model: Model, data: Data) -> Rows:
    """The clock flows along the one link that leaves a site: a leg, a reuse or the duty's end."""
    for j in model.sites:
        others = data.other_sites(j)
        onward = sum(model.t_leg[j, i] + model.t_reuse[j, i] for i in others)
        yield ("leave", j), model.t[j] == onward + model.t_last[j]
        arrival = sum(data.seconds[m, j, v] * model.first[j, m, v] for m, v in data.fleets)
        for i in others:
            arrival += model.t_leg[i, j] + model.t_reuse[i, j]
            for v in data.types:
                arrival += (data.service[i] + data.seconds[i, j, v]) * model.X[i, j, v]
            for m, v in data.fleets:
                arrival += (data.service[i] + data.via(i, m, j, v)) * model.r[i, j, m, v]
        yield ("arrive", j), model.t[j] >= arrival
        ends = sum(model.last[j, m] for m in model.hospitals)
        yield ("last", j), model.t_last[j] <= model.big_m["time"] * ends
    for i, j in model.site_pairs:
        yield ("leg", i, j), model.t_leg[i, j] <= model.big_m["time"] * model.X[i, j]
        yield ("reuse", i, j), model.t_reuse[i, j] <= model.big_m["time"] * model.R[i, j]


def c21_return_time(model: Model, data: Data) -> Rows:
    """A trip is back no sooner than a site's service and the leg that leaves the site allow."""
    for i in model.sites:
        ways_on = product(data.others(i), data.types)
        onward = sum(data.seconds[i, j, v] * model.X[i, j, v] for j, v in ways_on)
        yield i, model.T[i] >= model.t[i] + data.service[i] * data.if_served(model, i) + onward


def rule7_ready_time(model: Model, data: Data) -> Rows:
    """Service at a site starts no sooner than its ready time."""
    for i in model.sites:
        if data.ready[i] > 0:
            yield i, model.t[i] >= data.ready[i] * data.if_served(model, i)


def rule8_hospital_capacity(model: Model, data: Data) -> Rows:
    """A hospital sends no more deliveries than its capacity."""
    for m in model.hospitals:
        if data.capacity[m] < math.inf:
            sent = sum(data.delivery[j] * model.y[j, m] for j in model.sites)
            yield m, sent <= data.capacity[m] * model.o[m]


def rule9_trips_per_drone(model: Model, data: Data) -> Rows:
    """Each reuse adds one to a drone's count of trips, which stays within the limit."""
    most = max(data.max_trips.values())
    if min(data.max_trips.values()) < len(data.sites):
        for i in model.sites:
            yield ("limit", i), model.trip[i] <= data.of_visitor(model, data.max_trips, i) - 1
        for i, j in model.site_pairs:
            linked = model.X[i, j] + model.R[i, j]
            counted = model.trip[i] + model.R[i, j] - (most - 1) * (1 - linked)
            yield ("link", i, j), model.trip[j] >= counted


def no_instant_cycles(model: Model, data: Data) -> Rows:
    """Legs and reuses that take no time still lead forward, so they form no cycle."""
    for i, j in model.site_pairs:
        quickest = min(min(data.seconds[i, j, v], data.via(i, m, j, v)) for m, v in data.fleets)
        if data.instant(data.service[i] + quickest):
            unless_linked = model.big_m["order"] * (1 - model.X[i, j] - model.R[i, j])
            yield (i, j), model.position[j] >= model.position[i] + 1 - unless_linked
