"""What ``dlrp solve`` proves with the trips formulation, and in what time and memory.

Each run is the command itself in a new process, so its seconds include start-up and the heuristic.

    python benchmarks/proofs.py reference published
    python benchmarks/proofs.py gaps --only epn-80 --seconds 60
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import common

import dlrp

PUBLISHED = r"cheng/|E-n22-k4|A-n32-k5|P-n50-k10|3C_20_50|coord20-5-1"
GAPS = [
    *((f"reference/epn-{sites}-1.json", 1200) for sites in (40, 50)),
    ("valencia/valencia.csv", 300),
    *((f"reference/epn-{sites}-1.json", 300) for sites in (60, 70, 80, 200)),
    *((f"reference/epn-{sites}-1.json", 60) for sites in (80, 200, 1000)),
]
UNSEEN_SEEDS = range(101, 106)


class Run(NamedTuple):
    front: dlrp.Front
    file: Path
    seconds: float
    megabytes: float


def solve(source, seconds, out, *flags):
    file = out / f"{Path(source).stem}-{seconds:g}s.front.json"
    command = [sys.executable, "-m", "dlrp", "solve", source, "--time-limit", seconds, *flags]
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([*map(str, command), "--out", file], stdout=quiet, stderr=quiet)
    peak = common.peak_megabytes(os.wait4(process.pid, 0)[2])
    took = time.perf_counter() - began
    return Run(dlrp.read_front(file), file, took, peak)


def header(*titles):
    common.header("instance", *titles, "status", "seconds", "MB")


def report(name, run, *cells):
    common.row(name, *cells, run.front.status, f"{run.seconds:.1f}", f"{run.megabytes:.0f}")


def accepted(options, *files):
    return "yes" if common.checker_accepts(options.data, *files) else "NO"


def reference(options):
    """Every instance with a known front."""
    header("points", "checked")
    for path, truth in common.known_fronts(options.data):
        if re.search(options.only, path.name):
            run = solve(path, options.seconds or 60, options.out)
            report(path.stem, run, len(run.front), accepted(options, path, run.file, truth))


def unseen(options):
    """Fresh draws, which played no part in tuning."""
    header("points")
    for instance in (dlrp.generate(n, seed=seed) for n in (20, 30, 40) for seed in UNSEEN_SEEDS):
        if re.search(options.only, instance.name):
            dlrp.write(instance, path := options.out / f"{instance.name}.json")
            run = solve(path, options.seconds or 60, options.out)
            report(instance.name, run, len(run.front))


def published(options):
    """Published least costs. ``--only`` may name any file of values.csv."""
    header("published", "ours", "difference", "gap")
    for file, printed, overrides in common.published_values(options.data):
        if re.search(options.only or PUBLISHED, file):
            path, cost = options.data / "public" / file, float(printed)
            fleet = [f"--set={key}={value}" for key, value in overrides.items()]
            run = solve(path, options.seconds or 120, options.out, "--objective=cost", *fleet)
            best = run.front[0]
            figures = f"{best.cost:.2f}", f"{best.cost / cost - 1:+.3%}", f"{best.gap:.2%}"
            report(path.stem, run, printed, *figures)


def gaps(options):
    """Instances with no known front."""
    header("limit", "points", "proven", "mean gap", "largest gap", "checked")
    for name, seconds in dict.fromkeys((name, options.seconds or limit) for name, limit in GAPS):
        if re.search(options.only, name):
            path = options.data / name
            run = solve(path, seconds, options.out)
            shares = [point.gap for point in run.front]
            counts = len(shares), sum(point.proven for point in run.front)
            figures = f"{mean(shares):.2%}", f"{max(shares):.2%}"
            checked = accepted(options, path.with_suffix(".json"), run.file)
            report(path.stem, run, f"{seconds:g}", *counts, *figures, checked)


PARTS = {part.__name__: part for part in (reference, unseen, published, gaps)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, help="a folder in which to keep the fronts")
    options = common.parse_parts(parser, PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        options.out = options.out or Path(scratch)
        options.out.mkdir(parents=True, exist_ok=True)
        solve("city-20", 60, options.out)  # so that no row includes compilation
        common.run_parts(options, PARTS)


if __name__ == "__main__":
    main()
