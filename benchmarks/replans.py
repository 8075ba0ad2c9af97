"""Re-plans against checks that share no code with them, and the time to a usable plan.

Each seed is a day that is re-planned up to three times, with losses, closures, spares, pending
trips and new orders. Tiny rests are compared with the tests' brute force.

    python benchmarks/replans.py --count 300
    python benchmarks/replans.py --count 0 --timed 5
"""

import argparse
import math
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

import dlrp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from replan_truth import check_day  # noqa: E402

REMAINING = 50


def sweep(options: argparse.Namespace) -> int:
    """The number of days with a fault."""
    counts, seed = Counter[str](), options.first
    while counts["re-plans"] + counts["FALSE"] < options.count:
        try:
            counts += check_day(seed)
        except AssertionError:
            counts["FALSE"] += 1
            print(f"seed {seed}: {traceback.format_exc()}", flush=True)
        seed += 1
    print(f"seeds {options.first} to {seed - 1}: {dict(counts)}")
    return counts["FALSE"]


def timed(seed: int) -> None:
    """Lose a drone of an order book at the moment when 50 orders have not yet taken off."""
    day = dlrp.generate(REMAINING + 15, shape="orders", seed=seed)
    front = dlrp.solve(day, method="heuristic", objective="cost", time_limit=3)
    legs = dlrp.evaluate(day, front[0].plan).legs
    take_offs = {(leg.drone, leg.trip): leg.depart_s for leg in reversed(legs)}
    leaving = [take_offs[leg.drone, leg.trip] for leg in legs if leg.destination != leg.hospital]
    at, first, began = sorted(leaving)[-REMAINING], [math.nan], time.monotonic()

    def found(_: dlrp.Front) -> None:
        first.append(time.monotonic() - began)

    later = dlrp.replan(day, front, at=at, lose=1, time_limit=4, on_front=found)
    late_min = sum(late.late_s for late in later.late) / 60
    print(
        f"seed {seed}: {len(later.rest.sites)} orders, first plan after {min(first[1:]):.1f} s, "
        f"{len(later)} points after {time.monotonic() - began:.1f} s; {len(later.late)} deadlines "
        f"moved by {late_min:.1f} min in all, {len(later.left_out)} orders left out",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=300, help="the number of re-plans")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--timed", type=int, default=0, help="days of 50 remaining orders")
    options = parser.parse_args()
    faults = sweep(options)
    for seed in range(options.timed):
        timed(seed)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
