"""How long ``dlrp report`` takes, start-up included, and how large its files are."""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import dlrp
from dlrp import write_front

COMMAND = [sys.executable, "-c", "from dlrp.cli import main; main()", "report"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="the public data")
    parser.add_argument("--instances", nargs="+", default=["epn-80-1", "epn-200-1"])
    parser.add_argument("--formats", nargs="+", default=["html", "pdf", "png", "xlsx"])
    parser.add_argument("--seconds", type=float, default=10, help="for the heuristic's front")
    parser.add_argument("--points", type=int, help="repeat the front's plans up to this many")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| Instance | Points | Format | Seconds | MB |\n|---|---:|---|---:|---:|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "front.json"
        for name in arguments.instances:
            source = arguments.data / "reference" / f"{name}.json"
            front = dlrp.solve(
                dlrp.read(source),
                method="heuristic",
                time_limit=arguments.seconds,
                seed=arguments.seed,
            )
            if arguments.points:
                front = replace(front, points=tuple(islice(cycle(front), arguments.points)))
            write_front(front, saved)
            for suffix in arguments.formats:
                out = saved.with_name(f"report.{suffix}")
                start = time.perf_counter()
                command = [*COMMAND, str(source), str(saved), "--out", str(out)]
                subprocess.run(command, check=True, capture_output=True)
                seconds, size = time.perf_counter() - start, out.stat().st_size / 1e6
                print(
                    f"| {name} | {len(front)} | {suffix} | {seconds:.1f} | {size:.2f} |", flush=True
                )


if __name__ == "__main__":
    main()
