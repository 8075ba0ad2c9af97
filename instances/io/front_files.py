"""Reading fronts, ours and other solvers'. What a file is, is told from its content."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from dlrp.instances.arguments import require_choice
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.instance import Instance
from dlrp.instances.io import benchmarks
from dlrp.instances.io.benchmarks.solutions import is_solution, read_solutions
from dlrp.instances.io.json import json_text
from dlrp.instances.io.json.front_json import frame_in, front_from_document
from dlrp.instances.io.output import PathLike, as_path
from dlrp.instances.io.source import decode, is_workbook, load
from dlrp.instances.io.tables.fronts import MAX_POINTS, front_sheet, runs_in_tables
from dlrp.instances.io.tables.sheets import frame_sheet
from dlrp.instances.io.tables.workbook import workbook_sheets
from dlrp.instances.numbering import fitted
from dlrp.instances.results.front import Front

if TYPE_CHECKING:
    import pandas as pd


def read_front(
    path: "PathLike | pd.DataFrame", instance: Instance | None = None, *, hidden: str | None = None
) -> Front:
    """A front from JSON, a table, a DataFrame, a schedule or a ``.sol`` file.

    An objective that a point lacks is NaN. A ``.sol`` file numbers its customers, and ``instance``
    gives their ids. ``hidden`` is as for ``read``.
    """
    front, *others = read_runs(path, instance, hidden=hidden)
    if others:
        raise InputError(
            f"{'DataFrame' if hasattr(path, 'itertuples') else path}: holds {len(others) + 1} "
            "runs, and one front is needed here; compare measures each, or keep one run"
        )
    return front


def read_runs(
    path: "PathLike | pd.DataFrame", instance: Instance | None = None, *, hidden: str | None = None
) -> list[Front]:
    """A front for each run that a file holds."""
    if instance is not None:
        require_type("instance", instance, Instance)
    require_choice("--hidden", hidden, ("read", "skip"))
    if hasattr(path, "itertuples"):
        return _from_frame(path, "DataFrame")
    source, data = str(path), load(as_path(path))
    if is_workbook(data):
        runs = partial(runs_in_tables, source=source)
        return runs(workbook_sheets(data, source, MAX_POINTS, hidden, runs))
    text = decode(data, source, [])
    if json_text.looks_like_json(text):
        return _from_json(json_text.parse(text, source, most_values=6_000_000), source)
    if is_solution(text):
        return [fitted(f, instance) if instance else f for f in read_solutions(text, source)]
    try:
        return runs_in_tables([front_sheet(text, source)], source)
    except InputError:
        # Bare numbers may be either, so a benchmark is known by its first lines.
        if benchmarks.reader_of(text) and not re.match(r"(\s*\d+[ \t]+\d+\s*?\n){2}", text):
            raise InputError(f"{source}: is an instance, but a front is needed here") from None
        raise


def _from_frame(frame: Any, source: str) -> list[Front]:
    runs = runs_in_tables([frame_sheet(frame, MAX_POINTS)], source)
    stated = {key: frame.attrs[key] for key in ("time_measure", "versus") if key in frame.attrs}
    return [replace(run, **stated) for run in runs]


def _from_json(document: Any, source: str) -> list[Front]:
    def is_run(item: Any) -> bool:
        listed = isinstance(item, list) and all(isinstance(point, list | dict) for point in item)
        return listed or (isinstance(item, dict) and "points" in item)

    if isinstance(document, list) and document and all(map(is_run, document)):
        return [front for run in document for front in _from_json(run, source)]
    frame = frame_in(document, source)
    return [front_from_document(document, source)] if frame is None else _from_frame(frame, source)
