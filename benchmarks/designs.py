"""Designs for many days: their claims against brute force, their gap, and their time.

python benchmarks/designs.py sweep --count 300
python benchmarks/designs.py month --days 30 --orders 50 --hospitals 6
python benchmarks/designs.py month --days 10 30 100 --orders 20 --hospitals 4 --time-limit inf
"""

import argparse
import random
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import dlrp
from dlrp.bridge.design import designing, search


def sweep(first: int, count: int) -> int:
    """The number of false claims. Every other design is priced, however few its networks."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from design_truth import InProcess, faults, random_design

    statuses, false = Counter[str](), 0
    for seed in range(first, first + count):
        days, weights, outage = random_design(seed)
        with (
            patch.object(designing, "LocalWorkers", InProcess),
            patch.object(search, "FEW_NETWORKS", 1 if seed % 2 else search.FEW_NETWORKS),
        ):
            design = designing.design(days, weights=weights, outage=outage)
        statuses[design.status] += 1
        if design.status not in ("exact", "infeasible"):
            print(f"seed {seed}: {design.status}", *design.notes, flush=True)
        for fault in faults(design, days, weights, outage):
            false += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{dict(statuses)}; false claims: {false}")
    return false


def month(
    days: int, orders: int, hospitals: int, most: int | None, seed: int
) -> list[dlrp.Instance]:
    """Days in one town, each with orders from half of its places."""
    town, rng = dlrp.generate(2 * orders, hospitals=hospitals, seed=seed), random.Random(seed)
    bases = [replace(hospital, max_drones=most) for hospital in town.hospitals]
    return [
        replace(
            town,
            name=f"day-{number}",
            hospitals=bases,
            sites=[
                replace(site, miss_cost=rng.choice([2000, 2000, 6000]))
                for site in rng.sample(town.sites, orders)
            ],
        )
        for number in range(1, days + 1)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["sweep", "month"])
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--days", type=int, nargs="+", default=[30])
    parser.add_argument("--orders", type=int, default=50)
    parser.add_argument("--hospitals", type=int, default=6)
    parser.add_argument("--max-drones", type=int)
    parser.add_argument("--outage", type=float, default=0.0)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    if given.what == "sweep":
        sys.exit(bool(sweep(given.seed, given.count)))
    for days in given.days:
        design = designing.design(
            month(days, given.orders, given.hospitals, given.max_drones, given.seed),
            outage=given.outage,
            time_limit=given.time_limit,
            threads=given.threads,
        )
        took = f"{design.run['seconds']:.0f} s, {design.run['solves']} solves"
        print(f"{days} days: {design.status}, cost {design.cost}, gap {design.gap}; {took}")


if __name__ == "__main__":
    main()
