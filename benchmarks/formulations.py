"""Time the Pyomo formulations on the reference fronts, with and without the warm start.

Each front goes through ``dlrp.solve`` and then through the data folder's independent checker.

    python benchmarks/formulations.py
    python benchmarks/formulations.py --formulations paper --starts warm --only epn-8 valencia
    python benchmarks/formulations.py --only reference-2
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from common import MATCH, checker_accepts, published_values, row

import dlrp
from dlrp import write_front
from dlrp.instances.results.front import Front, Objective

MOST_SITES = {
    "paper": {"reference": 8, "reference-2": 6},
    "compact": {"reference": 10, "reference-2": 10},
}
"""The largest reference fronts that each formulation is meant to prove."""

CHENG = "Set_A1_Cust_10_1"


class Case(NamedTuple):
    """What to solve. ``exact`` is its exact front, beside its JSON form, if it has one."""

    source: Path
    exact: Path | None
    objective: Objective = "both"

    @property
    def name(self) -> str:
        return self.exact.name.removesuffix(".front.json") if self.exact else self.source.stem


def twin(front: Path) -> Path:
    """The instance of a reference front."""
    return front.with_name(f"{front.name.partition('.')[0]}.json")


def cases(data: Path, formulation: str) -> Iterator[Case]:
    """The reference instances within the formulation's reach, and two from real files."""
    for folder, most in MOST_SITES[formulation].items():
        for front in sorted((data / folder).glob("*.front.json")):
            if len(dlrp.read(twin(front)).sites) <= most:
                yield Case(twin(front), front)
    yield Case(data / "valencia/valencia-centre.csv", data / "valencia/valencia-centre.front.json")
    yield Case(data / f"public/cheng/{CHENG}.txt", None, "cost")


def is_right(data: Path, case: Case, front: Front) -> bool:
    """Whether the checker accepts the front, or its cost is the published one."""
    if case.exact is None:
        cost = next(e.cost for e in published_values(data) if case.source.name in e.file)
        return bool(front.points) and abs(front[0].cost / float(cost) - 1) <= MATCH
    with tempfile.TemporaryDirectory() as folder:
        found = Path(folder) / "front.json"
        write_front(front, found)
        return checker_accepts(data, twin(case.exact), found, case.exact)


def main() -> int:
    """Print a row for each run. The exit status is 1 if the checker rejected any."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    parser.add_argument("--formulations", nargs="+", choices=MOST_SITES, default=list(MOST_SITES))
    parser.add_argument("--starts", nargs="+", choices=("warm", "cold"), default=["warm", "cold"])
    parser.add_argument("--only", nargs="+", default=[""], help="parts of FOLDER/NAME to run")
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--solver", default="highs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    if "warm" in options.starts:  # so that no row includes the heuristic's compilation
        dlrp.solve(dlrp.generate(sites=4), method="heuristic", generations=1)
    print("| instance | sites | formulation | start | status | points | seconds | checked |")
    print("|---|--:|---|---|---|--:|--:|---|", flush=True)
    totals = dict.fromkeys(product(options.formulations, options.starts), 0.0)
    all_right = True
    for formulation in options.formulations:
        for case, start in product(cases(options.data, formulation), options.starts):
            if not any(part in f"{case.source.parent.name}/{case.name}" for part in options.only):
                continue
            instance, began = dlrp.read(case.source), time.perf_counter()
            front = dlrp.solve(
                instance,
                formulation=formulation,
                objective=case.objective,
                time_measure="latest" if case.name.endswith(".latest") else "total",
                warm_start=start == "warm",
                time_limit=options.time_limit,
                threads=options.threads,
                solver=options.solver,
                seed=options.seed,
            )
            seconds = time.perf_counter() - began
            totals[formulation, start] += seconds
            right = is_right(options.data, case, front)
            all_right &= right
            cells = (case.name, len(instance.sites), formulation, start, front.status)
            verdict = (len(front), f"{seconds:.1f}", "yes" if right else "NO")
            row(*cells, *verdict)
    for (formulation, start), seconds in totals.items():
        print(f"| all | | {formulation} | {start} | | | {seconds:.1f} | |")
    return 0 if all_right else 1


if __name__ == "__main__":
    sys.exit(main())
