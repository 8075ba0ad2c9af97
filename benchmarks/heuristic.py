"""How near the memetic algorithm comes to exact fronts and published values, and how it scales.

A run that reaches its reference stops there and reports the seconds that it took. The search does
not depend on its time limit, so the rest of the run could not have made its result worse.
"""

import argparse
from pathlib import Path

import heuristic_fronts
import heuristic_published
import heuristic_scale
from heuristic_runs import compile_first

PARTS = {
    "exact": heuristic_fronts.exact,
    "large": heuristic_fronts.large,
    "published": heuristic_published.published,
    "pyvrp": heuristic_published.against_pyvrp,
    "scale": heuristic_scale.scale,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    parser.add_argument("--only", default="", help="a regular expression for instance names")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, help="in place of each part's own time limit")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument(
        "--paper-seeds", type=int, nargs="*", default=[1], help="of --algorithm paper in large"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    compile_first()
    for part in options.parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        PARTS[part](options)


if __name__ == "__main__":
    main()
