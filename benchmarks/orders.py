"""What ``dlrp solve`` proves under rules 14 to 18. Each run is the command, in a new process.

python benchmarks/orders.py shapes --only 30
python benchmarks/orders.py published --only latency
python benchmarks/orders.py large
"""

import argparse
import csv
import re
import tempfile
from pathlib import Path

import common
from proofs import SEEDS, accepted, gap, header, report, solve

import dlrp

SECOND_OBJECTIVES = {
    "cold": ["--time-measure=total"],
    "orders": ["--time-measure=total", "--time-measure=waiting"],
    "scarce": ["--versus=unmet", "--versus=worst-unmet"],
}
POWER_CURVE = "power_exponent=1.5", "alpha_kw_per_kg=0.1010438", "battery_kg=3", "beta_kw=0"
PROBLEMS = {
    "power curve": ["--objective=cost", *(f"--set=drone.{setting}" for setting in POWER_CURVE)],
    "waiting": ["--objective=time", "--time-measure=waiting"],
}


def shapes(options):
    """``--only`` sees names such as "scarce-30-1 --versus=unmet"."""
    header("second objective", "points", "mean gap", "checked")
    for shape, flags in SECOND_OBJECTIVES.items():
        for path in sorted((options.data / "shapes").glob(f"{shape}-*[0-9].json")):
            for flag in (f for f in flags if re.search(options.only, f"{path.stem} {f}")):
                run = solve(path, options.seconds or 60, options.out, flag)
                figures = len(run.front), f"{gap(run):.2%}", accepted(options, path, run.file)
                report(path.stem, run, flag, *figures)


def published(options):
    """Least costs under a power curve, and least waiting."""
    header("published", "ours")
    with open(options.data / "published/variant-values.csv", newline="") as table:
        for row in csv.DictReader(table):
            if row["problem"] in PROBLEMS and re.search(options.only, row["file"]):
                path = options.data / "published" / row["file"]
                run = solve(path, options.seconds or 60, options.out, *PROBLEMS[row["problem"]])
                value = run.front[0].second if row["problem"] == "waiting" else run.front[0].cost
                report(path.stem, run, row["value"], f"{value:.2f}")


def large(options):
    """A day of 300 orders."""
    header("points", "mean gap")
    dlrp.write(dlrp.generate(300, seed=SEEDS[0], shape="orders"), path := options.out / "300.json")
    run = solve(path, options.seconds or 60, options.out)
    report("300 orders", run, len(run.front), f"{gap(run):.2%}")


PARTS = {part.__name__: part for part in (shapes, published, large)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments = common.parse_parts(parser, PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        arguments.out = Path(scratch)
        common.run_parts(arguments, PARTS)
