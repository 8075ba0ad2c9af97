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
from statistics import mean

import common

HEURISTIC = ["--method=heuristic", "--generations=30", "--time-limit=300"]
RUNS = {
    "first run, with compilation": ("epn-16-3", ["--formulation=trips"]),
    "exact front, 30 sites": ("epn-30-1", []),
    "exact front, 50 sites": ("epn-50-1", []),
    "30 generations, 200 sites": ("epn-200-1", HEURISTIC),
    "gap in 60 s, 200 sites": ("epn-200-1", ["--time-limit=60"]),
}


def measure(python: str, cache: Path, file: Path, flags: list[str]) -> str:
    """The seconds of one command, and its mean certified gap if that is above 0."""
    out, began = cache / "front.json", time.perf_counter()
    cache.mkdir(exist_ok=True)
    subprocess.run(
        [python, "-m", "dlrp", "solve", file, *flags, "--out", out],
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        check=True,
    )
    seconds = time.perf_counter() - began
    gap = mean(point.get("gap") or 0 for point in json.loads(out.read_text())["points"])
    return f"{seconds:.1f} s" + f", {gap:.2%}" * (gap > 1e-5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="an interpreter that has the earlier dlrp")
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    options = parser.parse_args()
    common.header("run", "earlier", "this")
    with tempfile.TemporaryDirectory() as scratch:
        versions = (options.python, Path(scratch, "old")), (sys.executable, Path(scratch, "new"))
        for title, (name, flags) in RUNS.items():
            file = options.data / "reference" / f"{name}.json"
            common.row(title, *(measure(*version, file, flags) for version in versions))


if __name__ == "__main__":
    main()
