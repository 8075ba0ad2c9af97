"""Rows that every plan satisfies and that tighten the relaxation of the compact model."""

import math
from itertools import accumulate, permutations, product
from typing import Any

from dlrp.instances.evaluator import TOLERANCE
from dlrp.mip.models.compact import own_legs
from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, add_rules
from dlrp.mip.models.strengthening.entry_bounds import entry_bounds
from dlrp.mip.models.strengthening.windows import ServiceWindow, reuse_window, service_window


def add_cuts(block: Model, model: Model, data: Data) -> None:
    """Add the rows to ``block``, written in the variables of the compact ``model``."""
    rules = (impossible_links, own_cargo, link_windows, fleet_size, least_hospitals, least_trips)
    add_rules(block, (*rules, workload), model, data)


def impossible_links(model: Model, data: Data) -> Rows:
    """A leg or a reuse that fails on its own two sites is never used."""
    for i, j, m, v in own_legs(data):
        if not service_window(data, [site for site in (i, j) if site != m], m, v, i == m, j == m):
            yield ("leg", i, j, m, v), model.x[i, j, m, v] == 0
    for (i, j), (m, v) in product(model.site_pairs, data.fleets):
        if not reuse_window(data, i, j, m, v):
            yield ("reuse", i, j, m, v), model.r[i, j, m, v] == 0


def own_cargo(model: Model, data: Data) -> Rows:
    """A leg carries the cargo of its ends, and leaves room for what they exchange."""
    for (i, j), v in product(model.legs, data.types):
        flown, deliveries, pickups = model.X[i, j, v], model.D[i, j, v], model.P[i, j, v]
        if j in model.sites:
            yield ("delivery", i, j, v), deliveries >= data.delivery[j] * flown
        if i in model.sites:
            yield ("pickup", i, j, v), pickups >= data.pickup[i] * flown
        room = max(data.delivery[i] - data.pickup[i], data.pickup[j] - data.delivery[j])
        if room > 0:
            yield ("room", i, j, v), deliveries + pickups <= (data.payload[v] - room) * flown


def link_windows(model: Model, data: Data) -> Rows:
    """The clock on a link lies in the window that the link's two sites leave."""

    def between(index: Any, clock: Any, uses: list[tuple[ServiceWindow | None, Any]]) -> Rows:
        yield ("earliest", index), clock >= sum(w.earliest * used for w, used in uses if w)
        yield ("latest", index), clock <= sum(w.latest * used for w, used in uses if w)

    for i in model.sites:
        ends = [(service_window(data, [i], *f, ends=True), model.last[i, f]) for f in data.fleets]
        yield from between(("last", i), model.t_last[i], ends)
    for i, j in model.site_pairs:
        legs = [(service_window(data, [i, j], *f), model.x[i, j, f]) for f in data.fleets]
        yield from between(("leg", i, j), model.t_leg[i, j], legs)
        reuses = [(reuse_window(data, i, j, *f), model.r[i, j, f]) for f in data.fleets]
        yield from between(("reuse", i, j), model.t_reuse[i, j], reuses)


def fleet_size(model: Model, data: Data) -> Rows:
    """A fleet that serves a site has a drone, and enough drones and batteries for its trips."""
    for m, v in data.fleets:
        drones, trips = model.drones[m, v], sum(model.x[m, j, m, v] for j in model.sites)
        for j in model.sites:
            yield ("serves", j, m, v), model.y[j, m, v] <= drones
        yield ("open", m, v), drones <= data.max_drones[m] * model.o[m]
        if data.max_trips[v] < len(data.sites):
            yield ("trips", m, v), trips <= data.max_trips[v] * drones
    for v in data.types:
        if data.battery[v] < math.inf:
            trips = sum(model.X[m, j, v] for m, j in product(model.hospitals, model.sites))
            energy = sum(model.e[i, j, v] for i, j in model.legs)
            yield ("battery", v), energy <= data.battery[v] * trips


def workload(model: Model, data: Data) -> Rows:
    """Each drone is back by the last return, so a few drones need long for much work."""
    if model.component("last_return") is None:
        return
    hospitals, types = sum(data.max_drones.values()), sum(data.available.values())
    yield "all", model.total_time <= min(hospitals, types, len(data.sites)) * model.last_return
    for m, v in data.fleets:
        legs = permutations([m, *data.sites], 2)
        busy = sum((data.seconds[i, j, v] + data.service[j]) * model.x[i, j, m, v] for i, j in legs)
        busy += data.turnaround[m] * sum(model.r[i, j, m, v] for i, j in model.site_pairs)
        yield (m, v), busy <= min(data.max_drones[m], data.available[v]) * model.last_return


def least_hospitals(model: Model, data: Data) -> Rows:
    """Enough hospitals are open to send all that must be sent, even if they are the largest."""
    due = [data.delivery[j] for j in model.sites if j not in data.optional]
    capacities = sorted((data.capacity[m] + TOLERANCE for m in model.hospitals), reverse=True)
    too_few = sum(total < math.fsum(due) for total in accumulate(capacities))
    if due:
        yield "open", sum(model.o.values()) >= too_few + 1


def least_trips(model: Model, data: Data) -> Rows:
    """Drones fly into a set of sites as often as its loads, deadlines and distances demand."""
    for sites, trips in entry_bounds(data).items():
        # If each site is entered once, the two forms are the same row; take the shorter.
        if 2 * len(sites) <= len(data.places) or set(sites) & set(data.optional):
            yield sites, sum(model.X[leg] for leg in permutations(sites, 2)) <= len(sites) - trips
        else:
            outside = [place for place in data.places if place not in sites]
            yield sites, sum(model.X[leg] for leg in product(outside, sites)) >= trips
