"""Rows that every plan satisfies and that tighten the relaxation of the compact model."""

import math
from itertools import accumulate, permutations, product

from dlrp.instances.evaluator import TOLERANCE
from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model, Rows, add_rules
from dlrp.mip.models.strengthening.entry_bounds import entry_bounds
from dlrp.mip.models.strengthening.windows import ServiceWindow, service_window


def add_cuts(block: Model, model: Model, data: Data) -> None:
    """Add the rows to ``block``, written in the variables of the compact ``model``."""
    rules = (impossible_links, own_cargo, link_windows, fleet_size, least_hospitals, least_trips)
    add_rules(block, rules, model, data)


def impossible_links(model: Model, data: Data) -> Rows:
    """A leg or a reuse that fails on its own two sites is never used."""
    for i, j, m in model.x:
        if not service_window(data, [site for site in (i, j) if site != m], m, i == m, j == m):
            yield ("leg", i, j, m), model.x[i, j, m] == 0
    for i, j, m in model.r:
        before, after = (
            service_window(data, [i], m, ends=True),
            service_window(data, [j], m, starts=True),
        )
        turn = data.turnaround[m] + data.seconds[m, j]
        if data.max_trips == 1 or not before or not after or before.back + turn > after.latest:
            yield ("reuse", i, j, m), model.r[i, j, m] == 0


def own_cargo(model: Model, data: Data) -> Rows:
    """A leg carries the cargo of its two ends, and leaves room for what they exchange."""
    for i, j in model.legs:
        flown, deliveries, pickups = model.X[i, j], model.D[i, j], model.P[i, j]
        if j in model.sites:
            yield ("delivery", i, j), deliveries >= data.delivery[j] * flown
        if i in model.sites:
            yield ("pickup", i, j), pickups >= data.pickup[i] * flown
        room = max(data.delivery[i] - data.pickup[i], data.pickup[j] - data.delivery[j])
        if room > 0:
            yield ("room", i, j), deliveries + pickups <= (data.payload - room) * flown


def link_windows(model: Model, data: Data) -> Rows:
    """The clock on a link lies in the window that the link's two sites leave."""
    ending = {(i, m): service_window(data, [i], m, ends=True) for i, m in model.last}
    starting = {(j, m): service_window(data, [j], m, starts=True) for j, m in model.first}

    def between(
        index: tuple[str, ...], clock: Model, options: list[tuple[ServiceWindow | None, Model]]
    ) -> Rows:
        yield ("earliest", *index), clock >= sum(w.earliest * used for w, used in options if w)
        yield ("latest", *index), clock <= sum(w.latest * used for w, used in options if w)

    for i in model.sites:
        options = [(ending[i, m], model.last[i, m]) for m in model.hospitals]
        yield from between(("last", i), model.t_last[i], options)
    for i, j in model.site_pairs:
        options = [(service_window(data, [i, j], m), model.x[i, j, m]) for m in model.hospitals]
        yield from between(("leg", i, j), model.t_leg[i, j], options)
        options = []
        for m in model.hospitals:
            if (before := ending[i, m]) and (after := starting[j, m]):
                latest = min(before.latest, after.latest - data.service[i] - data.via(i, m, j))
                options.append((before._replace(latest=latest), model.r[i, j, m]))
        yield from between(("reuse", i, j), model.t_reuse[i, j], options)


def fleet_size(model: Model, data: Data) -> Rows:
    """A hospital that serves a site has a drone, and enough drones and batteries for its trips."""
    for m in model.hospitals:
        trips = sum(model.x[m, j, m] for j in model.sites)
        for j in model.sites:
            yield ("serves", j, m), model.y[j, m] <= model.drones[m]
        yield ("open", m), model.drones[m] <= data.fleet[m] * model.o[m]
        if data.max_trips < len(data.sites):
            yield ("trips", m), trips <= data.max_trips * model.drones[m]
    if data.battery < math.inf:
        trips = sum(model.x[m, j, m] for m, j in product(model.hospitals, model.sites))
        yield "battery", sum(model.e.values()) <= data.battery * trips


def least_hospitals(model: Model, data: Data) -> Rows:
    """Enough hospitals are open to send all the deliveries, even if they are the largest."""
    capacities = sorted((data.capacity[m] + TOLERANCE for m in model.hospitals), reverse=True)
    too_few = sum(total < data.all_deliveries for total in accumulate(capacities))
    yield "open", sum(model.o.values()) >= too_few + 1


def least_trips(model: Model, data: Data) -> Rows:
    """Drones fly into a set of sites as often as its loads, deadlines and distances demand."""
    for sites, trips in entry_bounds(data).items():
        # Each site is entered once, so the two forms are the same row; take the shorter.
        if 2 * len(sites) <= len(data.places):
            yield sites, sum(model.X[leg] for leg in permutations(sites, 2)) <= len(sites) - trips
        else:
            outside = [place for place in data.places if place not in sites]
            yield sites, sum(model.X[leg] for leg in product(outside, sites)) >= trips
