"""The trips formulation against independent truth, on seeded instances that mix the rules.

Up to 7 sites the truth is the tests' brute force. Above that it is the formulation subsets, which
is itself tested against the brute force. One run in eight has a warm start, and one is cut short.

    python benchmarks/soundness.py standard --count 5000 --sites 11
    python benchmarks/soundness.py operations --count 1000 --random-policy
"""

import argparse
import random
import sys
from collections import Counter
from pathlib import Path

from dlrp.mip.trips.parameters import DEFAULTS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from sweeps import KINDS, random_parameters, run_case  # noqa: E402


def verdict(seed: int, options: argparse.Namespace) -> str:
    cut_short = seed % 8 == 1
    seconds = random.Random(seed).uniform(0, 0.1) if cut_short else options.seconds
    parameters = random_parameters(seed) if options.random_policy else DEFAULTS
    try:
        front = run_case(options.kind, seed, options.sites, seconds, parameters)
    except AssertionError:
        return "FALSE"
    if any("error" in note for note in front.notes):
        return "ERROR"
    settled = front.status in ("exact", "infeasible")
    return front.status if settled else "cut short" if cut_short else f"open after {seconds:g} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sites", type=int, default=6, help="the most in an instance")
    parser.add_argument("--seconds", type=float, default=10, help="the limit of each run")
    parser.add_argument("--random-policy", action="store_true", help="draw every tuned number")
    options, counts = parser.parse_args(), Counter[str]()
    for seed in range(options.first, options.first + options.count):
        counts[found := verdict(seed, options)] += 1
        if found.startswith(("FALSE", "ERROR", "open")):
            print(f"seed {seed}: {found}", flush=True)
        if counts.total() % 100 == 0 or counts.total() == options.count:
            print(counts.total(), dict(counts), flush=True)
    sys.exit("FALSE" in counts or "ERROR" in counts)


if __name__ == "__main__":
    main()
