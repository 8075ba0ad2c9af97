"""Gaps to the published least costs of other people's instances, alone and beside PyVRP."""

import math
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean

from common import MATCH, header, published_values, row
from heuristic_runs import percent, timed_run

from dlrp.instances import read

PYVRP_SETS = ("cvrp", "vrpspd")
"""It has no load-dependent energy, opening costs or depot capacities, which the others need."""


def cases(options, sets=None):
    """Each set, instance and published cost, and the most that would be printed as that cost."""
    for file, printed, overrides in published_values(options.data):
        family = file.split("/")[0]
        if re.search(options.only, file) and (sets is None or family in sets):
            instance = read(options.data / "public" / file, overrides=overrides)
            cost, decimals = float(printed), len(printed.partition(".")[2])
            yield family, instance, cost, cost + 0.5 / 10**decimals


def our_cost(instance, target, seconds, seed, threads):
    """The least cost found, and the seconds taken."""

    def reached(pairs):
        return pairs[0][0] <= target

    run = timed_run(instance, seconds, reached, objective="cost", seed=seed, threads=threads)
    return (run.pairs[0][0] if run.pairs else math.inf), run.seconds


def pyvrp_cost(instance, target, seconds, seed):
    """The same from PyVRP, with its default parameters. These sets hold whole numbers only."""
    import pyvrp

    model = pyvrp.Model()
    spots = [model.add_location(place.x or 0, place.y or 0) for place in instance.places]
    model.add_depot(spots[0])
    for spot, site in zip(spots[1:], instance.sites, strict=True):
        model.add_client(spot, delivery=int(site.delivery_kg), pickup=int(site.pickup_kg))
    fleet = instance.hospitals[0].max_drones or len(instance.sites)
    model.add_vehicle_type(fleet, capacity=int(instance.drone.payload_kg))
    for origin, distances in zip(spots, instance.distances, strict=True):
        for destination, metres in zip(spots, distances, strict=True):
            model.add_edge(origin, destination, 0 if origin is destination else int(metres))
    data, began = model.data(), time.monotonic()

    def stop(best):
        return best <= target or time.monotonic() - began >= seconds

    result = pyvrp.solve(data, stop, seed=seed, collect_stats=False, display=False)
    return result.cost(), time.monotonic() - began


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


def against_pyvrp(options):
    """10 s and one thread each, as two processes side by side."""
    header("set", "instance", "dlrp gap", "dlrp seconds", "PyVRP gap", "PyVRP seconds")
    families, seconds = {}, options.seconds or 10
    with ProcessPoolExecutor(1, get_context("spawn")) as peer:
        todo = [
            (case, [peer.submit(pyvrp_cost, case[1], case[3], seconds, s) for s in options.seeds])
            for case in cases(options, PYVRP_SETS)
        ]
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
