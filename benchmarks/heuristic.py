"""How near the memetic algorithm comes to exact fronts and published values, and how it scales.

A run that reaches its reference stops there and reports the seconds that it took. The search does
not depend on its time limit, so the rest of the run could not have made its result worse.
"""

import argparse
from functools import partial

import heuristic_fronts
import heuristic_published
import heuristic_scale
from common import parse_parts, run_parts
from heuristic_runs import compile_first

PARTS = {
    "exact": heuristic_fronts.exact,
    "large": heuristic_fronts.large,
    "published": heuristic_published.published,
    "pyvrp": heuristic_published.against_pyvrp,
    "multi-trip": partial(
        heuristic_published.against_pyvrp, sets=["multi-trip"], folder="published", seconds=60
    ),
    "windows-and-fleets": partial(
        heuristic_published.against_pyvrp,
        sets=["solomon", "mixed-fleet"],
        folder="published",
        seconds=5,
    ),
    "scale": heuristic_scale.scale,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument(
        "--paper-seeds", type=int, nargs="*", default=[1], help="of --algorithm paper in large"
    )
    options = parse_parts(parser, PARTS)
    compile_first()
    run_parts(options, PARTS)


if __name__ == "__main__":
    main()
