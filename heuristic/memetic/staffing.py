"""Set up the workers of a run: the tables that they share, and what each has to itself."""

import numpy as np

from dlrp.heuristic.memetic.annealing.extended.accounts import Steps, new_ledger
from dlrp.heuristic.memetic.annealing.extended.extension import new_extension
from dlrp.heuristic.memetic.annealing.extended.fees import Asker
from dlrp.heuristic.memetic.annealing.routes import Routes, new_routes
from dlrp.heuristic.memetic.scalarisation import Units, units_of
from dlrp.heuristic.memetic.worker import Worker
from dlrp.heuristic.request import Request, is_extended
from dlrp.instances.network import compile_network, with_moderate_prices, with_tolerance
from dlrp.instances.results.claims import Resolution
from dlrp.instances.variants.compiled import Variant

_DRIFT = 1e-10
"""The share of a leg's value, for each site, by which running totals may be off."""
_FOLLOWERS = 2.0
"""A leg that gets longer keeps about so many sites waiting."""


def staff(request: Request, threads: int) -> tuple[Routes, Units, Resolution, list[Worker]]:
    """The shared tables, the units, the differences that count as ties, and a worker a thread."""
    network, variant = compile_network(request.instance, shared=True), request.variant or Variant()
    # A variant's own prices could make a huge one worth paying.
    if not (variant.cost.terms or variant.trip_cost or variant.variables):
        network = with_moderate_prices(network)
    network = with_tolerance(network)
    routes = new_routes(network)
    units, rules, sites = units_of(routes), routes.rules, network.site_count
    measure = "variant" if variant.second else request.time_measure
    rules["latest"], rules["returns"] = measure == "latest", measure in ("total", "latest")
    rules["timed"] |= measure == "waiting"
    extended = is_extended(request.instance, request.time_measure, request.variant)
    if extended:
        steps = Steps(routes, variant, units.kwh)
        ledger = new_ledger(variant, network.hospital_count + sites, steps)
        if variant.second:
            units = units._replace(time_s=steps.of(variant.second.terms))
        elif measure == "waiting":
            priority = float(np.mean(network.priority[network.hospital_count :]))
            units = units._replace(time_s=_FOLLOWERS * priority * units.time_s)
    tie = Resolution(
        max(request.resolution.cost / 100, _DRIFT * sites * units.cost),
        max(request.resolution.time_s / 100, _DRIFT * sites * units.time_s),
    )
    rules["cost_tie"], rules["time_tie"] = tie

    def worker() -> Worker:
        own = routes.for_another_thread()
        if not extended:
            return Worker(own, units)
        asker, books = Asker(variant.trip_cost, sites), ledger.for_another_thread()
        extension = new_extension(network, measure == "waiting", variant, books, asker.fees)
        return Worker(own._replace(extension=extension), units, asker)

    return routes, units, tie, [worker() for _ in range(threads)]
