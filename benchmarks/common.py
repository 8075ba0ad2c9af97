"""What the benchmarks share: the data folder, a command line of parts, and Markdown rows."""

import argparse
import csv
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

Parts = Mapping[str, Callable[[argparse.Namespace], None]]

MATCH = 2e-4
"""A cost within this share of the published one matches it."""


class Published(NamedTuple):
    """A file under ``public/``, its least cost as printed, and the settings that it assumes."""

    file: str
    cost: str
    overrides: dict[str, str]


def published_values(data: Path) -> list[Published]:
    with open(data / "public/values.csv", newline="") as table:
        return [
            Published(
                entry["file"],
                entry["cost"],
                {"hospitals.max_drones": entry["max_drones"]} if entry["max_drones"] else {},
            )
            for entry in csv.DictReader(table)
        ]


def known_fronts(data: Path) -> Iterator[tuple[Path, Path]]:
    """Each reference instance whose exact front is known, and that front."""
    for front in sorted((data / "reference").glob("*.front.json")):
        yield front.with_name(front.name.replace(".front", "")), front


def checker_accepts(data: Path, *files: Path) -> bool:
    """The independent checker's verdict on an instance, a front and perhaps the exact front."""
    command = [sys.executable, data / "check_front.py", *files]
    return subprocess.run(command, capture_output=True).returncode == 0


def peak_megabytes(usage: Any) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def parse_parts(parser: argparse.ArgumentParser, parts: Parts) -> argparse.Namespace:
    """Add the options that choose parts and instances to a script's own, and read them all."""
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--data", type=Path, default=Path("../shared"))
    parser.add_argument("--only", default="", help="a regular expression for instance names")
    parser.add_argument("--seconds", type=float, help="in place of each part's own time limit")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if not options.data.is_dir() and options.parts != ["generated"]:
        parser.error(f"{options.data} is not a folder")
    return options


def run_parts(options: argparse.Namespace, parts: Parts) -> None:
    for part in options.parts or parts:
        print(f"\n## {part}\n", flush=True)
        parts[part](options)


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
