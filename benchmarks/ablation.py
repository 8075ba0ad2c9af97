"""What each cut and reduction of the trips formulation buys: proofs with one part switched off.

Each generated instance is solved once in full. Every run starts from those plans, on one thread.
"""

import argparse
import time
from unittest import mock

import common

import dlrp
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import trips
from dlrp.mip.trips.master.rows import table

CASES = {"city": 40, "shifts": 25}


def no_rows(master_or_problem, *_):
    return table(getattr(master_or_problem, "problem", master_or_problem), [])


SWITCHES = {
    "nothing": ("tree.visit.PROBES", 6),
    "link cuts": ("cuts.separator.link_cuts", lambda *_: []),
    "capacity cuts": ("cuts.separator.capacity_cuts", no_rows),
    "work cuts": ("cuts.separator.work_cuts", lambda *_: []),
    "rank-1 cuts": ("cuts.separator.rank1_cuts", no_rows),
    "ending cuts": ("cuts.separator.ending_cuts", lambda *_: []),
    "profile cuts": ("cuts.separator.profile_cuts", no_rows),
    "conflict cuts": ("tree.plans.conflict", lambda *_: None),
    "removing legs": ("tree.reduction.prune_legs", lambda *_: None),
    "the pool": ("tree.reduction.MOST_TRIPS", 300),
    "strong branching": ("tree.visit.PROBES", 1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20, help="the limit of each run")
    parser.add_argument("--seeds", type=int, default=3, help="the draws of each shape")
    parser.add_argument("--shape", choices=CASES, help="this column alone")
    options = parser.parse_args()
    cases = [case for case in CASES.items() if options.shape in (None, case[0])]
    draws = [
        [dlrp.generate(sites, seed=k + 1, shape=shape) for k in range(options.seeds)]
        for shape, sites in cases
    ]
    starts = {one: [p.plan for p in dlrp.solve(one, threads=1)] for row in draws for one in row}

    def seconds(instance):
        began = time.process_time()
        front = trips.prove(
            instance, start=starts[instance], threads=1, budget=Budget(options.seconds)
        )
        return time.process_time() - began, front.status != "exact"

    common.header("Without", *(f"`{shape}`, {sites} sites" for shape, sites in cases))
    for name, (where, stand_in) in SWITCHES.items():
        with mock.patch(f"dlrp.mip.trips.{where}", stand_in):
            runs = [[seconds(one) for one in row] for row in draws]
        common.row(
            name,
            *(
                f"{'over ' * any(cut for _, cut in row)}{sum(s for s, _ in row):.0f}"
                for row in runs
            ),
        )


if __name__ == "__main__":
    main()
