"""What each cut and reduction of the trips formulation buys: proofs with one part switched off.

Each generated instance is solved once in full. Every run starts from those plans, on one thread.
A cell is the processor seconds of all its draws, and says "over" if one of them met the limit.
"""

import argparse
import re
import time
from unittest import mock

import common

import dlrp
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import trips
from dlrp.mip.trips.master.rows import table

CASES = {"city": 40, "shifts": 22, "stocks": 24, "samples": 20}


def no_rows(master_or_problem, *_):
    return table(getattr(master_or_problem, "problem", master_or_problem), [])


SWITCHES = {
    "link cuts": ("cuts.separator.link_cuts", lambda *_: []),
    "capacity cuts": ("cuts.separator.capacity_cuts", no_rows),
    "work cuts": ("cuts.separator.work_cuts", lambda *_: []),
    "cover cuts": ("cuts.separator.cover_cuts", no_rows),
    "rank-1 cuts": ("cuts.separator.rank1_cuts", no_rows),
    "ending cuts": ("cuts.separator.ending_cuts", lambda *_: []),
    "profile cuts": ("cuts.separator.profile_cuts", no_rows),
    "conflict cuts": ("tree.plans.conflict", lambda *_: None),
    "memory in completion bounds": ("pricing.tactics.DEPTHS", (0, 0)),
    "tabu search": ("pricing.sources.LONG_TRIP", 10**6),
    "milder prices": ("tree.relaxation.ANCHORS", 0),
    "large pools": ("tree.reduction.MOST_TRIPS", 300),
    "varied columns": ("pricing.sources._varied", lambda trips, most: trips.first(most)),
    "splits on slots": ("tree.branching.MOST_SLOTS", 0),
    "time weighed as flight": ("problem.STEEPNESS", (8.0, 8.0)),
    "the dense simplex": ("master.program.DENSE_SITES", 0),
    "strong branching": ("tree.visit.PROBES", 1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=8, help="the limit of each run")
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

    def cell(instances):
        began = time.process_time()
        fronts = [
            trips.prove(one, start=starts[one], threads=1, budget=Budget(options.seconds))
            for one in instances
        ]
        cut_short = any(front.status != "exact" for front in fronts)
        return f"{'over ' * cut_short}{time.process_time() - began:.1f}"

    common.header("Without", *(f"`{shape}`, {sites} sites" for shape, sites in cases))
    common.row("nothing", *map(cell, draws))
    for name, (where, stand_in) in SWITCHES.items():
        if re.search(options.only, name):
            with mock.patch(f"dlrp.mip.trips.{where}", stand_in):
                common.row(name, *map(cell, draws))


if __name__ == "__main__":
    main()
