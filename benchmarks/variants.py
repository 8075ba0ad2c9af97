"""What ``dlrp solve`` finds and proves under a variant. Each run is the command, in a new process.

python benchmarks/variants.py restated samples
python benchmarks/variants.py large --only pilots
python benchmarks/variants.py robust
"""

import argparse
import csv
import random
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import mean

import common
from proofs import SEEDS, solve

import dlrp

SAMPLES = Path(__file__).parents[1] / "tests/reference-3/variants"

RESTATED = {
    "max_open_hospitals=2": """
def edit(model):
    model.rule = pyo.Constraint(expr=sum(model.o[m] for m in model.hospitals) <= 2)
""",
    "hospitals.max_drones=4": """
def edit(model):
    model.rule = pyo.Constraint(model.hospitals, rule=lambda model, m: model.drones_at[m] <= 4)
""",
    "hospitals.min_drones=1": """
def edit(model):
    model.rule = pyo.Constraint(model.hospitals, rule=lambda model, m: model.drones_at[m] >= 1)
""",
    "drone.payload_kg=3.5": """
MONOTONE = True

def trip_cost(trip):
    return 0 if max(leg.load_kg for leg in trip.legs) <= 3.5 + 1e-6 else math.inf
""",
}
"""A setting of a built-in rule, and the variant that says the same."""


def city(sites, seed, folder):
    """The file of a draw, whose sites have a random cargo."""
    instance, rng = dlrp.generate(sites, seed=seed, shape="city"), random.Random(seed)
    cargoes = ({"cargo": rng.choice(["blood", "samples", "drugs"])} for _ in instance.sites)
    sites = [replace(site, extra=e) for site, e in zip(instance.sites, cargoes, strict=True)]
    dlrp.write(replace(instance, sites=sites), file := folder / "city.json", force=True)
    return file


def fresh(source, seconds, *flags):
    """One run, in a folder of its own, so that a failed one cannot show an earlier front."""
    with tempfile.TemporaryDirectory() as folder:
        return solve(source, seconds, Path(folder), *flags)


def same_points(one, other):
    return len(one) == len(other) and all(
        abs(a.cost - b.cost) <= 0.01 and abs(a.second - b.second) <= 0.01
        for a, b in zip(one, other, strict=True)
    )


def restated(options):
    common.header("Rule", "Seed", "Built in", "Seconds", "As a variant", "Seconds", "Same front")
    for setting, code in RESTATED.items():
        for seed in SEEDS[: options.seeds] if re.search(options.only, setting) else ():
            source, variant = city(30, seed, options.folder), options.folder / "restated.py"
            variant.write_text(f"import math\n\nimport pyomo.environ as pyo\n{code}")
            flags = ("--set", setting), ("--variant", variant)
            runs = [fresh(source, options.seconds or 120, *each) for each in flags]
            figures = (cell for run in runs for cell in (run.front.status, f"{run.seconds:.1f}"))
            common.row(setting, seed, *figures, same_points(runs[0].front, runs[1].front))


def on_cities(options, sizes, seeds):
    titles = "Variant", "Sites", "Seed", "Status", "Points", "Mean gap", "Worst gap"
    common.header(*titles, "Seconds", "MB")
    variants = [path for path in sorted(SAMPLES.glob("*.py")) if path.stem != "late_legs"]
    for sites in sizes:
        for variant in variants:
            for seed in seeds if re.search(options.only, f"{variant.stem}-{sites}") else ():
                source = city(sites, seed, options.folder)
                run = fresh(source, options.seconds or 60, "--variant", variant)
                gaps = [point.gap for point in run.front]
                known = gaps and None not in gaps
                shown = (f"{mean(gaps):.2%}", f"{max(gaps):.2%}") if known else ("-", "-")
                figures = run.front.status, len(run.front), *shown, f"{run.seconds:.1f}"
                common.row(variant.stem, sites, seed, *figures, f"{run.megabytes:.0f}")


def samples(options):
    on_cities(options, (30, 50), SEEDS[: options.seeds])


def large(options):
    on_cities(options, (200,), SEEDS[: options.seeds])


def robust(options):
    common.header("File", "Published", "Found", "Status", "Matches", "Seconds")
    with open(options.data / "published/variant-values.csv", newline="") as table:
        entries = [entry for entry in csv.DictReader(table) if entry["problem"] == "late legs"]
    for entry in (entry for entry in entries if re.search(options.only, entry["file"])):
        flags = "--variant", SAMPLES / "late_legs.py", "--objective", "cost"
        run = fresh(options.data / "published" / entry["file"], options.seconds or 60, *flags)
        cost = run.front[0].cost if run.front.points else float("nan")
        matches = abs(cost - float(entry["value"])) <= 0.011
        figures = f"{cost:.2f}", run.front.status, matches, f"{run.seconds:.1f}"
        common.row(entry["file"], entry["value"], *figures)


PARTS = {"restated": restated, "samples": samples, "large": large, "robust": robust}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=1, help="draws of each size, up to 3")
    arguments = common.parse_parts(parser, PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        arguments.folder = Path(scratch)
        common.run_parts(arguments, PARTS)
