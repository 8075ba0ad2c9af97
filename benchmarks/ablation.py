"""What each part of the trips formulation buys: proofs with one part switched off.

Each generated instance is solved once in full. Every run starts from those plans, on one thread.
A cell is the processor seconds of all its draws, and says "over" if one of them met the limit.
"""

import argparse
import math
import re
import time

import common

import dlrp
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import trips
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.separation.families import FAMILIES

CASES = {"city": 50, "shifts": 28, "stocks": 32, "samples": 24}

SWITCHES = {
    "nothing": {},
    **{
        f"{family} cuts": {"without_cuts": frozenset({family})}
        for family in [*(each.name for each in FAMILIES), "conflict"]
    },
    "large pools": {"most_trips": 300},
    "memory in completion bounds": {"memory_depths": (0, 0)},
    "tolls": {"tolls": ()},
    "tabu search and a first sum": {"long_trip": math.inf},
    "the dense simplex": {"dense_sites": 0, "dense_pool_sites": 0},
    "branching on slots": {"slot_candidates": 0},
    "strong branching": {"probes": 1},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20, help="the limit of each run")
    parser.add_argument("--seeds", type=int, default=3, help="the draws of each shape")
    parser.add_argument("--shapes", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--more-sites", type=int, default=0, help="added to each shape's size")
    parser.add_argument("--only", default="", help="a regular expression for the parts")
    options = parser.parse_args()
    cases = [(shape, CASES[shape] + options.more_sites) for shape in options.shapes]
    draws = [
        [dlrp.generate(sites, seed=k + 1, shape=shape) for k in range(options.seeds)]
        for shape, sites in cases
    ]
    starts = {one: [p.plan for p in dlrp.solve(one, threads=1)] for row in draws for one in row}

    def cell(instances, changes):
        began, given = time.process_time(), {"threads": 1, "parameters": Parameters(**changes)}
        fronts = [
            trips.prove(one, start=starts[one], budget=Budget(options.seconds), **given)
            for one in instances
        ]
        cut_short = any(front.status != "exact" for front in fronts)
        return f"{'over ' * cut_short}{time.process_time() - began:.1f}"

    common.header("Without", *(f"`{shape}`, {sites} sites" for shape, sites in cases))
    for name, changes in SWITCHES.items():
        if not changes or re.search(options.only, name):
            common.row(name, *(cell(row, changes) for row in draws))


if __name__ == "__main__":
    main()
