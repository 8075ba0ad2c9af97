"""Distances from exact fronts: the data folder's, and the larger ones that dlrp has proven."""

import re
from functools import partial
from pathlib import Path
from statistics import mean

from common import header, known_fronts, row
from heuristic_runs import percent, timed_run

from dlrp import read, read_front
from dlrp.bridge.indicators import epsilon_distance, pairs
from dlrp.instances.results.claims import RESOLUTION

PROVEN = Path(__file__).parent / "fronts"
"""The exact fronts of 40 to 80 sites, which ``proofs.py gaps`` proves."""

SMALL = 20


def covers(reference, found):
    return all(
        any(c <= cost + RESOLUTION and t <= time_s + RESOLUTION for c, t in found)
        for cost, time_s in reference
    )


def exact(options):
    """5 s a run up to 20 sites and 10 s above. An instance without a plan is left out."""
    header("instance", "points", "runs with the whole front", "worst distance", "mean seconds")
    groups = {}
    for path, front in known_fronts(options.data):
        name, truth = path.stem, pairs(read_front(front))
        if not truth or not re.search(options.only, name):
            continue
        instance = read(path)
        small = len(instance.sites) <= SMALL
        seconds, whole = options.seconds or (5 if small else 10), partial(covers, truth)
        runs = [
            timed_run(instance, seconds, whole, seed=seed, threads=options.threads)
            for seed in options.seeds
        ]
        found = [whole(run.pairs) for run in runs]
        distances = [epsilon_distance(run.pairs, truth) for run in runs]
        took = f"{mean(run.seconds for run in runs):.2f}"
        row(name, len(truth), f"{sum(found)}/{len(runs)}", percent(max(distances)), took)
        groups.setdefault(small, []).extend(zip(found, distances, strict=True))
    print()
    for small, results in sorted(groups.items(), reverse=True):
        found, distances = zip(*results, strict=True)
        print(
            f"{'Up to' if small else 'Above'} {SMALL} sites: the whole front in {sum(found)} of "
            f"{len(found)} runs; distance {percent(mean(distances))} on average, "
            f"{percent(max(distances))} at worst."
        )


def large(options):
    """30 s a run, on 40 to 80 sites."""
    header("instance", "points", "memetic, mean", "memetic, worst", "paper, mean")
    everything = []
    for path in sorted(PROVEN.glob("*.csv")):
        if not re.search(options.only, path.stem):
            continue
        truth = pairs(read_front(path))
        instance = read(options.data / "reference" / f"{path.stem}.json")
        seconds, whole = options.seconds or 30, partial(covers, truth)
        run = partial(timed_run, instance, seconds, whole, threads=options.threads)
        memetic = [run(seed=seed).pairs for seed in options.seeds]
        paper = [run(seed=seed, algorithm="paper").pairs for seed in options.paper_seeds]
        ours, baseline = ([epsilon_distance(p, truth) for p in runs] for runs in (memetic, paper))
        against = percent(mean(baseline)) if baseline else "not run"
        row(path.stem, len(truth), percent(mean(ours)), percent(max(ours)), against)
        everything += ours
    if everything:
        print(f"\nMean distance of the memetic runs: {percent(mean(everything))}.")
