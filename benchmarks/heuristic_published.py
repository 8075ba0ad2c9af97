"""Gaps to the published least costs of other people's instances, alone and beside PyVRP."""

import csv
import math
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean

import numpy as np
from common import MATCH, header, row
from heuristic_runs import percent, timed_run

from dlrp import read

PYVRP_SETS = ("cvrp", "vrpspd")
"""It has no load-dependent energy, opening costs or depot capacities, which the others need."""
PYVRP_SCALES = {"solomon": 10, "multi-trip": 10, "mixed-fleet": 1000}
"""It works in whole numbers. Two sets come in tenths, and the third is unrounded."""


def cases(options, sets=None, folder="public"):
    """Each set, instance and published cost, and the most that would be printed as that cost."""
    with open(options.data / folder / "values.csv", newline="") as table:
        entries = list(csv.DictReader(table))
    for entry in entries:
        file, printed, fleet = entry["file"], entry["cost"], entry.get("max_drones")
        family = file.split("/")[0]
        if re.search(options.only, file) and (sets is None or family in sets):
            overrides = {"hospitals.max_drones": fleet} if fleet else {}
            instance = read(options.data / folder / file, overrides=overrides)
            cost, decimals = float(printed), len(printed.partition(".")[2])
            yield family, instance, cost, cost + 0.5 / 10**decimals


def our_cost(instance, target, seconds, seed, threads):
    """The least cost found, and the seconds taken."""

    def reached(pairs):
        return pairs[0][0] <= target

    run = timed_run(instance, seconds, reached, objective="cost", seed=seed, threads=threads)
    return (run.pairs[0][0] if run.pairs else math.inf), run.seconds


def pyvrp_data(instance, scale):
    """An instance with one hospital, in whole numbers. Each type has its own table of costs."""
    import pyvrp

    def whole(value):
        return np.iinfo(np.int64).max if value is None else round(scale * value)

    model, hospital = pyvrp.Model(), instance.hospitals[0]
    spots = [model.add_location(place.x or 0, place.y or 0) for place in instance.places]
    closes = whole(instance.sites[0].return_by_s)
    depot = model.add_depot(spots[0], tw_late=closes)
    for spot, site in zip(spots[1:], instance.sites, strict=True):
        model.add_client(
            spot,
            delivery=int(site.delivery_kg),
            pickup=int(site.pickup_kg),
            service_duration=whole(site.service_s),
            tw_early=whole(site.ready_s),
            tw_late=whole(site.deliver_by_s),
            release_time=whole(site.release_s),
        )
    for drone in instance.fleet:
        prices, profile = instance.prices(drone), model.add_profile()
        model.add_vehicle_type(
            drone.available or hospital.max_drones or len(instance.sites),
            capacity=int(drone.payload_kg),
            fixed_cost=whole(prices.drone),
            tw_late=closes,
            profile=profile,
            reload_depots=[] if drone.max_trips == 1 else [depot],
        )
        for origin, distances in zip(spots, instance.distances, strict=True):
            for destination, metres in zip(spots, distances, strict=True):
                metres = 0 if origin is destination else metres
                seconds = whole(metres) if instance.sites[0].return_by_s else 0
                profile.add_edge(origin, destination, whole(prices.per_m * metres), seconds)
    return model.data()


def pyvrp_cost(instance, target, seconds, seed, scale):
    """The same from PyVRP, with its default parameters."""
    import pyvrp

    data, began = pyvrp_data(instance, scale), time.monotonic()

    def stop(best):
        return best <= scale * target or time.monotonic() - began >= seconds

    result = pyvrp.solve(data, stop, seed=seed, collect_stats=False, display=False)
    return result.cost() / scale, time.monotonic() - began


def summary(results, cost):
    """The mean gap and the mean seconds of some runs."""
    return mean(found / cost - 1 for found, _ in results), mean(took for _, took in results)


def published(options):
    """10 s a run, for the least cost."""
    header("set", "instance", "published", "mean gap", "runs that match", "mean seconds")
    families = {}
    for family, instance, cost, target in cases(options):
        seconds = options.seconds or 10
        results = [our_cost(instance, target, seconds, s, options.threads) for s in options.seeds]
        gap, took = summary(results, cost)
        matches = sum(abs(found / cost - 1) <= MATCH for found, _ in results)
        row(family, instance.name, f"{cost:.10g}", percent(gap), matches, f"{took:.2f}")
        families.setdefault(family, []).append((gap, matches == len(results)))
    print()
    for family, results in families.items():
        gaps, matched = zip(*results, strict=True)
        print(
            f"{family}: mean gap {percent(mean(gaps))}; "
            f"{sum(matched)} of {len(matched)} matched with every seed."
        )


def against_pyvrp(options, sets=PYVRP_SETS, folder="public", seconds=10):
    """One thread each, as two processes side by side."""
    header("set", "instance", "dlrp gap", "dlrp seconds", "PyVRP gap", "PyVRP seconds")
    families, seconds = {}, options.seconds or seconds
    with ProcessPoolExecutor(1, get_context("spawn")) as peer:

        def submit(family, instance, _, target):
            scale = PYVRP_SCALES.get(family, 1)
            return [
                peer.submit(pyvrp_cost, instance, target, seconds, seed, scale)
                for seed in options.seeds
            ]

        todo = [(case, submit(*case)) for case in cases(options, sets, folder)]
        for (family, instance, cost, target), theirs in todo:
            ours = [our_cost(instance, target, seconds, seed, 1) for seed in options.seeds]
            figures = (*summary(ours, cost), *summary([run.result() for run in theirs], cost))
            families.setdefault(family, []).append(figures)
            _compared(family, instance.name, figures)
    for family, rows in families.items():
        _compared(family, "**mean**", [mean(column) for column in zip(*rows, strict=True)])


def _compared(family, name, figures):
    our_gap, our_seconds, gap, seconds = figures
    row(family, name, percent(our_gap), f"{our_seconds:.2f}", percent(gap), f"{seconds:.2f}")
