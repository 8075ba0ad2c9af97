"""What ``dlrp solve`` proves with the trips formulation, and in what time and memory.

Each run is the command itself in a new process, so its seconds include start-up and the heuristic.

    python benchmarks/proofs.py reference published
    python benchmarks/proofs.py gaps --only epn-80 --seconds 60
"""

import argparse
import csv
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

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
    peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    took = time.perf_counter() - began
    return Run(dlrp.read_front(file), file, took, peak)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles):
    row("instance", *titles, "status", "seconds", "MB")
    row(*["---"] * (len(titles) + 4))


def report(name, run, *cells):
    row(name, *cells, run.front.status, f"{run.seconds:.1f}", f"{run.megabytes:.0f}")


def accepted(options, *files):
    """Whether the data folder's independent checker accepts a front."""
    command = [sys.executable, options.data / "check_front.py", *files]
    return "yes" if subprocess.run(command, capture_output=True).returncode == 0 else "NO"


def reference(options):
    """Every instance with a known front."""
    header("points", "checked")
    for truth in sorted((options.data / "reference").glob("*.front.json")):
        path = truth.with_name(truth.name.replace(".front", ""))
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
    with open(options.data / "public/values.csv", newline="") as table:
        entries = list(csv.DictReader(table))
    for entry in entries:
        if re.search(options.only or PUBLISHED, entry["file"]):
            path, cost = options.data / "public" / entry["file"], float(entry["cost"])
            fleet = [f"--set=hospitals.max_drones={entry['max_drones']}"] * bool(
                entry["max_drones"]
            )
            run = solve(path, options.seconds or 120, options.out, "--objective=cost", *fleet)
            best = run.front[0]
            figures = f"{best.cost:.2f}", f"{best.cost / cost - 1:+.3%}", f"{best.gap:.2%}"
            report(path.stem, run, entry["cost"], *figures)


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
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    parser.add_argument("--only", default="", help="a regular expression for instance names")
    parser.add_argument("--seconds", type=float, help="in place of each part's own time limit")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the fronts")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    with tempfile.TemporaryDirectory() as scratch:
        options.out = options.out or Path(scratch)
        options.out.mkdir(parents=True, exist_ok=True)
        solve("city-20", 60, options.out)  # so that no row includes compilation
        for part in options.parts or PARTS:
            print(f"\n## {part}\n", flush=True)
            PARTS[part](options)


if __name__ == "__main__":
    main()
