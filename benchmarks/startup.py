"""How long the command takes to answer: its help, each solver, and each explanation.

A first run starts from an empty numba cache. Its excess over the later run is the compilation.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = {
    "default": ["solve", "town-6"],
    "heuristic": ["solve", "town-6", "--method", "heuristic", "--generations", "5"],
    "paper": ["solve", "town-6", "--algorithm", "paper", "--generations", "5"],
}


def seconds(arguments: list[str], cache: str) -> float:
    """The wall time of one ``dlrp`` process."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "dlrp", *arguments],
        env={**os.environ, "NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began


def print_row(arguments: list[str], repeats: int) -> None:
    """Time a command once from an empty cache, and then again."""
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(arguments, cache)
        later = statistics.median(seconds(arguments, cache) for _ in range(repeats))
    print(f"| `dlrp {' '.join(arguments)}` | {first:.2f} | {later:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="*", choices=RUNS, default=list(RUNS), help="what to time")
    parser.add_argument("--repeats", type=int, default=5, help="later runs to take the median of")
    options = parser.parse_args()
    print("| Command | First run (s) | Later runs, median (s) |\n|---|---:|---:|")
    for arguments in (["--help"], *(RUNS[name] for name in options.runs)):
        print_row(arguments, options.repeats)
    with tempfile.TemporaryDirectory() as cache:
        slowest, number = max((seconds(["explain", str(n)], cache), n) for n in range(1, 38))
    print(f"\nThe slowest of the 37 equations is `dlrp explain {number}`, at {slowest:.2f} s.")


if __name__ == "__main__":
    main()
