"""A study's folder: runs may be added to it, but no other study's results are written over."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from dlrp.bridge.arguments import make_folder
from dlrp.bridge.own_algorithm import OwnAlgorithm
from dlrp.bridge.studies.jobs import Job
from dlrp.instances.errors import InputError
from dlrp.instances.io.front_files import read_front
from dlrp.instances.io.output import check_writable

RUNS_FILE = "runs.csv"

_CHARTS = ("algorithms", "gap-over-time", "modes", "sweep-*", "run-times", "root-gaps")
_SUMMARIES = (
    *(RUNS_FILE, "table.md", "table.tex", "gap-over-time.csv"),
    *(f"{chart}.{suffix}" for chart in _CHARTS for suffix in ("png", "pdf")),
)


def front_file(job: Job) -> str:
    """Where in the folder a run's front is kept."""
    return f"fronts/{job.key}.json"


def prepare(folder: Path, jobs: Sequence[Job], force: bool) -> Path | None:
    """Make the folder ready for these jobs. Returns where earlier tables were moved, if any were.

    They are moved when a user's algorithm or variant has been edited since, or with ``force``.
    """
    make_folder(folder)
    check_writable(folder / RUNS_FILE)
    summaries = [path for pattern in _SUMMARIES for path in folder.glob(pattern) if path.is_file()]
    sources = {source for job in jobs for source in job.instance.sources}
    if inputs := [path for path in summaries if path.resolve() in sources]:
        raise InputError(f"{inputs[0]}: writing it would overwrite an input; choose another folder")
    dropped = _dropped_runs(folder, jobs) if summaries else []
    if not force and (dropped is None or not all(_is_revised(path, jobs) for path in dropped)):
        raise InputError(
            f"{folder}: holds the tables of another study; choose another folder, or add --force "
            "(force=True in Python) to move them aside"
        )
    make_folder(folder / "fronts")
    if dropped == []:
        return None
    names = ("previous" if number == 1 else f"previous-{number}" for number in count(1))
    make_folder(aside := next(folder / name for name in names if not (folder / name).exists()))
    for path in summaries:
        path.rename(aside / path.name)
    return aside


def _dropped_runs(folder: Path, jobs: Sequence[Job]) -> list[Path] | None:
    """The fronts that the folder lists and these jobs lack. ``None`` for another kind of study."""
    try:
        with (folder / RUNS_FILE).open(encoding="utf-8-sig", newline="") as file:
            table = csv.DictReader(file, restval="")
            columns, rows = table.fieldnames or (), list(table)
    except (OSError, UnicodeError, csv.Error):
        return None
    if not {"status", "front", *jobs[0].labels} <= set(columns):
        return None
    listed = {row["front"] for row in rows if row["status"] != "failed"}
    return [folder / name for name in listed - set(map(front_file, jobs))]


def _is_revised(path: Path, jobs: Sequence[Job]) -> bool:
    """Whether a job makes this run of the user's code again, with that code as it is now."""
    with suppress(InputError, KeyError, TypeError):
        front = read_front(path)
        run, names = front.run, [signature.name for signature in front.variants]
        for job in jobs:
            settings = job.settings
            if (run["instance_hash"], run["seed"]) != (job.instance.fingerprint, settings.seed):
                continue
            if names != [source.signature.name for source in settings.variants]:
                continue
            if (variant := job.variant) and names and front.versus == variant.versus:
                made = front.variants, run["variant_fingerprint"]
                if made != (variant.signatures, variant.fingerprint):
                    return True
            own = settings.algorithm
            if (
                isinstance(own, OwnAlgorithm)
                and Path(run["options"]["algorithm"] or "").name == own.name
            ):
                return True
    return False
