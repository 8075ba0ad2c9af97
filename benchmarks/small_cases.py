"""Seconds that ``dlrp.solve`` takes by default on random cases of 12 to 15 sites.

A third of the cases have no deadlines, which leaves the most to enumerate.
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

from common import header, row

from dlrp import override, solve

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from brute_force import random_instance  # noqa: E402

NO_DEADLINES = {"sites.deliver_by_s": None, "sites.return_by_s": None}


def measure(seed: int, operations: bool) -> tuple[float, bool]:
    """The seconds of one case, and whether it was settled."""
    instance = random_instance(seed, 12 + seed % 4, operations)
    instance = override(instance, NO_DEADLINES if seed % 3 == 0 else {})
    started = time.perf_counter()
    front = solve(instance, time_measure="latest" if operations and seed // 4 % 2 else "total")
    return time.perf_counter() - started, front.status in ("exact", "infeasible")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="cases in each row")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    for formulation in ("subsets", "trips"):  # so that no case includes compilation
        solve(random_instance(0), formulation=formulation)
    header("rules", "cases", "settled", "median s", "slowest s", "its seed")
    for rules, operations in (("nine", False), ("thirteen, both time measures", True)):
        seeds = range(options.first, options.first + options.count)
        seconds, settled = zip(*(measure(seed, operations) for seed in seeds), strict=True)
        slowest = max(seconds)
        times = f"{statistics.median(seconds):.2f}", f"{slowest:.1f}"
        row(rules, len(seeds), sum(settled), *times, seeds[seconds.index(slowest)])


if __name__ == "__main__":
    main()
