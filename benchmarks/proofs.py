"""What ``dlrp solve`` proves with the trips formulation, and in what time and memory.

Each run is the command itself in a new process, so its seconds include start-up and the heuristic.

    python benchmarks/proofs.py generated
    python benchmarks/proofs.py reference published
    python benchmarks/proofs.py shapes --only 50 --seconds 600
"""

import argparse
import csv
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import common
import psutil

import dlrp

PUBLISHED = r"cheng/|E-n22-k4|A-n32-k5|P-n50-k10|3C_20_50|coord20-5-1"
SHAPES = ("city", "shifts", "rural", "samples", "stocks", "parcels")
GENERATED = [
    *((shape, sites, 60) for sites in (30, 50) for shape in SHAPES),
    ("city", 80, 60),
    *(("city", sites, 600) for sites in (100, 150)),
    *(("city", sites, 300) for sites in (200, 500, 1000, 4545)),  # the last has 5,000 places
]
SEEDS = (101, 102, 103)
"""These draws played no part in tuning."""


class Run(NamedTuple):
    front: dlrp.Front
    file: Path
    seconds: float
    megabytes: float


def family_megabytes(process):
    """Wait for a process. The most that it and its children were seen to hold together."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(True))))
            process.wait(0.25)
    return peak / 2**20


def solve(source, seconds, out, *flags):
    file = out / f"{Path(source).stem}-{seconds:g}s.front.json"
    command = [sys.executable, "-m", "dlrp", "solve", source, "--time-limit", seconds, *flags]
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    process = psutil.Popen([*map(str, command), "--out", file], stdout=quiet, stderr=quiet)
    peak = family_megabytes(process)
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


def gap(run):
    """The mean certified gap."""
    return mean([1 if point.gap is None else point.gap for point in run.front] or [1])


def generated(options):
    """Medians over draws that anyone can make. ``--only`` sees names such as shifts-30."""
    common.header("shape", "sites", "limit", "exact", "seconds", "mean gap", "most MB")
    for shape, sites, limit in GENERATED:
        if re.search(options.only, f"{shape}-{sites}"):
            runs, limit = [], options.seconds or limit
            for seed in SEEDS:
                path = options.out / f"{shape}-{sites}-{seed}.json"
                dlrp.write(dlrp.generate(sites, seed=seed, shape=shape), path)
                runs.append(solve(path, limit, options.out))
            exact = f"{sum(run.front.status == 'exact' for run in runs)} of {len(runs)}"
            seconds, megabytes = (
                median(run.seconds for run in runs),
                max(run.megabytes for run in runs),
            )
            common.row(
                shape,
                sites,
                f"{limit:g}",
                exact,
                f"{seconds:.0f}",
                f"{median(map(gap, runs)):.2%}",
                f"{megabytes:.0f}",
            )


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


def shapes(options):
    """Days shaped like real operations. Those with several types run under both time measures."""
    header("time measure", "points", "mean gap", "checked")
    for path in sorted((options.data / "shapes").glob("*.json")):
        if re.search(options.only, path.stem) and not path.stem.endswith(".front"):
            for measure in ("total", "latest") if "fleet" in path.stem else ("total",):
                run = solve(path, options.seconds or 60, options.out, f"--time-measure={measure}")
                report(
                    path.stem,
                    run,
                    measure,
                    len(run.front),
                    f"{gap(run):.2%}",
                    accepted(options, path, run.file),
                )


def routing(options):
    """Least costs of the larger published files, other than those of peer.py."""
    header("published", "ours", "gap")
    with open(options.data / "published/values.csv", newline="") as table:
        for row in csv.DictReader(table):
            if re.search(options.only, row["file"]) and not re.match("cvrp|solomon", row["file"]):
                path = options.data / "published" / row["file"]
                run = solve(path, options.seconds or 600, options.out, "--objective=cost")
                report(path.stem, run, row["cost"], f"{run.front[0].cost:.2f}", f"{gap(run):.2%}")


PARTS = {part.__name__: part for part in (generated, reference, shapes, published, routing)}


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
