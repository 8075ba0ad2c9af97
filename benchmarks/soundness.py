"""The trips formulation against independent truth, on seeded instances that mix the rules.

Up to 7 sites the truth is the tests' brute force. Above that it is the formulation subsets, which
is itself tested against the brute force. One run in eight has a warm start, and one is cut short.

    python benchmarks/soundness.py --count 5000
    python benchmarks/soundness.py --count 2000 --operations --sites 7
"""

import argparse
import random
import sys
from collections import Counter
from pathlib import Path

from dlrp.instances.runtime.budget import Budget
from dlrp.mip import subsets, trips

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from brute_force import random_instance, true_front  # noqa: E402
from support import assert_sound  # noqa: E402

LIMIT_S = 5


def verdict(seed: int, options: argparse.Namespace) -> str:
    draw = random.Random(seed)
    sites = int(draw.triangular(2, options.sites + 1, 5))
    instance = random_instance(seed, sites, options.operations)
    measure = draw.choice(["total", "latest"]) if options.operations else "total"
    oracle = subsets.prove(instance, time_measure=measure, resolution=1e-5)
    truth = true_front(instance, measure) if sites <= 7 else [(p.cost, p.time_s) for p in oracle]
    cut_short = seed % 8 == 1
    front = trips.prove(
        instance,
        objective=draw.choice(["both", "both", "cost", "time"]),
        time_measure=measure,
        start=[point.plan for point in oracle][::2] if seed % 8 == 0 else [],
        threads=1,
        budget=Budget(draw.uniform(0, 0.1) if cut_short else LIMIT_S),
    )
    try:
        assert_sound(instance, front, truth)
    except AssertionError:
        return "FALSE"
    settled = front.status in ("exact", "infeasible")
    return front.status if settled else "cut short" if cut_short else f"open after {LIMIT_S} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sites", type=int, default=11, help="the most in an instance")
    parser.add_argument("--operations", action="store_true", help="all thirteen rules")
    options, counts = parser.parse_args(), Counter[str]()
    for seed in range(options.first, options.first + options.count):
        counts[found := verdict(seed, options)] += 1
        if found.startswith(("FALSE", "open")):
            print(f"seed {seed}: {found}", flush=True)
        if counts.total() % 100 == 0 or counts.total() == options.count:
            print(counts.total(), dict(counts), flush=True)
    sys.exit("FALSE" in counts)


if __name__ == "__main__":
    main()
