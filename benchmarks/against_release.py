"""This dlrp beside an earlier one: the same commands, in turn, each version with its own cache.

python benchmarks/against_release.py ../old/.venv/bin/python
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

import common

SHAPES = "shifts", "rural", "rwanda", "samples", "stocks", "parcels"


class Run(NamedTuple):
    seconds: float
    status: str
    gap: float  # the mean certified one

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s" + f", {self.gap:.2%}" * (self.status != "exact")


def measure(python: str, cache: Path, file: Path, *flags: str) -> Run:
    cache.mkdir(exist_ok=True)
    (out := cache / "front.json").unlink(missing_ok=True)
    began = time.perf_counter()
    subprocess.run(
        [python, "-m", "dlrp", "solve", file, *flags, "--out", out],
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        check=True,
    )
    seconds, front = time.perf_counter() - began, json.loads(out.read_text())
    return Run(seconds, front["status"], mean(point.get("gap") or 0 for point in front["points"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="an interpreter that has the earlier dlrp")
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    parser.add_argument("--draws", type=int, nargs="+", default=[1, 2], choices=[1, 2])
    parser.add_argument("--seconds", type=float, default=120, help="the limit of each proof")
    options = parser.parse_args()
    common.header("run", "earlier", "this")
    with tempfile.TemporaryDirectory() as scratch:
        versions = (options.python, Path(scratch, "old")), (sys.executable, Path(scratch, "new"))

        def compare(name: str, *flags: str, title: str = "") -> list[Run]:
            runs = [measure(*each, options.data / f"{name}.json", *flags) for each in versions]
            common.row(title or name, *runs)
            return runs

        compare("reference/epn-16-3", "--formulation=trips", title="first run, with compilation")
        compare("shapes/shifts-30-1", "--time-limit=3", title="second run, which may compile more")
        stems = "reference/epn", *(f"shapes/{shape}" for shape in SHAPES)
        names = [f"{stem}-{n}-{k}" for n in (30, 50) for stem in stems for k in options.draws]
        names = [name for name in names if (options.data / f"{name}.json").exists()]
        proofs = [compare(name, f"--time-limit={options.seconds}") for name in names]
        means = (geometric_mean(run.seconds for run in runs) for runs in zip(*proofs, strict=True))
        common.row("geometric mean", *(f"{seconds:.1f} s" for seconds in means))
        compare("reference/epn-200-1", "--time-limit=60")


if __name__ == "__main__":
    main()
