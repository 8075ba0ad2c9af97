"""Proofs of least cost beside VRPSolverEasy, one thread each, on published CVRP and Solomon files.

The peer is given the published value as its upper bound. For dlrp the whole command counts, with no
start.

    python benchmarks/peer.py --only "A-n|C10"
"""

import argparse
import csv
import os
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean

import common
from proofs import solve

import dlrp


def peer_seconds(path: Path, value: float, limit: float) -> float | None:
    """The time of the peer's proof, or ``None`` if it has none."""
    from VRPSolverEasy.src import constants, solver

    instance, model = dlrp.read(path), solver.Model()
    day = instance.sites[0].return_by_s or 0
    capacity = int(instance.drone.payload_kg)
    model.add_vehicle_type(
        1, 0, 0, capacity=capacity, max_number=len(instance.sites), var_cost_dist=1, tw_end=day
    )
    model.add_depot(0, tw_end=day)
    for number, site in enumerate(instance.sites, 1):
        # The peer's windows hold the end of a service.
        window = (
            {"tw_begin": site.ready_s, "tw_end": site.deliver_by_s + site.service_s} if day else {}
        )
        model.add_customer(
            number, demand=int(site.delivery_kg), service_time=site.service_s, **window
        )
    for i, j in combinations(range(len(instance.places)), 2):
        metres = float(instance.distances[i, j])
        model.add_link(i, j, distance=metres, time=metres if day else 0)
    model.set_parameters(time_limit=limit, upper_bound=value + 0.1, print_level=-2)
    began = time.perf_counter()
    model.solve()
    return time.perf_counter() - began if model.status == constants.OPTIMAL_SOL_FOUND else None


def compare(options: argparse.Namespace, scratch: Path) -> None:
    limit, flags = options.seconds or 120, ("--objective=cost", "--threads=1")
    ratios: list[float] = []
    common.header("instance", "published", "ours", "status", "peer (s)", "dlrp (s)")
    with open(options.data / "published/values.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if re.match("cvrp|solomon", row["file"])]
    for row in (row for row in rows if re.search(options.only, row["file"])):
        path = options.data.resolve() / "published" / row["file"]
        # The peer writes a file into its working folder.
        with ProcessPoolExecutor(1, initializer=os.chdir, initargs=[scratch]) as process:
            peer = process.submit(peer_seconds, path, float(row["cost"]), limit).result()
        if peer is None:
            common.row(path.stem, row["cost"], "", "", "no proof", "")
            continue
        run = solve(path, limit, scratch, *flags)
        ratios.append(run.seconds / peer)
        ours = f"{run.front[0].cost:.1f}", run.front.status
        common.row(path.stem, row["cost"], *ours, f"{peer:.2f}", f"{run.seconds:.2f}")
    print(f"\nRatios: a geometric mean of {geometric_mean(ratios):.2f}, at most {max(ratios):.1f}")


def main() -> None:
    options = common.parse_parts(argparse.ArgumentParser(description=__doc__.splitlines()[0]), {})
    with tempfile.TemporaryDirectory() as scratch:
        solve("city-20", 60, Path(scratch))  # so that no row includes compilation
        compare(options, Path(scratch))


if __name__ == "__main__":
    main()
