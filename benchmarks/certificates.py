"""Certificates: the time to write and to check them, and whether false ones are refused.

    python benchmarks/certificates.py references forgeries
    python benchmarks/certificates.py larger shapes --seconds 300

Each certificate is written and checked by the commands, in processes of their own.
"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from common import checker_accepts, header, parse_parts, row, run_parts

EACH_KIND = 100


def timed(*words: object) -> tuple[subprocess.CompletedProcess[str], str]:
    began = time.monotonic()
    command = [sys.executable, "-m", "dlrp", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True)
    return done, f"{time.monotonic() - began:.1f}"


def certify(options: argparse.Namespace, fronts: Iterable[Path], seconds: float) -> None:
    """A row for each of these fronts. One that exists is what the result is compared with."""
    header("Instance", "Status", "Points", "Mean gap", "Write (s)", "kB", "Check (s)", "Verdict")
    for known in fronts:
        name = known.name.removesuffix(".front.json")
        if not re.search(options.only, name):
            continue
        instance = known.with_name(f"{name.removesuffix('.latest')}.json")
        measure = "latest" if name.endswith(".latest") else "total"
        with tempfile.TemporaryDirectory() as folder:
            file, out = Path(folder, "certificate.json.gz"), Path(folder, "front.json")
            limits = "--time-measure", measure, "--time-limit", options.seconds or seconds
            _, writing = timed("solve", instance, *limits, "--certificate", file, "--out", out)
            done, checking = timed("check", file)
            verdict = "holds" if not done.returncode else (done.stdout or done.stderr).strip()
            if known.exists() and not checker_accepts(options.data, instance, out, known):
                verdict += "; DIFFERS from the reference"
            front = json.loads(gzip.decompress(file.read_bytes()))["front"]
            gaps = [1.0 if point["gap"] is None else point["gap"] for point in front["points"]]
            gap, size = f"{sum(gaps) / max(len(gaps), 1):.2%}", file.stat().st_size // 1000
            row(name, front["status"], len(gaps), gap, writing, size, checking, verdict)


def references(options: argparse.Namespace) -> None:
    certify(options, sorted(options.data.glob("reference*/*.front.json")), 120)


def larger(options: argparse.Namespace) -> None:
    names = (f"reference/epn-{sites}-1.front.json" for sites in (40, 50, 60, 70, 80))
    certify(options, (options.data / name for name in names), 600)


def shapes(options: argparse.Namespace) -> None:
    instances = (path for path in options.data.glob("shapes/*.json") if "." not in path.stem)
    certify(options, sorted(path.with_suffix(".front.json") for path in instances), 120)


def forgeries(options: argparse.Namespace) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import dlrp
    import forgeries as forging

    header("Edit", "Certificates", "Refused", "Of those, by the tree")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "certificate.json")
        for kind in forging.KINDS:
            verdicts = []
            for document in forging.forgeries(kind, EACH_KIND, Path(folder), range(60, 130)):
                file.write_text(json.dumps(document))
                verdicts.append(dlrp.check(file))
            by_tree = sum("lower_bound_curve" in verdict.text for verdict in verdicts)
            refused = sum(not verdict for verdict in verdicts)
            row(kind.__name__.replace("_", " "), len(verdicts), refused, by_tree)


PARTS = {"references": references, "larger": larger, "shapes": shapes, "forgeries": forgeries}

if __name__ == "__main__":
    run_parts(parse_parts(argparse.ArgumentParser(description=__doc__), PARTS), PARTS)
