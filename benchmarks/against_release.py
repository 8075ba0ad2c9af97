"""This dlrp beside an earlier one: the same commands, in turn, each version with its own cache.

python benchmarks/against_release.py ../old/.venv/bin/python reach --seeds 101
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

import common
from proofs import SEEDS

import dlrp

SHAPES = "shifts", "rural", "samples", "stocks", "parcels"


class Run(NamedTuple):
    seconds: float
    status: str
    gap: float  # the mean certified one

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s" + f", {self.gap:.2%}" * (self.status != "exact")


def measure(python: str, cache: Path, file: Path | str, *flags: str, may_compile: bool) -> Run:
    """A run that has to compile is repeated, unless it may."""
    cache.mkdir(exist_ok=True)
    (out := cache / "front.json").unlink(missing_ok=True)
    began = time.perf_counter()
    done = subprocess.run(
        [python, "-m", "dlrp", "solve", file, *flags, "--out", out],
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        check=True,
    )
    if b"Compiling the" in done.stderr and not may_compile:
        return measure(python, cache, file, *flags, may_compile=True)
    seconds, front = time.perf_counter() - began, json.loads(out.read_text())
    return Run(seconds, front["status"], mean(point.get("gap") or 0 for point in front["points"]))


class Pair:
    """The two versions. Each run of one is followed at once by the other's."""

    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self._scratch = options, scratch
        self._versions = (options.python, scratch / "old"), (sys.executable, scratch / "new")

    def compare(self, source: Path | str, *flags: str, title: str = "") -> list[Run]:
        runs = [measure(*each, source, *flags, may_compile=bool(title)) for each in self._versions]
        common.row(title or Path(source).stem, *runs)
        return runs

    def drawn(self, cases: Iterable[tuple[str, int]], seconds: float) -> list[list[Run]]:
        """The runs on each draw of these shapes and sizes."""
        runs, seconds = [], min(seconds, self.options.seconds or seconds)
        for seed, (shape, sites) in product(self.options.seeds, cases):
            path = self._scratch / f"{shape}-{sites}-{seed}.json"
            if re.search(self.options.only, path.stem):
                dlrp.write(dlrp.generate(sites, seed=seed, shape=shape), path)
                runs.append(self.compare(path, f"--time-limit={seconds}"))
        return runs


def summarise(runs: list[list[Run]], field: str, form: str) -> None:
    columns = zip(*runs, strict=True)
    old, new = (geometric_mean(max(getattr(run, field), 1e-5) for run in own) for own in columns)
    common.row("geometric mean", form.format(old), f"{form.format(new)}: {new / old:.2f} times")


def start(pair: Pair) -> None:
    """The shortest command, as a whole process."""
    summarise([pair.compare("town-10") for _ in range(7)][2:], "seconds", "{:.2f} s")


def small(pair: Pair) -> None:
    """The time to an exact front."""
    summarise(pair.drawn(product(("city", *SHAPES), (30, 50)), 120), "seconds", "{:.1f} s")


def reach(pair: Pair) -> None:
    """The same at the sizes where proofs get hard."""
    cases = ("city", 80), ("shifts", 50), ("stocks", 50), ("rural", 80), ("samples", 40)
    summarise(pair.drawn(cases, 300), "seconds", "{:.1f} s")


def gaps(pair: Pair) -> None:
    """The mean certified gap beyond those sizes."""
    cases = ("shifts", 80), ("samples", 80), ("city", 200), ("city", 500), ("city", 1000)
    summarise(pair.drawn(cases, 60), "gap", "{:.2%}")


PARTS = {part.__name__: part for part in (start, small, reach, gaps)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="an interpreter that has the earlier dlrp")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    options = common.parse_parts(parser, PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        pair = Pair(options, Path(scratch))
        common.header("run", "earlier", "this")
        first = options.data / "reference/epn-16-3.json"
        pair.compare(first, "--formulation=trips", title="first run, with compilation")
        for shape in ("samples", "shifts", "stocks"):  # these need more kernels
            dlrp.write(dlrp.generate(30, shape=shape), path := Path(scratch, f"{shape}.json"))
            pair.compare(path, "--time-limit=1", title=f"then {shape}, for a second")
        for part in options.parts or PARTS:
            print(f"\n## {part}\n", flush=True)
            common.header("run", "earlier", "this")
            PARTS[part](pair)


if __name__ == "__main__":
    main()
