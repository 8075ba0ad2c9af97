"""How fast input over each limit is refused, and the largest allowed input is read and checked.

Each case runs in a fresh process under a cap on its address space, and its time includes starting
Python and importing dlrp. The files are made in a temporary folder. Needs Linux.
"""

import argparse
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

CHILD = """
import sys
from dlrp import read
from dlrp.instances.reach import unreachable
from dlrp.instances.errors import InputError, TooLargeError
try:
    unreachable(read(sys.argv[1], on_notice=len))
    outcome = "read"
except InputError as error:
    refused = isinstance(error, TooLargeError) and "memory available" not in str(error)
    outcome = "refused" if refused else str(error)[:200]
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(peak.split()[1], outcome)
"""
HEADER = ["kind", "id", "lat", "lon", "delivery_kg", "pickup_kg", "deliver_by_s", "service_s"]


class Case(NamedTuple):
    """A file, how to make it, and what must become of it."""

    file: str
    make: Callable[[Path], None]
    outcome: str = "refused"


def rows(places: int, hospitals: int = 40) -> Iterator[list[object]]:
    """A header and places over 40 km, so that some sites are out of range."""
    stream = random.Random(0)
    yield list(HEADER)
    for k in range(places):
        spot = [round(48 + 0.36 * stream.random(), 6), round(11 + 0.54 * stream.random(), 6)]
        loads = [None] * 4 if k < hospitals else [1.2, 0.4, 1800, 30]
        yield ["hospital" if k < hospitals else "site", f"P{k}", *spot, *loads]


def save(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w") as file:
        file.writelines(pieces)


def table(path: Path, places: int, hospitals: int = 40) -> None:
    cells = (["" if c is None else str(c) for c in row] for row in rows(places, hospitals))
    save(path, (",".join(row) + "\n" for row in cells))


def workbook(path: Path, places: int) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(places):
        sheet.append(row)
    book.save(path)


def inflating_workbook(path: Path) -> None:
    workbook(path, 50)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as part,
    ):
        part.writelines(repeat(b" " * 10**6, 1_100))


def long_workbook(path: Path, places: int) -> None:
    workbook(path, 50)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        row = "<row>" + '<c t="n"><v>48.123456</v></c>' * len(HEADER) + "</row>"
        archive.writestr("xl/worksheets/sheet2.xml", row * places)


def padded(path: Path, head: str, piece: str, megabytes: int, tail: str = "") -> None:
    save(path, chain([head], repeat(piece * (10**6 // len(piece)), megabytes), [tail]))


def points(path: Path, places: int) -> None:
    header, *lines = rows(places)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[3], row[2]]},
            "properties": dict(zip(header, row, strict=True)),
        }
        for row in lines
    ]
    save(path, [json.dumps({"type": "FeatureCollection", "features": features})])


def matrix(path: Path, places: int, **position: float) -> None:
    ids = [{"id": f"P{k}", "delivery_kg": 1, **position} for k in range(1, places)]
    head = json.dumps({"hospitals": [{"id": "P0", **position}], "sites": ids})[:-1]
    row = json.dumps([900] * places)
    save(path, chain([head, ', "distances_m": [', row], repeat("," + row, places - 1), ["]}"]))


CASES = [
    Case("5001-places.csv", lambda path: table(path, 5_001)),
    Case("5001-places.xlsx", lambda path: workbook(path, 5_001)),
    Case("20000-places.xlsx", lambda path: workbook(path, 20_000)),
    Case("200000-places.xlsx", lambda path: long_workbook(path, 200_000)),
    Case("20000-places.geojson", lambda path: points(path, 20_000)),
    Case("190-mb-of-rows.csv", lambda p: padded(p, "kind,id,x,y\n", "site,S,1,2\n", 190)),
    Case("190-mb-in-one-line.csv", lambda p: padded(p, "kind,id,x,y", ",", 190)),
    Case("190-mb-of-sites.json", lambda p: padded(p, '{"sites": [', '{"id": "S"},', 190, "{}]}")),
    Case("190-mb-of-objects.json", lambda p: padded(p, '{"sites": [', "{},", 190, "{}]}")),
    Case("201-mb.json", lambda p: padded(p, "{", " ", 201, "}")),
    Case("deeply-nested.json", lambda p: padded(p, '{"name": "a", "sites": ', "[", 1)),
    Case("unpacks-to-1-gb.xlsx", inflating_workbook),
    Case("huge-dimension.vrp", lambda p: save(p, ["NAME : a\nDIMENSION : 900000000\n"])),
    Case("5000-places.csv", lambda path: table(path, 5_000), "read"),
    Case("5000-places-2500-hospitals.csv", lambda path: table(path, 5_000, 2_500), "read"),
    Case("5000-places.xlsx", lambda path: workbook(path, 5_000), "read"),
    Case("5000-places.geojson", lambda path: points(path, 5_000), "read"),
    Case("5000-places-with-matrix.json", lambda path: matrix(path, 5_000), "read"),
    Case("5000-degrees-with-matrix.json", lambda p: matrix(p, 5_000, lat=48, lon=11), "read"),
]


def measure(path: Path, cap_mb: int) -> tuple[str, float, float, float]:
    """The outcome, wall seconds, processor seconds and peak megabytes of reading a file."""
    before, started = os.times(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", CHILD, str(path)],
        capture_output=True,
        text=True,
        # Each BLAS thread reserves address space that reading never uses.
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap_mb << 20, cap_mb << 20)),
    )
    seconds, processor = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
    if done.returncode:
        return f"crashed: {done.stderr.strip()[-200:]!r}", seconds, processor, 0.0
    kilobytes, outcome = done.stdout.strip().split(maxsplit=1)
    return outcome, seconds, processor, int(kilobytes) / 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--cap-mb", type=int, default=1024, help="the cap on memory")
    arguments = parser.parse_args()
    print("| File | Outcome | Seconds | CPU seconds | Peak MB |\n|---|---|--:|--:|--:|")
    wrong = 0
    for case in (case for case in CASES if arguments.only in case.file):
        with tempfile.TemporaryDirectory() as folder:
            case.make(path := Path(folder, case.file))
            outcome, seconds, processor, peak = measure(path, arguments.cap_mb)
        wrong += outcome != case.outcome
        figures = f"{seconds:.2f} | {processor:.2f} | {peak:.0f}"
        print(f"| {case.file} | {outcome} | {figures} |", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
