"""Proofs of least cost beside VRPSolverEasy, one thread each, on published CVRP and Solomon files.

The peer is given the published value as its upper bound. dlrp runs twice: the whole command with no
start, and then from the optimal plan alone with no heuristic, where only its solving time counts.

    python benchmarks/peer.py --only "A-n|C10"
"""

import argparse
import csv
import json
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
    ratios: list[tuple[float, float]] = []
    common.header(
        "instance",
        "published",
        "ours",
        "status",
        "peer (s)",
        "whole command (s)",
        "from the plan (s)",
    )
    with open(options.data / "published/values.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if re.match("cvrp|solomon", row["file"])]
    for row in (row for row in rows if re.search(options.only, row["file"])):
        path = options.data.resolve() / "published" / row["file"]
        # The peer writes a file into its working folder.
        with ProcessPoolExecutor(1, initializer=os.chdir, initargs=[scratch]) as process:
            peer = process.submit(peer_seconds, path, float(row["cost"]), limit).result()
        if peer is None:
            common.row(path.stem, row["cost"], "", "", "no proof", "", "")
            continue
        cold = solve(path, 2 * limit, scratch, *flags)
        plan = scratch / "plan.json"
        plan.write_text(
            json.dumps(
                {"points": [{"plan": json.loads(cold.file.read_text())["points"][0]["plan"]}]}
            )
        )
        warm = solve(path, 2 * limit, scratch, *flags, "--no-warm-start", f"--start={plan}")
        ratios.append((cold.seconds / peer, warm.front.run["seconds"] / peer))
        status = "/".join(dict.fromkeys((cold.front.status, warm.front.status)))
        seconds = (f"{s:.1f}" for s in (peer, cold.seconds, warm.front.run["seconds"]))
        common.row(path.stem, row["cost"], f"{cold.front[0].cost:.1f}", status, *seconds)
    whole, from_plan = map(geometric_mean, zip(*ratios, strict=True))
    print(f"\nGeometric mean of the ratios: {whole:.2f} whole, {from_plan:.2f} from the plan")


def main() -> None:
    options = common.parse_parts(argparse.ArgumentParser(description=__doc__.splitlines()[0]), {})
    with tempfile.TemporaryDirectory() as scratch:
        solve("city-20", 60, Path(scratch))  # so that no row includes compilation
        compare(options, Path(scratch))


if __name__ == "__main__":
    main()
